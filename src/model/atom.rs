//! The non-linear operations of a model. Each takes affine functions of earlier slots.

use std::sync::Arc;

use super::{Affine, Curve, Interval, Wave};

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) enum Atom {
    /// A square holds the same pointer twice.
    Product(Arc<Affine>, Arc<Affine>),
    Curve(Curve, Affine, Sign),
    Fold(Fold, Vec<Affine>),
    Wave(Wave, Affine),
}

/// What a curve asks of its argument.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Sign {
    Any,
    /// The term is undefined below zero, so such points are infeasible.
    Required,
    /// The term is a whole power with another branch below zero, which the curve does not describe.
    Known,
    /// As `Required`, for the logarithm in a variable power. That is defined at zero too: 0^y is 0 for y > 0, and 0^0 is 1.
    Base,
}

/// Minus the logarithm of a zero base. Times any exponent but zero, it takes the exponential out of the doubles.
const MINUS_LOG_OF_ZERO: f64 = 1e200;

impl Sign {
    /// The term's value and its slope.
    fn branch(self, curve: Curve, t: f64) -> [f64; 2] {
        match (self, curve) {
            (Self::Known, Curve::Inverse(p)) if t < 0.0 => [t.powf(p), p * t.powf(p - 1.0)],
            (Self::Base, _) if t <= 0.0 => [MINUS_LOG_OF_ZERO, 0.0],
            _ => {
                let [value, slope, _] = curve.at(t);
                [value, slope]
            }
        }
    }
}

/// The convex functions of a list.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Fold {
    Norm,
    Max,
    LogSumExp,
}

impl Fold {
    pub fn of(self, values: impl Iterator<Item = f64> + Clone) -> f64 {
        let largest = || values.clone().fold(f64::NEG_INFINITY, f64::max);
        match self {
            Self::Norm => values.map(|value| value * value).sum::<f64>().sqrt(),
            Self::Max => largest(),
            Self::LogSumExp => match largest() {
                top if top.is_finite() => {
                    top + values.map(|value| (value - top).exp()).sum::<f64>().ln()
                }
                top => top,
            },
        }
    }
}

impl Atom {
    pub fn value(&self, slots: &[f64]) -> f64 {
        match self {
            Self::Product(a, b) if Arc::ptr_eq(a, b) => a.value(slots).powi(2),
            Self::Product(a, b) => a.value(slots) * b.value(slots),
            Self::Curve(curve, argument, sign) => sign.branch(*curve, argument.value(slots))[0],
            Self::Wave(wave, argument) => wave.at(argument.value(slots))[0],
            Self::Fold(fold, parts) => fold.of(parts.iter().map(|part| part.value(slots))),
        }
    }

    /// Its derivative by each argument. At a kink that is one of the subgradients.
    pub fn partials(&self, slots: &[f64]) -> Vec<(f64, &Affine)> {
        match self {
            Self::Product(a, b) => vec![(b.value(slots), a), (a.value(slots), b)],
            Self::Curve(curve, argument, sign) => {
                vec![(sign.branch(*curve, argument.value(slots))[1], argument)]
            }
            Self::Wave(wave, argument) => vec![(wave.at(argument.value(slots))[1], argument)],
            Self::Fold(fold, parts) => {
                let (value, mut is_taken) = (self.value(slots), false);
                let mut partial = |at: f64| match fold {
                    Fold::Norm if value > 0.0 => at / value,
                    Fold::Norm => 0.0,
                    Fold::Max => f64::from(at == value && !std::mem::replace(&mut is_taken, true)),
                    Fold::LogSumExp => (at - value).exp(),
                };
                parts.iter().map(|part| (partial(part.value(slots)), part)).collect()
            }
        }
    }

    /// The same operation on other arguments.
    pub fn mapped(&self, map: impl Fn(&Affine) -> Affine) -> Self {
        match self {
            Self::Product(a, b) => {
                let first = Arc::new(map(a));
                Self::Product(
                    first.clone(),
                    if Arc::ptr_eq(a, b) { first } else { Arc::new(map(b)) },
                )
            }
            Self::Curve(curve, argument, sign) => Self::Curve(*curve, map(argument), *sign),
            Self::Wave(wave, argument) => Self::Wave(*wave, map(argument)),
            Self::Fold(fold, parts) => Self::Fold(*fold, parts.iter().map(map).collect()),
        }
    }

    /// Its range, given the range of any affine function. Its own operation rounds to the nearest.
    pub fn range(&self, of: impl Fn(&Affine) -> Interval) -> Interval {
        match self {
            Self::Curve(Curve::Inverse(p), argument, Sign::Known) if of(argument).low < 0.0 => {
                if p % 2.0 == 0.0 { Interval::NON_NEGATIVE } else { Interval::ALL }
            }
            _ => self.upper_range(of),
        }
    }

    /// Its range on the upper branch: where its denominator, if it has one, is positive.
    pub fn upper_range(&self, of: impl Fn(&Affine) -> Interval) -> Interval {
        Interval::ALL.meet(match self {
            Self::Product(a, b) if Arc::ptr_eq(a, b) => Curve::SQUARE.range(of(a)),
            Self::Product(a, b) => {
                let (a, b) = (of(a), of(b));
                let least = |sign: f64| b.least(sign * a.low).min(b.least(sign * a.high));
                Interval::from_least(least)
            }
            Self::Curve(curve, argument, Sign::Base) => {
                let range = curve.range(of(argument));
                Interval::new(range.low.min(MINUS_LOG_OF_ZERO), range.high)
            }
            Self::Curve(curve, argument, _) => curve.range(of(argument)),
            Self::Wave(wave, argument) => wave.range(of(argument)),
            Self::Fold(fold, parts) => {
                let ranges: Vec<Interval> = parts
                    .iter()
                    .map(of)
                    .map(|range| if *fold == Fold::Norm { range.magnitudes() } else { range })
                    .collect();
                Interval::new(
                    fold.of(ranges.iter().map(|r| r.low)),
                    fold.of(ranges.iter().map(|r| r.high)),
                )
            }
        })
    }

    pub fn arguments(&self) -> Vec<&Affine> {
        match self {
            Self::Product(a, b) => vec![a, b],
            Self::Curve(_, argument, _) | Self::Wave(_, argument) => vec![argument],
            Self::Fold(_, parts) => parts.iter().collect(),
        }
    }
}
