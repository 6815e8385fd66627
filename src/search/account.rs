//! What a run notes about its own work, to say afterwards why it was slow.

use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::events::Account;
use super::run::lock;
use super::{Outcome, Region, Run};
use crate::digits::significant;
use crate::status::Status;

/// Between half and all of this many cells are kept, evenly spread over the search, each with at most so many ranges.
const SAMPLE: usize = 128;
const MOST_RANGES: usize = 1000;
/// A gap of this many times the objective is no advice.
const HOPELESS: f64 = 100.0;
/// From this share on, waiting is the first advice.
const WELL_UNDER_WAY: f64 = 0.25;

/// What a class of problem may go by to name the obstacle.
pub(crate) struct Evidence<'a> {
    pub point: Option<&'a [f64]>,
    /// Some of the cells that were cut.
    pub cells: &'a [Ranges],
    pub has_bound: bool,
}

type Ranges = Vec<[Option<f64>; 2]>;

#[derive(Default)]
pub(super) struct Notes {
    /// One cell in two to the power `thinning` is kept.
    cells: Mutex<Vec<Ranges>>,
    seen: AtomicU64,
    thinning: AtomicU32,
    /// For the log: the seconds of each strategy and of each thread's processor, and the names of the slots of each kind of node.
    pub strategies: Mutex<BTreeMap<&'static str, f64>>,
    pub busy: Mutex<Vec<f64>>,
    pub terms: Mutex<HashMap<(&'static str, u32), Option<String>>>,
}

impl Notes {
    /// What the log's last line says of them.
    pub fn account(&self, obstacle: Option<&str>) -> Account {
        let named = |(name, seconds): (&&str, &f64)| (name.to_string(), *seconds);
        Account {
            obstacle: obstacle.map(String::from),
            strategies: lock(&self.strategies).iter().map(named).collect(),
            busy: lock(&self.busy).clone(),
        }
    }
}

/// Two digits, rounded up.
fn generous(value: f64) -> String {
    let unit = 10f64.powf(value.log10().floor() - 1.0);
    let rounded = significant((1.02 * value / unit).ceil() * unit, 2);
    if (1e-3..1e6).contains(&rounded) { rounded.to_string() } else { format!("{rounded:e}") }
}

impl Run {
    pub fn is_logged(&self) -> bool {
        self.is_logged.load(Relaxed)
    }

    /// Puts the time of this work down to a strategy, if there is a log.
    pub fn timed<T>(&self, strategy: &'static str, work: impl FnOnce() -> T) -> T {
        let (started, result) = (self.is_logged().then(Instant::now), work());
        if let Some(started) = started {
            *lock(&self.notes.strategies).entry(strategy).or_default() +=
                started.elapsed().as_secs_f64();
        }
        result
    }

    /// Offers the region of a node that was cut to the sample.
    pub(super) fn note_cell(&self, region: impl FnOnce() -> Region) {
        let Notes { cells, seen, thinning, .. } = &self.notes;
        if seen.fetch_add(1, Relaxed).trailing_zeros() >= thinning.load(Relaxed)
            && let Region::Cell(ranges) = region()
        {
            let mut cells = lock(cells);
            cells.push(ranges[..ranges.len().min(MOST_RANGES)].to_vec());
            if cells.len() == SAMPLE {
                *cells = cells.drain(..).step_by(2).collect();
                thinning.fetch_add(1, Relaxed);
            }
        }
    }

    /// What holds the search back, and what to try.
    pub(super) fn obstacle(&self, outcome: &Outcome) -> Option<String> {
        if outcome.status == Status::MemoryLimit {
            return Some("the search ran out of memory; raise --memory-limit".into());
        }
        let (point, cells) = (outcome.point.as_deref(), &lock(&self.notes.cells));
        self.goal.gauge.obstacle(&Evidence {
            point,
            cells,
            has_bound: outcome.progress.bound.is_some(),
        })
    }

    /// After an early stop: the obstacle, and how far the end is.
    pub(super) fn advice(&self, outcome: &Outcome, obstacle: Option<String>) -> Vec<String> {
        let last = &outcome.progress;
        let way = last.progress.map(|done| match done {
            ..0.01 => "under 1% of the search is done".into(),
            _ => format!("about {:.0}% of the search is done", (100.0 * done).min(99.0)),
        });
        let distance =
            last.objective.zip(last.bound).map(|(objective, bound)| (objective - bound).abs());
        let is_modest =
            |distance: f64| distance < HOPELESS * (1.0 + last.objective.map_or(0.0, f64::abs));
        let gap = distance
            .filter(|&distance| distance > 0.0 && is_modest(distance) && self.goal.heeds_gaps())
            .map(|distance| match last.gap() {
                Some(gap @ ..0.9) => format!("--gap {} would have ended it", generous(gap)),
                _ => format!("--abs-gap {} would have ended it", generous(distance)),
            });
        let end = way.into_iter().chain(gap).reduce(|way, gap| format!("{way}; {gap}"));
        let is_near = last.progress.is_some_and(|done| done >= WELL_UNDER_WAY)
            && outcome.status != Status::MemoryLimit;
        if is_near { [end, obstacle] } else { [obstacle, end] }.into_iter().flatten().collect()
    }
}
