//! `motzkin generate`

use std::io::{self, Write};
use std::process::ExitCode;

use motzkin::generate::{self, Family};
use motzkin::{Graph, Matrix};

use super::args::{FamilyName, Generate};
use super::failure::Result;
use super::output;

pub fn generate(arguments: &Generate) -> Result<ExitCode> {
    let &Generate { size, density, seed, .. } = arguments;
    let path = arguments.output.as_deref();
    let matrix = |family: Family| {
        let is_csv = path
            .and_then(|path| path.extension())
            .is_some_and(|ending| ending.eq_ignore_ascii_case("csv"));
        let matrix = generate::matrix(family, size, seed)?;
        output::write(path, |out| write_matrix(out, &matrix, if is_csv { "," } else { " " }))
    };
    match arguments.family {
        FamilyName::Type1 => matrix(Family::Type1),
        FamilyName::Type2 => matrix(Family::Type2),
        FamilyName::Nowak => matrix(Family::Nowak(density)),
        FamilyName::Uniform => matrix(Family::Uniform),
        FamilyName::Graph => {
            let graph = generate::graph(size, density, seed)?;
            output::write(path, |out| write_graph(out, &graph))
        }
    }?;
    Ok(ExitCode::SUCCESS)
}

fn write_matrix(out: &mut dyn Write, matrix: &Matrix, separator: &str) -> io::Result<()> {
    for row in matrix.entries().chunks(matrix.shape().1) {
        writeln!(
            out,
            "{}",
            row.iter().map(|entry| format!("{entry:?}")).collect::<Vec<_>>().join(separator)
        )?;
    }
    Ok(())
}

fn write_graph(out: &mut dyn Write, graph: &Graph) -> io::Result<()> {
    writeln!(out, "p edge {} {}", graph.vertices(), graph.edges().count())?;
    graph.edges().try_for_each(|(a, b)| writeln!(out, "e {} {}", a + 1, b + 1))
}
