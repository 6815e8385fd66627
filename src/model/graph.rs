//! A graph with weighted vertices.

use crate::error::{Result, refuse};

/// An undirected graph whose vertices are numbered from 0 and weigh 1 unless told otherwise.
#[derive(Clone, Debug)]
pub struct Graph {
    weights: Vec<f64>,
    /// The adjacency matrix, as one bitset for each vertex.
    bits: Vec<u64>,
}

impl Graph {
    /// The most vertices that a graph may have.
    pub const MAX_VERTICES: usize = 50_000;

    /// A graph without edges.
    pub fn new(vertices: usize) -> Result<Self> {
        if !(1..=Self::MAX_VERTICES).contains(&vertices) {
            refuse!(
                "the graph has {vertices} vertices; it must have between 1 and {}",
                Self::MAX_VERTICES
            );
        }
        Ok(Self::edgeless(vec![1.0; vertices]))
    }

    pub(crate) fn edgeless(weights: Vec<f64>) -> Self {
        Self { bits: vec![0; weights.len() * weights.len().div_ceil(64)], weights }
    }

    /// Joins two vertices. Loops and repeated edges change nothing.
    pub fn add_edge(&mut self, a: usize, b: usize) -> Result<()> {
        self.check(a.max(b))?;
        if a != b {
            self.add_arc(a, b);
            self.add_arc(b, a);
        }
        Ok(())
    }

    /// Sets a vertex's weight, which must be finite and not negative.
    pub fn set_weight(&mut self, vertex: usize, weight: f64) -> Result<()> {
        self.check(vertex)?;
        if !(0.0..=1e100).contains(&weight) {
            refuse!("a vertex weighs {weight}; weights must be between 0 and 1e100");
        }
        self.weights[vertex] = weight;
        Ok(())
    }

    /// The number of vertices.
    pub fn vertices(&self) -> usize {
        self.weights.len()
    }

    /// Each edge once, with its smaller vertex first.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.vertices())
            .flat_map(|a| self.neighbours(a).filter(move |&b| a < b).map(move |b| (a, b)))
    }

    fn check(&self, vertex: usize) -> Result<()> {
        if vertex >= self.vertices() {
            refuse!(
                "there is no vertex {vertex}; they are numbered from 0 to {}",
                self.vertices() - 1
            );
        }
        Ok(())
    }

    /// One direction of an edge; the caller adds the other.
    #[inline]
    pub(crate) fn add_arc(&mut self, from: usize, to: usize) {
        let words = self.words();
        self.bits[from * words + to / 64] |= 1 << (to % 64);
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> usize {
        self.weights.len().div_ceil(64)
    }

    #[inline(always)]
    pub(crate) fn weights(&self) -> &[f64] {
        &self.weights
    }

    #[inline(always)]
    pub(crate) fn row(&self, vertex: usize) -> &[u64] {
        &self.bits[vertex * self.words()..][..self.words()]
    }

    #[inline(always)]
    pub(crate) fn joins(&self, a: usize, b: usize) -> bool {
        self.row(a)[b / 64] >> (b % 64) & 1 == 1
    }

    pub(crate) fn neighbours(&self, vertex: usize) -> impl Iterator<Item = usize> + '_ {
        crate::bitset::members(self.row(vertex))
    }

    pub(crate) fn bytes(&self) -> usize {
        8 * (self.bits.len() + self.weights.len())
    }
}
