//! The objective's quadratic part on a cell, with the curvature that its convex bends are sure to have there.
//!
//! If that is convex along the equations, the cell needs no relaxation at all. Otherwise a diagonal
//! is added to it, and taken off again by secants.

use std::sync::Arc;

use super::estimate::add_secant;
use crate::convex::{Argument, Bend, Block, Row};
use crate::dc::program::Program;
use crate::linalg::{Eigen, Flat, Square, axpy, cholesky, dot, largest_magnitude};
use crate::model::{Affine, Curve, Interval};

/// The diagonal that covers a factorisation's rounding, as a share of the largest entry on the cell.
const CHOLESKY_MARGIN: f64 = 1e-13;

/// As `CHOLESKY_MARGIN`, for each slot of an eigenvalue decomposition.
const EIGEN_MARGIN: f64 = 1e-14;

/// What the products' sum gives up for each slot, as a share of its largest entry.
const PRODUCT_MARGIN: f64 = 1e-15;

/// Half of a bend's least second derivative, less a little so that what is left stays convex.
const SURE: f64 = 0.4999;

/// The objective is at least `remainder` + t'·matrix·t + slopes·t, where x = centre + scales·t.
#[derive(Clone)]
pub(crate) struct QuadraticPart {
    /// The bounded slots that are not forms.
    pub slots: Vec<usize>,
    pub centre: Vec<f64>,
    pub scales: Vec<f64>,
    /// The range of each t; its width is 1.
    pub lows: Vec<f64>,
    pub matrix: Square,
    pub slopes: Vec<f64>,
    /// Convex on the cell, slot by slot.
    pub remainder: Row,
}

impl QuadraticPart {
    /// `None` if a quadratic term has an unbounded slot, or a concave term has no secant.
    pub fn new(program: &Program, bounds: &[Interval]) -> Option<(Self, Flat)> {
        let slots: Vec<usize> = (0..bounds.len())
            .filter(|&slot| bounds[slot].is_finite() && program.form(slot).is_none())
            .collect();
        let widest = slots.iter().map(|&slot| bounds[slot].width()).fold(0.0, f64::max);
        (widest > 0.0).then_some(())?;
        let scales: Vec<f64> =
            slots.iter().map(|&slot| bounds[slot].width().max(1e-7 * widest)).collect();
        let middle = program.centre(bounds);
        let mut centre: Vec<f64> = slots.iter().map(|&slot| middle[slot]).collect();
        let flat = program.flat(&slots, &centre, &scales);
        centre
            .iter_mut()
            .zip(flat.origin())
            .zip(&scales)
            .for_each(|((centre, t), scale)| *centre += scale * t);
        let lows =
            (0..slots.len()).map(|i| (bounds[slots[i]].low - centre[i]) / scales[i]).collect();
        let objective = &program.objective;
        let remainder = Row {
            linear: objective.linear.clone(),
            norms: objective.norms.clone(),
            ..Row::default()
        };
        let mut part = Self {
            matrix: Square::zeros(slots.len()),
            slopes: vec![0.0; slots.len()],
            slots,
            centre,
            scales,
            lows,
            remainder,
        };
        for block in &objective.blocks {
            part.add_block(block)?;
        }
        for bend in &objective.bends {
            part.add_bend(bend, program, bounds)?;
        }
        Some((part, flat))
    }

    fn add_block(&mut self, block: &Block) -> Option<()> {
        let places = block
            .slots
            .iter()
            .map(|slot| self.slots.binary_search(slot).ok())
            .collect::<Option<Vec<_>>>()?;
        block.add_tangent(
            1.0,
            &places.iter().map(|&i| self.centre[i]).collect::<Vec<_>>(),
            &mut self.remainder.linear,
        );
        for (k, &i) in places.iter().enumerate() {
            let row = self.matrix.row_mut(i);
            places
                .iter()
                .zip(block.matrix.row(k))
                .for_each(|(&j, entry)| row[j] += entry * self.scales[i] * self.scales[j]);
        }
        Some(())
    }

    /// An affine function of slots as one of t, if it uses only these slots.
    pub fn localise(&self, affine: &Affine) -> Option<Affine> {
        let mut local = Affine::constant(affine.constant);
        for &(slot, a) in &affine.terms {
            let place = self.slots.binary_search(&slot).ok()?;
            local.terms.push((place, a * self.scales[place]));
            local.constant += a * self.centre[place];
        }
        Some(local)
    }

    pub fn localise_slot(&self, slot: usize, program: &Program) -> Option<Affine> {
        self.localise(program.form(slot).unwrap_or(&Affine::slot(slot)))
    }

    fn add_bend(&mut self, bend: &Bend, program: &Program, bounds: &[Interval]) -> Option<()> {
        let (slot, scale, local) =
            (bend.slot(), bend.argument.scale, self.localise_slot(bend.slot(), program));
        let (local, curvature) = match local {
            Some(local) if bend.curve == Curve::SQUARE => {
                let [value, slope, second] = bend.at(local.constant);
                self.remainder.linear.terms.push((slot, slope));
                self.remainder.linear.constant += value - slope * local.constant;
                (local, second / 2.0)
            }
            _ if bend.weight < 0.0 => return add_secant(bend, bounds, &mut self.remainder.linear),
            local => {
                self.remainder.bends.push(*bend);
                let sure = SURE
                    * bend.weight
                    * scale
                    * scale
                    * bend.curve.least_bend(bend.argument.range(bounds));
                let Some(local) = local.filter(|_| {
                    sure > 0.0
                        && sure.is_finite()
                        && bounds[slot].width() > 1e-9 * bounds[slot].magnitude()
                }) else {
                    return Some(());
                };
                self.remainder
                    .bends
                    .push(Bend::square(-sure, Argument::offset(slot, local.constant)));
                (local, sure)
            }
        };
        for &(i, a) in &local.terms {
            local.scatter(curvature * a, self.matrix.row_mut(i));
        }
        Some(())
    }

    /// The objective as a convex row, if it is convex on the cell.
    pub fn if_convex(&self, flat: &Flat) -> Option<Row> {
        let size = self.slots.len();
        let largest = largest_magnitude(self.matrix.entries());
        let (mut trial, margin) =
            (self.matrix.clone(), CHOLESKY_MARGIN * largest + f64::MIN_POSITIVE);
        flat.restrict(&mut trial, largest);
        (0..size).for_each(|i| trial[(i, i)] += margin / 2.0);
        cholesky(&mut trial).then(|| {
            let mut matrix = self.matrix.clone();
            flat.restrict(&mut matrix, 0.0);
            self.row(matrix, &vec![margin; size])
        })
    }

    /// A convex row below the objective, and the diagonal that it took.
    pub fn convexified(&self, flat: &Flat) -> Option<(Row, Vec<f64>)> {
        let mut matrix = self.matrix.clone();
        flat.restrict(&mut matrix, 0.0);
        let margin =
            EIGEN_MARGIN * self.slots.len() as f64 * largest_magnitude(self.matrix.entries());
        let shifts: Vec<f64> = Eigen::new(&matrix)?
            .convexifying_diagonal()
            .iter()
            .map(|shift| shift + margin)
            .collect();
        Some((self.row(matrix, &shifts), shifts))
    }

    /// Adds shift·(t − low)(t − low − 1) for each t, which is not positive on the cell.
    fn row(&self, mut matrix: Square, shifts: &[f64]) -> Row {
        let (mut row, mut slopes) = (self.remainder.clone(), self.slopes.clone());
        for (i, (&shift, &low)) in shifts.iter().zip(&self.lows).enumerate() {
            matrix[(i, i)] += shift;
            slopes[i] -= shift * (2.0 * low + 1.0);
            row.linear.constant += shift * low * (low + 1.0);
        }
        for i in 0..self.slots.len() {
            slopes[i] /= self.scales[i];
            matrix
                .row_mut(i)
                .iter_mut()
                .zip(&self.scales)
                .for_each(|(entry, scale)| *entry /= scale * self.scales[i]);
        }
        let size: f64 =
            slopes.iter().zip(&self.centre).map(|(slope, centre)| (slope * centre).abs()).sum();
        row.linear.terms.extend(self.slots.iter().copied().zip(slopes.iter().copied()));
        row.linear = Affine::new(
            row.linear.terms,
            row.linear.constant - dot(&slopes, &self.centre) - 4.0 * f64::EPSILON * size,
        );
        row.blocks.push(Arc::new(Block {
            slots: self.slots.clone(),
            centre: self.centre.clone(),
            matrix,
        }));
        row
    }

    /// Subtracts g'Sg, where each row of `factors` gives one g as its constant and its slopes in t.
    pub fn subtract_products(&mut self, factors: &[f64], multipliers: &Square) {
        let width = self.slots.len() + 1;
        let products = crate::linalg::gram(
            factors,
            &crate::linalg::product(multipliers.entries(), factors, multipliers.size()),
            width,
        );
        self.remainder.linear.constant -= products[(0, 0)]
            + PRODUCT_MARGIN * width as f64 * largest_magnitude(products.entries());
        axpy(&mut self.slopes, -2.0, &products.row(0)[1..]);
        (1..width).for_each(|i| axpy(self.matrix.row_mut(i - 1), -1.0, &products.row(i)[1..]));
        self.matrix.symmetrize();
    }
}
