//! The estimate of how far a search is, and the advice after an early stop.

use std::ops::ControlFlow;

use motzkin::generate::{self, Family};
use motzkin::{Branching, Checkpoint, Problem};
use serde_json::{Value, json};

use crate::support::{Desk, assert_close, bare, shipped, waves};

/// A search for each kind of tree.
fn searches(desk: &Desk) -> [String; 7] {
    desk.run("generate nowak -n 200 --density 0.8 --seed 5 -o q.txt");
    desk.run("generate graph -n 150 --density 0.7 --seed 5 -o dense.clq");
    desk.run("generate graph -n 1200 --density 0.15 --seed 5 -o sparse.clq");
    desk.run("generate cube -n 16 --seed 5 -o cube.toml");
    desk.run("generate type1 -n 12 --seed 5 -o small.txt");
    std::fs::copy(shipped("tests/fixtures/cubic.toml"), desk.path("cubic.toml")).unwrap();
    desk.write("waves.toml", waves(6, "minimize = 'sum(sin(A @ x))'"));
    [
        "solve q.txt --branching face",
        "clique dense.clq",
        "clique sparse.clq",
        "solve cube.toml",
        "solve small.txt --branching edge",
        "solve waves.toml",
        "solve cubic.toml",
    ]
    .map(|search| format!("{search} --threads 1"))
}

fn done(result: &Value) -> f64 {
    result["progress"].as_f64().unwrap_or_else(|| panic!("no estimate in {result}"))
}

#[test]
fn the_estimate_runs_from_none_through_about_a_half_to_one_and_survives_a_resume() {
    let desk = Desk::new();
    for search in searches(&desk) {
        let whole = desk.json(&search);
        assert_eq!((done(&whole), whole.get("advice")), (1.0, None), "{search}");
        assert_eq!(
            desk.json(&format!("{search} --node-limit 0")).get("progress"),
            Some(&json!(null)),
            "{search}"
        );
        let nodes = whole["nodes"].as_u64().unwrap();
        let half = done(&desk.json(&format!("{search} --node-limit {} --checkpoint c", nodes / 2)));
        assert!((0.15..0.85).contains(&half), "{search}: {half} at half of {nodes}");
        assert_close(Checkpoint::read(desk.path("c")).unwrap().progress().unwrap(), half, 0.02);
        assert_close(done(&desk.json(&format!("{search} --resume c --node-limit 1"))), half, 0.1);
        assert!(
            done(&desk.json(&format!("{search} --resume c --node-limit {}", nodes * 2 / 5))) > half,
            "{search}"
        );
    }
}

#[test]
fn parts_have_no_estimate_and_their_merge_has_the_wholes() {
    let desk = Desk::new();
    desk.run(&format!("{} --node-limit 300 --checkpoint c", searches(&desk)[0]));
    let whole = Checkpoint::read(desk.path("c")).unwrap();
    let parts = whole.divide(5);
    assert!(parts.len() == 5 && parts.iter().all(|part| part.progress().is_none()));
    assert_close(
        Checkpoint::merge(parts).unwrap().progress().unwrap(),
        whole.progress().unwrap(),
        1e-9,
    );
}

#[test]
fn stored_checkpoints_resume_with_an_estimate_if_they_have_shares() {
    let desk = Desk::new();
    std::fs::copy(shipped("tests/fixtures/graph.clq"), desk.path("g.clq")).unwrap();
    for (name, has_shares) in [("cliques", false), ("shares", true)] {
        std::fs::copy(shipped(&format!("tests/fixtures/{name}-1.checkpoint")), desk.path("c"))
            .unwrap();
        let search = "clique g.clq --resume c --no-heuristics --threads 1";
        assert_eq!(
            desk.json(&format!("{search} --node-limit 2"))["progress"].is_number(),
            has_shares
        );
        assert_eq!(done(&desk.json(search)), 1.0);
    }
}

#[test]
fn a_search_that_starts_again_counts_its_earlier_nodes() {
    let desk = Desk::new();
    let search = format!("{} --no-heuristics", searches(&desk)[0]);
    let nodes = desk.json(&format!("{search} --tree t.jsonl"))["nodes"].as_u64().unwrap();
    assert!(desk.read("t.jsonl").contains("superseded"));
    let at = |limit: u64| done(&desk.json(&format!("{search} --node-limit {limit}")));
    // The last tree has few of the nodes, so its own share would be far less.
    assert!((0.9..1.0).contains(&at(nodes - 400)), "{}", at(nodes - 400));
    // Before that, each tree is given up when it has closed next to nothing.
    assert!(desk.json(&format!("{search} --node-limit {}", nodes / 2))["progress"].is_null());
}

#[test]
fn a_hook_gets_the_estimate_and_the_time_left() {
    let problem =
        Problem::quadratic(generate::matrix(Family::Nowak(0.8), 700, 1).unwrap()).unwrap();
    let (mut settings, mut seen) = (bare(2), None);
    settings.branching = Branching::Face;
    let stopped = motzkin::solve_with(&problem, &settings, |now| {
        seen = seen.or(now.progress.zip(now.remaining));
        if seen.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert!(seen.is_some_and(|(done, left)| done > 0.0 && done < 1.0 && !left.is_zero()));
    assert!(!stopped.unwrap().status.is_finished());
}

#[test]
fn the_gap_that_is_advised_ends_the_search() {
    let desk = Desk::new();
    let search = &searches(&desk)[3];
    let limited =
        format!("{search} --node-limit {}", desk.json(search)["nodes"].as_u64().unwrap() / 2);
    let text = desk.run(&limited).out;
    let gap = text.split_once("--gap ").unwrap().1.split(' ').next().unwrap();
    assert!(text.contains("% of the search is done"), "{text}");
    assert_eq!(desk.json(&format!("{limited} --gap {gap}"))["status"], "optimal");
}
