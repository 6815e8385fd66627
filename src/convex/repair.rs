//! Makes chosen slopes of the Lagrangian vanish, by small changes to an estimate.
//!
//! Any multipliers and tangent points give a true bound, so the repair needs no proof of its own.

use super::{Estimate, Subproblem};
use crate::linalg::{Equations, axpy, dot, largest_magnitude};
use crate::model::Affine;

/// A multiplier that shrinks below this share of itself is meant to be zero.
const VANISHED: f64 = 1e-6;

/// How each held slope answers to each lever. A lever is one number of the estimate.
struct Levers {
    equations: Equations,
    /// The equation of each held slot.
    places: Vec<Option<usize>>,
}

impl Levers {
    fn add(&mut self, lever: usize, factor: f64, terms: impl IntoIterator<Item = (usize, f64)>) {
        let entry = |(slot, a): (usize, f64)| Some((self.places[slot]?, lever, factor * a));
        self.equations
            .entries
            .extend(terms.into_iter().filter_map(entry).filter(|entry| entry.2 != 0.0));
    }
}

impl Estimate {
    /// Sets the multipliers whose rows add less than this share of the most to zero. False if there are none.
    pub(super) fn drop_negligible(&mut self, problem: &Subproblem<'_>, share: f64) -> bool {
        let rows = problem.rows.iter().zip(&self.rows).filter(|_| share > 0.0);
        let sizes: Vec<f64> =
            rows.map(|(row, dual)| dual.abs() * row.largest_coefficient(&self.point)).collect();
        let limit = share
            * largest_magnitude(&sizes).max(problem.objective.largest_coefficient(&self.point));
        let small =
            self.rows.iter_mut().zip(sizes).filter(|(_, size)| *size > 0.0 && *size < limit);
        small.map(|(dual, _)| *dual = 0.0).count() > 0
    }

    /// Multipliers change in proportion to themselves, so that they keep their signs.
    pub(super) fn cancel(
        &mut self,
        problem: &Subproblem<'_>,
        weight: f64,
        slopes: &[f64],
        is_held: &[bool],
    ) {
        let mut levers =
            Levers { equations: Equations::default(), places: vec![None; slopes.len()] };
        for slot in (0..slopes.len()).filter(|&slot| is_held[slot]) {
            levers.places[slot] = Some(levers.equations.targets.len());
            levers.equations.targets.push(-slopes[slot]);
        }
        for (row, multiplier) in problem.rows.iter().zip(&mut self.rows) {
            *multiplier = if row.is_equality { *multiplier } else { multiplier.max(0.0) };
        }
        // The levers are the rows' multipliers, the forms', the point, and the norms' subgradients.
        let (forms, points) = (self.rows.len(), self.rows.len() + self.forms.len());
        let (mut next, mut norms) = (points + slopes.len(), 0);
        let rows = problem.rows.iter().zip(&self.rows).zip((0..).map(Some));
        for ((row, &factor), lever) in
            [((&problem.objective, &weight), None)].into_iter().chain(rows)
        {
            let mut effect = row.linear.terms.clone();
            for block in &row.blocks {
                let image = block.at(|slot| self.point[slot]).1;
                effect
                    .extend(block.slots.iter().zip(image).map(|(&slot, half)| (slot, 2.0 * half)));
                for (i, &slot) in block.slots.iter().enumerate() {
                    let column =
                        block.slots.iter().copied().zip(block.matrix.row(i).iter().copied());
                    levers.add(
                        points + slot,
                        2.0 * factor * (1.0 + self.point[slot].abs()),
                        column,
                    );
                }
            }
            for norm in &row.norms {
                if self.norms.len() == norms {
                    self.norms.push(norm.at(&self.point).1);
                }
                let direction = &mut self.norms[norms];
                let length = dot(direction, direction).sqrt();
                direction.iter_mut().for_each(|share| *share /= length.max(1.0));
                let along = Affine::combine(direction.iter().copied().zip(norm.parts.iter()));
                effect.extend(along.mapped(norm.weight, 0.0).terms);
                for (part, share) in norm.parts.iter().zip(direction.iter()) {
                    let across = part.plus(-radial(length) * share, &along);
                    levers.add(next, factor * norm.weight, across.terms);
                    next += 1;
                }
                norms += 1;
            }
            lever.into_iter().for_each(|lever| levers.add(lever, factor, effect.iter().copied()));
        }
        for (k, (form, &multiplier)) in problem.forms.iter().zip(&self.forms).enumerate() {
            levers.add(
                forms + k,
                multiplier,
                form.affine.terms.iter().copied().chain([(form.slot, -1.0)]),
            );
        }

        let steps = levers.equations.shortest(next);
        for (multiplier, step) in self.rows.iter_mut().chain(&mut self.forms).zip(&steps) {
            *multiplier =
                if (1.0 + step).abs() < VANISHED { 0.0 } else { *multiplier + step * *multiplier };
        }
        self.point
            .iter_mut()
            .zip(&steps[points..])
            .for_each(|(at, step)| *at += step * (1.0 + at.abs()));
        let mut rest = &steps[points + slopes.len()..];
        for direction in &mut self.norms {
            let own;
            (own, rest) = rest.split_at(direction.len());
            let outward = radial(dot(direction, direction).sqrt()) * dot(own, direction);
            direction.iter_mut().for_each(|share| *share *= 1.0 - outward);
            axpy(direction, 1.0, own);
        }
    }
}

/// 1 if a subgradient of this length lies on the unit sphere, where it can only turn, and otherwise 0.
fn radial(length: f64) -> f64 {
    f64::from(length > 1.0 - VANISHED)
}
