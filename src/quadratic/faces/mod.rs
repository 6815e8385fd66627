//! The face search: proves that M = Q − uE is copositive at one level u, or finds a point below u.
//!
//! If M is not copositive, it has a smallest principal submatrix M_T that is not. Then M_T⁻¹ ≤ 0,
//! and M is positive semidefinite on every proper subset of T. A node fixes some indices of T and
//! keeps candidates for the rest. docs/method-quadratic.md proves each rule.

mod binary;
mod dive;
mod path;
mod search;
mod split;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use binary::BinaryCuts;
pub(super) use binary::BinaryFace;
use dive::FaceDive;
pub(super) use search::LevelSearch;

use crate::model::Interval;
use crate::proof::{FormStep, Proof};
use crate::quadratic::Standard;
use crate::quadratic::proofs::Removals;
use crate::search::{Basis, Decision, Kind, Node, Pace, Region, Run};

/// The search proves M less this share of its diagonal, which covers its rounding at every point. A
/// margin thus follows the entries that a face holds, however large the others are.
const DEFLATION: f64 = 2.5e-13;
/// The share of a multiplier's natural size that prunes best. It grows with the face, within this range.
const MULTIPLIER: Interval = Interval::new(0.4, 0.8);
const MULTIPLIER_PER_CANDIDATE: f64 = 1.0 / 125.0;
/// A typical child is offered this share of its parent's candidates.
const OFFERED: f64 = 0.6;
/// The share of pairs that a support can hold is estimated from this many rows.
const SAMPLED_ROWS: usize = 4;
/// From this depth on the multiplier is the same in any matrix that fits the memory.
const LAST_MULTIPLIER: usize = 16;

/// The level under test. A tree's proof holds for its own level only.
pub(crate) struct Level<'a> {
    program: &'a Standard,
    run: &'a Run,
    pub value: f64,
    /// An incumbent below this refutes it.
    void: f64,
    /// These give M a unit diagonal, once it is deflated.
    scales: Vec<f64>,
    /// The share of its parent's candidates that a typical child keeps.
    kept: f64,
    /// The faces that finished dives have processed, and the sum of their depths.
    faces: AtomicU64,
    depths: AtomicU64,
}

impl<'a> Level<'a> {
    /// The value must be at most the cutoff, and so below every diagonal entry.
    pub fn new(program: &'a Standard, run: &'a Run, value: f64) -> Self {
        Self::stored(program, run, (value, value + run.resolution() / 2.0))
    }

    /// The level that `basis` gave.
    pub fn stored(program: &'a Standard, run: &'a Run, (value, void): (f64, f64)) -> Self {
        let scale = |entry: f64| 1.0 / ((entry - value) * (1.0 - DEFLATION)).sqrt();
        let scales = program.matrix.diagonal().map(scale).collect();
        let (faces, depths) = Default::default();
        let mut this = Self { program, run, value, void, scales, kept: 0.0, faces, depths };
        let size = program.size();
        let pairs =
            |k: usize| (0..size).filter(|&j| this.entry(k * size / SAMPLED_ROWS, j) < 1.0).count();
        let pairs: usize = (0..SAMPLED_ROWS).map(pairs).sum();
        this.kept = OFFERED * pairs as f64 / (SAMPLED_ROWS * size) as f64;
        this
    }

    /// It follows the size of a typical face at this depth. A face's own size would not do: a face that
    /// is formed again after a pause has lost candidates, and must still get the same form.
    fn multiplier(&self, depth: usize) -> f64 {
        let typical = self.program.size() as f64 * self.kept.powi(depth as i32);
        MULTIPLIER.clamp(MULTIPLIER_PER_CANDIDATE * typical)
    }

    /// What comes before the nodes in a certificate. The checker passes over those that fix a dominated index.
    fn begin_proof(&self) -> Proof {
        let pairs = self.program.dominated.get().map_or(&[][..], |dominated| &dominated.pairs);
        let mut proof = Removals::begin(FormStep::Faces, pairs);
        proof.numbers([self.value]).whole(LAST_MULTIPLIER);
        proof.numbers((1..=LAST_MULTIPLIER).map(|depth| self.multiplier(depth)));
        proof
    }

    pub fn mean_depth(&self) -> f64 {
        self.depths.load(Relaxed) as f64 / self.faces.load(Relaxed).max(1) as f64
    }

    /// Whether a point at or below the level is known, up to rounding.
    pub fn is_refuted(&self) -> bool {
        self.run.incumbent() < self.void || self.run.conceded() < self.value
    }

    /// Takes a point at which the deflated M may be negative. If it is, and the point is no better than
    /// the level, rounding hides which side it is on, and only a lower level can be proved.
    fn test(&self, point: Vec<f64>) {
        let value = self.program.matrix.form(&point);
        let shares = point.iter().zip(&self.scales).filter(|(weight, _)| **weight > 0.0);
        let diagonal: f64 = shares.map(|(weight, scale)| (weight / scale).powi(2)).sum();
        self.run.offer(value, || point.clone());
        if value - 2.0 * DEFLATION * diagonal < self.value && !self.is_refuted() {
            let level = value.min(self.value) - 4.0 * DEFLATION * diagonal;
            self.run.obstruct_at(level, &point);
            self.run.concede(level.min(self.value.next_down()));
        }
    }

    pub fn basis(&self, kind: Kind) -> Basis {
        Basis { level: Some((self.value, self.void)), ..Basis::new(kind, Vec::new()) }
    }

    #[inline(always)]
    fn entry(&self, i: usize, j: usize) -> f64 {
        (self.program.matrix[(i, j)] - self.value) * (self.scales[i] * self.scales[j])
    }
}

/// Sibling faces. Each fixes one of `candidates[first..]` after `fixed`, and keeps the candidates
/// before that one. The default, with no candidates, is the root.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Faces {
    fixed: Vec<u32>,
    candidates: Vec<u32>,
    first: usize,
}

impl Node for Faces {
    const PACE: Pace = Pace::Shares(7);

    fn count(&self) -> usize {
        (self.candidates.len() - self.first).max(1)
    }

    fn keep(&mut self, siblings: Range<usize>) {
        self.candidates.truncate(self.first + siblings.end);
        self.first += siblings.start;
    }

    fn decision(&self, sibling: usize) -> Decision {
        self.candidates
            .get(self.first + sibling)
            .map_or(Decision::None, |&index| Decision::Fix(index))
    }

    fn region(&self, sibling: usize) -> Region {
        self.candidates
            .get(..=self.first + sibling)
            .map_or(Region::Root, |kept| Region::Face([&self.fixed, kept].concat()))
    }

    fn bytes(&self) -> usize {
        4 * (self.fixed.capacity() + self.candidates.capacity())
    }
}
