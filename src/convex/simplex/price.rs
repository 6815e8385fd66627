//! The choice of the rows that enter.

use super::{Row, Simplex};
use crate::model::Affine;

/// A row holds if it is missed by less than this share of its terms and of its span.
const FEASIBLE: f64 = 2e-12;

impl Simplex<'_> {
    /// Takes the tolerances and the spans of all rows.
    pub(super) fn measure(&mut self) {
        let columns = &self.slots.columns;
        for &slot in columns {
            self.tolerances[slot] = FEASIBLE * (self.point[slot].abs() + self.spans[slot].min(1.0));
        }
        for &slot in &self.slots.sums {
            let Affine { terms, constant } = &self.slots.expansions[slot];
            let sum: f64 = terms.iter().map(|&(j, a)| a.abs() * self.tolerances[columns[j]]).sum();
            self.tolerances[slot] = 0.01 * FEASIBLE * constant.abs() + sum;
        }
        let (spans, tolerances) = (&self.spans, &self.tolerances);
        self.scales.clear();
        self.scales.extend(self.cuts.iter().map(|cut| {
            let add = |(span, tolerance): (f64, f64), &(slot, a): &(usize, f64)| {
                (span + a.abs() * spans[slot], tolerance + a.abs() * tolerances[slot])
            };
            cut.terms.iter().fold((1e-100, 0.0), add)
        }));
        self.work += (3 * columns.len() + 2 * self.slots.entries + 8 * self.cuts.len()) as u64;
    }

    /// The rows that the point misses by the largest share of their spans, the worst last, each with
    /// that share and whether it is above its range.
    pub(super) fn violated(&mut self) -> Vec<(f64, Row, bool)> {
        let (count, mut found) = (self.bounds.len(), Vec::with_capacity(64));
        for (slot, (range, &at)) in self.bounds.iter().zip(&self.point).enumerate() {
            let miss = (range.low - at).max(at - range.high);
            if miss > self.tolerances[slot] {
                found.push((miss / self.spans[slot], slot));
            }
        }
        for (place, (cut, &(span, tolerance))) in self.cuts.iter().zip(&self.scales).enumerate() {
            let miss = -cut.value(&self.point);
            if miss > tolerance {
                found.push((miss / span, count + place));
            }
        }
        self.work += (50 + 2 * count + 7 * self.cuts.len() + 10 * found.len()) as u64;
        let kept = 4 + self.active.len() / 20;
        if found.len() > kept {
            found.select_nth_unstable_by(kept, |a, b| b.0.total_cmp(&a.0));
            found.truncate(kept);
        }
        found.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let row = |(share, place): (f64, usize)| match place.checked_sub(count) {
            Some(cut) => (share, Row::Cut(self.cuts[cut].clone()), false),
            None => (share, Row::Slot(place), self.point[place] > self.bounds[place].high),
        };
        found.into_iter().map(row).collect()
    }
}
