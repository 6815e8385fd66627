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
        let level = local::value(&matrix, &local::start(&matrix));
        assert!(
            local::bound(&matrix) <= optimum + 1e-14 && level >= optimum - 1e-14,
            "seed {seed}"
        );
        for without in RULES {
            let mut solver = Solver::new(&run, None);
            (solver.without, solver.accuracy) = (without, 1e-8);
            for work in [1, 3000, 10_000, 40_000, 1 << 40] {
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
