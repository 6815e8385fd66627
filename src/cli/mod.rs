//! Arguments, progress and printing.
//! Imports: the public interface of the library alone.

mod ampl;
mod args;
mod failure;
mod generate;
mod output;
mod progress;
mod records;
mod report;
mod solve;
mod tree;
mod vectors;
mod verify;
mod watchdog;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use args::{Arguments, Command};

/// Runs the command with these words, of which the first is its name, and gives its exit code.
pub fn main(words: Vec<OsString>) -> u8 {
    let result = match &words[..] {
        [_, stub, rest @ ..] if rest.iter().any(|word| word == "-AMPL") => ampl::solve(stub, rest),
        // Pyomo asks a solver for its version like this.
        [name, flag] if flag == "-v" => run(Arguments::parse_from([name, &"--version".into()])),
        _ => run(Arguments::parse_from(words)),
    };
    result.unwrap_or_else(|failure| failure.report())
}

fn run(arguments: Arguments) -> failure::Result<u8> {
    match arguments.command {
        Command::Solve(arguments) => solve::solve(&arguments),
        Command::Bound(arguments) => solve::bound(&arguments),
        Command::Clique(arguments) => solve::clique(&arguments),
        Command::Copositive(arguments) => solve::copositive(&arguments),
        Command::Verify(arguments) => verify::verify(&arguments),
        Command::Tree(arguments) => tree::tree(&arguments),
        Command::Generate(arguments) => generate::generate(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "motzkin", &mut script);
            output::write(None, |out| out.write_all(&script)).map(|()| 0)
        }
    }
}
