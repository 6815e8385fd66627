//! Matrices, graphs and problems, from memory or from files.

use std::path::PathBuf;

use motzkin::{Decimal, Sense};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::model::Model;
use crate::patience::patiently;
use crate::{Given, InputError, numbers, raise, triplets};

#[pyclass(frozen, module = "motzkin._native")]
pub struct Matrix(pub motzkin::Matrix);

#[pymethods]
impl Matrix {
    #[new]
    fn new(
        rows: usize,
        columns: usize,
        entries: &[u8],
        row_labels: Option<Vec<String>>,
        labels: Option<Vec<String>>,
    ) -> PyResult<Self> {
        motzkin::Matrix::new(rows, columns, numbers(entries))
            .and_then(|matrix| {
                row_labels.into_iter().try_fold(matrix, motzkin::Matrix::with_row_labels)
            })
            .and_then(|matrix| labels.into_iter().try_fold(matrix, motzkin::Matrix::with_labels))
            .map(Self)
            .map_err(raise)
    }

    fn align(&self, linear: Vec<f64>, labels: Vec<String>) -> PyResult<Vec<f64>> {
        self.0
            .align(&linear, &labels)
            .map_err(|error| InputError::new_err(format!("{error} (in `linear`)")))
    }
}

#[pyclass(frozen, module = "motzkin._native")]
pub struct ExactMatrix(pub motzkin::ExactMatrix);

#[pymethods]
impl ExactMatrix {
    #[new]
    fn new(size: usize, entries: Vec<String>) -> PyResult<Self> {
        motzkin::ExactMatrix::parse(size, &entries).map(Self).map_err(raise)
    }
}

#[pyclass(frozen, module = "motzkin._native")]
pub struct Graph(pub motzkin::Graph);

#[pymethods]
impl Graph {
    #[new]
    fn new(weights: Vec<f64>, edges: Vec<(usize, usize)>) -> PyResult<Self> {
        let mut graph = motzkin::Graph::new(weights.len()).map_err(raise)?;
        weights
            .into_iter()
            .enumerate()
            .try_for_each(|(vertex, weight)| graph.set_weight(vertex, weight))
            .map_err(raise)?;
        edges.into_iter().try_for_each(|(a, b)| graph.add_edge(a, b)).map_err(raise)?;
        Ok(Self(graph))
    }

    /// What the graph's file calls these vertices: numbers or strings.
    fn names<'py>(
        &self,
        py: Python<'py>,
        vertices: Vec<usize>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let name = |vertex: usize| {
            self.0.number(vertex).map_or_else(
                || self.0.name(vertex).into_bound_py_any(py),
                |number| number.into_bound_py_any(py),
            )
        };
        vertices.into_iter().map(name).collect()
    }
}

#[pyclass(frozen, module = "motzkin._native")]
pub struct Problem(pub motzkin::Problem);

#[pymethods]
impl Problem {
    #[new]
    fn unpack(packed: &[u8]) -> PyResult<Self> {
        motzkin::Problem::unpack(packed).map(Self).map_err(raise)
    }

    fn __getnewargs__(&self) -> (Vec<u8>,) {
        (self.0.pack(),)
    }

    #[staticmethod]
    fn quadratic(matrix: &Matrix) -> PyResult<Self> {
        motzkin::require_memory(size_of_val(matrix.0.entries()), "a copy of the matrix")
            .map_err(raise)?;
        motzkin::Problem::quadratic(matrix.0.clone()).map(Self).map_err(raise)
    }

    #[staticmethod]
    fn sparse(size: usize, entries: &[u8]) -> PyResult<Self> {
        motzkin::Problem::sparse(size, &triplets(entries)).map(Self).map_err(raise)
    }

    fn adjusted(
        &self,
        maximize: Option<bool>,
        linear: Option<Vec<f64>>,
        constant: Option<f64>,
    ) -> PyResult<Self> {
        let sense =
            maximize.map(|maximize| if maximize { Sense::Maximize } else { Sense::Minimize });
        let problem = sense.into_iter().try_fold(self.0.clone(), motzkin::Problem::with_sense);
        let problem = problem.and_then(|problem| {
            linear.iter().try_fold(problem, |problem, linear| problem.with_linear(linear))
        });
        problem
            .and_then(|problem| {
                constant.into_iter().try_fold(problem, motzkin::Problem::with_constant)
            })
            .map(Self)
            .map_err(raise)
    }
}

#[pyclass(module = "motzkin._native")]
pub struct Reader(motzkin::Reader, Option<f64>);

impl Reader {
    fn read<T: Send + 'static>(
        &mut self,
        py: Python<'_>,
        read: impl FnOnce(&mut motzkin::Reader) -> Result<T, motzkin::Error> + Send + 'static,
    ) -> PyResult<T> {
        let mut reader = self.0.clone();
        let (result, reader) = patiently(py, self.1, move || (read(&mut reader), reader))?;
        self.0 = reader;
        result.map_err(raise)
    }
}

#[pymethods]
impl Reader {
    #[new]
    #[pyo3(signature = (*, decimal=None, header=None, row_labels=None, triangle=false, variable=None, format=None, sheet=None))]
    fn new(
        decimal: Option<&str>,
        header: Option<bool>,
        row_labels: Option<bool>,
        triangle: bool,
        variable: Option<String>,
        format: Option<&str>,
        sheet: Option<String>,
    ) -> PyResult<Self> {
        let mut reader = motzkin::Reader::default();
        reader.decimal = match decimal {
            None => None,
            Some("point" | ".") => Some(Decimal::Point),
            Some("comma" | ",") => Some(Decimal::Comma),
            Some(_) => return Err(InputError::new_err("decimal must be 'point' or 'comma'")),
        };
        reader.sheet = sheet;
        reader.graph_format = match format {
            None => None,
            Some("dimacs") => Some(motzkin::GraphFormat::Dimacs),
            Some("edges") => Some(motzkin::GraphFormat::Edges),
            Some("metis") => Some(motzkin::GraphFormat::Metis),
            Some("matrix") => Some(motzkin::GraphFormat::Matrix),
            Some("graph6") => Some(motzkin::GraphFormat::Graph6),
            Some("graphml") => Some(motzkin::GraphFormat::GraphMl),
            Some("gml") => Some(motzkin::GraphFormat::Gml),
            Some(_) => {
                return Err(InputError::new_err(
                    "format must be dimacs, edges, metis, matrix, graph6, graphml or gml",
                ));
            }
        };
        (reader.header, reader.row_labels, reader.triangle, reader.variable) =
            (header, row_labels, triangle, variable);
        Ok(Self(reader, None))
    }

    fn limit(&mut self, seconds: Option<f64>, bytes: Option<f64>) {
        (self.1, self.0.memory_limit) = (seconds, bytes.map(|bytes| bytes as usize));
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings.clone()
    }

    fn problem(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<Problem> {
        self.read(py, |reader| reader.problem(path)).map(Problem)
    }

    fn matrix(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<Matrix> {
        self.read(py, |reader| reader.symmetric_matrix(path)).map(Matrix)
    }

    fn exact_matrix(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<ExactMatrix> {
        self.read(py, |reader| reader.exact_matrix(path)).map(ExactMatrix)
    }

    fn model(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<Model> {
        self.read(py, |reader| reader.model(path)).map(Model)
    }

    fn point(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<Vec<Given>> {
        let values = self.read(py, |reader| reader.point(path))?.into_iter();
        Ok(values
            .map(|value| (value.name, value.entries, value.labels, value.row_labels))
            .collect())
    }

    fn graph(&mut self, py: Python<'_>, path: PathBuf) -> PyResult<Graph> {
        self.read(py, |reader| reader.graph(path)).map(Graph)
    }
}
