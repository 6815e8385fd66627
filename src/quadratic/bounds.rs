//! The O(n) RLT bound for a quadratic objective, and the splits that need no search.

use super::Descent;
use crate::linalg::{Eigen, Square, cholesky, dot, minimum};
use crate::search::Run;

/// The bound of the diagonal split: with m the least entry, Q ≥ mE + diag(Qii − m) entrywise.
pub(crate) fn diagonal_bound(diagonal: impl Iterator<Item = f64>, least: f64) -> f64 {
    let (count, sum) = diagonal.fold((2.0, 0.0), |(count, sum), entry| {
        (count + 1.0, sum + 1.0 / (entry - least).max(0.0))
    });
    // The two parts may cancel, so the rounding of the second comes off.
    least + (1.0 - count * f64::EPSILON) / sum
}

/// The least N ⪰ 0 that makes Q + N convex along the simplex: the eigenvalue split of the centred matrix.
pub(crate) fn concave_part(matrix: &Square) -> Option<Square> {
    let size = matrix.size();
    let means: Vec<f64> =
        (0..size).map(|i| matrix.row(i).iter().sum::<f64>() / size as f64).collect();
    let mean = means.iter().sum::<f64>() / size as f64;
    Some(
        Eigen::new(&Square::from_fn(size, |i, j| matrix[(i, j)] - means[i] - means[j] + mean))?
            .part(-1.0),
    )
}

/// Bounds x'Qx on sub-simplices.
#[derive(Default)]
pub(crate) struct QuadraticOracle {
    pub descent: Descent,
    relaxed: Square,
    gradient: Vec<f64>,
}

impl QuadraticOracle {
    /// Bounds λ'Gλ on the unit simplex, where G = V'QV and `concave` is V'NV for vertices V.
    /// `weights` holds a start, and then the relaxation's point.
    ///
    /// Replacing −λ'Nλ by its interpolation −Σ λi Nii lowers the objective and leaves it convex.
    pub fn bound(
        &mut self,
        gram: &Square,
        concave: &Square,
        weights: &mut [f64],
        is_stopped: &dyn Fn() -> bool,
    ) -> f64 {
        let size = gram.size();
        self.relaxed.reshape(size);
        for i in 0..size {
            for j in 0..size {
                self.relaxed[(i, j)] =
                    gram[(i, j)] + concave[(i, j)] - (concave[(i, i)] + concave[(j, j)]) / 2.0;
            }
        }
        self.descent.minimize(&self.relaxed, weights, &[], is_stopped);
        // A convex function lies above its tangent, so the bound holds however inexact the point is.
        self.gradient.resize(size, 0.0);
        self.relaxed.apply(weights, &mut self.gradient);
        2.0 * minimum(&self.gradient) - dot(&self.gradient, weights)
    }
}

/// Proves the tangent bound at the incumbent, if Q is convex along the simplex.
pub(crate) fn prove_convex(matrix: &Square, run: &Run) {
    let size = matrix.size();
    let Some(point) = run.point().filter(|_| size > 1) else { return };
    let mut gradient = vec![0.0; size];
    matrix.apply(&point, &mut gradient);
    // With Q + shift·I convex, x'Qx is at most shift·|x − point|² ≤ 2·shift below its tangent.
    let shift = (run.incumbent() - run.cutoff()) / 4.0;
    // Differences are taken to the best vertex, so that a large entry spoils only its own row.
    let base = (0..size).min_by(|&a, &b| matrix[(a, a)].total_cmp(&matrix[(b, b)])).unwrap_or(0);
    let (last, rounding) = (size - 1, (4.0 + (size as f64).sqrt()) * f64::EPSILON);
    let entry = |i: usize, j: usize| {
        let (i, j) = (i + usize::from(i >= base), j + usize::from(j >= base));
        let parts = [matrix[(i, j)], -matrix[(base, i)], -matrix[(base, j)], matrix[(base, base)]];
        let own = || shift - rounding * parts.iter().map(|part| part.abs()).sum::<f64>();
        parts.iter().sum::<f64>() + shift + if i == j { own() } else { 0.0 }
    };
    // The leading block is a cheap way to turn most matrices down.
    for order in [last.min(24), last] {
        if !run.has_room(8 * order * order) {
            return;
        }
        let mut reduced = Square::zeros(order);
        for i in (0..order).take_while(|_| !run.is_stopped()) {
            reduced.row_mut(i).iter_mut().enumerate().for_each(|(j, slot)| *slot = entry(i, j));
        }
        if run.is_stopped()
            || run.stop.interruptible(order, move || cholesky(&mut reduced)) != Some(true)
        {
            return;
        }
    }
    run.prove(
        2.0 * minimum(&gradient) - dot(&gradient, &point) - 2.0 * shift - run.resolution() / 4.0,
    );
}
