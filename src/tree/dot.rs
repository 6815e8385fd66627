//! A tree for Graphviz.

use std::io::{self, Write};

use super::SearchTree;
use super::fold::fold;
use super::record::FATES;

/// Graphviz lays out this many nodes in seconds.
const MAX_NODES: usize = 2000;
const COLOURS: [&str; 5] = ["#cfe3f3", "#c5eadf", "#f6cdb4", "#ebd0df", "#fbe7b2"];

/// The text as it may stand between quotation marks. Graphviz also reads HTML's entities there.
fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
        .replace(char::is_control, " ")
}

impl SearchTree {
    /// Writes the DOT format. Beyond 2,000 nodes, the smaller subtrees are folded into their roots.
    pub fn write_dot(&self, out: &mut dyn Write) -> io::Result<()> {
        let shown = fold(self, MAX_NODES);
        let hidden = self.totals.all() - shown.len() as u64;
        let note = if hidden > 0 {
            format!("\\n{hidden} of {} nodes are folded", self.totals.all())
        } else {
            String::new()
        };
        writeln!(
            out,
            "digraph search {{\n  label=\"{}{note}\"; labelloc=t;",
            escaped(&self.title)
        )?;
        writeln!(out, "  node [shape=box, style=filled, fontname=Helvetica, fontsize=10];")?;
        for entry in &shown {
            let node = &self.nodes[entry.node];
            let mut lines = vec![
                escaped(&self.decision(node)),
                format!("{} {}", FATES[node.fate as usize], escaped(self.rule(node))),
            ];
            lines.extend(node.bound.is_finite().then(|| format!("{:.6e}", node.bound)));
            lines.extend((entry.folded > 0).then(|| format!("{} folded", entry.folded)));
            writeln!(
                out,
                "  n{} [label=\"{}\", fillcolor=\"{}\"];",
                node.id,
                lines.join("\\n"),
                COLOURS[node.fate as usize]
            )?;
            if let Some(parent) = entry.parent {
                writeln!(out, "  n{} -> n{};", self.nodes[shown[parent].node].id, node.id)?;
            }
        }
        writeln!(out, "}}")
    }
}
