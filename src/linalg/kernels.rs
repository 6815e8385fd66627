//! Vector kernels. They are inlined, and so take the instruction set of the enclosing `vectorized!`.

/// Compiles the expression once for each instruction set and picks one at run time.
macro_rules! vectorized {
    ($body:expr) => {
        $crate::linalg::dispatch(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorized;

/// The bound makes the closure an `FnOnce`. Any other kind is called through a shim, which is not
/// inlined and so keeps the baseline instruction set.
#[inline(always)]
pub(crate) fn dispatch<T>(body: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(body)
}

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

/// `target[k] = source[places[k]]`
#[inline(always)]
pub(crate) fn gather(target: &mut [f64], source: &[f64], places: &[u32]) {
    let ((targets, target_rest), (places, rest)) =
        (target.as_chunks_mut::<4>(), places.as_chunks::<4>());
    for (target, places) in targets.iter_mut().zip(places) {
        for lane in 0..4 {
            target[lane] = source[places[lane] as usize];
        }
    }
    for (entry, &place) in target_rest.iter_mut().zip(rest) {
        *entry = source[place as usize];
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

/// Replaces the list by the places up to `size` that pass the test, with no branch to mispredict.
#[inline(always)]
pub(crate) fn select(list: &mut Vec<usize>, size: usize, passes: impl Fn(usize) -> bool) {
    list.resize(size, 0);
    let (slots, mut count) = (&mut list[..], 0);
    for place in 0..size {
        slots[count] = place;
        count += usize::from(passes(place));
    }
    list.truncate(count);
}

/// The largest absolute value; not finite if any entry is not.
pub(crate) fn largest_magnitude(values: &[f64]) -> f64 {
    // Without their signs, floats order as their bits do, with NaN on top.
    f64::from_bits(vectorized!(
        values.iter().fold(0, |most, value| most.max(value.abs().to_bits()))
    ))
}
