//! Graphs, in whichever format a file has them.

mod columns;
mod declared;
mod dimacs;
mod edges;
mod fields;
pub(super) mod gml;
pub(super) mod graph6;
mod graphml;
mod metis;
mod names;

use std::path::Path;

use super::detect::{self, Format};
use super::listed::Stored;
use super::source::{Source, require_room};
use super::table::Expected;
use super::{Input, Reader};
use crate::error::{Error, Result, refuse};
use crate::model::{Graph, Matrix};
use fields::List;

/// A table of up to three columns is tried as a matrix only if it has no more than this many lines to spare.
const FEW_LINES: usize = 4;

/// How a file lists a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GraphFormat {
    /// `p edge` and `e` lines, or the binary form.
    Dimacs,
    /// The names of two vertices on each line.
    Edges,
    /// The numbers of vertices and edges, and then a line of neighbours for each vertex.
    Metis,
    /// An adjacency matrix, in any format for matrices.
    Matrix,
    /// nauty's graph6, sparse6 or digraph6.
    Graph6,
    /// GraphML, which is XML.
    GraphMl,
    /// The Graph Modelling Language.
    Gml,
}

fn second_graph() -> Error {
    Error::input("this is a second graph; save each in a file of its own")
}

pub(super) fn read(path: &Path, reader: &mut Reader) -> Result<Graph> {
    let source = Source::open(path)?;
    // An edge list with names of its own takes the most.
    require_room(&source.bytes, 24)?;
    let by_ending = match &*detect::ending(&source.name) {
        "clq" | "col" | "dimacs" | "b" => Some(GraphFormat::Dimacs),
        "edgelist" | "edges" | "el" => Some(GraphFormat::Edges),
        "metis" => Some(GraphFormat::Metis),
        _ => None,
    };
    let format = reader.graph_format.or(by_ending);
    if format == Some(GraphFormat::Dimacs) || (format.is_none() && dimacs::is_likely(&source.bytes))
    {
        return dimacs::read(source, &mut reader.warnings);
    }
    let input = Input::of(source, reader)?;
    let by_contents = if let Input::Text(Format::Graph(own), _) = input { Some(own) } else { None };
    let warnings = &mut reader.warnings;
    match (format.or(by_contents), input) {
        (Some(GraphFormat::Dimacs), Input::Text(_, text)) => {
            dimacs::read(Source { bytes: text.into_bytes(), name: path.into() }, warnings)
        }
        (Some(GraphFormat::Edges), Input::Text(_, text)) => edges::read(&text, reader),
        (Some(GraphFormat::Metis), Input::Text(_, text)) => metis::read(&text, warnings),
        (Some(GraphFormat::Graph6), Input::Text(_, text)) => graph6::read(&text),
        (Some(GraphFormat::GraphMl), Input::Text(_, text)) => graphml::read(&text, warnings),
        (Some(GraphFormat::Gml), Input::Text(_, text)) => gml::read(&text, warnings),
        (Some(format), _) if format != GraphFormat::Matrix => {
            refuse!("this is a binary matrix file, and not a list in text")
        }
        (None, Input::Text(Format::Table, text)) => guess(&text, reader),
        (_, input) => match reader.stored(input, Expected::Square)? {
            Stored::Dense(matrix) => of_matrix(&matrix, &mut reader.warnings),
            Stored::Listed(listed) => {
                let size = listed.square()?;
                let places = listed
                    .given
                    .into_iter()
                    .filter(|entry| entry.1 != 0.0)
                    .map(|(place, _)| (place / size, place % size));
                of_entries(size, places, &mut reader.warnings)
            }
        },
    }
}

/// The one format that reads the text. A matrix must be symmetric or a triangle to compete with a list.
fn guess(text: &str, reader: &mut Reader) -> Result<Graph> {
    let mut lines =
        text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with(['#', '%']));
    let list = List::new(text);
    let cells = lines.clone().take(100).map(|line| list.fields(line).count()).max().unwrap_or(0);
    let may_be_square = lines.nth(cells + FEW_LINES).is_none() || cells > 3;
    let mut trial = Reader { warnings: Vec::new(), ..reader.clone() };
    let matrix = may_be_square.then(|| {
        trial
            .dense(Input::Text(Format::Table, text.into()), Expected::Square)
            .and_then(Matrix::matched)
    });
    let is_matrix = matches!(&matrix, Some(Ok(matrix)) if matrix.shape().0 == matrix.shape().1 && (cells > 3 || matrix.is_symmetric() || matrix.is_triangular()));
    let metis = metis::is_likely(text).then(|| metis::read(text, &mut Vec::new()));
    let candidates = [
        ("edges", columns::is_likely(list)),
        ("metis", matches!(metis, Some(Ok(_)))),
        ("matrix", is_matrix),
    ];
    match (
        &candidates.iter().filter(|each| each.1).map(|each| each.0).collect::<Vec<_>>()[..],
        matrix,
    ) {
        (["metis"], _) => metis::read(text, &mut reader.warnings),
        ([], _) if metis.is_some() => metis::read(text, &mut reader.warnings),
        (["matrix"], Some(matrix)) | ([], Some(matrix @ Err(_))) if cells > 3 || is_matrix => {
            reader.warnings.append(&mut trial.warnings);
            let advice = || Error::input("if this is a list of edges, pass --format edges");
            of_matrix(&matrix.map_err(|error| error.and(advice()))?, &mut reader.warnings)
        }
        ([] | [_], _) => edges::read(text, reader),
        (several, _) => refuse!(
            "this could be read in more than one way; pass --format {}",
            several.join(" or --format ")
        ),
    }
}

fn of_matrix(matrix: &Matrix, warnings: &mut Vec<String>) -> Result<Graph> {
    let (matrix, labels) = matrix.copied()?.into_square()?;
    let size = matrix.size();
    let entries = matrix
        .entries()
        .iter()
        .enumerate()
        .filter(|entry| *entry.1 != 0.0)
        .map(|(place, _)| (place / size, place % size));
    let mut graph = of_entries(size, entries, warnings)?;
    if let Some(labels) = labels {
        graph.names = names::of_words(labels);
    }
    Ok(graph)
}

/// Each entry that is not zero is an edge.
fn of_entries(
    size: usize,
    entries: impl Iterator<Item = (usize, usize)>,
    warnings: &mut Vec<String>,
) -> Result<Graph> {
    let (mut graph, mut sides) = (Graph::new(size)?, [0; 2]);
    for (a, b) in entries.filter(|(a, b)| a != b) {
        graph.add_edge(a, b)?;
        sides[usize::from(a < b)] += 1;
    }
    if !sides.contains(&0) && sides[0] + sides[1] < 2 * graph.edge_count() {
        warnings.push("the matrix is not symmetric; an entry on either side of the diagonal counts as an edge".into());
    }
    Ok(graph)
}
