//! Search logs and what is made of them.

use std::collections::HashMap;
use std::process::Command;

use motzkin::generate::{self, Family};
use motzkin::tree::{Log, SearchTree};
use motzkin::{Branching, Problem};
use nalgebra::DMatrix;
use serde_json::{Value, json};

use crate::support::{Desk, assert_close, bare, has_tool, shipped};

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn nodes(log: &[Value]) -> impl Iterator<Item = &Value> {
    log.iter().filter(|line| line["event"] == "node")
}

fn desk() -> Desk {
    let desk = Desk::new();
    desk.run("generate nowak -n 60 --density 0.8 -o large.txt");
    desk.run("generate type1 -n 7 -o small.txt");
    desk.run("generate graph -n 90 --density 0.7 -o g.clq");
    std::fs::copy(shipped("instances/dc/farthest-point.toml"), desk.path("dc.toml")).unwrap();
    desk
}

#[test]
fn a_log_is_a_complete_tree_with_the_results_node_count() {
    let desk = desk();
    let searches = [
        "solve large.txt",
        "solve large.txt --branching face",
        "solve small.txt --branching omega",
        "solve dc.toml",
        "clique g.clq",
        "copositive large.txt",
    ];
    for search in searches {
        for options in [
            "--threads 1",
            "--threads 4 --no-heuristics",
            "--threads 1 --node-limit 5",
            "--threads 4 --node-limit 9 --no-heuristics",
        ] {
            let result = desk.json(&format!("{search} {options} --tree t.jsonl --tree-vertices"));
            let log = lines(&desk.read("t.jsonl"));
            assert_eq!(
                (&log[0]["event"], &log[0]["format"], &log[log.len() - 1]["event"]),
                (&json!("start"), &json!(1), &json!("end"))
            );
            assert!(
                log[1..log.len() - 1]
                    .iter()
                    .all(|line| line["event"] == "node" || line["event"] == "incumbent")
            );
            let mut seen: HashMap<u64, (&Value, usize)> = HashMap::new();
            for node in nodes(&log) {
                if let Some(parent) = node.get("parent").unwrap().as_u64() {
                    let (parent, children) = seen.get_mut(&parent).unwrap();
                    assert_eq!(node["depth"], parent["depth"].as_u64().unwrap() + 1);
                    assert!(node["branch"].is_string() && node.get("region").is_some());
                    *children += 1;
                }
                assert!(seen.insert(node["id"].as_u64().unwrap(), (node, 0)).is_none());
            }
            assert!(
                seen.values()
                    .all(|(node, children)| (node["fate"] == "branched") == (*children > 0)),
                "{search} {options}"
            );
            assert_eq!(
                result["nodes"],
                nodes(&log).filter(|node| node["fate"] != "open").count(),
                "{search} {options}"
            );
        }
    }
}

#[test]
fn the_logged_vertices_rebuild_simplices_that_tile_the_root() {
    let desk = desk();
    desk.run("solve small.txt --branching edge --tree t.jsonl --tree-vertices");
    let (log, mut matrices, mut volume) = (lines(&desk.read("t.jsonl")), HashMap::new(), 0.0);
    for node in nodes(&log) {
        let mut vertices = node["parent"]
            .as_u64()
            .map_or(DMatrix::<f64>::identity(7, 7), |parent| DMatrix::clone(&matrices[&parent]));
        for (i, entry) in node["region"]["vertex"].as_array().into_iter().flatten().enumerate() {
            vertices[(i, node["index"].as_u64().unwrap() as usize)] = entry.as_f64().unwrap();
        }
        volume += if node["fate"] == "branched" { 0.0 } else { vertices.determinant().abs() };
        matrices.insert(node["id"].as_u64().unwrap(), vertices);
    }
    assert!(matrices.len() > 2);
    assert_close(volume, 1.0, 1e-9);
}

#[test]
fn simultaneous_solves_keep_separate_logs() {
    let desk = &Desk::new();
    std::thread::scope(|scope| {
        for seed in 0..4 {
            scope.spawn(move || {
                let problem =
                    Problem::quadratic(generate::matrix(Family::Nowak(0.8), 70, seed).unwrap())
                        .unwrap();
                let (path, mut settings) = (desk.path(&format!("{seed}.jsonl.gz")), bare(2));
                settings.branching = Branching::Face;
                let log = Log::create(&path).unwrap();
                motzkin::solve(&problem, &settings).unwrap();
                let solution = log.record(|| motzkin::solve(&problem, &settings)).unwrap();
                assert_eq!(SearchTree::read(&path).unwrap().nodes(), solution.nodes);
            });
        }
    });
}

#[test]
fn a_log_that_was_cut_off_opens_and_a_damaged_one_is_refused() {
    let desk = desk();
    for name in ["t.jsonl", "t.jsonl.gz"] {
        desk.run(&format!("clique g.clq --no-heuristics --tree {name}"));
        let bytes = std::fs::read(desk.path(name)).unwrap();
        for length in (bytes.len() / 2..).take(40) {
            let tree = SearchTree::read(desk.write("cut", &bytes[..length])).unwrap();
            assert!(tree.nodes() > 0 && tree.to_string().contains("cut off"));
        }
    }
    desk.write("bad.jsonl", desk.read("t.jsonl").replacen("\"node\"", "node", 1));
    desk.refuses("tree bad.jsonl", &["bad.jsonl, line", "not a line of a search log"]);
    desk.refuses("tree g.clq", &["line 1"]);
    desk.refuses("tree t.jsonl -o t.png", &[".html"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported_and_the_result_still_printed() {
    for option in ["--tree", "--checkpoint"] {
        let ran = desk().run(&format!("solve large.txt {option} /dev/full"));
        assert!(
            ran.code == 1 && ran.out.contains("optimal") && ran.err.contains("No space"),
            "{}",
            ran.err
        );
    }
}

#[test]
#[cfg(unix)]
fn a_log_whose_folder_vanishes_or_whose_file_is_replaced_is_reported() {
    let problem = Problem::quadratic(generate::matrix(Family::Type1, 7, 1).unwrap()).unwrap();
    for is_replaced in [false, true] {
        let desk = Desk::new();
        std::fs::create_dir(desk.path("logs")).unwrap();
        let log = Log::create(desk.path("logs/t.jsonl")).unwrap();
        log.finish().unwrap();
        std::fs::remove_dir_all(desk.path("logs")).unwrap();
        if is_replaced {
            std::fs::create_dir(desk.path("logs")).unwrap();
            desk.write("logs/t.jsonl", "");
        }
        log.record(|| motzkin::solve(&problem, &bare(1))).unwrap();
        let message = log.finish().unwrap_err().to_string();
        assert!(message.contains("t.jsonl") && message.contains("the log is lost"), "{message}");
    }
}

#[test]
fn a_log_of_format_1_opens() {
    let summary = SearchTree::read(shipped("tests/fixtures/log-1.jsonl")).unwrap().to_string();
    let count = lines(&std::fs::read_to_string(shipped("tests/fixtures/log-1.jsonl")).unwrap())
        .pop()
        .unwrap()["nodes"]
        .clone();
    assert!(
        summary.contains("optimal")
            && summary.contains(&format!("{count} processed"))
            && summary.contains("proven")
    );
}

const LABEL: &str = r"</script><img src=x onerror=document.title=1>\N&amp;";

fn labelled_triangle() -> Desk {
    let desk = Desk::new();
    let model = format!(
        "maximize = 'sum_squares(x) + sum(log(x)) / 5'\n[variables]\nx = {{ simplex = 3, labels = ['{LABEL}', 'b\"', 'c'] }}"
    );
    desk.write("m.toml", model);
    assert!(desk.json("solve m.toml --tree t.jsonl")["nodes"].as_u64() > Some(2));
    desk
}

#[test]
fn graphviz_renders_the_dot_and_the_vbc_has_every_node() {
    let desk = labelled_triangle();
    desk.run("tree t.jsonl -o t.vbc");
    desk.run("tree t.jsonl -o t.dot");
    let count = nodes(&lines(&desk.read("t.jsonl"))).count();
    let vbc = desk.read("t.vbc");
    assert!(vbc.starts_with("#TYPE: COMPLETE TREE\n") && vbc.contains(" N 0 1 2\n"));
    assert_eq!(vbc.lines().filter(|line| line.split(' ').nth(1) == Some("N")).count(), count);
    if has_tool("dot") {
        let drawn = Command::new("dot").arg("-Tsvg").arg(desk.path("t.dot")).output().unwrap();
        let svg = String::from_utf8(drawn.stdout).unwrap();
        assert_eq!(svg.matches("class=\"node\"").count(), count);
        assert!(svg.contains(r"\N&amp;amp;"));
    }
}

/// Opens the page of these logs with a script that acts as a user, and returns what that saw.
fn browse(desk: &Desk, logs: &str, script: &str) -> Value {
    assert_eq!(desk.run(&format!("tree {logs} -o t.html")).code, 0);
    let page = desk.write("used.html", format!("{}<script>{script}</script>", desk.read("t.html")));
    let output = Command::new("chromium")
        .args([
            "--headless",
            "--no-sandbox",
            "--disable-gpu",
            "--disable-background-networking",
            "--window-size=1280,900",
            "--dump-dom",
        ])
        .arg(format!("--user-data-dir={}", desk.path("profile").display()))
        .arg(format!("file://{}", page.display()))
        .output()
        .unwrap();
    let page = String::from_utf8(output.stdout).unwrap();
    let seen = page.rsplit("<output>").next().unwrap().split("</output>").next().unwrap();
    serde_json::from_str(&seen.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&"))
        .unwrap()
}

fn use_report(desk: &Desk) -> Value {
    let seen = browse(desk, "t.jsonl", include_str!("../fixtures/use-report.js"));
    for check in ["selects", "collapses", "zooms", "charts", "climbs", "filters"] {
        assert_eq!(seen[check], true, "{check}: {seen}");
    }
    assert_eq!(seen["images"], 0);
    assert_eq!(seen["depth"], seen["path"].as_array().unwrap().len() - 1);
    assert_eq!(seen["findings"], json!(SearchTree::read(desk.path("t.jsonl")).unwrap().findings()));
    seen
}

#[test]
fn the_report_works_in_a_browser_and_shows_names_as_text() {
    if !has_tool("chromium") {
        return;
    }
    let desk = labelled_triangle();
    let has_label = |texts: &Value| {
        texts.as_array().unwrap().iter().any(|text| text.as_str().unwrap().contains(LABEL))
    };
    for subdivision in ["cell", "simplex"] {
        desk.run(&format!("solve m.toml --threads 1 --subdivision {subdivision} --tree t.jsonl"));
        let seen = use_report(&desk);
        assert!(
            seen["triangle"] == true && seen["label"] == true && seen["folded"] == "",
            "{seen}"
        );
        assert!(has_label(&seen["region"]) && has_label(&seen["targets"]), "{seen}");
        assert_eq!(
            seen["tables"],
            json!(["phase", "strategy", "rule or fate", "branched on", "thread"])
        );
    }

    desk.run("solve m.toml --node-limit 2 --tree short.jsonl");
    let seen = browse(&desk, "t.jsonl short.jsonl", include_str!("../fixtures/use-comparison.js"));
    assert!(seen["verdict"].as_str().unwrap().contains("Only A finished."));
    assert!(seen["images"] == 0 && seen["findings"] == 2 && seen["curves"] == 4, "{seen}");
    assert_eq!(seen["status"], json!(["status", "optimal", "node_limit"]));
}

#[test]
fn the_report_folds_a_large_tree_and_shows_an_old_log() {
    if !has_tool("chromium") {
        return;
    }
    let desk = Desk::new();
    desk.run("generate graph -n 300 --density 0.8 -o g.clq");
    desk.run("clique g.clq --node-limit 60000 --tree t.jsonl");
    let seen = use_report(&desk);
    assert!(
        seen["estimates"] == true
            && seen["folded"].as_str().unwrap().contains("holds 20,000 of the 6"),
        "{seen}"
    );
    let chosen = seen["path"].as_array().unwrap()[1..]
        .iter()
        .map(|step| step.as_str().unwrap().strip_suffix(" in the clique").unwrap());
    assert_eq!(
        seen["region"],
        json!([format!("in the clique: {}", chosen.collect::<Vec<_>>().join(", "))])
    );

    std::fs::copy(shipped("tests/fixtures/log-1.jsonl"), desk.path("t.jsonl")).unwrap();
    assert_eq!(use_report(&desk)["estimates"], false);
}
