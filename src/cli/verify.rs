//! `motzkin verify`

use motzkin::{About, Certificate};
use serde_json::json;

use super::args::Verify;
use super::failure::Result;
use super::output::{self, note};
use super::report::fields;

pub fn verify(arguments: &Verify) -> Result<u8> {
    let (certificate, path) = (Certificate::open(&arguments.certificate)?, &arguments.problem);
    let mut reader = arguments.file.reader();
    let verdict = match certificate.about() {
        About::Graph => certificate.verify_graph(&reader.graph(path)?),
        About::ExactMatrix => certificate.verify_exact(&reader.exact_matrix(path)?),
        _ => certificate.verify(&super::vectors::with_linear(
            reader.problem(path)?,
            arguments.linear.as_deref(),
            &mut reader,
        )?),
    }?;
    reader.warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
    let (statement, numbers) = (verdict.statement, verdict.numbers);
    output::write(None, |out| match (arguments.json, verdict.proved) {
        (true, proved) => {
            let (bound, value) = (verdict.bound, verdict.value);
            writeln!(
                out,
                "{}",
                json!({"proved": proved, "statement": statement, "numbers": numbers, "bound": bound, "value": value})
            )
        }
        (false, true) => {
            write!(out, "{}", fields(&[("proved", statement), ("about", numbers.into())]))
        }
        (false, false) => write!(out, "{}", fields(&[("not proved", statement)])),
    })?;
    Ok(if verdict.proved { 0 } else { 4 })
}
