//! The scalar operations of the vocabulary. Each folds constants, and rewrites what it recognises
//! into the form whose curvature is known, such as `e * log(e)` into an entropy.

use std::sync::Arc;

use super::formulation::SLOT_BYTES;
use super::{Affine, Atom, Curve, Fold, Formulation, Interval, Sign, Wave};
use crate::error::{Result, refuse};

impl Formulation {
    fn add(&mut self, atom: Atom) -> Result<Affine> {
        let arguments = atom.arguments();
        if !arguments.iter().all(|argument| argument.is_finite()) {
            refuse!("a coefficient in this term is not finite");
        }
        if arguments.iter().all(|argument| argument.terms.is_empty()) {
            return Ok(Affine::constant(atom.value(&[])));
        }
        Self::check_size(self.atoms.len() + 1, "operations")?;
        self.grow(arguments.iter().map(|argument| argument.terms.len()).sum())?;
        let (range, upper) = (
            atom.range(|affine| self.range(affine)),
            atom.upper_range(|affine| self.upper_range(affine)),
        );
        if range != upper || !self.upper_ranges.is_empty() {
            self.upper_ranges.extend(&self.ranges[self.upper_ranges.len()..]);
            self.upper_ranges.push(upper);
        }
        self.ranges.push(range);
        self.atoms.push((atom, self.origin.clone()));
        Ok(Affine::slot(self.ranges.len() - 1))
    }

    fn grow(&mut self, terms: usize) -> Result<()> {
        self.growth.add(SLOT_BYTES / 2 + 16 * terms, "the model")
    }

    /// Adds an atom that equals `plain` where all denominators are positive.
    fn add_spare(&mut self, atom: Atom, plain: Affine) -> Result<Affine> {
        self.spare.push((self.ranges.len(), plain));
        self.add(atom)
    }

    /// The function as weight · atom + constant.
    fn lone_atom(&self, affine: &Affine) -> Option<(f64, &Atom)> {
        let &[(slot, weight)] = &affine.terms[..] else { return None };
        Some((weight, self.atom(slot)?))
    }

    /// The function as weight · e^p + constant.
    fn as_power(&self, affine: &Affine) -> Option<(f64, Affine, f64)> {
        match self.lone_atom(affine)? {
            (weight, Atom::Product(a, b)) if Arc::ptr_eq(a, b) => {
                Some((weight, (**a).clone(), 2.0))
            }
            (weight, Atom::Curve(Curve::MinusRoot(p), base, _)) => {
                Some((-weight, base.clone(), *p))
            }
            (weight, Atom::Curve(Curve::Power(p), base, _)) => Some((weight, base.clone(), *p)),
            _ => None,
        }
    }

    pub fn multiply(&mut self, a: &Affine, b: &Affine) -> Result<Affine> {
        for (a, b) in [(a, b), (b, a)] {
            if let Some(factor) = a.as_constant() {
                return Ok(b.mapped(factor, 0.0));
            }
            if let Some((weight, Atom::Curve(Curve::MinusLog, base, _))) = self.lone_atom(b)
                && let Some(ratio) = a.ratio_to(base)
            {
                let base = base.clone();
                return Ok(self.entropy(&base)?.mapped(weight * ratio, 0.0).plus(b.constant, a));
            }
            if let Some((weight, base, p)) = self.as_power(b)
                && let Some(ratio) = a.ratio_to(&base)
            {
                return Ok(self
                    .power(&base, p + 1.0)?
                    .mapped(weight * ratio, 0.0)
                    .plus(b.constant, a));
            }
        }
        match a.ratio_to(b) {
            Some(ratio) => Ok(self.square(b.clone())?.mapped(ratio, 0.0)),
            None => self.add(Atom::Product(Arc::new(a.clone()), Arc::new(b.clone()))),
        }
    }

    pub fn divide(&mut self, a: &Affine, b: &Affine) -> Result<Affine> {
        match b.as_constant() {
            Some(0.0) => refuse!("this divides by zero"),
            Some(divisor) => {
                let terms = a.terms.iter().map(|&(slot, a)| (slot, a / divisor)).collect();
                Ok(Affine::new(terms, a.constant / divisor))
            }
            None => {
                let inverse = self.power(b, -1.0)?;
                self.multiply(a, &inverse)
            }
        }
    }

    pub fn square(&mut self, base: Affine) -> Result<Affine> {
        if let Some((weight, Atom::Fold(Fold::Norm, parts))) =
            self.lone_atom(&base).filter(|_| base.constant == 0.0)
        {
            let parts = parts.clone();
            return Ok(self.sum_squares(parts)?.mapped(weight * weight, 0.0));
        }
        let base = Arc::new(base);
        self.add(Atom::Product(base.clone(), base))
    }

    pub fn sum_squares(&mut self, parts: Vec<Affine>) -> Result<Affine> {
        let squares =
            parts.into_iter().map(|part| self.square(part)).collect::<Result<Vec<_>>>()?;
        Ok(Affine::combine(squares.iter().map(|square| (1.0, square))))
    }

    pub fn raise(&mut self, base: &Affine, exponent: &Affine) -> Result<Affine> {
        match (base.as_constant(), exponent.as_constant()) {
            (_, Some(p)) => self.power(base, p),
            (Some(base), None) if base > 0.0 => self.exp(&exponent.mapped(base.ln(), 0.0)),
            (Some(base), None) => {
                refuse!("a power with a variable exponent needs a positive base, not {base}")
            }
            (None, None) => {
                let log =
                    self.restricted(Curve::MinusLog, base, "a power with a variable exponent")?;
                if let Some((Atom::Curve(_, _, sign), _)) = self.atoms.last_mut() {
                    *sign = Sign::Base;
                }
                let product = self.multiply(exponent, &log.mapped(-1.0, 0.0))?;
                self.exp(&product)
            }
        }
    }

    pub fn power(&mut self, base: &Affine, p: f64) -> Result<Affine> {
        if let Some(value) = base.as_constant() {
            if !value.powf(p).is_finite() {
                refuse!("{value} to the power {p} is not a finite number");
            }
            return Ok(Affine::constant(value.powf(p)));
        }
        if p.is_nan() || p.abs() > 1000.0 {
            refuse!("the exponent is {p}; it must be between -1000 and 1000");
        }
        let range = self.upper_range(base);
        if p.fract() != 0.0 {
            if let Some(parts) = self.as_sum_of_squares(base).filter(|_| p == 0.5) {
                return self.fold(Fold::Norm, parts);
            }
            let curve = match p {
                ..0.0 => Curve::Inverse(p),
                ..1.0 => Curve::MinusRoot(p),
                _ => Curve::Power(p),
            };
            let sign = if (0.0..1.0).contains(&p) { -1.0 } else { 1.0 };
            return Ok(self
                .restricted(curve, base, "a root or fractional power")?
                .mapped(sign, 0.0));
        }
        let parity = if p % 2.0 == 0.0 { 1.0 } else { -1.0 };
        let mirrored = base.mapped(-1.0, 0.0);
        match p {
            0.0 => Ok(Affine::constant(1.0)),
            1.0 => Ok(base.clone()),
            2.0 => self.square(base.clone()),
            _ if range.high <= 0.0 && range.low < 0.0 => {
                Ok(self.power(&mirrored, p)?.mapped(parity, 0.0))
            }
            ..0.0 => self.add(Atom::Curve(Curve::Inverse(p), base.clone(), Sign::Known)),
            _ if parity > 0.0 => self.add(Atom::Curve(Curve::Power(p), base.clone(), Sign::Any)),
            _ => {
                let rising = self.add(Atom::Curve(Curve::Ramp(p), base.clone(), Sign::Any))?;
                let falling = Atom::Curve(Curve::Ramp(p), mirrored, Sign::Any);
                let falling = match (self.range(base).low >= 0.0, range.low >= 0.0) {
                    (true, _) => return Ok(rising),
                    (_, true) => self.add_spare(falling, Affine::default())?,
                    _ => self.add(falling)?,
                };
                Ok(rising.plus(-1.0, &falling))
            }
        }
    }

    /// The parts whose squares sum to the function, if it is written so.
    fn as_sum_of_squares(&self, affine: &Affine) -> Option<Vec<Affine>> {
        let root = |&(slot, weight): &(usize, f64)| match self.atom(slot)? {
            Atom::Product(a, b) if Arc::ptr_eq(a, b) && weight > 0.0 => {
                Some(a.mapped(weight.sqrt(), 0.0))
            }
            _ => None,
        };
        let mut parts = affine.terms.iter().map(root).collect::<Option<Vec<_>>>()?;
        parts.extend((affine.constant > 0.0).then(|| Affine::constant(affine.constant.sqrt())));
        (affine.constant >= 0.0).then_some(parts)
    }

    /// A curve that is defined only where its argument is not negative.
    fn restricted(&mut self, curve: Curve, argument: &Affine, name: &str) -> Result<Affine> {
        let high = self.simplices.range(argument, &self.ranges).high;
        let needs_positive = curve.at(0.0)[0].is_infinite();
        if high < 0.0 || (high == 0.0 && needs_positive) {
            let high = self.range(argument).high + 0.0;
            refuse!("the argument of {name} is nowhere positive: it is at most {high}");
        }
        self.add(Atom::Curve(curve, argument.clone(), Sign::Required))
    }

    pub fn log(&mut self, argument: &Affine) -> Result<Affine> {
        // c − we² is the product of two affine factors, and both are positive where it is.
        if let Some((weight, base, 2.0)) =
            self.as_power(argument).filter(|power| power.0 < 0.0 && argument.constant > 0.0)
        {
            let (scale, shift) = ((-weight).sqrt(), argument.constant.sqrt());
            return Ok(self
                .log(&base.mapped(scale, shift))?
                .plus(1.0, &self.log(&base.mapped(-scale, shift))?));
        }
        Ok(self.restricted(Curve::MinusLog, argument, "log")?.mapped(-1.0, 0.0))
    }

    pub fn entropy(&mut self, argument: &Affine) -> Result<Affine> {
        Ok(self.restricted(Curve::MinusEntropy, argument, "entr")?.mapped(-1.0, 0.0))
    }

    pub fn exp(&mut self, argument: &Affine) -> Result<Affine> {
        self.add(Atom::Curve(Curve::Exp, argument.clone(), Sign::Any))
    }

    pub fn log10(&mut self, argument: &Affine) -> Result<Affine> {
        Ok(self.log(argument)?.mapped(std::f64::consts::LOG10_E, 0.0))
    }

    pub fn wave(&mut self, wave: Wave, argument: &Affine) -> Result<Affine> {
        if wave == Wave::Asin {
            let domain = Interval::new(-1.0, 1.0);
            if self.simplices.range(argument, &self.ranges).meet(domain).is_empty() {
                refuse!("the argument of asin or acos is nowhere between -1 and 1");
            }
            self.constrain(argument.clone(), domain)?;
        }
        self.add(Atom::Wave(wave, argument.clone()))
    }

    pub fn abs(&mut self, argument: &Affine) -> Result<Affine> {
        let signed = |range: Interval| {
            (range.low >= 0.0 || range.high <= 0.0)
                .then(|| argument.mapped(if range.low >= 0.0 { 1.0 } else { -1.0 }, 0.0))
        };
        let atom = Atom::Fold(Fold::Max, vec![argument.clone(), argument.mapped(-1.0, 0.0)]);
        match (signed(self.range(argument)), signed(self.upper_range(argument))) {
            (Some(plain), _) => Ok(plain),
            (_, Some(plain)) => self.add_spare(atom, plain),
            _ => self.add(atom),
        }
    }

    pub fn fold(&mut self, fold: Fold, mut parts: Vec<Affine>) -> Result<Affine> {
        if fold == Fold::Max && parts.len() > 1 {
            parts.retain(|part| part.as_constant() != Some(f64::NEG_INFINITY));
        }
        match &parts[..] {
            [only] if fold == Fold::Norm => self.abs(only),
            [only] => Ok(only.clone()),
            _ => self.add(Atom::Fold(fold, parts)),
        }
    }

    pub fn min(&mut self, parts: &[Affine]) -> Result<Affine> {
        Ok(self
            .fold(Fold::Max, parts.iter().map(|part| part.mapped(-1.0, 0.0)).collect())?
            .mapped(-1.0, 0.0))
    }

    /// Requires the function to lie in the range. Its constant may be infinite, as in `x <= inf`.
    pub fn constrain(&mut self, body: Affine, range: Interval) -> Result<()> {
        if body.constant.is_infinite() && range.clamp(body.constant) == body.constant {
            return Ok(());
        }
        if !body.is_finite() || range.low.is_nan() || range.high.is_nan() {
            refuse!("a coefficient in this constraint is not finite");
        }
        Self::check_size(self.constraints.len() + 1, "constraints")?;
        self.grow(body.terms.len())?;
        self.constraints.push((body, range));
        Ok(())
    }

    pub fn set_objective(&mut self, sense: crate::status::Sense, objective: Affine) -> Result<()> {
        if !objective.is_finite() {
            refuse!("a coefficient in the objective is not finite");
        }
        (self.sense, self.objective) = (sense, objective);
        Ok(())
    }

    /// Σ v·xi·xj over the entries (i, j, v), with one product for each i.
    pub fn quadratic(&mut self, mut entries: Vec<(usize, usize, f64)>) -> Result<Affine> {
        entries.sort_by_key(|entry| entry.0);
        let mut products = Vec::new();
        for row in entries.chunk_by(|a, b| a.0 == b.0) {
            let partner = Affine::new(row.iter().map(|entry| (entry.1, entry.2)).collect(), 0.0);
            products.push(self.multiply(&partner, &Affine::slot(row[0].0))?);
        }
        Ok(Affine::combine(products.iter().map(|product| (1.0, product))))
    }
}
