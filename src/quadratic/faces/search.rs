//! A face search at one level.

use super::{BinaryCuts, BinaryFace, FaceDive, Faces, Level};
use crate::error::Result;
use crate::quadratic::Standard;
use crate::search::{Budget, Kind, Node, Open, Run, Stack, Tree};

/// A young tree starts again if one index in this many is dominated.
const WORTH_RESTART: usize = 20;

/// The nodes of a search that proves a level.
pub(crate) trait LevelNode: Node + Sized {
    const KIND: Kind;

    fn root(program: &Standard) -> Self;

    fn explore(tree: &mut Tree<'_, Self>, level: &Level<'_>, budget: Budget) -> u64;
}

impl LevelNode for Faces {
    const KIND: Kind = Kind::Faces;

    fn root(_: &Standard) -> Self {
        Self::default()
    }

    fn explore(tree: &mut Tree<'_, Self>, level: &Level<'_>, budget: Budget) -> u64 {
        tree.explore(budget, || FaceDive::new(level))
    }
}

impl LevelNode for BinaryFace {
    const KIND: Kind = Kind::BinaryFaces;

    fn root(program: &Standard) -> Self {
        Self::root(program)
    }

    fn explore(tree: &mut Tree<'_, Self>, level: &Level<'_>, budget: Budget) -> u64 {
        tree.explore(budget, || Stack::new(BinaryCuts::new(level)))
    }
}

pub(crate) struct LevelSearch<'a, N: LevelNode> {
    program: &'a Standard,
    run: &'a Run,
    pub level: Level<'a>,
    pub tree: Tree<'a, N>,
    /// Whether the tree has nothing to gain from starting again without the dominated indices.
    is_reduced: bool,
}

impl<'a, N: LevelNode> LevelSearch<'a, N> {
    /// A search at the cutoff.
    pub fn new(program: &'a Standard, run: &'a Run) -> Self {
        let tree = Tree::new(run, Open::root(run.bound(), N::root(program)));
        Self {
            program,
            run,
            level: Level::new(program, run, run.cutoff()),
            tree,
            is_reduced: program.dominated.get().is_some(),
        }
    }

    /// A search that only serves to raise the bound.
    pub fn aside(program: &'a Standard, run: &'a Run, level: f64) -> Self {
        let tree = Tree::aside(run, Open::root(run.bound(), N::root(program)));
        Self { program, run, level: Level::new(program, run, level), tree, is_reduced: true }
    }

    /// The search that a checkpoint holds, if it is of this kind.
    pub fn resumed(program: &'a Standard, run: &'a Run) -> Result<Option<Self>> {
        let Some(level) = run.resumed_basis(N::KIND).and_then(|basis| basis.level) else {
            return Ok(None);
        };
        let mut search = Self {
            program,
            run,
            level: Level::stored(program, run, level),
            tree: Tree::resumed(run, |_| ())?,
            is_reduced: true,
        };
        // Its tree may be finished already.
        search.advance(0);
        Ok(Some(search))
    }

    /// Explores for about this much work, proves the level if that finishes it, and returns the work done.
    pub fn advance(&mut self, work: u64) -> u64 {
        let done = N::explore(&mut self.tree, &self.level, Budget(work));
        if self.tree.is_finished() && !self.level.is_refuted() && !self.run.is_part() {
            self.run.prove(self.level.value);
            self.run.certify(self.level.value, || Some(self.tree.proof(self.level.begin_proof())));
        }
        done
    }

    pub fn is_due_to_restart(&self) -> bool {
        let run = self.run;
        let dominated = self.program.dominated.get().filter(|_| !self.is_reduced);
        let is_wasteful =
            dominated.is_some_and(|all| WORTH_RESTART * all.pairs.len() >= self.program.size());
        (self.level.is_refuted() || is_wasteful)
            && !(run.is_part() || run.is_over() || run.is_out_of_nodes())
    }

    /// Starts again at the cutoff if the level is refuted, since what the tree has pruned relied on
    /// there being no point below the level anywhere. A part leaves that to the whole.
    pub fn renew(&mut self) {
        if self.is_due_to_restart() {
            std::mem::replace(self, Self::new(self.program, self.run)).tree.supersede();
        }
    }

    /// As `Tree::pause`.
    pub fn pause(&self) -> bool {
        let basis = || self.level.basis(N::KIND);
        if self.run.is_part() && self.level.is_refuted() {
            self.tree.keep(basis);
            return false;
        }
        self.tree.pause(basis)
    }
}
