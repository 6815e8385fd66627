//! Checks a direction along which the objective falls without end.

use super::{Piece, Split};
use crate::dc::ray::{LEVEL, candidates, is_open, straighten};
use crate::linalg::dot;
use crate::model::{Affine, Curve, Interval};

impl Split {
    /// Whether, from any feasible point, the direction stays feasible and lowers the objective without end.
    pub fn is_ray(&self, direction: &[f64], bounds: &[Interval]) -> bool {
        let slopes = self.slopes();
        candidates(direction, bounds).any(|mut ray| {
            straighten(&mut ray, &slopes);
            self.program
                .forms
                .iter()
                .for_each(|form| ray[form.slot] = slope(&form.affine, &ray, 0.0));
            let holds = |piece: &Piece| {
                growth(piece, &ray).is_some_and(|(slope, _)| {
                    slope == 0.0 || (slope < 0.0 && !piece.row.is_equality)
                })
            };
            let is_still = |slot: usize| ray[slot] == 0.0;
            ray.iter().zip(bounds).all(|(&step, &range)| is_open(range, step))
                && self.program.choices.iter().all(|choice| {
                    is_still(choice.slot)
                        && choice
                            .pieces
                            .iter()
                            .all(|piece| piece.scale == 0.0 || is_still(piece.slot))
                })
                && self.pieces.iter().all(holds)
                && growth(&self.objective, &ray)
                    .is_some_and(|(slope, is_sinking)| slope < 0.0 || (slope == 0.0 && is_sinking))
        })
    }

    /// The linear forms that a ray may have to leave level: those of the forms, the rows and the blocks.
    fn slopes(&self) -> Vec<Vec<(usize, f64)>> {
        let forms = self
            .program
            .forms
            .iter()
            .map(|form| [&form.affine.terms[..], &[(form.slot, -1.0)]].concat());
        let rows = self.pieces.iter().map(|piece| piece.row.linear.terms.clone());
        let blocks =
            self.pieces.iter().chain([&self.objective]).flat_map(|piece| &piece.row.blocks);
        let gradients = blocks.flat_map(|block| {
            let row =
                |i: usize| block.slots.iter().copied().zip(block.matrix.row(i).iter().copied());
            (0..block.slots.len()).map(move |i| row(i).collect())
        });
        forms.chain(rows).chain(gradients).collect()
    }
}

/// The slope along the ray plus `extra`, with rounding set to zero.
fn slope(affine: &Affine, ray: &[f64], extra: f64) -> f64 {
    let (sum, size) = affine
        .terms
        .iter()
        .map(|&(slot, a)| a * ray[slot])
        .fold((extra, extra.abs()), |(sum, size), part| (sum + part, size + part.abs()));
    if sum.abs() <= LEVEL * size { 0.0 } else { sum }
}

/// A slope that the row never exceeds along the ray, and whether it holds a term that sinks without
/// end but ever more slowly. `None` if it may grow faster than linearly.
fn growth(piece: &Piece, ray: &[f64]) -> Option<(f64, bool)> {
    let mut is_sinking = false;
    for bend in piece.row.bends.iter().filter(|bend| ray[bend.slot()] != 0.0) {
        let is_rising = bend.argument.scale * ray[bend.slot()] > 0.0;
        match bend.curve {
            _ if bend.weight < 0.0 => return None,
            Curve::MinusLog | Curve::MinusRoot(_) if is_rising => is_sinking = true,
            Curve::Inverse(_) if is_rising => {}
            Curve::Exp | Curve::Ramp(_) if !is_rising => {}
            _ => return None,
        }
    }
    for block in piece
        .row
        .blocks
        .iter()
        .map(|block| &**block)
        .chain(piece.concave_blocks.iter().map(|concave| &concave.block))
    {
        let step: Vec<f64> = block.slots.iter().map(|&slot| ray[slot]).collect();
        let size = |row: &[f64]| row.iter().zip(&step).map(|(a, b)| (a * b).abs()).sum::<f64>();
        (0..step.len())
            .map(|i| block.matrix.row(i))
            .all(|row| dot(row, &step).abs() <= LEVEL * size(row))
            .then_some(())?;
    }
    let norms = piece.row.norms.iter().map(|norm| {
        norm.weight
            * norm.parts.iter().map(|part| slope(part, ray, 0.0).powi(2)).sum::<f64>().sqrt()
    });
    Some((slope(&piece.row.linear, ray, norms.sum()), is_sinking))
}
