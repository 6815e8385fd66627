//! The sheets of an `.ods` file. Calamine would write out the empty cells that pad a sheet, and cannot tell
//! a formula without a value from one that gives an empty text.

use std::collections::HashSet;

use super::{Sheet, Value, check_size, damaged};
use crate::error::Result;
use crate::formats::archive::Zip;
use crate::formats::problem::{extended, whole};
use crate::formats::xml::{Tag, Xml};
use crate::memory::Growth;

pub(super) const CONTENT: &str = "content.xml";

/// All sheets, with the cells of those that are wanted.
pub(super) fn sheets(zip: &mut Zip<'_>, is_wanted: &dyn Fn(&str) -> bool) -> Result<Vec<Sheet>> {
    let content = String::from_utf8(zip.member(CONTENT)?)
        .map_err(|_| damaged("it is damaged, or has a password"))?;
    let (mut xml, mut growth, mut sheets) = (Xml::new(&content), Growth::default(), Vec::new());
    let (mut style, mut hidden_styles) = (String::new(), HashSet::new());
    while let Some(tag) = xml.tag_within(0)? {
        match (tag.name(), tag.attribute("name")?) {
            ("style", Some(name)) => style = name.into(),
            ("table-properties", _) if tag.attribute("display")?.as_deref() == Some("false") => {
                hidden_styles.insert(std::mem::take(&mut style));
            }
            ("table", Some(name)) => sheets.push(Sheet {
                is_hidden: tag
                    .attribute("style-name")?
                    .is_some_and(|own| hidden_styles.contains(&*own)),
                cells: if is_wanted(&name) { cells(&mut xml, &mut growth)? } else { Vec::new() },
                name: name.into(),
            }),
            _ => {}
        }
    }
    Ok(sheets)
}

/// The cells of the table that has just been opened. A row or a cell may stand for a run of equal ones.
fn cells(xml: &mut Xml<'_>, growth: &mut Growth) -> Result<Vec<(u32, u32, Value)>> {
    let (depth, mut cells, mut rows, mut columns) = (xml.depth, Vec::new(), 0..0u64, 0..0u64);
    while let Some(tag) = xml.tag_within(depth)? {
        let run = |start: u64, key: &str| {
            let count = tag.attribute(key)?.map_or(Ok(1), |count| whole(&count))?;
            Result::Ok(start..start.saturating_add(count.max(1) as u64))
        };
        match tag.name() {
            "table-row" => (rows, columns) = (run(rows.end, "number-rows-repeated")?, 0..0),
            "table-cell" | "covered-table-cell" => {
                columns = run(columns.end, "number-columns-repeated")?;
                let value = value(&tag, xml)?;
                if !value.is_empty() {
                    check_size(rows.end, columns.end)?;
                    let count = (rows.end - rows.start) * (columns.end - columns.start);
                    growth.add(value.bytes().saturating_mul(count as usize), "the workbook")?;
                    for row in rows.clone() {
                        cells
                            .extend(columns.clone().map(|j| (row as u32, j as u32, value.clone())));
                    }
                }
            }
            _ => {}
        }
    }
    Ok(cells)
}

/// The value of the cell that has just been opened. Its paragraphs only show it, unless it is text.
fn value(cell: &Tag<'_>, xml: &mut Xml<'_>) -> Result<Value> {
    let (depth, mut paragraphs) = (xml.depth, Vec::new());
    while let Some(tag) = xml.tag_within(depth)? {
        let text = xml.text()?;
        // Comments and drawings are anchored in cells too.
        paragraphs.extend((tag.name() == "p").then_some(text));
    }
    let attribute =
        |name: &str| cell.attribute(name).map(|value| value.filter(|text| !text.is_empty()));
    // An error has the text `#DIV/0!`, and the value 0 in some writers.
    let is_error =
        paragraphs.first().is_some_and(|text| text.starts_with('#') && !text.ends_with('#'));
    Ok(if let Some(number) = attribute("value")?.filter(|_| !is_error) {
        Value::Number(extended(number.trim())?)
    } else if let Some(date) = attribute("date-value")? {
        Value::date(&date)
    } else if let Some(text) = attribute("boolean-value")?.or(attribute("string-value")?) {
        Value::Text(text.into())
    } else if paragraphs.is_empty()
        && attribute("formula")?.is_some()
        && cell.attribute("string-value")?.is_none()
    {
        Value::Uncalculated
    } else {
        Value::Text(paragraphs.join(" "))
    })
}
