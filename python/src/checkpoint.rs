//! Checkpoints, which are also the parts of a cluster's search.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::raise;

#[pyclass(frozen, module = "motzkin._native")]
pub struct Checkpoint(pub motzkin::Checkpoint);

#[pymethods]
impl Checkpoint {
    #[new]
    fn unpack(bytes: &[u8]) -> PyResult<Self> {
        motzkin::Checkpoint::unpack(bytes).map(Self).map_err(raise)
    }

    fn __getnewargs__(&self) -> (Vec<u8>,) {
        (self.0.pack(),)
    }

    #[staticmethod]
    fn read(path: PathBuf) -> PyResult<Self> {
        motzkin::Checkpoint::read(path).map(Self).map_err(raise)
    }

    fn write(&self, path: PathBuf) -> PyResult<()> {
        self.0.write(path).map_err(raise)
    }

    #[staticmethod]
    fn merge(parts: Vec<PyRef<'_, Self>>) -> PyResult<Self> {
        motzkin::Checkpoint::merge(parts.iter().map(|part| part.0.clone())).map(Self).map_err(raise)
    }

    fn divide(&self, parts: usize) -> Vec<Self> {
        self.0.divide(parts).into_iter().map(Self).collect()
    }

    fn with_incumbent_of(&self, other: &Self) -> PyResult<Self> {
        let mut shared = self.0.clone();
        shared.share_incumbent(&other.0).map_err(raise)?;
        Ok(Self(shared))
    }

    fn numbered_from(&self, first_id: u64) -> Self {
        Self(self.0.clone().numbered_from(first_id))
    }

    #[getter]
    fn is_whole(&self) -> bool {
        self.0.is_whole()
    }

    #[getter]
    fn progress(&self) -> Option<f64> {
        self.0.progress()
    }

    #[getter]
    fn objective(&self) -> Option<f64> {
        self.0.objective()
    }

    #[getter]
    fn bound(&self) -> Option<f64> {
        self.0.bound()
    }

    #[getter]
    fn open(&self) -> usize {
        self.0.open()
    }

    #[getter]
    fn is_at_root(&self) -> bool {
        self.0.is_at_root()
    }

    #[getter]
    fn is_worth_dividing(&self) -> bool {
        self.0.is_worth_dividing()
    }
}
