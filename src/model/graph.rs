//! A graph with weighted vertices.

use std::sync::OnceLock;

use super::adjacency::{BitMatrix, Lists};
use crate::error::{Result, refuse};
use crate::memory::require_memory;

/// Up to this many vertices a matrix of bits takes no more than 2 MB.
const SMALL: usize = 4096;

/// An undirected graph whose vertices are numbered from 0 and weigh 1 unless told otherwise. Its memory follows its edges.
#[derive(Clone, Debug)]
pub struct Graph {
    weights: Vec<f64>,
    /// The edges, from when this is smaller than `pairs`.
    bits: Option<BitMatrix>,
    pairs: Vec<[u32; 2]>,
    lists: OnceLock<Lists>,
    pub(crate) names: Names,
}

/// What a file calls the vertices.
#[derive(Clone, Debug)]
pub(crate) enum Names {
    FromOne,
    Numbers(Vec<u64>),
    Words(Vec<String>),
}

impl Graph {
    /// The most vertices that a graph may have.
    pub const MAX_VERTICES: usize = 20_000_000;

    /// A graph without edges.
    pub fn new(vertices: usize) -> Result<Self> {
        if !(1..=Self::MAX_VERTICES).contains(&vertices) {
            refuse!(
                "the graph has {vertices} vertices; it must have between 1 and {}",
                Self::MAX_VERTICES
            );
        }
        require_memory(64 * vertices, format_args!("a graph of {vertices} vertices"))?;
        let bits = (vertices <= SMALL).then(|| BitMatrix::new(vertices));
        Ok(Self { bits, ..Self::of_bits(vec![1.0; vertices], BitMatrix::default()) })
    }

    pub(crate) fn of_bits(weights: Vec<f64>, bits: BitMatrix) -> Self {
        Self {
            weights,
            bits: Some(bits),
            pairs: Vec::new(),
            lists: OnceLock::new(),
            names: Names::FromOne,
        }
    }

    /// Joins two vertices. Loops and repeated edges change nothing.
    #[inline]
    pub fn add_edge(&mut self, a: usize, b: usize) -> Result<()> {
        self.check(a.max(b))?;
        self.lists.take();
        match &mut self.bits {
            _ if a == b => {}
            Some(bits) => bits.join(a, b),
            None => self.add_pair([a as u32, b as u32]),
        }
        Ok(())
    }

    fn add_pair(&mut self, pair: [u32; 2]) {
        self.pairs.push(pair);
        let size = self.vertices();
        if size <= BitMatrix::MAX_VERTICES && self.pairs.len() > size * size / 64 {
            let bits = self.bits.insert(BitMatrix::new(size));
            std::mem::take(&mut self.pairs)
                .iter()
                .for_each(|&[a, b]| bits.join(a as usize, b as usize));
        }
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

    /// What the graph's file calls a vertex, if it uses numbers. A graph without a file counts from 1.
    pub fn number(&self, vertex: usize) -> Option<u64> {
        match &self.names {
            Names::FromOne => Some(vertex as u64 + 1),
            Names::Numbers(numbers) => numbers.get(vertex).copied(),
            Names::Words(_) => None,
        }
    }

    /// What the graph's file calls a vertex.
    pub fn name(&self, vertex: usize) -> String {
        match &self.names {
            Names::Words(words) => words.get(vertex).cloned(),
            _ => self.number(vertex).map(|number| number.to_string()),
        }
        .unwrap_or_default()
    }

    #[inline]
    fn check(&self, vertex: usize) -> Result<()> {
        if vertex >= self.vertices() {
            refuse!(
                "there is no vertex {vertex}; they are numbered from 0 to {}",
                self.vertices() - 1
            );
        }
        Ok(())
    }

    pub(crate) fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub(crate) fn bits(&self) -> Option<&BitMatrix> {
        self.bits.as_ref()
    }

    /// They are made when they are first asked for.
    pub(crate) fn lists(&self) -> &Lists {
        self.lists.get_or_init(|| {
            let Some(bits) = &self.bits else {
                return Lists::of_pairs(self.vertices(), &self.pairs);
            };
            let mut lists = Lists { starts: vec![0], targets: Vec::new() };
            for vertex in 0..self.vertices() {
                lists
                    .targets
                    .extend(crate::bitset::members(bits.row(vertex)).map(|other| other as u32));
                lists.starts.push(lists.targets.len());
            }
            lists
        })
    }

    pub(crate) fn edge_count(&self) -> usize {
        let count =
            |bits: &BitMatrix| bits.bits.iter().map(|word| word.count_ones() as usize).sum();
        self.bits.as_ref().map_or_else(|| self.lists().targets.len(), count) / 2
    }

    /// In increasing order.
    pub(crate) fn neighbours(&self, vertex: usize) -> impl Iterator<Item = usize> + '_ {
        let (row, list): (&[u64], &[u32]) = match &self.bits {
            Some(bits) => (bits.row(vertex), &[]),
            None => (&[], self.lists().of(vertex)),
        };
        crate::bitset::members(row).chain(list.iter().map(|&other| other as usize))
    }

    pub(crate) fn bytes(&self) -> usize {
        16 * (self.weights.len() + self.pairs.len())
            + self.bits.as_ref().map_or(0, |bits| 8 * bits.bits.len())
    }
}
