//! Splits every row into a convex part and concave terms that a node can estimate.
//!
//! The concave part of a quadratic is cut in as few directions as it has. If those are many, it is
//! estimated on the simplex that holds its variables, or else on their intervals.

use std::sync::Arc;

use super::Program;
use super::gather::make_room;
use crate::convex::{Argument, Bend, Block, Row};
use crate::error::{Error, Result};
use crate::linalg::{
    Eigen, Square, cholesky, cholesky_solve, dot, is_definite, is_semidefinite, largest_magnitude,
};
use crate::memory::Limit;
use crate::model::Affine;

/// A range wider than this says no more about its slot's size: it is probably a loose bound.
pub(crate) const WIDEST: f64 = 1e3;
/// Eigenvalues within this many times their rounding may be wrong by more than a certificate's margin.
const DOUBTFUL: f64 = 1e9;
/// A pivot below this share of its diagonal entry would make a Schur complement inaccurate.
const SOUND_PIVOT: f64 = 1e-6;
/// What the shares of an edge's curvature give up for rounding.
const SHARE_ROUNDING: f64 = 1e-12;

/// A concave term, minus a block, whose slots lie in one simplex.
#[derive(Clone, Debug)]
pub(crate) struct ConcaveBlock {
    pub block: Block,
    pub simplex: usize,
    /// Any two of these sum to at most the block's curvature along the edge between their vertices.
    pub shares: Vec<f64>,
}

/// A row whose only concave terms are bends and concave blocks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Piece {
    pub row: Row,
    pub concave_blocks: Vec<ConcaveBlock>,
    /// Concave squares that cover what rounding may have hidden in the split of its blocks.
    pub rounding: Vec<Bend>,
}

impl Piece {
    pub fn concave_bends(&self) -> impl Iterator<Item = &Bend> {
        self.row.bends.iter().filter(|bend| bend.weight < 0.0)
    }

    pub fn is_convex(&self) -> bool {
        self.concave_blocks.is_empty() && self.concave_bends().next().is_none()
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        self.row.value(point)
            - self
                .concave_blocks
                .iter()
                .map(|concave| concave.block.at(|slot| point[slot]).0)
                .sum::<f64>()
    }
}

pub(crate) struct Split {
    /// Its rows are gathered, and its forms include the concave directions.
    pub program: Program,
    pub objective: Piece,
    pub pieces: Vec<Piece>,
    /// The slots that concave terms depend on.
    pub concave: Vec<usize>,
}

impl Split {
    pub fn new(mut program: Program) -> Result<Self> {
        let _reserved = Limit::new(None);
        program.objective = program.gather(&program.objective.clone())?;
        for k in 0..program.rows.len() {
            if !program.rows[k].products.is_empty() {
                program.rows[k] = program.gather(&program.rows[k].clone())?;
            }
        }
        program.bound_by_curved_rows();
        let objective = program.split(program.objective.clone())?;
        let sides: Vec<Row> = program.rows.iter().flat_map(Row::sides).collect();
        let pieces = sides.into_iter().map(|row| program.split(row)).collect::<Result<Vec<_>>>()?;
        let mut concave: Vec<usize> = Vec::new();
        for piece in pieces.iter().chain([&objective]) {
            concave.extend(piece.concave_bends().map(Bend::slot));
            concave.extend(piece.concave_blocks.iter().flat_map(|concave| &concave.block.slots));
        }
        concave.sort_unstable();
        concave.dedup();
        Ok(Self { program, objective, pieces, concave })
    }

    /// Whether the objective's concave terms could be offset by others, or by the constraints' products.
    pub fn is_curved(&self) -> bool {
        !self.objective.concave_blocks.is_empty()
            || self.objective.concave_bends().any(|bend| bend.curve == crate::model::Curve::SQUARE)
    }
}

impl Program {
    fn split(&mut self, mut row: Row) -> Result<Piece> {
        let blocks = std::mem::take(&mut row.blocks);
        let mut piece = Piece { row, ..Piece::default() };
        for block in blocks {
            // Its convex and its concave part may each be as large.
            make_room(block.slots.len(), 2)?;
            if is_definite(&block.matrix) {
                piece.row.blocks.push(block);
            } else if is_semidefinite(&block.matrix) {
                let share = 16.0 * block.slots.len() as f64 * f64::EPSILON;
                self.doubt(&block, |i| share * block.matrix[(i, i)], &mut piece);
                piece.row.blocks.push(block);
            } else if let Some((convex, rest)) = self.eliminate_unbounded(&block) {
                piece.row.blocks.push(Arc::new(convex));
                self.split_block(&rest, &mut piece)?;
            } else {
                self.split_block(&block, &mut piece)?;
            }
        }
        piece.row.linear = Affine::new(piece.row.linear.terms, piece.row.linear.constant);
        Ok(piece)
    }

    /// Notes that the block may be off by this curvature in each slot. Along a variable's loose range the
    /// curvature counts as zero, as it is for data that differs in the last bits. A nested term has no such data.
    fn doubt(&self, block: &Block, curvature: impl Fn(usize) -> f64, piece: &mut Piece) {
        for (i, &slot) in block.slots.iter().enumerate() {
            let widest = if slot < self.model.variables { WIDEST } else { f64::MAX };
            if self.bounds[slot].width() <= widest && curvature(i) > 0.0 {
                piece
                    .rounding
                    .push(Bend::square(-curvature(i), Argument::offset(slot, block.centre[i])));
            }
        }
    }

    /// If the block is strictly convex in its unbounded slots, a convex block and the Schur
    /// complement on the others, which sum to it. The unbounded slots then need no cutting.
    fn eliminate_unbounded(&self, block: &Block) -> Option<(Block, Block)> {
        let (kept, free): (Vec<usize>, Vec<usize>) =
            (0..block.slots.len()).partition(|&i| self.bounds[block.slots[i]].is_finite());
        let mut factor = Square::from_fn(free.len(), |i, j| block.matrix[(free[i], free[j])]);
        let is_sound = |factor: &Square| {
            factor
                .diagonal()
                .zip(&free)
                .all(|(root, &i)| root * root > SOUND_PIVOT * block.matrix[(i, i)])
        };
        (!kept.is_empty() && !free.is_empty() && cholesky(&mut factor) && is_sound(&factor))
            .then_some(())?;
        let columns: Vec<Vec<f64>> =
            kept.iter().map(|&j| free.iter().map(|&i| block.matrix[(i, j)]).collect()).collect();
        let (mut convex, mut rest) = (block.clone(), Square::zeros(kept.len()));
        for (a, &i) in kept.iter().enumerate() {
            let mut solved = columns[a].clone();
            cholesky_solve(&factor, &mut solved);
            for (b, &j) in kept.iter().enumerate() {
                convex.matrix[(i, j)] = dot(&solved, &columns[b]);
                rest[(a, b)] = block.matrix[(i, j)] - convex.matrix[(i, j)];
            }
        }
        let (slots, centre) = kept.iter().map(|&i| (block.slots[i], block.centre[i])).unzip();
        Some((convex, Block { slots, centre, matrix: rest }))
    }

    fn split_block(&mut self, block: &Block, piece: &mut Piece) -> Result<()> {
        let (slots, size) = (&block.slots, block.slots.len());
        let simplex =
            self.simplices.holding(slots.iter().copied()).and(self.simplices.owner(slots[0]));
        if let Some(simplex) =
            simplex.filter(|_| size > 100 && cholesky(&mut block.negated().matrix))
        {
            piece.concave_blocks.push(self.concave_block(block.negated(), simplex));
            return Ok(());
        }
        // Only the curvature along the equations counts, measured in the slots' own widths.
        let widths: Vec<f64> = slots.iter().map(|&slot| self.bounds[slot].width()).collect();
        let is_boxed = widths.iter().all(|width| width.is_finite());
        let widest = largest_magnitude(&widths).min(WIDEST);
        let scales: Vec<f64> =
            widths
                .iter()
                .map(|width| {
                    if is_boxed && widest > 0.0 {
                        width.clamp(widest / WIDEST, widest)
                    } else {
                        1.0
                    }
                })
                .collect();
        let flat = self.flat(slots, &block.centre, &scales);
        let centre: Vec<f64> = flat
            .origin()
            .iter()
            .enumerate()
            .map(|(i, t)| block.centre[i] + scales[i] * t)
            .collect();
        block.add_tangent(1.0, &centre, &mut piece.row.linear);
        let mut scaled = Square::from_fn(size, |i, j| block.matrix[(i, j)] * scales[i] * scales[j]);
        let entry_size = largest_magnitude(scaled.entries());
        flat.restrict(&mut scaled, 0.0);
        let eigen = Eigen::new(&scaled).ok_or_else(|| {
            Error::input("a quadratic term overflows double precision; rescale it")
        })?;
        let noise =
            2.0 * size as f64 * f64::EPSILON * largest_magnitude(&eigen.values).max(entry_size);
        let (falling, rising) = (
            eigen.values.iter().filter(|&&v| v < -noise).count(),
            eigen.values.iter().filter(|&&v| v > noise).count(),
        );
        let unscaled = |matrix: Square| Block {
            slots: slots.clone(),
            centre: centre.clone(),
            matrix: Square::from_fn(size, |i, j| matrix[(i, j)] / (scales[i] * scales[j])),
        };
        let small = eigen.values.iter().filter(|value| value.abs() < DOUBTFUL * noise).count();
        if small + flat.dimension() > size {
            self.doubt(&unscaled(scaled.clone()), |i| 2.0 * noise / scales[i].powi(2), piece);
        }

        let is_few = falling <= 3
            || falling + rising < flat.dimension()
            || (simplex.is_none() && 2 * falling <= flat.dimension());
        if is_few || !is_boxed {
            for k in 0..falling {
                let direction = eigen
                    .vectors
                    .row(k)
                    .iter()
                    .enumerate()
                    .filter(|(_, entry)| entry.abs() > 1e-15);
                let terms: Vec<(usize, f64)> =
                    direction.clone().map(|(i, entry)| (slots[i], entry / scales[i])).collect();
                let constant =
                    -direction.map(|(i, entry)| entry / scales[i] * centre[i]).sum::<f64>();
                piece.row.bends.push(Bend::square(
                    eigen.values[k],
                    self.argument(&Affine { terms, constant }),
                ));
            }
        } else if let Some(simplex) = simplex {
            piece.concave_blocks.push(self.concave_block(unscaled(eigen.part(-1.0)), simplex));
        } else {
            for (i, shift) in eigen.convexifying_diagonal().into_iter().enumerate() {
                scaled[(i, i)] += shift;
                piece.row.bends.push(Bend::square(
                    -shift / scales[i].powi(2),
                    Argument::offset(slots[i], centre[i]),
                ));
            }
            piece.row.blocks.push(Arc::new(unscaled(scaled)));
            return Ok(());
        }
        if rising > 0 {
            piece.row.blocks.push(Arc::new(unscaled(eigen.part(1.0))));
        }
        Ok(())
    }

    fn concave_block(&self, block: Block, simplex: usize) -> ConcaveBlock {
        let (size, diagonal): (usize, Vec<f64>) =
            (block.slots.len(), block.matrix.diagonal().collect());
        // A member of the simplex that is not in the block has a row of zeros and no share.
        let is_partial = size < self.simplices.list[simplex].members.len();
        let room = |i: usize, taken: &dyn Fn(usize, f64) -> f64| {
            let edges = block.matrix.row(i).iter().enumerate().filter(|&(j, _)| j != i);
            let least = edges
                .map(|(j, entry)| taken(j, diagonal[i] + diagonal[j] - 2.0 * entry))
                .fold(f64::INFINITY, f64::min);
            if is_partial { least.min(diagonal[i]) } else { least }.max(0.0)
                * (1.0 - SHARE_ROUNDING)
        };
        let mut shares: Vec<f64> =
            (0..size).map(|i| room(i, &|_, curvature| curvature / 2.0)).collect();
        for i in 0..size {
            shares[i] = room(i, &|j, curvature| curvature - shares[j]);
        }
        ConcaveBlock { block, simplex, shares }
    }
}
