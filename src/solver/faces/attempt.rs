//! A face search at one level.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::Result;
use crate::model::Standard;
use crate::search::{Kind, Node, Open, Pace, Run, Stack, Tree};
use crate::subdivide::{FaceDive, Faces, Half, Halving, Level};

/// The nodes of a search that proves a level.
pub(super) trait Proof: Node + Sized {
    const KIND: Kind;

    fn root(program: &Standard) -> Self;

    fn explore(tree: &mut Tree<'_, Self>, level: &Level<'_>, pace: Pace) -> u64;
}

impl Proof for Faces {
    const KIND: Kind = Kind::Faces;

    fn root(_: &Standard) -> Self {
        Self::default()
    }

    fn explore(tree: &mut Tree<'_, Self>, level: &Level<'_>, pace: Pace) -> u64 {
        tree.explore(pace, || FaceDive::new(level))
    }
}

impl Proof for Half {
    const KIND: Kind = Kind::Halves;

    fn root(program: &Standard) -> Self {
        Self::root(program.size())
    }

    fn explore(tree: &mut Tree<'_, Self>, level: &Level<'_>, pace: Pace) -> u64 {
        tree.explore(pace, || Stack::new(Halving::new(level)))
    }
}

pub(super) struct Attempt<'a, N: Proof> {
    program: &'a Standard,
    run: &'a Run,
    pub level: Level<'a>,
    pub tree: Tree<'a, N>,
}

impl<'a, N: Proof> Attempt<'a, N> {
    /// A search at the cutoff.
    pub fn new(program: &'a Standard, run: &'a Run) -> Self {
        let tree = Tree::new(run, Open::root(run.bound(), N::root(program)));
        Self { program, run, level: Level::new(program, run, run.cutoff()), tree }
    }

    /// A search that only serves to raise the bound.
    pub fn aside(program: &'a Standard, run: &'a Run, level: f64) -> Self {
        let tree = Tree::aside(run, Open::root(run.bound(), N::root(program)));
        Self { program, run, level: Level::new(program, run, level), tree }
    }

    /// The search that a checkpoint holds, if it is of this kind.
    pub fn resumed(program: &'a Standard, run: &'a Run) -> Result<Option<Self>> {
        let Some(level) = run.resumed_basis(N::KIND).and_then(|basis| basis.level) else {
            return Ok(None);
        };
        let mut attempt = Self {
            program,
            run,
            level: Level::stored(program, run, level),
            tree: Tree::resumed(run, |_| ())?,
        };
        // Its tree may be finished already.
        attempt.advance(0);
        Ok(Some(attempt))
    }

    /// Explores for about this much work, proves the level if that finishes it, and returns the work done.
    pub fn advance(&mut self, work: u64) -> u64 {
        let done = N::explore(&mut self.tree, &self.level, Pace(work));
        if self.tree.is_finished() && !self.level.is_refuted() && !self.run.is_part() {
            self.run.prove(self.level.value);
        }
        done
    }

    /// As `advance`, with another job. Other threads go on exploring for as long as that takes.
    pub fn advance_beside(&mut self, work: u64, job: impl FnOnce() + Send) -> u64 {
        if self.run.threads == 1 {
            let done = self.advance(work);
            job();
            return done;
        }
        let is_busy = AtomicBool::new(true);
        let job = || {
            job();
            is_busy.store(false, Relaxed);
        };
        let explore = || {
            let done = self.advance(work);
            while is_busy.load(Relaxed) {
                if self.advance(work / 8) == 0 {
                    break;
                }
            }
            done
        };
        // The job goes first, so that it is under way whenever the exploration waits for it.
        rayon::join(job, explore).1
    }

    /// Starts again at the cutoff if the level is refuted, since what the tree has pruned relied on
    /// there being no point below the level anywhere. A part leaves that to the whole.
    pub fn renew(&mut self, before: impl FnOnce()) {
        let run = self.run;
        if self.level.is_refuted() && !(run.is_part() || run.is_over() || run.is_out_of_nodes()) {
            before();
            std::mem::replace(self, Self::new(self.program, run)).tree.supersede();
        }
    }

    /// As `Tree::rest`.
    pub fn rest(&self) -> bool {
        let basis = || self.level.basis(N::KIND);
        if self.run.is_part() && self.level.is_refuted() {
            self.tree.keep(basis);
            return false;
        }
        self.tree.rest(basis)
    }
}
