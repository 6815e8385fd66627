//! Cliques against enumeration.

use motzkin::{
    Checkpoint, Clique, Graph, Settings, Status, clique, generate, independent_set, solve,
};
use nalgebra::DMatrix;

use crate::support::{Desk, Dice, assert_close, bare, problem, seeds};

pub fn heaviest(joined: &DMatrix<bool>, weights: &[f64], candidates: &[usize]) -> f64 {
    let with = |(k, &vertex): (usize, &usize)| {
        let rest: Vec<usize> =
            candidates[..k].iter().copied().filter(|&other| joined[(vertex, other)]).collect();
        weights[vertex] + heaviest(joined, weights, &rest)
    };
    candidates.iter().enumerate().map(with).fold(0.0, f64::max)
}

pub fn adjacency(graph: &Graph) -> DMatrix<bool> {
    let mut joined = DMatrix::from_element(graph.vertices(), graph.vertices(), false);
    graph.edges().for_each(|(a, b)| (joined[(a, b)], joined[(b, a)]) = (true, true));
    joined
}

#[test]
fn cliques_agree_with_enumeration_and_every_stop_is_true() {
    for seed in seeds(300) {
        let mut dice = Dice::new(seed);
        let (size, density) =
            if seed % 5 == 0 { (70, 0.4) } else { (1 + dice.below(18), dice.real(0.0, 1.0)) };
        let mut graph = generate::graph(size, density, seed).unwrap();
        let weights: Vec<f64> = (0..size)
            .map(|_| [1.0, dice.below(9) as f64, dice.real(0.0, 3.0)][seed as usize % 3])
            .collect();
        weights.iter().enumerate().for_each(|(v, &weight)| graph.set_weight(v, weight).unwrap());
        let joined = adjacency(&graph);
        let optimum = heaviest(&joined, &weights, &(0..size).collect::<Vec<_>>());
        for limit in [None, Some(seed % 20)] {
            let mut settings = bare(1 + 3 * (seed as usize % 2));
            settings.node_limit = limit;
            let found = clique(&graph, &settings).unwrap();
            let members = &found.vertices;
            assert!(members.iter().all(|&a| members.iter().all(|&b| a == b || joined[(a, b)])));
            assert_close(members.iter().map(|&v| weights[v]).sum(), found.weight, 1e-12);
            assert!(found.bound >= optimum - 1e-12, "seed {seed}");
            if limit.is_none() {
                assert_eq!(found.status, Status::Optimal);
                assert_close(found.weight, optimum, 1e-6 * optimum);
            }
        }
    }
}

#[test]
fn the_motzkin_straus_program_is_worth_one_over_the_clique_number() {
    let graph = generate::graph(130, 0.7, 1).unwrap();
    let size = clique(&graph, &bare(4)).unwrap().weight;
    let q = adjacency(&graph).map(|joined| f64::from(!joined));
    let mut settings = bare(1);
    for branching in [motzkin::Branching::Auto, motzkin::Branching::Face] {
        settings.branching = branching;
        assert_close(solve(&problem(&q), &settings).unwrap().objective.unwrap(), 1.0 / size, 1e-6);
    }
}

pub fn complement(graph: &Graph, weights: &[f64]) -> Graph {
    let (joined, mut other) = (adjacency(graph), Graph::new(graph.vertices()).unwrap());
    for (a, &weight) in weights.iter().enumerate() {
        (0..a).filter(|&b| !joined[(a, b)]).for_each(|b| other.add_edge(a, b).unwrap());
        other.set_weight(a, weight).unwrap();
    }
    other
}

pub fn weighted(size: usize, density: f64, seed: u64) -> (Graph, Vec<f64>) {
    let (mut graph, mut dice) = (generate::graph(size, density, seed).unwrap(), Dice::new(seed));
    let weights: Vec<f64> = (0..size)
        .map(|_| [1.0, (3 + dice.below(4)) as f64, dice.real(1.0, 2.0)][seed as usize % 3])
        .collect();
    weights.iter().enumerate().for_each(|(v, &weight)| graph.set_weight(v, weight).unwrap());
    (graph, weights)
}

/// Searches in short steps, each dealt out to two parts, and checks every bound and every set on the way.
fn assert_reached_in_parts(
    search: impl Fn(&Settings) -> Clique,
    fits: impl Fn(usize, usize) -> bool,
    optimum: f64,
    seed: u64,
) {
    let advance = |from: Option<Checkpoint>, nodes: u64| {
        let (mut settings, (sender, receiver)) =
            (bare(1 + seed as usize % 2), std::sync::mpsc::channel());
        (settings.resume, settings.node_limit) = (from, Some(nodes));
        settings.save_checkpoints(std::time::Duration::MAX, move |saved| {
            sender.send(saved.to_bytes()).unwrap()
        });
        let found = search(&settings);
        assert!(
            found.bound >= optimum - 1e-9 && found.weight <= optimum + 1e-9,
            "seed {seed}: {found:?}, not {optimum}"
        );
        assert!(
            found.vertices.iter().all(|&a| found.vertices.iter().all(|&b| a == b || fits(a, b))),
            "seed {seed}"
        );
        (found, Checkpoint::from_bytes(&receiver.recv().unwrap()).unwrap())
    };
    let mut state = None;
    for round in 0..25 {
        let (found, whole) = advance(state, 2 << round);
        if found.status == Status::Optimal {
            return assert_close(found.weight, optimum, 1e-9);
        }
        state = Some(
            Checkpoint::merge(
                whole.divide(2).into_iter().map(|part| advance(Some(part), 2 << round).1),
            )
            .unwrap(),
        );
    }
    panic!("seed {seed}: the search makes no progress");
}

#[test]
fn neighbourhoods_of_sparse_graphs_agree_with_enumeration() {
    for seed in seeds(24) {
        let (size, density) =
            [(300, 0.2), (270, 0.3), (700, 0.02), (4200, 0.003)][seed as usize % 4];
        let (graph, weights) = weighted(size, density, seed);
        let joined = adjacency(&graph);
        let optimum = heaviest(&joined, &weights, &(0..size).collect::<Vec<_>>());
        assert_reached_in_parts(
            |settings| clique(&graph, settings).unwrap(),
            |a, b| joined[(a, b)],
            optimum,
            seed,
        );
    }
}

/// The heaviest stable set: a vertex of the highest degree is in it or not, and one without neighbours is.
fn most_stable(rows: &[u128], weights: &[f64], left: u128) -> f64 {
    let members = || (0..rows.len()).filter(|&v| left >> v & 1 == 1);
    match members().max_by_key(|&v| (rows[v] & left).count_ones()).filter(|&v| rows[v] & left != 0)
    {
        None => members().map(|v| weights[v]).sum(),
        Some(v) => most_stable(rows, weights, left ^ 1 << v)
            .max(weights[v] + most_stable(rows, weights, (left ^ 1 << v) & !rows[v])),
    }
}

#[test]
fn very_dense_graphs_and_independent_sets_agree_with_enumeration_of_their_components() {
    for seed in seeds(18) {
        // Components of their own keep the clashes few, and some are too hard for the reductions.
        let parts: Vec<(Graph, Vec<f64>)> = [(48, 0.22), (40, 0.06), (30, 0.1)]
            .into_iter()
            .chain([(4, 0.5); 20])
            .zip(0..)
            .map(|((size, density), k)| weighted(size, density, seed + 30 * k))
            .collect();
        let weights: Vec<f64> = parts.iter().flat_map(|part| part.1.clone()).collect();
        let (mut graph, mut first, mut optimum) = (Graph::new(weights.len()).unwrap(), 0, 0.0);
        for (part, own) in &parts {
            let mut rows = vec![0u128; own.len()];
            for (a, b) in part.edges() {
                graph.add_edge(first + a, first + b).unwrap();
                (rows[a], rows[b]) = (rows[a] | 1 << b, rows[b] | 1 << a);
            }
            (first, optimum) =
                (first + own.len(), optimum + most_stable(&rows, own, (1 << own.len()) - 1));
        }
        weights.iter().enumerate().for_each(|(v, &weight)| graph.set_weight(v, weight).unwrap());
        let (joined, dense) = (adjacency(&graph), complement(&graph, &weights));
        assert_reached_in_parts(
            |settings| independent_set(&graph, settings).unwrap(),
            |a, b| !joined[(a, b)],
            optimum,
            seed,
        );
        assert_reached_in_parts(
            |settings| clique(&dense, settings).unwrap(),
            |a, b| !joined[(a, b)],
            optimum,
            seed,
        );
    }
}

#[test]
fn a_partition_into_independent_sets_proves_a_planted_clique() {
    // One vertex of each of 25 groups is in the clique, and no two of a group are joined.
    let (mut dice, mut graph) = (Dice::new(1), Graph::new(300).unwrap());
    for (a, b) in (0..300).flat_map(|a| (0..a).map(move |b| (a, b))) {
        if a % 25 != b % 25 && (a < 25 || dice.real(0.0, 1.0) < 0.84) {
            graph.add_edge(a, b).unwrap();
        }
    }
    let mut settings = bare(1);
    settings.node_limit = Some(300_000);
    let found = clique(&graph, &settings).unwrap();
    assert_eq!((found.status, found.weight), (Status::Optimal, 25.0));
}

#[test]
fn a_long_cycle_has_half_its_vertices_independent_and_cliques_of_two() {
    let mut graph = Graph::new(200_001).unwrap();
    (0..200_001).for_each(|v| graph.add_edge(v, (v + 1) % 200_001).unwrap());
    for (found, size) in
        [(independent_set(&graph, &bare(2)), 100_000), (clique(&graph, &bare(2)), 2)]
    {
        assert_eq!(
            found.map(|found| (found.status, found.vertices.len())).unwrap(),
            (Status::Optimal, size)
        );
    }
}

#[test]
fn a_graph_reads_alike_in_every_format_and_keeps_its_names() {
    // A triangle with a tail of two edges.
    let desk = Desk::new();
    for (name, text, names) in [
        (
            "g.txt",
            "# SNAP\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n2\t0\n2\t7\n7\t90\n1\t0\n7\t7\n",
            "[0,1,2]",
        ),
        ("g.edgelist", "10 20 {'weight': 4}\n20 30 {}\n30 10 {}\n30 5 {}\n5 6 {}\n", "[10,20,30]"),
        ("g.txt", "1 2 0.5\n2 3 1.5\n3 1 2\n3 4 1\n4 5 1\n", "[1,2,3]"),
        (
            "g.csv",
            "\u{feff}Source,Target\r\nAda,\"Lee, B\"\r\n\"Lee, B\",Jo Ann\r\nJo Ann,Ada\r\nAda,x\r\nx,y\r\n,\r\n",
            "[\"Ada\",\"Lee, B\",\"Jo Ann\"]",
        ),
        ("g.csv", "one;other\n1;2\n2;3\n3;1\n3;4\n4;5\n", "[1,2,3]"),
        (
            "g.csv",
            "My friends\n\nid,Source,Type,Target\n1,a,x,b\n2,b,x,c\n3,c,x,a\n4,c,x,d\n5,d,x,e\n",
            "[\"a\",\"b\",\"c\"]",
        ),
        (
            "g.txt",
            "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n(1, 1) (0, 0) {}\n(1, 1) (2, 2) {}\n",
            "[\"(0, 0)\",\"(0, 1)\",\"(1, 1)\"]",
        ),
        ("g.txt", "c a\nc p\na p\np e\ne f\n", "[\"c\",\"a\",\"p\"]"),
        ("g.graph", "% METIS\n6 5\n2 3\n1 3\n1 2 4\n3 5\n4\n\n", "[1,2,3]"),
        ("g.metis", "5 5 11\n1 2 9 3 9\n1 1 9 3 9\n1 1 9 2 9 4 9\n1 3 9 5 9\n7 4 9\n", "[4,5]"),
        (
            "g.mtx",
            "%%MatrixMarket matrix coordinate real general\n5 5 6\n1 2 1\n2 3 -1\n1 3 2\n3 4 1\n4 5 1\n2 4 0\n",
            "[1,2,3]",
        ),
        ("g.txt", "0 1 1 0 0\n1 0 1 0 0\n1 1 0 1 0\n0 0 1 0 1\n0 0 0 1 0\n", "[1,2,3]"),
        (
            "g.csv",
            ",a,b,c,d,e\na,0,1,1,0,0\nb,1,0,1,0,0\nc,1,1,0,1,0\nd,0,0,1,0,1\ne,0,0,0,1,0\n",
            "[\"a\",\"b\",\"c\"]",
        ),
    ] {
        desk.write(name, text);
        assert_eq!(desk.json(&format!("clique {name}"))["clique"].to_string(), names, "{text}");
    }
    assert_eq!(desk.json("clique g.csv --complement")["weight"], 2);
}

#[test]
fn an_ambiguous_graph_names_the_option_that_settles_it() {
    let desk = Desk::new();
    for (text, words, options) in [
        (
            "0 1 1\n1 0 1\n1 1 0\n",
            ["--format edges", "--format matrix"],
            [("--format edges", 2), ("--format matrix", 3)],
        ),
        (
            "3 3\n2 3\n1 3\n1 2\n",
            ["--format edges", "--format metis"],
            [("--format edges --header no", 3), ("--format metis", 3)],
        ),
        (
            "4 2\n2 3\n4 3\n",
            ["--header no", "--header yes"],
            [("--header no", 3), ("--header yes", 2)],
        ),
    ] {
        desk.write("g.txt", text);
        desk.refuses("clique g.txt", &words);
        options.iter().for_each(|(option, size)| {
            assert_eq!(desk.json(&format!("clique g.txt {option}"))["weight"], *size)
        });
    }
    desk.write("g.edges", "1 2\n3\n");
    desk.refuses("clique g.edges", &["line 2", "two ends"]);
    desk.write("g.metis", "3 2\n2\n1 3\n1\n");
    desk.refuses("clique g.metis", &["both ends"]);
}
