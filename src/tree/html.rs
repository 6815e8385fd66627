//! The report as one HTML file. The page's script draws the data that is embedded here.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::SearchTree;
use super::fold::{Shown, fold};
use super::read::{FATES, Fate};

const MAX_NODES: usize = 20_000;
const MAX_POINTS: usize = 2000;
/// Each thread's activity is counted in this many spans of time.
const SPANS: usize = 120;

fn thinned(points: &[(f64, f64)]) -> Vec<&(f64, f64)> {
    points.iter().step_by(points.len() / MAX_POINTS + 1).chain(points.last()).collect()
}

impl SearchTree {
    /// Writes a report that works offline. Beyond 20,000 nodes, the smaller subtrees are folded into their roots.
    pub fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        // With no `<` in it, the data cannot end its script element.
        let data = self.data().to_string().replace('<', "\\u003c");
        let (page, style) = (include_str!("report/page.html"), include_str!("report/style.css"));
        let scripts = [
            include_str!("report/charts.js"),
            include_str!("report/tree.js"),
            include_str!("report/triangle.js"),
            include_str!("report/main.js"),
        ]
        .concat();
        write!(
            out,
            "{page}<style>{style}</style>\n<script id=\"data\" type=\"application/json\">{data}</script>\n<script>\"use strict\";\n{scripts}</script>\n"
        )
    }

    fn data(&self) -> Value {
        let mut activity = vec![vec![0u64; SPANS]; usize::from(self.threads)];
        for node in self.nodes.iter().filter(|node| node.fate != Fate::Open) {
            activity[usize::from(node.thread)]
                [((node.time / self.seconds * SPANS as f64) as usize).min(SPANS - 1)] += 1;
        }
        let row = |shown: &Shown| {
            let node = &self.nodes[shown.node];
            let region = self.regions.get(shown.node);
            json!([
                node.id,
                shown.parent,
                node.depth,
                node.fate as u8,
                self.rule(node),
                self.decision(node),
                node.bound,
                node.time,
                node.thread,
                shown.size,
                shown.folded,
                region
            ])
        };
        let (length, profile) = self.profile(60);
        json!({
            "title": self.title,
            "facts": self.facts(),
            "fates": FATES,
            "total": self.nodes.len(),
            "seconds": self.seconds,
            "incumbents": thinned(&self.incumbents),
            "bounds": thinned(&self.bounds),
            "profile": { "length": length, "counts": profile },
            "rules": self.rules(),
            "activity": activity,
            "forms": self.subject.forms,
            "corners": self.subject.triangle.then(|| (0..3).map(|i| self.subject.names.get(i).cloned().unwrap_or_else(|| format!("x[{i}]"))).collect::<Vec<_>>()),
            "nodes": fold(self, MAX_NODES).iter().map(row).collect::<Vec<_>>(),
        })
    }
}
