//! The signal that ends a solve. It is all that numerical code knows of the run.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crate::memory::Allowance;
use crate::status::Status;

/// A factorisation below this order ends before anyone could notice the wait.
const QUICK_ORDER: usize = 400;

#[derive(Clone, Default)]
pub(crate) struct Stop {
    reason: Arc<OnceLock<Status>>,
    /// Whether the subsolvers are to lie and panic.
    #[cfg(test)]
    pub is_faulty: bool,
    /// If set, the stop comes by itself once it has been asked for so many times.
    #[cfg(test)]
    pub fuse: Option<Arc<std::sync::atomic::AtomicI64>>,
}

impl Stop {
    #[cfg(test)]
    pub const FAULTY_SEED: u64 = u64::MAX;

    /// The first reason stands.
    pub fn request(&self, reason: Status) {
        let _ = self.reason.set(reason);
    }

    pub fn reason(&self) -> Option<Status> {
        self.reason.get().copied()
    }

    #[inline]
    pub fn is_set(&self) -> bool {
        #[cfg(test)]
        if self.fuse.as_ref().is_some_and(|fuse| fuse.fetch_sub(1, Relaxed) <= 0) {
            self.request(Status::Interrupted);
        }
        self.reason.get().is_some()
    }

    /// Runs a step that does not have the signal, such as a factorisation of the given order. A long one is an
    /// `Errand`, so a stop does not wait for it.
    pub fn interruptible<T: Send + 'static>(
        &self,
        order: usize,
        step: impl FnOnce() -> T + Send + 'static,
    ) -> Option<T> {
        if order < QUICK_ORDER {
            return Some(step());
        }
        if self.is_set() {
            return None;
        }
        let errand = Errand::start(step).inspect_err(|_| self.request(Status::MemoryLimit)).ok()?;
        loop {
            match errand.wait(Duration::from_millis(10)) {
                Err(RecvTimeoutError::Timeout) if !self.is_set() => poll(),
                result => return result.ok(),
            }
        }
    }
}

thread_local! {
    /// On an errand's thread: whether its result is no longer wanted.
    static IS_ABANDONED: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// A step on a thread of its own, under the memory limit of the thread that starts it. Once this is dropped, the step
/// unwinds from its next `poll`, which frees all that it holds.
#[doc(hidden)]
pub struct Errand<T> {
    result: Receiver<T>,
    is_abandoned: Arc<AtomicBool>,
}

impl<T: Send + 'static> Errand<T> {
    pub fn start(step: impl FnOnce() -> T + Send + 'static) -> std::io::Result<Self> {
        let ((sender, result), is_abandoned) = (mpsc::channel(), Arc::<AtomicBool>::default());
        let (flag, allowance) = (is_abandoned.clone(), Allowance::of_this_thread());
        let thread = std::thread::Builder::new().name("motzkin-errand".into()).stack_size(16 << 20);
        thread.spawn(move || {
            IS_ABANDONED.with(|own| _ = own.set(flag));
            allowance.adopt();
            drop(sender.send(step()));
        })?;
        Ok(Self { result, is_abandoned })
    }

    /// `Disconnected` means that the step has panicked.
    pub fn wait(&self, longest: Duration) -> Result<T, RecvTimeoutError> {
        self.result.recv_timeout(longest)
    }
}

impl<T> Drop for Errand<T> {
    fn drop(&mut self) {
        self.is_abandoned.store(true, Relaxed);
    }
}

/// Ends this thread if it runs an errand that has been abandoned, and does nothing on any other. It prints nothing and
/// calls no panic hook. Where panics abort, the errand runs to its end instead.
#[inline]
pub(crate) fn poll() {
    let is_abandoned = IS_ABANDONED.with(|flag| flag.get().is_some_and(|flag| flag.load(Relaxed)));
    if is_abandoned && cfg!(panic = "unwind") && !std::thread::panicking() {
        std::panic::resume_unwind(Box::new("the errand was abandoned"));
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Whether the step gets to its end although the run has stopped just before it. This returns only once the
    /// step's thread has let go of what it holds.
    pub fn outlives_a_stop<T>(step: impl FnOnce() -> T + Send + 'static) -> bool {
        let (stop, (open, gate), (report, ending)) =
            (Stop::default(), mpsc::channel::<()>(), mpsc::channel());
        let signal = stop.clone();
        let result = stop.interruptible(QUICK_ORDER, move || {
            signal.request(Status::Interrupted);
            _ = gate.recv();
            step();
            report.send(()).unwrap();
        });
        assert!(result.is_none());
        drop(open);
        ending.recv().is_ok()
    }

    #[test]
    fn an_abandoned_step_ends_at_its_next_poll_and_so_does_one_within_it() {
        assert!(outlives_a_stop(|| ()) && !outlives_a_stop(poll));
        let (held, released) = mpsc::channel::<()>();
        let endless = move || {
            let _held = held;
            loop {
                poll();
            }
        };
        assert!(!outlives_a_stop(|| Stop::default().interruptible(QUICK_ORDER, endless)));
        assert!(released.recv().is_err());
    }
}
