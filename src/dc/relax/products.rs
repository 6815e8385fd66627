//! The optimised split on a cell: Douglas–Rachford iteration towards the RLT/SDP bound.
//!
//! Let g ≥ 0 list the cell's linear inequalities. For any S ≥ 0, subtracting g'Sg lowers the objective
//! on the cell. The iteration looks for the S that leaves it convex and highest. It works on W ≈ gg',
//! which is not negative, and is positive semidefinite within the span of the g.

use super::curvature::QuadraticPart;
use crate::convex::{Argument, Bend, Line, Row};
use crate::dc::program::Program;
use crate::linalg::{Anderson, Eigen, Flat, Square, dot, extend_basis, gram, product};
use crate::model::{Affine, Interval};

const MAX_SLOTS: usize = 80;
const MAX_FACTORS: usize = 260;

/// One inequality, scaled to lie between 0 and 1.
struct Factor {
    /// Its constant, and then its slopes in t.
    entries: Vec<f64>,
    slot: Option<usize>,
    /// The bends of its slot, which is `argument` of the factor, with a place for the iteration's own square.
    bends: Vec<Bend>,
}

pub(crate) struct Products {
    part: QuadraticPart,
    flat: Flat,
    factors: Vec<Factor>,
    /// An orthonormal basis of the span, as rows and as columns.
    basis: Vec<f64>,
    transposed: Vec<f64>,
    cost: Square,
    /// What one unit of `cost` is worth.
    unit: f64,
    iterate: Square,
    feasible: Square,
    multipliers: Square,
    acceleration: Anderson,
}

impl Products {
    /// `slopes` gives for each slot the slope of what the cell's other rows add to the Lagrangian.
    pub fn new(
        part: QuadraticPart,
        flat: Flat,
        program: &Program,
        bounds: &[Interval],
        slopes: &[f64],
    ) -> Option<Self> {
        let size = part.slots.len();
        (size <= MAX_SLOTS && flat.dimension() > 0).then_some(())?;
        let (factors, lowers) = list_factors(&part, &flat, program, bounds);
        let count = factors.len();
        (count <= MAX_FACTORS).then_some(())?;
        let mut columns = Vec::new();
        (0..=size).for_each(|j| {
            extend_basis(
                &mut columns,
                factors.iter().map(|factor| factor.entries[j]).collect(),
                count,
            )
        });
        let transposed =
            (0..count).flat_map(|i| columns.iter().map(move |column| column[i])).collect();

        // Each t is its lower factor plus a constant, which places the objective in W.
        let mut linear = part.slopes.clone();
        for (slot, &slope) in slopes.iter().enumerate().filter(|(_, slope)| **slope != 0.0) {
            part.localise_slot(slot, program)
                .iter()
                .for_each(|local| local.scatter(slope, &mut linear));
        }
        flat.project(&mut linear);
        let mut matrix = part.matrix.clone();
        flat.restrict(&mut matrix, 0.0);
        let mut cost = Square::zeros(count);
        for (i, &row) in lowers.iter().enumerate() {
            lowers
                .iter()
                .zip(matrix.row(i))
                .for_each(|(&column, entry)| cost[(row, column)] = *entry);
            cost[(0, row)] = linear[i] / 2.0 + dot(matrix.row(i), &part.lows);
            cost[(row, 0)] = cost[(0, row)];
        }
        let unit = 0.3 * dot(cost.entries(), cost.entries()).sqrt();
        (unit > 0.0).then_some(())?;
        cost.entries_mut().iter_mut().for_each(|entry| *entry /= unit);
        let iterate = Square::from_fn(count, |i, j| factors[i].entries[0] * factors[j].entries[0]);
        let (feasible, multipliers, acceleration) =
            (iterate.clone(), Square::zeros(count), Anderson::default());
        Some(Self {
            part,
            flat,
            factors,
            basis: columns.concat(),
            transposed,
            cost,
            unit,
            iterate,
            feasible,
            multipliers,
            acceleration,
        })
    }

    /// The estimated work of one step.
    pub fn step_cost(&self) -> u64 {
        let (count, rank) =
            (self.factors.len() as u64, (self.basis.len() / self.factors.len()) as u64);
        3000 + rank * rank * (70 + rank / 6) + count * count * (10 + rank / 6)
    }

    pub fn step(&mut self) -> Option<()> {
        let (count, rank) = (self.factors.len(), self.basis.len() / self.factors.len());
        let eigen = Eigen::new(&Square::new(
            rank,
            product(&product(&self.basis, self.iterate.entries(), count), &self.transposed, count),
        ))?;
        let roots = product(&eigen.roots(1.0), &self.basis, rank);
        let mut change = gram(&roots, &roots, count);
        for i in 0..count {
            for j in 0..=i {
                let semidefinite = change[(i, j)];
                let reflected = 2.0 * semidefinite - self.iterate[(i, j)] - self.cost[(i, j)];
                let feasible = match (i, j) {
                    (0, 0) => 1.0,
                    (_, 0) if !self.factors[i].bends.is_empty() => self.nearest(i, reflected),
                    _ => reflected.max(0.0),
                };
                let multiplier = if j > 0 { self.unit * (feasible - reflected) } else { 0.0 };
                (self.multipliers[(i, j)], self.multipliers[(j, i)]) = (multiplier, multiplier);
                self.feasible[(i, j)] = feasible;
                change[(i, j)] = 1.6 * (feasible - semidefinite);
            }
        }
        self.acceleration.advance(&mut self.iterate, &change);
        Some(())
    }

    /// The value of a factor that best trades its bends against the distance from `reflected`.
    fn nearest(&mut self, i: usize, reflected: f64) -> f64 {
        let bends = &mut self.factors[i].bends;
        bends[0] = Bend::square(self.unit, Argument::offset(0, reflected));
        Line { slope: 0.0, bends }
            .minimum(Interval::new(0.0, 1.0), self.feasible[(i, 0)], 1e-10 * self.unit)
            .0
    }

    /// A convex row below the objective on the cell, from the multipliers so far.
    pub fn relaxed(&self) -> Option<(Row, Vec<f64>)> {
        let mut part = self.part.clone();
        part.subtract_products(
            &self.factors.iter().flat_map(|factor| factor.entries.clone()).collect::<Vec<_>>(),
            &self.multipliers,
        );
        part.convexified(&self.flat)
    }

    /// Adds each slot's part in the error of the last `relaxed` at a point.
    pub fn blame(&self, shifts: &[f64], point: &[f64], errors: &mut [f64]) {
        let part = &self.part;
        let local =
            (0..part.slots.len()).map(|i| (point[part.slots[i]] - part.centre[i]) / part.scales[i]);
        let local: Vec<f64> = [1.0].into_iter().chain(local).collect();
        let values: Vec<f64> =
            self.factors.iter().map(|factor| dot(&factor.entries, &local).max(0.0)).collect();
        for (i, factor) in self.factors.iter().enumerate() {
            factor.slot.iter().for_each(|&slot| {
                errors[slot] += values[i] * dot(self.multipliers.row(i), &values)
            });
        }
        for (i, &slot) in part.slots.iter().enumerate() {
            let rise = local[i + 1] - part.lows[i];
            errors[slot] += shifts[i] * (rise * (1.0 - rise)).max(0.0);
        }
    }
}

/// The constant 1 and the cell's inequalities, with the place of each t's lower bound among them.
fn list_factors(
    part: &QuadraticPart,
    flat: &Flat,
    program: &Program,
    bounds: &[Interval],
) -> (Vec<Factor>, Vec<usize>) {
    let size = part.slots.len();
    let factor = |local: &Affine, scale: f64, slot: Option<usize>| {
        let mut entries = vec![0.0; size + 1];
        entries[0] = local.constant / scale;
        local.scatter(1.0 / scale, &mut entries[1..]);
        flat.project(&mut entries[1..]);
        Factor { entries, slot, bends: Vec::new() }
    };
    let (mut factors, mut lowers) = (vec![factor(&Affine::constant(1.0), 1.0, None)], Vec::new());
    for (slot, range) in bounds.iter().enumerate().filter(|(_, range)| range.is_finite()) {
        let Some(local) = part.localise_slot(slot, program) else { continue };
        let form = program.form(slot);
        let width = if form.is_some() { range.width() } else { local.terms[0].1 };
        let implied = match (form, program.simplices.owner(slot)) {
            (Some(form), _) => program.simplices.range(form, bounds),
            (None, Some(owner)) => Interval::new(
                f64::NEG_INFINITY,
                range.low + program.simplices.list[owner].spare(bounds),
            ),
            (None, None) => Interval::ALL,
        };
        let of_factor = |bend: &Bend| {
            let Argument { scale, .. } = bend.argument;
            Bend {
                argument: Argument {
                    slot: 0,
                    scale: scale * width,
                    shift: bend.argument.at(range.low),
                },
                ..*bend
            }
        };
        let bends: Vec<Bend> =
            part.remainder.bends.iter().filter(|bend| bend.slot() == slot).map(of_factor).collect();
        if form.is_some() && width < 1e-7 * implied.width() {
            continue;
        }
        if !bends.is_empty() || range.low > implied.low + 0.01 * width {
            lowers.extend(form.is_none().then_some(factors.len()));
            let bends = bends.first().into_iter().chain(&bends).copied().collect();
            factors.push(Factor {
                bends,
                ..factor(&local.mapped(1.0, -range.low), width, Some(slot))
            });
        }
        if range.high < implied.high - 0.01 * width {
            factors.push(factor(&local.mapped(-1.0, range.low + width), width, Some(slot)));
        }
    }
    for row in program.rows.iter().filter(|row| row.is_linear() && !row.is_equality) {
        let range = program.simplices.range(&row.linear, bounds);
        if let Some(local) = part
            .localise(&row.linear)
            .filter(|_| range.high > 0.0 && range.low < -1e-7 * range.high)
        {
            factors.push(factor(&local, range.low, None));
        }
    }
    (factors, lowers)
}
