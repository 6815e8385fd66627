//! DIMACS graphs, as text or in the binary form of `.clq.b` files.

use crate::error::{Error, Result, quoted, refuse};
use crate::formats::source::Source;
use crate::model::Graph;

pub(super) fn read(source: Source, warnings: &mut Vec<String>) -> Result<Graph> {
    let mut file = Dimacs::default();
    if let Some((preamble, bits)) = split_binary(&source.bytes) {
        file.read_lines(&String::from_utf8_lossy(preamble), 2)?;
        file.read_bits(bits)?;
    } else {
        file.read_lines(&source.text()?, 1)?;
    }
    file.finish(warnings)
}

/// Whether it is binary, or its first line that is no comment is a `p` line.
pub(super) fn is_likely(bytes: &[u8]) -> bool {
    let mut lines = bytes.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let first = lines
        .find(|line| line.first().is_some_and(|first| !b"cC#%".contains(first)))
        .unwrap_or_default();
    let words: Vec<&[u8]> =
        first.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).take(5).collect();
    split_binary(bytes).is_some() || (words.len() == 4 && words[0].eq_ignore_ascii_case(b"p"))
}

/// A binary file starts with the length of its text part, alone on a line.
fn split_binary(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let end = bytes.iter().take(12).position(|&byte| byte == b'\n')?;
    let length = std::str::from_utf8(&bytes[..end]).ok()?.trim().parse().ok()?;
    bytes[end + 1..]
        .split_at_checked(length)
        .filter(|(preamble, _)| matches!(preamble.first(), Some(b'c' | b'p')))
}

#[derive(Default)]
struct Dimacs {
    graph: Option<Graph>,
    declared: usize,
    listed: usize,
    loops: usize,
}

impl Dimacs {
    fn read_lines(&mut self, text: &str, first: usize) -> Result<()> {
        let mut rest = text;
        for number in first.. {
            if let (Some(graph), Some((a, b, length))) =
                (&mut self.graph, plain_edge(rest.as_bytes()))
                && a != b
                && graph.add_edge(a.wrapping_sub(1), b.wrapping_sub(1)).is_ok()
            {
                self.listed += 1;
                rest = &rest[length..];
            } else if rest.is_empty() {
                break;
            } else {
                let line;
                (line, rest) = rest.split_once('\n').unwrap_or((rest, ""));
                self.read_line(line).map_err(|error| error.at_line(number))?;
            }
        }
        Ok(())
    }

    fn read_line(&mut self, line: &str) -> Result<()> {
        let line = line.trim();
        if line.is_empty() || line.starts_with(['c', 'C', '#', '%']) {
            return Ok(());
        }
        let words: Vec<&str> = line.split_whitespace().take(6).collect();
        let kind = words[0].to_ascii_lowercase();
        match (kind.as_str(), &words[1..], &mut self.graph) {
            ("p", _, Some(_)) => refuse!("this is a second `p` line; a file holds one graph"),
            ("p", [format, vertices, edges], None)
                if ["edge", "edges", "col", "clq"].contains(&&*format.to_lowercase()) =>
            {
                self.graph = Some(Graph::new(whole(vertices)?)?);
                self.declared = whole(edges)?;
            }
            (_, _, None) => refuse!(
                "expected `p edge VERTICES EDGES`, which starts a DIMACS graph, but found {}",
                quoted(line)
            ),
            ("e", [a, b], Some(graph)) => {
                graph.add_edge(vertex(a, graph)?, vertex(b, graph)?)?;
                self.listed += 1;
                self.loops += usize::from(whole(a)? == whole(b)?);
            }
            ("e", [_, _, _], _) => refuse!(
                "{} has an edge weight; only vertices have weights, on `n` lines",
                quoted(line)
            ),
            ("n" | "v", [number, weight], Some(graph)) => {
                let Ok(weight) = weight.parse() else {
                    refuse!("the weight {} is not a number", quoted(weight))
                };
                graph.set_weight(vertex(number, graph)?, weight)?;
            }
            _ => refuse!(
                "expected `e VERTEX VERTEX` or `n VERTEX WEIGHT`, but found {}",
                quoted(line)
            ),
        }
        Ok(())
    }

    /// The lower triangle, each row padded to whole bytes, most significant bit first.
    fn read_bits(&mut self, mut bits: &[u8]) -> Result<()> {
        let Some(graph) = &mut self.graph else { return Ok(()) };
        for a in 0..graph.vertices() {
            let Some(row) = bits.split_off(..a / 8 + 1) else {
                refuse!("the binary graph is cut off at vertex {}", a + 1)
            };
            for b in (0..a).filter(|b| row[b / 8] << (b % 8) & 0x80 != 0) {
                graph.add_edge(a, b)?;
                self.listed += 1;
            }
        }
        Ok(())
    }

    fn finish(self, warnings: &mut Vec<String>) -> Result<Graph> {
        let Some(graph) = self.graph else {
            refuse!("the file is empty: it has no `p edge VERTICES EDGES` line")
        };
        // Some files count each edge in both directions, and some list it so.
        if ![self.listed, 2 * self.listed].contains(&self.declared)
            && self.listed != self.declared.saturating_mul(2)
        {
            let (declared, listed) = (self.declared, self.listed);
            warnings.push(format!("the `p` line declares {declared} edges but {listed} are listed; the file may be incomplete"));
        }
        if self.loops > 0 {
            warnings.push(format!(
                "{} edges join a vertex to itself, which makes no difference to cliques",
                self.loops
            ));
        }
        Ok(graph)
    }
}

/// The vertices and length of a line that is exactly `e A B`, as nearly all are.
#[inline]
fn plain_edge(bytes: &[u8]) -> Option<(usize, usize, usize)> {
    let mut place = 2;
    let mut number = |end: u8| {
        let (start, mut value) = (place, 0);
        while let Some(digit) =
            bytes.get(place).filter(|byte| byte.is_ascii_digit() && place < start + 9)
        {
            (value, place) = (10 * value + usize::from(digit - b'0'), place + 1);
        }
        place += 1;
        (bytes.get(place - 1) == Some(&end)).then_some(value)
    };
    bytes.starts_with(b"e ").then_some(())?;
    Some((number(b' ')?, number(b'\n')?, place))
}

fn whole(word: &str) -> Result<usize> {
    word.parse()
        .map_err(|_| Error::input(format!("{} is not a whole number in range", quoted(word))))
}

fn vertex(word: &str, graph: &Graph) -> Result<usize> {
    match whole(word)? {
        number if (1..=graph.vertices()).contains(&number) => Ok(number - 1),
        number => {
            refuse!("there is no vertex {number}; they are numbered from 1 to {}", graph.vertices())
        }
    }
}
