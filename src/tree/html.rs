//! The report as one HTML file. The page's script draws the data that is embedded here.

use std::collections::HashMap;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::SearchTree;
use super::fold::{Shown, fold};
use super::read::Target;
use super::record::FATES;
use super::totals::{Series, Thread};

const MAX_NODES: usize = 20_000;
const MAX_POINTS: usize = 2000;
/// The regions of the nodes on show have at most about this many numbers.
const REGION_NUMBERS: usize = 500_000;
/// Each thread's activity is counted in at most this many spans of time.
const SPANS: usize = 120;

fn thinned(Series { points, .. }: &Series) -> Vec<&(f64, f64)> {
    points.iter().step_by(points.len() / MAX_POINTS + 1).chain(points.last()).collect()
}

pub(super) fn write_page(
    out: &mut dyn Write,
    body: &str,
    data: &Value,
    scripts: &[&str],
) -> io::Result<()> {
    // With no `<` in it, the data cannot end its script element.
    let data = data.to_string().replace('<', "\\u003c");
    let (head, style) = (include_str!("report/head.html"), include_str!("report/style.css"));
    let scripts =
        [include_str!("report/text.js"), include_str!("report/charts.js"), &scripts.concat()]
            .concat();
    write!(
        out,
        "{head}<style>{style}</style>\n{body}<script id=\"data\" type=\"application/json\">{data}</script>\n<script>\"use strict\";\n{scripts}</script>\n"
    )
}

impl SearchTree {
    /// Writes a report that works offline. Beyond 20,000 nodes, the smaller subtrees are folded into their roots.
    pub fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        let scripts = [
            include_str!("report/tree.js"),
            include_str!("report/triangle.js"),
            include_str!("report/region.js"),
            include_str!("report/filter.js"),
            include_str!("report/main.js"),
        ];
        write_page(out, include_str!("report/page.html"), &self.data(), &scripts)
    }

    /// What both the report and a comparison show of a run.
    pub(super) fn overview(&self) -> Value {
        json!({
            "title": self.title,
            "findings": self.findings(),
            "seconds": self.seconds,
            "incumbents": thinned(&self.incumbents),
            "bounds": thinned(&self.bounds),
            "estimates": thinned(&self.estimates),
        })
    }

    fn data(&self) -> Value {
        let (mut names, mut places, mut numbers) = (Vec::new(), HashMap::new(), 0);
        let mut row = |shown: &Shown| {
            let node = &self.nodes[shown.node];
            let target = self.target(node).map(|target| {
                *places.entry(target).or_insert_with(|| {
                    names.push(self.name(target));
                    names.len() - 1
                })
            });
            let region =
                self.regions.get(&(shown.node as u32)).filter(|_| numbers < REGION_NUMBERS);
            numbers += region.map_or(0, |region| region.size());
            let decision =
                json!([self.decision(node), self.branch(node), target, node.index, self.cut(node)]);
            json!([
                node.id,
                shown.parent,
                node.depth,
                node.fate as u8,
                self.rule(node),
                decision,
                node.bound,
                node.time,
                node.thread,
                shown.size,
                shown.folded,
                region
            ])
        };
        let nodes: Vec<Value> = fold(self, MAX_NODES).iter().map(&mut row).collect();
        let named = if self.regions.is_empty() && !self.subject.triangle {
            0
        } else {
            self.subject.size.clamp(3, REGION_NUMBERS)
        };
        let (length, counts) = self.totals.depths.coarse(60);
        let activity = |thread: &Thread| {
            let (width, bins) = thread.activity.widened(self.seconds / SPANS as f64);
            json!({"width": width, "nodes": bins.concat()})
        };
        json!({
            "run": self.overview(),
            "facts": self.facts(),
            "tables": self.tables(),
            "fates": FATES,
            "total": self.totals.all(),
            "profile": { "length": length, "counts": counts },
            "activity": self.totals.threads.iter().map(activity).collect::<Vec<_>>(),
            "chosen": self.chosen(),
            "targets": names,
            "names": (0..named as u32).map(|slot| self.name(Target::Slot(slot))).collect::<Vec<_>>(),
            "units": self.subject.units.iter().take(named).collect::<Vec<_>>(),
            "forms": self.subject.forms,
            "triangle": self.subject.triangle,
            "nodes": nodes,
        })
    }
}
