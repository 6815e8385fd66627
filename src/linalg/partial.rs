//! The eigenvalues of one sign alone. After the reduction to a tridiagonal matrix, bisection and inverse
//! iteration find many at once, one in each lane. The results are estimates, and prove nothing.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::tridiag;
use faer::linalg::{householder, matmul::matmul, qr::no_pivoting::factor::recommended_block_size};
use faer::{Accum, Mat, Par};

use super::{Square, axpy, dot, largest_magnitude, tridiagonal, vectorized};

const LANES: usize = 32;
/// Bisection goes as far as single precision can.
const HALVINGS: usize = 23;
const SOLVES: usize = 3;
/// Eigenvalues closer than this share of the largest may get vectors that are not orthogonal.
const CLUSTER: f64 = 3e-4;

/// `Eigen::part` in single precision. `None` if it is not finite.
pub(crate) fn rough_part(matrix: &Square, sign: f64) -> Option<Square> {
    let (size, unit) = (matrix.size(), largest_magnitude(matrix.entries()).max(1e-300));
    if size < 3 {
        return super::Eigen::new(matrix).map(|eigen| eigen.part(sign));
    }
    let (mut reduced, scale) = (Mat::<f32>::zeros(size, size), sign / unit);
    for j in 0..size {
        let column = reduced.col_as_slice_mut(j).iter_mut().zip(matrix.row(j)).skip(j);
        column.for_each(|(slot, entry)| *slot = (entry * scale) as f32);
    }
    let block = recommended_block_size::<f32>(size, size);
    let mut scratch = MemBuffer::new(
        tridiag::tridiag_in_place_scratch::<f32>(size, Par::Seq, Default::default()).or(
            householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<f32>(
                size, block, size,
            ),
        ),
    );
    let stack = MemStack::new(&mut scratch);
    let factors = tridiagonal::reduce(reduced.as_mut(), stack);
    let beside = |i: usize| if i > 0 { reduced[(i, i - 1)].into() } else { 0.0 };
    let roots = Tridiagonal((0..size).map(|i| (reduced[(i, i)].into(), beside(i))).collect())
        .positive_roots();
    let mut roots = Mat::from_fn(size, roots.len() / size, |i, k| roots[k * size + i] as f32);
    tridiagonal::restore(reduced.as_ref(), factors.as_ref(), roots.as_mut(), stack);
    matmul(&mut reduced, Accum::Replace, &roots, roots.transpose(), 1.0, Par::Seq);
    let mut part = Square::zeros(size);
    for j in 0..size {
        let row = part.row_mut(j).iter_mut().zip(reduced.col_as_slice(j));
        row.for_each(|(slot, &entry)| *slot = f64::from(entry) * unit);
    }
    (0..size).all(|i| part[(i, i)].is_finite()).then_some(part)
}

/// Each row's diagonal entry, and the one before it.
struct Tridiagonal(Vec<(f64, f64)>);

impl Tridiagonal {
    /// The rows √λ·v for the positive eigenvalues.
    fn positive_roots(&self) -> Vec<f64> {
        let size = self.0.len();
        let largest =
            self.0.iter().fold(1.0, |most: f64, row| most.max(row.0.abs()).max(row.1.abs()));
        let count = self.count_above(&[0.0; LANES])[0] as usize;
        let (mut vectors, mut shifts) = (Vec::with_capacity(count * size), Vec::new());
        for first in (0..count).step_by(LANES) {
            crate::stop::poll();
            let found = vectorized!(self.bisect(first, 3.0 * largest as f32));
            let lanes = vectorized!(self.iterate(&found.map(f64::from), first));
            for lane in 0..LANES.min(count - first) {
                let mut vector: Vec<f64> = lanes.iter().map(|row| row[lane]).collect();
                let shift = f64::from(found[lane]);
                let near = shifts
                    .iter()
                    .rev()
                    .take_while(|&&other| other - shift < CLUSTER * largest)
                    .count();
                vectorized!({
                    for other in vectors.rchunks_exact(size).take(near).cycle().take(2 * near) {
                        let overlap = dot(other, &vector);
                        axpy(&mut vector, -overlap, other);
                    }
                    let scale = 1.0 / dot(&vector, &vector).sqrt().max(f64::MIN_POSITIVE);
                    vectors.extend(vector.iter().map(|entry| entry * scale));
                });
                shifts.push(shift);
            }
        }
        for vector in vectors.chunks_exact_mut(size) {
            let term = |i: usize| {
                vector[i] * (self.0[i].0 * vector[i] + 2.0 * self.0[i].1 * vector[i.max(1) - 1])
            };
            let length = (0..size).map(term).sum::<f64>().max(0.0).sqrt();
            vector.iter_mut().for_each(|entry| *entry *= length);
        }
        vectors
    }

    /// How many eigenvalues are above each shift, which is the number of positive pivots.
    #[inline(always)]
    fn count_above(&self, shifts: &[f32; LANES]) -> [f32; LANES] {
        let (mut pivots, mut counts) = ([1f32; LANES], [0f32; LANES]);
        for &(own, beside) in &self.0 {
            // A zero pivot makes the next infinite, and the count stays right.
            let (own, square) = (own as f32, ((beside * beside) as f32).max(1e-25));
            for k in 0..LANES {
                pivots[k] = own - shifts[k] - square / pivots[k];
                counts[k] += if pivots[k] >= 0.0 { 1.0 } else { 0.0 };
            }
        }
        counts
    }

    /// The eigenvalues from this rank on, in decreasing order. None is above `top`.
    #[inline(always)]
    fn bisect(&self, first: usize, top: f32) -> [f32; LANES] {
        let (mut shifts, mut step) = ([top / 2.0; LANES], top / 4.0);
        for _ in 0..HALVINGS {
            let counts = self.count_above(&shifts);
            for k in 0..LANES {
                shifts[k] += if counts[k] > (first + k) as f32 { step } else { -step };
            }
            step /= 2.0;
        }
        shifts
    }

    /// Inverse iteration at these shifts, from starts that differ, so that equal shifts give independent vectors.
    #[inline(always)]
    fn iterate(&self, shifts: &[f64; LANES], first: usize) -> Vec<[f64; LANES]> {
        let size = self.0.len();
        let (mut inverses, mut vectors) = (vec![[0.0; LANES]; size], vec![[0.0; LANES]; size]);
        let mut last = [0.0; LANES];
        for (i, &(own, beside)) in self.0.iter().enumerate() {
            for k in 0..LANES {
                let pivot = own - shifts[k] - beside * beside * last[k];
                last[k] = 1.0 / if pivot.abs() < 1e-12 { 1e-12 } else { pivot };
                let mixed = ((i * size + first + k + 1) as u32).wrapping_mul(0x9e37_79b9);
                vectors[i][k] = f64::from((mixed ^ (mixed >> 15)).wrapping_mul(0x85eb_ca6b) as i32);
            }
            inverses[i] = last;
        }
        for _ in 0..SOLVES {
            let mut last = [0.0; LANES];
            for (i, &(_, beside)) in self.0.iter().enumerate() {
                for k in 0..LANES {
                    last[k] = (vectors[i][k] - beside * last[k]) * inverses[i][k];
                }
                vectors[i] = last;
            }
            for i in (0..size - 1).rev() {
                let beside = self.0[i + 1].1;
                for k in 0..LANES {
                    last[k] = vectors[i][k] - beside * inverses[i][k] * last[k];
                }
                vectors[i] = last;
            }
        }
        vectors
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Eigen;
    use crate::random::Random;

    #[test]
    fn it_agrees_with_a_whole_decomposition_on_repeated_eigenvalues_too() {
        for seed in 0..90 {
            let mut random = Random::new(seed);
            let size = 1 + random.below(100);
            let mut matrix = Square::from_fn(size, |i, j| match seed % 5 {
                0 => 1e8 * random.normal(),
                1 => f64::from(i == j) - 0.5,
                2 => f64::from(i / 3 == j / 3) - 0.5 * f64::from(i == j),
                3 => f64::from(i == j) * (random.below(3) as f64 - 1.0),
                _ => f64::from((i + 1) % size == j),
            });
            matrix.symmetrize();
            for sign in [1.0, -1.0] {
                let exact = Eigen::new(&matrix).unwrap().part(sign);
                let mut error = rough_part(&matrix, sign).unwrap();
                axpy(error.entries_mut(), -1.0, exact.entries());
                let unit = largest_magnitude(matrix.entries());
                assert!(largest_magnitude(error.entries()) <= 1e-4 * unit, "seed {seed}");
            }
        }
    }
}
