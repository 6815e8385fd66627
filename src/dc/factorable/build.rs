//! From a model to its graph. Equal subexpressions share a slot, fixed variables become constants, products
//! of powers are written in one way, and the logarithm of a product is a sum.

use std::collections::HashMap;

use super::fixed::{self, substituted};
use super::function::{Function, is_even, is_whole};
use super::graph::{Graph, Monomial, Term, renamed};
use crate::model::{Affine, Atom, Curve, Formulation, Interval, MISS, Sign};
use crate::rounding::{DOUBT, Sum};

/// A product with more factors than this is left as it was written.
pub(super) const MOST_FACTORS: usize = 12;
/// The base of a variable power is raised by this, so that a box in which it is zero is not taken for a pole. The
/// lower end of so small a range is rounded to zero, and so the logarithm's range has no lower end.
const OFF_ZERO: f64 = 1e-300;

/// Its functions take and give sums of slots that are not sums.
pub(super) struct Builder {
    pub graph: Graph,
    known: HashMap<Vec<u64>, usize>,
    pub columns: usize,
    /// Sums that are zero because their terms are written in two ways.
    identities: Vec<usize>,
}

impl Graph {
    /// `None` if it would have more columns than `most`.
    pub(super) fn new(model: &Formulation, most: usize) -> Option<Self> {
        // What the constraints imply for the variables decides how some terms are rewritten.
        let mut bounds = model.own_bounds();
        let mut builder = Builder::new(model, &bounds, most)?;
        let implied = &builder.graph.bounds[..model.variables];
        let says_more = |(own, implied): (&Interval, &Interval)| {
            let sides =
                |range: &Interval| (range.low >= 0.0, range.high <= 0.0, range.width() == 0.0);
            sides(own) != sides(implied)
        };
        if !builder.graph.is_empty && bounds.iter().zip(implied).any(says_more) {
            bounds = implied.to_vec();
            builder = Builder::new(model, &bounds, most)?;
        }
        if !builder.graph.is_empty {
            builder.add_identities(most);
            builder.find_coordinates(&model.own_bounds());
        }
        let mut graph = builder.finish();
        graph.find_shapes();
        (graph.slots.columns() <= most).then_some(graph)
    }

    fn tighten_own(&mut self) {
        let mut bounds = self.bounds.clone();
        self.is_empty = self.is_empty || !self.propagate(&mut bounds, f64::INFINITY, None, &mut 0);
        self.bounds = bounds;
    }
}

impl Builder {
    fn new(model: &Formulation, bounds: &[Interval], most: usize) -> Option<Self> {
        let (variables, terms) = (model.variables, vec![Term::Variable; model.variables]);
        let is_empty = bounds.iter().any(|range| !range.is_finite() && range.is_empty());
        let graph =
            Graph { variables, terms, bounds: bounds.to_vec(), is_empty, ..Graph::default() };
        let mut this =
            Self { graph, known: HashMap::new(), columns: variables, identities: Vec::new() };
        let mut values = fixed::values(model, bounds);
        for (atom, _) in &model.atoms {
            // Many terms are dropped again once products are merged.
            (this.columns <= 3 * most).then_some(())?;
            let value = this.atom(&atom.mapped(|argument| substituted(argument, &values)));
            // A term that is not finite at the fixed variables leaves no point.
            this.graph.is_empty |= value.as_constant().is_some_and(|value| !value.is_finite());
            (value.terms.is_empty() || value.is_finite()).then_some(())?;
            values.push(if value.is_finite() { value } else { Affine::default() });
        }
        for (body, range) in &model.constraints {
            if body.terms.len() == 1 && body.is_within(variables) && !range.is_empty() {
                continue;
            }
            let sizes = body.terms.iter().map(|&(slot, a)| (a * values[slot].constant).abs());
            let fixed = if body.terms.iter().all(|term| values[term.0].constant == 0.0) {
                0.0
            } else {
                sizes.sum()
            };
            let body = substituted(body, &values);
            let share = if body.terms.is_empty() { MISS } else { DOUBT };
            this.constrain(&body, range.grown(share * fixed));
        }
        this.graph.objective =
            substituted(&model.objective, &values).mapped(model.sense.sign(), 0.0);
        this.graph.tighten_own();
        this.graph.objective.is_finite().then_some(this)
    }

    fn atom(&mut self, atom: &Atom) -> Affine {
        if let Atom::Curve(_, argument, Sign::Required | Sign::Base) = atom {
            self.constrain(argument, Interval::NON_NEGATIVE);
        }
        if atom.arguments().iter().all(|argument| argument.terms.is_empty()) {
            return Affine::constant(atom.value(&[]));
        }
        match *atom {
            Atom::Product(ref a, ref b) => self.multiply(a, b),
            Atom::Wave(wave, ref a) => self.unary(Function::Wave(wave), a),
            Atom::Curve(Curve::Exp, ref a, _) => self.unary(Function::Exp, a),
            Atom::Curve(Curve::MinusLog, ref a, Sign::Base) if self.range(a).low <= 0.0 => {
                let (scale, slot) = self.positive_factor(a);
                let raised = self.shifted(slot, 1.0, OFF_ZERO);
                Affine::slot(self.add(Term::Unary(Function::Log, raised))).mapped(-1.0, -scale.ln())
            }
            Atom::Curve(Curve::MinusLog, ref a, _) => self.log(a).mapped(-1.0, 0.0),
            Atom::Curve(Curve::MinusEntropy, ref a, _) => {
                let (scale, slot) = self.positive_factor(a);
                let entropy = Affine::slot(self.add(Term::Unary(Function::Entropy, slot)));
                entropy.mapped(scale, 0.0).plus(scale.ln(), a)
            }
            Atom::Curve(Curve::MinusRoot(p), ref a, _) => self.power(a, p).mapped(-1.0, 0.0),
            Atom::Curve(Curve::Power(p) | Curve::Inverse(p), ref a, _) => self.power(a, p),
            // An odd power was written as two ramps, whose magnitudes cancel here.
            Atom::Curve(Curve::Ramp(p), ref a, _) => {
                let size = self.abs(a);
                self.power(a, p).plus(1.0, &self.power(&size, p)).mapped(0.5, 0.0)
            }
            Atom::Fold(fold, ref parts) => self.fold(fold, parts),
        }
    }

    pub fn find(&self, term: &Term) -> Option<usize> {
        self.known.get(&term.key()).copied()
    }

    pub fn add(&mut self, term: Term) -> usize {
        let slot = *self.known.entry(term.key()).or_insert(self.graph.terms.len());
        if slot == self.graph.terms.len() {
            self.graph.bounds.push(term.range(&self.graph.bounds).tamed());
            self.columns += usize::from(!term.is_linear());
            self.graph.terms.push(term);
        }
        slot
    }

    pub fn range(&self, affine: &Affine) -> Interval {
        Term::Sum(affine.clone()).range(&self.graph.bounds)
    }

    /// A function with terms as scale · slot + its constant. Its multiples share that slot.
    fn base(&mut self, affine: &Affine) -> (f64, usize) {
        if let [(slot, scale)] = affine.terms[..] {
            return (scale, slot);
        }
        let scale = affine.largest_coefficient().copysign(affine.terms[0].1);
        let terms = affine.terms.iter().map(|&(slot, a)| (slot, a / scale)).collect();
        (scale, self.add(Term::Sum(Affine { terms, constant: 0.0 })))
    }

    fn shifted(&mut self, slot: usize, scale: f64, constant: f64) -> usize {
        match scale == 1.0 && constant == 0.0 {
            true => slot,
            false => self.add(Term::Sum(Affine { terms: vec![(slot, scale)], constant })),
        }
    }

    /// The slot that equals a function with terms.
    pub fn slot(&mut self, affine: &Affine) -> usize {
        let (scale, slot) = self.base(affine);
        self.shifted(slot, scale, affine.constant)
    }

    /// The function as a multiple of a slot, which is not negative if the function keeps its sign.
    fn factor(&mut self, affine: &Affine) -> (f64, usize) {
        let (scale, slot) = self.base(affine);
        // A logarithm stays as it is, since its argument may make an entropy of it.
        let is_log = matches!(self.graph.terms[slot], Term::Unary(Function::Log, _));
        let shift = affine.constant / scale;
        let sign = if !is_log && self.graph.bounds[slot].high + shift <= 0.0 { -1.0 } else { 1.0 };
        (sign * scale, self.shifted(slot, sign, sign * shift))
    }

    /// A function that is not negative as a positive multiple of a slot. The edge of its domain stays exact.
    fn positive_factor(&mut self, affine: &Affine) -> (f64, usize) {
        let (scale, slot) = self.base(affine);
        let shift = affine.constant / scale.abs();
        let (scale, slot) = match shift.mul_add(scale.abs(), -affine.constant) == 0.0 {
            true => (scale.abs(), self.shifted(slot, scale.signum(), shift)),
            false => (1.0, self.shifted(slot, scale, affine.constant)),
        };
        self.graph.bounds[slot] = Interval::NON_NEGATIVE.narrowed(self.graph.bounds[slot]);
        (scale, slot)
    }

    /// Narrows the slot of a function, and gives it with the range that was asked of it.
    pub fn narrow(&mut self, body: &Affine, range: Interval) -> Option<(usize, Interval)> {
        if body.terms.is_empty() || range.is_empty() {
            let miss = (range.clamp(body.constant) - body.constant).abs();
            self.graph.is_empty |= range.is_empty() || miss > MISS * body.constant.abs();
            return None;
        }
        let (scale, slot) = self.base(body);
        self.graph.bounds[slot] =
            self.graph.bounds[slot].meet(range.preimage(scale, body.constant));
        Some((slot, range.nominal_preimage(scale, body.constant)))
    }

    fn constrain(&mut self, body: &Affine, range: Interval) {
        let reach = self.range(body);
        if range.meet(reach) != reach || body.terms.is_empty() {
            let row = self.narrow(body, range);
            self.graph.constraints.extend(row);
        }
    }

    /// Notes that two functions are equal at every point, but for this rounding of their constants.
    pub fn equate(&mut self, a: &Affine, b: &Affine, rounding: f64) {
        let mut difference = a.plus(-1.0, b);
        difference.terms.retain(|&(slot, left)| left.abs() > DOUBT * a.coefficient(slot).abs());
        if !difference.terms.is_empty() && difference.is_finite() {
            let row = self.narrow(&difference, Interval::point(0.0).grown(rounding));
            self.identities.extend(row.map(|row| row.0));
        }
    }

    pub fn unary(&mut self, function: Function, argument: &Affine) -> Affine {
        if let Some(value) = argument.as_constant() {
            return Affine::constant(function.at(value)[0]);
        }
        let slot = self.slot(argument);
        Affine::slot(self.add(Term::Unary(function, slot)))
    }

    /// A slot as a product of powers, in which an entropy is a product too.
    pub fn factors(&mut self, slot: usize) -> Monomial {
        let mut factors = Vec::new();
        for (base, p) in self.graph.monomial(slot, MOST_FACTORS).unwrap_or(vec![(slot, 1.0)]) {
            match self.graph.terms[base] {
                Term::Unary(Function::Entropy, a) if p == 1.0 && self.graph.bounds[a].low > 0.0 => {
                    factors.extend([(a, p), (self.add(Term::Unary(Function::Log, a)), p)]);
                }
                _ => factors.push((base, p)),
            }
        }
        Affine::new(factors, 0.0).terms
    }

    pub fn multiply(&mut self, a: &Affine, b: &Affine) -> Affine {
        for (a, b) in [(a, b), (b, a)] {
            if let Some(factor) = a.as_constant() {
                return b.mapped(factor, 0.0);
            }
        }
        let ((p, a), (q, b)) = (self.factor(a), self.factor(b));
        let factors = [self.factors(a), self.factors(b)].concat();
        self.product(factors).mapped(p * q, 0.0)
    }

    /// The product of these powers, in the one way in which it is written.
    pub fn product(&mut self, factors: Monomial) -> Affine {
        let mut factors = Affine::new(factors, 0.0).terms;
        for k in 0..factors.len() {
            if let (Term::Unary(Function::Log, a), 1.0) =
                (&self.graph.terms[factors[k].0], factors[k].1)
                && let Some(place) = factors.iter().position(|&(base, p)| base == *a && p >= 1.0)
            {
                factors[place].1 -= 1.0;
                factors[k].0 = self.add(Term::Unary(Function::Entropy, *a));
            }
        }
        self.pair_vanishing(&mut factors);
        let mut factors = Affine::new(factors, 0.0).terms;
        // Sums come last, where the product can be multiplied out.
        factors.sort_by_key(|factor| {
            matches!(self.graph.terms[factor.0], Term::Sum(_)) && factor.1 == 1.0
        });
        let is_quotient = factors.iter().any(|factor| factor.1 != -1.0);
        let (mut top, mut divisors) = (None, Vec::new());
        for (base, p) in factors {
            if p == -1.0 && is_quotient {
                divisors.push(base);
                continue;
            }
            let power =
                if p == 1.0 { base } else { self.add(Term::Unary(Function::Power(p), base)) };
            top = Some(top.map_or(power, |top| self.add(Term::Product(top, power))));
        }
        let Some(top) = top else { return Affine::constant(1.0) };
        let slot =
            divisors.into_iter().fold(top, |top, divisor| self.add(Term::Quotient(top, divisor)));
        self.graph.expanded(slot)
    }

    /// Makes one quotient of a divisor that may be zero and a factor that vanishes with it, since that has a finite range.
    fn pair_vanishing(&mut self, factors: &mut Monomial) {
        for k in 0..factors.len() {
            let (divisor, p) = factors[k];
            if p != -1.0 || self.graph.bounds[divisor].clamp(0.0) != 0.0 {
                continue;
            }
            let mut tops = factors.iter().enumerate().rev().filter(|(_, factor)| factor.1 >= 1.0);
            let found =
                tops.find_map(|(place, top)| Some((place, self.ratio_range(top.0, divisor)?)));
            if let Some((place, range)) = found {
                let slot = self.add(Term::Quotient(factors[place].0, divisor));
                self.graph.bounds[slot] = self.graph.bounds[slot].meet(range);
                factors[place].1 -= 1.0;
                factors[k] = (slot, 1.0);
            }
        }
    }

    /// The range of a ratio of two sums that are both zero at the corner where the divisor is least or greatest.
    /// From there the ratio is a weighted mean of the ratios of their coefficients.
    fn ratio_range(&self, top: usize, divisor: usize) -> Option<Interval> {
        let (top, divisor) = (self.graph.expanded(top), self.graph.expanded(divisor));
        top.terms.iter().all(|term| divisor.coefficient(term.0) != 0.0).then_some(())?;
        let vanishes = |sum: &Affine, sign: f64| {
            let end =
                |slot: usize| self.graph.bounds[slot].end_against(sign * divisor.coefficient(slot));
            Sum::new(sum.constant, sum.terms.iter().map(|&(slot, a)| (a, end(slot)))).vanishes()
        };
        let ratios: Vec<f64> =
            divisor.terms.iter().map(|&(slot, a)| top.coefficient(slot) / a).collect();
        let is_bounded =
            [1.0, -1.0].into_iter().any(|sign| vanishes(&divisor, sign) && vanishes(&top, sign));
        is_bounded.then(|| Interval::around(&ratios).padded())
    }

    fn is_positive(&self, factors: &Monomial) -> bool {
        factors.iter().all(|factor| self.graph.bounds[factor.0].low >= 0.0)
    }

    pub fn power(&mut self, base: &Affine, p: f64) -> Affine {
        if let Some(value) = base.as_constant() {
            return Affine::constant(Function::Power(p).at(value)[0]);
        }
        let (scale, slot) =
            if is_whole(p) { self.factor(base) } else { self.positive_factor(base) };
        if p < 0.0 {
            // A denominator that passes zero only by the rounding of its shift has no point on the other side.
            let (range, rounding) =
                (&mut self.graph.bounds[slot], 4.0 * DOUBT * (base.constant / scale).abs());
            if range.low >= -rounding && range.high > rounding {
                range.low = range.low.max(0.0);
            } else if range.high <= rounding && range.low < -rounding {
                range.high = range.high.min(0.0);
            }
        }
        let mut factors = self.graph.monomial(slot, MOST_FACTORS).unwrap_or(vec![(slot, 1.0)]);
        // A reciprocal is taken of a whole product, since a quotient's factors could be zero where it is not.
        let may_part = (is_whole(p) || self.is_positive(&factors))
            && factors.iter().all(|factor| (p * factor.1).abs() <= 1e3);
        if !may_part {
            factors = vec![(slot, 1.0)];
        }
        if !scale.powf(p).is_normal() {
            return self.unary(Function::Power(p), base);
        }
        for (base, q) in &mut factors {
            *q *= p;
            if let (Term::Unary(Function::Abs, inner), true) =
                (&self.graph.terms[*base], is_even(*q))
            {
                *base = *inner;
            }
        }
        self.product(factors).mapped(scale.powf(p), 0.0)
    }

    pub fn log(&mut self, argument: &Affine) -> Affine {
        if let Some(value) = argument.as_constant() {
            return Affine::constant(value.ln());
        }
        let (scale, slot) = self.positive_factor(argument);
        let factors =
            self.graph.monomial(slot, MOST_FACTORS).filter(|factors| self.is_positive(factors));
        let mut sum = Affine::constant(scale.ln());
        for (base, p) in factors.unwrap_or(vec![(slot, 1.0)]) {
            let log = match self.graph.terms[base] {
                Term::Unary(Function::Exp, inner) => self.graph.expanded(inner),
                _ => Affine::slot(self.add(Term::Unary(Function::Log, base))),
            };
            sum = sum.plus(p, &log);
        }
        sum
    }

    pub fn abs(&mut self, argument: &Affine) -> Affine {
        let range = self.range(argument);
        if range.low >= 0.0 || range.high <= 0.0 || argument.terms.is_empty() {
            return argument.mapped(if range.low + range.high >= 0.0 { 1.0 } else { -1.0 }, 0.0);
        }
        let (scale, slot) = self.factor(argument);
        Affine::slot(self.add(Term::Unary(Function::Abs, slot))).mapped(scale.abs(), 0.0)
    }

    /// The graph without the slots that nothing needs.
    fn finish(self) -> Graph {
        let Self { graph, identities, .. } = self;
        let extra = graph
            .products
            .iter()
            .flatten()
            .copied()
            .chain(graph.coordinates.iter().map(|each| each.slope));
        let (in_model, in_extra) =
            (graph.in_model(), graph.under(identities.into_iter().chain(extra)));
        let kept: Vec<usize> =
            (0..graph.terms.len()).filter(|&slot| in_model[slot] || in_extra[slot]).collect();
        let name = |slot: usize| kept.partition_point(|&other| other < slot);
        let mut new = Graph {
            terms: kept.iter().map(|&slot| graph.terms[slot].renamed(name)).collect(),
            bounds: kept.iter().map(|&slot| graph.bounds[slot]).collect(),
            objective: renamed(&graph.objective, name),
            constraints: graph
                .constraints
                .iter()
                .map(|&(slot, range)| (name(slot), range))
                .collect(),
            products: graph.products.iter().map(|slots| slots.map(name)).collect(),
            ..graph
        };
        new.coordinates.iter_mut().for_each(|each| each.slope = name(each.slope));
        for term in &new.terms {
            new.slots.push(if let Term::Sum(sum) = term { Some(sum) } else { None });
        }
        new.tighten_own();
        new
    }
}
