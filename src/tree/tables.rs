//! Where a search's time and nodes went, as tables that the summary and the report share.

use std::cmp::Reverse;
use std::fmt;

use serde::Serialize;

use super::SearchTree;
use super::read::Target;
use super::record::FATES;
use super::totals::{Cost, Yield};
use super::words::{percent, rounded, seconds};

/// So many of the things that were branched on are listed.
const TARGETS: usize = 8;

/// The first cell of the header is its title, and that of a row its name.
#[derive(Serialize)]
pub(super) struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new<const N: usize>(
        header: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) -> Self {
        Self {
            header: header.map(String::from).into(),
            rows: rows.into_iter().map(Vec::from).collect(),
        }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = || [&self.header].into_iter().chain(&self.rows);
        let width = |column: usize| {
            lines().map(|row| row[column].chars().count().min(60)).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.header.len()).map(width).collect();
        for row in lines() {
            write!(out, "{:<1$}", row[0].replace('\n', " "), widths[0].max(12))?;
            row.iter()
                .zip(&widths)
                .skip(1)
                .try_for_each(|(cell, width)| write!(out, "   {cell:>width$}"))?;
            writeln!(out)?;
        }
        Ok(())
    }
}

impl SearchTree {
    pub(super) fn is_proven(&self) -> bool {
        self.end
            .as_ref()
            .is_some_and(|end| matches!(&*end.status, "optimal" | "infeasible" | "unbounded"))
    }

    /// The dearest first.
    pub(super) fn strategies(&self) -> Vec<(&str, f64)> {
        let all = self.end.iter().flat_map(|end| &end.account.strategies);
        let mut all: Vec<_> = all.map(|(name, seconds)| (name.as_str(), *seconds)).collect();
        all.sort_by(|a, b| b.1.total_cmp(&a.1));
        all
    }

    /// What became of the nodes: a rule, or else a fate. The dearest is first.
    pub(super) fn outcomes(&self) -> Vec<(&str, Cost)> {
        let mut all: Vec<(&str, Cost)> = Vec::new();
        for (rule, costs) in self.words.iter().zip(&self.totals.rules) {
            for (fate, cost) in FATES.iter().zip(costs).filter(|(_, cost)| cost.nodes > 0) {
                let name = if rule.is_empty() { fate } else { rule.as_str() };
                match all.iter_mut().find(|known| known.0 == name) {
                    Some((_, sum)) => {
                        *sum = Cost {
                            nodes: sum.nodes + cost.nodes,
                            seconds: sum.seconds + cost.seconds,
                        }
                    }
                    None => all.push((name, *cost)),
                }
            }
        }
        all.sort_by(|a, b| b.1.seconds.total_cmp(&a.1.seconds));
        all
    }

    /// The most frequent first.
    pub(super) fn targets(&self) -> Vec<(Target, Yield)> {
        let mut all: Vec<_> =
            self.totals.targets.iter().map(|(target, own)| (*target, *own)).collect();
        all.sort_by_key(|(target, own)| (Reverse(own.children), *target));
        all
    }

    /// The seconds that a thread was not running, if the log tells.
    pub(super) fn idle(&self, thread: usize) -> Option<f64> {
        Some((self.seconds - self.end.as_ref()?.account.busy.get(thread)?).max(0.0))
    }

    fn phases(&self) -> Table {
        let first = self.totals.first_node.unwrap_or(self.seconds);
        let found = self.found.map_or(first, |found| found.time.max(first));
        let last = if self.found.is_some() { "after the best point" } else { "with no point" };
        let phases = [
            ("before the first node", first),
            ("until the best point", found - first),
            (last, self.seconds - found),
        ];
        Table::new(
            ["phase", "time", "share"],
            phases.map(|(name, time)| [name.into(), seconds(time), percent(time, self.seconds)]),
        )
    }

    /// Those that have rows.
    pub(super) fn tables(&self) -> Vec<Table> {
        let (strategies, outcomes) = (self.strategies(), self.outcomes());
        let planned: f64 = strategies.iter().map(|own| own.1).sum();
        let strategy =
            |&(name, time): &(&str, f64)| [name.into(), seconds(time), percent(time, planned)];
        let spent: f64 = outcomes.iter().map(|own| own.1.seconds).sum();
        let outcome = |(name, cost): &(&str, Cost)| {
            [
                (*name).into(),
                cost.nodes.to_string(),
                seconds(cost.seconds),
                percent(cost.seconds, spent),
            ]
        };
        let target = |(target, own): (Target, Yield)| {
            let gain = if own.gain > 0.0 {
                rounded(own.gain / own.compared as f64, 3)
            } else {
                "none".into()
            };
            [
                self.name(target),
                own.children.to_string(),
                percent(own.closed as f64, own.children as f64),
                gain,
            ]
        };
        let threads = self.totals.threads.iter().enumerate().map(|(number, thread)| {
            let (idle, unknown) = (self.idle(number), || "unknown".to_string());
            [
                number.to_string(),
                thread.nodes.to_string(),
                idle.map_or_else(unknown, seconds),
                idle.map_or_else(unknown, |idle| percent(idle, self.seconds)),
            ]
        });
        let tables = [
            self.phases(),
            Table::new(["strategy", "time", "share"], strategies.iter().map(strategy)),
            Table::new(["rule or fate", "nodes", "time", "share"], outcomes.iter().map(outcome)),
            Table::new(
                ["branched on", "children", "closed", "mean gain"],
                self.targets().into_iter().take(TARGETS).map(target),
            ),
            Table::new(["thread", "nodes", "idle", "share"], threads),
        ];
        tables.into_iter().filter(|table| !table.rows.is_empty()).collect()
    }
}
