//! The optimised split: Douglas–Rachford iteration towards the RLT/SDP bound.
//!
//! Any P ⪰ 0 gives x'Qx ≥ x'(Q − P)x, which the diagonal split bounds in turn. The iteration seeks
//! P ⪰ 0 with P ≤ Q − uE at the cutoff u, and settles for a lower u where there is none.

use serde::{Deserialize, Serialize};

use super::bounds::diagonal_bound;
use super::proofs::{self, diagonal_margin, factor_rounding};
use crate::linalg::{
    Anderson, Eigen, Square, axpy, cholesky, largest_magnitude, minimum, rough_part,
};
use crate::search::{Held, Run};

const RELAXATION: f64 = 1.6;
/// A bound below the target needs a P that is exactly semidefinite. Two early steps and one in this many have it.
const EXACT_EVERY: u64 = 10;
/// So do all after a step below this share of the iterate.
const FINE: f64 = 5e-5;

pub(crate) struct RootSplit<'a> {
    run: &'a Run,
    matrix: &'a Square,
    /// The iterate lives in coordinates where Q − uE has a unit diagonal.
    scales: Vec<f64>,
    iterate: Square,
    acceleration: Anderson,
    /// The most multiplier that the entrywise constraints get before the level gives way.
    capacity: f64,
    target: f64,
    steps: u64,
    /// Whether its steps have become too short for single precision.
    is_fine: bool,
    _held: Held<'a>,
    /// The best bound that it has proved.
    pub bound: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct State<M, V> {
    iterate: M,
    scales: V,
    capacity: f64,
    steps: u64,
    is_fine: bool,
    bound: f64,
}

impl<'a> RootSplit<'a> {
    /// The estimated work of one step.
    pub fn step_cost(size: usize) -> u64 {
        let size = size as u64;
        size * size * (70 + size / 6) + 3000
    }

    /// `None` if there is no room for it.
    pub fn new(matrix: &'a Square, run: &'a Run) -> Option<Self> {
        let need = (10 + Anderson::COPIES) * matrix.bytes();
        if !run.has_room(2 * need) {
            return None;
        }
        let (target, point) = (run.cutoff(), run.point()?);
        let scales: Vec<f64> =
            matrix.diagonal().map(|entry| 1.0 / (entry - target).sqrt()).collect();
        let iterate = Square::from_fn(matrix.size(), |i, j| {
            ((matrix[(i, j)] - target) * scales[i] * scales[j]).min(1.0)
        });
        // The multiplier tends to a multiple of xx'. This makes it about as large as P.
        let spread: f64 =
            point.iter().zip(&scales).map(|(weight, scale)| (weight / scale).powi(2)).sum();
        let capacity = (matrix.size() as f64).sqrt() / spread;
        let (acceleration, bound) = (Anderson::default(), f64::NEG_INFINITY);
        Some(Self {
            run,
            matrix,
            scales,
            iterate,
            acceleration,
            capacity,
            target,
            steps: 0,
            is_fine: false,
            _held: run.hold(need),
            bound,
        })
    }

    /// What a later run needs to go on from here. The acceleration starts again.
    pub fn state(&self) -> State<&Square, &[f64]> {
        let Self { iterate, scales, capacity, steps, is_fine, bound, .. } = self;
        State {
            iterate,
            scales,
            capacity: *capacity,
            steps: *steps,
            is_fine: *is_fine,
            bound: *bound,
        }
    }

    /// Every bound is proved afresh, and holds for any iterate and any positive scales.
    pub fn go_on_from(&mut self, state: State<Square, Vec<f64>>) {
        let (size, State { iterate, scales, capacity, steps, is_fine, bound }) =
            (self.matrix.size(), state);
        let is_sound = scales.len() == size
            && scales.iter().all(|scale| scale.is_normal() && *scale > 0.0)
            && iterate.has_order(size);
        if is_sound {
            (self.iterate, self.scales, self.capacity) = (iterate, scales, capacity);
            (self.steps, self.is_fine, self.bound) = (steps, is_fine, bound);
        }
    }

    /// One iteration. Whatever it proves goes to the run.
    pub fn step(&mut self) -> Option<()> {
        let size = self.matrix.size();
        if self.target != self.run.cutoff() {
            self.target = self.run.cutoff();
            self.acceleration.reset();
        }
        let is_exact = self.is_fine
            || (self.steps + 1).is_multiple_of(EXACT_EVERY)
            || matches!(self.steps, 0 | 3);
        let iterate = self.iterate.clone();
        let convex = self.run.stop.interruptible(size, move || {
            if is_exact {
                return Eigen::new(&iterate).map(|eigen| eigen.part(1.0));
            }
            let mut convex = rough_part(&iterate, -1.0)?;
            axpy(convex.entries_mut(), 1.0, iterate.entries());
            Some(convex)
        })??;
        if is_exact {
            self.prove_entrywise(&convex);
        }
        self.steps += 1;
        if self.steps.is_multiple_of(2) {
            self.prove_target(&convex)?;
        }
        let level = self.level(&convex);
        let change = Square::from_fn(size, |i, j| {
            let reflected = 2.0 * convex[(i, j)] - self.iterate[(i, j)];
            RELAXATION * (reflected.min(self.ceiling(i, j, level)) - convex[(i, j)])
        });
        self.is_fine =
            largest_magnitude(change.entries()) < FINE * largest_magnitude(self.iterate.entries());
        self.acceleration.advance(&mut self.iterate, &change);
        Some(())
    }

    #[inline]
    fn ceiling(&self, i: usize, j: usize, level: f64) -> f64 {
        (self.matrix[(i, j)] - level) * (self.scales[i] * self.scales[j])
    }

    /// The highest level, up to the target, at which the multiplier stays within its capacity.
    fn level(&self, convex: &Square) -> f64 {
        let mut level = self.target;
        // The multiplier's mass is convex and piecewise linear in the level: Newton's method descends.
        for _ in 0..20 {
            let (mut mass, mut slope) = (0.0, 0.0);
            for i in 0..self.matrix.size() {
                for j in 0..=i {
                    let excess =
                        2.0 * convex[(i, j)] - self.iterate[(i, j)] - self.ceiling(i, j, level);
                    let weight = if excess > 0.0 { self.scales[i] * self.scales[j] } else { 0.0 };
                    let copies = if i == j { 1.0 } else { 2.0 };
                    mass += copies * weight * excess;
                    slope += copies * weight * weight;
                }
            }
            if mass <= self.capacity * (1.0 + 1e-12) {
                break;
            }
            level -= (mass - self.capacity) / slope;
        }
        level
    }

    fn prove_entrywise(&mut self, convex: &Square) {
        let size = self.matrix.size();
        let lengths: Vec<f64> = self.scales.iter().map(|scale| 1.0 / scale).collect();
        let rest =
            |i: usize, j: usize| self.matrix[(i, j)] - convex[(i, j)] * lengths[i] * lengths[j];
        let least =
            (0..size).flat_map(|i| (0..=i).map(move |j| rest(i, j))).fold(f64::INFINITY, f64::min);
        // Each entry of P is a sum of `size` products, rounded.
        let largest =
            (0..size).map(|i| convex[(i, i)] * lengths[i] * lengths[i]).fold(0.0, f64::max);
        let bound = diagonal_bound((0..size).map(|i| rest(i, i)), least)
            - (size + 4) as f64 * f64::EPSILON * largest;
        if bound.is_finite() {
            self.bound = self.bound.max(bound);
            self.run.prove(bound);
            // P is singular, and has a factor once its diagonal is raised.
            let raise = factor_rounding(size) * convex.diagonal().fold(1.0, f64::max);
            let margin = 2.0 * raise * self.longest()
                + diagonal_margin(size, least, bound.max(least.next_up()));
            self.run.certify(bound - margin, || {
                let mut factor = convex.clone();
                (0..size).for_each(|i| factor[(i, i)] += raise);
                cholesky(&mut factor).then(|| proofs::of_factor(&factor, &self.scales))
            });
        }
    }

    /// Clips P to Q − uE and raises its diagonal to meet it. If that is positive definite, u is proved.
    fn prove_target(&mut self, convex: &Square) -> Option<()> {
        let size = self.matrix.size();
        let rounding = 1.0 - 4.0 * size as f64 * f64::EPSILON;
        let mut clipped = Square::from_fn(size, |i, j| {
            let ceiling = self.ceiling(i, j, self.target);
            if i == j { ceiling * rounding } else { convex[(i, j)].min(ceiling) }
        });
        if let Some(factor) =
            self.run.stop.interruptible(size, move || cholesky(&mut clipped).then_some(clipped))?
        {
            self.bound = self.target;
            self.run.prove(self.target);
            let longest = self
                .matrix
                .diagonal()
                .fold(self.longest(), |most, entry| most.max(entry - self.target));
            let margin = factor_rounding(size) * (longest + self.target.abs());
            self.run
                .certify(self.target - margin, || Some(proofs::of_factor(&factor, &self.scales)));
        }
        Some(())
    }

    /// The largest diagonal entry that the scales were made for.
    fn longest(&self) -> f64 {
        minimum(&self.scales).powi(-2)
    }
}
