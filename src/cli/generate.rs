//! `motzkin generate`

use std::io::{self, Write};
use std::path::Path;

use motzkin::generate::{self, Family};
use motzkin::{Graph, Matrix};

use super::args::{FamilyName, Generate};
use super::failure::{Failure, Result};
use super::output;

const SIMPLEX_CUBE: &str = r#"maximize = """
sum_squares((x - 1/m) @ A.T[:-3] + y @ A.T[-3:])
  + sum(log(x)) / m + sum(log(1 - y^2))"""

[variables]
x = { simplex = "m" }
y = { size = 3, lower = -1, upper = 1 }

[data]
"#;

pub fn generate(arguments: &Generate) -> Result<u8> {
    let &Generate { size, density, k, seed, .. } = arguments;
    let path = arguments.output.as_deref();
    let ends_in = |wanted: &str| {
        path.and_then(Path::extension).is_some_and(|ending| ending.eq_ignore_ascii_case(wanted))
    };
    let matrix = |family: Family| {
        if ends_in("mtx") {
            let entries = generate::entries(family, size, seed)?;
            return output::write(path, |out| write_entries(out, size, &entries));
        }
        let matrix = generate::matrix(family, size, seed)?;
        output::write(path, |out| {
            write_matrix(out, &matrix, if ends_in("csv") { "," } else { " " })
        })
    };
    match arguments.family {
        FamilyName::Type1 => matrix(Family::Type1),
        FamilyName::Type2 => matrix(Family::Type2),
        FamilyName::Nowak => matrix(Family::Nowak(density)),
        FamilyName::Uniform => matrix(Family::Uniform),
        FamilyName::Covariance => matrix(Family::Covariance),
        FamilyName::Kernel => matrix(Family::Kernel),
        FamilyName::Tilted => matrix(Family::Tilted(k)),
        FamilyName::Blocks => matrix(Family::Blocks(k)),
        FamilyName::Banded => matrix(Family::Banded(k)),
        FamilyName::Path => matrix(Family::Path),
        FamilyName::Stable => matrix(Family::Stable(k)),
        FamilyName::Barrier => model(
            arguments,
            &format!(
                "maximize = \"sum_squares(A @ (x - 1/n)) + sum(log(x)) / n\"\n\n[variables]\nx = {{ simplex = \"n\" }}\n\n[data]\nn = {size}"
            ),
        ),
        FamilyName::Cube => model(
            arguments,
            &format!(
                "maximize = \"sum_squares(A @ y) + sum(log(1 - y^2))\"\n\n[variables]\ny = {{ size = {size}, lower = -1, upper = 1 }}\n\n[data]"
            ),
        ),
        FamilyName::SimplexCube if size < 4 => {
            Err(Failure::usage("the size is below 4; three of the variables are in the cube"))
        }
        FamilyName::SimplexCube => model(arguments, &format!("{SIMPLEX_CUBE}m = {}", size - 3)),
        FamilyName::Graph => {
            let graph = generate::graph(size, density, seed)?;
            output::write(path, |out| write_graph(out, &graph))
        }
    }?;
    Ok(0)
}

/// Writes a model file that begins with `head` and ends with the matrix A.
fn model(arguments: &Generate, head: &str) -> Result<()> {
    let (matrix, path) = (
        generate::matrix(Family::ScaledRotation, arguments.size, arguments.seed)?,
        arguments.output.as_deref(),
    );
    if let Some(name) = &arguments.data {
        let data = path.and_then(Path::parent).unwrap_or(Path::new("")).join(name);
        if path == Some(&data) {
            return Err(Failure::usage("--data and --output name the same file"));
        }
        output::write(Some(&data), |out| write_matrix(out, &matrix, ","))?;
        return output::write(path, |out| {
            writeln!(out, "format = 1\n{head}\nA = {}", serde_json::json!(name))
        });
    }
    output::write(path, |out| {
        writeln!(out, "format = 1\n{head}\nA = [")?;
        matrix.entries().chunks(arguments.size).try_for_each(|row| writeln!(out, "  {row:?},"))?;
        writeln!(out, "]")
    })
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

/// Writes a symmetric matrix in the Matrix Market format.
fn write_entries(
    out: &mut dyn Write,
    size: usize,
    entries: &[(usize, usize, f64)],
) -> io::Result<()> {
    let lower = || entries.iter().filter(|(i, j, _)| i >= j);
    writeln!(
        out,
        "%%MatrixMarket matrix coordinate real symmetric\n{size} {size} {}",
        lower().count()
    )?;
    lower().try_for_each(|(i, j, entry)| writeln!(out, "{} {} {entry:?}", i + 1, j + 1))
}

fn write_graph(out: &mut dyn Write, graph: &Graph) -> io::Result<()> {
    writeln!(out, "p edge {} {}", graph.vertices(), graph.edges().count())?;
    graph.edges().try_for_each(|(a, b)| writeln!(out, "e {} {}", a + 1, b + 1))
}
