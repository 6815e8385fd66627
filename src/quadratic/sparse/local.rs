//! Points and cheap bounds for a sparse matrix M.
//!
//! If the minimum v is positive, 1/v = max 2e'y − y'My over y ≥ 0, and x is y scaled to the simplex.

use crate::linalg::{Sparse, minimum};
use crate::quadratic::bounds::diagonal_bound;
use crate::stop::{Stop, poll};

/// Sweeps end once one changes no weight by this share of the largest.
const SETTLED: f64 = 1e-9;
const MOST_SWEEPS: usize = 30;
/// Exchanging whole sets of indices ends in a few rounds, or else cycles.
const MOST_EXCHANGES: usize = 40;

/// The form at the point of the simplex with these proportions.
pub(super) fn value(matrix: &Sparse, weights: &[f64]) -> f64 {
    let total: f64 = weights.iter().sum();
    Some(matrix.form(weights) / total / total)
        .filter(|value| value.is_finite())
        .unwrap_or(f64::INFINITY)
}

/// The best vertex or edge, or if the diagonal is positive and none of those is negative, a local minimum.
pub(super) fn start(matrix: &Sparse, stop: &Stop) -> Vec<f64> {
    let on_edge = |(i, j, entry): (usize, usize, f64)| {
        let (a, b) = (matrix.diagonal[i] - entry, matrix.diagonal[j] - entry);
        if a > 0.0 && b > 0.0 {
            (entry + a * (b / (a + b)), i, j, b / (a + b))
        } else {
            (matrix.diagonal[i], i, j, 1.0)
        }
    };
    let best = matrix.triplets().map(on_edge).min_by(|a, b| a.0.total_cmp(&b.0));
    let (least, i, j, share) = best.unwrap_or_default();
    let mut weights = vec![0.0; matrix.size()];
    weights[i] = share;
    weights[j] += 1.0 - share;
    if least > 0.0 { improve(matrix, weights, stop) } else { weights }
}

/// Maximises over one y at a time, from these proportions. The diagonal is positive.
pub(super) fn improve(matrix: &Sparse, start: Vec<f64>, stop: &Stop) -> Vec<f64> {
    if stop.is_set() {
        return start;
    }
    let before = value(matrix, &start);
    let scale = 1.0 / (before * start.iter().sum::<f64>());
    let mut y: Vec<f64> = start.iter().map(|weight| weight * scale).collect();
    for _ in (0..MOST_SWEEPS).take_while(|_| before > 0.0 && !stop.is_set()) {
        let (mut change, mut largest) = (0.0f64, 0.0f64);
        for i in 0..y.len() {
            let next = (y[i] + (1.0 - matrix.image(i, &y)) / matrix.diagonal[i]).max(0.0);
            (change, largest, y[i]) = (change.max((next - y[i]).abs()), largest.max(next), next);
        }
        if change <= SETTLED * largest || !largest.is_finite() {
            break;
        }
    }
    if before > 0.0 && value(matrix, &y) <= before { y } else { start }
}

/// Since 2m·xi·xj ≥ −|m|(xi² + xj²), moving the negative entries to the diagonal lowers the form.
pub(super) fn bound(matrix: &Sparse) -> f64 {
    let lowered = |i: usize| {
        let negative: f64 = matrix.row(i).map(|entry| entry.1.min(0.0)).sum();
        matrix.diagonal[i] + negative * (1.0 + f64::EPSILON * (1 + matrix.row(i).len()) as f64)
    };
    let diagonal: Vec<f64> = (0..matrix.size()).map(lowered).collect();
    let least = minimum(&diagonal).min(0.0);
    let by_rows = diagonal_bound(diagonal.into_iter(), least);
    by_rows.max(diagonal_bound(matrix.diagonal.iter().copied(), matrix.least_entry()))
}

/// The y that is stationary on a support and zero elsewhere, if M is positive definite there.
pub(super) fn stationary(matrix: &Sparse, support: &[usize]) -> Option<Vec<f64>> {
    let solved = matrix.induced(support).solve_definite(0.0, vec![1.0; support.len()])?;
    let mut y = vec![0.0; matrix.size()];
    support.iter().zip(solved).for_each(|(&i, weight)| y[i] = weight);
    Some(y)
}

/// If M is positive definite: a bound, a point, and the factorisations that they took. Each round
/// drops all negative weights and takes in all indices whose slope is too low (block pivoting).
pub(super) fn solve_convex(matrix: &Sparse) -> Option<(f64, Vec<f64>, usize)> {
    let size = matrix.size();
    let longest = (0..size).map(|i| matrix.row(i).len()).max().unwrap_or(0);
    let rounding = f64::EPSILON * (8 + longest) as f64;
    // The diagonal is lowered by the factorisation's rounding, so that success proves convexity.
    let mut y = matrix.solve_definite(-rounding * (size as f64).sqrt(), vec![1.0; size])?;
    let (mut support, mut rounds) = (Vec::new(), 1);
    while rounds < MOST_EXCHANGES {
        poll();
        let is_in = |&i: &usize| y[i] > 0.0 || (y[i] == 0.0 && matrix.image(i, &y) < 1.0);
        let next: Vec<usize> = (0..size).filter(is_in).collect();
        if next == support {
            break;
        }
        (y, rounds) = (stationary(matrix, &next)?, rounds + 1);
        support = next;
    }
    y.iter_mut().for_each(|weight| *weight = weight.max(0.0));
    // By Cauchy and Schwarz, x'Mx · y'My ≥ (x'My)², and x'My is at least the least slope.
    let terms = |i: usize| {
        matrix.row(i).fold(matrix.diagonal[i] * y[i], |sum, (j, entry)| sum + entry.abs() * y[j])
    };
    let slope =
        (0..size).map(|i| matrix.image(i, &y) - rounding * terms(i)).fold(f64::INFINITY, f64::min);
    let form: f64 = (0..size).map(|i| y[i] * (matrix.image(i, &y) + rounding * terms(i))).sum();
    Some((
        (slope.max(0.0).powi(2) / form * (1.0 - rounding * (size as f64).sqrt())).max(0.0),
        y,
        rounds,
    ))
}
