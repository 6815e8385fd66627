//! AMPL's solver protocol, through which Pyomo and JuMP call solvers: `motzkin STUB -AMPL key=value ...`

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use clap::Parser;
use motzkin::{Solution, Status, Value};

use super::args::{Arguments, Command};
use super::failure::{Failure, Result};
use super::output::{self, note, printable};
use super::report::{number, optional};
use super::watchdog::Farewell;

/// Each is the option of `solve` with the same name.
const OPTIONS: [&str; 13] = [
    "time_limit",
    "gap",
    "abs_gap",
    "node_limit",
    "memory_limit",
    "threads",
    "branching",
    "subdivision",
    "seed",
    "tree",
    "checkpoint",
    "checkpoint_every",
    "resume",
];
const FAILURE: u32 = 500;

pub fn solve(stub: &OsStr, rest: &[OsString]) -> Result<u8> {
    let mut path = PathBuf::from(stub);
    if path.extension() != Some("nl".as_ref()) {
        path.as_mut_os_string().push(".nl");
    }
    let sizes = sizes(&path)
        .ok_or_else(|| Failure::usage(format!("cannot read {} as a .nl file", path.display())))?;
    let own = path.clone();
    let farewell = Box::new(move |status, message: &str| {
        reply(&own, sizes, &format!("{status}; {message}"), code(status), &[])
            .unwrap_or_else(|failure| failure.report())
    });
    match search(&path, rest, farewell) {
        Ok(solution) => {
            let message = format!(
                "{}; objective {}, bound {}, abs_gap {}, {} nodes{}",
                solution.status,
                optional(solution.objective, number),
                optional(solution.bound, number),
                optional(solution.abs_gap, |gap| format!("{gap:.1e}")),
                solution.nodes,
                solution.message.map_or_else(String::new, |text| format!("; {}", one_line(&text))),
            );
            reply(&path, sizes, &message, code(solution.status), &solution.values)
        }
        Err(failure) => {
            let message = one_line(&failure.message);
            let code = reply(&path, sizes, &message, FAILURE, &[])?;
            // On this code Pyomo raises an error of its own, and shows none of our output, but for what it cannot decode.
            if path.to_string_lossy().ends_with(".pyomo.nl") {
                let _ = std::io::stderr()
                    .write_all(&[b"\xff Motzkin refuses the model: ", message.as_bytes()].concat());
            }
            Ok(code)
        }
    }
}

/// Writes the `.sol` file beside the model, and prints its message.
fn reply(
    path: &Path,
    (variables, constraints): (usize, usize),
    message: &str,
    code: u32,
    values: &[Value],
) -> Result<u8> {
    let message = format!("Motzkin {}: {message}", env!("CARGO_PKG_VERSION"));
    output::write(Some(&path.with_extension("sol")), |out| {
        writeln!(
            out,
            "{message}\n\nOptions\n3\n1\n1\n0\n{constraints}\n0\n{variables}\n{}",
            values.len()
        )?;
        values.iter().try_for_each(|value| writeln!(out, "{:?}", value.entries[0]))?;
        writeln!(out, "objno 0 {code}")
    })?;
    output::write(None, |out| writeln!(out, "{message}"))?;
    Ok(0)
}

fn one_line(text: &str) -> String {
    printable(text).replace('\n', " ")
}

/// The numbers of variables and constraints, which even a failure's reply must repeat.
fn sizes(path: &Path) -> Option<(usize, usize)> {
    let line = BufReader::new(File::open(path).ok()?.take(4096)).lines().nth(1)?.ok()?;
    let mut numbers = line.split_whitespace().map(str::parse);
    Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
}

fn code(status: Status) -> u32 {
    match status {
        Status::Optimal => 0,
        Status::Infeasible => 200,
        Status::Unbounded => 300,
        Status::TimeLimit => 400,
        Status::NodeLimit => 401,
        Status::MemoryLimit => 402,
        Status::Interrupted => 403,
        _ => 404,
    }
}

/// Splits at spaces outside quotation marks.
fn words(text: &str) -> impl Iterator<Item = String> {
    let mut is_quoted = false;
    let is_gap = move |c: char| {
        is_quoted ^= c == '"';
        c.is_whitespace() && !is_quoted
    };
    text.split(is_gap).filter(|word| !word.is_empty()).map(String::from)
}

fn search(path: &Path, rest: &[OsString], farewell: Farewell) -> Result<Solution> {
    let from_environment = std::env::var("motzkin_options").unwrap_or_default();
    let given =
        rest.iter().filter(|word| *word != "-AMPL").map(|word| word.to_string_lossy().into_owned());
    let (mut words, mut options) = (
        words(&from_environment).chain(given).filter(|word| word != "="),
        std::collections::BTreeMap::new(),
    );
    while let Some(word) = words.next() {
        let (key, value) = word.split_once('=').map_or_else(
            || (&*word, words.next().unwrap_or_default()),
            |(key, value)| (key, value.into()),
        );
        let Some(key) = OPTIONS
            .into_iter()
            .find(|known| known.replace('_', "") == key.replace(['_', '-'], "").to_lowercase())
        else {
            return Err(Failure::usage(format!(
                "unknown option `{key}`; the options are {}",
                OPTIONS.join(", ")
            )));
        };
        options.insert(key, value.trim_matches(['"', '\'']).to_owned());
    }
    let flags = options
        .iter()
        .map(|(key, value)| OsString::from(format!("--{}={value}", key.replace('_', "-"))));
    let line = ["motzkin".into(), "solve".into()]
        .into_iter()
        .chain(flags)
        .chain(["--".into(), path.into()]);
    let parsed = Arguments::try_parse_from(line)
        .map_err(|cause| Failure::usage(cause.to_string().lines().next().unwrap_or("")))?;
    let Command::Solve(arguments) = parsed.command else { unreachable!("the command is `solve`") };
    let (solution, records) = super::solve::solution(&arguments, farewell)?;
    records.finish().unwrap_or_else(|failure| note(&format!("warning: {}", failure.message)));
    Ok(solution)
}
