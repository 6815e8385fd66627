//! A problem, ready to solve.

use std::sync::Arc;

use crate::error::{Result, refuse};
use crate::linalg::Square;
use crate::model::Standard;
use crate::{Matrix, Sense, Value};

/// An objective, its sense and its domain. Clones share the data.
#[derive(Clone, Debug)]
pub struct Problem {
    matrix: Arc<Square>,
    labels: Option<Vec<String>>,
    linear: Vec<f64>,
    constant: f64,
    sense: Sense,
}

impl Problem {
    /// Minimise x'Qx over the unit simplex, with no factor ½. Only Q's symmetric part matters.
    pub fn quadratic(matrix: Matrix) -> Result<Self> {
        let (mut matrix, labels) = matrix.into_square()?;
        matrix.symmetrize();
        Ok(Self::symmetric(matrix, labels))
    }

    pub(crate) fn symmetric(matrix: Square, labels: Option<Vec<String>>) -> Self {
        Self {
            matrix: Arc::new(matrix),
            labels,
            linear: Vec::new(),
            constant: 0.0,
            sense: Sense::Minimize,
        }
    }

    /// Sets the term c'x of a quadratic program.
    pub fn with_linear(self, linear: &[f64]) -> Result<Self> {
        if linear.len() != self.matrix.size() {
            refuse!(
                "the linear term has {} entries, but the matrix has {} rows",
                linear.len(),
                self.matrix.size()
            );
        }
        if let Some(place) = linear.iter().position(|entry| !entry.is_finite()) {
            refuse!(
                "entry {} of the linear term is {}; entries must be finite",
                place + 1,
                linear[place]
            );
        }
        Ok(Self { linear: linear.to_vec(), ..self })
    }

    /// Sets the constant term of a quadratic program.
    pub fn with_constant(self, constant: f64) -> Result<Self> {
        if !constant.is_finite() {
            refuse!("the constant term is {constant}; it must be finite");
        }
        Ok(Self { constant, ..self })
    }

    /// Sets whether a quadratic program is minimised or maximised.
    pub fn with_sense(self, sense: Sense) -> Result<Self> {
        Ok(Self { sense, ..self })
    }

    /// Whether it is minimised or maximised.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// What the solver makes of the problem, for people to read.
    pub fn describe(&self) -> String {
        format!("a standard quadratic program in {} variables", self.matrix.size())
    }

    pub(crate) fn standard(&self) -> Result<Standard> {
        Standard::new(self.matrix.clone(), &self.linear, self.constant, self.sense)
    }

    pub(crate) fn values(&self, point: Vec<f64>) -> Vec<Value> {
        vec![Value {
            name: "x".into(),
            entries: point,
            labels: self.labels.clone(),
            is_scalar: false,
        }]
    }
}
