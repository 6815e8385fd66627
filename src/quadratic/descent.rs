//! A local minimum of x'Ax on the unit simplex, which is the global one if A is convex along it.
//!
//! An active-set method: pairwise exchanges find the support, and Newton's method finishes on it.

use crate::linalg::{Square, axpy, cholesky_solve, cholesky_until, dot, select, vectorized};

/// Slopes below this share of the entries' size count as flat.
const FLAT: f64 = 1e-13;
/// Beyond this support a factorisation costs more than the exchanges that it saves.
const NEWTON_LIMIT: usize = 3000;
/// From this size a working set is large: its newcomers start with this weight, and it may grow by this factor.
const LARGE: usize = 100;
const SEED: f64 = 1e-12;
const GROWTH: usize = 5;
/// After this many rounds on a face that is not convex, exchanges are zigzagging.
const ZIGZAG: usize = 3;
const MOST_ROUNDS: usize = 8;
/// A pass over the working set looks for a stop after this many rows or exchanges.
const STRIDE: usize = 128;
/// One descent takes at most this much work, and that of a few dozen factorisations.
const MOST_WORK: u64 = 10_000_000;

#[derive(Default)]
pub(crate) struct Descent {
    /// Ax, after `minimize`.
    pub gradient: Vec<f64>,
    pub work: u64,
    /// If not empty, A stands for A + le' + el' with this l, which adds 2l'x on the simplex.
    pub linear: Vec<f64>,
    /// The working set, with its block of A, its weights and its gradient.
    members: Vec<usize>,
    block: Square,
    weights: Vec<f64>,
    slopes: Vec<f64>,
    entering: Vec<usize>,
    support: Vec<usize>,
    hessian: Square,
    direction: Vec<f64>,
    trial: Vec<f64>,
}

impl Descent {
    /// Improves the point `x` of the simplex, never adding weight to `barred`, and returns its value.
    pub fn minimize(
        &mut self,
        matrix: &Square,
        x: &mut [f64],
        barred: &[usize],
        is_stopped: &dyn Fn() -> bool,
    ) -> f64 {
        let size = matrix.size();
        self.gradient.resize(size, 0.0);
        let (mut stalls, mut last_count, most_work) =
            (0, 0, self.work + MOST_WORK + (size as u64).pow(3));
        let mut previous = f64::INFINITY;
        loop {
            select(&mut self.members, size, |i| x[i] > 0.0);
            let (gradient, members, linear) = (&mut self.gradient[..], &self.members, &self.linear);
            let value = vectorized!({
                gradient.fill(dot(linear, x));
                axpy(gradient, 1.0, linear);
                for &i in members {
                    axpy(gradient, x[i], matrix.row(i));
                }
                dot(x, gradient)
            });
            self.work += (100 + size * (8 + self.members.len()) / 4) as u64;

            let flat = FLAT
                * self.members.iter().fold(value.abs(), |most, &i| most.max(matrix[(i, i)].abs()));
            stalls += usize::from(value > previous - flat);
            previous = value;

            select(&mut self.entering, size, |i| (gradient[i] < value - flat) & (x[i] == 0.0));
            for i in barred {
                if let Ok(place) = self.entering.binary_search(i) {
                    self.entering.remove(place);
                }
            }
            let is_level = self.members.iter().all(|&i| self.gradient[i] <= value + flat);
            if (is_level && self.entering.is_empty())
                || stalls > 3
                || self.work > most_work
                || !value.is_finite()
                || is_stopped()
            {
                return value;
            }
            // A large support that kept all its newcomers is likely to take many more.
            let is_growing = self.members.len() >= LARGE && self.members.len() == last_count;
            let room =
                if is_growing { GROWTH * self.members.len() } else { 2 + self.members.len() / 2 };
            if self.entering.len() > room {
                self.entering.select_nth_unstable_by(room, |&a, &b| {
                    self.gradient[a].total_cmp(&self.gradient[b])
                });
            }
            self.members.extend(self.entering.iter().take(room));
            last_count = self.members.len();
            if self.gather(matrix, is_stopped).is_none() {
                return value;
            }
            self.minimize_on_members(x, flat, is_stopped);
        }
    }

    /// Copies the block of the working set. `None` if there is no room for it, or after a stop.
    fn gather(&mut self, matrix: &Square, is_stopped: &dyn Fn() -> bool) -> Option<()> {
        let count = self.members.len();
        let bytes = |order: usize| order * order * size_of::<f64>();
        if bytes(count) > self.block.bytes() {
            self.block = Square::default();
            crate::memory::fits(bytes(count) + bytes(count.min(NEWTON_LIMIT))).then_some(())?;
        }
        self.block.reshape(count);
        for (k, &i) in self.members.iter().enumerate() {
            (!(k + 1).is_multiple_of(STRIDE) || !is_stopped()).then_some(())?;
            let row = matrix.row(i);
            self.block
                .row_mut(k)
                .iter_mut()
                .zip(&self.members)
                .for_each(|(entry, &j)| *entry = row[j]);
            if let Some(own) = self.linear.get(i) {
                let entries = self.block.row_mut(k).iter_mut().zip(&self.members);
                entries.for_each(|(entry, &j)| *entry += own + self.linear[j]);
            }
        }
        Some(())
    }

    fn minimize_on_members(&mut self, x: &mut [f64], flat: f64, is_stopped: &dyn Fn() -> bool) {
        let count = self.members.len();
        self.weights.clear();
        self.weights.extend(self.members.iter().map(|&i| x[i]));
        self.slopes.clear();
        self.slopes.extend(self.members.iter().map(|&i| self.gradient[i]));
        // On a large face, Newton's method places the newcomers faster than exchanges do.
        if count >= LARGE {
            self.weights.iter_mut().for_each(|weight| *weight = weight.max(SEED));
            self.block.apply(&self.weights, &mut self.slopes);
        }
        for round in 0..MOST_ROUNDS {
            self.work += (100 + 4 * count * count) as u64;
            let is_level =
                (round > 0 || count < LARGE) && !self.exchange_often(count, flat, is_stopped);
            if is_stopped() || is_level || self.newton(flat, round >= ZIGZAG, is_stopped) {
                break;
            }
        }
        let total: f64 = self.weights.iter().sum();
        self.members.iter().zip(&self.weights).for_each(|(&i, weight)| x[i] = weight / total);
    }

    /// False if the slopes came to agree, or after a stop.
    fn exchange_often(&mut self, times: usize, flat: f64, is_stopped: &dyn Fn() -> bool) -> bool {
        vectorized!({
            for time in 1..=times {
                if !self.exchange(flat) || (time.is_multiple_of(STRIDE) && is_stopped()) {
                    return false;
                }
            }
            true
        })
    }

    /// Moves weight from the steepest member to the least steep. False if their slopes agree.
    #[inline(always)]
    fn exchange(&mut self, flat: f64) -> bool {
        let (mut from, mut to) = (0, 0);
        let (mut high, mut low) = (f64::NEG_INFINITY, f64::INFINITY);
        for (k, (&slope, &weight)) in self.slopes.iter().zip(&self.weights).enumerate() {
            if slope > high && weight > 0.0 {
                (from, high) = (k, slope);
            }
            if slope < low {
                (to, low) = (k, slope);
            }
        }
        if high - low <= flat {
            return false;
        }
        let curvature =
            self.block[(from, from)] + self.block[(to, to)] - 2.0 * self.block[(from, to)];
        let step = if curvature > 0.0 {
            ((high - low) / curvature).min(self.weights[from])
        } else {
            self.weights[from]
        };
        self.weights[from] -= step;
        self.weights[to] += step;
        for ((slope, gain), loss) in
            self.slopes.iter_mut().zip(self.block.row(to)).zip(self.block.row(from))
        {
            *slope += step * (gain - loss);
        }
        true
    }

    /// Steps towards the minimum on the support's affine hull, on ever smaller faces until it gets there.
    /// On a face that is not convex it returns false, or if it `may_bend`, follows a concave direction to the boundary.
    fn newton(&mut self, flat: f64, may_bend: bool, is_stopped: &dyn Fn() -> bool) -> bool {
        while !is_stopped() {
            self.support.clear();
            self.support.extend((0..self.weights.len()).filter(|&k| self.weights[k] > 0.0));
            if self.support.len() > NEWTON_LIMIT {
                return false;
            }
            let is_convex = self.find_direction(flat, is_stopped);
            if !(is_convex || (may_bend && self.find_concave_direction(flat, is_stopped))) {
                return false;
            }
            let ratios = self.support.iter().zip(&self.direction).filter(|(_, step)| **step < 0.0);
            let (length, blocking) = ratios
                .map(|(&k, step)| (-self.weights[k] / step, Some(k)))
                .fold((if is_convex { 1.0 } else { f64::INFINITY }, None), |best, next| {
                    if next.0 < best.0 { next } else { best }
                });
            if is_convex && blocking.is_some() && self.try_projected_step() {
                continue;
            }
            for (&k, step) in self.support.iter().zip(&self.direction) {
                self.weights[k] = if Some(k) == blocking {
                    0.0
                } else {
                    (self.weights[k] + length * step).max(0.0)
                };
            }
            self.block.apply(&self.weights, &mut self.slopes);
            if blocking.is_none() {
                break;
            }
        }
        true
    }

    /// Factors the form on the first members of the support, in differences to the last one. False if it is not
    /// positive definite, or after a stop.
    fn factor_hessian(&mut self, order: usize, flat: f64, is_stopped: &dyn Fn() -> bool) -> bool {
        if order >= STRIDE && is_stopped() {
            return false;
        }
        let (block, last, others) =
            (&self.block, self.support[self.support.len() - 1], &self.support[..order]);
        self.hessian.reshape(order);
        for (a, &i) in others.iter().enumerate() {
            let (base, row, across) =
                (block[(last, last)] - block[(last, i)], block.row(i), block.row(last));
            for (entry, &j) in self.hessian.row_mut(a)[a..].iter_mut().zip(&others[a..]) {
                *entry = row[j] - across[j] + base;
            }
            // On a singular face this sends the step along the flat direction, to the boundary.
            self.hessian[(a, a)] += 10.0 * flat;
        }
        self.work += (100 + order * order * (3 + order / 40)) as u64;
        cholesky_until(&mut self.hessian, is_stopped)
    }

    fn find_direction(&mut self, flat: f64, is_stopped: &dyn Fn() -> bool) -> bool {
        let Some(&last) = self.support.last() else { return false };
        let order = self.support.len() - 1;
        if !self.factor_hessian(order, flat, is_stopped) {
            return false;
        }
        self.direction.clear();
        self.direction
            .extend(self.support[..order].iter().map(|&i| self.slopes[last] - self.slopes[i]));
        cholesky_solve(&self.hessian, &mut self.direction);
        self.close_direction()
    }

    /// Moves the first member that spoils convexity, with those before it stationary, whichever way is downhill.
    fn find_concave_direction(&mut self, flat: f64, is_stopped: &dyn Fn() -> bool) -> bool {
        let Some(&last) = self.support.last().filter(|_| self.support.len() > 1) else {
            return false;
        };
        let (mut convex, mut concave) = (0, self.support.len() - 1);
        while concave > convex + 1 {
            let middle = convex.midpoint(concave);
            if self.factor_hessian(middle, flat, is_stopped) {
                convex = middle;
            } else {
                concave = middle;
            }
        }
        if !self.factor_hessian(convex, flat, is_stopped) {
            return false;
        }
        let (block, moved) = (&self.block, self.support[convex]);
        let coupling = |&i: &usize| {
            block[(last, i)] + block[(last, moved)] - block[(moved, i)] - block[(last, last)]
        };
        self.direction.clear();
        self.direction.extend(self.support[..convex].iter().map(coupling));
        cholesky_solve(&self.hessian, &mut self.direction);
        self.direction.push(1.0);
        self.direction.resize(self.support.len() - 1, 0.0);
        let is_finite = self.close_direction();
        let slope: f64 =
            self.support.iter().zip(&self.direction).map(|(&k, step)| self.slopes[k] * step).sum();
        self.direction.iter_mut().for_each(|step| *step *= -slope.signum());
        is_finite
    }

    /// Gives the last member the step that keeps the sum of the weights.
    fn close_direction(&mut self) -> bool {
        let total: f64 = self.direction.iter().sum();
        self.direction.push(-total);
        total.is_finite()
    }

    /// Takes the full step with negative weights cut off, if that is better. It drops many at once.
    fn try_projected_step(&mut self) -> bool {
        self.trial.clone_from(&self.weights);
        self.support
            .iter()
            .zip(&self.direction)
            .for_each(|(&k, step)| self.trial[k] = (self.trial[k] + step).max(0.0));
        let total: f64 = self.trial.iter().sum();
        self.trial.iter_mut().for_each(|weight| *weight /= total);
        let before = dot(&self.weights, &self.slopes);
        self.block.apply(&self.trial, &mut self.slopes);
        let is_better = dot(&self.trial, &self.slopes) < before;
        if is_better {
            std::mem::swap(&mut self.weights, &mut self.trial);
        }
        is_better
    }
}

#[cfg(test)]
mod tests {
    use clarabel::algebra::CscMatrix;
    use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SupportedConeT::*};

    use super::*;
    use crate::random::Random;

    #[test]
    fn a_stop_cuts_short_each_pass_over_a_large_support() {
        let size = 5 * STRIDE;
        let matrix = Square::from_fn(size, |i, j| f64::from(i == j) * (1 + i) as f64);
        let stopped = |polls: usize| {
            let (mut descent, mut point) = (Descent::default(), vec![1.0 / size as f64; size]);
            let asked = std::cell::Cell::new(0);
            let is_stopped = || asked.replace(asked.get() + 1) >= polls;
            let value = descent.minimize(&matrix, &mut point, &[], &is_stopped);
            assert!((value - matrix.form(&point)).abs() < 1e-12, "poll {polls}");
            assert!((point.iter().sum::<f64>() - 1.0).abs() < 1e-12, "poll {polls}");
            descent
        };
        (0..20).for_each(|polls| drop(stopped(polls)));
        // The copy of the block ends, and the factorisation does not begin.
        assert_eq!(stopped(1).block[(STRIDE, STRIDE)], 0.0);
        let mut descent = stopped(7);
        assert!(descent.block[(size - 1, size - 1)] > 0.0 && descent.hessian.size() == 0);
        let before = descent.weights.clone();
        assert!(!descent.exchange_often(size, 0.0, &|| true));
        let moved = before.iter().zip(&descent.weights).filter(|(a, b)| a != b).count();
        assert!((1..=2 * STRIDE).contains(&moved), "{moved}");
    }

    #[test]
    fn convex_programs_agree_with_clarabel() {
        for seed in 0..200 {
            let mut random = Random::new(seed);
            let (size, rank) = (1 + random.below(30), 1 + random.below(30));
            let factor: Vec<f64> = (0..size * rank).map(|_| random.normal() + 0.3).collect();
            let matrix = crate::linalg::gram(&factor, &factor, size);
            let ours = Descent::default().minimize(
                &matrix,
                &mut vec![1.0 / size as f64; size],
                &[],
                &|| false,
            );

            let rows: Vec<Vec<f64>> = (0..=size)
                .map(|i| (0..size).map(|j| f64::from(i == 0) - f64::from(i == j + 1)).collect())
                .collect();
            let right: Vec<f64> = (0..=size).map(|i| f64::from(i == 0)).collect();
            let mut solver = DefaultSolver::new(
                &CscMatrix::from(matrix.entries().chunks(size)).to_triu(),
                &vec![0.0; size],
                &CscMatrix::from(&rows),
                &right,
                &[ZeroConeT(1), NonnegativeConeT(size)],
                DefaultSettings { verbose: false, ..Default::default() },
            )
            .unwrap();
            solver.solve();
            assert!(
                (ours - 2.0 * solver.solution.obj_val).abs() < 1e-6 * (1.0 + ours),
                "seed {seed}"
            );
        }
    }
}
