//! Cholesky and eigenvalue decompositions. faer reads a `Square` as its transpose, and runs on one thread.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::{evd, matmul::matmul};
use faer::{Accum, ColMut, MatRef, Par};

use super::{Square, axpy, dot, vectorized};

/// Up to this size a plain loop beats the set-up of a blocked factorisation.
const SMALL: usize = 64;

/// Overwrites the upper triangle of a symmetric A with U, where A = U'U. False if A is not positive definite.
pub(crate) fn cholesky(matrix: &mut Square) -> bool {
    let size = matrix.size();
    if size > SMALL {
        let mut scratch = MemBuffer::new(llt::cholesky_in_place_scratch::<f64>(
            size,
            Par::Seq,
            Default::default(),
        ));
        let stack = MemStack::new(&mut scratch);
        return llt::cholesky_in_place(
            matrix.view_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .is_ok();
    }
    for i in 0..size {
        let (done, rest) = matrix.entries_mut().split_at_mut(i * size);
        let row = &mut rest[i..size];
        for above in done.chunks_exact(size) {
            axpy(row, -above[i], &above[i..]);
        }
        if !(row[0] > 0.0 && row[0].is_finite()) {
            return false;
        }
        let scale = 1.0 / row[0].sqrt();
        row.iter_mut().for_each(|entry| *entry *= scale);
    }
    true
}

/// Solves U'U x = b in place, with the factor that `cholesky` left.
pub(crate) fn cholesky_solve(factor: &Square, b: &mut [f64]) {
    vectorized!({
        for i in 0..factor.size() {
            b[i] /= factor[(i, i)];
            let value = b[i];
            axpy(&mut b[i + 1..], -value, &factor.row(i)[i + 1..]);
        }
        for i in (0..factor.size()).rev() {
            b[i] = (b[i] - dot(&factor.row(i)[i + 1..], &b[i + 1..])) / factor[(i, i)];
        }
    });
}

/// The eigenvalues of a symmetric matrix in increasing order, with an eigenvector in each row.
pub(crate) struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Square,
}

impl Eigen {
    /// `None` if the iteration fails, which takes entries that are not finite.
    pub fn new(matrix: &Square) -> Option<Self> {
        let size = matrix.size();
        let mut eigen = Self { values: vec![0.0; size], vectors: Square::zeros(size) };
        let need = evd::self_adjoint_evd_scratch::<f64>(
            size,
            evd::ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        );
        evd::self_adjoint_evd(
            matrix.view(),
            ColMut::from_slice_mut(&mut eigen.values).as_diagonal_mut(),
            Some(eigen.vectors.view_mut()),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(need)),
            Default::default(),
        )
        .ok()?;
        eigen
            .values
            .iter()
            .chain(eigen.vectors.entries())
            .all(|value| value.is_finite())
            .then_some(eigen)
    }

    /// The sum of |λ| vv' over the eigenvalues of the given sign. It is formed as FF', and so is
    /// positive semidefinite however inexact the eigenvectors are.
    pub fn part(&self, sign: f64) -> Square {
        let size = self.values.len();
        let mut factor = Vec::new();
        for (k, value) in self.values.iter().enumerate().filter(|(_, value)| sign * *value > 0.0) {
            let length = value.abs().sqrt();
            factor.extend(self.vectors.row(k).iter().map(|entry| entry * length));
        }
        gram(&factor, &factor, size)
    }
}

/// A'B, for two matrices of `size` columns stored by rows.
pub(crate) fn gram(a: &[f64], b: &[f64], size: usize) -> Square {
    let view = |entries| MatRef::from_column_major_slice(entries, size, a.len() / size.max(1));
    let mut product = Square::zeros(size);
    matmul(product.view_mut(), Accum::Replace, view(b), view(a).transpose(), 1.0, Par::Seq);
    product
}

/// The orthogonal factor of a matrix, signed so that normal entries give a uniformly random one.
pub(crate) fn rotation(matrix: &Square) -> Square {
    let qr = matrix.view().qr();
    let (orthogonal, triangular) = (qr.compute_Q(), qr.R());
    Square::from_fn(matrix.size(), |i, j| orthogonal[(j, i)] * triangular[(i, i)].signum())
}
