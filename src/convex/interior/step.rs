//! The predictor–corrector step.

use super::{Interior, Pair, Wall};
use crate::convex::Subproblem;
use crate::linalg::{axpy, dot};

impl Interior {
    /// Takes a predictor–corrector step, and returns its length.
    #[inline(always)]
    pub(super) fn advance(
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
        let lag = (0.02 * (gap - now).abs().max(infeasibility * self.size)).min(0.5 * now);
        let centring = if now > 0.0 {
            (now * (predicted / now).powi(3).min(1.0)).max(lag).max(0.02 * tolerance.min(now))
                / count
        } else {
            0.0
        };
        let length = (0.99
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
