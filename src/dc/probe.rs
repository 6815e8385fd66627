//! Narrows a slot by minimising and maximising it over the relaxation.

use std::borrow::Cow;

use super::cell::Cell;
use super::node::Bounder;
use super::relax::{Estimator, Over};
use crate::convex::{Ending, Row, Target};
use crate::model::{Affine, Interval};
use crate::search::Run;

impl Bounder<'_> {
    /// Narrows each slot to its range over the relaxation's points below the cutoff. False if there are none.
    pub fn probe(&mut self, cell: &mut Cell, slots: &[usize], run: &Run) -> bool {
        let (split, cutoff) = (self.split, run.cutoff());
        // An end that some solution has already reached cannot move.
        let mut reached = vec![[false; 2]; cell.bounds.len()];
        for (&slot, side) in
            slots.iter().flat_map(|slot| [(slot, 0), (slot, 1)]).take_while(|_| !run.is_stopped())
        {
            if reached[slot][side] {
                continue;
            }
            let (range, sign) = (cell.bounds[slot], [1.0, -1.0][side]);
            let Estimator { mut problem, is_bounding, .. } =
                Estimator::new(split, &cell.bounds, &cell.options, Over::Interval);
            let mut objective = std::mem::replace(
                &mut problem.objective,
                Cow::Owned(Row::at_most_zero(Affine::slot(slot).mapped(sign, 0.0))),
            );
            if is_bounding && cutoff.is_finite() {
                objective.to_mut().linear.constant -= cutoff;
                problem.rows.push(objective);
            }
            let absolute = if range.is_finite() { 1e-3 * range.width() } else { 1e-6 };
            let target = Target {
                cutoff: -range.least(-sign),
                absolute,
                relative: 1e-9,
                slack: 0.01,
                is_local: false,
            };
            let solved = problem.solve(
                &split.program.centre(&cell.bounds),
                &target,
                &mut self.interior,
                &run.stop,
            );
            if solved.bound() > target.cutoff {
                return false;
            }
            for (other, range) in cell
                .bounds
                .iter()
                .enumerate()
                .filter(|(_, range)| range.is_finite() && solved.ending == Ending::Solved)
            {
                let share = (solved.estimate.point[other] - range.low) / range.width();
                reached[other] =
                    [reached[other][0] || share < 0.03, reached[other][1] || share > 0.97];
            }
            cell.bounds[slot] =
                range.narrowed(Interval::new(solved.bound(), f64::INFINITY).image(sign, 0.0));
        }
        split.program.tighten_definitions(&mut cell.bounds);
        split.program.tighten(&mut cell.bounds, 3)
    }
}
