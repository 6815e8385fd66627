//! Standard quadratic programs: the root's work, and the choice of subdivision.

use std::sync::Arc;

use super::{clique, faces};
use crate::Branching;
use crate::error::Result;
use crate::local::Multistart;
use crate::model::Standard;
use crate::relax::{Split, concave_part, diagonal_bound, prove_convex};
use crate::search::{Basis, Kind, Open, Pace, Run, Stack, Tree};
use crate::subdivide::{QuadraticCuts, SubSimplex};

/// The most steps of the optimised split when only a bound is wanted.
const ROOT_STEPS: u64 = 2560;

pub(super) fn begin(program: &Standard, run: &Run) {
    let (matrix, size) = (&program.matrix, program.size());
    // Every search takes for granted that no vertex is below the incumbent.
    let vertex = (0..size).min_by(|&a, &b| matrix[(a, a)].total_cmp(&matrix[(b, b)])).unwrap_or(0);
    run.offer(matrix[(vertex, vertex)], || (0..size).map(|i| f64::from(i == vertex)).collect());
    run.prove(diagonal_bound(matrix.diagonal(), program.least_entry()));
}

/// The bound before any branching: the optimised split, until it closes the gap or stalls.
pub(crate) fn root(program: &Standard, run: &Run) {
    begin(program, run);
    let mut multistart = Multistart::new(program, run);
    multistart.polish();
    multistart.search(10 * Split::step_cost(program.size()));
    prove_convex(&program.matrix, run);
    let Some(mut split) = (!run.is_over()).then(|| Split::new(&program.matrix, run)).flatten()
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
    let (matrix, size) = (&program.matrix, program.size());
    begin(program, run);
    let branching = run.settings.branching;
    if branching == Branching::Auto
        && let Some((graph, value)) = clique::recognise(program, run)
    {
        return clique::search(&graph, value, run);
    }
    let mut multistart = Multistart::new(program, run);
    multistart.polish();
    multistart.search(20_000 + (size * size / 2) as u64);
    if branching == Branching::Auto && !run.is_over() && !run.is_part() {
        prove_convex(matrix, run);
    }
    match branching {
        Branching::Auto | Branching::Face => faces::search(program, run, multistart),
        Branching::Edge | Branching::LongestEdge | Branching::Omega => search_by_cuts(program, run),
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
    let Some(concave) =
        run.interruptible(program.size(), move || concave_part(&matrix)).flatten().map(Arc::new)
    else {
        return Ok(());
    };
    while tree.rest(|| Basis::new(Kind::Simplices, Vec::new())) {
        tree.explore(Pace::TO_THE_END, || {
            Stack::new(QuadraticCuts::new(&program.matrix, &concave))
        });
    }
    tree.prove(f64::INFINITY);
    Ok(())
}
