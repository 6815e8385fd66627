//! Heaviest stable sets of sparse graphs, which are the cliques of their complements: reduce, part into components, branch.

use std::collections::VecDeque;

use crate::stop::Stop;

/// Branching copies the graph, and goes no deeper than this many vertices in all copies.
const MOST_COPIED: usize = 5_000_000;
/// A level counts for this many vertices more, which also bounds the stack.
const LEVEL: usize = 2000;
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
}

/// The way from the stable sets of what is left of a graph to those of the graph, which weigh `offset` more.
pub(super) struct Lift {
    size: usize,
    undo: Vec<Undo>,
    pub offset: f64,
}

impl Lift {
    /// Also gives the components that are left, the smallest first, each with its vertices' numbers in the graph.
    pub fn reduce(graph: Adjacency, stop: &Stop) -> (Self, Vec<(Vec<usize>, Adjacency)>) {
        Self::without(graph, &[], stop)
    }

    fn without(
        graph: Adjacency,
        removed: &[usize],
        stop: &Stop,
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
        };
        removed.iter().for_each(|&vertex| reduction.remove(vertex));
        reduction.run(stop);
        let components = reduction.components();
        (Self { size, undo: reduction.undo, offset: reduction.offset }, components)
    }

    /// Puts a solved component's best set into every set.
    pub fn take(&mut self, members: impl Iterator<Item = usize>, weight: f64) {
        self.undo.extend(members.map(Undo::Take));
        self.offset += weight;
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
    pub stop: &'a Stop,
    pub work_left: i64,
    pub copied: usize,
}

impl StableSearch<'_> {
    /// The ceiling is the set's weight, unless the work ran out.
    pub fn solve(&mut self, graph: Adjacency) -> Stable {
        self.solve_without(graph, &[], 0.0)
    }

    /// With these vertices removed. A set that weighs at most `floor` need not be found.
    fn solve_without(&mut self, graph: Adjacency, removed: &[usize], floor: f64) -> Stable {
        let size = graph.weights.len();
        self.work_left -=
            PASS_WORK * (size + graph.neighbours.iter().map(Vec::len).sum::<usize>()) as i64;
        let (lift, components) = Lift::without(graph, removed, self.stop);
        let ceilings: Vec<f64> = components.iter().map(|(_, graph)| graph.cover()).collect();
        let (mut members, mut weight) = (Vec::new(), lift.offset);
        let mut ceiling = weight + ceilings.iter().sum::<f64>();
        let mut proved = weight;
        for ((names, graph), own) in components.into_iter().zip(ceilings) {
            let found = self.branch(graph, own, floor - (ceiling - own));
            members.extend(found.members.iter().map(|&vertex| names[vertex]));
            (weight, proved, ceiling) =
                (weight + found.weight, proved + found.ceiling, ceiling - own + found.ceiling);
        }
        Stable { members: lift.apply(&members), weight, ceiling: proved }
    }

    /// The vertex of the highest degree is in the set, or it is not.
    fn branch(&mut self, graph: Adjacency, ceiling: f64, floor: f64) -> Stable {
        let size = graph.weights.len();
        if ceiling <= floor {
            return Stable { ceiling, ..Stable::default() };
        }
        if self.work_left < 0 || self.copied + size > MOST_COPIED || self.stop.is_set() {
            return Stable { ceiling, ..graph.greedy() };
        }
        let vertex = (0..size).max_by_key(|&vertex| graph.neighbours[vertex].len()).unwrap_or(0);
        let (own, closed) =
            (graph.weights[vertex], [&graph.neighbours[vertex][..], &[vertex]].concat());
        self.copied += size + LEVEL;
        let without = self.solve_without(graph.clone(), &[vertex], floor);
        let mut with = self.solve_without(graph, &closed, floor.max(without.weight) - own);
        self.copied -= size + LEVEL;
        with.members.push(vertex);
        with.weight += own;
        let ceiling = ceiling.min(without.ceiling.max(with.ceiling + own));
        Stable { ceiling, ..if with.weight > without.weight { with } else { without } }
    }
}

impl Adjacency {
    fn joins(&self, a: usize, b: usize) -> bool {
        self.neighbours[a].binary_search(&b).is_ok()
    }

    fn by_degree(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.weights.len()).collect();
        order.sort_by_key(|&vertex| self.neighbours[vertex].len());
        order
    }

    /// A stable set meets a clique at most once, so cliques whose weights cover every vertex's bound it.
    fn cover(&self) -> f64 {
        let (mut left, mut total) = (self.weights.clone(), 0.0);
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
                total += share;
            }
        }
        total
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

    fn run(&mut self, stop: &Stop) {
        while let Some(vertex) = self.pending.pop_front().filter(|_| !stop.is_set()) {
            self.is_pending[vertex] = false;
            if !self.is_gone[vertex] {
                self.reduce(vertex);
            }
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
            }
            // Some best set holds it or its one neighbour, so the neighbour adds only the difference.
            [other] => {
                self.graph.weights[other] -= own;
                (0..self.graph.neighbours[other].len())
                    .for_each(|k| self.revisit(self.graph.neighbours[other][k]));
                self.remove(vertex);
                self.undo.push(Undo::Unless(vertex, other));
            }
            // Some best set holds it or both its neighbours, so the three act as one vertex.
            [a, b] if own >= weights[a].max(weights[b]) && !self.graph.joins(a, b) => {
                self.fold(vertex, a, b)
            }
            _ => {
                return around
                    .iter()
                    .copied()
                    .find(is_dominated)
                    .into_iter()
                    .for_each(|other| self.remove(other));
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
