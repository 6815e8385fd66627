//! Arithmetic that rounds outwards. No function here returns NaN: what is undefined becomes infinite, and proves nothing.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// At most the exact result of the one operation that gave `rounded`. It takes off at least one unit in the last place.
#[inline(always)]
pub(super) fn down(rounded: f64) -> f64 {
    (rounded - (rounded.abs() * f64::EPSILON + f64::MIN_POSITIVE)).max(f64::NEG_INFINITY)
}

#[inline(always)]
pub(super) fn up(rounded: f64) -> f64 {
    -down(-rounded)
}

pub(super) fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

/// A real number that is known to lie between two doubles.
#[derive(Clone, Copy, Default)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
}

#[inline(always)]
pub(super) fn exactly(value: f64) -> Interval {
    Interval { low: value, high: value }
}

impl Interval {
    #[inline(always)]
    fn around(ends: [f64; 4]) -> Self {
        Self { low: least(ends.map(down)), high: -least(ends.map(|end| down(-end))) }
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { low: down(self.low + other.low), high: up(self.high + other.high) }
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline(always)]
    fn mul(self, Self { low, high }: Self) -> Self {
        Self::around([self.low * low, self.low * high, self.high * low, self.high * high])
    }
}

impl Div for Interval {
    type Output = Self;

    /// Only a positive divisor gives a finite result.
    #[inline(always)]
    fn div(self, Self { low, high }: Self) -> Self {
        match low > 0.0 {
            true => {
                Self::around([self.low / low, self.low / high, self.high / low, self.high / high])
            }
            false => Self::around([f64::NAN; 4]),
        }
    }
}

/// At least the Euclidean length.
pub(super) fn length(vector: &[f64]) -> f64 {
    up(vector.iter().fold(0.0, |sum, entry| up(sum + up(entry * entry))).sqrt())
}

/// a'b for vectors of one size, where `lengths` is at least the product of their lengths.
///
/// With eight partial sums no term is rounded more than k = n/8 + n mod 8 + 4 times, so the error is below kε·Σ|aᵢbᵢ|.
pub(super) fn product(a: &[f64], b: &[f64], lengths: f64) -> Interval {
    let ((whole, rest), (others, last)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in whole.iter().zip(others) {
        (0..8).for_each(|k| sums[k] += a[k] * b[k]);
    }
    let half = |k: usize| (sums[k] + sums[k + 2]) + (sums[k + 4] + sums[k + 6]);
    let sum = rest.iter().zip(last).fold(half(0) + half(1), |sum, (a, b)| sum + a * b);
    let error = up((whole.len() + rest.len() + 4) as f64 * f64::EPSILON * lengths);
    Interval { low: down(sum - error), high: up(sum + error) }
}
