//! nauty's graph6, sparse6 and digraph6: one line of six bits a character. Vertices count from 0.

use crate::error::{Error, Result, quoted, refuse};
use crate::memory::require_memory;
use crate::model::{Graph, Names};

const HEADERS: [&str; 3] = [">>graph6<<", ">>sparse6<<", ">>digraph6<<"];
/// The character that stands for six zeros.
const BIAS: u8 = 63;
/// About the most that the edges of one character take.
const BYTES_PER_CHARACTER: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// The upper triangle, by columns.
    Triangle,
    Sparse,
    /// The whole matrix, by rows.
    Directed,
}

struct Line<'a> {
    kind: Kind,
    size: usize,
    rest: &'a [u8],
}

fn bits(characters: &[u8]) -> impl Iterator<Item = bool> {
    characters.iter().flat_map(|byte| (0..6).rev().map(move |k| (byte - BIAS) >> k & 1 == 1))
}

/// The number in the next bits, if there are enough.
fn number(bits: &mut impl Iterator<Item = bool>, count: usize) -> Option<usize> {
    (0..count).try_fold(0, |value, _| Some(2 * value + usize::from(bits.next()?)))
}

fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let bare =
        |line| HEADERS.iter().find_map(|header| str::strip_prefix(line, header)).unwrap_or(line);
    (1..).zip(text.lines().map(str::trim).map(bare)).filter(|(_, line)| !line.is_empty())
}

impl<'a> Line<'a> {
    fn new(line: &'a str) -> Result<Self> {
        let (kind, line) = match line.split_at_checked(1) {
            Some((":", rest)) => (Kind::Sparse, rest),
            Some(("&", rest)) => (Kind::Directed, rest),
            _ => (Kind::Triangle, line),
        };
        if let Some(other) = line.chars().find(|c| !('?'..='~').contains(c)) {
            refuse!("{} is no character of graph6", quoted(&other.to_string()));
        }
        let (digits, rest) = match line.as_bytes() {
            [b'~', b'~', rest @ ..] => rest.split_at_checked(6),
            [b'~', rest @ ..] => rest.split_at_checked(3),
            rest => rest.split_at_checked(1),
        }
        .ok_or_else(|| Error::input("the line ends within the number of vertices"))?;
        let size = number(&mut bits(digits), 6 * digits.len()).unwrap_or(0);
        let expected = match kind {
            Kind::Triangle => (size.saturating_mul(size.saturating_sub(1)) / 2).div_ceil(6),
            Kind::Directed => size.saturating_mul(size).div_ceil(6),
            Kind::Sparse => rest.len(),
        };
        if rest.len() != expected {
            refuse!(
                "the edges of {size} vertices take {expected} characters, but the line has {}",
                rest.len()
            );
        }
        Ok(Self { kind, size, rest })
    }

    fn graph(&self) -> Result<Graph> {
        require_memory(BYTES_PER_CHARACTER * self.rest.len(), "the graph")?;
        let (size, mut bits, mut graph) = (self.size, bits(self.rest), Graph::new(self.size)?);
        graph.names = Names::Numbers((0..size as u64).collect());
        if self.kind != Kind::Sparse {
            let others = |a: usize| 0..if self.kind == Kind::Triangle { a } else { size };
            let pairs = (0..size).flat_map(|a| others(a).map(move |b| (a, b)));
            pairs
                .zip(bits)
                .filter(|pair| pair.1)
                .try_for_each(|((a, b), _)| graph.add_edge(a, b))?;
            return Ok(graph);
        }
        // Each step is a bit that moves on to the next vertex, and a number: a neighbour of it, or a vertex to jump to.
        let (width, mut vertex) = (size.next_power_of_two().ilog2().max(1) as usize, 0);
        while let (Some(step), Some(other)) = (number(&mut bits, 1), number(&mut bits, width)) {
            vertex += step;
            if other > vertex {
                vertex = other;
            } else if vertex < size {
                graph.add_edge(vertex, other)?;
            }
        }
        Ok(graph)
    }
}

/// Whether it has a header, or its first lines are graphs.
pub(in crate::formats) fn is_likely(text: &str) -> bool {
    HEADERS.iter().any(|header| text.starts_with(header))
        || (!text.is_empty() && lines(text).take(3).all(|(_, line)| Line::new(line).is_ok()))
}

pub(super) fn read(text: &str) -> Result<Graph> {
    let mut lines = lines(text);
    let Some((number, line)) = lines.next() else { refuse!("the file is empty") };
    let graph =
        Line::new(line).and_then(|line| line.graph()).map_err(|error| error.at_line(number))?;
    match lines.next() {
        Some((number, _)) => Err(super::second_graph().at_line(number)),
        None => Ok(graph),
    }
}
