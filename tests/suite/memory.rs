//! No file exhausts the memory, and no step before the search outlasts a stop.

use std::io::Write;
use std::process::{Command, Stdio};

use flate2::{Compression, write::GzEncoder};

use crate::support::{Desk, assert_close};

fn model(objective: &str, domain: &str) -> String {
    format!("minimize = \"{objective}\"\n[variables]\nx = {{ {domain} }}\n")
}

fn sparse(order: usize) -> String {
    format!("%%MatrixMarket matrix coordinate real symmetric\n{order} {order} 2\n1 1 1\n2 1 -1\n")
}

#[test]
#[cfg(target_os = "linux")]
fn small_files_that_stand_for_much_end_in_order_under_a_cap() {
    let desk = Desk::new();
    let cases = [
        ("solve", "toml", model("sum(x)^2 - sum_squares(x)", "simplex = 29000")),
        (
            "solve",
            "toml",
            model("sum_squares(x - sum(exp(x)))", "size = 20000, lower = 0, upper = 1"),
        ),
        ("solve", "toml", model("sum(x * sum(x))", "size = 20000, lower = 0, upper = 1")),
        ("solve", "toml", model("-sum_squares(x)", "simplex = 4900000")),
        ("solve", "toml", model("-sum_squares(x)", "l1_ball = 50000")),
        ("bound", "mtx", sparse(20000)),
        ("solve --branching face", "mtx", sparse(20000)),
        ("copositive", "mtx", sparse(7000)),
        ("copositive --exact", "mtx", sparse(2000)),
        ("clique --complement", "clq", "p edge 20000000 1\ne 1 2\n".into()),
    ];
    for (verb, ending, text) in cases {
        let path = desk.write(&format!("case.{ending}"), &text);
        let line =
            format!("ulimit -v 1000000; exec \"$0\" {verb} \"$1\" --time-limit 0.5 --threads 2 -q");
        let ran = Command::new("sh")
            .args(["-c", &line, env!("CARGO_BIN_EXE_motzkin")])
            .arg(path)
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&ran.stderr);
        let is_refused = ran.status.code() == Some(2) && message.contains("too large");
        assert!(is_refused || matches!(ran.status.code(), Some(0 | 3)), "{verb} {text}: {message}");
    }
}

#[test]
fn the_limit_holds_while_reading_and_the_refusal_has_the_size_and_the_remedy() {
    let desk = Desk::new();
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(&b"1 ".repeat(500_000)).unwrap();
    let megabyte = packed.finish().unwrap();
    desk.write("long.txt.gz", megabyte.repeat(100));
    desk.write("wordy.lp.gz", megabyte.repeat(4));
    desk.write("q.mtx", sparse(4000));
    desk.write("long.toml", model("sum(x)", "simplex = 1000000"));
    for line in [
        "solve long.txt.gz",
        "solve wordy.lp.gz",
        "copositive q.mtx",
        "solve q.mtx --branching face",
        "solve long.toml",
    ] {
        desk.refuses(
            &format!("{line} --memory-limit 50MB"),
            &["takes about", "the memory limit is 50 MB", "raise --memory-limit"],
        );
    }
    assert_eq!(desk.json("solve q.mtx --memory-limit 50MB")["status"], "optimal");
}

#[test]
fn a_mean_is_shared_where_its_copies_would_not_fit() {
    let (desk, size) = (Desk::new(), 900.0);
    let text = model("sum_squares(x - sum(x) / 900) + 1", "size = 900, lower = 0, upper = 1");
    desk.write("centre.toml", format!("subject_to = [\"x[0] == 1\", \"x[1] == 0\"]\n{text}"));
    let found = desk.json("solve centre.toml --memory-limit 48MB");
    let solution = found["solution"].as_object().unwrap();
    let x: Vec<f64> = serde_json::from_value(solution["x"].clone()).unwrap();
    let mean = x.iter().sum::<f64>() / size;
    assert!(found["status"] == "optimal" && solution.len() == 1, "{}", found["status"]);
    assert_close(
        found["objective"].as_f64().unwrap(),
        1.0 + x.iter().map(|x| (x - mean).powi(2)).sum::<f64>(),
        1e-12,
    );
    assert_close(found["objective"].as_f64().unwrap(), 1.5, 2e-6);
    assert!(found["bound"].as_f64().unwrap() <= 1.5);
}

#[test]
fn the_time_limit_ends_a_read_that_never_would() {
    let desk = Desk::new();
    for (verb, missing) in [
        ("solve", "objective"),
        ("bound", "bound"),
        ("clique", "bound"),
        ("copositive", "copositive"),
    ] {
        let mut command =
            desk.command(&format!("{verb} - --time-limit 0.05 --json -o {verb}.json"));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let _open = child.stdin.take();
        assert_eq!(child.wait().unwrap().code(), Some(3));
        let result: serde_json::Value =
            serde_json::from_str(&desk.read(&format!("{verb}.json"))).unwrap();
        assert!(
            result["status"] == "time_limit" && result.get(missing).unwrap().is_null(),
            "{result}"
        );
    }
}

#[test]
#[cfg(unix)]
fn ctrl_c_ends_a_read_that_never_would() {
    let desk = Desk::new();
    let mut child = desk
        .command("solve - --json -q")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut open = child.stdin.take().unwrap();
    // This is more than a pipe holds, so the command is reading by the time that it is written.
    open.write_all(&vec![b' '; 1 << 20]).unwrap();
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let ran = child.wait_with_output().unwrap();
    assert!(
        ran.status.code() == Some(3)
            && String::from_utf8_lossy(&ran.stdout).contains("\"interrupted\"")
    );
}
