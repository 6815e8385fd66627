//! Maximum-weight cliques and stable sets: the face search on bitsets, its bounds, its local search, and what comes before it.
//! Imports: `model`, `search`, `linalg`, `proof`.

mod colouring;
mod conflicts;
mod dense;
mod faces;
mod gauge;
mod grid;
mod kernel;
mod local;
mod order;
mod shares;
mod sparse;
pub(crate) mod stable;
mod swaps;
mod tabu;
#[cfg(test)]
mod tests;
mod value;
mod words;

use std::borrow::Cow;

use dense::Dense;
use faces::{CliqueDive, CliqueFaces};
pub(crate) use gauge::goal;
pub(crate) use grid::Grid;
use local::{Local, Rounds};
use stable::Adjacency;
pub(crate) use value::CliqueValue;
use value::Worth;

use crate::ablation::is_on;
use crate::error::Result;
use crate::model::{BitMatrix, Graph};
use crate::proof::{Claim, GraphStep, Proof};
use crate::search::{Basis, Kind, Open, Run, Tree};

/// A graph is reduced through its missing edges if they are below this share of all pairs.
const FEW_CLASHES: f64 = 0.04;
/// One with more vertices than this, and a smaller share of edges than the next, is searched by neighbourhoods.
const MANY_VERTICES: usize = 256;
const FEW_EDGES: f64 = 0.35;
/// The lists of a graph that is held as bits are made up to this many edges.
const MOST_LISTED: usize = 20_000_000;

/// The kinds of tree that its checkpoints hold.
pub(crate) const KINDS: [Kind; 3] = [Kind::Cliques, Kind::Neighbourhoods, Kind::Attempts];

/// What is wanted of a graph.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Clique,
    StableSet,
}

/// Adds vertices until none fits. Their weights may be too small to change the sum.
pub(crate) fn complete(graph: &Graph, wanted: Wanted, members: &mut Vec<usize>) {
    let (weights, mut joined, mut is_in) =
        (graph.weights(), vec![0u32; graph.vertices()], vec![false; graph.vertices()]);
    for &member in members.iter() {
        is_in[member] = true;
        graph.neighbours(member).for_each(|other| joined[other] += 1);
    }
    let fits = |joined: u32, size: usize| {
        joined as usize == if wanted == Wanted::Clique { size } else { 0 }
    };
    let mut others: Vec<usize> = (0..weights.len())
        .filter(|&vertex| {
            !is_in[vertex] && weights[vertex] > 0.0 && fits(joined[vertex], members.len())
        })
        .collect();
    others.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
    for vertex in others {
        if fits(joined[vertex], members.len()) {
            members.push(vertex);
            graph.neighbours(vertex).for_each(|other| joined[other] += 1);
        }
    }
    members.sort_unstable();
}

/// That no set weighs more than the run's bound, and that these vertices are one.
pub(crate) fn certificate(
    graph: &Graph,
    wanted: Wanted,
    members: &[usize],
    run: &Run,
) -> Option<Proof> {
    let (bound, steps) = run.certified()?;
    let claim = if wanted == Wanted::Clique { Claim::Clique } else { Claim::IndependentSet };
    let mut proof = Proof::claiming(claim, graph.vertices());
    proof.numbers([-bound + 0.0]).indices(members.iter().copied()).append(&steps);
    Some(proof)
}

/// Adds a step that lists these vertices.
fn listing(mut proof: Proof, step: GraphStep, names: &[u32]) -> Proof {
    proof.step(step).indices(names.iter().map(|&name| name as usize));
    proof
}

/// Ends a list of steps with their sum, or a tree with no more nodes.
fn ended(mut proof: Proof) -> Proof {
    proof.step(GraphStep::Sum);
    proof
}

pub(crate) fn search(graph: &Graph, wanted: Wanted, value: CliqueValue, run: &Run) -> Result<()> {
    let (weights, size) = (graph.weights(), graph.vertices());
    let (grid, mut proof) = run.is_certified().then(|| value.begin_proof(weights)).unzip();
    let worth = Worth { value, weights, lift: None, offset: 0.0, proof: proof.as_ref() };
    worth.offer(
        run,
        (0..size as u32)
            .max_by(|&a, &b| weights[a as usize].total_cmp(&weights[b as usize]))
            .into_iter(),
    );
    let weights = grid.as_ref().map_or(weights, |grid| &grid.weights);
    run.prove(worth.of(weights.iter().sum()));
    worth.certify(run, worth.of(weights.iter().sum()), ended);
    // The checker of a matrix lists the clashes, and has no neighbourhoods.
    let lists_edges = wanted == Wanted::Clique
        && !(run.is_certified() && matches!(value, CliqueValue::Quadratic(_)));
    let (edges, pairs) = (graph.edge_count(), size * (size - 1) / 2);
    let clashes = if wanted == Wanted::Clique { pairs - edges } else { edges };
    // A search goes on the way that it began.
    let is_whole =
        run.resumed_basis(Kind::Cliques).is_some_and(|stored| stored.layout.len() == size)
            && size <= BitMatrix::MAX_VERTICES;
    let is_large = size > BitMatrix::MAX_VERTICES;
    let is_sparse =
        size > MANY_VERTICES && (edges as f64) < FEW_EDGES * pairs as f64 && edges <= MOST_LISTED;
    if !is_whole && lists_edges && (is_large || (is_sparse && is_on("neighbourhoods"))) {
        return sparse::search(graph, weights, worth, run);
    }
    let is_reducible = is_large
        || ((clashes as f64) < FEW_CLASHES * pairs as f64
            && clashes <= MOST_LISTED
            && is_on("reductions"));
    if !run.require_room(if is_reducible { 300 * size + 80 * clashes } else { size * size / 4 }) {
        // The log still gets its root.
        drop(Tree::new(run, Open::root(run.bound(), CliqueFaces::default())));
        return Ok(());
    }
    let as_cliques = |wanted: Wanted| {
        let dense = Dense::of(graph, weights);
        if wanted == Wanted::Clique { dense } else { dense.complement() }
    };
    if is_whole || !is_reducible {
        return search_dense(as_cliques(wanted), worth, run, |_| ());
    }
    let neighbours = match wanted {
        Wanted::StableSet => (0..size).map(|vertex| graph.neighbours(vertex).collect()).collect(),
        Wanted::Clique => {
            let missing = as_cliques(Wanted::StableSet);
            (0..size)
                .map(|vertex| crate::bitset::members(missing.matrix.row(vertex)).collect())
                .collect()
        }
    };
    proof
        .iter_mut()
        .filter(|_| lists_edges)
        .for_each(|proof| _ = proof.step(GraphStep::ListClashes));
    let worth =
        Worth { value, weights: graph.weights(), lift: None, offset: 0.0, proof: proof.as_ref() };
    kernel::search(Adjacency { weights: weights.to_vec(), neighbours }, worth, run)
}

/// Its layout is the order of the vertices. For a reduced graph, entries that identify that graph follow.
fn basis(graph: &Dense, worth: Worth<'_>) -> Basis {
    let mut layout: Vec<f64> = graph.names.iter().copied().map(f64::from).collect();
    if worth.lift.is_some() {
        let words = graph
            .matrix
            .bits
            .iter()
            .copied()
            .chain(graph.weights.iter().map(|weight| weight.to_bits()));
        let hash =
            xxhash_rust::xxh3::xxh3_64(&words.flat_map(u64::to_le_bytes).collect::<Vec<u8>>());
        // The layout of a graph that is not reduced is known by its length.
        let padding = usize::from(layout.len() + 2 == worth.weights.len());
        layout.extend([worth.offset, (hash >> 12) as f64, 0.0].into_iter().take(2 + padding));
    }
    Basis::new(Kind::Cliques, layout)
}

/// The graph in the order of a checkpoint's tree, if that is a tree of this graph.
fn stored_order(graph: &Dense, worth: Worth<'_>, run: &Run) -> Option<Dense> {
    let stored = run.resumed_basis(Kind::Cliques)?;
    let mut places: foldhash::HashMap<u32, u32> = graph.names.iter().copied().zip(0..).collect();
    let order: Option<Vec<u32>> = stored
        .layout
        .get(..graph.vertices())?
        .iter()
        .map(|&name| places.remove(&(name as u32)))
        .collect();
    graph
        .reordered(&order?, || false)
        .filter(|ordered| basis(ordered, worth).layout == stored.layout)
}

/// `beside` is given some work after each round.
fn search_dense(given: Dense, worth: Worth<'_>, run: &Run, beside: impl Fn(u64)) -> Result<()> {
    let new_tree = || Tree::new(run, Open::root(run.bound(), CliqueFaces::default()));
    let stored = stored_order(&given, worth, run);
    let mut may_reorder = stored.is_none() && !run.is_part() && is_on("sets");
    let words = given.matrix.words;
    let mut tree = if stored.is_some() {
        Tree::resumed(run, |faces: &mut CliqueFaces| faces.fit(words))?
    } else {
        new_tree()
    };
    let Some(first) = stored.or_else(|| order::by_degree(&given, run)) else { return Ok(()) };
    drop(given);
    if run.is_certified() {
        worth.certify(run, worth.of(first.root(f64::INFINITY).0), |proof| {
            ended(listing(proof, GraphStep::Tree, &first.names))
        });
    }
    let (mut local, mut rounds, mut graph) =
        (Local::new(&first, worth, run), Rounds::default(), Cow::Borrowed(&first));
    tree.names.clone_from(&graph.names);
    // The limit that the root was last coloured for, and the branches that this tree began with.
    let mut rooted = (f64::NEG_INFINITY, 0);
    while tree.pause(|| basis(&graph, worth)) {
        let limit = worth.limit(run.cutoff());
        let is_due = may_reorder && rounds.work >= order::price_of_sets(&first);
        let other = is_due.then(|| order::by_sets(&first, limit, run)).flatten();
        may_reorder &= !is_due;
        let is_reordered = other.map(|other| graph = Cow::Owned(other)).is_some();
        // The faces that wait were coloured for a lower limit. A root with far fewer branches is worth a new start.
        if (is_reordered || limit > rooted.0) && !run.is_part() {
            let branches = graph.root(limit).1.len();
            let starts_again = is_reordered || 2 * branches < rooted.1;
            if starts_again {
                std::mem::replace(&mut tree, new_tree()).supersede();
                tree.names.clone_from(&graph.names);
            }
            rooted = (limit, if starts_again || rounds.count == 0 { branches } else { rooted.1 });
        }
        rounds.run(&mut local, |budget| {
            tree.explore(budget, || CliqueDive::new(Cow::Borrowed(&*graph), worth));
            // This ends the local search beside it, once the tree is finished.
            worth.prove_tree(run, &tree, |proof| listing(proof, GraphStep::Tree, &graph.names));
        });
        if rounds.count.is_power_of_two() || rounds.count < 12 {
            beside(rounds.work / 2);
        }
    }
    tree.prove(f64::INFINITY);
    Ok(())
}
