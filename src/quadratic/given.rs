//! A quadratic objective as it was given, dense or sparse.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{SparseProgram, Standard};
use crate::error::Result;
use crate::linalg::{Sparse, Square};
use crate::model::Matrix;
use crate::status::Sense;

/// A sparse matrix up to this order is stored densely, so that every strategy can work on it. That takes 72 MB.
const LARGEST_DENSE: usize = 3000;
/// Nor is one stored by its entries if more than this share of them are there.
const MOST_FILLED: f64 = 1.0 / 32.0;
/// An order that so few entries back is likely a mistake, and is held to the dense limit.
const MOST_ROWS_PER_ENTRY: usize = 1000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Storage {
    Dense(Arc<Square>),
    Sparse(Arc<Sparse>),
}

impl Storage {
    /// Whether a matrix of this order with this many entries is better stored by them.
    pub fn suits_sparse(size: usize, entries: usize) -> bool {
        size > LARGEST_DENSE && (entries as f64) < MOST_FILLED * size as f64 * size as f64
    }

    pub fn of_sparse(matrix: Sparse) -> Result<Self> {
        let entries =
            matrix.couplings() + matrix.diagonal.iter().filter(|&&entry| entry != 0.0).count();
        if entries * MOST_ROWS_PER_ENTRY < matrix.size() {
            Matrix::check_shape(matrix.size(), matrix.size())?;
        }
        let is_sparse = Self::suits_sparse(matrix.size(), matrix.couplings());
        let storage = Self::Sparse(Arc::new(matrix));
        if is_sparse { Ok(storage) } else { storage.dense().map(Self::Dense) }
    }

    pub fn size(&self) -> usize {
        match self {
            Self::Dense(matrix) => matrix.size(),
            Self::Sparse(matrix) => matrix.size(),
        }
    }

    pub fn dense(&self) -> Result<Arc<Square>> {
        match self {
            Self::Dense(matrix) => Ok(matrix.clone()),
            Self::Sparse(matrix) => {
                let size = matrix.size();
                Matrix::check_shape(size, size)?;
                let mut dense = Square::new(size, Matrix::zeroed(size, size)?);
                matrix.triplets().for_each(|(i, j, entry)| dense[(i, j)] = entry);
                Ok(Arc::new(dense))
            }
        }
    }

    /// Every stored entry, with its row and column.
    pub fn triplets(&self) -> Box<dyn Iterator<Item = (usize, usize, f64)> + '_> {
        match self {
            Self::Dense(matrix) => {
                let size = matrix.size();
                Box::new(
                    matrix
                        .entries()
                        .iter()
                        .enumerate()
                        .map(move |(k, &entry)| (k / size, k % size, entry)),
                )
            }
            Self::Sparse(matrix) => Box::new(matrix.triplets()),
        }
    }
}

/// x'Qx + c'x + constant, where Q is symmetric and `linear` may be empty.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Quadratic {
    pub matrix: Storage,
    pub labels: Option<Vec<String>>,
    pub linear: Vec<f64>,
    pub constant: f64,
}

impl Quadratic {
    /// The checker of a certificate joins the linear term in plain arithmetic, so a certified search keeps that rounding as a margin.
    pub fn standard(&self, sense: Sense, is_certified: bool) -> Result<Standard> {
        let program = Standard::new(self.matrix.dense()?, &self.linear, self.constant, sense)?;
        Ok(if is_certified || program.rounding == 0.0 {
            program
        } else {
            program.corrected(&self.linear)
        })
    }

    /// `None` if it is dense, or its linear term would make it so.
    pub fn sparse(&self, sense: Sense) -> Option<Result<SparseProgram>> {
        let Storage::Sparse(matrix) = &self.matrix else { return None };
        let first = self.linear.first().copied().unwrap_or(0.0);
        let is_constant = self.linear.iter().all(|&entry| entry == first);
        is_constant.then(|| SparseProgram::new(matrix.clone(), self.constant + first, sense))
    }
}
