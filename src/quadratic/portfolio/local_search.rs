//! Multistart descent, which looks for better incumbents.

use super::{Findings, Strategy};
use crate::quadratic::Standard;
use crate::quadratic::multistart::Multistart;
use crate::search::Run;

/// Local search pays most early, when a better point saves a restart: for about this much work.
const EARLY_WORK: u64 = 800_000_000;
const EARLY_SHARE: f64 = 1.0 / 6.0;
const LATE_SHARE: f64 = 1.0 / 32.0;
/// By the time that the binary tree leads, local search has had many rounds.
const BINARY_SHARE: f64 = 1.0 / 100.0;

pub(super) struct LocalSearch<'a> {
    multistart: Multistart<'a>,
    run: &'a Run,
}

impl<'a> LocalSearch<'a> {
    pub fn new(program: &'a Standard, run: &'a Run) -> Self {
        Self { multistart: Multistart::begin(program, run), run }
    }
}

impl Strategy for LocalSearch<'_> {
    fn name(&self) -> &'static str {
        "local search"
    }

    fn share(&self, findings: &Findings) -> f64 {
        match findings.total_work {
            _ if findings.is_binary_leading => BINARY_SHARE,
            ..EARLY_WORK if !self.run.is_part() => EARLY_SHARE,
            _ => LATE_SHARE,
        }
    }

    fn advance(&mut self, work: u64) -> u64 {
        self.multistart.search(work);
        work
    }

    /// A point that refutes a level is seldom a local minimum, and would soon be beaten again.
    fn prepare(&mut self, findings: &Findings) {
        if findings.is_restart_due {
            self.multistart.polish();
        }
    }

    fn keep(&self) {
        self.multistart.keep();
    }
}
