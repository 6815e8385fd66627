//! Metamorphic tests of matrices and graphs: units, order and large numbers elsewhere change nothing.

use motzkin::{Branching, Domain, Expr, Model, Status, clique, copositive, generate, solve};
use nalgebra::{DMatrix, DVector};

use crate::support::{Desk, Dice, assert_close, bare, enumerate, matrix, problem, seeds, watching};

fn power(dice: &mut Dice, low: f64, high: f64) -> f64 {
    10f64.powf(dice.real(low, high))
}

fn shuffled(dice: &mut Dice, size: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..size).collect();
    (1..size).for_each(|i| order.swap(i, dice.below(i + 1)));
    order
}

/// A permuted matrix with large entries that no optimum uses. Its optimum is that of q.
fn with_large_entries(dice: &mut Dice, q: &DMatrix<f64>, optimum: f64) -> DMatrix<f64> {
    let (n, large) = (q.nrows(), power(dice, 4.0, 14.0));
    let (kind, filler) = (dice.below(4), optimum.max(q.max()));
    let wider = DMatrix::from_fn(n + 2, n + 2, |i, j| match (i.max(j) < n, i.min(j) < n, kind) {
        (true, _, 0) if 2.0 * q[(i, j)] >= q[(i, i)] + q[(j, j)] && i != j => large,
        (true, ..) => q[(i, j)],
        (false, true, 1) => large,
        (false, true, _) => filler,
        (false, false, 1) => filler,
        (false, false, 2) if i != j => -large / 2.0,
        _ => large,
    });
    let order = shuffled(dice, n + 2);
    wider.select_rows(&order).select_columns(&order)
}

#[test]
fn a_matrix_keeps_its_optimum_in_any_units_and_beside_large_entries() {
    for seed in seeds(1000) {
        let mut dice = Dice::new(seed);
        let q = dice.symmetric(1 + seed as usize % 8);
        let shift = [0.0, dice.real(-50.0, 50.0), -enumerate(&q)][dice.below(3)];
        let (q, factor) = (q.add_scalar(shift), power(&mut dice, -8.0, 8.0));
        let (optimum, noise) = (enumerate(&q), 1e-13 * (1.0 + q.amax()));
        let changed = with_large_entries(&mut dice, &q, optimum) * factor;
        let mut settings = bare(1);
        settings.heuristics = seed % 4 == 0;
        settings.branching =
            [Branching::Auto, Branching::Face, Branching::Edge][seed as usize % 5 / 2];
        let is_cut = settings.branching == Branching::Edge;
        settings.node_limit = is_cut.then_some(100);
        let solution = solve(&problem(&changed), &settings).unwrap();
        let x = DVector::from_column_slice(solution.value("x").unwrap());
        assert!(solution.bound.unwrap() / factor <= optimum + noise, "seed {seed}: {solution:?}");
        if solution.status == Status::Optimal {
            let miss = x.dot(&(&changed * &x)) / factor - optimum;
            assert!(miss <= 1e-6 * optimum.abs() + 1e4 * noise, "seed {seed}: {solution:?}");
            assert!(solution.gap.unwrap() <= 1e-6, "seed {seed}: {solution:?}");
        } else {
            // A matrix that is zero but for rounding has no gap that could be met.
            assert!(
                is_cut || q.iter().any(|v| *v != 0.0 && v.abs() < 1e-3),
                "seed {seed}: {solution:?}"
            );
        }
    }
}

#[test]
fn a_convex_quadratic_keeps_its_optimum_however_far_its_simplex_reaches() {
    for seed in seeds(300) {
        let (mut dice, n) = (Dice::new(seed), 2 + seed as usize % 4);
        let root = dice.matrix(n, n);
        let q = &root * root.transpose() + DMatrix::identity(n, n) * 0.2;
        let centre: Vec<f64> = (0..n).map(|_| dice.real(0.1, 2.0)).collect();
        let (far, total) = (power(&mut dice, 1.0, 12.0), centre.iter().sum::<f64>());
        let mut model = Model::new();
        let x = model.variable("x", Domain::vector(n).lower([[0.0, -far][seed as usize % 2]]));
        model.subject_to(if seed % 2 == 0 {
            x.sum().at_most(total + far)
        } else {
            x.sum().equals(total)
        });
        model.minimize((&x - &centre[..]).quad_form(Expr::from(matrix(&q))) - 1.0);
        let solution = solve(&model.build().unwrap(), &watching(bare(1), &centre)).unwrap();
        assert_eq!(solution.status, Status::Optimal, "seed {seed}: {solution:?}");
        let (objective, bound) = (solution.objective.unwrap(), solution.bound.unwrap());
        assert!(
            bound <= -1.0 + 1e-12 && (objective + 1.0).abs() <= 1.1e-6,
            "seed {seed}: {solution:?}"
        );
    }
}

#[test]
fn copositivity_survives_scaled_rows_and_large_entries() {
    for seed in seeds(500) {
        let mut dice = Dice::new(seed);
        let q = dice.symmetric(1 + seed as usize % 7);
        let margin = power(&mut dice, -9.0, -1.0) * [1.0, -1.0][seed as usize % 2];
        let q = q.add_scalar(margin - enumerate(&q));
        let wider = with_large_entries(&mut dice, &q, margin.abs());
        let scales = DMatrix::from_diagonal(&DVector::from_fn(wider.nrows(), |_, _| {
            power(&mut dice, -4.0, 4.0)
        }));
        let changed = &scales * wider * &scales;
        let answer = copositive(&matrix(&changed), &bare(1)).unwrap();
        assert_eq!(answer.copositive, Some(margin > 0.0), "seed {seed}: {answer:?}");
        if let Some(x) = answer.witness.map(DVector::from_vec) {
            assert!(x.min() >= 0.0 && x.dot(&(&changed * &x)) < 0.0, "seed {seed}");
        }
    }
}

#[test]
fn a_clique_survives_scaled_weights_and_one_heavy_vertex() {
    for seed in seeds(200) {
        let (mut dice, n) = (Dice::new(seed), 2 + seed as usize % 11);
        let graph = generate::graph(n, 0.6, seed).unwrap();
        let weights: Vec<f64> = (0..n).map(|_| dice.real(0.1, 3.0)).collect();
        let edges: Vec<(usize, usize)> = graph.edges().collect();
        let members = |mask: u32| (0..n).filter(move |i| mask >> i & 1 == 1);
        let is_clique = |mask: &u32| {
            members(*mask).all(|a| members(*mask).all(|b| a >= b || edges.contains(&(a, b))))
        };
        let weigh = |mask: u32| members(mask).map(|i| weights[i]).sum::<f64>();
        let optimum = (0..1 << n).filter(is_clique).map(weigh).fold(0.0, f64::max);

        let (order, factor) = (shuffled(&mut dice, n + 1), power(&mut dice, -8.0, 8.0));
        let mut changed = motzkin::Graph::new(n + 1).unwrap();
        for (a, b) in edges.iter().copied().chain((0..n).map(|a| (a, n))) {
            changed.add_edge(order[a], order[b]).unwrap();
        }
        for (a, weight) in weights.iter().chain([&power(&mut dice, 3.0, 9.0)]).enumerate() {
            changed.set_weight(order[a], factor * weight).unwrap();
        }
        let found = clique(&changed, &bare(1)).unwrap();
        let mask = (0..n).filter(|&a| found.vertices.contains(&order[a])).map(|a| 1 << a).sum();
        assert!(found.status == Status::Optimal && is_clique(&mask), "seed {seed}: {found:?}");
        assert!(found.vertices.contains(&order[n]) && weigh(mask) > optimum - 1e-5, "seed {seed}");
    }
}

#[test]
fn inputs_at_the_edge_of_each_margin_get_a_true_answer() {
    let desk = Desk::new();
    let (unit, half) = ("{ lower = -1, upper = 1 }", "{ lower = 0 }");
    for (objective, rows, x, y, status, optimum) in [
        ("-x^2 + 0.3*x + (1e5*(x - y))^2", "", unit, unit, "optimal", -1.3),
        ("-x^2 + 0.3*x + 1e10*y", "'x <= 2 + y'", unit, half, "optimal", -1.3),
        ("x^2 - 2*x + y^2 - 2*y", "'x + y <= 1e6'", half, half, "optimal", -2.0),
        ("y", "'x/(1 + x^2) <= y'", unit, "{}", "optimal", -0.5),
        ("1e16*x^2 - 2e8*x + y^2", "", "{}", "{}", "optimal", -1.0),
        ("1e8*(x^2 - 0.25)^2 + 1e8*(y - x)^2", "", unit, unit, "optimal", 0.0),
        ("x", "'2e8*x + 1e8*y == 7.624e8', 'y == 0.5'", "{}", unit, "optimal", 3.562),
        ("1e7*(x + 1)*(1 - y)", "", unit, unit, "optimal", 0.0),
        ("0*x", "'x + y <= 9', '2*x + 2*y >= 18'", "{}", "{}", "optimal", 0.0),
        ("x - x^2 + 1e12*y", "'3*x + 3 <= y'", unit, half, "optimal", -2.0),
        ("(2*x - 3*y)^2 + 5*x - 2*y", "", "{}", "{}", "unbounded", f64::NEG_INFINITY),
        ("x - 1.000000005*y", "'y <= x'", half, half, "unbounded", f64::NEG_INFINITY),
        ("-x", "'x <= y', 'y - 0.9999999999*x <= 1'", half, half, "optimal", -9_999_999_172.6),
        ("y + (x + 1)^(-0.01)", "", half, half, "numerical_limit", 0.0),
        ("(1e12 - 1)*x^2 - 2e12*x*y + 1e12*y^2 + 0.3*x", "", unit, unit, "numerical_limit", -1.3),
        (
            "x^2 - 2e7*x + 1e14 - y^2",
            "",
            "{ lower = 9999999, upper = 10000001 }",
            unit,
            "numerical_limit",
            -1.0,
        ),
    ] {
        desk.write(
            "m.toml",
            format!(
                "minimize = '{objective}'\nsubject_to = [{rows}]\n[variables]\nx = {x}\ny = {y}"
            ),
        );
        let result = desk.json("solve m.toml --threads 1 --node-limit 100000");
        let tolerance = 1e-6 * f64::abs(optimum).max(1.0);
        assert_eq!(result["status"], status, "{objective}: {result}");
        assert!(
            result["bound"].as_f64().is_none_or(|bound| bound <= optimum + 1e-3 * tolerance),
            "{result}"
        );
        if status == "optimal" {
            assert_close(result["objective"].as_f64().unwrap(), optimum, tolerance);
            assert!(
                result["gap"].as_f64() <= Some(1e-6) && result["abs_gap"].is_number(),
                "{result}"
            );
        }
        assert_eq!(result["message"].is_string(), status == "numerical_limit", "{result}");
    }
    desk.write("m.toml", "minimize = '1/x'\n[variables]\nx = { lower = -1, upper = 1e14 }");
    assert_ne!(desk.run("solve m.toml").code, 0);
}

#[test]
fn entries_that_cancel_end_at_the_numerical_limit_and_are_named() {
    let desk = Desk::new();
    desk.write("q.txt", "1 5 5\n5 1e12 -1000000000001\n5 -1000000000001 1e12\n");
    for flags in ["", "--no-heuristics"] {
        let result = desk.json(&format!("solve q.txt {flags}"));
        assert!(
            result["status"] == "numerical_limit" && result["bound"].as_f64() <= Some(-0.5),
            "{result}"
        );
        assert!(
            ["row 2, column", "row 3, column"]
                .iter()
                .any(|row| result["message"].to_string().contains(row)),
            "{result}"
        );
    }
    let result = desk.json("solve q.txt --abs-gap 10");
    assert!(result["status"] == "optimal" && result["abs_gap"] == 10.0, "{result}");
    assert_eq!(desk.json("copositive q.txt")["copositive"], false);
}

#[test]
fn risk_parity_portfolios_are_closed() {
    for seed in seeds(4) {
        let (mut dice, n) = (Dice::new(seed), 4 + seed as usize % 2);
        let root = dice.matrix(n, n + 2) * 2.0;
        let mut model = Model::new();
        let x = model.variable("x", Domain::simplex(n).upper([1.1 / n as f64]));
        let t = model.variable("t", Domain::scalar().lower([0.0]).upper([5.0]));
        let risks = &x * Expr::from(matrix(&(&root * root.transpose()))).matmul(&x);
        model.minimize((risks - t).sum_squares());
        let mut settings = watching(bare(1), &[vec![1.0 / n as f64; n], vec![0.5]].concat());
        (settings.heuristics, settings.node_limit) = (true, Some(20_000));
        let solution = solve(&model.build().unwrap(), &settings).unwrap();
        assert_eq!(solution.status, Status::Optimal, "seed {seed}: {solution:?}");
    }
}
