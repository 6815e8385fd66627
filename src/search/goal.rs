//! What counts as done. Every gap here follows the numbers at the incumbent, never the largest in the problem.

use std::sync::Arc;

use super::{Evidence, Settings, Units};

/// The share of the tolerance that pruning uses; the rest covers rounding. It is far from any
/// short fraction, so that structured data does not tie with the cutoff.
const PRUNING_SHARE: f64 = 0.873_164_290_5;
/// A search ends within this share of the tolerance, so that the result meets it in the user's units too.
const CLOSING_SHARE: f64 = 0.99;
/// The default absolute gap is at most this share of the objective's smallest term, so that large
/// terms which cancel at the incumbent cannot hide it.
const OF_SMALLEST_TERM: f64 = 1e-5;
/// No search prunes by a default absolute gap above this, in the user's units. Large terms at a poor
/// incumbent would otherwise end it.
const LARGEST_DEFAULT: f64 = 1e-7;

/// The numbers that make up the objective at one point, in the search's units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sizes {
    /// The sum of the terms' magnitudes.
    pub terms: f64,
    /// How much the smallest term varies near the point.
    pub smallest: f64,
    /// The share of the terms that the default absolute gap is.
    pub share: f64,
    /// The smallest gap that rounding leaves provable there.
    pub resolution: f64,
    /// How far the value itself may be off, where the bounds' margins do not cover that.
    pub noise: f64,
}

/// What a class of problem tells the engine about its objective.
pub(crate) trait Gauge: Send + Sync {
    fn sizes(&self, value: f64, point: &[f64]) -> Sizes;

    /// The term or entry whose rounding is largest at the point, as the user knows it.
    fn largest_term(&self, point: &[f64]) -> String;

    /// What in the problem holds a search back, and what to try.
    fn obstacle(&self, _evidence: &Evidence<'_>) -> Option<String> {
        None
    }

    /// Whether the user can choose its gaps.
    fn has_gaps(&self) -> bool {
        true
    }

    /// The objective at the point, if that is feasible. It tells found points apart, so a class without them has none.
    fn value_at(&self, _point: &[f64]) -> Option<f64> {
        None
    }

    /// Whether a point that was offered meets its constraints to rounding, with no need of a tolerance.
    fn is_exactly_feasible(&self, _point: &[f64]) -> bool {
        true
    }

    /// Whether two points count as one, whatever lies between them.
    fn are_near(&self, a: &[f64], b: &[f64]) -> bool {
        a == b
    }
}

/// The gaps that go with one incumbent.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gaps {
    pub absolute: f64,
    pub resolution: f64,
    pub noise: f64,
    /// The absolute gap that an optimum of zero gets once rounding has ended its search.
    pub at_zero: f64,
}

/// The question that a run answers.
#[derive(Clone)]
pub(crate) struct Goal {
    pub units: Units,
    pub(super) relative: f64,
    /// The absolute gap, if the user gave one.
    pub(super) absolute: Option<f64>,
    /// What a reformulation may have cost. It comes off every bound.
    pub margin: f64,
    /// If set, the run only decides whether the minimum is below this.
    pub threshold: Option<f64>,
    pub(super) gauge: Arc<dyn Gauge>,
}

impl Goal {
    pub fn new(settings: &Settings, units: Units, gauge: Arc<dyn Gauge>) -> Self {
        let absolute = settings.abs_gap.map(|gap| gap / units.factor.abs());
        Self { units, relative: settings.gap, absolute, margin: 0.0, threshold: None, gauge }
    }

    pub(super) fn heeds_gaps(&self) -> bool {
        self.threshold.is_none() && self.gauge.has_gaps()
    }

    pub fn deciding(self, threshold: f64) -> Self {
        Self { threshold: Some(threshold), ..self }
    }

    /// The gaps at a new incumbent. What was pruned at the one before stays pruned, so the absolute gap
    /// falls no faster than the incumbent does.
    pub(super) fn gaps(&self, value: f64, point: &[f64], before: Option<(f64, Gaps)>) -> Gaps {
        let Sizes { terms, smallest, share, resolution, noise } = self.gauge.sizes(value, point);
        if let Some(absolute) = self.absolute {
            return Gaps { absolute, resolution, noise, at_zero: 0.0 };
        }
        let natural = (share * terms.max(smallest)).min(OF_SMALLEST_TERM * smallest);
        let carried =
            before.map_or(0.0, |(old, gaps)| gaps.absolute - (old - value) / PRUNING_SHARE);
        let largest = LARGEST_DEFAULT / self.units.factor.abs();
        let at_zero = natural.max(largest.min(share * terms));
        Gaps {
            absolute: natural.min(largest).max(carried),
            resolution,
            noise,
            at_zero: if self.magnitude(value) <= at_zero { at_zero } else { 0.0 },
        }
    }

    /// The share of the tolerance that rounding would take if this point were the incumbent.
    pub fn rounding_share(&self, value: f64, point: &[f64]) -> f64 {
        let gaps = self.gaps(value, point, None);
        let tolerance = self.tolerance(value, gaps.absolute.max(gaps.at_zero));
        (self.margin + gaps.resolution + gaps.noise) / tolerance.max(f64::MIN_POSITIVE)
    }

    /// The magnitude of the user's objective, in the search's units.
    pub(super) fn magnitude(&self, value: f64) -> f64 {
        (value + self.units.offset / self.units.factor).abs()
    }

    pub(super) fn tolerance(&self, incumbent: f64, absolute: f64) -> f64 {
        (self.relative * self.magnitude(incumbent)).max(absolute)
    }

    /// A node whose bound reaches this can be pruned.
    pub(super) fn cutoff(&self, incumbent: f64, gaps: Gaps) -> f64 {
        let room = PRUNING_SHARE * self.tolerance(incumbent, gaps.absolute) - self.margin;
        // Next to overflow this must stay finite, or a node without a bound would reach it.
        let cutoff = (incumbent - room.max(gaps.resolution)).clamp(f64::MIN, f64::INFINITY);
        self.threshold.map_or(cutoff, |threshold| cutoff.min(threshold * PRUNING_SHARE))
    }

    /// A bound this high ends the search.
    pub(super) fn enough(&self, incumbent: f64, absolute: f64) -> f64 {
        let enough = incumbent - CLOSING_SHARE * self.tolerance(incumbent, absolute);
        self.threshold.unwrap_or(enough.clamp(f64::MIN, f64::INFINITY))
    }

    pub(super) fn is_met(&self, incumbent: f64, bound: f64, absolute: f64) -> bool {
        match self.threshold {
            Some(threshold) => bound >= threshold || incumbent < threshold / 2.0,
            None => {
                self.units.bound(bound).is_some()
                    && incumbent.is_finite()
                    && bound >= self.enough(incumbent, absolute)
            }
        }
    }
}
