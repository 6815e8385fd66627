//! Finds the matrix in a table: below its title and header, right of its row labels, whole or as a triangle.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::RangeInclusive;

use super::cells::Row;
use super::number::{decimal_mark, is_numeric, value};
use super::{Expected, beside};
use crate::error::{Error, Result, quoted, refuse};
use crate::formats::Reader;
use crate::model::{Matrix, counts};

/// Whole numbers in this range may be years.
const YEARS: RangeInclusive<f64> = 1800.0..=2200.0;
/// The longest step from one year to the next in a list of them.
const YEAR_STEP: f64 = 10.0;

/// Whether the values are years that rise, or fall, in short steps.
pub(super) fn are_years(values: impl Iterator<Item = f64> + Clone) -> bool {
    let steps = values.clone().zip(values.clone().skip(1)).map(|(year, next)| next - year);
    let runs = |sign: f64| steps.clone().all(|step| (1.0..=YEAR_STEP).contains(&(sign * step)));
    values.clone().nth(1).is_some()
        && values.clone().all(|value| YEARS.contains(&value) && value.fract() == 0.0)
        && (runs(1.0) || runs(-1.0))
}

fn whole(cell: &str) -> f64 {
    cell.parse::<u32>().map_or(f64::NAN, f64::from)
}

/// Whether a row or a column holds years, and the cells next to it are numbers of another kind.
fn stand_out_as_years<'a>(
    cells: impl Iterator<Item = &'a Cow<'a, str>> + Clone,
    mut next: impl Iterator<Item = &'a Cow<'a, str>>,
) -> bool {
    are_years(cells.map(|cell| whole(cell))) && next.any(|cell| !YEARS.contains(&whole(cell)))
}

pub(super) fn cells_count<'a>(cells: impl Iterator<Item = &'a Cow<'a, str>>) -> bool {
    counts(cells.map(|cell| whole(cell)))
}

fn is_text(cell: &str) -> bool {
    !cell.is_empty() && !is_numeric(cell)
}

fn first_column<'a>(rows: &'a [Row<'a>]) -> impl Iterator<Item = &'a Cow<'a, str>> + Clone {
    rows.iter().map(|row| &row.cells[0])
}

fn width(rows: &[Row<'_>]) -> usize {
    rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)
}

pub(super) fn read(
    mut rows: Vec<Row<'_>>,
    reader: &mut Reader,
    expected: Expected,
) -> Result<Matrix> {
    let Some(note) = beside::set_aside(&mut rows, reader.row_labels.is_none()) else {
        return find(&rows, reader, expected);
    };
    reader.warnings.push(note.clone());
    find(&rows, reader, expected).map_err(|error| error.and(Error::input(note)))
}

fn find(rows: &[Row<'_>], reader: &mut Reader, expected: Expected) -> Result<Matrix> {
    let square = expected == Expected::Square;
    let Some(last) = rows.iter().rposition(|row| !is_note(row)) else {
        let Some(row) = rows.first() else { refuse!("the file is empty") };
        let found = quoted(&row.cells.join(" "));
        return Err(
            Error::input(format!("expected rows of numbers, but found {found}")).at_line(row.line)
        );
    };
    if let Some(note) = rows.get(last + 1) {
        if !square {
            value(&note.cells.concat(), 1, crate::formats::Decimal::Point)
                .map_err(|error| error.at_line(note.line))?;
        }
        reader
            .warnings
            .push(format!("the text from line {} on is not part of the matrix", note.line));
    }
    let rows = &rows[..=last];
    let start = (0..last)
        .take_while(|&k| is_heading(&rows[k], &rows[last]) || is_short_title(&rows[k..]))
        .count();
    let mut body = &rows[start..];
    if states_size(body) {
        body = &body[1..];
    }
    // A header is as wide as the table, or lacks the cell above the row labels. Anything else is a title.
    let is_wide = |row: &&Row<'_>| (0..=1).contains(&(width(body) as i64 - row.cells.len() as i64));
    let mut wide = rows[..start].iter().rev().take(2).take_while(is_wide);
    // A row of units may stand below the names.
    let mut header = wide.clone().find(|row| are_distinct(&row.cells)).or(wide.next());
    let has_numeric_header = match reader.header {
        Some(stated) => stated && header.is_none_or(|row| row.cells.len() == 1 && width(body) > 1),
        None => {
            starts_with_numeric_header(body, expected, header.is_some(), &mut reader.warnings)?
                && check_labels(body, &mut reader.warnings)?
        }
    };
    if !has_numeric_header
        && reader.header.is_none()
        && header.is_none_or(|row| row.cells.len() == 1)
    {
        check_years(body, square)?;
    }
    if has_numeric_header && body.len() > 1 {
        (header, body) = (body.first(), &body[1..]);
    }
    let has_labels = reader
        .row_labels
        .map_or_else(|| has_row_labels(header, body, expected, &mut reader.warnings), Ok)?;
    let grid = Grid { rows: body, skip: usize::from(has_labels) };
    let matrix = grid.matrix(reader, square)?;
    label(matrix, header, has_labels.then_some(body), &mut reader.warnings)
}

/// Whether the row is only words.
fn is_note(row: &Row<'_>) -> bool {
    !row.cells.iter().any(|cell| is_numeric(cell))
}

/// Whether the row is a title or a header of words. A row of data with one bad cell is neither.
fn is_heading(row: &Row<'_>, last: &Row<'_>) -> bool {
    let words = row.cells.iter().filter(|cell| is_text(cell)).count();
    let (has_labels, is_full) = (is_text(&last.cells[0]), row.cells.len() == last.cells.len());
    let numbers = row.cells.iter().filter(|cell| is_numeric(cell)).count();
    numbers == 0
        || (row.cells[0].is_empty() && words > 0)
        || (is_text(&row.cells[0])
            && if is_full { words > numbers + 1 } else { words > usize::from(has_labels) })
}

/// Whether the first row is words and a number, such as `Risk, 2024`, and no row of a triangle: a header or a much longer row follows.
fn is_short_title(rows: &[Row<'_>]) -> bool {
    let (first, next, last) = (&rows[0].cells, &rows[1], &rows[rows.len() - 1]);
    let is_header =
        is_heading(next, last) && next.cells.len() + 1 >= last.cells.len() && rows.len() > 2;
    let is_far_longer = next.cells.len() == last.cells.len()
        && next.cells.len() > first.len() + 1
        && rows.len() == last.cells.len();
    is_text(&first[0]) && first.len() < last.cells.len() && (is_header || is_far_longer)
}

/// Whether the first row gives the order, or the shape, of the rows below it.
fn states_size(rows: &[Row<'_>]) -> bool {
    let (count, width) = ((rows.len() - 1).to_string(), width(&rows[1..]));
    match &rows[0].cells[..] {
        [order] => width > 1 && *order == count && width == rows.len() - 1,
        [height, breadth] => width > 2 && *height == count && *breadth == width.to_string(),
        _ => false,
    }
}

fn starts_with_numeric_header(
    rows: &[Row<'_>],
    expected: Expected,
    has_header: bool,
    warnings: &mut Vec<String>,
) -> Result<bool> {
    let (first, rest) = (&rows[0].cells, &rows[1..]);
    if rest.is_empty() || first_column(rest).any(|cell| cell.is_empty()) {
        return Ok(false);
    }
    let repeats_labels =
        |cells: &[Cow<'_, str>]| cells.len() > 1 && cells.iter().eq(first_column(rest));
    let is_above_labels = first.len() + 1 == width(rest) && repeats_labels(first);
    let skip = usize::from(is_text(&first[0]));
    if (first[0].is_empty() && !has_header)
        || is_above_labels
        || (skip == 1 && repeats_labels(&first[1..]))
    {
        return Ok(true);
    }
    // pandas heads a single column with 0.
    let is_lone_zero = first[..] == ["0"] && are_decimals(rest, 0);
    if first.len() != width(rest) || !(cells_count(first[skip..].iter()) || is_lone_zero) {
        return Ok(false);
    }
    match expected {
        Expected::Square => return Ok(rest.len() + skip == first.len()),
        Expected::Vector => return Ok(rest.len() == 1 && !has_header && !is_lone_zero),
        Expected::Any => {}
    }
    // A symmetric matrix repeats its first row in its first column.
    let may_be_default = first[0] == "0" && !has_header && !first.iter().eq(first_column(rows));
    let message = doubt("row", "header");
    if are_decimals(rest, skip) && !is_lone_zero {
        return Err(Error::input(message).at_line(rows[0].line));
    }
    warnings.extend(may_be_default.then(|| message + ", as it is read now"));
    Ok(false)
}

/// Years in the first row may be a header or data. Those that the first column repeats are a symmetric matrix's data.
fn check_years(rows: &[Row<'_>], square: bool) -> Result<()> {
    let [first, second, ..] = rows else { return Ok(()) };
    let skip = usize::from(!is_numeric(&first.cells[0]));
    let below = second.cells.iter().skip(usize::from(is_text(&second.cells[0])));
    if !stand_out_as_years(first.cells[skip..].iter(), below)
        || first.cells.iter().eq(first_column(rows))
    {
        return Ok(());
    }
    let remedy = if square {
        "pass --header yes or --header no"
    } else {
        "in the model write { file = \"…\", header = true } or header = false"
    };
    let message =
        format!("the first row looks like years, so it could be a header or data; {remedy}");
    Err(Error::input(message).at_line(first.line))
}

/// A symmetric matrix whose first cell is missing or mistyped looks as if numbers labelled its rows and columns.
fn check_labels(rows: &[Row<'_>], warnings: &mut Vec<String>) -> Result<bool> {
    let Row { line, cells } = &rows[0];
    let labels = &cells[usize::from(!is_numeric(&cells[0]))..];
    if !labels.iter().all(|cell| is_numeric(cell)) || cells_count(labels.iter()) {
        return Ok(true);
    }
    if !(are_distinct(labels) && labels.iter().all(|cell| cell.parse::<u64>().is_ok())) {
        let message = format!(
            "column 1 holds {}, and the numbers beside it do not look like labels; correct it, or pass --header yes",
            quoted(&cells[0])
        );
        return Err(Error::input(message).at_line(*line));
    }
    warnings.push(format!(
        "the numbers on line {line} are taken as labels; pass --header no if they are data"
    ));
    Ok(true)
}

fn are_distinct(cells: &[Cow<'_, str>]) -> bool {
    cells.iter().collect::<HashSet<_>>().len() == cells.len()
}

fn has_row_labels(
    header: Option<&Row<'_>>,
    rows: &[Row<'_>],
    expected: Expected,
    warnings: &mut Vec<String>,
) -> Result<bool> {
    let columns = width(rows);
    let corner = header.is_some_and(|header| header.cells[0].is_empty());
    if columns > 1
        && (corner || 2 * first_column(rows).filter(|cell| is_text(cell)).count() > rows.len())
    {
        return Ok(true);
    }
    let is_counted = columns > 1 && cells_count(first_column(rows));
    if expected == Expected::Vector && is_counted && columns == 2 {
        return Ok(true);
    }
    if expected == Expected::Square {
        let is_named = header.is_some_and(|header| {
            header.cells.len() == rows.len() || header.cells[1..].iter().eq(first_column(rows))
        });
        return Ok(columns == rows.len() + 1 && (is_counted || is_named));
    }
    let repeats_header = |header: &Row<'_>| {
        let names: HashSet<_> = header.cells.iter().rev().take(rows.len()).collect();
        names.len() == rows.len() && names == first_column(rows).collect()
    };
    if rows.len() > 1 && columns == rows.len() + 1 && header.is_some_and(repeats_header) {
        return Ok(true);
    }
    if stand_out_as_years(first_column(rows), rows.iter().filter_map(|row| row.cells.get(1)))
        && !rows[0].cells.iter().eq(first_column(rows))
    {
        refuse!(
            "the first column looks like years, so it could be labels or data; \
             in the model write {{ file = \"…\", row_labels = true }} or row_labels = false"
        );
    }
    let message = doubt("column", "row_labels");
    if is_counted && are_decimals(rows, 1) {
        return Err(Error::input(message));
    }
    let may_be_default = is_counted
        && rows.len() > 2
        && rows[0].cells[0] == "0"
        && !rows[0].cells.iter().eq(first_column(rows));
    warnings.extend(may_be_default.then(|| message + ", as it is read now"));
    Ok(false)
}

/// Counting numbers beside nothing but decimals are likely to be labels.
fn are_decimals(rows: &[Row<'_>], skip: usize) -> bool {
    rows.iter()
        .flat_map(|row| row.cells.iter().skip(skip))
        .all(|cell| cell.contains(['.', ',', 'e']))
}

fn doubt(part: &str, key: &str) -> String {
    format!(
        "the first {part} counts upwards, so it could be pandas' default labels or data; \
         in the model write {{ file = \"…\", {key} = true }} or {key} = false"
    )
}

/// The cells that hold numbers.
struct Grid<'a> {
    rows: &'a [Row<'a>],
    skip: usize,
}

impl Grid<'_> {
    fn cells(&self, i: usize) -> &[Cow<'_, str>] {
        &self.rows[i].cells[self.skip..]
    }

    fn matrix(&self, reader: &mut Reader, square: bool) -> Result<Matrix> {
        let size = self.rows.len();
        let all = (0..size)
            .flat_map(|i| self.cells(i).iter().map(move |cell| (self.rows[i].line, &**cell)));
        let mark = reader.decimal.map_or_else(|| decimal_mark(all), Ok)?;
        let entry = |i: usize, j: usize| {
            value(&self.cells(i)[j], j + self.skip + 1, mark)
                .map_err(|error| error.at_line(self.rows[i].line))
        };

        let every_row = |fits: &dyn Fn(usize, &[Cow<'_, str>]) -> bool| {
            size > 1 && (0..size).all(|i| fits(i, self.cells(i)))
        };
        let is_lower = every_row(&|i, cells| cells.len() == i + 1);
        let is_upper = every_row(&|i, cells| {
            cells.len() == size && cells[..i].iter().all(|cell| cell.is_empty())
        });
        let is_packed = every_row(&|i, cells| cells.len() == size - i);
        let is_triangle = is_lower || is_upper || (is_packed && reader.triangle);
        let columns = if is_triangle { size } else { self.cells(0).len() };
        if let Some(ragged) = (0..size).find(|&i| !is_triangle && self.cells(i).len() != columns) {
            // A cell that is no number explains more than the count does.
            (0..=ragged).try_for_each(|i| {
                (0..self.cells(i).len()).try_for_each(|j| entry(i, j).map(drop))
            })?;
            let hint =
                if is_packed { "; pass --triangle if this is the upper triangle" } else { "" };
            let (found, first) = (self.cells(ragged).len(), self.rows[0].line);
            let message = format!(
                "the matrix is ragged: this row has {found} entries, but line {first} has {columns}{hint}"
            );
            return Err(Error::input(message).at_line(self.rows[ragged].line));
        }
        Matrix::check_shape(size, columns)?;
        let mut entries = Vec::with_capacity(size * columns);
        for (i, j) in (0..size).flat_map(|i| (0..columns).map(move |j| (i, j))) {
            entries.push(match (i.min(j), i.max(j)) {
                _ if !is_triangle => entry(i, j)?,
                (low, high) if is_lower => entry(high, low)?,
                (low, high) => entry(low, if is_upper { high } else { high - low })?,
            });
        }
        if square && size != columns {
            let hint = match size as i64 - columns as i64 {
                1 => {
                    "; remove any row of totals, or pass --header yes if the first row holds labels"
                }
                -1 => {
                    "; remove any column of totals, or pass --row-labels yes if the first holds labels"
                }
                _ => "",
            };
            let message =
                format!("the matrix is not square: it has {size} rows and {columns} columns{hint}");
            return Err(Error::input(message).at_line(self.rows[columns.min(size - 1)].line));
        }
        if is_triangle && !reader.triangle {
            reader.warnings.push("only one triangle is given, so it is mirrored".into());
        }
        Matrix::new(size, columns, entries)
    }
}

/// Names the columns and the rows. A square matrix whose rows are in another order is put in the columns' order.
fn label(
    mut matrix: Matrix,
    header: Option<&Row<'_>>,
    labelled: Option<&[Row<'_>]>,
    warnings: &mut Vec<String>,
) -> Result<Matrix> {
    let columns = matrix.shape().1;
    let above = header.and_then(|row| row.cells.get(row.cells.len().checked_sub(columns)?..));
    if let Some(cells) = above {
        matrix = matrix.with_labels(cells.iter().map(|cell| cell.to_string()).collect())?;
    }
    let Some(rows) = labelled else { return Ok(matrix) };
    matrix = matrix.with_row_labels(first_column(rows).map(|cell| cell.to_string()).collect())?;
    let order = matrix.row_order().map_err(|error| {
        let mut unused: HashSet<_> = above.into_iter().flatten().collect();
        error
            .at_line(rows.iter().find(|row| !unused.remove(&row.cells[0])).unwrap_or(&rows[0]).line)
    })?;
    if order.is_some() {
        warnings.push(
            "the rows are in another order than the columns, so they are matched by label".into(),
        );
    }
    matrix.matched()
}
