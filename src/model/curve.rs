//! The convex functions of one variable, each with its value, derivatives and range.

use super::Interval;

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Curve {
    /// −ln t
    MinusLog,
    /// t ln t
    MinusEntropy,
    Exp,
    /// |t|^p, for p > 1
    Power(f64),
    /// max(t, 0)^p, for p > 1
    Ramp(f64),
    /// −t^p, for 0 < p < 1
    MinusRoot(f64),
    /// t^p, for p < 0
    Inverse(f64),
}

impl Curve {
    pub const SQUARE: Self = Self::Power(2.0);

    pub fn domain(self) -> Interval {
        match self {
            Self::Exp | Self::Power(_) | Self::Ramp(_) => Interval::ALL,
            _ => Interval::NON_NEGATIVE,
        }
    }

    /// The value and the first two derivatives, as limits where need be. A point that rounding has
    /// put outside the domain counts as its edge.
    #[inline]
    pub fn at(self, t: f64) -> [f64; 3] {
        let positive = if t > 0.0 { t } else { 0.0 };
        match self {
            Self::Power(2.0) => [t * t, 2.0 * t, 2.0],
            Self::MinusLog => [-positive.ln(), -1.0 / positive, 1.0 / (positive * positive)],
            Self::MinusEntropy => {
                let log = positive.ln();
                [if t > 0.0 { t * log } else { 0.0 }, log + 1.0, 1.0 / positive]
            }
            Self::Exp => [t.exp(); 3],
            Self::Power(p) => {
                let [value, slope, bend] = power(t.abs(), p);
                [value, slope.copysign(t), bend]
            }
            Self::Ramp(_) if t <= 0.0 => [0.0; 3],
            Self::Ramp(p) | Self::Inverse(p) => power(positive, p),
            Self::MinusRoot(p) => power(positive, p).map(|part| -part),
        }
    }

    /// The least of weight · curve within this rounding of t. Only a root is steep enough for that to matter.
    pub fn weighted_least(self, weight: f64, t: f64, rounding: f64) -> f64 {
        let is_steep = matches!(self, Self::MinusRoot(_)) && rounding.is_finite();
        weight * self.at(if is_steep { t + rounding.copysign(weight) } else { t })[0]
    }

    /// Where it is least.
    fn bottom(self) -> f64 {
        match self {
            Self::MinusLog | Self::MinusRoot(_) | Self::Inverse(_) => f64::INFINITY,
            Self::MinusEntropy => (-1.0f64).exp(),
            Self::Exp | Self::Ramp(_) => f64::NEG_INFINITY,
            Self::Power(_) => 0.0,
        }
    }

    pub fn range(self, over: Interval) -> Interval {
        let value = |t: f64| self.at(t)[0];
        Interval::new(value(over.clamp(self.bottom())), value(over.low).max(value(over.high)))
    }

    /// 1 if it never falls on the interval, −1 if it never rises, and 0 otherwise.
    pub fn trend(self, over: Interval) -> f64 {
        if over.low >= self.bottom() { 1.0 } else { -f64::from(over.high <= self.bottom()) }
    }

    /// The least second derivative. Each is monotone on either side of zero.
    pub fn least_bend(self, over: Interval) -> f64 {
        [over.low, over.clamp(0.0), over.high]
            .map(|t| self.at(t)[2])
            .into_iter()
            .fold(f64::INFINITY, f64::min)
    }
}

fn power(t: f64, p: f64) -> [f64; 3] {
    if (1e-30..1e30).contains(&t) {
        let value = if p == 0.5 { t.sqrt() } else { t.powf(p) };
        [value, p * value / t, p * (p - 1.0) * value / (t * t)]
    } else {
        [t.powf(p), p * t.powf(p - 1.0), p * (p - 1.0) * t.powf(p - 2.0)]
    }
}

#[cfg(test)]
mod tests {
    use super::{Curve::*, *};

    #[test]
    fn derivatives_match_finite_differences_and_ranges_hold() {
        let powers = [
            Power(2.0),
            Power(1.5),
            Power(4.0),
            Ramp(3.0),
            MinusRoot(0.5),
            MinusRoot(0.3),
            Inverse(-1.0),
        ];
        for curve in powers.into_iter().chain([MinusLog, MinusEntropy, Exp]) {
            let over = Interval::new(-1.3, 2.0).meet(curve.domain());
            for t in (1..30).map(|k| over.low + over.width() * f64::from(k) / 30.0) {
                let (here, left, right) = (curve.at(t), curve.at(t - 1e-6), curve.at(t + 1e-6));
                for order in 0..2 {
                    let difference = (right[order] - left[order]) / 2e-6;
                    assert!(
                        (difference - here[order + 1]).abs() < 1e-5 * (1.0 + difference.abs()),
                        "{curve:?} at {t}"
                    );
                }
                assert_eq!(curve.range(over).clamp(here[0]), here[0]);
                assert!(here[2] >= curve.least_bend(over) && curve.least_bend(over) >= 0.0);
                assert!(curve.trend(Interval::new(t - 1e-6, t + 1e-6)) * here[1] >= 0.0);
            }
        }
    }
}
