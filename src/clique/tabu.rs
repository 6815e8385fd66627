//! Tabu search for a heavy clique: add the vertex that gains most, and drop the members it is not joined to.

use super::dense::Dense;
use crate::random::Random;

const RESTART_EVERY: u64 = 2000;

pub(super) struct TabuSearch<'a> {
    graph: &'a Dense,
    random: Random,
    members: Vec<u32>,
    /// For each vertex, its weight less that of the members that it would push out.
    gains: Vec<f64>,
    /// The step from which each vertex may enter; never, for a member.
    free_from: Vec<u64>,
    steps: u64,
}

impl<'a> TabuSearch<'a> {
    pub fn new(graph: &'a Dense, seed: u64) -> Self {
        let (gains, free_from) = (graph.weights.to_vec(), vec![0; graph.vertices()]);
        Self { graph, random: Random::new(seed), members: Vec::new(), gains, free_from, steps: 0 }
    }

    /// The estimated work of one step.
    pub fn step_cost(&self) -> u64 {
        50 + 3 * self.graph.vertices() as u64
    }

    /// Moves to a neighbouring clique and returns it.
    pub fn step(&mut self) -> &[u32] {
        let size = self.graph.vertices();
        let start = self.random.below(size);
        let is_kick = self.steps.is_multiple_of(RESTART_EVERY);
        self.steps += 1;
        let mut free =
            (start..size).chain(0..start).filter(|&vertex| self.free_from[vertex] <= self.steps);
        let entering = if is_kick {
            free.next()
        } else {
            free.reduce(
                |best, vertex| if self.gains[vertex] > self.gains[best] { vertex } else { best },
            )
        };
        if let Some(vertex) = entering {
            while let Some(place) = self
                .members
                .iter()
                .position(|&member| !self.graph.matrix.joins(vertex, member as usize))
            {
                let leaving = self.members.swap_remove(place) as usize;
                self.free_from[leaving] = self.steps + 5 + self.random.below(8) as u64;
                self.shift_gains(leaving, 1.0);
            }
            self.members.push(vertex as u32);
            self.free_from[vertex] = u64::MAX;
            self.shift_gains(vertex, -1.0);
        }
        &self.members
    }

    fn shift_gains(&mut self, member: usize, sign: f64) {
        let change = sign * self.graph.weights[member];
        for (gains, &joined) in self.gains.chunks_mut(64).zip(self.graph.matrix.row(member)) {
            for (bit, gain) in gains.iter_mut().enumerate() {
                *gain += change * (!joined >> bit & 1) as f64;
            }
        }
        self.gains[member] -= change;
    }
}
