//! Bounds for a matrix that is convex along the simplex, or nearly so.
//!
//! At a point p with value v and reduced costs g = Qp − v, every x has x'Qx = v + d'Qd + 2g'x, where d = x − p.
//! Off p's support di = xi and xi ≥ xi², so the reduced costs add curvature. If Q + diag(2g) + εI is convex,
//! no point is below v − 2ε. That also gives g'x ≤ γ for every better point, hence xi ≤ γ/gi and far
//! more curvature, and the test is repeated with that.

use std::cell::RefCell;

use super::proofs::{UNDERFLOW, begin_squares, end_squares, factor_rounding};
use crate::linalg::{Square, cholesky, dot, largest_magnitude, minimum};
use crate::proof::{FormStep, Proof};
use crate::search::Run;

/// Leading blocks of these orders turn most matrices down cheaply, and find most of the shift.
const BLOCKS: [usize; 3] = [24, 128, 512];
/// A shift above this share of the largest reduced cost, or of the support's entries, means that it is not nearly convex.
const OF_COSTS: f64 = 0.02;
const OF_ENTRIES: f64 = 1e-4;
/// Shifts are tried in steps of this factor.
const LADDER: f64 = 3.0;
/// The test is repeated while the limit on g'x falls below this share.
const GAINING: f64 = 0.7;

/// Tests whether Q plus a diagonal is convex along the simplex.
pub(super) struct Convexity<'a> {
    matrix: &'a Square,
    run: &'a Run,
    /// Differences are taken to the first index. Those most likely to fail come next.
    order: Vec<usize>,
    /// In a certified run, the factor from the last test that held on all indices.
    factor: RefCell<Option<Square>>,
}

impl<'a> Convexity<'a> {
    pub fn new(matrix: &'a Square, run: &'a Run, mut order: Vec<usize>) -> Self {
        // The best vertex goes first, so that a large entry spoils only its own row.
        let best = (0..order.len())
            .min_by(|&a, &b| matrix[(order[a], order[a])].total_cmp(&matrix[(order[b], order[b])]));
        order[..=best.unwrap_or(0)].rotate_right(1);
        Self { matrix, run, order, factor: RefCell::default() }
    }

    fn orders(&self) -> impl Iterator<Item = usize> {
        let last = self.order.len() - 1;
        BLOCKS.into_iter().filter(move |&order| 2 * order <= last).chain([last])
    }

    /// Whether it is so, beyond rounding, on the first index and this many more.
    fn holds_on(&self, order: usize, added: impl Fn(usize) -> f64) -> bool {
        let (matrix, run, base) = (self.matrix, self.run, self.order[0]);
        if !run.has_room(8 * order * order) {
            return false;
        }
        let (others, usual) =
            (&self.order[1..=order], (4.0 + (order as f64).sqrt()) * f64::EPSILON);
        let rounding = if run.is_certified() { factor_rounding(order) / 4.0 } else { usual };
        let across: Vec<f64> = others.iter().map(|&i| matrix[(base, i)]).collect();
        let (mut reduced, corner) = (Square::zeros(order), matrix[(base, base)] + added(base));
        for (a, &i) in others.iter().enumerate().take_while(|_| !run.is_stopped()) {
            let (source, own) = (matrix.row(i), corner - across[a]);
            // The factorisation reads the upper triangle.
            for ((entry, &j), other) in
                reduced.row_mut(a)[a..].iter_mut().zip(&others[a..]).zip(&across[a..])
            {
                *entry = source[j] - other + own;
            }
            let terms = source[i].abs() + 2.0 * across[a].abs() + corner.abs() + added(i);
            reduced[(a, a)] += added(i) - rounding * terms;
        }
        let factorise = move || cholesky(&mut reduced).then_some(reduced);
        let Some(Some(Some(factor))) =
            (!run.is_stopped()).then(|| run.stop.interruptible(order, factorise))
        else {
            return false;
        };
        if run.is_certified() && order + 1 == self.order.len() {
            self.factor.replace(Some(factor));
        }
        true
    }

    /// The last test that held, as a sum of squares up to its tree, and what the checker's rounding may cost it.
    ///
    /// With A = Q + diag(added) and the first index b, LL' holds A's differences to b and ℓᵢ = Aᵢb − Abb/2 − gᵢ.
    /// That leaves Nᵢⱼ = gᵢ + gⱼ, less what was added on the diagonal.
    pub fn squares(
        &self,
        roots: &[Vec<f64>],
        added: impl Fn(usize) -> f64,
        costs: &[f64],
    ) -> Option<(Proof, f64)> {
        let (factor, matrix, base) = (self.factor.take()?, self.matrix, self.order[0]);
        let (size, corner) = (matrix.size(), matrix[(base, base)] + added(base));
        let across = |i: usize| if i == base { corner } else { matrix[(base, i)] };
        let linear: Vec<f64> = (0..size).map(|i| across(i) - corner / 2.0 - costs[i]).collect();
        let mut proof = begin_squares(roots, &linear, &self.order);
        for place in 0..size {
            proof.whole(0).numbers([0.0]).numbers((0..place).map(|k| factor[(k, place - 1)]));
        }
        proof.seal();
        // Between two indices whose costs exceed their rounding, that costs nothing.
        let (rounding, mut longest, mut plain) = (factor_rounding(size), 0f64, 0f64);
        for i in 0..size {
            let terms = matrix[(i, i)].abs() + 2.0 * across(i).abs() + corner.abs() + added(i);
            (longest, plain) = (
                longest.max(terms),
                plain.max(if costs[i] > rounding * terms { 0.0 } else { terms }),
            );
        }
        let margin = rounding * longest.sqrt() * plain.sqrt()
            + 32.0 * f64::EPSILON * largest_magnitude(costs);
        Some((proof, margin + UNDERFLOW))
    }

    pub fn holds(&self, added: impl Fn(usize) -> f64) -> bool {
        self.orders().all(|order| self.holds_on(order, &added))
    }

    /// About the least shift in this range that makes it so.
    fn least_shift(&self, added: impl Fn(usize) -> f64, mut shift: f64, most: f64) -> Option<f64> {
        for order in self.orders() {
            let holds = |shift: f64| self.holds_on(order, |i| added(i) + shift);
            if !holds(shift) {
                (shift < most && holds(most)).then_some(())?;
                let (mut low, mut high) = (shift, most);
                // The step after one that held on a smaller block is the likeliest, and then the range is halved.
                let mut next = LADDER * shift;
                while high > LADDER * low * 1.01 && !self.run.is_stopped() {
                    *if holds(next) { &mut high } else { &mut low } = next;
                    next = (low * high).sqrt().min(LADDER.powi(3) * low);
                }
                shift = high;
            }
        }
        Some(shift)
    }
}

/// The tests at one incumbent. In a certificate each rests on those before it.
struct Rounds<'a> {
    test: &'a Convexity<'a>,
    costs: &'a [f64],
    point: &'a [f64],
    level: f64,
    earlier: Proof,
    count: usize,
}

impl Rounds<'_> {
    /// Takes the bound of the test that has just held, which turned this many of the two g'x into curvature
    /// within this limit. Returns the next limit.
    fn prove(&mut self, bound: f64, [spent, limit]: [f64; 2], added: impl Fn(usize) -> f64) -> f64 {
        let (run, costs) = (self.test.run, self.costs);
        run.prove(bound);
        let Some((squares, margin)) = self.test.squares(&[], added, costs) else {
            return self.level - bound;
        };
        let squares = end_squares(squares, self.point);
        // The product (λ'x)(g'x − γ) gives the curvature of xᵢ ≤ γ/gᵢ.
        let multipliers =
            costs.iter().map(|&cost| if cost > limit { spent * cost / limit } else { 0.0 });
        self.earlier.numbers(multipliers).append(&squares);
        run.certify(bound - margin, || {
            let mut cuts = Proof::of(FormStep::Cuts);
            cuts.numbers(costs.iter().copied())
                .numbers([self.level])
                .whole(self.count)
                .append(&self.earlier);
            Some(if self.count == 0 { squares } else { cuts })
        });
        self.count += 1;
        self.level - bound + 2.0 * margin
    }
}

/// Proves what near convexity gives at the incumbent. False if the matrix is far from convex there.
pub(super) fn prove_convex(matrix: &Square, run: &Run) -> bool {
    let size = matrix.size();
    let Some(point) = run.point().filter(|_| size > 1) else { return false };
    let mut costs = vec![0.0; size];
    matrix.apply(&point, &mut costs);
    let value = dot(&costs, &point);
    costs.iter_mut().for_each(|cost| *cost -= value);
    let floor = value + 2.0 * minimum(&costs).min(0.0) - run.resolution() / 4.0;
    // A reduced cost counts only beyond the rounding of its terms.
    let support: Vec<usize> = (0..size).filter(|&i| point[i] > 0.0).collect();
    let mut terms = vec![0.0; size];
    for &i in &support {
        terms.iter_mut().zip(matrix.row(i)).for_each(|(sum, entry)| *sum += entry.abs() * point[i]);
    }
    let rounding = f64::EPSILON * (4 + support.len()) as f64;
    (0..size).for_each(|i| {
        costs[i] = if point[i] > 0.0 { 0.0 } else { (costs[i] - rounding * terms[i]).max(0.0) }
    });
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_unstable_by(|&a, &b| costs[a].total_cmp(&costs[b]));
    let test = Convexity::new(matrix, run, order);

    let least = (run.incumbent() - run.cutoff()) / 4.0;
    let most = (OF_COSTS * largest_magnitude(&costs))
        .min(dot(&terms, &point))
        .max(OF_ENTRIES * dot(&terms, &point));
    let mut limit = f64::INFINITY;
    let mut rounds = Rounds {
        test: &test,
        costs: &costs,
        point: &point,
        level: run.incumbent(),
        earlier: Proof::default(),
        count: 0,
    };
    loop {
        // Σ gi·xi²/βi ≤ g'x where xi ≤ βi, and the other g'x is kept to find the next limit.
        let curvature = |i: usize| costs[i] * (costs[i] / limit).max(1.0);
        if test.holds(|i| 2.0 * curvature(i) + least) {
            rounds.prove(floor - 2.0 * least, [2.0, limit], |i| 2.0 * curvature(i) + least);
            return true;
        }
        let Some(shift) = test.least_shift(curvature, LADDER * least.max(f64::MIN_POSITIVE), most)
        else {
            return limit.is_finite();
        };
        let next = rounds.prove(floor - 2.0 * shift, [1.0, limit], |i| curvature(i) + shift);
        if next > GAINING * limit || run.is_over() {
            return true;
        }
        limit = next;
    }
}
