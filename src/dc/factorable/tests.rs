//! Each rule at sampled points, and whole solves against grids and enumeration, with the heuristics off.

use super::envelope::Stretch;
use super::function::Function;
use super::graph::Term;
use super::{Graph, Separator};
use crate::dc::tests::samples::{Family, Plain, Sample};
use crate::dc::tests::{Checks, bare, seeds, watching};
use crate::model::{Interval, Wave};
use crate::random::Random;
use crate::search::Kind;
use crate::{Domain, Expr, Matrix, Model, Settings, Status, solve};

fn alone(seed: u64) -> Settings {
    Settings { only: Some(Kind::Ranges), ..bare(seed) }
}

fn sample(seed: u64) -> Sample {
    use Family::*;
    let family =
        [Factorable, Factorable, Factorable, Nested, Nested, Quadratic, Squares][seed as usize % 7];
    Sample::written(seed, family, &mut Plain)
}

fn holds(range: Interval, value: f64) -> bool {
    (range.clamp(value) - value).abs() <= 1e-11 * (1.0 + value.abs())
}

#[test]
fn ranges_preimages_and_envelopes_of_functions_hold_at_sampled_points() {
    let waves =
        [Wave::Sin, Wave::Cos, Wave::Tanh, Wave::Atan, Wave::Asin, Wave::Asinh].map(Function::Wave);
    let powers = [2.0, 3.0, 4.0, 7.0, 0.5, 0.2, 1.5, -1.0, -2.0, -3.0, -0.7].map(Function::Power);
    let others = [Function::Exp, Function::Log, Function::Entropy, Function::Abs];
    let (mut random, mut lines) = (Random::new(1), 0);
    for function in waves.into_iter().chain(powers).chain(others) {
        for _ in seeds(2000) {
            let mut end = || match random.below(10) {
                0 => 0.0,
                1 => f64::INFINITY.copysign(random.normal()),
                _ => random.normal() * 10f64.powf(random.between(-1.5, 1.2)),
            };
            let ends = Interval::between(end(), end());
            if ends.is_empty() || ends.meet(function.domain()).width() <= 0.0 {
                continue;
            }
            let (over, sign) = (function.within(ends), 1f64.copysign(random.normal()));
            let near = Interval::new(-300.0, 300.0).meet(over);
            let mut point = || near.clamp(near.low + near.width() * random.between(-0.1, 1.1));
            let line = Stretch { function, sign, over }.below(point(), f64::NEG_INFINITY);
            lines += usize::from(line.is_some());
            for t in (0..20).map(|_| point()) {
                let [value, slope, _] = function.at(t);
                if !value.is_finite() {
                    continue;
                }
                let say = || format!("{function:?} at {t} in {over:?}");
                assert_eq!(function.range(over).clamp(value), value, "{}", say());
                let values = Interval::new(value - 0.1 * value.abs(), value + 1e-3);
                assert!(holds(function.preimage(values, over), t), "{}", say());
                assert!(
                    line.is_none_or(
                        |(a, b)| a * t + b <= sign * value + 1e-13 * (b.abs() + value.abs())
                    ),
                    "{}",
                    say()
                );
                if t.abs() > 0.01 && t.abs() < 0.99 {
                    let difference = (function.at(t + 1e-7)[0] - function.at(t - 1e-7)[0]) / 2e-7;
                    assert!((difference - slope).abs() < 1e-5 * (1.0 + slope.abs()), "{}", say());
                }
            }
        }
    }
    assert!(lines > 15_000, "{lines}");
}

#[test]
fn propagation_and_every_cut_keep_sampled_points() {
    let (mut cuts, mut shapes, mut products) = (0, 0, 0);
    for seed in seeds(700) {
        let mut sample = if seed % 10 == 9 { Sample::new(seed, true) } else { sample(seed) };
        let Ok(model) = sample.model.formulate() else { continue };
        let mut graph = Graph::of(&model).unwrap();
        // The optimality conditions keep only optima. Enumeration tests them.
        if !std::mem::take(&mut graph.coordinates).is_empty() {
            graph.bounds.fill(Interval::ALL);
            graph.bounds[..model.variables].copy_from_slice(&model.own_bounds());
        }
        (shapes, products) = (shapes + graph.shapes.len(), products + graph.products.len());
        let separator = Separator::new(&graph);
        for _ in 0..10 {
            let mut point = sample.point();
            let Some(value) = sample.value(&point, 0.0) else { continue };
            graph.terms[graph.variables..]
                .iter()
                .for_each(|term: &Term| point.push(term.value(&point)));
            if point.iter().any(|at| !at.is_finite() || at.abs() > 1e6) {
                continue;
            }
            assert!(
                (graph.objective.value(&point) - value).abs() < 1e-9 * (1.0 + value.abs()),
                "seed {seed}"
            );
            let keeps = |bounds: &[Interval]| {
                bounds.iter().zip(&point).all(|(&range, &at)| holds(range.widened(1e-9), at))
            };
            assert!(!graph.is_empty && keeps(&graph.bounds), "seed {seed}");
            let random = &mut sample.random;
            let around = |(range, &at): (&Interval, &f64)| {
                let mut reach = || 1e-7 * (1.0 + at.abs()) + 10f64.powf(random.between(-3.0, 4.0));
                range.meet(Interval::new(at - reach(), at + reach()))
            };
            let mut bounds: Vec<Interval> = graph.bounds.iter().zip(&point).map(around).collect();
            assert!(
                graph.propagate(&mut bounds, value + 1e-8, None, &mut 0) && keeps(&bounds),
                "seed {seed}"
            );
            let mut add = |cut: crate::model::Affine| {
                assert!(
                    cut.value(&point) >= -1e-9 * (1.0 + cut.magnitude(&point)),
                    "seed {seed}: {cut:?}"
                );
                cuts += 1;
            };
            for _ in 0..5 {
                let anywhere: Vec<f64> = bounds.iter().map(|range| range.random(random)).collect();
                separator.separate(&anywhere, &bounds, &mut add);
                separator.triangles(&anywhere, &bounds, &mut add);
            }
        }
    }
    assert!(cuts > 50_000 && shapes > 100 && products > 100, "{cuts} {shapes} {products}");
}

#[test]
fn solves_on_the_graph_agree_with_dense_grids() {
    let mut unfinished = Vec::new();
    let mut checks = Checks::default();
    for seed in seeds(700) {
        let sample = sample(seed);
        let grid = sample.grid_of(5000.0);
        checks.check(&sample, &grid, &Settings { node_limit: Some(seed % 4), ..alone(seed) }, seed);
        let status = checks.check(&sample, &grid, &alone(seed), seed);
        unfinished
            .extend(status.filter(|status| !status.is_finished()).map(|status| (seed, status)));
    }
    assert!(100 * unfinished.len() <= seeds(700).count(), "{unfinished:?}");
    checks.assert_enough(seeds(700), 2);
}

/// The least of x'Qx + c'x over the stationary points of all faces of a box, and that point.
fn enumerate(q: &nalgebra::DMatrix<f64>, c: &[f64], ends: &[[f64; 2]]) -> (f64, Vec<f64>) {
    let size = c.len();
    let value = |code: usize| {
        let state = |i: usize| code / 3usize.pow(i as u32) % 3;
        let system = nalgebra::DMatrix::from_fn(size, size, |i, j| {
            if state(i) == 2 { 2.0 * q[(i, j)] } else { f64::from(i == j) }
        });
        let right = nalgebra::DVector::from_fn(size, |i, _| {
            ends[i].get(state(i)).copied().unwrap_or(-c[i])
        });
        let x = system.lu().solve(&right)?;
        let is_inside = (0..size).all(|i| x[i] > ends[i][0] - 1e-12 && x[i] < ends[i][1] + 1e-12);
        is_inside.then(|| {
            (x.dot(&(q * &x)) + crate::linalg::dot(c, x.as_slice()), x.as_slice().to_vec())
        })
    };
    (0..3usize.pow(size as u32)).filter_map(value).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

#[test]
fn concave_absolute_values_on_boxes_agree_with_enumeration_of_their_signs() {
    for seed in seeds(40) {
        let (mut random, size) = (Random::new(seed), 4);
        let rows = nalgebra::DMatrix::from_fn(3, size, |_, _| random.normal());
        let half = nalgebra::DMatrix::from_fn(size, size, |i, j| {
            0.3 * random.normal() + f64::from(i == j)
        });
        let (q, mut model) = (&half + half.transpose(), Model::new());
        let x = model.variable("x", Domain::vector(size).lower([-1.0]).upper([2.0]));
        let images =
            Expr::from(Matrix::new(3, size, rows.transpose().as_slice().to_vec()).unwrap())
                .matmul(&x);
        model.minimize(
            x.quad_form(Matrix::new(size, size, q.as_slice().to_vec()).unwrap())
                - images.abs().sum(),
        );
        let signs =
            |code: usize| nalgebra::DVector::from_fn(3, |k, _| (code >> k & 1) as f64 * 2.0 - 1.0);
        let (least, best) = (0..8)
            .map(|code| enumerate(&q, rows.tr_mul(&signs(code)).as_slice(), &[[-1.0, 2.0]; 4]))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap();
        let settings = Settings { only: Some(Kind::Cubes), ..watching(&bare(seed), &best) };
        let solution = solve(&model.build().unwrap(), &settings).unwrap();
        assert_eq!(solution.status, Status::Optimal, "seed {seed}");
        assert!(
            solution.bound.unwrap() <= least + 1e-10 && solution.objective.unwrap() <= least + 1e-5,
            "seed {seed}"
        );
    }
}

#[test]
fn quadratic_programs_on_boxes_agree_with_enumeration() {
    for seed in seeds(150) {
        let (mut random, size) = (Random::new(seed), 3 + seed as usize % 5);
        let mut entry =
            |scale: f64| if random.below(5) == 0 { 0.0 } else { (scale * random.normal()).round() };
        let half = nalgebra::DMatrix::from_fn(size, size, |i, j| {
            entry(4.0) + if i == j { (seed % 4) as f64 } else { 0.0 }
        });
        let (q, c): (_, Vec<f64>) =
            (&half + half.transpose(), (0..size).map(|_| entry(8.0)).collect());
        let ends: Vec<[f64; 2]> =
            (0..size).map(|_| entry(0.7)).map(|low| [low, low + 1.0 + (seed % 2) as f64]).collect();
        let side = |k: usize| ends.iter().map(|ends| ends[k]).collect::<Vec<_>>();
        let mut model = Model::new();
        let x = model.variable("x", Domain::vector(size).lower(side(0)).upper(side(1)));
        model.minimize(
            x.quad_form(Matrix::new(size, size, q.as_slice().to_vec()).unwrap())
                + Expr::from(&c[..]).matmul(&x),
        );
        let (least, best) = enumerate(&q, &c, &ends);
        for only in [Kind::Ranges, Kind::Cubes].map(Some) {
            let solution =
                solve(&model.build().unwrap(), &Settings { only, ..watching(&bare(seed), &best) })
                    .unwrap();
            assert_eq!(solution.status, Status::Optimal, "seed {seed}");
            assert!(
                solution.bound.unwrap() <= least + 1e-10
                    && (solution.objective.unwrap() - least).abs() <= 1e-6 * (1.0 + least.abs()),
                "seed {seed}"
            );
        }
    }
}
