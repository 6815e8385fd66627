//! The dearer bounds of a node: the concavity test, and the products of its constraints.

use std::borrow::Cow;

use super::node::{Bounder, Trial};
use super::relax::{Estimator, Over, Products, QuadraticPart};
use crate::ablation::is_on;
use crate::search::{Rule, Run};

/// A cell that this many cuts are expected to close is cheaper to cut than to bound by the products.
const FEW_CUTS: f64 = 10.0;

impl Bounder<'_> {
    /// Bounds by the objective's own curvature on the cell, and then by the optimised split.
    pub fn curve(&mut self, trial: &mut Trial, run: &Run) -> Option<()> {
        let (program, bounds) = (&self.split.program, trial.cell.bounds.clone());
        let size = bounds.len() - program.forms.len();
        (size <= 3000 && run.has_room(40 * size * size)).then_some(())?;
        let (part, flat) = QuadraticPart::new(program, &bounds)?;
        self.interior.work += (2000 + size * size * (20 + size / 100)) as u64;
        let mut relaxation =
            Estimator::new(self.split, &bounds, &trial.cell.options, Over::Interval);
        if let Some(objective) = part.if_convex(&flat).filter(|_| is_on("concavity")) {
            relaxation.problem.objective = Cow::Owned(objective);
            let solved = self.solve(&relaxation.problem, 0.0, run);
            trial.cell.bounds = self.absorb(trial, &solved, Rule::Concavity, run);
            return Some(());
        }
        let is_far = trial.cell.trend.cuts_to(run.cutoff()) > FEW_CUTS;
        (trial.cell.wants_products && is_far && run.cutoff().is_finite() && is_on("products"))
            .then_some(())?;
        part.remainder.linear.scatter(1.0, &mut trial.slopes);
        let mut products = Products::new(part, flat, program, &bounds, &trial.slopes)?;
        let (first, mut last, mut steps, mut narrowest) =
            (trial.plain, f64::NEG_INFINITY, 20, bounds.clone());
        let mut best = first;
        while steps < 3000 && trial.bound < run.cutoff() {
            for _ in 0..steps {
                (!run.is_stopped()).then(|| products.step())??;
            }
            self.interior.work += steps * products.step_cost();
            let (objective, shifts) = products.relaxed()?;
            relaxation.problem.objective = Cow::Owned(objective);
            let solved = self.solve(&relaxation.problem, 0.01, run);
            if solved.bound() > best {
                best = solved.bound();
                trial.errors =
                    relaxation.errors(&solved.estimate, false, run.cutoff() - solved.bound());
                products.blame(&shifts, &solved.estimate.point, &mut trial.errors);
                trial.point.clone_from(&solved.estimate.point);
            }
            let left = self.absorb(trial, &solved, Rule::Products, run);
            narrowest.iter_mut().zip(left).for_each(|(range, left)| *range = range.meet(left));
            if run.cutoff() - solved.bound() > 0.6 * (run.cutoff() - last) {
                break;
            }
            (last, steps) = (solved.bound(), steps * 3 / 2);
        }
        trial.cell.bounds = narrowest;
        trial.cell.wants_products = run.cutoff() - best < 0.8 * (run.cutoff() - first);
        Some(())
    }
}
