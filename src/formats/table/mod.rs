//! Matrices as text or CSV, as people save them.

mod cells;
mod layout;
mod literal;
mod number;
mod plain;
mod short;

use std::path::Path;

use super::detect::Format;
use super::source::require_room;
use super::{Decimal, Reader};
use crate::error::Result;
use crate::model::Matrix;

fn may_be_plain(reader: &Reader) -> bool {
    reader.header != Some(true)
        && reader.row_labels != Some(true)
        && reader.decimal != Some(Decimal::Comma)
}

/// The square matrix in this file, if it holds nothing but that.
pub(super) fn read_if_plain(path: &Path, reader: &Reader) -> Option<Matrix> {
    (may_be_plain(reader) && path != Path::new("-")).then(|| plain::stream(path))?
}

/// Reads a table. Knowing that it must be `square` settles most doubts about labels.
pub(super) fn read(text: &str, reader: &mut Reader, square: bool) -> Result<Matrix> {
    require_room(text.as_bytes(), 2 * size_of::<f64>())?;
    if let Some(matrix) =
        may_be_plain(reader).then(|| plain::parse(text.as_bytes(), square)).flatten()
    {
        return Ok(matrix);
    }
    require_room(text.as_bytes(), Format::Table.bytes_per_word())?;
    match literal::plain(text)? {
        Some(plain) => layout::read(cells::split(&plain, square)?, reader, square),
        None => layout::read(cells::split(text, square)?, reader, square),
    }
}

/// Reads a square table with a token in the place of each number.
pub(super) fn read_tokens(
    text: &str,
    reader: &mut Reader,
    tokens: &mut super::exact::Tokens,
) -> Result<Matrix> {
    let plain = literal::plain(text)?;
    let mut rows = cells::split(plain.as_deref().unwrap_or(text), true)?;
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
    let matrix = layout::read(rows, &mut plain, true);
    reader.warnings = plain.warnings;
    matrix
}
