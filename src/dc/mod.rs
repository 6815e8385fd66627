//! DC programs: presolve, curvature analysis, relaxations, cells and local search.
//! Imports: `model`, `search`, `convex`, `linalg`.

mod cell;
mod cells;
mod cube;
mod factorable;
mod favourite;
mod local;
mod near_miss;
mod node;
pub(crate) mod presolve;
mod probe;
pub(crate) mod program;
mod ray;
pub(crate) mod relax;
mod root;
mod sample;
mod schedule;
mod strengthen;
mod subsimplex;
#[cfg(test)]
mod tests;
mod trend;
mod witness;

use std::sync::Arc;

use cell::Cell;
use cells::Cells;
use cube::{BoxProgram, Cubes};
use factorable::{Boxes, Graph, LazyGraph};
use presolve::{Judge, Presolved};
use program::{Program, Split};
use schedule::Method;
use subsimplex::{Plan, SubSimplices};
pub(crate) use witness::{Watch, Witness};

use crate::error::Result;
use crate::model::Formulation;
use crate::search::{Basis, Kind, Run, Settings, Subdivision};

/// The presolve under which the cells of a checkpoint keep their meaning: this one, or none.
pub(crate) fn to_resume(presolved: &Arc<Presolved>, settings: &Settings) -> Arc<Presolved> {
    let stored = settings.resume.as_ref().and_then(|from| from.layout(Kind::Cells));
    let Some(stored) = stored.filter(|_| !presolved.is_unchanged()) else {
        return presolved.clone();
    };
    let agreeing = |model: &Arc<Formulation>| {
        let layout =
            Program::new(model).and_then(Split::new).map(|split| Cell::basis(&split).layout);
        let layout = layout.ok().filter(|layout| layout.len() == stored.len())?;
        Some(layout.iter().zip(stored).filter(|(a, b)| Basis::agree(**a, **b)).count())
    };
    match agreeing(&presolved.written) > agreeing(&presolved.model) {
        true => Arc::new(Presolved::unchanged(&presolved.written)),
        false => presolved.clone(),
    }
}

/// What the model is, for people to read.
pub(crate) fn describe(model: &Arc<Formulation>) -> Option<String> {
    let split = Program::new(model).and_then(Split::new);
    split.ok().map(|split| split.summary()).or_else(|| Some(Graph::of(model)?.summary()))
}

/// The analysed program, or `None` if the run stopped first.
fn analyse(model: &Arc<Formulation>, run: &Run) -> Result<Option<Split>> {
    let model = model.clone();
    run.stop.interruptible(model.variables, move || Split::new(Program::new(&model)?)).transpose()
}

/// The plan for sub-simplices, if they are asked for or the model's structure speaks for them.
fn plan(
    model: &Formulation,
    judge: &Judge,
    graph: &LazyGraph<'_>,
    run: &Run,
) -> Result<Option<Plan>> {
    let subdivision = run.settings.subdivision;
    let plan =
        || Plan::new(model, graph.get().and_then(Graph::variable_bounds).unwrap_or(judge.bounds()));
    // Bounds that leave no point make no simplex.
    if model.own_bounds().iter().any(|range| range.is_empty()) {
        return Ok(None);
    }
    if subdivision == Subdivision::Simplex || run.resumed_basis(Kind::Vertices).is_some() {
        // Where the constraints leave no point they imply no bounds, and any method ends at its root.
        let is_empty = graph.get().is_some_and(|graph| graph.variable_bounds().is_none());
        return if is_empty { Ok(plan().ok()) } else { plan().map(Some) };
    }
    let is_possible = subdivision == Subdivision::Auto && Plan::may_suit(model);
    Ok(is_possible.then(plan).and_then(Result::ok).filter(Plan::suits))
}

/// Offers the user's first point, and the local minimum near it.
fn take_start(judge: &Judge, graph: &LazyGraph<'_>, run: &Run) {
    let Some(start) = &run.start else { return };
    let offer = |point: &[f64]| {
        local::tidy(judge, judge.bounds(), point, f64::INFINITY)
            .map(|found| local::submit(judge, found, run))
    };
    if offer(start).is_none() {
        run.warn("the first point is not feasible, and serves only to start local search".into());
    }
    if let Some(graph) = (run.settings.heuristics && !run.is_over()).then(|| graph.get()).flatten()
    {
        let nearby =
            factorable::Local::new(graph).descend(start, graph.ranges(), f64::INFINITY, &run.stop);
        nearby.iter().for_each(|point| _ = offer(point));
    }
}

/// Returns the kind of tree that gave the bound.
pub(crate) fn search(
    judge: &Judge,
    run: &Run,
    witness: Option<&Witness>,
) -> Result<Option<Subdivision>> {
    let leader = search_model(&judge.presolved.model, judge, run, witness)?;
    if run.bound() == f64::INFINITY && !run.is_part() {
        near_miss::look(judge, run);
    }
    Ok(leader
        .map(|kind| if kind == Kind::Vertices { Subdivision::Simplex } else { Subdivision::Cell }))
}

/// Searches the judge's presolved model, or a relaxation of it in the same slots.
fn search_model(
    model: &Arc<Formulation>,
    judge: &Judge,
    run: &Run,
    witness: Option<&Witness>,
) -> Result<Option<Kind>> {
    let graph = LazyGraph::new(model);
    let witness = witness.and_then(|witness| match graph.get() {
        Some(graph) => witness.stationary(model, graph),
        None => Some(witness.clone()),
    });
    let witness = witness.as_ref();
    Watch(witness).ranges("reading the bounds", judge.bounds());
    witness.iter().for_each(|witness| graph.get().iter().for_each(|graph| graph.check(witness)));
    let (split, refusal) = match run.timed("analysis", || analyse(model, run)) {
        Ok(None) => {
            take_start(judge, &graph, run);
            return Ok(None);
        }
        Ok(split) => (split, None),
        Err(error) => (None, Some(error)),
    };
    split.iter().for_each(|split| split.check("the curvature analysis", witness, f64::INFINITY));
    let boxed = BoxProgram::new(model);
    let favourite = favourite::of(split.as_ref(), boxed.as_ref(), &graph, &run.settings);
    let known = match &split {
        Some(Split { program, .. }) if favourite != Kind::Ranges => {
            (!program.is_empty).then(|| (&program.bounds[..], program.centre(&program.bounds)))
        }
        _ => graph
            .get()
            .and_then(Graph::variable_bounds)
            .map(|bounds| (bounds, bounds.iter().map(|range| range.inside()).collect())),
    };
    if let Some((bounds, centre)) = known {
        judge.learn(bounds);
        let plain = judge.plain_bound();
        Watch(witness).bound("the ranges of the terms", plain);
        run.prove(plain);
        run.gauge_at(&judge.presolved.restore(&centre));
    }
    take_start(judge, &graph, run);
    // Without heuristics this point is kept back until the end, as a good incumbent would hide a wrong rule.
    let mut sampled = sample::best_point(judge);
    if let Some(found) = sampled
        .take_if(|found| run.settings.heuristics && !run.is_stopped() && found.0 < run.incumbent())
    {
        local::submit(judge, found, run);
    }
    let mut cells = split.map(|split| Cells::new(split, judge, run, witness));
    let has_ray = cells.as_mut().is_some_and(Cells::has_ray);
    let plan = if has_ray { None } else { plan(model, judge, &graph, run)? };
    let mut methods: Vec<Box<dyn Method + '_>> =
        cells.into_iter().map(|cells| Box::new(cells) as _).collect();
    if !has_ray {
        methods.push(Box::new(Boxes::new(&graph, judge, run, witness)));
        methods
            .extend(boxed.map(|program| Box::new(Cubes::new(program, judge, run, witness)) as _));
    }
    methods.sort_by_key(|method| method.kind() != favourite);
    if let Some(plan) = &plan {
        let is_asked_for = run.settings.subdivision == Subdivision::Simplex;
        methods.retain(|method| !is_asked_for || run.resumed_basis(method.kind()).is_some());
        let place = if plan.is_favourite() { 0 } else { methods.len() };
        methods.insert(place, Box::new(SubSimplices::new(plan, &graph, judge, run, witness)));
    }
    methods.retain(|method| run.settings.only.is_none_or(|kind| kind == method.kind()));
    let leader = schedule::run(methods, refusal, run)?;
    if let Some((value, point)) = sampled.filter(|found| found.0 < run.bound()) {
        run.offer(value, || point);
    }
    Ok(leader)
}
