//! Maximum-weight cliques, and the quadratic programs that are cliques in disguise.

use std::sync::Arc;

use crate::error::Result;
use crate::linalg::{largest_magnitude, minimum};
use crate::local::CliqueWalk;
use crate::model::Standard;
use crate::search::{Basis, Gauge, Goal, Kind, Open, Pace, Run, Sizes, Tree, Units};
use crate::subdivide::{CliqueDive, CliqueFaces, CliqueValue};
use crate::{Graph, Sense, Settings};

const FIRST_SPELL: u64 = 1_000_000;
const LONGEST_SPELL: u64 = 1_000_000_000;

/// A gap this small saves a combinatorial search no time, so it is not used.
const IDLE_GAP: f64 = 1e-6;

/// How many times the best vertex's value the least entry of a Motzkin–Straus matrix may be below zero.
const LARGEST_FLOOR: f64 = 1e3;

/// The rounding of a sum of weights, as a share of it.
struct Summed(f64);

impl Gauge for Summed {
    fn sizes(&self, value: f64, _: &[f64]) -> Sizes {
        let terms = value.abs();
        Sizes { terms, smallest: terms, share: 0.0, resolution: self.0 * terms, noise: 0.0 }
    }

    fn largest_term(&self, _: &[f64]) -> String {
        "the rounding of the weights' sum".into()
    }
}

/// Sums of whole weights are exact, so their optimum is proved with no gap. Others get what rounding needs.
pub(crate) fn goal(graph: &Graph, settings: &Settings) -> Goal {
    let total: f64 = graph.weights().iter().sum();
    let is_whole = total < 1e15 && graph.weights().iter().all(|weight| weight.fract() == 0.0);
    let rounding = if is_whole { 0.0 } else { graph.vertices().min(2000) as f64 * f64::EPSILON };
    let gap = if is_whole || settings.gap <= IDLE_GAP { 2.0 * rounding } else { settings.gap };
    let settings = Settings { gap, ..settings.clone() };
    Goal::new(&settings, Units::plain(Sense::Maximize), Arc::new(Summed(rounding)))
}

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

/// The graph of a Motzkin–Straus matrix, if the program has that form.
pub(super) fn recognise(program: &Standard, run: &Run) -> Option<(Graph, CliqueValue)> {
    let (matrix, size, floor) = (&program.matrix, program.size(), program.least_entry());
    let diagonal: Vec<f64> = matrix.diagonal().collect();
    // c + 1/W has the rounding of c, which must not dwarf the optimum.
    let (least, largest) = (minimum(&diagonal), largest_magnitude(&diagonal));
    (-floor <= LARGEST_FLOOR * least.abs() || 2.0 * largest <= -floor).then_some(())?;
    let fits = |i: usize, j: usize| {
        matrix[(i, j)] == floor || 2.0 * matrix[(i, j)] >= diagonal[i] + diagonal[j]
    };
    if !(0..size).all(|i| {
        !run.is_over() && (1.0 / (diagonal[i] - floor)).is_finite() && (0..i).all(|j| fits(i, j))
    }) {
        return None;
    }
    let mut graph = Graph::edgeless(diagonal.iter().map(|entry| 1.0 / (entry - floor)).collect());
    for i in 0..size {
        (!run.is_over()).then_some(())?;
        (0..size).filter(|&j| matrix[(i, j)] == floor).for_each(|j| graph.add_arc(i, j));
    }
    Some((graph, CliqueValue::Quadratic(floor)))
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

    let mut walk = CliqueWalk::new(&graph, run.settings.seed);
    let mut wander = |work: u64| {
        for _ in (0..work / walk.step_cost() + 8)
            .take_while(|_| run.settings.heuristics && !run.is_over())
        {
            value.offer(run, &graph, &names, walk.step());
        }
    };
    let mut spell = FIRST_SPELL;
    wander(spell / 10);
    while tree.rest(|| basis.clone()) {
        let explore = || {
            tree.explore(Pace(spell), || CliqueDive::new(&graph, &names, value));
            // This ends the walk beside it, once the tree is finished.
            tree.prove(f64::INFINITY);
        };
        rayon::join(explore, || {
            wander(if spell < LONGEST_SPELL / 50 { spell / 8 } else { spell / 40 })
        });
        spell = (2 * spell).min(LONGEST_SPELL);
    }
    tree.prove(f64::INFINITY);
    Ok(())
}

/// The graph in smallest-last order, which greedy colouring likes, with each vertex's old number.
fn reorder(graph: &Graph, run: &Run) -> Option<(Graph, Vec<u32>)> {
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
