//! Cholesky and eigenvalue decompositions. faer reads a `Square` as its transpose, and runs on one thread.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::matmul::{matmul, triangular, triangular::BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::linalg::{evd, temp_mat_zeroed};
use faer::mat::AsMatMut;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, ColMut, MatMut, MatRef, Par};

use super::{LONG, PANEL, Square, axpy, dot, gram, tridiagonal, vectorized};
use crate::stop::poll;

/// Dividing a tridiagonal matrix pays from this size, which is much smaller than faer assumes.
const DIVIDE_FROM: usize = 24;
/// Up to this size a plain loop beats the set-up of a blocked factorisation.
const SMALL: usize = 64;

/// Overwrites the upper triangle of a symmetric A with U, where A = U'U. False if A is not positive definite.
pub(crate) fn cholesky(matrix: &mut Square) -> bool {
    cholesky_until(matrix, &|| false)
}

/// As `cholesky`, and also false if it was stopped.
pub(crate) fn cholesky_until(matrix: &mut Square, is_stopped: &dyn Fn() -> bool) -> bool {
    let size = matrix.size();
    if size > SMALL {
        let width = if size < LONG { size } else { PANEL };
        return (0..size).step_by(width).all(|first| {
            poll();
            !is_stopped() && factor_panel(matrix.view_mut(), first, width.min(size - first))
        });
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

/// One step of the left-looking method: these columns of the lower factor, from those before them.
fn factor_panel(matrix: MatMut<'_, f64>, first: usize, width: usize) -> bool {
    let (_, _, done, rest) = matrix.split_at_mut(first, first);
    let (beside, under) = done.rb().split_at_row(width);
    let (mut corner, _, mut below, _) = rest.split_at_mut(width, width);
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    let (add, across) = (Accum::Add, beside.transpose());
    if first > 0 {
        triangular::matmul(
            corner.rb_mut(),
            lower,
            add,
            beside,
            whole,
            across,
            whole,
            -1.0,
            Par::Seq,
        );
        matmul(below.rb_mut(), add, under, across, -1.0, Par::Seq);
    }
    let need = llt::cholesky_in_place_scratch::<f64>(width, Par::Seq, Default::default());
    let is_definite = llt::cholesky_in_place(
        corner.rb_mut(),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(need)),
        Default::default(),
    )
    .is_ok();
    if is_definite && below.nrows() > 0 {
        solve_lower_triangular_in_place(corner.rb(), below.transpose_mut(), Par::Seq);
    }
    is_definite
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

/// The phases of faer's `self_adjoint_evd`, taken one by one so that a stop can come between and within them.
fn decompose(entries: &[f64], values: &mut [f64], vectors: &mut [f64]) -> Option<()> {
    let size = values.len();
    if size == 0 {
        return Some(());
    }
    let tuning =
        evd::SelfAdjointEvdParams { recursion_threshold: DIVIDE_FROM, ..faer::Auto::<f64>::auto() };
    let mut scratch = MemBuffer::new(evd::self_adjoint_evd_scratch::<f64>(
        size,
        evd::ComputeEigenvectors::Yes,
        Par::Seq,
        tuning.into(),
    ));
    let (mut reduced, stack) =
        temp_mat_zeroed::<f64, _, _>(size, size, MemStack::new(&mut scratch));
    let (mut reduced, mut vectors) =
        (reduced.as_mat_mut(), MatMut::from_column_major_slice_mut(vectors, size, size));
    reduced.copy_from_triangular_lower(MatRef::from_column_major_slice(entries, size, size));
    let factors = tridiagonal::reduce(reduced.rb_mut(), stack);
    poll();
    evd::tridiagonal_self_adjoint_evd(
        reduced.rb().diagonal(),
        reduced.rb().submatrix(1, 0, size - 1, size - 1).diagonal(),
        ColMut::from_slice_mut(values).as_diagonal_mut(),
        Some(vectors.rb_mut()),
        Par::Seq,
        stack,
        tuning.into(),
    )
    .ok()?;
    tridiagonal::restore(reduced.rb(), factors.as_ref(), vectors, stack);
    Some(())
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{largest_magnitude, rough_part};
    use crate::random::Random;
    use crate::stop::tests::outlives_a_stop;

    /// It ends with a narrow panel, and one of its columns needs no reflection.
    fn long(diagonal: f64) -> Square {
        let mut random = Random::new(1);
        let mut matrix = Square::from_fn(LONG + 3, |i, j| match i == j {
            true => diagonal,
            false if i.min(j) == 0 => 0.0,
            false => random.between(-1.0, 1.0),
        });
        matrix.symmetrize();
        matrix
    }

    fn distance(mut a: Square, b: &Square) -> f64 {
        axpy(a.entries_mut(), -1.0, b.entries());
        largest_magnitude(a.entries())
    }

    #[test]
    fn factorisations_in_steps_multiply_back_to_the_matrix() {
        let (matrix, size) = (long(40.0), LONG + 3);
        let mut factor = matrix.clone();
        assert!(cholesky(&mut factor));
        (0..size).for_each(|i| factor.row_mut(i)[..i].fill(0.0));
        assert!(distance(gram(factor.entries(), factor.entries(), size), &matrix) < 1e-12);
        let mut spoilt = matrix;
        spoilt[(size - 1, size - 1)] = 1.0;
        assert!(!cholesky(&mut spoilt));

        let matrix = long(1.0);
        let eigen = Eigen::new(&matrix).unwrap();
        let (mut whole, concave) = (eigen.part(1.0), eigen.part(-1.0));
        axpy(whole.entries_mut(), -1.0, concave.entries());
        assert!(distance(whole, &matrix) < 1e-11);
        let (vectors, identity) =
            (eigen.vectors.entries(), Square::from_fn(size, |i, j| f64::from(i == j)));
        assert!(distance(gram(vectors, vectors, size), &identity) < 1e-12);
        assert!(distance(rough_part(&matrix, -1.0).unwrap(), &concave) < 1e-3);
    }

    #[test]
    fn no_long_factorisation_outlives_a_stop() {
        let steps: [fn(Square); 4] = [
            |mut matrix| _ = cholesky(&mut matrix),
            |mut matrix| {
                let mut none = MemBuffer::new(faer::dyn_stack::StackReq::EMPTY);
                tridiagonal::reduce(matrix.view_mut(), MemStack::new(&mut none));
            },
            |matrix| _ = rough_part(&matrix, 1.0),
            |matrix| _ = gram(matrix.entries(), matrix.entries(), matrix.size()),
        ];
        for (k, step) in steps.into_iter().enumerate() {
            let matrix = long(40.0);
            assert!(!outlives_a_stop(move || step(matrix)), "step {k}");
        }
        let (mut matrix, panels) = (long(40.0), std::cell::Cell::new(0));
        let last = matrix.row(2 * PANEL).to_vec();
        assert!(!cholesky_until(&mut matrix, &|| panels.replace(panels.get() + 1) == 2));
        assert_eq!(matrix.row(2 * PANEL), last);
    }
}
