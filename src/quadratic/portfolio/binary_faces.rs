//! The face search with a split at every node. It takes the lead where the plain tree is deep and the split stalls at the root.

use super::{Findings, Leader, Strategy};
use crate::error::Result;
use crate::quadratic::Standard;
use crate::quadratic::faces::{BinaryFace, LevelSearch};
use crate::quadratic::split::RootSplit;
use crate::search::Run;

/// A round gives each thread this many steps of the split, doubling up to the next. A node takes dozens.
const FIRST_STEPS: u64 = 400;
const MOST_STEPS: u64 = 3200;
/// Each thread's split and warm starts take about this many copies of the matrix.
const COPIES: usize = 40;

pub(super) struct BinaryFaces<'a> {
    program: &'a Standard,
    run: &'a Run,
    search: Option<LevelSearch<'a, BinaryFace>>,
    steps: u64,
}

impl<'a> BinaryFaces<'a> {
    pub fn new(program: &'a Standard, run: &'a Run) -> Result<Self> {
        Ok(Self { program, run, search: LevelSearch::resumed(program, run)?, steps: FIRST_STEPS })
    }
}

impl Strategy for BinaryFaces<'_> {
    fn name(&self) -> &'static str {
        "binary faces"
    }

    fn share(&self, _: &Findings) -> f64 {
        0.0
    }

    fn advance(&mut self, work: u64) -> u64 {
        self.search.as_mut().map_or(0, |search| search.advance(work))
    }

    fn report(&self, findings: &mut Findings) {
        findings.is_binary_leading = self.search.is_some();
        findings.is_restart_due |= self.search.as_ref().is_some_and(LevelSearch::is_due_to_restart);
    }

    fn prepare(&mut self, findings: &Findings) {
        // A certificate would need a matrix for each node.
        let run = self.run;
        let is_wanted =
            findings.has_split_stalled && findings.split_advantage >= 1.0 && !run.is_certified();
        match &mut self.search {
            Some(search) => search.renew(),
            None if is_wanted
                && !run.is_over()
                && run.has_room(run.threads * COPIES * self.program.matrix.bytes()) =>
            {
                self.search = Some(LevelSearch::new(self.program, run));
            }
            None => {}
        }
    }

    fn as_leader(&mut self) -> Option<&mut dyn Leader> {
        if self.search.is_some() { Some(self) } else { None }
    }
}

impl Leader for BinaryFaces<'_> {
    fn next_round(&mut self, _: &Findings) -> Option<u64> {
        let work = self.steps * self.run.threads as u64 * RootSplit::step_cost(self.program.size());
        self.steps = (2 * self.steps).min(MOST_STEPS);
        self.search.as_ref()?.pause().then_some(work)
    }
}
