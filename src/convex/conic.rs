//! Calls Clarabel, and contains its failures.

use std::panic::{AssertUnwindSafe, catch_unwind};

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus};

use super::cones::Conic;
use super::scaling::Scaling;
use super::{Ending, Estimate, Subproblem};
use crate::linalg::Square;
use crate::stop::Stop;

/// `None` if the problem has no conic form, the run stopped, or Clarabel failed outright.
pub(super) fn solve(problem: &Subproblem<'_>, stop: &Stop) -> Option<(Estimate, Ending)> {
    let (mut conic, signal) = (Conic::new(problem)?, stop.clone());
    let scaling = Scaling::apply(&mut conic, problem.bounds);
    let order = conic.variables + conic.entries.len() / 4;
    #[cfg(test)]
    let is_faulty = stop.is_faulty;
    let step = move || {
        #[cfg(test)]
        super::faults::panic_sometimes(is_faulty, conic.cost.constant);
        // Shorter steps get past most stalls on exponential cones.
        match call(&conic, &scaling, 0.99, signal.clone()) {
            first @ (None | Some((_, Ending::Failed))) if !signal.is_set() => {
                call(&conic, &scaling, 0.8, signal).or(first)
            }
            first => first,
        }
    };
    stop.interruptible(order, move || catch_unwind(AssertUnwindSafe(step)).ok().flatten())?
}

fn sparse(
    rows: usize,
    columns: usize,
    triplets: impl Iterator<Item = (usize, usize, f64)>,
) -> CscMatrix<f64> {
    let (i, (j, values)) = triplets.map(|(i, j, value)| (i, (j, value))).unzip();
    CscMatrix::new_from_triplets(rows, columns, i, j, values)
}

fn call(
    conic: &Conic,
    scaling: &Scaling,
    max_step_fraction: f64,
    stop: Stop,
) -> Option<(Estimate, Ending)> {
    let size = conic.variables;
    let mut cost = vec![0.0; size];
    conic.cost.scatter(1.0, &mut cost);
    let coefficients = conic
        .entries
        .iter()
        .enumerate()
        .flat_map(|(i, entry)| entry.terms.iter().map(move |&(j, a)| (i, j, -a)));
    let settings = DefaultSettings {
        verbose: false,
        tol_gap_abs: 1e-10,
        tol_gap_rel: 1e-10,
        tol_feas: 1e-10,
        tol_infeas_rel: 1e-10,
        max_threads: 1,
        max_step_fraction,
        ..DefaultSettings::default()
    };
    let mut solver = DefaultSolver::new(
        &sparse(size, size, conic.quadratic.iter().copied()),
        &cost,
        &sparse(conic.entries.len(), size, coefficients),
        &conic.entries.iter().map(|entry| entry.constant).collect::<Vec<_>>(),
        &conic.cones,
        settings,
    )
    .ok()?;
    solver.set_termination_callback(move |_: &DefaultInfo<f64>| stop.is_set());
    solver.solve();

    let solution = &solver.solution;
    solution.x.iter().chain(&solution.z).all(|entry| entry.is_finite()).then_some(())?;
    let dual = |place: usize| scaling.duals[place] * solution.z[place];
    let subgradient = |cone: &std::ops::Range<usize>| {
        let top = solution.z[cone.start].max(f64::MIN_POSITIVE);
        solution.z[cone.start + 1..cone.end]
            .iter()
            .map(|entry| (-entry / top).clamp(-1.0, 1.0))
            .collect()
    };
    let (first, order) = conic.matrix;
    let estimate = Estimate {
        point: scaling.point(&solution.x),
        rows: conic.rows.iter().copied().map(dual).collect(),
        forms: conic.forms.iter().copied().map(dual).collect(),
        norms: conic.norms.iter().map(subgradient).collect(),
        semidefinite: Square::from_fn(order, |i, j| {
            dual(first + i.max(j) * (i.max(j) + 1) / 2 + i.min(j))
                / if i == j { 1.0 } else { std::f64::consts::SQRT_2 }
        }),
    };
    let ending = match solution.status {
        SolverStatus::Solved | SolverStatus::AlmostSolved => Ending::Solved,
        SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => Ending::Infeasible,
        SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => Ending::Unbounded,
        _ => Ending::Failed,
    };
    Some((estimate, ending))
}
