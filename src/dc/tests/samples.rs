//! Random models for the tests, each with an evaluator that shares nothing with the solver.

use std::rc::Rc;

use crate::random::Random;
use crate::{Domain, Expr, Model};

/// An expression and its value. A point outside its domain gives NaN.
#[derive(Clone)]
pub struct Term(pub Expr, pub Evaluator);

type Evaluator = Rc<dyn Fn(&[f64]) -> f64>;

impl Term {
    fn map(&self, expr: impl Fn(&Expr) -> Expr, value: impl Fn(f64) -> f64 + 'static) -> Self {
        let inner = self.1.clone();
        Self(expr(&self.0), Rc::new(move |x| value(inner(x))))
    }

    fn join(
        parts: Vec<Self>,
        expr: impl Fn(Vec<Expr>) -> Expr,
        value: impl Fn(Vec<f64>) -> f64 + 'static,
    ) -> Self {
        let joined = expr(parts.iter().map(|part| part.0.clone()).collect());
        Self(
            joined,
            Rc::new(move |x| {
                let values: Vec<f64> = parts.iter().map(|part| part.1(x)).collect();
                if values.iter().any(|value| value.is_nan()) { f64::NAN } else { value(values) }
            }),
        )
    }

    fn sum(parts: Vec<Self>) -> Self {
        Self::join(parts, |parts| Expr::stack(parts).sum(), |values| values.iter().sum())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Nested,
    Large,
    Linear,
    Quadratic,
    /// Sums of squares of quadratics, whose optimum is often zero.
    Squares,
    /// Terms that are neither convex nor concave, poles, and convex forms that are written in pieces.
    Factorable,
    /// Of degree up to five, sometimes beside an entropy.
    Polynomial,
    /// One quotient, or a sum of several.
    Ratios,
}

/// Puts a sample's parts into a model.
pub trait Writer {
    /// The entries of simplices of these sizes, and then of variables in [−1, 1].
    fn declare(&mut self, model: &mut Model, simplices: &[usize], boxed: usize) -> Vec<Expr>;

    fn minimize(&mut self, model: &mut Model, terms: Vec<Expr>) {
        model.minimize(Expr::stack(terms).sum());
    }

    fn constrain(&mut self, model: &mut Model, body: &Expr, level: f64) {
        model.subject_to(body.at_most(level));
    }
}

pub struct Plain;

impl Writer for Plain {
    fn declare(&mut self, model: &mut Model, simplices: &[usize], boxed: usize) -> Vec<Expr> {
        let domains = simplices.iter().map(|&size| (Domain::simplex(size), size));
        let domains = domains.chain([(Domain::vector(boxed).lower([-1.0]).upper([1.0]), boxed)]);
        let mut entries = Vec::new();
        for (k, (domain, size)) in domains.enumerate().filter(|(_, (_, size))| *size > 0) {
            let variable = model.variable(&format!("v{k}"), domain);
            entries.extend((0..size as isize).map(|i| variable.at(i)));
        }
        entries
    }
}

pub struct Sample {
    pub model: Model,
    pub objective: Term,
    /// Each is at most zero.
    pub constraints: Vec<Term>,
    /// The sizes of the simplices, and then the number of variables in [−1, 1].
    simplices: Vec<usize>,
    boxed: usize,
    entries: Vec<Expr>,
    pub random: Random,
}

impl Sample {
    /// With `is_quadratic`, a larger model whose objective is mostly an indefinite quadratic.
    pub fn new(seed: u64, is_quadratic: bool) -> Self {
        let family = if is_quadratic { Family::Large } else { Family::Nested };
        Self::written(seed, family, &mut Plain)
    }

    /// The same seed gives the same problem, however it is written.
    pub fn written(seed: u64, family: Family, writer: &mut dyn Writer) -> Self {
        let (mut random, is_quadratic) = (Random::new(seed), family == Family::Large);
        let shapes: &[(&[usize], usize)] = if is_quadratic {
            &[(&[9], 0), (&[4, 5], 0), (&[], 6), (&[5], 2), (&[12], 0)]
        } else {
            &[(&[3], 0), (&[2], 1), (&[], 2), (&[], 1), (&[2, 2], 0), (&[4], 0), (&[], 3)]
        };
        let (simplices, boxed) = shapes[random.below(shapes.len())];
        let mut model = Model::new();
        let entries = writer.declare(&mut model, simplices, boxed);
        let objective = Term(0.0.into(), Rc::new(|_| 0.0));
        let mut sample = Self {
            model,
            objective,
            constraints: Vec::new(),
            simplices: simplices.to_vec(),
            boxed,
            entries,
            random,
        };
        let size = sample.entries.len();
        let mut parts: Vec<Term> = match family {
            Family::Nested => Vec::new(),
            Family::Factorable => (0..1 + seed % 3).map(|_| sample.factorable()).collect(),
            Family::Polynomial => (0..2 + seed % 4).map(|k| sample.polynomial(1 + k)).collect(),
            Family::Ratios => (0..1 + seed % 5 / 2).map(|_| sample.ratio(seed)).collect(),
            Family::Linear => vec![sample.affine()],
            Family::Large | Family::Quadratic => (0..size).map(|_| sample.product(0)).collect(),
            Family::Squares => (0..size - simplices.len())
                .map(|_| {
                    Term::sum(vec![sample.product(0), sample.affine()])
                        .map(|e| e.pow(2.0), |v| v * v)
                })
                .collect(),
        };
        if (is_quadratic && seed.is_multiple_of(2))
            || (family == Family::Polynomial && seed.is_multiple_of(3))
        {
            parts.extend((0..size).map(|i| {
                sample.entry(i).map(|e| -((e + 1.0) / 2.0).entr(), |v| entropy((v + 1.0) / 2.0))
            }));
        }
        let curved = match family {
            Family::Large => seed % 3 / 2,
            Family::Nested => 1 + seed % 3,
            _ => 0,
        };
        parts.extend((0..curved).map(|_| sample.weighted(seed % 4 / 3)));
        writer.minimize(&mut sample.model, parts.iter().map(|part| part.0.clone()).collect());
        sample.objective = Term::sum(parts);
        for _ in 0..sample.random.below(4).saturating_sub(1) {
            let body = match (sample.random.below(3), family) {
                (0, _) | (_, Family::Linear) => sample.affine(),
                (_, Family::Quadratic | Family::Squares) => {
                    Term::sum(vec![sample.product(0), sample.affine()])
                }
                (_, Family::Polynomial | Family::Ratios) => sample.polynomial(3),
                (_, Family::Factorable) => Term::sum(vec![sample.factorable(), sample.affine()]),
                _ => Term::sum(vec![sample.weighted(0), sample.affine()]),
            };
            let point = sample.point();
            let level = Some(body.1(&point)).filter(|value| value.is_finite()).unwrap_or(0.0)
                + sample.random.between(-0.2, 0.2);
            writer.constrain(&mut sample.model, &body.0, level);
            sample.constraints.push(body.map(Expr::clone, move |value| value - level));
        }
        sample
    }

    /// A random point of the domain, often on its boundary.
    pub fn point(&mut self) -> Vec<f64> {
        let mut point = Vec::new();
        for &size in &self.simplices {
            let weights: Vec<f64> =
                (0..size).map(|_| self.random.exponential().powi(3) + 1e-12).collect();
            point.extend(weights.iter().map(|weight| weight / weights.iter().sum::<f64>()));
        }
        point.extend((0..self.boxed).map(|_| self.random.between(-1.2, 1.2).clamp(-1.0, 1.0)));
        point
    }

    /// A grid over the domain, of about 20,000 points.
    pub fn grid(&self) -> Vec<Vec<f64>> {
        self.grid_of(20_000.0)
    }

    pub fn grid_of(&self, points: f64) -> Vec<Vec<f64>> {
        let dimension = self.entries.len() - self.simplices.len();
        let steps = points.powf(1.0 / dimension as f64) as usize;
        let point = |mut code: usize| {
            let mut next = || {
                let digit = code % (steps + 1);
                code /= steps + 1;
                digit as f64 / steps as f64
            };
            let mut point = Vec::new();
            for &size in &self.simplices {
                let mut left = 1.0;
                for share in (1..size).map(|_| next()).chain([1.0]) {
                    point.push(left * share);
                    left *= 1.0 - share;
                }
            }
            point.extend((0..self.boxed).map(|_| 2.0 * next() - 1.0));
            point
        };
        (0..(steps + 1).pow(dimension as u32)).map(point).collect()
    }

    /// The objective, if the constraints hold to this tolerance.
    pub fn value(&self, point: &[f64], tolerance: f64) -> Option<f64> {
        Some(self.objective.1(point)).filter(|value| {
            value.is_finite() && self.constraints.iter().all(|row| row.1(point) <= tolerance)
        })
    }

    /// Whether the point is in the domain and meets the constraints that are defined there, to this tolerance.
    pub fn is_near_feasible(&self, point: &[f64], tolerance: f64) -> bool {
        let mut rest = point.iter();
        let on_simplex = |&size: &usize| {
            let weights: Vec<f64> = rest.by_ref().take(size).copied().collect();
            weights.iter().all(|&weight| weight >= -tolerance)
                && (weights.iter().sum::<f64>() - 1.0).abs() <= tolerance
        };
        self.simplices.iter().all(on_simplex)
            && point.iter().all(|entry| entry.abs() <= 1.0 + tolerance)
            && !self.constraints.iter().any(|row| row.1(point) > tolerance)
    }

    fn entry(&self, i: usize) -> Term {
        Term(self.entries[i].clone(), Rc::new(move |x| x[i]))
    }

    fn affine(&mut self) -> Term {
        let only = (self.random.below(4) == 0).then(|| self.random.below(self.entries.len()));
        let mut parts = Vec::new();
        for i in (0..self.entries.len()).filter(|&i| only.is_none_or(|only| only == i)) {
            let (a, b) = (self.random.between(-1.5, 1.5), self.random.between(-0.2, 0.2));
            parts.push(self.entry(i).map(|e| a * e + b, move |v| a * v + b));
        }
        Term::sum(parts)
    }

    fn weighted(&mut self, depth: u64) -> Term {
        let weight = self.random.between(-2.0, 2.0);
        self.curved(depth).map(|e| weight * e, move |v| weight * v)
    }

    fn inner(&mut self, depth: u64) -> Term {
        if depth == 0 || self.random.below(3) == 0 {
            self.affine()
        } else {
            self.curved(depth - 1).map(|e| e / 3.0, |v| v / 3.0)
        }
    }

    fn product(&mut self, depth: u64) -> Term {
        Term::join(
            vec![self.inner(depth), self.affine()],
            |parts| &parts[0] * &parts[1],
            |values| values[0] * values[1],
        )
    }

    /// A function that is positive on the domain, most often an entry with a shift.
    fn positive(&mut self) -> Term {
        let (i, shift) = (self.random.below(self.entries.len()), self.random.between(1.05, 2.0));
        match self.random.below(4) {
            0 => self.affine().map(|e| e.pow(2.0) + 0.3, |v| v * v + 0.3),
            _ => self.entry(i).map(|e| e + shift, move |v| v + shift),
        }
    }

    fn monomial(&mut self) -> Term {
        let factor = |_| {
            let (i, p) = (self.random.below(self.entries.len()), 1 + self.random.below(3) as i32);
            self.entry(i).map(|e| e.pow(f64::from(p)), move |v| v.powi(p))
        };
        let (factors, weight) = ((0..2).map(factor).collect(), self.random.between(-2.0, 2.0));
        Term::join(factors, |parts| weight * &parts[0] * &parts[1], move |v| weight * v[0] * v[1])
    }

    fn polynomial(&mut self, degree: u64) -> Term {
        match self.random.below(3) {
            0 => self.affine().map(|e| -e.pow(degree as f64), move |v| -v.powi(degree as i32)),
            _ if degree == 1 => self.affine(),
            _ => Term::join(
                vec![self.polynomial(degree - 1), self.affine()],
                |parts| &parts[0] * &parts[1],
                |v| v[0] * v[1],
            ),
        }
    }

    fn ratio(&mut self, seed: u64) -> Term {
        let top = self.polynomial(1 + seed % 7 / 5);
        let squares = |this: &mut Self| {
            Term::sum(
                (0..3)
                    .map(|_| this.affine().map(|e| e.pow(2.0) + 0.05, |v| v * v + 0.05))
                    .collect(),
            )
        };
        let bottom = match self.random.below(6) {
            0 => squares(self),
            1 => squares(self).map(Expr::sqrt, f64::sqrt),
            2 => Term::sum(vec![squares(self), self.product(0).map(|e| e / 200.0, |v| v / 200.0)])
                .map(Expr::sqrt, f64::sqrt),
            _ => self.affine().map(|e| e / 5.0 + 1.1, |v| v / 5.0 + 1.1),
        };
        Term::join(vec![top, bottom], |parts| &parts[0] / &parts[1], |v| v[0] / v[1])
    }

    fn factorable(&mut self) -> Term {
        let (one, other, a, b) = (self.inner(1), self.affine(), self.positive(), self.positive());
        let (p, q) = (self.random.between(-2.0, 2.0), self.random.between(-1.0, 1.5));
        let pair = |a: &Term,
                    b: &Term,
                    expr: &dyn Fn(&Expr, &Expr) -> Expr,
                    value: Rc<dyn Fn(f64, f64) -> f64>| {
            Term::join(
                vec![a.clone(), b.clone()],
                |parts| expr(&parts[0], &parts[1]),
                move |v| value(v[0], v[1]),
            )
        };
        let term = match self.random.below(18) {
            0 => one.map(|e| (4.0 * p * e).sin(), move |v| (4.0 * p * v).sin()),
            1 => one.map(|e| (3.0 * e + q).cos(), move |v| (3.0 * v + q).cos()),
            2 => one.map(|e| (3.0 * e).tanh(), |v| (3.0 * v).tanh()),
            3 => a.map(Expr::log10, f64::log10),
            4 => pair(&a, &other, &|a, b| a.pow(b), Rc::new(f64::powf)),
            5 => pair(&one, &a, &|a, b| a / b, Rc::new(|a, b| a / b)),
            6 => pair(&other, &a, &|a, b| a.pow(2.0) / b, Rc::new(|a, b| a * a / b)),
            7 => pair(&a, &b, &|a, b| a * (a / b).log(), Rc::new(|a, b| a * (a / b).ln())),
            8 => pair(
                &a,
                &b,
                &|a, b| a.pow(p) * b.pow(q),
                Rc::new(move |a, b| a.powf(p) * b.powf(q)),
            ),
            9 => one.map(|e| (1.0 + e.exp()).log(), |v| v.exp().ln_1p()),
            10 => pair(
                &one,
                &other,
                &|a, b| Expr::stack([a.clone(), b.clone()]).norm(3.0),
                Rc::new(|a, b| (a.abs().powi(3) + b.abs().powi(3)).cbrt()),
            ),
            11 => pair(
                &a,
                &other,
                &|a, b| (a * a + a * b + b * b + 0.1).sqrt(),
                Rc::new(|a, b| (a * a + a * b + b * b + 0.1).sqrt()),
            ),
            // These denominators change sign.
            12 => other.map(|e| (0.2 / e + q).tanh() * e, move |v| (0.2 / v + q).tanh() * v),
            13 => other
                .map(|e| Expr::min([(0.3 / e).abs(), 2.0.into()]), |v| (0.3 / v).abs().min(2.0)),
            14 => other.map(
                |e| ((0.3 / e).pow(3.0) + q).tanh().pow(2.0),
                move |v| ((0.3 / v).powi(3) + q).tanh().powi(2),
            ),
            15 => {
                pair(&other, &one, &|a, b| a * (2.0 * b).sin(), Rc::new(|a, b| a * (2.0 * b).sin()))
            }
            _ => Term::sum((0..4).map(|_| self.monomial()).collect()),
        };
        let weight = self.random.between(-2.0, 2.0);
        term.map(|e| weight * e, move |v| weight * v)
    }

    fn curved(&mut self, depth: u64) -> Term {
        let (one, list) =
            (self.inner(depth), vec![self.inner(depth), self.affine(), self.affine()]);
        let lifted =
            one.map(|e| e + 1.0, |v| if (-1.0 - 1e-12..-1.0).contains(&v) { 0.0 } else { v + 1.0 });
        let positive = one.map(|e| e.pow(2.0) + 0.3, |v| v * v + 0.3);
        match self.random.below(17) {
            0 => one.map(|e| e.pow(2.0), |v| v * v),
            1 => one.map(|e| e.pow(3.0), |v| v.powi(3)),
            2 => one.map(|e| e.pow(4.0), |v| v.powi(4)),
            3 => one.map(Expr::exp, f64::exp),
            4 => one.map(Expr::abs, f64::abs),
            5 => lifted.map(Expr::sqrt, f64::sqrt),
            6 => lifted.map(Expr::entr, |v| -entropy(v)),
            7 => lifted.map(|e| e.pow(1.5), |v| v.powf(1.5)),
            8 => positive.map(Expr::log, f64::ln),
            9 => positive.map(|e| 1.0 / e, |v| 1.0 / v),
            10 => positive.map(|e| e * e.log(), entropy),
            11 => self.product(depth),
            12 => Term::join(list, Expr::max, |values| values.into_iter().fold(f64::MIN, f64::max)),
            13 => Term::join(list, Expr::min, |values| values.into_iter().fold(f64::MAX, f64::min)),
            14 => Term::join(
                list,
                |parts| Expr::stack(parts).norm(2.0),
                |values| values.iter().map(|v| v * v).sum::<f64>().sqrt(),
            ),
            15 => Term::join(
                list,
                |parts| Expr::stack(parts).sum_squares(),
                |values| values.iter().map(|v| v * v).sum(),
            ),
            _ => Term::join(
                list,
                |parts| Expr::stack(parts).log_sum_exp(),
                |values| values.iter().map(|v| v.exp()).sum::<f64>().ln(),
            ),
        }
    }
}

fn entropy(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value * value.ln() }
}
