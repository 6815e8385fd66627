//! The last look: no bound may lie above a point that is known to be feasible.
//!
//! Such a point shows that some rule is wrong. The run then withdraws its bound, and says why.

use std::sync::atomic::Ordering::Relaxed;

use super::Run;
use super::run::lock;
use crate::status::Status;

/// A bound contradicts a point once it is higher by this share of the objective's terms. That is
/// above the root of the rounding, which a square root next to its edge may be off by.
const CONTRADICTS: f64 = 1e-7;

impl Run {
    /// Compares a bound on the whole problem with the incumbent. `source` says where the bound is from.
    pub fn last_look(&self, bound: f64, source: &str) {
        if bound <= self.incumbent() || self.is_child || self.is_refuted() {
            return;
        }
        let (value, best) = self.best();
        let Some(point) = &best.point else { return };
        let sizes = self.goal.gauge.sizes(value, point);
        let room = CONTRADICTS * (value.abs() + sizes.terms + sizes.smallest) + best.gaps.absolute;
        // A point that needs the feasibility tolerance may rightly be better than all that do not.
        if bound - value > room && self.goal.gauge.is_exactly_feasible(point) {
            let claim = self.goal.units.finite(bound).map_or_else(
                || "that no point is feasible".into(),
                |bound| format!("a bound of {bound:?}"),
            );
            lock(&self.best).contradiction = Some(format!(
                "a feasible point of value {:?} contradicts {source}, which gave {claim}; this is a fault of the solver, so no bound is given: please report the problem",
                self.goal.units.to_user(value)
            ));
            self.is_refuted.store(true, Relaxed);
            self.withdraw_bound();
            self.stop(Status::NumericalLimit);
        }
    }

    /// Forgets all that was proved.
    pub fn withdraw_bound(&self) {
        self.bound.set(f64::NEG_INFINITY);
    }

    /// Whether a point has contradicted a bound.
    pub fn is_refuted(&self) -> bool {
        self.is_refuted.load(Relaxed)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use crate::search::{Gauge, Goal, Run, Settings, Sizes, Units};
    use crate::{Sense, Status};

    /// A point is exactly feasible if its one entry is zero.
    struct Plain;

    impl Gauge for Plain {
        fn sizes(&self, _: f64, _: &[f64]) -> Sizes {
            Sizes { terms: 1.0, smallest: 1.0, share: 1e-9, ..Sizes::default() }
        }

        fn largest_term(&self, _: &[f64]) -> String {
            "a term".into()
        }

        fn is_exactly_feasible(&self, point: &[f64]) -> bool {
            point == [0.0]
        }
    }

    #[test]
    fn only_a_feasible_point_clearly_below_a_bound_withdraws_it() {
        for (bound, miss, is_refuted) in [
            (2.0, 0.0, true),
            (f64::INFINITY, 0.0, true),
            (1.0 + 1e-9, 0.0, false),
            (2.0, 1e-9, false),
        ] {
            for is_point_first in [false, true] {
                let settings = Settings::default();
                let goal = Goal::new(&settings, Units::plain(Sense::Minimize), Arc::new(Plain));
                let run = Run::new(&settings, goal, 0);
                if is_point_first {
                    run.offer(1.0, || vec![miss]);
                    run.last_look(bound, "a tree");
                    run.prove(bound);
                } else {
                    run.prove(bound);
                    run.offer(1.0, || vec![miss]);
                }
                let outcome = run.outcome();
                assert_eq!(outcome.status == Status::Optimal, !is_refuted);
                assert_eq!(outcome.progress.bound.is_none(), is_refuted);
                assert_eq!(outcome.progress.objective, Some(1.0));
                let says_so = outcome.message.is_some_and(|text| text.contains("contradicts"));
                assert_eq!(says_so, is_refuted);
            }
        }
    }
}
