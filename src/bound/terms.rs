//! Sorts a row's terms into the paper's g, which stays as it is, and f, which is lifted.

use std::sync::Arc;

use super::domain::is_liftable;
use crate::convex::{Bend, Block, Product, Row};
use crate::dc::program::{Program, WIDEST};
use crate::error::{Error, Result};
use crate::linalg::{Eigen, dot, is_semidefinite, largest_magnitude};
use crate::model::{Affine, Curve, Interval};

pub(super) struct Terms {
    pub convex: Row,
    /// Concave squares, and for a lifting that takes them, any products.
    pub products: Vec<Product>,
    /// Concave bends, each with its argument in slots that are not forms.
    pub bends: Vec<(Bend, Affine)>,
}

impl Terms {
    /// A square keeps the side on which the user wrote it. Other products are summed, and with
    /// `splits` their sum is parted by the signs of its eigenvalues (A.4).
    pub fn new(mut row: Row, splits: bool, program: &mut Program) -> Result<Self> {
        let mut is_mixed = vec![false; program.bounds.len()];
        row.products
            .iter()
            .filter(|term| !term.is_square())
            .flat_map(Product::slots)
            .for_each(|slot| is_mixed[slot] = true);
        let is_summed = |term: &mut Product| {
            !term.is_square() || matches!(term.a.terms[..], [(slot, _)] if is_mixed[slot])
        };
        let summed =
            Row { products: row.products.extract_if(.., is_summed).collect(), ..Row::default() };
        let products = row.products.extract_if(.., |term| term.weight < 0.0).collect();
        let (convex, summed) = (program.gather(&row)?, program.gather(&summed)?);
        let mut terms = Self { convex, products, bends: Vec::new() };
        terms.convex.linear = terms.convex.linear.plus(1.0, &summed.linear);
        terms.convex.bends.extend(summed.bends);
        for block in summed.blocks {
            if is_semidefinite(&block.matrix) {
                terms.convex.blocks.push(block);
            } else if splits || !is_liftable(&along(&block, &vec![1.0; block.slots.len()]), program)
            {
                terms.split(&block, &program.bounds)?;
            } else {
                terms.products.extend((0..block.slots.len()).map(|i| Product {
                    weight: 1.0,
                    a: Arc::new(Affine::slot(block.slots[i]).mapped(1.0, -block.centre[i])),
                    b: Arc::new(along(&block, block.matrix.row(i))),
                }));
            }
        }
        for bend in terms.convex.bends.extract_if(.., |bend| bend.weight < 0.0) {
            let inner =
                program.form(bend.slot()).cloned().unwrap_or_else(|| Affine::slot(bend.slot()));
            let argument = inner.mapped(bend.argument.scale, bend.argument.shift);
            if bend.curve == Curve::SQUARE {
                terms.products.push(Product::square(bend.weight, argument));
            } else {
                terms.bends.push((bend, argument));
            }
        }
        Ok(terms)
    }

    fn split(&mut self, block: &Block, bounds: &[Interval]) -> Result<()> {
        let eigen = Eigen::new(&block.matrix).ok_or_else(|| {
            Error::input("a quadratic term overflows double precision; rescale it")
        })?;
        let noise = 2.0 * f64::EPSILON * largest_magnitude(&eigen.values);
        let widths =
            block.slots.iter().map(|&slot| bounds[slot].width()).filter(|&width| width <= WIDEST);
        self.convex.linear.constant -= 4.0 * noise * widths.map(|width| width * width).sum::<f64>();
        for (k, &value) in eigen.values.iter().enumerate().filter(|(_, value)| **value < -noise) {
            self.products.push(Product::square(value, along(block, eigen.vectors.row(k))));
        }
        if eigen.values.last().is_some_and(|&value| value > noise) {
            self.convex.blocks.push(Arc::new(Block { matrix: eigen.part(1.0), ..block.clone() }));
        }
        Ok(())
    }

    /// The functions that a lifting has to take.
    pub fn arguments(&self) -> impl Iterator<Item = &Affine> {
        let factors = self.products.iter().flat_map(|term| {
            [&*term.a, &*term.b].into_iter().take(2 - usize::from(term.is_square()))
        });
        factors.chain(self.bends.iter().map(|(_, argument)| argument))
    }
}

/// direction · (x − centre)
fn along(block: &Block, direction: &[f64]) -> Affine {
    Affine::new(
        block.slots.iter().copied().zip(direction.iter().copied()).collect(),
        -dot(direction, &block.centre),
    )
}
