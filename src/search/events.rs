//! The search as `tracing` events, all with the target `motzkin::tree` and in the user's units.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};
use tracing::{Dispatch, Level, debug, enabled, subscriber::NoSubscriber, trace};

use super::run::lock;
use super::{Decision, Fate, Outcome, Region, Rule, Run, Visit};

pub(crate) const TARGET: &str = "motzkin::tree";
/// No event has this target. A subscriber enables it to get each node's region.
pub(crate) const REGIONS: &str = "motzkin::regions";

/// What is being searched.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Subject {
    pub kind: String,
    pub size: usize,
    /// The names of the indices, if they have any.
    pub names: Vec<String>,
    /// Whether the domain is a simplex with three vertices.
    pub triangle: bool,
    /// On a triangle, the slots of a cell that are linear in the variables, with their coefficients.
    pub forms: Vec<(usize, [f64; 3])>,
    /// What a cut of each variable is multiplied by to be in the user's units.
    pub units: Vec<f64>,
}

/// What a run has noted about its own work.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Account {
    pub obstacle: Option<String>,
    /// The seconds of each strategy, and those that each thread was running.
    pub strategies: BTreeMap<String, f64>,
    pub busy: Vec<f64>,
}

impl Subject {
    pub fn new(kind: &str, size: usize, names: Vec<String>) -> Self {
        Self { kind: kind.into(), size, names, triangle: size == 3, ..Self::default() }
    }
}

/// The fields `problem`, `region`, `name` and `account` hold JSON.
pub(super) fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_else(|_| "null".into())
}

pub(super) fn seconds(run: &Run) -> f64 {
    run.started.elapsed().as_micros() as f64 / 1e6
}

/// A brief run may be on a thread of the user's own pool.
fn thread(run: &Run) -> usize {
    rayon::current_thread_index().filter(|_| run.threads > 1).unwrap_or(0)
}

/// Runs a worker thread under the subscriber of the thread that started the solve.
pub(crate) fn with_subscriber(subscriber: &Dispatch, work: impl FnOnce()) {
    if subscriber.is::<NoSubscriber>() {
        work()
    } else {
        tracing::dispatcher::with_default(subscriber, work)
    }
}

pub(crate) fn start(run: &Run, subject: impl FnOnce() -> Subject) {
    if !enabled!(target: TARGET, Level::DEBUG) {
        return;
    }
    let subject = subject();
    run.is_logged.store(true, Relaxed);
    run.logs_regions.store(subject.triangle || enabled!(target: REGIONS, Level::TRACE), Relaxed);
    debug!(
        target: TARGET,
        solve = run.serial,
        event = "start",
        sense = %run.goal.units.sense(),
        threads = run.threads,
        resumed = run.settings.resume.is_some(),
        problem = json(&subject),
    );
}

/// `kind` is the type of the node, and `since` the time at which its thread came back to the tree.
pub(crate) fn node(
    run: &Run,
    id: u64,
    visit: &Visit,
    kind: &'static str,
    region: Option<Region>,
    since: Option<f64>,
) {
    let name = || {
        let slot = visit.decision.slot()?;
        lock(&run.notes.terms).get(&(kind, slot)).cloned().flatten()
    };
    let news = || {
        let done = Some(run.forecasts.news.get()).filter(|done| !done.is_nan())?;
        run.forecasts.news.set(f64::NAN);
        Some(done)
    };
    trace!(
        target: TARGET,
        solve = run.serial,
        event = "node",
        id,
        parent = visit.parent.map_or(-1, u64::cast_signed),
        depth = visit.depth,
        bound = run.goal.units.to_user(visit.bound),
        fate = fate_name(visit.fate),
        rule = rule_name(visit.fate),
        branch = branch(visit.decision).map(|(name, ..)| name),
        index = branch(visit.decision).map(|(_, index, _)| index),
        at = branch(visit.decision).and_then(|(.., at)| at),
        name = name(),
        since,
        time = seconds(run),
        thread = thread(run),
        global_bound = run.goal.units.to_user(run.bound()),
        progress = news(),
        region = region.map(|region| json(&region)),
    );
}

pub(crate) fn incumbent(run: &Run, value: f64) {
    debug!(
        target: TARGET,
        solve = run.serial,
        event = "incumbent",
        objective = run.goal.units.to_user(value),
        time = seconds(run),
        thread = thread(run),
        global_bound = run.goal.units.to_user(run.bound().min(value)),
    );
}

pub(crate) fn bound(run: &Run, value: f64) {
    trace!(target: TARGET, solve = run.serial, event = "bound", time = seconds(run), bound = run.goal.units.to_user(value));
}

pub(crate) fn end(run: &Run, outcome: &Outcome, obstacle: Option<&str>) {
    let last = &outcome.progress;
    debug!(
        target: TARGET,
        solve = run.serial,
        event = "end",
        status = %outcome.status,
        objective = last.objective.unwrap_or(f64::NAN),
        bound = last.bound.unwrap_or(f64::NAN),
        nodes = last.nodes,
        progress = last.progress.unwrap_or(f64::NAN),
        account = json(&run.notes.account(obstacle)),
        time = seconds(run),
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
        Rule::Split => "split",
        Rule::Colouring => "colouring",
        Rule::Global => "global",
        Rule::Superseded => "superseded",
        Rule::Concavity => "concavity",
        Rule::Products => "products",
        Rule::Shrinking => "shrinking",
        Rule::Coefficients => "coefficients",
        Rule::Resolution => "resolution",
    })
}

fn branch(decision: Decision) -> Option<(&'static str, u32, Option<f64>)> {
    match decision {
        Decision::None => None,
        Decision::Fix(index) => Some(("fix", index, None)),
        Decision::Drop(index) => Some(("drop", index, None)),
        Decision::Below(slot, at) => Some(("below", slot, Some(at))),
        Decision::Above(slot, at) => Some(("above", slot, Some(at))),
        Decision::Choose(choice) => Some(("choose", choice, None)),
        Decision::Replace(vertex) => Some(("replace", vertex, None)),
    }
}
