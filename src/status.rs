//! How a solve is going, and how it ended.

use std::fmt;
use std::time::Duration;

/// Whether the objective is to be small or large.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Sense {
    /// Smaller is better; the bound is a lower bound.
    Minimize,
    /// Larger is better; the bound is an upper bound.
    Maximize,
}

impl Sense {
    /// The factor that turns the objective into one to minimise.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Minimize { 1.0 } else { -1.0 }
    }
}

impl fmt::Display for Sense {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(if *self == Self::Minimize { "minimize" } else { "maximize" })
    }
}

/// How a solve ended. With every status, the point is feasible and the bound is true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The objective and the bound agree to within the gap.
    Optimal,
    /// No point satisfies the constraints.
    Infeasible,
    /// The objective improves without end.
    Unbounded,
    /// Stopped by the time limit.
    TimeLimit,
    /// Stopped by the node limit.
    NodeLimit,
    /// Stopped by the memory limit.
    MemoryLimit,
    /// Stopped by the progress hook.
    Interrupted,
    /// Floating-point arithmetic cannot close the remaining gap.
    NumericalLimit,
}

impl Status {
    /// Whether the question was answered, rather than the search stopped early.
    pub fn is_finished(self) -> bool {
        matches!(self, Self::Optimal | Self::Infeasible | Self::Unbounded)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::TimeLimit => "time_limit",
            Self::NodeLimit => "node_limit",
            Self::MemoryLimit => "memory_limit",
            Self::Interrupted => "interrupted",
            Self::NumericalLimit => "numerical_limit",
        })
    }
}

/// The state of a running solve, in the user's sense and units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The value of the best point so far.
    pub objective: Option<f64>,
    /// No point is better than this.
    pub bound: Option<f64>,
    /// Nodes processed.
    pub nodes: u64,
    /// Nodes waiting in the pool.
    pub open: u64,
    /// Time since the solve began.
    pub elapsed: Duration,
    /// The estimated share of the search that is done, from 0 to 1. `None` where it would be a guess.
    pub progress: Option<f64>,
    /// The estimated time that is left.
    pub remaining: Option<Duration>,
    /// What stands in for an objective so near zero that only the absolute gap can be met.
    pub(crate) least_divisor: f64,
}

impl Progress {
    /// |objective − bound| / |objective|, where that is finite.
    pub fn gap(&self) -> Option<f64> {
        let (objective, bound) = (self.objective?, self.bound?);
        let divisor = objective.abs().max(self.least_divisor);
        let gap = if objective == bound { 0.0 } else { (objective - bound).abs() / divisor };
        gap.is_finite().then_some(gap)
    }
}
