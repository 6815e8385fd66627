//! A run's side of checkpoints: taking one up, and saving new ones.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::checkpoint::{Basis, Entry, Frontier, Kind, Memos, WHOLE, damaged, encode};
use super::run::lock;
use super::{Branching, Checkpoint, Node, Open, Pace, Run, Tree, Units};
use crate::error::{Result, refuse};

/// The rules by their stored numbers.
const RULES: [Branching; 5] =
    [Branching::Auto, Branching::Face, Branching::Edge, Branching::LongestEdge, Branching::Omega];

#[derive(Default)]
pub(super) struct Saves {
    fingerprint: u128,
    /// The latest frontier that was at rest.
    frontier: Mutex<Option<Frontier>>,
    memos: Mutex<Memos>,
    last: Mutex<Duration>,
    is_due: AtomicBool,
    is_blank: AtomicBool,
}

impl Run {
    /// Prepares for the checkpoints that the settings ask for. The fingerprint identifies the problem.
    pub fn with_checkpoints(mut self, fingerprint: impl FnOnce() -> u128) -> Result<Self> {
        if self.settings.saver.is_some() || self.settings.resume.is_some() {
            self.saves.fingerprint = fingerprint();
        }
        let Some(from) = &mut self.settings.resume else { return Ok(self) };
        if from.fingerprint != self.saves.fingerprint {
            refuse!("the checkpoint is from another problem; resume with the same data and sense");
        }
        if self.settings.branching == Branching::Auto {
            self.settings.branching =
                *RULES.get(usize::from(from.branching)).ok_or_else(damaged)?;
        }
        let is_narrower = self.goal.relative < from.gaps.0
            || self.goal.absolute.is_some_and(|absolute| absolute < from.gaps.1);
        if is_narrower && !from.is_whole() {
            refuse!("a part of a search cannot be resumed with a smaller gap");
        }
        self.next_id = from.first_id.unwrap_or(0).into();
        self.saves.frontier = Mutex::new(from.frontier.take());
        // They too may hold nodes that were pruned at the wider gap.
        let memos = std::mem::take(&mut from.memos);
        self.saves.memos = Mutex::new(if is_narrower { Memos::new() } else { memos });
        Ok(self)
    }

    pub(super) fn take_up(&self) {
        if let Some(from) = &self.settings.resume {
            from.point.iter().for_each(|point| _ = self.offer(from.incumbent, || point.clone()));
            self.prove(from.bound);
            if let Some(level) = lock(&self.saves.frontier).as_ref().and_then(Frontier::conceded) {
                self.concede(level);
            }
            self.drop_coarse_tree();
        }
    }

    /// Nodes that were pruned at a wider gap have to be searched again.
    fn drop_coarse_tree(&self) {
        let Some(from) = self.settings.resume.as_ref().filter(|from| from.is_whole()) else {
            return;
        };
        let absolute = self.best().1.gaps.absolute;
        let stored = (from.gaps.0 * self.goal.magnitude(from.incumbent)).max(from.gaps.1);
        if from.incumbent.is_finite() && stored > self.goal.tolerance(from.incumbent, absolute) {
            *lock(&self.saves.frontier) = None;
        }
    }

    /// Whether other runs hold the rest of the tree, so that finishing it proves nothing.
    pub fn is_part(&self) -> bool {
        self.settings.resume.as_ref().is_some_and(|from| !from.is_whole())
    }

    /// The basis of the resumed tree, if there is one of this kind.
    pub fn resumed_basis(&self, kind: Kind) -> Option<Basis> {
        self.drop_coarse_tree();
        lock(&self.saves.frontier)
            .as_ref()
            .map(|frontier| frontier.basis.clone())
            .filter(|basis| basis.kind == kind)
    }

    /// Notes what a strategy has reached, for the checkpoints from here on.
    pub fn note<T: Serialize>(&self, name: &str, state: impl FnOnce() -> T) {
        if self.settings.saver.is_some() && !self.is_part() && !self.is_closed() {
            let bytes = encode(&state(), Vec::new());
            lock(&self.saves.memos).insert(name.into(), bytes.into());
        }
    }

    /// What was last noted under this name, in this run or in those before it.
    pub fn recall<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        postcard::from_bytes(lock(&self.saves.memos).get(name)?).ok()
    }

    /// Asks the search to pause for a checkpoint, if it is time.
    pub(super) fn schedule_save(&self) {
        if let Some(saver) = &self.settings.saver
            && let Ok(last) = self.saves.last.try_lock()
            && self.started.elapsed().saturating_sub(*last) >= saver.interval
        {
            self.saves.is_due.store(true, Relaxed);
        }
    }

    #[inline]
    pub fn is_save_due(&self) -> bool {
        self.saves.is_due.load(Relaxed)
    }

    /// From now on a checkpoint holds no tree, bound or point, as those belong to different searches and would not go together.
    pub fn save_only_a_new_start(&self) {
        self.saves.is_blank.store(true, Relaxed);
    }

    pub fn save(&self) {
        let Some(saver) = &self.settings.saver else { return };
        let mut last = lock(&self.saves.last);
        let is_blank = self.saves.is_blank.load(Relaxed);
        let (incumbent, best) =
            if is_blank { (f64::INFINITY, Default::default()) } else { self.best() };
        // Stored bounds are those of the nodes, so the margin goes into their units.
        let (units, margin) = (self.goal.units, self.goal.margin);
        (saver.receive)(Checkpoint {
            fingerprint: self.saves.fingerprint,
            units: Units { offset: units.offset - units.factor * margin, ..units },
            gaps: (self.goal.relative, self.goal.absolute.unwrap_or(best.gaps.absolute)),
            branching: RULES.iter().position(|&rule| rule == self.settings.branching).unwrap_or(0)
                as u8,
            incumbent,
            point: best.point,
            bound: if is_blank { f64::NEG_INFINITY } else { self.bound() + margin },
            tag: self.settings.resume.as_ref().map_or(WHOLE, |from| from.tag),
            frontier: lock(&self.saves.frontier).clone().filter(|_| !is_blank),
            first_id: None,
            nodes: self.all_nodes(),
            memos: lock(&self.saves.memos).clone(),
        });
        *last = self.started.elapsed();
        self.saves.is_due.store(false, Relaxed);
    }
}

impl<'a, N: Node> Tree<'a, N> {
    /// The resumed tree, with each node passed through `adapt`. Its nodes are roots in a new log.
    pub fn resumed(run: &'a Run, adapt: impl Fn(&mut N)) -> Result<Self> {
        Self::restored(run, lock(&run.saves.frontier).as_ref().ok_or_else(damaged)?, true, adapt)
    }

    /// As `Tree::aside`, from what `frontier` gave.
    pub fn resumed_aside(run: &'a Run, frontier: &Frontier) -> Result<Self> {
        Self::restored(run, frontier, false, |_| ())
    }

    fn restored(
        run: &'a Run,
        frontier: &Frontier,
        counted: bool,
        adapt: impl Fn(&mut N),
    ) -> Result<Self> {
        let mut tree = Self::empty(run, counted);
        tree.settled = frontier.settled;
        let is_same_log = run.settings.resume.as_ref().is_some_and(|from| from.first_id.is_some());
        for Entry { depth, bound, siblings, node, parent, share } in &frontier.entries {
            let mut node: N = postcard::from_bytes(node)
                .ok()
                .filter(|node: &N| siblings.end <= node.count())
                .ok_or_else(damaged)?;
            node.keep(siblings.clone());
            adapt(&mut node);
            tree.push(Open {
                parent: parent.filter(|_| is_same_log),
                depth: *depth,
                bound: *bound,
                share: share.after(siblings.start),
                node,
            });
        }
        match (frontier.tally, &mut tree.forecast) {
            (Some(tally), Some(forecast)) => {
                forecast.go_on_from(tally.span);
                (tree.visits, tree.is_appraised) = (tally.nodes, true);
            }
            // Strata can be learnt again, but shares cannot.
            _ => tree.forecast = tree.forecast.take().filter(|_| N::PACE == Pace::Gaps),
        }
        tree.foretell(&[], 0.0);
        Ok(tree)
    }

    /// Called between rounds. Saves a checkpoint if one is due, and says whether the search goes on.
    /// If it does not, the tree is kept for the last checkpoint.
    pub fn pause(&self, basis: impl FnOnce() -> Basis) -> bool {
        if !self.goes_on() || self.run.is_save_due() {
            self.keep(basis);
        }
        self.pause_without_keeping()
    }

    fn goes_on(&self) -> bool {
        !(self.is_finished() || self.run.is_over() || self.run.is_out_of_nodes())
    }

    /// As `pause`, for a tree that checkpoints do not hold.
    pub fn pause_without_keeping(&self) -> bool {
        let (run, goes_on) = (self.run, self.goes_on());
        if goes_on && run.is_save_due() {
            run.save();
        }
        goes_on
    }

    /// Keeps the tree, as it is now, for the next checkpoint.
    pub fn keep(&self, basis: impl FnOnce() -> Basis) {
        if self.run.settings.saver.is_some() && !self.is_late {
            *lock(&self.run.saves.frontier) = Some(self.frontier(basis()));
        }
    }

    pub fn frontier(&self, basis: Basis) -> Frontier {
        let size = self.appraiser();
        let entry = |open: &Open<N>| Entry {
            share: size.as_ref().map_or(open.share, |size| open.share.spread(size(open.bound), 1)),
            depth: open.depth,
            bound: open.bound,
            siblings: 0..open.node.count(),
            node: encode(&open.node, Vec::new()),
            parent: open.parent,
        };
        Frontier {
            basis,
            tally: self.tally(),
            settled: self.settled.min(self.run.conceded()),
            entries: self.open().map(entry).collect(),
        }
    }
}
