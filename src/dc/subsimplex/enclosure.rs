//! A function on a product of sub-simplices as a quadratic in the vertices' weights λ, with a bounded remainder.
//!
//! The remainder falls as the cube of the edges. Without that, ever more nodes would crowd round each optimum.

use super::domain::Domain;
use crate::linalg::{Square, axpy, dot};
use crate::model::Interval;

/// What one sum or product of enclosures may round, as a share of its size.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// The function less value + slopes·λ + λ'·matrix·λ lies in `rest` + [low·λ, high·λ]. An empty part is zero.
#[derive(Clone, Debug)]
pub(super) struct Enclosure {
    pub value: f64,
    pub slopes: Vec<f64>,
    pub matrix: Square,
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    pub rest: Interval,
    /// The function's own range, which may be narrower than the parts say.
    pub range: Interval,
    /// No part is larger than this anywhere.
    size: f64,
}

fn add_to(sum: &mut Vec<f64>, weight: f64, part: &[f64]) {
    if !part.is_empty() {
        sum.resize(part.len(), 0.0);
        axpy(sum, weight, part);
    }
}

impl Enclosure {
    pub fn constant(value: f64) -> Self {
        Self {
            value,
            rest: Interval::point(0.0),
            size: value.abs(),
            ..Self::within(Interval::point(value))
        }
    }

    /// All that is known of it is its range.
    pub fn within(range: Interval) -> Self {
        let (slopes, matrix, low, high) = Default::default();
        Self { value: 0.0, slopes, matrix, low, high, rest: range, range, size: 0.0 }
    }

    pub fn affine(value: f64, slopes: Vec<f64>, error: f64, domain: &Domain) -> Self {
        let reach = domain.range(&slopes);
        let size = value.abs() + reach.width();
        let rest = Interval::point(0.0).grown(error + ROUNDING * size);
        Self {
            value,
            slopes,
            rest,
            size,
            ..Self::within(reach.plus(Interval::point(value)).plus(rest))
        }
    }

    /// Adds a multiple of another. The range is the sum of the two ranges.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.value += weight * other.value;
        add_to(&mut self.slopes, weight, &other.slopes);
        let (low, high) =
            if weight > 0.0 { (&other.low, &other.high) } else { (&other.high, &other.low) };
        add_to(&mut self.low, weight, low);
        add_to(&mut self.high, weight, high);
        if other.matrix.size() > 0 {
            axpy(self.matrix_of(other.matrix.size()).entries_mut(), weight, other.matrix.entries());
        }
        self.range = self.range.plus(other.range.image(weight, 0.0));
        self.widen(other.rest.image(weight, 0.0), weight.abs() * other.size);
    }

    fn matrix_of(&mut self, size: usize) -> &mut Square {
        if self.matrix.size() == 0 {
            self.matrix = Square::zeros(size);
        }
        &mut self.matrix
    }

    /// Adds to the remainder, and covers the rounding of adding parts of this size.
    pub fn widen(&mut self, rest: Interval, size: f64) {
        self.size += size;
        self.rest = self.rest.plus(rest).grown(ROUNDING * self.size);
    }

    /// Adds a remainder between zero and the interpolation of these values, the first of them at vertex `first`.
    pub fn add_excess(&mut self, first: usize, excess: &[f64], domain: &Domain) {
        let largest =
            excess.iter().fold(
                0.0,
                |most: f64, value| if value.is_nan() { f64::INFINITY } else { most.max(*value) },
            );
        if largest.is_finite() {
            self.high.resize(domain.size(), 0.0);
            axpy(&mut self.high[first..first + excess.len()], 1.0, excess);
            self.widen(Interval::point(0.0), largest);
        } else {
            self.rest.high = f64::INFINITY;
        }
    }

    /// Adds weight · (a·λ)(b·λ).
    pub fn add_outer(&mut self, weight: f64, a: &[f64], b: &[f64], domain: &Domain) {
        if !a.is_empty() && !b.is_empty() {
            let matrix = self.matrix_of(a.len());
            for (i, (p, q)) in a.iter().zip(b).enumerate() {
                let (p, q) = (0.5 * weight * p, 0.5 * weight * q);
                matrix
                    .row_mut(i)
                    .iter_mut()
                    .zip(a.iter().zip(b))
                    .for_each(|(entry, (a, b))| *entry += p * b + q * a);
            }
            let size = |slopes: &[f64]| {
                domain.spans().map(|span| Interval::around(&slopes[span]).magnitude()).sum::<f64>()
            };
            self.widen(Interval::point(0.0), 2.0 * weight.abs() * size(a) * size(b));
        }
    }

    /// Adds weight · a · b.
    pub fn add_product(&mut self, weight: f64, a: &Self, b: &Self, domain: &Domain) {
        let product = if std::ptr::eq(a, b) { a.range.squared() } else { a.range.times(b.range) };
        let range = self.range.plus(product.image(weight, 0.0));
        self.value -= weight * a.value * b.value;
        self.add(weight * a.value, b);
        self.add(weight * b.value, a);
        self.add_outer(weight, &a.slopes, &b.slopes, domain);
        let ([first_a, second_a], [first_b, second_b]) = (a.orders(domain), b.orders(domain));
        let highest =
            if std::ptr::eq(a, b) { second_a.squared() } else { second_a.times(second_b) };
        let rest = first_a.times(second_b).plus(first_b.times(second_a)).plus(highest);
        self.widen(rest.image(weight, 0.0).widened(1e-13), (weight * a.value * b.value).abs());
        self.range = range;
    }

    /// The ranges of the linear part, and of all that is of higher order.
    fn orders(&self, domain: &Domain) -> [Interval; 2] {
        let linear =
            if self.slopes.is_empty() { Interval::point(0.0) } else { domain.range(&self.slopes) };
        [linear, self.spread(&[], domain)]
    }

    /// The range of slopes·λ + λ'·matrix·λ and the remainder. Within one factor that is the RLT bound: the
    /// weights sum to one, so it is a mean of the entries of one matrix.
    fn spread(&self, slopes: &[f64], domain: &Domain) -> Interval {
        let at = |part: &[f64], k: usize| part.get(k).copied().unwrap_or(0.0);
        // The rounding of these sums is added at the end.
        let side = |k: usize| {
            Interval::new(at(&self.low, k) + at(slopes, k), at(&self.high, k) + at(slopes, k))
        };
        let mut sum = self.rest;
        for rows in domain.spans() {
            if self.matrix.size() == 0 {
                sum = sum.plus(rows.map(side).fold(Interval::EMPTY, Interval::hull));
                continue;
            }
            for columns in domain.spans() {
                let (mut low, mut high, half) =
                    (f64::INFINITY, f64::NEG_INFINITY, if rows == columns { 0.5 } else { 0.0 });
                for i in rows.clone() {
                    let (row, own) = (self.matrix.row(i), side(i));
                    for j in columns.clone().filter(|&j| half == 0.0 || j <= i) {
                        let other = side(j);
                        low = low.min(row[j] + half * (own.low + other.low));
                        high = high.max(row[j] + half * (own.high + other.high));
                    }
                }
                sum = sum.plus(Interval::new(low, high));
            }
        }
        let is_affine = self.matrix.size() + self.low.len() + self.high.len() + slopes.len() == 0;
        sum.grown(if is_affine {
            0.0
        } else {
            ROUNDING * self.size * (1 + domain.factors.len()).pow(2) as f64
        })
    }

    /// With its range narrowed by its parts. If a part has overflowed, only the range is left.
    pub fn settled(mut self, domain: &Domain) -> Self {
        self.range = Interval::ALL.meet(self.range);
        if !self.size.is_finite() {
            return Self::within(self.range);
        }
        self.rest = Interval::ALL.meet(self.rest);
        self.range = self
            .range
            .narrowed(self.spread(&self.slopes, domain).plus(Interval::point(self.value)));
        self
    }

    /// a / b. With T its expansion, the remainder is (a − T·b) / b.
    pub fn quotient(a: &Self, b: &Self, domain: &Domain) -> Self {
        let range = a.range.times(b.range.reciprocal());
        let (ratio, mut this) = (a.value / b.value, Self::constant(0.0));
        if b.range.clamp(0.0) == 0.0 || !ratio.is_finite() {
            return Self::within(range);
        }
        this.add(1.0 / b.value, a);
        this.add(-ratio / b.value, b);
        this.add_outer(-1.0 / b.value, &this.slopes.clone(), &b.slopes, domain);
        let mut this = Self {
            slopes: this.slopes,
            matrix: this.matrix,
            size: this.size,
            ..Self::constant(ratio)
        };
        this.range = Interval::ALL;
        let mut left = a.clone();
        left.add_product(-1.0, &this, b, domain);
        left.range = Interval::ALL;
        this.widen(left.settled(domain).range.times(b.range.reciprocal()), 0.0);
        Self { range, ..this }.settled(domain)
    }

    /// The lower side at a point.
    pub fn least_at(&self, weights: &[f64]) -> f64 {
        let linear = |part: &[f64]| dot(part, &weights[..part.len()]);
        self.value
            + linear(&self.slopes)
            + linear(&self.low)
            + self.matrix.form(&weights[..self.matrix.size()])
            + self.rest.low
    }

    pub fn with_range(self, range: Interval) -> Self {
        Self { range, ..self }
    }
}
