//! Vector kernels. They are inlined, and so take the instruction set of the enclosing `vectorized!`.

/// Compiles the expression once for each instruction set and picks one at run time.
macro_rules! vectorized {
    ($body:expr) => {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorized;

/// Reductions keep this many partial results, so every instruction set rounds alike.
const LANES: usize = 8;

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<LANES>();
    let (b_chunks, b_rest) = b[..a.len()].as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// `y += factor * x`
#[inline(always)]
pub(crate) fn axpy(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}

/// The smallest entry, or infinity if there is none.
#[inline(always)]
pub(crate) fn minimum(values: &[f64]) -> f64 {
    let smaller = |a: f64, b: &f64| if *b < a { *b } else { a };
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut least = [f64::INFINITY; LANES];
    for chunk in chunks {
        for lane in 0..LANES {
            least[lane] = smaller(least[lane], &chunk[lane]);
        }
    }
    least.iter().chain(rest).fold(f64::INFINITY, smaller)
}

/// The largest absolute value; not finite if any entry is not.
pub(crate) fn largest_magnitude(values: &[f64]) -> f64 {
    // Without their signs, floats order as their bits do, with NaN on top.
    f64::from_bits(vectorized!(
        values.iter().fold(0, |most, value| most.max(value.abs().to_bits()))
    ))
}
