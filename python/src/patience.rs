//! Waits for reading and presolving, which have no hook, while it keeps the clock and hears Ctrl-C.

use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

use motzkin::Errand;
use pyo3::exceptions::{PyRuntimeError, PyTimeoutError};
use pyo3::prelude::*;

pyo3::create_exception!(
    motzkin,
    Overdue,
    PyTimeoutError,
    "The time ran out before the search began."
);

/// A step that ends within this many seconds after the limit still gives its point and its bound.
const GRACE: f64 = 0.35;
const TICK: Duration = Duration::from_millis(25);

/// Runs the step on a thread of its own, which ends soon after a stop.
pub fn patiently<T: Send + 'static>(
    py: Python<'_>,
    seconds: Option<f64>,
    step: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    let (started, errand) = (Instant::now(), Errand::start(step)?);
    py.detach(move || {
        loop {
            match errand.wait(TICK) {
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                result => {
                    return result.map_err(|_| {
                        PyRuntimeError::new_err("Motzkin has a fault; please report it")
                    });
                }
            }
            if seconds.is_some_and(|seconds| started.elapsed().as_secs_f64() > seconds + GRACE) {
                return Err(Overdue::new_err(
                    "stopped while the problem was still being read or prepared",
                ));
            }
        }
    })
}
