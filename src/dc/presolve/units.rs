//! A unit for each variable, in which the terms of every sum are about equally large.
//!
//! In logarithms, sizes are linear: a product adds them and a power multiplies. The fit has the least
//! absolute error, so that one loose bound or one penalty is outvoted. It affects speed, never truth.

use crate::linalg::Equations;
use crate::model::{Affine, Atom, Curve, Fold, Formulation, Interval};

/// The subsolvers take variables of this size as they are.
pub(super) const ORDINARY: Interval = Interval::new(1.0 / 128.0, 1024.0);
/// The weight of the guess that the user's unit is right, beside 1 for each number in the model.
const PRIOR: f64 = 0.3;
/// The weight of a bound of ordinary size.
const CERTAIN: f64 = 30.0;
const ROUNDS: usize = 16;
/// The most terms that the fit reads, over all its steps.
const MOST_WORK: usize = 20_000_000;

struct Fit {
    equations: Equations,
    weights: Vec<f64>,
    /// The slots' sizes come first, and then those of sums.
    unknowns: usize,
}

pub(super) fn find(
    model: &Formulation,
    bounds: &[Interval],
    objective: &Affine,
    constraints: &[(Affine, Interval)],
) -> Vec<f64> {
    let is_known = |range: &Interval| range.is_finite() && range.width() <= ORDINARY.high;
    let fitted = if bounds.iter().all(is_known) {
        Vec::new()
    } else {
        let mut fit = Fit::new(model, objective, constraints);
        for (slot, range) in bounds.iter().enumerate() {
            if range.magnitude() > 0.0 {
                let weight = if is_known(range) { CERTAIN } else { 1.0 };
                fit.push([(slot, 1.0)], range.magnitude().log2(), weight);
            }
            fit.push([(slot, 1.0)], 0.0, PRIOR);
        }
        fit.solve()
    };
    let unit = |(slot, range): (usize, &Interval)| {
        let size = match is_known(range) {
            true => range.magnitude().min(1.0),
            false => fitted[slot].clamp(-200.0, 200.0).exp2().min(range.width()),
        };
        let is_odd = size.is_normal() && ORDINARY.clamp(size) != size;
        if is_odd && model.simplices.owner(slot).is_none() {
            size.log2().round().exp2()
        } else {
            1.0
        }
    };
    bounds.iter().enumerate().map(unit).collect()
}

impl Fit {
    fn new(model: &Formulation, objective: &Affine, constraints: &[(Affine, Interval)]) -> Self {
        let mut fit = Self {
            equations: Equations::default(),
            weights: Vec::new(),
            unknowns: model.ranges.len(),
        };
        fit.sum(objective, 0.0);
        for (body, range) in constraints
            .iter()
            .filter(|(body, _)| body.terms.len() > 1 || !body.is_within(model.variables))
        {
            fit.sum(body, range.image(1.0, -body.constant).magnitude());
        }
        for (slot, (atom, _)) in (model.variables..).zip(&model.atoms) {
            let parts: Vec<usize> =
                atom.arguments().into_iter().map(|part| fit.sum(part, part.constant)).collect();
            let own = (slot, -1.0);
            match atom {
                Atom::Product(..) => {
                    fit.push([own, (parts[0], 1.0), (parts[1], 1.0)], 0.0, CERTAIN)
                }
                Atom::Curve(
                    Curve::Power(p) | Curve::Ramp(p) | Curve::MinusRoot(p) | Curve::Inverse(p),
                    ..,
                ) => fit.push([own, (parts[0], *p)], 0.0, CERTAIN),
                Atom::Curve(Curve::MinusLog, ..) => fit.push([own], 0.0, 1.0),
                Atom::Curve(Curve::Exp, ..) | Atom::Fold(Fold::LogSumExp, _) | Atom::Wave(..) => {
                    parts
                        .into_iter()
                        .chain([slot])
                        .for_each(|size| fit.push([(size, 1.0)], 0.0, 1.0))
                }
                _ => parts.into_iter().for_each(|part| fit.push([own, (part, 1.0)], 0.0, 1.0)),
            }
        }
        fit
    }

    fn push<const N: usize>(&mut self, terms: [(usize, f64); N], target: f64, weight: f64) {
        self.equations.push(terms, target);
        self.weights.push(weight);
    }

    /// The unknown for the size of a sum.
    fn sum(&mut self, affine: &Affine, constant: f64) -> usize {
        let size = self.unknowns;
        self.unknowns += 1;
        let weight = if affine.terms.len() == 1 && constant == 0.0 { CERTAIN } else { 1.0 };
        for &(slot, a) in &affine.terms {
            self.push([(size, 1.0), (slot, -1.0)], a.abs().log2(), weight);
        }
        if constant.is_normal() {
            self.push([(size, 1.0)], constant.abs().log2(), 1.0);
        }
        size
    }

    /// Least squares, reweighted until large errors count by their size and not its square.
    fn solve(&self) -> Vec<f64> {
        let (mut sizes, mut weights) = (vec![0.0; self.unknowns], self.weights.clone());
        let steps = (MOST_WORK / ROUNDS / self.equations.entries.len()).clamp(2, 80);
        for _ in 0..ROUNDS {
            self.equations.solve(&weights, &mut sizes, steps);
            let errors = self.equations.residuals(&sizes).into_iter();
            weights = errors
                .zip(&self.weights)
                .map(|(error, weight)| weight / error.abs().max(2.0))
                .collect();
        }
        sizes
    }
}
