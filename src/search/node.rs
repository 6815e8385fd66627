//! What the engine knows about a node.

use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Pace, Share};

/// The part of an open node that only its subdivision understands. Its fields are stored in checkpoints.
pub(crate) trait Node: Send + Serialize + DeserializeOwned + 'static {
    const PACE: Pace = Pace::Gaps;

    /// How large its subtree is likely to be, beside those of these siblings that were made one by one.
    fn heft(&self, _siblings: &[Self]) -> f64 {
        1.0
    }

    /// How many siblings this entry stands for.
    fn count(&self) -> usize {
        1
    }

    /// Drops all siblings but these.
    fn keep(&mut self, _siblings: Range<usize>) {}

    fn decision(&self, sibling: usize) -> Decision;

    fn region(&self, sibling: usize) -> Region;

    /// The heap memory that it holds.
    fn bytes(&self) -> usize;
}

impl Decision {
    /// The slot that it cuts, or the vertex that it replaces.
    pub(super) fn slot(self) -> Option<u32> {
        match self {
            Self::Below(slot, _) | Self::Above(slot, _) | Self::Replace(slot) => Some(slot),
            _ => None,
        }
    }
}

/// Where a node lies, for the log.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Region {
    /// The whole domain.
    Root,
    /// The vertices of the unit simplex that it keeps.
    Face(Vec<u32>),
    /// The point that replaces a vertex of the parent.
    Vertex(Vec<f64>),
    /// The range of each slot. An infinite end is `None`.
    Cell(Vec<[Option<f64>; 2]>),
}

impl Region {
    /// How many numbers it holds.
    pub fn size(&self) -> usize {
        match self {
            Self::Root => 0,
            Self::Face(indices) => indices.len(),
            Self::Vertex(entries) => entries.len(),
            Self::Cell(ranges) => 2 * ranges.len(),
        }
    }

    pub fn of_ranges(ranges: impl Iterator<Item = [f64; 2]>) -> Self {
        Self::Cell(ranges.map(|ends| ends.map(|end| end.is_finite().then_some(end))).collect())
    }
}

/// A node that waits to be processed.
#[derive(Clone, Debug)]
pub(crate) struct Open<N> {
    pub parent: Option<u64>,
    pub depth: u32,
    /// A true bound on the node, inherited from its parent.
    pub bound: f64,
    pub share: Share,
    pub node: N,
}

impl<N: Node> Open<N> {
    pub fn root(bound: f64, node: N) -> Self {
        Self { parent: None, depth: 0, bound, share: Share::root(N::PACE), node }
    }

    pub fn weight(&self) -> f64 {
        self.share.weight(self.node.count())
    }

    /// A visit to this node that has not yet improved its bound.
    pub fn visit(&self, decision: Decision, fate: Fate) -> Visit {
        Visit { parent: self.parent, depth: self.depth, bound: self.bound, decision, fate }
    }
}

/// What became of a node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Visit {
    pub parent: Option<u64>,
    pub depth: u32,
    pub bound: f64,
    pub decision: Decision,
    pub fate: Fate,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fate {
    Branched,
    Pruned(Rule),
    /// Finished without reaching the cutoff; its bound still counts towards the global one.
    Solved(Rule),
    Infeasible,
    Open,
}

/// Why a node needs no children.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    /// The parent's bound already reaches the cutoff.
    Inherited,
    /// The O(n) RLT bound reaches the cutoff.
    Relaxation,
    /// A fixed index has no negative entry among the candidates.
    Sign,
    /// A clipped Cholesky factor covers every vertex.
    Cholesky,
    /// The optimised split proves the face.
    Split,
    /// A colouring shows that no heavier clique exists.
    Colouring,
    /// A bound on the whole domain reaches the cutoff.
    Global,
    /// The search started again at a better level.
    Superseded,
    /// The objective is convex on the node, so one solve finished it.
    Concavity,
    /// The optimised split with the products of the node's constraints reaches the cutoff.
    Products,
    /// Shrinking left no point below the cutoff.
    Shrinking,
    /// The least Bernstein coefficient reaches the cutoff.
    Coefficients,
    /// The node is too small to cut.
    Resolution,
}

/// How a node came from its parent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Decision {
    None,
    /// This index is in the support.
    Fix(u32),
    /// This vertex was replaced by the cutting point.
    Replace(u32),
    /// This slot is at most, or at least, this value.
    Below(u32, f64),
    Above(u32, f64),
    /// This choice keeps half of its pieces.
    Choose(u32),
    /// This index is not in the support.
    Drop(u32),
}
