//! Finds a large face on which a form is copositive.
//!
//! It grows a Cholesky factor L whose entries off the diagonal are clipped to at most 0. Clipping
//! only lowers entries of LL', so P = LL' ≤ W on the indices taken, and x'Wx ≥ x'Px ≥ 0 for x ≥ 0.

use crate::linalg::{Square, minimum, vectorized};

/// An index is left out once this little remains of its diagonal entry.
const SMALL_PIVOT: f64 = 0.01;
/// A diagonal entry below this may be rounding error, and is never taken.
const SMALL_DIAGONAL: f64 = 1e-9;
/// Columns updated together, in registers.
const CHUNK: usize = 32;

#[derive(Default)]
pub(crate) struct ClippedCholesky {
    /// The indices not yet taken. `scales`, `spent` and the factor's columns follow their order.
    left: Vec<u32>,
    scales: Vec<f64>,
    /// The part of each unit diagonal entry that the factor has used.
    spent: Vec<f64>,
    /// A row for each index taken.
    factor: Vec<f64>,
    /// The pivot's non-zero entries in the factor, with the starts of their rows.
    column: Vec<(usize, f64)>,
    ranks: Vec<(f64, u32)>,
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
        self.unit.clear();
        self.unit.extend(form.diagonal().map(|entry| 1.0 / entry.max(SMALL_DIAGONAL).sqrt()));
        self.scales.clone_from(&self.unit);
        self.left.clear();
        self.left.extend(0..form.size() as u32);
        self.spent.clear();
        self.spent
            .extend(form.diagonal().map(|entry| if entry > SMALL_DIAGONAL { 0.0 } else { 1.0 }));
        order.clear();
        vectorized!(while !is_stopped() && self.take_next(form, order) {});
        let taken = order.len();
        self.ranks.clear();
        for &i in &self.left {
            let weight =
                if is_stopped() { 0.0 } else { negative_weight(form.row(i as usize), &self.unit) };
            self.ranks.push((weight * self.unit[i as usize], i));
        }
        self.ranks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        order.extend(self.ranks.iter().map(|rank| rank.1));
        taken
    }

    pub fn bytes(&self) -> usize {
        self.factor.capacity() * size_of::<f64>()
    }

    /// Takes the index with the largest pivot, if that is large enough.
    #[inline(always)]
    fn take_next(&mut self, form: &Square, taken: &mut Vec<u32>) -> bool {
        let least = minimum(&self.spent);
        let Some(place) = self
            .spent
            .iter()
            .position(|&spent| spent == least)
            .filter(|_| least < 1.0 - SMALL_PIVOT)
        else {
            return false;
        };
        let index = self.left.swap_remove(place);
        let scale = self.scales.swap_remove(place);
        self.spent.swap_remove(place);
        let count = self.left.len();

        // An odd number of cache lines a row keeps a column from landing in one cache set.
        let stride = form.size().next_multiple_of(CHUNK) + 8;
        let used = taken.len() * stride;
        if self.factor.len() < used + stride {
            self.factor.resize(used + stride, 0.0);
        }
        let (above, below) = self.factor.split_at_mut(used);
        self.column.resize(taken.len(), (0, 0.0));
        let mut entries = 0;
        for (k, row) in above.chunks_exact_mut(stride).enumerate() {
            self.column[entries] = (k * stride, row[place]);
            entries += usize::from(row[place] != 0.0);
            row[place] = row[count];
        }

        let row = &mut below[..stride];
        let source = form.row(index as usize);
        for ((entry, &j), other) in row.iter_mut().zip(&self.left).zip(&self.scales) {
            *entry = source[j as usize] * scale * other;
        }
        row[count..count.next_multiple_of(CHUNK)].fill(0.0);
        for (k, chunk) in
            row[..count.next_multiple_of(CHUNK)].as_chunks_mut::<CHUNK>().0.iter_mut().enumerate()
        {
            let mut sums = *chunk;
            for &(start, entry) in &self.column[..entries] {
                let other = &above[start + k * CHUNK..][..CHUNK];
                for lane in 0..CHUNK {
                    sums[lane] -= entry * other[lane];
                }
            }
            *chunk = sums;
        }
        let inverse = 1.0 / (1.0 - least).sqrt();
        for (entry, spent) in row.iter_mut().zip(&mut self.spent) {
            // An entry below −1 rules its index out; the lower limit only keeps the numbers finite.
            *entry = if *entry >= 0.0 { 0.0 } else { (*entry * inverse).max(-2.0) };
            *spent += *entry * *entry;
        }
        self.work += (40 + taken.len() + count + entries * (count + CHUNK) / 10) as u64;
        taken.push(index);
        true
    }
}

fn negative_weight(row: &[f64], scales: &[f64]) -> f64 {
    row.iter().zip(scales).map(|(entry, scale)| -entry.min(0.0) * scale).sum()
}
