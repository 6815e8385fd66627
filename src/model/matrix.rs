//! A dense matrix as a user gives it.

use super::MAX_DIMENSION;
use crate::error::{Result, refuse};
use crate::linalg::{Square, largest_magnitude};

/// A dense matrix of finite numbers, with optional labels for its columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    entries: Vec<f64>,
    labels: Option<Vec<String>>,
}

impl Matrix {
    /// A matrix from its entries, row after row.
    pub fn new(rows: usize, columns: usize, entries: Vec<f64>) -> Result<Self> {
        if rows == 0 || columns == 0 {
            refuse!("the matrix is empty");
        }
        if rows.checked_mul(columns) != Some(entries.len()) {
            refuse!(
                "{} entries do not fill a matrix of {rows} rows and {columns} columns",
                entries.len()
            );
        }
        if !largest_magnitude(&entries).is_finite() {
            let place = entries.iter().position(|entry| !entry.is_finite()).unwrap_or(0);
            let (row, column) = (place / columns + 1, place % columns + 1);
            refuse!(
                "the entry in row {row}, column {column} is {}; entries must be finite",
                entries[place]
            );
        }
        Ok(Self { rows, columns, entries, labels: None })
    }

    /// A matrix from rows of equal length.
    pub fn from_rows<R: AsRef<[f64]>>(rows: &[R]) -> Result<Self> {
        let columns = rows.first().map_or(0, |row| row.as_ref().len());
        if let Some(ragged) = rows.iter().position(|row| row.as_ref().len() != columns) {
            refuse!(
                "row {} has {} entries, but the first has {columns}",
                ragged + 1,
                rows[ragged].as_ref().len()
            );
        }
        Self::new(rows.len(), columns, rows.iter().flat_map(|row| row.as_ref()).copied().collect())
    }

    /// Names the columns, and so the weights of a quadratic program.
    pub fn with_labels(self, labels: Vec<String>) -> Result<Self> {
        if labels.len() != self.columns {
            refuse!("there are {} labels for {} columns", labels.len(), self.columns);
        }
        Ok(Self { labels: Some(labels), ..self })
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// The entries, row after row.
    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    /// The columns' labels.
    pub fn labels(&self) -> Option<&[String]> {
        self.labels.as_deref()
    }

    pub(crate) fn from_columns(rows: usize, columns: usize, entries: &[f64]) -> Result<Self> {
        let across = (0..rows).flat_map(|i| entries.iter().skip(i).step_by(rows).copied());
        Self::new(rows, columns, across.collect())
    }

    /// The entries of a zero matrix, if there is the memory for them.
    pub(crate) fn zeroed(rows: usize, columns: usize) -> Result<Vec<f64>> {
        if Vec::<f64>::new().try_reserve_exact(rows * columns).is_err() {
            refuse!(
                "the matrix is too large: there is not the memory for {rows} by {columns} entries"
            );
        }
        Ok(vec![0.0; rows * columns])
    }

    pub(crate) fn into_entries(self) -> Vec<f64> {
        self.entries
    }

    pub(crate) fn into_square(self) -> Result<(Square, Option<Vec<String>>)> {
        if self.rows != self.columns {
            refuse!(
                "the matrix is not square: it has {} rows and {} columns",
                self.rows,
                self.columns
            );
        }
        Self::check_shape(self.rows, self.columns)?;
        Ok((Square::new(self.rows, self.entries), self.labels))
    }

    pub(crate) fn from_square(square: Square, labels: Option<Vec<String>>) -> Self {
        Self { rows: square.size(), columns: square.size(), entries: square.into_entries(), labels }
    }

    /// Readers call this before they allocate.
    pub(crate) fn check_shape(rows: usize, columns: usize) -> Result<()> {
        if rows.saturating_mul(columns) > MAX_DIMENSION * MAX_DIMENSION
            || rows.max(columns) > 10_000_000
        {
            refuse!(
                "a matrix of {rows} by {columns} is too large; the limit is {MAX_DIMENSION} by {MAX_DIMENSION}"
            );
        }
        Ok(())
    }
}
