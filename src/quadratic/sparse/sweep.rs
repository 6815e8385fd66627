//! Dynamic programming along a narrow matrix M ≥ 0, such as a band.
//!
//! It minimises y'My − 2e'y over y ≥ 0, one index at a time. The best value of the indices behind, as a
//! function of the few weights z ahead that they touch, is the least of some quadratics. Each stands for
//! one support, and holds where that support meets the optimality conditions. A piece is dropped where
//! its conditions cannot hold, or where another piece is never worse.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::piece::{Piece, TIE, WIDTH};
use crate::linalg::{Sparse, minimum};

/// A piece is compared with the lowest few whose supports agree with its own on this many of the last indices.
const MEMORIES: [u32; 3] = [12, 6, 2];
const RIVALS: usize = 6;
/// The most pieces at one index, and in all.
const MOST_PIECES: usize = 50_000;
const MOST_CHOICES: usize = 20_000_000;
/// The work of one piece at one index.
const PIECE_WORK: i64 = 2000;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sweep {
    order: Vec<usize>,
    done: usize,
    /// What gives M a unit diagonal, and so the linear term. The largest is 1.
    scales: Vec<f64>,
    /// The index that each weight ahead belongs to.
    slots: [Option<usize>; WIDTH],
    is_behind: Vec<bool>,
    pieces: Vec<Piece>,
    /// What has been taken off every piece's value.
    offset: f64,
    /// The supports as a tree: each entry adds an index to an earlier entry. The first is empty.
    choices: Vec<(u32, u32)>,
}

impl Sweep {
    /// The order has fewer than `WIDTH` indices ahead of any prefix. The diagonal is positive.
    pub fn new(matrix: &Sparse, order: Vec<usize>) -> Self {
        let least = minimum(&matrix.diagonal);
        Self {
            order,
            done: 0,
            scales: matrix.diagonal.iter().map(|entry| (least / entry).sqrt()).collect(),
            slots: [None; WIDTH],
            is_behind: vec![false; matrix.size()],
            pieces: vec![Piece::default()],
            offset: 0.0,
            choices: vec![(0, 0)],
        }
    }

    /// Goes on while there is work left, and says whether it has reached the end. `None` if it gives up.
    pub fn advance(
        &mut self,
        matrix: &Sparse,
        work_left: &mut i64,
        is_stopped: impl Fn() -> bool,
    ) -> Option<bool> {
        while self.done < self.order.len() && *work_left > 0 && !is_stopped() {
            *work_left -= PIECE_WORK * self.pieces.len() as i64;
            self.eliminate(matrix, self.order[self.done])?;
            self.done += 1;
            ((1..=MOST_PIECES).contains(&self.pieces.len()) && self.choices.len() < MOST_CHOICES)
                .then_some(())?;
        }
        Some(self.done == self.order.len())
    }

    /// At the end: a bound on the standard program, and the best support.
    pub fn result(&self, matrix: &Sparse) -> (f64, Vec<usize>) {
        let best = self.pieces.iter().min_by(|a, b| a.constant.total_cmp(&b.constant));
        let (constant, mut choice) = best.map_or((0.0, 0), |piece| (piece.constant, piece.choice));
        let mut support = Vec::new();
        while choice > 0 {
            support.push(self.choices[choice as usize].1 as usize);
            choice = self.choices[choice as usize].0;
        }
        support.sort_unstable();
        let ties: f64 = self.scales.iter().map(|scale| 100.0 * TIE * scale * scale).sum();
        (minimum(&matrix.diagonal) / (ties - self.offset - constant), support)
    }

    fn slot(&mut self, index: usize) -> Option<usize> {
        if let Some(slot) = self.slots.iter().position(|&held| held == Some(index)) {
            return Some(slot);
        }
        let slot = self.slots.iter().position(Option::is_none)?;
        self.slots[slot] = Some(index);
        // With M ≥ 0 no weight is above what it would be alone.
        self.pieces.iter_mut().for_each(|piece| piece.open(slot, self.scales[index]));
        Some(slot)
    }

    fn eliminate(&mut self, matrix: &Sparse, index: usize) -> Option<()> {
        let (slot, mut row, mut spread) = (self.slot(index)?, [0.0; WIDTH], 1.0);
        for (other, entry) in matrix.row(index) {
            let entry = entry / (matrix.diagonal[index].sqrt() * matrix.diagonal[other].sqrt());
            spread += entry;
            if !self.is_behind[other] {
                row[self.slot(other)?] = entry;
            }
        }
        (row[slot], self.slots[slot], self.is_behind[index]) = (1.0, None, true);
        let limits = self.slots.map(|held| held.map_or(0.0, |index| self.scales[index]));
        let (scale, mut next) = (self.scales[index], Vec::with_capacity(2 * self.pieces.len()));
        for piece in std::mem::take(&mut self.pieces) {
            let children = piece.eliminate(slot, &row, scale, (index as u32, spread))?;
            next.extend(children.into_iter().flatten().filter_map(|child| child.narrowed(&limits)));
        }
        self.keep_undominated(next, TIE * scale * scale);
        let least = self.pieces.iter().map(|piece| piece.constant).fold(f64::INFINITY, f64::min);
        self.offset += least;
        for piece in &mut self.pieces {
            piece.constant -= least;
            if piece.pattern & 1 == 1 {
                self.choices.push((piece.choice, index as u32));
                piece.choice = self.choices.len() as u32 - 1;
            }
        }
        Some(())
    }

    fn keep_undominated(&mut self, pieces: Vec<Piece>, tie: f64) {
        let mut middle = [0.0; WIDTH];
        (0..WIDTH).for_each(|slot| {
            middle[slot] = self.slots[slot].map_or(0.0, |index| self.scales[index] / 4.0)
        });
        let mut ranked: Vec<(f64, Piece)> =
            pieces.into_iter().map(|piece| (piece.value(&middle), piece)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut groups: HashMap<(u32, u32), Vec<usize>> = HashMap::new();
        for (_, piece) in ranked {
            let keys = MEMORIES.map(|memory| (memory, piece.pattern & ((1 << memory) - 1)));
            let mut rivals = keys.iter().filter_map(|key| groups.get(key)).flatten();
            if !rivals.any(|&rival| self.pieces[rival].dominates(&piece, tie)) {
                for group in keys {
                    let group = groups.entry(group).or_default();
                    group.extend((group.len() < RIVALS).then_some(self.pieces.len()));
                }
                self.pieces.push(piece);
            }
        }
    }
}
