//! The search as `tracing` events, all with the target `motzkin::tree` and in the user's units.

use tracing::{Dispatch, debug, subscriber::NoSubscriber, trace};

use crate::search::{Decision, Fate, Outcome, Rule, Run, Visit};

const TARGET: &str = "motzkin::tree";

/// Runs a worker thread under the subscriber of the thread that started the solve.
pub(crate) fn with_subscriber(subscriber: &Dispatch, work: impl FnOnce()) {
    if subscriber.is::<NoSubscriber>() {
        work()
    } else {
        tracing::dispatcher::with_default(subscriber, work)
    }
}

pub(crate) fn start(run: &Run) {
    debug!(target: TARGET, event = "start", sense = %run.goal.units.sense(), threads = run.threads);
}

#[inline]
pub(crate) fn node(run: &Run, id: u64, visit: &Visit) {
    trace!(
        target: TARGET,
        event = "node",
        id,
        parent = visit.parent,
        depth = visit.depth,
        bound = run.goal.units.to_user(visit.bound),
        fate = fate_name(visit.fate),
        rule = rule_name(visit.fate),
        branch = branch(visit.decision).map(|(name, _)| name),
        index = branch(visit.decision).map(|(_, index)| index),
    );
}

pub(crate) fn incumbent(run: &Run, value: f64) {
    debug!(target: TARGET, event = "incumbent", objective = run.goal.units.to_user(value));
}

pub(crate) fn bound(run: &Run, value: f64) {
    trace!(target: TARGET, event = "bound", bound = run.goal.units.to_user(value));
}

pub(crate) fn end(outcome: &Outcome) {
    let last = &outcome.progress;
    debug!(
        target: TARGET,
        event = "end",
        status = %outcome.status,
        objective = last.objective,
        bound = last.bound,
        nodes = last.nodes,
    );
}

fn fate_name(fate: Fate) -> &'static str {
    match fate {
        Fate::Branched => "branched",
        Fate::Pruned(_) => "pruned",
        Fate::Solved(_) => "solved",
        Fate::Infeasible => "infeasible",
        Fate::Open => "open",
    }
}

fn rule_name(fate: Fate) -> Option<&'static str> {
    let (Fate::Pruned(rule) | Fate::Solved(rule)) = fate else { return None };
    Some(match rule {
        Rule::Inherited => "inherited",
        Rule::Relaxation => "relaxation",
        Rule::Sign => "sign",
        Rule::Cholesky => "cholesky",
        Rule::Colouring => "colouring",
        Rule::Global => "global",
        Rule::Superseded => "superseded",
        Rule::Concavity => "concavity",
        Rule::Products => "products",
        Rule::Shrinking => "shrinking",
        Rule::Resolution => "resolution",
    })
}

fn branch(decision: Decision) -> Option<(&'static str, u32)> {
    match decision {
        Decision::None => None,
        Decision::Fix(index) => Some(("fix", index)),
        Decision::Below(slot, _) => Some(("below", slot)),
        Decision::Above(slot, _) => Some(("above", slot)),
        Decision::Choose(choice) => Some(("choose", choice)),
        Decision::Replace(vertex) => Some(("replace", vertex)),
    }
}
