//! Arguments, progress and printing.

mod args;
mod failure;
mod generate;
mod output;
mod progress;
mod records;
mod report;
mod solve;
mod tree;

use std::process::ExitCode;

use clap::Parser;

use args::{Arguments, Command};

pub fn main() -> ExitCode {
    let result = match Arguments::parse().command {
        Command::Solve(arguments) => solve::solve(&arguments),
        Command::Bound(arguments) => solve::bound(&arguments),
        Command::Clique(arguments) => solve::clique(&arguments),
        Command::Copositive(arguments) => solve::copositive(&arguments),
        Command::Tree(arguments) => tree::tree(&arguments),
        Command::Generate(arguments) => generate::generate(&arguments),
    };
    result.unwrap_or_else(|failure| failure.report())
}
