//! Gathers a row's products into dense blocks, one for each connected set of slots.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::Program;
use crate::convex::{Argument, Bend, Block, Product, Row};
use crate::error::{Result, refuse};
use crate::linalg::sum_of_products;
use crate::memory;
use crate::model::Affine;
use crate::partition::Partition;

/// The most variables that quadratic terms may join into one block.
const MAX_BLOCK: usize = 10_000;

/// Beyond this order, factorising a block takes seconds.
const LARGE_BLOCK: usize = 2000;

/// Splitting a block, or solving a subproblem that has it, takes up to this many copies of it at once.
const COPIES: usize = 8;

/// What a sparse solver takes for each term of a square, and for each entry of its factor.
const TERM_BYTES: usize = 1000;
const FILL_BYTES: usize = 32;

/// A square this many times larger than the other products would round them away in a common block.
const PENALTY: f64 = 1e5;

impl Program {
    /// The same function without products.
    pub fn gather(&mut self, row: &Row) -> Result<Row> {
        let is_convex = |product: &Product| product.is_square() && product.weight > 0.0;
        let curved: HashSet<usize> = row
            .products
            .iter()
            .filter(|product| !is_convex(product))
            .flat_map(Product::slots)
            .collect();
        let size = |term: &Product| {
            term.weight.abs() * term.a.largest_coefficient() * term.b.largest_coefficient()
        };
        let others = row.products.iter().filter(|product| !is_convex(product)).map(size);
        let ordinary =
            others.reduce(f64::max).or_else(|| row.products.iter().map(size).reduce(f64::min));
        let (penalties, products): (Vec<&Product>, Vec<&Product>) = (row.products.iter())
            .partition(|product| is_convex(product) && Some(size(product) / PENALTY) > ordinary);
        // A variable that occurs only in convex squares stays out of the blocks that will be cut.
        let (side, main): (Vec<&Product>, Vec<&Product>) = products.iter().partition(|product| {
            is_convex(product) && product.slots().any(|slot| !curved.contains(&slot))
        });
        let mut gathered = Row { products: Vec::new(), ..row.clone() };
        for product in penalties {
            gathered.bends.push(Bend::square(product.weight, self.argument(&product.a)));
        }
        for (slots, products) in components(&side).into_iter().chain(components(&main)) {
            let is_thin =
                products.len() == 1 || (slots.len() > 60 && 3 * products.len() <= slots.len());
            let are_squares = products.iter().all(|product| product.is_square());
            if are_squares && (is_thin || stay_apart(&slots, &products)) {
                for product in products {
                    gathered.bends.push(Bend::square(product.weight, self.argument(&product.a)));
                }
            } else {
                make_room(slots.len(), 1)?;
                self.add_block(slots, &products, &mut gathered)?;
            }
        }
        gathered.linear = Affine::new(gathered.linear.terms, gathered.linear.constant);
        Ok(gathered)
    }

    fn add_block(&self, slots: Vec<usize>, products: &[&Product], row: &mut Row) -> Result<()> {
        let size = slots.len();
        let places: Vec<usize> = (slots[0]..=slots[size - 1])
            .scan(0, |place, slot| {
                Some(std::mem::replace(place, *place + usize::from(slots[*place] == slot)))
            })
            .collect();
        let place = |slot: usize| places[slot - slots[0]];
        let centre: Vec<f64> = slots.iter().map(|&slot| self.bounds[slot].clamp(0.0)).collect();
        let mut slopes = vec![0.0; size];
        for Product { weight, a, b } in products {
            let [at_a, at_b] = [a, b].map(|factor| {
                factor
                    .terms
                    .iter()
                    .fold(factor.constant, |sum, &(slot, c)| sum + c * centre[place(slot)])
            });
            a.terms.iter().for_each(|&(slot, c)| slopes[place(slot)] += weight * at_b * c);
            b.terms.iter().for_each(|&(slot, c)| slopes[place(slot)] += weight * at_a * c);
            row.linear.constant += weight * at_a * at_b;
        }
        row.linear.constant -= crate::linalg::dot(&slopes, &centre);
        row.linear.terms.extend(slots.iter().copied().zip(slopes));
        let matrix = sum_of_products(
            size,
            products.iter().map(|term| (term.weight, &term.a.terms[..], &term.b.terms[..])),
            place,
        );
        if !crate::linalg::largest_magnitude(matrix.entries()).is_finite() {
            refuse!("a quadratic term overflows double precision; divide it by a constant");
        }
        match slots[..] {
            [_] if matrix[(0, 0)] == 0.0 => {}
            [slot] => {
                row.bends.push(Bend::square(matrix[(0, 0)], Argument::offset(slot, centre[0])))
            }
            _ => row.blocks.push(Arc::new(Block { slots, centre, matrix })),
        }
        Ok(())
    }
}

/// Refuses to work on a block of this order unless there is room, and counts the copies that will be kept.
pub(super) fn make_room(order: usize, kept: usize) -> Result<()> {
    if order > MAX_BLOCK {
        refuse!(
            "the model is too large: quadratic terms join {order} variables, and the limit is {MAX_BLOCK}"
        );
    }
    let bytes = order * order * size_of::<f64>();
    memory::reserve(
        COPIES * bytes,
        kept * bytes,
        format_args!("a quadratic term in {order} variables"),
    )
}

/// Whether these squares go without a block, each with a slot for its argument. That needs room too, and is chosen
/// where the block does not fit, or would be large, convex and mostly zeros.
fn stay_apart(slots: &[usize], squares: &[&Product]) -> bool {
    let order = slots.len();
    let is_wasteful = order > LARGE_BLOCK
        && squares.iter().all(|square| square.weight > 0.0)
        && sparse_bytes(slots, squares) < order * order * size_of::<f64>();
    (is_wasteful || make_room(order, 0).is_err()) && {
        let bytes = sparse_bytes(slots, squares);
        memory::reserve(bytes, bytes, "a sum of squares").is_ok()
    }
}

/// A factor fills in no more than the envelope of the squares' matrix, which runs in each row from the first entry to
/// the diagonal.
fn sparse_bytes(slots: &[usize], squares: &[&Product]) -> usize {
    let place = |term: &(usize, f64)| slots.partition_point(|&slot| slot < term.0);
    let (mut lengths, mut terms) = (vec![0; slots.len()], 0);
    for Product { a, .. } in squares {
        let first = a.terms.first().map_or(0, place);
        a.terms.iter().map(place).for_each(|row| lengths[row] = lengths[row].max(row - first));
        terms += a.terms.len();
    }
    TERM_BYTES * terms + FILL_BYTES * lengths.iter().sum::<usize>()
}

/// The connected sets of slots, each sorted, with their products.
fn components<'a>(products: &[&'a Product]) -> Vec<(Vec<usize>, Vec<&'a Product>)> {
    let slots = || products.iter().flat_map(|product| product.slots());
    let mut is_used = vec![false; slots().max().map_or(0, |last| last + 1)];
    let mut partition = Partition::new(is_used.len());
    for product in products {
        partition.join(product.slots().inspect(|&slot| is_used[slot] = true));
    }
    let mut groups: BTreeMap<usize, (Vec<usize>, Vec<&Product>)> = BTreeMap::new();
    for slot in (0..is_used.len()).filter(|&slot| is_used[slot]) {
        groups.entry(partition.root(slot)).or_default().0.push(slot);
    }
    for product in products {
        groups
            .entry(partition.root(product.slots().next().unwrap_or(0)))
            .or_default()
            .1
            .push(product);
    }
    groups.into_values().collect()
}
