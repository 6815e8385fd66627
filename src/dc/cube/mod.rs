//! Quadratic programs whose only constraints are bounds: a semidefinite relaxation with triangle inequalities.

mod node;
mod program;
mod relaxation;

use node::{Bounder, Cube};
pub(super) use program::BoxProgram;

use super::presolve::Judge;
use super::schedule::Method;
use super::witness::{Watch, Witness};
use crate::error::Result;
use crate::search::{Basis, Budget, Kind, Open, Run, Stack, Standing, Tree};

/// A root takes about this many steps of the relaxation.
const ROOT_STEPS: u64 = 300;

pub(super) struct Cubes<'a> {
    program: BoxProgram,
    judge: &'a Judge,
    run: &'a Run,
    tree: Option<Tree<'a, Cube>>,
    /// With its shares of the choices.
    witness: Option<Witness>,
}

impl<'a> Cubes<'a> {
    pub fn new(
        program: BoxProgram,
        judge: &'a Judge,
        run: &'a Run,
        witness: Option<&Witness>,
    ) -> Self {
        let witness = witness.map(|witness| witness.lifted(|point| program.lift(point)));
        Self { program, judge, run, tree: None, witness }
    }

    fn basis(&self) -> Basis {
        let print = self.judge.presolved.model.fingerprint();
        Basis::new(Kind::Cubes, (0..4).map(|k| f64::from((print >> (32 * k)) as u32)).collect())
    }
}

impl Method for Cubes<'_> {
    fn kind(&self) -> Kind {
        Kind::Cubes
    }

    fn price(&mut self, _: u64) -> u64 {
        ROOT_STEPS * relaxation::step_work(self.program.bounds.len() + 1)
    }

    fn start(&mut self, bound: f64) -> Result<bool> {
        let root = Cube::root(&self.program);
        self.tree = Some(match self.run.resumed_basis(Kind::Cubes) {
            // Under another presolve the ranges mean nothing, and the whole box stands in for each.
            Some(stored) => {
                let is_same = stored.layout == self.basis().layout;
                Tree::resumed(self.run, |cube: &mut Cube| {
                    if !is_same || cube.bounds.len() != root.bounds.len() {
                        cube.clone_from(&root);
                    }
                })?
            }
            None => Tree::new(self.run, Open::root(bound, root)),
        });
        Ok(true)
    }

    fn explore(&mut self, budget: Budget) -> u64 {
        let Self { program, judge, run, tree: Some(tree), witness } = self else { return 0 };
        let witness = Watch(witness.as_ref());
        tree.explore(budget, || Stack::new(Bounder { program, judge, run, witness }))
    }

    fn standing(&self) -> Option<Standing> {
        self.tree.as_ref().map(Tree::standing)
    }

    fn keep(&self) {
        self.tree.iter().for_each(|tree| tree.keep(|| self.basis()));
    }
}
