//! The colouring bound on a face of the Motzkin–Straus simplex.
//!
//! A clique meets an independent set at most once. So if independent sets with weights cover each
//! vertex's weight, their total bounds every clique. As a split, each set is a block of ones in P.

use serde::{Deserialize, Serialize};

use super::conflicts::Conflicts;
use super::dense::Dense;
use super::shares::Shares;
use super::words::{Rows, count, count_both, first_of_both, is_empty, meet, members};
use crate::ablation::is_on;
use crate::bitset;

/// The classes are kept for the sharper bounds as long as they take no more words than this.
const MOST_WORDS: usize = 1 << 20;
/// Recolouring takes time in the square of the classes, and pays up to this many.
const MOST_RECOLOURED: usize = 80;
/// Propagation pays if the vertices that are left over are fewer than the square of the classes over this.
const CLASSES_SQUARED: usize = 30;
/// Below the root it gives up after this many vertices without a conflict, and tries this many classes both ways for each.
const FAILURES: usize = 4;
const TRIALS: usize = 4;

/// A vertex to branch on, with the most that a clique among it and those before it can weigh.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Ranked {
    pub vertex: u32,
    pub ceiling: f64,
}

#[derive(Default)]
pub(super) struct Colouring {
    uniform: Option<f64>,
    /// Whether it keeps to the greedy classes, which the checker of a certificate finds by itself.
    pub is_plain: bool,
    uncovered: Vec<u64>,
    class: Vec<u64>,
    left: Vec<usize>,
    /// For each vertex, its weight that no class covers yet; with like weights, its ceiling.
    amounts: Vec<f64>,
    conflicts: Conflicts,
    shares: Shares,
}

/// Makes `class` the greedy independent set among the uncovered vertices.
#[inline(always)]
fn grow<const W: usize>(rows: Rows<'_, W>, uncovered: &[u64], class: &mut [u64]) {
    let (words, mut own) = (rows.words(), [0; W]);
    // A copy on the stack can stay in registers.
    let free = if W > 0 { &mut own[..] } else { &mut class[..words] };
    free.copy_from_slice(&uncovered[..words]);
    for place in 0..words {
        let (mut word, mut taken) = (free[place], 0);
        while word != 0 {
            let (bit, row) =
                (word & word.wrapping_neg(), rows.row(64 * place + word.trailing_zeros() as usize));
            (word, taken) = (word & !(bit | row[place]), taken | bit);
            for later in place + 1..words {
                free[later] &= !row[later];
            }
        }
        free[place] = taken;
    }
    class[..W].copy_from_slice(&own);
}

#[inline(always)]
fn take_away(set: &mut [u64], part: &[u64]) {
    for (word, part) in set.iter_mut().zip(part) {
        *word &= !part;
    }
}

impl Colouring {
    pub fn prepare(&mut self, graph: &Dense) {
        self.uniform = graph.uniform();
        self.uncovered.resize(graph.matrix.words, 0);
        self.class.resize(graph.matrix.words, 0);
        self.amounts.resize(graph.vertices(), 0.0);
    }

    pub fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.conflicts.work) + std::mem::take(&mut self.shares.work)
    }

    /// Colours the candidates for a clique that weighs `base` so far. Those whose ceiling exceeds
    /// `limit` go to `branches`, in increasing order. Returns the ceiling of the others.
    #[inline(always)]
    pub fn rank(
        &mut self,
        graph: &Dense,
        candidates: &[u64],
        [base, limit]: [f64; 2],
        branches: &mut Vec<Ranked>,
    ) -> f64 {
        branches.clear();
        match (self.uniform, graph.matrix.words) {
            (Some(weight), 1) => {
                self.rank_alike(graph.rows::<1>(), candidates, [base, limit, weight], branches)
            }
            (Some(weight), 2) => {
                self.rank_alike(graph.rows::<2>(), candidates, [base, limit, weight], branches)
            }
            (Some(weight), 4) => {
                self.rank_alike(graph.rows::<4>(), candidates, [base, limit, weight], branches)
            }
            (Some(weight), 8) => {
                self.rank_alike(graph.rows::<8>(), candidates, [base, limit, weight], branches)
            }
            (Some(weight), _) => {
                self.rank_alike(graph.rows::<0>(), candidates, [base, limit, weight], branches)
            }
            (None, 4) => self.rank_weighted(
                graph.rows::<4>(),
                &graph.weights,
                candidates,
                [base, limit],
                branches,
            ),
            (None, _) => self.rank_weighted(
                graph.rows::<0>(),
                &graph.weights,
                candidates,
                [base, limit],
                branches,
            ),
        }
    }

    #[inline(always)]
    fn rank_alike<const W: usize>(
        &mut self,
        rows: Rows<'_, W>,
        candidates: &[u64],
        [base, limit, weight]: [f64; 3],
        branches: &mut Vec<Ranked>,
    ) -> f64 {
        let Self { uncovered, class, left, amounts, conflicts, .. } = self;
        let (words, mut covered, mut classes) = (rows.words(), base, 0);
        let (uncovered, class) = (&mut uncovered[..words], &mut class[..words]);
        uncovered.copy_from_slice(&candidates[..words]);
        conflicts.classes.clear();
        while !is_empty(uncovered) && covered + weight <= limit {
            grow(rows, uncovered, class);
            take_away(uncovered, class);
            (covered, classes) = (covered + weight, classes + 1);
            if classes * words <= MOST_WORDS {
                conflicts.classes.extend_from_slice(class);
            }
        }
        if is_empty(uncovered) {
            return covered;
        }
        if classes >= 2 && classes * words <= MOST_WORDS && !self.is_plain {
            if classes <= MOST_RECOLOURED && count(uncovered) <= 4 * classes && is_on("recolouring")
            {
                class.copy_from_slice(uncovered);
                conflicts.work += (count(uncovered) * classes * (2 + words)) as u64;
                for (place, mut word) in class.iter().copied().enumerate() {
                    while word != 0 {
                        let is_placed = recolour(
                            rows,
                            &mut conflicts.classes,
                            64 * place + word.trailing_zeros() as usize,
                        );
                        uncovered[place] ^= if is_placed { word & word.wrapping_neg() } else { 0 };
                        word &= word - 1;
                    }
                }
            }
            if !is_empty(uncovered)
                && CLASSES_SQUARED * count(uncovered) <= classes * classes
                && is_on("conflicts")
            {
                left.clear();
                members(uncovered, |vertex| left.push(vertex));
                conflicts.begin(rows);
                let mut failures = 0;
                for &vertex in left.iter() {
                    match conflicts.absorb(rows, vertex, TRIALS) {
                        true => bitset::remove(uncovered, vertex),
                        false if failures + 1 == FAILURES && base > 0.0 => break,
                        false => failures += 1,
                    }
                }
            }
        }
        // Branches keep the graph's order, which gives smaller children than the order of their colours.
        members(uncovered, |vertex| branches.push(Ranked { vertex: vertex as u32, ceiling: 0.0 }));
        let mut ceiling = covered;
        while !is_empty(uncovered) {
            grow(rows, uncovered, class);
            take_away(uncovered, class);
            ceiling += weight;
            members(class, |vertex| amounts[vertex] = ceiling);
        }
        ceiling = covered;
        for branch in branches {
            ceiling = ceiling.max(amounts[branch.vertex as usize]);
            branch.ceiling = ceiling;
        }
        covered
    }

    /// Each class gets the weight of its lightest member. The heavier ones stay uncovered, with the rest of theirs.
    #[inline(always)]
    fn rank_weighted<const W: usize>(
        &mut self,
        rows: Rows<'_, W>,
        weights: &[f64],
        candidates: &[u64],
        [base, limit]: [f64; 2],
        branches: &mut Vec<Ranked>,
    ) -> f64 {
        let Self { uncovered, class, amounts, shares, .. } = self;
        let (words, mut ceiling, mut covered) = (rows.words(), base, base);
        let (uncovered, class) = (&mut uncovered[..words], &mut class[..words]);
        uncovered.copy_from_slice(&candidates[..words]);
        members(uncovered, |vertex| amounts[vertex] = weights[vertex]);
        shares.clear();
        let mut may_propagate = base <= limit && !self.is_plain && is_on("conflicts");
        while !is_empty(uncovered) {
            grow(rows, uncovered, class);
            let mut lightest = f64::INFINITY;
            members(class, |vertex| lightest = lightest.min(amounts[vertex]));
            if ceiling + lightest > limit && std::mem::take(&mut may_propagate) {
                shares.absorb(rows, uncovered, amounts);
                continue;
            }
            may_propagate &= shares.add(class, lightest) <= MOST_WORDS;
            ceiling += lightest;
            covered = if ceiling > limit { covered } else { ceiling };
            members(class, |vertex| {
                amounts[vertex] -= lightest;
                if amounts[vertex] <= 0.0 {
                    bitset::remove(uncovered, vertex);
                    branches.extend(
                        (ceiling > limit).then_some(Ranked { vertex: vertex as u32, ceiling }),
                    );
                }
            });
        }
        covered
    }
}

/// Puts a vertex in a class where it has one neighbour, if that can move to a later class.
#[inline(always)]
fn recolour<const W: usize>(rows: Rows<'_, W>, classes: &mut [u64], vertex: usize) -> bool {
    let (words, row) = (rows.words(), rows.row(vertex));
    let total = classes.len() / words;
    for first in 0..total {
        let class = &classes[first * words..][..words];
        if count_both(class, row) > 1 {
            continue;
        }
        if let Some(other) = first_of_both(class, row) {
            let mut later = first + 1;
            while later < total && meet(&classes[later * words..][..words], rows.row(other)) {
                later += 1;
            }
            if later == total {
                continue;
            }
            bitset::insert(&mut classes[later * words..], other);
            bitset::remove(&mut classes[first * words..], other);
        }
        bitset::insert(&mut classes[first * words..], vertex);
        return true;
    }
    false
}
