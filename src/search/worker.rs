//! One thread's account of the nodes that it processes.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::pace::stratum;
use super::run::lock;
use super::{Decision, Fate, Region, Run, Visit, events};
use crate::proof::Proof;

/// Node numbers are reserved in blocks, so that threads seldom touch a shared counter.
const BLOCK: u64 = 256;

pub(crate) struct Worker<'a> {
    pub run: &'a Run,
    /// Estimated effort since the engine last collected it, in units of about a nanosecond.
    /// Schedules count this and not time, so that one thread always does the same.
    pub work: u64,
    /// The least bound of the nodes that it has closed.
    pub(super) settled: f64,
    /// Whether its nodes are part of the search tree, or only of a side computation.
    counted: bool,
    has_ticket: bool,
    nodes: u64,
    ids: Range<u64>,
    region: Option<Region>,
    /// The number of the pool's node that its dive began from, and the certificate's nodes since.
    pub(super) stretch: u64,
    pub(super) proof: Proof,
    /// The type of its nodes, which tells their slots from those of other trees.
    kind: &'static str,
    /// When it began, until its first node has told the log.
    since: Option<f64>,
    /// Since the engine last collected them: each node's strata and children.
    pub(super) gaps: Vec<[usize; 3]>,
}

impl<'a> Worker<'a> {
    pub(super) fn new<N>(run: &'a Run, counted: bool) -> Self {
        Self {
            run,
            work: 0,
            settled: f64::INFINITY,
            counted,
            has_ticket: false,
            nodes: 0,
            ids: 0..0,
            region: None,
            stretch: 0,
            proof: Proof::default(),
            kind: std::any::type_name::<N>(),
            since: run.is_logged().then(|| events::seconds(run)),
            gaps: Vec::new(),
        }
    }

    /// Reserves the right to process one node; false at the node limit.
    #[inline]
    pub(super) fn claim(&mut self) -> bool {
        if !self.counted || self.has_ticket || self.run.settings.node_limit.is_none() {
            return true;
        }
        self.has_ticket =
            self.run.tickets.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok();
        if !self.has_ticket {
            self.run.run_out_of_nodes();
        }
        self.has_ticket
    }

    /// Notes that a region with this bound leaves the search.
    #[inline]
    pub fn settle(&mut self, bound: f64) {
        if bound < self.settled {
            self.settled = bound;
        }
    }

    /// Gives the region of the next node, if the log wants it.
    #[inline]
    pub fn describe(&mut self, region: impl FnOnce() -> Region) {
        if self.run.logs_regions.load(Relaxed) {
            self.region = Some(region());
        }
    }

    /// Notes a node's inherited bound and its own, for the estimate of what is left.
    pub(super) fn note_gaps(&mut self, bounds: [f64; 2], children: usize) {
        let (cutoff, incumbent) = (self.run.cutoff(), self.run.incumbent());
        if cutoff.is_finite() {
            let [inherited, own] = bounds.map(|bound| stratum(cutoff - bound, incumbent - cutoff));
            self.gaps.push([inherited, own, children]);
        }
    }

    /// Notes the name of what was cut to give a child, if there is a log.
    pub(super) fn note_name(
        &mut self,
        decision: Decision,
        name: impl FnOnce(usize) -> Option<String>,
    ) {
        if let Some(slot) = decision.slot().filter(|_| self.run.is_logged()) {
            let quoted = || name(slot as usize).map(|name| events::json(&name));
            lock(&self.run.notes.terms).entry((self.kind, slot)).or_insert_with(quoted);
        }
    }

    /// Adds a node to the certificate, if one is wanted.
    #[inline]
    pub fn transcribe(&mut self, write: impl FnOnce(&mut Proof)) {
        if let Some(spool) = self.run.spool() {
            write(&mut self.proof);
            self.proof.spill(spool);
        }
    }

    /// Counts and logs a node, and returns its number.
    #[inline]
    pub fn record(&mut self, visit: Visit) -> u64 {
        if matches!(visit.fate, Fate::Pruned(_) | Fate::Solved(_)) {
            self.settle(visit.bound);
        }
        if !self.counted {
            return 0;
        }
        if visit.fate != Fate::Open {
            self.has_ticket = false;
            self.nodes += 1;
        }
        if self.ids.is_empty() {
            let first = self.run.next_id.fetch_add(BLOCK, Relaxed);
            self.ids = first..first + BLOCK;
        }
        let id = self.ids.start;
        self.ids.start += 1;
        if self.run.is_logged() {
            events::node(self.run, id, &visit, self.kind, self.region.take(), self.since.take());
        }
        id
    }

    pub(super) fn publish_count(&mut self) {
        self.run.nodes.fetch_add(std::mem::take(&mut self.nodes), Relaxed);
    }
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.publish_count();
        self.run.tickets.fetch_add(u64::from(self.has_ticket), Relaxed);
        // Unused numbers go back if no other thread has reserved any since.
        let _ = self.run.next_id.compare_exchange(self.ids.end, self.ids.start, Relaxed, Relaxed);
    }
}
