//! The paper's theorems as properties, and the truth of every relaxation.

use motzkin::{Domain, Expr, Model, Problem, Relaxation, Status};
use nalgebra::{DMatrix, DVector};

use crate::support::{Desk, Dice, assert_close, bare, enumerate, matrix, problem, seeds, watching};

fn bound(problem: &Problem, relaxation: Relaxation) -> f64 {
    let bound = motzkin::bound(problem, relaxation, &bare(1)).unwrap();
    assert_eq!(bound.status, Status::Optimal, "{bound:?}");
    bound.bound.unwrap()
}

fn classical() -> impl Iterator<Item = Relaxation> {
    [Relaxation::Rlt].into_iter().chain(cfg!(feature = "sdp").then_some(Relaxation::RltSdp))
}

/// An objective to maximise: a function of Proposition 1 of these variables, plus a concave one.
fn objective(dice: &mut Dice, variables: &[(Expr, usize)]) -> Expr {
    let kind = dice.below(7);
    let mut image = |positive: bool| {
        let part = |(x, size): &(Expr, usize)| {
            Expr::from(matrix(
                &dice.matrix(3, *size).map(|v| if positive { v.abs() } else { 2.0 * v }),
            ))
            .matmul(x)
        };
        variables.iter().map(part).reduce(|sum, part| sum + part).unwrap()
    };
    let f = match kind {
        0 => image(false).sum_squares(),
        1 => image(false).norm(2.0),
        2 => -(image(true) + 0.1).entr().sum(),
        3 => image(true).pow(1.5).sum(),
        4 => (image(false).sum_squares() + 1.0).log(),
        5 => Expr::min([image(false).sum_squares(), image(false).norm(2.0)]),
        _ => image(false).sum_squares() + image(false).norm(2.0) * 2.0,
    };
    f - image(false).sum_squares() * 0.7
}

/// No relaxation may lose this feasible point, and neither may the search, whose optimum is returned.
fn solve_watching(problem: &Problem, point: &[f64]) -> f64 {
    let settings = watching(bare(1), point);
    for relaxation in [Relaxation::Proposed, Relaxation::Tight] {
        motzkin::bound(problem, relaxation, &settings).unwrap();
    }
    motzkin::solve(problem, &settings).unwrap().objective.unwrap()
}

fn assert_ordered(problem: &Problem, point: &[f64], seed: u64) {
    let optimum = solve_watching(problem, point);
    let (tight, proposed) =
        (bound(problem, Relaxation::Tight), bound(problem, Relaxation::Proposed));
    let slack = 2e-6 * (1.0 + optimum.abs());
    assert!(
        optimum <= tight + slack && tight <= proposed + slack,
        "seed {seed}: {optimum}, {tight}, {proposed}"
    );
}

#[test]
fn the_three_bounds_agree_on_one_simplex_and_on_two() {
    for seed in seeds(42) {
        let (mut dice, mut model) = (Dice::new(seed), Model::new());
        let sizes: Vec<usize> = (0..1 + seed % 2).map(|_| 2 + dice.below(4)).collect();
        let variables: Vec<_> = sizes
            .iter()
            .enumerate()
            .map(|(k, &size)| (model.variable(&format!("x{k}"), Domain::simplex(size)), size))
            .collect();
        model.maximize(objective(&mut dice, &variables));
        if seed % 3 == 0 {
            model.subject_to(variables[0].0.sum_squares().at_least(0.6));
        }
        let problem = model.build().unwrap();
        let proposed = bound(&problem, Relaxation::Proposed);
        classical().for_each(|relaxation| {
            assert_close(bound(&problem, relaxation), proposed, 2e-5 * (1.0 + proposed.abs()))
        });
        let vertex = sizes.iter().flat_map(|&size| (0..size).map(|i| f64::from(i == 0)));
        assert_ordered(&problem, &Vec::from_iter(vertex), seed);
    }
}

#[test]
fn the_lifted_polytope_is_at_least_as_tight_as_the_classical_bounds() {
    let mut tighter = 0;
    for seed in seeds(40) {
        let (mut dice, mut model) = (Dice::new(seed), Model::new());
        let size = 2 + dice.below(3);
        let x = model.variable("x", Domain::vector(size).lower([0.0]).upper([1.0]));
        model.maximize(objective(&mut dice, &[(x.clone(), size)]));
        model.subject_to(Expr::from(matrix(&dice.matrix(2, size))).matmul(&x - 0.4).at_most(0.2));
        let problem = model.build().unwrap();
        let proposed = bound(&problem, Relaxation::Proposed);
        for other in classical().map(|relaxation| bound(&problem, relaxation)) {
            assert!(
                proposed <= other + 2e-5 * (1.0 + other.abs()),
                "seed {seed}: {proposed} > {other}"
            );
            tighter += usize::from(proposed < other - 1e-3);
        }
        assert_ordered(&problem, &vec![0.4; size], seed);
    }
    assert!(tighter > 0);
}

#[test]
fn no_bound_of_a_quadratic_program_passes_its_optimum() {
    for seed in seeds(100) {
        let q = Dice::new(seed).symmetric(1 + seed as usize % 8);
        let (problem, optimum) = (problem(&q), enumerate(&q));
        let (proposed, tight) =
            (bound(&problem, Relaxation::Proposed), bound(&problem, Relaxation::Tight));
        assert!(
            proposed <= tight + 2e-6 * (1.0 + tight.abs())
                && tight.max(proposed) <= optimum + 1e-12,
            "seed {seed}"
        );
        classical().for_each(|relaxation| {
            assert!(bound(&problem, relaxation) <= optimum + 1e-12, "seed {seed}")
        });
    }
}

/// The greatest value of |Ax|² on the points, which is its maximum on their hull, and the point that has it.
fn farthest(a: &DMatrix<f64>, points: impl Iterator<Item = DVector<f64>>) -> (f64, DVector<f64>) {
    points
        .map(|point| ((a * &point).norm_squared(), point))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap()
}

#[test]
fn bounds_that_only_the_constraints_imply_keep_the_optimum() {
    for seed in seeds(30) {
        let (mut dice, mut model, size) = (Dice::new(seed), Model::new(), 2 + seed as usize % 3);
        let a = dice.matrix(3, size);
        let rows = DMatrix::identity(size, size) + dice.matrix(size, size) * 0.24;
        let x = model.variable("x", Domain::vector(size));
        let image = Expr::from(matrix(&rows)).matmul(&x);
        model.maximize(Expr::from(matrix(&a)).matmul(&x).sum_squares());
        model.subject_to(image.at_least(-1.0));
        model.subject_to(image.at_most(2.0));
        let (problem, inverse) = (model.build().unwrap(), rows.try_inverse().unwrap());
        let (optimum, best) =
            farthest(&a, corners(size).map(|corner| &inverse * (corner * 3.0).add_scalar(-1.0)));
        assert_close(solve_watching(&problem, best.as_slice()), optimum, 2e-6 * optimum);
        // The lifting is exact for a convex objective.
        assert_close(bound(&problem, Relaxation::Proposed), optimum, 2e-5 * optimum);
        for relaxation in classical().chain([Relaxation::Tight]) {
            assert!(bound(&problem, relaxation) >= optimum * (1.0 - 1e-12), "seed {seed}");
        }
    }
}

fn corners(size: usize) -> impl Iterator<Item = DVector<f64>> {
    (0..1u32 << size).map(move |mask| DVector::from_fn(size, |i, _| f64::from(mask >> i & 1)))
}

#[test]
fn a_domain_with_too_many_vertices_is_enclosed_and_keeps_the_optimum() {
    for seed in seeds(6) {
        let (mut model, size) = (Model::new(), 17);
        let a = Dice::new(seed).matrix(3, size);
        let x = model.variable("x", Domain::vector(size).lower([0.0]).upper([1.0]));
        model.maximize(Expr::from(matrix(&a)).matmul(&x).sum_squares());
        let most = if seed % 2 == 0 { 17.0 } else { 8.0 };
        if seed % 2 == 1 {
            model.subject_to(x.sum().at_most(most));
        }
        let (optimum, best) = farthest(&a, corners(size).filter(|corner| corner.sum() <= most));
        let settings = watching(bare(1), best.as_slice());
        let found =
            motzkin::bound(&model.build().unwrap(), Relaxation::Proposed, &settings).unwrap();
        assert!(found.is_enclosed && found.bound.unwrap() >= optimum, "seed {seed}: {found:?}");
    }
}

#[test]
fn the_command_gives_the_values_that_the_definitions_do() {
    let desk = Desk::new();
    // Q = vv' − ww' with v = (1, 1) and w = (1, −1)·√2. The eigenvalue split leaves 1 − 2, and RLT the least entry.
    desk.write("q.txt", "-1 3\n3 -1\n");
    assert_close(desk.json("bound q.txt")["bound"].as_f64().unwrap(), -1.0, 1e-7);
    assert_close(desk.json("bound q.txt --maximize")["bound"].as_f64().unwrap(), 1.0, 1e-7);
    assert_close(
        desk.json("bound q.txt --maximize --relaxation rlt")["bound"].as_f64().unwrap(),
        3.0,
        1e-7,
    );
    if cfg!(feature = "sdp") {
        assert_close(
            desk.json("bound q.txt --maximize --relaxation rlt-sdp")["bound"].as_f64().unwrap(),
            1.0,
            1e-6,
        );
    } else {
        desk.refuses("bound q.txt --relaxation rlt-sdp", &["--features sdp"]);
    }
    desk.run("generate cube -n 30 -o cube.toml");
    let ran = desk.run("bound cube.toml");
    assert!(ran.code == 0 && ran.err.contains("too many vertices"), "{}", ran.err);
}
