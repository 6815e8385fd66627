//! The gaps of a standard quadratic program, from the entries on its incumbent's support.

use std::sync::Arc;

use super::Standard;
use super::Storage;
use crate::linalg::Sparse;
use crate::search::{Evidence, Gauge, Goal, Settings, Sizes};

/// The default absolute gap, as a share of the terms. Supports are solved exactly, so it can be near rounding.
const SHARE: f64 = 1e-11;
/// The share of the terms that a proof gives up for rounding. It is four times a face search's deflation.
pub(crate) const RESOLUTION: f64 = 1e-12;

/// A support above this makes a face tree deep, whatever its first nodes suggest.
pub(super) const LARGE_SUPPORT: usize = 20;

pub(crate) struct Entries {
    matrix: Storage,
    smallest: f64,
}

impl Entries {
    pub fn new(program: &Standard) -> Self {
        let matrix = Storage::Dense(program.matrix.clone());
        Self::with(matrix, program.matrix.diagonal(), program.row_least.iter().copied())
    }

    pub(super) fn of_sparse(matrix: &Arc<Sparse>) -> Self {
        let least =
            (0..matrix.size()).map(|i| matrix.row(i).map(|entry| entry.1).fold(0.0, f64::min));
        Self::with(Storage::Sparse(matrix.clone()), matrix.diagonal.iter().copied(), least)
    }

    /// Only the diagonal and the rows' negative entries can make up an optimum near zero.
    fn with(
        matrix: Storage,
        diagonal: impl Iterator<Item = f64>,
        row_least: impl Iterator<Item = f64>,
    ) -> Self {
        let sizes = diagonal.chain(row_least.filter(|&least| least < 0.0)).map(f64::abs);
        Self { matrix, smallest: sizes.filter(|&size| size > 0.0).reduce(f64::min).unwrap_or(0.0) }
    }

    /// Each term of x'Qx in magnitude, with its row and column.
    fn terms(&self, point: &[f64]) -> impl Iterator<Item = (f64, usize, usize)> {
        self.matrix.triplets().map(|(i, j, entry)| (entry.abs() * point[i] * point[j], i, j))
    }
}

impl Gauge for Entries {
    fn sizes(&self, value: f64, point: &[f64]) -> Sizes {
        let terms = match &self.matrix {
            Storage::Dense(matrix) => matrix.form_magnitude(point),
            Storage::Sparse(_) => self.terms(point).map(|term| term.0).sum(),
        };
        let resolution = RESOLUTION * (terms + value.abs());
        // Supports are solved exactly, so only an incumbent with no terms at all needs the floor.
        let smallest = if terms > 0.0 { self.smallest.min(terms) } else { self.smallest };
        // A vertex's value is an entry. Any other is a rounded sum, at a point that sums to 1 only within rounding.
        let support = point.iter().filter(|&&weight| weight > 0.0).count() as f64;
        let noise = if support > 1.0 { (4.0 + support.sqrt()) * f64::EPSILON * terms } else { 0.0 };
        Sizes { terms, smallest, share: SHARE, resolution, noise }
    }

    fn obstacle(&self, evidence: &Evidence<'_>) -> Option<String> {
        let (support, size) =
            (evidence.point?.iter().filter(|&&weight| weight > 0.0).count(), self.matrix.size());
        (support > LARGE_SUPPORT).then(|| format!(
            "the best point has a large support, {support} of {size} entries, and the time of a proof grows steeply with that; allow a wider gap, or leave out indices that cannot matter"
        ))
    }

    fn value_at(&self, point: &[f64]) -> Option<f64> {
        Some(match &self.matrix {
            Storage::Dense(matrix) => matrix.form(point),
            Storage::Sparse(matrix) => matrix.form(point),
        })
    }

    fn largest_term(&self, point: &[f64]) -> String {
        let (_, i, j) = self.terms(point).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        format!("the entry in row {}, column {}", i.min(j) + 1, i.max(j) + 1)
    }
}

impl Standard {
    pub fn goal(&self, settings: &Settings) -> Goal {
        Goal::new(settings, self.units, Arc::new(Entries::new(self)))
    }
}
