//! The frontier of a search tree, best bound first.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;

use priority_queue::PriorityQueue;

use super::pace::{STRATA, Strata, Tally, stratum};
use super::{Decision, Fate, Forecast, Node, Open, Pace, Region, Rule, Run, Visit, Worker};
use crate::ablation::is_on;
use crate::proof::{Proof, Transcript};

/// About what one stretch of a transcript takes in memory.
const STRETCH_BYTES: usize = 250;

/// A bound has stalled if it has not closed this share of its gap since the tree was so many times smaller.
const LEAST_RISE: f64 = 0.01;
const STALLED_GROWTH: u64 = 16;

/// The lowest bound goes first, and among equals the newest node.
struct Priority {
    bound: f64,
    serial: u64,
}

impl Ord for Priority {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.serial.cmp(&other.serial))
    }
}

impl PartialOrd for Priority {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Priority {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Priority {}

/// The least bound of a tree's open nodes, if it has any, and that of its closed ones.
#[derive(Clone, Copy)]
pub(crate) struct Standing {
    pub open: Option<f64>,
    pub settled: f64,
}

impl Standing {
    pub fn bound(self) -> f64 {
        self.open.map_or(self.settled, |open| open.min(self.settled))
    }
}

/// A search tree between two rounds of exploration: its open nodes, and what the closed ones proved.
pub(crate) struct Tree<'a, N: Node> {
    pub(super) run: &'a Run,
    pub(super) counted: bool,
    /// Whether it was planted after a stop. The stop may have cut short what would have led to the resumed tree, such
    /// as finding the graph in a matrix, so a checkpoint never gives up that tree for this one.
    pub(super) is_late: bool,
    /// The least bound of the closed nodes.
    pub(super) settled: f64,
    queue: PriorityQueue<u64, Priority>,
    nodes: HashMap<u64, Open<N>>,
    /// The user's numbers for the nodes' indices, where they differ.
    pub names: Vec<u32>,
    serial: u64,
    bytes: usize,
    transcript: Transcript,
    /// `None` if its end would not end the run, or its shares are not known.
    pub(super) forecast: Option<Forecast<'a>>,
    /// The nodes that it has had, and what those in the pool are worth.
    pub(super) visits: u64,
    worth: f64,
    strata: Option<Box<Strata>>,
    /// With `Pace::Gaps`: whether the nodes' worth is that of an earlier run's strata.
    pub(super) is_appraised: bool,
    /// Its nodes when its bound last rose, and that bound.
    rise: (u64, f64),
}

impl<'a, N: Node> Tree<'a, N> {
    pub fn new(run: &'a Run, root: Open<N>) -> Self {
        Self::planted(run, root, true)
    }

    /// A tree that only serves to compute a bound. Its nodes are neither counted nor logged.
    pub fn aside(run: &'a Run, root: Open<N>) -> Self {
        Self::planted(run, root, false)
    }

    /// For a tree aside whose end ends the run.
    pub fn with_forecast(mut self) -> Self {
        self.forecast = Some(Forecast::new(self.run));
        self
    }

    fn planted(run: &'a Run, root: Open<N>, counted: bool) -> Self {
        let mut tree = Self::empty(run, counted);
        tree.is_late = run.is_stopped();
        tree.push_after(root, None);
        tree
    }

    pub(super) fn empty(run: &'a Run, counted: bool) -> Self {
        let (queue, nodes, names) = (PriorityQueue::new(), HashMap::new(), Vec::new());
        Self {
            run,
            counted,
            is_late: false,
            settled: f64::INFINITY,
            queue,
            nodes,
            names,
            serial: 0,
            bytes: 0,
            transcript: Transcript::default(),
            forecast: (counted && N::PACE != Pace::Unknown && is_on("estimate"))
                .then(|| Forecast::new(run)),
            visits: 0,
            worth: 0.0,
            strata: None,
            is_appraised: false,
            rise: (0, f64::NEG_INFINITY),
        }
    }

    pub fn is_finished(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn standing(&self) -> Standing {
        Standing { open: self.queue.peek().map(|(_, best)| best.bound), settled: self.settled }
    }

    /// Proves the least bound of any node: open, closed, or in a dive that began from `diving`.
    pub fn prove(&self, diving: f64) {
        if !self.run.is_part() {
            self.run.prove(self.standing().bound().min(diving));
        }
    }

    pub(super) fn open(&self) -> impl Iterator<Item = &Open<N>> {
        self.queue.iter().map(|(serial, _)| &self.nodes[serial])
    }

    pub(super) fn len(&self) -> usize {
        self.queue.len()
    }

    pub fn push(&mut self, open: Open<N>) {
        self.account(&open, 1);
        self.serial += 1;
        self.queue.push(self.serial, Priority { bound: open.bound, serial: self.serial });
        self.nodes.insert(self.serial, open);
    }

    /// As `push`, for a node that the dive of this stretch gives up.
    pub(super) fn push_after(&mut self, open: Open<N>, stretch: Option<u64>) {
        self.push(open);
        if self.run.is_certified() {
            self.transcript.begin(self.serial, stretch);
            let now = self.bytes + STRETCH_BYTES;
            self.run.account(&mut self.bytes, now);
        }
    }

    /// The best node, and its number.
    pub(super) fn pop(&mut self) -> Option<(u64, Open<N>)> {
        let serial = self.queue.pop()?.0;
        let open = self.nodes.remove(&serial)?;
        self.account(&open, -1);
        Some((serial, open))
    }

    /// Takes over the certificate's nodes from a dive that has ended.
    pub(super) fn transcribe(&mut self, worker: &mut Worker<'_>) {
        if let Some(spool) = self.run.spool() {
            worker.proof.store(spool);
            self.transcript.extend(worker.stretch, &std::mem::take(&mut worker.proof));
        }
    }

    /// Takes over what a dive has noted about its nodes.
    pub(super) fn learn(&mut self, worker: &mut Worker<'_>) {
        for [inherited, own, children] in worker.gaps.drain(..) {
            self.strata.get_or_insert_default().note(inherited, own, children);
        }
    }

    /// The nodes that a subtree with this bound is expected to take, once the strata can tell.
    pub(super) fn appraiser(&self) -> Option<impl Fn(f64) -> f64 + use<N>> {
        let (mut sizes, cutoff, incumbent) =
            (self.strata.as_ref()?.sizes()?, self.run.cutoff(), self.run.incumbent());
        sizes[STRATA - 1] = f64::INFINITY;
        Some(move |bound: f64| sizes[stratum(cutoff - bound, incumbent - cutoff)])
    }

    pub(super) fn tally(&self) -> Option<Tally> {
        let (is_by_gaps, span) = (N::PACE == Pace::Gaps, self.forecast.as_ref()?.span());
        // The strata cannot tell how long a plateau is.
        let is_moving = self.visits <= STALLED_GROWTH * self.rise.0.max(STALLED_GROWTH);
        let is_known =
            !is_by_gaps || (is_moving && (self.is_appraised || self.appraiser().is_some()));
        is_known.then_some(Tally { is_by_gaps, nodes: self.visits, span })
    }

    /// Tells the run how far it is, where dives from these bounds hold nodes that are worth so much.
    pub(super) fn foretell(&mut self, dives: &[f64], diving: f64) {
        let least = dives.iter().copied().fold(self.standing().bound(), f64::min);
        if least - self.rise.1 > LEAST_RISE * (self.run.cutoff() - least) {
            self.rise = (self.visits, least);
        }
        let worth = match self.appraiser() {
            Some(size) => self
                .queue
                .iter()
                .map(|(_, own)| &own.bound)
                .chain(dives)
                .map(|&bound| size(bound))
                .sum(),
            None => self.worth + diving,
        };
        let (open, is_stuck) =
            (self.len() + dives.len(), N::PACE == Pace::Gaps && self.settled < self.run.cutoff());
        // A tree that has given up a region, or has ended and left the run going, says nothing of the run's end.
        let done = self
            .tally()
            .filter(|_| open > 0 && !is_stuck)
            .and_then(|tally| tally.done(open, worth));
        self.forecast.iter_mut().for_each(|forecast| forecast.set(done));
    }

    /// The beginning of a proof, followed by the nodes that have been processed.
    pub fn proof(&self, mut beginning: Proof) -> Proof {
        self.transcript.add_to(&mut beginning);
        beginning
    }

    fn account(&mut self, open: &Open<N>, sign: isize) {
        // Tables are between half and wholly full, and hold two copies while they grow.
        let bytes = open.node.bytes() + 3 * (size_of::<Open<N>>() + 64);
        let now = self.bytes.wrapping_add_signed(sign * bytes as isize);
        self.run.account(&mut self.bytes, now);
        self.worth += sign as f64 * open.weight();
        if self.counted {
            self.run.open.fetch_add((sign as i64 * open.node.count() as i64) as u64, Relaxed);
        }
    }

    /// Drops a tree whose work a new one will redo.
    pub fn supersede(mut self) {
        let done = self.tally().and_then(|tally| tally.done(self.len(), self.worth));
        self.clear(Some(Rule::Superseded));
        // If the run ends before the new tree can tell, that is taken to be as large as this one.
        self.forecast
            .iter_mut()
            .for_each(|forecast| forecast.set(done.map(|done| done / (1.0 + done))));
    }

    /// Empties the pool. The nodes are logged as pruned by the rule, or as open.
    fn clear(&mut self, rule: Option<Rule>) {
        let mut worker = Worker::new::<N>(self.run, self.counted);
        let mut nodes: Vec<_> = self.nodes.drain().collect();
        nodes.sort_unstable_by_key(|(serial, _)| *serial);
        self.queue.clear();
        for (_, open) in &nodes {
            self.account(open, -1);
            for sibling in 0..open.node.count() {
                let fate = rule.filter(|_| worker.claim()).map_or(Fate::Open, Fate::Pruned);
                let name = |index: u32| self.names.get(index as usize).copied().unwrap_or(index);
                let decision = match open.node.decision(sibling) {
                    Decision::Fix(index) => Decision::Fix(name(index)),
                    other => other,
                };
                worker.describe(|| match open.node.region(sibling) {
                    Region::Face(indices) => Region::Face(indices.into_iter().map(name).collect()),
                    other => other,
                });
                worker.record(Visit {
                    bound: open.bound.max(self.run.bound()),
                    ..open.visit(decision, fate)
                });
            }
        }
        // Freeing millions of nodes would delay the result.
        if nodes.len() > 50_000 {
            let _ = std::thread::Builder::new().spawn(move || drop(nodes));
        }
    }
}

impl<N: Node> Drop for Tree<'_, N> {
    fn drop(&mut self) {
        self.clear(self.run.is_closed().then_some(Rule::Global));
        self.run.account(&mut self.bytes, 0);
    }
}
