//! The enclosure of each term on a node.

use std::ops::Range;
use std::rc::Rc;

use super::domain::Matrix;
use super::enclosure::Enclosure;
use super::plan::Plan;
use super::terms::{Sum, Term};
use crate::model::{Affine, Curve, Fold, Interval, Wave};

/// Half of a curve's least second derivative, less a little so that what is left stays convex.
pub(super) const SURE: f64 = 0.4999;
/// What a function's value and slope may be off by, as a share of their sizes.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

pub(super) struct Encloser<'a> {
    plan: &'a Plan,
    matrix: Matrix<'a>,
    terms: Vec<Option<Rc<Enclosure>>>,
    pub work: u64,
}

impl<'a> Encloser<'a> {
    pub fn new(plan: &'a Plan, matrix: Matrix<'a>) -> Self {
        Self { plan, matrix, terms: vec![None; plan.terms.list.len()], work: 0 }
    }

    /// It must hold no side variable.
    pub fn sum(&mut self, sum: &Sum) -> Enclosure {
        let (matrix, constant) = (self.matrix, sum.terms.constant);
        let mut this = match sum.form {
            0 => Enclosure::constant(constant),
            form => {
                let (value, slopes) = matrix.centred(form);
                Enclosure::affine(value + constant, slopes, matrix.error(form), matrix.domain)
            }
        };
        if !sum.is_affine() {
            self.add_terms(&mut this, &sum.terms.terms);
            this = this.settled(matrix.domain);
        }
        this
    }

    pub fn add_terms(&mut self, sum: &mut Enclosure, terms: &[(usize, f64)]) {
        let (plan, domain) = (self.plan, self.matrix.domain);
        for &(term, weight) in terms {
            self.work += 150 + 3 * domain.size().pow(2) as u64;
            match &plan.terms.list[term] {
                Term::Product(a, b) if a.is_affine() && b.is_affine() => {
                    sum.add_product(weight, &self.sum(a), &self.sum(b), domain);
                }
                Term::Curve(Curve::SQUARE, a) if a.is_affine() => {
                    let base = self.sum(a);
                    sum.add_product(weight, &base, &base, domain);
                }
                _ => sum.add(weight, &self.term(term)),
            }
        }
    }

    fn term(&mut self, place: usize) -> Rc<Enclosure> {
        if let Some(known) = &self.terms[place] {
            return known.clone();
        }
        let (plan, domain) = (self.plan, self.matrix.domain);
        self.work += 500 + 12 * domain.size().pow(2) as u64;
        let enclosure = match &plan.terms.list[place] {
            Term::Product(a, b) => {
                let mut product = Enclosure::constant(0.0);
                product.add_product(1.0, &self.sum(a), &self.sum(b), domain);
                product
            }
            Term::Quotient(a, b) => self.quotient(a, b),
            Term::Curve(curve, a) => {
                let argument = self.sum(a);
                self.curve(*curve, &argument, Some(a))
            }
            Term::MinusRoot(a, _) => {
                let argument = self.sum(a);
                self.curve(Curve::MinusRoot(0.5), &argument, None)
            }
            Term::Fold(fold, parts) => self.fold(*fold, parts),
            Term::Wave(wave, a) => {
                let argument = self.sum(a);
                self.wave(*wave, &argument)
            }
        };
        self.terms[place].insert(Rc::new(enclosure.settled(domain))).clone()
    }

    /// The vertices of the one factor that these sums depend on, if they are affine.
    fn span<'s>(&self, sums: impl IntoIterator<Item = &'s Sum>) -> Option<Range<usize>> {
        Some(self.matrix.domain.factors[self.plan.factor_of(sums)?].span.clone())
    }

    fn at(&self, vertex: usize, sum: &Sum) -> Interval {
        self.matrix.at(vertex, sum.form, sum.terms.constant)
    }

    /// A ratio of affine functions takes its extremes at vertices.
    fn quotient(&mut self, a: &Sum, b: &Sum) -> Enclosure {
        let (top, bottom) = (self.sum(a), self.sum(b));
        let mut this = Enclosure::quotient(&top, &bottom, self.matrix.domain);
        if let Some(span) = self.span([a, b]).filter(|_| bottom.range.clamp(0.0) != 0.0) {
            let ratios = span.map(|k| self.at(k, a).times(self.at(k, b).reciprocal()));
            this.range = this.range.narrowed(ratios.fold(Interval::EMPTY, Interval::hull));
        }
        this
    }

    /// value + slope · (argument − centre) + bend · (argument − centre)², for an argument within `over`.
    fn parabola(
        &self,
        argument: &Enclosure,
        over: Interval,
        centre: f64,
        [value, slope, bend]: [f64; 3],
    ) -> Enclosure {
        let (mut offset, mut this) = (Enclosure::constant(-centre), Enclosure::constant(value));
        offset.add(1.0, argument);
        offset.range = over.plus(Interval::point(-centre));
        this.add(slope, &offset);
        if bend != 0.0 {
            this.add_product(bend, &offset, &offset, self.matrix.domain);
        }
        this
    }

    /// A convex curve is a parabola of its least curvature, plus a convex excess. Where the argument is
    /// affine, the excess lies below the interpolation of its values at the vertices: the O(n) RLT bound.
    fn curve(&self, curve: Curve, argument: &Enclosure, sum: Option<&Sum>) -> Enclosure {
        let domain = self.matrix.domain;
        if curve == Curve::SQUARE {
            let mut square = Enclosure::constant(0.0);
            square.add_product(1.0, argument, argument, domain);
            return square;
        }
        let corners = sum.and_then(|sum| {
            let span = self.span([sum])?;
            Some((span.start, span.map(|k| self.at(k, sum)).collect::<Vec<_>>()))
        });
        let corners = corners
            .filter(|(_, corners)| corners.iter().all(|corner| corner.high >= curve.domain().low));
        let reach = corners.as_ref().map_or(argument.range, |(_, corners)| {
            corners.iter().copied().fold(Interval::EMPTY, Interval::hull)
        });
        let over = curve.domain().narrowed(reach);
        let range = curve.range(over).widened(ROUNDING);
        let centre = if over.low < argument.value && argument.value < over.high {
            argument.value
        } else {
            over.inside()
        };
        let ([value, slope, second], bend) = (curve.at(centre), SURE * curve.least_bend(over));
        if !(value + slope + second + bend).is_finite() {
            return Enclosure::within(range);
        }
        let rounding = |t: f64| {
            let step = (t - centre).abs();
            ROUNDING * (value.abs() + step * (slope.abs() + (second * centre).abs() + bend * step))
        };
        let excess = |t: f64| {
            let (own, step) = (curve.at(t)[0], t - centre);
            let excess =
                own - value - step * (slope + bend * step) + rounding(t) + ROUNDING * own.abs();
            if excess.is_nan() { f64::INFINITY } else { excess }
        };
        let most = |part: Interval| excess(over.clamp(part.low)).max(excess(over.clamp(part.high)));
        let mut this = self.parabola(argument, over, centre, [value, slope, bend]);
        let mut rest = Interval::new(-rounding(over.low).max(rounding(over.high)), 0.0);
        match corners {
            Some((first, corners)) => {
                this.add_excess(first, &corners.into_iter().map(most).collect::<Vec<_>>(), domain);
                // A vertex that may be a hair outside the domain was moved onto its edge.
                let hair = over.low - reach.low;
                rest.high = if hair > 0.0 {
                    (excess(over.low) - excess(over.low + hair)).max(0.0)
                } else {
                    0.0
                };
            }
            None => rest.high = most(over),
        }
        this.widen(rest, 0.0);
        this.with_range(range)
    }

    /// A convex function of several arguments is its tangent plus a convex excess.
    fn fold(&mut self, fold: Fold, sums: &[Sum]) -> Enclosure {
        let (domain, span) = (self.matrix.domain, self.span(sums));
        let parts: Vec<Enclosure> = sums.iter().map(|sum| self.sum(sum)).collect();
        let value = fold.of(parts.iter().map(|part| part.value));
        if span.is_none() && fold != Fold::Max {
            return self.composed(fold, &parts, value);
        }
        let best = parts.iter().position(|part| part.value == value);
        let share = |(k, part): (usize, &Enclosure)| match fold {
            Fold::Max => f64::from(best == Some(k)),
            Fold::Norm if value > 1e-100 => part.value / value,
            Fold::Norm => 0.0,
            Fold::LogSumExp => (part.value - value).exp(),
        };
        let shares = Affine::new(parts.iter().enumerate().map(share).enumerate().collect(), 0.0);
        let entropy = |&(_, share): &(usize, f64)| {
            if fold == Fold::LogSumExp { -share * share.ln() } else { 0.0 }
        };
        let constant: f64 = shares.terms.iter().map(entropy).sum();
        let mut this = Enclosure::constant(constant);
        shares.terms.iter().for_each(|&(k, share)| this.add(share, &parts[k]));
        let size = parts.iter().map(|part| part.range.magnitude()).fold(constant, f64::max);
        let rounding = ROUNDING
            * parts.len() as f64
            * size
            * if fold == Fold::LogSumExp { 1.0 + size } else { 1.0 };
        let mut rest = Interval::point(0.0).grown(rounding);
        let end = |end: fn(Interval) -> f64| fold.of(parts.iter().map(|part| end(part.range)));
        let range = match fold {
            Fold::Norm => Interval::new(end(|range| range.clamp(0.0)), f64::INFINITY),
            _ => Interval::new(end(|range| range.low), end(|range| range.high)),
        };
        if let Some(span) = span {
            let excess = |k: usize| {
                let corners: Vec<Interval> = sums.iter().map(|sum| self.at(k, sum)).collect();
                let lows: Vec<f64> = corners.iter().map(|corner| corner.low).collect();
                fold.of(lows.iter().copied()) - constant - shares.value(&lows)
                    + 2.0 * corners.iter().map(|corner| corner.width()).sum::<f64>()
            };
            this.add_excess(span.start, &span.clone().map(excess).collect::<Vec<_>>(), domain);
        } else {
            let lead = |(_, part): (usize, &Enclosure)| {
                let mut lead = part.clone();
                lead.add(-1.0, &this);
                lead.settled(domain).range.high
            };
            rest.high += parts
                .iter()
                .enumerate()
                .filter(|(k, _)| best != Some(*k))
                .map(lead)
                .fold(0.0, f64::max);
        }
        this.widen(rest, 0.0);
        this.with_range(range.grown(rounding))
    }

    /// A norm as the root of its squares, or the logarithm of a sum of exponentials with `top` taken off.
    fn composed(&self, fold: Fold, parts: &[Enclosure], top: f64) -> Enclosure {
        let (inner, outer, shift) = match fold {
            Fold::Norm => (Curve::SQUARE, Curve::MinusRoot(0.5), 0.0),
            _ => (Curve::Exp, Curve::MinusLog, top),
        };
        let (mut sum, mut this) = (Enclosure::constant(0.0), Enclosure::constant(shift));
        for part in parts {
            let mut shifted = Enclosure::constant(-shift);
            shifted.add(1.0, part);
            sum.add(1.0, &self.curve(inner, &shifted, None).settled(self.matrix.domain));
        }
        this.add(-1.0, &self.curve(outer, &sum.settled(self.matrix.domain), None));
        this
    }

    /// Taylor's expansion, with a bound on the third derivative.
    fn wave(&self, wave: Wave, argument: &Enclosure) -> Enclosure {
        let (over, centre) = (argument.range, argument.range.clamp(argument.value));
        let ([value, slope, second], range) = (wave.at(centre), wave.range(over).widened(ROUNDING));
        let third = match wave {
            Wave::Sin | Wave::Cos | Wave::Asinh => 1.0,
            Wave::Tanh | Wave::Atan => 2.0,
            Wave::Asin => 3.0 * wave.at(over.magnitude())[1].powi(5),
        };
        let step = (over.high - centre).max(centre - over.low);
        let rest = third * step.powi(3) / 5.999
            + ROUNDING * (value.abs() + step * (slope.abs() + step * second.abs()));
        if rest.is_nan() || rest >= range.width() {
            return Enclosure::within(range);
        }
        let mut this = self.parabola(argument, over, centre, [value, slope, second / 2.0]);
        this.widen(Interval::new(-rest, rest), 0.0);
        this.with_range(range)
    }
}
