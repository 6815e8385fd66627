//! A second look at a model that has no point: its rows may contradict each other by less than their tolerance.
//!
//! Such a model has points that would be accepted as feasible, so `infeasible` would mislead. It is searched
//! again with its rows loosened. Any bound for that model holds for the written one too.

use std::sync::Arc;

use super::presolve::{Judge, Presolved};
use crate::search::{Run, Settings};
use crate::status::Status;

/// The rows are loosened by these shares of their tolerance in turn. The first holds the points that
/// would be accepted, and the others bring the search's points from their edge to within them.
const SHARES: [f64; 4] = [1.0, 1.0 / 8.0, 1.0 / 64.0, 1.0 / 4096.0];
/// The nodes in which each loosened model is searched for a point.
const NODES: u64 = 10;
/// The nodes in which the widest one may still be proved empty, once a narrower one has been.
const MORE_NODES: u64 = 100;

/// A point with its value, and a bound.
type Searched = (Option<(f64, Vec<f64>)>, f64);

/// Leaves the verdict as it is, unless the tolerance turns out to matter.
pub(super) fn look(judge: &Judge, run: &Run) {
    // A row that defines a variable has its tolerance too, so no variable is taken out.
    let presolved = Arc::new(Presolved::rescaled(&judge.presolved.written));
    let search = |share: f64, node_limit: Option<u64>, known: Option<(f64, Vec<f64>)>| {
        let judge = Judge::new(presolved.clone());
        let Some(model) = judge.loosened(share).map(Arc::new) else { return (None, f64::INFINITY) };
        let settings = Settings { node_limit, resume: None, ..run.settings.clone() };
        let child = run.child(&settings, run.goal.clone(), model.bytes());
        known.into_iter().for_each(|(value, point)| _ = child.offer(value, || point));
        // A refusal leaves neither a point nor a bound.
        _ = super::search_model(&model, &judge, &child, None);
        if node_limit == run.settings.node_limit
            && child.is_out_of_nodes()
            && child.point().is_some()
        {
            run.stop(Status::NodeLimit);
        }
        (child.point().map(|point| (child.incumbent(), point)), child.bound())
    };
    for share in SHARES {
        match search(share, Some(NODES), None) {
            (found @ Some(_), _) => {
                return report(search(share, run.settings.node_limit, found), run);
            }
            (None, f64::INFINITY) if share == 1.0 => return,
            // If the widest model is not empty too, the contradiction is about as large as the tolerance.
            (None, f64::INFINITY) => return report(search(1.0, Some(MORE_NODES), None), run),
            (None, bound) if run.is_stopped() => return report((None, bound), run),
            (None, _) => {}
        }
    }
}

fn report((found, bound): Searched, run: &Run) {
    run.withdraw_bound();
    run.save_only_a_new_start();
    if let Some((value, point)) = found {
        run.offer(value, || point);
        run.warn("no point meets the constraints exactly; this one meets them within the feasibility tolerance".into());
    }
    run.prove(bound);
    run.obstruct(bound, || {
        "a contradiction among the constraints that is as small as the feasibility tolerance".into()
    });
}
