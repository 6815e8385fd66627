//! A matrix by its entries, as sparse formats hold one.

use super::Reader;
use crate::error::{Result, refuse};
use crate::linalg::Sparse;
use crate::memory::require_memory;
use crate::model::{Formulation, Matrix};

/// A square matrix above this order is kept by its entries.
const LARGE: usize = 3000;

/// A matrix as its file holds it.
pub(super) enum Stored {
    Dense(Matrix),
    Listed(Listed),
}

impl Stored {
    pub fn shape(&self) -> (usize, usize) {
        match self {
            Self::Dense(matrix) => matrix.shape(),
            Self::Listed(listed) => listed.shape,
        }
    }

    pub fn dense(self) -> Result<Matrix> {
        let Listed { shape: (rows, columns), given, .. } = match self {
            Self::Dense(matrix) => return Ok(matrix),
            Self::Listed(listed) => listed,
        };
        Matrix::check_shape(rows, columns)?;
        let mut entries = Matrix::zeroed(rows, columns)?;
        given.iter().for_each(|&(place, value)| entries[place] += value);
        Matrix::new(rows, columns, entries)
    }
}

/// The entries as the file lists them, each with its place in the matrix by rows. Repeated ones add up.
pub(super) struct Listed {
    pub shape: (usize, usize),
    pub given: Vec<(usize, f64)>,
    /// Whether the file says that it is symmetric.
    pub is_symmetric: bool,
}

impl Listed {
    pub fn check_shape(rows: usize, columns: usize) -> Result<()> {
        match rows == columns && rows > LARGE {
            true => Formulation::check_size(rows, "variables"),
            false => Matrix::check_shape(rows, columns),
        }
    }

    /// Rows and columns count from zero.
    pub fn of_triplets(
        shape: (usize, usize),
        triplets: impl Iterator<Item = [f64; 3]>,
    ) -> Result<Self> {
        Self::check_shape(shape.0, shape.1)?;
        let is_index =
            |index: f64, count: usize| index.fract() == 0.0 && (0.0..count as f64).contains(&index);
        let entry = |[i, j, value]: [f64; 3]| {
            if !(is_index(i, shape.0) && is_index(j, shape.1)) {
                refuse!("the sparse matrix is damaged: it has an entry outside its shape");
            }
            if !value.is_finite() {
                refuse!(
                    "row {}, column {} is {value}; entries must be finite numbers",
                    i + 1.0,
                    j + 1.0
                );
            }
            Ok((i as usize * shape.1 + j as usize, value))
        };
        Ok(Self { shape, given: triplets.map(entry).collect::<Result<_>>()?, is_symmetric: false })
    }

    /// From where each row or each column starts among the indices and the values.
    pub fn compressed(
        shape: (usize, usize),
        starts: &[f64],
        indices: &[f64],
        values: &[f64],
        is_by_rows: bool,
    ) -> Result<Self> {
        let (count, most) =
            (if is_by_rows { shape.0 } else { shape.1 }, indices.len().min(values.len()) as f64);
        if starts.len().checked_sub(1) != Some(count)
            || starts[0] != 0.0
            || !starts.is_sorted()
            || starts[count] > most
        {
            refuse!("the sparse matrix is damaged: its offsets do not fit its entries");
        }
        require_memory(32 * most as usize, "a sparse matrix")?;
        let line = |k: usize| {
            (starts[k] as usize..starts[k + 1] as usize).map(move |place| match is_by_rows {
                true => [k as f64, indices[place], values[place]],
                false => [indices[place], k as f64, values[place]],
            })
        };
        Self::of_triplets(shape, (0..count).flat_map(line))
    }

    /// Its order.
    pub fn square(&self) -> Result<usize> {
        let (rows, columns) = self.shape;
        if rows != columns {
            refuse!("the matrix is not square: it has {rows} rows and {columns} columns");
        }
        Ok(rows)
    }

    pub fn is_large(&self) -> bool {
        self.shape.0 == self.shape.1 && self.shape.0 > LARGE
    }

    /// The symmetric part of a square one.
    pub fn sparse(self, reader: &mut Reader) -> Result<Sparse> {
        let Self { shape: (size, _), given, is_symmetric } = self;
        require_memory(
            100 * size + 100 * given.len(),
            format_args!("a sparse matrix of order {size}"),
        )?;
        let entries = || given.iter().map(|&(place, value)| (place / size, place % size, value));
        let is_one_sided = |is_below: bool| {
            entries().all(|(i, j, value)| i == j || value == 0.0 || (i > j) == is_below)
        };
        let is_triangular = is_one_sided(true) || is_one_sided(false);
        let copies = if reader.triangle && is_triangular { 2.0 } else { 1.0 };
        let matrix = Sparse::from_entries(
            size,
            entries().map(|(i, j, value)| (i, j, if i == j { value } else { copies * value })),
        );
        if !matrix.triplets().all(|entry| entry.2.is_finite()) {
            refuse!("repeated entries add up to more than double precision holds");
        }
        if !is_symmetric && copies == 1.0 {
            let skew = Sparse::from_entries(
                size,
                entries().map(|(i, j, value)| (i, j, 2.0 * value * (j as f64 - i as f64).signum())),
            );
            let worst = skew
                .triplets()
                .filter(|entry| entry.0 < entry.1)
                .max_by(|a, b| a.2.abs().total_cmp(&b.2.abs()));
            let largest = entries().fold(0.0, |most: f64, entry| most.max(entry.2.abs()));
            worst.into_iter().for_each(|(i, j, difference)| {
                reader.warn_of_asymmetry((i, j, difference.abs()), largest, is_triangular)
            });
        }
        Ok(matrix)
    }
}
