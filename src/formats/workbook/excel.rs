//! The sheets of an `.xlsx` file.

use std::io::Cursor;

use calamine::{Data, ExcelDateTime, Reader, SheetVisible, Xlsx, XlsxError};

use super::{Sheet, Value, damaged};
use crate::error::Result;
use crate::formats::archive::Zip;
use crate::formats::xml::Xml;
use crate::memory::{Growth, require_memory};

pub(super) const WORKBOOK: &str = "xl/workbook.xml";
const STRINGS: &str = "xl/sharedStrings.xml";

/// All sheets, with the cells of those that are wanted.
pub(super) fn sheets(
    bytes: &[u8],
    zip: &mut Zip<'_>,
    is_wanted: &dyn Fn(&str) -> bool,
) -> Result<Vec<Sheet>> {
    if zip.has(STRINGS) {
        require_memory(4 * zip.member(STRINGS)?.len(), "the workbook")?;
    }
    let is_stale = asks_for_calculation(&String::from_utf8_lossy(&zip.member(WORKBOOK)?))?;
    let read = std::panic::AssertUnwindSafe(|| read(bytes, is_stale, is_wanted));
    std::panic::catch_unwind(read).map_err(|_| damaged("it is damaged"))?
}

/// Libraries that cannot calculate set this flag. XlsxWriter then stores 0 for each formula.
fn asks_for_calculation(workbook: &str) -> Result<bool> {
    let mut xml = Xml::new(workbook);
    while let Some(tag) = xml.tag_within(0)? {
        if tag.name() == "calcPr" {
            return Ok(matches!(tag.attribute("fullCalcOnLoad")?.as_deref(), Some("1" | "true")));
        }
    }
    Ok(false)
}

fn read(bytes: &[u8], is_stale: bool, is_wanted: &dyn Fn(&str) -> bool) -> Result<Vec<Sheet>> {
    let mut book: Xlsx<_> = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut sheets = Vec::from_iter(book.sheets_metadata().iter().map(|sheet| Sheet {
        name: sheet.name.clone(),
        is_hidden: sheet.visible != SheetVisible::Visible,
        cells: Vec::new(),
    }));
    let mut growth = Growth::default();
    for sheet in sheets.iter_mut().filter(|sheet| is_wanted(&sheet.name)) {
        let mut reader = match book.worksheet_cells_reader(&sheet.name) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            reader => reader.map_err(damaged)?,
        };
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            let value = match Data::from(cell.value) {
                Data::Empty if cell.formula.is_some() => Value::Uncalculated,
                Data::Float(0.0) if cell.formula.is_some() && is_stale => Value::Uncalculated,
                Data::Float(number) => Value::Number(number),
                Data::DateTime(date) => date_or_time(&date),
                Data::DateTimeIso(date) => Value::date(&date),
                other => Value::Text(other.to_string()),
            };
            if !value.is_empty() {
                growth.add(value.bytes(), "the workbook")?;
                sheet.cells.push((cell.pos.0, cell.pos.1, value));
            }
        }
    }
    Ok(sheets)
}

/// It is stored as a number of days, but is a label.
fn date_or_time(date: &ExcelDateTime) -> Value {
    /// The year 10000.
    const LAST_DAY: f64 = 2_958_466.0;
    if date.is_duration() || !(1.0..LAST_DAY).contains(&date.as_f64()) {
        let seconds = (date.as_f64() * 86_400.0).round() as i64;
        let (hours, minutes) = (seconds / 3600, (seconds / 60 % 60).abs());
        return Value::Text(format!("{hours:02}:{minutes:02}:{:02}", (seconds % 60).abs()));
    }
    let (year, month, day, hour, minute, second, milli) = date.to_ymd_hms_milli();
    let fraction = if milli > 0 { format!(".{milli:03}") } else { String::new() };
    Value::date(&format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}{fraction}"))
}
