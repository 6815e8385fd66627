//! A dense matrix as a user gives it.

use super::array::{COLUMNS, ROWS};
use super::labels::{Labels, Match};
use crate::error::{Result, refuse};
use crate::linalg::{Square, largest_magnitude};
use crate::memory::require_memory;

/// The share of the largest entry by which arithmetic and printing may leave a matrix short of symmetric.
const ROUNDING: f64 = 1e-9;

/// What an error calls the two sides of a matrix.
pub(super) const SIDES: [&str; 2] = ["the rows", "the columns"];

/// The largest order of a matrix. One of this size takes 7.2 GB.
pub(crate) const MAX_DIMENSION: usize = 30_000;

/// A dense matrix of finite numbers, with optional labels for its columns and its rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    entries: Vec<f64>,
    labels: Option<Vec<String>>,
    row_labels: Option<Vec<String>>,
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
        Ok(Self { rows, columns, entries, labels: None, row_labels: None })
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

    /// Names the rows. Those of a square matrix are matched to its columns by label wherever it is used.
    pub fn with_row_labels(self, labels: Vec<String>) -> Result<Self> {
        if labels.len() != self.rows {
            refuse!("there are {} labels for {} rows", labels.len(), self.rows);
        }
        Ok(Self { row_labels: Some(labels), ..self })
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

    /// The rows' labels.
    pub fn row_labels(&self) -> Option<&[String]> {
        self.row_labels.as_deref()
    }

    /// A labelled vector's entries in the order of the columns, as [`with_linear`](crate::Problem::with_linear)
    /// takes them. Labels that have nothing in common with the matrix's leave the order as it is.
    pub fn align(&self, entries: &[f64], labels: &[String]) -> Result<Vec<f64>> {
        let theirs = Labels::new(labels);
        theirs.check_count(entries.len(), "entries")?;
        let [rows, columns] = self.sides();
        for ours in columns.into_iter().chain(rows.filter(|_| self.rows == self.columns)) {
            match ours.find_in(&theirs, ["the matrix", "the vector"])? {
                Match::Same => break,
                Match::Reordered(order) => return Ok(order.iter().map(|&k| entries[k]).collect()),
                Match::Unrelated => {}
            }
        }
        Ok(entries.to_vec())
    }

    /// The labels of the rows and of the columns.
    pub(crate) fn sides(&self) -> [Option<Labels>; 2] {
        [self.row_labels(), self.labels()].map(|labels| labels.map(Labels::new))
    }

    /// For a square matrix whose rows are in another order than its columns, the row of each column.
    pub(crate) fn row_order(&self) -> Result<Option<Vec<usize>>> {
        Ok(match self.sides() {
            [Some(rows), Some(columns)] if self.rows == self.columns => {
                match columns.find_in(&rows, [SIDES[COLUMNS], SIDES[ROWS]])? {
                    Match::Reordered(order) => Some(order),
                    Match::Same | Match::Unrelated => None,
                }
            }
            _ => None,
        })
    }

    /// Puts the rows of a square matrix in the order of its columns.
    pub(crate) fn matched(self) -> Result<Self> {
        let Some(order) = self.row_order()? else { return Ok(self) };
        Self::make_room(self.rows, self.columns)?;
        let rows: Vec<&[f64]> =
            order.iter().map(|&i| &self.entries[i * self.columns..][..self.columns]).collect();
        Ok(Self { entries: rows.concat(), row_labels: self.labels.clone(), ..self })
    }

    /// Whether it is square with nothing but zeros on one side of the diagonal.
    pub(crate) fn is_triangular(&self) -> bool {
        let (size, entries) = (self.rows, &self.entries);
        let is_zero = |(down, across): (usize, usize)| {
            (0..size).all(|i| (0..i).all(|j| entries[i * down + j * across] == 0.0))
        };
        size == self.columns && (is_zero((size, 1)) || is_zero((1, size)))
    }

    /// Completes a triangular matrix to a symmetric one. Any other is unchanged.
    pub(crate) fn mirrored(mut self) -> Self {
        let size = if self.is_triangular() { self.rows } else { 0 };
        for (i, j) in (0..size).flat_map(|i| (0..i).map(move |j| (i, j))) {
            self.entries[i * size + j] += self.entries[j * size + i];
            self.entries[j * size + i] = self.entries[i * size + j];
        }
        self
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        self.rows == self.columns && is_symmetric(&self.entries, self.rows)
    }

    pub(crate) fn from_columns(rows: usize, columns: usize, entries: &[f64]) -> Result<Self> {
        let across = (0..rows).flat_map(|i| entries.iter().skip(i).step_by(rows).copied());
        Self::new(rows, columns, across.collect())
    }

    /// The entries of a zero matrix, if there is the memory for them.
    pub(crate) fn zeroed(rows: usize, columns: usize) -> Result<Vec<f64>> {
        Self::make_room(rows, columns)?;
        Ok(vec![0.0; rows * columns])
    }

    pub(crate) fn make_room(rows: usize, columns: usize) -> Result<()> {
        require_memory(8 * rows * columns, format_args!("a dense matrix of {rows} by {columns}"))
    }

    pub(crate) fn copied(&self) -> Result<Self> {
        Self::make_room(self.rows, self.columns).map(|()| self.clone())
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
        let Self { rows, entries, labels, row_labels, .. } = self.matched()?;
        Ok((Square::new(rows, entries), Labels::better(labels, row_labels)))
    }

    pub(crate) fn from_square(square: Square, labels: Option<Vec<String>>) -> Self {
        let (rows, columns) = (square.size(), square.size());
        Self { rows, columns, entries: square.into_entries(), labels, row_labels: None }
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

/// Whether a square matrix equals its transpose, but for the rounding of its last digits.
pub(super) fn is_symmetric(entries: &[f64], size: usize) -> bool {
    let slack = ROUNDING * largest_magnitude(entries);
    (0..size)
        .all(|i| (0..i).all(|j| (entries[i * size + j] - entries[j * size + i]).abs() <= slack))
}
