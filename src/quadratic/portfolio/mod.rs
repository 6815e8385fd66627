//! The schedule of a quadratic solve: a list of strategies, and one rule that says who runs next.
//!
//! The solve goes in rounds. The last strategy of the list that has a tree under way *leads*: it runs on
//! all threads, and checkpoints hold its tree. Each of the others says what share of the leader's work
//! it is worth, and gets that beside it. Work is counted and not timed, so one thread always does the same.
//!
//! To add a strategy, implement `Strategy` in a file of this folder and add it to the list in `run`.

mod binary_faces;
mod components;
mod concave_directions;
mod dominance;
mod faces;
mod local_search;
mod lower_levels;
mod near_convexity;
mod root_split;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(super) use dominance::dominated;

use super::Standard;
use super::sparse::Structure;
use crate::ablation::is_on;
use crate::error::Result;
use crate::search::{Branching, Run};

/// While the others are busy, the leader's threads go on in slices of this part of a round.
const SLICES: u64 = 8;
const MEMO: &str = "rounds";

/// What the strategies have reported about their progress.
#[derive(Clone, Copy, Default)]
struct Findings {
    /// The work of all rounds so far.
    total_work: u64,
    /// The sum of the shares of those that do not lead.
    side_share: f64,
    /// By what factor the optimised split is expected to beat the plain face search.
    split_advantage: f64,
    has_split_stalled: bool,
    /// Whether a strategy has found structure that promises more than the split.
    is_split_outdone: bool,
    /// Whether the tree with a split at every node leads.
    is_binary_leading: bool,
    /// Whether a tree is about to start again from a better point.
    is_restart_due: bool,
}

trait Strategy: Send {
    /// The log calls it by this name, and the benchmarks turn it off by it.
    fn name(&self) -> &'static str;

    /// The work that it is worth for each unit of the leader's.
    fn share(&self, findings: &Findings) -> f64;

    /// Does about this much work, and returns how much it did.
    fn advance(&mut self, work: u64) -> u64;

    /// Adds its progress to the findings.
    fn report(&self, _findings: &mut Findings) {}

    /// Acts on the findings, between two rounds.
    fn prepare(&mut self, _findings: &Findings) {}

    /// Itself, if it has a tree under way.
    fn as_leader(&mut self) -> Option<&mut dyn Leader> {
        None
    }

    /// Its last chance to raise the bound, once the node limit has ended the search.
    fn finish(&mut self) {}

    /// Notes for the next checkpoint what it would otherwise do again in every run of a chain.
    fn keep(&self) {}
}

trait Leader {
    /// Saves a checkpoint if one is due, and gives the work of the next round. `None` ends the solve.
    fn next_round(&mut self, findings: &Findings) -> Option<u64>;
}

/// Whether the run may use any strategy. The parts of a divided search would all repeat the same work on bounds.
fn is_free(run: &Run) -> bool {
    run.settings.branching == Branching::Auto && !run.is_part()
}

pub(super) fn run<'a>(
    program: &'a Standard,
    run: &'a Run,
    structure: Option<Structure>,
) -> Result<()> {
    // Each is set up in turn, and some then do their first work.
    let mut strategies: Vec<Box<dyn Strategy + 'a>> = vec![
        Box::new(run.timed("components", || components::Components::new(program, run, structure))),
        Box::new(run.timed("local search", || local_search::LocalSearch::new(program, run))),
        Box::new(run.timed("near convexity", || near_convexity::NearConvexity::new(program, run))),
        Box::new(dominance::Dominance::new(program, run)),
        Box::new(concave_directions::ConcaveDirections::new(program, run)),
        Box::new(root_split::SplitAtRoot::new(program, run)),
        Box::new(lower_levels::LowerLevels::new(program, run)),
        Box::new(faces::PlainFaces::new(program, run)?),
        Box::new(binary_faces::BinaryFaces::new(program, run)?),
    ];
    strategies.retain(|strategy| is_on(strategy.name()));
    let (total_work, split_advantage) = run.recall(MEMO).unwrap_or_default();
    let mut findings = Findings { total_work, split_advantage, ..Findings::default() };
    while play_round(&mut strategies, &mut findings, run).is_some() {}
    if run.is_out_of_nodes() && !run.is_part() {
        strategies.iter_mut().for_each(|strategy| strategy.finish());
    }
    keep(&strategies, &findings, run);
    Ok(())
}

fn keep(strategies: &[Box<dyn Strategy + '_>], findings: &Findings, run: &Run) {
    run.note(MEMO, || (findings.total_work, findings.split_advantage));
    strategies.iter().for_each(|strategy| strategy.keep());
}

fn play_round(
    strategies: &mut [Box<dyn Strategy + '_>],
    findings: &mut Findings,
    run: &Run,
) -> Option<()> {
    let gather = |strategies: &[Box<dyn Strategy + '_>], findings: &mut Findings| {
        (findings.is_restart_due, findings.is_split_outdone) = (false, false);
        strategies.iter().for_each(|strategy| strategy.report(findings));
    };
    gather(strategies, findings);
    strategies.iter_mut().for_each(|strategy| strategy.prepare(findings));
    gather(strategies, findings);
    if run.is_save_due() {
        keep(strategies, findings, run);
    }
    let place = strategies.iter_mut().rposition(|strategy| strategy.as_leader().is_some())?;
    let (before, rest) = strategies.split_at_mut(place);
    let (leader, after) = rest.split_first_mut()?;
    findings.side_share = before.iter().chain(&*after).map(|other| other.share(findings)).sum();
    let work = leader.as_leader()?.next_round(findings)?;
    findings.total_work = findings.total_work.saturating_add(work);
    let (findings, name) = (&*findings, leader.name());
    let mut others = || {
        for other in before.iter_mut().chain(after.iter_mut()) {
            let share = other.share(findings);
            if share > 0.0 {
                run.timed(other.name(), || other.advance((share * work as f64) as u64));
            }
        }
    };
    if run.threads == 1 {
        run.timed(name, || leader.advance(work));
        others();
        return Some(());
    }
    let is_busy = AtomicBool::new(true);
    let others = || {
        others();
        is_busy.store(false, Relaxed);
    };
    let lead = || {
        leader.advance(work);
        while is_busy.load(Relaxed) {
            if leader.advance(work / SLICES) == 0 {
                break;
            }
        }
    };
    // The others go first, so that they are under way whenever the leader waits for them.
    rayon::join(others, || run.timed(name, lead));
    Some(())
}
