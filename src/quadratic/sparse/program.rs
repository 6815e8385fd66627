//! A standard quadratic program that is too large to store densely. Its tree is a chain, with a node for each pass.

use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::{Passes, Structure};
use crate::error::Result;
use crate::linalg::{Sparse, largest_magnitude};
use crate::model::Fingerprint;
use crate::quadratic::Entries;
use crate::quadratic::standard::units;
use crate::search::{
    Budget, Decision, Expand, Fate, Node, Open, Pace, Region, Rule, Run, Stack, Tree, Units, Worker,
};
use crate::status::{Sense, Status};

pub(crate) struct SparseProgram {
    matrix: Arc<Sparse>,
    pub units: Units,
}

impl SparseProgram {
    pub fn new(mut matrix: Arc<Sparse>, constant: f64, sense: Sense) -> Result<Self> {
        let largest = matrix
            .values()
            .fold(largest_magnitude(&matrix.diagonal), |most, entry| most.max(entry.abs()));
        let units = units(largest, constant, sense)?;
        if units.factor != 1.0 {
            Arc::make_mut(&mut matrix).scale(1.0 / units.factor);
        }
        Ok(Self { matrix, units })
    }

    pub fn size(&self) -> usize {
        self.matrix.size()
    }

    pub fn bytes(&self) -> usize {
        self.matrix.bytes()
    }

    pub fn structure(&self) -> Structure {
        Structure { background: 0.0, matrix: self.matrix.clone() }
    }

    pub fn gauge(&self) -> Entries {
        Entries::of_sparse(&self.matrix)
    }

    /// It is part of the checkpoint format.
    pub fn fingerprint(&self) -> u128 {
        let mut print = Fingerprint::new("sparse");
        print.numbers(&[self.units.factor, self.units.offset]);
        self.matrix
            .triplets()
            .for_each(|(i, j, entry)| print.numbers(&[i as f64, j as f64, entry]));
        print.finish()
    }

    /// A checkpoint holds no tree. A resumed search goes on with the pass that was under way.
    pub fn search(&self, run: &Run) {
        run.start.iter().for_each(|start| _ = run.offer(self.matrix.form(start), || start.clone()));
        let passes =
            Mutex::new(Passes::new(self.structure(), run, false, |point| self.matrix.form(point)));
        let mut tree = Tree::new(run, Open::root(run.bound(), Pass));
        while tree.pause_without_keeping() {
            tree.explore(Budget::TO_THE_END, || Stack::new(Chain(&passes)));
            passes.lock().unwrap_or_else(PoisonError::into_inner).keep();
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Pass;

impl Node for Pass {
    const PACE: Pace = Pace::Unknown;

    fn decision(&self, _: usize) -> Decision {
        Decision::None
    }

    fn region(&self, _: usize) -> Region {
        Region::Root
    }

    fn bytes(&self) -> usize {
        0
    }
}

struct Chain<'a, 'b>(&'b Mutex<Passes<'a>>);

impl Expand for Chain<'_, '_> {
    type Node = Pass;

    fn expand(
        &mut self,
        _: &Open<Pass>,
        worker: &mut Worker<'_>,
        children: &mut Vec<Pass>,
    ) -> Option<(Fate, f64)> {
        let (run, mut passes) = (worker.run, self.0.lock().unwrap_or_else(PoisonError::into_inner));
        worker.work += passes.advance();
        // What no rule can take would need a dense matrix.
        if passes.is_beyond && !run.is_closed() {
            run.stop(Status::MemoryLimit);
        }
        let fate = match passes.is_done {
            _ if run.is_closed() => Fate::Pruned(Rule::Global),
            _ if run.is_stopped() => return None,
            true => Fate::Solved(Rule::Resolution),
            false => Fate::Branched,
        };
        children.extend((fate == Fate::Branched).then_some(Pass));
        Some((fate, run.bound()))
    }
}
