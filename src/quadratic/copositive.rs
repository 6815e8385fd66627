//! Copositivity as a standard quadratic program with a fixed level.

use std::sync::Arc;

use super::{Descent, Standard};
use crate::error::Result;
use crate::linalg::{Square, dot, minimum};
use crate::search::{Goal, Settings};
use crate::status::Sense;

/// The least value on the simplex that still counts as copositive, for a unit diagonal.
pub(crate) const THRESHOLD: f64 = -1e-11;

/// A witness is below zero by this share of its terms. Rounding the entries to doubles cannot explain that.
const NEGATIVE: f64 = 4.0 * f64::EPSILON;

/// The program for DQD, where the positive diagonal matrix D gives it a diagonal of ±1 or 0, and D.
/// The two are copositive together, and the tolerance then does not depend on the rows' scales.
pub(crate) fn balance(matrix: &Square) -> Result<(Standard, Vec<f64>)> {
    let size = matrix.size();
    crate::model::Matrix::make_room(size, size)?;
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

/// A bound on the balanced matrix in terms of the user's: x'Qx ≥ bound · (Σ xi/Di)².
///
/// At a negative minimum, Qii·xi is at most the magnitude ri of the row's least entry. So a row counts
/// only as far as it has negative entries, however large its diagonal.
pub(crate) fn tolerance(matrix: &Square, scales: &[f64], bound: f64) -> f64 {
    let (mut largest, mut sum) = (0.0f64, 0.0);
    for (i, scale) in scales.iter().enumerate() {
        let negative = -minimum(matrix.row(i));
        if negative > 0.0 {
            largest = largest.max(1.0 / scale);
            sum += (negative / matrix[(i, i)].max(0.0)).min(1.0) / scale;
        }
    }
    (-bound).max(0.0) * largest.min(sum).powi(2)
}

/// A point in the user's coordinates that is negative by more than rounding: the incumbent, or where a
/// descent from it or from the lowest edge ends. So a value between the threshold and zero refutes too.
pub(crate) fn witness(
    matrix: &Square,
    balanced: &Standard,
    scales: &[f64],
    incumbent: Vec<f64>,
    may_descend: bool,
) -> Option<Vec<f64>> {
    let refuting = |point: &[f64]| {
        let total = dot(point, scales);
        let witness: Vec<f64> =
            point.iter().zip(scales).map(|(weight, scale)| weight * scale / total).collect();
        let support = witness.iter().filter(|&&weight| weight > 0.0).count() as f64;
        let rounding = NEGATIVE * support * matrix.form_magnitude(&witness);
        (matrix.form(&witness) < -rounding).then_some(witness)
    };
    refuting(&incumbent).or_else(|| {
        let entries = may_descend.then(|| balanced.matrix.entries())?;
        let least = balanced.least_entry();
        let lowest = entries.iter().position(|&entry| entry == least)?;
        let mut edge = vec![0.0; scales.len()];
        [lowest / scales.len(), lowest % scales.len()].into_iter().for_each(|i| edge[i] += 0.5);
        [incumbent, edge].into_iter().find_map(|mut point| {
            Descent::default().minimize(&balanced.matrix, &mut point, &[], &|| false);
            refuting(&point)
        })
    })
}
