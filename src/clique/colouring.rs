//! The colouring bound on a face of the Motzkin–Straus simplex.
//!
//! A clique meets an independent set at most once. So if independent sets with weights cover each
//! vertex's weight, their total bounds every clique. As a split, each set is a block of ones in P.

use serde::{Deserialize, Serialize};

use crate::bitset;
use crate::model::Graph;

/// A vertex to branch on, with the most that a clique among it and those before it can weigh.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Ranked {
    pub vertex: u32,
    pub ceiling: f64,
}

pub(crate) struct Colouring<'a> {
    graph: &'a Graph,
    /// The weight of every vertex, if they are all alike.
    uniform: Option<f64>,
    uncovered: Vec<u64>,
    free: Vec<u64>,
    class: Vec<u32>,
    residual: Vec<f64>,
}

impl<'a> Colouring<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let weights = graph.weights();
        Self {
            graph,
            uniform: weights.iter().all(|&weight| weight == weights[0]).then_some(weights[0]),
            uncovered: vec![0; graph.words()],
            free: vec![0; graph.words()],
            class: Vec::new(),
            residual: weights.to_vec(),
        }
    }

    /// Colours the candidates for a clique that weighs `base` so far. Those whose ceiling exceeds
    /// `limit` go to `branches`, in increasing order. Returns the ceiling of the others.
    #[inline(always)]
    pub fn rank(
        &mut self,
        candidates: &[u64],
        base: f64,
        limit: f64,
        branches: &mut Vec<Ranked>,
    ) -> f64 {
        branches.clear();
        self.uncovered.copy_from_slice(candidates);
        if self.uniform.is_none() {
            bitset::members(candidates)
                .for_each(|vertex| self.residual[vertex] = self.graph.weights()[vertex]);
        }
        let (mut ceiling, mut covered) = (base, base);
        let mut first = 0;
        loop {
            while self.uncovered.get(first) == Some(&0) {
                first += 1;
            }
            if first == self.uncovered.len() {
                return covered;
            }
            self.grow_class(first);
            ceiling += self.uniform.unwrap_or_else(|| self.spend_lightest());
            if ceiling > limit {
                branches.extend(self.class.iter().map(|&vertex| Ranked { vertex, ceiling }));
            } else {
                covered = ceiling;
            }
        }
    }

    /// Moves a maximal independent set from `uncovered` to `class`.
    #[inline(always)]
    fn grow_class(&mut self, first: usize) {
        self.class.clear();
        let words = self.uncovered.len();
        let free = &mut self.free[..words];
        // Rows are a few words long, which a call to copy them would outweigh.
        #[allow(clippy::manual_memcpy)]
        for place in first..words {
            free[place] = self.uncovered[place];
        }
        for place in first..words {
            let mut word = free[place];
            while word != 0 {
                let bit = word & word.wrapping_neg();
                let vertex = 64 * place + word.trailing_zeros() as usize;
                let neighbours = &self.graph.row(vertex)[..words];
                word &= !(bit | neighbours[place]);
                self.uncovered[place] ^= bit;
                for later in place + 1..words {
                    free[later] &= !neighbours[later];
                }
                self.class.push(vertex as u32);
            }
        }
    }

    /// Gives the class the weight of its lightest member. The heavier ones are uncovered again.
    #[inline(always)]
    fn spend_lightest(&mut self) -> f64 {
        let lightest = self
            .class
            .iter()
            .map(|&vertex| self.residual[vertex as usize])
            .fold(f64::INFINITY, f64::min);
        self.class.retain(|&vertex| {
            let residual = &mut self.residual[vertex as usize];
            *residual -= lightest;
            if *residual > 0.0 {
                bitset::insert(&mut self.uncovered, vertex as usize);
            }
            *residual <= 0.0
        });
        lightest
    }
}
