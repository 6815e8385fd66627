//! Runs a solve on a thread pool while the calling thread keeps the clock and calls the hook.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::events::{self, Subject};
use super::{Outcome, Run};
use crate::error::{Error, Result};
use crate::status::{Progress, Status};

pub(crate) type Hook<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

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
    // The workers report to the caller's subscriber, so that each solve can have its own log.
    let subscriber = tracing::dispatcher::get_default(Clone::clone);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(run.threads)
        .spawn_handler(|worker| {
            let subscriber = subscriber.clone();
            std::thread::Builder::new()
                .name(format!("motzkin-{}", worker.index()))
                .stack_size(16 << 20)
                .spawn(move || events::with_subscriber(&subscriber, || worker.run()))
                .map(drop)
        })
        .build()
        .map_err(|cause| Error::system(format!("cannot start {} threads: {cause}", run.threads)))?;

    events::start(run, subject);
    run.take_up();
    let remaining = || {
        run.settings
            .time_limit
            .map_or(Duration::MAX, |limit| limit.saturating_sub(run.started.elapsed()))
    };
    let check_clock = || {
        if remaining().is_zero() {
            run.stop(Status::TimeLimit);
        }
    };
    check_clock();
    let mut result = Ok(());
    pool.in_place_scope(|scope| {
        let result = &mut result;
        let _guard = StopOnPanic(run);
        let (running, finished) = mpsc::channel::<()>();
        scope.spawn(move |_| {
            *result = job();
            drop(running);
        });
        let wait = || if run.is_stopped() { TICK } else { remaining().min(TICK) };
        while finished.recv_timeout(wait()) == Err(RecvTimeoutError::Timeout) {
            check_clock();
            run.schedule_save();
            if hook(&run.progress()).is_break() {
                run.stop(Status::Interrupted);
            }
        }
    });
    result?;
    let outcome = run.outcome();
    events::end(run, &outcome);
    run.save();
    Ok(outcome)
}
