//! The gaps of a clique search.

use std::sync::Arc;

use super::{Grid, Wanted};
use crate::model::Graph;
use crate::search::{Gauge, Goal, Settings, Sizes, Units};
use crate::status::Sense;

/// A gap this small saves a combinatorial search no time, so it is not used.
const IDLE_GAP: f64 = 1e-6;

/// The rounding of a sum of weights, as a share of it.
struct Summed(f64);

impl Gauge for Summed {
    fn sizes(&self, value: f64, _: &[f64]) -> Sizes {
        let terms = value.abs();
        Sizes { terms, smallest: terms, share: 0.0, resolution: self.0 * terms, noise: 0.0 }
    }

    fn has_gaps(&self) -> bool {
        false
    }

    fn largest_term(&self, _: &[f64]) -> String {
        "the rounding of the weights' sum".into()
    }
}

/// The optimum weighs at least this. In a random order, the vertices that come before all their neighbours are a stable set.
fn lightest_optimum(graph: &Graph, wanted: Wanted) -> f64 {
    let weights = graph.weights().iter().copied();
    let share =
        |(vertex, weight): (usize, f64)| weight / (1 + graph.neighbours(vertex).count()) as f64;
    let expected = if wanted == Wanted::StableSet {
        weights.clone().enumerate().map(share).sum()
    } else {
        0.0
    };
    weights.fold(expected, f64::max)
}

/// Sums of whole weights are exact, so their optimum is proved with no gap. Others get what rounding needs.
pub(crate) fn goal(graph: &Graph, wanted: Wanted, settings: &Settings) -> Goal {
    let is_whole = Grid::is_whole(graph.weights());
    let terms =
        if wanted == Wanted::Clique { graph.vertices().min(2000) } else { graph.vertices() };
    let each = match settings.certificate {
        Some(_) if !is_whole => {
            f64::EPSILON + Grid::unit(graph.weights()) / lightest_optimum(graph, wanted)
        }
        _ => f64::EPSILON,
    };
    let rounding = if is_whole { 0.0 } else { terms as f64 * each };
    let gap = if is_whole || settings.gap <= IDLE_GAP { 2.0 * rounding } else { settings.gap };
    let settings = Settings { gap, ..settings.clone() };
    Goal::new(&settings, Units::plain(Sense::Maximize), Arc::new(Summed(rounding)))
}
