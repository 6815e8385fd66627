//! One sheet of an Excel or OpenDocument workbook, as the text of a table.

use std::io::Cursor;

use calamine::{Data, Ods, Reader, Xlsx};

use super::archive::Zip;
use super::source::plain;
use crate::error::{Error, Result, quoted, refuse};
use crate::memory::{Growth, require_memory};

/// The most cells in the rectangle from a sheet's corner to its last value.
const MOST_CELLS: u64 = 100_000_000;

const CELL_BYTES: usize = 48;
const STRINGS: &str = "xl/sharedStrings.xml";

/// The row, the column and the value of each cell that has one.
type Cells = Vec<(u32, u32, Data)>;
type Sheet = (String, Cells);

pub(super) fn is_one(zip: &Zip<'_>) -> bool {
    zip.has("xl/workbook.xml") || zip.has("content.xml") && zip.has("mimetype")
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot read the workbook: {cause}"))
}

/// The sheets that hold anything, or the one with this name, and the names of all.
fn sheets(bytes: &[u8], is_excel: bool, wanted: Option<&str>) -> Result<(Vec<Sheet>, Vec<String>)> {
    let mut sheets = Vec::new();
    let is_wanted = |name: &&String| wanted.is_none_or(|wanted| wanted == *name);
    if !is_excel {
        let mut book: Ods<_> = Ods::new(Cursor::new(bytes)).map_err(damaged)?;
        for name in book.sheet_names().iter().filter(is_wanted) {
            let range = book.worksheet_range(name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            sheets.push((
                name.clone(),
                range
                    .used_cells()
                    .map(|(i, j, value)| (top + i as u32, left + j as u32, value.clone()))
                    .collect(),
            ));
        }
        return Ok((sheets, book.sheet_names()));
    }
    let mut book: Xlsx<_> = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut growth = Growth::default();
    for name in book.sheet_names().iter().filter(is_wanted) {
        let (mut cells, mut reader) = match book.worksheet_cells_reader(name) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => continue,
            reader => (Cells::new(), reader.map_err(damaged)?),
        };
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            let ((row, column), value) =
                (cell.get_position(), Data::from(cell.get_value().clone()));
            let length = if let Data::String(text) = &value { text.len() } else { 0 };
            growth.add(CELL_BYTES + length, "the workbook")?;
            cells.extend((value != Data::Empty).then_some((row, column, value)));
        }
        sheets.push((name.clone(), cells));
    }
    Ok((sheets, book.sheet_names()))
}

/// What the library takes for an OpenDocument file. It writes out every repeated row and cell up to the last value.
fn expanded_bytes(content: &str) -> usize {
    let repeats = |element: &str, key: &str| {
        let value = element
            .split('>')
            .next()
            .and_then(|tag| tag.split_once(key)?.1.split(['"', '\'']).nth(1));
        value.and_then(|count| count.parse().ok()).unwrap_or(1).min(1 << 20)
    };
    let sheet = |sheet: &str| {
        let (mut rows, mut height, mut width, mut texts) = (0, 0, 0, 0usize);
        for row in sheet.split("<table:table-row").skip(1) {
            let (copies, mut columns): (usize, usize) = (repeats(row, "number-rows-repeated"), 0);
            rows += copies;
            for cell in row.split("table-cell").skip(1).filter(|cell| !cell.starts_with('>')) {
                let count = repeats(cell, "number-columns-repeated");
                columns += count;
                if cell.contains("office:") || cell.contains("formula") {
                    (height, width) = (rows, width.max(columns));
                    texts = texts.saturating_add((copies * count).saturating_mul(cell.len()));
                }
            }
        }
        height.saturating_mul(width).saturating_mul(2 * CELL_BYTES).saturating_add(texts)
    };
    content.split("<table:table ").map(sheet).fold(0, usize::saturating_add)
}

/// Line k is row k of the sheet.
pub(super) fn read(bytes: &[u8], zip: &mut Zip<'_>, sheet: Option<&str>) -> Result<String> {
    let is_excel = zip.has("xl/workbook.xml");
    let needed = match is_excel {
        true if zip.has(STRINGS) => 4 * zip.member(STRINGS)?.len(),
        true => 0,
        false => expanded_bytes(&String::from_utf8_lossy(&zip.member("content.xml")?)),
    };
    require_memory(needed, "the workbook")?;
    let (mut sheets, all) = std::panic::catch_unwind(|| sheets(bytes, is_excel, sheet))
        .map_err(|_| damaged("it is damaged"))??;
    sheets.retain(|(_, cells)| !cells.is_empty());
    let list = |names: Vec<&String>| {
        names.into_iter().take(20).map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
    };
    let cells = match (&mut sheets[..], sheet) {
        ([(_, cells)], _) => cells,
        ([], Some(sheet)) => refuse!(
            "no sheet named {} holds anything; the workbook has {}",
            quoted(sheet),
            list(all.iter().collect())
        ),
        ([], None) => refuse!("the workbook is empty"),
        (several, _) => refuse!(
            "the workbook has several sheets ({}); pass --sheet NAME",
            list(several.iter().map(|sheet| &sheet.0).collect())
        ),
    };
    cells.sort_by_key(|cell| (cell.0, cell.1));
    cells.dedup_by_key(|cell| (cell.0, cell.1));
    let [height, width] = cells.iter().fold([0; 2], |[height, width], cell| {
        [height.max(u64::from(cell.0)), width.max(u64::from(cell.1))]
    });
    if (height + 1).saturating_mul(width + 1) > MOST_CELLS {
        refuse!(
            "the sheet is too large: it reaches row {} and column {}, and the limit is {MOST_CELLS} cells",
            height + 1,
            width + 1
        );
    }
    let (mut text, mut at) = (String::new(), (0, 0));
    for (row, column, value) in cells.iter() {
        text.extend(
            (at.0..*row)
                .map(|_| '\n')
                .chain((if *row > at.0 { 0 } else { at.1 }..*column).map(|_| '\t')),
        );
        at = (*row, *column);
        text += &match value {
            Data::Float(_) | Data::Int(_) | Data::Error(_) => value.to_string(),
            // A date is a label, although it is stored as a number.
            Data::DateTime(date) => format!("\"day {}\"", date.as_f64()),
            _ => format!(
                "\"{}\"",
                plain(&value.to_string()).replace('"', "\"\"").replace(['\n', '\r', '\t'], " ")
            ),
        };
    }
    Ok(text)
}
