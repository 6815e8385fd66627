//! Labelled data: matched by label, paired by position, or refused.

use motzkin::{Domain, Expr, Matrix, Model, Problem, Reader, solve};
use serde_json::json;

use crate::support::{Desk, assert_close, bare};

/// Each table in the order a, b, c, and then in other orders.
const TABLES: [(&str, [&str; 3]); 4] = [
    (
        "Q",
        [
            ",a,b,c\na,4,1,-2\nb,1,3,0\nc,-2,0,5\n",
            ",c,a,b\nb,0,1,3\na,-2,4,1\nc,5,-2,0\n",
            "B,C,A\n3,0,1\n0,5,-2\n1,-2,4\n",
        ],
    ),
    ("mu", [",ret\na,1\nb,2\nc,6\n", ",ret\nb,2\nc,6\na,1\n", "c,a,b\n6,1,2\n"]),
    ("cap", ["a,0.5\nb,0.25\nc,0.375\n", "c,0.375\na,0.5\nb,0.25\n", "b,a,c\n0.25,0.5,0.375\n"]),
    (
        "F",
        [",a,b,c\nu,1,0,2\nv,0,3,1\n", ",c,a,b\nu,2,1,0\nv,1,0,3\n", ",b,c,a\nu,0,2,1\nv,3,1,0\n"],
    ),
];
const X: &str = "x = { simplex = 3, labels = ['a', 'b', 'c'] }";
const BARE: &str = "x = { simplex = 3 }";

fn write(desk: &Desk, version: usize, body: &str, variables: &str) {
    let mut data = String::new();
    for (name, versions) in TABLES {
        desk.write(&format!("{name}.csv"), versions[version]);
        data += &format!("{name} = '{name}.csv'\n");
    }
    desk.write("m.toml", format!("{body}\n[variables]\n{variables}\n[data]\n{data}"));
}

fn optimum(desk: &Desk) -> f64 {
    desk.json("solve m.toml")["objective"].as_f64().unwrap()
}

fn names(letters: &str) -> Vec<String> {
    letters.chars().map(String::from).collect()
}

#[test]
fn the_order_of_labelled_data_does_not_matter() {
    let desk = Desk::new();
    for (body, variables, expected) in [
        ("minimize = 'quad_form(x, Q) - mu @ x'", X, -2.575),
        ("minimize = 'x @ Q @ x - x @ mu'", X, -2.575),
        ("minimize = 'sum(x * (Q.T @ x) - mu * x)'", X, -2.575),
        ("minimize = 'quad_form(x, 2 * Q - Q.T)'", X, 1.075),
        ("maximize = 'mu @ x'\nsubject_to = ['cap >= x']", X, 3.125),
        ("maximize = '(-log(exp(mu)) / -cap) @ x'", X, 16.0),
        ("maximize = '(mu + cap + x)[0]'", X, 2.5),
        ("maximize = '(mu ^ cap * x)[1]'", X, 2f64.powf(0.25)),
        ("maximize = 'F[1] @ x'\nsubject_to = ['F[0:1] @ x >= 1']", X, 2.0),
        ("maximize = 'sum((F * x)[:, 1])'", X, 3.0),
        ("maximize = '(x @ F.T)[0] + ([mu, cap] @ x)[1]'", X, 2.375),
        ("maximize = 'mu @ x'", "x = { simplex = 3, labels = 'Q', upper = 'cap' }", 3.125),
        ("minimize = 'mu @ x'", "x = { size = 3, labels = 'mu', lower = 'cap' }", 3.25),
        ("maximize = 'x[1]'", "x = { hull = 'F', labels = ['a', 'b', 'c'] }", 3.0),
        ("maximize = 'mu @ x'", "x = { hull = 'F' }", 13.0),
        ("maximize = '(mu * cap) @ x'", BARE, 2.25),
        ("maximize = 'mu @ x'\nsubject_to = ['x[1:] <= x[:-1]']", X, 3.0),
    ] {
        for version in 0..3 {
            write(&desk, version, body, variables);
            let found = optimum(&desk);
            assert!((found - expected).abs() < 1e-5, "{body}, version {version}: {found}");
        }
    }
}

#[test]
fn labels_that_agree_leave_the_problem_as_it_is_without_them() {
    let desk = Desk::new();
    write(&desk, 0, "minimize = 'quad_form(x, Q) - mu @ sqrt(x)'", X);
    let labelled = Reader::default().problem(desk.path("m.toml")).unwrap();
    desk.write("Q.csv", "4 1 -2\n1 3 0\n-2 0 5\n");
    desk.write("mu.csv", "1 2 6\n");
    assert_eq!(labelled.pack(), Reader::default().problem(desk.path("m.toml")).unwrap().pack());
}

#[test]
fn a_variable_that_pairs_by_position_cannot_have_two_orders() {
    let desk = Desk::new();
    let pair = "x = { simplex = 3 }\ny = { simplex = 3 }";
    for (body, variables) in [
        ("minimize = 'quad_form(x, Q) - mu @ x'", BARE),
        ("minimize = 'quad_form(x - [1, 0, 0], Q) - mu @ sqrt(2 * x)'", BARE),
        ("minimize = 'mu @ x'\nsubject_to = ['x <= cap']", BARE),
        ("minimize = 'mu @ x'", "x = { simplex = 3, upper = 'cap' }"),
        ("minimize = 'mu @ x + cap @ y'\nsubject_to = ['x <= y']", pair),
        ("minimize = 'mu @ x[:3] + cap @ x[:3]'", "x = { simplex = 4 }"),
        ("minimize = 'mu @ x + cap @ x'", "x = { simplex = 3, labels = ['p', 'q', 'r'] }"),
    ] {
        write(&desk, 0, body, variables);
        assert_eq!(desk.run("solve m.toml").code, 0, "{body}");
        write(&desk, 1, body, variables);
        desk.refuses("solve m.toml", &["line", "two orders", "`b`", "`c`", "the variable `x`"]);
    }
    write(&desk, 1, "maximize = 'mu @ x + cap @ y'", pair);
    assert_close(optimum(&desk), 6.5, 1e-6);
    write(&desk, 1, "maximize = 'mu @ x[:3] + cap @ x[3:]'", "x = { simplex = 6 }");
    assert_close(optimum(&desk), 6.0, 1e-6);
}

#[test]
fn labels_that_disagree_are_named_with_their_place() {
    let desk = Desk::new();
    for (table, words) in [
        ("a,1\nbb,2\nc,6\n", &["`bb` only in", "`b` only in"][..]),
        ("a,1\nc,6\n", &["`b` only in"]),
        ("a,1\na,2\nc,6\n", &["`a` repeated", "`b` only in"]),
    ] {
        for (body, variables, place) in [
            ("minimize = 'mu @ x'", X, "^^^^^^"),
            ("minimize = 'x[0]'\nsubject_to = ['x <= mu']", X, "line 2"),
            ("minimize = 'x[0]'", "x = { simplex = 3, labels = 'Q', upper = 'mu' }", "line 3"),
        ] {
            write(&desk, 0, body, variables);
            desk.write("mu.csv", table);
            desk.refuses("solve m.toml", &[words, &["labels disagree", place]].concat());
        }
    }
    write(&desk, 1, "minimize = 'mu[:2] @ x[:2]'", X);
    desk.refuses("solve m.toml", &["labels disagree", "`a`", "`c`"]);
    write(&desk, 0, "minimize = 'quad_form(x, Q)'", BARE);
    desk.write("Q.csv", ",a,b,c\nc,-2,0,5\na,4,1,-2\nbb,1,3,0\n");
    for file in ["m.toml", "Q.csv"] {
        desk.refuses(&format!("solve {file}"), &["Q.csv, line 4", "label", "`bb`", "`b`"]);
    }
}

#[test]
fn unrelated_labels_pair_by_position() {
    let desk = Desk::new();
    for table in ["p,1\nq,2\nr,6\n", ",ret\n0,1\n1,2\n2,6\n", "1 2 6\n"] {
        write(&desk, 0, "maximize = 'mu @ x'", "x = { simplex = 3, labels = ['2', '7', '1'] }");
        desk.write("mu.csv", table);
        assert_eq!(desk.json("solve m.toml")["solution"]["x"], json!([0.0, 0.0, 1.0]));
    }
}

#[test]
fn both_sides_of_a_square_matrix_move_together_or_it_is_refused() {
    let desk = Desk::new();
    for table in ["c,a,b\n5,-4,0\n0,4,2\n0,0,3\n", ",c,a,b\np,5,-2,0\nq,-2,4,1\nr,0,1,3\n"] {
        write(&desk, 0, "minimize = 'quad_form(x, Q) - mu @ x'", X);
        desk.write("Q.csv", table);
        assert_close(optimum(&desk), -2.575, 1e-6);
        write(&desk, 0, "minimize = 'x @ Q @ x'", X);
        desk.write("Q.csv", table);
        desk.refuses("solve m.toml", &["two orders", "both sides"]);
    }
}

#[test]
fn a_variable_takes_the_labels_of_a_column() {
    let desk = Desk::new();
    write(&desk, 1, "maximize = 'mu @ x'", "x = { simplex = 3, labels = 'mu' }");
    let result = desk.json("solve m.toml");
    assert_eq!(result["labels"]["x"], json!(["b", "c", "a"]));
    assert_eq!(result["solution"]["x"], json!([0.0, 1.0, 0.0]));
}

#[test]
fn years_are_not_taken_for_data_and_a_triangle_is_mirrored() {
    let desk = Desk::new();
    let model = |objective: &str, options: &str| {
        let data = format!("A = {{ file = 'A.csv'{options} }}");
        desk.write(
            "m.toml",
            format!("minimize = '{objective}'\n[variables]\n{BARE}\n[data]\n{data}"),
        );
    };
    for (table, key) in [
        ("2021,2022,2023\n1.5,2,3\n3,1,2\n", "header"),
        ("Returns\nfund;2020;2015;2010\nu;1,5;2;3\nv;3;1;2\n", "header"),
        ("year,a,b,c\n2021,1.5,2,3\n2022,3,1,2\n", "row_labels"),
    ] {
        desk.write("A.csv", table);
        model("sum(A @ x)", "");
        desk.refuses("solve m.toml", &["years", key]);
        model("sum(A @ x)", &format!(", {key} = true"));
        assert_close(optimum(&desk), 3.0, 1e-9);
    }
    desk.write("A.csv", "2021,2022,2023\n1.5,2,3\n3,1,2\n");
    desk.refuses("solve A.csv", &["line 1", "--header"]);
    model("sum(A @ x)", ", header = false");
    assert_close(optimum(&desk), 2025.0, 1e-6);
    model("quad_form(x, A)", ", header = false, triangle = true");
    desk.refuses("solve m.toml", &["line 5", "triangle"]);
    for table in ["4 0 0\n1 3 0\n-2 0 5\n", "4 1 -2\n0 3 0\n0 0 5\n", "4 1 -2\n3 0\n5\n"] {
        desk.write("A.csv", table);
        model("quad_form(x, A)", ", triangle = true");
        assert_close(optimum(&desk), 1.075, 1e-6);
    }
}

#[test]
fn a_first_row_that_may_be_the_default_header_of_pandas_is_not_read_in_silence() {
    let desk = Desk::new();
    let model = |table: &str, options: &str| {
        desk.write("A.csv", table);
        let data = format!("A = {{ file = 'A.csv'{options} }}");
        desk.write(
            "m.toml",
            format!("minimize = 'x[0] + sum(A)'\n[variables]\n{BARE}\n[data]\n{data}"),
        );
    };
    for table in ["0,1,2\n3,1,2\n5,1,1\n", "0,1,2\n3,1,2.5\n5,1,0.5\n"] {
        for (options, sum) in [(", header = true", 13.0), (", header = false", 16.0)] {
            model(table, options);
            assert_close(optimum(&desk), sum, 1e-9);
        }
    }
    for (table, sum, advice) in [
        ("0,1,2\n3,1,2\n5,1,1\n", 16.0, "header = true"),
        ("0,1,2\n3,1,2.5\n5,1,0.5\n", 16.0, "header = true"),
        ("0,1\n3,2\n", 6.0, "header = true"),
        ("0\n0.5\n1.5\n", 2.0, "header = true"),
        ("0,7\n1,3\n2,4\n", 17.0, "row_labels = true"),
        ("0,1,2\n1,0,1\n2,1,0\n", 8.0, ""),
        ("1,2,3\n4,5,6\n", 21.0, ""),
    ] {
        model(table, "");
        assert_close(optimum(&desk), sum, 1e-9);
        let warnings = desk.run("solve m.toml").err;
        assert!(
            warnings.contains(advice) && warnings.is_empty() == advice.is_empty(),
            "{warnings}"
        );
    }
    // For a vector, only one reading fits.
    desk.write("Q.csv", TABLES[0].1[0]);
    for table in [
        "0,1,2\n-1,-2,-6\n",
        "0,1,2\n-1.0,-2.0,-6.0\n",
        "0,-1\n1,-2\n2,-6\n",
        ",0\n0,-1\n1,-2\n2,-6\n",
    ] {
        desk.write("c.csv", table);
        assert_close(
            desk.json("solve Q.csv --linear c.csv")["objective"].as_f64().unwrap(),
            -2.575,
            1e-6,
        );
    }
}

#[test]
fn labels_match_in_either_form_of_a_letter_or_a_date() {
    let desk = Desk::new();
    desk.write(
        "Q.csv",
        ",2024-01-31,2024-02-29\n2024-02-29 00:00:00,0,3\n2024-01-31 00:00:00,1,0\n",
    );
    assert_close(desk.json("solve Q.csv")["objective"].as_f64().unwrap(), 0.75, 1e-9);
    desk.write("Q.csv", ",é,ö\no\u{308},0,3\ne\u{301},1,0\n");
    assert_close(desk.json("solve Q.csv")["objective"].as_f64().unwrap(), 0.75, 1e-9);
}

#[test]
fn the_builder_matches_labels_too() {
    let table = |rows: &str| {
        Matrix::from_rows(&[[0.0, 1.0, 3.0], [-2.0, 4.0, 1.0], [5.0, -2.0, 0.0]])
            .and_then(|matrix| matrix.with_labels(names("cab"))?.with_row_labels(names(rows)))
            .unwrap()
    };
    let value = |problem: Problem| solve(&problem, &bare(1)).unwrap().objective.unwrap();
    let build = |rows: &str, labels: &str| {
        let mut model = Model::new();
        let domain = Domain::simplex(3).labelled_upper([1.0, 0.0, 1.0], names("cba"));
        let x = model.variable("x", domain.labels(names("abc")));
        let returns = Expr::labelled([2.0, 6.0, 1.0], names(labels));
        model.minimize(x.quad_form(table(rows)) - returns.matmul(&x));
        model.build()
    };
    let expected = 3.0 - 17.0 * 17.0 / 52.0;
    assert_close(value(build("bac", "bca").unwrap()), expected, 1e-6);
    for (rows, labels, words) in [
        ("bad", "bca", "`d` only in the rows (in the objective)"),
        ("bac", "bcd", "`d` only in the left operand"),
        ("bac", "bc", "2 labels for 3 entries"),
    ] {
        let message = build(rows, labels).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let linear = table("bac").align(&[-2.0, -6.0, -1.0], &names("bca")).unwrap();
    let problem = Problem::quadratic(table("bac")).and_then(|problem| problem.with_linear(&linear));
    assert_close(value(problem.unwrap()), -2.575, 1e-6);
    assert!(Problem::quadratic(table("bad")).is_err());
}
