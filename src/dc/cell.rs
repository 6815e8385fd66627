//! The nodes of a DC program. A cell gives every slot an interval. On a simplex, the lower bounds
//! make a smaller simplex in its corner, and the upper bounds are caps on that.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::program::Split;
use super::trend::Trend;
use crate::convex::NARROWEST;
use crate::model::Interval;
use crate::random::Random;
use crate::search::{Basis, Branching, Decision, Kind, Node, Region};

/// An interval is not cut below this share of its unit, which ends the cutting towards zero. Its bound counts all the same.
const SMALLEST: f64 = 1e-40;

/// An end this many times farther from zero than the other is taken for a loose bound.
const LOOSE: f64 = 1e4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cell {
    pub bounds: Vec<Interval>,
    /// The pieces of each choice that may be the largest.
    pub options: Vec<Range<usize>>,
    pub decision: Decision,
    /// Whether each of the dearer bounds paid in the parent.
    pub wants_envelope: bool,
    pub wants_products: bool,
    #[serde(skip)]
    pub trend: Trend,
}

impl Node for Cell {
    fn decision(&self, _: usize) -> Decision {
        self.decision
    }

    fn region(&self, _: usize) -> Region {
        Region::of_ranges(self.bounds.iter().map(|range| [range.low, range.high]))
    }

    fn bytes(&self) -> usize {
        16 * (self.bounds.len() + self.options.len()) + 32
    }
}

impl Cell {
    pub fn root(split: &Split) -> Self {
        Self {
            bounds: split.program.bounds.clone(),
            options: split.program.choices.iter().map(|choice| 0..choice.pieces.len()).collect(),
            decision: Decision::None,
            wants_envelope: true,
            wants_products: true,
            trend: Trend::default(),
        }
    }

    /// The slots' values at one arbitrary point, which tell what each slot stands for.
    pub fn basis(split: &Split) -> Basis {
        let (mut random, model) = (Random::new(1), &split.program.model);
        let mut point: Vec<f64> = model.ranges[..model.variables]
            .iter()
            .map(|range| range.inside() + random.between(-0.4, 0.4) * range.width().min(1.0))
            .collect();
        model.settle(&mut point);
        Basis::new(Kind::Cells, split.program.lift(&point))
    }

    /// Carries a stored cell over to the slots of this run. A slot that now stands for something
    /// else, as an eigenvector may on another processor, gets the root's range, which only enlarges the cell.
    pub fn adapt(&mut self, stored: &Basis, now: &Basis, root: &Self) {
        let stored_bounds = std::mem::replace(&mut self.bounds, root.bounds.clone());
        for (slot, (range, (&then, &now))) in
            stored_bounds.into_iter().zip(stored.layout.iter().zip(&now.layout)).enumerate()
        {
            if then.to_bits() == now.to_bits() {
                self.bounds[slot] = range;
            } else if Basis::agree(then, now) {
                let margin = 1e-10 * root.bounds[slot].magnitude();
                self.bounds[slot] = root.bounds[slot]
                    .narrowed(Interval::new(range.low - margin, range.high + margin));
            }
        }
        if self.options.len() != root.options.len() || stored.layout.len() != now.layout.len() {
            self.options.clone_from(&root.options);
        }
    }

    /// Two cells that cover this one, the more promising last; `None` if nothing is left to cut.
    /// `errors` has an entry for each slot, and then for each choice.
    pub fn cut(
        &self,
        split: &Split,
        errors: &[f64],
        point: &[f64],
        rule: Branching,
    ) -> Option<[Self; 2]> {
        let (slots, roots) = (self.bounds.len(), &split.program.bounds);
        let length = |k: usize| match k.checked_sub(slots) {
            Some(choice) => f64::from(self.options[choice].len() > 1),
            None if self.bounds[k].width() <= NARROWEST * self.bounds[k].magnitude() => 0.0,
            None => Some(
                self.bounds[k].width() / roots[k].width().min(1.0 + self.bounds[k].magnitude()),
            )
            .filter(|share| *share > SMALLEST)
            .map_or(0.0, |_| self.bounds[k].width() / roots[k].width()),
        };
        let best = |score: &dyn Fn(usize) -> f64, among: &mut dyn Iterator<Item = usize>| {
            among
                .filter(|&k| length(k) > 0.0 && score(k) > 0.0)
                .max_by(|&a, &b| score(a).total_cmp(&score(b)))
        };
        let longest =
            || best(&length, &mut split.concave.iter().copied().chain(slots..errors.len()));
        let worst = (rule != Branching::LongestEdge)
            .then(|| best(&|k| errors[k], &mut (0..errors.len())))
            .flatten();
        let target = worst.or_else(longest)?;

        let mut children = [self.clone(), self.clone()];
        if let Some(choice) = target.checked_sub(slots) {
            let Range { start, end } = self.options[choice];
            for (child, options) in
                children.iter_mut().zip([start..start.midpoint(end), start.midpoint(end)..end])
            {
                child.decision = Decision::Choose(choice as u32);
                child.options[choice] = options;
            }
            return Some(children);
        }
        let range = self.bounds[target];
        let share = ((point[target] - range.low) / range.width()).clamp(0.0, 1.0);
        let at = range.low
            + range.width()
                * match rule {
                    _ if worst.is_none() || share.is_nan() => 0.5,
                    Branching::Omega => share.clamp(0.02, 0.98),
                    Branching::Edge => share.clamp(0.2, 0.8),
                    _ => 0.5 + 0.6 * (share - 0.5),
                };
        // A loose bound is cut by orders of magnitude, since the optimum is seldom out there.
        let (near, far) =
            (range.clamp(0.0), if range.high > -range.low { range.high } else { range.low });
        let unit = 1.0 + near.abs();
        let is_loose = (far - near).abs() > LOOSE * unit;
        let at =
            if is_loose { near + (unit * (far - near).abs()).sqrt().copysign(far) } else { at };
        (children[0].bounds[target].high, children[0].decision) =
            (at, Decision::Below(target as u32, at));
        (children[1].bounds[target].low, children[1].decision) =
            (at, Decision::Above(target as u32, at));
        if point[target] < at {
            children.swap(0, 1);
        }
        Some(children)
    }
}
