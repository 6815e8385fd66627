//! Arithmetic that rounds downwards, and keeps an exact result exact. Negate both sides to round upwards.

/// Reading and expanding a model may have moved each of its numbers by this share of itself.
pub(crate) const DOUBT: f64 = 4.0 * f64::EPSILON;
/// A number with no more binary digits than this is as it was written. One rounded number in two million looks so.
const SHORT: u32 = 32;

/// The binary digits from its first one to its last. Zero and infinity have one.
#[inline]
fn digits(number: f64) -> u32 {
    f64::MANTISSA_DIGITS - (number.to_bits() | 1 << 52).trailing_zeros()
}

#[inline]
fn is_exact_product(a: f64, b: f64) -> bool {
    let (m, n) = (digits(a), digits(b));
    m.min(n) == 1 || m + n <= f64::MANTISSA_DIGITS
}

/// At least one step lower. Zero and infinity stay.
#[inline]
fn lowered(number: f64) -> f64 {
    number * (1.0 - f64::EPSILON.copysign(number))
}

/// How far a number of the model may be from the one that was meant.
#[inline]
pub(crate) fn doubt(number: f64) -> f64 {
    if digits(number) <= SHORT { 0.0 } else { DOUBT * number.abs() }
}

/// What rounding takes from a + b, by Knuth's two-sum. It is NaN if the sum is not finite.
#[inline]
pub(crate) fn lost_in_sum(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let taken = sum - a;
    (a - (sum - taken)) + (b - taken)
}

#[inline]
pub(crate) fn sum_down(a: f64, b: f64) -> f64 {
    if lost_in_sum(a, b) < 0.0 { lowered(a + b) } else { a + b }
}

/// A product in which zero times infinity is zero. It rounds to the nearest.
#[inline]
pub(crate) fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

#[inline]
pub(crate) fn product_down(a: f64, b: f64) -> f64 {
    if is_exact_product(a, b) { product(a, b) } else { lowered(a * b) }
}

#[inline]
pub(crate) fn quotient_down(a: f64, b: f64) -> f64 {
    let quotient = a / b + 0.0;
    if quotient * b == a && is_exact_product(quotient, b) { quotient } else { lowered(quotient) }
}

/// A sum of products of the model's numbers, which knows how far it may be off.
///
/// `0.1 * (x - 3)` is stored as 0.1x − 0.30000000000000004. So where terms cancel, the sum is known only
/// to the rounding of those terms. If they cancel exactly it is zero, so that a sign is not lost.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sum {
    /// As plain arithmetic gives it.
    pub nominal: f64,
    lost: f64,
    doubt: f64,
    terms: usize,
    /// The last term, rounded downwards.
    last: f64,
}

impl Sum {
    /// The constant plus these products.
    #[inline]
    pub fn new(constant: f64, products: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut this = Self::default();
        this.add(1.0, constant);
        products.into_iter().for_each(|(a, b)| this.add(a, b));
        this
    }

    #[inline]
    pub fn add(&mut self, a: f64, b: f64) {
        let term = product(a, b);
        if term != 0.0 {
            self.doubt += if is_exact_product(a, b) { doubt(term) } else { DOUBT * term.abs() };
            self.lost += lost_in_sum(self.nominal, term);
            self.nominal += term;
            (self.terms, self.last) = (self.terms + 1, product_down(a, b));
        }
    }

    /// Whether it is zero but for rounding.
    pub fn vanishes(self) -> bool {
        (self.nominal + self.lost).abs() <= self.doubt
    }

    /// How far it may be off.
    pub fn error(self) -> f64 {
        self.doubt + self.lost.abs()
    }

    /// The least that it may be.
    #[inline]
    pub fn low(self) -> f64 {
        match self.terms {
            1 => self.last,
            _ if !self.nominal.is_finite() => self.nominal,
            _ if self.nominal + self.lost == 0.0 => 0.0,
            _ => sum_down(self.nominal, self.lost - self.doubt),
        }
    }
}

#[cfg(test)]
mod tests {
    use num_rational::BigRational;

    use super::*;
    use crate::random::Random;

    fn exact(number: f64) -> BigRational {
        BigRational::from_float(number).unwrap()
    }

    #[test]
    fn no_result_is_above_the_exact_one_and_whole_numbers_stay_exact() {
        let mut random = Random::new(0);
        for round in 0..4000 {
            let is_whole = round % 4 == 0;
            let mut draw = || match is_whole {
                true => (1 + random.below(1000)) as f64 * [1.0, -1.0][random.below(2)],
                false => random.normal() * 10f64.powi(random.below(12) as i32 - 6),
            };
            let [a, b, c] = [draw(), draw(), draw()];
            let sum = Sum::new(c, [(a, b)]);
            for (found, wanted, size) in [
                (sum_down(a, b), exact(a) + exact(b), (a + b).abs()),
                (product_down(a, b), exact(a) * exact(b), (a * b).abs()),
                (quotient_down(a * b, b), exact(a * b) / exact(b), a.abs()),
                (sum.low(), exact(a) * exact(b) + exact(c), (a * b).abs() + c.abs()),
            ] {
                let room = if is_whole { 0.0 } else { 2.0 * DOUBT * size };
                assert!(exact(found) <= wanted && wanted <= exact(found) + exact(room));
            }
        }
    }

    #[test]
    fn terms_that_nearly_cancel_may_be_zero_and_a_small_one_between_large_ones_counts() {
        let of = |terms: &[(f64, f64)]| Sum::new(0.0, terms.iter().copied());
        let near = of(&[(0.1, 3.0), (1.0, -0.3)]);
        assert!(near.nominal > 0.0 && near.low() < 0.0 && near.vanishes());
        assert_eq!(of(&[(0.1, 3.0), (-1.0, 0.1 * 3.0)]).low(), 0.0);
        let hidden = of(&[(1.0, 2f64.powi(60)), (1.0, -1.0), (-1.0, 2f64.powi(60))]);
        assert!(hidden.nominal == 0.0 && hidden.low() == -1.0 && !hidden.vanishes());
    }
}
