//! The work that goes on beside a face search: local search, the optimised split at the root, and
//! searches at lower levels that give a stopped run its bound.

use super::attempt::Attempt;
use super::balance;
use crate::Branching;
use crate::ablation::is_on;
use crate::local::Multistart;
use crate::model::Standard;
use crate::relax::Split;
use crate::search::Run;
use crate::subdivide::Faces;

/// Solves that need less work than this are not worth a bound for stopping early.
pub(super) const LADDER_FROM: u64 = 10_000_000;

/// About the most work that goes on beside one spell. A checkpoint has to wait for it.
const LONGEST_JOB: f64 = 2e9;

pub(super) struct Beside<'a> {
    program: &'a Standard,
    run: &'a Run,
    pub multistart: Multistart<'a>,
    split: Option<Split<'a>>,
    /// As `balance::favour`.
    pub favour: f64,
    /// What the split's own progress has made of that, and the work that it has not yet used.
    split_merit: f64,
    split_credit: u64,
    /// The split's steps and remaining gap when its progress was last judged.
    split_mark: (u64, f64),
    split_steps: u64,
    /// Whether the split has stopped closing the gap.
    pub has_stalled: bool,
    rung: Option<Attempt<'a, Faces>>,
    ladder_credit: i64,
    total: u64,
}

impl<'a> Beside<'a> {
    pub fn new(program: &'a Standard, run: &'a Run, multistart: Multistart<'a>) -> Self {
        let (split_credit, split_mark, split_steps, ladder_credit, total) =
            (0, (0, f64::INFINITY), 0, 0, 0);
        Self {
            program,
            run,
            multistart,
            split: None,
            favour: balance::favour(run, 0.0),
            split_merit: 1.0,
            split_credit,
            split_mark,
            split_steps,
            has_stalled: false,
            rung: None,
            ladder_credit,
            total,
        }
    }

    /// Spells are as long as they may be, since each thread forms its faces anew in every one.
    pub fn longest_spell(&self) -> u64 {
        (LONGEST_JOB / (0.25 + self.split_share())) as u64
    }

    /// The split's work for each unit of the face search's.
    fn split_share(&self) -> f64 {
        if self.run.settings.branching != Branching::Auto || !is_on("split") {
            return 0.0;
        }
        (self.favour.clamp(0.125, 4.0) * self.split_merit).clamp(1.0 / 32.0, 16.0)
    }

    pub fn work(&mut self, spell: u64) {
        // Parts of a search differ in their seeds, but would all repeat the same work on bounds.
        if self.run.is_part() {
            self.multistart.search(spell / 16);
            return;
        }
        self.total += spell;
        // Local search pays early, when a better point saves a restart.
        self.multistart.search(if self.total < 800_000_000 { spell / 5 } else { spell / 16 });
        self.improve_split(spell);
        if self.total > LADDER_FROM {
            self.climb(spell / 8);
        }
    }

    fn improve_split(&mut self, spell: u64) {
        let cost = Split::step_cost(self.program.size());
        self.split_credit += (self.split_share() * spell as f64) as u64;
        // Its first steps prove little, so it starts only when it can afford several.
        if self.split.is_none() && self.split_credit >= 8 * cost && !self.run.is_over() {
            self.split = Split::new(&self.program.matrix, self.run);
        }
        let Some(split) = &mut self.split else { return };
        while self.split_credit >= cost && !self.run.is_over() && split.step().is_some() {
            self.split_credit -= cost;
            self.split_steps += 1;
            if self.split_steps >= 20.max(2 * self.split_mark.0) {
                let gap = self.run.cutoff() - split.bound;
                let factor = if gap < 0.4 * self.split_mark.1 {
                    2.0
                } else if gap < 0.7 * self.split_mark.1 {
                    1.0
                } else {
                    0.25
                };
                self.has_stalled = self.split_steps >= if factor < 1.0 { 160 } else { 1280 };
                self.split_merit = (self.split_merit * factor).clamp(1.0 / 128.0, 128.0);
                self.split_mark = (self.split_steps, gap);
            }
        }
    }

    /// Proves levels between the bound and the cutoff, each a step above the last.
    pub fn climb(&mut self, work: u64) {
        let run = self.run;
        self.ladder_credit += work as i64;
        while self.ladder_credit > 0 && !run.is_over() {
            self.rung.take_if(|rung| {
                rung.tree.is_finished()
                    || rung.level.is_refuted()
                    || rung.level.value - run.goal.margin <= run.bound()
            });
            let level = run.bound() + 0.3 * (run.cutoff() - run.bound());
            if level - run.goal.margin <= run.bound() {
                return;
            }
            let rung = self.rung.get_or_insert_with(|| Attempt::aside(self.program, run, level));
            self.ladder_credit -= 10_000 + rung.advance(self.ladder_credit as u64) as i64;
        }
    }
}
