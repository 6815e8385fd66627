//! Moves a nearly feasible point onto its constraints, and onto the edges of its roots' domains.
//!
//! An interior method stops a hair away. That fails a constraint in large units, and a root is so
//! steep at its edge that the last 1e-14 still costs 1e-7 of the objective.

use super::{Judge, magnitudes, variations};
use crate::linalg::Equations;
use crate::model::{Affine, Atom, Curve};

/// A function is at its limit if it is within this share of its terms.
const NEAR: f64 = 1e-6;
/// A point that misses a constraint by more than this share of its terms is not worth repairing.
const FAR: f64 = 1e-3;
const NEWTON_STEPS: usize = 4;

impl Judge {
    /// A nearby point with the limits that were almost reached met exactly. `None` if there is nothing to do.
    pub fn repair(&self, start: &[f64], is_feasible: bool) -> Option<Vec<f64>> {
        let (model, bounds) = (&*self.presolved.model, self.bounds());
        let roots = model.atoms.iter().filter_map(|(atom, _)| match atom {
            Atom::Curve(Curve::MinusRoot(_), argument, _) => Some(argument),
            _ => None,
        });
        (!is_feasible || roots.clone().next().is_some()).then_some(())?;
        let mut point = start[..model.variables].to_vec();
        let slots = model.evaluate(&point);
        let (sizes, reaches) =
            (magnitudes(model, &slots), variations(model, &slots, bounds, f64::INFINITY));
        let share = |body: &Affine, level: f64| {
            let least = super::sizes::parts(body, &reaches).reduce(f64::min).unwrap_or(0.0);
            (body.value(&slots) - level).abs()
                / (body.magnitude(&sizes) + least + f64::MIN_POSITIVE)
        };
        // The edge is met from outside, where rounding leaves the root at zero.
        let edge = |argument: &Affine| -f64::EPSILON * argument.magnitude(&slots);
        let mut targets: Vec<(&Affine, f64)> = roots
            .filter(|argument| share(argument, 0.0) < NEAR)
            .map(|argument| (argument, edge(argument)))
            .collect();
        (!is_feasible || !targets.is_empty()).then_some(())?;
        for (body, range) in &model.constraints {
            let value = body.value(&slots);
            let end = if value - range.low < range.high - value { range.low } else { range.high };
            let is_violated = range.clamp(value) != value;
            (!is_violated || share(body, end) < FAR).then_some(())?;
            targets.extend((is_violated || share(body, end) < NEAR).then_some((body, end)));
        }
        for _ in 0..NEWTON_STEPS {
            // A variable moves in proportion to its room, so that one at a bound stays there.
            let room = |i: usize| {
                (point[i] - bounds[i].low).min(bounds[i].high - point[i]).clamp(0.0, reaches[i])
            };
            let rooms: Vec<f64> = (0..point.len()).map(room).collect();
            let (slots, mut equations) = (model.evaluate(&point), Equations::default());
            for (body, level) in &targets {
                let terms =
                    model.gradient(body, &slots).into_iter().map(|(i, a)| (i, a * rooms[i]));
                equations.push(terms.filter(|term| term.1.is_finite()), level - body.value(&slots));
            }
            for (i, step) in equations.shortest(point.len()).into_iter().enumerate() {
                point[i] = bounds[i].clamp(point[i] + step * rooms[i]);
            }
        }
        Some(point)
    }
}
