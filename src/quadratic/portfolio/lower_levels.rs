//! Face searches at levels below the cutoff. They end far sooner, and give a stopped run its bound.

use super::{Findings, Strategy};
use crate::quadratic::Standard;
use crate::quadratic::faces::{Faces, LevelSearch};
use crate::search::Run;

/// Solves that need less work than this are not worth a bound for stopping early.
const FROM_WORK: u64 = 10_000_000;
const SHARE: f64 = 1.0 / 16.0;
/// Each level closes this share of the gap. The work grows steeply with the level.
const STEP: f64 = 0.3;
/// What it costs to begin a level, however small its tree.
const LEVEL_WORK: i64 = 10_000;
/// After a node limit it gets this much more work for each entry of the matrix, enough for a few levels.
const LAST_WORK_PER_ENTRY: u64 = 30;

pub(super) struct LowerLevels<'a> {
    program: &'a Standard,
    run: &'a Run,
    search: Option<LevelSearch<'a, Faces>>,
    /// The work that it has not yet used, or has overdrawn.
    credit: i64,
}

impl<'a> LowerLevels<'a> {
    pub fn new(program: &'a Standard, run: &'a Run) -> Self {
        Self { program, run, search: None, credit: 0 }
    }
}

impl Strategy for LowerLevels<'_> {
    fn name(&self) -> &'static str {
        "lower levels"
    }

    fn share(&self, findings: &Findings) -> f64 {
        let is_idle = self.run.is_part() || findings.is_binary_leading;
        if is_idle || findings.total_work <= FROM_WORK { 0.0 } else { SHARE }
    }

    fn advance(&mut self, work: u64) -> u64 {
        let (run, mut done) = (self.run, 0);
        let is_proved = |level: f64| level - run.goal.margin <= run.bound();
        self.credit += work as i64;
        while self.credit > 0 && !run.is_over() {
            self.search.take_if(|search| {
                search.tree.is_finished()
                    || search.level.is_refuted()
                    || is_proved(search.level.value)
            });
            let level = run.bound() + STEP * (run.cutoff() - run.bound());
            if is_proved(level) {
                break;
            }
            let search =
                self.search.get_or_insert_with(|| LevelSearch::aside(self.program, run, level));
            let spent = search.advance(self.credit as u64);
            (self.credit, done) = (self.credit - LEVEL_WORK - spent as i64, done + spent);
        }
        done
    }

    fn finish(&mut self) {
        self.advance(FROM_WORK + LAST_WORK_PER_ENTRY * self.program.matrix.entries().len() as u64);
    }
}
