//! A primal–dual interior-point method with Mehrotra's corrector, for small or separable problems.
//!
//! It works on the rows' derivatives, so it also finds local minima of rows that are not convex.

use super::newton::{System, add_outer};
use super::{Ending, Estimate, Subproblem};
use crate::linalg::{axpy, dot, vectorized};
use crate::model::{Curve, Interval};
use crate::program::{Argument, Row};
use crate::search::Run;

const MAX_STEPS: usize = 70;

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
    pub steps: usize,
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
    /// The largest relative slope towards an infinite bound. A certificate needs that to vanish.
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
        run: &Run,
    ) -> (Estimate, Ending) {
        vectorized!(self.iterate(problem, start, target, run))
    }

    #[inline(always)]
    fn iterate(
        &mut self,
        problem: &Subproblem<'_>,
        start: &[f64],
        target: &Target,
        run: &Run,
    ) -> (Estimate, Ending) {
        self.begin(problem, start, target.is_local);
        let hopeless = self.value + 1e5 * self.size;
        let (mut best, mut best_bound, mut stalls) = (Estimate::default(), f64::NEG_INFINITY, 0);
        for count in 0..MAX_STEPS {
            self.steps = count;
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
                || run.is_stopped()
                || !self.factor(problem, target.is_local, run)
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
    fn begin(&mut self, problem: &Subproblem<'_>, start: &[f64], is_local: bool) {
        let count = problem.bounds.len();
        reset(&mut self.places, count, 0);
        problem.forms.iter().for_each(|form| self.places[form.slot] = usize::MAX);
        self.base.clear();
        self.base.extend((0..count).filter(|&slot| self.places[slot] == 0));
        self.base.iter().enumerate().for_each(|(place, &slot)| self.places[slot] = place);
        (self.system.size, self.system.is_dense) =
            (self.base.len(), is_local || !is_separable(problem));

        // A fixed slot is given a sliver of room, on the side away from where functions end.
        self.bounds.clear();
        self.bounds.extend(problem.bounds.iter().map(|range| {
            let sliver = 1e-11 * range.magnitude().max(1e-3);
            if range.width() >= sliver {
                *range
            } else {
                Interval::new(range.low, range.low + sliver)
            }
        }));
        self.point.clear();
        self.point.extend_from_slice(start);
        self.reaches.clear();
        self.walls.clear();
        let mut forms = problem.forms.iter().peekable();
        for (slot, range) in self.bounds.iter().enumerate() {
            let form = forms.next_if(|form| form.slot == slot);
            let wish = form.map_or(self.point[slot], |form| form.affine.value(&self.point));
            let wish = if wish.is_finite() { wish } else { range.inside() };
            let reach = range
                .width()
                .min(if range.is_finite() { 1e3 } else { 2.0 } * (1.0 + range.clamp(wish).abs()));
            let is_inside = range.low < wish && wish < range.high;
            let margin = reach
                * if is_local {
                    1e-4
                } else if is_inside && form.is_none() {
                    1e-5
                } else {
                    0.1
                };
            self.point[slot] = wish.max(range.low + margin).min(range.high - margin);
            self.reaches.push(reach);
            for (scale, end) in
                [(1.0, range.low), (-1.0, range.high)].into_iter().filter(|side| side.1.is_finite())
            {
                self.walls.push(Wall {
                    argument: Argument { slot, scale, shift: -scale * end },
                    weight: None,
                    pair: Pair::default(),
                });
            }
        }
        let logs = problem
            .objective
            .bends
            .iter()
            .filter(|bend| bend.curve == Curve::MinusLog && bend.weight > 0.0);
        self.walls.extend(logs.map(|bend| Wall {
            argument: bend.argument,
            weight: Some(bend.weight),
            pair: Pair::default(),
        }));

        reset(&mut self.pairs, problem.rows.len(), Pair::default());
        self.directions.clear();
        self.shift = 0.0;
        self.differentiate(problem);
        let variation = |gradient: &[f64], curvature: &[f64]| -> f64 {
            (0..count)
                .map(|slot| {
                    (gradient[slot].abs()
                        + (curvature[slot].abs() * self.reaches[slot])
                            .min(self.value.abs() / self.reaches[slot]))
                        * self.reaches[slot]
                })
                .sum()
        };
        let size = variation(&self.gradient, &self.curvature).max(1e-6 * self.value.abs());
        let flat = vec![0.0; count];
        self.row_sizes = self
            .row_gradients
            .chunks_exact(count)
            .zip(&self.row_values)
            .map(|(gradient, value)| variation(gradient, &flat) + value.abs() + 1e-30)
            .collect();
        self.size = if size > 0.0 { size } else { 1.0 };
        let centring = self.size / (self.walls.len() + self.pairs.len() + 1) as f64
            * if is_local { 1e-3 } else { crate::tune("MU0", 0.3) };
        for wall in &mut self.walls {
            wall.pair.slack = wall.argument.at(self.point[wall.argument.slot]);
            wall.pair.dual = wall.weight.unwrap_or(centring) / wall.pair.slack;
        }
        for (j, pair) in
            self.pairs.iter_mut().enumerate().filter(|(j, _)| !problem.rows[*j].is_equality)
        {
            pair.slack =
                (-self.row_values[j]).max(self.row_sizes[j] * if is_local { 1e-3 } else { 0.1 });
            pair.dual = centring / pair.slack;
        }
        if problem.rows.iter().any(|row| !row.bends.is_empty()) {
            self.differentiate(problem);
        }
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
            bound -= slope.abs() * if room.is_finite() { room } else { 10.0 * (1.0 + at.abs()) };
            if room.is_infinite() {
                self.drift = self.drift.max(slope.abs() * self.reaches[slot] / self.size);
            }
        }
        (bound, infeasibility)
    }

    /// Assembles and factors the system, with as much added to its diagonal as that takes.
    #[inline(always)]
    fn factor(&mut self, problem: &Subproblem<'_>, is_local: bool, run: &Run) -> bool {
        let (count, size, forms) = (self.point.len(), self.base.len(), problem.forms.len());
        for Wall { argument, weight, pair } in &self.walls {
            let primal = weight.map_or(0.0, |weight| weight / pair.slack);
            self.curvature[argument.slot] +=
                (pair.dual - primal) / pair.slack * argument.scale * argument.scale;
        }
        let system = &mut self.system;
        reset(&mut system.rows, (forms + problem.rows.len()) * size, 0.0);
        let (form_rows, rows) = system.rows.split_at_mut(forms * size);
        for (form, row) in problem.forms.iter().zip(form_rows.chunks_exact_mut(size)) {
            form.affine.terms.iter().for_each(|&(slot, a)| row[self.places[slot]] += a);
        }
        for (gradient, row) in
            self.row_gradients.chunks_exact(count).zip(rows.chunks_exact_mut(size))
        {
            row.iter_mut().zip(&self.base).for_each(|(entry, &slot)| *entry = gradient[slot]);
            for (form, along) in problem
                .forms
                .iter()
                .zip(form_rows.chunks_exact(size))
                .filter(|(form, _)| gradient[form.slot] != 0.0)
            {
                axpy(row, gradient[form.slot], along);
            }
        }
        if system.is_dense {
            system.dense.reshape(size);
            system.dense.entries_mut().fill(0.0);
            let mut norms = 0;
            self.add_hessian(&problem.objective, 1.0, &mut norms);
            (0..problem.rows.len())
                .for_each(|j| self.add_hessian(&problem.rows[j], self.pairs[j].dual, &mut norms));
        }
        let rows = forms + problem.rows.len();
        let cost = if self.system.is_dense {
            size * size * (8 + size / 8 + rows / 4) / 4
        } else {
            size * rows * rows / 4
        };
        let (first, floor) = if is_local { (1e-4, 1e-9) } else { (1e-10, 1e-13) };
        self.shift = if self.shift > floor { self.shift / 4.0 } else { 0.0 };
        let mut shift = 0.0;
        for _ in 0..24 {
            self.work += (600 + 60 * count + 6 * rows * count + cost) as u64;
            let entry = |slot: usize| {
                self.curvature[slot] + (1e-16 + shift) * self.size / self.reaches[slot].powi(2)
            };
            self.system.diagonal.clear();
            self.system.diagonal.extend(self.base.iter().map(|&slot| entry(slot)));
            self.system.weights.clear();
            self.system.weights.extend(problem.forms.iter().map(|form| entry(form.slot)));
            let weights = problem.rows.iter().zip(&self.pairs).map(|(row, pair)| {
                if row.is_equality { f64::INFINITY } else { pair.dual / pair.slack }
            });
            self.system.weights.extend(weights);
            if self.system.factor() {
                self.shift = shift;
                return true;
            }
            if run.is_stopped() {
                break;
            }
            shift = if shift > 0.0 {
                6.0 * shift
            } else if self.shift > 0.0 {
                self.shift
            } else {
                first
            };
        }
        false
    }

    #[inline(always)]
    fn add_hessian(&mut self, row: &Row, factor: f64, norms: &mut usize) {
        let dense = &mut self.system.dense;
        for block in &row.blocks {
            let (first, size) = (self.places[block.slots[0]], block.slots.len());
            let is_contiguous = self.places[block.slots[size - 1]] == first + size - 1;
            for (i, &slot) in block.slots.iter().enumerate() {
                let (target, source) = (dense.row_mut(self.places[slot]), block.matrix.row(i));
                if is_contiguous {
                    axpy(&mut target[first..], 2.0 * factor, source);
                } else {
                    block.slots.iter().zip(source).for_each(|(&other, entry)| {
                        target[self.places[other]] += 2.0 * factor * entry
                    });
                }
            }
        }
        // A norm is flat along its direction. That is trusted only as far as the direction has settled.
        for norm in &row.norms {
            let (length, direction) = norm.at(&self.point);
            self.directions.resize(self.directions.len().max(*norms + 1), Vec::new());
            let settled = dot(&self.directions[*norms], &direction).clamp(0.0, 1.0);
            let weight = factor * norm.weight / length.max(1e-12);
            reset(&mut self.right, self.base.len(), 0.0);
            for (part, share) in norm.parts.iter().zip(&direction) {
                reset(&mut self.reduced, self.base.len(), 0.0);
                part.terms.iter().for_each(|&(slot, a)| self.reduced[self.places[slot]] += a);
                add_outer(dense, weight, &self.reduced);
                axpy(&mut self.right, *share, &self.reduced);
            }
            add_outer(dense, -weight * settled * settled, &self.right);
            self.directions[*norms] = direction;
            *norms += 1;
        }
    }

    /// Takes a predictor–corrector step, and returns its length.
    #[inline(always)]
    fn advance(
        &mut self,
        problem: &Subproblem<'_>,
        gap: f64,
        infeasibility: f64,
        tolerance: f64,
    ) -> f64 {
        self.walls
            .iter_mut()
            .map(|wall| &mut wall.pair)
            .chain(&mut self.pairs)
            .for_each(|pair| (pair.slack_step, pair.dual_step) = (0.0, 0.0));
        let (now, count) = self.complementarity(problem, 0.0);
        let length = self.direct(problem, 0.0, 0.0).min(1.0);
        let predicted = self.complementarity(problem, length).0;
        // The barrier must not vanish while the curved rows are still far from their linearisations.
        let lag = (crate::tune("LAG", 0.02) * (gap - now).abs().max(infeasibility * self.size))
            .min(0.5 * now);
        let centring = if now > 0.0 {
            (now * (predicted / now).powi(3).min(1.0)).max(lag).max(0.02 * tolerance.min(now))
                / count
        } else {
            0.0
        };
        let length = (crate::tune("FRAC", 0.99)
            * self.direct(problem, centring, if length < 0.1 { length } else { 1.0 }))
        .min(1.0);
        axpy(&mut self.point, length, &self.step);
        for pair in self.walls.iter_mut().map(|wall| &mut wall.pair).chain(&mut self.pairs) {
            pair.slack += length * pair.slack_step;
            pair.dual += length * pair.dual_step;
        }
        length
    }

    /// The sum of the products that tend to zero, after a step of this length, and their number.
    #[inline(always)]
    fn complementarity(&self, problem: &Subproblem<'_>, length: f64) -> (f64, f64) {
        let walls = self.walls.iter().filter(|wall| wall.weight.is_none()).map(|wall| &wall.pair);
        let rows = self
            .pairs
            .iter()
            .zip(&problem.rows)
            .filter(|(_, row)| !row.is_equality)
            .map(|(pair, _)| pair);
        walls.chain(rows).fold((0.0, 0.0), |(sum, count), pair| {
            (
                sum + (pair.slack + length * pair.slack_step)
                    * (pair.dual + length * pair.dual_step),
                count + 1.0,
            )
        })
    }

    /// Finds the step towards this centring, corrected by a share of the last step's second-order
    /// terms. Returns the length at which it would reach a wall.
    #[inline(always)]
    fn direct(&mut self, problem: &Subproblem<'_>, centring: f64, correction: f64) -> f64 {
        let (count, forms) = (self.point.len(), problem.forms.len());
        let aim =
            |pair: &Pair, product: f64| product - correction * pair.slack_step * pair.dual_step;
        let wall_aim = |pair: &Pair, weight: Option<f64>| match weight {
            Some(weight) => aim(pair, weight).clamp(0.5 * weight, 2.0 * weight),
            None => aim(pair, centring),
        };
        self.right.clear();
        self.right.extend(self.gradient.iter().map(|slope| -slope));
        for Wall { argument, weight, pair } in &self.walls {
            self.right[argument.slot] +=
                argument.scale * (wall_aim(pair, *weight) - weight.unwrap_or(0.0)) / pair.slack;
        }
        self.offsets.clear();
        self.offsets.extend(
            (0..forms).map(|k| {
                self.right[problem.forms[k].slot] / self.system.weights[k] - self.misses[k]
            }),
        );
        for (j, pair) in self.pairs.iter().enumerate() {
            let gradient = &self.row_gradients[j * count..][..count];
            let missed: f64 = problem
                .forms
                .iter()
                .zip(&self.misses)
                .map(|(form, miss)| gradient[form.slot] * miss)
                .sum();
            let barrier = if problem.rows[j].is_equality {
                0.0
            } else {
                pair.slack + aim(pair, centring) / pair.dual
            };
            self.offsets.push(-self.row_values[j] - missed - barrier);
        }
        self.reduced.clear();
        self.reduced.extend(self.base.iter().map(|&slot| self.right[slot]));
        self.system.solve(&mut self.reduced, &mut self.offsets);
        self.base.iter().zip(&self.reduced).for_each(|(&slot, step)| self.step[slot] = *step);
        for (k, form) in problem.forms.iter().enumerate() {
            self.step[form.slot] = dot(self.system.row(k), &self.reduced) + self.misses[k];
        }

        let mut pace: f64 = 0.0;
        let mut watch = |pair: &Pair| {
            pace = pace.max(-pair.slack_step / pair.slack).max(-pair.dual_step / pair.dual)
        };
        for Wall { argument, weight, pair } in &mut self.walls {
            let product = wall_aim(pair, *weight);
            pair.slack_step = argument.scale * self.step[argument.slot];
            pair.dual_step = (product - pair.dual * pair.slack_step) / pair.slack - pair.dual;
            watch(pair);
        }
        for (j, pair) in self.pairs.iter_mut().enumerate() {
            pair.dual_step = self.offsets[forms + j] - pair.dual;
            if !problem.rows[j].is_equality {
                pair.slack_step = -self.row_values[j]
                    - pair.slack
                    - dot(&self.step, &self.row_gradients[j * count..]);
                watch(pair);
            }
        }
        1.0 / pace
    }
}
