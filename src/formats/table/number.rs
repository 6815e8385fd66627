//! Numbers as spreadsheets write them.

use crate::error::{Error, Result, quoted, refuse};
use crate::formats::Decimal;

/// Cells that stand where a number should be.
const MISSING: [&str; 14] = [
    "na", "n/a", "null", "none", "#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?",
    "#null!", "#spill!", "∞", "-∞",
];

/// TRUE and FALSE, as spreadsheets write them in the commonest languages.
const TRUTHS: [(&str, &str); 5] = [
    ("false", "true"),
    ("falsch", "wahr"),
    ("faux", "vrai"),
    ("falso", "verdadero"),
    ("falso", "vero"),
];

pub(in crate::formats) fn truth(cell: &str) -> Option<bool> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word);
    TRUTHS.iter().find(|(no, yes)| is(no) || is(yes)).map(|(_, yes)| is(yes))
}

/// Whether the cell is a spreadsheet's error, such as #N/A, and so starts no comment.
pub(in crate::formats) fn is_error(cell: &str) -> bool {
    cell.starts_with('#') && is_numeric(cell)
}

/// Whether the cell is meant as a number, with either decimal mark.
pub(super) fn is_numeric(cell: &str) -> bool {
    parse(cell, Decimal::Point).or_else(|| parse(cell, Decimal::Comma)).is_some()
        || MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// The decimal mark that the cells show. Each comes with its line.
pub(super) fn decimal_mark<'a>(cells: impl Iterator<Item = (usize, &'a str)>) -> Result<Decimal> {
    let (mut has_point, mut doubt) = (false, None);
    for (line, cell) in cells {
        if has_point && !cell.contains(',') {
            continue;
        }
        match (parse(cell, Decimal::Point), parse(cell, Decimal::Comma)) {
            (Some(_), None) => has_point = true,
            (None, Some(_)) if !has_point => return Ok(Decimal::Comma),
            (Some(point), Some(comma)) if cell.contains(',') => {
                doubt = doubt.or(Some((line, cell, point, comma)))
            }
            _ => {}
        }
    }
    match doubt.filter(|_| !has_point) {
        None => Ok(Decimal::Point),
        Some((line, cell, point, comma)) => Err(Error::input(format!(
            "{} could be {comma} or {point}; pass --decimal comma or --decimal point",
            quoted(cell)
        ))
        .at_line(line)),
    }
}

pub(super) fn value(cell: &str, column: usize, mark: Decimal) -> Result<f64> {
    match parse(cell, mark) {
        Some(value) if value.is_finite() => Ok(value),
        Some(value) if value.is_nan() => {
            refuse!("column {column} is NaN; entries must be finite numbers")
        }
        Some(_) => refuse!(
            "{} in column {column} is infinite or too large; entries must be finite numbers",
            quoted(cell)
        ),
        None if cell.is_empty() => refuse!("column {column} is empty; write 0 if it is zero"),
        None if parse(cell, Decimal::Point).or_else(|| parse(cell, Decimal::Comma)).is_some() => {
            refuse!(
                "{} in column {column} has another decimal mark than the rest; use one throughout",
                quoted(cell)
            )
        }
        None => refuse!("{} in column {column} is not a number", quoted(cell)),
    }
}

pub(super) fn parse(cell: &str, mark: Decimal) -> Option<f64> {
    let (decimal, group) = if mark == Decimal::Point { ('.', ',') } else { (',', '.') };
    if let Some(value) =
        fast_float2::parse(cell).ok().filter(|_| mark == Decimal::Point || !cell.contains('.'))
    {
        return Some(value);
    }
    let (cell, sign) = match cell.strip_prefix('(').and_then(|cell| cell.strip_suffix(')')) {
        Some(inside) if !inside.starts_with(['-', '+']) => (inside, "-"),
        _ if cell.starts_with(['-', '–']) => (cell.strip_prefix(['-', '–'])?, "-"),
        _ => (cell.strip_prefix('+').unwrap_or(cell), "+"),
    };
    let (cell, unit) = cell.strip_suffix('%').map_or((cell, 1.0), |cell| (cell.trim_end(), 100.0));
    let (digits, exponent) = cell.split_once(['e', 'E', 'd', 'D']).unwrap_or((cell, "0"));
    let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, "0"));
    let groups: Vec<&str> = whole.split([group, '\'', '’']).collect();
    let leads = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && digits.len() == cell.len();
    let is_grouped =
        groups.len() == 1 || (leads && groups[1..].iter().all(|group| group.len() == 3));
    let is_digits =
        groups.iter().chain([&fraction]).all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    (is_grouped && is_digits && !digits.is_empty() && !fraction.is_empty()).then_some(())?;
    fast_float2::parse(format!("{sign}{}.{fraction}e{exponent}", groups.concat()))
        .ok()
        .map(|value: f64| value / unit)
}
