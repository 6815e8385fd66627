//! A dense square matrix, stored by rows.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use super::{axpy, vectorized};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Square {
    size: usize,
    entries: Vec<f64>,
}

impl Square {
    pub fn new(size: usize, entries: Vec<f64>) -> Self {
        assert_eq!(entries.len(), size * size);
        Self { size, entries }
    }

    pub fn zeros(size: usize) -> Self {
        Self::new(size, vec![0.0; size * size])
    }

    pub fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut entries = Vec::with_capacity(size * size);
        for i in 0..size {
            entries.extend((0..size).map(|j| entry(i, j)));
        }
        Self { size, entries }
    }

    /// Changes the size and keeps the allocation. The entries are then arbitrary.
    pub fn reshape(&mut self, size: usize) {
        self.size = size;
        if self.entries.len() < size * size {
            self.entries = vec![0.0; size * size];
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// For one that was read from a file, whose size need not match its entries.
    pub fn has_order(&self, order: usize) -> bool {
        self.size == order && self.entries.len() >= order * order
    }

    pub fn bytes(&self) -> usize {
        self.entries.capacity() * size_of::<f64>()
    }

    pub fn entries(&self) -> &[f64] {
        &self.entries[..self.size * self.size]
    }

    pub fn into_entries(mut self) -> Vec<f64> {
        self.entries.truncate(self.size * self.size);
        self.entries
    }

    pub fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.entries[..self.size * self.size]
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.size..][..self.size]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.entries[i * self.size..][..self.size]
    }

    pub fn diagonal(&self) -> impl Iterator<Item = f64> + '_ {
        (0..self.size).map(|i| self[(i, i)])
    }

    /// Writes `A'x` to `product`, at a cost that follows the support of `x`.
    pub fn apply(&self, x: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        vectorized!(for (i, &weight) in x.iter().enumerate() {
            if weight != 0.0 {
                axpy(product, weight, self.row(i));
            }
        });
    }

    /// `x'Ax`
    pub fn form(&self, x: &[f64]) -> f64 {
        self.sum_on_support(x, |entry| entry)
    }

    /// `x'|A|x`, for x ≥ 0. The rounding of `form` follows this.
    pub fn form_magnitude(&self, x: &[f64]) -> f64 {
        self.sum_on_support(x, f64::abs)
    }

    fn sum_on_support(&self, x: &[f64], map: impl Fn(f64) -> f64) -> f64 {
        let support: Vec<usize> = (0..self.size).filter(|&i| x[i] != 0.0).collect();
        support
            .iter()
            .map(|&i| x[i] * support.iter().map(|&j| map(self[(i, j)]) * x[j]).sum::<f64>())
            .sum()
    }

    /// Replaces the matrix by (A + A')/2. Returns the place and size of the largest difference.
    pub fn symmetrize(&mut self) -> (usize, usize, f64) {
        const TILE: usize = 32;
        let mut worst = (0, 0, 0.0);
        for top in (0..self.size).step_by(TILE) {
            for left in (0..=top).step_by(TILE) {
                for i in top..self.size.min(top + TILE) {
                    for j in left..i.min(left + TILE) {
                        let (below, above) = (self[(i, j)], self[(j, i)]);
                        if below != above {
                            if (below - above).abs() > worst.2 {
                                worst = (j, i, (below - above).abs());
                            }
                            self[(i, j)] = below / 2.0 + above / 2.0;
                            self[(j, i)] = self[(i, j)];
                        }
                    }
                }
            }
        }
        worst
    }

    pub(super) fn view(&self) -> faer::MatRef<'_, f64> {
        faer::MatRef::from_column_major_slice(self.entries(), self.size, self.size)
    }

    pub(super) fn view_mut(&mut self) -> faer::MatMut<'_, f64> {
        let size = self.size;
        faer::MatMut::from_column_major_slice_mut(self.entries_mut(), size, size)
    }
}

impl Index<(usize, usize)> for Square {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.entries[i * self.size + j]
    }
}

impl IndexMut<(usize, usize)> for Square {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.entries[i * self.size + j]
    }
}
