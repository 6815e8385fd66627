//! A few points of the declared domain, which no rule has had a hand in. They give the last look something to see.

use super::presolve::{Fit, Judge};
use crate::model::Interval;
use crate::random::Random;

const MOST_POINTS: usize = 16;
/// A large model gets fewer points, so that evaluating them reads no more than this.
const MOST_BYTES: usize = 1 << 20;

/// The best feasible one of the centre, some corners and some random points: its value and its written variables.
pub(super) fn best_point(judge: &Judge) -> Option<(f64, Vec<f64>)> {
    let (model, mut random) = (&judge.presolved.model, Random::new(0));
    let bounds = model.own_bounds();
    let point = |k: usize| {
        let entry = |range: &Interval| match (k, [range.low, range.high][random.below(2)]) {
            (0, _) => range.inside(),
            (_, end) if end.is_finite() && !k.is_multiple_of(4) => end,
            _ => range.random(&mut random),
        };
        let mut point: Vec<f64> = bounds.iter().map(entry).collect();
        for simplex in model.simplices.list.iter().filter(|_| !k.is_multiple_of(4)) {
            let vertex = simplex.members[k % simplex.members.len()];
            simplex.members.iter().for_each(|&slot| point[slot] = f64::from(slot == vertex));
        }
        point
    };
    (0..(MOST_BYTES / model.bytes()).min(MOST_POINTS))
        .map(point)
        .map(|point| judge.weigh(&point))
        .filter(|weighed| weighed.fit == Fit::Exact)
        .map(|weighed| (weighed.value, weighed.point))
        .min_by(|a, b| judge.worst_value(a).total_cmp(&judge.worst_value(b)))
}
