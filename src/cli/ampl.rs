//! AMPL's solver protocol, through which Pyomo and JuMP call solvers: `motzkin STUB -AMPL key=value ...`

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use clap::Parser;
use motzkin::{Solution, Status};

use super::args::{Arguments, Command};
use super::failure::{Failure, Result};
use super::output::{self, note, printable};
use super::report::{number, optional};
use super::watchdog::Farewell;

/// The options of `solve` that it takes, each with the names that other solvers have for it.
const OPTIONS: [(&str, &[&str]); 13] = [
    ("time_limit", &["timelim", "lim:time", "maxtime", "max_wall_time"]),
    ("gap", &["mipgap", "mip:gap", "rel_gap"]),
    ("abs_gap", &["mipgapabs", "mip:gapabs", "absmipgap"]),
    ("node_limit", &["nodelim", "lim:nodes", "maxnodes"]),
    ("memory_limit", &[]),
    ("threads", &["tech:threads"]),
    ("branching", &[]),
    ("subdivision", &[]),
    ("seed", &["tech:seed"]),
    ("tree", &[]),
    ("checkpoint", &[]),
    ("checkpoint_every", &[]),
    ("resume", &[]),
];
/// These ask for what is always done: the `.sol` file, and the bound in it.
const GRANTED: [&str; 4] = ["wantsol", "tech:wantsol", "bestbound", "mip:bestbound"];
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
        let (code, words) = outcome(status, false);
        reply(&own, sizes, &format!("{words}; {message}"), code, None)
            .unwrap_or_else(|failure| failure.report())
    });
    match search(&path, rest, farewell) {
        Ok(solution) => {
            let (code, words) = outcome(solution.status, !solution.values.is_empty());
            let message = format!(
                "{words}; objective {}, bound {}, abs_gap {}, {} nodes{}",
                optional(solution.objective, number),
                optional(solution.bound, number),
                optional(solution.abs_gap, |gap| format!("{gap:.1e}")),
                solution.nodes,
                solution
                    .message
                    .as_ref()
                    .map_or_else(String::new, |text| format!("; {}", one_line(text))),
            );
            reply(&path, sizes, &message, code, Some(&solution))
        }
        Err(failure) => {
            // The caller's user never saw the file, which is temporary.
            let message = one_line(without_place(&failure.message, &path));
            let code = reply(&path, sizes, &message, FAILURE, None)?;
            // On this code Pyomo raises an error of its own, and shows none of our output, but for what it cannot decode.
            // Our own plug-in for Pyomo sets the variable, and raises the message itself.
            if path.to_string_lossy().ends_with(".pyomo.nl")
                && std::env::var_os("MOTZKIN_PYOMO").is_none()
            {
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
    solution: Option<&Solution>,
) -> Result<u8> {
    let values = solution.map_or(&[][..], |solution| &solution.values);
    let message = format!("Motzkin {}: {message}", env!("CARGO_PKG_VERSION"));
    output::write(Some(&path.with_extension("sol")), |out| {
        writeln!(
            out,
            "{message}\n\nOptions\n3\n1\n1\n0\n{constraints}\n0\n{variables}\n{}",
            values.len()
        )?;
        values.iter().try_for_each(|value| writeln!(out, "{:?}", value.entries[0]))?;
        writeln!(out, "objno 0 {code}")?;
        // A real suffix, of the objective and of the problem, as AMPL's own drivers return it.
        for (kind, bound) in solution
            .and_then(|solution| solution.bound)
            .into_iter()
            .flat_map(|bound| [(6, bound), (7, bound)])
        {
            writeln!(out, "suffix {kind} 1 10 0 0\nbestbound\n0 {bound:?}")?;
        }
        Ok(())
    })?;
    output::write(None, |out| writeln!(out, "{message}"))?;
    Ok(0)
}

fn without_place<'a>(message: &'a str, path: &Path) -> &'a str {
    let rest = message.strip_prefix(&*path.to_string_lossy());
    rest.and_then(|rest| rest.split_once(": ")).map_or(message, |parts| parts.1)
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

/// The result code and the words of AMPL's own drivers. JuMP looks for `time limit, feasible solution`.
fn outcome(status: Status, has_point: bool) -> (u32, String) {
    let (with_point, without_point, words) = match status {
        Status::Optimal => return (0, "optimal solution".into()),
        Status::Infeasible => return (200, "infeasible problem".into()),
        Status::Unbounded => (300, 350, "unbounded problem"),
        Status::Interrupted => (401, 471, "interrupted"),
        Status::TimeLimit => (402, 472, "time limit"),
        Status::NodeLimit => (404, 474, "node limit"),
        Status::MemoryLimit => (410, 480, "memory limit"),
        _ => (400, 470, "numerical limit"),
    };
    match has_point {
        true => (with_point, format!("{words}, feasible solution")),
        false => (without_point, format!("{words}, no solution")),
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

/// The flags of `solve` for the options in the environment and then on the command line. The last of a name counts.
fn flags(rest: &[OsString]) -> Result<Vec<String>> {
    let from_environment = std::env::var("motzkin_options").unwrap_or_default();
    let given =
        rest.iter().filter(|word| *word != "-AMPL").map(|word| word.to_string_lossy().into_owned());
    let mut words = words(&from_environment).chain(given).filter(|word| word != "=");
    let mut flags = std::collections::BTreeMap::new();
    let bare = |name: &str| name.replace(['_', '-'], "").to_lowercase();
    while let Some(word) = words.next() {
        let (key, value) = word.split_once('=').unwrap_or((&word, ""));
        let is = |name: &&str| bare(name) == bare(key);
        // It takes no value, and every message starts with the version.
        if is(&"version") {
            continue;
        }
        let value = if value.is_empty() { words.next().unwrap_or_default() } else { value.into() };
        let value = value.trim_start_matches('=').trim_matches(['"', '\'']);
        if let Some((name, _)) =
            OPTIONS.iter().find(|(name, others)| is(name) || others.iter().any(is))
        {
            flags.insert(*name, Some(format!("--{}={value}", name.replace('_', "-"))));
        } else if ["outlev", "tech:outlev"].iter().any(is) {
            let flag = match value.parse::<f64>() {
                Ok(..1.0) => Some("--quiet".into()),
                Ok(..2.0) => None,
                Ok(_) => Some("--verbose".into()),
                Err(_) => {
                    return Err(Failure::usage(format!(
                        "outlev is `{value}`; it must be 0, 1 or 2"
                    )));
                }
            };
            flags.insert("outlev", flag);
        } else if !GRANTED.iter().any(is) {
            let names = OPTIONS.map(|option| option.0).join(", ");
            return Err(Failure::usage(format!(
                "unknown option `{key}`; the options are {names}, outlev"
            )));
        }
    }
    Ok(flags.into_values().flatten().collect())
}

fn search(path: &Path, rest: &[OsString], farewell: Farewell) -> Result<Solution> {
    let line = ["motzkin".into(), "solve".into()]
        .into_iter()
        .chain(flags(rest)?.into_iter().map(OsString::from))
        .chain(["--".into(), path.into()]);
    let parsed = Arguments::try_parse_from(line)
        .map_err(|cause| Failure::usage(cause.to_string().lines().next().unwrap_or("")))?;
    let Command::Solve(mut arguments) = parsed.command else {
        unreachable!("the command is `solve`")
    };
    arguments.start = Some(path.into());
    let (solution, records) = super::solve::solution(&arguments, farewell)?;
    records.finish().unwrap_or_else(|failure| note(&format!("warning: {}", failure.message)));
    Ok(solution)
}
