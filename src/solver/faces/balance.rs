//! How the work is shared between the plain face search and the optimised split.
//!
//! The plain search's time grows steeply with the depth of its tree, and the split's does not.

use crate::search::{Checkpoint, Kind, Run};

/// At this mean depth the two take about equally long.
const EVEN_DEPTH: f64 = 8.0;
/// A support above this makes the tree deep, whatever its first nodes suggest.
const LARGE_SUPPORT: usize = 20;
/// Neither gets more than this many times the other's work.
const MOST_FAVOUR: f64 = 40.0;

/// By what factor the split is expected to be the faster.
pub(super) fn favour(run: &Run, mean_depth: f64) -> f64 {
    if run.point().is_some_and(|point| is_large(&point)) {
        return MOST_FAVOUR;
    }
    4f64.powf(mean_depth - EVEN_DEPTH).min(MOST_FAVOUR)
}

fn is_large(point: &[f64]) -> bool {
    point.iter().filter(|&&weight| weight > 0.0).count() > LARGE_SUPPORT
}

impl Checkpoint {
    /// Whether [dividing](Self::divide) it is the fastest way on. It is not while there is no tree yet, or while
    /// the bound at the root, which parts do not work on, promises more than the tree.
    pub fn is_worth_dividing(&self) -> bool {
        let awaits_split = self.automatic_search().is_some_and(|(kind, depth, point)| {
            kind == Kind::Faces && (is_large(point) || f64::from(depth) > EVEN_DEPTH + 2.0)
        });
        self.open() > 1 && !awaits_split
    }
}
