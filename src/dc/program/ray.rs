//! Checks a direction along which the objective falls without end.

use super::{Piece, Split};
use crate::linalg::{Equations, dot, largest_magnitude};
use crate::model::{Affine, Curve, Interval};

/// A slope is zero if it is within the rounding of the terms that sum to it.
const LEVEL: f64 = 8.0 * f64::EPSILON;
/// A solver's direction is straightened until the slopes below this share of their terms are zero.
const NEARLY: f64 = 1e-6;

impl Split {
    /// Whether, from any feasible point, the direction stays feasible and lowers the objective without end.
    pub fn is_ray(&self, direction: &[f64], bounds: &[Interval]) -> bool {
        let length = largest_magnitude(direction);
        let is_open = |slot: usize, step: f64| {
            if step > 0.0 { bounds[slot].high } else { bounds[slot].low }.is_infinite()
        };
        // The direction comes from an interior point, so it is also tried without its small entries.
        [1e-10, 1e-7, 1e-4].into_iter().any(|small| {
            let clean = |(slot, step): (usize, &f64)| {
                if step.abs() > small * length && is_open(slot, *step) {
                    step / length
                } else {
                    0.0
                }
            };
            let mut ray: Vec<f64> = direction.iter().enumerate().map(clean).collect();
            (0..2).for_each(|_| self.straighten(&mut ray));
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
            (0..ray.len()).all(|slot| is_still(slot) || is_open(slot, ray[slot]))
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

    /// Scales the entries a little, so that the rows, forms and blocks that are nearly level become so.
    fn straighten(&self, ray: &mut [f64]) {
        let mut equations = Equations::default();
        let mut level = |terms: &mut dyn Iterator<Item = (usize, f64)>| {
            let parts: Vec<(usize, f64)> = terms.map(|(slot, a)| (slot, a * ray[slot])).collect();
            let sum: f64 = parts.iter().map(|part| part.1).sum();
            if sum.abs() < NEARLY * parts.iter().map(|part| part.1.abs()).sum::<f64>() {
                equations.push(parts, -sum);
            }
        };
        for form in &self.program.forms {
            level(&mut form.affine.terms.iter().copied().chain([(form.slot, -1.0)]));
        }
        self.pieces.iter().for_each(|piece| level(&mut piece.row.linear.terms.iter().copied()));
        for block in self.pieces.iter().chain([&self.objective]).flat_map(|piece| &piece.row.blocks)
        {
            for i in 0..block.slots.len() {
                level(&mut block.slots.iter().copied().zip(block.matrix.row(i).iter().copied()));
            }
        }
        let steps = equations.shortest(ray.len());
        ray.iter_mut().zip(steps).for_each(|(entry, step)| *entry += step * *entry);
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
