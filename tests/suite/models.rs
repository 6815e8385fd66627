//! Model files: the manual's examples, the vocabulary, and the errors.

use crate::support::{Desk, assert_close, shipped};

fn model(objective: &str, constraints: &str, variables: &str) -> String {
    format!("{objective}\nsubject_to = [{constraints}]\n[variables]\n{variables}\n")
}

#[test]
fn the_examples_in_the_manual_give_what_it_says() {
    let read = |page: &str| std::fs::read_to_string(shipped(page)).unwrap();
    let (desk, page) = (Desk::new(), read("docs/models.md") + &read("docs/applications.md"));
    let examples: Vec<&str> =
        page.split("```toml\n").skip(1).filter(|part| part.contains("The optimum is ")).collect();
    assert!(examples.len() >= 7);
    for example in examples {
        desk.write("m.toml", example.split("```").next().unwrap());
        let stated = example
            .split("The optimum is ")
            .nth(1)
            .unwrap()
            .split([' ', ',', '\n'])
            .next()
            .unwrap();
        let result = desk.json("solve m.toml --no-heuristics");
        assert_eq!(result["status"], "optimal");
        assert_close(
            result["objective"].as_f64().unwrap(),
            stated.trim_end_matches('.').parse().unwrap(),
            1e-5,
        );
    }
}

#[test]
fn each_domain_and_function_gives_its_closed_form() {
    let desk = Desk::new();
    for (objective, constraints, variables, optimum) in [
        ("maximize = 'sum(entr(x))'", "", "x = { simplex = 4 }", 4f64.ln()),
        ("maximize = 'norm(x)'", "", "x = { l1_ball = 3, radius = 2 }", 2.0),
        ("maximize = 'sum_squares(x)'", "", "x = { hull = [[0, 0], [1, 0], [1, 2]] }", 5.0),
        (
            "maximize = 'norm(x, 1) - norm(x, inf)'",
            "",
            "x = { size = 3, lower = -1, upper = 2 }",
            4.0,
        ),
        ("maximize = 'log_sum_exp(x)'", "", "x = { simplex = 2 }", (1.0 + 1f64.exp()).ln()),
        ("minimize = 'sum(sqrt(x))'", "'x <= 0.5'", "x = { simplex = 3 }", 2f64.sqrt()),
        ("maximize = 'x * y'", "'x + y <= 4'", "x = { lower = 0 }\ny = { lower = 0 }", 4.0),
        (
            "minimize = 'x[0] + x[1]'",
            "'sum_squares(x) >= 1'",
            "x = { size = 2, lower = 0, upper = 3 }",
            1.0,
        ),
        ("maximize = 'sum_squares(x) - (y - 3)^2 + y'", "", "x = { simplex = 3 }\ny = {}", 4.25),
        ("minimize = 'x'", "'x^2 + y^2 == 4'", "x = {}\ny = {}", -2.0),
        ("maximize = 'sin(x) + cos(x)'", "", "x = { lower = -20, upper = 20 }", 2f64.sqrt()),
        (
            "maximize = 'tanh(x) - x / 2'",
            "",
            "x = { lower = 0 }",
            0.5f64.sqrt() - 1f64.asinh() / 2.0,
        ),
        ("minimize = 'log10(x)'", "", "x = { lower = 100, upper = 1000 }", 2.0),
        ("minimize = 'x^x'", "", "x = { lower = 0.1, upper = 3 }", (-(-1f64).exp()).exp()),
        ("maximize = 'norm(x, 3)'", "", "x = { size = 2, lower = -2, upper = 1 }", 16f64.cbrt()),
        ("minimize = 'x^4 - 2 * x^2'", "", "x = {}", -1.0),
        ("minimize = '1 / x'", "'x^2 >= 0.25'", "x = { lower = -1, upper = 1 }", -2.0),
    ] {
        desk.write("m.toml", model(objective, constraints, variables));
        let result = desk.json("solve m.toml --no-heuristics");
        assert_eq!(result["status"], "optimal", "{objective}");
        assert_close(result["objective"].as_f64().unwrap(), optimum, 1e-5);
    }
}

#[test]
fn infeasible_and_unbounded_models_are_told_apart() {
    let desk = Desk::new();
    for (constraints, status) in [
        ("'sum_squares(x) >= 0.9'", "unbounded"),
        ("'sum_squares(x) >= 0.9', 'x <= 0.6'", "infeasible"),
    ] {
        desk.write(
            "m.toml",
            model("maximize = 'sum_squares(x) + y'", constraints, "x = { simplex = 3 }\ny = {}"),
        );
        assert_eq!(
            (desk.json("solve m.toml")["status"].as_str(), desk.run("solve m.toml").code),
            (Some(status), 0)
        );
    }
}

#[test]
fn an_error_points_at_its_term() {
    let desk = Desk::new();
    for (objective, words) in [
        ("sum(weigths)", &["line 1", "unknown name", "`weights`", "^^^^^^^"][..]),
        ("sum_sqares(weights)", &["`sum_squares`"]),
        ("weights @ [1, 2]", &["3", "2", "^"]),
        ("(weights[0] - 2) ^ weights[1]", &["variable exponent", "nowhere positive"]),
        ("log(weights[0] - 2)", &["nowhere positive"]),
        ("weights", &["not a scalar"]),
        ("sum(weights", &["line 1", "^"]),
    ] {
        desk.write(
            "m.toml",
            model(&format!("maximize = '{objective}'"), "", "weights = { simplex = 3 }\nfree = {}"),
        );
        desk.refuses("solve m.toml", words);
    }
}

#[test]
fn a_model_without_a_least_value_is_never_called_optimal() {
    let desk = Desk::new();
    for (objective, variables, words) in [
        ("maximize = 'free^2 + sin(free)'", "free = {}", "`free`"),
        ("minimize = '1 / x'", "x = { lower = -1, upper = 1 }", "infinite"),
    ] {
        desk.write("m.toml", model(objective, "", variables));
        let (result, run) = (desk.json("solve m.toml"), desk.run("solve m.toml"));
        assert!(result["status"] == "numerical_limit" && result["bound"].is_null(), "{result}");
        assert!(format!("{}{}", run.out, run.err).contains(words), "{}", run.out);
    }
}

#[test]
fn a_model_beyond_the_size_of_the_graph_is_told_the_limit() {
    let desk = Desk::new();
    let variables = "x = { size = 3000, lower = 0, upper = 9 }";
    desk.write("m.toml", model("minimize = 'sum(sin(x))'", "", variables));
    desk.refuses("solve m.toml", &["line 1", "neither convex nor concave", "4000", "^^^"]);
}

#[test]
fn verbose_output_says_which_search_a_model_takes() {
    let desk = Desk::new();
    desk.write(
        "m.toml",
        model(
            "minimize = 'x[0] * x[1] - x[2]^2'",
            "'2 * sum(x) <= 6'",
            "x = { size = 3, lower = 0 }",
        ),
    );
    assert!(desk.run("solve m.toml -v").err.contains("standard quadratic program"));
    assert_close(desk.json("solve m.toml")["objective"].as_f64().unwrap(), -9.0, 1e-9);
}

#[test]
fn generated_models_solve_alike_with_their_data_inside_or_beside() {
    let desk = Desk::new();
    for family in ["barrier", "cube", "simplex-cube"] {
        desk.run(&format!("generate {family} -n 6 -o inside.toml"));
        desk.run(&format!("generate {family} -n 6 -o beside.toml --data a.csv"));
        let (inside, beside) = (
            desk.json("solve inside.toml --threads 1"),
            desk.json("solve beside.toml --threads 1"),
        );
        assert_eq!(
            (&inside["status"], &inside["objective"]),
            (&"optimal".into(), &beside["objective"])
        );
    }
}
