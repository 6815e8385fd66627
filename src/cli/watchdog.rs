//! Holds reading, analysing and presolving to the time limit and to Ctrl-C. Those steps cannot be stopped from within,
//! and have no result to lose, so the process ends around them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use motzkin::Status;
use signal_hook::consts::{SIGINT, SIGTERM};

/// A step that ends within this time after a stop still gives its point and its bound.
const GRACE: Duration = Duration::from_millis(350);
const TICK: Duration = Duration::from_millis(20);

/// Reports that there is no result, with the reason and a message, and gives the exit code.
pub type Farewell = Box<dyn FnOnce(Status, &str) -> u8 + Send>;

#[derive(Clone)]
pub struct Watchdog {
    pub started: Instant,
    interrupted: Arc<AtomicBool>,
    farewell: Arc<Mutex<Option<Farewell>>>,
}

impl Watchdog {
    /// From here on, SIGINT and SIGTERM end the command with its result.
    pub fn new(limit: Option<Duration>, farewell: Farewell) -> Self {
        let (started, farewell) = (Instant::now(), Arc::new(Mutex::new(Some(farewell))));
        let dog = Self { started, interrupted: Arc::default(), farewell };
        for signal in [SIGINT, SIGTERM] {
            // If this fails, the signal ends the process as it otherwise would.
            let _ = signal_hook::flag::register(signal, dog.interrupted.clone());
        }
        let own = dog.clone();
        // Without the thread, a stop waits for the search to begin.
        let _ = std::thread::Builder::new().spawn(move || own.watch(limit));
        dog
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }

    /// From here on there is something to lose. If the farewell has begun, this never returns.
    pub fn stand_down(&self) {
        self.farewell.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    fn watch(&self, limit: Option<Duration>) {
        let status = loop {
            std::thread::sleep(TICK);
            if self.farewell.lock().is_ok_and(|farewell| farewell.is_none()) {
                return;
            } else if self.is_interrupted() {
                break Status::Interrupted;
            } else if limit.is_some_and(|limit| self.started.elapsed() >= limit) {
                break Status::TimeLimit;
            }
        };
        std::thread::sleep(GRACE);
        let mut held = self.farewell.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(farewell) = held.take() {
            let message = "stopped while the problem was still being read or prepared";
            std::process::exit(farewell(status, message).into());
        }
    }
}
