//! The library's entry points.

use std::ops::ControlFlow;

use crate::error::{Result, refuse};
use crate::problem::Class;
use crate::search::{Run, supervise};

use crate::subdivide::CliqueValue;
use crate::tree::events::Subject;
use crate::{
    Bound, Branching, Clique, Copositivity, Graph, Matrix, Problem, Progress, Relaxation, Settings,
    Solution, Status, solver,
};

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
    let outcome = match problem.class()? {
        Class::Standard(program) => {
            let run = Run::new(settings, program.goal(settings), program.matrix.bytes())
                .with_checkpoints(|| program.fingerprint("quadratic"))?;
            supervise(
                &run,
                || problem.subject(),
                &mut hook,
                || solver::quadratic::search(&program, &run),
            )?
        }
        Class::General(_) if settings.branching == Branching::Face => {
            refuse!(
                "face branching is for standard quadratic programs, and this is not one; use another rule"
            )
        }
        Class::General(model) => {
            let run = Run::new(settings, solver::dc::goal(model, settings), model.bytes())
                .with_checkpoints(|| model.fingerprint())?;
            supervise(&run, || problem.subject(), &mut hook, || solver::dc::search(model, &run))?
        }
    };
    let last = outcome.progress;
    Ok(Solution {
        status: outcome.status,
        sense: problem.sense(),
        objective: last.objective,
        bound: last.bound,
        gap: last.gap(),
        values: outcome.point.map_or_else(Vec::new, |point| problem.values(point)),
        nodes: last.nodes,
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
    solver::bound::bound(problem, relaxation, settings, &mut hook)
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
    let run = Run::new(settings, solver::clique::goal(graph, settings), graph.bytes())
        .with_checkpoints(|| graph.fingerprint())?;
    let subject = || {
        Subject::new(
            "clique",
            graph.vertices(),
            (1..=graph.vertices()).map(|vertex| vertex.to_string()).collect(),
        )
    };
    let outcome = supervise(&run, subject, &mut hook, || {
        solver::clique::search(graph, CliqueValue::MinusWeight, &run)
    })?;
    let (point, last) = (outcome.point.unwrap_or_default(), outcome.progress);
    Ok(Clique {
        status: outcome.status,
        vertices: (0..point.len()).filter(|&vertex| point[vertex] > 0.0).collect(),
        weight: last.objective.unwrap_or(0.0),
        bound: last.bound.unwrap_or(f64::INFINITY),
        nodes: last.nodes,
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
    let (mut matrix, _) = matrix.clone().into_square()?;
    matrix.symmetrize();
    let (program, scales) = solver::copositive::balance(&matrix)?;
    let run = Run::new(settings, solver::copositive::goal(&program), 2 * matrix.bytes())
        .with_checkpoints(|| program.fingerprint("copositive"))?;
    let outcome = supervise(
        &run,
        || Subject::new("copositive", matrix.size(), Vec::new()),
        &mut hook,
        || solver::quadratic::search(&program, &run),
    )?;
    let witness = outcome
        .point
        .and_then(|point| solver::copositive::witness(&matrix, &program, &scales, &point));
    let is_proved = run.bound() >= solver::copositive::THRESHOLD;
    let copositive = if witness.is_some() { Some(false) } else { is_proved.then_some(true) };
    Ok(Copositivity {
        status: match outcome.status {
            Status::Optimal if copositive.is_none() => Status::NumericalLimit,
            status => status,
        },
        copositive,
        witness,
        tolerance: solver::copositive::tolerance(&scales),
        nodes: outcome.progress.nodes,
        elapsed: outcome.progress.elapsed,
    })
}
