//! Which search a problem takes. A model goes the way of a standard quadratic program only where that costs no accuracy.

use std::sync::Arc;

use super::Problem;
use super::problem::Kind;
use crate::dc::presolve::{Judge, Presolved};
use crate::error::Result;
use crate::quadratic::{Descent, Embedding, Entries, Quadratic, Standard, recognise};
use crate::search::{Branching, Gauge, Goal, Settings, Sizes};

/// The share of the tolerance that the mapping onto the unit simplex may cost.
const AFFORDABLE: f64 = 0.03;

pub(crate) enum Class {
    /// With the model that it came from, if there is one.
    Standard(Standard, Option<Arc<Recognised>>),
    General(Arc<Judge>),
}

/// A model that is a standard quadratic program.
pub(crate) struct Recognised {
    quadratic: Quadratic,
    embedding: Embedding,
    judge: Arc<Judge>,
}

impl std::fmt::Debug for Recognised {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.embedding.fmt(out)
    }
}

impl Recognised {
    pub fn new(presolved: Arc<Presolved>) -> Option<Self> {
        let (quadratic, embedding) = recognise(&presolved.model)?;
        let judge = Judge::new(presolved);
        judge.learn(&embedding.bounds());
        Some(Self { quadratic, embedding, judge })
    }

    pub fn names(&self) -> Vec<String> {
        self.embedding.names(&self.judge.presolved.model.names())
    }

    /// The objective as written, to be minimised, and the written variables, for these weights of the vertices.
    pub fn weigh(&self, weights: &[f64]) -> (f64, Vec<f64>, bool) {
        let (point, judge) = (self.embedding.point(weights), &self.judge);
        let plain = judge.weigh(&point);
        let repaired = (!plain.2).then(|| judge.repair(&point, false)).flatten();
        repaired.map(|point| judge.weigh(&point)).filter(|weighed| weighed.2).unwrap_or(plain)
    }
}

/// The model's own terms give the gap, and the matrix the rounding.
struct Embedded {
    recognised: Arc<Recognised>,
    entries: Entries,
    unit: f64,
}

impl Gauge for Embedded {
    fn sizes(&self, value: f64, weights: &[f64]) -> Sizes {
        let Recognised { embedding, judge, .. } = &*self.recognised;
        let own = judge.sizes(value, &judge.presolved.restore(&embedding.point(weights)));
        let resolution = self.entries.sizes(value, weights).resolution;
        Sizes {
            terms: own.terms / self.unit,
            smallest: own.smallest / self.unit,
            resolution,
            noise: 0.0,
            ..own
        }
    }

    fn largest_term(&self, weights: &[f64]) -> String {
        self.recognised.judge.largest_term_at(&self.recognised.embedding.point(weights))
    }
}

impl Class {
    pub fn goal(&self, settings: &Settings) -> Goal {
        match self {
            Self::Standard(program, None) => program.goal(settings),
            Self::Standard(program, Some(recognised)) => {
                let unit = program.units.factor.abs();
                let gauge = Embedded {
                    recognised: recognised.clone(),
                    entries: Entries::new(program),
                    unit,
                };
                let mut goal = Goal::new(settings, program.units, Arc::new(gauge));
                goal.margin = recognised.embedding.rounding / unit;
                goal
            }
            Self::General(judge) => judge.goal(settings),
        }
    }

    /// Whether, at a local minimum, the tolerance is well above all that rounding costs.
    fn is_accurate(&self, settings: &Settings) -> bool {
        let Self::Standard(Standard { matrix, .. }, Some(recognised)) = self else { return true };
        let best = (0..matrix.size()).min_by(|&a, &b| matrix[(a, a)].total_cmp(&matrix[(b, b)]));
        let mut weights: Vec<f64> =
            (0..matrix.size()).map(|i| f64::from(Some(i) == best)).collect();
        let goal = self.goal(settings);
        // A few rounds reach the size of the optimum, which is all that is needed.
        let calls = std::cell::Cell::new(0);
        let value = Descent::default()
            .minimize(matrix, &mut weights, &[], &|| calls.replace(calls.get() + 1) > 60);
        recognised.weigh(&weights).2 && goal.rounding_share(value, &weights) <= AFFORDABLE
    }
}

impl Problem {
    pub(crate) fn class(&self, settings: &Settings) -> Result<Class> {
        let standard = |quadratic: &Quadratic| {
            Standard::new(
                quadratic.matrix.clone(),
                &quadratic.linear,
                quadratic.constant,
                self.sense(),
            )
        };
        let (presolved, recognised) = match &self.kind {
            Kind::Matrix(quadratic) => return Ok(Class::Standard(standard(quadratic)?, None)),
            Kind::Model(presolved, recognised) => (presolved, recognised),
        };
        if let Some(recognised) = recognised {
            let program = standard(&recognised.quadratic)?;
            // A search goes on the way that it began.
            let is_resumed =
                settings.resume.as_ref().map(|from| from.is_of(program.fingerprint("quadratic")));
            let class = Class::Standard(program, Some(recognised.clone()));
            if is_resumed.unwrap_or_else(|| {
                settings.branching == Branching::Face || class.is_accurate(&Settings::default())
            }) {
                return Ok(class);
            }
        }
        Ok(Class::General(Judge::new(crate::dc::to_resume(presolved, settings))))
    }
}
