//! Finds the standard quadratic program in a model, however its simplex is written.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Quadratic, Storage};
use crate::linalg::{Sparse, dot, sum_of_products};
use crate::model::{Affine, Atom, Formulation, Interval, MAX_DIMENSION};

/// A constraint that a vertex misses by this share is redundant but for rounding.
const SLACK: f64 = 1e-14;
/// A term this many times larger than all that is left in its row has cancelled, and its rounding stays behind.
const CANCELLED: f64 = 16.0;

/// A simplex whose vertices each move one variable from a corner. One vertex may be the corner itself.
#[derive(Clone, Debug)]
pub(crate) struct Embedding {
    corner: Vec<f64>,
    steps: Vec<(usize, f64)>,
    has_slack: bool,
    /// What rounding may have cost the objective, in the move to the corner and where terms cancel.
    pub rounding: f64,
}

impl Embedding {
    /// The model's variables, for these weights of the vertices.
    pub fn point(&self, weights: &[f64]) -> Vec<f64> {
        let mut point = self.corner.clone();
        self.steps
            .iter()
            .zip(weights)
            .for_each(|(&(slot, step), weight)| point[slot] += step * weight);
        point
    }

    /// The inverse of [`point`](Self::point).
    pub fn weights(&self, point: &[f64]) -> Vec<f64> {
        let mut weights: Vec<f64> = self
            .steps
            .iter()
            .map(|&(slot, step)| (point[slot] - self.corner[slot]) / step)
            .collect();
        weights.extend(self.has_slack.then_some(1.0 - weights.iter().sum::<f64>()));
        weights
    }

    /// Whether the model's variables are the weights themselves.
    pub fn is_identity(&self) -> bool {
        !self.has_slack
            && self.corner.iter().all(|&entry| entry == 0.0)
            && self.steps.iter().copied().eq((0..self.corner.len()).map(|slot| (slot, 1.0)))
    }

    /// The ranges of the model's variables.
    pub fn bounds(&self) -> Vec<Interval> {
        let ends = self.corner.iter().zip(self.point(&vec![1.0; self.steps.len()]));
        ends.map(|(&from, to)| Interval::between(from, to)).collect()
    }

    /// The vertices' names, from those of the model's variables.
    pub fn names(&self, variables: &[String]) -> Vec<String> {
        self.steps
            .iter()
            .map(|step| variables[step.0].clone())
            .chain(self.has_slack.then(|| "slack".into()))
            .collect()
    }

    /// The simplex of the row `sign · row ≤ sign · limit`, or of the equality.
    fn new(row: &Affine, range: Interval, sign: f64, bounds: &[Interval]) -> Option<Self> {
        let mut corner: Vec<f64> = bounds.iter().map(|range| range.low).collect();
        row.terms
            .iter()
            .filter(|term| sign * term.1 < 0.0)
            .for_each(|&(slot, _)| corner[slot] = bounds[slot].high);
        let spare = if sign > 0.0 { range.high } else { range.low } - row.value(&corner);
        let steps: Vec<(usize, f64)> =
            row.terms.iter().map(|&(slot, a)| (slot, spare / a)).collect();
        let fits =
            |&(slot, step): &(usize, f64)| step.abs() * (1.0 - SLACK) <= bounds[slot].width();
        (spare.is_finite() && sign * spare > 0.0 && steps.iter().all(fits)).then_some(Self {
            corner,
            steps,
            has_slack: range.width() > 0.0,
            rounding: 0.0,
        })
    }

    fn satisfies(&self, row: &Affine, range: Interval) -> bool {
        let base = row.value(&self.corner);
        let moved = row
            .terms
            .iter()
            .map(|&(slot, a)| base + a * self.step(slot).map_or(0.0, |(_, step)| step));
        let stays = self.has_slack || row.terms.len() < self.steps.len();
        moved
            .chain(stays.then_some(base))
            .all(|value| (range.clamp(value) - value).abs() <= SLACK * value.abs())
    }

    fn step(&self, slot: usize) -> Option<(usize, f64)> {
        self.steps
            .binary_search_by_key(&slot, |step| step.0)
            .ok()
            .map(|place| (place, self.steps[place].1))
    }

    /// The function in terms of the weights.
    fn pull_back(&self, affine: &Affine) -> Affine {
        let terms = affine
            .terms
            .iter()
            .filter_map(|&(slot, a)| self.step(slot).map(|(place, step)| (place, a * step)));
        Affine { terms: terms.collect(), constant: affine.value(&self.corner) }
    }
}

pub(crate) fn recognise(model: &Formulation) -> Option<(Quadratic, Embedding)> {
    let is_linear = |affine: &Affine| affine.is_within(model.variables);
    let is_quadratic =
        |atom: &Atom| matches!(atom, Atom::Product(a, b) if is_linear(a) && is_linear(b));
    (model.atoms.iter().all(|(atom, _)| is_quadratic(atom))
        && model.constraints.iter().all(|(body, _)| is_linear(body)))
    .then_some(())?;
    let mut embedding = find_simplex(model)?;
    let size = embedding.steps.len() + usize::from(embedding.has_slack);

    let (mut linear, mut constant, mut products) =
        (vec![0.0; size], model.objective.constant, Vec::new());
    // For each vertex, the largest term that went into its row or its linear cost.
    let (mut magnitude, mut largest) = (0.0, vec![0.0f64; size]);
    for &(slot, weight) in &model.objective.terms {
        let at_corner = |part: &Affine| part.magnitude(&embedding.corner);
        magnitude += weight.abs()
            * match model.atom(slot) {
                Some(Atom::Product(a, b)) => at_corner(a) * at_corner(b),
                _ => embedding.corner[slot].abs(),
            };
        let (a, b) = match model.atom(slot) {
            Some(Atom::Product(a, b)) => (embedding.pull_back(a), embedding.pull_back(b)),
            _ => (embedding.pull_back(&Affine::slot(slot)), Affine::constant(1.0)),
        };
        for (a, b) in [(&a, &b), (&b, &a)] {
            let partner = (weight * b.largest_coefficient().max(b.constant.abs())).abs();
            a.terms.iter().for_each(|&(i, own)| largest[i] = largest[i].max(own.abs() * partner));
        }
        a.scatter(weight * b.constant, &mut linear);
        b.scatter(weight * a.constant, &mut linear);
        constant += weight * a.constant * b.constant;
        products.push((weight, a.terms, b.terms));
    }

    let entries: usize = products.iter().map(|(_, a, b)| a.len() * b.len()).sum();
    let matrix = if Storage::suits_sparse(size, entries) {
        crate::memory::fits(64 * entries).then_some(())?;
        let entries = products.iter().flat_map(|(weight, a, b)| {
            a.iter().flat_map(move |&(i, first)| {
                b.iter().map(move |&(j, second)| (i, j, weight * first * second))
            })
        });
        Storage::Sparse(Arc::new(Sparse::from_entries(size, entries)))
    } else {
        let products = products.iter().map(|(weight, a, b)| (*weight, &a[..], &b[..]));
        Storage::Dense(Arc::new(
            (size <= MAX_DIMENSION && crate::memory::fits(16 * size * size))
                .then(|| sum_of_products(size, products, |slot| slot))?,
        ))
    };
    let mut left: Vec<f64> = linear.iter().map(|cost| cost.abs()).collect();
    matrix.triplets().for_each(|(i, _, entry)| left[i] = left[i].max(entry.abs()));
    let cancelled = largest.into_iter().zip(left).filter(|(term, left)| *term > CANCELLED * left);
    magnitude += cancelled.fold(0.0, |most, (term, _)| term.max(most));
    embedding.rounding = (16.0 + (size as f64).sqrt()) * f64::EPSILON * magnitude;
    (size <= MAX_DIMENSION || linear.iter().all(|&entry| entry == linear[0])).then_some(())?;
    dot(&linear, &linear)
        .is_finite()
        .then_some((Quadratic { matrix, labels: None, linear, constant }, embedding))
}

fn find_simplex(model: &Formulation) -> Option<Embedding> {
    let bounds = model.own_bounds();
    let mut ranges = bounds.iter().chain(model.constraints.iter().map(|(_, range)| range));
    ranges.all(|range| !range.is_empty()).then_some(())?;
    let free = bounds.iter().filter(|range| range.width() > 0.0).count();
    // Fixed variables become constants, and multiples of one row are merged.
    let (mut rows, mut places): (Vec<(Affine, Interval)>, _) = (Vec::new(), HashMap::new());
    for (body, range) in model.constraints.iter().filter(|(body, _)| body.terms.len() != 1) {
        let (terms, fixed): (Vec<_>, Vec<_>) =
            body.terms.iter().partition(|term| bounds[term.0].width() > 0.0);
        let shift = fixed.iter().fold(body.constant, |sum, &(slot, a)| sum + a * bounds[slot].low);
        let lead = terms.first().map_or(1.0, |term| term.1);
        let row = Affine {
            terms: terms.iter().map(|&(slot, a)| (slot, a / lead)).collect(),
            constant: 0.0,
        };
        let place = *places.entry(row.key()).or_insert(rows.len());
        rows.extend((place == rows.len()).then_some((row, Interval::ALL)));
        rows[place].1 = rows[place].1.meet(range.nominal_preimage(lead, shift));
    }
    let candidates = rows
        .iter()
        .filter(|(row, range)| free > 0 && row.terms.len() == free && !range.is_empty())
        .take(8);
    candidates
        .flat_map(|(row, range)| [1.0, -1.0].map(|sign| Embedding::new(row, *range, sign, &bounds)))
        .flatten()
        .find(|embedding| {
            rows.iter().all(|(row, range)| !range.is_empty() && embedding.satisfies(row, *range))
        })
}
