//! Where a node is cut.
//!
//! A cut is a point of one simplex, given by its weights. Each child has that point in the place of one
//! vertex with positive weight, and together they cover the parent.

use super::domain::Matrix;
use super::enclosure::Enclosure;
use super::plan::Plan;
use super::relax::Relaxation;
use crate::convex::Estimate;
use crate::linalg::dot;
use crate::search::Branching;

/// An edge whose squared length is below this is not cut.
const SHORTEST: f64 = 1e-26;
/// Weights are multiples of this, so that they sum to exactly one.
const GRAIN: f64 = 1.0 / 1024.0;
/// By default a cut lies this far from the middle of its edge towards the relaxation's point.
const PULL: f64 = 0.4;
/// A radial cut leaves out the vertices with less weight than this.
const SLIGHT: f64 = 0.02;

pub(super) type Shares = Vec<(usize, f64)>;

/// Where a relaxation's error at its point comes from.
#[derive(Default)]
pub(super) struct Errors {
    /// The part that each edge between vertices with weight has.
    edges: Vec<(f64, usize, usize)>,
    /// The part that only a smaller node reduces.
    remainder: f64,
}

impl Errors {
    pub fn total(&self) -> f64 {
        self.remainder + self.edges.iter().map(|edge| edge.0).sum::<f64>()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Cutter<'a> {
    pub plan: &'a Plan,
    pub matrix: Matrix<'a>,
}

impl Cutter<'_> {
    /// It is squared, and measured in the arguments of the non-convex terms.
    fn length(&self, i: usize, j: usize) -> f64 {
        let (a, b) = (&self.matrix.vertices[i].forms, &self.matrix.vertices[j].forms);
        self.plan
            .metric
            .iter()
            .map(|&(form, scale)| (scale * (a[form][0] - b[form][0])).powi(2))
            .sum()
    }

    /// The edges between these vertices, which are in order.
    fn edges<'s>(&'s self, vertices: &'s [usize]) -> impl Iterator<Item = (usize, usize)> + 's {
        let owners = &self.plan.domain.owners;
        let pairs = vertices
            .iter()
            .enumerate()
            .flat_map(|(k, &j)| vertices[..k].iter().map(move |&i| (i, j)));
        pairs.filter(|&(i, j)| i != j && owners[i] == owners[j])
    }

    /// The length and the middle of the longest edge between these vertices.
    pub fn longest(&self, vertices: &[usize]) -> Option<(f64, Shares)> {
        let (length, i, j) = self
            .edges(vertices)
            .map(|(i, j)| (self.length(i, j), i, j))
            .max_by(|a, b| a.0.total_cmp(&b.0))?;
        (length > SHORTEST).then(|| (length, vec![(i, 0.5), (j, 0.5)]))
    }

    pub fn longest_of_all(&self) -> Option<(f64, Shares)> {
        self.longest(&(0..self.plan.domain.size()).collect::<Vec<_>>())
    }

    /// `values` are those of the terms at the estimate's point.
    pub fn errors(
        &self,
        relaxation: &Relaxation<'_>,
        estimate: &Estimate,
        values: &[f64],
        gap: f64,
    ) -> Errors {
        let weights = &estimate.point[..self.plan.domain.size()];
        let support: Vec<usize> = (0..weights.len()).filter(|&k| weights[k] > 1e-6).collect();
        let mut errors = Errors {
            edges: self.edges(&support).map(|(i, j)| (0.0, i, j)).collect(),
            remainder: 0.0,
        };
        let spreads: Vec<f64> = errors
            .edges
            .iter()
            .map(|&(_, i, j)| weights[i] * weights[j] * self.length(i, j))
            .collect();
        let spread = spreads.iter().sum::<f64>() + f64::MIN_POSITIVE;
        for shortfall in &relaxation.shortfalls {
            let value: f64 =
                shortfall.terms.iter().map(|&(term, weight)| weight * values[term]).sum();
            let missed = Some(value - shortfall.enclosure.least_at(weights))
                .filter(|missed| missed.is_finite());
            let Some(missed) = missed.map(|missed| missed.max(0.0)) else {
                return Errors { remainder: f64::INFINITY, ..Errors::default() };
            };
            // Only what was interpolated between the vertices can be laid to the edges.
            let (Enclosure { low, rest, .. }, concave) = (&shortfall.enclosure, &shortfall.concave);
            let interpolated =
                (missed - rest.low.abs()).clamp(0.0, dot(low, &weights[..low.len()]).abs());
            let bent = |i: usize, j: usize| match concave.size() {
                0 => 0.0,
                _ => {
                    weights[i]
                        * weights[j]
                        * (concave[(i, i)] + concave[(j, j)] - 2.0 * concave[(i, j)])
                }
            };
            // A violated row counts for a part of the gap even if its relaxation is slack.
            let weight = shortfall.row.map_or(1.0, |row| {
                let total = missed + errors.edges.iter().map(|&(_, i, j)| bent(i, j)).sum::<f64>();
                let (dual, violation) = (
                    estimate.rows[row].max(0.0),
                    relaxation.rows[row].value(&estimate.point) + total,
                );
                if violation > 1e-10 * value.abs() && total > 0.0 {
                    dual.max(0.1 * gap / total)
                } else {
                    dual
                }
            });
            errors.remainder += weight * (missed - interpolated);
            for ((error, i, j), own) in errors.edges.iter_mut().zip(&spreads) {
                *error += weight * (bent(*i, *j) + interpolated * own / spread);
            }
        }
        errors
    }

    /// `None` if the node is too small to cut.
    pub fn cut(&self, errors: &Errors, weights: &[f64], rule: Branching) -> Option<Shares> {
        let worst = errors.edges.iter().max_by(|a, b| a.0.total_cmp(&b.0));
        let is_telling = rule != Branching::LongestEdge && 2.0 * errors.remainder < errors.total();
        let Some(&(_, i, j)) =
            worst.filter(|&&(_, i, j)| is_telling && self.length(i, j) > SHORTEST)
        else {
            return Some(self.longest_of_all()?.1);
        };
        let share = weights[i] / (weights[i] + weights[j]);
        let share = if rule == Branching::Auto {
            0.5 + PULL * (share - 0.5)
        } else {
            share.clamp(0.2, 0.8)
        };
        let span = self.plan.domain.factors[self.plan.domain.owners[i]].span.clone();
        let radial: Shares =
            span.map(|k| (k, weights[k])).filter(|share| share.1 > SLIGHT).collect();
        let is_radial = rule == Branching::Omega
            && radial.iter().all(|share| share.1 < 0.8)
            && radial.len() > 2;
        Some(rounded(if is_radial { radial } else { vec![(i, share), (j, 1.0 - share)] }))
    }
}

pub(super) fn rounded(mut shares: Shares) -> Shares {
    let total: f64 = shares.iter().map(|share| share.1).sum();
    shares.iter_mut().for_each(|share| share.1 = (share.1 / total / GRAIN).floor() * GRAIN);
    shares[0].1 += 1.0 - shares.iter().map(|share| share.1).sum::<f64>();
    shares
}
