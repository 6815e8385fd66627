//! What the analysis found, for people to read.

use std::collections::BTreeMap;

use super::{Piece, Split};
use crate::model::Curve;
use crate::status::Sense;

impl Split {
    pub fn summary(&self) -> String {
        let (program, model) = (&self.program, &self.program.model);
        let (hard, easy) = if model.sense == Sense::Maximize {
            ("convex", "concave")
        } else {
            ("concave", "convex")
        };
        let sizes: Vec<String> = program
            .simplices
            .list
            .iter()
            .take(8)
            .map(|simplex| simplex.members.len().to_string())
            .collect();
        let simplices =
            if sizes.is_empty() { "none".into() } else { format!("{} vertices", sizes.join(", ")) };
        let linear = program.rows.iter().filter(|row| row.is_linear()).count();
        let bent = self.pieces.iter().filter(|piece| !piece.is_convex()).count();
        let convex =
            self.pieces.iter().filter(|piece| piece.is_convex() && !piece.row.is_linear()).count();
        format!(
            "a DC program in {} variables, and {} more for nested terms\n\
             \x20 f ({hard}, relaxed): {}\n\
             \x20 g ({easy}, kept): {}\n\
             \x20 simplices: {simplices}\n\
             \x20 constraints: {linear} linear, {convex} convex, {bent} non-convex\n\
             \x20 to branch on: {} directions, {} choices of a largest term",
            model.variables,
            program.definitions.len(),
            terms(&self.objective, false),
            terms(&self.objective, true),
            self.concave.len(),
            program.choices.len(),
        )
    }
}

fn terms(piece: &Piece, convex: bool) -> String {
    let mut counts: BTreeMap<String, usize> = BTreeMap::new();
    let mut count = |name: String| *counts.entry(name).or_default() += 1;
    for bend in piece.row.bends.iter().filter(|bend| (bend.weight > 0.0) == convex) {
        count(match bend.curve {
            Curve::MinusLog => "log".into(),
            Curve::MinusEntropy => "entropy".into(),
            Curve::Exp => "exp".into(),
            Curve::Power(p) | Curve::Ramp(p) | Curve::MinusRoot(p) | Curve::Inverse(p) => {
                format!("power {p}")
            }
        });
    }
    let quadratic = |size: usize| format!("quadratic in {size} variables");
    if convex {
        piece.row.blocks.iter().for_each(|block| count(quadratic(block.slots.len())));
        piece.row.norms.iter().for_each(|_| count("norm".into()));
        piece.row.linear.terms.iter().take(1).for_each(|_| count("affine".into()));
    } else {
        piece.concave_blocks.iter().for_each(|concave| count(quadratic(concave.block.slots.len())));
    }
    let names: Vec<String> = counts
        .into_iter()
        .map(|(name, count)| if count > 1 { format!("{count} × {name}") } else { name })
        .collect();
    if names.is_empty() { "none".into() } else { names.join(", ") }
}
