//! A model as a graph of elementary terms, each with a slot of its own.

use super::function::Function;
use super::shapes::Shape;
use super::unconstrained::Coordinate;
use crate::convex::Slots;
use crate::model::{Affine, Interval};

/// What a slot stands for. Arguments are earlier slots.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Term {
    Variable,
    /// A sum of slots that are not sums, or a multiple of any one slot plus a constant.
    Sum(Affine),
    Product(usize, usize),
    Quotient(usize, usize),
    Unary(Function, usize),
    Max(usize, usize),
}

impl Term {
    pub fn arguments(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        let (list, pair): (&[(usize, f64)], _) = match *self {
            Self::Variable => (&[], [None; 2]),
            Self::Sum(ref sum) => (&sum.terms, [None; 2]),
            Self::Unary(_, a) => (&[], [Some(a), None]),
            Self::Product(a, b) | Self::Quotient(a, b) | Self::Max(a, b) => {
                (&[], [Some(a), Some(b)])
            }
        };
        list.iter().map(|term| term.0).chain(pair.into_iter().flatten())
    }

    pub fn is_linear(&self) -> bool {
        matches!(self, Self::Variable | Self::Sum(_))
    }

    /// Its value where its arguments have these. A variable has none.
    #[inline]
    pub fn value(&self, slots: &[f64]) -> f64 {
        match *self {
            Self::Variable => f64::NAN,
            Self::Sum(ref sum) => sum.value(slots),
            Self::Product(a, b) => slots[a] * slots[b],
            Self::Quotient(a, b) => slots[a] / slots[b],
            Self::Unary(function, a) => function.at(slots[a])[0],
            Self::Max(a, b) => slots[a].max(slots[b]),
        }
    }

    pub fn renamed(&self, name: impl Fn(usize) -> usize) -> Self {
        match *self {
            Self::Variable => Self::Variable,
            Self::Sum(ref sum) => Self::Sum(renamed(sum, name)),
            Self::Product(a, b) => Self::Product(name(a), name(b)),
            Self::Quotient(a, b) => Self::Quotient(name(a), name(b)),
            Self::Unary(function, a) => Self::Unary(function, name(a)),
            Self::Max(a, b) => Self::Max(name(a), name(b)),
        }
    }

    /// Equal terms have equal keys.
    pub fn key(&self) -> Vec<u64> {
        let (code, numbers) = match *self {
            Self::Variable => (0, Vec::new()),
            Self::Sum(ref sum) => {
                (1, sum.terms.iter().map(|term| term.1).chain([sum.constant + 0.0]).collect())
            }
            Self::Product(..) => (2, Vec::new()),
            Self::Quotient(..) => (3, Vec::new()),
            Self::Max(..) => (4, Vec::new()),
            Self::Unary(Function::Power(p), _) => (5, vec![p]),
            Self::Unary(Function::Exp, _) => (6, Vec::new()),
            Self::Unary(Function::Log, _) => (7, Vec::new()),
            Self::Unary(Function::Entropy, _) => (8, Vec::new()),
            Self::Unary(Function::Abs, _) => (9, Vec::new()),
            Self::Unary(Function::Wave(wave), _) => (10 + wave as u64, Vec::new()),
        };
        let arguments = self.arguments().map(|slot| slot as u64);
        [code].into_iter().chain(numbers.into_iter().map(f64::to_bits)).chain(arguments).collect()
    }
}

pub(super) fn renamed(affine: &Affine, name: impl Fn(usize) -> usize) -> Affine {
    Affine { terms: affine.terms.iter().map(|&(slot, a)| (name(slot), a)).collect(), ..*affine }
}

/// Two slots, and the weight of their product.
type Entry = (usize, usize, f64);

/// Slots with their exponents, in the order of the slots.
pub(super) type Monomial = Vec<(usize, f64)>;

#[derive(Debug, Default)]
pub(crate) struct Graph {
    /// The model's variables are the first slots.
    pub(super) variables: usize,
    pub(super) terms: Vec<Term>,
    /// They hold the constraints, and the identities between terms as sums that are zero.
    pub(super) bounds: Vec<Interval>,
    /// To be minimised. It holds no sums.
    pub(super) objective: Affine,
    /// Those of the model alone, with the domains of its terms.
    pub(super) constraints: Vec<(usize, Interval)>,
    /// Slots that are the products of two others, though not by their definition.
    pub(super) products: Vec<[usize; 3]>,
    pub(super) shapes: Vec<Shape>,
    pub(super) coordinates: Vec<Coordinate>,
    pub(super) slots: Slots,
    pub(super) is_empty: bool,
}

impl Graph {
    /// Whether each slot is one of these, or one that they depend on.
    pub(super) fn under(&self, slots: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let mut is_under = vec![false; self.terms.len()];
        slots.into_iter().for_each(|slot| is_under[slot] = true);
        for (slot, term) in self.terms.iter().enumerate().rev() {
            if is_under[slot] {
                term.arguments().for_each(|inner| is_under[inner] = true);
            }
        }
        is_under
    }

    /// Whether the objective or a constraint depends on each slot.
    pub(super) fn in_model(&self) -> Vec<bool> {
        let objective = self.objective.terms.iter().map(|term| term.0);
        self.under(
            objective.chain(self.constraints.iter().map(|row| row.0)).chain(0..self.variables),
        )
    }

    /// A slot as a function of slots that are not sums.
    pub(super) fn expanded(&self, slot: usize) -> Affine {
        match &self.terms[slot] {
            Term::Sum(sum) => match sum.terms[..] {
                [(inner, scale)] => self.expanded(inner).mapped(scale, sum.constant),
                _ => sum.clone(),
            },
            _ => Affine::slot(slot),
        }
    }

    /// A slot as a product of powers. It is `None` if that has more factors than `most`.
    pub(super) fn monomial(&self, slot: usize, most: usize) -> Option<Monomial> {
        let (mut factors, mut pending, mut steps) = (Vec::new(), vec![(slot, 1.0)], 0);
        while let Some((slot, p)) = pending.pop() {
            steps += 1;
            (steps <= 4 * most).then_some(())?;
            match self.terms[slot] {
                Term::Product(a, b) => pending.extend([(a, p), (b, p)]),
                Term::Quotient(a, b) => pending.extend([(a, p), (b, -p)]),
                // The base of a power is a product only where it could not be taken apart.
                Term::Unary(Function::Power(q), a) => factors.push((a, p * q)),
                _ => factors.push((slot, p)),
            }
        }
        Some(Affine::new(factors, 0.0).terms).filter(|factors| factors.len() <= most)
    }

    /// The terms of degree two in a function, as entries (i, j, weight) with i ≤ j, and the rest of it.
    /// It is `None` if they are more than `most`.
    pub(super) fn quadratic(&self, function: &Affine, most: usize) -> Option<(Vec<Entry>, Affine)> {
        let (mut entries, mut rest, mut constant) = (Vec::new(), Vec::new(), function.constant);
        for &(slot, weight) in &function.terms {
            let (a, b) = match self.terms[slot] {
                Term::Product(a, b) => (self.expanded(a), self.expanded(b)),
                Term::Unary(Function::SQUARE, a) => (self.expanded(a), self.expanded(a)),
                _ => {
                    rest.push((slot, weight));
                    continue;
                }
            };
            (entries.len() + a.terms.len() * b.terms.len() <= most).then_some(())?;
            for &(i, p) in &a.terms {
                entries.extend(b.terms.iter().map(|&(j, q)| (i.min(j), i.max(j), weight * p * q)));
            }
            rest.extend(a.mapped(weight * b.constant, 0.0).terms);
            rest.extend(b.mapped(weight * a.constant, 0.0).terms);
            constant += weight * a.constant * b.constant;
        }
        Some((entries, Affine::new(rest, constant)))
    }

    /// Whether a slot's term has an infinite value where this argument is zero.
    pub(super) fn pole(&self, slot: usize) -> Option<usize> {
        match self.terms[slot] {
            Term::Quotient(_, b) => Some(b),
            Term::Unary(function, a) if function.has_pole() => Some(a),
            _ => None,
        }
    }

    /// Numbers that tell what each slot stands for. They are part of the checkpoint format.
    pub(super) fn layout(&self, model: u128) -> Vec<f64> {
        let mut hashes: Vec<usize> = Vec::new();
        for (slot, term) in self.terms.iter().enumerate() {
            let own = if slot < self.variables { vec![slot as u64] } else { Vec::new() };
            let words = term.renamed(|inner| hashes[inner]).key().into_iter().chain(own);
            let bytes: Vec<u8> = words.flat_map(u64::to_le_bytes).collect();
            hashes
                .push((xxhash_rust::xxh3::xxh3_64_with_seed(&bytes, model as u64) >> 12) as usize);
        }
        hashes.into_iter().map(|hash| hash as f64).collect()
    }
}
