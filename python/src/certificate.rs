//! Checks a certificate without the GIL.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use motzkin::About;
use pyo3::prelude::*;

use crate::problem::{ExactMatrix, Graph, Problem};
use crate::{InputError, raise};

/// Whether it holds, its statement, the numbers that it is about, its bound and its value.
type Verdict = (bool, String, &'static str, Option<f64>, Option<f64>);

/// It is read as it is checked, and so serves once.
#[pyclass(frozen, module = "motzkin._native")]
pub struct Certificate {
    #[pyo3(get)]
    about: &'static str,
    unread: Mutex<Option<motzkin::Certificate>>,
}

#[pymethods]
impl Certificate {
    #[new]
    fn new(path: PathBuf) -> PyResult<Self> {
        let certificate = motzkin::Certificate::open(path).map_err(raise)?;
        let about = match certificate.about() {
            About::Graph => "graph",
            About::ExactMatrix => "exact",
            _ => "problem",
        };
        Ok(Self { about, unread: Mutex::new(Some(certificate)) })
    }

    fn verify(&self, py: Python<'_>, given: &Bound<'_, PyAny>) -> PyResult<Verdict> {
        let unread = self.unread.lock().unwrap_or_else(PoisonError::into_inner).take();
        let certificate =
            unread.ok_or_else(|| InputError::new_err("the certificate has been read already"))?;
        let verdict = if let Ok(graph) = given.cast::<Graph>().map(Bound::get) {
            py.detach(|| certificate.verify_graph(&graph.0))
        } else if let Ok(matrix) = given.cast::<ExactMatrix>().map(Bound::get) {
            py.detach(|| certificate.verify_exact(&matrix.0))
        } else {
            let problem = given.cast::<Problem>()?.get();
            py.detach(|| certificate.verify(&problem.0))
        };
        let verdict = verdict.map_err(raise)?;
        Ok((verdict.proved, verdict.statement, verdict.numbers, verdict.bound, verdict.value))
    }
}
