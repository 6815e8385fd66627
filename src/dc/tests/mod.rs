//! Relaxations against sampled points, and whole solves against grids.

mod rewrites;
pub(super) mod samples;

use std::borrow::Cow;
use std::sync::Arc;

use crate::convex::{Certificate, Estimate, Row};
use crate::dc::cell::Cell;
use crate::dc::program::{Program, Split};
use crate::dc::relax::{Estimator, Over, Products, QuadraticPart};
use crate::model::Interval;
use crate::search::Kind;
use crate::{Branching, Settings, Solution, Status, Value, solve};
use samples::Sample;

pub(super) fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("MOTZKIN_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

fn split(sample: &Sample) -> Option<Split> {
    Split::new(Program::new(&Arc::new(sample.model.formulate().ok()?)).ok()?).ok()
}

/// A feasible point with its value, in all slots, and a random cell around it.
fn cell_around(sample: &mut Sample, split: &Split) -> Option<(Vec<f64>, f64, Cell)> {
    let point = sample.point();
    let (value, point, mut cell) =
        (sample.value(&point, 0.0)?, split.program.lift(&point), Cell::root(split));
    for (range, &at) in cell.bounds.iter_mut().zip(&point) {
        assert!((range.clamp(at) - at).abs() < 1e-12, "the root's bounds cut off a point");
        let mut keep = || (2.0 * sample.random.unit().powi(3)).min(1.0);
        *range = Interval::between(at - keep() * (at - range.low), at + keep() * (range.high - at));
    }
    assert!(split.program.tighten(&mut cell.bounds, 3));
    assert!(
        cell.bounds.iter().zip(&point).all(|(range, &at)| (range.clamp(at) - at).abs() < 1e-11)
    );
    Some((point, value, cell))
}

#[test]
fn every_relaxation_holds_at_sampled_points_and_any_multipliers_give_a_true_bound() {
    let mut checked = 0;
    for seed in seeds(400) {
        let mut sample = Sample::new(seed, seed % 3 == 0);
        let Some(split) = split(&sample) else { continue };
        for over in [Over::Interval, Over::Simplex].repeat(4) {
            let Some((point, value, cell)) = cell_around(&mut sample, &split) else { continue };
            let mut problem = Estimator::new(&split, &cell.bounds, &cell.options, over).problem;
            assert!(problem.rows.iter().all(|row| row.value(&point) < 1e-9), "seed {seed}");
            let mut objectives: Vec<Row> = vec![problem.objective.clone().into_owned()];
            if let Some((part, flat)) = QuadraticPart::new(&split.program, &cell.bounds) {
                objectives.extend(part.if_convex(&flat));
                if let Some(mut products) =
                    Products::new(part, flat, &split.program, &cell.bounds, &[])
                {
                    (0..seed % 30).for_each(|_| products.step().unwrap());
                    objectives.push(products.relaxed().unwrap().0);
                }
            }
            for objective in objectives {
                assert!(objective.value(&point) <= value + 1e-9, "seed {seed}");
                problem.objective = Cow::Owned(objective);
                let mut noise =
                    |count: usize| (0..count).map(|_| 0.1 * sample.random.normal()).collect();
                let estimate = Estimate {
                    point: noise(point.len()),
                    rows: noise(problem.rows.len()),
                    forms: noise(problem.forms.len()),
                    ..Estimate::default()
                };
                let (certificate, mut bounds) =
                    (Certificate::new(&problem, &estimate, 1.0, 1e-9), cell.bounds.clone());
                assert!(certificate.bound <= value + 1e-9, "seed {seed}");
                certificate.shrink(value + 1e-8, &mut bounds);
                assert!(
                    bounds
                        .iter()
                        .zip(&point)
                        .all(|(range, &at)| (range.clamp(at) - at).abs() < 1e-11),
                    "seed {seed}"
                );
                checked += 1;
            }
        }
    }
    assert!(checked > 2000);
}

#[test]
fn gradients_match_finite_differences() {
    let mut checked = 0;
    for seed in seeds(200) {
        let mut sample = Sample::new(seed, seed % 5 == 0);
        let Some(Split { program, .. }) = split(&sample) else { continue };
        let point = program.lift(&program.centre(&program.bounds));
        if sample.value(&point, f64::MAX).is_none() {
            continue;
        }
        checked += 1;
        let direction: Vec<f64> = point.iter().map(|_| sample.random.normal()).collect();
        let moved = |length: f64| {
            point.iter().zip(&direction).map(|(at, step)| at + length * step).collect::<Vec<_>>()
        };
        for row in program.rows.iter().chain([&program.objective]) {
            let mut gradient = vec![0.0; point.len()];
            let value = row.differentiate(&point, &mut gradient, 1.0, &mut vec![0.0; point.len()]);
            let difference = (row.value(&moved(1e-6)) - row.value(&moved(-1e-6))) / 2e-6;
            assert!((value - row.value(&point)).abs() < 1e-12);
            assert!(
                (crate::linalg::dot(&gradient, &direction) - difference).abs()
                    < 1e-5 * (1.0 + difference.abs()),
                "seed {seed}"
            );
        }
    }
    assert!(5 * checked >= 4 * seeds(200).count(), "{checked}");
}

/// With a witness planted at this point.
pub(super) fn watching(settings: &Settings, point: &[f64]) -> Settings {
    Settings { witness: vec![Value::new("", point)], ..settings.clone() }
}

/// Counts the solves that were checked against a feasible point, and those that had none.
#[derive(Default)]
pub(super) struct Checks {
    watched: usize,
    unwatched: usize,
}

impl Checks {
    /// Asserts that this many solves were made for each seed, and at least four in five of them with a witness.
    pub fn assert_enough(&self, seeds: std::ops::Range<u64>, each: usize) {
        let (Self { watched, unwatched }, total) = (self, each * seeds.count());
        assert!(watched + unwatched == total && 5 * watched >= 4 * total, "{watched} of {total}");
    }

    /// Plants the best of the points as the witness, asserts that the answer is true against it, and returns its status.
    pub fn check(
        &mut self,
        sample: &Sample,
        points: &[Vec<f64>],
        settings: &Settings,
        seed: u64,
    ) -> Option<Status> {
        let feasible = points.iter().filter_map(|point| Some((sample.value(point, 0.0)?, point)));
        let best = feasible.min_by(|a, b| a.0.total_cmp(&b.0));
        *if best.is_some() { &mut self.watched } else { &mut self.unwatched } += 1;
        let (least, settings) = best.map_or((f64::INFINITY, settings.clone()), |(least, point)| {
            (least, watching(settings, point))
        });
        let solution = match sample.model.build().and_then(|problem| solve(&problem, &settings)) {
            Ok(solution) => solution,
            Err(error) => {
                assert!(least.is_infinite(), "seed {seed}: {error}");
                return None;
            }
        };
        assert!(
            solution.bound.is_none_or(|bound| bound <= least + 1e-10),
            "seed {seed}: {solution:?} cuts off {least}"
        );
        assert!(solution.status != Status::Infeasible || least.is_infinite(), "seed {seed}");
        if let Some(objective) = solution.objective {
            let point: Vec<f64> =
                solution.values.iter().flat_map(|value| value.entries.clone()).collect();
            assert!(
                sample.value(&point, 1e-6).is_some_and(|value| (value - objective).abs() < 1e-7),
                "seed {seed}: {solution:?}"
            );
        }
        assert!(!is_contradicted(&solution), "seed {seed}: {solution:?}");
        if solution.status == Status::NumericalLimit {
            println!("seed {seed}: {solution:?}\n{}", sample.model.to_toml().unwrap());
        }
        Some(solution.status)
    }
}

/// Whether the last look has found a fault.
pub(super) fn is_contradicted(solution: &Solution) -> bool {
    solution.message.as_ref().is_some_and(|message| message.contains("contradicts"))
}

pub(super) fn bare(seed: u64) -> Settings {
    Settings {
        heuristics: false,
        threads: Some(1 + 3 * (seed as usize % 7 / 6)),
        node_limit: Some(20_000),
        ..Settings::default()
    }
}

#[test]
fn solves_agree_with_dense_grids_under_every_rule() {
    let mut unfinished = Vec::new();
    let mut checks = Checks::default();
    for seed in seeds(400) {
        let sample = Sample::new(seed, false);
        let branching = [
            Branching::Auto,
            Branching::Auto,
            Branching::Edge,
            Branching::Omega,
            Branching::LongestEdge,
        ][seed as usize % 5];
        let status = checks.check(
            &sample,
            &sample.grid(),
            &Settings { branching, only: Some(Kind::Cells), ..bare(seed) },
            seed,
        );
        unfinished
            .extend(status.filter(|status| !status.is_finished()).map(|status| (seed, status)));
    }
    assert!(unfinished.is_empty(), "{unfinished:?}");
    checks.assert_enough(seeds(400), 1);
}

#[test]
fn larger_quadratic_models_are_never_bounded_past_the_points_of_another_solve() {
    let mut unfinished = Vec::new();
    let mut checks = Checks::default();
    for seed in seeds(40) {
        let mut sample = Sample::new(seed, true);
        let mut points: Vec<Vec<f64>> = (0..2000).map(|_| sample.point()).collect();
        let other = solve(
            &sample.model.build().unwrap(),
            &Settings { node_limit: Some(50), ..Settings::default() },
        )
        .unwrap();
        points.extend(
            other
                .objective
                .map(|_| other.values.iter().flat_map(|value| value.entries.clone()).collect()),
        );
        checks.check(
            &sample,
            &points,
            &Settings { only: Some(Kind::Ranges), node_limit: Some(20), ..bare(seed) },
            seed,
        );
        let status = checks.check(
            &sample,
            &points,
            &Settings { only: Some(Kind::Cells), ..bare(seed) },
            seed,
        );
        unfinished
            .extend(status.filter(|status| !status.is_finished()).map(|status| (seed, status)));
    }
    assert!(unfinished.is_empty(), "{unfinished:?}");
    checks.assert_enough(seeds(40), 2);
}

#[test]
fn the_bound_is_true_at_a_node_limit_and_when_the_subsolvers_fail() {
    let mut checks = Checks::default();
    for seed in seeds(60) {
        let sample = Sample::new(seed, false);
        let grid = sample.grid();
        checks.check(&sample, &grid, &Settings { node_limit: Some(seed % 6), ..bare(seed) }, seed);
        checks.check(
            &sample,
            &grid,
            &Settings { node_limit: Some(100), seed: crate::stop::Stop::FAULTY_SEED, ..bare(seed) },
            seed,
        );
    }
    checks.assert_enough(seeds(60), 2);
}
