//! No file exhausts the memory, and no step before the search outlasts a stop.

use std::io::Write;
use std::process::{Command, Stdio};

use flate2::{Compression, write::GzEncoder};

use crate::support::{Desk, assert_close};

fn model(objective: &str, domain: &str) -> String {
    format!("minimize = \"{objective}\"\n[variables]\nx = {{ {domain} }}\n")
}

const SMOOTH: &str = "sum_squares(x - 0.3) + sum_squares(x[1:] - x[:-1])";

/// A model in 10,000 variables.
fn chain(objective: &str) -> String {
    let rest = model(objective, "size = 10000, lower = 0, upper = 1");
    format!("subject_to = [\"sum(x) <= 1000\"]\n{rest}")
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
        ("solve", "toml", chain("sum(x[1:] * x[:-1]) - sum(x) / 3")),
        ("solve", "toml", chain("sum_squares(x - 0.3) - sum_squares(x[1:] - x[:-1])")),
        ("solve", "toml", chain(SMOOTH)),
        ("bound", "toml", chain(SMOOTH)),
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
    desk.write("products.toml", chain("sum(x[1:] * x[:-1]) - sum(x) / 3"));
    for line in [
        "solve long.txt.gz",
        "solve wordy.lp.gz",
        "copositive q.mtx",
        "solve q.mtx --branching face",
        "solve long.toml",
        "solve products.toml",
    ] {
        desk.refuses(
            &format!("{line} --memory-limit 50MB"),
            &["takes about", "the memory limit is 50 MB", "raise --memory-limit"],
        );
    }
    assert_eq!(desk.json("solve q.mtx --memory-limit 50MB")["status"], "optimal");
}

#[test]
fn a_long_chain_of_squares_needs_no_dense_block() {
    let desk = Desk::new();
    desk.write("smooth.toml", chain(SMOOTH));
    for limit in ["", "--memory-limit 100MB"] {
        // Every variable is 0.1 at the optimum.
        let found = desk.json(&format!("solve smooth.toml {limit}"));
        assert!(found["status"] == "optimal" && found["bound"].as_f64().unwrap() <= 400.0);
        assert_close(found["objective"].as_f64().unwrap(), 400.0, 1e-3);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_few_bytes_of_a_certificate_cannot_make_the_checker_fill_a_sparse_matrix() {
    let desk = Desk::new();
    let diagonal: String = (1..=8200).map(|i| format!("{i} {i} 1\n")).collect();
    let header = "%%MatrixMarket matrix coordinate real symmetric\n8200 8200 8200\n";
    desk.write("identity.mtx", format!("{header}{diagonal}"));
    let number = |value: f64| value.to_le_bytes().to_vec();
    // A minimum of order 8,200 between 0 and 1, with the first vertex as its point, and a shift by −1.
    let begun = [
        b"motzkin certificate 1\n\0\x88\x40".to_vec(),
        [number(0.0), number(1.0), vec![1, 0], number(1.0), vec![0, 1], number(-1.0)].concat(),
    ]
    .concat();
    // It ends there, or goes on with the diagonal bound, or with one block of all indices.
    let all = (0..8200u32).flat_map(|i| match i {
        ..128 => vec![i as u8],
        _ => vec![i as u8 | 128, (i >> 7) as u8],
    });
    let block: Vec<u8> = [3, 0, 1, 0x88, 0x40].into_iter().chain(all).chain([0]).collect();
    for (rest, code, words) in
        [(&[][..], 2, "ends early"), (&[0], 0, "at least 0 and"), (&block, 4, "too much memory")]
    {
        desk.write("proof", [&begun, rest].concat());
        let line = "ulimit -v 600000; exec \"$0\" verify identity.mtx proof 2>&1";
        let mut shell = Command::new("sh");
        shell.args(["-c", line, env!("CARGO_BIN_EXE_motzkin")]).current_dir(desk.path(""));
        let ran = shell.output().unwrap();
        let message = String::from_utf8_lossy(&ran.stdout);
        assert!(ran.status.code() == Some(code) && message.contains(words), "{message}");
    }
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
