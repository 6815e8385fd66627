//! Bytes to a matrix, a graph or a problem: one file a format, over one text decoder.

mod dimacs;
mod model;
mod source;
mod table;

use std::path::Path;

use crate::error::Result;
use crate::linalg::{Square, largest_magnitude};
use crate::{Graph, Matrix, Problem};
use source::Source;

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// Reads files. The options matter only where a table is ambiguous; the error then names the one to set.
///
/// The path `-` is standard input, and any file may be compressed with gzip.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reader {
    /// A table's decimal mark. Default: found from the numbers.
    pub decimal: Option<Decimal>,
    /// Whether a table's first row holds labels. Default: found from its contents.
    pub header: Option<bool>,
    /// Whether a table's first column holds labels. Default: found from its contents.
    pub row_labels: Option<bool>,
    /// Whether a matrix file gives one triangle, to be mirrored. Default: only if the other's cells are empty.
    pub triangle: bool,
    /// The variable to take from a MATLAB file. Default: its only matrix.
    pub variable: Option<String>,
    /// What was unusual about the files read so far.
    pub warnings: Vec<String>,
}

/// A file's bytes, within the limit on size.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    Source::open(path).map(|source| source.bytes)
}

impl Reader {
    /// Reads a problem. A bare matrix Q means: minimise x'Qx over the unit simplex.
    pub fn problem(&mut self, path: impl AsRef<Path>) -> Result<Problem> {
        let path = path.as_ref();
        self.within(path, |reader, source| {
            if path.extension().is_some_and(|ending| ending == "toml") {
                let mut model =
                    model::read(&source.text()?, path.parent().unwrap_or(path), reader)?;
                model.file = Some(path.into());
                return Problem::general(model);
            }
            let (matrix, labels) = reader.symmetric(source)?;
            Ok(Problem::symmetric(matrix, labels))
        })
    }

    /// Reads a matrix of any shape.
    pub fn matrix(&mut self, path: impl AsRef<Path>) -> Result<Matrix> {
        self.within(path.as_ref(), |reader, source| table::read(&source.text()?, reader, false))
    }

    /// Reads a square matrix. One that is not symmetric is replaced by its symmetric part, with a warning.
    pub fn symmetric_matrix(&mut self, path: impl AsRef<Path>) -> Result<Matrix> {
        let (matrix, labels) = self.within(path.as_ref(), Self::symmetric)?;
        Ok(Matrix::from_square(matrix, labels))
    }

    /// Reads a graph in DIMACS format. The file's vertex 1 becomes vertex 0.
    pub fn graph(&mut self, path: impl AsRef<Path>) -> Result<Graph> {
        self.within(path.as_ref(), |reader, source| dimacs::read(source, &mut reader.warnings))
    }

    /// Runs a reader, and puts the file's name on its errors and warnings.
    fn within<T>(
        &mut self,
        path: &Path,
        read: impl FnOnce(&mut Self, Source) -> Result<T>,
    ) -> Result<T> {
        let earlier = self.warnings.len();
        let result = Source::open(path).and_then(|source| read(self, source));
        let name = if path == Path::new("-") { Path::new("standard input") } else { path };
        for warning in &mut self.warnings[earlier..] {
            *warning = format!("{}: {warning}", name.display());
        }
        result.map_err(|error| error.in_file(name))
    }

    fn symmetric(&mut self, source: Source) -> Result<(Square, Option<Vec<String>>)> {
        let (mut matrix, labels) = table::read(&source.text()?, self, true)?.into_square()?;
        let size = matrix.size();
        let is_zero = |below: bool| {
            (0..size).all(|i| (0..i).all(|j| matrix[if below { (i, j) } else { (j, i) }] == 0.0))
        };
        let is_triangular = is_zero(true) || is_zero(false);
        if self.triangle && is_triangular {
            for (i, j) in (0..size).flat_map(|i| (0..i).map(move |j| (i, j))) {
                matrix[(i, j)] += matrix[(j, i)];
                matrix[(j, i)] = matrix[(i, j)];
            }
        }
        let (i, j, difference) = matrix.symmetrize();
        // A difference in the last digits is how symmetric matrices come out of arithmetic.
        if difference > 0.0 && difference > 1e-14 * largest_magnitude(matrix.entries()) {
            let hint = if is_triangular {
                "; pass --triangle if it is one triangle of a symmetric matrix"
            } else {
                ""
            };
            self.warnings.push(format!(
                "the matrix is not symmetric (row {}, column {} differs from its mirror by {difference:.3e}), \
                 so (Q + Q')/2 is used, which has the same x'Qx{hint}",
                i + 1,
                j + 1
            ));
        }
        Ok((matrix, labels))
    }
}
