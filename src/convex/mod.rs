//! Convex subproblems: their rows, three solvers, and certificates. It takes a stop signal, not the run.
//! Imports: `model`, `linalg`.
//!
//! No solver is believed: every bound is rebuilt from its multipliers, as a `Certificate` or a `Proof`.

mod certificate;
mod cones;
mod conic;
#[cfg(test)]
mod faults;
mod interior;
mod line;
mod newton;
mod repair;
mod row;
mod scaling;
mod simplex;

use std::borrow::Cow;

pub(crate) use certificate::Certificate;
pub(crate) use interior::{Interior, Target};
pub(crate) use line::Line;
pub(crate) use row::{Argument, Bend, Block, Form, NARROWEST, Norm, Product, Row};
pub(crate) use simplex::{Proof, Simplex, Slots, Vertex};

use crate::linalg::Square;
use crate::model::{Affine, Interval};
use crate::stop::Stop;

/// The estimated work of a call to Clarabel on a small problem.
const CONIC_WORK: u64 = 300_000;
/// The share of its terms by which a row gives way when no solver copes with it as it is.
const LOOSENING: f64 = 1e-9;

/// Minimise the objective within the bounds, with each row at most zero or zero.
#[derive(Clone)]
pub(crate) struct Subproblem<'a> {
    pub bounds: &'a [Interval],
    pub forms: &'a [Form],
    pub objective: Cow<'a, Row>,
    pub rows: Vec<Cow<'a, Row>>,
    /// The upper triangle, by columns, of a matrix that must be positive semidefinite; or nothing.
    pub semidefinite: &'a [Affine],
}

/// A solver's point and multipliers. Any values at all give a true bound.
#[derive(Clone, Debug, Default)]
pub(crate) struct Estimate {
    pub point: Vec<f64>,
    pub rows: Vec<f64>,
    /// For the equations affine − slot = 0.
    pub forms: Vec<f64>,
    /// A subgradient for each norm, the objective's first. Without them, those at the point are used.
    pub norms: Vec<Vec<f64>>,
    pub semidefinite: Square,
}

/// How a solver says that it ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Solved,
    /// The multipliers may prove it.
    Infeasible,
    /// The point may be a ray.
    Unbounded,
    Failed,
}

pub(crate) struct Solved {
    pub estimate: Estimate,
    pub certificate: Certificate,
    pub ending: Ending,
}

impl Solved {
    fn new(
        problem: &Subproblem<'_>,
        answer: (Estimate, Ending),
        target: &Target,
        _stop: &Stop,
    ) -> Self {
        #[cfg(test)]
        let answer = faults::corrupt(answer, _stop);
        let (estimate, ending) = answer;
        let mut certificate = Certificate::new(problem, &estimate, 1.0, target.absolute);
        // Without the objective, a positive bound says that the rows leave no point.
        let is_empty =
            |estimate: &Estimate| Certificate::new(problem, estimate, 0.0, 0.0).bound > 0.0;
        // A solver that finds no point may leave its own far out, where a certificate's margins are wide.
        let near = || Estimate {
            point: problem.bounds.iter().map(|range| range.inside()).collect(),
            ..estimate.clone()
        };
        if matches!(ending, Ending::Infeasible | Ending::Failed)
            && (is_empty(&estimate) || is_empty(&near()))
        {
            certificate.bound = f64::INFINITY;
        }
        Self { estimate, certificate, ending }
    }

    pub fn bound(&self) -> f64 {
        self.certificate.bound
    }
}

impl Subproblem<'_> {
    /// Solves with dense Newton steps where those are cheap, and with Clarabel where they are not or fail.
    pub fn solve(
        &self,
        start: &[f64],
        target: &Target,
        interior: &mut Interior,
        stop: &Stop,
    ) -> Solved {
        let is_settled = |solved: &Solved| {
            stop.is_set()
                || solved.bound() >= target.cutoff
                || (solved.ending == Ending::Solved && {
                    let value = self.objective.value(&solved.estimate.point);
                    value - solved.bound() <= 4.0 * target.tolerance(value)
                })
        };
        let better = |first: Solved, second: Solved| {
            let is_sound = first.ending == Ending::Solved || second.ending != Ending::Solved;
            if first.bound() > second.bound() && is_sound { first } else { second }
        };
        if !interior.suits(self) {
            interior.work += CONIC_WORK;
            return self.solve_conic(start, target, stop);
        }
        let mut best = Solved::new(self, interior.solve(self, start, target, stop), target, stop);
        if !is_settled(&best) {
            interior.work += CONIC_WORK;
            best = better(best, self.solve_conic(start, target, stop));
        }
        if !is_settled(&best) && best.ending != Ending::Unbounded && !self.rows.is_empty() {
            let (bounds, rows) = self.loosened(start);
            let loose = Subproblem { bounds: &bounds, rows, ..self.clone() };
            best = better(
                best,
                Solved::new(self, interior.solve(&loose, start, target, stop), target, stop),
            );
        }
        best
    }

    /// The bounds and rows with a little more room. A very thin region defeats both solvers, and the
    /// multipliers of a wider one serve it as well.
    fn loosened(&self, start: &[f64]) -> (Vec<Interval>, Vec<Cow<'_, Row>>) {
        let widened = |range: &Interval| {
            let room = (LOOSENING * range.magnitude() - range.width() / 100.0).max(0.0);
            Interval::new(range.low - room, range.high + room)
        };
        let raised = |row: &Cow<'_, Row>| {
            let mut row = Row::clone(row);
            let size =
                row.linear.magnitude(start) + (row.value(start) - row.linear.value(start)).abs();
            row.linear.constant -=
                if row.is_equality || !size.is_finite() { 0.0 } else { LOOSENING * size };
            Cow::Owned(row)
        };
        (self.bounds.iter().map(widened).collect(), self.rows.iter().map(raised).collect())
    }

    pub fn solve_conic(&self, start: &[f64], target: &Target, stop: &Stop) -> Solved {
        let nothing = || Estimate {
            point: start.to_vec(),
            rows: vec![0.0; self.rows.len()],
            forms: vec![0.0; self.forms.len()],
            ..Estimate::default()
        };
        Solved::new(
            self,
            conic::solve(self, stop).unwrap_or_else(|| (nothing(), Ending::Failed)),
            target,
            stop,
        )
    }
}
