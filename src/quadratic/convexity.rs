//! Bounds for a matrix that is convex along the simplex, or nearly so.
//!
//! At a point p with value v and reduced costs g = Qp − v, every x has x'Qx = v + d'Qd + 2g'x, where d = x − p.
//! Off p's support di = xi and xi ≥ xi², so the reduced costs add curvature. If Q + diag(2g) + εI is convex,
//! no point is below v − 2ε. That also gives g'x ≤ γ for every better point, hence xi ≤ γ/gi and far
//! more curvature, and the test is repeated with that.

use crate::linalg::{Square, cholesky, dot, largest_magnitude, minimum};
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
}

impl<'a> Convexity<'a> {
    pub fn new(matrix: &'a Square, run: &'a Run, mut order: Vec<usize>) -> Self {
        // The best vertex goes first, so that a large entry spoils only its own row.
        let best = (0..order.len())
            .min_by(|&a, &b| matrix[(order[a], order[a])].total_cmp(&matrix[(order[b], order[b])]));
        order[..=best.unwrap_or(0)].rotate_right(1);
        Self { matrix, run, order }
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
        let (others, rounding) =
            (&self.order[1..=order], (4.0 + (order as f64).sqrt()) * f64::EPSILON);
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
        !run.is_stopped()
            && run.stop.interruptible(order, move || cholesky(&mut reduced)) == Some(true)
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
    loop {
        // Σ gi·xi²/βi ≤ g'x where xi ≤ βi, and the other g'x is kept to find the next limit.
        let curvature = |i: usize| costs[i] * (costs[i] / limit).max(1.0);
        if test.holds(|i| 2.0 * curvature(i) + least) {
            run.prove(floor - 2.0 * least);
            return true;
        }
        let Some(shift) = test.least_shift(curvature, LADDER * least.max(f64::MIN_POSITIVE), most)
        else {
            return limit.is_finite();
        };
        run.prove(floor - 2.0 * shift);
        let next = run.incumbent() - floor + 2.0 * shift;
        if next > GAINING * limit || run.is_over() {
            return true;
        }
        limit = next;
    }
}
