//! What is known about the minimum on a principal submatrix, and how such values combine.

use std::sync::Arc;

use crate::proof::Proof;

/// A point of the simplex. Those of larger submatrices share the points of their parts.
pub(super) enum Point {
    /// The indices of the whole matrix, with their weights.
    Weights(Vec<(u32, f64)>),
    Mixture(Vec<(f64, Arc<Point>)>),
}

impl Point {
    /// Its memory, without that of its parts.
    pub fn own_bytes(&self) -> usize {
        16 * match self {
            Self::Weights(weights) => weights.len(),
            Self::Mixture(parts) => parts.len(),
        }
    }

    /// Gives each index that has weight, with this share of that weight.
    pub fn visit(&self, share: f64, take: &mut impl FnMut(u32, f64)) {
        match self {
            Self::Weights(weights) => {
                weights.iter().for_each(|&(i, weight)| take(i, share * weight))
            }
            Self::Mixture(parts) => {
                parts.iter().for_each(|(own, part)| part.visit(share * own, take))
            }
        }
    }

    pub fn add_to(&self, share: f64, dense: &mut [f64]) {
        self.visit(share, &mut |i, weight| dense[i as usize] += weight);
    }
}

#[derive(Clone)]
pub(super) struct Value {
    /// No point is below this.
    pub lower: f64,
    /// The value of `point`.
    pub upper: f64,
    pub point: Arc<Point>,
    /// False if more work could still bring the two together.
    pub is_final: bool,
    /// That of `lower`, in a certified run.
    pub proof: Proof,
}

impl Value {
    /// For weights that are not negative, in any scale, on the indices with these names.
    pub fn new(lower: f64, upper: f64, names: &[u32], weights: &[f64], is_final: bool) -> Self {
        let total: f64 = weights.iter().sum();
        let support = names.iter().zip(weights).filter(|(_, weight)| **weight > 0.0);
        let point = Point::Weights(support.map(|(&name, weight)| (name, weight / total)).collect());
        Self {
            lower: lower.min(upper),
            upper,
            point: Arc::new(point),
            is_final,
            proof: Proof::default(),
        }
    }

    /// With the bound that a certificate gives.
    pub fn proved(self, (lower, proof): (f64, Proof)) -> Self {
        Self { lower: lower.min(self.upper), proof, ..self }
    }

    /// For blocks with no entries between them. With shares t the form is Σ t²·v. If every v is
    /// positive, that is least at 1/Σ(1/v); otherwise all weight goes to the lowest block.
    pub fn of_blocks(blocks: Vec<Self>) -> Self {
        let combined = |end: fn(&Self) -> f64| {
            let least = blocks.iter().map(end).fold(f64::INFINITY, f64::min);
            if least > 0.0 {
                least / blocks.iter().map(|block| least / end(block)).sum::<f64>()
            } else {
                least
            }
        };
        let (lower, upper) = (combined(|block| block.lower), combined(|block| block.upper));
        if upper <= 0.0 || blocks.len() == 1 {
            return Self::least(blocks);
        }
        let lower = lower - 2.0 * f64::EPSILON * (blocks.len() as f64).sqrt() * lower.abs();
        let is_final = blocks.iter().all(|block| block.is_final);
        let parts = blocks.into_iter().map(|block| (upper / block.upper, block.point));
        Self {
            lower,
            upper,
            point: Arc::new(Point::Mixture(parts.collect())),
            is_final,
            proof: Proof::default(),
        }
    }

    /// For cases of which one holds an optimum. There is at least one.
    pub fn least(cases: Vec<Self>) -> Self {
        let upper = cases.iter().map(|case| case.upper).fold(f64::INFINITY, f64::min);
        let lower = cases.iter().map(|case| case.lower).fold(upper, f64::min);
        let is_final = cases.iter().all(|case| case.is_final || case.lower >= upper);
        let best = cases.into_iter().min_by(|a, b| a.upper.total_cmp(&b.upper));
        Self { lower, is_final, ..best.expect("a case exists") }
    }

    /// The better point and the better bound of two values of one submatrix.
    pub fn with(self, other: Self) -> Self {
        let (lower, is_final) = (self.lower.max(other.lower), self.is_final || other.is_final);
        let proof = if other.lower > self.lower { &other } else { &self }.proof.clone();
        Self { lower, is_final, proof, ..if other.upper < self.upper { other } else { self } }
    }
}
