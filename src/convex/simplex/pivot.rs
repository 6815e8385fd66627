//! The inverse of the active rows, and the exchange of one row for another.

use super::{Active, Row, Simplex};
use crate::linalg::{axpy, vectorized};

/// No pivot is smaller than this share of the largest entry in its row, each measured over its span.
const PIVOT: f64 = 1e-10;
/// The ratio test may leave a multiplier this far on the wrong side, as a share of the objective's span.
const SLACK: f64 = 1e-14;
/// A difference below this share of its terms is rounding. Zeroing it keeps the inverse sparse.
const CANCELLED: f64 = 1e-14;

impl Simplex<'_> {
    /// Forms the inverse for these rows. Columns stand in for those that are missing or dependent.
    pub(super) fn factor(&mut self, rows: &[(Row, bool)]) {
        let (slots, size) = (self.slots, self.slots.columns());
        self.inverse.clear();
        self.inverse.resize(size * size, 0.0);
        (0..size).for_each(|j| self.inverse[j * size + j] = 1.0);
        self.active =
            slots.columns.iter().map(|&slot| self.activate(Row::Slot(slot), false)).collect();
        let (mut is_taken, mut others) = (vec![false; size], Vec::new());
        for (row, is_high) in rows {
            let active = self.activate(row.clone(), *is_high);
            let place = match row {
                Row::Slot(slot) => slots.columns.binary_search(slot).ok(),
                Row::Cut(cut) => {
                    if !self.cuts.iter().any(|other| std::sync::Arc::ptr_eq(cut, other)) {
                        self.cuts.push(cut.clone());
                    }
                    None
                }
            };
            match place {
                Some(j) => (self.active[j], is_taken[j]) = (active, true),
                None => others.push(active),
            }
        }
        for entering in others {
            self.answer(&entering.row);
            let effect = |i: usize| self.answers[i].abs() * self.active[i].span;
            let free = (0..size).filter(|&i| !is_taken[i] && self.answers[i] != 0.0);
            if let Some(place) = free.max_by(|&a, &b| effect(a).total_cmp(&effect(b)))
                && effect(place) > 1e-3 * PIVOT * entering.span
            {
                self.exchange(place, 0.0);
                (self.active[place], is_taken[place]) = (entering, true);
            }
        }
        self.pivots = 0;
        self.work += (size * (60 + size / 8)) as u64;
    }

    /// Sets how a row answers to the level of each active one.
    pub(super) fn answer(&mut self, row: &Row) {
        let (size, mut entries) = (self.active.len(), 0);
        let (answers, inverse, slots) = (&mut self.answers[..], &self.inverse, self.slots);
        answers.fill(0.0);
        vectorized!(Self::each_entry(
            slots,
            row,
            #[inline(always)]
            |j, a| {
                axpy(answers, a, &inverse[j * size..][..size]);
                entries += 1;
            }
        ));
        self.work += (entries * (5 + size / 6)) as u64;
    }

    /// Puts the row of `answers` in this place of the inverse, and raises that place's old row by `step`.
    fn exchange(&mut self, place: usize, step: f64) {
        let (size, pivot, mut touched) = (self.active.len(), self.answers[place], 0);
        let (answers, point, columns) = (&self.answers[..], &mut self.point, &self.slots.columns);
        let filled: Vec<usize> = match size > 100 {
            true => (0..size).filter(|&i| answers[i] != 0.0).collect(),
            false => Vec::new(),
        };
        let is_sparse = size > 100 && 6 * filled.len() < size;
        let less = |entry: f64, part: f64| {
            if (entry - part).abs() > CANCELLED * part.abs() { entry - part } else { 0.0 }
        };
        vectorized!(for (row, &slot) in self.inverse.chunks_exact_mut(size).zip(columns) {
            if row[place] != 0.0 {
                point[slot] += step * row[place];
                let factor = row[place] / pivot;
                if is_sparse {
                    filled.iter().for_each(|&i| row[i] = less(row[i], factor * answers[i]));
                } else {
                    for (entry, answer) in row.iter_mut().zip(answers) {
                        *entry = less(*entry, factor * answer);
                    }
                }
                row[place] = factor;
                touched += 1;
            }
        });
        self.pivots += 1;
        let length = if is_sparse { 2 * filled.len() } else { size / 3 };
        self.work += (100 + size * (3 + size / 200) + touched * (5 + length)) as u64;
    }

    /// Gives this place to the row of `answers`, with this multiplier.
    pub(super) fn swap_in(&mut self, place: usize, entering: Active, dual: f64, step: f64) {
        if dual != 0.0 {
            self.active
                .iter_mut()
                .zip(&self.answers)
                .for_each(|(active, answer)| active.dual -= dual * answer);
        }
        self.exchange(place, step);
        self.active[place] = Active { dual, ..entering };
    }

    /// Moves the candidates that would give way first to their other sides, as long as that does not make up
    /// for the miss. Returns what is left of it. At least one candidate stays.
    fn flip(&mut self, candidates: &mut Vec<(usize, f64, f64)>, mut miss: f64) -> f64 {
        let size = self.active.len();
        while candidates.len() > 1 && crate::ablation::is_on("flips") {
            let ratio = |k: &usize| candidates[*k].1 / candidates[*k].2;
            let first =
                (0..candidates.len()).min_by(|a, b| ratio(a).total_cmp(&ratio(b))).unwrap_or(0);
            let (place, _, answer) = candidates[first];
            let Active { row, range, level, .. } = &mut self.active[place];
            if matches!(row, Row::Cut(_)) || answer * range.width() >= 0.999 * miss.abs() {
                break;
            }
            let end = if miss * self.answers[place] > 0.0 { range.high } else { range.low };
            let step = end - std::mem::replace(level, end);
            for (row, &slot) in self.inverse.chunks_exact(size).zip(&self.slots.columns) {
                self.point[slot] += step * row[place];
            }
            miss -= step * self.answers[place];
            candidates.swap_remove(first);
            self.work += 2 * (size + candidates.len()) as u64;
        }
        miss
    }

    /// Makes a row active whose value must rise by `miss`. False if no active row can give way.
    pub(super) fn enter(&mut self, entering: &Active, miss: f64) -> bool {
        self.answer(&entering.row);
        let (way, mut largest) = (miss.signum(), 0.0f64);
        // Each has its place, its multiplier on the side that it stands on, and the size of its answer.
        let mut candidates: Vec<(usize, f64, f64)> = Vec::new();
        for (i, (active, &answer)) in self.active.iter().zip(&self.answers).enumerate() {
            if answer != 0.0 {
                let rises = way * answer > 0.0;
                largest = largest.max(answer.abs() * active.span.min(1.0 + active.level.abs()));
                if !(if rises { active.is_high() } else { active.is_low() }) {
                    let dual = if rises { active.dual } else { -active.dual };
                    candidates.push((i, dual.max(0.0), answer.abs()));
                }
            }
        }
        let effect = |&(i, _, answer): &(usize, f64, f64)| answer * self.active[i].span;
        candidates.retain(|candidate| effect(candidate) > PIVOT * largest.min(miss.abs() * 1e4));
        let miss = self.flip(&mut candidates, miss);
        let effect = |&(i, _, answer): &(usize, f64, f64)| answer * self.active[i].span;
        let slack = |i: usize| match self.active[i].range.is_finite() {
            true => (SLACK * self.reach / self.active[i].span).min(1e-10),
            false => 0.0,
        };
        let ratios = candidates.iter().map(|&(i, dual, answer)| (dual + slack(i)) / answer);
        let limit = ratios.fold(f64::INFINITY, f64::min);
        let within = candidates.iter().filter(|(_, dual, answer)| dual / answer <= limit);
        let Some(&(place, dual, answer)) = within.max_by(|a, b| effect(a).total_cmp(&effect(b)))
        else {
            return false;
        };
        self.swap_in(place, entering.clone(), way * dual / answer, miss / self.answers[place]);
        self.update_sums();
        self.work += (6 * self.active.len() + 2 * self.slots.entries) as u64;
        true
    }
}
