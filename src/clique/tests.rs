//! Each bound, and each way into the search, against enumeration with the heuristics off.

use super::colouring::Colouring;
use super::dense::Dense;
use super::swaps::Swaps;
use crate::bitset;
use crate::random::Random;

/// The most that a clique among the candidates weighs, by a search that prunes by plain sums alone.
fn heaviest(graph: &Dense, candidates: &[usize], so_far: f64, best: &mut f64) {
    *best = best.max(so_far);
    for (k, &vertex) in candidates.iter().enumerate().rev() {
        if so_far + candidates[..=k].iter().map(|&other| graph.weights[other]).sum::<f64>() > *best
        {
            let rest: Vec<usize> = candidates[..k]
                .iter()
                .copied()
                .filter(|&other| graph.matrix.joins(vertex, other))
                .collect();
            heaviest(graph, &rest, so_far + graph.weights[vertex], best);
        }
    }
}

/// A dense graph among isolated vertices, which give its rows each length that has a loop of its own.
fn sample(seed: u64) -> (Dense, Vec<usize>) {
    let (mut random, size) = (Random::new(seed), [50, 100, 250, 500, 600][seed as usize % 5]);
    let weight =
        |random: &mut Random| if seed % 3 == 2 { (1 + random.below(9)) as f64 } else { 1.0 };
    let mut graph = Dense::edgeless(
        (0..size as u32).collect(),
        (0..size).map(|_| weight(&mut random)).collect(),
    );
    let vertices: Vec<usize> = (0..size).filter(|_| random.below(size) < 36).collect();
    let density = random.between(0.7, 0.93);
    for (k, &a) in vertices.iter().enumerate() {
        vertices[..k]
            .iter()
            .filter(|_| random.unit() < density)
            .for_each(|&b| graph.matrix.join(a, b));
    }
    (graph, vertices)
}

#[test]
fn no_clique_passes_the_ceiling_of_its_last_branch() {
    let (mut sharper, mut colouring) = ([0; 2], Colouring::default());
    for seed in 0..900 {
        let (graph, vertices) = sample(seed);
        let best = |among: &[usize]| {
            let mut best = 0.0;
            heaviest(&graph, among, 0.0, &mut best);
            best
        };
        let (optimum, mut candidates, mut branches) =
            (best(&vertices), vec![0; graph.matrix.words], Vec::new());
        vertices.iter().for_each(|&vertex| bitset::insert(&mut candidates, vertex));
        colouring.prepare(&graph);
        let plain = colouring.rank(&graph, &candidates, [0.0, f64::INFINITY], &mut branches);
        for limit in [optimum - 2.0, optimum - 1.0, optimum] {
            let covered = colouring.rank(&graph, &candidates, [0.0, limit], &mut branches);
            let mut taken: Vec<usize> = vertices
                .iter()
                .copied()
                .filter(|&vertex| branches.iter().all(|branch| branch.vertex as usize != vertex))
                .collect();
            assert!(best(&taken) <= covered && covered <= limit, "seed {seed}");
            for branch in &branches {
                taken.push(branch.vertex as usize);
                assert!(branch.ceiling >= optimum || best(&taken) <= branch.ceiling, "seed {seed}");
            }
            sharper[usize::from(graph.uniform().is_none())] +=
                usize::from(branches.is_empty() && plain > limit);
        }
    }
    assert!(sharper[0] > 100 && sharper[1] > 10, "{sharper:?}");
}

#[test]
fn swaps_keep_a_clique_or_an_independent_set_of_the_allowed_vertices() {
    for seed in 0..40 {
        let ((graph, vertices), is_clique) = (sample(seed), seed % 2 == 0);
        let mut allowed = vec![0; graph.matrix.words];
        vertices.iter().for_each(|&vertex| bitset::insert(&mut allowed, vertex));
        let mut swaps = Swaps::new(&graph.matrix, allowed, is_clique, seed);
        for _ in 0..5000 {
            let (size, set): (_, Vec<usize>) = (swaps.step(), swaps.members().collect());
            assert_eq!(size, set.len());
            assert!(set.iter().all(|a| vertices.contains(a)
                && set.iter().all(|b| a == b || graph.matrix.joins(*a, *b) == is_clique)));
        }
    }
}
