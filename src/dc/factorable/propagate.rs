//! Bounds carried through every term, forwards and backwards. All rounding is outwards.

use super::graph::{Graph, Term};
use crate::model::{Affine, Interval, MISS};
/// A range that keeps more than this share of its width is not passed on.
const UNCHANGED: f64 = 0.97;
const MOST_SWEEPS: usize = 16;

/// The finite part of a sum's least or greatest value, its terms' magnitudes, and how many are infinite.
#[derive(Default)]
struct Side {
    sum: f64,
    size: f64,
    infinite: usize,
}

impl Side {
    fn both(affine: &Affine, bounds: &[Interval]) -> [Self; 2] {
        let mut sides = [(); 2].map(|()| Self {
            sum: affine.constant,
            size: affine.constant.abs(),
            infinite: 0,
        });
        for &(slot, a) in &affine.terms {
            for (side, part) in sides.iter_mut().zip(ends(bounds[slot], a)) {
                if part.is_finite() {
                    (side.sum, side.size) = (side.sum + part, side.size + part.abs());
                } else {
                    side.infinite += 1;
                }
            }
        }
        sides
    }
}

#[inline]
fn ends(range: Interval, a: f64) -> [f64; 2] {
    if a > 0.0 { [a * range.low, a * range.high] } else { [a * range.high, a * range.low] }
}

/// The share of a sum's terms that its rounding may reach.
fn rounding(affine: &Affine) -> f64 {
    (3.0 + 0.5 * affine.terms.len() as f64) * f64::EPSILON
}

/// The range of a sum, from its two sides. One slot plus a constant keeps an end that is exactly zero.
fn sum_range(affine: &Affine, [low, high]: &[Side; 2], bounds: &[Interval]) -> Interval {
    if let [(slot, a @ (1.0 | -1.0))] = affine.terms[..] {
        return bounds[slot].image(a, affine.constant);
    }
    let end = |side: &Side, sign: f64| match side.infinite {
        0 => side.sum + sign * rounding(affine) * side.size,
        _ => sign * f64::INFINITY,
    };
    Interval::ALL.meet(Interval::new(end(low, -1.0), end(high, 1.0)))
}

impl Term {
    /// Its range where its arguments have these.
    pub(super) fn range(&self, bounds: &[Interval]) -> Interval {
        match *self {
            Self::Variable => Interval::ALL,
            Self::Sum(ref sum) => sum_range(sum, &Side::both(sum, bounds), bounds),
            Self::Product(a, b) => bounds[a].times(bounds[b]),
            Self::Quotient(a, b) => bounds[a].times(bounds[b].reciprocal()),
            Self::Unary(function, a) => function.range(bounds[a]),
            Self::Max(a, b) => {
                Interval::new(bounds[a].low.max(bounds[b].low), bounds[a].high.max(bounds[b].high))
            }
        }
    }
}

/// The part of `within` that times some number of `factor` gives some number of `product`.
fn cofactor(product: Interval, factor: Interval, within: Interval) -> Interval {
    let holds_zero = |range: Interval| range.low <= 0.0 && range.high >= 0.0;
    if !holds_zero(factor) {
        return product.times(factor.reciprocal());
    }
    if holds_zero(product) {
        return within;
    }
    let side = |part: Interval| match part.width() > 0.0 {
        true => product.times(part.reciprocal()),
        false => Interval::EMPTY,
    };
    let (above, below) =
        (side(factor.meet(Interval::NON_NEGATIVE)), side(factor.meet(Interval::NON_POSITIVE)));
    match above.meet(within).hull(below.meet(within)) {
        // The caller judges whether so near a miss counts.
        both if both.is_empty()
            && !above
                .meet(within.widened(MISS))
                .hull(below.meet(within.widened(MISS)))
                .is_empty() =>
        {
            within
        }
        both => both,
    }
}

struct Sweep<'a> {
    bounds: &'a mut [Interval],
    /// When each slot last changed by much.
    changed: Vec<u32>,
    now: u32,
    work: u64,
}

impl Sweep<'_> {
    /// `None` if nothing is left. A miss within the rounding of data of this size changes nothing.
    #[inline]
    fn narrow(&mut self, slot: usize, to: Interval, size: f64) -> Option<()> {
        let old = self.bounds[slot];
        if !(to.low > old.low || to.high < old.high) {
            return Some(());
        }
        let new = old.meet(if to.is_empty() { to } else { to.tamed() });
        if new.is_empty() {
            let is_near = new.is_finite() && -new.width() <= MISS * (size + new.magnitude());
            return is_near.then_some(());
        }
        self.bounds[slot] = new;
        let is_much = match old.is_finite() {
            true => new.width() < UNCHANGED * old.width(),
            false => {
                let moved = |old: f64, new: f64| {
                    old != new && (new - old).abs() >= 0.03 * (old.abs().min(new.abs()) + 1e-3)
                };
                moved(old.low, new.low) || moved(old.high, new.high)
            }
        };
        // Leaving zero matters to a quotient, however small the step.
        if is_much || (old.clamp(0.0) == 0.0 && new.clamp(0.0) != 0.0) {
            self.changed[slot] = self.now;
        }
        Some(())
    }

    /// Narrows the terms of a sum that lies in `range`, and gives its own range from them with their size.
    fn sum(&mut self, sum: &Affine, range: Interval) -> Option<(Interval, f64)> {
        let sides = Side::both(sum, self.bounds);
        let (reach, [low, high]) = (sum_range(sum, &sides, self.bounds), &sides);
        self.work += 20 + 5 * sum.terms.len() as u64;
        if let [(slot, a @ (1.0 | -1.0))] = sum.terms[..] {
            self.narrow(slot, range.preimage(a, sum.constant), sum.constant.abs())?;
            return Some((reach, sum.constant.abs()));
        }
        for (side, end, k, sign) in [(low, range.high, 0, 1.0), (high, range.low, 1, -1.0)] {
            let binds = if k == 0 { end < reach.high } else { end > reach.low };
            if !binds || side.infinite > 1 {
                continue;
            }
            let size = side.size + end.abs();
            let room = end - side.sum + sign * rounding(sum) * size;
            for &(slot, a) in &sum.terms {
                let [own, other] = {
                    let both = ends(self.bounds[slot], a);
                    [both[k], both[1 - k]]
                };
                if own.is_finite() && (side.infinite > 0 || sign * (other - own - room) <= 0.0) {
                    continue;
                }
                let limit = (room + if own.is_finite() { own } else { 0.0 }) / a;
                let left = if sign * a > 0.0 {
                    Interval::new(f64::NEG_INFINITY, limit)
                } else {
                    Interval::new(limit, f64::INFINITY)
                };
                self.narrow(slot, left, size / a.abs())?;
            }
            // The second side is worked out from the same sums, so it must see the same bounds.
            if k == 0 && range.low > reach.low {
                self.sum(sum, Interval::new(range.low, f64::INFINITY))?;
                break;
            }
        }
        Some((reach, if reach.low > range.high { low.size } else { high.size }))
    }

    fn product(&mut self, [result, a, b]: [usize; 3]) -> Option<()> {
        let reach = self.bounds[a].times(self.bounds[b]);
        self.narrow(result, reach, 0.0)?;
        self.work += 30;
        if self.bounds[result] != reach {
            for (a, b) in [(a, b), (b, a)] {
                self.narrow(a, cofactor(self.bounds[result], self.bounds[b], self.bounds[a]), 0.0)?;
            }
            self.work += 50;
        }
        Some(())
    }

    fn term(&mut self, slot: usize, term: &Term) -> Option<()> {
        match *term {
            Term::Variable => Some(()),
            Term::Sum(ref sum) => {
                let (reach, size) = self.sum(sum, self.bounds[slot])?;
                self.narrow(slot, reach, size)
            }
            Term::Product(a, b) => self.product([slot, a, b]),
            Term::Quotient(a, b) => {
                (self.bounds[b] != Interval::point(0.0)).then_some(())?;
                self.narrow(slot, term.range(self.bounds), 0.0)?;
                self.product([a, slot, b])
            }
            Term::Unary(function, a) => {
                self.narrow(a, function.domain(), 0.0)?;
                (!function.has_pole() || self.bounds[a] != Interval::point(0.0)).then_some(())?;
                let reach = function.range(self.bounds[a]).tamed();
                self.narrow(slot, reach, 0.0)?;
                self.work += 100;
                if self.bounds[slot] != reach {
                    let left = function.preimage(self.bounds[slot], self.bounds[a]);
                    // The range has just shown that some point is left, or nearly so.
                    self.narrow(a, if left.is_empty() { Interval::ALL } else { left }, 0.0)?;
                }
                Some(())
            }
            Term::Max(a, b) => {
                self.narrow(slot, term.range(self.bounds), 0.0)?;
                let range = self.bounds[slot];
                for (a, b) in [(a, b), (b, a)] {
                    let is_larger = self.bounds[b].high < range.low - MISS * range.low.abs();
                    self.narrow(
                        a,
                        Interval::new(
                            if is_larger { range.low } else { f64::NEG_INFINITY },
                            range.high,
                        ),
                        0.0,
                    )?;
                }
                Some(())
            }
        }
    }
}

impl Graph {
    /// Narrows the bounds to the points whose objective is at most the cutoff. False if there are none.
    /// `since` gives bounds that were propagated already, so that only what differs is looked at.
    pub(super) fn propagate(
        &self,
        bounds: &mut [Interval],
        cutoff: f64,
        since: Option<&[Interval]>,
        work: &mut u64,
    ) -> bool {
        for range in bounds.iter_mut().filter(|range| range.is_empty()) {
            if !range.is_finite() || -range.width() > MISS * range.magnitude() {
                return false;
            }
            *range = Interval::between(range.low, range.high);
        }
        let changed = (0..bounds.len())
            .map(|slot| u32::from(since.is_none_or(|old| old[slot] != bounds[slot])));
        let mut sweep = Sweep { changed: changed.collect(), bounds, now: 1, work: 0 };
        let is_left = self.sweep(&mut sweep, cutoff).is_some();
        *work += sweep.work;
        is_left
    }

    fn sweep(&self, sweep: &mut Sweep<'_>, cutoff: f64) -> Option<()> {
        let count = self.terms.len();
        let mut seen = vec![0; count + self.products.len()];
        for round in 0..MOST_SWEEPS {
            let start = sweep.now;
            if round % 2 == 1 && cutoff.is_finite() {
                sweep.now += 1;
                let (reach, _) =
                    sweep.sum(&self.objective, Interval::new(f64::NEG_INFINITY, cutoff))?;
                (reach.low <= cutoff).then_some(())?;
            }
            for k in self.variables..count {
                let slot = if round % 2 == 0 { k } else { count - 1 - (k - self.variables) };
                let term = &self.terms[slot];
                if term.arguments().chain([slot]).any(|inner| sweep.changed[inner] > seen[slot]) {
                    sweep.now += 1;
                    seen[slot] = sweep.now;
                    sweep.term(slot, term)?;
                }
            }
            for (product, seen) in self.products.iter().zip(&mut seen[count..]) {
                if product.iter().any(|&slot| sweep.changed[slot] > *seen) {
                    sweep.now += 1;
                    *seen = sweep.now;
                    sweep.product(*product)?;
                }
            }
            sweep.now += 1;
            for coordinate in &self.coordinates {
                for (slot, range) in coordinate.implied(sweep.bounds) {
                    sweep.narrow(slot, range, 0.0)?;
                }
            }
            sweep.work += 8 * seen.len() as u64;
            if round > 0 && sweep.changed.iter().all(|&when| when <= start) {
                break;
            }
        }
        Some(())
    }
}
