//! Maximum-weight cliques: the face search on bitsets, with its bounds and its local search.
//! Imports: `model`, `search`, `linalg`.

mod colouring;
mod faces;
mod gauge;
mod order;
pub(crate) mod stable;
mod tabu;

pub(crate) use faces::CliqueValue;
use faces::{CliqueDive, CliqueFaces};
pub(crate) use gauge::goal;
use order::reorder;
use tabu::TabuSearch;

use crate::error::Result;
use crate::model::Graph;
use crate::search::{Basis, Budget, Kind, Open, Run, Tree};

/// Rounds of exploration double from about a millisecond to about a second, when a checkpoint may have to wait.
const FIRST_ROUND: u64 = 1_000_000;
const LONGEST_ROUND: u64 = 1_000_000_000;

/// Adds vertices until none fits. Their weights may be too small to change the sum.
pub(crate) fn complete(graph: &Graph, clique: &mut Vec<usize>) {
    let mut others: Vec<usize> = (0..graph.vertices()).collect();
    others.sort_by(|&a, &b| graph.weights()[b].total_cmp(&graph.weights()[a]));
    for vertex in others.into_iter().filter(|&vertex| graph.weights()[vertex] > 0.0) {
        if clique.iter().all(|&member| graph.joins(member, vertex)) {
            clique.push(vertex);
        }
    }
    clique.sort_unstable();
}

pub(crate) fn search(original: &Graph, value: CliqueValue, run: &Run) -> Result<()> {
    let weights = original.weights();
    let unchanged: Vec<u32> = (0..original.vertices() as u32).collect();
    let heaviest =
        (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0);
    value.offer(run, original, &unchanged, &[heaviest as u32]);
    run.prove(value.of(weights.iter().sum()));
    let new_tree = || Tree::new(run, Open::root(run.bound(), CliqueFaces::default()));
    let Some((graph, names)) =
        run.require_room(original.bytes()).then(|| reorder(original, run)).flatten()
    else {
        // The log still gets its root.
        drop(new_tree());
        return Ok(());
    };
    let basis = Basis::new(Kind::Cliques, names.iter().copied().map(f64::from).collect());
    let mut tree = match run.resumed_basis(Kind::Cliques) {
        Some(stored) if stored.layout == basis.layout => Tree::resumed(run, |_| ())?,
        _ => new_tree(),
    };
    tree.names.clone_from(&names);

    let mut tabu = TabuSearch::new(&graph, run.settings.seed);
    let mut search_locally = |work: u64| {
        for _ in (0..work / tabu.step_cost() + 8)
            .take_while(|_| run.settings.heuristics && !run.is_over())
        {
            value.offer(run, &graph, &names, tabu.step());
        }
    };
    let mut round = FIRST_ROUND;
    search_locally(round / 10);
    while tree.pause(|| basis.clone()) {
        let explore = || {
            tree.explore(Budget(round), || CliqueDive::new(&graph, &names, value));
            // This ends the local search beside it, once the tree is finished.
            tree.prove(f64::INFINITY);
        };
        rayon::join(explore, || {
            search_locally(if round < LONGEST_ROUND / 50 { round / 8 } else { round / 40 })
        });
        round = (2 * round).min(LONGEST_ROUND);
    }
    tree.prove(f64::INFINITY);
    Ok(())
}
