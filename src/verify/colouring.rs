//! Trees over a graph, whose nodes the checker colours by itself. A colour class is a set of vertices that all clash,
//! so it adds at most one weight to any set.

use super::graph::Graph;
use super::input::{Checked, Input, require};

/// Some vertices of a graph. Bit j of row i says that the two can be in one set.
struct Bits<'a> {
    /// For each vertex of the graph, one more than its place here, or else zero.
    places: &'a [usize],
    weights: Vec<u64>,
    words: usize,
    rows: Vec<u64>,
}

/// A tree over the vertices that it lists. The others count in full.
pub(super) fn whole(graph: &Graph, input: &mut Input) -> Checked<u64> {
    let mut is_listed = vec![false; graph.weights.len()];
    let order = input.fresh_indices(&mut is_listed)?;
    let others: u64 =
        graph.weights.iter().zip(&is_listed).filter(|pair| !pair.1).map(|pair| pair.0).sum();
    Ok(others + tree(graph, &order, 0, &mut vec![0; is_listed.len()], input)?)
}

/// In any order, a set's last vertex has the others among those before it that it is listed with. One greedy colouring
/// of the whole graph bounds each such neighbourhood, and a node at depth 1 may give it a tree.
pub(super) fn by_neighbourhoods(mut graph: Graph, input: &mut Input) -> Checked<u64> {
    require(!graph.lists_clashes, "neighbourhoods need the edges listed")?;
    let size = graph.weights.len();
    let (mut ranks, mut colours, mut ceilings) =
        (vec![usize::MAX; size], vec![0; size], vec![0; size]);
    for (rank, vertex) in input.order(size)?.into_iter().enumerate() {
        let earlier = &mut graph.lists[vertex];
        earlier.retain(|&other| ranks[other as usize] < rank);
        earlier.sort_unstable_by_key(|&other| ranks[other as usize]);
        let mut classes: Vec<(usize, u64)> = earlier
            .iter()
            .map(|&other| (colours[other as usize], graph.weights[other as usize]))
            .collect();
        classes.sort_unstable_by_key(|&(colour, weight)| (colour, std::cmp::Reverse(weight)));
        classes.dedup_by_key(|class| class.0);
        colours[vertex] =
            (0..).zip(&classes).take_while(|(colour, class)| *colour == class.0).count();
        ceilings[vertex] = graph.weights[vertex] + classes.iter().map(|class| class.1).sum::<u64>();
        ranks[vertex] = rank;
    }
    let mut places = vec![0; size];
    while let Some(vertex) = input.child(0, size)? {
        let earlier: Vec<usize> = graph.lists[vertex].iter().map(|&other| other as usize).collect();
        ceilings[vertex] = ceilings[vertex]
            .min(graph.weights[vertex] + tree(&graph, &earlier, 1, &mut places, input)?);
    }
    Ok(ceilings.into_iter().max().unwrap_or(0))
}

/// A pair need be listed with one of its vertices only. `places` is all zero, before and after.
fn tree(
    graph: &Graph,
    order: &[usize],
    depth: usize,
    places: &mut [usize],
    input: &mut Input,
) -> Checked<u64> {
    let (count, words) = (order.len(), order.len().div_ceil(64));
    input.within(count.saturating_mul(8 * words), |input| {
        order.iter().enumerate().for_each(|(place, &vertex)| places[vertex] = place + 1);
        let mut rows = vec![0u64; count * words];
        for (a, &vertex) in order.iter().enumerate() {
            for b in graph.lists[vertex]
                .iter()
                .filter_map(|&other| places[other as usize].checked_sub(1))
            {
                rows[a * words + b / 64] |= 1 << (b % 64);
                rows[b * words + a / 64] |= 1 << (a % 64);
            }
        }
        if graph.lists_clashes {
            rows.iter_mut().for_each(|word| *word = !*word);
        }
        let mut all = vec![0; words];
        (0..count).for_each(|place| all[place / 64] |= 1 << (place % 64));
        let weights = order.iter().map(|&vertex| graph.weights[vertex]).collect();
        let ceiling =
            Bits { places, weights, words, rows }.node(all, depth, &mut vec![0; count], input)?;
        order.iter().for_each(|&vertex| places[vertex] = 0);
        Ok(ceiling)
    })
}

impl Bits<'_> {
    fn row(&self, place: usize) -> &[u64] {
        &self.rows[place * self.words..][..self.words]
    }

    /// Each child bounds the sets that hold one candidate, which then leaves. The colouring bounds the others.
    fn node(
        &self,
        mut candidates: Vec<u64>,
        depth: usize,
        spare: &mut [u64],
        input: &mut Input,
    ) -> Checked<u64> {
        let (ranked, mut most) = (self.colour(candidates.clone(), spare), 0);
        let holds = |set: &[u64], place: usize| set[place / 64] >> (place % 64) & 1 == 1;
        while let Some(vertex) = input.child(depth, self.places.len())? {
            let place = self.places[vertex].wrapping_sub(1);
            require(
                place < self.weights.len() && holds(&candidates, place),
                "the tree branches on a vertex that is no candidate",
            )?;
            candidates[place / 64] ^= 1 << (place % 64);
            let child = candidates.iter().zip(self.row(place)).map(|(a, b)| a & b).collect();
            let below = input
                .within(16 * ranked.len(), |input| self.node(child, depth + 1, spare, input))?;
            most = most.max(self.weights[place] + below);
        }
        Ok(ranked
            .iter()
            .rev()
            .find(|(place, _)| holds(&candidates, *place))
            .map_or(0, |last| last.1)
            .max(most))
    }

    /// Builds greedy classes, and takes each one's lightest weight off all its members. Lists each vertex when nothing
    /// is left of it, with the total so far. That bounds every set among it and those listed before it.
    fn colour(&self, mut uncovered: Vec<u64>, covered: &mut [u64]) -> Vec<(usize, u64)> {
        let count = uncovered.iter().map(|word| word.count_ones() as usize).sum();
        let (mut ranked, mut total) = (Vec::with_capacity(count), 0);
        let (mut class, mut free) = (Vec::with_capacity(count), uncovered.clone());
        while ranked.len() < count {
            free.copy_from_slice(&uncovered);
            for word in 0..self.words {
                while free[word] != 0 {
                    let place = 64 * word + free[word].trailing_zeros() as usize;
                    free[word] &= free[word] - 1;
                    free[word..]
                        .iter_mut()
                        .zip(&self.row(place)[word..])
                        .for_each(|(free, joined)| *free &= !joined);
                    class.push(place);
                }
            }
            let share =
                class.iter().map(|&place| self.weights[place] - covered[place]).min().unwrap_or(0);
            total += share;
            for place in class.drain(..) {
                covered[place] += share;
                if covered[place] == self.weights[place] {
                    uncovered[place / 64] ^= 1 << (place % 64);
                    covered[place] = 0;
                    ranked.push((place, total));
                }
            }
        }
        ranked
    }
}
