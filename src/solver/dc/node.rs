//! One node of a DC search: bound, shrink, bound again, and cut.

use std::borrow::Cow;

use crate::Status;
use crate::convex::{Ending, Interior, Solved, Subproblem, Target};
use crate::local::nonlinear;
use crate::model::{Affine, Interval};
use crate::program::{Row, Split};
use crate::random::Random;
use crate::relax::{Bowl, Estimator, Over, Products};
use crate::search::{Expand, Fate, Open, Rule, Run, Worker};
use crate::subdivide::Cell;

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
    split: &'a Split,
    start: Start,
    interior: Interior,
    /// The work that local search has had, and that the relaxations have.
    local_work: u64,
    total_work: u64,
}

/// A cell while it is being bounded.
struct Trial {
    cell: Cell,
    bound: f64,
    rule: Rule,
    /// A bound on the parts that shrinking took away.
    floor: f64,
    /// The point and the errors of the relaxation that guides the cut.
    point: Vec<f64>,
    errors: Vec<f64>,
    /// The slopes that its curved rows add to the Lagrangian.
    slopes: Vec<f64>,
    /// Its own bound, which may be below the inherited one.
    plain: f64,
}

impl<'a> Bounder<'a> {
    pub fn new(split: &'a Split, start: Start) -> Self {
        Self { split, start, interior: Interior::default(), local_work: 0, total_work: 0 }
    }

    fn solve(&mut self, problem: &Subproblem<'_>, slack: f64, run: &Run) -> Solved {
        let (absolute, relative) = run.goal.accuracy();
        let target = Target { cutoff: run.cutoff(), absolute, relative, slack, is_local: false };
        problem.solve(&self.split.program.centre(problem.bounds), &target, &mut self.interior, run)
    }

    fn offer(&self, point: &[f64], run: &Run) -> bool {
        if !self.start.has_ray {
            return nonlinear::offer(&self.split.program, point, run);
        }
        if nonlinear::judge(&self.split.program, point).is_some() {
            run.stop(Status::Unbounded);
        }
        false
    }

    fn descend(&mut self, start: &[f64], run: &Run) {
        let before = self.interior.work;
        if let Some(point) = nonlinear::descend(&self.split.program, start, &mut self.interior, run)
        {
            self.offer(&point, run);
        }
        self.local_work += self.interior.work - before;
    }

    pub fn multistart(&mut self, starts: usize, run: &Run) {
        let mut random = Random::new(run.settings.seed ^ self.total_work);
        for _ in (0..starts).take_while(|_| !run.is_over()) {
            self.descend(&nonlinear::random_start(&self.split.program, &mut random), run);
        }
    }

    pub fn finds_ray(&mut self, run: &Run) -> bool {
        let cell = Cell::root(self.split);
        let relaxation = Estimator::new(self.split, &cell.bounds, &cell.options, Over::Interval);
        let solved = self.solve(&relaxation.problem, 0.0, run);
        solved.bound() == f64::NEG_INFINITY
            && self.split.is_ray(&solved.estimate.point, &cell.bounds)
    }

    /// Narrows each slot to its range over the relaxation's points below the cutoff. False if there are none.
    pub fn probe(&mut self, cell: &mut Cell, slots: &[usize], run: &Run) -> bool {
        let (split, cutoff) = (self.split, run.cutoff());
        // An end that some solution has already reached cannot move.
        let mut reached = vec![[false; 2]; cell.bounds.len()];
        for (&slot, side) in
            slots.iter().flat_map(|slot| [(slot, 0), (slot, 1)]).take_while(|_| !run.is_stopped())
        {
            if reached[slot][side] {
                continue;
            }
            let (range, sign) = (cell.bounds[slot], [1.0, -1.0][side]);
            let Estimator { mut problem, is_bounding, .. } =
                Estimator::new(split, &cell.bounds, &cell.options, Over::Interval);
            let mut objective = std::mem::replace(
                &mut problem.objective,
                Cow::Owned(Row::at_most_zero(Affine::slot(slot).mapped(sign, 0.0))),
            );
            if is_bounding && cutoff.is_finite() {
                objective.to_mut().linear.constant -= cutoff;
                problem.rows.push(objective);
            }
            let absolute = if range.is_finite() { 1e-3 * range.width() } else { 1e-6 };
            let target = Target {
                cutoff: -range.least(-sign),
                absolute,
                relative: 1e-9,
                slack: 0.01,
                is_local: false,
            };
            let solved = problem.solve(
                &split.program.centre(&cell.bounds),
                &target,
                &mut self.interior,
                run,
            );
            if solved.bound() > target.cutoff {
                return false;
            }
            for (other, range) in cell
                .bounds
                .iter()
                .enumerate()
                .filter(|(_, range)| range.is_finite() && solved.ending == Ending::Solved)
            {
                let share = (solved.estimate.point[other] - range.low) / range.width();
                reached[other] =
                    [reached[other][0] || share < 0.03, reached[other][1] || share > 0.97];
            }
            cell.bounds[slot] =
                range.narrowed(Interval::new(solved.bound(), f64::INFINITY).image(sign, 0.0));
        }
        split.program.tighten_definitions(&mut cell.bounds);
        split.program.tighten(&mut cell.bounds, 3)
    }

    /// Takes in a solved relaxation of the trial's cell, and returns the bounds that it leaves.
    fn absorb(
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
            solved.certificate.shrink(cutoff, &mut bounds);
            if bounds != trial.cell.bounds {
                trial.floor = trial.floor.min(cutoff);
            }
        }
        bounds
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
        trial.plain = solved.bound();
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
        left < crate::tune("AGAIN", 0.5) * total
            || (run.incumbent() < incumbent && total < 0.5 * gap)
    }

    /// Bounds by the objective's own curvature on the cell, and then by the optimised split.
    fn curve(&mut self, trial: &mut Trial, run: &Run) -> Option<()> {
        let (program, bounds) = (&self.split.program, trial.cell.bounds.clone());
        let size = bounds.len() - program.forms.len();
        (size <= 3000 && run.has_room(40 * size * size)).then_some(())?;
        let (bowl, flat) = Bowl::new(program, &bounds)?;
        self.interior.work += (2000 + size * size * (20 + size / 100)) as u64;
        let mut relaxation =
            Estimator::new(self.split, &bounds, &trial.cell.options, Over::Interval);
        if let Some(objective) = bowl.if_convex(&flat) {
            relaxation.problem.objective = Cow::Owned(objective);
            let solved = self.solve(&relaxation.problem, 0.0, run);
            trial.cell.bounds = self.absorb(trial, &solved, Rule::Concavity, run);
            return Some(());
        }
        (trial.cell.wants_products && run.cutoff().is_finite() && crate::tune("PROD", 1.0) > 0.0)
            .then_some(())?;
        bowl.rest.linear.scatter(1.0, &mut trial.slopes);
        let mut products = Products::new(bowl, flat, program, &bounds, &trial.slopes)?;
        let (first, mut last, mut steps, mut narrowest) =
            (trial.plain, f64::NEG_INFINITY, crate::tune("STEPS", 20.0) as u64, bounds.clone());
        let mut best = first;
        while steps < 3000 && trial.bound < run.cutoff() {
            for _ in 0..steps {
                (!run.is_stopped()).then(|| products.step())??;
            }
            self.interior.work += steps * products.step_cost();
            let (objective, shifts) = products.relaxed()?;
            relaxation.problem.objective = Cow::Owned(objective);
            let solved = self.solve(&relaxation.problem, 0.01, run);
            if solved.bound() > best {
                best = solved.bound();
                trial.errors =
                    relaxation.errors(&solved.estimate, false, run.cutoff() - solved.bound());
                products.blame(&shifts, &solved.estimate.point, &mut trial.errors);
                trial.point.clone_from(&solved.estimate.point);
            }
            if crate::tune("DBG", 0.0) > 0.0 {
                eprintln!(
                    "  products {steps} first {first} now {} cutoff {}",
                    solved.bound(),
                    run.cutoff()
                );
            }
            let left = self.absorb(trial, &solved, Rule::Products, run);
            narrowest.iter_mut().zip(left).for_each(|(range, left)| *range = range.meet(left));
            if run.cutoff() - solved.bound() > crate::tune("STALL", 0.6) * (run.cutoff() - last) {
                break;
            }
            (last, steps) = (solved.bound(), steps * 3 / 2);
        }
        trial.cell.bounds = narrowest;
        trial.cell.wants_products =
            run.cutoff() - best < crate::tune("KEEP", 0.8) * (run.cutoff() - first);
        Some(())
    }

    /// Tightens the cell, and says whether anything in it may still be below the cutoff.
    fn is_alive(&self, trial: &mut Trial, run: &Run) -> bool {
        if trial.bound < run.cutoff() && !self.split.program.tighten(&mut trial.cell.bounds, 3) {
            trial.bound = f64::INFINITY;
        }
        trial.bound < run.cutoff() && !run.is_stopped()
    }

    fn bound(&mut self, trial: &mut Trial, depth: u32, run: &Run) {
        let split = self.split;
        let repeat = |this: &mut Self, trial: &mut Trial| {
            for _ in 0..20 {
                if !(this.is_alive(trial, run)
                    && this.estimate(trial, Over::Interval, crate::tune("SLACK", 0.03), run))
                {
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
                self.multistart(crate::tune("MS", 2.0) as usize, run);
            }
            if split.concave.len() <= 100 && crate::tune("PROBE", 1.0) > 0.0 {
                trial.floor = trial.floor.min(run.cutoff());
                if !self.probe(&mut trial.cell, &split.concave, run) {
                    trial.bound = f64::INFINITY;
                }
                repeat(self, trial);
            }
        }
        if self.is_alive(trial, run) && split.is_curved() {
            self.curve(trial, run);
        }
    }
}

impl Expand for Bounder<'_> {
    type Node = Cell;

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
        };
        self.bound(&mut trial, open.depth, run);
        let cut = |this: &Self, trial: &mut Trial| {
            this.is_alive(trial, run)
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
        if crate::tune("DBG", 0.0) > 0.0 {
            eprintln!(
                "node d{} {} -> {bound} cutoff {} {:?} work {work}",
                open.depth,
                open.bound,
                run.cutoff(),
                open.node.decision
            );
        }
        if run.is_stopped() {
            if open.depth == 0 {
                run.prove(bound);
            }
            return None;
        }
        worker.settle(trial.floor);
        let fate = match halves {
            Some(halves) => {
                children.extend(halves);
                Fate::Branched
            }
            None if bound == f64::INFINITY => Fate::Infeasible,
            None if trial.bound == f64::INFINITY => Fate::Pruned(Rule::Shrinking),
            None if trial.bound >= run.cutoff() => Fate::Pruned(trial.rule),
            None => Fate::Solved(Rule::Resolution),
        };
        Some((fate, bound))
    }
}
