//! Standard quadratic programs against support enumeration.

use motzkin::generate::{self, Family};
use motzkin::{Branching, Problem, Sense, Settings, Solution, Status, solve};
use nalgebra::{DMatrix, DVector};

use crate::support::{Dice, assert_close, bare, enumerate, problem, seeds};

const RULES: [Branching; 5] =
    [Branching::Auto, Branching::Face, Branching::Edge, Branching::LongestEdge, Branching::Omega];

/// Whatever the status, the point is feasible and worth what is said, and the bound is true.
#[track_caller]
fn assert_true(q: &DMatrix<f64>, optimum: f64, solution: &Solution) {
    let x = DVector::from_column_slice(solution.value("x").unwrap());
    let (objective, bound, noise) =
        (solution.objective.unwrap(), solution.bound.unwrap(), 1e-12 * q.amax());
    assert!(x.min() >= 0.0 && (x.sum() - 1.0).abs() < 1e-12);
    assert_close(x.dot(&(q * &x)), objective, noise);
    assert!(bound <= optimum + noise, "the bound {bound} cuts off {optimum} of {q}");
    if solution.status == Status::Optimal {
        assert!(objective - bound <= (1e-6 * objective.abs()).max(1e-9 * q.amax()) + noise);
    }
}

fn agrees_with_enumeration(branching: Branching, count: u64, largest: usize) {
    for seed in seeds(count) {
        let mut dice = Dice::new(seed);
        let size = 1 + dice.below(largest);
        let q = dice.symmetric(size);
        let mut settings = bare(if seed % 2 == 0 { 1 } else { 4 });
        settings.branching = branching;
        let is_cut = !matches!(branching, Branching::Auto | Branching::Face);
        settings.node_limit = is_cut.then_some(20_000);
        let solution = solve(&problem(&q), &settings).unwrap();
        assert_true(&q, enumerate(&q), &solution);
        // Cuts need many nodes where the optimum is a whole face.
        assert!(solution.status == Status::Optimal || (is_cut && size > 3), "seed {seed}: {q}");
    }
}

#[test]
fn auto_agrees_with_enumeration() {
    agrees_with_enumeration(Branching::Auto, 800, 10);
}

#[test]
fn face_branching_agrees_with_enumeration() {
    agrees_with_enumeration(Branching::Face, 1500, 10);
}

#[test]
fn edge_branching_agrees_with_enumeration() {
    agrees_with_enumeration(Branching::Edge, 150, 10);
}

#[test]
fn longest_edge_branching_agrees_with_enumeration() {
    agrees_with_enumeration(Branching::LongestEdge, 100, 10);
}

#[test]
fn omega_branching_agrees_with_enumeration() {
    agrees_with_enumeration(Branching::Omega, 100, 10);
}

#[test]
fn the_bound_is_true_at_every_node_limit() {
    for seed in seeds(10) {
        let q = Dice::new(seed).symmetric(9);
        let optimum = enumerate(&q);
        for (branching, limit) in RULES.iter().flat_map(|&rule| (0..25).map(move |n| (rule, n))) {
            let mut settings = bare(1 + 3 * (limit as usize % 2));
            (settings.branching, settings.node_limit) = (branching, Some(limit));
            let solution = solve(&problem(&q), &settings).unwrap();
            assert_true(&q, optimum, &solution);
            assert!(solution.nodes <= limit);
            assert!(matches!(solution.status, Status::Optimal | Status::NodeLimit));
        }
    }
}

#[test]
fn permuting_scaling_and_shifting_change_nothing() {
    for seed in seeds(60) {
        let mut dice = Dice::new(seed);
        let q = dice.symmetric(9);
        let optimum = enumerate(&q);
        let mut order: Vec<usize> = (0..9).collect();
        (1..9).for_each(|i| order.swap(i, dice.below(i + 1)));
        let permuted = q.select_rows(&order).select_columns(&order);
        for (factor, shift) in [(1.0, 0.0), (1e-8, 0.0), (1e8, 0.0), (1e-200, 0.0), (1.0, -50.0)] {
            let changed = (&permuted * factor).add_scalar(shift);
            let solution = solve(&problem(&changed), &bare(1)).unwrap();
            assert_eq!(solution.status, Status::Optimal);
            assert_true(&changed, optimum * factor + shift, &solution);
        }
    }
}

#[test]
fn linear_and_constant_terms_and_the_sense_are_honoured() {
    for seed in seeds(40) {
        let mut dice = Dice::new(seed);
        let (q, c) = (dice.symmetric(6), dice.matrix(6, 1));
        let whole = DMatrix::from_fn(6, 6, |i, j| q[(i, j)] + (c[i] + c[j]) / 2.0 + 3.0);
        let problem = problem(&q).with_linear(c.as_slice()).unwrap().with_constant(3.0).unwrap();
        let solution = solve(&problem.with_sense(Sense::Maximize).unwrap(), &bare(1)).unwrap();
        let optimum = -enumerate(&-whole);
        assert_close(solution.objective.unwrap(), optimum, 1e-6 * optimum.abs() + 1e-8);
        assert!(solution.bound.unwrap() >= optimum - 1e-12);
    }
}

#[test]
fn zero_constant_and_tiny_matrices_simply_work() {
    for (size, value) in [(1, 0.0), (1, -3.0), (7, 0.0), (7, 2.5)] {
        for branching in RULES {
            let mut settings = Settings::default();
            settings.branching = branching;
            let q = DMatrix::from_element(size, size, value);
            let solution = solve(&problem(&q), &settings).unwrap();
            assert_eq!((solution.status, solution.objective), (Status::Optimal, Some(value)));
        }
    }
}

#[test]
fn threads_and_heuristics_do_not_change_a_larger_optimum() {
    for (family, size) in [(Family::Nowak(0.8), 120), (Family::Type1, 30), (Family::Type2, 80)] {
        for seed in seeds(3) {
            let problem =
                Problem::quadratic(generate::matrix(family, size, seed).unwrap()).unwrap();
            let reference = solve(&problem, &Settings::default()).unwrap().objective.unwrap();
            for (threads, branching) in
                [(1, Branching::Face), (4, Branching::Face), (4, Branching::Auto)]
            {
                let mut settings = bare(threads);
                settings.branching = branching;
                let solution = solve(&problem, &settings).unwrap();
                assert_eq!(solution.status, Status::Optimal);
                assert_close(solution.objective.unwrap(), reference, 1e-6 * reference.abs());
            }
        }
    }
}

#[test]
fn one_thread_gives_the_same_result_twice() {
    let problem =
        Problem::quadratic(generate::matrix(Family::Nowak(0.8), 200, 3).unwrap()).unwrap();
    let mut settings = Settings::default();
    settings.threads = Some(1);
    let [a, b] = [(); 2].map(|()| solve(&problem, &settings).unwrap());
    assert!(a.nodes > 100);
    assert_eq!(
        (a.nodes, a.objective, a.bound, a.values),
        (b.nodes, b.objective, b.bound, b.values)
    );
}
