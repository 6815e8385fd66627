//! Sparse least squares, by conjugate gradients on the normal equations.

use super::{axpy, dot};

/// A gradient below this share of its first terms is rounding, along which the steps would run away.
const NOISE: f64 = 1e-13;

/// Equations Σ a·z = target, whose entries may come in any order.
#[derive(Default)]
pub(crate) struct Equations {
    /// The equation, the unknown and the coefficient.
    pub entries: Vec<(usize, usize, f64)>,
    pub targets: Vec<f64>,
}

impl Equations {
    pub fn push(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, target: f64) {
        let equation = self.targets.len();
        self.entries.extend(terms.into_iter().map(|(unknown, a)| (equation, unknown, a)));
        self.targets.push(target);
    }

    /// What each equation's left side lacks at z.
    pub fn residuals(&self, z: &[f64]) -> Vec<f64> {
        let mut residuals = self.targets.clone();
        self.entries.iter().for_each(|&(i, j, a)| residuals[i] -= a * z[j]);
        residuals
    }

    /// The weights that give every equation coefficients of unit length.
    pub fn equal_weights(&self) -> Vec<f64> {
        let mut squares = vec![0.0; self.targets.len()];
        self.entries.iter().for_each(|&(i, _, a)| squares[i] += a * a);
        squares.iter().map(|&square| if square > 0.0 { 1.0 / square } else { 0.0 }).collect()
    }

    /// Moves z, as little as it can, towards the least weighted sum of squared residuals.
    pub fn solve(&self, weights: &[f64], z: &mut [f64], steps: usize) {
        let (mut residuals, mut direction) = (self.residuals(z), vec![0.0; z.len()]);
        let (mut slopes, mut image) = (direction.clone(), residuals.clone());
        let mut terms = vec![0.0; z.len()];
        self.entries
            .iter()
            .for_each(|&(i, j, a)| terms[j] += (a * weights[i] * residuals[i]).abs());
        let (noise, mut last) = (NOISE * NOISE * dot(&terms, &terms), f64::INFINITY);
        for _ in 0..steps {
            slopes.fill(0.0);
            self.entries.iter().for_each(|&(i, j, a)| slopes[j] += a * weights[i] * residuals[i]);
            let square = dot(&slopes, &slopes);
            direction
                .iter_mut()
                .zip(&slopes)
                .for_each(|(d, slope)| *d = slope + square / last * *d);
            image.fill(0.0);
            self.entries.iter().for_each(|&(i, j, a)| image[i] += a * direction[j]);
            let curvature: f64 = image.iter().zip(weights).map(|(v, w)| w * v * v).sum();
            let length = dot(&slopes, &direction) / curvature;
            if square <= noise || !length.is_finite() {
                break;
            }
            axpy(z, length, &direction);
            axpy(&mut residuals, -length, &image);
            last = square;
        }
    }

    /// The shortest z that meets the equations, as nearly as it can.
    pub fn shortest(&self, unknowns: usize) -> Vec<f64> {
        let mut z = vec![0.0; unknowns];
        let steps = (10 + 3 * self.targets.len()).min(20 + 50_000_000 / (1 + self.entries.len()));
        self.solve(&self.equal_weights(), &mut z, steps);
        z
    }
}
