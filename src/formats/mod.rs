//! Bytes to a matrix, a graph or a model: one file a format, over one text decoder. It knows no search.
//! Imports: `model`, `linalg`.

mod archive;
mod detect;
mod exact;
mod graph;
mod listed;
mod market;
mod mat;
mod model;
mod npy;
mod npz;
mod point;
mod problem;
mod source;
mod table;
mod workbook;
mod xml;

use std::path::Path;

use crate::error::{Result, quoted, refuse};
use crate::linalg::{Sparse, Square, largest_magnitude};
use crate::memory::require_memory;
use crate::model::{ExactMatrix, Formulation, Graph, Matrix, Model, Value};
use detect::Format;
pub use graph::GraphFormat;
use listed::Stored;
use source::Source;
use table::Expected;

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
/// The path `-` is standard input, and any file may be compressed with gzip, xz, bzip2 or zstd, or be alone in a zip or tar archive.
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
    /// The variable to take from a MATLAB or `.npz` file. Default: its only matrix.
    pub variable: Option<String>,
    /// The sheet to take from a workbook. Default: the only visible one that holds anything.
    pub sheet: Option<String>,
    /// How a graph's file lists it. Default: found from its ending or its contents.
    pub graph_format: Option<GraphFormat>,
    /// The most bytes that one step of reading may take. Default: what the process may have.
    pub memory_limit: Option<usize>,
    /// What was unusual about the files read so far.
    pub warnings: Vec<String>,
}

/// What a problem file holds.
pub(crate) enum Contents {
    /// Symmetric, with its labels.
    Matrix(Square, Option<Vec<String>>),
    Sparse(Sparse),
    Model(Box<Formulation>),
}

enum Input {
    Npy(Vec<u8>),
    Mat(Vec<u8>),
    Stored(Stored),
    Text(Format, String),
}

impl Input {
    /// For a file that may be a square matrix.
    fn square(path: &Path, reader: &mut Reader) -> Result<Self> {
        let plain = (detect::format(path, "0") == Format::Table)
            .then(|| table::read_if_plain(path, reader));
        plain.flatten().map_or_else(
            || Self::new(path, reader),
            |matrix| Ok(Self::Stored(Stored::Dense(matrix))),
        )
    }

    fn new(path: &Path, reader: &mut Reader) -> Result<Self> {
        Self::of(Source::open(path)?, reader)
    }

    fn of(source: Source, reader: &mut Reader) -> Result<Self> {
        let (bytes, name, ending) =
            (&source.bytes, source.name.clone(), detect::ending(&source.name));
        match archive::Zip::new(bytes)? {
            Some(mut zip) if workbook::is_one(&zip) => {
                return Ok(Self::Text(
                    Format::Table,
                    workbook::read(bytes, &mut zip, reader.sheet.as_deref())?,
                ));
            }
            Some(mut zip) if npz::is_one(&zip) => {
                return npz::read(&mut zip, reader.variable.as_deref(), &mut reader.warnings)
                    .map(Self::Stored);
            }
            _ => {}
        }
        if bytes.starts_with(npy::MAGIC) {
            return Ok(Self::Npy(source.bytes));
        }
        // MATLAB's `save -ascii` also names its text files .mat.
        if (bytes.starts_with(mat::MAGIC) || ending == "mat")
            && bytes.iter().take(200).any(|&byte| byte == 0)
        {
            return Ok(Self::Mat(source.bytes));
        }
        if (ending == "nl" && bytes.starts_with(b"b"))
            || (bytes.starts_with(b"b3 ") && bytes.contains(&0))
        {
            require_memory(4 * bytes.len(), "the model")?;
            return Self::text(Format::Nl, problem::nl_binary::as_text(bytes)?);
        }
        let text = source.text()?;
        Self::text(detect::format(&name, &text), text)
    }

    /// What is taken for a table has several readers, which each ask for their own room.
    fn text(format: Format, text: String) -> Result<Self> {
        if format != Format::Table {
            source::require_room(text.as_bytes(), format.bytes_per_word())?;
        }
        Ok(Self::Text(format, text))
    }
}

/// The array with this name, or else the only matrix. `others` counts the file's variables of other kinds.
fn choose(
    mut arrays: Vec<(String, Stored)>,
    others: usize,
    name: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Stored> {
    let (names, count) = (
        arrays.iter().take(20).map(|array| quoted(&array.0)).collect::<Vec<_>>().join(", "),
        arrays.len() + others,
    );
    let is_alone = arrays.len() == 1;
    // A scalar beside something that cannot be read is not what the file is about.
    let is_wanted = |(rows, columns): (usize, usize)| {
        rows.min(columns) > 1 || (is_alone && (others == 0 || rows * columns > 1))
    };
    arrays.retain(|(own, array)| name.map_or(is_wanted(array.shape()), |name| own == name));
    match (arrays.pop().filter(|_| arrays.is_empty()), name) {
        (Some((own, array)), _) => {
            warnings.extend((name.is_none() && count > 1).then(|| {
                format!("of the file's {count} variables, only {} is read", quoted(&own))
            }));
            Ok(array)
        }
        _ if names.is_empty() => {
            refuse!("the file has no numeric matrix; save a table or a struct by its fields")
        }
        (_, Some(name)) => {
            refuse!("there is no numeric matrix named {}; the file has {names}", quoted(name))
        }
        _ => refuse!(
            "the file has several variables, of which {names} can be read; pass --variable NAME"
        ),
    }
}

/// A file's bytes, within the limit on size.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    Source::open(path).map(|source| source.bytes)
}

impl Reader {
    /// Reads a model or a bare matrix, and passes it on. An error there is put down to the file too.
    pub(crate) fn contents<T>(
        &mut self,
        path: &Path,
        build: impl FnOnce(Contents) -> Result<T>,
    ) -> Result<T> {
        self.within(path, |reader| {
            let input = Input::square(path, reader)?;
            let warnings = &mut reader.warnings;
            let mut model = match &input {
                Input::Text(Format::Model, text) => {
                    model::read(text, path.parent().unwrap_or(path), reader)?.formulate()?
                }
                Input::Text(Format::Lp, text) => problem::lp::read(text, warnings)?,
                Input::Text(Format::Mps, text) => problem::mps::read(text, warnings)?,
                Input::Text(Format::Qplib, text) => {
                    problem::qplib::read(text, reader.triangle, warnings)?
                }
                Input::Text(Format::Nl, text) => problem::nl::read(text, path, warnings)?,
                _ => {
                    let (matrix, labels) = match reader.stored(input, Expected::Square)? {
                        Stored::Listed(listed) if listed.is_large() => {
                            return build(Contents::Sparse(listed.sparse(reader)?));
                        }
                        stored => reader.symmetric(Input::Stored(stored))?,
                    };
                    return build(Contents::Matrix(matrix, labels));
                }
            };
            drop(input);
            model.file = Some(path.into());
            build(Contents::Model(Box::new(model)))
        })
    }

    /// Reads a model file, to be changed before it is built.
    pub fn model(&mut self, path: impl AsRef<Path>) -> Result<Model> {
        let path = path.as_ref();
        self.within(path, |reader| match Input::new(path, reader)? {
            Input::Text(Format::Model, text) => {
                model::read(&text, path.parent().unwrap_or(path), reader)
            }
            _ => refuse!("this is not a model file, which is TOML"),
        })
    }

    /// Reads a vector, as a value without a name, the solution in an earlier JSON result, or the first point in an `.nl` file.
    pub fn point(&mut self, path: impl AsRef<Path>) -> Result<Vec<Value>> {
        self.within(path.as_ref(), |reader| match Input::new(path.as_ref(), reader)? {
            Input::Text(Format::Nl, text) => problem::nl::first_point(&text, path.as_ref()),
            input => point::read(input, reader),
        })
    }

    /// Reads a matrix of any shape. The rows of a square one are matched to its columns by label.
    pub fn matrix(&mut self, path: impl AsRef<Path>) -> Result<Matrix> {
        self.within(path.as_ref(), |reader| {
            let input = Input::new(path.as_ref(), reader)?;
            reader.dense(input, Expected::Any)
        })
    }

    /// Reads a square matrix. One that is not symmetric is replaced by its symmetric part, with a warning.
    pub fn symmetric_matrix(&mut self, path: impl AsRef<Path>) -> Result<Matrix> {
        let (matrix, labels) = self.within(path.as_ref(), |reader| {
            let input = Input::square(path.as_ref(), reader)?;
            reader.symmetric(input)
        })?;
        Ok(Matrix::from_square(matrix, labels))
    }

    /// Reads a square matrix with no rounding. In text and Matrix Market files, entries are integers of any size,
    /// decimals or fractions `p/q`. In a binary file they are its doubles.
    pub fn exact_matrix(&mut self, path: impl AsRef<Path>) -> Result<ExactMatrix> {
        self.within(path.as_ref(), |reader| exact::read(Input::new(path.as_ref(), reader)?, reader))
    }

    /// Reads a graph: DIMACS, an edge list, METIS, graph6, GraphML, GML or an adjacency matrix. Its vertices count
    /// from 0 in the order of the file's numbers, and [`Graph::name`] says what the file calls each.
    pub fn graph(&mut self, path: impl AsRef<Path>) -> Result<Graph> {
        self.within(path.as_ref(), |reader| graph::read(path.as_ref(), reader))
    }

    /// Runs a reader, and puts the file's name on its errors and warnings.
    fn within<T>(&mut self, path: &Path, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (earlier, _limit) = (self.warnings.len(), crate::memory::Limit::new(self.memory_limit));
        let result = read(self);
        let name = if path == Path::new("-") { Path::new("standard input") } else { path };
        for warning in &mut self.warnings[earlier..] {
            *warning = format!("{}: {warning}", name.display());
        }
        result.map_err(|error| error.in_file(name))
    }

    fn stored(&mut self, input: Input, expected: Expected) -> Result<Stored> {
        match input {
            Input::Stored(stored) => Ok(stored),
            Input::Npy(bytes) => npy::read(&bytes).map(Stored::Dense),
            Input::Mat(bytes) => mat::read(&bytes, self.variable.as_deref(), &mut self.warnings),
            Input::Text(Format::Table, text) => {
                table::read(&text, self, expected).map(Stored::Dense)
            }
            Input::Text(Format::Market, text) => market::read(&text),
            Input::Text(Format::Graph(_), _) => {
                refuse!("this is a graph; `motzkin clique` reads those")
            }
            Input::Text(..) => refuse!("this is a model, but a matrix is needed here"),
        }
    }

    fn dense(&mut self, input: Input, expected: Expected) -> Result<Matrix> {
        let matrix = self.stored(input, expected)?.dense()?;
        Ok(if self.triangle { matrix.mirrored() } else { matrix })
    }

    fn symmetric(&mut self, input: Input) -> Result<(Square, Option<Vec<String>>)> {
        let matrix = self.dense(input, Expected::Square)?;
        let is_triangular = matrix.is_triangular();
        let (mut matrix, labels) = matrix.into_square()?;
        let worst = matrix.symmetrize();
        if worst.2 > 0.0 {
            self.warn_of_asymmetry(worst, largest_magnitude(matrix.entries()), is_triangular);
        }
        Ok((matrix, labels))
    }

    fn warn_of_asymmetry(
        &mut self,
        (i, j, difference): (usize, usize, f64),
        largest: f64,
        is_triangular: bool,
    ) {
        // A difference in the last digits is how symmetric matrices come out of arithmetic.
        if difference > 1e-14 * largest {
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
    }
}
