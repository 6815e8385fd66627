//! An oracle for the tests of this folder, and the tests of the rules that use curvature.

use std::sync::Arc;

use super::concave::{DirectionCuts, Directions, LowRank};
use super::{Descent, Standard, begin, portfolio, prove_convex};
use crate::linalg::{Square, gram};
use crate::random::Random;
use crate::search::{Budget, Checkpoint, Open, Run, Stack, Subject, Tree, supervise};
use crate::{Sense, Settings};

pub(super) fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("MOTZKIN_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

/// The least value at the stationary point of any support.
pub(super) fn enumerate(q: &Square) -> f64 {
    let on_support = |mask: u32| {
        let support: Vec<usize> = (0..q.size()).filter(|i| mask >> i & 1 == 1).collect();
        let k = support.len();
        let entry = |i: usize, j: usize| {
            if i.max(j) < k { q[(support[i], support[j])] } else { f64::from(i != j) }
        };
        let x = nalgebra::DMatrix::from_fn(k + 1, k + 1, entry)
            .lu()
            .solve(&nalgebra::DVector::from_fn(k + 1, |i, _| f64::from(i == k)))?;
        let mut point = vec![0.0; q.size()];
        support.iter().zip(&x).for_each(|(&i, weight)| point[i] = weight.max(0.0));
        Some(q.form(&point) / point.iter().sum::<f64>().powi(2))
    };
    (1..1 << q.size()).filter_map(on_support).fold(f64::INFINITY, f64::min)
}

pub(super) fn bare_run(program: &Standard) -> Run {
    let settings = Settings { heuristics: false, threads: Some(1), ..Settings::default() };
    Run::new(&settings, program.goal(&settings), 0)
}

/// A Gram matrix of low rank, perhaps with repeated rows and whole entries, less some squares and rounded.
fn sample(seed: u64, squares: usize, digits: i32) -> Standard {
    let (mut random, size) = (Random::new(seed), 4 + seed as usize % 7);
    let mut factors = |rank: usize, scale: f64| {
        let mut entries: Vec<f64> = (0..rank * size).map(|_| random.normal() + 0.5).collect();
        entries.iter_mut().for_each(|entry| {
            *entry = scale * if seed.is_multiple_of(3) { entry.round() } else { *entry }
        });
        entries.chunks_mut(size).filter(|_| seed.is_multiple_of(5)).for_each(|row| row[0] = row[1]);
        gram(&entries, &entries, size)
    };
    let (convex, concave) = (factors(1 + seed as usize % size, 1.0), factors(squares, 0.5));
    let unit = 10f64.powi(digits);
    let mut q =
        Square::from_fn(size, |i, j| ((convex[(i, j)] - concave[(i, j)]) * unit).round() / unit);
    q.symmetrize();
    Standard::new(Arc::new(q), &[], 0.0, Sense::Minimize).unwrap()
}

#[test]
fn near_convexity_never_passes_the_optimum_from_any_point() {
    let mut closed = 0;
    for seed in seeds(1500) {
        let program = sample(seed, usize::from(seed % 4 == 0), 1 + (seed % 11) as i32);
        let (optimum, size, run) = (enumerate(&program.matrix), program.size(), bare_run(&program));
        // A vertex, a point that is best on a face, and then a local minimum that need not be global.
        let mut point: Vec<f64> = (0..size).map(|i| f64::from(i == seed as usize % size)).collect();
        for barred in [&(0..size).collect::<Vec<_>>()[..], &[0, 2], &[]] {
            let value = Descent::default().minimize(&program.matrix, &mut point, barred, &|| false);
            run.offer(value, || point.clone());
            prove_convex(&program.matrix, &run);
            assert!(run.bound() <= optimum + 1e-14, "seed {seed}");
        }
        closed += u64::from(run.is_closed());
    }
    assert!(2 * closed > seeds(1500).end);
}

#[test]
fn subdivision_in_the_concave_directions_agrees_with_enumeration() {
    let mut closed = 0;
    for seed in seeds(150) {
        let program = sample(seed, 1 + seed as usize % 3, 15);
        let (optimum, run) = (enumerate(&program.matrix), bare_run(&program));
        begin(&program, &run);
        let Some(found) = LowRank::new(&program.matrix, &run) else { continue };
        let mut tree = Tree::aside(&run, Open::root(run.bound(), Directions::default()));
        for work in [1, 30_000, 100_000_000] {
            if seed % 2 == 0 {
                tree = Tree::resumed_aside(&run, &tree.frontier(found.basis())).unwrap();
            }
            tree.explore(Budget(work), || Stack::new(DirectionCuts::new(&found)));
            tree.prove(f64::INFINITY);
            assert!(run.bound() <= optimum + 1e-14, "seed {seed}");
        }
        closed += u64::from(run.is_closed());
    }
    assert!(2 * closed > seeds(150).end, "{closed}");
}

#[test]
fn the_indices_that_are_not_dominated_hold_an_optimum() {
    let mut removed = 0;
    for seed in seeds(600) {
        let (mut random, size) = (Random::new(seed), 2 + seed as usize % 7);
        let mut q = Square::from_fn(size, |_, _| random.below(2 + seed as usize % 3) as f64 - 1.0);
        q.symmetrize();
        let program = Standard::new(Arc::new(q), &[], 0.0, Sense::Minimize).unwrap();
        let is_dominated = portfolio::dominated(&program, || false).is_removed;
        let kept: Vec<usize> = (0..size).filter(|&i| !is_dominated[i]).collect();
        let left = Square::from_fn(kept.len(), |i, j| program.matrix[(kept[i], kept[j])]);
        assert!((enumerate(&left) - enumerate(&program.matrix)).abs() < 1e-13, "seed {seed}");
        removed += size - kept.len();
    }
    assert!(removed > 300);
}

#[test]
fn descent_ends_at_a_stationary_point_of_a_slightly_indefinite_matrix() {
    for seed in seeds(20) {
        let (mut random, size) = (Random::new(seed), 60);
        let factor: Vec<f64> = (0..12 * size).map(|_| random.normal()).collect();
        let mut q = gram(&factor, &factor, size);
        q.entries_mut().iter_mut().for_each(|entry| *entry = (*entry * 1e5).round() / 1e5);
        let (mut descent, mut point) = (Descent::default(), vec![1.0 / size as f64; size]);
        let value = descent.minimize(&q, &mut point, &[], &|| false);
        assert!(descent.gradient.iter().all(|&slope| slope > value - 1e-10), "seed {seed}");
    }
}

/// The checkpoint of a run of a few nodes, whose stop comes once it has been asked for so many times.
fn stopped(program: &Standard, from: Option<Checkpoint>, polls: i64) -> (Checkpoint, bool) {
    let (sender, receiver) = std::sync::mpsc::channel();
    let mut settings = Settings { resume: from, node_limit: Some(4), ..bare_run(program).settings };
    settings.save_checkpoints(std::time::Duration::MAX, move |saved| sender.send(saved).unwrap());
    let mut run = Run::new(&settings, program.goal(&settings), 0).with_checkpoints(|| 0).unwrap();
    run.stop.fuse = Some(Arc::new(polls.into()));
    run.stay_on_this_thread();
    let (subject, search) = (|| Subject::new("", 0, Vec::new()), || super::search(program, &run));
    supervise(&run, subject, &mut |_| std::ops::ControlFlow::Continue(()), search).unwrap();
    (receiver.recv().unwrap(), run.stop.reason().is_some())
}

#[test]
fn a_part_stays_a_part_of_its_search_wherever_a_stop_finds_it() {
    // Motzkin–Straus matrices for the search on bitsets and by neighbourhoods, and a matrix for the face search.
    for (size, density, noise) in [(60, 0.7, 0.0), (270, 0.3, 0.0), (60, 0.7, 0.3)] {
        let mut random = Random::new(1);
        let lower = Square::from_fn(size, |i, j| {
            f64::from(i == j || random.between(0.0, 1.0) > density) + noise * random.normal().abs()
        });
        let q = Square::from_fn(size, |i, j| lower[(i.max(j), i.min(j))]);
        let program = Standard::new(Arc::new(q), &[], 0.0, Sense::Minimize).unwrap();
        let mut whole = stopped(&program, None, i64::MAX).0;
        while whole.open() < 2 {
            assert!(whole.open() > 0, "order {size} is too easy");
            whole = stopped(&program, Some(whole), i64::MAX).0;
        }
        let parts = whole.divide(2);
        let stops = (0..).map(|k| k + k * k / 50).take_while(|&polls| {
            let (part, was_stopped) = stopped(&program, Some(parts[0].clone()), polls);
            let merged = Checkpoint::merge([part, parts[1].clone()]);
            assert!(merged.is_ok_and(|merged| merged.is_whole()), "order {size}, poll {polls}");
            was_stopped
        });
        // Finding the graph alone asks twice for each vertex.
        let (count, least) = (stops.count(), if noise == 0.0 { 50 } else { 4 });
        assert!(count >= least, "order {size}: {count} stops");
    }
}
