//! Matrices whose entries are rational numbers of any size.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::fingerprint::Fingerprint;
use crate::error::{Error, Result, quoted, refuse};
use crate::memory::require_memory;

const MOST_ROWS: usize = 2000;
/// The most characters in an entry, and the largest exponent of ten.
const MOST_DIGITS: usize = 20_000;
/// The most bits in all entries, once they are over one denominator.
const MOST_BITS: u64 = 1 << 31;

/// A square matrix with exact entries, for [`copositive_exactly`](crate::copositive_exactly). Only its symmetric part matters.
#[derive(Clone, Debug)]
pub struct ExactMatrix {
    size: usize,
    /// A positive multiple of the symmetric part, by rows.
    entries: Vec<BigInt>,
}

/// An integer, a decimal with or without an exponent, or a fraction `p/q`.
pub(crate) fn rational(text: &str) -> Result<BigRational> {
    let integer = |digits: &str| {
        digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse::<BigInt>().ok())?
    };
    let unsigned = |text: &str| {
        if let Some((top, bottom)) = text.split_once('/') {
            return Some(BigRational::new(
                integer(top)?,
                integer(bottom).filter(|bottom| !bottom.is_zero())?,
            ));
        }
        let (digits, exponent) = text.split_once(['e', 'E', 'd', 'D']).unwrap_or((text, "0"));
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let exponent = exponent
            .parse::<i32>()
            .ok()
            .filter(|exponent| exponent.unsigned_abs() as usize <= MOST_DIGITS)?;
        let ten = BigRational::from(BigInt::from(10));
        Some(ten.pow(exponent - fraction.len() as i32) * integer(&[whole, fraction].concat())?)
    };
    let value = || match text.strip_prefix('-') {
        Some(rest) => unsigned(rest).map(|value| -value),
        None => unsigned(text.strip_prefix('+').unwrap_or(text)),
    };
    (text.len() <= MOST_DIGITS).then(value).flatten().ok_or_else(|| {
        Error::input(format!(
            "{} is not an integer, a decimal or a fraction p/q with at most {MOST_DIGITS} digits",
            quoted(text)
        ))
    })
}

impl ExactMatrix {
    /// From its entries by rows, each written as an integer, a decimal such as `1.5e-30`, or a fraction `p/q`.
    pub fn parse(size: usize, entries: &[impl AsRef<str>]) -> Result<Self> {
        if size.checked_mul(size) != Some(entries.len()) {
            refuse!("a matrix of order {size} cannot have {} entries", entries.len());
        }
        Self::check_size(size)?;
        Self::of_entries(
            size,
            entries
                .iter()
                .enumerate()
                .map(|(place, entry)| Ok((place, rational(entry.as_ref().trim())?))),
            false,
        )
    }

    pub(crate) fn check_size(size: usize) -> Result<()> {
        if !(1..=MOST_ROWS).contains(&size) {
            refuse!(
                "the matrix has {size} rows; in exact arithmetic it must have between 1 and {MOST_ROWS}"
            );
        }
        require_memory(200 * size * size, format_args!("an exact matrix of order {size}"))
    }

    /// Each entry has its place by rows, and repeated ones add up. With `mirrors`, a lone triangle stands for both.
    pub(crate) fn of_entries(
        size: usize,
        given: impl Iterator<Item = Result<(usize, BigRational)>>,
        mirrors: bool,
    ) -> Result<Self> {
        let (mut kept, mut common, mut longest) = (Vec::new(), BigInt::one(), 0);
        for entry in given {
            let (place, value) = entry?;
            (common, longest) = (common.lcm(value.denom()), value.numer().bits().max(longest));
            kept.extend((!value.is_zero()).then_some((place / size, place % size, value)));
            if (common.bits() + longest) * kept.len() as u64 > MOST_BITS {
                refuse!("over one denominator the entries take more than {} MB", MOST_BITS >> 23);
            }
        }
        let is_triangle =
            mirrors && (kept.iter().all(|(i, j, _)| i <= j) || kept.iter().all(|(i, j, _)| i >= j));
        let mut entries = vec![BigInt::zero(); size * size];
        for (i, j, value) in kept {
            let value = &common / value.denom() * value.numer();
            if !is_triangle || i != j {
                entries[j * size + i] += &value;
            }
            entries[i * size + j] += value;
        }
        let divisor = entries
            .iter()
            .fold(BigInt::zero(), |divisor, entry| divisor.gcd(entry))
            .max(BigInt::one());
        entries.iter_mut().for_each(|entry| *entry /= &divisor);
        Ok(Self { size, entries })
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    pub(crate) fn entries(&self) -> &[BigInt] {
        &self.entries
    }

    pub(crate) fn fingerprint(&self) -> u128 {
        let mut print = Fingerprint::new("exact");
        for entry in &self.entries {
            print.numbers(
                &entry.to_signed_bytes_le().into_iter().map(f64::from).collect::<Vec<_>>(),
            );
        }
        print.finish()
    }
}
