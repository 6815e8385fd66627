//! The fast way, for nothing but finite numbers in full rows. `None` leaves a file to the careful way.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{layout, short};
use crate::model::{MAX_DIMENSION, Matrix, counts};

const BUFFER_BYTES: usize = 1 << 15;
const MAX_LINE: usize = 40 * MAX_DIMENSION;

#[derive(Default)]
struct Plain {
    square: bool,
    /// The length of the whole text.
    bytes: usize,
    has_commas: Option<bool>,
    entries: Vec<f64>,
    rows: usize,
    columns: usize,
}

pub(super) fn parse(text: &[u8], square: bool) -> Option<Matrix> {
    let mut plain = Plain { square, bytes: text.len(), ..Plain::default() };
    plain.take(text)?;
    plain.finish()
}

/// Reads a square matrix through a small buffer. Fresh memory for the text would cost more than parsing it.
pub(super) fn stream(path: &Path) -> Option<Matrix> {
    let bytes = std::fs::metadata(path).ok().filter(|metadata| metadata.is_file())?.len();
    let (mut file, mut buffer, mut filled) = (File::open(path).ok()?, vec![0; BUFFER_BYTES], 0);
    let mut plain = Plain { square: true, bytes: bytes.try_into().ok()?, ..Plain::default() };
    loop {
        let length = file.read(&mut buffer[filled..]).ok()?;
        if length == 0 {
            plain.take(&buffer[..filled])?;
            return plain.finish();
        }
        filled += length;
        let end = memchr::memrchr(b'\n', &buffer[..filled]).map_or(0, |last| last + 1);
        plain.take(&buffer[..end])?;
        buffer.copy_within(end..filled, 0);
        filled -= end;
        if 2 * filled > buffer.len() {
            (filled <= MAX_LINE).then(|| buffer.resize(2 * buffer.len(), 0))?;
        }
    }
}

impl Plain {
    /// Takes whole lines.
    fn take(&mut self, text: &[u8]) -> Option<()> {
        let (mut place, mut last_length) = (0, 0);
        let skip_blanks = |place: &mut usize| {
            while matches!(text.get(*place), Some(b' ' | b'\t' | b'\r')) {
                *place += 1;
            }
        };
        while place < text.len() {
            let has_commas = *self.has_commas.get_or_insert_with(|| {
                text.iter().take_while(|&&byte| byte != b'\n').any(|&byte| byte == b',')
            });
            let usual = if has_commas { b',' } else { b' ' };
            skip_blanks(&mut place);
            while !matches!(text.get(place), None | Some(b'\n')) {
                let (value, length) = short::number(&text[place..], last_length)?;
                last_length = length;
                self.entries.push(value);
                let end = place + length;
                place = end;
                // Most numbers are followed by one separator and the next number.
                if let Some(&[separator, b'-'..=b'9']) = text[end..].first_chunk()
                    && separator == usual
                    && self.rows > 0
                {
                    place += 1;
                    continue;
                }
                skip_blanks(&mut place);
                match text.get(place) {
                    None | Some(b'\n') => {}
                    Some(b',') if has_commas => {
                        place += 1;
                        skip_blanks(&mut place);
                    }
                    _ if !has_commas
                        && place > end
                        && (self.rows > 0 || self.entries.len() <= MAX_DIMENSION) => {}
                    _ => return None,
                }
            }
            place += 1;
            self.end_row()?;
        }
        Some(())
    }

    fn end_row(&mut self) -> Option<()> {
        let count = self.entries.len();
        if self.rows == 0 && count > 0 {
            self.columns = count;
            if self.square {
                (count <= MAX_DIMENSION).then_some(())?;
                let entries = (count * count).min(self.bytes / 2 + 1);
                crate::memory::fits(8 * entries).then(|| self.entries.reserve_exact(entries))?;
            }
        }
        self.rows += usize::from(count > self.rows * self.columns);
        (count == self.rows * self.columns && (!self.square || self.rows <= self.columns))
            .then_some(())
    }

    fn finish(self) -> Option<Matrix> {
        let Self { square, entries, rows, columns, .. } = self;
        (rows > 0).then_some(())?;
        let (row, column) =
            (entries[..columns].iter().copied(), entries.iter().step_by(columns).copied());
        let may_be_header = layout::are_years(row.clone());
        // A row or column that counts may be pandas' labels, unless the shape already fits.
        let may_be_labelled = || {
            (columns == 1 && entries[0] == 0.0)
                || counts(row)
                || counts(column.clone())
                || layout::are_years(column)
        };
        (!may_be_header && if square { rows == columns } else { !may_be_labelled() })
            .then_some(())?;
        Matrix::new(rows, columns, entries).ok()
    }
}
