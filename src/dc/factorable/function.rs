//! The functions of one slot: their values, their ranges forwards and backwards, and where they are convex.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::model::{Curve, Interval, Wave};

/// Beyond this a sine's argument has too few digits left to place its turning points.
const LONGEST_WAVE: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Function {
    /// A whole power of any number, or another power of one that is not negative.
    Power(f64),
    Exp,
    Log,
    /// t ln t
    Entropy,
    Abs,
    Wave(Wave),
}

pub(super) fn is_whole(p: f64) -> bool {
    p == f64::from(p as i32)
}

pub(super) fn is_even(p: f64) -> bool {
    is_whole(p / 2.0)
}

impl Function {
    pub const SQUARE: Self = Self::Power(2.0);

    pub fn domain(self) -> Interval {
        match self {
            Self::Power(p) if !is_whole(p) => Interval::NON_NEGATIVE,
            Self::Log | Self::Entropy => Interval::NON_NEGATIVE,
            Self::Wave(Wave::Asin) => Interval::new(-1.0, 1.0),
            _ => Interval::ALL,
        }
    }

    /// Whether it is infinite at zero.
    pub fn has_pole(self) -> bool {
        matches!(self, Self::Log | Self::Power(..0.0))
    }

    /// The value and two derivatives. A point outside the domain counts as its edge.
    #[inline]
    pub fn at(self, t: f64) -> [f64; 3] {
        match self {
            Self::Power(2.0) => [t * t, 2.0 * t, 2.0],
            Self::Power(p) if is_whole(p) && p.abs() < 10.0 => {
                let k = p as i32;
                [t.powi(k), p * t.powi(k - 1), p * (p - 1.0) * t.powi(k - 2)]
            }
            Self::Power(p) if is_whole(p) => {
                [t.powf(p), p * t.powf(p - 1.0), p * (p - 1.0) * t.powf(p - 2.0)]
            }
            Self::Power(p) => Curve::Inverse(p).at(t),
            Self::Exp => [t.exp(); 3],
            Self::Log => Curve::MinusLog.at(t).map(|part| -part),
            Self::Entropy => Curve::MinusEntropy.at(t),
            Self::Abs => [t.abs(), if t == 0.0 { 0.0 } else { t.signum() }, 0.0],
            Self::Wave(wave) => wave.at(t),
        }
    }

    /// The part of an interval in the domain. An end at zero gets the sign of the points beside it.
    pub fn within(self, over: Interval) -> Interval {
        let Interval { low, high } = self.domain().narrowed(over);
        Interval::new(low + 0.0, if high == 0.0 && low < 0.0 { -0.0 } else { high + 0.0 })
    }

    pub fn range(self, over: Interval) -> Interval {
        let over = self.within(over);
        let value = |t: f64| self.at(t)[0];
        let ends = Interval::between(value(over.low), value(over.high));
        let is_across = over.low < 0.0 && over.high > 0.0;
        let range = match self {
            Self::Power(p) if is_across && p < 0.0 && is_even(p) => {
                Interval::new(ends.low, f64::INFINITY)
            }
            Self::Power(p) if is_across && p < 0.0 => Interval::ALL,
            Self::Power(p) if is_across && is_even(p) => Interval::new(0.0, ends.high),
            Self::Abs if is_across => Interval::new(0.0, ends.high),
            Self::Entropy => Curve::MinusEntropy.range(over),
            Self::Wave(wave) => wave.range(over),
            _ => ends,
        };
        // A value that has underflowed is not zero.
        let underflows =
            |end: f64| end == 0.0 && over.width() + over.magnitude() > 0.0 && ends.width() == 0.0;
        let is_lost = matches!(self, Self::Power(_) | Self::Exp) && underflows(range.high);
        if is_lost { Interval::new(-f64::MIN_POSITIVE, f64::MIN_POSITIVE) } else { range.padded() }
    }

    /// The least interval that holds all points of `over` whose values lie in `values`. It may be empty.
    pub fn preimage(self, values: Interval, over: Interval) -> Interval {
        let (values, over) = (values.padded(), self.within(over));
        let rising = |inverse: &dyn Fn(f64) -> f64, reach: Interval| {
            let low = if values.low <= reach.low { f64::NEG_INFINITY } else { inverse(values.low) };
            let high = if values.high >= reach.high { f64::INFINITY } else { inverse(values.high) };
            Interval::new(low, high).padded().meet(over)
        };
        let root = |p: f64, values: Interval| {
            let values = values.meet(Interval::NON_NEGATIVE);
            let root = |v: f64| if p == 2.0 { v.sqrt() } else { (v + 0.0).abs().powf(1.0 / p) };
            match values.is_empty() {
                true => Interval::EMPTY,
                false => Interval::between(root(values.low), root(values.high)).padded(),
            }
        };
        let both = |p: f64, mirrored: Interval| {
            root(p, values).meet(over).hull(root(p, mirrored).negated().meet(over))
        };
        match self {
            Self::Power(p) if is_even(p) => both(p, values),
            Self::Power(p) => both(p, if is_whole(p) { values.negated() } else { Interval::EMPTY }),
            Self::Abs => both(1.0, values),
            Self::Exp if values.high <= 0.0 => over,
            Self::Exp => rising(&f64::ln, Interval::NON_NEGATIVE),
            Self::Log => rising(&|v| v.clamp(-700.0, 700.0).exp(), Interval::new(-700.0, 700.0))
                .hull(
                    // Beyond these the exponential leaves the doubles.
                    if values.high <= -700.0 {
                        Interval::new(0.0, 1e-300).meet(over)
                    } else {
                        Interval::EMPTY
                    },
                ),
            Self::Wave(Wave::Tanh) => {
                rising(&|v| v.clamp(-1.0, 1.0).atanh(), Interval::new(-1.0, 1.0))
            }
            Self::Wave(Wave::Asinh) => rising(&f64::sinh, Interval::ALL),
            Self::Entropy | Self::Wave(_) => self.shave(values, over),
        }
    }

    /// Cuts off the stretches at either end whose range misses the values.
    fn shave(self, values: Interval, over: Interval) -> Interval {
        let misses = |a: f64, b: f64| self.range(Interval::between(a, b)).meet(values).is_empty();
        let shaved = |mut end: f64, mut other: f64| {
            if end.is_finite() && misses(end, end) {
                let start = end;
                for _ in 0..12 {
                    let far = end + (1.0 + 4.0 * end.abs()).copysign(other - end);
                    let middle = if other.is_finite() { end.midpoint(other) } else { far };
                    *if misses(start, middle) { &mut end } else { &mut other } = middle;
                }
            }
            end
        };
        // An entropy grows faster than its argument, which bounds that from above.
        let most = if self == Self::Entropy { values.high.max(3.0) } else { f64::INFINITY };
        let high = over.high.min(most).max(over.low);
        Interval::new(shaved(over.low, high), shaved(high, over.low))
    }

    /// The one stretch of the interval on which sign · f is convex, which may be empty. It is concave on
    /// the rest. `None` if there are several, or a pole between its ends.
    pub fn convex_part(self, sign: f64, over: Interval) -> Option<Interval> {
        let throughout =
            |is_convex: bool| if is_convex == (sign > 0.0) { over } else { Interval::EMPTY };
        let beyond_zero = |is_convex: bool| {
            let side = if is_convex == (sign > 0.0) {
                Interval::NON_NEGATIVE
            } else {
                Interval::NON_POSITIVE
            };
            Some(over.meet(side)).filter(|part| part.width() > 0.0).unwrap_or(Interval::EMPTY)
        };
        Some(match self {
            Self::Power(..0.0) if over.low < 0.0 && over.high > 0.0 => return None,
            Self::Power(p) if is_whole(p) && !is_even(p) => beyond_zero(true),
            Self::Power(p) => throughout(!(0.0..1.0).contains(&p)),
            Self::Exp | Self::Entropy | Self::Abs => throughout(true),
            Self::Log => throughout(false),
            Self::Wave(Wave::Asin) => beyond_zero(true),
            Self::Wave(Wave::Tanh | Wave::Atan | Wave::Asinh) => beyond_zero(false),
            Self::Wave(wave @ (Wave::Sin | Wave::Cos)) => {
                (over.width() < 2.0 * TAU && over.magnitude() < LONGEST_WAVE).then_some(())?;
                // It is convex for half a period from here.
                let start = if wave == Wave::Sin { 0.0 } else { -FRAC_PI_2 }
                    + if sign > 0.0 { PI } else { 0.0 };
                let first = ((over.low - start - PI) / TAU).floor() + 1.0;
                let part = |k: f64| Interval::new(start + k * TAU, start + k * TAU + PI).meet(over);
                (part(first + 1.0).width() <= 0.0).then_some(())?;
                Some(part(first)).filter(|part| part.width() > 0.0).unwrap_or(Interval::EMPTY)
            }
        })
    }
}
