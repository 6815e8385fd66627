//! Which search a problem takes. A model goes the way of a standard quadratic program only where that costs no accuracy.

use std::cell::Cell;
use std::sync::Arc;

use crate::model::MAX_DIMENSION;
use crate::quadratic::SparseProgram;
use crate::search::Run;

use super::Problem;
use super::problem::Kind;
use crate::dc::Witness;
use crate::dc::presolve::{Fit, Judge, Presolved, Weighed};
use crate::error::{Result, refuse};
use crate::quadratic::{Descent, Embedding, Entries, Quadratic, Standard, recognise};
use crate::search::{Branching, Evidence, Gauge, Goal, Settings, Sizes, Subdivision};

/// The share of the tolerance that the mapping onto the unit simplex may cost.
const AFFORDABLE: f64 = 0.03;
/// A descent of this many steps reaches the size of the optimum, which is all that the test needs.
const STEPS: usize = 60;

/// A face search of this order has at most 65,536 nodes, and seldom more than a hundred.
const TINY: usize = 16;

pub(crate) enum Class {
    /// With the model that it came from, if there is one.
    Standard(Standard, Option<Arc<Recognised>>),
    Sparse(SparseProgram, Option<Arc<Recognised>>),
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

    /// The weights of the vertices, for these written variables.
    pub fn weights(&self, point: &[f64]) -> Vec<f64> {
        self.embedding.weights(&self.judge.presolved.reduce(point))
    }

    /// The model as written, at these weights of the vertices.
    pub fn weigh(&self, weights: &[f64]) -> Weighed {
        let (point, judge) = (self.embedding.point(weights), &self.judge);
        let plain = judge.weigh(&point);
        judge.mend(&point, plain, f64::INFINITY)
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
        let Sizes { resolution, noise, .. } = self.entries.sizes(value, weights);
        Sizes {
            terms: own.terms / self.unit,
            smallest: own.smallest / self.unit,
            resolution,
            noise: if noise > 0.0 { noise.max(own.noise / self.unit) } else { 0.0 },
            ..own
        }
    }

    fn obstacle(&self, evidence: &Evidence<'_>) -> Option<String> {
        self.entries.obstacle(evidence)
    }

    fn value_at(&self, weights: &[f64]) -> Option<f64> {
        self.entries.value_at(weights)
    }

    fn largest_term(&self, weights: &[f64]) -> String {
        self.recognised.judge.largest_term_at(&self.recognised.embedding.point(weights))
    }
}

impl Class {
    pub fn recognised(&self) -> Option<&Arc<Recognised>> {
        match self {
            Self::Standard(_, recognised) | Self::Sparse(_, recognised) => recognised.as_ref(),
            Self::General(_) => None,
        }
    }

    /// The number of variables that its search has.
    pub fn size(&self) -> usize {
        match self {
            Self::Standard(program, _) => program.size(),
            Self::Sparse(program, _) => program.size(),
            Self::General(judge) => judge.presolved.model.variables,
        }
    }

    /// Whether any search of it ends before starting a thread would pay, and before anyone could want to stop it.
    pub fn is_tiny(&self, settings: &Settings) -> bool {
        matches!(self, Self::Standard(..))
            && self.size() <= TINY
            && matches!(settings.branching, Branching::Auto | Branching::Face)
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Standard(program, _) => program.matrix.bytes(),
            Self::Sparse(program, _) => program.bytes(),
            Self::General(judge) => judge.presolved.written.bytes(),
        }
    }

    pub fn fingerprint(&self) -> u128 {
        match self {
            Self::Standard(program, _) => program.fingerprint("quadratic"),
            Self::Sparse(program, _) => program.fingerprint(),
            Self::General(judge) => judge.presolved.written.fingerprint(),
        }
    }

    /// For a DC program, it returns the kind of tree that gave the bound.
    pub fn search(&self, run: &Run, witness: Option<&Witness>) -> Result<Option<Subdivision>> {
        match self {
            Self::Standard(program, _) => crate::quadratic::search(program, run)?,
            Self::Sparse(program, _) => program.search(run),
            Self::General(judge) => return crate::dc::search(judge, run, witness),
        }
        Ok(None)
    }

    pub fn goal(&self, settings: &Settings) -> Goal {
        let (units, entries, joining) = match self {
            Self::Standard(program, _) => (program.units, Entries::new(program), program.rounding),
            Self::Sparse(program, _) => (program.units, program.gauge(), 0.0),
            Self::General(judge) => return judge.goal(settings),
        };
        let unit = units.factor.abs();
        let (gauge, moving): (Arc<dyn Gauge>, f64) = match self.recognised() {
            Some(found) => (
                Arc::new(Embedded { recognised: found.clone(), entries, unit }),
                found.embedding.rounding,
            ),
            None => (Arc::new(entries), 0.0),
        };
        let mut goal = Goal::new(settings, units, gauge);
        goal.margin = joining + moving / unit;
        goal
    }

    /// Whether, at a local minimum, the tolerance is well above all that rounding costs.
    fn is_accurate(&self) -> bool {
        let Self::Standard(Standard { matrix, .. }, Some(recognised)) = self else { return true };
        let best = (0..matrix.size()).min_by(|&a, &b| matrix[(a, a)].total_cmp(&matrix[(b, b)]));
        let mut weights: Vec<f64> =
            (0..matrix.size()).map(|i| f64::from(Some(i) == best)).collect();
        let steps = Cell::new(0);
        let is_enough = || steps.replace(steps.get() + 1) > STEPS;
        let value = Descent::default().minimize(matrix, &mut weights, &[], &is_enough);
        recognised.weigh(&weights).fit != Fit::Violated
            && self.goal(&Settings::default()).rounding_share(value, &weights) <= AFFORDABLE
    }
}

impl Problem {
    /// What a certificate is about. Any other move onto the unit simplex would be rounded, and the checker would have to trust it.
    pub(super) fn certifiable(&self) -> Result<&Quadratic> {
        match &self.kind {
            Kind::Matrix(quadratic) => Ok(quadratic),
            Kind::Model(_, Some(found))
                if found.judge.presolved.is_unchanged() && found.embedding.is_identity() =>
            {
                Ok(&found.quadratic)
            }
            Kind::Model(_, Some(_)) => refuse!(
                "a certificate needs the unit simplex as it stands: variables that are at least 0 and sum to 1, and no others"
            ),
            Kind::Model(_, None) => refuse!(
                "certificates are for standard quadratic programs, and this model is not one"
            ),
        }
    }

    /// The first class that the problem has and that suits the settings. A search goes on the way that it began.
    pub(crate) fn class(&self, settings: &Settings) -> Result<Class> {
        let is_resumed =
            |class: &Class| settings.resume.as_ref().map(|from| from.is_of(class.fingerprint()));
        let (quadratic, recognised) = match &self.kind {
            Kind::Matrix(quadratic) => (Some(quadratic), None),
            Kind::Model(..)
                if settings.subdivision != Subdivision::Auto
                    && settings.resume.is_none()
                    && settings.certificate.is_none() =>
            {
                (None, None)
            }
            Kind::Model(_, recognised) => {
                (recognised.as_ref().map(|found| &found.quadratic), recognised.clone())
            }
        };
        if let Some(program) =
            quadratic.and_then(|quadratic| quadratic.sparse(self.sense())).transpose()?
        {
            let class = Class::Sparse(program, recognised.clone());
            let must_be = class.size() > MAX_DIMENSION && settings.branching == Branching::Auto;
            if must_be || is_resumed(&class).unwrap_or(settings.branching == Branching::Auto) {
                return Ok(class);
            }
        }
        let standard = |quadratic: &Quadratic| {
            quadratic.standard(self.sense(), settings.certificate.is_some())
        };
        let standard = quadratic.map(standard).transpose()?;
        let class = standard.map(|program| Class::Standard(program, recognised));
        let is_fit = |class: &Class| {
            is_resumed(class).unwrap_or_else(|| {
                settings.branching == Branching::Face
                    || settings.certificate.is_some()
                    || class.is_accurate()
            })
        };
        match (&self.kind, class) {
            (Kind::Model(presolved, _), class) if !class.as_ref().is_some_and(is_fit) => {
                Ok(Class::General(Judge::new(crate::dc::to_resume(presolved, settings))))
            }
            (_, class) => Ok(class.expect("a matrix has a standard program")),
        }
    }
}
