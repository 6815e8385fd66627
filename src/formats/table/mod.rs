//! Matrices as text or CSV, as people save them.

mod cells;
mod layout;
mod number;

use super::Reader;
use crate::Matrix;
use crate::error::Result;
use crate::model::MAX_DIMENSION;

/// Reads a table. Knowing that it must be `square` settles most doubts about labels.
pub(super) fn read(text: &str, reader: &mut Reader, square: bool) -> Result<Matrix> {
    let is_plain = reader.header != Some(true)
        && reader.row_labels != Some(true)
        && reader.decimal != Some(super::Decimal::Comma);
    if let Some(matrix) = is_plain.then(|| plain(text.as_bytes(), square)).flatten() {
        return Ok(matrix);
    }
    layout::read(cells::split(text, square)?, reader, square)
}

/// The fast way, for nothing but finite numbers in full rows. `None` leaves the file to the careful way.
fn plain(text: &[u8], square: bool) -> Option<Matrix> {
    let first_line = &text[..memchr::memchr(b'\n', text).unwrap_or(text.len())];
    let has_commas = first_line.contains(&b',');
    let mut entries = Vec::new();
    let (mut rows, mut columns, mut place) = (0, 0, 0);
    let skip_blanks = |place: &mut usize| {
        while matches!(text.get(*place), Some(b' ' | b'\t' | b'\r')) {
            *place += 1;
        }
    };
    while place < text.len() {
        skip_blanks(&mut place);
        while !matches!(text.get(place), None | Some(b'\n')) {
            let (value, length) = fast_float2::parse_partial::<f64, _>(&text[place..]).ok()?;
            entries.push(value);
            let end = place + length;
            place = end;
            skip_blanks(&mut place);
            match text.get(place) {
                None | Some(b'\n') => {}
                Some(b',') if has_commas => {
                    place += 1;
                    skip_blanks(&mut place);
                }
                _ if !has_commas && place > end && (rows > 0 || entries.len() <= MAX_DIMENSION) => {
                }
                _ => return None,
            }
        }
        place += 1;
        if rows == 0 && !entries.is_empty() {
            columns = entries.len();
            let expected = if square { columns.saturating_mul(columns) } else { 0 };
            (!square || columns <= MAX_DIMENSION).then_some(())?;
            entries.try_reserve_exact(expected.min(text.len() / 2 + 1)).ok()?;
        }
        if entries.len() > rows * columns {
            rows += 1;
            (entries.len() == rows * columns && (!square || rows <= columns)).then_some(())?;
        }
    }
    // A row or column that counts may be pandas' labels, unless the shape already fits.
    let may_be_labelled = || {
        layout::counts(entries.iter().take(columns).copied())
            || layout::counts(entries.iter().step_by(columns).copied())
    };
    (rows > 0 && if square { rows == columns } else { !may_be_labelled() }).then_some(())?;
    Matrix::new(rows, columns, entries).ok()
}
