//! Edge lists, as NetworkX, SNAP, pandas and spreadsheets write them.

use std::borrow::Cow;

use super::columns::{self, Columns};
use super::fields::List;
use super::names;
use crate::error::{Error, Result, quoted, refuse};
use crate::formats::Reader;
use crate::model::{Graph, Names};

pub(super) fn read(text: &str, reader: &mut Reader) -> Result<Graph> {
    let mut places: foldhash::HashMap<Cow<'_, str>, u32> = Default::default();
    let (list, mut pairs, mut has_more) = (List::new(text), Vec::new(), false);
    let Columns { has_header, ends, may_have_labels } = columns::find(list, reader)?;
    for (number, line) in list.body().skip(has_header.into()) {
        let Some((names, is_followed)) = list.ends(line, ends) else {
            let message = format!(
                "expected the two ends of an edge, but found {}; if the file is no edge list, pass --format",
                quoted(line.trim())
            );
            return Err(Error::input(message).at_line(number));
        };
        has_more |= is_followed;
        pairs.push(names.map(|name| {
            let count = places.len() as u32;
            *places.entry(name).or_insert(count)
        }));
        names::check_count(places.len())?;
    }
    if pairs.is_empty() {
        refuse!("the file is empty: it lists no edge");
    }
    let mut written = vec![Cow::default(); places.len()];
    places.into_iter().for_each(|(name, place)| written[place as usize] = name);
    let (order, names) = names::vertices(&written, &mut reader.warnings);
    if let (Names::Numbers(numbers), None, false) = (&names, reader.header, has_header) {
        check_counts(&pairs, |place| numbers[order[place as usize]])?;
    }
    let mut graph = Graph::new(order.iter().max().map_or(0, |last| last + 1))?;
    pairs
        .into_iter()
        .try_for_each(|[a, b]| graph.add_edge(order[a as usize], order[b as usize]))?;
    graph.names = names;
    if has_more {
        let hint = if may_have_labels {
            "; pass --row-labels yes if the first column only labels the lines"
        } else {
            ""
        };
        reader.warnings.push(format!(
            "each line is an edge; what follows its two ends, such as a weight, is ignored{hint}"
        ));
    }
    Ok(graph)
}

/// Some lists begin with the numbers of vertices and of edges, which look like an edge.
fn check_counts(pairs: &[[u32; 2]], number: impl Fn(u32) -> u64) -> Result<()> {
    let ([vertices, edges], rest) = (pairs[0].map(&number), &pairs[1..]);
    let largest = || rest.as_flattened().iter().map(|&place| number(place)).max().unwrap_or(0);
    if edges == rest.len() as u64 && vertices.checked_sub(largest()).is_some_and(|spare| spare <= 1)
    {
        refuse!(
            "the first line could be an edge, or the numbers of vertices and edges; pass --header no or --header yes"
        );
    }
    Ok(())
}
