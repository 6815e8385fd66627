//! The orders in which vertices are coloured.

use super::dense::Dense;
use super::swaps::Swaps;
use super::words::{count, is_empty, members};
use crate::bitset;
use crate::search::Run;

/// An independent set is looked for over this many steps, and as many more as there are vertices left.
const STEPS: usize = 200;

/// The vertex of least degree is taken out again and again, and comes last. Greedy colouring likes that, and no vertex has many
/// neighbours before it. `neighbours` shows those of a vertex to its second argument.
pub(super) fn smallest_last(
    mut degrees: Vec<u32>,
    neighbours: impl Fn(usize, &mut dyn FnMut(usize)),
    run: &Run,
) -> Option<Vec<u32>> {
    // The vertices that are left stay sorted by degree, and `starts` says where each degree begins.
    let mut starts = vec![0u32; degrees.iter().max().map_or(0, |&most| most as usize) + 2];
    degrees.iter().for_each(|&degree| starts[degree as usize] += 1);
    (1..starts.len()).for_each(|degree| starts[degree] += starts[degree - 1]);
    let (mut order, mut places) = (vec![0; degrees.len()], vec![0; degrees.len()]);
    for (vertex, &degree) in degrees.iter().enumerate() {
        starts[degree as usize] -= 1;
        (order[starts[degree as usize] as usize], places[vertex]) =
            (vertex as u32, starts[degree as usize]);
    }
    for next in 1..=order.len() as u32 {
        (!run.is_stopped()).then_some(())?;
        neighbours(order[next as usize - 1] as usize, &mut |other| {
            if places[other] >= next {
                let start = &mut starts[degrees[other] as usize];
                let first = (*start).max(next);
                let displaced = order[first as usize] as usize;
                order.swap(first as usize, places[other] as usize);
                places.swap(displaced, other);
                (*start, degrees[other]) = (first + 1, degrees[other] - 1);
            }
        });
    }
    order.reverse();
    Some(order)
}

pub(super) fn by_degree(graph: &Dense, run: &Run) -> Option<Dense> {
    let degrees =
        (0..graph.vertices()).map(|vertex| count(graph.matrix.row(vertex)) as u32).collect();
    let order =
        smallest_last(degrees, |vertex, visit| members(graph.matrix.row(vertex), visit), run)?;
    graph.reordered(&order, || run.is_stopped())
}

/// The estimated work of `by_sets`.
pub(super) fn price_of_sets(graph: &Dense) -> u64 {
    (5 * graph.vertices() * (STEPS + graph.vertices()) * (1 + graph.matrix.words / 4)) as u64
}

/// The graph in the order of a partition into large independent sets, if that halves the gap between its colouring and `known`.
pub(super) fn by_sets(graph: &Dense, known: f64, run: &Run) -> Option<Dense> {
    let (mut left, mut order) = (graph.all(), Vec::new());
    while !is_empty(&left) {
        (!run.is_over()).then_some(())?;
        let (mut swaps, mut best) = (Swaps::new(&graph.matrix, left.clone(), false, 0), Vec::new());
        for _ in 0..STEPS + count(&left) {
            if swaps.step() > best.len() {
                best = swaps.members().map(|vertex| vertex as u32).collect();
            }
        }
        best.iter().for_each(|&vertex| bitset::remove(&mut left, vertex as usize));
        order.append(&mut best);
    }
    let gap = |graph: &Dense| graph.root(f64::INFINITY).0 - known;
    graph.reordered(&order, || run.is_stopped()).filter(|other| 2.0 * gap(other) < gap(graph))
}
