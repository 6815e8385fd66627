//! A constant matrix by its entries. Products with it never make it dense.

use std::sync::Arc;

use super::array::Array;
use super::{Affine, Matrix, Shape};
use crate::error::{Result, refuse};

#[derive(Debug)]
pub(crate) struct Triplets {
    pub shape: (usize, usize),
    /// Row, column and value, by rows. Repeated entries add up.
    pub entries: Vec<(usize, usize, f64)>,
}

impl Triplets {
    pub fn new(shape: (usize, usize), mut entries: Vec<(usize, usize, f64)>) -> Result<Self> {
        let (rows, columns) = shape;
        super::Formulation::check_size(rows.max(columns), "rows or columns in one matrix")?;
        if rows.min(columns) == 0 {
            refuse!("this constant is empty");
        }
        if let Some((i, j, value)) =
            entries.iter().find(|(i, j, value)| *i >= rows || *j >= columns || !value.is_finite())
        {
            refuse!(
                "the entry ({i}, {j}) is {value}; entries must be finite, and within {rows} rows and {columns} columns"
            );
        }
        entries.sort_by_key(|entry| entry.0);
        Ok(Self { shape, entries })
    }

    pub fn transposed(&self) -> Self {
        let mut entries: Vec<_> = self.entries.iter().map(|&(i, j, value)| (j, i, value)).collect();
        entries.sort_by_key(|entry| entry.0);
        Self { shape: (self.shape.1, self.shape.0), entries }
    }

    pub(super) fn dense(&self) -> Result<Array> {
        let (rows, columns) = self.shape;
        Matrix::check_shape(rows, columns)?;
        let mut numbers = Matrix::zeroed(rows, columns)?;
        self.entries.iter().for_each(|&(i, j, value)| numbers[i * columns + j] += value);
        Ok(Array::of_numbers(Shape::Matrix(rows, columns), Arc::new(numbers)))
    }

    /// `self @ other`
    pub(super) fn times(&self, other: &Array) -> Result<Array> {
        let (rows, inner) = self.shape;
        let (shape, width) = match other.shape {
            Shape::Vector(size) if size == inner => (Shape::Vector(rows), 1),
            Shape::Matrix(depth, width) if depth == inner => (Shape::Matrix(rows, width), width),
            shape => refuse!(
                "the shapes disagree: a sparse matrix takes {inner} entries or rows here, and not {shape}"
            ),
        };
        Array::from_fn(shape, |place| {
            let start = self.entries.partition_point(|entry| entry.0 < place / width);
            let row = self.entries[start..].iter().take_while(|entry| entry.0 == place / width);
            let parts: Vec<_> =
                row.map(|&(_, j, value)| (value, other.entry(j * width + place % width))).collect();
            Ok(Affine::combine(parts.iter().map(|(value, part)| (*value, &**part))))
        })
    }
}
