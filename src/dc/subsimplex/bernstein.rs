//! Polynomials on a product of sub-simplices, by their Bernstein coefficients.
//!
//! A polynomial is a mean of its coefficients, so the least is a bound: the RLT bound of its degree.
//! Products, and the move to a smaller simplex, take only means of coefficients. Each step thus adds a
//! few ε of the largest to the error, and never magnifies the error that there is.

use std::sync::Arc;

use foldhash::HashMap;

use super::domain::{Domain, Matrix};
use super::plan::Plan;
use super::terms::{Sum, Term};
use crate::linalg::{axpy, largest_magnitude};
use crate::model::Interval;
use crate::random::Random;

/// A polynomial with more coefficients, or whose products take more steps, is left to its enclosure.
const MOST_COEFFICIENTS: usize = 100_000;
const MOST_STEPS: usize = 30_000_000;
pub(super) const MOST_DEGREE: usize = 24;

/// The multisets of vertices that have a given number from each factor. Each has one coefficient.
#[derive(Debug)]
struct Lattice {
    degrees: Vec<usize>,
    degree: usize,
    /// The vertices of one multiset after another.
    members: Vec<u16>,
    /// A random number for each vertex, and their sum for each multiset. No two sums are equal.
    codes: Vec<u64>,
    keys: Vec<u64>,
    places: HashMap<u64, usize>,
    /// The number of orders in which each multiset can be listed, factor by factor.
    orders: Vec<f64>,
}

impl Lattice {
    fn new(degrees: &[usize], domain: &Domain) -> Option<Self> {
        let mut lists: Vec<(Vec<u16>, f64)> = vec![(Vec::new(), 1.0)];
        for (span, &degree) in domain.spans().zip(degrees) {
            for level in 1..=degree {
                let mut longer = Vec::new();
                for (list, orders) in &lists {
                    for vertex in
                        list.last().map_or(0, |&last| last).max(span.start as u16)..span.end as u16
                    {
                        let repeats = 1 + list.iter().filter(|&&other| other == vertex).count();
                        longer.push((
                            [&list[..], &[vertex]].concat(),
                            orders * level as f64 / repeats as f64,
                        ));
                    }
                    (longer.len() <= MOST_COEFFICIENTS).then_some(())?;
                }
                lists = longer;
            }
        }
        let mut random = Random::new(1);
        let codes: Vec<u64> = (0..domain.size()).map(|_| random.below(usize::MAX) as u64).collect();
        let key = |list: &[u16]| {
            list.iter().fold(0, |key: u64, &vertex| key.wrapping_add(codes[usize::from(vertex)]))
        };
        let keys: Vec<u64> = lists.iter().map(|(list, _)| key(list)).collect();
        let places: HashMap<u64, usize> = keys.iter().copied().zip(0..).collect();
        let (members, orders): (Vec<_>, _) = lists.into_iter().unzip();
        let (degrees, degree) = (degrees.to_vec(), degrees.iter().sum());
        (places.len() == keys.len()).then(|| Self {
            degrees,
            degree,
            members: members.concat(),
            codes,
            keys,
            places,
            orders,
        })
    }

    fn list(&self, place: usize) -> &[u16] {
        &self.members[place * self.degree..][..self.degree]
    }
}

/// Those that have been made, by their degrees.
#[derive(Default)]
pub(super) struct Lattices {
    made: HashMap<Vec<usize>, Arc<Lattice>>,
    /// Whether a polynomial has needed too many coefficients or steps.
    pub is_past_limits: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Polynomial {
    lattice: Arc<Lattice>,
    coefficients: Vec<f64>,
    /// No coefficient is further than this from the exact one.
    error: f64,
}

impl Polynomial {
    /// The plan's polynomials on a node, with the same degrees. `None` beyond the limits.
    pub fn all(
        plan: &Plan,
        matrix: Matrix<'_>,
        lattices: &mut Lattices,
        work: &mut u64,
    ) -> Option<Vec<Self>> {
        let mut builder = Builder { plan, matrix, lattices: &mut lattices.made, steps: 0 };
        let all = plan
            .polynomials
            .iter()
            .map(|sum| builder.sum(sum))
            .collect::<Option<Vec<_>>>()
            .and_then(|all| builder.aligned(all));
        *work += 5 * builder.steps as u64;
        lattices.is_past_limits |= builder.steps > MOST_STEPS;
        all.filter(|all| all.iter().all(|each| each.error.is_finite()))
    }

    fn size(&self) -> f64 {
        largest_magnitude(&self.coefficients)
    }

    pub fn bytes(&self) -> usize {
        8 * self.coefficients.len()
    }

    pub fn work(&self) -> u64 {
        (4 * self.lattice.members.len()) as u64
    }

    /// Adds a multiple of one with the same degrees.
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.error += weight.abs() * other.error
            + f64::EPSILON * (self.size() + 2.0 * weight.abs() * other.size());
        axpy(&mut self.coefficients, weight, &other.coefficients);
    }

    /// p · self + q · other
    pub fn combined(&self, p: f64, q: f64, other: &Self) -> Self {
        let mut sum = Self {
            lattice: self.lattice.clone(),
            coefficients: vec![0.0; self.coefficients.len()],
            error: 0.0,
        };
        sum.add(p, self);
        sum.add(q, other);
        sum
    }

    /// The polynomial on the simplex that has the point with these weights in the place of one of their vertices.
    pub fn replace(&mut self, vertex: usize, shares: &[(usize, f64)]) {
        let (lattice, size) = (&*self.lattice, self.size());
        let mut weight: f64 =
            shares.iter().filter(|share| share.0 == vertex).map(|share| share.1).sum();
        let mut line = Vec::new();
        // The vertex moves towards each of the others in turn, by de Casteljau's means along that edge.
        for &(other, share) in shares.iter().filter(|share| share.0 != vertex) {
            let (kept, moved) = (weight / (weight + share), share / (weight + share));
            let step = lattice.codes[vertex].wrapping_sub(lattice.codes[other]);
            for (place, &key) in lattice.keys.iter().enumerate() {
                let count = |of: usize| {
                    lattice.list(place).iter().filter(|&&member| usize::from(member) == of).count()
                };
                if count(other) == 0 || count(vertex) > 0 {
                    continue;
                }
                line.clear();
                line.extend(
                    (0..=count(other) as u64)
                        .map(|k| lattice.places[&key.wrapping_add(step.wrapping_mul(k))]),
                );
                for level in 1..line.len() {
                    for k in (level..line.len()).rev() {
                        self.coefficients[line[k]] = kept * self.coefficients[line[k]]
                            + moved * self.coefficients[line[k - 1]];
                    }
                }
            }
            weight += share;
            self.error += 2.0 * lattice.degree as f64 * f64::EPSILON * size;
        }
    }

    /// A bound on it plus the function with these values at the vertices, and the vertices of the coefficient that gives it.
    pub fn least(&self, plane: &[f64], domain: &Domain) -> (f64, Vec<usize>) {
        let (lattice, mut constant, mut shares) = (&*self.lattice, 0.0, plane.to_vec());
        for (span, &degree) in domain.spans().zip(&lattice.degrees) {
            constant += if degree == 0 { Interval::around(&plane[span.clone()]).low } else { 0.0 };
            shares[span].iter_mut().for_each(|share| *share /= degree.max(1) as f64);
        }
        let mut least = (f64::INFINITY, 0);
        for (place, coefficient) in self.coefficients.iter().enumerate() {
            let value = lattice
                .list(place)
                .iter()
                .fold(*coefficient, |sum, &vertex| sum + shares[usize::from(vertex)]);
            least = if value < least.0 { (value, place) } else { least };
        }
        let (steps, planes) = (
            (lattice.degree + lattice.degrees.len() + 2) as f64,
            lattice.degrees.len() as f64 * largest_magnitude(plane),
        );
        let bound = least.0 + constant - self.error - steps * f64::EPSILON * (self.size() + planes);
        (bound, lattice.list(least.1).iter().map(|&vertex| vertex.into()).collect())
    }
}

struct Builder<'a> {
    plan: &'a Plan,
    matrix: Matrix<'a>,
    lattices: &'a mut HashMap<Vec<usize>, Arc<Lattice>>,
    steps: usize,
}

impl Builder<'_> {
    fn spend(&mut self, steps: usize) -> Option<()> {
        self.steps += 50 + steps;
        (self.steps <= MOST_STEPS).then_some(())
    }

    fn constant(&mut self, value: f64, degrees: Vec<usize>) -> Option<Polynomial> {
        if !self.lattices.contains_key(&degrees) {
            let lattice = Lattice::new(&degrees, self.matrix.domain);
            self.spend(lattice.as_ref().map_or(MOST_STEPS, |lattice| 50 * lattice.keys.len()))?;
            let lattice = lattice?;
            self.lattices.insert(degrees.clone(), Arc::new(lattice));
        }
        let lattice = self.lattices[&degrees].clone();
        self.spend(lattice.keys.len())?;
        Some(Polynomial { coefficients: vec![value; lattice.keys.len()], lattice, error: 0.0 })
    }

    fn sum(&mut self, sum: &Sum) -> Option<Polynomial> {
        let (matrix, factors) = (self.matrix, &self.plan.factors[sum.form]);
        let degrees =
            (0..matrix.domain.factors.len()).map(|factor| usize::from(factors.contains(&factor)));
        let (mut linear, values) =
            (self.constant(sum.terms.constant, degrees.collect())?, matrix.values(sum.form));
        for (place, coefficient) in linear.coefficients.iter_mut().enumerate() {
            *coefficient += linear
                .lattice
                .list(place)
                .iter()
                .map(|&vertex| values[usize::from(vertex)])
                .sum::<f64>();
        }
        linear.error = matrix.error(sum.form) + f64::EPSILON * linear.size();
        // Terms of the same degrees are added before any is raised to a higher one.
        let mut parts = vec![linear];
        for &(term, weight) in &sum.terms.terms {
            let term = match &self.plan.terms.list[term] {
                Term::Quotient(top, bottom) => self.ratio(top, bottom, weight)?,
                term => self.term(term)?,
            };
            let place = parts
                .iter()
                .position(|part| Arc::ptr_eq(&part.lattice, &term.lattice))
                .unwrap_or(parts.len());
            if place == parts.len() {
                parts.push(self.constant(0.0, term.lattice.degrees.clone())?);
            }
            parts[place].add(weight, &term);
        }
        self.aligned(parts)?.into_iter().reduce(|mut sum, part| {
            sum.add(1.0, &part);
            sum
        })
    }

    /// The same polynomials, with the highest degrees of any.
    fn aligned(&mut self, parts: Vec<Polynomial>) -> Option<Vec<Polynomial>> {
        let highest = |factor: usize| {
            parts.iter().map(|part| part.lattice.degrees[factor]).max().unwrap_or(0)
        };
        let degrees: Vec<usize> = (0..self.matrix.domain.factors.len()).map(highest).collect();
        let raised = |part: Polynomial| match part.lattice.degrees == degrees {
            true => Some(part),
            false => {
                let one = self.constant(
                    1.0,
                    degrees.iter().zip(&part.lattice.degrees).map(|(a, b)| a - b).collect(),
                )?;
                self.product(&part, &one)
            }
        };
        parts.into_iter().map(raised).collect()
    }

    fn term(&mut self, term: &Term) -> Option<Polynomial> {
        let arguments = term.arguments();
        let first = self.sum(arguments[0])?;
        match term.exponent() {
            Some(exponent) => {
                (1..exponent).try_fold(first.clone(), |power, _| self.product(&power, &first))
            }
            None => self.sum(arguments[1]).and_then(|second| self.product(&first, &second)),
        }
    }

    /// A quadratic that equals a ratio of affine functions at the vertices, and whose multiple is nowhere above the ratio's.
    ///
    /// With r and b for the ratio and the denominator there, the ratio is Σ λᵢrᵢ + Σ λᵢλⱼ(bᵢ − bⱼ)(rᵢ − rⱼ) / b(λ), over the edges.
    fn ratio(&mut self, top: &Sum, bottom: &Sum, weight: f64) -> Option<Polynomial> {
        let (matrix, factor) = (self.matrix, self.plan.factor_of([top, bottom])?);
        let degrees =
            (0..matrix.domain.factors.len()).map(|other| 2 * usize::from(other == factor));
        let (mut this, span) =
            (self.constant(0.0, degrees.collect())?, matrix.domain.factors[factor].span.clone());
        let at = |sum: &Sum| -> Vec<f64> {
            span.clone()
                .map(|k| matrix.vertices[k].forms[sum.form][0] + sum.terms.constant)
                .collect()
        };
        let error = |sum: &Sum| matrix.error(sum.form) + f64::EPSILON * sum.terms.constant.abs();
        let bottoms = at(bottom);
        let ratios: Vec<f64> = at(top).iter().zip(&bottoms).map(|(a, b)| a / b).collect();
        let reach = Interval::around(&bottoms);
        (reach.low > 2.0 * error(bottom)).then_some(())?;
        for (place, coefficient) in this.coefficients.iter_mut().enumerate() {
            let [i, j] = [0, 1].map(|k| usize::from(this.lattice.list(place)[k]) - span.start);
            let bend = (bottoms[i] - bottoms[j]) * (ratios[i] - ratios[j]);
            *coefficient = (ratios[i]
                + ratios[j]
                + bend / if weight * bend > 0.0 { reach.high } else { reach.low })
                / 2.0;
        }
        let size = largest_magnitude(&ratios);
        this.error = (2.0 * (error(top) + size * error(bottom))
            + 8.0 * f64::EPSILON * size * reach.high)
            / reach.low;
        self.spend(2 * this.coefficients.len()).map(|_| this)
    }

    fn product(&mut self, a: &Polynomial, b: &Polynomial) -> Option<Polynomial> {
        let degrees = a.lattice.degrees.iter().zip(&b.lattice.degrees).map(|(a, b)| a + b);
        let mut product = self.constant(0.0, degrees.collect())?;
        let monomials = |of: &Polynomial| -> Vec<(u64, f64)> {
            let all = of.lattice.keys.iter().zip(&of.lattice.orders).zip(&of.coefficients);
            all.map(|((&key, orders), coefficient)| (key, orders * coefficient))
                .filter(|each| each.1 != 0.0)
                .collect()
        };
        let (left, right, lattice) = (monomials(a), monomials(b), &product.lattice);
        self.spend(left.len() * right.len())?;
        for (key, p) in &left {
            right.iter().for_each(|(other, q)| {
                product.coefficients[lattice.places[&key.wrapping_add(*other)]] += p * q
            });
        }
        product
            .coefficients
            .iter_mut()
            .zip(&lattice.orders)
            .for_each(|(coefficient, orders)| *coefficient /= orders);
        let steps = (left.len().min(right.len()) + 2 * lattice.degree + 4) as f64;
        let (p, q) = (a.size(), b.size());
        product.error =
            p * b.error + q * a.error + a.error * b.error + steps * f64::EPSILON * p * q;
        product.coefficients.iter().all(|coefficient| coefficient.is_finite()).then_some(product)
    }
}
