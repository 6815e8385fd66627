//! What a log says about why a search was slow, how two logs compare, and how a long one is read.

use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};

use motzkin::tree::SearchTree;

use crate::support::{Desk, assert_close, shipped, waves};

/// The summary and the report both begin with a finding that has these words, and a stopped search's advice has them too.
#[track_caller]
fn assert_reason(desk: &Desk, search: &str, words: &[&str]) {
    let result = desk.json(&format!("{search} --threads 1 --tree t.jsonl"));
    let summary = desk.run("tree t.jsonl").out;
    let first = summary.lines().nth(2).unwrap().strip_prefix("- ").unwrap();
    desk.run("tree t.jsonl -o t.html");
    assert!(desk.read("t.html").contains(&format!("\"findings\":[{}", serde_json::json!(first))));
    for word in words {
        assert!(first.contains(word), "no {word:?} in {summary}");
        assert!(
            result["status"] == "optimal" || result["advice"].to_string().contains(word),
            "{result}"
        );
    }
}

#[test]
fn a_wide_variable_is_named() {
    let desk = Desk::new();
    let model = |upper: &str| {
        format!(
            "minimize = 'sum(sin(3 * x)) + x[0] * x[1] + sin(phase) + sin(1.4142 * phase + x[2]) + 1e-9 * phase'\n\
             [variables]\nx = {{ size = 3, lower = 0, upper = 1 }}\nphase = {{ lower = 0, upper = {upper} }}"
        )
    };
    desk.write("m.toml", model("1e7"));
    assert_reason(&desk, "solve m.toml --node-limit 200 --no-heuristics", &["phase", "wide range"]);
    desk.write("m.toml", model("7"));
    assert_eq!(desk.json("solve m.toml --node-limit 200 --no-heuristics")["status"], "optimal");

    // Here the best point itself is far out, and the bound stands still.
    let fit = "minimize = 'sum((a * exp(-k * t) + b * exp(-m * t) - d)^2)'\n[data]\nt = [0, 1, 2, 3, 4, 5]\nd = [3, 1.7, 1.2, 0.7, 0.6, 0.3]";
    let (wide, narrow) = ("{ lower = -1e6, upper = 1e6 }", "{ lower = 0, upper = 3 }");
    desk.write(
        "m.toml",
        format!("{fit}\n[variables]\na = {wide}\nb = {wide}\nk = {narrow}\nm = {narrow}"),
    );
    assert_reason(&desk, "solve m.toml --node-limit 2000", &["wide range, from -1000000.0 to"]);
    assert!(desk.json("solve m.toml --node-limit 2000 --threads 1")["progress"].is_null());
}

#[test]
fn a_loose_term_is_named_wherever_it_stands() {
    let desk = Desk::new();
    let (loose, others) =
        ("sum(sin(A @ x))", "sum_squares(x) / 10 - y[0] * y[1] / 50 + sum(exp(y))");
    for objective in [
        format!("minimize = '{loose} + {others}'"),
        format!("maximize = '-1000 * ({others} + {loose})'"),
    ] {
        desk.write("m.toml", waves(12, &objective));
        assert_reason(
            &desk,
            "solve m.toml --node-limit 300",
            &["sin(A @ x)", "relaxation is loose"],
        );
    }
    let summary = desk.run("tree t.jsonl").out;
    assert!(summary.split_once("branched on").unwrap().1.contains("x["), "{summary}");
}

#[test]
fn a_large_support_is_named() {
    let desk = Desk::new();
    desk.run("generate type1 -n 300 -o q.txt");
    assert_reason(
        &desk,
        "solve q.txt --node-limit 500 --branching face",
        &["large support", "of 300"],
    );
}

#[test]
fn a_late_best_point_is_named() {
    let desk = Desk::new();
    let node =
        |id| format!(r#"{{"event":"node","id":{id},"fate":"pruned","rule":"sign","time":{id}}}"#);
    let mut lines: Vec<String> = (1..=200).map(node).collect();
    lines.insert(180, r#"{"event":"incumbent","objective":1,"time":180}"#.into());
    let (start, end) = (
        r#"{"event":"start","format":1}"#,
        r#"{"event":"end","status":"optimal","time":200,"account":{"obstacle":"other"}}"#,
    );
    let tree =
        SearchTree::read(desk.write("t.jsonl", format!("{start}\n{}\n{end}\n", lines.join("\n"))))
            .unwrap();
    assert!(
        tree.findings()[0].starts_with("The best point came late, at 180 s (90% of the time)"),
        "{tree}"
    );
}

/// The cells of the row with this name.
fn row(text: &str, name: &str) -> Vec<String> {
    let cells = |line: &str| {
        line.split("  ")
            .map(str::trim)
            .filter(|cell| !cell.is_empty())
            .map(String::from)
            .collect::<Vec<_>>()
    };
    text.lines()
        .map(cells)
        .find(|cells| cells.first().is_some_and(|first| first == name))
        .unwrap_or_else(|| panic!("no {name} in {text}"))[1..]
        .to_vec()
}

#[test]
fn the_tables_add_up_the_log() {
    let desk = Desk::new();
    desk.write(
        "t.jsonl",
        r#"{"event":"start","format":1,"sense":"maximize","threads":2,"problem":{"kind":"dc","size":1,"names":["flow"],"units":[4]}}
{"event":"node","id":0,"bound":10,"fate":"branched","since":1,"time":2}
{"event":"node","id":1,"parent":0,"depth":1,"bound":9,"fate":"branched","branch":"below","index":0,"at":0.5,"time":3}
{"event":"incumbent","objective":5,"time":4}
{"event":"node","id":2,"parent":0,"depth":1,"bound":-70,"fate":"pruned","rule":"relaxation","branch":"above","index":0,"at":0.5,"thread":1,"since":3,"time":6}
{"event":"node","id":3,"parent":1,"depth":2,"fate":"infeasible","branch":"above","index":7,"name":"flow^2","at":1,"since":5,"time":10}
{"event":"end","status":"optimal","objective":5,"bound":5,"time":10,"account":{"strategies":{"cells":9,"analysis":1},"busy":[10,3]}}
"#,
    );
    let summary = desk.run("tree t.jsonl").out;
    for (name, cells) in [
        ("before the first node", &["1 s", "10%"][..]),
        ("until the best point", &["3 s", "30%"]),
        ("after the best point", &["6 s", "60%"]),
        ("cells", &["9 s", "90%"]),
        ("branched", &["2", "2 s", "20%"]),
        ("relaxation", &["1", "3 s", "30%"]),
        ("infeasible", &["1", "5 s", "50%"]),
        ("flow", &["2", "50%", "3"]),
        ("flow^2", &["1", "100%", "none"]),
        ("1", &["1", "7 s", "70%"]),
    ] {
        assert_eq!(row(&summary, name), cells, "{name}");
    }
    assert!(
        summary.contains("idle for 35%")
            && summary.contains("found at 4 s (40% of the time), and proved at 10 s"),
        "{summary}"
    );
    desk.run("tree t.jsonl -o t.dot");
    assert!(desk.read("t.dot").contains("flow ≤ 2\\n"));
}

#[test]
fn cuts_are_shown_in_the_users_units() {
    let desk = Desk::new();
    desk.write("m.toml", "minimize = 'sin(p / 1e6) * cos(3 * q) + p * q / 1e8'\n[variables]\np = { lower = 1e6, upper = 9e6 }\nq = { lower = 0, upper = 3 }");
    desk.run("solve m.toml --no-heuristics --tree t.jsonl");
    desk.run("tree t.jsonl -o t.dot");
    let dot = desk.read("t.dot");
    let cuts: Vec<f64> = dot
        .split("\"p ≤ ")
        .skip(1)
        .map(|rest| rest.split('\\').next().unwrap().parse().unwrap())
        .collect();
    assert!(!cuts.is_empty(), "{dot}");
    cuts.iter().for_each(|&cut| assert_close(cut, 5e6, 4e6));
}

#[test]
fn two_runs_are_compared() {
    let desk = Desk::new();
    desk.run("generate graph -n 90 --density 0.7 -o g.clq");
    let nodes = desk.json("clique g.clq --threads 1 --tree a.jsonl")["nodes"].clone();
    desk.run("clique g.clq --threads 1 --node-limit 5 --no-heuristics --tree b.jsonl.gz");
    let text = desk.run("tree a.jsonl b.jsonl.gz").out;
    assert!(text.contains("Only A finished.") && !text.contains("differ"), "{text}");
    assert_eq!(row(&text, "status"), ["optimal", "node_limit"]);
    assert_eq!(row(&text, "nodes")[0], format!("{nodes} processed, 0 open"));
    std::fs::copy(shipped("tests/fixtures/log-1.jsonl"), desk.path("old.jsonl")).unwrap();
    assert!(desk.run("tree old.jsonl a.jsonl").out.contains("The problems differ"));
    desk.refuses("tree a.jsonl b.jsonl.gz -o both.dot", &["comparison", ".html"]);
    desk.refuses("tree a.jsonl missing.jsonl", &["missing.jsonl"]);
}

/// A complete binary tree, depth first.
fn write_tree(out: &mut impl Write, id: u64, depth: u32, height: u32) -> std::io::Result<()> {
    let (parent, fate) = (
        if id > 1 { (id / 2).to_string() } else { "null".into() },
        if depth < height { "branched" } else { "pruned" },
    );
    writeln!(
        out,
        r#"{{"event":"node","id":{id},"parent":{parent},"depth":{depth},"fate":"{fate}"}}"#
    )?;
    (0..2)
        .filter(|_| depth < height)
        .try_for_each(|side| write_tree(out, 2 * id + side, depth + 1, height))
}

#[test]
#[cfg(target_os = "linux")]
fn a_long_log_is_read_in_bounded_memory_and_its_top_is_drawn() {
    let desk = Desk::new();
    let mut child = Command::new("sh")
        .args([
            "-c",
            "ulimit -v 300000; exec \"$0\" tree /dev/stdin -o \"$1\"",
            env!("CARGO_BIN_EXE_motzkin"),
        ])
        .arg(desk.path("t.html"))
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = BufWriter::new(child.stdin.take().unwrap());
    writeln!(input, r#"{{"event":"start","format":1}}"#).unwrap();
    write_tree(&mut input, 1, 0, 21).unwrap();
    drop(input);
    assert!(child.wait().unwrap().success());
    let page = desk.read("t.html");
    assert!(page.contains("4194303 processed"));
    // The root's last child comes after two million nodes, and is drawn with all that is below it.
    let last = page.split_once("[3,0,1,").unwrap().1;
    assert!(last.split_once("null],[").unwrap().0.contains(",2097151,"));
}
