//! A true bound from any point and multipliers, and the ranges that it leaves.
//!
//! The Lagrangian is at most the objective wherever the rows hold. Replacing its blocks and norms
//! by tangents lowers it further, and leaves a sum of functions of one slot, each minimised alone.

use super::{Bend, Estimate, Line, Row, Subproblem};
use crate::linalg::{Eigen, dot};
use crate::model::{Affine, Interval};

/// The share of the terms' size that is given up to cover rounding.
pub(super) const ROUNDING: f64 = 4e-15;
/// Rows must contradict each other by this share of their terms, since data is rounded when it is read.
pub(super) const MISS: f64 = 1e-12;
/// An end this many times a slot's own size away is far: a solver's inexact slope would cost too much there.
pub(super) const FAR: f64 = 1e3;
/// Shrinking aims this share beyond the cutoff, which covers the rounding of the crossing.
const OVERSHOOT: f64 = 1e-9;
/// The rounding of a slope that counts as zero is at most this share of the objective's coefficients.
pub(super) const TRUSTED: f64 = 1e-9;
/// Each repair first drops the multipliers below this share of the largest, which are too short a lever.
const REPAIRS: [f64; 6] = [0.0, 0.0, 1e-9, 1e-6, 1e-3, 0.0];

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
    /// The slots whose slope towards a far end costs the bound much, with that cost.
    losses: Vec<(usize, f64)>,
}

impl Certificate {
    /// The bound is on `weight` times the objective. Where a slope points to a far end, the multipliers
    /// are repaired until it vanishes.
    pub fn new(problem: &Subproblem<'_>, estimate: &Estimate, weight: f64, accuracy: f64) -> Self {
        let mut best = Self::plain(problem, estimate, weight, accuracy);
        if best.losses.is_empty() {
            return best;
        }
        let (mut estimate, mut last) = (estimate.clone(), None);
        let mut is_held: Vec<bool> = (best.lines().enumerate())
            .map(|(slot, line)| {
                let far = far_ends(problem.bounds[slot], estimate.point[slot]);
                line.bends.is_empty() && far == [true; 2]
            })
            .collect();
        for negligible in REPAIRS {
            let latest: &Self = last.as_ref().unwrap_or(&best);
            if latest.losses.is_empty() {
                break;
            }
            latest.losses.iter().for_each(|&(slot, _)| is_held[slot] = true);
            let slopes = match estimate.drop_negligible(problem, negligible) {
                true => &Self::plain(problem, &estimate, weight, accuracy).slopes,
                false => &latest.slopes,
            };
            estimate.cancel(problem, weight, slopes, &is_held);
            last = Some(Self::plain(problem, &estimate, weight, accuracy));
            best = last.take_if(|last| last.bound > best.bound).unwrap_or(best);
        }
        best
    }

    /// A constant and slopes in the first slots, which lie in [0, 1] and have no bends. At feasible points the objective is at least that function.
    pub fn plane(&self, count: usize) -> (f64, Vec<f64>) {
        let least: f64 = self.minima[..count].iter().map(|minimum| minimum.1).sum();
        let slopes =
            self.slopes.iter().zip(&self.sizes).map(|(slope, size)| slope - ROUNDING * size);
        (self.bound - least, slopes.take(count).collect())
    }

    /// The slot whose far end costs the bound most.
    pub fn blame(&self) -> Option<usize> {
        self.losses.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|loss| loss.0)
    }

    fn plain(problem: &Subproblem<'_>, estimate: &Estimate, weight: f64, accuracy: f64) -> Self {
        let count = problem.bounds.len();
        let mut this =
            Self { slopes: vec![0.0; count], sizes: vec![0.0; count], ..Self::default() };
        let mut subgradients = estimate.norms.iter();
        this.add_row(&problem.objective, weight, &estimate.point, &mut subgradients);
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
        this.level_slopes(problem, &estimate.point, weight);
        let (mut sum, mut size, accuracy) =
            (this.constant, this.size, 0.1 * accuracy / count as f64);
        let (mut minima, mut losses) = (Vec::with_capacity(count), Vec::new());
        for (slot, line) in this.lines().enumerate() {
            let at = problem.bounds[slot].clamp(estimate.point[slot]);
            let (t, least) = line.infimum(problem.bounds[slot], at, accuracy);
            sum += least;
            size += least.abs() + this.sizes[slot] * t.abs();
            size += line.bends.iter().map(|bend| bend.shift_size(t)).sum::<f64>();
            if line.slope != 0.0
                && (least == f64::NEG_INFINITY || (t - at).abs() > FAR * (1.0 + at.abs()))
            {
                let loss = line.at(at)[0] - least + ROUNDING * this.sizes[slot] * t.abs();
                losses.extend((loss > accuracy).then_some((slot, loss)));
            }
            minima.push((t, least));
        }
        let margin = if weight == 0.0 { MISS } else { ROUNDING };
        Self { bound: f64::NEG_INFINITY.max(sum - margin * size), minima, losses, ..this }
    }

    /// Towards a far end, a slope within the rounding of its terms is zero for data that differs in the
    /// last bits. That holds no meaning once multipliers or a point have grown until their rounding
    /// drowns the objective, so the slope then counts at its worst.
    fn level_slopes(&mut self, problem: &Subproblem<'_>, point: &[f64], weight: f64) {
        let objective =
            std::cell::LazyCell::new(|| weight * problem.objective.largest_coefficient(point));
        for (slot, (range, &at)) in problem.bounds.iter().zip(point).enumerate() {
            let (slope, rounding) = (self.slopes[slot], ROUNDING * self.sizes[slot]);
            let [is_low_far, is_high_far] = far_ends(*range, at);
            if slope.abs() > rounding || !(is_low_far || is_high_far) {
                continue;
            }
            let at = range.clamp(at);
            let is_drowned = *objective > 0.0 && rounding > TRUSTED * *objective;
            let worst = if at - range.low > range.high - at { rounding } else { -rounding };
            self.slopes[slot] = if is_drowned { worst } else { 0.0 };
            let reach = if *objective > 0.0 { 1.0 } else { FAR } * (1.0 + at.abs());
            self.add_constant((slope - self.slopes[slot]) * at - rounding * reach);
        }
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
                let offset = (point[slot] - block.centre[i]).abs();
                let diagonal = (factor * block.matrix[(i, i)] * offset).abs();
                self.sizes[slot] += diagonal;
                // So are those in the value. Along a null direction they cancel wholly, and a block that is
                // semidefinite only to rounding may lie below its own tangent by their rounding.
                self.size += diagonal * offset;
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
            let level = least + gap * (1.0 + OVERSHOOT) + ROUNDING * least.abs();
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

/// Whether the lower and the upper end are far from a point.
fn far_ends(range: Interval, at: f64) -> [bool; 2] {
    [at - range.low, range.high - at].map(|room| room > FAR * (1.0 + at.abs()))
}
