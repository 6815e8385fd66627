//! Optimisation-based tightening: a slot keeps only its range over the relaxation's points below the cutoff.

use std::sync::Arc;

use super::node::{Bounder, Trial};
use crate::model::{Affine, Interval};

/// An end that some vertex has come this near to, as a share of the width, is not worth a solve.
const REACHED: f64 = 0.05;
/// The most work that one probing may take.
const MOST_WORK: u64 = 30_000_000;

impl Bounder<'_> {
    pub fn probe(&mut self, trial: &mut Trial) {
        let (graph, cutoff, start) = (self.shared.graph, self.run.cutoff(), self.simplex.work);
        // The objective's own vertex is kept, and with it no cut that rests on the cutoff.
        let kept = self.simplex.clone();
        if cutoff.is_finite() {
            trial.floor = trial.floor.min(cutoff);
            self.simplex.cuts.push(Arc::new(graph.objective.mapped(
                -1.0,
                cutoff + 4.0 * f64::EPSILON * (cutoff.abs() + graph.objective.constant.abs()),
            )));
        }
        let mut wanted: Vec<(usize, f64)> =
            self.shared.probed.iter().flat_map(|&slot| [(slot, 1.0), (slot, -1.0)]).collect();
        while self.simplex.work - start < MOST_WORK && !self.run.is_stopped() {
            let point = &self.simplex.point;
            let distance = |&(slot, sign): &(usize, f64)| {
                let range = trial.bounds[slot];
                let room = sign * point[slot] - range.least(sign);
                match range.is_finite() {
                    true if range.width() <= 1e-9 * range.magnitude() => 0.0,
                    true => room / range.width(),
                    false => room / (1.0 + point[slot].abs()),
                }
            };
            wanted.retain(|side| distance(side) > REACHED);
            // The nearest end takes the fewest pivots.
            let Some(place) = (0..wanted.len())
                .min_by(|&a, &b| distance(&wanted[a]).total_cmp(&distance(&wanted[b])))
            else {
                break;
            };
            let (slot, sign) = wanted.swap_remove(place);
            let range = trial.bounds[slot];
            let objective = Affine::slot(slot).mapped(sign, 0.0);
            self.simplex.aim(&objective);
            let Some(proof) = self.minimize(&objective, &trial.bounds, -range.least(-sign), 0)
            else {
                trial.bound = f64::INFINITY;
                break;
            };
            trial.bounds[slot] =
                range.narrowed(Interval::new(proof.bound, f64::INFINITY).tamed().image(sign, 0.0));
        }
        let work = std::mem::replace(&mut self.simplex, kept).work;
        self.simplex.work = work;
    }
}
