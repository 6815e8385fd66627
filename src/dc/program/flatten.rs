//! Curvature analysis: sorts each term of a model into a convex, concave or quadratic one.
//!
//! A nested argument becomes a variable. Where the outer function is monotone, only the side of
//! its definition that matters is kept, which is the paper's rule for compositions.

use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::{Ceiling, Choice, Program};
use crate::convex::{Argument, Bend, Norm, Product, Row};
use crate::error::Result;
use crate::model::{Affine, Atom, Curve, Fold, Formulation, Interval, MISS, Sign};

/// A denominator's range may pass zero by this share of the terms of its lower end, which is their rounding.
const AT_ZERO: f64 = 32.0 * f64::EPSILON;

/// Which way a row would like a quantity to go, and so the side on which it must be held.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Pull {
    Down,
    Up,
    Both,
}

impl Pull {
    /// The pull on an argument, where the quantity follows it with this sign, or neither way for 0.
    fn through(self, trend: f64) -> Self {
        match self {
            _ if trend == 0.0 => Self::Both,
            Self::Down if trend < 0.0 => Self::Up,
            Self::Up if trend < 0.0 => Self::Down,
            _ => self,
        }
    }
}

struct Flattener<'a> {
    model: &'a Formulation,
    program: Program,
    /// The ranges of the model's slots.
    ranges: Vec<Interval>,
    /// Rows to come: a function of the model's slots, one of the program's, and whether their sum is zero.
    pending: Vec<(Affine, Affine, bool)>,
    arguments: HashMap<(Vec<(usize, u64)>, Pull), usize>,
    folds: HashMap<(usize, Pull), usize>,
}

impl Program {
    pub fn new(model: &Arc<Formulation>) -> Result<Self> {
        let mut program = Self::as_written(model)?;
        program.tighten_own();
        Ok(program)
    }

    fn tighten_own(&mut self) {
        let mut bounds = std::mem::take(&mut self.bounds);
        self.is_empty |= !self.tighten(&mut bounds, 20);
        self.bounds = bounds;
    }

    /// The program with only those bounds that its linear constraints imply.
    pub fn as_written(model: &Arc<Formulation>) -> Result<Self> {
        let program = Self {
            model: model.clone(),
            bounds: model.own_bounds(),
            forms: Vec::new(),
            objective: Row::default(),
            rows: Vec::new(),
            choices: Vec::new(),
            ceilings: Vec::new(),
            simplices: model.simplices.clone(),
            is_empty: false,
            definitions: Vec::new(),
            known_forms: HashMap::new(),
        };
        let (ranges, pending, arguments, folds) = Default::default();
        Flattener { model, program, ranges, pending, arguments, folds }.finish()
    }

    /// Narrows the auxiliary variables to the ranges of their definitions. False if one misses that range, so
    /// that no point of the model lies within the bounds.
    pub fn tighten_definitions(&self, bounds: &mut [Interval]) -> bool {
        let mut is_left = true;
        if !self.definitions.is_empty() {
            let ranges = self.model.upper_ranges_within(bounds, &self.simplices);
            for (slot, definition) in &self.definitions {
                let range = self.simplices.range(definition, &ranges).padded();
                let size = range.magnitude() + self.bounds[*slot].magnitude();
                is_left &= range.is_empty() || bounds[*slot].meet(range).width() >= -MISS * size;
                bounds[*slot] = bounds[*slot].narrowed(range);
            }
        }
        is_left
    }
}

impl Flattener<'_> {
    fn finish(mut self) -> Result<Program> {
        let model = self.model;
        if let Some(k) = model.atoms.iter().position(|(atom, _)| matches!(atom, Atom::Wave(..))) {
            let message = "this term is neither convex nor concave";
            return Err(model.blame(model.variables + k, message.into()));
        }
        for (body, range) in &model.constraints {
            self.constrain(body, *range);
        }
        self.join_opposite_rows();
        self.find_simplices();
        self.program.tighten_own();
        self.ranges = model.upper_ranges_within(&self.program.bounds, &self.program.simplices);
        let own =
            LazyCell::new(|| model.upper_ranges_within(&model.own_bounds(), &model.simplices));
        let used: LazyCell<HashSet<usize>, _> = LazyCell::new(|| {
            model.parts().flat_map(|part| &part.terms).map(|term| term.0).collect()
        });
        // A term limits the domain even if it has cancelled out.
        for (k, (atom, _)) in model.atoms.iter().enumerate() {
            let Atom::Curve(_, argument, sign @ (Sign::Required | Sign::Known | Sign::Base)) = atom
            else {
                continue;
            };
            if *sign == Sign::Base
                && self.range(argument).low <= 0.0
                && used.contains(&(model.variables + k))
            {
                let message = "this is outside the supported class: the base of this power may be zero; give it a positive lower bound";
                return Err(model.blame(model.variables + k, message.into()));
            }
            if self.range(argument).low < 0.0 && !self.program.is_empty {
                if *sign == Sign::Known && self.passes_zero(argument, &own) {
                    let message = "this is outside the supported class: its denominator may pass through zero; bound it to one side";
                    return Err(model.blame(model.variables + k, message.into()));
                }
                if argument.is_within(model.variables) {
                    self.restrict(argument);
                } else {
                    self.constrain(argument, Interval::NON_NEGATIVE);
                }
            }
        }
        self.program.objective =
            self.row(&model.objective.mapped(model.sense.sign(), 0.0), Pull::Down);
        while let Some((body, rest, is_equality)) = self.pending.pop() {
            let row = self.row(&body, if is_equality { Pull::Both } else { Pull::Down });
            self.program.rows.push(Row { linear: row.linear.plus(1.0, &rest), is_equality, ..row });
        }
        Ok(self.program)
    }

    fn range(&self, affine: &Affine) -> Interval {
        self.program.simplices.range(affine, &self.ranges)
    }

    /// Whether a denominator may be negative by more than rounding. An end that rows imply has the rounding of those rows.
    fn passes_zero(&self, denominator: &Affine, own: &[Interval]) -> bool {
        let size = |&(slot, a): &(usize, f64)| {
            let (range, end) = (self.ranges[slot], self.ranges[slot].end_against(a));
            let is_implied = end != own[slot].end_against(a);
            a.abs() * (end.abs() + if is_implied { range.width().min(1.0) } else { 0.0 })
        };
        let size = denominator.constant.abs() + denominator.terms.iter().map(size).sum::<f64>();
        !size.is_finite() || self.range(denominator).low < -AT_ZERO * size
    }

    fn constrain(&mut self, body: &Affine, range: Interval) {
        self.program.is_empty |= range.is_empty();
        // The program began with the bounds that are written as rows.
        if body.terms.len() == 1 && body.is_within(self.model.variables) {
            return;
        }
        let is_equality = range.low == range.high;
        let sides = [(1.0, -range.high), (-1.0, range.low)];
        for (sign, shift) in
            sides.into_iter().take(2 - usize::from(is_equality)).filter(|side| side.1.is_finite())
        {
            let body = body.mapped(sign, shift);
            if body.is_within(self.model.variables) {
                self.program.rows.push(Row { is_equality, ..Row::at_most_zero(body) });
            } else {
                self.pending.push((body, Affine::default(), is_equality));
            }
        }
    }

    /// An equation that is written as two inequalities would leave no interior, and no bound on their multipliers.
    fn join_opposite_rows(&mut self) {
        let key = |row: &Row, sign: f64| {
            let lead = sign * row.linear.terms.first()?.1.abs();
            let terms = row.linear.terms.iter().map(|&(slot, a)| (slot, a / lead));
            Some(
                Affine::new(terms.chain([(usize::MAX, row.linear.constant / lead)]).collect(), 0.0)
                    .key(),
            )
        };
        let (mut kept, mut places): (Vec<Row>, HashMap<_, usize>) = Default::default();
        for row in std::mem::take(&mut self.program.rows) {
            match key(&row, -1.0).filter(|_| !row.is_equality).and_then(|key| places.get(&key)) {
                Some(&place) => kept[place].is_equality = true,
                None => {
                    places.extend(key(&row, 1.0).map(|key| (key, kept.len())));
                    kept.push(row);
                }
            }
        }
        self.program.rows = kept;
    }

    fn find_simplices(&mut self) {
        let Program { rows, bounds, simplices, .. } = &mut self.program;
        for Affine { terms, constant } in
            rows.iter().filter(|row| row.is_equality).map(|row| &row.linear)
        {
            if terms.len() > 1
                && terms.iter().all(|&(slot, a)| a == terms[0].1 && bounds[slot].low.is_finite())
            {
                simplices.add(terms.iter().map(|term| term.0).collect(), -constant / terms[0].1);
            }
        }
    }

    /// The function, of the program's slots, as an argument that is not negative.
    fn restrict(&mut self, affine: &Affine) -> Argument {
        let argument = self.program.argument(affine);
        let bounds = &mut self.program.bounds[argument.slot];
        *bounds = bounds.meet(Interval::NON_NEGATIVE.preimage(argument.scale, argument.shift));
        argument
    }

    fn auxiliary(&mut self, definition: Affine) -> usize {
        let slot = self.program.bounds.len();
        self.program.bounds.push(self.range(&definition).padded());
        self.program.definitions.push((slot, definition));
        slot
    }

    /// The function in the program's slots: itself if it is affine, and otherwise a new variable.
    fn inner(&mut self, affine: &Affine, pull: Pull) -> Affine {
        if affine.is_within(self.model.variables) {
            return affine.clone();
        }
        let key = (affine.key(), pull);
        let slot = self.arguments.get(&key).copied().unwrap_or_else(|| {
            let body = affine.mapped(1.0, -affine.constant);
            let (slot, sign) =
                (self.auxiliary(body.clone()), if pull == Pull::Up { -1.0 } else { 1.0 });
            self.pending.push((
                body.mapped(sign, 0.0),
                Affine::slot(slot).mapped(-sign, 0.0),
                pull == Pull::Both,
            ));
            self.arguments.insert(key, slot);
            slot
        });
        Affine::slot(slot).mapped(1.0, affine.constant)
    }

    fn factor(&mut self, affine: &Arc<Affine>, pull: impl FnOnce(&Self) -> Pull) -> Arc<Affine> {
        if affine.is_within(self.model.variables) {
            affine.clone()
        } else {
            Arc::new(self.inner(affine, pull(self)))
        }
    }

    fn norm_parts(&mut self, parts: &[Affine], pull: Pull) -> Vec<Affine> {
        parts
            .iter()
            .map(|part| self.inner(part, pull.through(Curve::SQUARE.trend(self.range(part)))))
            .collect()
    }

    fn row(&mut self, body: &Affine, pull: Pull) -> Row {
        let (model, mut row, mut terms) = (self.model, Row::default(), Vec::new());
        for &(slot, weight) in &body.terms {
            let pull = pull.through(weight);
            match model.atom(slot) {
                None => terms.push((slot, weight)),
                Some(Atom::Product(a, b)) if Arc::ptr_eq(a, b) => {
                    let a = self.factor(a, |this| pull.through(Curve::SQUARE.trend(this.range(a))));
                    row.products.push(Product { weight, b: a.clone(), a });
                }
                Some(Atom::Product(a, b)) => {
                    row.products.push(Product {
                        weight,
                        a: self.factor(a, |_| Pull::Both),
                        b: self.factor(b, |_| Pull::Both),
                    });
                }
                Some(Atom::Curve(curve, argument, sign)) => {
                    let domain =
                        if *sign == Sign::Any { Interval::ALL } else { Interval::NON_NEGATIVE };
                    let inner = self.inner(
                        argument,
                        pull.through(curve.trend(self.range(argument).meet(domain))),
                    );
                    let argument = if *sign == Sign::Any {
                        self.program.argument(&inner)
                    } else {
                        self.restrict(&inner)
                    };
                    row.bends.push(Bend { weight, curve: *curve, argument });
                }
                Some(Atom::Wave(..)) => unreachable!("a model with such a term is refused first"),
                Some(Atom::Fold(Fold::Norm, parts)) if pull == Pull::Down => {
                    row.norms.push(Norm { weight, parts: Arc::new(self.norm_parts(parts, pull)) });
                }
                Some(Atom::Fold(fold, parts)) => {
                    terms.push((self.fold(slot, *fold, parts, pull), weight))
                }
            }
        }
        Row { linear: Affine::new(terms, body.constant), ..row }
    }

    /// A variable that stands for a norm, a maximum or a log-sum-exp.
    fn fold(&mut self, atom: usize, fold: Fold, parts: &[Affine], pull: Pull) -> usize {
        if let Some(&slot) = self.folds.get(&(atom, pull)) {
            return slot;
        }
        let slot = self.auxiliary(Affine::slot(atom));
        self.folds.insert((atom, pull), slot);
        let minus = Affine::slot(slot).mapped(-1.0, 0.0);
        for side in
            [Pull::Down, Pull::Up].into_iter().filter(|&side| pull == side || pull == Pull::Both)
        {
            let sign = if side == Pull::Down { 1.0 } else { -1.0 };
            match fold {
                Fold::Max if side == Pull::Down => self
                    .pending
                    .extend(parts.iter().map(|part| (part.clone(), minus.clone(), false))),
                Fold::Max => {
                    let inner: Vec<Affine> =
                        parts.iter().map(|part| self.inner(part, side)).collect();
                    let pieces = inner.iter().map(|part| self.program.argument(part)).collect();
                    self.program.choices.push(Choice { slot, pieces });
                }
                Fold::Norm if side == Pull::Down => {
                    let norms =
                        vec![Norm { weight: 1.0, parts: Arc::new(self.norm_parts(parts, side)) }];
                    self.program.rows.push(Row { norms, ..Row::at_most_zero(minus.clone()) });
                }
                Fold::Norm => {
                    let (fixed, parts): (Vec<_>, Vec<_>) = self
                        .norm_parts(parts, side)
                        .into_iter()
                        .partition(|part| part.terms.is_empty());
                    let products = parts
                        .into_iter()
                        .map(|part| Product::square(-1.0, part))
                        .chain([Product::square(1.0, minus.clone())])
                        .collect();
                    let constant = -fixed.iter().map(|part| part.constant.powi(2)).sum::<f64>();
                    self.program
                        .rows
                        .push(Row { products, ..Row::at_most_zero(Affine::constant(constant)) });
                }
                // v is above or below ln Σ exp(a) as Σ exp(a − v) is below or above 1.
                Fold::LogSumExp => {
                    let mut row = Row::at_most_zero(Affine::constant(-sign));
                    for part in parts {
                        let excess = self.inner(part, side).plus(1.0, &minus).mapped(-1.0, 0.0);
                        let Argument { slot, scale, shift } = self.restrict(&excess);
                        row.bends.push(Bend {
                            weight: sign,
                            curve: Curve::Exp,
                            argument: Argument { slot, scale: -scale, shift: -shift },
                        });
                    }
                    self.program.rows.push(row);
                }
            }
        }
        let mut owners = parts
            .iter()
            .flat_map(|part| &part.terms)
            .map(|term| self.program.simplices.owner(term.0));
        if let Some(Some(simplex)) =
            owners.next().filter(|&first| pull != Pull::Down && owners.all(|owner| owner == first))
        {
            self.program.ceilings.push(Ceiling { slot, fold, parts: parts.to_vec(), simplex });
        }
        slot
    }
}
