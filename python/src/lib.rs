//! The library's types for Python. The package in `python/motzkin` gives them their Python manners.

mod certificate;
mod checkpoint;
#[path = "../../src/cli/mod.rs"]
mod cli;
mod model;
mod patience;
mod problem;
mod search;

use std::ffi::OsString;
use std::path::PathBuf;

use motzkin::tree::SearchTree;
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    motzkin,
    InputError,
    PyValueError,
    "The data, a file or a setting is wrong."
);

fn raise(error: motzkin::Error) -> PyErr {
    if error.kind() == motzkin::ErrorKind::Input {
        InputError::new_err(error.to_string())
    } else {
        PyOSError::new_err(error.to_string())
    }
}

/// Arrays arrive as the bytes of their entries, row after row.
fn numbers(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&entry| f64::from_ne_bytes(entry)).collect()
}

/// Sparse entries arrive as rows of three numbers: row, column and value.
fn triplets(bytes: &[u8]) -> Vec<(usize, usize, f64)> {
    numbers(bytes)
        .as_chunks()
        .0
        .iter()
        .map(|&[i, j, value]| (i as usize, j as usize, value))
        .collect()
}

/// A variable's name, entries, labels and row labels.
type Given = (String, Vec<f64>, Option<Vec<String>>, Option<Vec<String>>);

/// A log as `html`, `dot` or `vbc`, or else as its summary.
#[pyfunction]
fn render_tree(py: Python<'_>, path: PathBuf, format: &str) -> PyResult<String> {
    py.detach(|| {
        let read = if format == "vbc" { SearchTree::read } else { SearchTree::outline };
        let (tree, mut bytes) = (read(path).map_err(raise)?, Vec::new());
        match format {
            "html" => tree.write_html(&mut bytes)?,
            "dot" => tree.write_dot(&mut bytes)?,
            "vbc" => tree.write_vbc(&mut bytes)?,
            _ => return Ok(tree.to_string()),
        }
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    })
}

#[pyfunction]
fn tree_findings(py: Python<'_>, path: PathBuf) -> PyResult<Vec<String>> {
    py.detach(|| Ok(SearchTree::outline(path).map_err(raise)?.findings()))
}

#[pyfunction]
fn compare_trees(py: Python<'_>, first: PathBuf, second: PathBuf) -> PyResult<String> {
    let read = |path| SearchTree::outline(path).map_err(raise);
    py.detach(|| Ok(read(first)?.compare(&read(second)?).to_string()))
}

/// Runs the command, and gives its exit code.
#[pyfunction]
fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| cli::main(words))
}

#[pyfunction]
fn require_memory(bytes: f64, what: &str) -> PyResult<()> {
    motzkin::require_memory(bytes as usize, what).map_err(raise)
}

#[pyfunction]
fn write_file(path: PathBuf, contents: &[u8]) -> PyResult<()> {
    motzkin::write_atomically(&path, |out| out.write_all(contents)).map_err(raise)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::certificate::Certificate;
    #[pymodule_export]
    use super::checkpoint::Checkpoint;
    #[pymodule_export]
    use super::model::{Expr, Model};
    #[pymodule_export]
    use super::patience::Overdue;
    #[pymodule_export]
    use super::problem::{ExactMatrix, Graph, Matrix, Problem, Reader};
    #[pymodule_export]
    use super::search::Search;
    #[pymodule_export]
    use super::{
        InputError, command, compare_trees, render_tree, require_memory, tree_findings, write_file,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
