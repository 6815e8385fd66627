//! The builder of DC programs.

use std::path::PathBuf;

use motzkin::Domain;
use pyo3::prelude::*;

use crate::patience::patiently;
use crate::problem::{Matrix, Problem};
use crate::{InputError, raise, triplets};

#[pyclass(frozen, module = "motzkin._native")]
pub struct Expr(motzkin::Expr);

#[pymethods]
impl Expr {
    #[new]
    fn unpack(text: &str) -> PyResult<Self> {
        motzkin::Expr::unpack(text).map(Self).map_err(raise)
    }

    fn __getnewargs__(&self) -> PyResult<(String,)> {
        Ok((self.0.pack().map_err(raise)?,))
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    #[staticmethod]
    fn sparse(rows: usize, columns: usize, entries: &[u8]) -> Self {
        Self(motzkin::Expr::sparse(rows, columns, triplets(entries)))
    }

    #[staticmethod]
    fn scalar(value: f64) -> Self {
        Self(value.into())
    }

    #[staticmethod]
    fn vector(entries: Vec<f64>, labels: Option<Vec<String>>) -> Self {
        Self(match labels {
            Some(labels) => motzkin::Expr::labelled(entries, labels),
            None => entries[..].into(),
        })
    }

    #[staticmethod]
    fn matrix(matrix: &Matrix) -> Self {
        Self(matrix.0.clone().into())
    }

    /// An operator or a function of the model file, by its name there.
    #[staticmethod]
    fn apply(name: &str, operands: Vec<PyRef<'_, Self>>) -> PyResult<Self> {
        let operands: Vec<motzkin::Expr> =
            operands.iter().map(|operand| operand.0.clone()).collect();
        Ok(Self(match (name, &operands[..]) {
            ("+", [first, rest @ ..]) => rest.iter().fold(first.clone(), |sum, term| sum + term),
            ("*", [a, b]) => a * b,
            ("/", [a, b]) => a / b,
            ("^", [a, b]) => a.pow(b),
            ("@", [a, b]) => a.matmul(b),
            ("quad_form", [a, b]) => a.quad_form(b),
            ("-", [a]) => -a,
            ("T", [a]) => a.transpose(),
            ("sum", [a]) => a.sum(),
            ("sum_squares", [a]) => a.sum_squares(),
            ("abs", [a]) => a.abs(),
            ("sqrt", [a]) => a.sqrt(),
            ("log", [a]) => a.log(),
            ("log10", [a]) => a.log10(),
            ("sin", [a]) => a.sin(),
            ("cos", [a]) => a.cos(),
            ("tanh", [a]) => a.tanh(),
            ("exp", [a]) => a.exp(),
            ("entr", [a]) => a.entr(),
            ("log_sum_exp", [a]) => a.log_sum_exp(),
            ("min", [_, ..]) => motzkin::Expr::min(operands),
            ("max", [_, ..]) => motzkin::Expr::max(operands),
            ("stack", [_, ..]) => motzkin::Expr::stack(operands),
            _ => {
                return Err(InputError::new_err(format!(
                    "`{name}` does not take {} arguments",
                    operands.len()
                )));
            }
        }))
    }

    fn norm(&self, p: f64) -> Self {
        Self(self.0.norm(p))
    }

    fn reshape(&self, lengths: Vec<isize>) -> Self {
        Self(self.0.reshape(&lengths))
    }

    fn sum_along(&self, axis: usize) -> Self {
        Self(self.0.sum_along(axis))
    }

    fn at(&self, index: isize) -> Self {
        Self(self.0.at(index))
    }

    fn slice(&self, start: isize, end: isize) -> Self {
        Self(self.0.slice(start..end))
    }
}

#[pyclass(module = "motzkin._native")]
pub struct Model(pub motzkin::Model);

/// Numbers, with their labels if they have any.
type Bounds = (Vec<f64>, Option<Vec<String>>);

#[derive(FromPyObject)]
enum Region<'py> {
    Hull(PyRef<'py, Matrix>),
    Ball(usize, f64),
    #[pyo3(from_item_all)]
    Vector {
        size: usize,
        simplex: bool,
    },
}

#[pymethods]
impl Model {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        motzkin::Model::from_toml(text).map(Self).map_err(raise)
    }

    fn __getnewargs__(&self) -> PyResult<(String,)> {
        Ok((self.0.to_toml().map_err(raise)?,))
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        self.0.save(path).map_err(raise)
    }

    fn get(&self, name: &str) -> Option<(Expr, Option<usize>)> {
        Some((Expr(self.0.get(name)?), self.0.length(name)))
    }

    fn variable(
        &mut self,
        name: &str,
        region: Option<Region<'_>>,
        bounds: (Bounds, Bounds),
        labels: Option<Vec<String>>,
        rows: (Option<usize>, Option<Vec<String>>),
    ) -> Expr {
        let domain = match region {
            None => Domain::scalar(),
            Some(Region::Hull(points)) => Domain::hull(points.0.clone()),
            Some(Region::Ball(size, radius)) => Domain::l1_ball(size, radius),
            Some(Region::Vector { size, simplex: true }) => Domain::simplex(size),
            Some(Region::Vector { size, .. }) => Domain::vector(size),
        };
        let domain = match bounds.0 {
            (bounds, Some(labels)) => domain.labelled_lower(bounds, labels),
            (bounds, None) => domain.lower(bounds),
        };
        let domain = match bounds.1 {
            (bounds, Some(labels)) => domain.labelled_upper(bounds, labels),
            (bounds, None) => domain.upper(bounds),
        };
        let domain = rows
            .1
            .into_iter()
            .fold(rows.0.into_iter().fold(domain, Domain::rows), Domain::row_labels);
        Expr(self.0.variable(name, labels.into_iter().fold(domain, Domain::labels)))
    }

    fn optimize(&mut self, objective: &Expr, maximize: bool) {
        if maximize { self.0.maximize(&objective.0) } else { self.0.minimize(&objective.0) }
    }

    fn constrain(&mut self, left: &Expr, right: &Expr, is_equality: bool) {
        self.0.subject_to(if is_equality {
            left.0.equals(&right.0)
        } else {
            left.0.at_most(&right.0)
        });
    }

    fn build(&self, py: Python<'_>, seconds: Option<f64>, bytes: Option<f64>) -> PyResult<Problem> {
        let (model, limit) = (self.0.clone(), bytes.map(|bytes| bytes as usize));
        let build = move || motzkin::with_memory_limit(limit, || model.build());
        patiently(py, seconds, build)?.map(Problem).map_err(raise)
    }
}
