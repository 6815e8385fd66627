//! The plain face search at the cutoff. Its time grows steeply with the depth of its tree, and the split's does not.

use super::{Findings, Leader, Strategy};
use crate::error::Result;
use crate::quadratic::Standard;
use crate::quadratic::faces::{Faces, LevelSearch};
use crate::quadratic::gauge::LARGE_SUPPORT;
use crate::search::{Checkpoint, Kind, Run};

/// Rounds start short, so that the other strategies get their turn early.
const FIRST_ROUND: u64 = 300_000;
/// A part comes from a search that is under way, and would spend short rounds forming its faces again.
const FIRST_ROUND_OF_PART: u64 = 300_000_000;
/// About the most work that goes on beside one round. A checkpoint has to wait for it.
const MOST_SIDE_WORK: f64 = 2e9;
/// At this mean depth the face search and the split take about equally long.
const EVEN_DEPTH: f64 = 8.0;
/// Each further level of depth multiplies the face search's time by about this.
const GROWTH: f64 = 4.0;
/// The estimate is rough, so neither gets more than this many times the other's work.
const MOST_ADVANTAGE: f64 = 40.0;

pub(super) struct PlainFaces<'a> {
    run: &'a Run,
    /// A part of the binary tree has none.
    search: Option<LevelSearch<'a, Faces>>,
    round: u64,
    /// The work that it did in that round.
    done: Option<u64>,
}

impl<'a> PlainFaces<'a> {
    pub fn new(program: &'a Standard, run: &'a Run) -> Result<Self> {
        let is_other_part = run.is_part() && run.resumed_basis(Kind::BinaryFaces).is_some();
        let search = LevelSearch::resumed(program, run)?
            .or_else(|| (!is_other_part).then(|| LevelSearch::new(program, run)));
        let round = if run.is_part() { FIRST_ROUND_OF_PART } else { FIRST_ROUND };
        Ok(Self { run, search, round, done: None })
    }
}

impl Strategy for PlainFaces<'_> {
    fn name(&self) -> &'static str {
        "faces"
    }

    fn share(&self, findings: &Findings) -> f64 {
        1.0 / findings.split_advantage.max(1.0)
    }

    fn advance(&mut self, work: u64) -> u64 {
        let done = self.search.as_mut().map_or(0, |search| search.advance(work));
        self.done.get_or_insert(done);
        done
    }

    fn report(&self, findings: &mut Findings) {
        let Some(search) = &self.search else { return };
        findings.is_restart_due |= search.is_due_to_restart();
        findings.split_advantage =
            match self.run.point().is_some_and(|point| support(&point) > LARGE_SUPPORT) {
                true => MOST_ADVANTAGE,
                // A tree that has just started again says nothing yet.
                false if search.level.mean_depth() == 0.0 && findings.total_work > 0 => {
                    findings.split_advantage
                }
                false => GROWTH.powf(search.level.mean_depth() - EVEN_DEPTH).min(MOST_ADVANTAGE),
            };
    }

    fn prepare(&mut self, _: &Findings) {
        self.search.iter_mut().for_each(LevelSearch::renew);
    }

    fn as_leader(&mut self) -> Option<&mut dyn Leader> {
        if self.search.is_some() { Some(self) } else { None }
    }
}

impl Leader for PlainFaces<'_> {
    /// Rounds grow by half, as far as they may, since each thread forms its faces anew in every one.
    fn next_round(&mut self, findings: &Findings) -> Option<u64> {
        if let Some(done) = self.done.take() {
            let longest = (MOST_SIDE_WORK / findings.side_share.max(0.25)) as u64;
            self.round = (self.round + done.min(4 * self.round) / 2).min(longest);
        }
        self.search.as_ref()?.pause().then_some(self.round)
    }
}

fn support(point: &[f64]) -> usize {
    point.iter().filter(|&&weight| weight > 0.0).count()
}

impl Checkpoint {
    /// Whether [dividing](Self::divide) it is the fastest way on. It is not while there is no tree yet, or while
    /// the bound at the root, which parts do not work on, promises more than the tree.
    pub fn is_worth_dividing(&self) -> bool {
        let awaits_split = self.automatic_search().is_some_and(|(kind, depth, point)| {
            // A young tree understates its depth, which comes to about half the support.
            let expected = f64::from(depth).max(support(point) as f64 / 2.0);
            kind == Kind::Faces && expected > EVEN_DEPTH
        });
        self.open() > 1 && !awaits_split
    }
}
