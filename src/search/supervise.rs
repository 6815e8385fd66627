//! Runs a solve on a thread pool while the calling thread keeps the clock and calls the hook.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::events::{self, Subject};
use super::run::lock;
use super::threads::{processor_seconds, with_pool};
use super::{Outcome, Run};
use crate::error::Result;
use crate::memory::Allowance;
use crate::status::{Progress, Status};

pub(crate) type Hook<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

/// A finished search with fewer nodes had no obstacle worth logging.
const MANY_NODES: u64 = 100;
const TICK: Duration = Duration::from_millis(25);

/// Stops the workers if the hook panics, so that the panic is not held up by the whole solve.
struct StopOnPanic<'a>(&'a Run);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.stop(Status::Interrupted);
        }
    }
}

pub(crate) fn supervise(
    run: &Run,
    subject: impl FnOnce() -> Subject,
    hook: Hook<'_>,
    job: impl FnOnce() -> Result<()> + Send,
) -> Result<Outcome> {
    run.settings.check()?;
    let begin = || {
        events::start(run, subject);
        run.take_up();
        run.check_clock();
    };
    if run.is_brief {
        begin();
        job()?;
    } else {
        with_pool(run.threads, |pool| {
            begin();
            let allowance = Allowance::of_this_thread();
            // Waking every thread twice would be felt in a small solve.
            let pass_on =
                |given: Allowance| allowance.limit.map(|_| pool.broadcast(|_| given.adopt()));
            pass_on(allowance);
            let result = watch(run, pool, hook, job);
            pass_on(Allowance::default());
            // A logged solve has threads of its own, so all their time is its.
            if run.is_logged() {
                *lock(&run.notes.busy) =
                    pool.broadcast(|_| processor_seconds()).into_iter().flatten().collect();
            }
            result
        })??;
    }
    let mut outcome = run.outcome();
    let is_early =
        !outcome.status.is_finished() && outcome.status != Status::NumericalLimit && !run.is_part();
    let is_of_interest =
        is_early || (run.is_logged() && !run.is_part() && outcome.progress.nodes >= MANY_NODES);
    let obstacle = is_of_interest.then(|| run.obstacle(&outcome)).flatten();
    events::end(run, &outcome, obstacle.as_deref());
    if is_early {
        outcome.advice = run.advice(&outcome, obstacle);
    }
    run.save();
    Ok(outcome)
}

fn watch(
    run: &Run,
    pool: &rayon::ThreadPool,
    hook: Hook<'_>,
    job: impl FnOnce() -> Result<()> + Send,
) -> Result<()> {
    let mut result = Ok(());
    pool.in_place_scope(|scope| {
        let result = &mut result;
        let _guard = StopOnPanic(run);
        let (running, finished) = mpsc::channel::<()>();
        scope.spawn(move |_| {
            *result = job();
            drop(running);
        });
        let wait = || if run.is_stopped() { TICK } else { run.remaining().min(TICK) };
        while finished.recv_timeout(wait()) == Err(RecvTimeoutError::Timeout) {
            run.check_clock();
            run.schedule_save();
            if hook(&run.progress()).is_break() {
                run.stop(Status::Interrupted);
            }
        }
    });
    result
}

impl Run {
    /// Counts the time from this moment, so that the limit also covers what prepared the run.
    pub fn since(mut self, started: Instant) -> Self {
        self.started = started;
        self
    }

    fn remaining(&self) -> Duration {
        self.settings
            .time_limit
            .map_or(Duration::MAX, |limit| limit.saturating_sub(self.started.elapsed()))
    }

    fn check_clock(&self) {
        if self.remaining().is_zero() {
            self.stop(Status::TimeLimit);
        }
    }
}
