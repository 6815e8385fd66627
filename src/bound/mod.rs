//! The paper's liftings and the classical ones: one convex program for the whole domain.
//! Imports: `model`, `search`, `dc`, `convex`, `linalg`.

mod classical;
mod domain;
mod lifted;
mod perspective;
mod polytope;
mod relaxation;
mod terms;
mod vertices;

use std::borrow::Cow;

use lifted::{Lifted, Lifting};
pub use relaxation::Relaxation;

use crate::convex::{Certificate, Ending, Interior, Row, Solved, Subproblem, Target};
use crate::dc::presolve::{Presolved, magnitudes, smallest_term};
use crate::dc::program::Program;
use crate::error::Result;
use crate::model::{Affine, Interval};
use crate::search::Run;

const MAX_ROUNDS: usize = 60;
/// A relaxation counts as solved once the proved bound is this near the solver's value.
const ACCURACY: f64 = 1e-5;
/// The share of the objective's terms that covers what cancelled before the relaxation was formed.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// What is known about a relaxation, in the sense of minimising.
#[derive(Clone, Copy)]
pub(crate) struct Relaxed {
    pub bound: f64,
    pub is_solved: bool,
    pub is_enclosed: bool,
}

impl Relaxed {
    pub const NOTHING: Self =
        Self { bound: f64::NEG_INFINITY, is_solved: false, is_enclosed: false };
}

pub(crate) fn relax(presolved: &Presolved, relaxation: Relaxation, run: &Run) -> Result<Relaxed> {
    let model = &presolved.model;
    let (size, shared) = (model.variables, model.clone());
    let Some(mut program) =
        run.stop.interruptible(size, move || Program::as_written(&shared)).transpose()?
    else {
        return Ok(Relaxed::NOTHING);
    };
    let mut interior = Interior::default();
    if program.is_empty || !imply_bounds(&mut program, &mut interior, run) {
        return Ok(Relaxed { bound: f64::INFINITY, is_solved: true, is_enclosed: false });
    }
    // Listing a polytope's vertices can take long even in few dimensions.
    let order = if program.rows.len() > program.simplices.list.len() { usize::MAX } else { size };
    let Some(mut lifted) =
        run.stop.interruptible(order, move || Lifted::new(program, relaxation)).transpose()?
    else {
        return Ok(Relaxed::NOTHING);
    };
    let mut relaxed = Relaxed { is_enclosed: lifted.is_enclosed, ..Relaxed::NOTHING };
    let bounds = &lifted.program.bounds;
    let scale = smallest_term(model, &model.evaluate(&lifted.program.centre(bounds)), bounds)
        .unwrap_or(1.0);
    let target = Target {
        cutoff: f64::INFINITY,
        absolute: 1e-10 * scale,
        relative: 1e-7,
        slack: 0.0,
        is_local: false,
    };
    let mut rounding = 0.0;
    for _ in 0..MAX_ROUNDS {
        let (problem, start) =
            (lifted.problem(false), lifted.program.centre(&lifted.program.bounds));
        // The classical liftings are large and sparse, which suits Clarabel.
        let sparse = (relaxation != Relaxation::Proposed)
            .then(|| problem.solve_conic(&start, &target, &run.stop));
        let stated = lifted.problem(true);
        let certify = |solved: &Solved, weight: f64| {
            Certificate::new(&stated, &solved.estimate, weight, target.absolute).bound
        };
        let certified = |solved: Solved| (certify(&solved, 1.0), solved);
        let is_usable = |(bound, solved): &(f64, Solved)| {
            !interior.suits(&problem) || (solved.ending != Ending::Failed && bound.is_finite())
        };
        let (bound, solved) = sparse
            .map(certified)
            .filter(is_usable)
            .unwrap_or_else(|| certified(problem.solve(&start, &target, &mut interior, &run.stop)));
        let is_empty = solved.ending == Ending::Infeasible && certify(&solved, 0.0) > 0.0;
        relaxed.bound =
            relaxed.bound.max(solved.bound()).max(if is_empty { f64::INFINITY } else { bound });
        let value = problem.objective.value(&solved.estimate.point);
        let terms =
            model.objective.magnitude(&magnitudes(model, &model.evaluate(&solved.estimate.point)));
        rounding = if terms.is_finite() { ROUNDING * terms } else { 0.0 };
        let size = value.abs().max(0.1 * terms.clamp(scale, 1e4 * scale));
        let is_near = (value - relaxed.bound).abs() <= ACCURACY * size;
        if !is_near
            && let Some(slot) = solved.certificate.blame().filter(|&slot| slot < model.variables)
        {
            run.obstruct(relaxed.bound, || model.describe(slot));
        }
        if relaxed.bound == f64::INFINITY
            || run.is_stopped()
            || !lifted.refine(&solved.estimate.point)
        {
            relaxed.is_solved = relaxed.bound == f64::INFINITY || (is_near && !run.is_stopped());
            break;
        }
    }
    Ok(Relaxed { bound: relaxed.bound - rounding, ..relaxed })
}

/// Gives unbounded variables the bounds that the linear constraints imply. False if those leave no point.
fn imply_bounds(program: &mut Program, interior: &mut Interior, run: &Run) -> bool {
    let (variables, rows) = (program.model.variables, &program.rows);
    let rows: Vec<&Row> =
        rows.iter().filter(|row| row.is_linear() && row.linear.is_within(variables)).collect();
    let mut is_constrained = vec![false; variables];
    rows.iter().flat_map(|row| &row.linear.terms).for_each(|term| is_constrained[term.0] = true);
    let target = Target {
        cutoff: f64::INFINITY,
        absolute: 1e-8,
        relative: 1e-9,
        slack: 0.0,
        is_local: false,
    };
    for (slot, sign) in (0..variables)
        .filter(|&slot| is_constrained[slot])
        .flat_map(|slot| [(slot, 1.0), (slot, -1.0)])
    {
        if program.bounds[slot].least(sign).is_finite() || run.is_stopped() {
            continue;
        }
        let problem = Subproblem {
            bounds: &program.bounds[..variables],
            forms: &[],
            objective: Cow::Owned(Row::at_most_zero(Affine::slot(slot).mapped(sign, 0.0))),
            rows: rows.iter().copied().map(Cow::Borrowed).collect(),
            semidefinite: &[],
        };
        let least =
            problem.solve(&program.centre(problem.bounds), &target, interior, &run.stop).bound();
        if least == f64::INFINITY {
            return false;
        }
        let implied = Interval::new(least - 1e-3 * (1.0 + least.abs()), f64::INFINITY);
        program.bounds[slot] = program.bounds[slot].narrowed(implied.image(sign, 0.0));
    }
    for form in &program.forms {
        program.bounds[form.slot] = program.bounds[form.slot]
            .narrowed(program.simplices.range(&form.affine, &program.bounds));
    }
    true
}
