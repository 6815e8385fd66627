//! Finds an edge list's separator, and splits its lines into fields.

use std::borrow::Cow;

use crate::formats::table::is_error;

/// The lines that a file's layout is judged by.
pub(super) const SAMPLE: usize = 1000;

#[derive(Clone, Copy)]
pub(super) struct List<'a> {
    text: &'a str,
    /// A tab, a semicolon or a comma if most lines have one, and otherwise a space, which stands for tabs too.
    pub separator: char,
}

impl<'a> List<'a> {
    pub fn new(text: &'a str) -> Self {
        let sample = lines(text).take(SAMPLE).map(|(_, line)| without_attributes(line));
        let is_usual = |mark: &char| {
            2 * sample.clone().filter(|line| split(line, *mark).nth(1).is_some()).count()
                > sample.clone().count()
        };
        Self { text, separator: ['\t', ';', ','].into_iter().find(is_usual).unwrap_or(' ') }
    }

    /// The lines below a title, which has no separator.
    pub fn body(self) -> impl Iterator<Item = (usize, &'a str)> + Clone {
        lines(self.text).skip_while(move |(_, line)| {
            self.separator != ' '
                && split(line, self.separator).filter(|field| !field.is_empty()).nth(1).is_none()
        })
    }

    pub fn fields(self, line: &'a str) -> impl Iterator<Item = Cow<'a, str>> {
        let is_spaced = self.separator == ' ' || (self.separator == '\t' && !line.contains('\t'));
        split(without_attributes(line), if is_spaced { ' ' } else { self.separator })
            .take_while(move |field| self.separator != ' ' || !field.starts_with('#'))
    }

    /// The names in these two columns, and whether anything follows them.
    pub fn ends(
        self,
        line: &'a str,
        [first, second]: [usize; 2],
    ) -> Option<([Cow<'a, str>; 2], bool)> {
        let is_name = |field: &Cow<'_, str>| {
            !field.is_empty() && !is_error(field) && field.starts_with('"') == field.ends_with('"')
        };
        let mut fields = self.fields(line);
        let ends =
            [fields.nth(first).filter(is_name)?, fields.nth(second - first - 1).filter(is_name)?];
        Some((ends, fields.any(|field| !field.is_empty())))
    }
}

/// NetworkX ends a line with the edge's attributes in braces.
fn without_attributes(line: &str) -> &str {
    line.trim_matches(' ').split(" {").next().unwrap_or("")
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

/// The lines that hold something, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let is_filled = |line: &str| {
        line.bytes().any(|byte| !b" \t,;".contains(&byte))
            && (!line.trim_start().starts_with(['#', '%'])
                || line.split([',', ';', '\t']).next().is_some_and(is_error))
    };
    (1..).zip(text.lines()).filter(move |(_, line)| is_filled(line) && !line.starts_with("sep="))
}
