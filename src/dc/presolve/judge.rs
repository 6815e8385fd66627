//! Judges points on the model as written, and gives the engine the size of the objective's terms.

use std::sync::{Arc, OnceLock};

use super::fit::ROUNDING;
use super::{Fit, Presolved, magnitudes, smallest_term};
use crate::model::Interval;
use crate::search::{Evidence, Gauge, Goal, Settings, Sizes, Units};
/// The default absolute gap, as a share of the terms. It is about what the subsolvers can reach.
const SHARE: f64 = 1e-9;
/// The share of the terms that a certificate gives up for rounding, with room to spare.
const RESOLUTION: f64 = 2e-14;

/// Two points are one if no variable differs by more than this share of its scale.
const NEAR: f64 = 0.02;

/// A point of the model as written.
pub(crate) struct Weighed {
    /// The objective, to be minimised.
    pub value: f64,
    pub point: Vec<f64>,
    pub fit: Fit,
    /// How far it is from the constraints, as a share of its own size.
    pub distance: f64,
}

impl Weighed {
    pub fn if_feasible(self) -> Option<(f64, Vec<f64>)> {
        (self.fit != Fit::Violated).then_some((self.value, self.point))
    }
}

pub(crate) struct Judge {
    pub presolved: Arc<Presolved>,
    /// The bounds of the presolved variables: their own, and then those that the constraints imply.
    pub(super) own: Vec<Interval>,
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
        let (fit, distance) = self.fit(&slots);
        slots.truncate(model.variables);
        Weighed { value, point: slots, fit, distance }
    }

    /// The most that a point of the written model may be worth, given the value that was computed for it.
    pub fn worst_value(&self, (value, point): &(f64, Vec<f64>)) -> f64 {
        value + self.sizes(*value, point).noise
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
