//! The reduced-cost test, again at each better incumbent of a matrix that is nearly convex.

use super::{Findings, Strategy};
use crate::quadratic::Standard;
use crate::quadratic::convexity::prove_convex;
use crate::search::Run;

const SHARE: f64 = 1.0;
/// The test takes about this many factorisations.
const FACTORISATIONS: u64 = 4;

pub(super) struct NearConvexity<'a> {
    program: &'a Standard,
    run: &'a Run,
    /// The cutoff at the last test, if that found the matrix nearly convex.
    tested: Option<f64>,
    credit: u64,
}

impl<'a> NearConvexity<'a> {
    /// The first test comes before any round, since it is what solves a convex matrix.
    pub fn new(program: &'a Standard, run: &'a Run) -> Self {
        let mut this = Self { program, run, tested: None, credit: 0 };
        if super::is_free(run) && crate::ablation::is_on(this.name()) {
            this.test();
        }
        this
    }

    fn test(&mut self) {
        let cutoff = self.run.cutoff();
        self.tested =
            (!self.run.is_over() && prove_convex(&self.program.matrix, self.run)).then_some(cutoff);
    }
}

impl Strategy for NearConvexity<'_> {
    fn name(&self) -> &'static str {
        "near convexity"
    }

    fn share(&self, _: &Findings) -> f64 {
        if self.tested.is_some_and(|cutoff| self.run.cutoff() < cutoff) { SHARE } else { 0.0 }
    }

    fn advance(&mut self, work: u64) -> u64 {
        let size = self.program.size() as u64;
        self.credit += work;
        if self.credit >= FACTORISATIONS * size * size * (2 + size / 100) {
            self.credit = 0;
            self.test();
        }
        work
    }
}
