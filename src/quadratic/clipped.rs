//! Finds a large face on which a form is copositive.
//!
//! It grows a Cholesky factor L whose entries off the diagonal are clipped to at most 0. Clipping
//! only lowers entries of LL', so P = LL' ≤ W on the indices taken, and x'Wx ≥ x'Px ≥ 0 for x ≥ 0.

use pulp::{Simd, WithSimd};

use crate::linalg::{Square, gather, vectorized};

/// An index is left out once this little remains of its diagonal entry.
const SMALL_PIVOT: f64 = 0.01;
/// A diagonal entry below this may be rounding error, and is never taken.
const SMALL_DIAGONAL: f64 = 1e-9;
/// Rows are padded to a multiple of this, which is two vectors of the widest instruction set.
const CHUNK: usize = 16;
/// The last bits of a key, which hold its column's place.
const PLACE: u64 = 0xffff;

/// A form that need not be stored: the factor reads each row once, on the indices not yet taken.
pub(crate) trait Rows {
    fn size(&self) -> usize;

    fn diagonal_entry(&self, index: usize) -> f64;

    /// Writes the row of `index`, which has just been swapped out of `left` at this place.
    fn take(&mut self, place: usize, index: usize, left: &[u32], row: &mut [f64]);
}

impl Rows for &Square {
    fn size(&self) -> usize {
        Square::size(self)
    }

    fn diagonal_entry(&self, index: usize) -> f64 {
        self[(index, index)]
    }

    #[inline(always)]
    fn take(&mut self, _: usize, index: usize, left: &[u32], row: &mut [f64]) {
        gather(row, self.row(index), left);
    }
}

#[derive(Default)]
pub(crate) struct ClippedCholesky {
    /// The indices not yet taken. `scales`, `spent` and the factor's columns follow their order.
    left: Vec<u32>,
    scales: Vec<f64>,
    /// The part of each unit diagonal entry that the factor has used. It is padded to whole chunks.
    spent: Vec<f64>,
    /// The bits of each column's place.
    places: Vec<f64>,
    /// A row for each index taken.
    factor: Vec<f64>,
    /// A row for each 64 of those, whose bits mark their non-zero entries. They are few.
    marks: Vec<u64>,
    /// The pivot's non-zero entries in the factor, with the starts of their rows.
    column: Vec<(usize, f64)>,
    ranks: Vec<(f64, u32)>,
    /// By index, what scales the form to a unit diagonal.
    unit: Vec<f64>,

    pub work: u64,
}

impl ClippedCholesky {
    /// Orders the indices of `form` and returns how many of the first span a copositive face. The
    /// others follow by increasing negative weight. A stop only makes the face smaller.
    pub fn cover(
        &mut self,
        form: &Square,
        order: &mut Vec<u32>,
        is_stopped: impl Fn() -> bool,
    ) -> usize {
        let taken = self.grow(form, order, &is_stopped);
        self.rank(form, order, is_stopped);
        taken
    }

    /// The first half of `cover`, which leaves only the copositive face in `order`.
    pub fn grow(
        &mut self,
        form: impl Rows,
        order: &mut Vec<u32>,
        is_stopped: &dyn Fn() -> bool,
    ) -> usize {
        let size = form.size();
        self.spent.clear();
        self.spent.extend((0..size).map(|index| form.diagonal_entry(index)));
        self.unit.clear();
        self.unit.extend(self.spent.iter().map(|entry| 1.0 / entry.max(SMALL_DIAGONAL).sqrt()));
        self.scales.clone_from(&self.unit);
        self.left.clear();
        self.left.extend(0..size as u32);
        self.spent
            .iter_mut()
            .for_each(|entry| *entry = if *entry > SMALL_DIAGONAL { 0.0 } else { 1.0 });
        self.spent.resize(size.next_multiple_of(CHUNK), 1.0);

        self.column.resize(size, (0, 0.0));
        self.marks.clear();
        order.clear();
        let known = self.places.len() as u64;
        self.places.extend((known..self.spent.len() as u64).map(f64::from_bits));
        pulp::Arch::new().dispatch(Growth { cholesky: self, form, taken: order, is_stopped });
        order.len()
    }

    /// The second half, which adds the other indices.
    pub fn rank(&mut self, form: &Square, order: &mut Vec<u32>, is_stopped: impl Fn() -> bool) {
        self.ranks.clear();
        vectorized!(for i in self.left.iter().map(|&i| i as usize) {
            let weight = if is_stopped() { 0.0 } else { negative_weight(form.row(i), &self.unit) };
            self.ranks.push((weight * self.unit[i], i as u32));
        });
        self.ranks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        order.extend(self.ranks.iter().map(|rank| rank.1));
    }

    pub fn bytes(&self) -> usize {
        self.factor.capacity() * size_of::<f64>()
    }

    /// Takes the index at this place. Returns the place of the next pivot, which is about the largest.
    #[inline(always)]
    fn take<S: Simd>(
        &mut self,
        simd: S,
        place: usize,
        form: &mut impl Rows,
        taken: &mut Vec<u32>,
    ) -> usize {
        let inverse = 1.0 / (1.0 - self.spent[place]).sqrt();
        let (index, scale) = (self.left.swap_remove(place), self.scales.swap_remove(place));
        let count = self.left.len();
        (self.spent[place], self.spent[count]) = (self.spent[count], 1.0);
        // An odd number of cache lines a row keeps a column from landing in one cache set.
        let stride = self.spent.len() + 8;
        let used = taken.len() * stride;
        if self.factor.len() < used + stride {
            self.factor.resize(used + stride, 0.0);
        }
        let (above, below) = self.factor.split_at_mut(used);
        let (column, mut entries) = (&mut self.column[..], 0);
        self.marks.resize((taken.len() / 64 + 1) * stride, 0);
        for (word, marks) in self.marks.chunks_exact_mut(stride).enumerate() {
            let mut bits = marks[place] | marks[count];
            marks[place] = marks[count];
            while bits != 0 {
                let start = (64 * word + bits.trailing_zeros() as usize) * stride;
                let entry = above[start + place];
                above[start + place] = above[start + count];
                column[entries] = (start, entry);
                entries += usize::from(entry < 0.0);
                bits &= bits - 1;
            }
        }

        let row = &mut below[..stride];
        form.take(place, index as usize, &self.left, &mut row[..count]);
        for (entry, other) in row.iter_mut().zip(&self.scales) {
            *entry = *entry * scale * other;
        }
        let width = count.next_multiple_of(CHUNK);
        let mut update = Update {
            simd,
            above,
            column: &column[..entries],
            row: S::as_mut_simd_f64s(&mut row[..width]).0,
            spent: S::as_mut_simd_f64s(&mut self.spent[..width]).0,
            places: S::as_simd_f64s(&self.places[..width]).0,
            inverse: simd.splat_f64s(inverse),
            key: simd.splat_f64s(f64::from_bits(f64::MAX.to_bits() & !PLACE)),
            done: 0,
        };
        update.advance::<8>();
        update.advance::<4>();
        update.advance::<2>();
        self.work += (40 + taken.len() + count + entries * (count + CHUNK) / 10) as u64;

        let next = (simd.reduce_min_f64s(update.key).to_bits() & PLACE) as usize;
        let (marks, bit) = (&mut self.marks[taken.len() / 64 * stride..], 1 << (taken.len() % 64));
        for (marks, entry) in
            marks.as_chunks_mut::<CHUNK>().0.iter_mut().zip(row[..width].as_chunks::<CHUNK>().0)
        {
            (0..CHUNK).for_each(|k| marks[k] |= if entry[k] < 0.0 { bit } else { 0 });
        }
        taken.push(index);
        next
    }
}

/// The loop of `cover`, which is compiled once for each instruction set.
struct Growth<'a, R> {
    cholesky: &'a mut ClippedCholesky,
    form: R,
    taken: &'a mut Vec<u32>,
    is_stopped: &'a dyn Fn() -> bool,
}

impl<R: Rows> WithSimd for Growth<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { cholesky, mut form, taken, is_stopped } = self;
        let mut place = cholesky.spent.iter().position(|&spent| spent == 0.0).unwrap_or(0);
        while cholesky.spent.get(place).is_some_and(|&spent| spent < 1.0 - SMALL_PIVOT)
            && !is_stopped()
        {
            place = cholesky.take(simd, place, &mut form, taken);
        }
    }
}

/// Turns a row of the form into one of the factor. No product is fused, so every instruction set rounds alike.
struct Update<'a, S: Simd> {
    simd: S,
    above: &'a [f64],
    column: &'a [(usize, f64)],
    row: &'a mut [S::f64s],
    spent: &'a mut [S::f64s],
    places: &'a [S::f64s],
    inverse: S::f64s,
    /// The least 1 + `spent` so far, with its place in its last bits.
    key: S::f64s,
    done: usize,
}

impl<S: Simd> Update<'_, S> {
    /// Goes on for as long as N vectors are left, which it holds in registers.
    #[inline(always)]
    fn advance<const N: usize>(&mut self) {
        let simd = self.simd;
        let [zero, one, floor, mask] = [
            simd.splat_f64s(0.0),
            simd.splat_f64s(1.0),
            simd.splat_f64s(-2.0),
            simd.splat_f64s(f64::from_bits(!PLACE)),
        ];
        while let Some(row) = self.row[self.done..].first_chunk_mut::<N>() {
            let (mut sums, first) = (*row, self.done * S::F64_LANES);
            for &(start, entry) in self.column {
                let other =
                    S::as_simd_f64s(&self.above[start + first..start + first + N * S::F64_LANES]).0;
                let entry = simd.splat_f64s(entry);
                for k in 0..N {
                    sums[k] = simd.sub_f64s(sums[k], simd.mul_f64s(entry, other[k]));
                }
            }
            let (spent, places) =
                (&mut self.spent[self.done..][..N], &self.places[self.done..][..N]);
            for k in 0..N {
                // An entry below −1 rules its index out; the floor only keeps the numbers finite.
                let entry = simd.mul_f64s(sums[k], self.inverse);
                let entry = simd.select_f64s(simd.greater_than_f64s(entry, floor), entry, floor);
                row[k] = simd.min_f64s(entry, zero);
                spent[k] = simd.add_f64s(spent[k], simd.mul_f64s(row[k], row[k]));
                let key =
                    simd.or_f64s(simd.and_f64s(simd.add_f64s(spent[k], one), mask), places[k]);
                self.key = simd.min_f64s(self.key, key);
            }
            self.done += N;
        }
    }
}

#[inline(always)]
fn negative_weight(row: &[f64], scales: &[f64]) -> f64 {
    let ((entries, rest), (scales, last)) = (row.as_chunks::<4>(), scales.as_chunks::<4>());
    let part = |entry: f64, scale: f64| if entry < 0.0 { entry } else { 0.0 } * scale;
    let mut sums = [0.0; 4];
    for (entries, scales) in entries.iter().zip(scales) {
        for lane in 0..4 {
            sums[lane] -= part(entries[lane], scales[lane]);
        }
    }
    rest.iter().zip(last).fold(sums.iter().sum(), |sum, (&entry, &scale)| sum - part(entry, scale))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quadratic::Descent;
    use crate::random::Random;

    #[test]
    fn no_descent_on_a_covered_face_ends_below_zero() {
        let (mut cholesky, mut order, mut left_out) = (ClippedCholesky::default(), Vec::new(), 0);
        for seed in 0..120 {
            let mut random = Random::new(seed);
            let (size, depth) = (1 + random.below(200), random.between(0.1, 1.5));
            let mut form = Square::from_fn(size, |i, j| match random.between(-depth, 1.0) {
                _ if i == j => random.between(-0.1, 2.0),
                entry if entry > 0.9 => f64::INFINITY,
                entry => entry,
            });
            form.symmetrize();
            let count = cholesky.cover(&form, &mut order, || false);
            let face = Square::from_fn(count, |i, j| {
                form[(order[i] as usize, order[j] as usize)].min(1e3)
            });
            for vertex in 0..count {
                let mut point: Vec<f64> = (0..count).map(|i| f64::from(i == vertex)).collect();
                assert!(
                    Descent::default().minimize(&face, &mut point, &[], &|| false) > 0.0,
                    "seed {seed}"
                );
            }
            order.sort_unstable();
            assert!(order.iter().copied().eq(0..size as u32));
            left_out += size - count;
            assert!(count > 0 || size < 3);
        }
        assert!(left_out > 0);
    }
}
