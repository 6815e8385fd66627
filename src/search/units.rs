//! The search's own units, and what counts as done in them.

use serde::{Deserialize, Serialize};

use crate::{Sense, Settings};

/// The user's objective is `factor * value + offset`, where the search minimises `value`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Units {
    pub factor: f64,
    pub offset: f64,
}

impl Units {
    pub fn plain(sense: Sense) -> Self {
        Self { factor: sense.sign(), offset: 0.0 }
    }

    pub fn sense(self) -> Sense {
        if self.factor > 0.0 { Sense::Minimize } else { Sense::Maximize }
    }

    /// The value in the user's units, if it is finite.
    pub fn finite(self, value: f64) -> Option<f64> {
        Some(self.to_user(value)).filter(|value| value.is_finite())
    }

    pub fn to_search(self, value: f64) -> f64 {
        (value - self.offset) / self.factor
    }

    pub fn to_user(self, value: f64) -> f64 {
        self.factor * value + self.offset
    }
}

/// The question that a run answers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub units: Units,
    relative: f64,
    absolute: f64,
    /// The smallest gap that rounding leaves provable.
    pub resolution: f64,
    /// If set, the run only decides whether the minimum is below this.
    pub threshold: Option<f64>,
}

/// The share of the tolerance that pruning uses; the rest covers rounding. It is far from any
/// short fraction, so that structured data does not tie with the cutoff.
const PRUNING_SHARE: f64 = 0.873_164_290_5;

impl Goal {
    /// `scale` is the size of the data and `resolution` the smallest provable gap, in the search's units.
    pub fn new(settings: &Settings, units: Units, scale: f64, resolution: f64) -> Self {
        let absolute = settings.abs_gap.map_or(1e-9 * scale, |gap| gap / units.factor.abs());
        Self { units, relative: settings.gap, absolute, resolution, threshold: None }
    }

    pub fn deciding(self, threshold: f64) -> Self {
        Self { threshold: Some(threshold), ..self }
    }

    /// The relative and the absolute gap.
    pub fn gaps(&self) -> (f64, f64) {
        (self.relative, self.absolute)
    }

    fn tolerance(&self, incumbent: f64) -> f64 {
        (self.relative * (incumbent + self.units.offset / self.units.factor).abs())
            .max(self.absolute)
    }

    /// The absolute and the relative accuracy that a subproblem's solve should reach.
    pub fn accuracy(&self) -> (f64, f64) {
        (0.1 * self.absolute.max(self.resolution), (0.03 * self.relative).clamp(1e-13, 1e-5))
    }

    /// A node whose bound reaches this can be pruned.
    pub fn cutoff(&self, incumbent: f64) -> f64 {
        if incumbent == f64::INFINITY {
            return incumbent;
        }
        let cutoff = incumbent - (PRUNING_SHARE * self.tolerance(incumbent)).max(self.resolution);
        self.threshold.map_or(cutoff, |threshold| cutoff.min(threshold * PRUNING_SHARE))
    }

    pub fn is_met(&self, incumbent: f64, bound: f64) -> bool {
        match self.threshold {
            Some(threshold) => bound >= threshold || incumbent < threshold / 2.0,
            None => incumbent.is_finite() && incumbent - bound <= self.tolerance(incumbent),
        }
    }
}
