//! The command, as a user meets it.

use crate::support::{Desk, assert_close, shipped};

#[test]
fn a_matrix_is_solved_with_any_separator_and_in_either_sense() {
    let desk = Desk::new();
    for separator in [" ", "\t", ",", ", "] {
        desk.write("q.txt", "1|-2|3\n-2|1|0\n3|0|0\n".replace('|', separator));
        let result = desk.json("solve q.txt");
        assert_eq!((&result["status"], &result["sense"]), (&"optimal".into(), &"minimize".into()));
        assert_close(result["objective"].as_f64().unwrap(), -0.5, 1e-9);
    }
    assert_close(desk.json("solve q.txt --maximize")["objective"].as_f64().unwrap(), 1.8, 1e-9);
    assert!(desk.run("solve q.txt").out.contains("2 of 3 entries are not zero"));
}

#[test]
fn bad_matrices_are_refused_with_file_line_and_cause() {
    let desk = Desk::new();
    for (text, words) in [
        ("", &["q.txt", "empty"][..]),
        ("1 2 3\n4 5\n6 7 8\n", &["q.txt, line 2", "ragged"]),
        ("5 2 3\n4 5 6\n", &["q.txt, line 2", "not square"]),
        ("1 2\n3 nan\n", &["q.txt, line 2", "NaN"]),
        ("1 inf\n3 4\n", &["q.txt, line 1", "infinite"]),
        ("1 2\n3 x\n", &["q.txt, line 2", "not a number"]),
        (&"1 ".repeat(40_000), &["q.txt, line 1", "too large"]),
    ] {
        desk.write("q.txt", text);
        desk.refuses("solve q.txt", words);
    }
    desk.refuses("solve missing.txt", &["missing.txt", "cannot read"]);
}

#[test]
fn bad_options_are_refused() {
    let desk = Desk::new();
    desk.write("q.txt", "1");
    desk.refuses("solve q.txt --gap -1", &["gap"]);
    desk.refuses("solve q.txt --threads 0", &["threads"]);
    desk.refuses("solve q.txt --time-limit soon", &["seconds"]);
    desk.refuses("solve q.txt --output q.txt", &["input file"]);
}

#[test]
fn a_matrix_that_is_not_symmetric_gets_a_warning() {
    let desk = Desk::new();
    desk.write("q.txt", "1 -5\n1 1\n");
    let ran = desk.run("solve q.txt --output result.json");
    assert!(ran.code == 0 && ran.err.contains("not symmetric"));
    assert!(desk.read("result.json").contains("\"objective\":-0.5"));
}

#[test]
fn generated_instances_repeat_and_solve() {
    let desk = Desk::new();
    for family in ["type1", "type2", "nowak", "uniform", "graph"] {
        let line = format!("generate {family} -n 12 --seed 4");
        assert_eq!(desk.run(&format!("{line} -o instance")).code, 0);
        assert_eq!(desk.run(&line).out, desk.read("instance"));
        let verb = if family == "graph" { "clique" } else { "solve" };
        assert_eq!(desk.json(&format!("{verb} instance"))["status"], "optimal");
    }
}

#[test]
fn a_weighted_graph_gives_its_heaviest_clique_in_the_files_numbers() {
    let desk = Desk::new();
    desk.write(
        "g.clq",
        "c a triangle and a heavy edge\np col 4 4\ne 1 2\ne 2 3\ne 1 3\ne 3 4\nn 4 5\n",
    );
    let result = desk.json("clique g.clq");
    assert_eq!(
        (result["clique"].to_string(), result["weight"].to_string()),
        ("[3,4]".into(), "6".into())
    );
    desk.write("g.clq", "p edge 2 1\ne 1 3\n");
    desk.refuses("clique g.clq", &["line 2", "no vertex 3"]);
}

#[test]
fn the_shipped_horn_matrix_is_copositive() {
    let desk = Desk::new();
    std::fs::copy(shipped("instances/horn.txt"), desk.path("horn.txt")).unwrap();
    assert_eq!(desk.json("copositive horn.txt")["copositive"], true);
}

#[cfg(unix)]
#[test]
fn a_signal_ends_the_solve_with_its_result() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let desk = Desk::new();
    desk.run("generate type1 -n 300 -o q.txt");
    for signal in ["INT", "TERM"] {
        let mut command = desk.command("solve q.txt --json --threads 1");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        // The first line of progress shows that the solve is under way.
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap();
        let output = child.wait_with_output().unwrap();
        let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), &result["status"]), (Some(3), &"interrupted".into()));
        assert!(result["bound"].as_f64() < result["objective"].as_f64());
    }
}
