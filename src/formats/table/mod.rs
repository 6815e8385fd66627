//! Matrices as text or CSV, as people save them.

mod beside;
mod cells;
mod layout;
mod literal;
mod number;
mod plain;
mod printed;
mod short;

use std::borrow::Cow;
use std::path::Path;

use super::detect::Format;
use super::source::require_room;
use super::{Decimal, Reader};
use crate::error::Result;
use crate::model::Matrix;
pub(super) use number::{is_error, truth};

/// The shape that a table must have. Knowing it settles most doubts about labels.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Expected {
    Any,
    Square,
    /// One row or one column.
    Vector,
}

/// The table that a literal or a printed matrix stands for.
fn rewritten<'a>(text: &'a str, reader: &mut Reader) -> Result<Cow<'a, str>> {
    Ok(match literal::plain(text)? {
        Some(plain) => plain.into(),
        None => printed::plain(text, &mut reader.warnings)?.map_or(text.into(), Cow::Owned),
    })
}

fn may_be_plain(reader: &Reader) -> bool {
    reader.header != Some(true)
        && reader.row_labels != Some(true)
        && reader.decimal != Some(Decimal::Comma)
}

/// The square matrix in this file, if it holds nothing but that.
pub(super) fn read_if_plain(path: &Path, reader: &Reader) -> Option<Matrix> {
    (may_be_plain(reader) && path != Path::new("-")).then(|| plain::stream(path))?
}

pub(super) fn read(text: &str, reader: &mut Reader, expected: Expected) -> Result<Matrix> {
    let square = expected == Expected::Square;
    require_room(text.as_bytes(), 2 * size_of::<f64>())?;
    if let Some(matrix) =
        may_be_plain(reader).then(|| plain::parse(text.as_bytes(), square)).flatten()
    {
        return Ok(matrix);
    }
    require_room(text.as_bytes(), Format::Table.bytes_per_word())?;
    layout::read(cells::split(&rewritten(text, reader)?, square)?, reader, expected)
}

/// Reads a square table with a token in the place of each number.
pub(super) fn read_tokens(
    text: &str,
    reader: &mut Reader,
    tokens: &mut super::exact::Tokens,
) -> Result<Matrix> {
    let text = rewritten(text, reader)?;
    let mut rows = cells::split(&text, true)?;
    let all = rows.iter().flat_map(|row| row.cells.iter().map(|cell| (row.line, &**cell)));
    let mark = reader.decimal.map_or_else(|| number::decimal_mark(all), Ok)?;
    for row in &mut rows {
        for cell in row.cells.iter_mut().filter(|cell| number::is_numeric(cell)) {
            // Marks between thousands are refused.
            let plain = if mark == Decimal::Comma {
                cell.replace('.', "'").replace(',', ".")
            } else {
                cell.to_string()
            };
            *cell = tokens.token(&plain).map_err(|error| error.at_line(row.line))?.into();
        }
    }
    let mut plain = Reader { decimal: Some(Decimal::Point), ..reader.clone() };
    let matrix = layout::read(rows, &mut plain, Expected::Square);
    reader.warnings = plain.warnings;
    matrix
}
