//! The functions of a list, in the graph's terms: maxima, norms and log-sum-exps.

use super::build::Builder;
use super::function::Function;
use super::graph::Term;
use crate::model::{Affine, Fold, Interval};
use crate::rounding::DOUBT;

/// Exponents that vary by more than this leave the ranges that propagation keeps, which end at 1e60.
const WIDEST_EXPONENT: f64 = 100.0;

impl Builder {
    pub fn fold(&mut self, fold: Fold, parts: &[Affine]) -> Affine {
        match fold {
            Fold::Max => self.max(parts),
            Fold::LogSumExp => self.log_sum_exp(parts),
            Fold::Norm => {
                let squares: Vec<Affine> =
                    parts.iter().map(|part| self.multiply(part, part)).collect();
                self.power(&total(&squares), 0.5)
            }
        }
    }

    /// The larger of a and b is (a + b + |a − b|) / 2, which one cut at zero makes exact.
    fn max(&mut self, parts: &[Affine]) -> Affine {
        if let [only] = parts {
            return only.clone();
        }
        let (left, right) = parts.split_at(parts.len() / 2);
        let (a, b) = (self.max(left), self.max(right));
        // Where one is always the larger, the other would cancel in the identity and leave its rounding.
        let difference = a.plus(-1.0, &b);
        match self.range(&difference) {
            Interval { low: 0.0.., .. } => return a,
            Interval { high: ..=0.0, .. } => return b,
            _ => {}
        }
        let (sum, size) = (a.plus(1.0, &b), self.abs(&difference));
        let plain = sum.plus(1.0, &size).mapped(0.5, 0.0);
        if sum.terms.is_empty() {
            return plain;
        }
        let mut slot = |part: &Affine| match part.terms.is_empty() {
            true => self.add(Term::Sum(part.clone())),
            false => self.slot(part),
        };
        let term = Term::Max(slot(&a), slot(&b));
        let larger = Affine::slot(self.add(term));
        self.equate(&larger, &plain, DOUBT * (a.constant.abs() + b.constant.abs()));
        larger
    }

    /// t + ln Σ exp(part − t), for a t that keeps the exponentials within the doubles. That is a constant if it
    /// can be, and otherwise the largest part.
    fn log_sum_exp(&mut self, parts: &[Affine]) -> Affine {
        let ranges: Vec<Interval> = parts.iter().map(|part| self.range(part)).collect();
        let largest = |of: fn(&Interval) -> f64| Fold::Max.of(ranges.iter().map(of));
        let is_wide = largest(|range| range.high) - largest(|range| range.low) > WIDEST_EXPONENT;
        let top = if is_wide {
            self.max(parts)
        } else {
            Affine::constant(largest(|range| range.inside()))
        };
        let mut powers = Vec::new();
        for part in parts {
            let excess = part.plus(-1.0, &top);
            if is_wide && !excess.terms.is_empty() {
                self.narrow(&excess, Interval::NON_POSITIVE);
            }
            powers.push(self.unary(Function::Exp, &excess));
        }
        let sum = total(&powers);
        if is_wide {
            self.narrow(&sum, Interval::new(1.0, parts.len() as f64).padded());
        }
        self.log(&sum).plus(1.0, &top)
    }
}

fn total(parts: &[Affine]) -> Affine {
    Affine::combine(parts.iter().map(|part| (1.0, part)))
}
