//! Models that are written to files and read again, with matrix variables, sparse data and terms.

use motzkin::{Domain, Expr, Model, Reader, Settings, solve};

use crate::support::{Desk, Dice, assert_close, seeds, shipped, watching};

/// An expression in a vector of three that is finite everywhere. Each step may use any before it.
fn random(x: &Expr, dice: &mut Dice) -> Expr {
    let mut made = vec![x.clone(), Expr::from([dice.real(-1.0, 1.0), -1e-7, 2.5])];
    for _ in 0..7 {
        let [a, b] = [0; 2].map(|_| made[made.len() - 1 - dice.below(made.len().min(3))].clone());
        let sparse = Expr::sparse(3, 3, [(0, 1, dice.real(-1.0, 1.0)), (2, 0, 0.5), (2, 0, 0.25)]);
        made.push(match dice.below(12) {
            0 => a - (b - x),
            1 => -(a * b),
            2 => a / (b.pow(2.0) + 1.0) * -0.5,
            3 => (-a).pow(2.0).pow(0.5),
            4 => sparse.matmul(a) + b.matmul(sparse.transpose()),
            5 => Expr::stack([a, b]).transpose().reshape(&[2, -1]).sum_along(0),
            6 => a.sin() * b.at(-1) - x.slice(1..isize::MAX).norm(f64::INFINITY),
            7 => a.tanh().exp().log().cos(),
            8 => Expr::max([a, f64::NEG_INFINITY.into()]) * x - Expr::min([b]),
            9 => x * a.quad_form(sparse) / (2.0 * (b.abs() + 1.0)),
            10 => Expr::from(2.0).pow(-a.tanh()),
            _ => -(-a) + b.tanh().log_sum_exp(),
        });
    }
    made.pop().unwrap().sum()
}

#[test]
fn an_expression_keeps_its_value_through_a_file_whatever_its_variable_is_called() {
    let names =
        ["x", "t1", "a1", "inf", "sum", "minimize", "2 x", "a`b``", "line\nbreak \"é\" \\", "_"];
    for seed in seeds(150) {
        let (mut dice, mut model) = (Dice::new(seed), Model::new());
        let at = [0; 3].map(|_| dice.real(-1.0, 1.0));
        let x = model
            .variable(names[seed as usize % names.len()], Domain::vector(3).lower(at).upper(at));
        model.maximize(random(&x, &mut dice));
        model.subject_to((&x - 2.0).at_most(f64::INFINITY));
        let text = model.to_toml().unwrap();
        let again = Model::from_toml(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let [before, after] = [model, again].map(|model| {
            solve(&model.build().unwrap(), &watching(Settings::default(), &at)).unwrap()
        });
        assert_eq!(before.values, after.values);
        let value = before.objective.unwrap_or_else(|| panic!("{before:?}\n{text}"));
        assert_close(after.objective.unwrap(), value, 1e-12 * (1.0 + value.abs()));
    }
}

#[test]
fn what_is_used_twice_is_written_once() {
    let mut model = Model::new();
    let x = model.variable("x", Domain::scalar().lower([0.0]).upper([1.0]));
    model.minimize((0..60).fold(x, |x, _| &x / 2.0 + &x / 2.0));
    let text = model.to_toml().unwrap();
    assert!(text.len() < 3000);
    assert_eq!(
        solve(&Model::from_toml(&text).unwrap().build().unwrap(), &Settings::default())
            .unwrap()
            .objective,
        Some(0.0)
    );
    assert!(model.to_string().len() < 3000);
}

#[test]
fn every_shipped_model_is_the_same_after_it_is_saved() {
    let desk = Desk::new();
    let paths = shipped("instances/dc").read_dir().unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| {
        path.extension().unwrap() == "toml" && !path.to_string_lossy().contains("large-")
    }) {
        Reader::default().model(&path).unwrap().save(desk.path("saved.toml")).unwrap();
        let [before, after] = [&path, &desk.path("saved.toml")].map(|path| {
            solve(&Reader::default().problem(path).unwrap(), &Settings::default()).unwrap()
        });
        assert_eq!(before.status, after.status, "{}", path.display());
        let value = before.objective.unwrap_or(0.0);
        assert_close(after.objective.unwrap_or(0.0), value, 2e-6 * value.abs() + 1e-7);
    }
}

#[test]
fn a_saved_model_of_format_1_is_solved_with_its_labels_and_shapes() {
    let desk = Desk::new();
    let found =
        desk.json(&format!("solve {} -o r.json", shipped("tests/fixtures/saved-1.toml").display()));
    assert_close(found["objective"].as_f64().unwrap(), 1.0 + 2.0 - 2.0, 1e-5);
    assert_eq!(found["row_labels"]["the plan"], serde_json::json!(["north", "south"]));
    assert_close(found["solution"]["the plan"][1][2].as_f64().unwrap(), 1.0, 1e-6);
    assert!(
        desk.run(&format!(
            "solve {} --start r.json",
            shipped("tests/fixtures/saved-1.toml").display()
        ))
        .out
        .contains("the plan[south, c]")
    );
}

#[test]
fn faults_in_shapes_terms_and_sparse_data_are_named() {
    let desk = Desk::new();
    let cases = [
        ("sum(reshape(X, 4, -1))", "", "cannot take the shape"),
        ("sum(sum(X, axis=2))", "", "no axis 2"),
        ("sum(`X)", "", "not closed"),
        ("t", "[terms]\nt = \"t + 1\"", "unknown name `t`"),
        ("1", "[terms]\nX = \"1\"", "has the name of"),
        ("sum(S @ X)", "[data]\nS = { shape = [2, 3], entries = [] }", "shapes disagree"),
        ("sum(S @ X)", "[data]\nS = { shape = [2, 2], entries = [[2, 0, 1]] }", "(2, 0)"),
        ("1", "[data]\nS = { shape = [2], entries = [[0, 0, 1]] }", "shape = [rows, columns]"),
        ("1", "[data]\nc = { values = [1, 2], labels = [\"a\"] }", "2 labels"),
    ];
    for (objective, more, cause) in cases {
        desk.write(
            "m.toml",
            format!(
                "minimize = \"{objective}\"\n[variables]\nX = {{ simplex = 3, rows = 2 }}\n{more}\n"
            ),
        );
        desk.refuses("solve m.toml", &[cause, "line"]);
    }
}
