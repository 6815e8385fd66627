//! The linear system of an interior-point step:
//!
//! H·step + Σ mⱼ·gⱼ = right, with gⱼ·step − mⱼ / weightⱼ = offsetⱼ for each row j.
//!
//! An equation has an infinite weight. With a dense H the other rows are added to it. With a
//! diagonal H and few rows, all stay in a Schur complement, and a step takes time linear in the size.

use crate::linalg::{Square, add_gram, axpy, cholesky, cholesky_solve, dot};

/// An equation is also added to a dense H, this many times stiffer than H, to make it definite.
const STIFFNESS: f64 = 1e2;

#[derive(Default)]
pub(super) struct System {
    pub size: usize,
    pub is_dense: bool,
    pub diagonal: Vec<f64>,
    pub dense: Square,
    /// The gradients gⱼ, one after another.
    pub rows: Vec<f64>,
    pub weights: Vec<f64>,
    /// The weight with which each row went into the factor.
    folded: Vec<f64>,
    factor: Square,
    inverse: Vec<f64>,
    /// The rows of the Schur complement, H⁻¹ times each, and its lower Cholesky factor.
    kept: Vec<usize>,
    solved: Vec<f64>,
    schur: Square,
    multipliers: Vec<f64>,
    scratch: Vec<f64>,
}

impl System {
    #[inline(always)]
    pub fn row(&self, j: usize) -> &[f64] {
        &self.rows[j * self.size..][..self.size]
    }

    /// False if H is not positive definite along the equations.
    #[inline(always)]
    pub fn factor(&mut self) -> bool {
        let size = self.size;
        self.kept.clear();
        self.kept.extend(
            (0..self.weights.len()).filter(|&j| !self.is_dense || self.weights[j].is_infinite()),
        );
        self.folded.clear();
        self.folded.resize(self.weights.len(), 0.0);
        if self.is_dense {
            if !self.factor_dense() {
                return false;
            }
        } else if self.diagonal.iter().chain(&self.weights).all(|&entry| entry > 0.0) {
            self.inverse.clear();
            self.inverse.extend(self.diagonal.iter().map(|entry| 1.0 / entry));
        } else {
            return false;
        }
        let mut solved = std::mem::take(&mut self.solved);
        solved.clear();
        self.schur.reshape(self.kept.len());
        for (a, &j) in self.kept.iter().enumerate() {
            solved.extend_from_slice(self.row(j));
            self.apply_inverse(&mut solved[a * size..]);
            for (b, &k) in self.kept[..=a].iter().enumerate() {
                let entry = dot(&solved[a * size..], self.row(k))
                    + if a == b { 1.0 / self.weights[j] } else { 0.0 };
                let rest = entry - dot(&self.schur.row(a)[..b], self.schur.row(b));
                // The diagonal is stored inverted. A row that repeats others gets zero, and so no multiplier.
                self.schur[(a, b)] = match a == b {
                    true if rest > 1e-15 * entry => 1.0 / rest.sqrt(),
                    true => 0.0,
                    false => rest * self.schur[(b, b)],
                };
            }
        }
        self.solved = solved;
        true
    }

    #[inline(always)]
    fn factor_dense(&mut self) -> bool {
        let size = self.size;
        self.factor.reshape(size);
        self.factor.entries_mut().copy_from_slice(self.dense.entries());
        (0..size).for_each(|i| self.factor[(i, i)] += self.diagonal[i]);
        let is_large = size * size * self.weights.len() > 20_000 && self.weights.len() > 8;
        self.scratch.clear();
        for (row, &weight) in self.rows.chunks_exact(size).zip(&self.weights) {
            let weight = if weight.is_finite() { weight } else { 0.0 };
            if is_large {
                self.scratch.extend(row.iter().map(|entry| weight * entry));
            } else {
                add_outer(&mut self.factor, weight, row);
            }
        }
        if is_large {
            add_gram(&mut self.factor, &self.scratch, &self.rows);
        }
        self.folded.copy_from_slice(&self.weights);
        self.inverse.clear();
        self.inverse.extend(self.factor.diagonal().map(|entry| 1.0 / entry.abs()));
        for &j in &self.kept {
            let row = &self.rows[j * size..][..size];
            let softness: f64 = row
                .iter()
                .zip(&self.inverse)
                .filter(|(g, _)| **g != 0.0)
                .map(|(g, inverse)| g * g * inverse)
                .sum();
            self.folded[j] = if softness > 0.0 { STIFFNESS / softness } else { 0.0 };
            add_outer(&mut self.factor, self.folded[j], row);
        }
        (0..size).for_each(|i| self.factor[(i, i)] *= 1.0 + 1e-14);
        cholesky(&mut self.factor)
    }

    #[inline(always)]
    fn apply_inverse(&self, vector: &mut [f64]) {
        if self.is_dense {
            cholesky_solve(&self.factor, vector);
        } else {
            vector.iter_mut().zip(&self.inverse).for_each(|(entry, inverse)| *entry *= inverse);
        }
    }

    /// Turns `right` into the step, and `offsets` into the multipliers.
    #[inline(always)]
    pub fn solve(&mut self, right: &mut [f64], offsets: &mut [f64]) {
        if self.is_dense {
            (0..offsets.len()).for_each(|j| axpy(right, self.folded[j] * offsets[j], self.row(j)));
        }
        self.apply_inverse(right);
        self.multipliers.clear();
        self.multipliers.resize(self.kept.len(), 0.0);
        // The Schur complement grows ill-conditioned, and a second pass removes what the first one missed.
        for _ in 0..1 + usize::from(self.kept.len() > 1) {
            self.scratch.clear();
            for (a, &j) in self.kept.iter().enumerate() {
                let missed =
                    dot(self.row(j), right) - offsets[j] - self.multipliers[a] / self.weights[j];
                self.scratch
                    .push((missed - dot(&self.scratch, self.schur.row(a))) * self.schur[(a, a)]);
            }
            for a in (0..self.kept.len()).rev() {
                let change = self.scratch[a] * self.schur[(a, a)];
                self.multipliers[a] += change;
                axpy(&mut self.scratch[..a], -change, self.schur.row(a));
                axpy(right, -change, &self.solved[a * self.size..]);
            }
        }
        self.kept
            .iter()
            .zip(&self.multipliers)
            .for_each(|(&j, &multiplier)| offsets[j] = multiplier);
        for j in (0..offsets.len()).filter(|&j| self.is_dense && self.weights[j].is_finite()) {
            offsets[j] = self.weights[j] * (dot(self.row(j), right) - offsets[j]);
        }
    }
}

/// Adds weight · gg' to the upper triangle.
#[inline(always)]
pub(super) fn add_outer(matrix: &mut Square, weight: f64, row: &[f64]) {
    for (i, &entry) in row.iter().enumerate().filter(|(_, entry)| weight * **entry != 0.0) {
        axpy(&mut matrix.row_mut(i)[i..], weight * entry, &row[i..]);
    }
}
