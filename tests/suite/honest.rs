//! Problems whose answers rest on the last bits: one of each kind, and variants of it, with a witness planted.

use motzkin::{Matrix, Model, Problem, Settings, Solution, Status, Subdivision, solve};
use num_rational::BigRational;

use crate::support::{Desk, Dice, bare, seeds, watching};

/// A model in x, y and z, as many as have bounds.
fn model(objective: &str, rows: &[&str], bounds: &[[f64; 2]]) -> Problem {
    let declare = |(name, [low, high]): (&str, &[f64; 2])| {
        format!("{name} = {{ lower = {low:?}, upper = {high:?} }}\n")
    };
    let variables: String = ["x", "y", "z"].into_iter().zip(bounds).map(declare).collect();
    let text = format!("minimize = '{objective}'\nsubject_to = {rows:?}\n[variables]\n{variables}");
    Model::from_toml(&text).unwrap().build().unwrap()
}

const INF: f64 = f64::INFINITY;
const FREE: [f64; 2] = [-INF, INF];
const UNIT: [f64; 2] = [0.0, 1.0];

/// Solves with and without the heuristics, and with a witness at the optimum.
fn assert_optimum(objective: &str, rows: &[&str], bounds: &[[f64; 2]], at: &[f64], optimum: f64) {
    for heuristics in [true, false] {
        let mut settings = watching(bare(1), at);
        (settings.heuristics, settings.node_limit) = (heuristics, Some(100_000));
        let found = solve(&model(objective, rows, bounds), &settings).unwrap();
        let say = format!("{objective}, {rows:?}: {found:?}");
        assert_eq!(found.status, Status::Optimal, "{say}");
        assert!(found.bound.unwrap() <= optimum + 1e-10 * optimum.abs() + 1e-14, "{say}");
        assert!((found.objective.unwrap() - optimum).abs() <= 2e-6 * optimum.abs() + 1e-7, "{say}");
    }
}

fn plainly(objective: &str, rows: &[&str], bounds: &[[f64; 2]]) -> Solution {
    let mut settings = Settings::default();
    (settings.threads, settings.node_limit) = (Some(1), Some(3000));
    solve(&model(objective, rows, bounds), &settings).unwrap()
}

#[test]
fn a_cubic_keeps_its_optimum_on_a_box_of_any_width() {
    let objective = "(z - 3*y)*y*(2*z + 2*y + x - 1) + 2.3*(y + 0.6) + (4.52*y + 2*z)*x - z";
    for far in [1e4, 1e6, 1e9] {
        // With x and y at their upper bounds it is a convex quadratic in z.
        let z = (3.0 * far * far - far + 1.0) / (4.0 * far);
        let optimum = (z - 3.0 * far) * far * (2.0 * z + 3.0 * far - 1.0)
            + 2.3 * (far + 0.6)
            + (4.52 * far + 2.0 * z) * far
            - z;
        let bounds = [[1.0, far], [-far, far], [0.0, far]];
        assert_optimum(objective, &[], &bounds, &[far, far, z], optimum);
    }
}

#[test]
fn a_maximum_keeps_a_small_argument_beside_a_large_one() {
    assert_optimum("max(x - 2, 1e-6)", &[], &[UNIT], &[0.5], 1e-6);
    assert_optimum("max(x - 2e7, 1e-6 * x + 1e-6) + 0 * sin(x)", &[], &[UNIT], &[0.0], 1e-6);
    // The slope of x + sin(5x) is zero where cos(5x) = −1/5.
    let x = (std::f64::consts::TAU - (-0.2f64).acos()) / 5.0;
    let least = x + 0.1 + (5.0 * x).sin();
    assert_optimum("min(x + 0.1, 1e15) + sin(5*x)", &[], &[UNIT], &[x], least);
    assert_optimum(
        "min(x + 0.1, 1e9*y) + sin(5*x) + 2 - 2*y",
        &[],
        &[UNIT, UNIT],
        &[x, 1.0],
        least,
    );
}

#[test]
fn a_zero_that_rounding_moves_is_still_reached() {
    for (scale, root) in [(0.1, 3.0), (0.7, 3.0), (0.3, 7.0), (1.1, 0.7), (0.007, 1e3 + 0.1)] {
        let (factor, below, above) = (format!("{scale}*(x - {root})"), [0.0, root], [root, 2e3]);
        for (range, sign) in [(below, ">="), (above, "<="), ([root; 2], ">="), ([root; 2], "<=")] {
            let (product, row) = (format!("{factor}*y {sign} 0"), format!("{factor} {sign} 0"));
            assert_optimum("-y", &[&product], &[range, UNIT], &[root, 1.0], -1.0);
            assert_optimum(&format!("(x - {root})^2 - 1"), &[&row], &[range], &[root], -1.0);
        }
        for sign in [">=", "<=", "=="] {
            let rows = [&format!("{factor} == 0"), &*format!("(x - {root})*y {sign} 0")];
            assert_optimum("-y", &rows, &[[0.0, 2e3], UNIT], &[root, 1.0], -1.0);
        }
    }
    // A row that is tight at a far bound, where the argument of a function cancels.
    let (row, range) = ("2^(2^(x + 1e6)) == 2.665144142690225", [-999_999.5, -999_995.5]);
    assert_optimum("-y", &[row], &[range, UNIT], &[range[0], 1.0], -1.0);
    // In larger units that rounding exceeds the tolerance, so no point is accepted. The root must still keep the witness.
    let larger = model("-y", &["1e5*2^(2^(x + 1e6)) == 266514.4142690225"], &[range, UNIT]);
    let mut settings = watching(bare(1), &[range[0], 1.0]);
    settings.node_limit = Some(1);
    assert_eq!(solve(&larger, &settings).unwrap().status, Status::NodeLimit);
    // A root that is only near the bound stays where it is.
    let (low, root) = (1_000_000_000.1, 1_000_000_000.100_001);
    let found = plainly(&format!("(x - {root})*y"), &[], &[[low, 1e9 + 1.0], [0.0, 1e6]]);
    assert!(found.bound.unwrap() <= 1e6 * (low - root), "{found:?}");
    // Fixed variables that cancel, in an argument and in a coefficient.
    for row in ["(x + 0.2 - z)*y <= 0", "x*y + 0.2*y - z*y <= 0", "sqrt(z - x - 0.2) + y >= 0"] {
        assert_optimum("-y", &[row], &[[0.1; 2], UNIT, [0.3; 2]], &[0.1, 1.0, 0.3], -1.0);
    }
}

#[test]
fn a_variable_power_is_defined_where_its_base_is_zero() {
    let (wide, exponent) = ([0.0, 4.0], [0.5, 2.0]);
    for base in ["max(1 - x, 0)", "(max(-x, -1) + 1)"] {
        assert_optimum(&format!("{base}^y - x + y"), &[], &[wide, exponent], &[4.0, 0.5], -3.5);
        let mut settings = watching(bare(1), &[4.0, 0.5]);
        (settings.subdivision, settings.node_limit) = (Subdivision::Simplex, Some(200));
        let found = solve(&model(&format!("{base}^y - x + y"), &[], &[wide, exponent]), &settings);
        assert!(found.unwrap().bound <= Some(-3.5));
    }
    assert_optimum("x^x + y", &["x^1.2 <= 0"], &[UNIT, UNIT], &[0.0, 0.0], 1.0);
    assert_optimum("x^y - y", &[], &[[0.0, 1.0], exponent], &[0.0, 2.0], -2.0);
    assert_eq!(plainly("x^y", &["x^2 <= 0"], &[UNIT, [-2.0, -1.0]]).objective, None);
}

#[test]
fn a_row_of_tiny_terms_is_met_to_its_own_size() {
    let x = 21.488_183_944_3;
    assert_optimum("x", &["x*exp(-x) <= 1e-8"], &[[2.0, 50.0]], &[x + 1e-9], x);
    assert_optimum("-x", &["x^10 <= 1e-20"], &[UNIT], &[0.01], -0.01);
    assert_optimum("-x - y", &["(x*y)^3 <= 1e-18", "x == y"], &[UNIT; 2], &[1e-3; 2], -2e-3);
}

#[test]
fn a_pole_is_neither_dropped_nor_reached_by_the_tolerance() {
    for (objective, rows, low) in [
        ("1/x", &[][..], -1e-13),
        ("1/x", &["x >= -1e-13"], -1.0),
        ("1/(x - 0.5)", &[], 0.5 - 1e-13),
    ] {
        let found = plainly(objective, rows, &[[low, 1.0]]);
        assert!(found.bound.is_none() && found.objective < Some(-1e12), "{found:?}");
        assert!(found.message.is_none_or(|message| !message.contains("contradicts")));
    }
    // Missing the row by 1e-9 would double the first objective, and pass the pole of the second.
    let found = plainly("-1/x", &["x + y^2 >= 1 + 2e-9"], &[UNIT, UNIT]);
    assert!((found.objective.unwrap() / -5e8 - 1.0).abs() < 1e-5, "{found:?}");
    let found = plainly("-1/(x + 1e-9)", &["x + sin(y) >= sin(1) + 1e-9"], &[UNIT, UNIT]);
    assert!((found.objective.unwrap() / -5e8 - 1.0).abs() < 1e-5, "{found:?}");
    let found = plainly("1/x", &["x + y >= 1"], &[[-1.0, 1.0], UNIT]);
    assert!((found.objective.unwrap() - 1.0).abs() < 1e-6, "{found:?}");
}

#[test]
fn shifted_poles_wide_exponents_and_empty_phases_are_solved() {
    assert_optimum("(1/(x - 1e6) + 2)^2", &[], &[[999_999.0, 1e6 + 1.0]], &[1e6 - 0.5], 0.0);
    let (wide, best) = ([[-2e3, 2e3], [-2e3, 0.0]], 2e3 + 2e3f64.sin());
    assert_optimum("-log_sum_exp([x, y]) - sin(x)", &[], &wide, &[2e3, 0.0], -best);
    assert_optimum("log_sum_exp([x, -x]) - cos(x)", &[], &wide[..1], &[0.0], 2f64.ln() - 1.0);
    // Two phases of a symmetric mixture, which split at the share s. Either may be empty.
    let phase = |a: &str, b: &str| {
        format!("3*{a}*{b}/({a} + {b}) - entr({a}) - entr({b}) + entr({a} + {b})")
    };
    let objective = phase("x", "y") + " + " + &phase("(0.5 - x)", "(0.5 - y)");
    let s = (0..200).fold(0.1, |s: f64, _| 1.0 / (1.0 + (3.0 * (1.0 - 2.0 * s)).exp()));
    let least = 3.0 * s * (1.0 - s) + s * s.ln() + (1.0 - s) * (1.0 - s).ln();
    assert_optimum(&objective, &[], &[[0.0, 0.5]; 2], &[s / 2.0, (1.0 - s) / 2.0], least);
}

#[test]
fn a_polynomial_that_falls_along_a_ray_is_unbounded_and_no_other() {
    let half = [0.0, INF];
    for (objective, rows, bounds, is_unbounded) in [
        ("y^2 - 2*x*(x + y) + x", &[][..], &[FREE, FREE][..], true),
        ("x*y", &[], &[UNIT, FREE], true),
        ("x*y - z", &[], &[UNIT, UNIT, half], true),
        ("x*y", &["x + 3*y == 1"], &[FREE, FREE], true),
        ("(x - y)^2 - x + x*z", &[], &[half, half, UNIT], true),
        ("-x*y", &["x*y >= 1", "x <= 2*y"], &[half, half], true),
        ("x^3 - y^2", &[], &[FREE, UNIT], true),
        ("x*y", &[], &[half, half], false),
        ("x*y", &["x + z >= 1"], &[[-1.0, 1.0], half, UNIT], false),
        ("-x*y", &["x*y <= 1e12"], &[half, half], false),
        ("-x", &["x*(1 - tanh(y)) <= 1"], &[half, [0.0, 17.0]], false),
        ("-x*sqrt(y)", &["z^2 + y^2 <= 1", "(z - 2)^2 + y^2 <= 1"], &[half, half, FREE], false),
        ("x*y - 1e6*x + 1e-6*x^2", &[], &[half, half], false),
        ("-x*y", &["x <= y", "y - 0.999999999*x <= 1"], &[half, half], false),
    ] {
        let found = plainly(objective, rows, bounds);
        assert_eq!(found.status == Status::Unbounded, is_unbounded, "{objective}: {found:?}");
    }
}

#[test]
fn dependent_rows_of_a_relaxation_do_not_close_an_infinite_range() {
    let mut settings = watching(bare(1), &[1e4]);
    settings.node_limit = Some(300);
    let found = solve(&model("-2*norm([3*x - 3, x])", &[], &[[-2.0, INF]]), &settings).unwrap();
    assert!(found.status != Status::Optimal && found.bound.is_none(), "{found:?}");
}

#[test]
fn an_objective_that_overflows_is_never_optimal() {
    for (objective, range) in [("-exp(x)", [0.0, 1e3]), ("-x^2", [0.0, 1e200]), ("-exp(x^2)", FREE)]
    {
        let found = plainly(objective, &[], &[range]);
        assert!(!found.status.is_finished() && found.bound.is_none(), "{objective}: {found:?}");
    }
}

#[test]
fn rows_that_contradict_each_other_within_their_tolerance_are_not_infeasible() {
    let solved = |miss: &str| {
        let rows = ["x + y + z == 2", &format!("x + y + z == 2 + {miss}"), "x*y >= 0.25"];
        plainly("(x - 0.75)^2 + (y - 0.75)^2 + z", &rows, &[UNIT; 3])
    };
    let near = solved("2e-9");
    assert!(
        near.status == Status::Optimal && (near.objective.unwrap() - 0.125).abs() < 1e-6,
        "{near:?}"
    );
    assert_eq!(solved("7e-8").status, Status::NumericalLimit);
    assert_eq!(solved("1e-6").status, Status::Infeasible);
    // The tolerance lifts no point off a pole.
    assert_eq!(
        plainly("-1/y", &["y + 2*x^2 <= 0"], &[[-5.0, 5.0], UNIT]).status,
        Status::Infeasible
    );
}

#[test]
fn a_stopped_search_within_the_tolerance_resumes_to_the_same_optimum() {
    let desk = Desk::new();
    let objective = "sum(sin(7*x*x + 3*x)*[1, 2, 3]) + sin(9*x[0]*x[1]) + a";
    let variables = "a = { lower = 0, upper = 1 }\nb = { lower = 0, upper = 1 }\nx = { size = 3, lower = -3, upper = 3 }";
    let rows = "['a + b <= 1', 'a + b >= 1.000000001']";
    desk.write(
        "m.toml",
        format!("minimize = '{objective}'\nsubject_to = {rows}\n[variables]\n{variables}"),
    );
    let line = |flags: &str| desk.json(&format!("solve m.toml --threads 1 {flags}"));
    assert_eq!(line("--no-heuristics --node-limit 3 --checkpoint saved")["status"], "node_limit");
    let [whole, resumed] =
        ["", "--resume saved"].map(|flags| line(flags)["objective"].as_f64().unwrap());
    assert!((whole - resumed).abs() < 1e-4, "{whole} {resumed}");
}

fn exact(number: f64) -> BigRational {
    BigRational::from_float(number).unwrap()
}

#[test]
fn an_inequality_whose_terms_round_by_more_than_the_tolerance_holds_exactly() {
    for seed in seeds(30) {
        let mut dice = Dice::new(seed);
        let [a, b, c] = [0; 3].map(|_| dice.real(0.5, 1.0));
        let row = format!("1e7*({a}*(x - 1e6) + {b}*(y - 1e6)) <= 1e7*{c}");
        let found = plainly("-(x - 1e6)*(y - 1e6)", &[&row], &[[1e6, 1e6 + 1.0]; 2]);
        let [x, y] = ["x", "y"].map(|name| exact(found.value(name).unwrap()[0] - 1e6));
        assert_eq!(found.status, Status::Optimal, "seed {seed}");
        assert!(exact(a) * &x + exact(b) * &y <= exact(c), "seed {seed}");
        // The same for a variable that presolve takes out.
        let row = format!("z >= 1e7*({a}*(x - 1e6) + {b})");
        let found = plainly("z", &[&row], &[[1e6, 1e6 + 1.0], UNIT, FREE]);
        let [x, z] = ["x", "z"].map(|name| exact(found.value(name).unwrap()[0]));
        assert!(z >= exact(1e7) * (exact(a) * (x - exact(1e6)) + exact(b)), "seed {seed}");
    }
}

#[test]
fn the_bound_of_a_diagonal_matrix_holds_to_the_last_bit() {
    for seed in seeds(300) {
        let (mut dice, size) = (Dice::new(seed), 2 + seed as usize % 5);
        let diagonal: Vec<f64> = (0..size).map(|_| 1.0 + dice.below(9) as f64).collect();
        let entry = |k: usize| if k.is_multiple_of(size + 1) { diagonal[k / size] } else { 0.0 };
        let matrix = Matrix::new(size, size, (0..size * size).map(entry).collect()).unwrap();
        let constant = [0.0, 0.1, 1e3][seed as usize % 3];
        let problem = Problem::quadratic(matrix).unwrap().with_constant(constant).unwrap();
        let mut settings = bare(1);
        (settings.heuristics, settings.node_limit) = (seed % 2 == 0, (seed % 7 == 0).then_some(0));
        let inverses: BigRational = diagonal.iter().map(|&entry| exact(entry).recip()).sum();
        let bound = solve(&problem, &settings).unwrap().bound.unwrap();
        assert!(exact(bound) <= inverses.recip() + exact(constant), "seed {seed}: {bound}");
    }
}

#[test]
fn a_linear_term_that_cancels_large_entries_leaves_the_optimum() {
    // On the simplex this is the matrix [2, −0.5; −0.5, 2], whose minimum is 0.75.
    let desk = Desk::new();
    desk.write("q.txt", "10000000000000002 5e15\n5e15 3\n");
    desk.write("c.txt", "-1e16 -1\n");
    let data = "Q = [[10000000000000002, 5e15], [5e15, 3]]\nc = [-1e16, -1]";
    desk.write(
        "m.toml",
        format!("minimize = 'quad_form(x, Q) + c @ x'\n[variables]\nx = {{ simplex = 2 }}\n[data]\n{data}"),
    );
    let joined = desk.json("solve q.txt --linear c.txt");
    assert!(joined["status"] == "optimal" && joined["objective"] == 0.75, "{joined}");
    for line in ["solve m.toml --node-limit 100", "solve q.txt --linear c.txt --certificate proof"]
    {
        let result = desk.json(line);
        assert!(
            result["status"] != "optimal" && result["bound"].as_f64() <= Some(0.75),
            "{result}"
        );
    }
}

#[test]
fn a_run_says_so_if_its_certificate_proves_less() {
    let desk = Desk::new();
    desk.write("q.txt", "1 0 5\n0 2 5\n5 5 9\n");
    for (cost, is_weaker) in [("1", false), ("1e14", true)] {
        desk.write("c.txt", format!("0 0 {cost}\n"));
        let ran = desk.run("solve q.txt --linear c.txt --certificate proof");
        assert!(ran.out.contains("optimal"), "{}", ran.out);
        assert_eq!(ran.err.contains("the certificate proves less"), is_weaker, "{}", ran.err);
        assert_eq!(desk.run("verify q.txt proof --linear c.txt").code, 0);
    }
}
