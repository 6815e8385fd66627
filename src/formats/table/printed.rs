//! Matrices as MATLAB and Octave print them: below a common factor, and in blocks of columns if they are wide.

use crate::error::{Error, Result, quoted};

/// The exponent of a line such as `1.0e+03 *`, also if a spreadsheet has made cells of it.
fn common_factor(line: &str) -> Option<i32> {
    let is_padding = |c: char| c.is_whitespace() || "\",;".contains(c);
    let digits = line.trim_matches(is_padding).strip_suffix('*')?.trim_end_matches(is_padding);
    let factor: f64 = digits.replace(',', ".").parse().ok()?;
    let exponent = factor.log10().round() as i32;
    (factor.is_normal() && format!("1e{exponent}").parse() == Ok(factor)).then_some(exponent)
}

/// The first column of a line such as `Columns 8 through 10`, `Columns 8 and 9:` or `Column 8`.
fn block(line: &str) -> Option<usize> {
    let line = line.trim().strip_prefix("Column")?.trim_end_matches(':');
    match line.split(' ').take(5).collect::<Vec<_>>()[..] {
        ["", first] | ["s", first, "through" | "and", _] => first.parse().ok(),
        _ => None,
    }
}

/// The same matrix with whole rows of plain numbers, if the text is printed so. A row keeps the line on which it starts.
pub(super) fn plain(text: &str, warnings: &mut Vec<String>) -> Result<Option<String>> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let is_start = |line: &str| common_factor(line).is_some() || block(line) == Some(1);
    let Some((_, start)) = lines.by_ref().take(20).find(|(_, line)| is_start(line)) else {
        return Ok(None);
    };
    let exponent = common_factor(start);
    let (mut rows, mut next): (Vec<(usize, String)>, usize) = (Vec::new(), 0);
    let mut is_first_block = true;
    let unequal = |line: usize| {
        Error::input("the blocks of columns do not fit together; the printed matrix is incomplete")
            .at_line(line)
    };
    for (number, line) in lines.filter(|(_, line)| !line.trim_start().starts_with(">>")) {
        if let Some(first) = block(line) {
            let width = rows.first().map_or(0, |row| row.1.split_whitespace().count());
            if next != rows.len() || first != width + 1 {
                return Err(unequal(number));
            }
            (is_first_block, next) = (rows.is_empty(), 0);
            continue;
        }
        rows.extend(is_first_block.then(|| (number, String::new())));
        let row = &mut rows.get_mut(next).ok_or_else(|| unequal(number))?.1;
        for word in line.split_whitespace() {
            // An exponent scales a decimal with no rounding.
            let entry = exponent.map_or(word.into(), |exponent| format!("{word}e{exponent}"));
            if exponent.is_some() && entry.parse::<f64>().is_err() {
                let message = format!(
                    "below a common factor, expected plain decimals with spaces between them, but found {}",
                    quoted(word)
                );
                return Err(Error::input(message).at_line(number));
            }
            row.extend([&entry, " "]);
        }
        next += 1;
    }
    if let Some((number, _)) = rows.get(next) {
        return Err(unequal(*number));
    }
    warnings.extend(exponent.map(|exponent| {
        format!("the entries are multiplied by the common factor 1e{exponent}; MATLAB prints only a few digits, and `save` keeps all")
    }));
    let (mut plain, mut line) = (String::new(), 1);
    for (number, row) in rows {
        plain.extend(["\n".repeat(number - line), row]);
        line = number;
    }
    Ok(Some(plain))
}
