//! Finds the two ends in an edge list: below any header, and right of any row labels.

use std::borrow::Cow;
use std::collections::HashSet;

use super::fields::{List, SAMPLE};
use super::names::number;
use crate::error::{Error, Result};
use crate::formats::Reader;
use crate::formats::table::truth;
use crate::model::counts;

/// A first line with two of these, in any letter case and with any digits, is a header.
const ENDS: [&str; 19] = [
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
    "id_",
    "fromnodeid",
    "tonodeid",
    "start",
    "end",
    "head",
    "tail",
    "v",
];
/// What stands above a column that numbers the edges, if anything does.
const INDICES: [&str; 3] = ["id", "index", "level_0"];

type Row<'a> = Vec<Cow<'a, str>>;

pub(super) struct Columns {
    pub has_header: bool,
    pub ends: [usize; 2],
    /// Whether nothing says that the first column holds vertices.
    pub may_have_labels: bool,
}

/// The first lines of a list, less the columns on the left that hold nothing.
struct Sample<'a> {
    first: Row<'a>,
    rest: Vec<Row<'a>>,
    margin: usize,
}

fn stem(field: &str) -> String {
    field.to_lowercase().trim_end_matches(|c: char| c.is_ascii_digit() || c == ' ').into()
}

fn is_number(field: &str) -> bool {
    field.replace(',', ".").parse::<f64>().is_ok_and(f64::is_finite)
}

impl<'a> Sample<'a> {
    fn new(list: List<'a>) -> Self {
        let mut rows: Vec<Row<'a>> =
            list.body().take(SAMPLE).map(|(_, line)| list.fields(line).collect()).collect();
        let margins = rows.iter().filter_map(|row| row.iter().position(|field| !field.is_empty()));
        let margin = margins.min().unwrap_or(0);
        for row in &mut rows {
            row.truncate(
                row.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1),
            );
            row.drain(..margin.min(row.len()));
        }
        let mut rows = rows.into_iter();
        let mut sample =
            Self { first: rows.next().unwrap_or_default(), rest: rows.collect(), margin };
        // R's `write.table` has no cell above its row labels, and among spaces pandas has only a space.
        let is_short = sample.rest.iter().all(|row| row.len() == sample.first.len() + 1);
        let indents = list.body().take(2).map(|(_, line)| line.starts_with(' '));
        let is_above_counts =
            !sample.first.iter().any(|field| is_number(field)) && counts(sample.index(1));
        if is_short && sample.first.len() > 1 && (is_above_counts || indents.eq([true, false])) {
            sample.first.insert(0, "".into());
        }
        sample
    }

    fn column(&self, k: usize) -> impl Iterator<Item = &str> {
        self.rest.iter().filter_map(move |row| row.get(k).map(|field| &**field))
    }

    /// The first column as numbers, from this line on.
    fn index(&self, skipped: usize) -> impl Iterator<Item = f64> {
        let fields = self.first.first().map(|field| &**field).into_iter().chain(self.column(0));
        fields.skip(skipped).map(|field| number(field).map_or(f64::NAN, |number| number as f64))
    }

    /// The two columns that the first line calls the ends, unless vertices have such names.
    fn named(&self) -> Option<[usize; 2]> {
        let names_end = |&k: &usize| {
            let stem = stem(&self.first[k]);
            ENDS.contains(&&*stem) || (stem == "id" && self.first[k].len() > 2)
        };
        let mut found = (0..self.first.len()).filter(names_end);
        let ends = [found.next()?, found.next()?];
        let stems = ends.map(|k| stem(&self.first[k]));
        let mut below = self.column(0).chain(ends.into_iter().flat_map(|k| self.column(k)));
        below.all(|field| !stems.contains(&stem(field))).then_some(ends)
    }

    /// How many columns the first line says are labels of the rows. pandas adds one each time that it saves.
    fn indices(&self) -> usize {
        let is_index = |&k: &usize| {
            let name = self.first[k].to_lowercase();
            (k == 0 && name.is_empty())
                || ((INDICES.contains(&&*name) || name.starts_with("unnamed: 0"))
                    && self.column(k).collect::<HashSet<_>>().len() == self.rest.len())
        };
        (0..self.first.len().saturating_sub(2).min(10)).take_while(is_index).count()
    }

    /// Whether the first line has no number, and stands above a column of nothing else.
    fn is_above_numbers(&self) -> bool {
        let is_numeric =
            |k: usize| self.column(k).next().is_some() && self.column(k).all(is_number);
        let is_word = |k: usize| {
            self.first.get(k).is_some_and(|field| !field.is_empty() && !is_number(field))
        };
        !self.first.iter().any(|field| is_number(field))
            && ((is_numeric(0) && is_numeric(1))
                || (2..self.first.len().min(10)).any(|k| is_word(k) && is_numeric(k)))
    }

    /// Whether the first line is 0, 1, …, as pandas' default header is, and the ends below are words.
    fn counts_above_words(&self) -> bool {
        self.first.iter().enumerate().all(|(k, field)| number(field) == Some(k as u64))
            && !self.rest.is_empty()
            && !self.column(0).chain(self.column(1)).any(is_number)
    }
}

/// Whether a header names the two ends, or the first lines have two names each and at most a weight more.
pub(super) fn is_likely(list: List<'_>) -> bool {
    let sample = Sample::new(list);
    let labels = sample.indices();
    let has_names = |row: &Row<'_>| {
        (2..=3).contains(&row.iter().skip(labels).filter(|field| !field.is_empty()).count())
    };
    let is_true_or_false = |k: usize| {
        sample.column(k).next().is_some() && sample.column(k).all(|field| truth(field).is_some())
    };
    let is_matrix =
        is_true_or_false(1) || (labels == 1 && sample.first[1..].iter().eq(sample.column(0)));
    sample.named().is_some()
        || (!is_matrix && has_names(&sample.first) && sample.rest.iter().all(has_names))
}

pub(super) fn find(list: List<'_>, reader: &mut Reader) -> Result<Columns> {
    let sample = Sample::new(list);
    let may_have_header = reader.header != Some(false);
    let (named, has_index) =
        (sample.named().filter(|_| may_have_header), may_have_header && sample.indices() > 0);
    let is_plain_header =
        named.is_some() || has_index || sample.is_above_numbers() || sample.counts_above_words();
    let from = |first: usize| [first, first + 1];
    let ends = match (named, reader.row_labels) {
        (Some(ends), _) => ends,
        (_, Some(has_labels)) => from(has_labels.into()),
        _ if has_index => from(sample.indices()),
        _ => {
            let starts_with_word = sample.first.first().is_some_and(|field| !is_number(field));
            check_index(
                &sample,
                list,
                reader.header.unwrap_or(is_plain_header || starts_with_word),
            )?;
            from(0)
        }
    };
    let ends = ends.map(|k| k + sample.margin);
    let has_header = reader
        .header
        .unwrap_or_else(|| is_plain_header || is_unknown_header(list, ends, &mut reader.warnings));
    let may_have_labels = named.is_none() && reader.row_labels.is_none() && !has_index;
    Ok(Columns { has_header, ends, may_have_labels })
}

/// A first column that counts the lines of a table may be their labels, if the third could be a vertex as well as the second.
fn check_index(sample: &Sample<'_>, list: List<'_>, has_header: bool) -> Result<()> {
    let are_numbers = |k: usize| sample.column(k).all(|field| number(field).is_some());
    let is_from_zero = sample.index(0).next() == Some(0.0);
    if sample.rest.len() > 1
        && sample.rest.iter().all(|row| row.len() > 2)
        && counts(sample.index(has_header.into()))
        && (has_header || (is_from_zero && list.separator != ' ') || !are_numbers(1))
        && are_numbers(1) == are_numbers(2)
    {
        return Err(Error::input(
            "the first column counts upwards, so it could be pandas' index or a vertex; pass --row-labels yes or --row-labels no",
        ));
    }
    Ok(())
}

/// Judges a first line that may be a header or an edge, and says how. Names that never come again
/// are a header if the other lines share vertices.
fn is_unknown_header(list: List<'_>, ends: [usize; 2], warnings: &mut Vec<String>) -> bool {
    let mut edges = list.body().filter_map(|(_, line)| list.ends(line, ends)).map(|edge| edge.0);
    let (Some((line, text)), Some(first)) = (list.body().next(), edges.next()) else {
        return false;
    };
    let is_in_doubt = match first.iter().any(|name| is_number(name)) {
        // NetworkX and SNAP write such lines too, but with spaces or below comments.
        true => {
            first == ["0", "1"]
                && line == 1
                && list.separator != ' '
                && !edges.clone().any(|edge| edge == first || edge == ["1", "0"])
        }
        false => !edges.clone().flatten().any(|name| first.contains(&name)),
    };
    if !is_in_doubt || edges.clone().next().is_none() {
        return false;
    }
    let mut seen = HashSet::new();
    let is_header = !is_number(&first[0])
        && !text.contains(" {")
        && edges.flatten().any(|name| !seen.insert(name));
    let [taken, other, answer] =
        if is_header { ["a header", "an edge", "no"] } else { ["an edge", "a header", "yes"] };
    warnings
        .push(format!("line {line} is taken as {taken}; pass --header {answer} if it is {other}"));
    is_header
}
