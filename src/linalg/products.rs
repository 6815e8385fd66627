//! Matrix products.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::{LONG, PANEL, Square};
use crate::stop::poll;

/// AB, where A has `inner` columns. All three are stored by rows.
pub(crate) fn product(a: &[f64], b: &[f64], inner: usize) -> Vec<f64> {
    let (rows, columns) = (a.len() / inner, b.len() / inner);
    let mut result = vec![0.0; rows * columns];
    let (a, b) = (
        MatRef::from_column_major_slice(a, inner, rows),
        MatRef::from_column_major_slice(b, columns, inner),
    );
    matmul(
        MatMut::from_column_major_slice_mut(&mut result, columns, rows),
        Accum::Replace,
        b,
        a,
        1.0,
        Par::Seq,
    );
    result
}

/// A'B, for two matrices of `size` columns stored by rows.
pub(crate) fn gram(a: &[f64], b: &[f64], size: usize) -> Square {
    let mut product = Square::zeros(size);
    add_gram(&mut product, a, b);
    product
}

pub(crate) fn add_gram(sum: &mut Square, a: &[f64], b: &[f64]) {
    let size = sum.size();
    let view = |entries| MatRef::from_column_major_slice(entries, size, a.len() / size.max(1));
    let width = if size < LONG { size.max(1) } else { PANEL };
    for first in (0..size).step_by(width) {
        poll();
        let width = width.min(size - first);
        let (panel, across) =
            (sum.view_mut().subcols_mut(first, width), view(a).subrows(first, width).transpose());
        matmul(panel, Accum::Add, view(b), across, 1.0, Par::Seq);
    }
}

type Terms<'a> = &'a [(usize, f64)];

/// The symmetric matrix of Σ w (a·x)(b·x), where `place` gives each index its row.
pub(crate) fn sum_of_products<'a>(
    size: usize,
    products: impl Iterator<Item = (f64, Terms<'a>, Terms<'a>)>,
    place: impl Fn(usize) -> usize,
) -> Square {
    const BATCH: usize = 256;
    let (mut sum, mut left, mut right) = (Square::zeros(size), Vec::new(), Vec::new());
    for (weight, a, b) in products {
        poll();
        let (a, b) = if a.len() < b.len() { (a, b) } else { (b, a) };
        if a.len() < 8 || 20 * a.len() * b.len() < size * size {
            for &(i, first) in a {
                let row = sum.row_mut(place(i));
                b.iter().for_each(|&(j, second)| row[place(j)] += weight * first * second);
            }
            continue;
        }
        for (dense, sparse, factor) in [(&mut left, a, weight), (&mut right, b, 1.0)] {
            let start = dense.len();
            dense.resize(start + size, 0.0);
            sparse.iter().for_each(|&(i, entry)| dense[start + place(i)] = factor * entry);
        }
        if left.len() == BATCH * size {
            add_gram(&mut sum, &std::mem::take(&mut left), &std::mem::take(&mut right));
        }
    }
    add_gram(&mut sum, &left, &right);
    sum.symmetrize();
    sum
}
