//! Equations that hold at every point, and that the relaxation would not know: products multiplied
//! out, and linear rows multiplied by a factor (RLT).

use std::collections::{BTreeMap, HashMap};

use super::build::{Builder, MOST_FACTORS};
use super::function::Function;
use super::graph::{Monomial, Term};
use crate::ablation::is_on;
use crate::model::Affine;
use crate::rounding::DOUBT;

/// A product of two sums is multiplied out if it has no more terms than this.
const MOST_PAIRS: usize = 9;
/// The products of rows may add this many columns, and as many as there were.
const SPARE_COLUMNS: usize = 20;
/// They may add this many rows for each column.
const ROWS_PER_COLUMN: usize = 4;
/// The most products of powers that are searched for factors.
const MOST_RELATED: usize = 300;

impl Builder {
    /// Adds no more than leaves `most` columns.
    pub fn add_identities(&mut self, most: usize) {
        let in_model = self.graph.in_model();
        let written = in_model.len();
        let mut products: Vec<usize> = (0..written).filter(|&slot| in_model[slot]).collect();
        self.columns = self.graph.variables
            + products.iter().filter(|&&slot| !self.graph.terms[slot].is_linear()).count();
        let pairs =
            |slot: &usize| self.sides(*slot).map_or(0, |[a, b]| a.terms.len() * b.terms.len());
        // A dense form has each product twice.
        if is_on("expansion") && products.iter().map(pairs).sum::<usize>() / 2 <= most {
            products.iter().for_each(|&slot| self.multiply_out(slot, most));
        }
        products.extend(written..self.graph.terms.len());
        if is_on("rlt") {
            self.multiply_rows(&products, most.min(2 * self.columns + SPARE_COLUMNS));
        }
        if is_on("relations") {
            products.retain(|&slot| slot < written);
            self.relate(&products);
        }
    }

    /// Notes which of these slots is the product of two others, as x⁶ is that of x² and x⁴.
    fn relate(&mut self, slots: &[usize]) {
        let graph = &mut self.graph;
        let monomial = |&slot: &usize| {
            Some((slot, Affine { terms: graph.monomial(slot, MOST_FACTORS)?, constant: 0.0 }))
        };
        let monomials: Vec<(usize, Affine)> = slots.iter().filter_map(monomial).collect();
        let known: HashMap<_, usize> =
            monomials.iter().map(|(slot, powers)| (powers.key(), *slot)).collect();
        let degree = |powers: &Affine| powers.terms.iter().map(|term| term.1.abs()).sum::<f64>();
        let mut found = Vec::new();
        for (slot, whole) in
            monomials.iter().filter(|(_, powers)| degree(powers) > 2.0).take(MOST_RELATED)
        {
            // A factor must hold no power that the whole does not.
            let divides = |part: &Affine| {
                part.terms
                    .iter()
                    .all(|&(base, p)| (0.0..=1.0).contains(&(p / whole.coefficient(base))))
            };
            for (a, part) in monomials.iter().filter(|(a, part)| a != slot && divides(part)) {
                let is_own = |b: usize| {
                    [Term::Product(*a, b), Term::Product(b, *a)].contains(&graph.terms[*slot])
                };
                let other =
                    known.get(&whole.plus(-1.0, part).key()).filter(|&&b| *a <= b && !is_own(b));
                found.extend(other.map(|&b| [*slot, *a, b]));
            }
        }
        graph.products.extend(found.into_iter().take(ROWS_PER_COLUMN * monomials.len()));
    }

    /// The two factors of a product or a square, if one is a sum and multiplying out could be worth it.
    fn sides(&self, slot: usize) -> Option<[Affine; 2]> {
        let slots = match self.graph.terms[slot] {
            Term::Product(a, b) => [a, b],
            Term::Unary(Function::SQUARE, a) => [a, a],
            _ => return None,
        };
        slots.iter().any(|&slot| matches!(self.graph.terms[slot], Term::Sum(_))).then_some(())?;
        let [a, b] = slots.map(|slot| self.graph.expanded(slot));
        let counts = [a.terms.len(), b.terms.len()];
        (counts.contains(&1) || counts[0] * counts[1] <= MOST_PAIRS).then_some([a, b])
    }

    fn is_known_product(&self, i: usize, j: usize) -> bool {
        let term = if i == j {
            Term::Unary(Function::SQUARE, i)
        } else {
            Term::Product(i.min(j), i.max(j))
        };
        self.find(&term).is_some()
    }

    fn multiply_out(&mut self, slot: usize, most: usize) {
        let Some([a, b]) = self.sides(slot) else { return };
        let pairs =
            || a.terms.iter().flat_map(|&(i, p)| b.terms.iter().map(move |&(j, q)| (i, j, p * q)));
        let is_known = pairs().all(|(i, j, _)| self.is_known_product(i, j));
        let is_related = |(i, j, _): (usize, usize, f64)| {
            i == j
                || [(i, j), (j, i)]
                    .iter()
                    .any(|&(i, j)| self.graph.terms[i].arguments().any(|inner| inner == j))
        };
        // A square or a lone product has its own envelope already, and its parts help only where others use them.
        let is_square = a == b;
        let gains = !is_square && (pairs().count() > 1 || pairs().any(is_related));
        if !(is_known || gains && self.columns + pairs().count() <= most) {
            return;
        }
        let parts: Vec<(f64, Affine)> = pairs()
            .map(|(i, j, weight)| (weight, self.multiply(&Affine::slot(i), &Affine::slot(j))))
            .collect();
        let linear = [(b.constant, &a), (a.constant, &b)];
        let sum = Affine::combine(parts.iter().map(|(weight, part)| (*weight, part)).chain(linear));
        self.equate(&Affine::slot(slot), &sum.mapped(1.0, -a.constant * b.constant), 0.0);
    }

    /// Multiplies a linear row by a factor where most of the products are in the model already.
    fn multiply_rows(&mut self, products: &[usize], most: usize) {
        let variables = self.graph.variables;
        // For each factor, the variables that it multiplies.
        let mut partners: BTreeMap<_, (Monomial, Vec<usize>)> = BTreeMap::new();
        for &slot in products.iter().filter(|&&slot| slot >= variables) {
            let factors = self.factors(slot);
            for &(variable, _) in factors.iter().filter(|&&(base, p)| base < variables && p >= 1.0)
            {
                let rest = Affine::new([&factors[..], &[(variable, -1.0)]].concat(), 0.0);
                if !rest.terms.is_empty() {
                    partners.entry(rest.key()).or_insert((rest.terms, Vec::new())).1.push(variable);
                }
            }
        }
        let mut rows: Vec<(usize, Affine)> =
            self.graph.constraints.iter().map(|row| (row.0, self.graph.expanded(row.0))).collect();
        rows.retain(|(_, row)| row.terms.len() > 1 && row.is_within(variables));
        rows.sort_by_key(|row| row.0);
        rows.dedup_by_key(|row| row.0);
        let mut rows_of = vec![Vec::new(); variables];
        rows.iter()
            .enumerate()
            .for_each(|(k, row)| row.1.terms.iter().for_each(|term| rows_of[term.0].push(k)));
        let mut plans = Vec::new();
        for (factor, present) in partners.values_mut() {
            present.sort_unstable();
            present.dedup();
            let mut met: Vec<usize> =
                present.iter().flat_map(|&variable| rows_of[variable].iter().copied()).collect();
            met.sort_unstable();
            for same in met.chunk_by(|a, b| a == b) {
                let (slot, row) = &rows[same[0]];
                let range = self.graph.bounds[*slot];
                let is_equation = range.width() <= 8.0 * DOUBT * range.magnitude();
                let missing = row.terms.len() - same.len();
                if missing <= 1 + usize::from(is_equation) && missing < same.len() {
                    plans.push((missing, !is_equation, same[0], factor.clone()));
                }
            }
        }
        plans.sort_by_key(|plan| (plan.0, plan.1));
        for (missing, is_inequality, k, factor) in plans.into_iter().take(ROWS_PER_COLUMN * most) {
            if self.columns + missing > most {
                continue;
            }
            let (slot, row) = &rows[k];
            let multiplier = self.product(factor.clone());
            let mut times = |&(variable, a): &(usize, f64)| {
                (a, self.product([&factor[..], &[(variable, 1.0)]].concat()))
            };
            let parts: Vec<(f64, Affine)> = row.terms.iter().map(&mut times).collect();
            let sum = Affine::combine(parts.iter().map(|(a, part)| (*a, part)));
            if sum.terms.is_empty() || multiplier.terms.is_empty() {
                continue;
            }
            // A factor that may be infinite at a feasible point would cut that point off.
            let own = self.slot(&multiplier);
            let is_plain = factor.iter().all(|&(base, p)| base < variables && p > 0.0);
            if !is_plain && !self.graph.bounds[own].is_finite() {
                continue;
            }
            if is_inequality {
                let product = [self.slot(&sum), own, *slot];
                self.graph.products.push(product);
            } else {
                let range = self.graph.bounds[*slot];
                self.equate(&sum, &multiplier.mapped(range.low.midpoint(range.high), 0.0), 0.0);
            }
        }
    }
}
