//! Random models for the tests, each with an evaluator that shares nothing with the solver.

use std::rc::Rc;

use crate::random::Random;
use crate::{Domain, Expr, Model};

/// An expression and its value. A point outside its domain gives NaN.
#[derive(Clone)]
pub struct Term(Expr, pub Evaluator);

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
        let mut random = Random::new(seed);
        let shapes: &[(&[usize], usize)] = if is_quadratic {
            &[(&[9], 0), (&[4, 5], 0), (&[], 6), (&[5], 2), (&[12], 0)]
        } else {
            &[(&[3], 0), (&[2], 1), (&[], 2), (&[], 1), (&[2, 2], 0), (&[4], 0), (&[], 3)]
        };
        let (simplices, boxed) = shapes[random.below(shapes.len())];
        let (mut model, mut entries) = (Model::new(), Vec::new());
        let domains = simplices.iter().map(|&size| (Domain::simplex(size), size));
        for (k, (domain, size)) in domains
            .chain([(Domain::vector(boxed).lower([-1.0]).upper([1.0]), boxed)])
            .enumerate()
            .filter(|(_, (_, size))| *size > 0)
        {
            let variable = model.variable(&format!("v{k}"), domain);
            entries.extend((0..size as isize).map(|i| variable.at(i)));
        }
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
        let mut parts: Vec<Term> =
            (0..if is_quadratic { size } else { 0 }).map(|_| sample.product(0)).collect();
        if is_quadratic && seed.is_multiple_of(2) {
            parts.extend((0..size).map(|i| {
                sample.entry(i).map(|e| -((e + 1.0) / 2.0).entr(), |v| entropy((v + 1.0) / 2.0))
            }));
        }
        parts.extend(
            (0..if is_quadratic { seed % 3 / 2 } else { 1 + seed % 3 })
                .map(|_| sample.weighted(seed % 4 / 3)),
        );
        sample.objective = Term::sum(parts);
        sample.model.minimize(&sample.objective.0);
        for _ in 0..sample.random.below(4).saturating_sub(1) {
            let body = if sample.random.below(3) == 0 {
                sample.affine()
            } else {
                Term::sum(vec![sample.weighted(0), sample.affine()])
            };
            let point = sample.point();
            let level = Some(body.1(&point)).filter(|value| value.is_finite()).unwrap_or(0.0)
                + sample.random.between(-0.2, 0.2);
            sample.model.subject_to(body.0.at_most(level));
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
        let dimension = self.entries.len() - self.simplices.len();
        let steps = 20_000f64.powf(1.0 / dimension as f64) as usize;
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
