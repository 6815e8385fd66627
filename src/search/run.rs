//! The state that all threads of one solve share.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::Goal;
use super::atomic::AtomicFloat;
use super::resume::Saves;
use crate::tree::events;
use crate::{Progress, Settings, Status};

const DEFAULT_MEMORY: u64 = 4 << 30;

static SERIAL: AtomicU64 = AtomicU64::new(1);

pub(crate) struct Run {
    pub settings: Settings,
    pub goal: Goal,
    /// Tells the events of simultaneous runs apart.
    pub serial: u64,
    pub threads: usize,
    pub started: Instant,
    stop: Arc<OnceLock<Status>>,
    /// The incumbent's point. Its lock also orders the writes to `incumbent` and `cutoff`.
    point: Mutex<Option<Vec<f64>>>,
    incumbent: AtomicFloat,
    cutoff: AtomicFloat,
    bound: AtomicFloat,
    memory_limit: usize,
    memory: AtomicUsize,
    out_of_nodes: AtomicBool,
    pub(super) tickets: AtomicU64,
    pub(super) nodes: AtomicU64,
    pub(super) open: AtomicU64,
    pub(super) next_id: AtomicU64,
    pub(super) saves: Saves,
    /// Whether the log wants each node's region.
    pub(crate) logs_regions: AtomicBool,
}

/// The end of a run, in the user's units.
pub(crate) struct Outcome {
    pub status: Status,
    pub point: Option<Vec<f64>>,
    pub progress: Progress,
}

/// A panic in one worker is reported by rayon; the others need not add theirs.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Run {
    pub fn new(settings: &Settings, goal: Goal, data_bytes: usize) -> Self {
        let default_memory =
            usize::try_from(DEFAULT_MEMORY + data_bytes as u64).unwrap_or(usize::MAX);
        Self {
            settings: settings.clone(),
            goal,
            serial: SERIAL.fetch_add(1, Relaxed),
            threads: settings
                .threads
                .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)),
            started: Instant::now(),
            stop: Arc::default(),
            point: Mutex::new(None),
            incumbent: AtomicFloat::new(f64::INFINITY),
            cutoff: AtomicFloat::new(f64::INFINITY),
            bound: AtomicFloat::new(f64::NEG_INFINITY),
            memory_limit: settings.memory_limit.unwrap_or(default_memory),
            memory: AtomicUsize::new(data_bytes),
            out_of_nodes: AtomicBool::new(false),
            tickets: AtomicU64::new(settings.node_limit.unwrap_or(u64::MAX)),
            nodes: AtomicU64::new(0),
            open: AtomicU64::new(0),
            next_id: AtomicU64::new(0),
            saves: Saves::default(),
            logs_regions: AtomicBool::new(false),
        }
    }

    #[inline]
    pub fn incumbent(&self) -> f64 {
        self.incumbent.get()
    }

    pub fn point(&self) -> Option<Vec<f64>> {
        lock(&self.point).clone()
    }

    /// The incumbent's value and point, as one thread left them.
    pub(super) fn best(&self) -> (f64, Option<Vec<f64>>) {
        let point = lock(&self.point);
        (self.incumbent(), point.clone())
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
        if !(value.is_finite() && value < self.incumbent()) {
            return false;
        }
        let mut best = lock(&self.point);
        if value >= self.incumbent() {
            return false;
        }
        *best = Some(point());
        self.incumbent.set(value);
        self.cutoff.set(self.goal.cutoff(value));
        events::incumbent(self, value);
        if self.goal.threshold.is_some() && self.goal.is_met(value, self.bound()) {
            self.stop(Status::Optimal);
        }
        true
    }

    /// Records that no feasible point is below both `bound` and the incumbent.
    pub fn prove(&self, bound: f64) {
        let bound = bound.min(self.incumbent());
        if self.bound.raise(bound) {
            events::bound(self, bound);
        }
    }

    /// Whether nothing is left to prove.
    #[inline]
    pub fn is_closed(&self) -> bool {
        self.bound() >= self.cutoff()
    }

    /// Whether further work is pointless.
    #[inline]
    pub fn is_over(&self) -> bool {
        self.is_stopped() || self.is_closed()
    }

    /// Asks every loop to end. The first reason stands.
    pub fn stop(&self, reason: Status) {
        let _ = self.stop.set(reason);
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.stop.get().is_some()
    }

    /// As `is_stopped`, for code that may outlive the run.
    pub fn stop_signal(&self) -> impl Fn() -> bool + Clone + Send + Sync + use<> {
        let stop = self.stop.clone();
        move || stop.get().is_some()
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
        self.memory.load(Relaxed).saturating_add(bytes) <= self.memory_limit
    }

    /// As `has_room`, for memory that the search cannot go on without.
    pub fn require_room(&self, bytes: usize) -> bool {
        let fits = self.has_room(bytes);
        if !fits {
            self.stop(Status::MemoryLimit);
        }
        fits
    }

    pub(super) fn is_memory_tight(&self) -> bool {
        !self.has_room(self.memory_limit / 3)
    }

    /// Runs a step that cannot poll for a stop, such as a factorisation of the given order. A long
    /// one gets a thread of its own, which a stop leaves to finish unobserved.
    pub fn interruptible<T: Send + 'static>(
        &self,
        order: usize,
        step: impl FnOnce() -> T + Send + 'static,
    ) -> Option<T> {
        if order < 400 {
            return Some(step());
        }
        if self.is_stopped() {
            return None;
        }
        let (sender, receiver) = mpsc::channel();
        std::thread::Builder::new().spawn(move || drop(sender.send(step()))).ok()?;
        loop {
            match receiver.recv_timeout(Duration::from_millis(10)) {
                Err(RecvTimeoutError::Timeout) if !self.is_stopped() => {}
                result => return result.ok(),
            }
        }
    }

    pub fn progress(&self) -> Progress {
        let incumbent = self.incumbent();
        Progress {
            objective: self.goal.units.finite(incumbent),
            bound: self.goal.units.finite(self.bound().min(incumbent)),
            nodes: self.nodes.load(Relaxed),
            open: self.open.load(Relaxed),
            elapsed: self.started.elapsed(),
        }
    }

    /// The status follows from the numbers alone, so a stop cannot be mistaken for a finish.
    pub(super) fn outcome(&self) -> Outcome {
        let status = match self.stop.get() {
            _ if self.goal.is_met(self.incumbent(), self.bound()) => Status::Optimal,
            _ if self.bound() == f64::INFINITY => Status::Infeasible,
            Some(&reason) if reason != Status::Optimal => reason,
            _ if self.is_out_of_nodes() || self.is_part() => Status::NodeLimit,
            _ => Status::NumericalLimit,
        };
        Outcome { status, point: self.point(), progress: self.progress() }
    }
}
