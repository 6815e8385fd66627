//! The indices on which an integer form is copositive, found in doubles with margins that no rounding can pass.

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use super::tableau::is_semidefinite;
use crate::linalg::{Square, axpy, cholesky};
use crate::stop::Stop;

/// A scaled entry above this is lowered to it where only a lower form is needed.
const LARGEST: f64 = 4.0;

/// The form with row and column i divided by 2 to the power shiftᵢ, so that a positive diagonal lies in [½, 2], and the shifts.
/// Each entry is right to 2ε of itself, or is beyond 1e100 or within 1e-100 of zero.
pub(super) fn scaled(form: &[BigInt], size: usize) -> (Square, Vec<u64>) {
    let shifts: Vec<u64> = (0..size).map(|i| form[i * (size + 1)].bits() / 2).collect();
    let entry = |i: usize, j: usize| {
        let dropped = form[i * size + j].bits().saturating_sub(62);
        let exponent = dropped as i64 - (shifts[i] + shifts[j]) as i64;
        (&form[i * size + j] >> dropped).to_f64().unwrap_or(0.0)
            * 2f64.powi(exponent.clamp(-400, 340) as i32)
    };
    (Square::from_fn(size, entry), shifts)
}

/// The places that the cover leaves out. `pivots` gets those that its factor reaches, in order. The form has a positive diagonal.
///
/// A factor L with no positive entry off its diagonal has LL' ≤ the form on the indices that it reaches.
/// Every number in it is below 4, so each entry of LL' is off by less than 8nε. Such errors change the
/// value at x by less than 8n²ε·|x|², and the diagonal gives up twice that first.
pub(super) fn uncovered(
    form: &[BigInt],
    size: usize,
    pivots: &mut Vec<usize>,
    stop: &Stop,
) -> Vec<usize> {
    let (plain, margin) = (scaled(form, size).0, 16.0 * (size * size) as f64 * f64::EPSILON);
    let changed = |most: f64, shift: f64| {
        Square::from_fn(
            size,
            |i, j| if i == j { plain[(i, i)] + shift } else { plain[(i, j)].min(most) },
        )
    };
    let (mut left, mut open, mut uncovered) =
        (changed(LARGEST, -margin), Vec::from_iter(0..size), Vec::new());
    while let Some(place) = (0..open.len())
        .max_by(|&a, &b| left[(open[a], open[a])].total_cmp(&left[(open[b], open[b])]))
    {
        let pivot = open.swap_remove(place);
        pivots.push(pivot);
        let root = left[(pivot, pivot)].sqrt();
        let column: Vec<f64> = left.row(pivot).iter().map(|entry| entry.min(0.0) / root).collect();
        open.iter().for_each(|&i| axpy(left.row_mut(i), -column[i], &column));
        uncovered
            .extend(open.extract_if(.., |&mut i| left[(i, i)].is_nan() || left[(i, i)] <= 0.0));
    }
    // A form that is definite beyond the margin is covered too. One that is within it is decided exactly, whole or without its positive entries.
    let is_exactly = |most: f64| {
        let kept = |(place, entry): (usize, &BigInt)| {
            if most == 0.0 && place % (size + 1) > 0 {
                entry.clone().min(BigInt::zero())
            } else {
                entry.clone()
            }
        };
        cholesky(&mut changed(most, margin))
            && is_semidefinite(form.iter().enumerate().map(kept).collect(), size, stop)
    };
    if uncovered.is_empty()
        || cholesky(&mut changed(LARGEST, -margin))
        || is_exactly(0.0)
        || is_exactly(LARGEST)
    {
        return Vec::new();
    }
    uncovered
}
