//! The passes over a matrix that is sparse or falls into blocks.

use super::{Findings, Strategy};
use crate::model::Interval;
use crate::quadratic::Standard;
use crate::quadratic::sparse::{Passes, Structure};
use crate::search::Run;

/// Its share follows the depth of the face search within this range.
const SHARE: Interval = Interval::new(1.0 / 2.0, 32.0);
const MEMO: &str = "components";

pub(super) struct Components<'a> {
    run: &'a Run,
    passes: Option<Passes<'a>>,
    credit: i64,
}

impl<'a> Components<'a> {
    /// The first pass comes before any round, since one dense node can cost more than all of it.
    pub fn new(program: &'a Standard, run: &'a Run, structure: Option<Structure>) -> Self {
        let mut this = Self { run, passes: None, credit: 0 };
        if !run.is_over() && crate::ablation::is_on(this.name()) {
            this.passes = structure
                .map(|found| Passes::new(found, run, true, |point| program.matrix.form(point)));
            // A later pass has to earn its work, in this run or in those before it.
            match run.recall(MEMO) {
                Some(credit) => this.credit = credit,
                None => this.passes.iter_mut().for_each(|passes| _ = passes.advance()),
            }
        }
        this
    }

    fn is_active(&self) -> bool {
        self.passes.as_ref().is_some_and(|passes| !passes.is_done)
    }
}

impl Strategy for Components<'_> {
    fn name(&self) -> &'static str {
        "components"
    }

    fn share(&self, findings: &Findings) -> f64 {
        if self.is_active() { SHARE.clamp(findings.split_advantage) } else { 0.0 }
    }

    fn advance(&mut self, work: u64) -> u64 {
        self.credit += work as i64;
        if let Some(passes) =
            self.passes.as_mut().filter(|passes| self.credit >= passes.work as i64 / 2)
        {
            let spent = passes.advance() as i64;
            // The next run takes up a pass that a stop has cut short, and need not earn it again.
            self.credit -= if self.run.is_stopped() { 0 } else { spent };
        }
        work
    }

    fn report(&self, findings: &mut Findings) {
        findings.is_split_outdone |= self.is_active();
    }

    fn keep(&self) {
        if let Some(passes) = &self.passes {
            self.run.note(MEMO, || self.credit);
            passes.keep();
        }
    }
}
