//! The optimised split on a face, by Douglas–Rachford iteration.
//!
//! T has a point x ≥ 0 with x'Mx < 0 that satisfies the equations of the fixed indices. So no T lies
//! in the face if some P ≤ M is positive definite along those equations. The iteration solves the
//! dual, min ⟨M, X⟩ over X ≥ 0 with trace 1, positive semidefinite and along the equations.
//! A positive minimum leaves P that much room on the diagonal, so the proof comes well before convergence.

use crate::linalg::{
    Anderson, Eigen, Flat, Square, cholesky, dot, product, rough_part, vectorized,
};

/// What a Cholesky test gives up for rounding, with a unit diagonal.
const MARGIN: f64 = 1e-11;
/// Entries of P are kept within this, so that the margin covers their rounding.
const LARGEST: f64 = 10.0;
const WEIGHT: f64 = 80.0;
const RELAXATION: f64 = 1.6;

pub(crate) struct FaceSplit {
    matrix: Square,
    flat: Flat,
    /// The step length, which weighs P against X.
    weight: f64,
    pub iterate: Square,
    /// The last X.
    lifted: Square,
    /// The last P times the weight.
    convex: Square,
    acceleration: Anderson,
}

impl FaceSplit {
    /// The matrix has a unit diagonal, and its first `fixed` rows are the equations. `order` is that of
    /// the whole matrix.
    pub fn new(matrix: Square, fixed: usize, iterate: Square, order: usize) -> Self {
        let flat = Flat::new(matrix.size(), (0..fixed).map(|i| [matrix.row(i), &[0.0]].concat()));
        let (lifted, convex) = Default::default();
        Self {
            matrix,
            flat,
            weight: WEIGHT / order as f64,
            iterate,
            lifted,
            convex,
            acceleration: Anderson::with_memory(5),
        }
    }

    pub fn size(&self) -> usize {
        self.matrix.size()
    }

    /// One iteration, which returns an estimate of the minimum. The proof does not rest on these
    /// steps, so the first ones can be `rough`.
    pub fn step(&mut self, is_rough: bool) -> Option<f64> {
        let (size, mut change) = (self.size(), self.iterate.clone());
        self.flat.restrict(&mut change, 0.0);
        self.lifted =
            if is_rough { rough_part(&change, 1.0)? } else { Eigen::new(&change)?.part(1.0) };
        self.convex.reshape(size);
        let (lifted, weight) = (self.lifted.entries(), self.weight);
        let shift = vectorized!({
            let targets = self.convex.entries_mut().iter_mut().zip(change.entries_mut());
            let sources = self.iterate.entries().iter().zip(self.matrix.entries());
            for (((convex, reflected), lifted), (iterate, entry)) in
                targets.zip(lifted).zip(sources)
            {
                *convex = lifted - iterate;
                *reflected = lifted + *convex - weight * entry;
            }
            let shift = unit_shift(change.diagonal().collect());
            (0..size).for_each(|i| change[(i, i)] -= shift);
            for (entry, lifted) in change.entries_mut().iter_mut().zip(lifted) {
                *entry = RELAXATION * (entry.max(0.0) - lifted);
            }
            shift
        });
        self.acceleration.advance(&mut self.iterate, &change);
        Some(-shift / weight)
    }

    /// Whether the last P, clipped to M and raised to its diagonal, proves the face.
    pub fn proves(&self) -> bool {
        let mut clipped = Square::from_fn(self.size(), |i, j| {
            let convex = (self.convex[(i, j)] + self.convex[(j, i)]) / (2.0 * self.weight);
            if i == j {
                self.matrix[(i, i)]
            } else {
                convex.clamp(-LARGEST, LARGEST).min(self.matrix[(i, j)])
            }
        });
        self.flat.restrict(&mut clipped, 1.0);
        (0..self.size()).for_each(|i| clipped[(i, i)] -= MARGIN);
        cholesky(&mut clipped)
    }

    /// For each index, how far X is from satisfying either branch on it: xi = 0, or (Mx)i = 0.
    pub fn scores(&self) -> Vec<f64> {
        let (size, mut rows) = (self.size(), self.matrix.clone());
        (0..size).for_each(|i| self.flat.project(rows.row_mut(i)));
        let images = product(rows.entries(), self.lifted.entries(), size);
        let score = |(i, image): (usize, &[f64])| {
            let row = rows.row(i);
            self.lifted[(i, i)]
                * (dot(row, image).max(0.0) / (dot(row, row) + f64::MIN_POSITIVE)).sqrt()
        };
        images.chunks_exact(size).enumerate().map(score).collect()
    }
}

/// The t with Σ max(entry − t, 0) = 1.
fn unit_shift(mut entries: Vec<f64>) -> f64 {
    entries.sort_unstable_by(|a, b| b.total_cmp(a));
    let sums = entries.iter().scan(-1.0, |sum, entry| {
        *sum += entry;
        Some(*sum)
    });
    sums.zip(1..).map(|(sum, count)| sum / f64::from(count)).fold(f64::NEG_INFINITY, f64::max)
}
