//! True sub-simplices of DC programs, as the command shows them.

use serde_json::Value;

use crate::support::{Desk, assert_close, shipped};

const CUBIC: &str = "minimize = 'x[0] * x[1] * (x[0] - x[1]) - 3 * x[0] * x[1] * x[2]'\n[variables]\nx = { simplex = 3, lower = [0.1, 0, 0.05] }";

#[test]
fn sub_simplices_and_cells_agree_on_the_small_shipped_models() {
    let (desk, mut count) = (Desk::new(), 0);
    for entry in std::fs::read_dir(shipped("instances/dc")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_none_or(|ending| ending != "toml")
            || path.file_stem().unwrap().to_string_lossy().starts_with("large")
        {
            continue;
        }
        std::fs::copy(&path, desk.path("m.toml")).unwrap();
        let [simplex, cell] = ["simplex", "cell"]
            .map(|kind| desk.json(&format!("solve m.toml --no-heuristics --subdivision {kind}")));
        assert_eq!(simplex["status"], cell["status"], "{path:?}");
        if let Some(objective) = cell["objective"].as_f64() {
            assert_close(
                simplex["objective"].as_f64().unwrap(),
                objective,
                2e-6 * objective.abs() + 1e-8,
            );
        }
        count += 1;
    }
    assert!(count >= 30);
}

#[test]
fn verbose_output_names_the_subdivision() {
    let desk = Desk::new();
    desk.write("m.toml", CUBIC);
    for (option, words) in [
        ("auto", "subdivision: simplex"),
        ("simplex", "subdivision: simplex"),
        ("cell", "subdivision: cell"),
    ] {
        assert!(
            desk.run(&format!("solve m.toml -v --subdivision {option}")).err.contains(words),
            "{option}"
        );
    }
}

#[test]
fn the_leaves_of_a_logged_triangle_tile_its_root() {
    let desk = Desk::new();
    desk.write("m.toml", CUBIC);
    for rule in ["auto", "edge", "omega", "longest-edge"] {
        desk.json(&format!("solve m.toml --subdivision simplex --branching {rule} --tree t.jsonl"));
        let lines = desk.read("t.jsonl");
        let nodes = lines
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap())
            .filter(|line| line["event"] == "node");
        let (mut matrices, mut area) =
            (std::collections::HashMap::<u64, nalgebra::Matrix3<f64>>::new(), 0.0);
        for node in nodes {
            let (region, number) = (&node["region"], |value: &Value| value.as_f64().unwrap());
            let matrix = match node["parent"].as_u64() {
                None => nalgebra::Matrix3::from_fn(|i, j| {
                    number(&region["cell"][i][0]) + 0.85 * f64::from(i == j)
                }),
                Some(parent) => nalgebra::Matrix3::from_fn(|i, j| match node["index"] == j {
                    true => number(&region["vertex"][i]),
                    false => matrices[&parent][(i, j)],
                }),
            };
            area += if node["fate"] == "branched" { 0.0 } else { matrix.determinant().abs() };
            matrices.insert(node["id"].as_u64().unwrap(), matrix);
        }
        assert!(matrices.len() > 5, "{rule}");
        assert_close(area, 0.85 * 0.85, 1e-9);
    }
}

#[test]
fn a_sharpe_ratio_of_many_assets_takes_one_node() {
    // With independent assets, the best ratio is the norm of their own ratios.
    let (desk, size) = (Desk::new(), 80);
    let (mean, variance) =
        (|i: usize| 0.02 + i as f64 / 1e3, |i: usize| 0.01 + (i % 7) as f64 / 100.0);
    let rows: Vec<Vec<f64>> =
        (0..size).map(|i| (0..size).map(|j| variance(i) * f64::from(i == j)).collect()).collect();
    let means: Vec<f64> = (0..size).map(mean).collect();
    desk.write("m.toml", format!("maximize = '(m @ x) / sqrt(quad_form(x, C))'\n[variables]\nx = {{ simplex = {size} }}\n[data]\nm = {means:?}\nC = {rows:?}"));
    let result = desk.json("solve m.toml --no-heuristics");
    assert!(result["status"] == "optimal" && result["nodes"] == 1, "{result}");
    let best = (0..size).map(|i| mean(i).powi(2) / variance(i)).sum::<f64>().sqrt();
    assert_close(result["objective"].as_f64().unwrap(), best, 2e-6 * best);
}

#[test]
fn a_polynomial_with_too_many_coefficients_is_still_bounded() {
    let desk = Desk::new();
    desk.write(
        "m.toml",
        "maximize = '(x[0] + 2 * x[1])^16 * x[2]'\n[variables]\nx = { simplex = 14 }",
    );
    let result = desk.json("solve m.toml --subdivision simplex --node-limit 300");
    let best = (2.0f64 * 16.0 / 17.0).powi(16) / 17.0;
    assert!(
        result["bound"].as_f64() >= Some(best)
            && result["objective"].as_f64() <= Some(best * (1.0 + 1e-9)),
        "{result}"
    );
}

#[test]
fn a_model_that_no_simplices_hold_is_refused_with_the_reason() {
    let desk = Desk::new();
    for (variables, words) in [
        ("x = { size = 2 }", &["`x[0]`", "bound"][..]),
        ("x = { simplex = 600 }", &["500 vertices"]),
    ] {
        desk.write(
            "m.toml",
            format!("minimize = 'sum(x^4) - sum_squares(x)'\n[variables]\n{variables}"),
        );
        desk.refuses("solve m.toml --subdivision simplex", words);
    }
}

#[test]
fn awkward_models_get_the_same_optimum_from_every_subdivision() {
    let nested = (0..7).fold("x[0]".to_owned(), |inner, k| {
        format!("max([0.1, 0.3, 0.5, 0.7, 0.8] * x[{}] + [8, 7.8, 7.6, 7.4, 7.3] + {inner})", k % 3)
    });
    let desk = Desk::new();
    for (objective, constraints) in [
        // These hold but for the last bit.
        ("-x[0] * x[1] * x[2]", "'x >= 0.1', '3 * x[0] <= 0.3'"),
        ("x[0] * x[1]", "'x[2] == 0.25', 'entr(-0.7 * x[2] - 1.4 + 1.6) == 0.09222198635284877'"),
        // Convex terms in other directions than the concave ones.
        ("sum((x - [0.2, 0.3, 0.5])^4) - 0.01 * x[0]^2", ""),
        ("(norm(x - [0.2, 0.3, 0.6]) + 1)^2 - x[0]^2", ""),
        ("(2 + x[0] * x[1] - 4 * x[1] * x[2]) / (x[0]^2 - x[1] * x[2] - 1.2)", ""),
        (&format!("{nested} - 9 * x[0] * x[1] * x[2]"), ""),
    ] {
        desk.write("m.toml", format!("minimize = '{objective}'\nsubject_to = [{constraints}]\n[variables]\nx = {{ simplex = 3 }}"));
        let results = ["auto", "simplex", "cell"]
            .map(|kind| desk.json(&format!("solve m.toml --subdivision {kind} --node-limit 3000")));
        for result in &results {
            assert_eq!(result["status"], "optimal", "{objective}");
            let [own, first] =
                [result, &results[0]].map(|result| result["objective"].as_f64().unwrap());
            assert_close(own, first, 2e-6 * first.abs() + 1e-8);
        }
    }
}
