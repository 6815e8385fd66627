//! A graph as the search on bitsets holds it.

use super::colouring::{Colouring, Ranked};
use super::words::Rows;
use crate::bitset;
use crate::model::{BitMatrix, Graph};

#[derive(Clone, Default)]
pub(super) struct Dense {
    pub matrix: BitMatrix,
    pub weights: Vec<f64>,
    /// The user's number for each vertex.
    pub names: Vec<u32>,
}

impl Dense {
    pub fn edgeless(names: Vec<u32>, weights: Vec<f64>) -> Self {
        Self { matrix: BitMatrix::new(names.len()), weights, names }
    }

    pub fn of(graph: &Graph, weights: &[f64]) -> Self {
        let (names, weights) = ((0..graph.vertices() as u32).collect(), weights.to_vec());
        let Some(matrix) = graph.bits().cloned() else {
            let mut this = Self::edgeless(names, weights);
            graph.edges().for_each(|(a, b)| this.matrix.join(a, b));
            return this;
        };
        Self { matrix, weights, names }
    }

    pub fn complement(mut self) -> Self {
        let all = self.all();
        for vertex in 0..self.vertices() {
            let row = self.matrix.row_mut(vertex);
            row.iter_mut().zip(&all).for_each(|(word, all)| *word ^= all);
            bitset::remove(row, vertex);
        }
        self
    }

    pub fn vertices(&self) -> usize {
        self.weights.len()
    }

    pub fn all(&self) -> Vec<u64> {
        let mut all = vec![0; self.matrix.words];
        (0..self.vertices()).for_each(|vertex| bitset::insert(&mut all, vertex));
        all
    }

    #[inline(always)]
    pub fn rows<const W: usize>(&self) -> Rows<'_, W> {
        Rows { bits: &self.matrix.bits, words: self.matrix.words }
    }

    /// The weight of every vertex, if they are all alike.
    pub fn uniform(&self) -> Option<f64> {
        self.weights
            .first()
            .copied()
            .filter(|first| self.weights.iter().all(|weight| weight == first))
    }

    /// The ceiling of the vertices that need no branch at this limit, and the others.
    pub fn root(&self, limit: f64) -> (f64, Vec<Ranked>) {
        let (mut colouring, mut branches) = (Colouring::default(), Vec::new());
        colouring.prepare(self);
        (colouring.rank(self, &self.all(), [0.0, limit], &mut branches), branches)
    }

    /// The same graph with its vertices in this order. `None` if it is stopped first.
    pub fn reordered(&self, order: &[u32], is_stopped: impl Fn() -> bool) -> Option<Self> {
        let (names, weights) =
            order.iter().map(|&old| (self.names[old as usize], self.weights[old as usize])).unzip();
        let (mut ordered, mut places) = (Self::edgeless(names, weights), vec![0; order.len()]);
        order.iter().enumerate().for_each(|(place, &old)| places[old as usize] = place);
        for (place, &old) in order.iter().enumerate() {
            (!is_stopped()).then_some(())?;
            let row = ordered.matrix.row_mut(place);
            super::words::members(self.matrix.row(old as usize), |other| {
                bitset::insert(row, places[other])
            });
        }
        Some(ordered)
    }
}
