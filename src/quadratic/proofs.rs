//! The steps of a certificate that several strategies share, and what the checker's rounding may cost each.

use crate::linalg::Square;
use crate::proof::{FormStep, Proof};
use crate::search::Run;

/// It covers all underflows in a proof.
pub(super) const UNDERFLOW: f64 = 1e-250;

/// The checker rounds each term of the diagonal split's sum outwards. A least entry on the diagonal is exact.
pub(super) fn diagonal_margin(size: usize, least: f64, bound: f64) -> f64 {
    match bound > least {
        true => (4 * size + 32) as f64 * f64::EPSILON * (least.abs() + bound.abs()) + UNDERFLOW,
        false => 0.0,
    }
}

/// What a factorisation of this order and the checker's products may lose, as a share of the rows' squared lengths.
pub(super) fn factor_rounding(order: usize) -> f64 {
    2.0 * (order + 64) as f64 * f64::EPSILON
}

/// What the checker takes off for a matrix with this least entry, whose entries it has rounded.
pub(super) fn entry_margin(least: f64, bound: f64) -> f64 {
    16.0 * f64::EPSILON * (bound.abs() - least.min(0.0)) + UNDERFLOW
}

/// A sum of squares up to the rows of L, which follow in this order.
pub(super) fn begin_squares(roots: &[Vec<f64>], linear: &[f64], order: &[usize]) -> Proof {
    let mut proof = Proof::of(FormStep::Squares);
    proof.whole(roots.len()).numbers(roots.concat()).entries(linear).indices(order.iter().copied());
    proof
}

/// Ends a sum of squares that has no concave direction, with the tangent at this point.
pub(super) fn end_squares(mut proof: Proof, point: &[f64]) -> Proof {
    proof.numbers([0.0]).entries(point).whole(0).whole(0);
    proof
}

/// The proof from Q ≥ LL' + N, where column i of the upper triangular factor is row i of L times its scale.
pub(super) fn of_factor(factor: &Square, scales: &[f64]) -> Proof {
    let mut proof = begin_squares(&[], &[], &Vec::from_iter(0..scales.len()));
    for (i, scale) in scales.iter().enumerate() {
        proof.whole(0).numbers((0..=i).map(|k| factor[(k, i)] / scale));
    }
    end_squares(proof, &[])
}

/// A run's bound and its proof, for the matrix before it was divided by its unit. `least` is its least entry after that.
pub(super) fn before_scaling(run: &Run, least: f64) -> Option<(f64, Proof)> {
    let ((bound, inner), unit) = (run.certified()?, run.goal.units.factor.abs());
    if unit == 1.0 {
        return Some((bound, inner));
    }
    let mut proof = Proof::of(FormStep::Scale);
    proof.numbers([unit]).append(&inner);
    Some((unit * (bound - entry_margin(least, bound)) - 8.0 * f64::MIN_POSITIVE, proof))
}

/// Indices that some optimum avoids all at once.
pub(crate) struct Removals {
    pub is_removed: Vec<bool>,
    /// In the order of their removal, each with the index that takes its weight.
    pub pairs: Vec<[usize; 2]>,
}

impl Removals {
    pub fn none(size: usize) -> Self {
        Self { is_removed: vec![false; size], pairs: Vec::new() }
    }

    pub fn remove(&mut self, index: usize, rival: usize) {
        self.is_removed[index] = true;
        self.pairs.push([index, rival]);
    }

    /// A step that begins with these pairs.
    pub fn begin(step: FormStep, pairs: &[[usize; 2]]) -> Proof {
        let mut proof = Proof::of(step);
        proof.whole(pairs.len());
        pairs.as_flattened().iter().for_each(|&index| _ = proof.whole(index));
        proof
    }
}
