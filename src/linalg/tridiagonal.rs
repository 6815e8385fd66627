//! Householder's reduction of a symmetric matrix to a tridiagonal one, which is most of the time that eigenvalues take.
//! faer's cannot be stopped, so a long one is done here, column by column, and left in faer's form.

use faer::dyn_stack::MemStack;
use faer::linalg::evd::tridiag::tridiag_in_place;
use faer::linalg::{householder, qr::no_pivoting::factor::recommended_block_size};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::traits::RealField;
use faer::{ColMut, Conj, Mat, MatMut, MatRef, Par};
use num_traits::Float;

use super::{LONG, PANEL, vectorized};
use crate::stop::poll;

/// Enough partial sums to fill the widest register in single precision.
const LANES: usize = 16;

/// Works on the lower triangle, and leaves the reflections below the subdiagonal. Returns their block factors.
pub(super) fn reduce<T: RealField + Float>(
    mut matrix: MatMut<'_, T>,
    stack: &mut MemStack,
) -> Mat<T> {
    let size = matrix.nrows();
    let block = recommended_block_size::<T>(size, size);
    let mut factors = Mat::zeros(block, size - 1);
    if size < LONG {
        tridiag_in_place(matrix, factors.as_mut(), Par::Seq, stack, Default::default());
        return factors;
    }
    // The reflection I − uu'/τ turns A into A − uw' − wu'. That update waits for the next reflection, v, so that one
    // pass over the matrix both makes it and forms y = Av.
    let [mut u, mut w, mut v, mut y] = [(); 4].map(|()| vec![T::zero(); size]);
    for k in 0..size {
        poll();
        let own = column(matrix.rb_mut(), k);
        for (i, entry) in (k..).zip(own.iter_mut()) {
            *entry -= u[k] * w[i] + w[k] * u[i];
        }
        let [_, head, tail @ ..] = own else { break };
        let tau = householder::make_householder_in_place(head, ColMut::from_slice_mut(tail)).tau;
        factors[(k % block, k)] = tau;
        v[k + 1] = T::one();
        v[k + 2..].copy_from_slice(tail);
        y.fill(T::zero());
        vectorized!(for j in k + 1..size {
            sweep(column(matrix.rb_mut(), j), &u[j..], &w[j..], &v[j..], &mut y[j..]);
        });
        let form = (k + 1..size).fold(T::zero(), |sum, i| sum + v[i] * y[i]);
        (k + 1..size).for_each(|i| y[i] = (y[i] - form / (tau + tau) * v[i]) / tau);
        std::mem::swap(&mut u, &mut v);
        std::mem::swap(&mut w, &mut y);
    }
    for first in (0..size - 1).step_by(block) {
        poll();
        let (height, width) = (size - 1 - first, block.min(size - 1 - first));
        let (factor, reflections) = (
            factors.as_mut().submatrix_mut(0, first, width, width),
            matrix.rb().submatrix(first + 1, first, height, width),
        );
        householder::upgrade_householder_factor(factor, reflections, width, 1, Par::Seq);
    }
    factors
}

/// A column from its diagonal entry down.
#[inline(always)]
fn column<T>(matrix: MatMut<'_, T>, j: usize) -> &mut [T] {
    let whole = matrix.col_mut(j).try_as_col_major_mut().expect("it is stored by columns");
    &mut whole.as_slice_mut()[j..]
}

/// Subtracts uw' + wu' from such a column, and adds to y what it and its mirror image contribute to Av.
#[inline(always)]
fn sweep<T: Float>(column: &mut [T], u: &[T], w: &[T], v: &[T], y: &mut [T]) {
    let (own_u, own_w, own_v, before) = (u[0], w[0], v[0], y[0]);
    let mut sums = [T::zero(); LANES];
    let update = |entry: &mut T, [u, w, v]: [T; 3], y: &mut T, sum: &mut T| {
        *entry = *entry - (own_u * w + own_w * u);
        *y = *y + own_v * *entry;
        *sum = *sum + v * *entry;
    };
    let (entries, images) = (column.as_chunks_mut::<LANES>().0, y.as_chunks_mut::<LANES>().0);
    let [us, ws, vs] = [u, w, v].map(|vector| &vector.as_chunks::<LANES>().0[..entries.len()]);
    for (k, (entries, images)) in entries.iter_mut().zip(images).enumerate() {
        // Copies tell the compiler that nothing overlaps.
        let (mut own, mut image, u, w, v) = (*entries, *images, us[k], ws[k], vs[k]);
        for lane in 0..LANES {
            update(&mut own[lane], [u[lane], w[lane], v[lane]], &mut image[lane], &mut sums[lane]);
        }
        (*entries, *images) = (own, image);
    }
    let mut total = sums.into_iter().fold(before, |total, sum| total + sum);
    for i in column.len() / LANES * LANES..column.len() {
        update(&mut column[i], [u[i], w[i], v[i]], &mut y[i], &mut total);
    }
    y[0] = total;
}

/// Turns eigenvectors of the tridiagonal matrix, one in each column, into those of the matrix that it came from.
pub(super) fn restore<T: RealField>(
    reduced: MatRef<'_, T>,
    factors: MatRef<'_, T>,
    mut vectors: MatMut<'_, T>,
    stack: &mut MemStack,
) {
    let (size, count) = (reduced.nrows(), vectors.ncols());
    let width = if size < LONG { size } else { PANEL };
    for first in (0..count).step_by(width) {
        poll();
        householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
            reduced.submatrix(1, 0, size - 1, size - 1),
            factors,
            Conj::No,
            vectors.rb_mut().submatrix_mut(1, first, size - 1, width.min(count - first)),
            Par::Seq,
            stack,
        );
    }
}
