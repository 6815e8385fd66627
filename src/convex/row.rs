//! A sum of terms in slots, with its value and derivatives.

use std::sync::Arc;

use crate::linalg::{Square, dot};
use crate::model::{Affine, Curve, Interval};
use crate::rounding::DOUBT;

/// On an interval below this share of its ends a secant's slope is rounding, so the lower end's value stands in.
pub(crate) const NARROWEST: f64 = 1e-13;

/// scale · slot + shift
#[derive(Clone, Copy, Debug)]
pub(crate) struct Argument {
    pub slot: usize,
    pub scale: f64,
    pub shift: f64,
}

impl Argument {
    /// The slot less a number.
    pub fn offset(slot: usize, centre: f64) -> Self {
        Self { slot, scale: 1.0, shift: -centre }
    }

    #[inline]
    pub fn at(self, value: f64) -> f64 {
        self.scale * value + self.shift
    }

    pub fn range(self, bounds: &[Interval]) -> Interval {
        bounds[self.slot].image(self.scale, self.shift)
    }

    pub fn affine(self) -> Affine {
        Affine::new(vec![(self.slot, self.scale)], self.shift)
    }
}

/// weight · curve(argument): convex if the weight is positive, and concave otherwise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bend {
    pub weight: f64,
    pub curve: Curve,
    pub argument: Argument,
}

impl Bend {
    pub fn square(weight: f64, argument: Argument) -> Self {
        Self { weight, curve: Curve::SQUARE, argument }
    }

    pub fn slot(&self) -> usize {
        self.argument.slot
    }

    /// The value and two derivatives, where the slot has this value.
    #[inline]
    pub fn at(&self, value: f64) -> [f64; 3] {
        let ([value, slope, bend], scale) =
            (self.curve.at(self.argument.at(value)), self.argument.scale);
        [self.weight * value, self.weight * scale * slope, self.weight * scale * scale * bend]
    }

    /// The value, less what the rounding of the argument may have added. Next to a root's edge that is far more than an ulp.
    pub fn least_near(&self, value: f64) -> f64 {
        let Argument { scale, shift, .. } = self.argument;
        let rounding = DOUBT * ((scale * value).abs() + shift.abs());
        self.curve.weighted_least(self.weight, self.argument.at(value), rounding)
            - 2.0 * DOUBT * self.shift_size(value)
    }

    /// The size that the argument's shift adds to the value's terms. A root's slope has no limit, and `least_near` covers it.
    pub fn shift_size(&self, value: f64) -> f64 {
        if self.argument.shift == 0.0 || matches!(self.curve, Curve::MinusRoot(_)) {
            return 0.0;
        }
        let size =
            (self.weight * self.curve.at(self.argument.at(value))[1] * self.argument.shift).abs();
        if size.is_finite() { size } else { 0.0 }
    }

    /// The slope and constant of the highest line below a concave bend, if there is one.
    pub fn secant(&self, over: Interval) -> Option<(f64, f64)> {
        let (left, right) = (self.least_near(over.low), self.least_near(over.high));
        let slope = (right - left) / over.width();
        let (slope, constant) =
            if slope.is_finite() && over.is_finite() && over.width() > NARROWEST * over.magnitude()
            {
                (
                    slope,
                    left - slope * over.low
                        - 2.0 * f64::EPSILON * (left.abs() + slope.abs() * over.magnitude()),
                )
            } else {
                (0.0, left.min(right))
            };
        constant.is_finite().then_some((slope, constant))
    }
}

/// (x − centre)'M(x − centre), on slots that are not forms.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// In increasing order.
    pub slots: Vec<usize>,
    pub centre: Vec<f64>,
    pub matrix: Square,
}

impl Block {
    /// The value and half the gradient, where each slot has the value that `at` gives.
    pub fn at(&self, at: impl Fn(usize) -> f64) -> (f64, Vec<f64>) {
        let offset: Vec<f64> =
            self.slots.iter().zip(&self.centre).map(|(&slot, centre)| at(slot) - centre).collect();
        let mut image = vec![0.0; offset.len()];
        self.matrix.apply(&offset, &mut image);
        (dot(&offset, &image), image)
    }

    /// Adds `factor` times the tangent at a point, given entry by entry, to an affine function.
    pub fn add_tangent(&self, factor: f64, point: &[f64], linear: &mut Affine) {
        let (value, image) =
            self.at(|slot| point[self.slots.partition_point(|&other| other < slot)]);
        linear
            .terms
            .extend(self.slots.iter().zip(&image).map(|(&slot, half)| (slot, 2.0 * factor * half)));
        linear.constant += factor * (value - 2.0 * dot(&image, point));
    }

    pub fn negated(&self) -> Self {
        let mut block = self.clone();
        block.matrix.entries_mut().iter_mut().for_each(|entry| *entry = -*entry);
        block
    }
}

/// A positive weight times the Euclidean norm of the parts.
#[derive(Clone, Debug)]
pub(crate) struct Norm {
    pub weight: f64,
    pub parts: Arc<Vec<Affine>>,
}

impl Norm {
    /// The length of the parts, and their direction; at the kink that is zero, which is a subgradient.
    pub fn at(&self, point: &[f64]) -> (f64, Vec<f64>) {
        let mut parts: Vec<f64> = self.parts.iter().map(|part| part.value(point)).collect();
        let length = dot(&parts, &parts).sqrt();
        parts.iter_mut().for_each(|part| *part = if length > 0.0 { *part / length } else { 0.0 });
        (length, parts)
    }
}

/// weight · a · b. A square holds the same pointer twice.
#[derive(Clone, Debug)]
pub(crate) struct Product {
    pub weight: f64,
    pub a: Arc<Affine>,
    pub b: Arc<Affine>,
}

impl Product {
    pub fn square(weight: f64, base: Affine) -> Self {
        let a = Arc::new(base);
        Self { weight, b: a.clone(), a }
    }

    pub fn is_square(&self) -> bool {
        Arc::ptr_eq(&self.a, &self.b)
    }

    pub fn slots(&self) -> impl Iterator<Item = usize> {
        self.a
            .terms
            .iter()
            .chain(self.b.terms.iter().filter(|_| !self.is_square()))
            .map(|term| term.0)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
    /// In a relaxation, a slot may appear more than once.
    pub linear: Affine,
    pub bends: Vec<Bend>,
    pub norms: Vec<Norm>,
    /// The quadratic terms as written. They are gathered into blocks before a row is evaluated.
    pub products: Vec<Product>,
    pub blocks: Vec<Arc<Block>>,
    pub is_equality: bool,
}

impl Row {
    pub fn at_most_zero(linear: Affine) -> Self {
        Self { linear, ..Self::default() }
    }

    pub fn zero(linear: Affine) -> Self {
        Self { linear, is_equality: true, ..Self::default() }
    }

    pub fn is_linear(&self) -> bool {
        self.bends.is_empty()
            && self.norms.is_empty()
            && self.products.is_empty()
            && self.blocks.is_empty()
    }

    /// The largest coefficient of any term. For a bend that is not a square it is the slope at the point.
    pub fn largest_coefficient(&self, point: &[f64]) -> f64 {
        let bends = self.bends.iter().map(|bend| {
            bend.at(point[bend.slot()])[if bend.curve == Curve::SQUARE { 2 } else { 1 }].abs()
        });
        let blocks = self.blocks.iter().flat_map(|block| block.matrix.diagonal());
        let norms = self.norms.iter().flat_map(|norm| {
            norm.parts.iter().map(|part| norm.weight * part.largest_coefficient())
        });
        bends.chain(blocks).chain(norms).fold(self.linear.largest_coefficient(), f64::max)
    }

    /// A non-linear equality as two inequalities; any other row as itself. Equalities hold no norms.
    pub fn sides(&self) -> Vec<Self> {
        if !self.is_equality || self.is_linear() {
            return vec![self.clone()];
        }
        let negated = Self {
            linear: self.linear.mapped(-1.0, 0.0),
            bends: self.bends.iter().map(|bend| Bend { weight: -bend.weight, ..*bend }).collect(),
            products: self
                .products
                .iter()
                .map(|term| Product { weight: -term.weight, ..term.clone() })
                .collect(),
            blocks: self.blocks.iter().map(|block| Arc::new(block.negated())).collect(),
            ..Self::default()
        };
        vec![Self { is_equality: false, ..self.clone() }, negated]
    }

    /// Returns the value, and adds the gradient and the bends' second derivatives times `factor`.
    pub fn differentiate(
        &self,
        point: &[f64],
        gradient: &mut [f64],
        factor: f64,
        curvature: &mut [f64],
    ) -> f64 {
        debug_assert!(self.products.is_empty());
        self.linear.scatter(1.0, gradient);
        let mut sum = self.linear.value(point);
        for bend in &self.bends {
            let [value, slope, second] = bend.at(point[bend.slot()]);
            sum += value;
            gradient[bend.slot()] += slope;
            curvature[bend.slot()] += factor * second;
        }
        for block in &self.blocks {
            let (value, image) = block.at(|slot| point[slot]);
            sum += value;
            block.slots.iter().zip(image).for_each(|(&slot, half)| gradient[slot] += 2.0 * half);
        }
        for norm in &self.norms {
            let (length, direction) = norm.at(point);
            sum += norm.weight * length;
            norm.parts
                .iter()
                .zip(direction)
                .for_each(|(part, share)| part.scatter(norm.weight * share, gradient));
        }
        sum
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        let bends = self.bends.iter().map(|bend| bend.at(point[bend.slot()])[0]);
        let blocks = self.blocks.iter().map(|block| block.at(|slot| point[slot]).0);
        let norms = self.norms.iter().map(|norm| norm.weight * norm.at(point).0);
        self.linear.value(point) + bends.chain(blocks).chain(norms).sum::<f64>()
    }
}

/// A slot that equals an affine function of slots that are not forms.
#[derive(Clone, Debug)]
pub(crate) struct Form {
    pub slot: usize,
    pub affine: Affine,
}
