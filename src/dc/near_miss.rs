//! A second look at a model that has no point: its rows may contradict each other by less than their tolerance.
//!
//! Such a model has points that would be accepted as feasible, so `infeasible` would mislead. It is searched
//! again with its rows loosened. Any bound for that model holds for the written one too.

use std::sync::Arc;

use super::presolve::{Judge, Presolved};
use crate::search::{Run, Settings};

/// The verdict stands if this many nodes bring no point.
const NODES: u64 = 20;

pub(super) fn look(judge: &Judge, run: &Run) {
    // A row that defines a variable has its tolerance too, so no variable is taken out.
    let judge = Judge::new(Arc::new(Presolved::rescaled(&judge.presolved.written)));
    let Some(model) = judge.loosened().map(Arc::new) else { return };
    let search = |node_limit: Option<u64>, known: Option<(f64, Vec<f64>)>| {
        let settings = Settings { node_limit, resume: None, ..run.settings.clone() };
        let child = run.child(&settings, run.goal.clone(), model.bytes());
        known.into_iter().for_each(|(value, point)| _ = child.offer(value, || point));
        // A refusal leaves no point, and the verdict stands.
        _ = super::search_model(&model, &judge, &child, None);
        (child.point().map(|point| (child.incumbent(), point)), child.bound())
    };
    let (found, bound) = match search(Some(NODES), None) {
        (None, f64::INFINITY) => return,
        (None, _) if !run.is_stopped() => return,
        (None, bound) => (None, bound),
        (found, _) => search(run.settings.node_limit, found),
    };
    run.withdraw_bound();
    if let Some((value, point)) = found {
        run.offer(value, || point);
        run.warn("no point meets the constraints exactly; this one meets them within the feasibility tolerance".into());
    }
    run.prove(bound);
    run.obstruct(bound, || {
        "a contradiction among the constraints, which is below the feasibility tolerance".into()
    });
}
