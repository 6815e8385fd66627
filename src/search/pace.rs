//! How much of one tree is done. docs/progress.md has the reasoning; no bound depends on any of it.

use serde::{Deserialize, Serialize};

/// What the estimate for a kind of node goes by.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    /// The shares of the closed subtrees. Of siblings that are stored together, the first k of m have (k/m) to this power.
    Shares(u8),
    /// What has become of earlier nodes with the same gap.
    Gaps,
    /// Nothing: each node is a new attempt at the whole.
    Unknown,
}

/// What some siblings are worth: a share of the tree, or with [`Pace::Gaps`] the nodes that they are expected to take.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Share {
    /// What all `of` siblings are worth, and the place of the first that is meant.
    whole: f64,
    of: u32,
    first: u32,
    power: u8,
}

impl Share {
    pub fn root(pace: Pace) -> Self {
        Self {
            whole: 1.0,
            of: 1,
            first: 0,
            power: if let Pace::Shares(power) = pace { power } else { 1 },
        }
    }

    #[inline]
    fn before(self, place: usize) -> f64 {
        self.whole
            * ((f64::from(self.first) + place as f64) / f64::from(self.of.max(1)))
                .powi(self.power.into())
    }

    /// That of the first `count`.
    #[inline]
    pub fn weight(self, count: usize) -> f64 {
        self.before(count) - self.before(0)
    }

    /// The same without the first `count`.
    #[inline]
    pub fn after(self, count: usize) -> Self {
        Self { first: self.first.saturating_add(count as u32), ..self }
    }

    /// `count` siblings that are worth this much together.
    #[inline]
    pub fn spread(self, whole: f64, count: usize) -> Self {
        Self { whole, of: count as u32, first: 0, ..self }
    }

    /// For the `count` children of the first.
    #[inline]
    pub fn children(self, count: usize) -> Self {
        self.spread(self.weight(1), count)
    }
}

/// Gaps are told apart by powers of 8, from the tolerance up. The first stratum is closed, and the last has no finite bound.
pub(super) const STRATA: usize = 16;
/// The strata say nothing before this many nodes.
const LEAST_VISITS: f64 = 8.0;
/// Halfway through a typical tree, each open node stands for this many.
const NODES_PER_OPEN: f64 = 5.0;
/// However seldom a stratum is left, it counts as left by this share of its nodes.
const LEAST_OUTFLOW: f64 = 0.1;

pub(super) fn stratum(gap: f64, tolerance: f64) -> usize {
    match gap {
        ..=0.0 => 0,
        f64::INFINITY => STRATA - 1,
        _ => 1 + (((1.0 + gap / tolerance).log2() / 3.0) as usize).min(STRATA - 3),
    }
}

/// The tree as a branching process: how many children of each stratum a node of each has had.
#[derive(Default)]
pub(super) struct Strata {
    visits: [f64; STRATA],
    children: [[f64; STRATA]; STRATA],
}

impl Strata {
    pub fn note(&mut self, inherited: usize, own: usize, children: usize) {
        self.visits[inherited] += 1.0;
        self.children[inherited][own.min(inherited)] += children as f64;
    }

    /// The expected nodes of a subtree, by the stratum of its root. One that has not been seen takes after the one below.
    pub fn sizes(&self) -> Option<[f64; STRATA]> {
        let mut sizes = [1.0; STRATA];
        for (k, (visits, children)) in self.visits.iter().zip(&self.children).enumerate().skip(1) {
            let below: f64 =
                children[..k].iter().zip(&sizes).map(|(count, size)| count * size).sum();
            let outflow = (visits - children[k] + 1.0).max(LEAST_OUTFLOW * visits).max(1.0);
            sizes[k] = (visits + below + sizes[k - 1]) / outflow;
        }
        (self.visits.iter().sum::<f64>() >= LEAST_VISITS).then_some(sizes)
    }
}

/// What a tree has behind it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub is_by_gaps: bool,
    /// Its own nodes, and those of the whole search since it began.
    pub nodes: u64,
    pub span: u64,
}

impl Tally {
    /// The share of the tree that is done, where so many open nodes are worth this much.
    pub fn done(self, open: usize, worth: f64) -> Option<f64> {
        // The strata overrate what is left when they are wrong, and the count of open nodes underrates it.
        let left = (worth * NODES_PER_OPEN * open as f64).sqrt();
        let done = if self.is_by_gaps {
            self.nodes as f64 / (self.nodes as f64 + left)
        } else {
            1.0 - worth
        };
        (self.nodes > 1 && worth.is_finite()).then_some(done.clamp(f64::EPSILON, 1.0))
    }
}
