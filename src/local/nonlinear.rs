//! Incumbents for a DC program: points judged on the model as written, and a local NLP method.

use std::borrow::Cow;

use super::edges::onto_edges;
use crate::convex::{Interior, Subproblem, Target};
use crate::model::Interval;
use crate::program::{Program, Row};
use crate::random::Random;
use crate::relax::over_choice;
use crate::search::Run;

/// The point, settled on the declared domains, and its value, if it is feasible.
pub(crate) fn judge(program: &Program, point: &[f64]) -> Option<(f64, Vec<f64>)> {
    let model = &program.model;
    let mut point = point[..model.variables].to_vec();
    model.settle(&mut point);
    let slots = model.evaluate(&point);
    model.admits(&slots).then(|| (model.sense.sign() * model.objective.value(&slots), point))
}

/// Offers the point, and says whether it became the incumbent. Entries that an interior method left
/// a hair from their bounds are tried on them.
pub(crate) fn offer(program: &Program, point: &[f64], run: &Run) -> bool {
    let plain = judge(program, point);
    if plain
        .as_ref()
        .is_some_and(|(value, _)| *value > run.incumbent() + 1e-3 * (1.0 + value.abs()))
    {
        return false;
    }
    let snap = |(&entry, range): (&f64, &Interval)| {
        let hair = 1e-7 * range.width().min(1.0 + entry.abs());
        // Bounds that constraints imply are padded, and zero is the value that people look for.
        [0.0, range.low, range.high]
            .into_iter()
            .find(|end| (entry - end).abs() < hair)
            .unwrap_or(entry)
    };
    let snapped: Vec<f64> = point.iter().zip(&program.bounds).map(snap).collect();
    let moved = onto_edges(&program.model, &snapped);
    let tidied = [snapped].into_iter().chain(moved).filter_map(|point| judge(program, &point));
    let best = tidied.chain(plain).min_by(|a, b| a.0.total_cmp(&b.0));
    best.is_some_and(|(value, point)| run.offer(value, || point))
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
    let (absolute, relative) = run.goal.accuracy();
    let target = Target {
        cutoff: f64::INFINITY,
        absolute,
        relative: 0.1 * relative,
        slack: 0.0,
        is_local: true,
    };
    let size = program.bounds.len() - program.forms.len();
    (size <= 3000 && interior.suits(&problem))
        .then(|| interior.solve(&problem, &start, &target, run).0.point)
}

/// A seeded start within the bounds, which on a simplex favours the faces.
pub(crate) fn random_start(program: &Program, random: &mut Random) -> Vec<f64> {
    let within = |range: &Interval| {
        let reach = range.width().min(4.0 * (1.0 + range.inside().abs()));
        range.clamp(range.inside() + reach * random.between(-0.5, 0.5))
    };
    let mut point: Vec<f64> = program.bounds.iter().map(within).collect();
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
