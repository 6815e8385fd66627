//! The vectors that go with a problem: `--linear` and `--start`.

use std::path::Path;

use motzkin::{Problem, Reader, Value};

use super::failure::{Failure, Result};

/// The options for the problem's file do not hold for these, but for the decimal mark.
pub fn point(path: &Path, main: &mut Reader) -> Result<Vec<Value>> {
    let mut reader = Reader::default();
    (reader.decimal, reader.memory_limit) = (main.decimal, main.memory_limit);
    let values = reader.point(path)?;
    main.warnings.append(&mut reader.warnings);
    Ok(values)
}

pub fn with_linear(problem: Problem, path: Option<&Path>, reader: &mut Reader) -> Result<Problem> {
    let Some(path) = path else { return Ok(problem) };
    let blame =
        |cause: &dyn std::fmt::Display| Failure::usage(format!("{}: {cause}", path.display()));
    match &point(path, reader)?[..] {
        [Value { entries, labels: Some(labels), .. }] => {
            problem.with_labelled_linear(entries, labels)
        }
        [Value { entries, .. }] => problem.with_linear(entries),
        _ => return Err(blame(&"expected one vector")),
    }
    .map_err(|error| blame(&error))
}
