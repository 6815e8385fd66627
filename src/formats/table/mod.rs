//! Matrices as text or CSV, as people save them.

mod cells;
mod layout;
mod number;
mod plain;
mod short;

use std::path::Path;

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
    if let Some(matrix) =
        may_be_plain(reader).then(|| plain::parse(text.as_bytes(), square)).flatten()
    {
        return Ok(matrix);
    }
    layout::read(cells::split(text, square)?, reader, square)
}
