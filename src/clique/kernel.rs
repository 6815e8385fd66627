//! Very dense graphs, and stable sets of sparse ones: reduce the few clashes, solve the easy components, and search what is left.

use serde::{Deserialize, Serialize};

use super::dense::Dense;
use super::stable::{Adjacency, Lift, StableSearch};
use super::value::Worth;
use crate::error::Result;
use crate::proof::Proof;
use crate::search::{
    Basis, Budget, Decision, Expand, Fate, Kind, Node, Open, Pace, Region, Rule, Run, Stack, Tree,
    Worker,
};
use crate::status::Status;

/// A component is given this much work, and this much for each vertex, before it counts as hard.
const EASY: i64 = 300_000;
const EASY_PER_VERTEX: i64 = 3000;
/// Hard components with more vertices than this stay as lists.
const LARGEST_DENSE: usize = 5000;

/// The components that are left, each with the user's numbers for its vertices.
struct Hard<'a> {
    components: Vec<(Vec<usize>, Adjacency)>,
    worth: Worth<'a>,
    run: &'a Run,
}

struct Reached {
    bound: f64,
    is_met: bool,
    /// Whether only more memory, and not more work, could take it further.
    needs_memory: bool,
}

impl Hard<'_> {
    /// Searches each component by itself, from the start. Offers their sets together, and returns what it has proved.
    fn attempt(&self, work: u64) -> Reached {
        let (mut members, mut ceiling, mut is_met) = (Vec::new(), 0.0, true);
        let (mut is_cramped, mut wants_work) = (false, false);
        let mut parts = Proof::default();
        for (names, graph) in &self.components {
            let work_left = (work / self.components.len() as u64).min(1 << 60) as i64;
            let mut search = StableSearch::new(self.run, work_left);
            let found = search.solve(graph.clone());
            is_cramped |= search.is_cramped;
            wants_work |= search.work_left < 0;
            if self.run.is_certified() {
                found.add_as_part(names, &mut parts);
            }
            members.extend(found.members.iter().map(|&member| names[member] as u32));
            (ceiling, is_met) = (ceiling + found.ceiling, is_met && found.weight >= found.ceiling);
        }
        self.worth.offer(self.run, members.into_iter());
        self.worth.certify(self.run, self.worth.of(ceiling), |mut proof| {
            proof.append(&parts);
            super::ended(proof)
        });
        Reached { bound: self.worth.of(ceiling), is_met, needs_memory: is_cramped && !wants_work }
    }

    /// The graph whose cliques are their stable sets.
    fn complement(&self) -> Dense {
        let names =
            self.components.iter().flat_map(|(names, _)| names).map(|&name| name as u32).collect();
        let weights =
            self.components.iter().flat_map(|(_, graph)| &graph.weights).copied().collect();
        let (mut dense, mut first) = (Dense::edgeless(names, weights), 0);
        for (_, graph) in &self.components {
            for (vertex, neighbours) in graph.neighbours.iter().enumerate() {
                neighbours
                    .iter()
                    .for_each(|other| dense.matrix.join(first + vertex, first + other));
            }
            first += graph.weights.len();
        }
        dense.complement()
    }
}

/// A search on the lists with this much work. Its one child has twice as much.
#[derive(Serialize, Deserialize)]
struct Attempt(u64);

impl Node for Attempt {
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

impl Expand for &Hard<'_> {
    type Node = Attempt;

    fn expand(
        &mut self,
        open: &Open<Attempt>,
        worker: &mut Worker<'_>,
        children: &mut Vec<Attempt>,
    ) -> Option<(Fate, f64)> {
        let Reached { bound, is_met, needs_memory } = self.attempt(open.node.0);
        worker.work = worker.work.saturating_add(open.node.0);
        if is_met || bound >= self.run.cutoff() {
            return Some((Fate::Pruned(Rule::Colouring), bound));
        }
        if needs_memory {
            self.run.stop(Status::MemoryLimit);
        }
        children.push(Attempt(open.node.0.saturating_mul(if self.run.is_stopped() {
            1
        } else {
            2
        })));
        // The search goes no deeper than its memory allows, so in the end more work adds nothing.
        let is_spent = open.node.0 >= 1 << 60;
        children.truncate(usize::from(!is_spent));
        Some((if is_spent { Fate::Solved(Rule::Resolution) } else { Fate::Branched }, bound))
    }
}

/// Finds the heaviest stable set of the graph of clashes.
pub(super) fn search(clashes: Adjacency, worth: Worth<'_>, run: &Run) -> Result<()> {
    let (mut lift, all) = Lift::reduce(clashes, run);
    let _held = run.hold(lift.bytes() + all.iter().map(|(_, graph)| graph.bytes()).sum::<usize>());
    let mut components = Vec::new();
    for (names, graph) in all {
        let work_left = EASY + EASY_PER_VERTEX * names.len().min(LARGEST_DENSE) as i64;
        let found = StableSearch::new(run, work_left).solve(graph.clone());
        match found.weight >= found.ceiling {
            true => lift.take(&names, &found),
            false => components.push((names, graph)),
        }
    }
    let mut proof = worth.proof.cloned();
    proof
        .iter_mut()
        .zip(lift.proof.take())
        .for_each(|(proof, steps)| _ = proof.append(&steps).seal());
    let worth = Worth { lift: Some(&lift), offset: lift.offset, proof: proof.as_ref(), ..worth };
    let hard = Hard { components, worth, run };
    let Reached { bound, is_met, .. } = hard.attempt(0);
    run.prove(bound);
    let size: usize = hard.components.iter().map(|(names, _)| names.len()).sum();
    if (1..=LARGEST_DENSE).contains(&size) && !is_met {
        // One tree multiplies the components' searches, so they are also searched one by one.
        let beside = |work: u64| {
            if hard.components.len() > 1 && !run.is_part() {
                run.prove(hard.attempt(work).bound);
            }
        };
        return super::search_dense(hard.complement(), hard.worth, run, beside);
    }
    let mut tree = match run.resumed_basis(Kind::Attempts) {
        Some(_) => Tree::resumed(run, |_| ())?,
        None => Tree::new(run, Open::root(run.bound(), Attempt(100 * EASY as u64))),
    };
    while tree.pause(|| Basis::new(Kind::Attempts, Vec::new())) {
        tree.explore(Budget(1), || Stack::new(&hard));
        tree.prove(f64::INFINITY);
    }
    Ok(())
}
