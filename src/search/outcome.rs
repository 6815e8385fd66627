//! A run's state and its end, in the user's units.

use std::sync::atomic::Ordering::Relaxed;

use super::run::Best;
use super::{Run, Settings};
use crate::status::{Progress, Sense, Status};

/// Near zero a gap is given relative to the value at which this relative gap would equal the absolute one.
const USUAL_GAP: f64 = 1e-6;

const LIMIT: &str = "double precision cannot close the gap";

pub(crate) struct Outcome {
    pub status: Status,
    pub point: Option<Vec<f64>>,
    pub progress: Progress,
    /// The absolute gap that the status rests on.
    pub abs_gap: Option<f64>,
    /// What is in the way, if the status is `NumericalLimit`.
    pub message: Option<String>,
    /// After another early stop: what holds the search back, and how far its end is.
    pub advice: Vec<String>,
}

impl Outcome {
    fn tolerance(&self, value: f64, settings: &Settings) -> f64 {
        (settings.gap * value.abs()).max(self.abs_gap.unwrap_or(0.0))
    }

    /// The gap that the result claims: the tolerance, and if it is not optimal, its own gap besides.
    pub fn claimed_gap(&self, settings: &Settings) -> f64 {
        let ends = self.progress.objective.zip(self.progress.bound);
        ends.map_or(f64::INFINITY, |(value, bound)| {
            let open = if self.status == Status::Optimal { 0.0 } else { (value - bound).abs() };
            open + self.tolerance(value, settings)
        })
    }
    /// Puts the incumbent's value as written, to be minimised, in the place of the search's own.
    pub fn restate(&mut self, sense: Sense, value: f64, settings: &Settings) {
        let bound = self.progress.bound.map(|bound| (sense.sign() * bound).min(value));
        self.progress.objective = Some(sense.sign() * value + 0.0);
        self.progress.bound = bound.map(|bound| sense.sign() * bound + 0.0);
        let tolerance = self.tolerance(value, settings);
        if self.status == Status::Optimal && bound.is_none_or(|bound| value - bound > tolerance) {
            self.status = Status::NumericalLimit;
            self.message = Some(format!("{LIMIT}: bound the variables more tightly"));
        }
    }
}

impl Run {
    pub fn progress(&self) -> Progress {
        let (incumbent, (progress, remaining)) = (self.incumbent(), self.outlook().unzip());
        Progress {
            progress,
            remaining: remaining.flatten(),
            objective: self.goal.units.finite(incumbent),
            bound: self.goal.units.bound(self.bound().min(incumbent)),
            nodes: self.nodes.load(Relaxed),
            open: self.open.load(Relaxed),
            elapsed: self.started.elapsed(),
            least_divisor: 0.0,
        }
    }

    /// Whether a search that ended now would count as optimal, because its optimum is zero but for rounding.
    pub fn is_closed_at_zero(&self) -> bool {
        let (incumbent, Best { gaps, .. }) = self.best();
        self.goal.is_met(incumbent, self.bound().min(incumbent - gaps.noise), gaps.at_zero)
    }

    /// The status follows from the numbers alone, so a stop cannot be mistaken for a finish.
    pub fn outcome(&self) -> Outcome {
        let (incumbent, Best { point, gaps, obstacle, contradiction }) = self.best();
        let proved = if contradiction.is_some() { f64::NEG_INFINITY } else { self.bound() };
        let bound = proved.min(incumbent - gaps.noise);
        let (goal, mut absolute) = (&self.goal, gaps.absolute);
        let status = match self.stop.reason() {
            _ if contradiction.is_some() => Status::NumericalLimit,
            _ if goal.is_met(incumbent, bound, absolute) => Status::Optimal,
            _ if bound == f64::INFINITY => Status::Infeasible,
            Some(reason) if reason != Status::Optimal => reason,
            _ if self.is_out_of_nodes() || self.is_part() => Status::NodeLimit,
            _ if goal.is_met(incumbent, bound, gaps.at_zero) => {
                absolute = gaps.at_zero;
                Status::Optimal
            }
            _ => Status::NumericalLimit,
        };
        let message = (status == Status::NumericalLimit).then(|| {
            let cause = obstacle.map(|(_, cause)| cause);
            let cause = cause.or_else(|| Some(goal.gauge.largest_term(point.as_ref()?)));
            let gap = (incumbent - bound) * goal.units.factor.abs();
            let remedy = match gap.is_finite() && goal.threshold.is_none() {
                true => {
                    format!("rescale the problem, or allow an absolute gap of {:.1e}", 1.2 * gap)
                }
                false => "rescale the problem, or bound its variables more tightly".into(),
            };
            let cause = cause.map_or_else(String::new, |cause| format!("; in the way is {cause}"));
            format!("{LIMIT}: {remedy}{cause}")
        });
        let mut progress = Progress { bound: goal.units.bound(bound), ..self.progress() };
        // A first point says nothing about an unbounded problem.
        let point = point.filter(|_| status != Status::Unbounded);
        progress.objective = progress.objective.filter(|_| point.is_some());
        progress.progress = match status {
            Status::NumericalLimit => None,
            _ => status.is_finished().then_some(1.0).or(progress.progress),
        };
        let is_near_zero = goal.absolute.is_none() || goal.magnitude(incumbent) <= absolute;
        let abs_gap = absolute * goal.units.factor.abs();
        if is_near_zero && incumbent - bound <= absolute {
            progress.least_divisor = abs_gap / USUAL_GAP;
        }
        let abs_gap = self.settings.abs_gap.or(point.is_some().then_some(abs_gap));
        let message = contradiction.or(message);
        Outcome { status, point, progress, abs_gap, message, advice: Vec::new() }
    }
}
