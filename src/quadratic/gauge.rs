//! The gaps of a standard quadratic program, from the entries on its incumbent's support.

use std::sync::Arc;

use super::Standard;
use crate::linalg::Square;
use crate::search::{Gauge, Goal, Settings, Sizes};

/// The default absolute gap, as a share of the terms. Supports are solved exactly, so it can be near rounding.
const SHARE: f64 = 1e-11;
/// The share of the terms that a proof gives up for rounding. It is four times a face search's deflation.
pub(crate) const RESOLUTION: f64 = 1e-12;

pub(crate) struct Entries {
    matrix: Arc<Square>,
    smallest: f64,
}

impl Entries {
    pub fn new(program: &Standard) -> Self {
        // Only the diagonal and the negative entries can make up an optimum near zero.
        let negative = program.row_least.iter().copied().filter(|&least| least < 0.0);
        let sizes =
            program.matrix.diagonal().chain(negative).map(f64::abs).filter(|&size| size > 0.0);
        Self { matrix: program.matrix.clone(), smallest: sizes.reduce(f64::min).unwrap_or(0.0) }
    }

    /// Each term of x'Qx that is not zero, in magnitude, with its row and column.
    fn terms(&self, point: &[f64]) -> impl Iterator<Item = (f64, usize, usize)> {
        let support: Vec<usize> = (0..point.len()).filter(|&i| point[i] != 0.0).collect();
        let pairs = (0..support.len().pow(2))
            .map(move |k| (support[k / support.len()], support[k % support.len()]));
        pairs.map(|(i, j)| (self.matrix[(i, j)].abs() * point[i] * point[j], i, j))
    }
}

impl Gauge for Entries {
    fn sizes(&self, value: f64, point: &[f64]) -> Sizes {
        let terms = self.matrix.form_magnitude(point);
        let resolution = RESOLUTION * (terms + value.abs());
        // Supports are solved exactly, so only an incumbent with no terms at all needs the floor.
        let smallest = if terms > 0.0 { self.smallest.min(terms) } else { self.smallest };
        Sizes { terms, smallest, share: SHARE, resolution, noise: 0.0 }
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
