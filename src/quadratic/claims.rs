//! Whole certificates: what a run has proved about its own matrix, as a claim about the problem as it was given.

use super::proofs::{before_scaling, entry_margin};
use super::{Quadratic, Standard, Storage};
use crate::linalg::largest_magnitude;
use crate::model::Interval;
use crate::proof::{Claim, Proof};
use crate::search::Run;
use crate::status::Sense;

impl Quadratic {
    /// A value that is no better than the objective at this point, which need sum to 1 only within rounding.
    fn reached(&self, point: &[f64], sign: f64) -> f64 {
        let (form, terms) = match &self.matrix {
            Storage::Dense(matrix) => (matrix.form(point), matrix.form_magnitude(point)),
            Storage::Sparse(matrix) => (
                matrix.form(point),
                matrix.triplets().map(|(i, j, entry)| entry.abs() * point[i] * point[j]).sum(),
            ),
        };
        let (total, support): (f64, _) =
            (point.iter().sum(), point.iter().filter(|&&weight| weight > 0.0).count());
        let costs = self.linear.iter().zip(point).map(|(cost, weight)| cost * weight);
        let terms = terms + costs.clone().map(f64::abs).sum::<f64>() + self.constant.abs();
        let rounding = 8.0 * (support + 8) as f64 * f64::EPSILON * terms
            + if terms > 0.0 { f64::MIN_POSITIVE } else { 0.0 };
        form / total / total + costs.sum::<f64>() / total + self.constant + sign * rounding
    }

    /// `program` is the dense matrix that the run has searched, if it had one. The run warns if the claim leaves a gap above `claimed`.
    pub fn certificate(
        &self,
        program: Option<&Standard>,
        claimed: f64,
        run: &Run,
    ) -> Option<Proof> {
        let (point, units) = (run.point()?, run.goal.units);
        let sign = units.sense().sign();
        let least = program.map_or_else(
            || self.matrix.triplets().fold(0.0, |least, entry| (entry.2 / units.factor).min(least)),
            Standard::least_entry,
        );
        let (mut bound, steps) = before_scaling(run, least)?;
        let is_joined = program.is_some() && self.linear.iter().any(|&cost| cost != 0.0);
        if !self.linear.is_empty() || self.constant != 0.0 {
            let least = if is_joined { least * units.factor.abs() } else { 0.0 };
            let terms = bound.abs() + largest_magnitude(&self.linear) + self.constant.abs();
            bound += sign * units.offset - entry_margin(least, terms);
        }
        let ends = [sign * bound, self.reached(&point, sign)];
        if (ends[1] - ends[0]).abs() > claimed {
            let Interval { low, high } = Interval::between(ends[0], ends[1]);
            run.warn(format!("the certificate proves less than this result: only that the optimum is from {low:?} to {high:?}, as it must allow for the rounding of large terms"));
        }
        let claim = if units.sense() == Sense::Minimize { Claim::Minimum } else { Claim::Maximum };
        let mut proof = Proof::claiming(claim, point.len());
        proof.numbers(ends).entries(&point).whole(is_joined.into()).append(&steps);
        ends.iter().all(|end| end.is_finite()).then_some(proof)
    }
}

/// That the matrix which these scales balance is copositive within the threshold.
pub(crate) fn nearly_copositive(balanced: &Standard, scales: &[f64], run: &Run) -> Option<Proof> {
    let (bound, steps) = before_scaling(run, balanced.least_entry())?;
    let margin = entry_margin(balanced.least_entry() * balanced.units.factor, bound) + 1e-99;
    let mut proof = Proof::claiming(Claim::NearlyCopositive, scales.len());
    proof.numbers([bound - margin]).numbers(scales.iter().copied()).append(&steps);
    Some(proof)
}

pub(crate) fn not_copositive(witness: &[f64]) -> Proof {
    let mut proof = Proof::claiming(Claim::NotCopositive, witness.len());
    proof.entries(witness);
    proof
}
