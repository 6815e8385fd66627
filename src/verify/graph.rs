//! Upper bounds on the weight of a set in which no two vertices clash. Weights are whole numbers, so nothing is rounded.

use super::colouring;
use super::input::{Checked, Input, damaged, require};
use super::rounding::{Interval, down, up};

/// No step raises the total weight, so below this no sum overflows.
const MOST_WEIGHT: u64 = 1 << 62;

#[derive(Clone)]
pub(super) struct Graph {
    pub weights: Vec<u64>,
    /// Symmetric, without loops, and each in increasing order.
    pub lists: Vec<Vec<u32>>,
    /// Whether the lists hold the pairs that clash, or else those that do not.
    pub lists_clashes: bool,
}

pub(super) fn enclosed(weight: u64) -> Interval {
    Interval { low: down(weight as f64), high: up(weight as f64) }
}

/// Reads steps up to one that ends them. Each leaves a graph whose bound, with the step's gain, bounds the graph before.
pub(super) fn ceiling(mut graph: Graph, input: &mut Input) -> Checked<u64> {
    let (size, mut gained) = (graph.weights.len(), 0);
    input.within(graph.bytes(), |input| {
        loop {
            let step = input.whole()?;
            require(graph.lists_clashes || step <= 3, "a step needs the clashes listed")?;
            gained += match step {
                0 => return Ok(gained + graph.weights.iter().sum::<u64>()),
                1 => return Ok(gained + colouring::whole(&graph, input)?),
                2 => return Ok(gained + colouring::by_neighbourhoods(graph, input)?),
                3 => graph.list_clashes(input)?,
                4 => graph.take(input.index(size)?),
                5 => graph.cover(&input.indices(size)?)?,
                6 => graph.fold(input.index(size)?)?,
                7 => graph.drop_for(input.index(size)?, input.index(size)?)?,
                8 => {
                    let members = input.indices(size)?;
                    input.allow(members.iter().map(|&i| 32 + 8 * graph.lists[i].len()).sum())?;
                    ceiling(graph.cut_out(&members)?, input)?
                }
                // The set lacks the vertex, or holds it and none that it clashes with.
                9 => {
                    input.allow(graph.bytes())?;
                    let (vertex, mut without) = (input.index(size)?, graph.clone());
                    without.remove(vertex);
                    let (without, own) = (ceiling(without, input)?, graph.weights[vertex]);
                    graph.take(vertex);
                    return Ok(gained + without.max(own + ceiling(graph, input)?));
                }
                _ => return Err(damaged("a step is unknown")),
            };
        }
    })
}

impl Graph {
    pub fn new(weights: Vec<u64>, lists: Vec<Vec<u32>>, lists_clashes: bool) -> Checked<Self> {
        let total = weights.iter().fold(0, |sum: u64, &weight| sum.saturating_add(weight));
        require(total < MOST_WEIGHT, "the weights are too large for their unit")?;
        Ok(Self { weights, lists, lists_clashes })
    }

    pub fn bytes(&self) -> usize {
        self.lists.iter().map(|list| 32 + 4 * list.len()).sum()
    }

    fn lists(&self, a: usize, b: usize) -> bool {
        self.lists[a].binary_search(&(b as u32)).is_ok()
    }

    fn list_clashes(&mut self, input: &mut Input) -> Checked<u64> {
        let size = self.weights.len();
        let more = size.saturating_mul(4 * size).saturating_sub(2 * self.bytes());
        require(!self.lists_clashes, "the clashes are listed already")?;
        input.expect_more()?;
        input.take(more)?;
        for a in 0..size {
            let mut clashes = Vec::with_capacity(size - 1 - self.lists[a].len());
            clashes.extend((0..size).filter(|&b| a != b && !self.lists(a, b)).map(|b| b as u32));
            self.lists[a] = clashes;
        }
        self.lists_clashes = true;
        Ok(0)
    }

    /// Leaves the vertex without weight or clashes, and returns the weight that it had.
    fn remove(&mut self, vertex: usize) -> u64 {
        for other in std::mem::take(&mut self.lists[vertex]) {
            let list = &mut self.lists[other as usize];
            list.remove(list.partition_point(|&kept| (kept as usize) < vertex));
        }
        std::mem::take(&mut self.weights[vertex])
    }

    /// A set holds the vertex, or else at most all that it clashes with.
    fn take(&mut self, vertex: usize) -> u64 {
        let others = self.lists[vertex].clone();
        // Removing many one by one would shift each list again and again.
        if others.len() > 16 {
            let mut beside: Vec<u32> = others
                .iter()
                .flat_map(|&other| std::mem::take(&mut self.lists[other as usize]))
                .collect();
            beside.sort_unstable();
            beside.dedup();
            beside.iter().for_each(|&near| {
                self.lists[near as usize].retain(|kept| others.binary_search(kept).is_err())
            });
        }
        let around: u64 = others.into_iter().map(|other| self.remove(other as usize)).sum();
        around.max(self.remove(vertex))
    }

    /// A set holds at most one of vertices that all clash, so each gives up the lightest one's weight.
    fn cover(&mut self, members: &[usize]) -> Checked<u64> {
        let clashes = |k: usize| members[..k].iter().all(|&other| self.lists(members[k], other));
        require((0..members.len()).all(clashes), "a cover holds two vertices that do not clash")?;
        let share = members.iter().map(|&member| self.weights[member]).min().unwrap_or(0);
        for &member in members {
            self.weights[member] -= share;
            if self.weights[member] == 0 {
                self.remove(member);
            }
        }
        Ok(share)
    }

    /// If it clashes with just two and neither is heavier, some best set holds it or both. It then stands for both.
    fn fold(&mut self, vertex: usize) -> Checked<u64> {
        let (own, ends) = (self.weights[vertex], self.lists[vertex].clone());
        require(
            ends.len() == 2 && ends.iter().all(|&end| self.weights[end as usize] <= own),
            "a fold does not fit",
        )?;
        let mut merged: Vec<u32> =
            ends.iter().flat_map(|&end| &self.lists[end as usize]).copied().collect();
        merged.retain(|other| *other as usize != vertex && !ends.contains(other));
        merged.sort_unstable();
        merged.dedup();
        let both: u64 = ends.iter().map(|&end| self.remove(end as usize)).sum();
        for &other in &merged {
            let list = &mut self.lists[other as usize];
            list.insert(list.partition_point(|&kept| (kept as usize) < vertex), vertex as u32);
        }
        (self.lists[vertex], self.weights[vertex]) = (merged, both.saturating_sub(own));
        Ok(own)
    }

    /// A vertex can give way to a rival that is no lighter, and whose other clashes it has too.
    fn drop_for(&mut self, vertex: usize, rival: usize) -> Checked<u64> {
        let is_shared =
            |&other: &u32| other as usize == vertex || self.lists(vertex, other as usize);
        let fits = self.weights[vertex] <= self.weights[rival] && self.lists(vertex, rival);
        require(fits && self.lists[rival].iter().all(is_shared), "a vertex is not dominated")?;
        self.remove(vertex);
        Ok(0)
    }

    /// Moves these vertices to a graph of their own. Forgetting the clashes between the two only allows more sets.
    fn cut_out(&mut self, members: &[usize]) -> Checked<Self> {
        require(members.is_sorted_by(|a, b| a < b), "a part is out of order")?;
        let place = |&other: &u32| Some(members.binary_search(&(other as usize)).ok()? as u32);
        let lists = members
            .iter()
            .map(|&member| self.lists[member].iter().filter_map(place).collect())
            .collect();
        Self::new(members.iter().map(|&member| self.remove(member)).collect(), lists, true)
    }
}
