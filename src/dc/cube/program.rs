//! The objective as one matrix, what its slopes say about a box, and descent along coordinates.

use crate::linalg::{Square, axpy, dot};
use crate::model::{Affine, Atom, Fold, Formulation, Interval};

/// Each step of the relaxation decomposes a matrix of this order.
const MOST_VARIABLES: usize = 400;
const MOST_SWEEPS: usize = 200;

/// Minimise (1, x)' · matrix · (1, x) within the bounds. The model's variables come first in x.
pub(crate) struct BoxProgram {
    pub bounds: Vec<Interval>,
    matrix: Square,
    /// The magnitudes that went into each entry.
    sizes: Square,
}

impl BoxProgram {
    pub fn new(model: &Formulation) -> Option<Self> {
        let count = model.variables;
        let is_bound = |(body, range): &(Affine, Interval)| {
            body.terms.len() == 1 && body.is_within(count) && !range.is_empty()
        };
        let (objective, one) =
            (model.objective.mapped(model.sense.sign(), 0.0), Affine::constant(1.0));
        let is_choice = |&(slot, weight): &(usize, f64)| {
            weight < 0.0
                && matches!(model.atom(slot), Some(Atom::Fold(Fold::Max, parts)) if parts.len() == 2)
        };
        let is_quadratic = |(slot, (atom, _)): (usize, &(Atom, _))| {
            let is_known = matches!(atom, Atom::Product(..))
                || is_choice(&(slot, objective.coefficient(slot)));
            is_known && atom.arguments().iter().all(|argument| argument.is_within(count))
        };
        let is_fit =
            model.constraints.iter().all(is_bound) && (count..).zip(&model.atoms).all(is_quadratic);
        let size = count + objective.terms.iter().filter(|term| is_choice(term)).count();
        let bounds = (is_fit && size <= MOST_VARIABLES).then(|| model.own_bounds())?;
        bounds.iter().all(|range| range.is_finite() && !range.is_empty()).then_some(())?;
        let mut this =
            Self { bounds, matrix: Square::zeros(size + 1), sizes: Square::zeros(size + 1) };
        this.add(objective.constant, &one, &one);
        for &(slot, weight) in &objective.terms {
            match model.atom(slot) {
                Some(Atom::Product(a, b)) => this.add(weight, a, b),
                // The larger of a and b is the largest s·a + (1 − s)·b for s in [0, 1].
                Some(Atom::Fold(_, parts)) => {
                    let share = Affine::slot(this.bounds.len());
                    this.bounds.push(Interval::new(0.0, 1.0));
                    this.add(weight, &share, &parts[0]);
                    this.add(weight, &share.mapped(-1.0, 1.0), &parts[1]);
                }
                _ => this.add(weight, &Affine::slot(slot), &one),
            }
        }
        this.matrix.symmetrize();
        this.sizes.symmetrize();
        this.rounding(&this.bounds).is_finite().then_some(this)
    }

    fn add(&mut self, weight: f64, a: &Affine, b: &Affine) {
        let entries = |part: &Affine| -> Vec<(usize, f64)> {
            part.terms.iter().map(|&(slot, a)| (slot + 1, a)).chain([(0, part.constant)]).collect()
        };
        let columns = entries(b);
        for (i, p) in entries(a) {
            for &(j, q) in &columns {
                self.matrix[(i, j)] += weight * p * q;
                self.sizes[(i, j)] += (weight * p * q).abs();
            }
        }
    }

    /// The share of the pairs of variables that have a product.
    pub fn density(&self) -> f64 {
        let count = self.bounds.len();
        let pairs = (1..=count)
            .map(|i| self.matrix.row(i)[1..i].iter().filter(|&&entry| entry != 0.0).count());
        pairs.sum::<usize>() as f64 / (count * count.saturating_sub(1) / 2).max(1) as f64
    }

    /// The most that rounding has moved the objective within a box, here and in `on_cube`.
    pub fn rounding(&self, bounds: &[Interval]) -> f64 {
        let reach: Vec<f64> =
            [1.0].into_iter().chain(bounds.iter().map(|range| range.magnitude())).collect();
        (8 + bounds.len()) as f64 * f64::EPSILON * self.sizes.form(&reach)
    }

    /// Whether the objective is concave along a variable, so that one of its ends is as good as any value.
    pub fn is_concave(&self, variable: usize) -> bool {
        self.matrix[(variable + 1, variable + 1)] <= 0.0
    }

    /// Narrows each variable to where it can be best while the others stay in the box. Some least point of the box is left.
    pub fn narrow(&self, bounds: &mut [Interval]) {
        let mut is_changed = true;
        while std::mem::take(&mut is_changed) {
            for i in 0..bounds.len() {
                let (range, row) = (bounds[i], self.matrix.row(i + 1));
                if range.width() == 0.0 {
                    continue;
                }
                let (mut low, mut high, mut size) = (row[0], row[0], row[0].abs());
                for (j, other) in bounds.iter().enumerate().filter(|&(j, _)| j != i) {
                    let part = other.image(row[j + 1], 0.0);
                    (low, high, size) = (low + part.low, high + part.high, size + part.magnitude());
                }
                // The objective along it is q·x² + 2·slope·x.
                let (q, doubt) =
                    (row[i + 1], 1e-12 * (size + row[i + 1].abs() * range.magnitude()));
                let (slope, middle) =
                    (Interval::new(low - doubt, high + doubt), range.low.midpoint(range.high));
                bounds[i] = match q > 0.0 {
                    true => {
                        let best = slope.preimage(-q, 0.0);
                        Interval::new(range.clamp(best.low), range.clamp(best.high))
                    }
                    false if q * middle + slope.low >= 0.0 => Interval::point(range.low),
                    false if q * middle + slope.high <= 0.0 => Interval::point(range.high),
                    false => range,
                };
                is_changed |= bounds[i].width() < 0.9 * range.width();
            }
        }
    }

    /// The matrix of the objective in (1, s), where the free variables cross the box as s crosses [−1, 1].
    pub fn on_cube(&self, bounds: &[Interval], free: &[usize]) -> Square {
        let centre: Vec<f64> = [1.0]
            .into_iter()
            .chain(bounds.iter().map(|range| range.low.midpoint(range.high)))
            .collect();
        let image: Vec<f64> = (0..centre.len()).map(|i| dot(self.matrix.row(i), &centre)).collect();
        let half = |k: usize| bounds[free[k - 1]].width() / 2.0;
        Square::from_fn(free.len() + 1, |i, j| match (i.min(j), i.max(j)) {
            (_, 0) => dot(&image, &centre),
            (0, j) => half(j) * image[free[j - 1] + 1],
            (i, j) => half(i) * half(j) * self.matrix[(free[i - 1] + 1, free[j - 1] + 1)],
        })
    }

    /// A point of the model, followed by the best share for each choice.
    pub fn lift(&self, point: &[f64]) -> Vec<f64> {
        let lifted = [&[1.0], point].concat();
        let share =
            |k: usize| f64::from(dot(&self.matrix.row(k + 1)[..lifted.len()], &lifted) < 0.0);
        point.iter().copied().chain((point.len()..self.bounds.len()).map(share)).collect()
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        let lifted = [&[1.0], point].concat();
        (0..lifted.len()).map(|i| lifted[i] * dot(self.matrix.row(i), &lifted)).sum()
    }

    /// Moves one variable after another to its best value, until that gains nothing.
    pub fn descend(&self, point: &mut [f64]) {
        let lifted = [&[1.0], &*point].concat();
        let mut image: Vec<f64> =
            (0..lifted.len()).map(|i| dot(self.matrix.row(i), &lifted)).collect();
        for _ in 0..MOST_SWEEPS {
            let mut has_moved = false;
            for (i, (at, range)) in point.iter_mut().zip(&self.bounds).enumerate() {
                let q = self.matrix[(i + 1, i + 1)];
                let slope = image[i + 1] - q * *at;
                let best = match q > 0.0 {
                    true => range.clamp(-slope / q),
                    false if q * range.low.midpoint(range.high) + slope > 0.0 => range.low,
                    false => range.high,
                };
                if (best - *at).abs() > 1e-11 * range.width() {
                    axpy(&mut image, best - *at, self.matrix.row(i + 1));
                    (*at, has_moved) = (best, true);
                }
            }
            if !has_moved {
                break;
            }
        }
    }
}
