//! Cholesky and eigenvalue decompositions. faer reads a `Square` as its transpose, and runs on one thread.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::evd;
use faer::{ColMut, MatMut, MatRef, Par};

use super::{Square, axpy, dot, gram, vectorized};

/// Dividing a tridiagonal matrix pays from this size, which is much smaller than faer assumes.
const DIVIDE_FROM: usize = 24;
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
    vectorized!({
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
    })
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

fn decompose(entries: &[f64], values: &mut [f64], vectors: &mut [f64]) -> Option<()> {
    let size = values.len();
    let tuning =
        evd::SelfAdjointEvdParams { recursion_threshold: DIVIDE_FROM, ..faer::Auto::<f64>::auto() };
    let need = evd::self_adjoint_evd_scratch::<f64>(
        size,
        evd::ComputeEigenvectors::Yes,
        Par::Seq,
        tuning.into(),
    );
    evd::self_adjoint_evd(
        MatRef::from_column_major_slice(entries, size, size),
        ColMut::from_slice_mut(values).as_diagonal_mut(),
        Some(MatMut::from_column_major_slice_mut(vectors, size, size)),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(need)),
        tuning.into(),
    )
    .ok()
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

        decompose(matrix.entries(), &mut eigen.values, eigen.vectors.entries_mut())?;
        eigen
            .values
            .iter()
            .chain(eigen.vectors.entries())
            .all(|value| value.is_finite())
            .then_some(eigen)
    }

    /// The rows √|λ| v, for the eigenvalues of the given sign.
    pub fn roots(&self, sign: f64) -> Vec<f64> {
        let mut roots = Vec::new();
        for (k, value) in self.values.iter().enumerate().filter(|(_, value)| sign * *value > 0.0) {
            let length = value.abs().sqrt();
            roots.extend(self.vectors.row(k).iter().map(|entry| entry * length));
        }
        roots
    }

    /// The sum of |λ| vv' over the eigenvalues of the given sign. It is formed as FF', and so is
    /// positive semidefinite however inexact the eigenvectors are.
    pub fn part(&self, sign: f64) -> Square {
        let roots = self.roots(sign);
        gram(&roots, &roots, self.values.len())
    }

    /// A diagonal that makes the matrix positive semidefinite: the least eigenvalue throughout, or
    /// if it is smaller in sum, the one from (r·x)² ≤ |r|₁ Σ |ri| xi² for each negative root r.
    pub fn convexifying_diagonal(&self) -> Vec<f64> {
        let (size, uniform) = (self.values.len(), (-self.values[0]).max(0.0));
        let mut shifts = vec![0.0; size];
        for root in self.roots(-1.0).chunks_exact(size) {
            let length: f64 = root.iter().map(|entry| entry.abs()).sum();
            shifts.iter_mut().zip(root).for_each(|(shift, entry)| *shift += length * entry.abs());
        }
        if shifts.iter().sum::<f64>() < uniform * size as f64 {
            shifts
        } else {
            vec![uniform; size]
        }
    }
}

/// Whether the matrix is positive semidefinite, up to rounding in each row's own scale.
pub(crate) fn is_semidefinite(matrix: &Square) -> bool {
    factors_with_diagonal(matrix, 1.0 + 8.0 * matrix.size() as f64 * f64::EPSILON)
}

/// Whether it is positive definite beyond rounding, apart from rows of zeros.
pub(crate) fn is_definite(matrix: &Square) -> bool {
    factors_with_diagonal(matrix, 1.0 - 8.0 * matrix.size() as f64 * f64::EPSILON)
}

fn factors_with_diagonal(matrix: &Square, factor: f64) -> bool {
    let size = matrix.size();
    let is_sound =
        |i: usize| matrix[(i, i)] > 0.0 || matrix.row(i).iter().all(|&entry| entry == 0.0);
    let scaled = |entry: f64| if entry > 0.0 { entry * factor } else { 1.0 };
    (0..size).all(is_sound)
        && cholesky(&mut Square::from_fn(size, |i, j| {
            if i == j { scaled(matrix[(i, i)]) } else { matrix[(i, j)] }
        }))
}

/// The orthogonal factor of a matrix, signed so that normal entries give a uniformly random one.
pub(crate) fn rotation(matrix: &Square) -> Square {
    let qr = matrix.view().qr();
    let (orthogonal, triangular) = (qr.compute_Q(), qr.R());
    Square::from_fn(matrix.size(), |i, j| orthogonal[(j, i)] * triangular[(i, i)].signum())
}
