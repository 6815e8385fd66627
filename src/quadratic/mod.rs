//! Standard quadratic programs: their bounds, faces, sub-simplices, descent and schedule.
//! Imports: `model`, `search`, `clique`, `linalg`, `proof`.

mod bounds;
pub(crate) mod claims;
mod clipped;
mod concave;
mod convexity;
pub(crate) mod copositive;
mod descent;
pub(crate) mod exact;
mod faces;
mod gauge;
mod given;
mod motzkin_straus;
mod multistart;
mod portfolio;
mod proofs;
mod recognise;
mod sparse;
mod split;
mod standard;
mod subsimplex;
mod summary;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use bounds::{concave_part, diagonal_bound};
use convexity::prove_convex;
pub(crate) use descent::Descent;
pub(crate) use gauge::Entries;
pub(crate) use given::{Quadratic, Storage};
use multistart::Multistart;
pub(crate) use recognise::{Embedding, recognise};
pub(crate) use sparse::SparseProgram;
use sparse::Structure;
use split::RootSplit;
pub(crate) use standard::Standard;
use subsimplex::{QuadraticCuts, SubSimplex};

use crate::clique;
use crate::error::Result;
use crate::proof::{FormStep, Proof};
use crate::search::{Basis, Branching, Budget, Kind, Open, Run, Stack, Tree};

/// The most steps of the optimised split when only a bound is wanted.
const ROOT_STEPS: u64 = 2560;

fn begin(program: &Standard, run: &Run) {
    let (matrix, size) = (&program.matrix, program.size());
    // Every search takes for granted that no vertex is below the incumbent.
    let vertex = (0..size).min_by(|&a, &b| matrix[(a, a)].total_cmp(&matrix[(b, b)])).unwrap_or(0);
    run.offer(matrix[(vertex, vertex)], || (0..size).map(|i| f64::from(i == vertex)).collect());
    run.start.iter().for_each(|start| _ = run.offer(matrix.form(start), || start.clone()));
    let least = program.least_entry();
    let bound = diagonal_bound(matrix.diagonal(), least);
    run.prove(bound);
    run.certify(bound - proofs::diagonal_margin(size, least, bound), || {
        Some(Proof::of(FormStep::Diagonal))
    });
}

/// The bound before any branching: the optimised split, until it closes the gap or stalls.
pub(crate) fn root(program: &Standard, run: &Run) {
    begin(program, run);
    let mut multistart = Multistart::new(program, run);
    multistart.polish();
    multistart.search(10 * RootSplit::step_cost(program.size()));
    prove_convex(&program.matrix, run);
    let Some(mut split) = (!run.is_over()).then(|| RootSplit::new(&program.matrix, run)).flatten()
    else {
        return;
    };
    let mut gap = f64::INFINITY;
    for steps in (1..=ROOT_STEPS).take_while(|_| !run.is_over() && split.step().is_some()) {
        if steps % 80 == 0 {
            let before = std::mem::replace(&mut gap, run.cutoff() - run.bound());
            if gap > 0.99 * before {
                return;
            }
        }
    }
}

pub(crate) fn search(program: &Standard, run: &Run) -> Result<()> {
    begin(program, run);
    if run.start.is_some() || run.settings.solutions > 1 {
        Multistart::new(program, run).survey();
    }
    let branching = run.settings.branching;
    if matches!(branching, Branching::Edge | Branching::LongestEdge | Branching::Omega) {
        Multistart::begin(program, run);
        return search_by_cuts(program, run);
    }
    let is_auto = branching == Branching::Auto;
    let is_fresh = !(run.is_child || run.is_part() || run.is_over());
    let structure = (is_auto && is_fresh).then(|| Structure::find(&program.matrix)).flatten();
    // Colouring is weak where the complement is sparse, but a search goes on the way that it began.
    let is_resumed = |kinds: &[Kind]| kinds.iter().any(|&kind| run.resumed_basis(kind).is_some());
    let is_new = !is_resumed(&[Kind::Faces, Kind::BinaryFaces]);
    let wants_cliques = is_auto
        && (is_resumed(&clique::KINDS)
            || (is_new && !structure.as_ref().is_some_and(Structure::is_thin)));
    match wants_cliques.then(|| motzkin_straus::graph(program, run)).flatten() {
        Some((graph, value)) => clique::search(&graph, clique::Wanted::Clique, value, run),
        None => portfolio::run(program, run, structure),
    }
}

fn search_by_cuts(program: &Standard, run: &Run) -> Result<()> {
    let mut tree = match run.resumed_basis(Kind::Simplices) {
        Some(_) => Tree::resumed(run, |_| ())?,
        None => Tree::new(run, Open::root(run.bound(), SubSimplex::default())),
    };
    if run.is_over() || !run.require_room(8 * program.matrix.bytes()) {
        return Ok(());
    }
    let matrix = program.matrix.clone();
    let Some(concave) = run
        .stop
        .interruptible(program.size(), move || concave_part(&matrix))
        .flatten()
        .map(Arc::new)
    else {
        return Ok(());
    };
    while tree.pause(|| Basis::new(Kind::Simplices, Vec::new())) {
        tree.explore(Budget::TO_THE_END, || {
            Stack::new(QuadraticCuts::new(&program.matrix, &concave))
        });
    }
    tree.prove(f64::INFINITY);
    Ok(())
}
