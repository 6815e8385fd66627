//! Edge lists, as NetworkX, SNAP and spreadsheets write them.

use std::borrow::Cow;

use crate::error::{Error, Result, quoted, refuse};
use crate::formats::Reader;
use crate::model::{Graph, Names};

/// A first line with two of these, in any letter case and with any digits, is a header.
const HEADINGS: [&str; 20] = [
    "source",
    "target",
    "from",
    "to",
    "src",
    "dst",
    "dest",
    "destination",
    "node",
    "node_",
    "vertex",
    "id",
    "id_",
    "fromnodeid",
    "tonodeid",
    "start",
    "end",
    "head",
    "tail",
    "v",
];

/// A line's fields. A comma, a semicolon or a tab parts them if it has one, and otherwise spaces do.
pub(super) fn fields(line: &str) -> impl Iterator<Item = Cow<'_, str>> {
    // NetworkX ends a line with the edge's attributes in braces.
    let mut rest = line.trim().split(" {").next().unwrap_or("");
    let mut is_quoted = false;
    let outside = rest.bytes().filter(|&byte| (is_quoted ^= byte == b'"', !is_quoted).1);
    let rank = |byte: u8| b" ,;\t".iter().position(|&mark| mark == byte).unwrap_or(0);
    let separator = char::from(b" ,;\t"[outside.map(rank).max().unwrap_or(0)]);
    std::iter::from_fn(move || {
        rest = Some(rest.trim_start_matches(' ')).filter(|rest| !rest.is_empty())?;
        let mut is_quoted = false;
        let end = rest
            .find(|c: char| (is_quoted ^= c == '"', c == separator && !is_quoted).1)
            .unwrap_or(rest.len());
        let field = rest[..end].trim_end();
        rest = rest.get(end + 1..).unwrap_or("");
        Some(match field.strip_prefix('"').and_then(|field| field.strip_suffix('"')) {
            Some(inner) => inner.replace("\"\"", "\"").into(),
            None => field.into(),
        })
    })
}

/// A whole number, if it is written as one would be printed.
pub(super) fn number(name: &str) -> Option<u64> {
    name.parse().ok().filter(|_| name == "0" || !name.starts_with(['0', '+']))
}

/// The lines that hold something, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let is_filled = |line: &str| {
        line.bytes().any(|byte| !b" \t,;".contains(&byte))
            && !line.trim_start().starts_with(['#', '%'])
    };
    (1..).zip(text.lines()).filter(move |(_, line)| is_filled(line) && !line.starts_with("sep="))
}

/// Whether its first lines have two names each, and at most a weight and a time more.
pub(super) fn is_likely(text: &str) -> bool {
    let mut counts = lines(text)
        .take(1000)
        .map(|(_, line)| fields(line).filter(|field| !field.is_empty()).count())
        .peekable();
    let first = counts.peek().copied().unwrap_or(0);
    (2..=3).contains(&first) && counts.all(|count| (2..=3).contains(&count))
}

fn has_header(text: &str) -> bool {
    let mut lines = lines(text).map(|(_, line)| fields(line).take(2).collect::<Vec<_>>());
    let first = lines.next().unwrap_or_default();
    let is_heading = |field: &Cow<'_, str>| {
        HEADINGS.contains(
            &field.to_lowercase().trim_end_matches(|c: char| c.is_ascii_digit() || c == ' '),
        )
    };
    let rest: Vec<Cow<'_, str>> = lines.take(1000).flatten().collect();
    let is_above_numbers = !rest.is_empty()
        && rest.iter().all(|field| number(field).is_some())
        && first.iter().all(|field| number(field).is_none());
    is_above_numbers || (first.iter().all(is_heading) && !rest.iter().any(is_heading))
}

pub(super) fn read(text: &str, reader: &mut Reader) -> Result<Graph> {
    let mut places: foldhash::HashMap<Cow<'_, str>, u32> = Default::default();
    let (mut pairs, mut has_more) = (Vec::new(), false);
    let skipped = usize::from(reader.header.unwrap_or_else(|| has_header(text)));
    for (number, line) in lines(text).skip(skipped) {
        let mut fields = fields(line).take_while(|field| !field.starts_with('#'));
        let (Some(a), Some(b)) =
            (fields.next().filter(|a| !a.is_empty()), fields.next().filter(|b| !b.is_empty()))
        else {
            let message = format!(
                "expected the two ends of an edge, but found {}; if the file is no edge list, pass --format",
                quoted(line.trim())
            );
            return Err(Error::input(message).at_line(number));
        };
        has_more |= fields.any(|field| !field.is_empty());
        pairs.push([a, b].map(|name| {
            let count = places.len() as u32;
            *places.entry(name).or_insert(count)
        }));
        if places.len() > Graph::MAX_VERTICES {
            refuse!("the graph has more than {} vertices, which is the limit", Graph::MAX_VERTICES);
        }
    }
    if pairs.is_empty() {
        refuse!("the file is empty: it lists no edge");
    }
    let mut names: Vec<(Cow<'_, str>, u32)> = places.into_iter().collect();
    let is_numbered = names.iter().all(|(name, _)| number(name).is_some());
    names.sort_by_cached_key(|(name, place)| {
        number(name).filter(|_| is_numbered).unwrap_or((*place).into())
    });
    let mut order = vec![0; names.len()];
    names.iter().enumerate().for_each(|(vertex, (_, place))| order[*place as usize] = vertex);
    if is_numbered && reader.header.is_none() && skipped == 0 {
        check_counts(&pairs, |place| number(&names[order[place as usize]].0).unwrap_or(0))?;
    }
    let mut graph = Graph::new(names.len())?;
    pairs
        .into_iter()
        .try_for_each(|[a, b]| graph.add_edge(order[a as usize], order[b as usize]))?;
    graph.names = match is_numbered {
        true => Names::Numbers(names.iter().filter_map(|(name, _)| number(name)).collect()),
        false => Names::Words(names.into_iter().map(|(name, _)| name.into()).collect()),
    };
    reader.warnings.extend(has_more.then(|| {
        "each line is an edge; what follows its two ends, such as a weight, is ignored".into()
    }));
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
