//! The headline facts of a search, and its summary for a terminal.

use std::fmt;

use super::SearchTree;
use super::record::{FATES, Fate};
use super::tables::Table;
use super::words::{rounded, seconds};

impl SearchTree {
    /// Each with its name.
    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let number =
            |value: Option<f64>| value.map_or_else(|| "none".into(), |value| rounded(value, 10));
        let (best, bound, end) = (self.incumbents.last(), self.bounds.last(), self.end.as_ref());
        let threads = self.totals.threads.len();
        let mut facts = vec![
            ("status", end.map_or("unknown: the log was cut off", |end| &end.status).into()),
            (
                "objective",
                format!(
                    "{} ({})",
                    number(end.map_or(best.map(|best| best.1), |end| end.objective)),
                    self.sense
                ),
            ),
            ("bound", number(end.map_or(bound.map(|bound| bound.1), |end| end.bound))),
            (
                "nodes",
                format!(
                    "{} processed, {} open",
                    self.nodes(),
                    self.totals.fates[Fate::Open as usize]
                ),
            ),
            (
                "time",
                format!(
                    "{} on {threads} thread{}",
                    seconds(self.seconds),
                    if threads == 1 { "" } else { "s" }
                ),
            ),
        ];
        facts.extend(self.found.map(|found| {
            ("best found", format!("{}, after {} nodes", seconds(found.time), found.nodes))
        }));
        facts.extend(self.is_proven().then(|| ("proven", seconds(self.seconds))));
        facts.extend(
            self.is_resumed.then(|| ("resumed", "each node of the checkpoint is a root".into())),
        );
        facts
    }

    fn depths(&self) -> Table {
        let (width, bins) = self.totals.depths.coarse(30);
        let name = |k: usize| match width as usize {
            1 => k.to_string(),
            length => format!("{}-{}", k * length, (k + 1) * length - 1),
        };
        let row = |name: String, counts: &[u64; 5]| {
            [name].into_iter().chain(counts.map(|count| count.to_string())).collect()
        };
        let rows = bins.iter().enumerate().map(|(k, counts)| row(name(k), counts));
        Table {
            header: ["depth"].into_iter().chain(FATES).map(String::from).collect(),
            rows: rows.chain([row("all".into(), &self.totals.fates)]).collect(),
        }
    }

    pub(super) fn write_findings(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.findings()
            .iter()
            .try_for_each(|finding| writeln!(out, "- {}", finding.replace('\n', " ")))
    }
}

/// The summary that `motzkin tree` prints.
impl fmt::Display for SearchTree {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}\n", self.title)?;
        self.write_findings(out)?;
        writeln!(out)?;
        self.facts().iter().try_for_each(|(name, value)| writeln!(out, "{name:<12}{value}"))?;
        self.tables()
            .into_iter()
            .chain([self.depths()])
            .try_for_each(|table| write!(out, "\n{table}"))
    }
}
