use super::solver::Solver;
use super::{Passes, Structure, local};
use crate::linalg::Sparse;
use crate::quadratic::Standard;
use crate::quadratic::tests::{bare_run, enumerate, seeds};
use crate::random::Random;

/// A band, a random graph or blocks, whose entries are real or tied, of one sign or both.
fn sample(seed: u64, size: usize) -> Sparse {
    let mut random = Random::new(seed);
    let (shape, kind, reach) = (random.below(3), random.below(7), 1 + random.below(4));
    let mut entries = Vec::new();
    for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let is_there =
            [i - j <= reach, random.below(size) < reach + 1, i / (reach + 1) == j / (reach + 1)]
                [shape];
        let (own, other) = match kind {
            0 | 1 => (random.between(0.5, 1.5), random.between(0.0, 1.0 + kind as f64)),
            2 => (2.0, random.below(4) as f64),
            3 => (1.0, 1.0),
            4 => ([1.0, 0.5, 0.25, 0.75][random.below(4)], 1.0),
            5 => (random.between(0.8, 1.5), random.between(-0.6, 1.2)),
            _ => (random.between(-0.1, 1.0), (4.0 * random.between(-1.0, 1.0)).round() / 4.0),
        };
        entries.extend((i == j || is_there).then_some((
            i,
            j,
            if i == j { own } else { 2.0 * other },
        )));
    }
    Sparse::from_entries(size, entries.into_iter())
}

const RULES: [&[&str]; 5] = [
    &[],
    &["dense blocks"],
    &["dense blocks", "stable sets", "dominance", "convex components"],
    &["dense blocks", "stable sets", "sweep"],
    &["dense blocks", "stable sets", "sweep", "dominance", "convex components"],
];

fn standard(matrix: &Sparse) -> Standard {
    Standard::new(matrix.to_dense().into(), &[], 0.0, crate::Sense::Minimize).unwrap()
}

#[test]
fn every_rule_agrees_with_enumeration_whatever_work_it_has() {
    for seed in seeds(250) {
        let matrix = sample(seed, 3 + seed as usize % 8);
        let (optimum, run) = (enumerate(&matrix.to_dense()), bare_run(&standard(&matrix)));
        let level = local::value(&matrix, &local::start(&matrix, &run.stop));
        assert!(
            local::bound(&matrix) <= optimum + 1e-14 && level >= optimum - 1e-14,
            "seed {seed}"
        );
        for without in RULES {
            let mut solver = Solver::new(&run, None);
            (solver.without, solver.accuracy) = (without, 1e-8);
            for work in [1, 3000, 10_000, 40_000, 1 << 40] {
                // Half of them go on through a checkpoint.
                if seed % 2 == 0 {
                    let stored = postcard::to_stdvec(&solver.finished(usize::MAX)).unwrap();
                    solver = Solver::new(&run, None);
                    solver.without = without;
                    solver.learn(postcard::from_bytes(&stored).unwrap(), matrix.size());
                }
                solver.work_left = work;
                let value = solver.solve(&matrix, level);
                if value.upper.is_infinite() {
                    assert!(value.lower == level && level <= optimum + 1e-14, "seed {seed}");
                    continue;
                }
                let mut point = vec![0.0; matrix.size()];
                value.point.add_to(1.0, &mut point);
                assert!((matrix.form(&point) - value.upper).abs() < 1e-13, "seed {seed}");
                assert!(
                    (point.iter().sum::<f64>() - 1.0).abs() < 1e-13
                        && point.iter().all(|&weight| weight >= 0.0)
                );
                assert!(value.lower <= optimum + 1e-14, "seed {seed} without {without:?}");
                let is_closed = value.is_final
                    && value.lower >= optimum - 1e-7
                    && value.upper.min(level) <= optimum + 1e-7;
                assert!(
                    is_closed || (work < 1 << 40 && !value.is_final),
                    "seed {seed} without {without:?}"
                );
            }
        }
    }
}

#[test]
fn the_rules_agree_with_each_other_and_with_the_face_search_on_longer_matrices() {
    for seed in seeds(60) {
        let matrix = sample(seed, 22 + seed as usize % 9);
        let problem = crate::Problem::symmetric(matrix.to_dense(), None);
        let settings = crate::Settings {
            branching: crate::Branching::Face,
            gap: 1e-9,
            threads: Some(1),
            ..Default::default()
        };
        let optimum = crate::solve(&problem, &settings).unwrap().objective.unwrap();
        for without in &RULES[..4] {
            let run = bare_run(&standard(&matrix));
            let structure = Structure { background: 0.0, matrix: matrix.clone().into() };
            let mut passes = Passes::new(structure, &run, false, |point| matrix.form(point));
            (passes.solver.without, passes.work, passes.slice) = (without, 20_000, 4);
            // Branching alone is exponential on entries of both signs, so it only has to stay true there.
            let must_close = without.is_empty() || matrix.values().all(|entry| entry >= 0.0);
            let most_work = if must_close { 1 << 32 } else { 1 << 24 };
            while !passes.is_done && !run.is_closed() && passes.work < most_work {
                passes.advance();
                assert!(run.bound() <= optimum + 1e-14, "seed {seed} without {without:?}");
            }
            assert!(run.is_closed() || !must_close, "seed {seed} without {without:?}");
            assert!(!run.is_closed() || run.incumbent() <= optimum + 1e-6 * optimum.abs());
        }
    }
}

#[test]
fn after_a_stop_no_level_of_the_recursion_sweeps_or_branches() {
    let matrix = sample((0..).find(|&seed| is_hard(&sample(seed, 300))).unwrap(), 300);
    let work = |polls: i64| {
        let mut run = bare_run(&standard(&matrix));
        run.stop.fuse = Some(std::sync::Arc::new(polls.into()));
        let mut solver = Solver::new(&run, None);
        (solver.without, solver.work_left) = (RULES[4], 1 << 40);
        let value = solver.solve(&matrix, 1.0);
        assert!(run.is_stopped() && !value.is_final && value.lower <= value.upper);
        let mut support = 0;
        value.point.visit(1.0, &mut |_, _| support += 1);
        ((1 << 40) - solver.work_left, support)
    };
    // Without sweeps each component that the stop has cut short keeps its best edge.
    let (visit, support) = work(0);
    assert!(support <= 2);
    assert!((0..30).all(|polls| work(polls + 1).0 - work(polls).0 <= visit));
    assert!(work(30).0 > 5 * visit && work(30).1 < 30, "{:?}", work(30));
}

/// Connected, with positive entries, some of which are in conflict.
fn is_hard(matrix: &Sparse) -> bool {
    matrix.components(vec![false; matrix.size()], |_| true).len() == 1
        && matrix.triplets().all(|entry| entry.2 > 0.0)
        && matrix.values().any(|entry| entry > 1.5)
}
