//! Columns of text beside a table's numbers. One may label the rows, and the others are notes.

use std::borrow::Cow;
use std::collections::HashSet;

use super::cells::Row;
use super::layout::cells_count;
use super::number::is_numeric;
use crate::error::quoted;

/// Leaves at most one column of text, as the first. Says what was done, if anything.
pub(super) fn set_aside(rows: &mut Vec<Row<'_>>, may_label: bool) -> Option<String> {
    let last_number = |row: &Row<'_>| row.cells.iter().rposition(|cell| is_numeric(cell));
    let numbers = |row: &Row<'_>| row.cells.iter().filter(|cell| is_numeric(cell)).count();
    // A title may have a number among its words.
    let full = rows.iter().rev().map(numbers).find(|&count| count > 0)?;
    let is_title = |row: &Row<'_>| {
        numbers(row) < full
            && 2 * numbers(row) < row.cells.iter().filter(|cell| !cell.is_empty()).count()
    };
    let top = rows.iter().take_while(|row| is_title(row)).count();
    let data: Vec<&Row<'_>> = rows[top..].iter().filter(|row| last_number(row).is_some()).collect();
    let end =
        1 + data.iter().filter_map(|row| last_number(row)).max().filter(|_| data.len() > 1)?;
    let width = data.iter().map(|row| row.cells.len()).max()?;
    let column = |k: usize| {
        data.iter().filter_map(move |row| row.cells.get(k)).filter(|cell| !cell.is_empty())
    };
    let is_text = |k: usize| column(k).next().is_some() && !column(k).any(|cell| is_numeric(cell));
    // pandas' index may stand before the names.
    let start = usize::from(is_text(1) && cells_count(column(0)));
    let left = start..(start..end).find(|&k| !is_text(k))?;
    if left.end <= 1 && width == end {
        return None;
    }
    // Each row has a label of its own, and those that a header repeats are the surest.
    let words: HashSet<_> = rows[..top].iter().flat_map(|row| &row.cells).collect();
    let is_labels = |&k: &usize| column(k).collect::<HashSet<_>>().len() == data.len();
    let is_in_header = |&k: &usize| column(k).all(|cell| words.contains(cell));
    let has_corner = rows[top.saturating_sub(1)].cells[0].is_empty() && left.is_empty();
    let mut candidates = left
        .clone()
        .chain((end..width).take(10).filter(|_| may_label && !has_corner))
        .filter(is_labels);
    let labels =
        candidates.clone().find(is_in_header).or(candidates.next()).or(left.clone().next());
    let ignored = left
        .clone()
        .chain(end..width)
        .filter(|&k| Some(k) != labels)
        .find_map(|k| column(k).next());
    let note = match ignored {
        Some(cell) => format!(
            "the text beside the numbers, such as {}, is not part of the matrix",
            quoted(cell)
        ),
        None => format!(
            "the column with {} is taken as the rows' labels",
            quoted(column(labels?).next()?)
        ),
    };
    for row in rows.iter_mut() {
        let label = labels.map(|k| row.cells.get(k).cloned().unwrap_or(Cow::Borrowed("")));
        row.cells.truncate(end);
        row.cells.splice(..left.end.min(row.cells.len()), label);
        row.trim();
    }
    rows.retain(|row| !row.cells.is_empty());
    Some(note)
}
