//! The state that all threads of one solve share.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use super::account::Notes;
use super::atomic::AtomicFloat;
use super::forecast::Forecasts;
use super::found::Found;
use super::goal::Gaps;
use super::resume::Saves;
use super::{Goal, Settings, events};
use crate::memory;
use crate::proof::Ledger;
use crate::status::Status;
use crate::stop::Stop;

const DEFAULT_MEMORY: u64 = 4 << 30;

/// Finding out takes as long as a small solve.
static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
static SERIAL: AtomicU64 = AtomicU64::new(1);

pub(crate) struct Run {
    pub settings: Settings,
    pub goal: Goal,
    /// Tells the events of simultaneous runs apart.
    pub serial: u64,
    pub threads: usize,
    /// Whether it solves a piece of another run's problem. It then emits no events.
    pub is_child: bool,
    /// Whether it ends so soon that it needs no threads and no clock.
    pub(super) is_brief: bool,
    /// The user's first point, in the search's variables.
    pub start: Option<Vec<f64>>,
    warnings: Mutex<Vec<String>>,
    found: Mutex<Found>,
    /// A point must be below this to join those.
    worst_found: AtomicFloat,
    pub started: Instant,
    pub stop: Stop,
    /// Its lock also orders the writes to the four numbers below.
    pub(super) best: Mutex<Best>,
    incumbent: AtomicFloat,
    cutoff: AtomicFloat,
    enough: AtomicFloat,
    conceded: AtomicFloat,
    pub(super) bound: AtomicFloat,
    pub(super) is_refuted: AtomicBool,
    memory_limit: usize,
    /// The limit, or less if the process cannot have that much. Only a search that grows large asks.
    real_limit: OnceLock<usize>,
    memory: AtomicUsize,
    out_of_nodes: AtomicBool,
    pub(super) tickets: AtomicU64,
    pub(super) nodes: AtomicU64,
    pub(super) open: AtomicU64,
    pub(super) next_id: AtomicU64,
    pub(super) saves: Saves,
    /// It is there if a certificate is wanted. Only bounds that come with a proof then count.
    pub ledger: Option<Ledger>,
    pub(super) forecasts: Forecasts,
    pub(super) notes: Notes,
    /// Whether anyone hears its events.
    pub(super) is_logged: AtomicBool,
    /// Whether the log wants each node's region.
    pub(crate) logs_regions: AtomicBool,
}

#[derive(Clone, Default)]
pub(super) struct Best {
    pub point: Option<Vec<f64>>,
    pub gaps: Gaps,
    /// The lowest bound at which rounding has made the search give up a region, and the cause.
    pub obstacle: Option<(f64, String)>,
    /// What the last look found, if a point has contradicted a bound.
    pub contradiction: Option<String>,
}

/// A panic in one worker is reported by rayon; the others need not add theirs.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Run {
    pub fn new(settings: &Settings, goal: Goal, data_bytes: usize) -> Self {
        let default_memory =
            usize::try_from(DEFAULT_MEMORY + data_bytes as u64).unwrap_or(usize::MAX);
        #[cfg_attr(not(test), expect(unused_mut))]
        let mut stop = Stop::default();
        #[cfg(test)]
        {
            stop.is_faulty = settings.seed == Stop::FAULTY_SEED;
        }
        Self {
            settings: settings.clone(),
            goal,
            serial: SERIAL.fetch_add(1, Relaxed),
            threads: settings.threads.unwrap_or_else(|| *CORES),
            is_child: false,
            is_brief: false,
            start: None,
            warnings: Mutex::default(),
            found: Mutex::default(),
            worst_found: AtomicFloat::new(if settings.solutions > 0 {
                f64::INFINITY
            } else {
                f64::NEG_INFINITY
            }),
            started: Instant::now(),
            stop,
            best: Mutex::default(),
            incumbent: AtomicFloat::new(f64::INFINITY),
            cutoff: AtomicFloat::new(f64::INFINITY),
            enough: AtomicFloat::new(f64::INFINITY),
            conceded: AtomicFloat::new(f64::INFINITY),
            bound: AtomicFloat::new(f64::NEG_INFINITY),
            is_refuted: AtomicBool::new(false),
            memory_limit: settings.memory_limit.unwrap_or(default_memory),
            real_limit: OnceLock::new(),
            memory: AtomicUsize::new(data_bytes),
            out_of_nodes: AtomicBool::new(false),
            tickets: AtomicU64::new(settings.node_limit.unwrap_or(u64::MAX)),
            nodes: AtomicU64::new(0),
            open: AtomicU64::new(0),
            next_id: AtomicU64::new(0),
            saves: Saves::default(),
            ledger: None,
            forecasts: Forecasts::default(),
            notes: Notes::default(),
            is_logged: AtomicBool::new(false),
            logs_regions: AtomicBool::new(false),
        }
    }

    /// A run on the caller's threads for a piece of this problem. It ends when this one stops.
    pub fn child(&self, settings: &Settings, goal: Goal, data_bytes: usize) -> Self {
        let memory_limit = Some(self.memory_limit.saturating_sub(self.memory.load(Relaxed)));
        let settings = Settings {
            threads: Some(self.threads),
            memory_limit,
            solutions: 0,
            ..settings.clone()
        };
        let ledger = self.ledger.as_ref().map(|ledger| Ledger::new(ledger.spool.clone()));
        Self {
            stop: self.stop.clone(),
            is_child: true,
            ledger,
            ..Self::new(&settings, goal, data_bytes)
        }
    }

    /// For a search that is sure to be brief, unless the user has asked for several threads.
    pub fn stay_on_this_thread(&mut self) {
        if self.settings.threads.is_none_or(|threads| threads == 1) {
            (self.threads, self.is_brief) = (1, true);
        }
    }

    pub fn warn(&self, warning: String) {
        lock(&self.warnings).push(warning);
    }

    pub fn warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.warnings))
    }

    /// The distinct good points with their values, the best first.
    pub fn found(&self) -> Vec<(f64, Vec<f64>)> {
        std::mem::take(&mut lock(&self.found).0)
    }

    /// A point must be below this to be worth offering.
    #[inline]
    pub fn wanted(&self) -> f64 {
        self.incumbent().max(self.worst_found.get())
    }

    #[inline]
    pub fn incumbent(&self) -> f64 {
        self.incumbent.get()
    }

    pub fn point(&self) -> Option<Vec<f64>> {
        lock(&self.best).point.clone()
    }

    /// The incumbent's value and what goes with it, as one thread left them.
    pub(super) fn best(&self) -> (f64, Best) {
        let best = lock(&self.best);
        (self.incumbent(), best.clone())
    }

    /// The smallest gap that rounding leaves provable at the incumbent.
    pub fn resolution(&self) -> f64 {
        lock(&self.best).gaps.resolution
    }

    /// How far the incumbent's value may be off.
    pub fn noise(&self) -> f64 {
        lock(&self.best).gaps.noise
    }

    /// The absolute and the relative accuracy that a subproblem's solve should reach.
    pub fn accuracy(&self) -> (f64, f64) {
        let gaps = lock(&self.best).gaps;
        (0.1 * gaps.absolute.max(gaps.resolution), (0.03 * self.goal.relative).clamp(1e-13, 1e-5))
    }

    /// A node whose bound reaches this holds nothing worth finding.
    #[inline]
    pub fn cutoff(&self) -> f64 {
        self.cutoff.get()
    }

    pub fn bound(&self) -> f64 {
        self.bound.get()
    }

    /// Offers a feasible point with its value, and says whether it became the incumbent.
    pub fn offer(&self, value: f64, point: impl FnOnce() -> Vec<f64>) -> bool {
        if !(value.is_finite() && value < self.wanted()) {
            return false;
        }
        let point = point();
        if value < self.worst_found.get() {
            let mut found = lock(&self.found);
            self.worst_found.set(found.add(
                (value, point.clone()),
                self.settings.solutions,
                &*self.goal.gauge,
            ));
        }
        let mut best = lock(&self.best);
        let old = self.incumbent();
        if value >= old {
            return false;
        }
        best.gaps = self.goal.gaps(value, &point, old.is_finite().then_some((old, best.gaps)));
        best.point = Some(point);
        self.incumbent.set(value);
        self.aim(self.cutoff(), best.gaps);
        if !self.is_child {
            events::incumbent(self, value);
        }
        drop(best);
        self.last_look(self.bound(), "the search");
        if self.goal.threshold.is_some() && self.goal.is_met(value, self.bound(), 0.0) {
            self.stop(Status::Optimal);
        }
        true
    }

    /// Sets the cutoff for the incumbent, but no higher than `highest`.
    fn aim(&self, highest: f64, gaps: Gaps) {
        let incumbent = self.incumbent();
        self.cutoff.set(self.goal.cutoff(incumbent, gaps).min(highest));
        let reachable = self.cutoff() - self.goal.margin;
        self.enough.set(self.goal.enough(incumbent, gaps.absolute).min(reachable));
    }

    /// Takes the gaps afresh, at the incumbent or else at this point. For use before anything is pruned.
    pub fn gauge_at(&self, point: &[f64]) {
        let mut best = lock(&self.best);
        let value = if best.point.is_some() { self.incumbent() } else { 0.0 };
        best.gaps = self.goal.gaps(value, best.point.as_deref().unwrap_or(point), None);
        if best.point.is_some() {
            self.aim(self.conceded(), best.gaps);
        }
    }

    /// Notes that rounding keeps the bound of some region at this value.
    pub fn obstruct(&self, bound: f64, cause: impl FnOnce() -> String) {
        let mut best = lock(&self.best);
        if best.obstacle.as_ref().is_none_or(|(least, _)| bound < *least) {
            best.obstacle = Some((bound, cause()));
        }
    }

    /// As `obstruct`, where the rounding is that of the objective at this point.
    pub fn obstruct_at(&self, bound: f64, point: &[f64]) {
        self.obstruct(bound, || self.goal.gauge.largest_term(point));
    }

    /// Gives up proving any level above this one.
    pub fn concede(&self, level: f64) {
        let best = lock(&self.best);
        self.conceded.set(self.conceded().min(level));
        self.aim(self.cutoff().min(level), best.gaps);
    }

    /// The lowest level that was conceded.
    #[inline]
    pub fn conceded(&self) -> f64 {
        self.conceded.get()
    }

    /// Records that no feasible point is below both `bound` and the incumbent. A certified run heeds `certify` alone.
    pub fn prove(&self, bound: f64) {
        if !self.is_certified() {
            self.raise(bound);
        }
    }

    pub(super) fn raise(&self, bound: f64) {
        let bound = bound.min(self.incumbent()) - self.goal.margin;
        if !self.is_refuted() && self.bound.raise(bound) && !self.is_child {
            events::bound(self, bound);
        }
    }

    /// Whether nothing is left to prove.
    #[inline]
    pub fn is_closed(&self) -> bool {
        self.bound() >= self.enough.get()
    }

    /// Whether further work is pointless.
    #[inline]
    pub fn is_over(&self) -> bool {
        self.is_stopped() || self.is_closed()
    }

    /// Asks every loop to end. The first reason stands.
    pub fn stop(&self, reason: Status) {
        self.stop.request(reason);
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.stop.is_set()
    }

    /// The node limit ends the search, but not the work on bounds that follows it.
    pub fn is_out_of_nodes(&self) -> bool {
        self.out_of_nodes.load(Relaxed)
    }

    pub(super) fn run_out_of_nodes(&self) {
        self.out_of_nodes.store(true, Relaxed);
    }

    /// Changes the account of one holder of memory.
    pub fn account(&self, held: &mut usize, now: usize) {
        if *held != now {
            self.memory.fetch_add(now.wrapping_sub(*held), Relaxed);
            *held = now;
        }
    }

    /// Whether this many more bytes stay within the memory limit.
    pub fn has_room(&self, bytes: usize) -> bool {
        let total = self.memory.load(Relaxed).saturating_add(bytes);
        total <= self.limit_for(total)
    }

    fn limit_for(&self, total: usize) -> usize {
        if total <= 2 * memory::SMALL {
            return self.memory_limit;
        }
        *self.real_limit.get_or_init(|| {
            // A third is left for what the accounts miss.
            let left = memory::available(self.memory_limit.saturating_mul(2)) / 3 * 2;
            self.memory_limit.min(self.memory.load(Relaxed).saturating_add(left))
        })
    }

    /// As `has_room`, for memory that the search cannot go on without.
    pub fn require_room(&self, bytes: usize) -> bool {
        let fits = self.has_room(bytes);
        if !fits {
            self.stop(Status::MemoryLimit);
        }
        fits
    }

    pub fn is_memory_tight(&self) -> bool {
        let held = self.memory.load(Relaxed);
        held > self.limit_for(held) - self.limit_for(held) / 3
    }
}
