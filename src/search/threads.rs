//! The threads of a solve. Each calling thread keeps its last pool, since starting one costs more than a small solve.

use std::cell::Cell;

use rayon::ThreadPool;
use tracing::subscriber::NoSubscriber;

use super::events;
use crate::error::{Error, Result};

thread_local! {
    /// With the process that its threads are in.
    static KEPT: Cell<Option<(u32, ThreadPool)>> = const { Cell::new(None) };
}

fn kept(threads: usize) -> Option<ThreadPool> {
    let (process, pool) = KEPT.take()?;
    if process != std::process::id() {
        // A fork has the pool's memory, in whatever state it was, but none of its threads.
        std::mem::forget(pool);
        return None;
    }
    (pool.current_num_threads() == threads).then_some(pool)
}

/// The workers report to the caller's subscriber, so that each solve can have its own log.
pub(super) fn with_pool<T>(threads: usize, work: impl FnOnce(&ThreadPool) -> T) -> Result<T> {
    let subscriber = tracing::dispatcher::get_default(Clone::clone);
    let is_silent = subscriber.is::<NoSubscriber>();
    let start = |worker: rayon::ThreadBuilder| {
        let (name, subscriber) = (format!("motzkin-{}", worker.index()), subscriber.clone());
        let thread = std::thread::Builder::new().name(name).stack_size(16 << 20);
        thread.spawn(move || events::with_subscriber(&subscriber, || worker.run())).map(drop)
    };
    let pool = match is_silent.then(|| kept(threads)).flatten() {
        Some(pool) => pool,
        None => rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .spawn_handler(start)
            .build()
            .map_err(|cause| {
            Error::system(format!("cannot start {threads} threads: {cause}"))
        })?,
    };
    let result = work(&pool);
    if is_silent {
        KEPT.set(Some((std::process::id(), pool)));
    }
    Ok(result)
}

/// The time that this thread has been running, where the system tells.
pub(super) fn processor_seconds() -> Option<f64> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    let time = std::time::Duration::try_from(rustix::time::clock_gettime(
        rustix::time::ClockId::ThreadCPUTime,
    ))
    .ok();
    #[cfg(not(any(target_os = "linux", target_os = "macos")))]
    let time = None::<std::time::Duration>;
    time.map(|time| time.as_secs_f64())
}
