//! Nodes and numbers as the user would say them.

use super::SearchTree;
use super::read::{Node, Target};
use crate::digits::significant;

/// A number with at most this many significant digits.
pub(super) fn rounded(value: f64, digits: usize) -> String {
    let value = significant(value, digits);
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        (value + 0.0).to_string()
    } else {
        format!("{value:e}")
    }
}

pub(super) fn seconds(value: f64) -> String {
    format!("{} s", rounded((value * 1e4).round() / 1e4, 3))
}

pub(super) fn percent(part: f64, whole: f64) -> String {
    match 100.0 * part / whole {
        share if share > 0.0 && share < 0.5 => "under 1%".into(),
        share if share > 0.0 => format!("{share:.0}%"),
        _ => "0%".into(),
    }
}

impl SearchTree {
    pub(super) fn rule(&self, node: &Node) -> &str {
        &self.words[usize::from(node.rule)]
    }

    pub(super) fn branch(&self, node: &Node) -> &str {
        &self.words[usize::from(node.branch)]
    }

    pub(super) fn target(&self, node: &Node) -> Option<Target> {
        Some(match (self.branch(node), node.term) {
            ("", _) => return None,
            (_, Some(term)) => Target::Term(term),
            ("replace", _) => Target::Vertex,
            ("choose", _) => Target::Maximum(node.index),
            _ => Target::Slot(node.index),
        })
    }

    pub(super) fn name(&self, target: Target) -> String {
        match target {
            Target::Slot(index) => match self.subject.names.get(index as usize) {
                Some(name) => name.clone(),
                None if self.subject.kind == "dc" => format!("term {index}"),
                None => format!("x[{index}]"),
            },
            Target::Term(term) => self.terms[term as usize].clone(),
            Target::Maximum(index) => format!("maximum {index}"),
            Target::Vertex => "the simplex".into(),
        }
    }

    /// Where a node's range was cut, in the user's units.
    pub(super) fn cut(&self, node: &Node) -> f64 {
        node.at * self.subject.units.get(node.index as usize).unwrap_or(&1.0)
    }

    /// What a fixed index is put into.
    pub(super) fn chosen(&self) -> &'static str {
        if self.subject.kind == "clique" { "clique" } else { "support" }
    }

    /// How the node came from its parent.
    pub(super) fn decision(&self, node: &Node) -> String {
        let Some(name) = self.target(node).map(|target| self.name(target)) else {
            return "root".into();
        };
        match self.branch(node) {
            "fix" => format!("{name} in the {}", self.chosen()),
            "drop" => format!("{name} not in the {}", self.chosen()),
            "below" => format!("{name} ≤ {}", rounded(self.cut(node), 6)),
            "above" => format!("{name} ≥ {}", rounded(self.cut(node), 6)),
            "replace" => format!("vertex {} of {name} replaced", node.index),
            "choose" => format!("half the pieces of {name}"),
            other => format!("{other} {name}"),
        }
    }
}
