//! The weights of a certified search. They are whole multiples of one power of two, so no sum is rounded.

use crate::proof::{FormStep, Proof};

/// The checker's enclosure of an inverse is narrower than this share.
const SLACK: f64 = 16.0 * f64::EPSILON;

pub(crate) struct Grid {
    pub unit: f64,
    /// Each is at least the true one.
    pub weights: Vec<f64>,
}

impl Grid {
    pub fn new(weights: &[f64]) -> Self {
        let unit = Self::unit(weights);
        let multiple = |weight: &f64| (weight / unit).ceil().max(f64::from(*weight > 0.0));
        Self { unit, weights: weights.iter().map(|weight| unit * multiple(weight)).collect() }
    }

    /// For the inverses of a matrix's diagonal.
    pub fn of_inverses(weights: &[f64]) -> Self {
        Self::new(&Vec::from_iter(weights.iter().map(|weight| weight * (1.0 + SLACK))))
    }

    pub fn is_whole(weights: &[f64]) -> bool {
        weights.iter().sum::<f64>() < 1e15 && weights.iter().all(|weight| weight.fract() == 0.0)
    }

    /// The total is below 2⁵² units.
    pub fn unit(weights: &[f64]) -> f64 {
        let exponent = (weights.iter().sum::<f64>().to_bits() >> 52).saturating_sub(51).max(1);
        if Self::is_whole(weights) { 1.0 } else { f64::from_bits(exponent << 52) }
    }

    /// The step from a matrix to the graph with these weights.
    pub fn stable_sets(&self) -> Proof {
        let mut proof = Proof::of(FormStep::StableSets);
        proof.numbers([self.unit]);
        self.weights.iter().for_each(|weight| _ = proof.long((weight / self.unit) as u64));
        proof
    }
}
