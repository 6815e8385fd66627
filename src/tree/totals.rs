//! Sums over all the nodes of a log, in memory that does not grow with their number.

use std::collections::HashMap;

use super::read::{Node, Target};
use super::record::Fate;

const BINS: usize = 1024;
const MOST_POINTS: usize = 4096;
const MOST_TARGETS: usize = 200_000;

/// Counts along an axis, in bins that double in width when they do not reach far enough.
#[derive(Clone)]
pub(super) struct Histogram<const KINDS: usize> {
    width: f64,
    pub bins: Vec<[u64; KINDS]>,
}

impl<const KINDS: usize> Histogram<KINDS> {
    fn new(width: f64) -> Self {
        Self { width, bins: Vec::new() }
    }

    fn add(&mut self, at: f64, kind: usize) {
        while at / self.width >= BINS as f64 {
            *self = self.merged(2);
        }
        let place = (at / self.width) as usize;
        if place >= self.bins.len() {
            self.bins.resize(place + 1, [0; KINDS]);
        }
        self.bins[place][kind] += 1;
    }

    fn merged(&self, count: usize) -> Self {
        let sum = |bins: &[[u64; KINDS]]| {
            std::array::from_fn(|kind| bins.iter().map(|bin| bin[kind]).sum())
        };
        Self { width: self.width * count as f64, bins: self.bins.chunks(count).map(sum).collect() }
    }

    /// The width and the counts of bins that are at least this wide.
    pub fn widened(&self, width: f64) -> (f64, Vec<[u64; KINDS]>) {
        let Self { width, bins } = self.merged((width / self.width).ceil().max(1.0) as usize);
        (width, bins)
    }

    /// The same for at most this many bins.
    pub fn coarse(&self, most: usize) -> (f64, Vec<[u64; KINDS]>) {
        self.widened(self.width * self.bins.len().div_ceil(most) as f64)
    }
}

/// Times and values. A long series keeps its last point and an even sample of the others.
#[derive(Default)]
pub(super) struct Series {
    pub points: Vec<(f64, f64)>,
    pub keeps_all: bool,
    seen: u64,
    thinning: u32,
}

impl Series {
    pub fn push(&mut self, time: f64, value: f64) {
        if self.points.last().is_some_and(|last| last.1 == value) {
            return;
        }
        if self.points.len() >= MOST_POINTS && !self.keeps_all {
            (self.points, self.thinning) =
                (self.points.iter().copied().step_by(2).collect(), self.thinning + 1);
        } else if self.seen.trailing_zeros() < self.thinning {
            self.points.pop();
        }
        self.seen += 1;
        self.points.push((time, value));
    }

    pub fn last(&self) -> Option<(f64, f64)> {
        self.points.last().copied()
    }
}

#[derive(Clone)]
pub(super) struct Thread {
    pub nodes: u64,
    /// Its nodes over time.
    pub activity: Histogram<1>,
    /// When its last node ended.
    clock: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    pub nodes: u64,
    pub seconds: f64,
}

/// What came of branching on one thing.
#[derive(Clone, Copy, Default)]
pub(super) struct Yield {
    pub children: u64,
    pub closed: u64,
    /// The rise of the bound from parent to child, summed over the children where both are finite.
    pub gain: f64,
    pub compared: u64,
}

pub(super) struct Totals {
    pub fates: [u64; 5],
    pub depths: Histogram<5>,
    /// By the rule's place among the log's words, and the fate.
    pub rules: Vec<[Cost; 5]>,
    pub targets: HashMap<Target, Yield>,
    pub threads: Vec<Thread>,
    /// When the work on the first node began.
    pub first_node: Option<f64>,
}

impl Default for Totals {
    fn default() -> Self {
        Self {
            fates: [0; 5],
            depths: Histogram::new(1.0),
            rules: Vec::new(),
            targets: HashMap::new(),
            threads: Vec::new(),
            first_node: None,
        }
    }
}

impl Totals {
    pub fn all(&self) -> u64 {
        self.fates.iter().sum()
    }

    pub fn processed(&self) -> u64 {
        self.all() - self.fates[Fate::Open as usize]
    }

    pub fn have_threads(&mut self, count: usize) {
        if count > self.threads.len() {
            self.threads
                .resize(count, Thread { nodes: 0, activity: Histogram::new(1e-6), clock: 0.0 });
        }
    }

    /// `since` is when its thread came back to the tree, if it had been away.
    pub fn add(&mut self, node: &Node, since: Option<f64>, target: Option<Target>, gain: f64) {
        self.fates[node.fate as usize] += 1;
        self.depths.add(node.depth.into(), node.fate as usize);
        self.have_threads(usize::from(node.thread) + 1);
        if node.fate == Fate::Open {
            return;
        }
        let thread = &mut self.threads[usize::from(node.thread)];
        let began = since
            .unwrap_or(if thread.nodes == 0 { node.time } else { 0.0 })
            .max(thread.clock)
            .min(node.time);
        (thread.nodes, thread.clock) = (thread.nodes + 1, node.time);
        thread.activity.add(node.time, 0);
        self.first_node.get_or_insert(began);

        self.rules.resize(self.rules.len().max(usize::from(node.rule) + 1), Default::default());
        let cost = &mut self.rules[usize::from(node.rule)][node.fate as usize];
        (cost.nodes, cost.seconds) = (cost.nodes + 1, cost.seconds + node.time - began);

        if let Some(target) = target
            .filter(|target| self.targets.len() < MOST_TARGETS || self.targets.contains_key(target))
        {
            let own = self.targets.entry(target).or_default();
            own.children += 1;
            own.closed += u64::from(node.fate != Fate::Branched);
            if gain.is_finite() {
                (own.gain, own.compared) = (own.gain + gain.max(0.0), own.compared + 1);
            }
        }
    }
}
