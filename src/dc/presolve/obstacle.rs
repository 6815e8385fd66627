//! What in a model holds its search back: a variable with a wide range, or a term that curves the wrong way.

use super::Judge;
use crate::digits::significant;
use crate::error::quoted;
use crate::model::{Affine, Formulation, Interval};
use crate::random::Random;
use crate::search::Evidence;

/// A cell is far out if it is this many times a variable's own size from the best point.
const FAR: f64 = 10.0;
/// The range is to blame from this share of such cells.
const MANY: f64 = 0.2;
/// It is also to blame if the middle half of the cells is spread over this many times their usual width.
const SCATTERED: f64 = 300.0;
/// Or if they differ in it, and are still this wide in the unit that presolve gave it.
const BROAD: f64 = 100.0;
/// Up to this many segments are sampled, within this much work.
const SEGMENTS: usize = 64;
const MOST_BYTES: usize = 30 << 20;

/// How widely the cells lie along a variable, whose best value is `own`. From 1 on, its range is to blame.
fn spread(evidence: &Evidence<'_>, slot: usize, own: f64) -> f64 {
    let range = |[low, high]: &[Option<f64>; 2]| {
        Interval::new(low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))
    };
    let ranges: Vec<Interval> =
        evidence.cells.iter().filter_map(|cell| cell.get(slot)).map(range).collect();
    let far = ranges
        .iter()
        .filter(|range| (own.max(range.low).min(range.high) - own).abs() > FAR * (1.0 + own.abs()))
        .count();
    let quartile = |measure: fn(&Interval) -> f64, quarters: usize| {
        let mut values: Vec<f64> = ranges
            .iter()
            .filter(|range| range.is_finite() && range.width() > 0.0)
            .map(measure)
            .collect();
        values.sort_by(f64::total_cmp);
        values
            .get(values.len() * quarters / 4)
            .copied()
            .filter(|_| 2 * values.len() > ranges.len())
            .unwrap_or(f64::NAN)
    };
    let (span, width) = (
        quartile(|range| range.low, 3) - quartile(|range| range.low, 1),
        quartile(|range| range.width(), 2),
    );
    let breadth = if span > 0.0 { width / BROAD } else { 0.0 };
    (far as f64 / (MANY * ranges.len().max(1) as f64)).max(span / width / SCATTERED).max(breadth)
}

/// The variable along which the search is spread most widely, or else one whose infinite range leaves no bound.
fn wide_variable(judge: &Judge, centre: &[f64], evidence: &Evidence<'_>) -> Option<usize> {
    let model = &judge.presolved.model;
    let atoms =
        Affine::new((model.variables..model.ranges.len()).map(|slot| (slot, 1.0)).collect(), 0.0);
    let curved = model.variables_under(&atoms);
    let spreads = curved.iter().map(|&slot| (slot, spread(evidence, slot, centre[slot])));
    let widest = spreads.filter(|own| own.1 >= 1.0).max_by(|a, b| a.1.total_cmp(&b.1));
    let unbounded = || {
        curved
            .iter()
            .copied()
            .find(|&slot| !evidence.has_bound && !judge.bounds()[slot].is_finite())
    };
    widest.map(|own| own.0).or_else(unbounded)
}

/// The values of all slots at the ends and the middle of seeded segments within the bounds.
fn segments(judge: &Judge) -> Vec<[Vec<f64>; 3]> {
    let (model, mut random) = (&judge.presolved.model, Random::new(0));
    let mut point = || {
        let mut point: Vec<f64> =
            judge.bounds().iter().map(|range| range.random(&mut random)).collect();
        model
            .simplices
            .list
            .iter()
            .flat_map(|simplex| &simplex.members)
            .for_each(|&slot| point[slot] = random.exponential().powi(3));
        model.settle(&mut point);
        point
    };
    let segment = |_| {
        let (a, b) = (point(), point());
        let middle: Vec<f64> = a.iter().zip(&b).map(|(a, b)| (a + b) / 2.0).collect();
        [a, middle, b].map(|point| model.evaluate(&point))
    };
    (0..SEGMENTS.min(MOST_BYTES / (3 * model.bytes() + 200 * model.ranges.len())))
        .map(segment)
        .collect()
}

/// The term of a function that rises most above its chords, on the side that is to be small. With it comes that rise, as a share of
/// how much the function varies.
fn loosest(
    model: &Formulation,
    function: &Affine,
    sides: Interval,
    segments: &[[Vec<f64>; 3]],
) -> Option<(f64, usize)> {
    // The entries of one written term are atoms side by side.
    let terms = &function.terms[function.terms.partition_point(|term| term.0 < model.variables)..];
    let origin = |term: &(usize, f64)| &model.atoms[term.0 - model.variables].1;
    let groups =
        terms.chunk_by(|a, b| std::sync::Arc::ptr_eq(origin(a), origin(b)) && origin(a).is_term());
    let total = |values: &mut dyn Iterator<Item = f64>| {
        values.filter(|value| value.is_finite()).sum::<f64>()
    };
    let rise = |group: &[(usize, f64)]| {
        let bulge = |[a, middle, b]: &[Vec<f64>; 3]| {
            group
                .iter()
                .map(|&(slot, weight)| weight * (middle[slot] - (a[slot] + b[slot]) / 2.0))
                .sum::<f64>()
        };
        let wrong = |bulge: f64| {
            if (bulge > 0.0 && sides.high.is_finite()) || (bulge < 0.0 && sides.low.is_finite()) {
                bulge.abs()
            } else {
                0.0
            }
        };
        (total(&mut segments.iter().map(bulge).map(wrong)), group[0].0)
    };
    let (rise, slot) = groups.map(rise).max_by(|a, b| a.0.total_cmp(&b.0))?;
    let change =
        total(&mut segments.iter().map(|[a, _, b]| (function.value(a) - function.value(b)).abs()));
    (rise > 1e-9 * change).then_some((rise / (change + rise), slot))
}

impl Judge {
    pub(super) fn find_obstacle(&self, evidence: &Evidence<'_>) -> Option<String> {
        let model = &self.presolved.model;
        let centre = evidence.point.map_or_else(
            || self.bounds().iter().map(|range| range.clamp(0.0)).collect(),
            |point| self.presolved.reduce(point),
        );
        if let Some(slot) = wide_variable(self, &centre, evidence) {
            let (name, range) = (
                quoted(&model.names()[slot]),
                self.bounds()[slot].image(self.presolved.kept[slot].1, 0.0),
            );
            let [low, high] = [range.low, range.high].map(|end| significant(end, 3));
            return Some(format!(
                "the variable {name} has a wide range, from {low:?} to {high:?}; give it tighter bounds"
            ));
        }
        if evidence.point.is_none() {
            return Some(
                "no feasible point is known, so little can be pruned; give one with --start".into(),
            );
        }
        let sense = Interval::NON_POSITIVE.image(model.sense.sign(), 0.0);
        let functions = [(&model.objective, sense)]
            .into_iter()
            .chain(model.constraints.iter().map(|(body, range)| (body, *range)));
        let segments = segments(self);
        let (_, slot) = functions
            .filter_map(|(function, sides)| loosest(model, function, sides, &segments))
            .max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(format!(
            "the relaxation is loose, mostly because {} curves the wrong way; narrow the ranges of its variables, or write it another way",
            model.describe(slot)
        ))
    }
}
