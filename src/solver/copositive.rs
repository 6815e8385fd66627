//! Copositivity as a standard quadratic program with a fixed level.

use std::sync::Arc;

use crate::error::Result;
use crate::linalg::{Square, dot};
use crate::model::Standard;
use crate::search::Goal;
use crate::{Sense, Settings};

/// The least value on the simplex that still counts as copositive, for a unit diagonal.
pub(crate) const THRESHOLD: f64 = -1e-9;

/// The program for DQD, where the positive diagonal matrix D gives it a diagonal of ±1 or 0, and D.
/// The two are copositive together, and the tolerance then does not depend on the rows' scales.
pub(crate) fn balance(matrix: &Square) -> Result<(Standard, Vec<f64>)> {
    let size = matrix.size();
    let mut scales: Vec<f64> = matrix.diagonal().map(|entry| 1.0 / entry.abs().sqrt()).collect();
    // Any negative entry in a row with a zero on the diagonal refutes, so its scale is made to show that.
    let known = scales.clone();
    for i in (0..size).filter(|&i| known[i].is_infinite()) {
        let scaled = |j: usize| {
            matrix[(i, j)]
                * if known[j].is_finite() { known[j] } else { 1.0 / matrix[(i, j)].abs().sqrt() }
        };
        let most_negative =
            (0..size).filter(|&j| matrix[(i, j)] < 0.0).map(scaled).fold(0.0, f64::min);
        scales[i] = if most_negative < 0.0 { -1.0 / most_negative } else { 1.0 };
    }
    // An entry below −1 gives a witness whatever its size; the upper limit only prevents overflow.
    let balanced = Square::from_fn(size, |i, j| {
        (matrix[(i, j)] * scales[i.min(j)] * scales[i.max(j)]).clamp(-2.0, 1e25)
    });
    Ok((Standard::new(Arc::new(balanced), &[], 0.0, Sense::Minimize)?, scales))
}

pub(crate) fn goal(program: &Standard) -> Goal {
    program
        .goal(&Settings { gap: 0.0, abs_gap: Some(0.0), ..Settings::default() })
        .deciding(THRESHOLD)
}

/// The threshold in terms of the user's matrix: x = Dy has Σ yi ≤ max 1/Di.
pub(crate) fn tolerance(scales: &[f64]) -> f64 {
    -THRESHOLD * scales.iter().fold(0.0, |most: f64, scale| most.max(scale.powi(-2)))
}

/// The point in the user's coordinates, if it is negative there by more than rounding.
pub(crate) fn witness(
    matrix: &Square,
    balanced: &Standard,
    scales: &[f64],
    point: &[f64],
) -> Option<Vec<f64>> {
    let total = dot(point, scales);
    let witness: Vec<f64> =
        point.iter().zip(scales).map(|(weight, scale)| weight * scale / total).collect();
    (balanced.matrix.form(point) < THRESHOLD / 2.0 && matrix.form(&witness) < 0.0)
        .then_some(witness)
}
