//! How much of a whole run is done. Several trees and bounds may race, and the first to finish ends it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::Run;
use super::atomic::AtomicFloat;
use super::run::lock;

/// No running search is said to be further than this.
const MOST: f64 = 0.999;
/// A tree with less than this share of the search's nodes, and less than that done, has only just started again.
const YOUNG: (f64, f64) = (0.25, 1e-6);

/// The run's nodes, work and time when a racer began, and the nodes of its span in earlier runs.
#[derive(Clone, Copy)]
struct Start {
    nodes: u64,
    work: u64,
    time: Duration,
    earlier: u64,
}

#[derive(Clone, Copy)]
struct Entry {
    key: u64,
    start: Start,
    /// The share of its own way that it has come.
    done: f64,
}

pub(super) struct Forecasts {
    entries: Mutex<Vec<Entry>>,
    keys: AtomicU64,
    /// That of all racers.
    pub work: AtomicU64,
    /// The estimate, from when it changes until the log has taken it. Otherwise NaN.
    pub news: AtomicFloat,
}

impl Default for Forecasts {
    fn default() -> Self {
        Self {
            entries: Mutex::default(),
            keys: AtomicU64::new(0),
            work: AtomicU64::new(0),
            news: AtomicFloat::new(f64::NAN),
        }
    }
}

/// The share of a search that is done after `nodes`, if what is this far has been under way for the last `span` of them.
pub(super) fn overall(nodes: u64, span: u64, done: f64) -> Option<f64> {
    let (nodes, span) = (nodes.max(1) as f64, span.max(1) as f64);
    (span >= YOUNG.0 * nodes || done >= YOUNG.1)
        .then(|| (nodes / (nodes + span * (1.0 - done) / done)).min(MOST))
}

/// One racer's voice. It falls silent when it is dropped, unless the run has stopped.
pub(crate) struct Forecast<'a> {
    run: &'a Run,
    key: Option<u64>,
    start: Start,
}

impl Start {
    /// The nodes of the whole search since. In a race, one with few and dear nodes gets as many as its work would usually bring.
    fn span(self, run: &Run, racers: usize) -> u64 {
        let (nodes, work) = (run.nodes.load(Relaxed), run.forecasts.work.load(Relaxed));
        let by_work = nodes as f64 * work.saturating_sub(self.work) as f64 / work.max(1) as f64;
        let least = if racers > 1 { by_work as u64 } else { 0 };
        self.earlier.saturating_add(nodes.saturating_sub(self.nodes).max(least))
    }
}

impl<'a> Forecast<'a> {
    pub fn new(run: &'a Run) -> Self {
        let (nodes, work) = (run.nodes.load(Relaxed), run.forecasts.work.load(Relaxed));
        Self {
            run,
            key: None,
            start: Start { nodes, work, time: run.started.elapsed(), earlier: 0 },
        }
    }

    /// For one that was under way for so many nodes of earlier runs.
    pub(super) fn go_on_from(&mut self, span: u64) {
        self.start.earlier = span;
    }

    pub(super) fn span(&self) -> u64 {
        self.start.span(self.run, lock(&self.run.forecasts.entries).len())
    }

    /// Notes work that was done outside any tree.
    pub fn spend(&self, work: u64) {
        self.run.forecasts.work.fetch_add(work, Relaxed);
    }

    /// Says what share of its own way it has come, or that it cannot tell.
    pub fn set(&mut self, done: Option<f64>) {
        let (run, forecasts) = (self.run, &self.run.forecasts);
        if run.is_part() || (done.is_none() && self.key.is_none()) {
            return;
        }
        let key = *self.key.get_or_insert_with(|| forecasts.keys.fetch_add(1, Relaxed));
        let mut entries = lock(&forecasts.entries);
        entries.retain(|entry| entry.key != key);
        entries.extend(done.map(|done| Entry { key, start: self.start, done }));
        drop(entries);
        if run.is_logged() {
            forecasts.news.set(run.outlook().map_or(f64::NAN, |(done, _)| done));
        }
    }
}

impl Drop for Forecast<'_> {
    fn drop(&mut self) {
        if !(self.run.is_stopped() || self.run.is_out_of_nodes()) {
            self.set(None);
        }
    }
}

impl Run {
    /// With those of the runs that it goes on from.
    pub(super) fn all_nodes(&self) -> u64 {
        self.nodes
            .load(Relaxed)
            .saturating_add(self.settings.resume.as_ref().map_or(0, |from| from.nodes))
    }

    /// The share that is done, and the time that is left.
    pub(super) fn outlook(&self) -> Option<(f64, Option<Duration>)> {
        if self.is_closed() {
            return Some((MOST, Some(Duration::ZERO)));
        }
        let entries = lock(&self.forecasts.entries);
        let appraise = |&entry: &Entry| {
            let span = entry.start.span(self, entries.len());
            Some((overall(self.all_nodes(), span, entry.done)?, span, entry))
        };
        let (whole, span, Entry { start, done, .. }) =
            entries.iter().filter_map(appraise).max_by(|a, b| a.0.total_cmp(&b.0))?;
        // The time since it began in this run has brought only a part of its span.
        let seconds = self.started.elapsed().saturating_sub(start.time).as_secs_f64();
        let left = seconds * (1.0 - done) / done * span as f64 / (span - start.earlier) as f64;
        Some((whole, Duration::try_from_secs_f64(left).ok()))
    }
}
