//! The O(n) RLT bound for a quadratic objective, and the splits that need no search.

use super::Descent;
use crate::linalg::{Eigen, Square, dot, minimum};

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
    Some(Eigen::new(&centred(matrix))?.part(-1.0))
}

/// The form along the simplex, with the eigenvalue zero across it.
pub(super) fn centred(matrix: &Square) -> Square {
    let size = matrix.size();
    let means: Vec<f64> =
        (0..size).map(|i| matrix.row(i).iter().sum::<f64>() / size as f64).collect();
    let mean = means.iter().sum::<f64>() / size as f64;
    Square::from_fn(size, |i, j| matrix[(i, j)] - means[i] - means[j] + mean)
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
