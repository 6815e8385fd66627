//! Short decimals, with their fractions read eight bytes at a time.

const ONES: u64 = u64::MAX / 255;
const POWERS: [u64; 16] = {
    let (mut powers, mut k) = ([1; 16], 1);
    while k < 16 {
        powers[k] = 10 * powers[k - 1];
        k += 1;
    }
    powers
};

/// The number that the text begins with, and its length. The last one's length tells which way to try.
#[inline(always)]
pub(super) fn number(text: &[u8], last_length: usize) -> Option<(f64, usize)> {
    let window = text.first_chunk().filter(|_| last_length <= 16);
    window.and_then(short).or_else(|| fast_float2::parse_partial(text).ok())
}

/// A mantissa below 2⁵³ and a power of ten up to 10¹⁵ are exact, so their quotient is rounded correctly.
#[inline(always)]
fn short(text: &[u8; 24]) -> Option<(f64, usize)> {
    let sign = usize::from(text[0] == b'-');
    let (mut mantissa, mut end, mut places) = (0, sign, 0);
    while end < 5 && text[end].is_ascii_digit() {
        (mantissa, end) = (10 * mantissa + u64::from(text[end] - b'0'), end + 1);
    }
    if end == sign {
        return None;
    }
    if text[end] == b'.' {
        let (words, _) = text[end + 1..].first_chunk::<16>()?.as_chunks::<8>();
        let (first, second) = (Digits::new(words[0]), Digits::new(words[1]));
        places = if first.count < 8 { first.count } else { 8 + second.count };
        end += 1 + places;
        if end > 16 + sign {
            return None;
        }
        mantissa = mantissa * POWERS[first.count] + first.value();
        if places > 8 {
            mantissa = mantissa * POWERS[second.count] + second.value();
        }
    }
    if text[end] | 0x20 == b'e' || text[end].is_ascii_digit() {
        return None;
    }
    let value = mantissa as i64 as f64 / POWERS[places] as i64 as f64;
    Some((f64::from_bits(value.to_bits() | (sign as u64) << 63), end))
}

/// The digits that eight bytes begin with.
struct Digits {
    /// The first is in the lowest byte.
    bytes: u64,
    count: usize,
}

impl Digits {
    #[inline(always)]
    fn new(text: [u8; 8]) -> Self {
        let bytes = u64::from_le_bytes(text) ^ (ONES * u64::from(b'0'));
        // The top bit of the first byte above 9. Carries spoil only the later ones.
        let others = (bytes.wrapping_add(ONES * 0x76) | bytes) & (ONES * 0x80);
        Self { bytes, count: others.trailing_zeros() as usize / 8 }
    }

    #[inline(always)]
    fn value(&self) -> u64 {
        let digits = self.bytes.unbounded_shl(64 - 8 * self.count as u32);
        let pairs = (digits.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
        fours.wrapping_mul(1 + (10_000 << 32)) >> 32
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn short_numbers_agree_with_the_general_parser_to_the_bit() {
        let (mut random, mut taken) = (Random::new(1), 0);
        for _ in 0..500_000 {
            let odds = 2 + random.below(12);
            let text: [u8; 24] = std::array::from_fn(|place| match random.below(2 * odds) {
                4.. if place == odds % 5 => b'.',
                0 => random.below(256) as u8,
                1..=3 => b"--...  ,eE+/:\n"[random.below(14)],
                _ => b'0' + random.below(10) as u8,
            });
            if let Some((value, length)) = short(&text) {
                let (expected, expected_length) =
                    fast_float2::parse_partial::<f64, _>(&text).unwrap();
                assert_eq!(
                    (value.to_bits(), length),
                    (expected.to_bits(), expected_length),
                    "{text:?}"
                );
                taken += 1;
            }
        }
        assert!(taken > 100_000);
    }
}
