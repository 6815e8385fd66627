//! METIS graphs: after the counts, line k lists the neighbours of vertex k, and is empty if it has none.

use crate::error::{Error, Result, quoted, refuse};
use crate::formats::problem::{finite, ordinal, whole};
use crate::model::Graph;

/// The lines from the counts on, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.lines())
        .filter(|(_, line)| !line.starts_with('%'))
        .skip_while(|(_, line)| line.trim().is_empty())
}

/// Whether it has about as many lines as its first number says.
pub(super) fn is_likely(text: &str) -> bool {
    let mut lines = lines(text);
    let counts = lines
        .next()
        .and_then(|(_, line)| line.split_whitespace().map(whole).collect::<Result<Vec<_>>>().ok());
    counts.filter(|counts| (2..=4).contains(&counts.len()) && counts[0] > 0).is_some_and(|counts| {
        lines.nth(counts[0] - 1).is_some() && lines.all(|(_, line)| line.trim().is_empty())
    })
}

pub(super) fn read(text: &str, warnings: &mut Vec<String>) -> Result<Graph> {
    let mut lines = lines(text);
    let Some((first, header)) = lines.next() else { refuse!("the file is empty") };
    let counts = header
        .split_whitespace()
        .take(5)
        .map(whole)
        .collect::<Result<Vec<_>>>()
        .map_err(|error| error.at_line(first))?;
    let (vertices, edges, code, kinds) = match counts[..] {
        [vertices, edges] => (vertices, edges, 0, 1),
        [vertices, edges, code] => (vertices, edges, code, 1),
        [vertices, edges, code, kinds] => (vertices, edges, code, kinds),
        _ => {
            return Err(Error::input(format!(
                "expected the numbers of vertices and edges, but found {}",
                quoted(header)
            ))
            .at_line(first));
        }
    };
    if ![0, 1, 10, 11, 100, 101, 110, 111].contains(&code) {
        return Err(Error::input(format!("{code} is not a METIS format code")).at_line(first));
    }
    let (sizes, weights, stride) = (code / 100, code / 10 % 10 * kinds, 1 + code % 10);
    // Each arc adds to the balance, and its mirror takes the same off.
    let (mut graph, mut arcs, mut balance) = (Graph::new(vertices)?, 0, 0u64);
    for (count, (number, line)) in lines.enumerate() {
        let mut read_line = || {
            let mut words = line.split_whitespace().skip(sizes);
            if count >= vertices {
                return words.next().map_or(Ok(()), |_| {
                    Err(Error::input(format!("there are more lines than the {vertices} vertices")))
                });
            }
            if weights > 0 {
                graph.set_weight(count, finite(words.next().unwrap_or(""))?)?;
            }
            for word in words.skip(weights.saturating_sub(1)).step_by(stride) {
                let other = ordinal(word, vertices)?;
                let mark = xxhash_rust::xxh3::xxh3_64(
                    &(count.min(other) * vertices + count.max(other)).to_le_bytes(),
                );
                (arcs, balance) =
                    (arcs + 1, balance.wrapping_add(mark.wrapping_mul(count.cmp(&other) as u64)));
                graph.add_edge(count, other)?;
            }
            Ok(())
        };
        read_line().map_err(|error| error.at_line(number))?;
    }
    if balance != 0 || arcs != edges.saturating_mul(2) {
        refuse!(
            "a METIS file lists each of its {edges} edges from both ends, but the {arcs} neighbours here do not pair up so"
        );
    }
    warnings.extend(
        (weights > 1).then(|| format!("each vertex has {weights} weights; the first is used")),
    );
    warnings.extend((stride > 1).then(|| "the edges have weights, which are ignored".into()));
    Ok(graph)
}
