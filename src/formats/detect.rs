//! Which format a text file has: by its ending if that names one, and otherwise by its contents.

use std::path::Path;

use super::graph::{GraphFormat, gml, graph6};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Table,
    Market,
    Model,
    Lp,
    Mps,
    Qplib,
    Nl,
    Graph(GraphFormat),
}

impl Format {
    /// About the most memory that reading takes for each word of the text, as `benches/readers.py` measures it.
    pub fn bytes_per_word(self) -> usize {
        match self {
            Self::Graph(_) => 8,
            Self::Market => 40,
            Self::Table => 64,
            Self::Mps | Self::Qplib => 100,
            Self::Lp | Self::Nl => 160,
            Self::Model => 400,
        }
    }
}

/// The file's ending in lower case, before any that says how it is compressed.
pub(super) fn ending(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let stem = super::archive::ENDINGS.iter().find_map(|ending| name.strip_suffix(ending));
    stem.unwrap_or(&name).rsplit_once('.').map_or("", |parts| parts.1).into()
}

pub(super) fn format(path: &Path, text: &str) -> Format {
    match &*ending(path) {
        "mtx" | "mm" => Format::Market,
        "toml" => Format::Model,
        "lp" => Format::Lp,
        "mps" | "qps" => Format::Mps,
        "qplib" => Format::Qplib,
        "nl" => Format::Nl,
        "g6" | "s6" | "d6" | "graph6" | "sparse6" => Format::Graph(GraphFormat::Graph6),
        "graphml" => Format::Graph(GraphFormat::GraphMl),
        "gml" => Format::Graph(GraphFormat::Gml),
        _ => by_contents(text.trim_start()),
    }
}

/// A table's title may be any words, so each test asks for more than a first line.
fn by_contents(text: &str) -> Format {
    if text.starts_with(|c: char| c.is_ascii_digit() || "+-.,;\"".contains(c)) {
        return Format::Table;
    }
    let begins = |line: &str, words: &[&str]| {
        words.iter().any(|word| {
            line.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
        })
    };
    let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty());
    let has = |words: &[&str]| {
        lines().any(|line| words.iter().any(|word| line.eq_ignore_ascii_case(word)))
    };
    let first: Vec<&str> = lines()
        .filter(|line| !line.starts_with(['\\', '#', '!', '%']))
        .chain(["", "", ""])
        .take(3)
        .collect();
    if begins(text, &["%%MatrixMarket"]) {
        Format::Market
    } else if text.starts_with('<') && text[..text.floor_char_boundary(4096)].contains("<graphml") {
        Format::Graph(GraphFormat::GraphMl)
    } else if gml::is_likely(text) {
        Format::Graph(GraphFormat::Gml)
    } else if graph6::is_likely(text) {
        Format::Graph(GraphFormat::Graph6)
    } else if lines().any(|line| begins(line, &["[variables"])) {
        Format::Model
    } else if has(&["ROWS"]) && has(&["COLUMNS"]) {
        Format::Mps
    } else if begins(first[0], &["min", "max"])
        && has(&["end", "subject to", "st", "s.t.", "bounds"])
    {
        Format::Lp
    } else if first[1].split_whitespace().next().is_some_and(|code| code.len() == 3)
        && begins(first[2], &["minimize", "maximize"])
    {
        Format::Qplib
    } else if begins(text, &["g3 "]) && has(&["b"]) {
        Format::Nl
    } else if lines().any(|line| begins(line, &["p edge ", "p col "])) {
        Format::Graph(GraphFormat::Dimacs)
    } else {
        Format::Table
    }
}
