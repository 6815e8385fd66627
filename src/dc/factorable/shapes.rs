//! Convex functions of several slots that the graph holds in pieces. Their tangents are cuts that need no branching.

use super::build::MOST_FACTORS;
use super::function::{Function, is_even};
use super::graph::{Graph, Term};
use crate::ablation::is_on;
use crate::linalg::{Square, dot, is_definite, is_semidefinite};
use crate::model::{Affine, Fold, Interval};

/// The most slots in a quadratic form whose convexity is tested.
const LARGEST_FORM: usize = 200;
/// The share of its terms that a tangent gives up for rounding, for each argument.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// `value` is at least a convex function of the arguments.
#[derive(Debug)]
pub(super) struct Shape {
    value: Affine,
    arguments: Vec<usize>,
    kind: Kind,
}

#[derive(Debug)]
enum Kind {
    /// ln(c + Σ exp(t + shift)), with ln c last among the shifts.
    LogSumExp(Vec<f64>),
    /// (c + Σ weight·|t|^p)^(1/p), with c last among the weights.
    Norm(f64, Vec<f64>),
    /// x ln(x / y)
    RelativeEntropy,
    /// The sign times a product of powers of arguments that are not negative.
    Monomial(f64, Vec<f64>),
    Quadratic(Square),
    /// The root of a definite form in the arguments, and in 1 if it has a row more.
    Root(Square),
}

impl Kind {
    fn tangent(&self, t: &[f64]) -> (f64, Vec<f64>) {
        match self {
            Self::LogSumExp(shifts) => {
                let parts = t.iter().chain(&[0.0]).zip(shifts).map(|(t, shift)| t + shift);
                let value = Fold::LogSumExp.of(parts.clone());
                (value, parts.take(t.len()).map(|part| (part - value).exp()).collect())
            }
            Self::Norm(p, weights) => {
                let parts = t
                    .iter()
                    .chain(&[1.0])
                    .zip(weights)
                    .map(|(t, weight)| weight * t.abs().powf(*p));
                let value = parts.sum::<f64>().powf(1.0 / p);
                let slope = |(t, weight): (&f64, &f64)| {
                    weight * (t.abs() / value).powf(p - 1.0).copysign(*t)
                };
                (value, t.iter().zip(weights).map(slope).collect())
            }
            Self::RelativeEntropy => {
                let ratio = t[0] / t[1];
                (t[0] * ratio.ln(), vec![ratio.ln() + 1.0, -ratio])
            }
            Self::Monomial(sign, powers) => {
                let value = sign * t.iter().zip(powers).map(|(t, p)| t.powf(*p)).product::<f64>();
                (value, t.iter().zip(powers).map(|(t, p)| p * value / t).collect())
            }
            Self::Quadratic(matrix) | Self::Root(matrix) => {
                let point: Vec<f64> = t.iter().copied().chain([1.0]).take(matrix.size()).collect();
                let mut image = vec![0.0; point.len()];
                matrix.apply(&point, &mut image);
                let form = dot(&point, &image);
                let (value, factor) = if matches!(self, Self::Root(_)) {
                    (form.sqrt(), 1.0 / form.sqrt())
                } else {
                    (form, 2.0)
                };
                (value, image[..t.len()].iter().map(|half| factor * half).collect())
            }
        }
    }
}

impl Shape {
    /// A function that is not negative within the bounds, from the tangent near a point.
    pub fn cut(&self, point: &[f64], bounds: &[Interval]) -> Option<Affine> {
        let has_edge = matches!(self.kind, Kind::RelativeEntropy | Kind::Monomial(..));
        let near = |&slot: &usize| {
            let range = bounds[slot];
            let at = range.clamp(point[slot]);
            // At zero these have no tangent.
            if has_edge && range.low >= 0.0 { at.max(1e-9 * range.high.min(1.0)) } else { at }
        };
        let at: Vec<f64> = self.arguments.iter().map(near).collect();
        let (value, slopes) = self.kind.tangent(&at);
        let reach =
            |slot: usize, at: f64| at.abs() + bounds[slot].width().min(1e3 * (1.0 + at.abs()));
        let reaches: Vec<f64> =
            self.arguments.iter().zip(&at).map(|(&slot, &at)| reach(slot, at)).collect();
        let mut size = value.abs()
            + slopes.iter().zip(&reaches).map(|(slope, reach)| slope.abs() * reach).sum::<f64>();
        match &self.kind {
            Kind::Quadratic(matrix) => {
                size += matrix
                    .diagonal()
                    .zip(&reaches)
                    .map(|(entry, reach)| 2.0 * entry * reach * reach)
                    .sum::<f64>()
            }
            Kind::Root(matrix) => {
                size += matrix
                    .diagonal()
                    .zip(at.iter().chain(&[1.0]))
                    .map(|(entry, at)| entry * at * at)
                    .sum::<f64>()
                    / value
            }
            _ => {}
        }
        let mut body = self
            .value
            .mapped(1.0, dot(&slopes, &at) - value + ROUNDING * (2 + at.len()) as f64 * size);
        body.terms.extend(self.arguments.iter().zip(slopes).map(|(&slot, slope)| (slot, -slope)));
        (body.is_finite() && body.largest_coefficient() < 1e12 * self.value.largest_coefficient())
            .then_some(body)
    }
}

impl Graph {
    pub(super) fn find_shapes(&mut self) {
        if self.is_empty || !is_on("shapes") {
            return;
        }
        let mut shapes: Vec<Shape> =
            (self.variables..self.terms.len()).filter_map(|slot| self.shape(slot)).collect();
        shapes.extend(self.convex_form(&self.objective));
        for &(slot, range) in &self.constraints {
            for (sign, end) in [(1.0, range.high), (-1.0, range.low)] {
                shapes.extend(
                    end.is_finite()
                        .then(|| self.convex_form(&self.expanded(slot).mapped(sign, 0.0)))
                        .flatten(),
                );
            }
        }
        self.shapes = shapes;
    }

    fn shape(&self, slot: usize) -> Option<Shape> {
        let own = |arguments: Vec<usize>, kind: Kind| Shape {
            value: Affine::slot(slot),
            arguments,
            kind,
        };
        match self.terms[slot] {
            Term::Unary(Function::Log, a) => {
                let (arguments, weights) =
                    self.positive_sum(a, |function, _| function == Function::Exp)?;
                Some(own(arguments, Kind::LogSumExp(weights.into_iter().map(f64::ln).collect())))
            }
            Term::Unary(Function::Power(q), a) if q > 0.0 && q < 1.0 => {
                let is_part = |function: Function, inner: usize| matches!(function, Function::Power(p) if 1.0 / p == q && (is_even(p) || self.bounds[inner].low >= 0.0));
                let norm = self
                    .positive_sum(a, is_part)
                    .map(|(arguments, weights)| own(arguments, Kind::Norm(1.0 / q, weights)));
                norm.or_else(|| {
                    (q == 0.5)
                        .then(|| self.root_of_form(a))
                        .flatten()
                        .map(|(arguments, matrix)| own(arguments, Kind::Root(matrix)))
                })
            }
            Term::Product(a, b) | Term::Quotient(a, b) => {
                self.relative_entropy(slot, a, b).or_else(|| self.convex_monomial(slot))
            }
            _ => None,
        }
    }

    /// The arguments and weights of a positive sum of such functions, with its constant as the last weight.
    fn positive_sum(
        &self,
        slot: usize,
        is_part: impl Fn(Function, usize) -> bool,
    ) -> Option<(Vec<usize>, Vec<f64>)> {
        let sum = self.expanded(slot);
        let part = |&(slot, weight): &(usize, f64)| match self.terms[slot] {
            Term::Unary(function, inner) if weight > 0.0 && is_part(function, inner) => {
                Some((inner, weight))
            }
            _ => None,
        };
        let (arguments, mut weights): (Vec<usize>, Vec<f64>) =
            sum.terms.iter().map(part).collect::<Option<_>>()?;
        weights.push(sum.constant);
        (sum.constant >= 0.0).then_some((arguments, weights))
    }

    fn relative_entropy(&self, slot: usize, a: usize, b: usize) -> Option<Shape> {
        matches!(self.terms[slot], Term::Product(..)).then_some(())?;
        [(a, b), (b, a)].into_iter().find_map(|(x, log)| {
            let Term::Unary(Function::Log, y) = self.terms[log] else { return None };
            let entropy =
                self.terms.iter().position(|term| *term == Term::Unary(Function::Entropy, x))?;
            let value = Affine::new(vec![(entropy, 1.0), (slot, -1.0)], 0.0);
            Some(Shape { value, arguments: vec![x, y], kind: Kind::RelativeEntropy })
        })
    }

    /// A product of powers is convex if all exponents are negative, or all but one and their sum is at
    /// least 1. It is concave if all are positive and their sum is at most 1.
    fn convex_monomial(&self, slot: usize) -> Option<Shape> {
        let (arguments, powers): (Vec<usize>, Vec<f64>) =
            self.monomial(slot, MOST_FACTORS)?.into_iter().unzip();
        let (sum, rising) =
            (powers.iter().sum::<f64>(), powers.iter().filter(|&&p| p > 0.0).count());
        let sign = match rising {
            0 => 1.0,
            1 if sum >= 1.0 => 1.0,
            _ if rising == powers.len() && sum <= 1.0 => -1.0,
            _ => return None,
        };
        let is_fit =
            |(&base, &p): (&usize, &f64)| self.bounds[base].low >= 0.0 || (p > 0.0 && is_even(p));
        (arguments.len() > 1 && arguments.iter().zip(&powers).all(is_fit)).then(|| Shape {
            value: Affine::slot(slot).mapped(sign, 0.0),
            arguments,
            kind: Kind::Monomial(sign, powers),
        })
    }

    /// The slots of a function's quadratic part, its matrix with `spare` more rows, and the rest of the function.
    fn form(&self, function: &Affine, spare: usize) -> Option<(Vec<usize>, Square, Affine)> {
        let (entries, rest) = self.quadratic(function, 2 * LARGEST_FORM * LARGEST_FORM)?;
        let mut slots: Vec<usize> = entries.iter().flat_map(|entry| [entry.0, entry.1]).collect();
        slots.sort_unstable();
        slots.dedup();
        (1..=LARGEST_FORM).contains(&slots.len()).then_some(())?;
        let mut matrix = Square::zeros(slots.len() + spare);
        for (i, j, weight) in entries {
            let [i, j] = [i, j].map(|slot| slots.partition_point(|&other| other < slot));
            matrix[(i, j)] += weight / 2.0;
            matrix[(j, i)] += weight / 2.0;
        }
        Some((slots, matrix, rest))
    }

    /// The quadratic part of a function, if it is convex and not a plain sum of squares.
    fn convex_form(&self, function: &Affine) -> Option<Shape> {
        let is_hidden = |&(slot, a): &(usize, f64)| match self.terms[slot] {
            Term::Unary(Function::SQUARE, _) => a < 0.0,
            ref term => matches!(term, Term::Product(..)),
        };
        function.terms.iter().any(is_hidden).then_some(())?;
        let (arguments, matrix, rest) = self.form(function, 0)?;
        is_semidefinite(&matrix).then(|| Shape {
            value: function.plus(-1.0, &rest),
            arguments,
            kind: Kind::Quadratic(matrix),
        })
    }

    fn root_of_form(&self, slot: usize) -> Option<(Vec<usize>, Square)> {
        let (slots, mut matrix, rest) = self.form(&self.expanded(slot), 1)?;
        let last = slots.len();
        for &(slot, a) in &rest.terms {
            let i = slots.binary_search(&slot).ok()?;
            (matrix[(i, last)], matrix[(last, i)]) = (a / 2.0, a / 2.0);
        }
        matrix[(last, last)] = rest.constant;
        is_definite(&matrix).then_some((slots, matrix))
    }
}
