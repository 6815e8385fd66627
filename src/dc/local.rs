//! Incumbents for a DC program: points judged on the model as written, and a local NLP method.

use std::borrow::Cow;

use super::presolve::{Fit, Judge};
use super::program::Program;
use super::ray;
use super::relax::over_choice;
use crate::convex::{Interior, Row, Subproblem, Target};
use crate::model::Interval;
use crate::random::Random;
use crate::search::Run;

/// An entry this near to a bound or to zero, as a share of its scale, is tried there.
const HAIR: f64 = 1e-7;
/// A point is tidied unless it is worse than the incumbent by this share.
const HOPELESS: f64 = 1e-3;

/// The best feasible point that tidying makes of this one, in the written variables, with its value.
/// Entries that an interior method left a hair from their bounds are tried on them.
pub(crate) fn tidy(
    judge: &Judge,
    bounds: &[Interval],
    point: &[f64],
    incumbent: f64,
) -> Option<(f64, Vec<f64>)> {
    let snap = |(&entry, range): (&f64, &Interval)| {
        let hair = HAIR * range.width().min(1.0 + entry.abs());
        // Bounds that constraints imply are padded, and zero is the value that people look for.
        let mut ends = [0.0, range.low, range.high].into_iter();
        ends.find(|end| (entry - end).abs() < hair).unwrap_or(range.clamp(entry))
    };
    let point = &point[..judge.presolved.model.variables];
    let snapped: Vec<f64> = point.iter().zip(bounds).map(snap).collect();
    let first = judge.weigh(&snapped);
    if first.value > incumbent + HOPELESS * (1.0 + incumbent.abs()) {
        return None;
    }
    let first = judge.mend(&snapped, first, incumbent).if_feasible();
    let second = (snapped != point).then(|| judge.weigh(point)).and_then(|second| {
        // Mending is dear, and the snapped point has had its turn.
        let can_win = first
            .as_ref()
            .is_none_or(|first| second.fit != Fit::Violated && second.value < first.0);
        can_win.then(|| judge.mend(point, second, incumbent).if_feasible())?
    });
    first.into_iter().chain(second).min_by(|a, b| a.0.total_cmp(&b.0))
}

/// Tidies a point of the search and offers it. Returns whether it became the incumbent.
pub(crate) fn offer(judge: &Judge, bounds: &[Interval], point: &[f64], run: &Run) -> bool {
    ray::look_towards(judge, point, run);
    let found = tidy(judge, bounds, point, run.wanted());
    let is_better = found.is_some_and(|found| submit(judge, found, run));
    if is_better {
        ray::look_towards(judge, point, run);
    }
    is_better
}

/// Offers a feasible point of the written model, with its value. One that beats the incumbent only by the luck of its rounding is left out.
pub(crate) fn submit(judge: &Judge, found: (f64, Vec<f64>), run: &Run) -> bool {
    let incumbent = run.incumbent();
    let is_lucky = found.0 < incumbent && judge.worst_value(&found) > incumbent + 2.0 * run.noise();
    !is_lucky && run.offer(found.0, || found.1)
}

/// A local minimum near the start, by Newton steps that stay strictly inside the bounds.
pub(crate) fn descend(
    program: &Program,
    start: &[f64],
    interior: &mut Interior,
    run: &Run,
) -> Option<Vec<f64>> {
    let mut start = start[..program.model.variables].to_vec();
    program.model.settle(&mut start);
    let start = program.lift(&start);
    let mut rows: Vec<Cow<'_, Row>> = program.rows.iter().map(Cow::Borrowed).collect();
    for choice in &program.choices {
        let value = |k: &usize| choice.pieces[*k].at(start[choice.pieces[*k].slot]);
        let largest = (0..choice.pieces.len()).max_by(|a, b| value(a).total_cmp(&value(b)))?;
        rows.push(Cow::Owned(Row::at_most_zero(over_choice(
            choice,
            largest..largest + 1,
            &program.bounds,
        )?)));
    }
    let problem = Subproblem {
        bounds: &program.bounds,
        forms: &program.forms,
        objective: Cow::Borrowed(&program.objective),
        rows,
        semidefinite: &[],
    };
    let (absolute, relative) = run.accuracy();
    let target = Target {
        cutoff: f64::INFINITY,
        absolute,
        relative: 0.1 * relative,
        slack: 0.0,
        is_local: true,
    };
    let size = program.bounds.len() - program.forms.len();
    (size <= 3000 && interior.suits(&problem))
        .then(|| interior.solve(&problem, &start, &target, &run.stop).0.point)
}

/// A seeded start within the bounds, which on a simplex favours the faces.
pub(crate) fn random_start(program: &Program, random: &mut Random) -> Vec<f64> {
    let mut point: Vec<f64> = program.bounds.iter().map(|range| range.random(random)).collect();
    for simplex in &program.simplices.list {
        let weights: Vec<f64> =
            simplex.members.iter().map(|_| random.exponential().powi(3)).collect();
        let scale = simplex.spare(&program.bounds) / weights.iter().sum::<f64>();
        simplex
            .members
            .iter()
            .zip(weights)
            .for_each(|(&slot, weight)| point[slot] = program.bounds[slot].low + scale * weight);
    }
    point
}
