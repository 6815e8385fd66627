//! One sheet of an Excel or OpenDocument workbook, as the text of a table.

mod excel;
mod open_document;

use super::archive::Zip;
use super::source::plain;
use crate::error::{Error, Result, quoted, refuse};

/// The most cells in the rectangle from a sheet's corner to its last value.
const MOST_CELLS: u64 = 100_000_000;
/// What a cell takes beside its text, in the list and in the table.
const CELL_BYTES: usize = 48;

struct Sheet {
    name: String,
    is_hidden: bool,
    /// The row, the column and the value of each cell that is not empty.
    cells: Vec<(u32, u32, Value)>,
}

#[derive(Clone)]
enum Value {
    Number(f64),
    Text(String),
    /// A formula that no spreadsheet program has calculated.
    Uncalculated,
}

impl Value {
    /// A date in ISO's form. Midnight is left out, as it is in a CSV file.
    fn date(iso: &str) -> Self {
        Self::Text(iso.strip_suffix("T00:00:00").unwrap_or(iso).replace('T', " "))
    }

    fn is_empty(&self) -> bool {
        matches!(self, Self::Text(text) if text.is_empty())
    }

    fn bytes(&self) -> usize {
        CELL_BYTES + if let Self::Text(text) = self { text.len() } else { 0 }
    }
}

pub(super) fn is_one(zip: &Zip<'_>) -> bool {
    zip.has(excel::WORKBOOK) || zip.has(open_document::CONTENT) && zip.has("mimetype")
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot read the workbook: {cause}"))
}

fn check_size(rows: u64, columns: u64) -> Result<()> {
    if rows.saturating_mul(columns) > MOST_CELLS {
        refuse!(
            "the sheet is too large: it reaches row {rows} and column {columns}, and the limit is {MOST_CELLS} cells"
        );
    }
    Ok(())
}

/// Line k is row k of the sheet.
pub(super) fn read(bytes: &[u8], zip: &mut Zip<'_>, wanted: Option<&str>) -> Result<String> {
    let is_wanted = |name: &str| wanted.is_none_or(|wanted| wanted == name);
    let mut sheets = match zip.has(excel::WORKBOOK) {
        true => excel::sheets(bytes, zip, &is_wanted)?,
        false => open_document::sheets(zip, &is_wanted)?,
    };
    let list = |sheets: &[Sheet]| {
        sheets.iter().take(20).map(|sheet| quoted(&sheet.name)).collect::<Vec<_>>().join(", ")
    };
    let all = list(&sheets);
    sheets.retain(|sheet| !sheet.cells.is_empty());
    if sheets.iter().any(|sheet| !sheet.is_hidden) {
        sheets.retain(|sheet| !sheet.is_hidden);
    }
    match (&mut sheets[..], wanted) {
        ([sheet], _) => sheet.table(),
        ([], Some(name)) => {
            refuse!("no sheet named {} holds anything; the workbook has {all}", quoted(name))
        }
        ([], None) => refuse!("the workbook is empty"),
        (several, _) => {
            refuse!("the workbook has several sheets ({}); pass --sheet NAME", list(several))
        }
    }
}

/// A cell's name, such as `C1`.
fn address(row: u32, column: u32) -> String {
    let rests = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
    let letters: Vec<char> = rests.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect();
    format!("{}{}", String::from_iter(letters.iter().rev()), u64::from(row) + 1)
}

impl Sheet {
    fn table(&mut self) -> Result<String> {
        self.cells.sort_by_key(|cell| (cell.0, cell.1));
        self.cells.dedup_by_key(|cell| (cell.0, cell.1));
        let [height, width] = self.cells.iter().fold([0; 2], |[height, width], cell| {
            [height.max(u64::from(cell.0)), width.max(u64::from(cell.1))]
        });
        check_size(height + 1, width + 1)?;
        let (mut text, mut at) = (String::new(), (0, 0));
        for (row, column, value) in &self.cells {
            text.extend(
                (at.0..*row)
                    .map(|_| '\n')
                    .chain((if *row > at.0 { 0 } else { at.1 }..*column).map(|_| '\t')),
            );
            at = (*row, *column);
            text += &match value {
                Value::Number(number) => number.to_string(),
                Value::Text(words) => format!(
                    "\"{}\"",
                    plain(words).replace('"', "\"\"").replace(['\n', '\r', '\t'], " ")
                ),
                Value::Uncalculated => refuse!(
                    "the formula in cell {} of the sheet {} has no stored value; \
                     recalculate and save the workbook in Excel or LibreOffice, or write numbers in place of formulas",
                    address(*row, *column),
                    quoted(&self.name)
                ),
            };
        }
        Ok(text)
    }
}
