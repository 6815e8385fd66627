//! How well a point meets the constraints of the model as written, and the tolerance for that.

use std::cell::LazyCell;

use super::sizes::{carried, parts};
use super::{Judge, magnitudes, variations};
use crate::model::{Affine, Atom, Curve, Formulation, Interval, Sign};

/// No constraint is violated by more than this, nor by more than `RELATIVE` of its terms' size.
const ABSOLUTE: f64 = 5e-7;
const RELATIVE: f64 = 1e-8;
/// A violation below this share of the terms is the rounding of their sum, whatever its size.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The same for all that went into those terms, each of which has been rounded on the way.
const NESTED_ROUNDING: f64 = 4.0 * ROUNDING;
/// A point is far out if a variable is this many units from zero.
const FAR: f64 = 1e6;
/// There a row is drowned once its rounding passes this share of its own numbers.
const DROWNED: f64 = 1e-4;
/// A term's domain is held this much more tightly than a constraint, since a root is steep at its edge.
const DOMAIN: f64 = 1e-6;
/// A point that needs the tolerance must be this many times farther from a pole than from its constraints.
const CLEAR_OF_POLE: f64 = 10.0;

/// A row that is slack by this share of its terms is not looked at more closely.
const SLACK: f64 = 1e-3;

/// How far inside a row a point must be to meet it in exact arithmetic, where terms of this size round by more
/// than the tolerance. It is zero for any other row, and for an equation, which has no inside.
pub(super) fn clearance(size: f64, range: Interval) -> f64 {
    let rounding = ROUNDING * size;
    if rounding > ABSOLUTE && range.width() > 4.0 * rounding { rounding } else { 0.0 }
}

/// From worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    Violated,
    /// It needs the feasibility tolerance, or lacks a row's clearance.
    Tolerated,
    /// It misses no constraint by more than rounding.
    Exact,
}

impl Judge {
    /// The fit of the written model's slots, and their distance from the constraints. That is the share
    /// of their sizes by which the variables would have to move, to first order, for the row that is missed most.
    pub(super) fn fit(&self, slots: &[f64]) -> (Fit, f64) {
        let (model, kept) = (&*self.presolved.written, &self.presolved.kept);
        if !slots.iter().all(|value| value.is_finite()) {
            return (Fit::Violated, self.distance(slots, &magnitudes(model, slots)));
        }
        let varying = |reach: &dyn Fn(f64, f64) -> f64| {
            let mut bounds = vec![Interval::ALL; model.variables];
            for (&(slot, unit), range) in kept.iter().zip(self.bounds()) {
                bounds[slot] =
                    Interval::new(0.0, reach(unit, slots[slot].abs()).min(unit * range.width()));
            }
            variations(model, slots, &bounds, f64::INFINITY)
        };
        let sizes = LazyCell::new(|| varying(&f64::max));
        let roundings = LazyCell::new(|| magnitudes(model, slots));
        // What each slot would change by, to first order, if each variable moved by its value or its unit.
        let reaches = LazyCell::new(|| {
            let mut own: Vec<f64> = slots.iter().map(|value| value.abs()).collect();
            for (&(slot, unit), range) in kept.iter().zip(self.bounds()) {
                own[slot] = own[slot].max(unit * range.width().min(1.0));
            }
            carried(model, slots, own)
        });
        let is_far = kept.iter().any(|&(slot, unit)| slots[slot].abs() > FAR * unit);
        let steps = is_far.then(|| varying(&|unit, _| unit));

        let fit_of = |body: &Affine, range: Interval, share: f64| {
            let (value, magnitude) = (body.value(slots), body.magnitude(slots));
            let (miss, rounding) =
                ((range.low - value).max(value - range.high), ROUNDING * magnitude);
            let least = |sizes: &[f64]| parts(body, sizes).reduce(f64::min).unwrap_or(0.0);
            // Far out, rounding drowns the row's own numbers, and only a clear margin shows that it holds.
            let own =
                |steps: &Vec<f64>| range.image(1.0, -body.constant).magnitude() + least(steps);
            // The terms count by their values, but not for more than they can vary, nor than their slopes reach.
            let size = || {
                let varied = magnitude.max(least(&sizes)).min(parts(body, &sizes).sum());
                varied.min(body.magnitude(&reaches))
            };
            let is_rounding =
                || miss <= rounding || miss <= NESTED_ROUNDING * body.magnitude(&roundings);
            let holds = if steps.as_ref().is_some_and(|steps| rounding > DROWNED * own(steps)) {
                miss <= -rounding || (body.terms.len() == 1 && miss <= rounding)
            } else {
                miss <= rounding.min(ABSOLUTE)
                    || (miss <= share * ABSOLUTE
                        && (is_rounding() || miss <= share * RELATIVE * size()))
                    || (miss <= rounding && f64::EPSILON * magnitude > ABSOLUTE)
            };
            let needed = || clearance(body.magnitude(&roundings), range);
            match holds {
                false => Fit::Violated,
                _ if share == 1.0 && miss >= -SLACK * magnitude && needed() > (-miss).max(0.0) => {
                    Fit::Tolerated
                }
                _ if is_rounding() => Fit::Exact,
                _ => Fit::Tolerated,
            }
        };
        let rows = model.constraints.iter().map(|(body, range)| fit_of(body, *range, 1.0));
        let rows = rows.min().unwrap_or(Fit::Exact);
        let distance = if rows == Fit::Exact { 0.0 } else { self.distance(slots, &reaches) };
        // Neither rounding nor the tolerance may be all that keeps an argument off its pole, or on the far side of it.
        let is_off_pole = |argument: &Affine, may_be_negative: bool| {
            let value = argument.value(slots);
            let passes =
                |share: f64| share == 0.0 || value.abs() > share * argument.magnitude(&reaches);
            match value > ROUNDING * argument.magnitude(&roundings) {
                true => passes(CLEAR_OF_POLE * distance) || model.range(argument).low > 0.0,
                false => {
                    may_be_negative
                        && value < 0.0
                        && passes(CLEAR_OF_POLE * distance + NESTED_ROUNDING)
                }
            }
        };
        let domain = |(atom, _): &(Atom, _)| match atom {
            Atom::Curve(Curve::MinusLog | Curve::Inverse(_), argument, sign)
                if *sign != Sign::Base =>
            {
                if is_off_pole(argument, *sign == Sign::Known) {
                    Fit::Exact
                } else {
                    Fit::Violated
                }
            }
            Atom::Curve(_, argument, Sign::Required | Sign::Base) => {
                fit_of(argument, Interval::NON_NEGATIVE, DOMAIN)
            }
            _ => Fit::Exact,
        };
        (model.atoms.iter().map(domain).fold(rows, Fit::min), distance)
    }

    fn distance(&self, slots: &[f64], reaches: &[f64]) -> f64 {
        let share = |(body, range): &(Affine, Interval)| {
            let value = body.value(slots);
            (range.clamp(value) - value).abs() / body.magnitude(reaches)
        };
        self.presolved.written.constraints.iter().map(share).fold(0.0, f64::max)
    }

    /// The presolved model with each row wider by this share of its tolerance, where its linear terms have their usual sizes.
    /// Bounds and declared simplices stay as they are. `None` if that changes nothing.
    pub fn loosened(&self, share: f64) -> Option<Formulation> {
        let (model, mut is_changed) = (&*self.presolved.model, false);
        let loosen = |(body, range): &(Affine, Interval)| {
            let slots = body.terms.iter().map(|term| term.0);
            let is_simplex = model.simplices.holding(slots.clone()).is_some_and(|simplex| {
                simplex.members.len() == slots.len() && body.terms.iter().all(|term| term.1 == 1.0)
            });
            if is_simplex || (body.terms.len() == 1 && body.is_within(model.variables)) {
                return (body.clone(), *range);
            }
            // A tiny bound can give a variable a tiny unit, though its values are ordinary.
            let usual = |slot: usize| {
                self.own[slot].width().min(self.presolved.kept[slot].1.recip().max(1.0))
            };
            let linear = body.terms.iter().take_while(|term| term.0 < model.variables);
            let size = range.image(1.0, -body.constant).magnitude()
                + linear.map(|&(slot, a)| a.abs() * usual(slot)).sum::<f64>();
            is_changed |= size > 0.0;
            (body.clone(), range.grown(share * ABSOLUTE.min(RELATIVE * size)))
        };
        let constraints = model.constraints.iter().map(loosen).collect();
        is_changed.then(|| Formulation { constraints, ..model.clone() })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::dc::presolve::Presolved;

    #[test]
    fn the_tolerance_follows_the_slopes_and_reaches_no_pole() {
        for (objective, row, point, fit) in [
            ("x", "x + y <= 1", [0.5, 0.5], Fit::Exact),
            ("x", "x + y <= 1", [0.5, 0.5 + 1e-9], Fit::Tolerated),
            ("x", "x + y <= 1", [0.5, 0.5 + 1e-7], Fit::Violated),
            ("x", "x^10 <= 1e-20", [0.1, 0.0], Fit::Violated),
            ("x", "x^10 <= 1e-20", [0.01 + 1e-10, 0.0], Fit::Tolerated),
            ("log(x + y - 0.3)", "y <= 1", [0.1, 0.2], Fit::Violated),
            ("log(x + y - 0.3)", "y <= 1", [0.1, 0.2 + 1e-13], Fit::Exact),
            ("log(y*(x + y - 0.3))", "y <= 1", [0.1, 0.2], Fit::Violated),
            ("1/x", "x + y >= 1", [-1e-17, 1.0], Fit::Violated),
            ("1/x", "x + y >= 0", [-1e-13, 1.0], Fit::Exact),
        ] {
            let text = format!(
                "minimize = '{objective}'\nsubject_to = ['{row}']\n[variables]\nx = {{ lower = -1, upper = 1 }}\ny = {{ lower = 0, upper = 1 }}"
            );
            let model = Arc::new(crate::Model::from_toml(&text).unwrap().formulate().unwrap());
            let judge = Judge::new(Arc::new(Presolved::unchanged(&model)));
            assert_eq!(judge.weigh(&point).fit, fit, "{objective}, {row} at {point:?}");
        }
    }
}
