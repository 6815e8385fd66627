//! A dual simplex method for linear programs whose bounds change and whose rows arrive as cuts.
//!
//! A vertex is a choice of as many active rows as there are columns, kept with the inverse of their
//! matrix. Rows that are not active cost nothing but a test, so cuts can come and go freely. Every row
//! has two sides, a cut's second one from the bounds, so any vertex is made dual feasible by choosing sides.

mod pivot;
mod price;
mod primal;
mod proof;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use proof::Proof;

use crate::linalg::{axpy, dot, vectorized};
use crate::model::{Affine, Interval};
use crate::stop::Stop;

/// An infinite side stands this many spans away. If the optimum leans on it, it proves nothing.
const ARTIFICIAL: f64 = 1e7;
/// The inverse is formed afresh after this many pivots, and as many more as it has rows.
const FRESH: usize = 150;
/// Tolerances follow the point, and are taken again after this many searches for a row.
const STALE: usize = 24;
/// A multiplier whose row can move the objective by less than this share of its span is noise.
const NEGLIGIBLE: f64 = 1e-14;
/// One that pivots have brought below this share is no reason to stay at an artificial side.
const FADED: f64 = 1e-11;

/// The slots of a linear program. Some are its columns, and the others sums of those.
#[derive(Debug, Default)]
pub(crate) struct Slots {
    columns: Vec<usize>,
    sums: Vec<usize>,
    /// Each slot as a function of the places in `columns`.
    expansions: Vec<Affine>,
    /// The terms of all sums.
    entries: usize,
}

impl Slots {
    /// Adds a column, or a sum of earlier slots.
    pub fn push(&mut self, sum: Option<&Affine>) {
        let slot = self.expansions.len();
        self.expansions.push(match sum {
            Some(sum) => sum.substituted(&self.expansions),
            None => Affine::slot(self.columns.len()),
        });
        self.entries += sum.map_or(0, |_| self.expansions[slot].terms.len());
        if sum.is_some() { &mut self.sums } else { &mut self.columns }.push(slot);
    }

    pub fn columns(&self) -> usize {
        self.columns.len()
    }
}

/// A function of slots that is not negative. A slot may appear in it more than once.
type Cut = Affine;

#[derive(Clone, Debug)]
enum Row {
    Slot(usize),
    Cut(Arc<Cut>),
}

/// The active rows of a vertex. A program with narrower bounds can start from them.
#[derive(Debug)]
pub(crate) struct Vertex(Vec<(Row, bool)>);

impl Vertex {
    pub fn bytes(&self) -> usize {
        48 * self.0.len()
    }
}

#[derive(Clone)]
struct Active {
    row: Row,
    range: Interval,
    /// How far its value can be expected to move. Tolerances follow it, so that units do not matter.
    span: f64,
    level: f64,
    dual: f64,
}

impl Active {
    fn is_high(&self) -> bool {
        self.level == self.range.high
    }

    fn is_low(&self) -> bool {
        self.level == self.range.low
    }
}

#[derive(Clone)]
pub(crate) struct Simplex<'a> {
    slots: &'a Slots,
    /// The cuts that may become active. The caller adds to them, and may drop any.
    pub cuts: Vec<Arc<Cut>>,
    /// The value of every slot at the vertex.
    pub point: Vec<f64>,
    pub work: u64,
    objective: Affine,
    /// How far the objective can be expected to move.
    reach: f64,
    bounds: Vec<Interval>,
    spans: Vec<f64>,
    active: Vec<Active>,
    /// Row j says how column j answers to the level of each active row.
    inverse: Vec<f64>,
    /// The same for the row that is about to enter.
    answers: Vec<f64>,
    pivots: usize,
    /// How far each slot may miss its range, and the span and the same for the first cuts.
    tolerances: Vec<f64>,
    scales: Vec<(f64, f64)>,
}

impl<'a> Simplex<'a> {
    pub fn new(slots: &'a Slots) -> Self {
        let count = slots.expansions.len();
        Self {
            slots,
            cuts: Vec::new(),
            point: vec![0.0; count],
            work: 0,
            objective: Affine::default(),
            reach: 0.0,
            bounds: vec![Interval::ALL; count],
            spans: vec![1.0; count],
            active: Vec::new(),
            inverse: Vec::new(),
            answers: vec![0.0; slots.columns()],
            pivots: 0,
            tolerances: vec![0.0; count],
            scales: Vec::new(),
        }
    }

    pub fn vertex(&self) -> Vertex {
        Vertex(self.active.iter().map(|active| (active.row.clone(), active.is_high())).collect())
    }

    /// Forgets all cuts, and starts from this vertex, whose own cuts must hold within the bounds.
    pub fn start(&mut self, vertex: Option<&Vertex>, bounds: &[Interval]) {
        self.cuts.clear();
        self.point.iter_mut().zip(bounds).for_each(|(at, range)| *at = range.clamp(0.0));
        self.set_bounds(bounds);
        self.factor(vertex.map_or(&[], |vertex| &vertex.0));
    }

    /// Sets the objective and the bounds. The cuts must hold within them.
    pub fn pose(&mut self, objective: &Affine, bounds: &[Interval]) {
        self.objective = objective.substituted(&self.slots.expansions);
        self.set_bounds(bounds);
        self.refresh();
    }

    fn set_bounds(&mut self, bounds: &[Interval]) {
        self.bounds.copy_from_slice(bounds);
        for &slot in &self.slots.columns {
            let (range, size) = (bounds[slot], bounds[slot].clamp(0.0).abs());
            let span = if range.is_finite() { range.width() } else { 1e3 * (1.0 + size) };
            self.spans[slot] = span.max(1e-12 * size).max(1e-100);
        }
        for &slot in &self.slots.sums {
            self.spans[slot] = self.span(&self.slots.expansions[slot]).max(1e-100);
        }
    }

    /// The span of a function of columns.
    fn span(&self, affine: &Affine) -> f64 {
        affine.terms.iter().map(|&(j, a)| a.abs() * self.spans[self.slots.columns[j]]).sum()
    }

    fn value(&self, row: &Row) -> f64 {
        match row {
            Row::Slot(slot) => self.point[*slot],
            Row::Cut(cut) => cut.value(&self.point),
        }
    }

    /// The row at its lower or its upper side, with no multiplier.
    fn activate(&self, row: Row, is_high: bool) -> Active {
        let (range, span) = match &row {
            Row::Slot(slot) => (self.bounds[*slot], self.spans[*slot]),
            Row::Cut(cut) => {
                let (mut high, mut size, mut span) = (cut.constant, 0.0, 1e-100);
                for &(slot, a) in &cut.terms {
                    let most = -self.bounds[slot].least(-a);
                    (high, size, span) =
                        (high + most, size + most.abs(), span + a.abs() * self.spans[slot]);
                }
                (Interval::new(0.0, (high + 1e-13 * size).max(0.0)), span)
            }
        };
        let end = if is_high { range.high } else { range.low };
        let level = if end.is_finite() { end } else { range.clamp(0.0) };
        Active { row, range, span, level, dual: 0.0 }
    }

    /// Calls `visit` with the place and the coefficient of each column in a row.
    #[inline(always)]
    fn each_entry(slots: &Slots, row: &Row, mut visit: impl FnMut(usize, f64)) {
        match row {
            Row::Slot(slot) => slots.expansions[*slot].terms.iter().for_each(|&(j, a)| visit(j, a)),
            Row::Cut(cut) => {
                for &(slot, weight) in &cut.terms {
                    slots.expansions[slot].terms.iter().for_each(|&(j, a)| visit(j, weight * a));
                }
            }
        }
    }

    /// Computes the multipliers, puts each active row on the side that they ask for, and moves the point there.
    fn refresh(&mut self) {
        if self.pivots > FRESH + self.active.len() {
            self.factor(&self.vertex().0);
        }
        for i in 0..self.active.len() {
            let active = &self.active[i];
            self.active[i] =
                self.activate(active.row.clone(), active.is_high() && !active.is_low());
        }
        self.reach = self.span(&self.objective);
        self.correct_duals(true);
        for active in self.active.iter_mut().filter(|active| active.dual != 0.0) {
            let end = if active.dual > 0.0 { active.range.low } else { active.range.high };
            let far = active.range.clamp(0.0) - (ARTIFICIAL * active.span).copysign(active.dual);
            active.level = if end.is_finite() { end } else { far };
        }
        (0..2).for_each(|_| self.correct_point());
    }

    /// One step of iterative refinement. Multipliers that are zero stay so, unless `is_free`.
    fn correct_duals(&mut self, is_free: bool) {
        let size = self.active.len();
        let mut residual = vec![0.0; size];
        self.objective.scatter(1.0, &mut residual);
        for active in self.active.iter().filter(|active| active.dual != 0.0) {
            Self::each_entry(self.slots, &active.row, |j, a| residual[j] -= active.dual * a);
        }
        self.answers.fill(0.0);
        vectorized!(for (row, &left) in self.inverse.chunks_exact(size).zip(&residual) {
            if left != 0.0 {
                axpy(&mut self.answers, left, row);
            }
        });
        for (active, step) in self.active.iter_mut().zip(&self.answers) {
            let dual = active.dual + step;
            let is_felt = dual.abs() * active.span > NEGLIGIBLE * self.reach || dual.abs() > 1e-9;
            active.dual = if is_felt && (is_free || active.dual != 0.0) { dual } else { 0.0 };
        }
        self.work += (size * (40 + size / 8)) as u64;
    }

    fn correct_point(&mut self) {
        let size = self.active.len();
        self.update_sums();
        let misses: Vec<f64> =
            self.active.iter().map(|active| active.level - self.value(&active.row)).collect();
        vectorized!(for (row, &slot) in self.inverse.chunks_exact(size).zip(&self.slots.columns) {
            self.point[slot] += dot(row, &misses);
        });
        self.update_sums();
        self.work += (size * (30 + size / 6)) as u64;
    }

    fn update_sums(&mut self) {
        for &slot in &self.slots.sums {
            let Affine { terms, constant } = &self.slots.expansions[slot];
            let add =
                |sum: f64, &(j, a): &(usize, f64)| sum + a * self.point[self.slots.columns[j]];
            self.point[slot] = terms.iter().fold(*constant, add);
        }
    }

    /// The objective at the vertex. It proves nothing.
    pub fn level(&self) -> f64 {
        let add = |sum: f64, &(j, a): &(usize, f64)| sum + a * self.point[self.slots.columns[j]];
        self.objective.terms.iter().fold(self.objective.constant, add)
    }

    /// Whether the row is active, at a level within its range.
    fn is_active(&self, row: &Row) -> bool {
        self.active.iter().any(|active| {
            active.range.clamp(active.level) == active.level
                && match (&active.row, row) {
                    (Row::Slot(a), Row::Slot(b)) => a == b,
                    (Row::Cut(a), Row::Cut(b)) => Arc::ptr_eq(a, b),
                    _ => false,
                }
        })
    }

    /// Brings back the rows at an artificial side that the objective no longer leans on, and says whether there were any.
    fn come_back(&mut self) -> bool {
        let mut has_moved = false;
        for active in self.active.iter_mut().filter(|active| !active.is_low() && !active.is_high())
        {
            let home = active.range.clamp(0.0);
            if active.level != home && active.dual.abs() * active.span <= FADED * self.reach {
                (active.level, active.dual, has_moved) = (home, 0.0, true);
            }
        }
        (0..2).filter(|_| has_moved).for_each(|_| self.correct_point());
        has_moved
    }

    /// Pivots until every row holds or the objective passes the cutoff. False if it is proved that no point is left.
    pub fn solve(&mut self, cutoff: f64, stop: &Stop) -> bool {
        let (mut left, mut failures) = (100 + 10 * self.active.len() + 2 * self.cuts.len(), 0);
        let (mut age, mut returns) = (usize::MAX, 3);
        while left > 0 && failures < 3 && !stop.is_set() && self.level() <= cutoff {
            if age >= STALE {
                self.measure();
                age = 0;
            }
            let mut rows = self.violated();
            // Back from far out, the point may have drifted off its own rows. One of those must not enter a second time.
            if age == 0 && rows.iter().any(|(_, row, _)| self.is_active(row)) {
                (0..2).for_each(|_| self.correct_point());
                rows = self.violated();
                rows.retain(|(_, row, _)| !self.is_active(row));
            }
            if rows.is_empty() && age == 0 {
                if returns == 0 || !self.come_back() {
                    break;
                }
                returns -= 1;
            }
            age = if rows.is_empty() { STALE } else { age + 1 };
            let enough = rows.last().map_or(0.0, |row| 0.3 * row.0);
            while let Some((_, row, is_high)) = rows.pop() {
                left = left.saturating_sub(1);
                let entering = self.activate(row, is_high);
                let miss = entering.level - self.value(&entering.row);
                if (miss < 0.0) != is_high
                    || miss.abs() < enough * entering.span
                    || self.enter(&entering, miss)
                {
                    continue;
                }
                if self.proves_empty(&entering, miss) {
                    return false;
                }
                // Rounding has made the row look impossible.
                failures += 1;
                if let Row::Cut(cut) = &entering.row {
                    self.cuts.retain(|other| !Arc::ptr_eq(cut, other));
                }
                (self.pivots, age) = (usize::MAX / 2, STALE);
                break;
            }
            if self.pivots > FRESH + self.active.len() {
                self.refresh();
                age = STALE;
            }
        }
        true
    }

    /// How much the objective leans on each column, for each unit of it.
    pub fn weights(&self) -> Vec<f64> {
        let (mut weights, columns) = (vec![0.0; self.point.len()], &self.slots.columns);
        self.objective.terms.iter().for_each(|&(j, a)| weights[columns[j]] = a.abs());
        for Active { row, dual, .. } in self.active.iter().filter(|active| active.dual != 0.0) {
            Self::each_entry(self.slots, row, |j, a| weights[columns[j]] += (dual * a).abs());
        }
        weights
    }

    /// Drops the cuts that the point meets with room to spare.
    pub fn purge(&mut self) {
        let (point, spans) = (&self.point, &self.spans);
        self.cuts.retain(|cut| {
            let span: f64 = cut.terms.iter().map(|&(slot, a)| a.abs() * spans[slot]).sum();
            cut.value(point) < 1e-6 * span
        });
    }
}
