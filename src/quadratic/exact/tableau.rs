//! What fixing indices does to an integer matrix, without fractions.
//!
//! A matrix that is not copositive has a smallest index set T on which it is not. It is semidefinite on
//! every smaller part of T, definite on those that lack two indices, and its inverse on T has no positive
//! entry (Cottle, Habetler and Lemke). Where it is definite on a smaller part F, some negative point that is
//! positive on all of T has (Mx)ᵢ = 0 on F, which gives the weights of F from the others.

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use crate::model::ExactMatrix;
use crate::stop::Stop;

/// Why a tableau was not made.
pub(super) enum End {
    /// A point with x ≥ 0 and x'Mx < 0.
    Witness(Vec<BigInt>),
    Stopped,
}

pub(super) struct Tableau {
    pub fixed: Vec<u32>,
    /// In increasing order. The matrix is definite on the fixed indices and any one of these.
    pub candidates: Vec<u32>,
    /// That of the matrix on the fixed indices. The two below are multiplied by it.
    determinant: BigInt,
    /// For each candidate, the fixed weights that go with a weight of one there.
    pub weights: Vec<Vec<BigInt>>,
    /// The form in the candidates' weights, by rows.
    pub form: Vec<BigInt>,
}

/// Mx
fn image(matrix: &ExactMatrix, point: &[BigInt]) -> Vec<BigInt> {
    let row = |row: &[BigInt]| {
        row.iter().zip(point).filter(|pair| !pair.1.is_zero()).map(|(a, b)| a * b).sum()
    };
    matrix.entries().chunks(matrix.size()).map(row).collect()
}

pub(super) fn is_witness(matrix: &ExactMatrix, point: &[BigInt]) -> bool {
    let value: BigInt = image(matrix, point).iter().zip(point).map(|(a, b)| a * b).sum();
    value.is_negative() && !point.iter().any(Signed::is_negative)
}

impl Tableau {
    pub fn root(matrix: &ExactMatrix, candidates: &[u32], stop: &Stop) -> Result<Self, End> {
        let entry = |i: usize, j: usize| {
            matrix.entries()[candidates[i] as usize * matrix.size() + candidates[j] as usize]
                .clone()
        };
        Self::sifted(matrix, Vec::new(), BigInt::one(), candidates, |_| Vec::new(), entry, stop)
    }

    /// The tableau with one more index fixed, and at most these of the other candidates.
    pub fn fix(
        &self,
        matrix: &ExactMatrix,
        index: u32,
        candidates: &[u32],
        stop: &Stop,
    ) -> Result<Self, End> {
        let (size, own) =
            (self.candidates.len(), self.candidates.partition_point(|&other| other < index));
        let (candidates, places): (Vec<u32>, Vec<usize>) = candidates
            .iter()
            .filter_map(|&other| Some((other, self.candidates.binary_search(&other).ok()?)))
            .unzip();
        let row = &self.form[own * size..][..size];
        // Each division is exact, since the result is a minor of the matrix.
        let reduced = |entry: &BigInt, lead: &BigInt, j: usize| {
            (&row[own] * entry - lead * &row[j]) / &self.determinant
        };
        let weights = |k: usize| {
            let earlier = self.weights[places[k]].iter().zip(&self.weights[own]);
            earlier
                .map(|(entry, lead)| reduced(entry, lead, places[k]))
                .chain([-&row[places[k]]])
                .collect()
        };
        let entry = |i: usize, j: usize| {
            reduced(&self.form[places[i] * size + places[j]], &row[places[i]], places[j])
        };
        Self::sifted(
            matrix,
            [&self.fixed[..], &[index]].concat(),
            row[own].clone(),
            &candidates,
            weights,
            entry,
            stop,
        )
    }

    /// A candidate without a positive pivot is in T only if T has at most one more index, and then its own point shows a witness.
    fn sifted(
        matrix: &ExactMatrix,
        fixed: Vec<u32>,
        determinant: BigInt,
        offered: &[u32],
        weights: impl Fn(usize) -> Vec<BigInt>,
        entry: impl Fn(usize, usize) -> BigInt,
        stop: &Stop,
    ) -> Result<Self, End> {
        let mut this = Self {
            fixed,
            candidates: Vec::new(),
            determinant,
            weights: Vec::new(),
            form: Vec::new(),
        };
        let mut kept = Vec::new();
        for (k, &index) in offered.iter().enumerate() {
            let own = weights(k);
            if entry(k, k).is_positive() {
                kept.push(k);
                this.candidates.push(index);
                this.weights.push(own);
            } else if !own.iter().any(Signed::is_negative) {
                let mut point = vec![BigInt::zero(); matrix.size()];
                this.fixed
                    .iter()
                    .zip(own)
                    .for_each(|(&fixed, weight)| point[fixed as usize] = weight);
                point[index as usize].clone_from(&this.determinant);
                descended(matrix, point).map_or(Ok(()), |witness| Err(End::Witness(witness)))?;
            }
        }
        for (row, &i) in kept.iter().enumerate() {
            (!stop.is_set()).then_some(()).ok_or(End::Stopped)?;
            for (column, &j) in kept.iter().enumerate() {
                this.form.push(if column < row {
                    this.form[column * kept.len() + row].clone()
                } else {
                    entry(i, j)
                });
            }
        }
        Ok(this)
    }

    pub fn bytes(&self) -> usize {
        self.form
            .iter()
            .chain(self.weights.iter().flatten())
            .map(|entry| 48 + entry.bits() as usize / 8)
            .sum()
    }
}

/// From a point whose value is not positive: itself if that is negative, or else a small step along any negative slope.
fn descended(matrix: &ExactMatrix, mut point: Vec<BigInt>) -> Option<Vec<BigInt>> {
    let (index, slope) =
        image(matrix, &point).into_iter().enumerate().find(|pair| pair.1.is_negative())?;
    if !is_witness(matrix, &point) {
        let scale = matrix.entries()[index * (matrix.size() + 1)].abs() + 1;
        point.iter_mut().for_each(|weight| *weight *= &scale);
        point[index] -= slope;
    }
    Some(point)
}

/// By elimination without fractions. False too if it is stopped.
pub(super) fn is_semidefinite(mut form: Vec<BigInt>, size: usize, stop: &Stop) -> bool {
    let mut last = BigInt::one();
    for k in 0..size {
        let (done, rest) = form.split_at_mut((k + 1) * size);
        let pivots = &done[k * size..];
        if !pivots[k].is_positive() {
            if pivots[k..].iter().all(Zero::is_zero) {
                continue;
            }
            return false;
        }
        for (i, row) in (k + 1..).zip(rest.chunks_mut(size)) {
            if stop.is_set() {
                return false;
            }
            (i..size)
                .for_each(|j| row[j] = (&pivots[k] * &row[j] - &pivots[i] * &pivots[j]) / &last);
        }
        last.clone_from(&pivots[k]);
    }
    true
}
