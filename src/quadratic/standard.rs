//! The standard quadratic program, min x'Qx on the unit simplex.

use std::sync::{Arc, OnceLock};

use super::proofs::Removals;
use crate::error::{Result, refuse};
use crate::linalg::{Square, largest_magnitude, minimum, vectorized};
use crate::model::{Fingerprint, Matrix};
use crate::rounding::lost_in_sum;
use crate::search::Units;
use crate::status::Sense;

/// An entry that the linear term has cancelled is off by more than this share of itself, which is all that the bounds allow for.
const CANCELLED: f64 = 16.0 * f64::EPSILON;

pub(crate) struct Standard {
    /// Symmetric, and scaled by a power of two if its entries are very large or small.
    pub matrix: Arc<Square>,
    /// The least entry of each row.
    pub row_least: Vec<f64>,
    pub units: Units,
    /// The dominated indices, when they have been looked for.
    pub dominated: OnceLock<Removals>,
    /// The most that an entry which the linear term has cancelled is off by.
    pub rounding: f64,
    /// The fingerprint from before `corrected` changed the entries, which is the one that checkpoints hold.
    uncorrected: Option<u128>,
}

impl Standard {
    /// The program for x'Qx + c'x + constant, where Q is symmetric and `linear` may be empty.
    /// The matrix is copied only if it has to change.
    pub fn new(
        mut matrix: Arc<Square>,
        linear: &[f64],
        constant: f64,
        sense: Sense,
    ) -> Result<Self> {
        let (size, mut rounding) = (matrix.size(), 0.0f64);
        // On the simplex c'x = x'(c1' + 1c')x / 2.
        if linear.iter().any(|&entry| entry != 0.0) {
            let matrix = own(&mut matrix)?;
            for i in 0..size {
                for (entry, other) in matrix.row_mut(i).iter_mut().zip(linear) {
                    *entry += linear[i] / 2.0 + other / 2.0;
                    let lost = lost_in_sum(linear[i] / 2.0, other / 2.0).abs();
                    rounding =
                        rounding.max(if lost > CANCELLED * entry.abs() { lost } else { 0.0 });
                }
            }
        }
        let units = units(largest_magnitude(matrix.entries()), constant, sense)?;
        let factor = units.factor;
        if factor != 1.0 {
            own(&mut matrix)?.entries_mut().iter_mut().for_each(|entry| *entry /= factor);
        }
        let (row_least, rounding) = (least_of_rows(&matrix), rounding / factor.abs());
        Ok(Self {
            matrix,
            row_least,
            units,
            dominated: OnceLock::new(),
            rounding,
            uncorrected: None,
        })
    }

    /// With what rounding took from the linear term put back, so that each entry is right to its own last bit.
    pub(super) fn corrected(mut self, linear: &[f64]) -> Self {
        let uncorrected = Some(self.fingerprint("quadratic"));
        let matrix = Arc::make_mut(&mut self.matrix);
        for (i, own) in linear.iter().enumerate() {
            for (entry, other) in matrix.row_mut(i).iter_mut().zip(linear) {
                *entry += lost_in_sum(own / 2.0, other / 2.0) / self.units.factor;
            }
        }
        Self { row_least: least_of_rows(matrix), rounding: 0.0, uncorrected, ..self }
    }

    pub fn size(&self) -> usize {
        self.matrix.size()
    }

    pub fn is_candidate(&self, index: usize) -> bool {
        self.dominated.get().is_none_or(|dominated| !dominated.is_removed[index])
    }

    pub fn least_entry(&self) -> f64 {
        minimum(&self.row_least)
    }

    /// It is part of the checkpoint format.
    pub fn fingerprint(&self, question: &str) -> u128 {
        if let Some(print) = self.uncorrected {
            return print;
        }
        let mut print = Fingerprint::new(question);
        print.numbers(&[self.units.factor, self.units.offset]);
        (0..self.size()).for_each(|i| print.numbers(self.matrix.row(i)));
        print.finish()
    }
}

fn least_of_rows(matrix: &Square) -> Vec<f64> {
    (0..matrix.size()).map(|i| vectorized!(minimum(matrix.row(i)))).collect()
}

/// The matrix to change, which is a copy if it is shared.
fn own(matrix: &mut Arc<Square>) -> Result<&mut Square> {
    if Arc::strong_count(matrix) > 1 {
        Matrix::make_room(matrix.size(), matrix.size())?;
    }
    Ok(Arc::make_mut(matrix))
}

/// The units for a matrix with this largest magnitude: a power of two if that is very large or small.
pub(super) fn units(largest: f64, constant: f64, sense: Sense) -> Result<Units> {
    if !(largest + constant.abs()).is_finite() {
        refuse!("the objective overflows double precision; divide it by a constant");
    }
    let is_ordinary = largest == 0.0 || (1e-30..1e30).contains(&largest);
    let unit = if is_ordinary { 1.0 } else { largest.log2().floor().clamp(-1000.0, 1000.0).exp2() };
    Ok(Units { factor: sense.sign() * unit, offset: constant })
}
