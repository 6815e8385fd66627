//! What the solver returns.

use std::time::Duration;

use crate::bound::Relaxation;
use crate::error::Error;
use crate::model::Value;
use crate::search::Subdivision;
use crate::status::{Sense, Status};

/// The result of [`solve`](crate::solve), in the user's sense and variables.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The problem's sense.
    pub sense: Sense,
    /// The value of the best point, if one was found.
    pub objective: Option<f64>,
    /// No point is better than this. `None` if there is no finite bound.
    pub bound: Option<f64>,
    /// |objective − bound| / |objective|, where that is finite. For an objective so near zero that
    /// only the absolute gap is met, the divisor is a million times that gap.
    pub gap: Option<f64>,
    /// The absolute gap that was used. The default one exists only once there is a point.
    pub abs_gap: Option<f64>,
    /// With [`Status::NumericalLimit`]: the term or entry in the way, and what may help.
    pub message: Option<String>,
    /// The best point, variable by variable; empty if none was found. A matrix has one variable, `x`.
    pub values: Vec<Value>,
    /// With [`Settings::solutions`](crate::Settings::solutions): the distinct good points that the search met, the best
    /// first. Other points may be as good, or better than all but the first.
    pub found: Vec<Found>,
    /// What was unusual about the first point.
    pub warnings: Vec<String>,
    /// Nodes processed.
    pub nodes: u64,
    /// The estimated share of the search that is done: 1 once it is finished, and `None` where it would be a guess.
    pub progress: Option<f64>,
    /// After an early stop: a line or two on what holds the search back, and what to try.
    pub advice: Vec<String>,
    /// For a DC program, the kind of tree that gave the bound.
    pub subdivision: Option<Subdivision>,
    /// Why the certificate that the settings ask for was not written.
    pub uncertified: Option<Error>,
    /// The time that the solve took.
    pub elapsed: Duration,
}

/// A feasible point that a search met.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found {
    /// Its value.
    pub objective: f64,
    /// The point, variable by variable.
    pub values: Vec<Value>,
}

impl Solution {
    /// The entries of the variable with this name.
    pub fn value(&self, name: &str) -> Option<&[f64]> {
        self.values.iter().find(|value| value.name == name).map(|value| &value.entries[..])
    }
}

/// The result of [`bound`](crate::bound).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bound {
    /// [`Status::Optimal`] if the relaxation was solved. The bound is true with every status.
    pub status: Status,
    /// The problem's sense.
    pub sense: Sense,
    /// The relaxation that was asked for.
    pub relaxation: Relaxation,
    /// No point is better than this. `None` if there is no finite bound.
    pub bound: Option<f64>,
    /// Whether a polytope had too many vertices for `Proposed`, so that a looser lifting took its place.
    pub is_enclosed: bool,
    /// With [`Status::NumericalLimit`]: what is in the way.
    pub message: Option<String>,
    /// The time that it took.
    pub elapsed: Duration,
}

/// The result of [`clique`](crate::clique) and of [`independent_set`](crate::independent_set).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Clique {
    /// How the search ended.
    pub status: Status,
    /// The heaviest clique found, in increasing order.
    pub vertices: Vec<usize>,
    /// Its weight, which is its size if the graph has no weights.
    pub weight: f64,
    /// No clique weighs more.
    pub bound: f64,
    /// The absolute gap that was used. By default it is 0 for whole weights, and otherwise covers rounding alone.
    pub abs_gap: f64,
    /// Nodes processed.
    pub nodes: u64,
    /// The estimated share of the search that is done: 1 once it is finished, and `None` where it would be a guess.
    pub progress: Option<f64>,
    /// After an early stop: a line or two on what holds the search back, and what to try.
    pub advice: Vec<String>,
    /// Why the certificate that the settings ask for was not written.
    pub uncertified: Option<Error>,
    /// The time that the search took.
    pub elapsed: Duration,
}

/// The result of [`copositive`](crate::copositive).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Copositivity {
    /// [`Status::Optimal`] if the question was decided.
    pub status: Status,
    /// The answer, or `None` after an early stop.
    pub copositive: Option<bool>,
    /// If the answer is no: a point x of the unit simplex with x'Qx < 0.
    pub witness: Option<Vec<f64>>,
    /// From [`copositive_exactly`](crate::copositive_exactly): a witness in whole numbers, of which the other is a rounded multiple.
    pub exact_witness: Option<Vec<String>>,
    /// If the answer is yes: x'Qx ≥ −tolerance on the unit simplex.
    pub tolerance: f64,
    /// With [`Status::NumericalLimit`]: the entry in the way.
    pub message: Option<String>,
    /// Nodes processed.
    pub nodes: u64,
    /// The estimated share of the search that is done: 1 once it is finished, and `None` where it would be a guess.
    pub progress: Option<f64>,
    /// After an early stop: a line or two on what holds the search back, and what to try.
    pub advice: Vec<String>,
    /// Why the certificate that the settings ask for was not written.
    pub uncertified: Option<Error>,
    /// The time that the search took.
    pub elapsed: Duration,
}
