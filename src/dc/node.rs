//! One node of a DC search: bound, shrink, bound again, and cut.

use super::cell::Cell;
use super::local;
use super::presolve::Judge;
use super::program::Split;
use super::relax::{Estimator, Over};
use super::witness::{Watch, Witness};
use crate::ablation::is_on;
use crate::convex::{Ending, Form, Interior, Solved, Subproblem, Target};
use crate::model::Interval;
use crate::random::Random;
use crate::search::{Expand, Fate, Open, Rule, Run, Worker};
use crate::status::Status;

/// A relaxation whose error is below this share of the gap, and of what its solve lost, gains nothing from a cut.
const EXACT: f64 = 0.01;

/// A rough solve is repeated accurately if the relaxation's error explains less than this share of its gap.
const UNEXPLAINED: f64 = 0.01;
/// The least width to which a convex form is shrunk, as a share of its variables' widths.
const SLIVER: f64 = 1e-4;

/// What the root's preparation found.
#[derive(Clone, Copy)]
pub(super) struct Start {
    /// The objective falls without end from any feasible point.
    pub has_ray: bool,
    /// A bound on whatever the preparation cut off.
    pub floor: f64,
}

impl Default for Start {
    fn default() -> Self {
        Self { has_ray: false, floor: f64::INFINITY }
    }
}

pub(super) struct Bounder<'a> {
    pub split: &'a Split,
    judge: &'a Judge,
    start: Start,
    pub interior: Interior,
    /// The work that local search has had, and that the relaxations have.
    local_work: u64,
    total_work: u64,
    /// Over the whole domain, and over the cell at hand.
    witness: Watch<'a>,
    watch: Watch<'a>,
}

/// A cell while it is being bounded.
pub(super) struct Trial {
    pub cell: Cell,
    pub bound: f64,
    rule: Rule,
    /// A bound on the parts that shrinking took away.
    floor: f64,
    /// The point and the errors of the relaxation that guides the cut.
    pub point: Vec<f64>,
    pub errors: Vec<f64>,
    /// The slopes that its curved rows add to the Lagrangian.
    pub slopes: Vec<f64>,
    /// Its own bound, which may be below the inherited one.
    pub plain: f64,
    /// The slot whose far bound cost that relaxation's certificate most, if any did.
    culprit: Option<usize>,
    /// How far that relaxation's value at its point is above its certificate.
    inaccuracy: f64,
}

impl<'a> Bounder<'a> {
    pub fn new(split: &'a Split, judge: &'a Judge, start: Start) -> Self {
        let (interior, witness, watch) = Default::default();
        Self { split, judge, start, interior, local_work: 0, total_work: 0, witness, watch }
    }

    pub fn watched(self, witness: Watch<'a>) -> Self {
        Self { witness, ..self }
    }

    /// Whether each choice of the cell still has a piece that is the largest at the witness.
    fn has_options_for(&self, cell: &Cell, witness: &Witness) -> bool {
        self.split.program.choices.iter().zip(&cell.options).all(|(choice, options)| {
            let value = |k: usize| choice.pieces[k].at(witness.slots[choice.pieces[k].slot]);
            options.clone().any(|k| (0..choice.pieces.len()).all(|other| value(k) >= value(other)))
        })
    }

    pub fn solve(&mut self, problem: &Subproblem<'_>, slack: f64, run: &Run) -> Solved {
        let (absolute, relative) = run.accuracy();
        let target = Target { cutoff: run.cutoff(), absolute, relative, slack, is_local: false };
        problem.solve(
            &self.split.program.centre(problem.bounds),
            &target,
            &mut self.interior,
            &run.stop,
        )
    }

    fn offer(&self, point: &[f64], run: &Run) -> bool {
        let bounds = &self.split.program.bounds;
        if !self.start.has_ray {
            return local::offer(self.judge, bounds, point, run);
        }
        if local::tidy(self.judge, bounds, point, f64::INFINITY).is_some() {
            run.stop(Status::Unbounded);
        }
        false
    }

    fn descend(&mut self, start: &[f64], run: &Run) {
        let before = self.interior.work;
        if let Some(point) = local::descend(&self.split.program, start, &mut self.interior, run) {
            self.offer(&point, run);
        }
        self.local_work += self.interior.work - before;
    }

    pub fn multistart(&mut self, starts: usize, run: &Run) {
        let mut random = Random::new(run.settings.seed ^ self.total_work);
        for _ in (0..starts).take_while(|_| !run.is_over()) {
            self.descend(&local::random_start(&self.split.program, &mut random), run);
        }
    }

    pub fn finds_ray(&mut self, run: &Run) -> bool {
        let cell = Cell::root(self.split);
        let relaxation = Estimator::new(self.split, &cell.bounds, &cell.options, Over::Interval);
        let solved = self.solve(&relaxation.problem, 0.0, run);
        solved.bound() == f64::NEG_INFINITY
            && self.split.is_ray(&solved.estimate.point, &cell.bounds)
    }

    /// Takes in a solved relaxation of the trial's cell, and returns the bounds that it leaves.
    pub fn absorb(
        &mut self,
        trial: &mut Trial,
        solved: &Solved,
        rule: Rule,
        run: &Run,
    ) -> Vec<Interval> {
        let mut bounds = trial.cell.bounds.clone();
        if solved.bound() > trial.bound && (!self.start.has_ray || solved.bound() == f64::INFINITY)
        {
            (trial.bound, trial.rule) = (solved.bound(), rule);
            let step = match rule {
                Rule::Concavity => "a cell's concavity test",
                Rule::Products => "a cell's bound by products",
                _ => "a cell's relaxation",
            };
            self.watch.below(run.cutoff()).bound(step, trial.bound);
        }
        if trial.bound < run.cutoff() {
            let is_better = self.offer(&solved.estimate.point, run);
            if run.settings.heuristics
                && trial.bound < run.cutoff()
                && (is_better || 8 * self.local_work <= self.total_work)
            {
                self.descend(&solved.estimate.point, run);
            }
            let cutoff = run.cutoff();
            if is_on("shrinking") {
                solved.certificate.shrink(cutoff, &mut bounds);
            }
            self.widen_slivers(&mut bounds, &trial.cell.bounds);
            self.watch.below(cutoff).ranges("shrinking a cell", &bounds);
            if bounds != trial.cell.bounds {
                trial.floor = trial.floor.min(cutoff);
            }
        }
        bounds
    }

    /// A narrow range tightens no convex term, and on a form it makes the cell too thin to solve.
    fn widen_slivers(&self, bounds: &mut [Interval], before: &[Interval]) {
        for Form { slot, affine } in &self.split.program.forms {
            if bounds[*slot] != before[*slot] && self.split.concave.binary_search(slot).is_err() {
                let widths =
                    affine.terms.iter().map(|&(inner, a)| a.abs() * before[inner].width().min(1.0));
                let room = (SLIVER * widths.sum::<f64>() - bounds[*slot].width()).max(0.0);
                let wider = Interval::new(bounds[*slot].low - room, bounds[*slot].high + room);
                bounds[*slot] = before[*slot].meet(wider);
            }
        }
    }

    /// Bounds by secants and envelopes. Returns whether it has shrunk the cell enough to be worth repeating.
    fn estimate(&mut self, trial: &mut Trial, over: Over, slack: f64, run: &Run) -> bool {
        let (before, incumbent) = (trial.cell.bounds.clone(), run.incumbent());
        let relaxation = Estimator::new(self.split, &before, &trial.cell.options, over);
        let solved = self.solve(&relaxation.problem, slack, run);
        trial.cell.bounds = self.absorb(trial, &solved, Rule::Relaxation, run);
        if trial.bound >= run.cutoff() || over == Over::Simplex {
            return false;
        }
        let gap = Some(run.cutoff() - trial.bound).filter(|gap| gap.is_finite()).unwrap_or(1.0);
        trial.errors = relaxation.errors(&solved.estimate, true, gap);
        (trial.plain, trial.culprit) = (solved.bound(), solved.certificate.blame());
        trial.inaccuracy = match solved.ending {
            Ending::Solved => {
                relaxation.problem.objective.value(&solved.estimate.point) - solved.bound()
            }
            _ => f64::INFINITY,
        };
        trial.slopes.fill(0.0);
        for (row, &dual) in relaxation
            .problem
            .rows
            .iter()
            .zip(&solved.estimate.rows)
            .filter(|(row, _)| !row.is_linear())
        {
            let mut gradient = vec![0.0; before.len()];
            row.differentiate(
                &solved.estimate.point,
                &mut gradient,
                0.0,
                &mut vec![0.0; before.len()],
            );
            crate::linalg::axpy(&mut trial.slopes, dual, &gradient);
        }
        trial.point = solved.estimate.point;
        // An error falls as the square of the width.
        let kept = |slot: usize| {
            Some(trial.cell.bounds[slot].width() / before[slot].width())
                .filter(|share| *share < 1.0)
                .unwrap_or(1.0)
                .powi(2)
        };
        let left: f64 = trial
            .errors
            .iter()
            .enumerate()
            .map(|(k, error)| error * if k < before.len() { kept(k) } else { 1.0 })
            .sum();
        let total: f64 = trial.errors.iter().sum();
        left < 0.5 * total || (run.incumbent() < incumbent && total < 0.5 * gap)
    }

    /// Tightens the cell, and says whether anything in it may still be below the cutoff.
    fn is_alive(&self, trial: &mut Trial, run: &Run) -> bool {
        if trial.bound < run.cutoff() {
            if !self.split.program.tighten(&mut trial.cell.bounds, 3) {
                trial.bound = f64::INFINITY;
            }
            self.check("tightening a cell", trial, run);
        }
        trial.bound < run.cutoff() && !run.is_stopped()
    }

    fn check(&self, step: &str, trial: &Trial, run: &Run) {
        let watch = self.watch.below(run.cutoff());
        watch.bound(step, trial.bound);
        watch.ranges(step, &trial.cell.bounds);
    }

    fn bound(&mut self, trial: &mut Trial, depth: u32, run: &Run) {
        let split = self.split;
        let repeat = |this: &mut Self, trial: &mut Trial| {
            for _ in 0..20 {
                if !(this.is_alive(trial, run) && this.estimate(trial, Over::Interval, 0.03, run)) {
                    break;
                }
            }
            this.is_alive(trial, run)
        };
        if !repeat(self, trial) {
            return;
        }
        if trial.cell.wants_envelope && Estimator::has_envelope(split) {
            let before = trial.bound;
            self.estimate(trial, Over::Simplex, 0.03, run);
            trial.cell.wants_envelope = trial.bound > before;
        }
        if depth == 0 && self.is_alive(trial, run) {
            run.prove(trial.bound.min(trial.floor));
            if run.settings.heuristics && split.program.model.variables <= 200 {
                self.multistart(2, run);
            }
            if split.concave.len() <= 100 && is_on("probing") {
                trial.floor = trial.floor.min(run.cutoff());
                if !self.probe(&mut trial.cell, &split.concave, run) {
                    trial.bound = f64::INFINITY;
                }
                self.check("probing a cell", trial, run);
                repeat(self, trial);
            }
        }
        trial.cell.trend.note(trial.plain);
        if self.is_alive(trial, run) && split.is_curved() {
            self.curve(trial, run);
        }
    }
}

impl Expand for Bounder<'_> {
    type Node = Cell;

    fn name(&self, slot: usize) -> Option<String> {
        (slot >= self.split.program.model.variables)
            .then(|| self.split.program.name(slot, &self.judge.presolved.labels()))
    }

    fn expand(
        &mut self,
        open: &Open<Cell>,
        worker: &mut Worker<'_>,
        children: &mut Vec<Cell>,
    ) -> Option<(Fate, f64)> {
        let (run, split, slots) = (worker.run, self.split, open.node.bounds.len());
        let mut trial = Trial {
            cell: open.node.clone(),
            bound: if split.program.is_empty { f64::INFINITY } else { open.bound },
            rule: Rule::Relaxation,
            floor: self.start.floor,
            point: vec![f64::NAN; slots],
            errors: vec![0.0; slots + open.node.options.len()],
            slopes: vec![0.0; slots],
            plain: f64::NEG_INFINITY,
            culprit: None,
            inaccuracy: 0.0,
        };
        let holds = |witness: &Witness| self.has_options_for(&open.node, witness);
        self.watch = self.witness.within(&open.node.bounds).only_if(holds);
        self.bound(&mut trial, open.depth, run);
        // A cell that is too thin to solve may be empty for a reason that only its nested terms show.
        if trial.inaccuracy == f64::INFINITY && self.is_alive(&mut trial, run) {
            if !split.program.tighten_definitions(&mut trial.cell.bounds) {
                trial.bound = f64::INFINITY;
            }
            self.check("the ranges of a cell's nested terms", &trial, run);
        }
        let unexplained = UNEXPLAINED * (run.cutoff() - trial.bound);
        if run.cutoff().is_finite()
            && trial.errors.iter().sum::<f64>() < unexplained
            && self.is_alive(&mut trial, run)
        {
            self.estimate(&mut trial, Over::Interval, 0.0, run);
        }
        // Errors this small, or those of a failed solve, say nothing about where to cut.
        let (errors, gap) = (trial.errors.iter().sum::<f64>(), run.cutoff() - trial.bound);
        let is_exact = errors < EXACT * gap.min(trial.inaccuracy);
        if is_exact {
            trial.errors.fill(0.0);
        }
        trial.cell.trend.note_stall(is_exact);
        let cut = |this: &Self, trial: &mut Trial| {
            (this.is_alive(trial, run) && !trial.cell.trend.has_stalled())
                .then(|| trial.cell.cut(split, &trial.errors, &trial.point, run.settings.branching))
                .flatten()
        };
        let mut halves = cut(self, &mut trial);
        if halves.is_none() && self.is_alive(&mut trial, run) {
            self.estimate(&mut trial, Over::Interval, 0.0, run);
            halves = cut(self, &mut trial);
        }
        let work = std::mem::take(&mut self.interior.work);
        (worker.work, self.total_work) = (worker.work + work, self.total_work + work);
        let bound = trial.bound.min(trial.floor);
        if run.is_stopped() {
            if open.depth == 0 {
                run.prove(bound);
            }
            return None;
        }
        worker.settle(trial.floor);
        let fate = match halves {
            Some(halves) => {
                self.watch.below(run.cutoff()).children(halves.iter().map(|half| &half.bounds[..]));
                children.extend(halves);
                Fate::Branched
            }
            None if bound == f64::INFINITY => Fate::Infeasible,
            None if trial.bound == f64::INFINITY => Fate::Pruned(Rule::Shrinking),
            None if trial.bound >= run.cutoff() => Fate::Pruned(trial.rule),
            None => {
                run.obstruct(bound, || match trial.culprit {
                    Some(slot) => split.program.describe(slot),
                    None => self.judge.largest_term_at(&trial.point),
                });
                Fate::Solved(Rule::Resolution)
            }
        };
        Some((fate, bound))
    }
}
