//! The signal that ends a solve. It is all that numerical code knows of the run.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crate::status::Status;

/// A factorisation below this order ends before anyone could notice the wait.
const QUICK_ORDER: usize = 400;

#[derive(Clone, Default)]
pub(crate) struct Stop {
    reason: Arc<OnceLock<Status>>,
    /// Whether the subsolvers are to lie and panic.
    #[cfg(test)]
    pub is_faulty: bool,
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
        self.reason.get().is_some()
    }

    /// Runs a step that cannot poll for a stop, such as a factorisation of the given order. A long
    /// one gets a thread of its own, which a stop leaves to finish unobserved.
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
        let (sender, receiver) = mpsc::channel();
        std::thread::Builder::new().spawn(move || drop(sender.send(step()))).ok()?;
        loop {
            match receiver.recv_timeout(Duration::from_millis(10)) {
                Err(RecvTimeoutError::Timeout) if !self.is_set() => {}
                result => return result.ok(),
            }
        }
    }
}
