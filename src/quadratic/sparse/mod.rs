//! Standard quadratic programs whose entries are mostly one constant c: blocks, bands and sparse graphs.
//!
//! On the simplex x'Qx = c + x'Mx with M = Q − cE, which is stored by its entries. The search goes in passes,
//! each with twice the work of the last. A pass finds again what the earlier ones finished.

mod conflict;
mod local;
mod piece;
mod program;
mod proofs;
mod solver;
mod sweep;
#[cfg(test)]
mod tests;
mod value;

use std::sync::Arc;

pub(crate) use program::SparseProgram;
use solver::Solver;
use value::Value;

use crate::linalg::{Sparse, Square};
use crate::proof::{FormStep, Proof};
use crate::quadratic::proofs::entry_margin;
use crate::search::Run;

/// A smaller matrix is solved faster than its structure is found.
const SMALLEST: usize = 20;
/// A connected matrix with more entries than this in a row, on average, is left to the dense search.
const MOST_DEGREE: usize = 12;
/// The constant fills at least this share of the first and the last row.
const LEAST_BACKGROUND: f64 = 0.2;
/// The first pass gets this work for each index and entry, and the next in any case.
const FIRST_WORK_PER_ENTRY: u64 = 3000;
const FIRST_WORK: u64 = 2_000_000;
/// The share of the tolerance to which components are solved, and the range of the relative gap that this gives.
const ACCURACY_SHARE: f64 = 0.3;
const ACCURACY: (f64, f64) = (1e-11, 1e-2);
/// The first slices of a matrix that is cut for a bound have this many indices.
const FIRST_SLICE: usize = 8;
/// A checkpoint holds solved components with this many indices in all, and twice as many as the matrix has.
const KEPT_ENTRIES: usize = 1 << 20;
const MEMO: &str = "passes";

/// The matrix cE + M.
#[derive(Clone)]
pub(crate) struct Structure {
    pub background: f64,
    pub matrix: Arc<Sparse>,
}

impl Structure {
    /// The structure of a dense matrix, if it is sparse or falls into blocks.
    pub fn find(dense: &Square) -> Option<Self> {
        let size = dense.size();
        (size >= SMALLEST).then_some(())?;
        let ends = [&dense.row(0)[1..], &dense.row(size - 1)[..size - 1]];
        let count =
            |value: f64| ends.iter().flat_map(|row| *row).filter(|&&entry| entry == value).count();
        let samples = (0..8).map(|k| ends[k % 2][(k * (size - 2)) / 7]);
        let (found, background) =
            samples.map(|value| (count(value), value)).max_by_key(|sample| sample.0)?;
        (found as f64 >= LEAST_BACKGROUND * 2.0 * size as f64).then_some(())?;
        let differing =
            |i: usize| dense.row(i).iter().filter(|&&entry| entry != background).count();
        let (mut is_reached, mut reached, mut next) = (vec![false; size], vec![0], 0);
        is_reached[0] = true;
        while next < reached.len() && reached.len() < size {
            let fresh =
                (0..size).filter(|&j| dense[(reached[next], j)] != background && !is_reached[j]);
            for j in fresh.collect::<Vec<_>>() {
                is_reached[j] = true;
                reached.push(j);
            }
            next += 1;
        }
        let mut entries =
            (0..size).scan(0, |sum, i| Some(*sum + differing(i)).inspect(|total| *sum = *total));
        (reached.len() < size || entries.all(|sum| sum <= (MOST_DEGREE + 1) * size))
            .then_some(())?;
        let mut matrix = Sparse::default();
        for i in 0..size {
            let row = dense
                .row(i)
                .iter()
                .enumerate()
                .filter(|&(j, &entry)| j != i && entry != background);
            matrix.push_row(
                dense[(i, i)] - background,
                row.map(|(j, entry)| (j, entry - background)),
            );
        }
        Some(Self { background, matrix: Arc::new(matrix) })
    }

    /// Whether its stable sets are easier to find by reductions than by colouring.
    pub fn is_thin(&self) -> bool {
        let size = self.matrix.size();
        self.matrix.couplings() <= size * MOST_DEGREE.min(size / 32)
    }

    /// What was found, for people to read.
    pub fn summary(&self) -> Vec<String> {
        let (matrix, size) = (&self.matrix, self.matrix.size());
        let components = matrix.components(vec![false; size], |_| true);
        let largest = components.iter().map(Vec::len).max().unwrap_or(0);
        let dominated = conflict::dominated(matrix).pairs.len();
        let degree = matrix.couplings() as f64 / size as f64;
        vec![
            format!(
                "sparse: {degree:.1} entries a row beside the diagonal, {dominated} indices dominated by a neighbour"
            ),
            format!(
                "components: {}, the largest with {largest} indices; width {}",
                components.len(),
                matrix.narrow_order().1
            ),
        ]
    }
}

type Objective<'a> = Box<dyn Fn(&[f64]) -> f64 + Send + Sync + 'a>;

pub(super) struct Passes<'a> {
    structure: Structure,
    run: &'a Run,
    /// The objective at a point, from the matrix as it was given.
    evaluate: Objective<'a>,
    solver: Solver<'a>,
    /// The work of the next pass.
    pub work: u64,
    slice: usize,
    /// Whether no further pass can help.
    pub is_done: bool,
    /// Whether that is because no rule takes what is left.
    is_beyond: bool,
}

impl<'a> Passes<'a> {
    /// With `is_beside`, the dense search is at work on the same matrix.
    pub fn new(
        structure: Structure,
        run: &'a Run,
        is_beside: bool,
        evaluate: impl Fn(&[f64]) -> f64 + Send + Sync + 'a,
    ) -> Self {
        let (size, couplings) = (structure.matrix.size(), structure.matrix.couplings());
        let work = FIRST_WORK + FIRST_WORK_PER_ENTRY * (size + couplings) as u64;
        let (solver, evaluate) = (Solver::new(run, is_beside.then_some(size)), Box::new(evaluate));
        let mut this = Self {
            structure,
            run,
            evaluate,
            solver,
            work,
            slice: FIRST_SLICE,
            is_done: false,
            is_beyond: false,
        };
        if let Some((work, slice, finished)) = run.recall::<(u64, usize, _)>(MEMO) {
            (this.work, this.slice) = (work.clamp(1, 1 << 60), slice.max(FIRST_SLICE));
            this.solver.learn(finished, size);
        }
        this.offer(local::start(&this.structure.matrix, &run.stop));
        let (lower, proof) = this.solver.rough_bound(&this.structure.matrix);
        this.prove(lower);
        this.certify(lower, &proof);
        this
    }

    /// Notes for the next checkpoint which pass is due, and what the earlier ones finished.
    pub fn keep(&self) {
        let Self { work, slice, solver, .. } = self;
        let entries = KEPT_ENTRIES + 2 * self.structure.matrix.size();
        self.run.note(MEMO, || (work, slice, solver.finished(entries)));
    }

    fn offer(&self, mut weights: Vec<f64>) {
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        self.run.offer((self.evaluate)(&weights), || weights);
    }

    /// Takes a bound on M, less the rounding of its entries and of the sum.
    fn prove(&self, lower: f64) {
        let background = self.structure.background;
        self.run.prove(background + lower - 8.0 * f64::EPSILON * (background.abs() + lower.abs()));
    }

    fn certify(&self, lower: f64, steps: &Proof) {
        let Structure { background, matrix } = &self.structure;
        if *background == 0.0 {
            self.run.certify(lower, || Some(steps.clone()));
        } else if self.run.is_certified() {
            let mut proof = Proof::of(FormStep::Shift);
            proof.numbers([*background]).append(steps);
            let margin = entry_margin(matrix.least_entry(), background.abs() + lower.abs());
            self.run.certify(background + lower - margin, || Some(proof));
        }
    }

    fn weights(&self, value: &Value) -> Vec<f64> {
        let mut weights = vec![0.0; self.structure.matrix.size()];
        value.point.add_to(1.0, &mut weights);
        weights
    }

    /// One pass. Returns the work that it took.
    pub fn advance(&mut self) -> u64 {
        let (run, matrix) = (self.run, self.structure.matrix.clone());
        let accuracy = |background: f64| {
            let share = (run.incumbent() - run.cutoff()) / (run.incumbent() - background).abs();
            (ACCURACY_SHARE * share).max(ACCURACY.0).min(ACCURACY.1)
        };
        let level = run.incumbent() - self.structure.background;
        self.solver.refine(accuracy(self.structure.background));
        self.solver.work_left = self.work as i64;
        let value = self.solver.solve(&matrix, level);
        if value.upper.is_finite() {
            self.offer(self.weights(&value));
        }
        self.prove(value.lower);
        self.certify(value.lower, &value.proof);
        let is_final = value.is_final;
        // With work left over, what remains open is beyond these rules.
        self.is_beyond = !is_final
            && self.solver.work_left > self.work as i64 / 2
            && self.work > self.most_useful_work();
        self.is_done = (is_final
            && accuracy(self.structure.background) > self.solver.accuracy / 2.0)
            || self.is_beyond;
        let mut spent = self.work as i64 - self.solver.work_left;
        if !is_final && level > 0.0 && !run.is_over() {
            spent += self.bound_by_slices();
        }
        if !run.is_stopped() {
            self.work = self.work.saturating_mul(2).min(1 << 60);
        }
        spent as u64
    }

    /// The work with which a pass can afford every rule.
    fn most_useful_work(&self) -> u64 {
        (self.structure.matrix.size() as u64).saturating_pow(3).saturating_add(1 << 30).min(1 << 59)
    }

    /// Cuts the matrix into slices along a narrow order, which lowers it: a positive entry between slices
    /// is dropped, and a negative one moves to the diagonal. Their points together are a good start.
    fn bound_by_slices(&mut self) -> i64 {
        let (matrix, work) = (&*self.structure.matrix, self.work as i64 / 2);
        if self.slice >= matrix.size() {
            return 0;
        }
        let mut slices = vec![0; matrix.size()];
        matrix
            .narrow_order()
            .0
            .iter()
            .enumerate()
            .for_each(|(place, &i)| slices[i] = place / self.slice);
        let mut sliced = Sparse::default();
        for i in 0..matrix.size() {
            let cut: f64 = matrix
                .row(i)
                .filter(|entry| slices[entry.0] != slices[i])
                .map(|entry| entry.1.min(0.0))
                .sum();
            let rounding = f64::EPSILON * (2 + matrix.row(i).len()) as f64;
            let kept = matrix.row(i).filter(|entry| slices[entry.0] == slices[i]);
            sliced.push_row(matrix.diagonal[i] + cut * (1.0 + rounding), kept);
        }
        let mut solver = Solver::new(self.run, None);
        (solver.accuracy, solver.work_left) = (self.solver.accuracy.max(1e-6), work);
        let value = solver.solve(&sliced, 0.0);
        self.prove(value.lower);
        self.offer(local::improve(matrix, self.weights(&value), &self.run.stop));
        self.slice *= if value.is_final { 2 } else { 1 };
        work - solver.work_left
    }
}
