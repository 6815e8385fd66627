//! A point: a vector in any format for matrices, or the JSON result of an earlier solve.

use serde_json::Value as Json;

use super::table::Expected;
use super::{Input, Reader};
use crate::error::{Error, Result, quoted, refuse};
use crate::model::Value;

pub(super) fn read(input: Input, reader: &mut Reader) -> Result<Vec<Value>> {
    if let Input::Text(_, text) = &input
        && text.trim_start().starts_with('{')
    {
        return of_result(text);
    }
    let matrix = reader.dense(input, Expected::Vector)?;
    let labels = match matrix.shape() {
        (1, 1) => matrix.labels().or(matrix.row_labels()),
        (1, _) => matrix.labels(),
        (_, 1) => matrix.row_labels(),
        (rows, columns) => {
            refuse!("expected one row or one column of numbers, but found {rows} by {columns}")
        }
    };
    Ok(vec![Value { labels: labels.map(Vec::from), ..Value::new("", matrix.entries()) }])
}

/// A result, or just its `solution`.
fn of_result(text: &str) -> Result<Vec<Value>> {
    let result: Json = serde_json::from_str(text)
        .map_err(|cause| Error::input(format!("this is not valid JSON: {cause}")))?;
    let is_result = result["status"].is_string() || result["solution"].is_object();
    let Some(solution) = (if is_result { &result["solution"] } else { &result }).as_object() else {
        refuse!("this result has no solution")
    };
    let value = |(name, given): (&String, &Json)| {
        let mut entries = Vec::new();
        if flatten(given, &mut entries).is_none() {
            refuse!("the value of {} must be a number or a list of numbers", quoted(name));
        }
        let side = |key: &str| serde_json::from_value(result[key][name].clone()).ok();
        Ok(Value {
            labels: side("labels"),
            row_labels: side("row_labels"),
            ..Value::new(name, entries)
        })
    };
    solution.iter().map(value).collect()
}

fn flatten(given: &Json, entries: &mut Vec<f64>) -> Option<()> {
    match given {
        Json::Array(parts) => parts.iter().try_for_each(|part| flatten(part, entries)),
        _ => given.as_f64().map(|entry| entries.push(entry)),
    }
}
