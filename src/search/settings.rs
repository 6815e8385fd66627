//! What a user can choose about a solve.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::{Checkpoint, Kind};
use crate::error::{Result, refuse};
use crate::model::Value;

/// How a simplex is subdivided.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Branching {
    /// The fastest known combination. For a quadratic program: faces, and the optimised split.
    #[default]
    Auto,
    /// Along faces. For standard quadratic programs only.
    Face,
    /// Across the edge that contributes most to the relaxation's error.
    Edge,
    /// Across the middle of the longest edge.
    LongestEdge,
    /// Radially, from the relaxation's point.
    Omega,
}

/// What the nodes of a DC program are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subdivision {
    /// The model's structure names a favourite, and the bounds that each kind reaches share out the work.
    #[default]
    Auto,
    /// Sub-simplices, each bounded through its vertex matrix. A bounded variable outside any simplex is an edge of its own.
    Simplex,
    /// Cells, which give each variable and each inner term an interval.
    Cell,
}

/// The settings of a solve. Start from [`Settings::default`] and assign to the fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The relative gap that counts as optimal. Default: 1e-6.
    pub gap: f64,
    /// The absolute gap that counts as optimal. Default: it follows the size of the objective's terms at the best point.
    pub abs_gap: Option<f64>,
    /// Default: none.
    pub time_limit: Option<Duration>,
    /// Default: none.
    pub node_limit: Option<u64>,
    /// Bytes for the problem's data and the search. Default: 4 GiB above the data.
    pub memory_limit: Option<usize>,
    /// Default: one for each core.
    pub threads: Option<usize>,
    /// Default: [`Branching::Auto`].
    pub branching: Branching,
    /// Default: [`Subdivision::Auto`].
    pub subdivision: Subdivision,
    /// Whether local search looks for incumbents. The answer is the same without. Default: true.
    pub heuristics: bool,
    /// Seeds the local search. Default: 0.
    pub seed: u64,
    /// A first point, such as an earlier [`Solution::values`](crate::Solution::values). Entries are matched by label.
    /// It need not have every variable, nor be feasible: local search starts from it. Default: none.
    pub start: Vec<Value>,
    /// How many distinct good points to keep, for [`Solution::found`](crate::Solution::found). Default: 0.
    pub solutions: usize,
    /// Go on from here. The problem must be the same; the threads and the limits may differ. Default: none.
    pub resume: Option<Checkpoint>,
    /// Write a proof of the result here, for [`Certificate`](crate::Certificate) to check. It is for standard quadratic
    /// programs, graphs and copositivity, and the search then uses only rules that it can certify. Default: none.
    pub certificate: Option<PathBuf>,
    pub(crate) saver: Option<Saver>,
    /// The only kind of tree that a DC program may get.
    pub(crate) only: Option<Kind>,
    /// A feasible point of a model, which no step of the search may lose.
    pub(crate) witness: Vec<Value>,
}

#[derive(Clone)]
pub(crate) struct Saver {
    pub interval: Duration,
    pub receive: Arc<dyn Fn(Checkpoint) + Send + Sync>,
}

impl fmt::Debug for Saver {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "every {:?}", self.interval)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            gap: 1e-6,
            abs_gap: None,
            time_limit: None,
            node_limit: None,
            memory_limit: None,
            threads: None,
            branching: Branching::Auto,
            subdivision: Subdivision::Auto,
            heuristics: true,
            seed: 0,
            start: Vec::new(),
            solutions: 0,
            resume: None,
            certificate: None,
            saver: None,
            only: None,
            witness: Vec::new(),
        }
    }
}

const MAX_THREADS: usize = 1024;
const MAX_SOLUTIONS: usize = 1000;

impl Settings {
    /// Hands `receive` a checkpoint at about this interval, and one when the search ends for any reason.
    /// The search waits while it runs.
    pub fn save_checkpoints(
        &mut self,
        interval: Duration,
        receive: impl Fn(Checkpoint) + Send + Sync + 'static,
    ) {
        self.saver = Some(Saver { interval, receive: Arc::new(receive) });
    }

    /// For the project's own tests, and no part of a release: the first step that loses this feasible point panics.
    #[cfg(debug_assertions)]
    #[doc(hidden)]
    pub fn plant_witness(&mut self, point: Vec<Value>) {
        self.witness = point;
    }

    pub(crate) fn check(&self) -> Result<()> {
        if !(0.0..1.0).contains(&self.gap) {
            refuse!("the gap is {}; it must be at least 0 and below 1 (0.01 means 1%)", self.gap);
        }
        if let Some(gap) = self.abs_gap.filter(|gap| !(0.0..f64::INFINITY).contains(gap)) {
            refuse!("the absolute gap is {gap}; it must be finite and at least 0");
        }
        if let Some(threads) = self.threads.filter(|threads| !(1..=MAX_THREADS).contains(threads)) {
            refuse!("the number of threads is {threads}; it must be between 1 and {MAX_THREADS}");
        }
        if self.solutions > MAX_SOLUTIONS {
            refuse!("{} solutions are asked for; the most is {MAX_SOLUTIONS}", self.solutions);
        }
        Ok(())
    }
}
