//! A true bound from any point and multipliers, and the ranges that it leaves.
//!
//! The Lagrangian is at most the objective wherever the rows hold. Replacing its blocks and norms
//! by tangents lowers it further, and leaves a sum of functions of one slot, each minimised alone.

use super::{Estimate, Line, Subproblem};
use crate::linalg::{Eigen, dot};
use crate::model::{Affine, Interval};
use crate::program::{Bend, Row};

/// The share of the terms' size that is given up to cover rounding.
const ROUNDING: f64 = 4e-15;
/// Towards an infinite bound, a slope counts as zero below this share of the terms that sum to it.
const CANCELLED: f64 = 1e-8;

#[derive(Default)]
pub(crate) struct Certificate {
    pub bound: f64,
    constant: f64,
    slopes: Vec<f64>,
    /// Sorted by slot.
    bends: Vec<Bend>,
    /// Each slot's minimiser and least value.
    minima: Vec<(f64, f64)>,
    /// The magnitudes that went into the constant and into each slope.
    size: f64,
    sizes: Vec<f64>,
}

impl Certificate {
    /// The bound is on `weight` times the objective.
    pub fn new(problem: &Subproblem<'_>, estimate: &Estimate, weight: f64, accuracy: f64) -> Self {
        let count = problem.bounds.len();
        let mut this =
            Self { slopes: vec![0.0; count], sizes: vec![0.0; count], ..Self::default() };
        let mut subgradients = estimate.norms.iter();
        this.add_row(&problem.objective, weight, &estimate.point, &mut subgradients);
        let negligible = 1e-4 * crate::linalg::largest_magnitude(&this.sizes);
        for (row, &multiplier) in problem.rows.iter().zip(&estimate.rows) {
            this.add_row(
                row,
                if row.is_equality { multiplier } else { multiplier.max(0.0) },
                &estimate.point,
                &mut subgradients,
            );
        }
        for (form, &multiplier) in problem.forms.iter().zip(&estimate.forms) {
            this.add_affine(&form.affine, multiplier);
            this.add_slope(form.slot, -multiplier);
        }
        if estimate.semidefinite.size() > 0
            && let Some(dual) = Eigen::new(&estimate.semidefinite).map(|eigen| eigen.part(1.0))
        {
            let weights = (0..dual.size())
                .flat_map(|j| (0..=j).map(move |i| (i, j)))
                .map(|(i, j)| dual[(i, j)] * if i == j { 1.0 } else { 2.0 });
            problem
                .semidefinite
                .iter()
                .zip(weights)
                .for_each(|(entry, weight)| this.add_affine(entry, -weight));
        }
        this.bends.sort_by_key(Bend::slot);
        let (mut sum, mut size) = (this.constant, this.size);
        let minima: Vec<(f64, f64)> = this
            .lines()
            .enumerate()
            .map(|(slot, line)| {
                let level = CANCELLED * (this.sizes[slot] + negligible);
                let (t, least) = minimum(
                    line,
                    problem.bounds[slot],
                    estimate.point[slot],
                    level,
                    0.1 * accuracy / count as f64,
                );
                sum += least;
                size += least.abs() + this.sizes[slot] * t.abs();
                (t, least)
            })
            .collect();
        this.minima = minima;
        this.bound = f64::NEG_INFINITY.max(sum - ROUNDING * size);
        this
    }

    fn add_slope(&mut self, slot: usize, slope: f64) {
        self.slopes[slot] += slope;
        self.sizes[slot] += slope.abs();
    }

    fn add_constant(&mut self, constant: f64) {
        self.constant += constant;
        self.size += constant.abs();
    }

    fn add_affine(&mut self, affine: &Affine, factor: f64) {
        affine.terms.iter().for_each(|&(slot, a)| self.add_slope(slot, factor * a));
        self.add_constant(factor * affine.constant);
    }

    fn add_row<'a>(
        &mut self,
        row: &Row,
        factor: f64,
        point: &[f64],
        subgradients: &mut impl Iterator<Item = &'a Vec<f64>>,
    ) {
        for norm in &row.norms {
            let direction = subgradients.next().cloned().unwrap_or_else(|| norm.at(point).1);
            let factor = factor * norm.weight / dot(&direction, &direction).sqrt().max(1.0);
            norm.parts
                .iter()
                .zip(direction)
                .for_each(|(part, share)| self.add_affine(part, factor * share));
        }
        if factor == 0.0 {
            return;
        }
        self.add_affine(&row.linear, factor);
        self.bends
            .extend(row.bends.iter().map(|bend| Bend { weight: factor * bend.weight, ..*bend }));
        for block in &row.blocks {
            let (value, image) = block.at(|slot| point[slot]);
            self.add_constant(factor * value);
            for (i, &slot) in block.slots.iter().enumerate() {
                self.add_slope(slot, 2.0 * factor * image[i]);
                self.add_constant(-2.0 * factor * image[i] * point[slot]);
                // The entries that cancel in a slope are at least as large as the diagonal one.
                let offset = point[slot] - block.centre[i];
                self.sizes[slot] += (factor * block.matrix[(i, i)] * offset).abs();
            }
        }
    }

    fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let mut rest = &self.bends[..];
        self.slopes.iter().enumerate().map(move |(slot, &slope)| {
            let bends;
            (bends, rest) =
                rest.split_at(rest.iter().take_while(|bend| bend.slot() == slot).count());
            Line { slope, bends }
        })
    }

    /// Cuts off the parts of each range in which that slot alone lifts the bound to the cutoff.
    pub fn shrink(&self, cutoff: f64, bounds: &mut [Interval]) {
        let gap = cutoff - self.bound;
        if !(gap > 0.0 && gap.is_finite()) {
            return;
        }
        for ((line, &(inside, least)), range) in self.lines().zip(&self.minima).zip(bounds) {
            let level = least + gap * (1.0 + 1e-9) + ROUNDING * least.abs();
            if line.at(inside)[0] < level {
                let ends = [range.low, range.high].map(|end| line.crossing(inside, end, level));
                // A finite end that is very far off would only spoil the scaling.
                let [low, high] = ends
                    .map(|end| if end.abs() < 1e6 * (1.0 + inside.abs()) { end } else { f64::NAN });
                *range = range.narrowed(Interval::new(low, high));
            }
        }
    }
}

/// As `Line::minimum`, on an interval that may be infinite. A slope up to `level` counts as zero.
fn minimum(
    line: Line<'_>,
    mut over: Interval,
    start: f64,
    level: f64,
    accuracy: f64,
) -> (f64, f64) {
    let start = over.clamp(start);
    for (sign, end) in [(-1.0, &mut over.low), (1.0, &mut over.high)] {
        if end.is_infinite() {
            // The search ends where the function has stopped falling.
            let reach = |k: i32| start + sign * (1.0 + start.abs()) * 8f64.powi(k);
            let is_level = |t: &f64| {
                let bent: f64 = line.bends.iter().map(|bend| bend.at(*t)[1]).sum();
                let sinks = line
                    .bends
                    .iter()
                    .any(|bend| bend.at(sign * f64::INFINITY)[0] == f64::NEG_INFINITY);
                sign * (line.slope + bent) >= if sinks { 0.0 } else { -level }
            };
            let Some(far) = (0..12).map(reach).find(is_level) else {
                return (start, f64::NEG_INFINITY);
            };
            *end = far;
        }
    }
    line.minimum(over, start, accuracy)
}
