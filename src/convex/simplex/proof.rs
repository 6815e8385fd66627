//! A true bound from any multipliers: the objective less the rows that they weigh, at its least within the bounds.

use super::{Active, Row, Simplex};
use crate::convex::certificate::{FAR, MISS, ROUNDING, TRUSTED};
use crate::model::{Affine, Interval};

pub(crate) struct Proof {
    pub bound: f64,
    /// The objective exceeds the bound by at least slope · (slot − end), for each of these.
    slopes: Vec<(usize, f64, f64)>,
}

impl Proof {
    /// Cuts off the parts of each range in which that slot alone lifts the bound to the cutoff.
    pub fn shrink(&self, cutoff: f64, bounds: &mut [Interval]) {
        let gap = (cutoff - self.bound) * (1.0 + 1e-9);
        for &(slot, slope, end) in self.slopes.iter().filter(|_| gap > 0.0 && gap.is_finite()) {
            let other = end + gap / slope + (4.0 * f64::EPSILON * end.abs()).copysign(slope);
            let left = match slope > 0.0 {
                true => Interval::new(f64::NEG_INFINITY, other),
                false => Interval::new(other, f64::INFINITY),
            };
            bounds[slot] = bounds[slot].narrowed(left);
        }
    }
}

impl Simplex<'_> {
    pub fn proof(&mut self) -> Proof {
        self.correct_duals(false);
        let rows = self.active.iter().map(|active| (active, active.dual));
        self.weigh(&self.objective, rows, ROUNDING, self.objective.largest_coefficient())
    }

    /// Whether the row that could not enter contradicts the active ones.
    pub(super) fn proves_empty(&self, entering: &Active, miss: f64) -> bool {
        let way = miss.signum();
        let felt =
            |(active, answer): (&Active, &f64)| answer.abs() * active.span > 1e-13 * entering.span;
        let rows = self.active.iter().zip(&self.answers).filter(|&row| felt(row));
        let rows = rows.map(|(active, answer)| (active, -way * answer)).chain([(entering, way)]);
        let mut largest = 0.0f64;
        Self::each_entry(self.slots, &entering.row, |_, a| largest = largest.max(a.abs()));
        self.weigh(&Affine::default(), rows, MISS, largest).bound > 0.0
    }

    /// `largest` is the largest coefficient of what is bounded: the objective, or the row that could not enter.
    /// Multipliers whose rounding drowns that, as those of two dependent rows can, prove nothing along a far range.
    fn weigh<'r>(
        &self,
        objective: &Affine,
        rows: impl Iterator<Item = (&'r Active, f64)>,
        margin: f64,
        largest: f64,
    ) -> Proof {
        let Self { slots, bounds, point, .. } = self;
        let (mut slopes, mut sizes) = (vec![0.0; slots.columns()], vec![0.0; slots.columns()]);
        objective.terms.iter().for_each(|&(j, a)| (slopes[j], sizes[j]) = (a, a.abs()));
        let (mut sum, mut size, mut kept) =
            (objective.constant, objective.constant.abs(), Vec::new());
        for (Active { row, range, .. }, dual) in rows.filter(|row| row.1 != 0.0) {
            let end = if dual > 0.0 { range.low } else { range.high };
            let (constant, magnitude) = match row {
                // A column's own bounds come in below.
                Row::Slot(slot)
                    if !end.is_finite() || slots.columns.binary_search(slot).is_ok() =>
                {
                    continue;
                }
                Row::Slot(slot) => {
                    kept.push((*slot, dual, end));
                    (slots.expansions[*slot].constant, slots.expansions[*slot].constant.abs())
                }
                Row::Cut(_) if !end.is_finite() => continue,
                Row::Cut(cut) => {
                    let parts =
                        cut.terms.iter().map(|&(slot, a)| a * slots.expansions[slot].constant);
                    let parts = parts.chain([cut.constant]);
                    parts.fold((0.0, 0.0), |(sum, size), part| (sum + part, size + part.abs()))
                }
            };
            (sum, size) =
                (sum + dual * (end - constant), size + dual.abs() * (end.abs() + magnitude));
            Self::each_entry(slots, row, |j, a| {
                slopes[j] -= dual * a;
                sizes[j] += (dual * a).abs();
            });
        }
        for (j, &slot) in slots.columns.iter().enumerate().filter(|&(j, _)| sizes[j] > 0.0) {
            let (range, slope, rounding) = (bounds[slot], slopes[j], ROUNDING * sizes[j]);
            let at = range.clamp(point[slot]);
            let end = if slope > 0.0 { range.low } else { range.high };
            if slope.abs() > rounding {
                (sum, size) = (sum + slope * end, size + sizes[j] * end.abs());
                kept.push((slot, slope - rounding.copysign(slope), end));
            } else if range.width() > FAR * (1.0 + at.abs())
                && (largest == 0.0 || rounding <= TRUSTED * largest)
            {
                // Along a far range, a slope within its own rounding counts as zero, as in a `Certificate`.
                let reach = if objective.terms.is_empty() { FAR * ROUNDING / MISS } else { 1.0 };
                size += 2.0 * sizes[j] * reach.max(1.0) * (1.0 + at.abs());
            } else {
                size += 2.0 * sizes[j] * range.low.abs().max(range.high.abs());
            }
        }
        Proof { bound: f64::NEG_INFINITY.max(sum - margin * size), slopes: kept }
    }
}
