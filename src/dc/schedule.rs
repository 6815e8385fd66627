//! Several methods search one model side by side, each in a tree of its own, and share the incumbent.
//!
//! The model's structure names a favourite. The others get a small share of the work, which grows if
//! their bounds turn out better. Work is counted, not timed, so one thread always does the same.

use crate::error::{Error, Result};
use crate::search::{Budget, Kind, Run, Standing};

/// The least work of a turn. Most small models end within the favourite's first.
const TURN: u64 = 1_000_000;
/// The work that another method gets while its bound is as good as the favourite's, and however bad it is.
const SHARE: f64 = 1.0 / 8.0;
const LEAST_SHARE: f64 = 1.0 / 32.0;
/// Once a tree has given up on a region, the search goes on for this much work, and as much as it had taken.
const PERSISTENCE: u64 = 1_000_000_000;

pub(super) trait Method {
    fn kind(&self) -> Kind;

    /// An estimate of the work of its root. It spends no more than is affordable on finding out.
    fn price(&mut self, affordable: u64) -> u64;

    /// Makes its tree, whose root has this bound. False if it has none to offer; an error if it refuses the model.
    fn start(&mut self, bound: f64) -> Result<bool>;

    fn explore(&mut self, budget: Budget) -> u64;

    /// `None` until it has started.
    fn standing(&self) -> Option<Standing>;

    /// Keeps its tree for the next checkpoint.
    fn keep(&self);
}

struct Entrant<'a> {
    method: Box<dyn Method + 'a>,
    work: u64,
}

impl Entrant<'_> {
    fn bound(&self) -> Option<f64> {
        self.method.standing().map(Standing::bound)
    }

    fn has_work(&self) -> bool {
        self.method.standing().is_none_or(|standing| standing.open.is_some())
    }

    /// Whether a region that it gave up now holds its bound down.
    fn is_stuck(&self, run: &Run) -> bool {
        self.method.standing().is_some_and(|standing| {
            standing.settled <= standing.bound() && standing.settled < run.cutoff()
        })
    }
}

/// What the log calls a method.
fn name(kind: Kind) -> &'static str {
    match kind {
        Kind::Cells => "cells",
        Kind::Ranges => "expression graph",
        Kind::Cubes => "box program",
        _ => "sub-simplices",
    }
}

/// Runs the methods, of which the first is the favourite, and returns the one with the best bound.
/// `refusal` is what is said if none takes the model.
pub(super) fn run(
    mut methods: Vec<Box<dyn Method + '_>>,
    mut refusal: Option<Error>,
    run: &Run,
) -> Result<Option<Kind>> {
    let resumed =
        methods.iter().map(|method| method.kind()).find(|&kind| run.resumed_basis(kind).is_some());
    methods.sort_by_key(|method| Some(method.kind()) != resumed);
    methods.truncate(if run.is_part() { 1 } else { usize::MAX });
    let mut entrants: Vec<Entrant<'_>> =
        methods.into_iter().map(|method| Entrant { method, work: 0 }).collect();
    let mut deadline = u64::MAX;
    while let Some(place) = next(&mut entrants, run) {
        let is_alone = entrants.iter().all(|entrant| entrant.bound().is_none());
        let Entrant { method, work } = &mut entrants[place];
        let name = name(method.kind());
        if method.standing().is_some() {
            *work += run.timed(name, || method.explore(Budget(TURN.max(*work / 4)))).max(1);
        } else {
            // A later tree starts from nothing, so that its bound is its own.
            match run.timed(name, || {
                method.start(if is_alone { run.bound() } else { f64::NEG_INFINITY })
            }) {
                Ok(true) => {}
                Err(error) if resumed == Some(method.kind()) => return Err(error),
                other => {
                    refusal = refusal.into_iter().chain(other.err()).reduce(Error::and);
                    entrants.remove(place);
                }
            }
        }
        let started = || entrants.iter().filter_map(|entrant| Some((entrant.bound()?, entrant)));
        let best = started().reduce(|best, other| if other.0 > best.0 { other } else { best });
        if let Some((bound, entrant)) = best.filter(|_| !run.is_part()) {
            run.last_look(bound, &format!("the search by {}", self::name(entrant.method.kind())));
            run.prove(bound);
        }
        let total: u64 = entrants.iter().map(|entrant| entrant.work).sum();
        let is_stuck = best.is_some_and(|(_, entrant)| entrant.is_stuck(run));
        deadline = if is_stuck { deadline.min(2 * total + PERSISTENCE) } else { u64::MAX };
        let is_done =
            best.is_some_and(|(_, entrant)| !entrant.has_work()) && run.is_closed_at_zero();
        let is_over = is_done
            || run.is_over()
            || run.is_out_of_nodes()
            || total > deadline
            || !entrants.iter().any(Entrant::has_work);
        if is_over || run.is_save_due() {
            best.iter().for_each(|(_, entrant)| entrant.method.keep());
        }
        if is_over && (best.is_some() || run.is_stopped()) {
            return Ok(best.map(|(_, entrant)| entrant.method.kind()));
        }
        if run.is_save_due() {
            run.save();
        }
    }
    refusal.map_or(Ok(None), Err)
}

/// The method that is furthest behind its share of the work.
fn next(entrants: &mut [Entrant<'_>], run: &Run) -> Option<usize> {
    let best = entrants.iter().filter_map(Entrant::bound).fold(f64::NEG_INFINITY, f64::max);
    let weight = |(place, entrant): (usize, &Entrant<'_>)| {
        let merit = match entrant.bound() {
            _ if entrant.is_stuck(run) => 0.0,
            Some(bound) if bound < best && run.cutoff().is_finite() => {
                (run.cutoff() - best) / (run.cutoff() - bound)
            }
            Some(f64::NEG_INFINITY) if best.is_finite() => 0.0,
            _ => 1.0,
        };
        merit * merit * if place == 0 { 1.0 } else { SHARE }
    };
    let weights: Vec<f64> = entrants.iter().enumerate().map(weight).collect();
    let heaviest = weights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let total: u64 = entrants.iter().map(|entrant| entrant.work).sum();
    let mut due = Vec::new();
    for (place, entrant) in
        entrants.iter_mut().enumerate().filter(|(_, entrant)| entrant.has_work())
    {
        let share = (weights[place] / heaviest).max(LEAST_SHARE);
        let work = match entrant.work {
            0 if place > 0 => entrant.method.price((share * total as f64) as u64).max(TURN),
            work => work,
        };
        due.push((work as f64 / share, place));
    }
    due.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, place)| place)
}
