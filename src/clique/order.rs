//! The order in which vertices are coloured.

use crate::model::Graph;
use crate::search::Run;

/// The graph in smallest-last order, which greedy colouring likes, with each vertex's old number.
pub(super) fn reorder(graph: &Graph, run: &Run) -> Option<(Graph, Vec<u32>)> {
    let size = graph.vertices();
    let mut degrees: Vec<u32> =
        (0..size).map(|v| graph.row(v).iter().map(|word| word.count_ones()).sum()).collect();
    // A vertex is filed again whenever its degree falls, and stale entries are skipped.
    let mut by_degree = vec![Vec::new(); size];
    (0..size).for_each(|vertex| by_degree[degrees[vertex] as usize].push(vertex as u32));
    let mut places = vec![usize::MAX; size];
    let mut names = vec![0; size];
    let (mut left, mut lowest) = (size, 0);
    while left > 0 {
        let Some(vertex) = by_degree[lowest].pop() else {
            lowest += 1;
            continue;
        };
        if places[vertex as usize] != usize::MAX {
            continue;
        }
        (!run.is_stopped()).then_some(())?;
        left -= 1;
        (places[vertex as usize], names[left]) = (left, vertex);
        for other in graph.neighbours(vertex as usize).filter(|&other| places[other] == usize::MAX)
        {
            degrees[other] -= 1;
            by_degree[degrees[other] as usize].push(other as u32);
        }
        lowest = lowest.saturating_sub(1);
    }
    let mut ordered =
        Graph::edgeless(names.iter().map(|&name| graph.weights()[name as usize]).collect());
    for (place, &name) in names.iter().enumerate() {
        (!run.is_stopped()).then_some(())?;
        graph.neighbours(name as usize).for_each(|other| ordered.add_arc(place, places[other]));
    }
    Some((ordered, names))
}
