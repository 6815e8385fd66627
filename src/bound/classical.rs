//! The classical O(n²) lifting: a variable Xij for each product xi·xj, held by the products of the
//! linear constraints, which are the paper's (2), and for RLT/SDP by X ⪰ xx'.

use super::Lifting;
use super::domain::{components, own_bounds, spares};
use crate::convex::{Product, Row};
use crate::dc::program::Program;
use crate::error::{Result, refuse};
use crate::linalg::sum_of_products;
use crate::model::{Affine, Interval};

/// The most terms in the products of the constraints.
const MAX_TERMS: usize = 4_000_000;
/// The largest order of the semidefinite matrix. Clarabel's memory grows as its fourth power.
const MAX_ORDER: usize = 120;

pub(super) struct Classical {
    /// The lifted variables, and each one's place among them.
    slots: Vec<usize>,
    places: Vec<usize>,
    /// The slot of X's first entry. The upper triangle follows by columns.
    first: usize,
    equations: Vec<Affine>,
}

impl Classical {
    /// A lifting for terms with these arguments. Its constraints go to `added`. Each Xij gets
    /// bounds that those imply, and `stated` gets the ones that a solver needs to be told.
    pub fn new(
        arguments: &[&Affine],
        program: &mut Program,
        added: &mut Vec<Row>,
        stated: &mut Vec<(usize, Interval)>,
    ) -> Result<Self> {
        let mut is_wanted = vec![false; program.model.variables];
        arguments
            .iter()
            .flat_map(|argument| &argument.terms)
            .for_each(|term| is_wanted[term.0] = true);
        let (mut slots, mut factors, mut equations) = (Vec::new(), Vec::new(), Vec::new());
        for component in components(program, &is_wanted) {
            slots.extend(component.slots);
            for (row, is_equality) in component.rows {
                if is_equality { equations.push(row) } else { factors.push(row) }
            }
        }
        slots.sort_unstable();
        let (mut places, spares) = (vec![0; is_wanted.len()], spares(program));
        for (place, &slot) in slots.iter().enumerate() {
            places[slot] = place;
            let range = own_bounds(slot, program, &spares);
            let sides = [(-1.0, range.low), (1.0, -range.high)]
                .into_iter()
                .filter(|side| side.1.is_finite());
            factors.extend(sides.map(|(sign, shift)| Affine::slot(slot).mapped(sign, shift)));
        }
        let length = |rows: &[Affine]| rows.iter().map(|row| row.terms.len()).sum::<usize>();
        let terms = length(&factors).pow(2) / 2 + length(&equations) * slots.len();
        if terms > MAX_TERMS {
            refuse!(
                "the problem is too large for the classical relaxations: the products of its constraints have {terms} terms, and the limit is {MAX_TERMS}; use `proposed` or `tight`"
            );
        }

        let this = Self { first: program.bounds.len(), slots, places, equations };
        let mut ranges = Vec::new();
        for (j, &column) in this.slots.iter().enumerate() {
            for &row in &this.slots[..=j] {
                program.bounds.push(program.bounds[row].times(program.bounds[column]));
                ranges.push(Interval::ALL);
            }
        }
        for (k, a) in factors.iter().enumerate() {
            for product in factors[..=k].iter().map(|b| this.product(a, b)) {
                match product.terms[..] {
                    [(slot, a)] if slot >= this.first => {
                        ranges[slot - this.first] = ranges[slot - this.first]
                            .meet(Interval::NON_NEGATIVE.preimage(a, product.constant));
                    }
                    _ => added.push(Row::at_most_zero(product.mapped(-1.0, 0.0))),
                }
            }
        }
        for equation in &this.equations {
            added.extend(
                this.slots
                    .iter()
                    .map(|&slot| Row::zero(this.product(equation, &Affine::slot(slot)))),
            );
        }
        stated.extend((this.first..).zip(ranges));
        Ok(this)
    }

    fn entry(&self, i: usize, j: usize) -> usize {
        self.first + i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
    }

    fn product(&self, a: &Affine, b: &Affine) -> Affine {
        let mut terms = a.mapped(b.constant, 0.0).terms;
        terms.extend(b.mapped(a.constant, 0.0).terms);
        for &(i, first) in &a.terms {
            terms.extend(
                b.terms.iter().map(|&(j, second)| {
                    (self.entry(self.places[i], self.places[j]), first * second)
                }),
            );
        }
        Affine::new(terms, a.constant * b.constant)
    }

    /// The upper triangle of [1 x'; x X], by columns. The equations make some of its rows
    /// combinations of the others; leaving those out changes nothing, and gives the cone an interior.
    pub fn semidefinite(&self) -> Result<Vec<Affine>> {
        let (mut rest, mut kept) = (self.equations.clone(), self.slots.clone());
        while let Some(equation) = rest.pop() {
            let Some(&(pivot, a)) =
                equation.terms.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
            else {
                continue;
            };
            kept.retain(|&slot| slot != pivot);
            for other in &mut rest {
                let (size, own) = (
                    other.largest_coefficient(),
                    other.terms.iter().find(|term| term.0 == pivot).map_or(0.0, |term| term.1),
                );
                *other = other.plus(-own / a, &equation);
                other.terms.retain(|term| term.1.abs() > 1e-9 * size);
            }
        }
        if kept.len() >= MAX_ORDER {
            refuse!(
                "the problem is too large for `rlt-sdp`: its matrix has order {}, and the limit is {MAX_ORDER}; use `tight`",
                kept.len() + 1
            );
        }
        let sides: Vec<Affine> =
            [Affine::constant(1.0)].into_iter().chain(kept.into_iter().map(Affine::slot)).collect();
        Ok((0..sides.len())
            .flat_map(|j| (0..=j).map(move |i| (i, j)))
            .map(|(i, j)| self.product(&sides[i], &sides[j]))
            .collect())
    }
}

impl Lifting for Classical {
    fn takes(&self, _: &Affine) -> bool {
        true
    }

    fn lift(&mut self, products: &[Product], _: &[Interval]) -> Affine {
        let size = self.slots.len();
        if products.iter().map(|term| term.a.terms.len() * term.b.terms.len()).sum::<usize>()
            <= size * size
        {
            let parts: Vec<Affine> =
                products.iter().map(|term| self.product(&term.a, &term.b)).collect();
            return Affine::combine(products.iter().map(|term| term.weight).zip(&parts));
        }
        let sparse =
            products.iter().map(|term| (term.weight, &term.a.terms[..], &term.b.terms[..]));
        let matrix = sum_of_products(size, sparse, |slot| self.places[slot]);
        let pairs = (0..size).flat_map(|j| (0..=j).map(move |i| (i, j)));
        let quadratic =
            pairs.map(|(i, j)| (self.entry(i, j), matrix[(i, j)] * if i == j { 1.0 } else { 2.0 }));
        let linear = products.iter().flat_map(|term| {
            [(term.weight * term.b.constant, &*term.a), (term.weight * term.a.constant, &*term.b)]
        });
        let twice = products
            .iter()
            .map(|term| term.weight * term.a.constant * term.b.constant)
            .sum::<f64>();
        Affine::combine(linear).plus(1.0, &Affine::new(quadratic.collect(), -twice))
    }

    fn interpolate(
        &mut self,
        _: &Affine,
        _: &dyn Fn(f64) -> f64,
        _: &[Interval],
    ) -> Option<Affine> {
        None
    }
}
