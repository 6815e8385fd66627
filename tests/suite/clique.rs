//! Cliques against enumeration.

use motzkin::{Graph, Status, clique, generate, solve};
use nalgebra::DMatrix;

use crate::support::{Dice, assert_close, bare, problem, seeds};

fn heaviest(joined: &DMatrix<bool>, weights: &[f64], candidates: &[usize]) -> f64 {
    let with = |(k, &vertex): (usize, &usize)| {
        let rest: Vec<usize> =
            candidates[..k].iter().copied().filter(|&other| joined[(vertex, other)]).collect();
        weights[vertex] + heaviest(joined, weights, &rest)
    };
    candidates.iter().enumerate().map(with).fold(0.0, f64::max)
}

fn adjacency(graph: &Graph) -> DMatrix<bool> {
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
