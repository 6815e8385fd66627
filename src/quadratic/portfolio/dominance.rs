//! Takes dominated and duplicate indices out of the face searches, once those have cost more than the test does.

use super::{Findings, Strategy};
use crate::quadratic::Standard;
use crate::quadratic::proofs::Removals;
use crate::search::Run;

const SHARE: f64 = 1.0 / 16.0;
/// The test's work for each entry of the matrix. Most pairs are told apart within a few entries.
const WORK_PER_ENTRY: u64 = 10;
/// It gives up after reading this many times the matrix.
const MOST_READINGS: usize = 40;
const MEMO: &str = "dominance";

pub(super) struct Dominance<'a> {
    program: &'a Standard,
    run: &'a Run,
    /// The work that it waits for.
    wanted: u64,
}

impl<'a> Dominance<'a> {
    pub fn new(program: &'a Standard, run: &'a Run) -> Self {
        let price = WORK_PER_ENTRY * program.matrix.entries().len() as u64;
        let wanted = run.recall(MEMO).map_or(price, |left: u64| left.max(1));
        Self { program, run, wanted: if super::is_free(run) { wanted } else { 0 } }
    }
}

/// If Qii ≤ Qjj and row i is nowhere above row j, moving j's weight to i never raises the objective.
/// Only the indices that are left count, so each removal keeps an optimum of the matrix before it.
pub(crate) fn dominated(program: &Standard, is_stopped: impl Fn() -> bool) -> Removals {
    let (matrix, size) = (&program.matrix, program.size());
    let (mut removals, mut readings) = (Removals::none(size), MOST_READINGS * size * size);
    let diagonal: Vec<f64> = matrix.diagonal().collect();
    for j in (0..size).take_while(|_| !is_stopped()) {
        let (row, is_removed) = (matrix.row(j), &removals.is_removed);
        let mut rivals = (0..size)
            .filter(|&i| i != j && diagonal[i] <= row[i].min(diagonal[j]) && !is_removed[i]);
        let rival = rivals.find(|&i| {
            let mut entries =
                matrix.row(i).iter().zip(row).enumerate().take_while(|_| readings > 0);
            let above =
                entries.position(|(k, (own, other))| own > other && k != j && !is_removed[k]);
            let was_read = readings > 0;
            readings = readings.saturating_sub(above.unwrap_or(size));
            was_read && above.is_none()
        });
        rival.into_iter().for_each(|rival| removals.remove(j, rival));
    }
    removals
}

impl Strategy for Dominance<'_> {
    fn name(&self) -> &'static str {
        "dominance"
    }

    fn share(&self, _: &Findings) -> f64 {
        if self.wanted > 0 { SHARE } else { 0.0 }
    }

    fn advance(&mut self, work: u64) -> u64 {
        self.wanted = self.wanted.saturating_sub(work);
        if self.wanted == 0 {
            _ = self.program.dominated.set(dominated(self.program, || self.run.is_over()));
        }
        work
    }

    fn keep(&self) {
        self.run.note(MEMO, || self.wanted);
    }
}
