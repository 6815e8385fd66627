//! Two searches side by side.

use std::fmt;
use std::io::{self, Write};

use serde_json::json;

use super::SearchTree;
use super::html::write_page;
use super::tables::Table;
use super::words::{rounded, seconds};

const RUNS: [&str; 2] = ["A", "B"];
/// Objectives that differ by more than this share are not the same.
const SAME_OBJECTIVE: f64 = 1e-5;

/// Two searches, called A and B. Its `Display` is what `motzkin tree A B` prints.
pub struct Comparison<'a>([&'a SearchTree; 2]);

impl SearchTree {
    /// This search as A, beside another as B.
    pub fn compare<'a>(&'a self, other: &'a Self) -> Comparison<'a> {
        Comparison([self, other])
    }
}

/// One table with the rows of both, matched by name, and each column twice. Either may be missing.
fn joined(header: &[String], sides: [Option<&Table>; 2]) -> Table {
    let mut names: Vec<&String> = Vec::new();
    for row in sides.iter().flatten().flat_map(|table| &table.rows) {
        names.extend((!names.contains(&&row[0])).then_some(&row[0]));
    }
    let line = |name: &String, cell: &dyn Fn(usize, usize) -> String| {
        [name.clone()]
            .into_iter()
            .chain((1..header.len()).flat_map(|column| [cell(0, column), cell(1, column)]))
            .collect()
    };
    let row = |name: &String| {
        let rows = sides.map(|side| side?.rows.iter().find(|row| row[0] == *name));
        line(name, &|side, column| rows[side].map_or_else(|| "–".into(), |row| row[column].clone()))
    };
    Table {
        header: line(&header[0], &|side, column| {
            format!("{} {}", header[column], RUNS[side]).trim().into()
        }),
        rows: names.into_iter().map(row).collect(),
    }
}

impl Comparison<'_> {
    fn verdict(&self) -> Vec<String> {
        let [a, b] = self.0;
        let times = |a: f64, b: f64| {
            if a > 0.0 {
                format!("{} times", rounded(b / a, 3))
            } else {
                "any number of times".into()
            }
        };
        let mut lines = vec![format!(
            "B took {} the time of A, and {} the nodes.",
            times(a.seconds, b.seconds),
            times(a.nodes() as f64, b.nodes() as f64)
        )];
        match self.0.map(SearchTree::is_proven) {
            [true, true] => {}
            [false, false] => lines.push("Neither search finished.".into()),
            [is_first, _] => lines.push(format!("Only {} finished.", RUNS[usize::from(!is_first)])),
        }
        if let [Some((_, first)), Some((_, second))] = self.0.map(|tree| tree.incumbents.last())
            && a.sense == b.sense
            && (first - second).abs() > SAME_OBJECTIVE * first.abs().max(second.abs())
        {
            lines.push(format!(
                "{} has the better point.",
                RUNS[usize::from(a.sign() * second < a.sign() * first)]
            ));
        }
        if let (Some(first), Some(second)) = (a.found, b.found) {
            lines.push(format!(
                "A had its best point at {}, and B at {}.",
                seconds(first.time),
                seconds(second.time)
            ));
        }
        if (&a.subject.kind, a.subject.size, &a.sense)
            != (&b.subject.kind, b.subject.size, &b.sense)
        {
            lines.push("The problems differ in kind, size or sense.".into());
        }
        lines
    }

    fn tables(&self) -> Vec<Table> {
        let all = self.0.map(|tree| {
            let facts = Table::new(
                ["run", ""],
                tree.facts().into_iter().map(|(name, value)| [name.into(), value]),
            );
            [facts].into_iter().chain(tree.tables()).collect::<Vec<_>>()
        });
        let mut tables: Vec<Table> = Vec::new();
        for Table { header, .. } in all.iter().flatten() {
            if tables.iter().all(|done| done.header[0] != header[0]) {
                tables.push(joined(
                    header,
                    all.each_ref().map(|side| side.iter().find(|table| table.header == *header)),
                ));
            }
        }
        tables
    }

    /// Writes it as a page that works offline.
    pub fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        let data = json!({"verdict": self.verdict(), "tables": self.tables(), "runs": self.0.map(SearchTree::overview)});
        write_page(
            out,
            include_str!("report/compare.html"),
            &data,
            &[include_str!("report/compare.js")],
        )
    }
}

impl fmt::Display for Comparison<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.verdict().iter().try_for_each(|line| writeln!(out, "{line}"))?;
        for (name, tree) in RUNS.iter().zip(self.0) {
            writeln!(out, "\n{name}: {}", tree.title)?;
            tree.write_findings(out)?;
        }
        self.tables().iter().try_for_each(|table| write!(out, "\n{table}"))
    }
}
