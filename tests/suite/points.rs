//! First points, linear terms, and the distinct points that a search meets.

use motzkin::{Domain, Expr, Matrix, Model, Problem, Settings, Status, Value, solve};
use nalgebra::DVector;

use crate::support::{Desk, Dice, assert_close, bare, enumerate, problem, seeds};

fn from(start: Vec<Value>) -> Settings {
    let mut settings = bare(1);
    settings.start = start;
    settings
}

#[test]
fn any_first_point_leaves_the_optimum_and_a_good_one_is_the_first_incumbent() {
    for seed in seeds(200) {
        let mut dice = Dice::new(seed);
        let q = dice.symmetric(2 + seed as usize % 8);
        let (given, optimum) = (problem(&q), enumerate(&q));
        let mut settings = from(vec![Value::new("", dice.matrix(q.nrows(), 1).as_slice())]);
        settings.heuristics = seed % 2 == 0;
        let found = solve(&given, &settings).unwrap();
        assert!(
            found.bound.unwrap() <= optimum + 1e-12 && found.warnings.len() == 1,
            "seed {seed}"
        );
        assert_close(found.objective.unwrap(), optimum, 1e-6);
        let mut settings = from(found.values);
        settings.time_limit = Some(Default::default());
        let again = solve(&given, &settings).unwrap();
        assert!(
            again.objective.unwrap() <= optimum + 1e-6 && again.warnings.is_empty(),
            "seed {seed}"
        );
    }
}

/// Every kind of domain, an epigraph variable and other units.
fn mixed(sign: f64) -> Problem {
    let mut model = Model::new();
    let corners = Matrix::from_rows(&[[0.0, 0.0], [4.0, 0.0], [4.0, 3.0], [0.0, 3.0]]).unwrap();
    let parts = [
        model.variable("s", Domain::simplex(2).rows(2)),
        model.variable("b", Domain::l1_ball(2, 2.0)),
        model.variable("h", Domain::hull(corners)),
        model.variable("v", Domain::vector(2).lower([0.0]).upper([3e4])) / 1e4,
    ];
    let t = model.variable("t", Domain::scalar());
    let spread = parts.iter().fold(Expr::from(0.0), |sum, part| sum + (part - 0.3).sum_squares());
    model.subject_to(t.at_least(spread * sign));
    model.subject_to(parts[2].sum().at_most(6.0));
    model.minimize(t);
    model.build().unwrap()
}

#[test]
fn a_first_point_reaches_every_domain_and_an_infeasible_one_is_never_returned() {
    let start = |h: [f64; 2]| {
        let parts: [(&str, &[f64]); 4] =
            [("h", &h), ("s", &[0.25, 0.75, 1.0, 0.0]), ("b", &[-0.5, 1.0]), ("v", &[1e4, 2e4])];
        let mut settings = from(parts.map(|(name, entries)| Value::new(name, entries)).into());
        settings.node_limit = Some(0);
        settings
    };
    let kept = solve(&mixed(-1.0), &start([3.0, 1.0])).unwrap();
    for given in start([3.0, 1.0]).start {
        let pairs = kept.value(&given.name).unwrap().iter().zip(&given.entries);
        pairs.for_each(|(found, given)| assert_close(*found, *given, 1e-7));
    }
    let mut settings = start([4.0, 3.0]);
    settings.node_limit = None;
    let found = solve(&mixed(-1.0), &settings).unwrap();
    assert!(
        found.warnings[0].contains("not feasible")
            && found.value("h").unwrap().iter().sum::<f64>() <= 6.0 + 1e-6
    );
    assert_close(
        found.objective.unwrap(),
        solve(&mixed(-1.0), &Settings::default()).unwrap().objective.unwrap(),
        1e-4,
    );
}

#[test]
fn an_unbounded_problem_stays_so_with_a_first_point() {
    let mut model = Model::new();
    let x = model.variable("x", Domain::scalar());
    model.minimize(x);
    let found = solve(&model.build().unwrap(), &from(vec![Value::new("x", [1.0])])).unwrap();
    assert!(
        found.status == Status::Unbounded && found.objective.is_none() && found.values.is_empty()
    );
}

#[test]
fn found_points_are_feasible_distinct_and_in_order() {
    let (mut known, mut several) = (0, 0);
    for seed in seeds(200) {
        let (q, mut settings) =
            (Dice::new(seed).symmetric(4 + seed as usize % 20), Settings::default());
        settings.solutions = 4;
        let solution = solve(&problem(&q), &settings).unwrap();
        let found = &solution.found;
        assert!(found.len() <= 4 && found.is_sorted_by_key(|found| found.objective), "seed {seed}");
        assert_eq!(
            (Some(found[0].objective), &found[0].values),
            (solution.objective, &solution.values)
        );
        let points = Vec::from_iter(
            found.iter().map(|found| DVector::from_column_slice(&found.values[0].entries)),
        );
        for (k, x) in points.iter().enumerate() {
            assert!(
                x.min() >= 0.0 && points[..k].iter().all(|other| (other - x).amax() > 1e-4),
                "seed {seed}: {found:?}"
            );
            assert_close(x.sum(), 1.0, 1e-12);
            assert_close(x.dot(&(&q * x)), found[k].objective, 1e-12);
        }
        let is_minimum = |&i: &usize| (0..q.nrows()).all(|j| i == j || q[(i, i)] < q[(i, j)]);
        if (0..q.nrows()).filter(is_minimum).count() > 1 {
            (known, several) = (known + 1, several + u64::from(found.len() > 1));
        }
    }
    assert!(known > 5 && several == known, "{several} of {known} with several minima at vertices");
    let mut settings = Settings::default();
    settings.solutions = 5;
    // A semidefinite matrix with a row of zeros, where a minimum has no terms.
    let flat = solve(&problem(&Dice::new(71).symmetric(15)), &settings).unwrap();
    assert_eq!(flat.found.len(), 1, "a flat optimum counts once");
    assert_eq!(
        solve(&mixed(1.0), &settings).unwrap().found.len(),
        1,
        "a convex model has one valley"
    );
}

#[test]
fn the_command_takes_vectors_by_label_and_earlier_results() {
    let desk = Desk::new();
    desk.write("q.csv", ",a,b,c\na,-1,0,0\nb,0,-2,0\nc,0,0,-3\n");
    desk.write("c.csv", "name,cost\nc,9\na,-4\nb,0\n");
    desk.write("wrong.csv", "name,cost\nc,9\na,-4\nd,0\n");
    desk.write("two.txt", "1 2\n");
    desk.write(
        "well.toml",
        "minimize = \"(x^2 - 1)^2 + x / 10\"\n[variables]\nx = { lower = -2, upper = 2 }\n",
    );
    desk.write("right.json", "{\"x\": 0.9}");
    assert_eq!(
        desk.json("solve q.csv --linear c.csv -o r.json --certificate proof")["objective"],
        -5.0
    );
    assert_eq!(
        [desk.run("verify q.csv proof --linear c.csv").code, desk.run("verify q.csv proof").code],
        [0, 4]
    );
    assert!(desk.json("bound q.csv --linear c.csv")["bound"].as_f64().unwrap() <= -5.0);
    assert_eq!(desk.json("solve q.csv --linear c.csv --start r.json -o r.json")["objective"], -5.0);
    let objectives = |line: &str| -> Vec<f64> {
        desk.json(line)["solutions"]
            .as_array()
            .unwrap()
            .iter()
            .map(|found| found["objective"].as_f64().unwrap())
            .collect()
    };
    assert_eq!(objectives("solve q.csv --solutions 5"), [-3.0, -2.0, -1.0]);
    let wells = objectives("solve well.toml --solutions 5 --start right.json");
    assert!(
        wells.len() == 2 && (wells[0] + 0.1006).abs() < 1e-3 && (wells[1] - 0.0994).abs() < 1e-3,
        "{wells:?}"
    );
    assert!(desk.run("solve q.csv --solutions 2").out.contains("There may be others"));
    desk.refuses("solve q.csv --linear wrong.csv", &["wrong.csv", "`d`"]);
    desk.refuses("solve q.csv --linear two.txt", &["two.txt", "2 entries"]);
    desk.refuses("solve q.csv --linear c.csv -o c.csv", &["input file"]);
    desk.refuses("solve q.csv --start q.csv", &["one row or one column"]);
    desk.refuses("solve q.csv --start two.txt", &["first point", "2 entries"]);
    desk.refuses("solve well.toml --linear two.txt", &["bare matrix"]);
    desk.write("other.json", "{\"y\": 1}");
    desk.refuses("solve well.toml --start other.json", &["`y`", "no variable"]);
}
