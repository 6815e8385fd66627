//! Stopping, resuming, dividing and merging.

use std::sync::mpsc;
use std::time::Duration;

use motzkin::generate::{self, Family};
use motzkin::{Branching, Checkpoint, Problem, Reader, Settings, Solution, Status, solve};

use crate::support::{Desk, Dice, assert_close, bare, enumerate, problem, seeds, shipped};

fn advance(
    problem: &Problem,
    mut settings: Settings,
    from: Option<Checkpoint>,
    nodes: Option<u64>,
) -> (Solution, Checkpoint) {
    let (sender, receiver) = mpsc::channel();
    (settings.resume, settings.node_limit) = (from, nodes);
    settings.save_checkpoints(Duration::MAX, move |checkpoint| {
        sender.send(checkpoint.to_bytes()).unwrap()
    });
    (solve(problem, &settings).unwrap(), Checkpoint::from_bytes(&receiver.recv().unwrap()).unwrap())
}

/// Solves in short steps, each dealt out to three parts, and checks every bound on the way.
fn assert_parts_reach(problem: &Problem, branching: Branching, optimum: f64, nodes: u64) {
    let sign = if problem.sense() == motzkin::Sense::Minimize { 1.0 } else { -1.0 };
    let is_true = |bound: Option<f64>| bound.is_none_or(|bound| sign * (bound - optimum) <= 1e-9);
    let settings = |threads: usize| {
        let mut settings = bare(threads);
        settings.branching = branching;
        settings
    };
    let mut state = None;
    for round in 0..1000 {
        let nodes = nodes + (round as u64 / 4).pow(3);
        let (solution, whole) =
            advance(problem, settings(1 + round % 3), state.take(), Some(nodes));
        assert!(is_true(solution.bound));
        if solution.status == Status::Optimal {
            return assert_close(solution.objective.unwrap(), optimum, 2e-6 * optimum.abs() + 1e-8);
        }
        let search = |part| {
            let (solution, part) =
                advance(problem, settings(1), Some(part), Some(nodes << (round % 6)));
            assert!(is_true(solution.bound) && is_true(part.bound()));
            part
        };
        let merged = Checkpoint::merge(whole.divide(3).into_iter().map(search)).unwrap();
        assert!(merged.is_whole() && is_true(merged.bound()));
        state = Some(merged);
    }
    panic!("the search makes no progress");
}

#[test]
fn divided_searches_reach_the_enumerated_optimum() {
    for seed in seeds(90) {
        let branching = [Branching::Face, Branching::Auto, Branching::Edge][seed as usize % 3];
        let q = Dice::new(seed).symmetric(if branching == Branching::Edge { 5 } else { 10 });
        assert_parts_reach(&problem(&q), branching, enumerate(&q), 2);
    }
}

#[test]
fn divided_searches_reach_the_optimum_of_an_undivided_one() {
    let mut problems: Vec<(Problem, Branching)> =
        ["farthest-point", "piecewise-linear", "mixing-energy", "dc-constraints"]
            .map(|name| {
                (
                    Reader::default()
                        .problem(shipped(&format!("instances/dc/{name}.toml")))
                        .unwrap(),
                    Branching::Auto,
                )
            })
            .into();
    for name in ["waves", "box", "cubic"] {
        let path = shipped(&format!("tests/fixtures/{name}.toml"));
        problems.push((Reader::default().problem(path).unwrap(), Branching::Auto));
    }
    for seed in seeds(4) {
        let mut dice = Dice::new(seed);
        let mut graph = dice.matrix(50, 50).map(|v| f64::from(v > 0.4));
        graph.fill_upper_triangle_with_lower_triangle();
        graph.fill_diagonal(1.0);
        problems.push((problem(&graph), Branching::Auto));
        problems.push((
            Problem::quadratic(generate::matrix(Family::Nowak(0.8), 60, seed).unwrap()).unwrap(),
            Branching::Face,
        ));
    }
    for (problem, branching) in problems {
        let optimum = solve(&problem, &Settings::default()).unwrap();
        // The reference is itself only within the gap, so the comparison is with its point.
        assert_parts_reach(&problem, branching, optimum.objective.unwrap(), 3);
    }
}

#[test]
fn stops_add_no_nodes_to_a_face_search() {
    let problem =
        Problem::quadratic(generate::matrix(Family::Nowak(0.75), 250, 1).unwrap()).unwrap();
    let mut settings = bare(1);
    settings.branching = Branching::Face;
    let optimum = solve(&problem, &settings).unwrap().objective.unwrap();
    // From here on no better point starts the search again.
    let (mut step, mut state) = advance(&problem, settings.clone(), None, Some(20));
    while step.objective.unwrap() > optimum + 1e-9 || state.is_at_root() {
        assert_eq!(step.status, Status::NodeLimit);
        (step, state) = advance(&problem, settings.clone(), Some(state), Some(20));
    }
    let expected = advance(&problem, settings.clone(), Some(state.clone()), None).0.nodes;
    let (mut nodes, mut limit) = (0, Duration::from_millis(2));
    while step.status != Status::Optimal {
        settings.time_limit = Some(limit);
        (step, state) = advance(&problem, settings.clone(), Some(state), None);
        nodes += step.nodes;
        limit = limit.mul_f64(if step.nodes == 0 { 1.2 } else { 1.0 });
    }
    assert!(expected > 100);
    assert_eq!(nodes, expected);
}

#[test]
fn a_chain_of_short_runs_ends_about_as_soon_as_one_long_run() {
    let mut settings = Settings::default();
    settings.threads = Some(1);
    // The split at the root closes these, after many times the work that one short run gives it.
    for (size, seed) in [(50, 1), (70, 1), (80, 3)] {
        let matrix = generate::matrix(Family::Type1, size, seed).unwrap();
        let problem = Problem::quadratic(matrix).unwrap();
        let (whole, mut state) = (solve(&problem, &settings).unwrap(), None);
        let optimum = whole.objective.unwrap();
        let is_finished = |_| {
            let (step, saved) =
                advance(&problem, settings.clone(), state.take(), Some(whole.nodes / 12));
            assert!(step.bound.unwrap() <= optimum);
            state = Some(saved);
            step.status == Status::Optimal
        };
        assert!(whole.nodes > 500 && (0..24).any(is_finished), "order {size}");
    }
}

#[test]
fn a_chain_of_single_passes_solves_a_large_sparse_matrix() {
    let desk = Desk::new();
    desk.run("generate banded -n 4000 -k 5 -o q.mtx");
    let whole = desk.json("solve q.mtx");
    let passes = whole["nodes"].as_u64().unwrap();
    assert!(whole["status"] == "optimal" && passes > 1, "{passes}");
    let mut step = desk.json("solve q.mtx --node-limit 1 --checkpoint c");
    for _ in 1..passes {
        step = desk.json("solve q.mtx --node-limit 1 --checkpoint c --resume c");
        assert!(step["bound"].as_f64() <= whole["objective"].as_f64());
    }
    assert_eq!(step["status"], "optimal");
}

#[test]
fn parts_prove_nothing_until_each_is_there_exactly_once() {
    let problem = Reader::default().problem(shipped("instances/dc/farthest-point.toml")).unwrap();
    let (_, whole) = advance(&problem, bare(1), None, Some(4));
    let parts: Vec<Checkpoint> = whole
        .divide(2)
        .into_iter()
        .map(|part| advance(&problem, bare(1), Some(part), None).1)
        .collect();
    let twice = Checkpoint::merge([parts[0].clone(), parts[0].clone()]).unwrap();
    assert!(!twice.is_whole() && twice.open() == 0 && twice.bound() == whole.bound());
    let merged = Checkpoint::merge(parts).unwrap();
    assert_close(merged.bound().unwrap(), merged.objective().unwrap(), 1e-6);
}

#[test]
fn a_smaller_gap_searches_again_what_a_wider_one_pruned() {
    let desk = Desk::new();
    std::fs::copy(shipped("instances/dc/farthest-point.toml"), desk.path("m.toml")).unwrap();
    assert!(desk.json("solve m.toml --gap 0.2 --checkpoint c")["gap"].as_f64() > Some(1e-3));
    let result = desk.json("solve m.toml --resume c");
    assert!(result["status"] == "optimal" && result["gap"].as_f64() <= Some(1e-6));
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused() {
    let desk = Desk::new();
    desk.run("generate nowak -n 40 -o q.txt");
    desk.run("generate nowak -n 40 --seed 2 -o other.txt");
    desk.run("solve q.txt --node-limit 2 --checkpoint c");
    desk.refuses("solve other.txt --resume c", &["another problem"]);
    desk.refuses("solve q.txt --maximize --resume c", &["another problem"]);
    desk.refuses("solve q.txt --resume other.txt", &["not a checkpoint"]);
    desk.refuses("solve q.txt --resume c --tree c", &["two purposes"]);
    let bytes = std::fs::read(desk.path("c")).unwrap();
    for place in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[place] ^= 4;
        assert!(
            Checkpoint::from_bytes(&flipped).is_err()
                && Checkpoint::from_bytes(&bytes[..place]).is_err()
        );
    }
}

#[test]
fn checkpoints_of_format_1_resume_with_their_trees() {
    let desk = Desk::new();
    for (verb, input, checkpoint) in [
        ("solve", "nowak.txt", "faces"),
        ("solve", "nowak.txt", "simplices"),
        ("solve", "nowak.txt", "halves"),
        ("solve", "model-1.toml", "cells"),
        ("solve", "signs.toml", "signs"),
        ("solve", "waves.toml", "ranges"),
        ("solve", "box.toml", "cubes"),
        ("solve", "cubic.toml", "vertices"),
        ("clique", "graph.clq", "cliques"),
    ] {
        std::fs::copy(shipped(&format!("tests/fixtures/{input}")), desk.path(input)).unwrap();
        std::fs::copy(
            shipped(&format!("tests/fixtures/{checkpoint}-1.checkpoint")),
            desk.path("c"),
        )
        .unwrap();
        let (resumed, fresh) = (
            desk.json(&format!("{verb} {input} --resume c --tree t.jsonl")),
            desk.json(&format!("{verb} {input}")),
        );
        assert_eq!(resumed["status"], "optimal");
        assert_close(resumed["bound"].as_f64().unwrap(), fresh["bound"].as_f64().unwrap(), 1e-4);
        let is_stored = |root: &str| !root.starts_with('0');
        assert!(
            desk.read("t.jsonl").split("\"parent\":null,\"depth\":").skip(1).any(is_stored),
            "{checkpoint}"
        );
    }
}

#[test]
fn a_run_that_is_killed_twenty_times_ends_at_the_same_optimum() {
    let (desk, mut dice) = (Desk::new(), Dice::new(1));
    desk.run("generate nowak -n 480 --density 0.8 -o q.txt");
    let line = |threads: usize| {
        format!(
            "solve q.txt --threads {threads} --checkpoint c --checkpoint-every 0.02 --resume c -q"
        )
    };
    let optimum = desk.json("solve q.txt")["objective"].as_f64().unwrap();
    desk.run("solve q.txt --checkpoint c --node-limit 1");
    for _ in 0..20 {
        let mut child = desk
            .command(&line(1 + dice.below(3)))
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(Duration::from_secs_f64(dice.real(0.0, 0.25)));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(Checkpoint::read(desk.path("c")).unwrap().bound() <= Some(optimum));
    }
    let result = desk.json(&line(2));
    assert_eq!(result["status"], "optimal");
    assert_close(result["objective"].as_f64().unwrap(), optimum, 1e-5);
}
