//! Moves a nearly feasible point onto its constraints, and onto the edges of its roots' domains.
//!
//! An interior method stops a hair away. That fails a constraint in large units, and a root is so
//! steep at its edge that the last 1e-14 still costs 1e-7 of the objective.

use super::fit::clearance;
use super::{Fit, Judge, Weighed, magnitudes, variations};
use crate::linalg::Equations;
use crate::model::{Affine, Atom, Curve};

/// A function is at its limit if it is within this share of its terms.
const NEAR: f64 = 1e-6;
/// A point that misses a constraint by more than this share of its terms is not worth repairing.
const FAR: f64 = 1e-3;
/// The least and the most Newton steps. Beyond the least, they go on only while they make progress.
const NEWTON_STEPS: [usize; 2] = [4, 40];
/// A step makes progress if it leaves no more than this share of the error. At a double root, as in `x^2 <= 0`, it leaves a quarter.
const PROGRESS: f64 = 0.6;
/// The feasibility tolerance may gain this share of the objective, which is a tenth of the default gap.
const HARMLESS: f64 = 1e-7;

impl Judge {
    /// What repairs make of a point of the search, which has been weighed. A point below `wanted` that needs
    /// the tolerance gives way to its repair: next to a pole, the tolerance could buy any objective.
    pub fn mend(&self, point: &[f64], mut best: Weighed, wanted: f64) -> Weighed {
        let repaired = |with_roots: bool| Some(self.weigh(&self.repair(point, with_roots)?));
        let is_suspect = best.fit == Fit::Tolerated && best.value < wanted;
        if let Some(moved) =
            (best.fit == Fit::Violated || is_suspect).then(|| repaired(false)).flatten()
        {
            let is_harmless = (moved.value - best.value).abs() <= HARMLESS * best.value.abs();
            let is_nearer = moved.distance < PROGRESS * best.distance;
            if moved.fit > best.fit || (is_nearer && (moved.fit == best.fit || !is_harmless)) {
                best = moved;
            }
        }
        let is_better = |moved: &Weighed| {
            moved.fit >= best.fit && (best.fit == Fit::Violated || moved.value < best.value)
        };
        repaired(true).filter(is_better).unwrap_or(best)
    }

    /// A nearby point that meets the limits which were almost reached: those of the rows, and perhaps of the roots' domains.
    /// `None` if the point is too far off, or no such root is near its edge.
    fn repair(&self, start: &[f64], with_roots: bool) -> Option<Vec<f64>> {
        // The bounds that constraints imply are padded, so a variable at one of those must be free to leave it.
        let (model, bounds) = (&*self.presolved.model, &self.own);
        let roots = model.atoms.iter().filter_map(|(atom, _)| match atom {
            Atom::Curve(Curve::MinusRoot(_), argument, _) if with_roots => Some(argument),
            _ => None,
        });
        (!with_roots || roots.clone().next().is_some()).then_some(())?;
        let mut point = start[..model.variables].to_vec();
        let slots = model.evaluate(&point);
        let (sizes, reaches) =
            (magnitudes(model, &slots), variations(model, &slots, self.bounds(), f64::INFINITY));
        let size = |body: &Affine| {
            let least = super::sizes::parts(body, &reaches).reduce(f64::min).unwrap_or(0.0);
            body.magnitude(&sizes) + least + f64::MIN_POSITIVE
        };
        let share = |body: &Affine, level: f64| (body.value(&slots) - level).abs() / size(body);
        // The edge is met from outside, where rounding leaves the root at zero.
        let edge = |argument: &Affine| -f64::EPSILON * argument.magnitude(&slots);
        let mut targets: Vec<(&Affine, f64)> = roots
            .filter(|argument| share(argument, 0.0) < NEAR)
            .map(|argument| (argument, edge(argument)))
            .collect();
        (!with_roots || !targets.is_empty()).then_some(())?;
        for (body, range) in &model.constraints {
            let value = body.value(&slots);
            let end = if value - range.low < range.high - value { range.low } else { range.high };
            let is_violated = range.clamp(value) != value;
            (!is_violated || share(body, end) < FAR).then_some(())?;
            let inside = 2.0 * clearance(body.magnitude(&sizes), *range);
            let level = if end == range.low { end + inside } else { end - inside };
            targets.extend((is_violated || share(body, end) < NEAR).then_some((body, level)));
        }
        let (scales, mut last) =
            (Vec::from_iter(targets.iter().map(|target| size(target.0))), f64::INFINITY);
        let mut has_stalled = false;
        for step in 0..NEWTON_STEPS[1] {
            let slots = model.evaluate(&point);
            // What is left below the rounding of a row's terms cannot be taken away.
            let left = |((body, level), scale): (&(&Affine, f64), &f64)| {
                let rounding = if with_roots { 0.0 } else { f64::EPSILON * body.magnitude(&slots) };
                ((body.value(&slots) - level).abs() - rounding).max(0.0) / scale
            };
            let error: f64 = targets.iter().zip(&scales).map(left).sum();
            if error == 0.0 || (step >= NEWTON_STEPS[0] && error > PROGRESS * last) {
                break;
            }
            (has_stalled, last) = (has_stalled || error > PROGRESS * last, error);

            let (mut equations, mut pulls) = (Equations::default(), vec![0.0; point.len()]);
            for ((body, level), scale) in targets.iter().zip(&scales) {
                let (mut terms, lack) = (model.gradient(body, &slots), level - body.value(&slots));
                terms.retain(|term| term.1.is_finite());
                terms.iter().for_each(|&(i, a)| pulls[i] += (a / scale) * (lack / scale));
                equations.push(terms, lack);
            }
            // A variable moves in proportion to its room, so that one at a bound stays there unless nothing else helps.
            let room = |i: usize| {
                let (below, above) = (point[i] - bounds[i].low, bounds[i].high - point[i]);
                let ahead = if pulls[i] > 0.0 { above } else { below };
                if has_stalled { ahead } else { below.min(above) }.clamp(0.0, reaches[i])
            };
            let rooms: Vec<f64> = (0..point.len()).map(room).collect();
            equations.entries.iter_mut().for_each(|(_, i, a)| *a *= rooms[*i]);
            for (i, step) in equations.shortest(point.len()).into_iter().enumerate() {
                point[i] = bounds[i].clamp(point[i] + step * rooms[i]);
            }
        }
        Some(point)
    }
}
