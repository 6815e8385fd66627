//! Heaviest stable sets of sparse graphs, which are the cliques of their complements: reduce, part into components, branch.

use std::collections::VecDeque;

use crate::proof::{GraphStep, Proof};
use crate::search::Run;

/// Branching copies the graph, and goes no deeper than this many vertices in all copies.
const MOST_COPIED: usize = 5_000_000;
/// A level counts for this many vertices more, which also bounds the stack.
const LEVEL: usize = 2000;
/// A pass holds the graph that it reduces, the components that are left, and about as much again in lists of vertices.
const PASS_COPIES: usize = 3;
/// The work of one pass, for each vertex and edge.
const PASS_WORK: i64 = 100;

#[derive(Clone, Default)]
pub(crate) struct Adjacency {
    pub weights: Vec<f64>,
    /// In increasing order.
    pub neighbours: Vec<Vec<usize>>,
}

/// A stable set, and the most that any can weigh.
#[derive(Default)]
pub(crate) struct Stable {
    pub members: Vec<usize>,
    pub weight: f64,
    pub ceiling: f64,
    /// That of the ceiling, in a certified run.
    pub proof: Proof,
}

impl Stable {
    /// Adds its proof, as that of the component on these vertices.
    pub fn add_as_part(&self, names: &[usize], proof: &mut Proof) {
        proof.step(GraphStep::Part).indices(names.iter().copied()).append(&self.proof);
    }
}

/// How a set of the reduced graph becomes one of the graph before.
enum Undo {
    Take(usize),
    /// The vertex is in the set unless the other is.
    Unless(usize, usize),
    /// If the first is in the set, it stands for the other two; otherwise it is in the set itself.
    Fold(usize, usize, usize),
}

struct Reduction {
    graph: Adjacency,
    is_gone: Vec<bool>,
    /// The vertices whose neighbourhoods have changed.
    pending: VecDeque<usize>,
    is_pending: Vec<bool>,
    undo: Vec<Undo>,
    offset: f64,
    proof: Option<Proof>,
}

/// The way from the stable sets of what is left of a graph to those of the graph, which weigh `offset` more.
pub(super) struct Lift {
    size: usize,
    undo: Vec<Undo>,
    pub offset: f64,
    /// In a certified run, the steps that lead to what is left.
    pub proof: Option<Proof>,
}

impl Lift {
    /// Also gives the components that are left, the smallest first, each with its vertices' numbers in the graph.
    pub fn reduce(graph: Adjacency, run: &Run) -> (Self, Vec<(Vec<usize>, Adjacency)>) {
        Self::without(graph, &[], run)
    }

    fn without(
        graph: Adjacency,
        removed: &[usize],
        run: &Run,
    ) -> (Self, Vec<(Vec<usize>, Adjacency)>) {
        let size = graph.weights.len();
        let (is_gone, pending) = (vec![false; size], (0..size).collect());
        let mut reduction = Reduction {
            graph,
            is_gone,
            pending,
            is_pending: vec![true; size],
            undo: Vec::new(),
            offset: 0.0,
            proof: run.is_certified().then(Proof::default),
        };
        removed.iter().for_each(|&vertex| reduction.remove(vertex));
        reduction.run(run);
        let components = reduction.components();
        (
            Self { size, undo: reduction.undo, offset: reduction.offset, proof: reduction.proof },
            components,
        )
    }

    /// With the vertices' numbers and the sets that go with it.
    pub fn bytes(&self) -> usize {
        size_of::<Undo>() * self.undo.capacity() + 24 * self.size
    }

    /// Puts a solved component's best set into every set.
    pub fn take(&mut self, names: &[usize], found: &Stable) {
        self.undo.extend(found.members.iter().map(|&member| Undo::Take(names[member])));
        self.offset += found.weight;
        self.proof.iter_mut().for_each(|proof| found.add_as_part(names, proof));
    }

    pub fn apply(&self, members: &[usize]) -> Vec<usize> {
        let mut is_in = vec![false; self.size];
        members.iter().for_each(|&member| is_in[member] = true);
        for step in self.undo.iter().rev() {
            match *step {
                Undo::Take(vertex) => is_in[vertex] = true,
                Undo::Unless(vertex, other) => is_in[vertex] = !is_in[other],
                Undo::Fold(vertex, a, b) => {
                    (is_in[a], is_in[b], is_in[vertex]) =
                        (is_in[vertex], is_in[vertex], !is_in[vertex])
                }
            }
        }
        (0..self.size).filter(|&vertex| is_in[vertex]).collect()
    }
}

pub(crate) struct StableSearch<'a> {
    run: &'a Run,
    pub work_left: i64,
    copied: usize,
    /// Whether the memory limit has kept it from branching.
    pub is_cramped: bool,
}

impl<'a> StableSearch<'a> {
    pub fn new(run: &'a Run, work_left: i64) -> Self {
        Self { run, work_left, copied: 0, is_cramped: false }
    }

    /// The ceiling is the set's weight, unless the work or the memory ran out.
    pub fn solve(&mut self, graph: Adjacency) -> Stable {
        self.solve_without(graph, &[], 0.0)
    }

    /// With these vertices removed. A set that weighs at most `floor` need not be found.
    fn solve_without(&mut self, graph: Adjacency, removed: &[usize], floor: f64) -> Stable {
        let size = graph.weights.len();
        self.work_left -=
            PASS_WORK * (size + graph.neighbours.iter().map(Vec::len).sum::<usize>()) as i64;
        let (mut lift, components) = Lift::without(graph, removed, self.run);
        let covers: Vec<Stable> =
            components.iter().map(|(_, graph)| graph.cover(self.run.is_certified())).collect();
        let graphs: usize = components.iter().map(|(_, graph)| graph.bytes()).sum();
        let _held = self.run.hold(graphs + lift.bytes());
        let (mut members, mut weight) = (Vec::new(), lift.offset);
        let mut ceiling = weight + covers.iter().map(|cover| cover.ceiling).sum::<f64>();
        let mut proved = weight;
        for ((names, graph), cover) in components.into_iter().zip(covers) {
            let own = cover.ceiling;
            let found = self.branch(graph, cover, floor - (ceiling - own));
            members.extend(found.members.iter().map(|&vertex| names[vertex]));
            (weight, proved, ceiling) =
                (weight + found.weight, proved + found.ceiling, ceiling - own + found.ceiling);
            lift.proof.iter_mut().for_each(|proof| found.add_as_part(&names, proof));
        }
        let mut proof = lift.proof.take().map(super::ended).unwrap_or_default();
        self.run.spool().into_iter().for_each(|spool| proof.spill(spool));
        Stable { members: lift.apply(&members), weight, ceiling: proved, proof }
    }

    /// The vertex of the highest degree is in the set, or it is not.
    fn branch(&mut self, graph: Adjacency, mut bound: Stable, floor: f64) -> Stable {
        let size = graph.weights.len();
        if bound.ceiling <= floor {
            return bound;
        }
        let is_spent = self.work_left < 0 || self.copied + size > MOST_COPIED;
        let is_cramped = !is_spent && !self.run.has_room(PASS_COPIES * graph.bytes());
        self.is_cramped |= is_cramped;
        if is_spent || is_cramped || self.run.is_stopped() {
            return Stable { ceiling: bound.ceiling, proof: bound.proof, ..graph.greedy() };
        }
        let vertex = (0..size).max_by_key(|&vertex| graph.neighbours[vertex].len()).unwrap_or(0);
        let (own, closed) =
            (graph.weights[vertex], [&graph.neighbours[vertex][..], &[vertex]].concat());
        self.copied += size + LEVEL;
        let without = self.solve_without(graph.clone(), &[vertex], floor);
        // After a stop, each level on the way back would otherwise make one more pass.
        let with = (!self.run.is_stopped())
            .then(|| self.solve_without(graph, &closed, floor.max(without.weight) - own));
        self.copied -= size + LEVEL;
        let Some(mut with) = with else {
            return Stable { ceiling: bound.ceiling, proof: bound.proof, ..without };
        };
        with.members.push(vertex);
        with.weight += own;
        let ceiling = without.ceiling.max(with.ceiling + own);
        if ceiling < bound.ceiling {
            bound = Stable { ceiling, ..Stable::default() };
            if self.run.is_certified() {
                bound
                    .proof
                    .step(GraphStep::Branch)
                    .whole(vertex)
                    .append(&without.proof)
                    .append(&with.proof);
            }
        }
        Stable {
            ceiling: bound.ceiling,
            proof: bound.proof,
            ..if with.weight > without.weight { with } else { without }
        }
    }
}

impl Adjacency {
    /// A list costs its header and the allocator's, besides its entries.
    pub fn bytes(&self) -> usize {
        self.neighbours.iter().map(|list| 48 + 8 * list.capacity()).sum()
    }

    fn joins(&self, a: usize, b: usize) -> bool {
        self.neighbours[a].binary_search(&b).is_ok()
    }

    fn by_degree(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.weights.len()).collect();
        order.sort_by_key(|&vertex| self.neighbours[vertex].len());
        order
    }

    /// A stable set meets a clique at most once, so cliques whose weights cover every vertex's bound it.
    fn cover(&self, is_certified: bool) -> Stable {
        let (mut left, mut ceiling, mut proof) =
            (self.weights.clone(), 0.0, is_certified.then(Proof::default));
        for vertex in self.by_degree() {
            while left[vertex] > 0.0 {
                let mut clique = vec![vertex];
                for &other in self.neighbours[vertex].iter().filter(|&&other| left[other] > 0.0) {
                    clique.extend(
                        clique[1..]
                            .iter()
                            .all(|&member| self.joins(member, other))
                            .then_some(other),
                    );
                }
                let share = clique.iter().map(|&member| left[member]).fold(f64::INFINITY, f64::min);
                clique.iter().for_each(|&member| left[member] -= share);
                ceiling += share;
                proof.iter_mut().for_each(|proof| {
                    _ = proof.step(GraphStep::Cover).indices(clique.iter().copied())
                });
            }
        }
        Stable { ceiling, proof: proof.map(super::ended).unwrap_or_default(), ..Stable::default() }
    }

    fn greedy(&self) -> Stable {
        let (mut is_barred, mut stable) = (vec![false; self.weights.len()], Stable::default());
        for vertex in self.by_degree() {
            if !is_barred[vertex] {
                self.neighbours[vertex].iter().for_each(|&other| is_barred[other] = true);
                stable.members.push(vertex);
                stable.weight += self.weights[vertex];
            }
        }
        stable
    }
}

impl Reduction {
    fn remove(&mut self, vertex: usize) {
        self.is_gone[vertex] = true;
        for other in std::mem::take(&mut self.graph.neighbours[vertex]) {
            let list = &mut self.graph.neighbours[other];
            list.remove(list.partition_point(|&kept| kept < vertex));
            self.revisit(other);
        }
    }

    /// A queue looks at a vertex of high degree once for many changes.
    fn revisit(&mut self, vertex: usize) {
        if !std::mem::replace(&mut self.is_pending[vertex], true) {
            self.pending.push_back(vertex);
        }
    }

    fn run(&mut self, run: &Run) {
        while let Some(vertex) = self.pending.pop_front().filter(|_| !run.is_stopped()) {
            self.is_pending[vertex] = false;
            if !self.is_gone[vertex] {
                self.reduce(vertex);
            }
        }
    }

    fn transcribe(&mut self, step: GraphStep, numbers: &[usize]) {
        if let Some(proof) = &mut self.proof {
            proof.step(step);
            numbers.iter().for_each(|&number| _ = proof.whole(number));
        }
    }

    fn reduce(&mut self, vertex: usize) {
        let Adjacency { weights, neighbours } = &self.graph;
        let (own, around) = (weights[vertex], neighbours[vertex].clone());
        // A neighbour that is joined to all its other neighbours, and no heavier, can give way to it.
        let is_dominated = |&other: &usize| {
            weights[other] <= own
                && neighbours[other].len() >= around.len()
                && around.iter().all(|&third| third == other || self.graph.joins(other, third))
        };
        match around[..] {
            // It can replace whatever a set holds of its neighbours.
            _ if own >= around.iter().map(|&other| weights[other]).sum() => {
                around.iter().chain([&vertex]).for_each(|&gone| self.remove(gone));
                self.undo.push(Undo::Take(vertex));
                self.transcribe(GraphStep::Take, &[vertex]);
            }
            // Some best set holds it or its one neighbour, so the neighbour adds only the difference.
            [other] => {
                self.graph.weights[other] -= own;
                (0..self.graph.neighbours[other].len())
                    .for_each(|k| self.revisit(self.graph.neighbours[other][k]));
                self.remove(vertex);
                self.undo.push(Undo::Unless(vertex, other));
                self.transcribe(GraphStep::Cover, &[2, vertex, other]);
            }
            // Some best set holds it or both its neighbours, so the three act as one vertex.
            [a, b] if own >= weights[a].max(weights[b]) && !self.graph.joins(a, b) => {
                self.fold(vertex, a, b)
            }
            _ => {
                if let Some(other) = around.iter().copied().find(is_dominated) {
                    self.remove(other);
                    self.transcribe(GraphStep::Drop, &[other, vertex]);
                }
                return;
            }
        }
        self.offset += own;
    }

    fn fold(&mut self, vertex: usize, a: usize, b: usize) {
        let mut merged = [&self.graph.neighbours[a][..], &self.graph.neighbours[b]].concat();
        merged.retain(|&other| other != vertex);
        merged.sort_unstable();
        merged.dedup();
        [a, b].into_iter().for_each(|gone| self.remove(gone));
        for &other in &merged {
            let list = &mut self.graph.neighbours[other];
            list.insert(list.partition_point(|&kept| kept < vertex), vertex);
        }
        self.graph.neighbours[vertex] = merged;
        self.graph.weights[vertex] =
            self.graph.weights[a] + self.graph.weights[b] - self.graph.weights[vertex];
        self.undo.push(Undo::Fold(vertex, a, b));
        self.transcribe(GraphStep::Fold, &[vertex]);
    }

    /// What is left, the smallest first, each with its vertices' numbers here.
    fn components(&mut self) -> Vec<(Vec<usize>, Adjacency)> {
        let (mut components, mut places) = (Vec::new(), vec![0; self.is_gone.len()]);
        for start in 0..places.len() {
            let mut names = Vec::from_iter(
                (!std::mem::replace(&mut self.is_gone[start], true)).then_some(start),
            );
            let mut next = 0;
            while let Some(&vertex) = names.get(next) {
                let around = self.graph.neighbours[vertex].iter().copied();
                names.extend(
                    around.filter(|&other| !std::mem::replace(&mut self.is_gone[other], true)),
                );
                next += 1;
            }
            names.sort_unstable();
            names.iter().enumerate().for_each(|(place, &vertex)| places[vertex] = place);
            let renamed = |&vertex: &usize| {
                self.graph.neighbours[vertex].iter().map(|&other| places[other]).collect()
            };
            let neighbours = names.iter().map(renamed).collect();
            let weights = names.iter().map(|&vertex| self.graph.weights[vertex]).collect();
            components.extend((next > 0).then_some((names, Adjacency { weights, neighbours })));
        }
        components.sort_by_key(|(names, _)| names.len());
        components
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::model::Graph;
    use crate::random::Random;
    use crate::search::Settings;

    const SIZE: usize = 3000;

    /// On a random graph that no reduction takes apart: the search's result, and the passes that it made.
    fn search(memory_limit: Option<usize>, polls: i64) -> (Stable, i64, bool) {
        let (mut graph, mut random) = (Graph::new(SIZE).unwrap(), Random::new(1));
        for a in (0..6 * SIZE).map(|k| k % SIZE) {
            graph.add_edge(a, (a + 1 + random.below(SIZE - 1)) % SIZE).unwrap();
        }
        let settings = Settings { memory_limit, ..Settings::default() };
        let goal = crate::clique::goal(&graph, crate::clique::Wanted::StableSet, &settings);
        let mut run = Run::new(&settings, goal, 0);
        run.stop.fuse = Some(Arc::new(polls.into()));
        let neighbours = (0..SIZE).map(|vertex| graph.neighbours(vertex).collect()).collect();
        let pass = PASS_WORK * (SIZE + 2 * graph.edge_count()) as i64;
        let mut search = StableSearch::new(&run, 200 * pass);
        let found = search.solve(Adjacency { weights: vec![1.0; SIZE], neighbours });
        let is_in = |vertex: usize| found.members.contains(&vertex);
        assert!(found.members.iter().all(|&member| !graph.neighbours(member).any(is_in)));
        assert!(found.weight == found.members.len() as f64 && found.weight < found.ceiling);
        (found, 200 - search.work_left / pass, search.is_cramped)
    }

    #[test]
    fn no_pass_begins_after_a_stop() {
        // A pass asks once for each vertex, so this stop comes in the twenty-first.
        let (found, passes, _) = search(None, 41 * SIZE as i64 / 2);
        assert!((20..=22).contains(&passes) && found.weight > 500.0, "{passes}");
    }

    #[test]
    fn branching_goes_no_deeper_than_the_memory_limit_allows() {
        // A copy of the graph takes over 400 kB, so this has room for five levels at most.
        let (_, passes, is_cramped) = search(Some(3_000_000), i64::MAX);
        assert!(is_cramped && (3..64).contains(&passes), "{passes}");
    }
}
