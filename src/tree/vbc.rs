//! A tree in the VBC format, as SCIP writes it.

use std::io::{self, Write};

use super::SearchTree;
use super::record::{FATES, Fate};

fn clock(seconds: f64) -> String {
    let hundredths = (seconds * 100.0) as u64;
    format!(
        "{:02}:{:02}:{:02}.{:02}",
        hundredths / 360_000,
        hundredths / 6000 % 60,
        hundredths / 100 % 60,
        hundredths % 100
    )
}

impl SearchTree {
    /// Writes the nodes that were kept in the VBC format. It allows one root, so several get a common parent.
    pub fn write_vbc(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            "#TYPE: COMPLETE TREE\n#TIME: SET\n#BOUNDS: SET\n#INFORMATION: STANDARD\n#NODE_NUMBER: NONE"
        )?;
        let top = usize::from(self.nodes.iter().filter(|node| node.parent.is_none()).count() > 1);
        if top == 1 {
            writeln!(out, "{} N 0 1 2", clock(0.0))?;
        }
        let (best, proven) = if self.sense == "maximize" { ('L', 'U') } else { ('U', 'L') };
        let mut values: Vec<(f64, char, f64)> =
            self.incumbents.points.iter().map(|&(time, value)| (time, best, value)).collect();
        values.extend(self.bounds.points.iter().map(|&(time, value)| (time, proven, value)));
        values.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut now = 0.0f64;
        for (place, node) in self.nodes.iter().enumerate() {
            while let Some((time, side, value)) = values.pop_if(|value| value.0 <= node.time) {
                writeln!(out, "{} {side} {value}", clock(time.max(now)))?;
            }
            now = now.max(node.time);
            let (time, id, parent) = (
                clock(now),
                place + top + 1,
                node.parent.map_or(top, |parent| parent as usize + top + 1),
            );
            let colour = match node.fate {
                Fate::Open => 3,
                Fate::Branched => 2,
                Fate::Pruned | Fate::Infeasible => 4,
                Fate::Solved => 14,
            };
            let decision = self.decision(node).replace(|c: char| c == '\\' || c.is_control(), " ");
            writeln!(out, "{time} N {parent} {id} {colour}")?;
            writeln!(
                out,
                "{time} I {id} \\inode:\\t{}\\idepth:\\t{}\\nbranch:\\t{decision}\\nbound:\\t{}\\nfate:\\t{}",
                node.id, node.depth, node.bound, FATES[node.fate as usize]
            )?;
        }
        values.iter().rev().try_for_each(|(time, side, value)| {
            writeln!(out, "{} {side} {value}", clock(time.max(now)))
        })
    }
}
