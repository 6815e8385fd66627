//! QPLIB files. In all dialects each item has a line of its own, and whatever follows it there is a comment.

use super::sparse::{Function, Sparse};
use super::{Lines, extended, finite, integer_error, ordinal, whole};
use crate::error::{Result, quoted, refuse};
use crate::model::{Formulation, Interval};
use crate::status::Sense;

/// With `triangle`, each entry off a diagonal stands for its mirror too, as it does in GALAHAD's dialect.
pub(in crate::formats) fn read(
    text: &str,
    triangle: bool,
    warnings: &mut Vec<String>,
) -> Result<Formulation> {
    let mut lines = Lines::new(text, &['!', '%', '#']);
    let mut problem = parse(&mut lines).map_err(|error| error.at_line(lines.number.max(1)))?;
    let functions = problem.rows.iter_mut().map(|row| &mut row.0).chain([&mut problem.objective]);
    let crossed: Vec<_> = functions
        .flat_map(|function| &mut function.quadratic)
        .filter(|entry| entry.0 != entry.1)
        .collect();
    // A dialect shows in the comments beside the first counts.
    let comments = text.lines().take(100).collect::<String>().to_lowercase();
    let says = |words: &[&str]| words.iter().any(|word| comments.contains(word));
    let (is_library, is_lower) = (
        says(&["qplib_", "number of quadratic terms"]),
        crossed.iter().all(|entry| entry.0 > entry.1),
    );
    if triangle
        || (is_lower && !is_library && says(&["lower triangle", "lower-triangle", "galahad"]))
    {
        crossed.into_iter().for_each(|entry| entry.2 *= 2.0);
    } else if is_lower && !is_library && !crossed.is_empty() {
        warnings.push("the file does not show its dialect, so each entry counts once, as in the QPLIB library; pass --triangle if they are one triangle of a symmetric matrix, as GALAHAD writes them".into());
    }
    warnings.extend(
        lines.next().map(|_| format!("the text from line {} on is not read", lines.number)),
    );
    problem.formulate(warnings)
}

fn count(lines: &mut Lines<'_>, what: &str) -> Result<usize> {
    whole(lines.words::<1>(&format!("the number of {what}"))?[0])
}

/// A default, and then the entries that differ from it.
fn vector(lines: &mut Lines<'_>, size: usize, what: &str) -> Result<Vec<f64>> {
    let mut vector =
        vec![extended(lines.words::<1>(&format!("the default of the {what}"))?[0])?; size];
    for _ in 0..count(lines, what)? {
        let [index, value] = lines.words("an index and a value")?;
        vector[ordinal(index, size)?] = extended(value)?;
    }
    Ok(vector)
}

fn ranges(lines: &mut Lines<'_>, size: usize, infinity: f64) -> Result<Vec<Interval>> {
    let end = |value: f64| {
        if value.abs() >= infinity { f64::INFINITY.copysign(value) } else { super::bound(value) }
    };
    let (lower, upper) =
        (vector(lines, size, "lower bounds")?, vector(lines, size, "upper bounds")?);
    Ok(lower.into_iter().zip(upper).map(|(low, high)| Interval::new(end(low), end(high))).collect())
}

fn parse(lines: &mut Lines<'_>) -> Result<Sparse<'static>> {
    let mut problem = Sparse::new();
    lines.words::<1>("the problem's name")?;
    let code = lines.words::<1>("the problem's type")?[0];
    let &[
        objective @ (b'L' | b'D' | b'C' | b'Q'),
        variables @ (b'C' | b'B' | b'M' | b'I' | b'G'),
        constraints @ (b'N' | b'B' | b'L' | b'D' | b'C' | b'Q'),
    ] = code.to_ascii_uppercase().as_bytes()
    else {
        refuse!("expected a type of three letters, such as QCL, but found {}", quoted(code))
    };
    if variables != b'C' {
        return Err(integer_error(&format!("the type {code} has integer variables")));
    }
    problem.sense = match &*lines.words::<1>("the sense")?[0].to_ascii_lowercase() {
        "minimize" | "minimise" => Sense::Minimize,
        "maximize" | "maximise" => Sense::Maximize,
        other => refuse!("expected `minimize` or `maximize`, but found {}", quoted(other)),
    };
    let (size, has_rows) = (count(lines, "variables")?, !matches!(constraints, b'N' | b'B'));
    Formulation::make_room(size, "variables")?;
    let height = if has_rows { count(lines, "constraints")? } else { 0 };
    Formulation::make_room(height, "constraints")?;

    // Each listed entry counts half.
    let entry = |i: &str, j: &str, value: &str| {
        Ok::<_, crate::error::Error>((ordinal(i, size)?, ordinal(j, size)?, finite(value)? / 2.0))
    };
    for _ in 0..if objective == b'L' { 0 } else { count(lines, "quadratic terms")? } {
        let [i, j, value] = lines.words("two indices and a value")?;
        problem.objective.quadratic.push(entry(i, j, value)?);
    }
    problem.objective.linear =
        vector(lines, size, "linear coefficients")?.into_iter().enumerate().collect();
    problem.objective.constant = finite(lines.words::<1>("the objective's constant")?[0])?;
    let mut rows = vec![Function::default(); height];
    for _ in 0..if has_rows && constraints != b'L' {
        count(lines, "quadratic terms in constraints")?
    } else {
        0
    } {
        let [row, i, j, value] = lines.words("three indices and a value")?;
        rows[ordinal(row, height)?].quadratic.push(entry(i, j, value)?);
    }
    for _ in 0..if has_rows { count(lines, "linear terms in constraints")? } else { 0 } {
        let [row, i, value] = lines.words("two indices and a value")?;
        rows[ordinal(row, height)?].linear.push((ordinal(i, size)?, finite(value)?));
    }
    let infinity = extended(lines.words::<1>("the value of infinity")?[0])?;
    if infinity <= 0.0 {
        refuse!("the value of infinity is {infinity}; it must be positive");
    }
    if has_rows {
        problem.rows = rows.into_iter().zip(ranges(lines, height, infinity)?).collect();
    }
    problem.bounds = ranges(lines, size, infinity)?;
    // A global search has no use for a starting point.
    for length in [size, height, size]
        .into_iter()
        .enumerate()
        .filter(|&(k, _)| k != 1 || has_rows)
        .map(|(_, length)| length)
    {
        vector(lines, length, "starting values")?;
    }
    problem.names = (1..=size).map(|index| format!("x{index}")).collect();
    for _ in 0..count(lines, "variable names")? {
        let [index, name] = lines.words("an index and a name")?;
        problem.names[ordinal(index, size)?] = name.into();
    }
    for _ in 0..lines.next().and_then(|line| line.split_whitespace().next()).map_or(Ok(0), whole)? {
        lines.words::<2>("an index and a name")?;
    }
    Ok(problem)
}
