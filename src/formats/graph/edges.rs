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

/// The lines that a file's layout is judged by.
const SAMPLE: usize = 1000;

/// A tab, a semicolon or a comma if most lines have one, and otherwise a space, which stands for tabs too.
pub(super) fn separator(text: &str) -> char {
    let sample = lines(text).take(SAMPLE).map(|(_, line)| without_attributes(line));
    let is_usual = |mark: &char| {
        2 * sample.clone().filter(|line| split(line, *mark).nth(1).is_some()).count()
            > sample.clone().count()
    };
    ['\t', ';', ','].into_iter().find(is_usual).unwrap_or(' ')
}

/// NetworkX ends a line with the edge's attributes in braces.
fn without_attributes(line: &str) -> &str {
    line.trim_matches(' ').split(" {").next().unwrap_or("")
}

pub(super) fn fields(line: &str, separator: char) -> impl Iterator<Item = Cow<'_, str>> {
    split(
        without_attributes(line),
        if separator == '\t' && !line.contains('\t') { ' ' } else { separator },
    )
}

/// Separators within quotes or round brackets, as in NetworkX's `(0, 1)`, are part of a name.
fn split(mut rest: &str, separator: char) -> impl Iterator<Item = Cow<'_, str>> {
    let is_separator = move |c: char| c == separator || (separator == ' ' && c == '\t');
    std::iter::from_fn(move || {
        rest = Some(rest.trim_start_matches(|c| c == ' ' || (c == '\t' && separator != '\t')))
            .filter(|rest| !rest.is_empty())?;
        let (mut is_quoted, mut is_bracketed, mut before) = (false, false, ' ');
        let last_closing = rest.starts_with('(').then(|| rest.rfind(')')).flatten();
        let ends = |&(place, c): &(usize, char)| {
            let opens = c == '(' && before == ' ' && Some(place) < last_closing;
            (is_quoted, is_bracketed, before) =
                (is_quoted ^ (c == '"'), (is_bracketed || opens) && c != ')', c);
            is_separator(c) && !is_quoted && !is_bracketed
        };
        let end = rest.char_indices().find(ends).map_or(rest.len(), |found| found.0);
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

/// The lines below a title, which has no separator.
fn body(text: &str, separator: char) -> impl Iterator<Item = (usize, &str)> + Clone {
    lines(text).skip_while(move |(_, line)| {
        separator != ' '
            && split(line, separator).filter(|field| !field.is_empty()).nth(1).is_none()
    })
}

/// Whether a header names the two ends, or the first lines have two names each and at most a weight more.
pub(super) fn is_likely(text: &str) -> bool {
    let separator = separator(text);
    let count = |(_, line): (usize, &str)| {
        fields(line, separator).filter(|field| !field.is_empty()).count()
    };
    matches!(header(body(text, separator), separator), Some(Header::Named(_)))
        || lines(text).take(SAMPLE).map(count).all(|count| (2..=3).contains(&count))
}

/// A first line that is no edge.
#[derive(Clone, Copy)]
enum Header {
    /// The columns that it calls the two ends.
    Named([usize; 2]),
    /// Other words, above numbers.
    Plain,
}

fn header<'a>(lines: impl Iterator<Item = (usize, &'a str)>, separator: char) -> Option<Header> {
    let mut rows = lines.take(SAMPLE).map(|(_, line)| fields(line, separator).collect::<Vec<_>>());
    let (first, rest): (_, Vec<_>) =
        (rows.next()?, rows.flat_map(|row| row.into_iter().take(2)).collect());
    let is_heading = |field: &str| {
        HEADINGS.contains(
            &field.to_lowercase().trim_end_matches(|c: char| c.is_ascii_digit() || c == ' '),
        )
    };
    // A column that is called just `id` numbers the edges.
    let named: Vec<usize> = (0..first.len())
        .filter(|&k| is_heading(&first[k]) && !first[k].eq_ignore_ascii_case("id"))
        .collect();
    let is_above_numbers = rest.iter().all(|field| number(field).is_some())
        && first.iter().all(|field| number(field).is_none());
    match named[..] {
        [a, b, ..] if !rest.iter().any(|field| is_heading(field)) => Some(Header::Named([a, b])),
        _ => (is_above_numbers && !rest.is_empty()).then_some(Header::Plain),
    }
}

pub(super) fn read(text: &str, reader: &mut Reader) -> Result<Graph> {
    let mut places: foldhash::HashMap<Cow<'_, str>, u32> = Default::default();
    let (mut pairs, mut has_more) = (Vec::new(), false);
    let separator = separator(text);
    let body = body(text, separator);
    let found = header(body.clone(), separator).filter(|_| reader.header != Some(false));
    let skipped = usize::from(reader.header.unwrap_or(found.is_some()));
    let [first, second] = if let Some(Header::Named(columns)) = found { columns } else { [0, 1] };
    for (number, line) in body.skip(skipped) {
        let mut fields =
            fields(line, separator).take_while(|field| separator != ' ' || !field.starts_with('#'));
        let is_name = |field: &Cow<'_, str>| {
            !field.is_empty() && field.starts_with('"') == field.ends_with('"')
        };
        let (Some(a), Some(b)) =
            (fields.nth(first).filter(is_name), fields.nth(second - first - 1).filter(is_name))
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
