//! Primal steps, which suit a vertex that is feasible and has only got another objective.

use super::{Active, Row, Simplex};
use crate::model::{Affine, Interval};

/// A row that moves by less than this share of its span, while the leaving one crosses its own, blocks nothing.
const STILL: f64 = 1e-9;

impl Simplex<'_> {
    /// Walks towards the optimum for another objective. `pose` and `solve` then take care of what is left.
    pub fn aim(&mut self, objective: &Affine) {
        self.objective = objective.substituted(&self.slots.expansions);
        self.reach = self.span(&self.objective);
        self.active.iter_mut().for_each(|active| active.dual = 0.0);
        self.correct_duals(true);
        self.measure();
        let mut direction = vec![0.0; self.point.len()];
        for _ in 0..20 + self.active.len() {
            let gain = |active: &Active| match if active.dual > 0.0 {
                active.is_low()
            } else {
                active.is_high()
            } {
                true => 0.0,
                false => active.dual.abs() * active.span,
            };
            let best = self.active.iter().map(gain).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
            if !best.is_some_and(|(place, gain)| {
                gain > 1e-9 * self.reach && self.release(place, &mut direction)
            }) {
                break;
            }
        }
    }

    /// Moves an active row off its side until some row stops it. False if none does.
    fn release(&mut self, place: usize, direction: &mut [f64]) -> bool {
        let (slots, size, Active { range, span, level, dual, .. }) =
            (self.slots, self.active.len(), self.active[place].clone());
        let way = -dual.signum();
        for (row, &slot) in self.inverse.chunks_exact(size).zip(&slots.columns) {
            direction[slot] = way * row[place];
        }
        for &slot in &slots.sums {
            direction[slot] = slots.expansions[slot]
                .terms
                .iter()
                .map(|&(j, a)| a * direction[slots.columns[j]])
                .sum();
        }
        let end = if way > 0.0 { range.high } else { range.low };
        // Each has the step that reaches its side, its rate as a share of its span, its place and its side.
        let (mut blocks, mut limit) = (Vec::with_capacity(32), (end - level).abs());
        let mut consider =
            |row: usize, range: Interval, at: f64, rate: f64, (own, tolerance): (f64, f64)| {
                let room = (if rate > 0.0 { range.high - at } else { at - range.low }).max(0.0);
                if room <= limit * rate.abs() && rate.abs() * span > STILL * own {
                    limit = limit.min((room + 0.5 * tolerance) / rate.abs());
                    blocks.push((room / rate.abs(), rate.abs() / own, row, rate > 0.0));
                }
            };
        for (slot, &rate) in direction.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            consider(
                slot,
                self.bounds[slot],
                self.point[slot],
                rate,
                (self.spans[slot], self.tolerances[slot]),
            );
        }
        for (k, (cut, &scale)) in self.cuts.iter().zip(&self.scales).enumerate() {
            let rate: f64 = cut.terms.iter().map(|&(slot, a)| a * direction[slot]).sum();
            if rate < 0.0 {
                consider(
                    direction.len() + k,
                    Interval::NON_NEGATIVE,
                    cut.value(&self.point),
                    rate,
                    scale,
                );
            }
        }
        self.work += (100 + 10 * size + 2 * slots.entries + 10 * self.cuts.len()) as u64;
        if !limit.is_finite() {
            return false;
        }
        let blocks =
            blocks.into_iter().filter(|block| block.0 <= limit && limit < (end - level).abs());
        let step = match blocks.max_by(|a, b| a.1.total_cmp(&b.1)) {
            None => {
                self.active[place].level = end;
                (end - level).abs()
            }
            Some((step, _, row, is_high)) => {
                let row = row
                    .checked_sub(direction.len())
                    .map_or(Row::Slot(row), |k| Row::Cut(self.cuts[k].clone()));
                self.answer(&row);
                if self.answers[place] == 0.0 {
                    return false;
                }
                self.swap_in(place, self.activate(row, is_high), dual / self.answers[place], 0.0);
                step
            }
        };
        self.point.iter_mut().zip(direction).for_each(|(at, rate)| *at += step * *rate);
        true
    }
}
