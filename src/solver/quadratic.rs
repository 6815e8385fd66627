//! Standard quadratic programs: the root's work, and the choice of subdivision.

use std::sync::Arc;

use super::{clique, faces};
use crate::Branching;
use crate::local::Multistart;
use crate::model::Standard;
use crate::relax::{concave_part, diagonal_bound, prove_convex};
use crate::search::{Open, Pace, Run, Stack, Tree};
use crate::subdivide::{QuadraticCuts, SubSimplex};

pub(crate) fn search(program: &Standard, run: &Run) {
    let (matrix, size) = (&program.matrix, program.size());
    // Every search takes for granted that no vertex is below the incumbent.
    let vertex = (0..size).min_by(|&a, &b| matrix[(a, a)].total_cmp(&matrix[(b, b)])).unwrap_or(0);
    run.offer(matrix[(vertex, vertex)], || (0..size).map(|i| f64::from(i == vertex)).collect());
    run.prove(diagonal_bound(matrix.diagonal(), program.least_entry()));

    let branching = run.settings.branching;
    if branching == Branching::Auto
        && let Some((graph, value)) = clique::recognise(program, run)
    {
        return clique::search(&graph, value, run);
    }
    let mut multistart = Multistart::new(program, run);
    multistart.polish();
    multistart.search(30_000 + 2 * (size * size) as u64);
    if branching == Branching::Auto && !run.is_over() {
        prove_convex(matrix, run);
    }
    match branching {
        Branching::Auto | Branching::Face => faces::search(program, run, multistart),
        Branching::Edge | Branching::LongestEdge | Branching::Omega => search_by_cuts(program, run),
    }
}

fn search_by_cuts(program: &Standard, run: &Run) {
    let mut tree = Tree::new(run, Open::root(run.bound(), SubSimplex::default()));
    if run.is_over() || !run.require_room(8 * program.matrix.bytes()) {
        return;
    }
    let matrix = program.matrix.clone();
    let Some(concave) =
        run.interruptible(program.size(), move || concave_part(&matrix)).flatten().map(Arc::new)
    else {
        return;
    };
    tree.explore(Pace::TO_THE_END, || Stack::new(QuadraticCuts::new(&program.matrix, &concave)));
    run.prove(tree.bound());
}
