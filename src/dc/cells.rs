//! The search on cells, as one of the schedule's methods.

use super::cell::Cell;
use super::node::{Bounder, Start};
use super::presolve::Judge;
use super::program::Split;
use super::root;
use super::schedule::Method;
use super::witness::{Watch, Witness};
use crate::error::Result;
use crate::search::{Budget, Kind, Open, Run, Stack, Standing, Tree};
use crate::status::Status;

pub(super) struct Cells<'a> {
    split: Split,
    judge: &'a Judge,
    run: &'a Run,
    prepared: Option<Start>,
    tree: Option<Tree<'a, Cell>>,
    /// In the program's slots.
    witness: Option<Witness>,
}

impl Split {
    /// Checks that the root's bounds keep the witness, if that is below the floor.
    pub(super) fn check(&self, step: &str, witness: Option<&Witness>, floor: f64) {
        let lifted = witness.map(|witness| witness.lifted(|point| self.program.lift(point)));
        let watch = Watch(lifted.as_ref()).below(floor);
        watch.is_left(step, !self.program.is_empty);
        watch.ranges(step, &self.program.bounds);
    }
}

impl<'a> Cells<'a> {
    pub fn new(split: Split, judge: &'a Judge, run: &'a Run, witness: Option<&Witness>) -> Self {
        let witness = witness.map(|witness| witness.lifted(|point| split.program.lift(point)));
        Self { split, judge, run, prepared: None, tree: None, witness }
    }

    fn prepare(&mut self) -> Result<Start> {
        let start = self
            .prepared
            .map_or_else(|| root::prepare(&mut self.split, self.judge, self.run), Ok)?;
        self.split.check("probing for missing bounds", self.witness.as_ref(), start.floor);
        Ok(*self.prepared.insert(start))
    }

    /// Whether it soon finds a ray along which the objective falls without end.
    pub fn has_ray(&mut self) -> bool {
        !root::is_open(&self.split)
            && self.judge.plain_bound() == f64::NEG_INFINITY
            && self.prepare().is_ok_and(|start| start.has_ray)
    }
}

impl Method for Cells<'_> {
    fn kind(&self) -> Kind {
        Kind::Cells
    }

    fn price(&mut self, _: u64) -> u64 {
        // Some twenty Newton steps for each end of each direction that the root probes.
        let (slots, solves) = (
            self.split.program.bounds.len() as u64,
            4 + 2 * self.split.concave.len().min(100) as u64,
        );
        solves * 20 * slots * slots * (4 + slots.min(1000) / 20)
    }

    fn start(&mut self, bound: f64) -> Result<bool> {
        let (run, start) = (self.run, self.prepare()?);
        if start.has_ray && run.incumbent().is_finite() {
            run.stop(Status::Unbounded);
        }
        let root = Cell::root(&self.split);
        let tree = match run.resumed_basis(Kind::Cells) {
            Some(stored) => {
                let basis = Cell::basis(&self.split);
                Tree::resumed(run, |cell: &mut Cell| cell.adapt(&stored, &basis, &root))?
            }
            None => Tree::new(run, Open::root(bound, root)),
        };
        // Cells made before the preparation has ended would lack its bounds.
        self.tree = (!run.is_stopped()).then_some(tree);
        Ok(self.tree.is_some())
    }

    fn explore(&mut self, budget: Budget) -> u64 {
        let Self { split, judge, prepared: Some(start), tree: Some(tree), witness, .. } = self
        else {
            return 0;
        };
        let watch = Watch(witness.as_ref());
        tree.explore(budget, || Stack::new(Bounder::new(split, judge, *start).watched(watch)))
    }

    fn standing(&self) -> Option<Standing> {
        self.tree.as_ref().map(Tree::standing)
    }

    fn keep(&self) {
        self.tree.iter().for_each(|tree| tree.keep(|| Cell::basis(&self.split)));
    }
}
