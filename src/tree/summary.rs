//! A tree in numbers, and as text for a terminal.

use std::collections::BTreeMap;
use std::fmt;

use super::SearchTree;
use super::read::FATES;

impl SearchTree {
    /// The nodes of each fate, for at most this many runs of depths, with the length of a run.
    pub(super) fn profile(&self, rows: usize) -> (usize, Vec<[u64; 5]>) {
        let depths = self.nodes.iter().map(|node| node.depth as usize + 1).max().unwrap_or(0);
        let length = depths.div_ceil(rows).max(1);
        let mut counts = vec![[0; 5]; depths.div_ceil(length)];
        self.nodes
            .iter()
            .for_each(|node| counts[node.depth as usize / length][node.fate as usize] += 1);
        (length, counts)
    }

    /// The rules that closed nodes, the most frequent first.
    pub(super) fn rules(&self) -> Vec<(&str, u64)> {
        let mut counts = BTreeMap::new();
        self.nodes
            .iter()
            .map(|node| self.rule(node))
            .filter(|rule| !rule.is_empty())
            .for_each(|rule| *counts.entry(rule).or_insert(0) += 1);
        let mut counts: Vec<_> = counts.into_iter().collect();
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        counts
    }

    /// The headline facts, each with its name.
    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let number = |value: Option<f64>| {
            value.map_or_else(
                || "none".into(),
                |value| format!("{:?}", format!("{value:.9e}").parse().unwrap_or(value)),
            )
        };
        let moment = |time: f64| {
            format!(
                "{time:.4} s, after {} nodes",
                self.nodes.iter().filter(|node| node.time < time).count()
            )
        };
        let (best, bound) = (self.incumbents.last(), self.bounds.last());
        let end = self.end.as_ref();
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
                    self.nodes.len() as u64 - self.nodes()
                ),
            ),
            (
                "time",
                format!(
                    "{:.4} s on {} thread{}",
                    self.seconds,
                    self.threads,
                    if self.threads == 1 { "" } else { "s" }
                ),
            ),
        ];
        // Later points that are better only in the last digits are the same point.
        let found = best.and_then(|best| {
            self.incumbents.iter().find(|(_, value)| (value - best.1).abs() <= 1e-7 * best.1.abs())
        });
        facts.extend(found.map(|found| ("best found", moment(found.0))));
        facts.extend(
            bound
                .filter(|_| end.is_some_and(|end| end.status == "optimal"))
                .map(|bound| ("proven", moment(bound.0.max(found.map_or(0.0, |found| found.0))))),
        );
        facts.extend(
            self.is_resumed.then(|| ("resumed", "each node of the checkpoint is a root".into())),
        );
        facts
    }
}

/// The summary that `motzkin tree` prints.
impl fmt::Display for SearchTree {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}\n", self.title)?;
        self.facts().iter().try_for_each(|(name, value)| writeln!(out, "{name:<12}{value}"))?;
        let (length, profile) = self.profile(30);
        let mut row = |name: &str, cells: [String; 5]| {
            writeln!(out, "{name:<12}{}", cells.map(|cell| format!("{cell:>12}")).concat())
        };
        row("\ndepth       ", FATES.map(String::from))?;
        for (k, counts) in profile.iter().enumerate() {
            let name = if length == 1 {
                k.to_string()
            } else {
                format!("{}-{}", k * length, (k + 1) * length - 1)
            };
            row(&name, counts.map(|count| count.to_string()))?;
        }
        row(
            "all",
            std::array::from_fn(|fate| {
                profile.iter().map(|counts| counts[fate]).sum::<u64>().to_string()
            }),
        )?;
        writeln!(out, "\nclosed by")?;
        self.rules().iter().try_for_each(|(rule, count)| writeln!(out, "{rule:<12}{count:>12}"))
    }
}
