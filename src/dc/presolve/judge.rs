//! Judges points on the model as written, and gives the engine the size of the objective's terms.

use std::cell::LazyCell;
use std::sync::{Arc, OnceLock};

use super::sizes::parts;
use super::{Presolved, magnitudes, smallest_term, variations};
use crate::model::{Affine, Atom, Formulation, Interval, Sign};
use crate::search::{Evidence, Gauge, Goal, Settings, Sizes, Units};

/// No constraint is violated by more than this, nor by more than `RELATIVE` of its terms' size.
const ABSOLUTE: f64 = 5e-7;
const RELATIVE: f64 = 1e-8;
/// A violation below this share of the terms is the rounding of their sum, whatever its size.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A variable this many units from zero may make a row's rounding pass the next share of its right-hand side.
const FAR: f64 = 1e6;
const DROWNED: f64 = 1e-4;
/// A term's domain is held this much more tightly than a constraint, since a root is steep at its edge.
const DOMAIN: f64 = 1e-6;
/// A denominator is negative once it is below zero by this share of its terms.
const CLEARLY: f64 = 1e-6;
/// The default absolute gap, as a share of the terms. It is about what the subsolvers can reach.
const SHARE: f64 = 1e-9;
/// The share of the terms that a certificate gives up for rounding, with room to spare.
const RESOLUTION: f64 = 2e-14;

/// Two points are one if no variable differs by more than this share of its scale.
const NEAR: f64 = 0.02;

/// How well a point meets the constraints, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Fit {
    Violated,
    /// It needs the feasibility tolerance.
    Tolerated,
    /// It misses no constraint by more than rounding.
    Exact,
}

/// A point of the model as written.
pub(crate) struct Weighed {
    /// The objective, to be minimised.
    pub value: f64,
    pub point: Vec<f64>,
    pub fit: Fit,
}

impl Weighed {
    pub fn if_feasible(self) -> Option<(f64, Vec<f64>)> {
        (self.fit != Fit::Violated).then_some((self.value, self.point))
    }
}

pub(crate) struct Judge {
    pub presolved: Arc<Presolved>,
    /// The bounds of the presolved variables: their own, and then those that the constraints imply.
    own: Vec<Interval>,
    implied: OnceLock<Vec<Interval>>,
}

impl Judge {
    pub fn new(presolved: Arc<Presolved>) -> Arc<Self> {
        Arc::new(Self { own: presolved.model.own_bounds(), presolved, implied: OnceLock::new() })
    }

    pub fn goal(self: &Arc<Self>, settings: &Settings) -> Goal {
        Goal::new(settings, Units::plain(self.presolved.written.sense), self.clone())
    }

    pub fn learn(&self, bounds: &[Interval]) {
        _ = self.implied.set(bounds[..self.own.len()].to_vec());
    }

    pub fn bounds(&self) -> &[Interval] {
        self.implied.get().unwrap_or(&self.own)
    }

    /// Evaluates the model as written at a point of the search.
    pub fn weigh(&self, point: &[f64]) -> Weighed {
        let (model, mut slots) = (&self.presolved.written, self.presolved.restore(point));
        let value = model.sense.sign() * model.objective.value(&slots);
        let sizes = magnitudes(model, &slots);
        let is_exact = model.constraints.iter().all(|(body, range)| {
            let value = body.value(&slots);
            (range.clamp(value) - value).abs() <= 4.0 * ROUNDING * body.magnitude(&sizes)
        });
        let fit = match self.admits(model, &slots) {
            false => Fit::Violated,
            true if is_exact => Fit::Exact,
            true => Fit::Tolerated,
        };
        slots.truncate(model.variables);
        Weighed { value, point: slots, fit }
    }

    pub fn mend(&self, point: &[f64], weighed: Weighed) -> Weighed {
        let moved =
            self.repair(point, weighed.fit != Fit::Violated).map(|moved| self.weigh(&moved));
        let is_better = |moved: &Weighed| {
            moved.fit != Fit::Violated
                && (weighed.fit == Fit::Violated || moved.value < weighed.value)
        };
        moved.filter(is_better).unwrap_or(weighed)
    }

    /// The most that a point of the written model may be worth, given the value that was computed for it.
    pub fn worst_value(&self, (value, point): &(f64, Vec<f64>)) -> f64 {
        value + self.sizes(*value, point).noise
    }

    /// Whether every term is defined and every constraint holds.
    fn admits(&self, model: &Formulation, slots: &[f64]) -> bool {
        let kept = &self.presolved.kept;
        let varying = |reach: &dyn Fn(f64, f64) -> f64| {
            let mut bounds = vec![Interval::ALL; model.variables];
            for (&(slot, unit), range) in kept.iter().zip(self.bounds()) {
                bounds[slot] =
                    Interval::new(0.0, reach(unit, slots[slot].abs()).min(unit * range.width()));
            }
            variations(model, slots, &bounds, f64::INFINITY)
        };
        let sizes = LazyCell::new(|| varying(&f64::max));
        let is_far = kept.iter().any(|&(slot, unit)| slots[slot].abs() > FAR * unit);
        let steps = is_far.then(|| varying(&|unit, _| unit));
        let holds = |body: &Affine, range: Interval, share: f64| {
            let (value, magnitude) = (body.value(slots), body.magnitude(slots));
            let (miss, rounding) =
                ((range.low - value).max(value - range.high), ROUNDING * magnitude);
            let least = |sizes: &[f64]| parts(body, sizes).reduce(f64::min).unwrap_or(0.0);
            // Far out, rounding drowns the row's own numbers, and only a clear margin shows that it holds.
            let own =
                |steps: &Vec<f64>| range.image(1.0, -body.constant).magnitude() + least(steps);
            if steps.as_ref().is_some_and(|steps| rounding > DROWNED * own(steps)) {
                return miss <= -rounding || (body.terms.len() == 1 && miss <= rounding);
            }
            // The terms count by their values, but not for more than they can vary.
            let size = || magnitude.max(least(&sizes)).min(parts(body, &sizes).sum());
            miss <= rounding.min(ABSOLUTE)
                || (miss <= share * ABSOLUTE && miss <= share * RELATIVE * size())
                || (miss <= rounding && f64::EPSILON * magnitude > ABSOLUTE)
        };
        let is_defined = |(atom, _): &(Atom, _)| match atom {
            Atom::Curve(_, argument, Sign::Required) => {
                holds(argument, Interval::NON_NEGATIVE, DOMAIN)
            }
            // A denominator that has slipped below zero would give the other branch's value.
            Atom::Curve(_, argument, Sign::Known) => {
                let value = argument.value(slots);
                value > 0.0 || value < -CLEARLY * argument.magnitude(slots)
            }
            _ => true,
        };
        slots.iter().all(|value| value.is_finite())
            && model.constraints.iter().all(|(body, range)| holds(body, *range, 1.0))
            && model.atoms.iter().all(is_defined)
    }

    /// A bound on the objective, to be minimised, from the ranges of its terms alone.
    pub fn plain_bound(&self) -> f64 {
        let model = &self.presolved.model;
        let (sign, ranges) =
            (model.sense.sign(), model.ranges_within(self.bounds(), &model.simplices));
        let parts =
            model.objective.terms.iter().map(|&(slot, a)| ranges[slot].padded().least(sign * a));
        let (sum, size) =
            parts.fold((0.0, 0.0), |(sum, size), part| (sum + part, size + part.abs()));
        f64::NEG_INFINITY.max(sum + sign * model.objective.constant - RESOLUTION * size)
    }

    /// The objective's term with the largest rounding at a point of the search.
    pub fn largest_term_at(&self, point: &[f64]) -> String {
        let model = &self.presolved.model;
        let sizes = magnitudes(model, &model.evaluate(point));
        let size = |term: &&(usize, f64)| term.1.abs() * sizes[term.0];
        let largest = model.objective.terms.iter().max_by(|a, b| size(a).total_cmp(&size(b)));
        largest.map_or_else(|| "a constraint".into(), |term| model.describe(term.0))
    }
}

/// It reads the presolved objective, so that an epigraph variable changes nothing.
impl Gauge for Judge {
    fn sizes(&self, _: f64, point: &[f64]) -> Sizes {
        let model = &self.presolved.model;
        let slots = model.evaluate(&self.presolved.reduce(point));
        let terms = model.objective.magnitude(&magnitudes(model, &slots));
        let terms = self.presolved.substituted + if terms.is_finite() { terms } else { 0.0 };
        let smallest = smallest_term(model, &slots, self.bounds()).unwrap_or(terms);
        Sizes {
            terms,
            smallest,
            share: SHARE,
            resolution: RESOLUTION * terms,
            noise: ROUNDING * terms,
        }
    }

    fn obstacle(&self, evidence: &Evidence<'_>) -> Option<String> {
        self.find_obstacle(evidence)
    }

    fn value_at(&self, point: &[f64]) -> Option<f64> {
        Some(self.weigh(&self.presolved.reduce(point)).if_feasible()?.0)
    }

    fn is_exactly_feasible(&self, point: &[f64]) -> bool {
        self.weigh(&self.presolved.reduce(point)).fit == Fit::Exact
    }

    /// On a curved equation, all that lies between two points is infeasible.
    fn are_near(&self, a: &[f64], b: &[f64]) -> bool {
        let pairs = self.presolved.reduce(a).into_iter().zip(self.presolved.reduce(b));
        pairs
            .zip(self.bounds())
            .all(|((a, b), range)| (a - b).abs() <= NEAR * range.width().min(1.0 + a.abs()))
    }

    fn largest_term(&self, point: &[f64]) -> String {
        self.largest_term_at(&self.presolved.reduce(point))
    }
}
