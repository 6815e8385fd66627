//! Closed intervals, whose ends may be infinite. Their arithmetic rounds outwards, and keeps exact ends exact.

use serde::{Deserialize, Serialize};

use crate::random::Random;
use crate::rounding::{Sum, doubt, product, product_down, quotient_down, sum_down};

/// The share of an end that covers the rounding of a few hundred operations.
const PADDING: f64 = 1e-13;
/// Products of a few numbers between this and its reciprocal stay within the doubles.
const TAME: f64 = 1e60;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);
    pub const NON_NEGATIVE: Self = Self::new(0.0, f64::INFINITY);
    pub const NON_POSITIVE: Self = Self::new(f64::NEG_INFINITY, 0.0);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn between(a: f64, b: f64) -> Self {
        Self::new(a.min(b), a.max(b))
    }

    /// The least interval that holds these values.
    pub fn around(values: &[f64]) -> Self {
        values.iter().fold(Self::EMPTY, |range, &value| {
            Self::new(range.low.min(value), range.high.max(value))
        })
    }

    /// The range of a function whose least value is given for the signs 1 and −1: of itself, and of its opposite.
    #[inline]
    pub fn from_least(least: impl Fn(f64) -> f64) -> Self {
        Self::new(least(1.0), 0.0 - least(-1.0))
    }

    /// The end at which slope · t is least.
    #[inline]
    pub fn end_against(self, slope: f64) -> f64 {
        if slope > 0.0 { self.low } else { self.high }
    }

    pub fn plus(self, other: Self) -> Self {
        Self::from_least(|sign| {
            sum_down(sign * self.end_against(sign), sign * other.end_against(sign))
        })
    }

    /// Wider by this much at each end.
    pub fn grown(self, room: f64) -> Self {
        self.plus(Self::new(-room, room))
    }

    /// Wider by the doubt of each end, as a number that the model's functions have given.
    pub fn doubted(self) -> Self {
        Self::new(self.low - doubt(self.low), self.high + doubt(self.high))
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high || self.low == f64::INFINITY || self.high == f64::NEG_INFINITY
    }

    /// The largest magnitude of a finite end.
    pub fn magnitude(self) -> f64 {
        let size = |end: f64| if end.is_finite() { end.abs() } else { 0.0 };
        size(self.low).max(size(self.high))
    }

    /// The nearest point, and no panic if rounding has crossed the ends.
    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    /// The intersection. An end that is NaN says nothing.
    pub fn meet(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    /// The part that lies in `other`. If rounding has left none, the nearest end.
    pub fn narrowed(self, other: Self) -> Self {
        let both = self.meet(other);
        Self::between(self.clamp(both.low), self.clamp(both.high))
    }

    /// The least interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self::new(self.low.min(other.low), self.high.max(other.high)),
        }
    }

    /// Wider by what rounding may have cost in computing it.
    pub fn padded(self) -> Self {
        self.widened(PADDING)
    }

    /// Wider by this share of each end. An end at zero stays.
    pub fn widened(self, share: f64) -> Self {
        Self::new(self.low - share * self.low.abs(), self.high + share * self.high.abs())
            .meet(Self::ALL)
    }

    /// With ends that are nearly zero or nearly infinite moved outwards, so that no product of ends under- or overflows.
    pub fn tamed(self) -> Self {
        let low = |end: f64| match end {
            _ if end < -TAME => f64::NEG_INFINITY,
            _ if end.abs() >= 1.0 / TAME => end.min(TAME),
            ..0.0 => -1.0 / TAME,
            _ if end.is_nan() => f64::NEG_INFINITY,
            _ => 0.0,
        };
        Self::new(low(self.low), 0.0 - low(-self.high))
    }

    /// A random point, which in a very wide interval is near `inside`.
    pub fn random(self, random: &mut Random) -> f64 {
        let reach = self.width().min(4.0 * (1.0 + self.inside().abs()));
        self.clamp(self.inside() + reach * random.between(-0.5, 0.5))
    }

    /// The middle, or if it is very wide, a point well inside and near zero.
    pub fn inside(self) -> f64 {
        let margin = self
            .width()
            .min(if self.is_finite() { 1e3 } else { 2.0 } * (1.0 + self.clamp(0.0).abs()))
            / 2.0;
        Self::new(self.low + margin, self.high - margin).clamp(0.0)
    }

    /// The image under t ↦ scale · t + shift. Where the shift cancels an end, the doubt of both stays.
    #[inline]
    pub fn image(self, scale: f64, shift: f64) -> Self {
        Self::from_least(|sign| {
            let (scale, end) = (sign * scale, self.end_against(sign * scale));
            if shift == 0.0 {
                return product_down(scale, end) + 0.0;
            }
            Sum::new(sign * shift, [(scale, end)]).low()
        })
    }

    /// The points that t ↦ scale · t + shift sends here.
    pub fn preimage(self, scale: f64, shift: f64) -> Self {
        let moved = self.image(1.0, -shift);
        Self::from_least(|sign| quotient_down(moved.end_against(sign * scale), sign * scale))
    }

    /// The same in plain arithmetic. It serves to place points, and proves nothing.
    pub fn nominal_preimage(self, scale: f64, shift: f64) -> Self {
        Self::between((self.low - shift) / scale + 0.0, (self.high - shift) / scale + 0.0)
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        Self::from_least(|sign| {
            let least = |a: f64| product_down(sign * a, other.end_against(sign * a));
            least(self.low).min(least(self.high)) + 0.0
        })
    }

    pub fn negated(self) -> Self {
        Self::new(-self.high, -self.low)
    }

    /// The reciprocals of all its points but zero.
    pub fn reciprocal(self) -> Self {
        match (self.low >= 0.0, self.high <= 0.0) {
            (true, false) => {
                Self::new(quotient_down(1.0, self.high), -quotient_down(-1.0, self.low.abs()))
            }
            (false, true) => self.negated().reciprocal().negated(),
            _ => Self::ALL,
        }
    }

    pub fn squared(self) -> Self {
        let sizes = self.magnitudes();
        sizes.times(sizes)
    }

    /// The absolute values of its points.
    pub fn magnitudes(self) -> Self {
        Self::new(self.clamp(0.0).abs(), self.high.abs().max(self.low.abs()))
    }

    /// The least value of slope · t.
    #[inline]
    pub fn least(self, slope: f64) -> f64 {
        product(slope, self.end_against(slope))
    }
}

#[cfg(test)]
mod tests {
    use num_rational::BigRational;

    use super::*;

    #[test]
    fn every_operation_holds_the_exact_results_at_the_ends() {
        let exact = |number: f64| BigRational::from_float(number).unwrap();
        let mut random = Random::new(0);
        for _ in 0..500 {
            let mut draw = || random.normal() * 10f64.powi(random.below(8) as i32 - 4);
            let (a, b) = (Interval::between(draw(), draw()), Interval::between(draw(), draw()));
            let (scale, shift) = (draw(), draw());
            for (s, t) in [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)] {
                for (range, value) in [
                    (a.plus(b), exact(s) + exact(t)),
                    (a.times(b), exact(s) * exact(t)),
                    (a.squared(), exact(s) * exact(s)),
                    (a.image(scale, shift), exact(scale) * exact(s) + exact(shift)),
                    (a.preimage(scale, shift), (exact(s) - exact(shift)) / exact(scale)),
                    (a.reciprocal().meet(Interval::new(f64::MIN, f64::MAX)), exact(s).recip()),
                ] {
                    assert!(exact(range.low) <= value && value <= exact(range.high));
                }
            }
        }
        let unit = Interval::new(0.0, 1.0);
        assert_eq!(unit.times(unit).image(-3.0, 3.0).preimage(3.0, 0.0), unit);
    }
}
