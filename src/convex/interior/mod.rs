//! A primal–dual interior-point method with Mehrotra's corrector, for small or separable problems.
//!
//! It works on the rows' derivatives, so it also finds local minima of rows that are not convex.

mod assemble;
mod start;
mod step;

use super::newton::System;
use super::{Ending, Estimate, Subproblem};
use crate::convex::Argument;
use crate::linalg::{axpy, vectorized};
use crate::model::Interval;
use crate::stop::Stop;

const MAX_STEPS: usize = 70;
/// A bound this many times a slot's own size away is as good as none: no step makes its slope small enough.
const FAR: f64 = 1e6;

/// When a solve may stop.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    /// A bound this high is enough.
    pub cutoff: f64,
    pub absolute: f64,
    pub relative: f64,
    /// The share of the distance to the cutoff that may be lost.
    pub slack: f64,
    /// Whether to stay near the start, and expect curvature of either sign.
    pub is_local: bool,
}

impl Target {
    fn accuracy(&self, value: f64) -> f64 {
        self.absolute.max(self.relative * value.abs())
    }

    pub fn tolerance(&self, value: f64) -> f64 {
        self.accuracy(value).max(if self.cutoff.is_finite() {
            self.slack * (self.cutoff - value)
        } else {
            0.0
        })
    }
}

/// A positive quantity and its multiplier, with the step in each.
#[derive(Clone, Copy, Default)]
struct Pair {
    slack: f64,
    dual: f64,
    slack_step: f64,
    dual_step: f64,
}

/// A bound, or the argument of one of the objective's logarithms. Those get a multiplier too, whose
/// product with the argument tends to the weight; Newton's method is far better at that form.
struct Wall {
    argument: Argument,
    weight: Option<f64>,
    pair: Pair,
}

#[derive(Default)]
pub(crate) struct Interior {
    pub work: u64,

    system: System,
    /// The slots that are not forms, and each slot's place among them.
    base: Vec<usize>,
    places: Vec<usize>,
    bounds: Vec<Interval>,
    /// How far each slot may be expected to move.
    reaches: Vec<f64>,
    point: Vec<f64>,
    walls: Vec<Wall>,
    /// One for each row. An equation uses only the multiplier.
    pairs: Vec<Pair>,
    row_sizes: Vec<f64>,
    /// The objective's variation across the bounds.
    size: f64,
    value: f64,
    gradient: Vec<f64>,
    curvature: Vec<f64>,
    row_values: Vec<f64>,
    row_gradients: Vec<f64>,
    /// By how much each form misses its slot, and its multiplier.
    misses: Vec<f64>,
    form_duals: Vec<f64>,
    /// The direction of each norm at the previous point.
    directions: Vec<Vec<f64>>,
    /// The largest relative slope towards a far bound. A certificate needs that to vanish.
    drift: f64,
    shift: f64,
    right: Vec<f64>,
    step: Vec<f64>,
    offsets: Vec<f64>,
    reduced: Vec<f64>,
}

fn reset<T: Clone>(vector: &mut Vec<T>, length: usize, value: T) {
    vector.clear();
    vector.resize(length, value);
}

fn is_separable(problem: &Subproblem<'_>) -> bool {
    let rows = problem.rows.len() + problem.forms.len();
    problem
        .rows
        .iter()
        .chain([&problem.objective])
        .all(|row| row.blocks.is_empty() && row.norms.is_empty())
        && 2 * rows < problem.bounds.len() - problem.forms.len()
}

impl Interior {
    /// Whether dense steps cost less than sparse ones would.
    pub fn suits(&self, problem: &Subproblem<'_>) -> bool {
        let (size, rows) = (
            (problem.bounds.len() - problem.forms.len()) as f64,
            (problem.rows.len() + problem.forms.len()) as f64,
        );
        let filled = problem
            .rows
            .iter()
            .chain([&problem.objective])
            .flat_map(|row| &row.blocks)
            .map(|block| (block.slots.len() as f64).powi(3));
        let terms = problem
            .rows
            .iter()
            .map(|row| &row.linear)
            .chain(problem.forms.iter().map(|form| &form.affine));
        let entries = terms.map(|affine| affine.terms.len() as f64).sum::<f64>();
        let cost =
            if is_separable(problem) { size * rows * rows } else { size * size * (size + rows) };
        problem.semidefinite.is_empty()
            && problem.rows.len() * problem.bounds.len() < 30_000_000
            && cost
                < 2e7
                    + 30.0 * filled.sum::<f64>()
                    + 10.0 * entries * size.min(rows) * (entries / (size * rows + 1.0))
    }

    pub fn solve(
        &mut self,
        problem: &Subproblem<'_>,
        start: &[f64],
        target: &Target,
        stop: &Stop,
    ) -> (Estimate, Ending) {
        vectorized!(self.iterate(problem, start, target, stop))
    }

    #[inline(always)]
    fn iterate(
        &mut self,
        problem: &Subproblem<'_>,
        start: &[f64],
        target: &Target,
        stop: &Stop,
    ) -> (Estimate, Ending) {
        self.begin(problem, start, target.is_local);
        let hopeless = self.value + 1e5 * self.size;
        let (mut best, mut best_bound, mut stalls) = (Estimate::default(), f64::NEG_INFINITY, 0);
        for count in 0..MAX_STEPS {
            let (bound, infeasibility) = self.measure(problem);
            let tolerance = target.tolerance(self.value);
            let feasible = if tolerance > target.accuracy(self.value) { 1e-4 } else { 1e-10 };
            let ending = if bound > hopeless.min(f64::MAX) && !target.is_local {
                Some(Ending::Infeasible)
            } else {
                let is_solved =
                    (self.value - bound).abs() <= tolerance && infeasibility <= feasible;
                ((is_solved || bound >= target.cutoff + 0.1 * tolerance)
                    && (self.drift < 1e-11 || target.is_local))
                    .then_some(Ending::Solved)
            };
            if count == 0
                || bound > best_bound
                || ending.is_some()
                || (target.is_local && bound.is_finite())
            {
                best_bound = bound;
                best.point.clone_from(&self.point);
                best.forms.clone_from(&self.form_duals);
                best.rows.clear();
                best.rows.extend(self.pairs.iter().map(|pair| pair.dual));
            }
            if let Some(ending) = ending {
                return (best, ending);
            }
            if !bound.is_finite()
                || stalls > 4
                || stop.is_set()
                || !self.factor(problem, target.is_local, stop)
            {
                break;
            }
            let length = self.advance(problem, self.value - bound, infeasibility, tolerance);
            stalls = if length < 1e-4 { stalls + 1 } else { 0 };
            self.differentiate(problem);
        }
        (best, Ending::Failed)
    }

    #[inline(always)]
    fn differentiate(&mut self, problem: &Subproblem<'_>) {
        let count = self.point.len();
        reset(&mut self.gradient, count, 0.0);
        reset(&mut self.curvature, count, 0.0);
        reset(&mut self.row_gradients, count * problem.rows.len(), 0.0);
        self.value = problem.objective.differentiate(
            &self.point,
            &mut self.gradient,
            1.0,
            &mut self.curvature,
        );
        self.row_values.clear();
        for ((row, gradient), pair) in
            problem.rows.iter().zip(self.row_gradients.chunks_exact_mut(count)).zip(&self.pairs)
        {
            self.row_values.push(row.differentiate(
                &self.point,
                gradient,
                pair.dual,
                &mut self.curvature,
            ));
        }
        self.misses.clear();
        self.misses.extend(
            problem.forms.iter().map(|form| form.affine.value(&self.point) - self.point[form.slot]),
        );
    }

    /// An estimate of the bound that the multipliers give, and the largest relative violation.
    #[inline(always)]
    fn measure(&mut self, problem: &Subproblem<'_>) -> (f64, f64) {
        let (count, mut bound, mut infeasibility) = (self.point.len(), self.value, 0.0f64);
        self.right.clone_from(&self.gradient);
        self.drift = 0.0;
        for (j, pair) in self.pairs.iter().enumerate() {
            axpy(&mut self.right, pair.dual, &self.row_gradients[j * count..]);
            bound += pair.dual * self.row_values[j];
            let excess = if problem.rows[j].is_equality {
                self.row_values[j].abs()
            } else {
                self.row_values[j]
            };
            infeasibility = infeasibility
                .max(excess / (self.row_sizes[j] + 1e-3 * problem.rows[j].linear.constant.abs()));
        }
        self.step.clone_from(&self.right);
        for wall in self.walls.iter().filter(|wall| wall.weight.is_none()) {
            self.step[wall.argument.slot] -= wall.argument.scale * wall.pair.dual;
        }
        self.form_duals.clear();
        for (form, miss) in problem.forms.iter().zip(&self.misses) {
            let dual = self.step[form.slot];
            self.form_duals.push(dual);
            form.affine.scatter(dual, &mut self.right);
            self.right[form.slot] -= dual;
            bound += dual * miss;
            infeasibility = infeasibility
                .max(miss.abs() / (self.reaches[form.slot] + 1e-3 * self.point[form.slot].abs()));
        }
        for slot in 0..count {
            let (slope, range, at) = (self.right[slot], self.bounds[slot], self.point[slot]);
            let room = if slope > 0.0 { at - range.low } else { range.high - at };
            let is_far = room > FAR * (1.0 + at.abs());
            bound -= slope.abs() * if is_far { 10.0 * (1.0 + at.abs()) } else { room };
            if is_far {
                self.drift = self.drift.max(slope.abs() * self.reaches[slot] / self.size);
            }
        }
        (bound, infeasibility)
    }
}
