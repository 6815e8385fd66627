//! A model's terms as sub-simplices need them: quotients and odd powers whole, and each linear part named once.

use std::collections::HashMap;

use crate::linalg::{Square, cholesky};
use crate::model::{Affine, Atom, Curve, Fold, Formulation, Interval, Sign, Wave};

/// The most variables in a quadratic form whose root is tried as a norm.
const LARGEST_FORM: usize = 1000;

/// A linear form in the variables, plus earlier terms and a constant.
#[derive(Clone, Debug)]
pub(super) struct Sum {
    pub form: usize,
    pub terms: Affine,
    /// It holds at every feasible point.
    pub range: Interval,
}

impl Sum {
    pub fn is_affine(&self) -> bool {
        self.terms.terms.is_empty()
    }
}

#[derive(Clone, Debug)]
pub(super) enum Term {
    Product(Sum, Sum),
    Quotient(Sum, Sum),
    Curve(Curve, Sum),
    /// Minus the root of a definite form, with parts whose norm is no larger than that root.
    MinusRoot(Sum, Vec<Sum>),
    Fold(Fold, Vec<Sum>),
    Wave(Wave, Sum),
}

impl Term {
    pub fn arguments(&self) -> Vec<&Sum> {
        match self {
            Self::Product(a, b) | Self::Quotient(a, b) => vec![a, b],
            Self::Curve(_, a) | Self::MinusRoot(a, _) | Self::Wave(_, a) => vec![a],
            Self::Fold(_, parts) => parts.iter().collect(),
        }
    }

    /// If its multiple is convex in a way that a subproblem can hold: 1 where it rises with its
    /// arguments, −1 where it falls, and 0 if they are affine.
    pub fn trend(&self, weight: f64) -> Option<f64> {
        match self {
            Self::MinusRoot(..) => (weight < 0.0).then_some(0.0),
            _ if weight < 0.0 => None,
            Self::Curve(_, a) if a.is_affine() => Some(0.0),
            Self::Curve(curve, a) => Some(curve.trend(a.range)).filter(|trend| *trend != 0.0),
            Self::Fold(Fold::Max, _) => Some(1.0),
            Self::Fold(_, parts) => parts.iter().all(Sum::is_affine).then_some(0.0),
            _ => None,
        }
    }

    /// Its exponent, if it is a whole power of its argument.
    pub fn exponent(&self) -> Option<usize> {
        let Self::Curve(Curve::Power(p), a) = self else { return None };
        (p % 2.0 == 0.0 || (p.fract() == 0.0 && a.range.low >= 0.0)).then_some(*p as usize)
    }
}

pub(super) struct Terms {
    /// The first is zero.
    pub forms: Vec<Affine>,
    pub list: Vec<Term>,
    pub ranges: Vec<Interval>,
    /// To be minimised.
    pub objective: Sum,
    /// With the place of each among the model's constraints. The domains of terms have none.
    pub rows: Vec<(Sum, Interval, Option<usize>)>,
}

struct Builder<'a> {
    model: &'a Formulation,
    slots: Vec<Interval>,
    /// The term that each atom has become.
    names: Vec<Option<usize>>,
    known: HashMap<Vec<(usize, u64)>, usize>,
    terms: Terms,
}

impl Terms {
    pub fn new(model: &Formulation, bounds: &[Interval]) -> Self {
        let objective = constant(0.0);
        let (list, ranges, rows) = Default::default();
        let terms = Self { forms: vec![Affine::default()], list, ranges, objective, rows };
        let slots = model.ranges_within(bounds, &model.simplices);
        let known = HashMap::from([(Vec::new(), 0)]);
        let mut builder = Builder { model, slots, names: Vec::new(), known, terms };
        while builder.names.len() < model.atoms.len() {
            builder.take_atom();
        }
        for (place, (body, range)) in model.constraints.iter().enumerate() {
            if body.terms.len() != 1 || !body.is_within(model.variables) || range.is_empty() {
                let body = builder.sum(body);
                builder.terms.rows.push((body, *range, Some(place)));
            }
        }
        let objective = builder.sum(&model.objective.mapped(model.sense.sign(), 0.0));
        Self { objective, ..builder.terms }
    }

    /// A linear function of the variables as a sum.
    pub fn linear(&mut self, form: Affine) -> Sum {
        self.forms.push(form);
        Sum { form: self.forms.len() - 1, terms: Affine::default(), range: Interval::ALL }
    }

    /// The value of every term where the forms have these.
    pub fn values(&self, forms: &[f64]) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.list.len());
        for term in &self.list {
            let at = |sum: &Sum| forms[sum.form] + sum.terms.value(&values);
            values.push(match term {
                Term::Product(a, b) => at(a) * at(b),
                Term::Quotient(a, b) => at(a) / at(b),
                Term::Curve(curve, a) => curve.at(at(a))[0],
                Term::MinusRoot(a, _) => -at(a).max(0.0).sqrt(),
                Term::Fold(fold, parts) => fold.of(parts.iter().map(at)),
                Term::Wave(wave, a) => wave.at(at(a))[0],
            });
        }
        values
    }

    /// Whether each form is under a term that no convex subproblem can hold, or under one of these.
    pub fn non_convex_forms(&self, others: impl IntoIterator<Item = usize>) -> Vec<bool> {
        // For each term, whether it is wanted small and whether it is wanted large.
        let (mut pulls, mut is_under) =
            (vec![[false; 2]; self.list.len()], vec![false; self.list.len()]);
        let pull = |pulls: &mut [[bool; 2]], sum: &Sum, sign: f64| {
            sum.terms
                .terms
                .iter()
                .for_each(|&(term, a)| pulls[term][usize::from(sign * a < 0.0)] = true);
        };
        others.into_iter().for_each(|term| is_under[term] = true);
        pull(&mut pulls, &self.objective, 1.0);
        for (body, range, _) in &self.rows {
            let sides = [(range.high, 1.0), (range.low, -1.0)];
            sides
                .iter()
                .filter(|side| side.0.is_finite())
                .for_each(|side| pull(&mut pulls, body, side.1));
        }
        let mut forms = vec![false; self.forms.len()];
        for (k, term) in self.list.iter().enumerate().rev() {
            for (_, weight) in pulls[k].into_iter().zip([1.0, -1.0]).filter(|pair| pair.0) {
                match term.trend(weight) {
                    Some(0.0) => {}
                    Some(trend) => {
                        term.arguments().into_iter().for_each(|a| pull(&mut pulls, a, trend))
                    }
                    None => is_under[k] = true,
                }
            }
            if is_under[k] {
                for argument in term.arguments() {
                    forms[argument.form] = true;
                    argument.terms.terms.iter().for_each(|inner| is_under[inner.0] = true);
                }
            }
        }
        forms
    }

    /// For each term, a quantity that follows from those of its arguments.
    pub fn upwards<T>(&self, rule: impl Fn(&Term, &[T]) -> T) -> Vec<T> {
        let mut known = Vec::with_capacity(self.list.len());
        self.list.iter().for_each(|term| known.push(rule(term, &known)));
        known
    }
}

fn constant(value: f64) -> Sum {
    Sum { form: 0, terms: Affine::constant(value), range: Interval::point(value) }
}

impl Builder<'_> {
    fn sum(&mut self, affine: &Affine) -> Sum {
        let variables = self.model.variables;
        let (linear, atoms) =
            affine.terms.split_at(affine.terms.partition_point(|term| term.0 < variables));
        let linear = Affine { terms: linear.to_vec(), constant: 0.0 };
        let form = *self.known.entry(linear.key()).or_insert(self.terms.forms.len());
        self.terms.forms.extend((form == self.terms.forms.len()).then_some(linear));
        let terms = atoms.iter().filter_map(|&(slot, a)| Some((self.names[slot - variables]?, a)));
        let range = self.model.simplices.range(affine, &self.slots);
        Sum { form, terms: Affine::new(terms.collect(), affine.constant), range }
    }

    fn add(&mut self, term: Term, range: Interval) -> Sum {
        self.terms.list.push(term);
        self.terms.ranges.push(range);
        Sum { form: 0, terms: Affine::slot(self.terms.list.len() - 1), range }
    }

    /// A whole power of a base of either sign.
    fn power(&mut self, base: Sum, p: f64) -> Sum {
        match p % 2.0 {
            _ if p == 1.0 => base,
            0.0 => self.add(Term::Curve(Curve::Power(p), base), Interval::NON_NEGATIVE),
            _ => {
                let even = self.power(base.clone(), p - 1.0);
                self.add(Term::Product(base, even), Interval::ALL)
            }
        }
    }

    /// The sum as a multiple of one over another, if it is that.
    fn divisor(&self, sum: &Sum) -> Option<(f64, Sum)> {
        let &[(term, weight)] = &sum.terms.terms[..] else { return None };
        (sum.form == 0 && sum.terms.constant == 0.0).then_some(())?;
        match &self.terms.list[term] {
            Term::Curve(Curve::Inverse(-1.0), base) => Some((weight, base.clone())),
            Term::Quotient(top, base) if top.form == 0 => {
                Some((weight * top.terms.as_constant()?, base.clone()))
            }
            _ => None,
        }
    }

    fn take_atom(&mut self) {
        let (model, place) = (self.model, self.names.len());
        let range = self.slots[model.variables + place];
        let term = match &model.atoms[place].0 {
            Atom::Product(a, b) if a == b => Term::Curve(Curve::SQUARE, self.sum(a)),
            Atom::Product(a, b) => {
                let (first, second) = (self.sum(a), self.sum(b));
                match (self.divisor(&second), self.divisor(&first)) {
                    (Some((weight, base)), _) => {
                        Term::Quotient(self.sum(&a.mapped(weight, 0.0)), base)
                    }
                    (_, Some((weight, base))) => {
                        Term::Quotient(self.sum(&b.mapped(weight, 0.0)), base)
                    }
                    _ => Term::Product(first, second),
                }
            }
            &Atom::Curve(curve, ref a, sign) => {
                let (base, next) = (self.sum(a), model.atoms.get(place + 1).map(|next| &next.0));
                let parts = (curve == Curve::MinusRoot(0.5))
                    .then(|| self.parts(a))
                    .flatten()
                    .unwrap_or_default();
                match curve {
                    // An odd power is written as the difference of two ramps.
                    Curve::Ramp(p) if matches!(next, Some(Atom::Curve(other, b, _)) if *other == curve && *b == a.mapped(-1.0, 0.0)) =>
                    {
                        self.power(base, p);
                        return self.names.extend([Some(self.terms.list.len() - 1), None]);
                    }
                    Curve::Ramp(p) if base.range.low >= 0.0 => Term::Curve(Curve::Power(p), base),
                    Curve::Inverse(p) if sign == Sign::Known && base.range.low < 0.0 => {
                        Term::Quotient(constant(1.0), self.power(base, -p))
                    }
                    _ if !parts.is_empty() => Term::MinusRoot(base, parts),
                    _ => {
                        if matches!(sign, Sign::Required | Sign::Base) && base.range.low < 0.0 {
                            self.terms.rows.push((base.clone(), Interval::NON_NEGATIVE, None));
                        }
                        Term::Curve(curve, base)
                    }
                }
            }
            Atom::Fold(fold, parts) => {
                Term::Fold(*fold, parts.iter().map(|part| self.sum(part)).collect())
            }
            Atom::Wave(wave, a) => Term::Wave(*wave, self.sum(a)),
        };
        self.add(term, range);
        self.names.push(Some(self.terms.list.len() - 1));
    }

    /// Affine functions whose squares sum to no more than a quadratic function, and to little less.
    fn parts(&mut self, quadratic: &Affine) -> Option<Vec<Sum>> {
        let (model, one) = (self.model, Affine::constant(1.0));
        let variables = model.variables_under(quadratic);
        let size = variables.len() + 1;
        (size <= LARGEST_FORM && !quadratic.is_within(model.variables)).then_some(())?;
        let (mut matrix, mut sizes) = (Square::zeros(size), vec![0.0; size]);
        let mut add = |weight: f64, a: &Affine, b: &Affine| {
            let entries = |part: &Affine| -> Option<Vec<(usize, f64)>> {
                let terms = part
                    .terms
                    .iter()
                    .map(|&(slot, a)| Some((variables.binary_search(&slot).ok()?, a)));
                terms.chain([Some((size - 1, part.constant))]).collect()
            };
            let columns = entries(b)?;
            for (i, p) in entries(a)? {
                for &(j, q) in &columns {
                    matrix[(i, j)] += weight * p * q;
                    [i, j].into_iter().for_each(|k| sizes[k] += (weight * p * q).abs());
                }
            }
            Some(())
        };
        add(quadratic.constant, &one, &one)?;
        for &(slot, weight) in &quadratic.terms {
            match model.atom(slot) {
                Some(Atom::Product(a, b)) => add(weight, a, b)?,
                _ => add(weight, &Affine::slot(slot), &one)?,
            }
        }
        matrix.symmetrize();
        // The diagonal gives up what the sums and the factorisation may have rounded.
        let share = 2.0 * (size + quadratic.terms.len()) as f64 * f64::EPSILON;
        let kept = size - usize::from(sizes[size - 1] == 0.0);
        let lowered = |i: usize| share * (sizes[i] + size as f64 * matrix[(i, i)].abs());
        let mut factor =
            Square::from_fn(kept, |i, j| matrix[(i, j)] - if i == j { lowered(i) } else { 0.0 });
        cholesky(&mut factor).then_some(())?;
        let part = |i: usize| {
            let terms = (i..size - 1).map(|j| (variables[j], factor[(i, j)])).collect();
            self.sum(&Affine::new(terms, if kept == size { factor[(i, size - 1)] } else { 0.0 }))
        };
        Some((0..kept).map(part).collect())
    }
}
