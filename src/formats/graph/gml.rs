//! GML, as NetworkX, igraph and Gephi write it: keys with values, where a value may be a list in square brackets.

use std::borrow::Cow;

use super::declared::{Declared, Vertex};
use crate::error::{Error, Result, quoted, refuse};
use crate::formats::source::line_at;
use crate::model::Graph;

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
}

/// Whether `graph [` follows the keys that say who wrote the file.
pub(in crate::formats) fn is_likely(text: &str) -> bool {
    let mut parser = Parser { text, rest: text };
    std::iter::from_fn(|| parser.pair(false).ok()?).take(10).any(|pair| pair == ("graph", "["))
}

pub(super) fn read(text: &str, warnings: &mut Vec<String>) -> Result<Graph> {
    let mut parser = Parser { text, rest: text };
    let declared = parser.file().map_err(|error| error.at_line(line_at(text, parser.place())))?;
    declared.graph(text, warnings)
}

/// A value without its quotation marks. Other characters than ASCII are written as in XML.
fn content(value: &str) -> Cow<'_, str> {
    let inside = value.trim_matches('"');
    quick_xml::escape::unescape(inside).unwrap_or(inside.into())
}

impl<'a> Parser<'a> {
    fn place(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    /// A word, a string or a bracket. It is empty at the end of the file.
    fn token(&mut self) -> Result<&'a str> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.split_once('\n').map_or("", |parts| parts.1).trim_start();
        }
        let length = match self.rest.bytes().next() {
            Some(b'[' | b']') => 1,
            Some(b'"') => match self.rest[1..].find('"') {
                Some(length) => length + 2,
                None => refuse!("a quotation mark is never closed"),
            },
            _ => self
                .rest
                .find(|c: char| c.is_whitespace() || "[]\"".contains(c))
                .unwrap_or(self.rest.len()),
        };
        let token;
        (token, self.rest) = self.rest.split_at(length);
        Ok(token)
    }

    /// The next key and value of a list, or of the file.
    fn pair(&mut self, is_in_list: bool) -> Result<Option<(&'a str, &'a str)>> {
        match self.token()? {
            "]" if is_in_list => Ok(None),
            "" if is_in_list => refuse!("a `[` is never closed; the file is incomplete"),
            "" => Ok(None),
            key if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                match self.token()? {
                    "" | "]" => refuse!("{} has no value", quoted(key)),
                    value => Ok(Some((key, value))),
                }
            }
            other => refuse!("expected a key of GML, but found {}", quoted(other)),
        }
    }

    /// Passes over a value, if it is a list.
    fn skip(&mut self, value: &str) -> Result<()> {
        let mut depth = usize::from(value == "[");
        while depth > 0 {
            depth = match self.pair(true)? {
                Some((_, value)) => depth + usize::from(value == "["),
                None => depth - 1,
            };
        }
        Ok(())
    }

    /// The values of these keys in the list that has just been opened.
    fn values<const N: usize>(&mut self, keys: [&str; N]) -> Result<[Option<Cow<'a, str>>; N]> {
        let mut values = [const { None }; N];
        while let Some((key, value)) = self.pair(true)? {
            match keys.iter().position(|&own| own == key).filter(|_| value != "[") {
                Some(k) if values[k].is_some() => refuse!("this list has a second {}", quoted(key)),
                Some(k) => values[k] = Some(content(value)),
                None => self.skip(value)?,
            }
        }
        Ok(values)
    }

    fn file(&mut self) -> Result<Declared> {
        let mut graph = None;
        while let Some(pair) = self.pair(false)? {
            match pair {
                ("graph", "[") if graph.is_some() => return Err(super::second_graph()),
                ("graph", "[") => graph = Some(self.graph()?),
                ("node" | "edge", "[") => refuse!("this {} stands outside `graph [ … ]`", pair.0),
                (_, value) => self.skip(value)?,
            }
        }
        graph.ok_or_else(|| Error::input("there is no `graph [`, which starts a graph in GML"))
    }

    fn graph(&mut self) -> Result<Declared> {
        let mut declared = Declared::default();
        while let Some(pair) = self.pair(true)? {
            let place = self.place();
            match pair {
                ("node", "[") => {
                    let values = self.values(["id", "label", "name", "weight"])?;
                    let [Some(id), label, name, weight] =
                        values.map(|value| value.map(String::from))
                    else {
                        refuse!("this node has no `id`")
                    };
                    declared.add_vertex(Vertex { id, name: label.or(name), weight, place })?;
                }
                ("edge", "[") => match self.values(["source", "target"])? {
                    [Some(source), Some(target)] => declared.add_edge(&source, &target, place)?,
                    _ => refuse!("this edge lacks its `source` or its `target`"),
                },
                (_, value) => self.skip(value)?,
            }
        }
        Ok(declared)
    }
}
