//! The steps of a certificate for a sparse matrix M, each with the bound that the checker will get from it.

use super::local;
use crate::linalg::{Sparse, dot, largest_magnitude, minimum};
use crate::proof::{FormStep, Proof};
use crate::quadratic::proofs::{Removals, UNDERFLOW, begin_squares, diagonal_margin, end_squares};

/// `local::bound`, where the checker rounds each step of lowering the diagonal.
pub(super) fn diagonal(matrix: &Sparse) -> (f64, Proof) {
    let lowering = |i: usize| {
        let negative: f64 = matrix.row(i).map(|entry| entry.1.min(0.0)).sum();
        let terms = if negative < 0.0 { matrix.diagonal[i].abs() - negative } else { 0.0 };
        (4 + 2 * matrix.row(i).len()) as f64 * f64::EPSILON * terms
    };
    let (bound, rows) =
        (local::bound(matrix), (0..matrix.size()).map(lowering).fold(0.0, f64::max));
    (
        bound - rows - diagonal_margin(matrix.size(), matrix.least_entry(), bound),
        Proof::of(FormStep::Diagonal),
    )
}

/// For blocks that leave out just the removed indices, and whose bounds combine to `bound`.
pub(super) fn blocks<'a>(
    removed: &[[usize; 2]],
    blocks: impl ExactSizeIterator<Item = (&'a Vec<usize>, &'a Proof)>,
    bound: f64,
) -> (f64, Proof) {
    let (mut proof, count) = (Removals::begin(FormStep::Blocks, removed), blocks.len());
    proof.whole(count);
    blocks.for_each(|(members, own)| _ = proof.indices(members.iter().copied()).append(own));
    proof.seal();
    (bound - (4 * count + 16) as f64 * f64::EPSILON * bound.abs() - UNDERFLOW, proof)
}

/// From a Cholesky factor in this narrow order, and the tangent at the point with these proportions.
pub(super) fn convex(matrix: &Sparse, order: &[usize], weights: &[f64]) -> Option<(f64, Proof)> {
    let (mut places, mut proof) = (vec![0; order.len()], begin_squares(&[], &[], order));
    order.iter().enumerate().for_each(|(place, &i)| places[i] = place);
    let mut rows: Vec<(usize, Vec<f64>)> = Vec::with_capacity(order.len());
    for (place, &i) in order.iter().enumerate() {
        let start = matrix.row(i).map(|entry| places[entry.0]).fold(place, usize::min);
        let mut row = Vec::with_capacity(place + 1 - start);
        for (&j, (first, other)) in order[start..].iter().zip(&rows[start..]) {
            let ((pivot, before), shared) = (other.split_last()?, start.max(*first));
            row.push(
                (matrix.get(i, j) - dot(&row[shared - start..], &before[shared - first..])) / pivot,
            );
        }
        row.push(Some(matrix.diagonal[i] - dot(&row, &row)).filter(|pivot| *pivot > 0.0)?.sqrt());
        proof.whole(start).numbers(row.iter().copied());
        rows.push((start, row));
    }
    let total: f64 = weights.iter().sum();
    let point: Vec<f64> = weights.iter().map(|weight| weight / total).collect();
    let slopes: Vec<f64> = (0..point.len()).map(|i| matrix.image(i, &point)).collect();
    let (value, longest) = (dot(&slopes, &point), rows.iter().map(|row| row.1.len()).max()?);
    let terms = (4 * longest + 32) as f64 * largest_magnitude(&matrix.diagonal)
        + (2 * point.len()) as f64 * value;
    Some((
        2.0 * minimum(&slopes) - value - f64::EPSILON * terms - UNDERFLOW,
        end_squares(proof, &point),
    ))
}
