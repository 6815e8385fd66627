//! Finds a table's separator and splits it into cells.

use std::borrow::Cow;
use std::collections::HashSet;

use super::number::{is_error, is_numeric, truth};
use crate::error::{Error, Result};
use crate::model::MAX_DIMENSION;

/// In order of preference. A space stands for any run of spaces and tabs.
const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];

pub(super) struct Row<'a> {
    pub line: usize,
    /// Trimmed and unquoted. The last is not empty.
    pub cells: Vec<Cow<'a, str>>,
}

impl Row<'_> {
    pub fn trim(&mut self) {
        let last = self.cells.iter().rposition(|cell| !cell.is_empty());
        self.cells.truncate(last.map_or(0, |last| last + 1));
    }
}

/// The rows that hold anything, less the columns on the left that hold nothing.
pub(super) fn split(text: &str, square: bool) -> Result<Vec<Row<'_>>> {
    // Excel reads a first line such as `sep=;`.
    let first = text.lines().next().unwrap_or("").trim_matches('"');
    let labels = &hashed_labels(text);
    let (separator, start) = match first.as_bytes() {
        [b's', b'e', b'p', b'=', separator] => (*separator, text.find('\n').unwrap_or(text.len())),
        _ => (guess_separator(text, labels), 0),
    };
    let limit = if square { MAX_DIMENSION + 100 } else { 10_000_000 };
    let mut splitter = Splitter { rest: &text[start..], line: 1, separator, limit, labels };
    let mut rows = Vec::new();
    while !splitter.rest.is_empty() {
        let row = splitter.row()?;
        if !row.cells.is_empty() {
            rows.push(row);
        }
        if rows.len() > limit {
            return Err(splitter.too_large());
        }
    }
    let margin = rows
        .iter()
        .filter_map(|row| row.cells.iter().position(|cell| !cell.is_empty()))
        .min()
        .unwrap_or(0);
    rows.iter_mut().for_each(|row| drop(row.cells.drain(..margin)));
    // In a header or a first column alone, TRUE and FALSE are labels.
    let has_truths = |row: &Row<'_>| row.cells[1..].iter().any(|cell| truth(cell).is_some());
    if rows
        .iter()
        .rev()
        .take(2)
        .any(|row| has_truths(row) && (rows.len() == 1 || row.line != rows[0].line))
    {
        for cell in rows.iter_mut().flat_map(|row| &mut row.cells) {
            truth(cell)
                .into_iter()
                .for_each(|is_true| *cell = if is_true { "1" } else { "0" }.into());
        }
    }
    Ok(rows)
}

const CELL_ENDS: [char; 5] = [',', ';', '\t', '\n', '\r'];

/// The labels that look like the start of a comment: those in a header, or all if no other line has a number.
fn hashed_labels(text: &str) -> HashSet<&str> {
    let none = HashSet::new();
    let mut plain = text.lines().filter(|line| !is_comment(line, &none) && !line.trim().is_empty());
    let is_hashed = |cell: &&str| cell.starts_with(['#', '%']);
    let mut labels: HashSet<&str> = plain
        .clone()
        .take(3)
        .flat_map(|line| line.split(CELL_ENDS))
        .map(str::trim)
        .filter(is_hashed)
        .collect();
    if !plain.any(|line| line.split([',', ';', '\t', ' ']).any(is_numeric)) {
        let is_row = |rest: &str| rest.split(CELL_ENDS).any(|cell| is_numeric(cell.trim()));
        labels.extend(
            text.lines()
                .filter_map(|line| line.split_once(CELL_ENDS))
                .filter(|parts| is_row(parts.1))
                .map(|parts| parts.0.trim()),
        );
    }
    labels
}

fn is_comment(line: &str, labels: &HashSet<&str>) -> bool {
    let line = line.trim_start_matches(' ');
    let first = || line.split(CELL_ENDS).next().unwrap_or("");
    line.starts_with(['#', '%']) && !is_error(first()) && !labels.contains(first().trim())
}

/// The separator that turns the last lines into the most numbers and the least text. One that gives no number is the worst.
fn guess_separator(text: &str, labels: &HashSet<&str>) -> u8 {
    let has_value = |line: &str| {
        line.bytes().any(|byte| byte.is_ascii_digit())
            || line.split(|c: char| !c.is_alphabetic()).any(|word| truth(word).is_some())
    };
    let sample: Vec<&str> = text
        .lines()
        .rev()
        .filter(|line| has_value(line) && !is_comment(line, labels))
        .take(8)
        .collect();
    let score = |separator: u8| -> (bool, i64) {
        let rows = sample.iter().map(|line| {
            Splitter {
                rest: &line[..line.floor_char_boundary(4096)],
                line: 1,
                separator,
                limit: usize::MAX,
                labels,
            }
            .row()
        });
        let mut has_number = false;
        let mut row_score = |row: Row<'_>| -> i64 {
            let cells = row.cells.iter().skip_while(|cell| cell.is_empty());
            cells
                .map(|cell| {
                    if is_numeric(cell) || truth(cell).is_some() {
                        has_number = true;
                        2
                    } else if cell.is_empty() {
                        -1
                    } else {
                        -3
                    }
                })
                .sum()
        };
        let total = rows.map(|row| row.map_or(-3, &mut row_score)).sum();
        (has_number, total)
    };
    let is_used = |separator: &u8| {
        *separator == b' ' || sample.iter().any(|line| line.as_bytes().contains(separator))
    };
    SEPARATORS
        .into_iter()
        .rev()
        .filter(is_used)
        .max_by_key(|&separator| score(separator))
        .unwrap_or(b' ')
}

struct Splitter<'a, 'l> {
    labels: &'l HashSet<&'l str>,
    rest: &'a str,
    line: usize,
    separator: u8,
    limit: usize,
}

impl<'a> Splitter<'a, '_> {
    fn too_large(&self) -> Error {
        Error::input(format!(
            "the matrix is too large; the limit is {MAX_DIMENSION} by {MAX_DIMENSION}"
        ))
        .at_line(self.line)
    }

    fn row(&mut self) -> Result<Row<'a>> {
        let mut row = Row { line: self.line, cells: Vec::new() };
        if is_comment(self.rest, self.labels) {
            self.rest = &self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..];
        }
        loop {
            let cell = self.cell()?;
            if self.separator != b' ' || !cell.is_empty() || row.cells.is_empty() {
                row.cells.push(cell);
            }
            if row.cells.len() > self.limit {
                return Err(self.too_large());
            }
            let end = self.rest.bytes().next();
            self.rest = self.rest.get(1..).unwrap_or("");
            if matches!(end, None | Some(b'\n')) {
                break;
            }
        }
        self.line += 1;
        row.trim();
        Ok(row)
    }

    /// Reads up to the next separator or line end.
    fn cell(&mut self) -> Result<Cow<'a, str>> {
        let separator = self.separator;
        let is_end =
            |byte: u8| byte == separator || byte == b'\n' || (separator == b' ' && byte == b'\t');
        let text = self.rest.trim_start_matches(|c| c == ' ' || (c == '\t' && separator != b'\t'));
        let mut closing = 0;
        if text.starts_with('"') {
            while text[closing..].starts_with('"') {
                let Some(length) = text[closing + 1..].find('"') else {
                    return Err(Error::input("a quotation mark is never closed").at_line(self.line));
                };
                closing += length + 2;
            }
            self.line += text[..closing].matches('\n').count();
        }
        let end =
            text[closing..].bytes().position(is_end).map_or(text.len(), |length| closing + length);
        self.rest = &text[end..];
        let cell = text[..end].trim();
        Ok(match cell.get(1..closing.saturating_sub(1)).filter(|_| cell.len() == closing) {
            Some(inside) if inside.contains('"') => Cow::Owned(inside.trim().replace("\"\"", "\"")),
            Some(inside) => Cow::Borrowed(inside.trim()),
            None => Cow::Borrowed(cell),
        })
    }
}
