//! How much of a whole run is done. Several trees and bounds may race, and the first to finish ends it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::Run;
use super::atomic::AtomicFloat;
use super::run::lock;

/// No running search is said to be further than this.
const MOST: f64 = 0.999;

#[derive(Clone, Copy)]
struct Entry {
    key: u64,
    /// The nodes that the search will have in all, if this one ends it, and how many a second brings.
    total: f64,
    rate: f64,
}

pub(super) struct Forecasts {
    entries: Mutex<Vec<Entry>>,
    keys: AtomicU64,
    /// The estimate, from when it changes until the log has taken it. Otherwise NaN.
    pub news: AtomicFloat,
}

impl Default for Forecasts {
    fn default() -> Self {
        Self {
            entries: Mutex::default(),
            keys: AtomicU64::new(0),
            news: AtomicFloat::new(f64::NAN),
        }
    }
}

/// The share of a search that is done after `nodes`, if what is this far has been under way for the last `span` of them.
pub(super) fn overall(nodes: u64, span: u64, done: f64) -> f64 {
    let (nodes, span) = (nodes.max(1) as f64, span.max(1) as f64);
    (nodes / (nodes + span * (1.0 - done) / done)).min(MOST)
}

/// One racer's voice. It falls silent when it is dropped, unless the run has stopped.
pub(crate) struct Forecast<'a> {
    run: &'a Run,
    key: Option<u64>,
    /// The run's nodes and time when it began, and its span in earlier runs.
    began: (u64, Duration),
    pub(super) earlier: u64,
}

impl<'a> Forecast<'a> {
    pub fn new(run: &'a Run) -> Self {
        Self { run, key: None, began: (run.nodes.load(Relaxed), run.started.elapsed()), earlier: 0 }
    }

    pub(super) fn span(&self) -> u64 {
        self.earlier + self.run.nodes.load(Relaxed) - self.began.0
    }

    /// Says what share of its own way it has come, or that it cannot tell.
    pub fn set(&mut self, done: Option<f64>) {
        let (run, forecasts) = (self.run, &self.run.forecasts);
        if run.is_part() || (done.is_none() && self.key.is_none()) {
            return;
        }
        let key = *self.key.get_or_insert_with(|| forecasts.keys.fetch_add(1, Relaxed));
        let rate = (self.span() - self.earlier).max(1) as f64
            / (run.started.elapsed() - self.began.1).as_secs_f64();
        let entry = |done| Entry {
            key,
            total: run.all_nodes().max(1) as f64 / overall(run.all_nodes(), self.span(), done),
            rate,
        };
        let mut entries = lock(&forecasts.entries);
        entries.retain(|entry| entry.key != key);
        entries.extend(done.map(entry));
        drop(entries);
        forecasts.news.set(run.outlook().map_or(f64::NAN, |(done, _)| done));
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
        let soonest = lock(&self.forecasts.entries)
            .iter()
            .copied()
            .min_by(|a, b| a.total.total_cmp(&b.total))?;
        let done = (self.all_nodes().max(1) as f64 / soonest.total).min(MOST);
        let left = Duration::try_from_secs_f64((1.0 - done) * soonest.total / soonest.rate);
        Some((done, left.ok().filter(|_| self.nodes.load(Relaxed) > 0)))
    }
}
