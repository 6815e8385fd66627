//! The library's entry points, and which search each problem takes.
//! Imports: `formats`, `model`, `search`, `clique`, `quadratic`, `dc`, `bound`, `linalg`, `convex`, `proof`, `verify`.

mod answer;
mod bound;
mod certificate;
mod problem;
mod read;
mod route;
mod start;

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::time::Instant;

pub use answer::{Bound, Clique, Copositivity, Found, Solution};
pub use certificate::{About, Certificate, Verdict};
pub use problem::Problem;
use route::Class;

use crate::bound::Relaxation;
use crate::clique::{self, CliqueValue, Wanted};
use crate::dc::Watch;
use crate::error::{Result, refuse};
use crate::memory::{self, Limit};
use crate::model::{ExactMatrix, Graph, Matrix};
use crate::quadratic;
use crate::quadratic::{claims, copositive};
use crate::search::{Branching, Run, Settings, Subject, supervise};
use crate::status::{Progress, Status};

fn go_on(_: &Progress) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// Finds the global optimum, with a bound that proves it.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    solve_with(problem, settings, go_on)
}

/// As [`solve`], calling `hook` on this thread about 40 times a second. If the hook breaks, the
/// solve ends as [`Status::Interrupted`], with the best point and a true bound.
pub fn solve_with(
    problem: &Problem,
    settings: &Settings,
    mut hook: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Solution> {
    let (started, _limit) = (Instant::now(), Limit::new(settings.memory_limit));
    let certifiable = settings.certificate.as_ref().map(|_| problem.certifiable()).transpose()?;
    let class = problem.class(settings)?;
    if matches!(class, Class::General(_)) && settings.branching == Branching::Face {
        refuse!(
            "face branching is for standard quadratic programs, and this is not one; use another rule"
        );
    }
    memory::hold(class.bytes());
    let mut run = Run::new(settings, class.goal(settings), class.bytes())
        .since(started)
        .with_certificate()?
        .with_checkpoints(|| class.fingerprint())?;
    if class.is_tiny(settings) {
        run.stay_on_this_thread();
    }
    if !settings.start.is_empty() {
        let (start, warning) = problem.start(&class, &settings.start)?;
        warning.into_iter().for_each(|warning| run.warn(warning));
        run.start = Some(start);
    }
    let witness = problem.witness(&class, &settings.witness)?;
    let subdivision = OnceLock::new();
    let search = || {
        class
            .search(&run, witness.as_ref())
            .map(|leader| leader.into_iter().for_each(|leader| _ = subdivision.set(leader)))
    };
    let mut outcome = supervise(&run, || problem.subject(&class), &mut hook, search)?;
    if let (Some(recognised), Some(weights)) = (class.recognised(), &outcome.point) {
        outcome.restate(problem.sense(), recognised.weigh(weights).value, settings);
    }
    let sign = problem.sense().sign();
    Watch(witness.as_ref()).is_left("the search", outcome.status != Status::Infeasible);
    Watch(witness.as_ref())
        .bound("the search", outcome.progress.bound.map_or(f64::MIN, |bound| sign * bound));
    let claimed = outcome.claimed_gap(settings);
    let (last, dense) = (
        outcome.progress,
        if let Class::Standard(program, _) = &class { Some(program) } else { None },
    );
    let found = |(value, point): (f64, Vec<f64>)| {
        let objective = match class.recognised().map(|recognised| recognised.weigh(&point)) {
            Some(weighed) => sign * weighed.if_feasible()?.0 + 0.0,
            None => run.goal.units.to_user(value),
        };
        Some(Found { objective, values: problem.values(&class, point) })
            .filter(|_| last.objective.is_some())
    };

    let uncertified = run.write_certificate(|| certifiable?.certificate(dense, claimed, &run));
    Ok(Solution {
        found: run.found().into_iter().filter_map(found).collect(),
        warnings: run.warnings(),
        uncertified,
        status: outcome.status,
        sense: problem.sense(),
        objective: last.objective,
        bound: last.bound,
        gap: last.gap(),
        abs_gap: outcome.abs_gap,
        message: outcome.message,
        values: outcome.point.map_or_else(Vec::new, |point| problem.values(&class, point)),
        nodes: last.nodes,
        progress: last.progress,
        advice: outcome.advice,
        subdivision: subdivision.into_inner(),
        elapsed: last.elapsed,
    })
}

/// Bounds the optimum by one relaxation. Of the settings, it heeds the time limit, the threads and `heuristics`.
pub fn bound(problem: &Problem, relaxation: Relaxation, settings: &Settings) -> Result<Bound> {
    bound_with(problem, relaxation, settings, go_on)
}

/// As [`bound`], with a hook as in [`solve_with`].
pub fn bound_with(
    problem: &Problem,
    relaxation: Relaxation,
    settings: &Settings,
    mut hook: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Bound> {
    bound::bound(problem, relaxation, settings, &mut hook)
}

/// Finds a clique of the greatest weight. With whole weights it is exact, whatever the gaps in `settings`.
pub fn clique(graph: &Graph, settings: &Settings) -> Result<Clique> {
    clique_with(graph, settings, go_on)
}

/// As [`clique`], with a hook as in [`solve_with`].
pub fn clique_with(
    graph: &Graph,
    settings: &Settings,
    mut hook: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Clique> {
    heaviest(graph, Wanted::Clique, settings, &mut hook)
}

/// Finds an independent set of the greatest weight, which is a clique of the complement. A sparse graph stays sparse.
pub fn independent_set(graph: &Graph, settings: &Settings) -> Result<Clique> {
    independent_set_with(graph, settings, go_on)
}

/// As [`independent_set`], with a hook as in [`solve_with`].
pub fn independent_set_with(
    graph: &Graph,
    settings: &Settings,
    mut hook: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Clique> {
    heaviest(graph, Wanted::StableSet, settings, &mut hook)
}

fn heaviest(
    graph: &Graph,
    wanted: Wanted,
    settings: &Settings,
    hook: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Clique> {
    let run = Run::new(settings, clique::goal(graph, wanted, settings), graph.bytes())
        .with_certificate()?
        .with_checkpoints(|| {
            graph.fingerprint(if wanted == Wanted::Clique { "clique" } else { "independent set" })
        })?;
    let subject = || {
        Subject::new(
            "clique",
            graph.vertices(),
            (0..graph.vertices()).map(|vertex| graph.name(vertex)).collect(),
        )
    };
    let outcome = supervise(&run, subject, hook, || {
        clique::search(graph, wanted, CliqueValue::MinusWeight, &run)
    })?;
    let (point, last) = (outcome.point.unwrap_or_default(), outcome.progress);
    let mut vertices: Vec<usize> = (0..point.len()).filter(|&vertex| point[vertex] > 0.0).collect();
    clique::complete(graph, wanted, &mut vertices);
    let weight = vertices.iter().map(|&vertex| graph.weights()[vertex]).sum();
    let bound = last.bound.unwrap_or(f64::INFINITY).max(weight);
    let rounding = if outcome.status == Status::Optimal { bound - weight } else { 0.0 };
    Ok(Clique {
        uncertified: run.write_certificate(|| clique::certificate(graph, wanted, &vertices, &run)),
        status: outcome.status,
        vertices,
        weight,
        bound,
        abs_gap: settings.abs_gap.unwrap_or(rounding),
        nodes: last.nodes,
        progress: last.progress,
        advice: outcome.advice,
        elapsed: last.elapsed,
    })
}

/// Decides whether x'Qx ≥ 0 for all x ≥ 0.
pub fn copositive(matrix: &Matrix, settings: &Settings) -> Result<Copositivity> {
    copositive_with(matrix, settings, go_on)
}

/// As [`copositive`], with a hook as in [`solve_with`]. The hook sees the matrix scaled to a unit diagonal.
pub fn copositive_with(
    matrix: &Matrix,
    settings: &Settings,
    mut hook: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Copositivity> {
    let (started, _limit) = (Instant::now(), Limit::new(settings.memory_limit));
    let (mut matrix, _) = matrix.copied()?.into_square()?;
    matrix.symmetrize();
    let (program, scales) = copositive::balance(&matrix)?;
    memory::hold(2 * matrix.bytes());
    let run = Run::new(settings, copositive::goal(&program), 2 * matrix.bytes())
        .since(started)
        .with_certificate()?
        .with_checkpoints(|| program.fingerprint("copositive"))?;
    let outcome = supervise(
        &run,
        || Subject::new("copositive", matrix.size(), Vec::new()),
        &mut hook,
        || quadratic::search(&program, &run),
    )?;
    let is_proved = run.bound() >= copositive::THRESHOLD;
    let witness = outcome.point.and_then(|point| {
        let may_descend = is_proved && run.bound() < 0.0;
        copositive::witness(&matrix, &program, &scales, point, may_descend)
    });
    let copositive = if witness.is_some() { Some(false) } else { is_proved.then_some(true) };
    let bound = if is_proved { run.bound() } else { copositive::THRESHOLD };
    Ok(Copositivity {
        uncertified: run.write_certificate(|| match &witness {
            Some(witness) => Some(claims::not_copositive(witness)),
            None => claims::nearly_copositive(&program, &scales, &run).filter(|_| is_proved),
        }),
        status: match outcome.status {
            Status::Optimal if copositive.is_none() => Status::NumericalLimit,
            _ if copositive.is_some() => Status::Optimal,
            status => status,
        },
        message: outcome.message.filter(|_| copositive.is_none()),
        copositive,
        witness,
        exact_witness: None,
        tolerance: copositive::tolerance(&matrix, &scales, bound),
        nodes: outcome.progress.nodes,
        progress: copositive.map(|_| 1.0).or(outcome.progress.progress),
        advice: if copositive.is_some() { Vec::new() } else { outcome.advice },
        elapsed: outcome.progress.elapsed,
    })
}

/// Decides whether x'Qx ≥ 0 for all x ≥ 0, with no tolerance.
pub fn copositive_exactly(matrix: &ExactMatrix, settings: &Settings) -> Result<Copositivity> {
    copositive_exactly_with(matrix, settings, go_on)
}

/// As [`copositive_exactly`], with a hook as in [`solve_with`].
pub fn copositive_exactly_with(
    matrix: &ExactMatrix,
    settings: &Settings,
    mut hook: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Copositivity> {
    let (started, _limit) = (Instant::now(), Limit::new(settings.memory_limit));
    let search = quadratic::exact::ExactSearch::new(matrix)?;
    let run = Run::new(settings, copositive::goal(&search.rounded), 64 * matrix.entries().len())
        .since(started)
        .with_certificate()?
        .with_checkpoints(|| matrix.fingerprint())?;
    let subject = || Subject::new("copositive", matrix.size(), Vec::new());
    let outcome = supervise(&run, subject, &mut hook, || search.search(&run))?;
    let (exact_witness, witness) = search.witness().unzip();
    let copositive =
        if witness.is_some() { Some(false) } else { (run.bound() >= 0.0).then_some(true) };
    Ok(Copositivity {
        uncertified: run.write_certificate(|| search.certificate(&run)),
        status: if copositive.is_some() { Status::Optimal } else { outcome.status },
        message: None,
        copositive,
        witness,
        exact_witness,
        tolerance: 0.0,
        nodes: outcome.progress.nodes,
        progress: copositive.map(|_| 1.0).or(outcome.progress.progress),
        advice: if copositive.is_some() { Vec::new() } else { outcome.advice },
        elapsed: outcome.progress.elapsed,
    })
}
