//! One node of the search on the graph: propagate, solve the linear relaxation, tighten, and cut.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use super::Shared;
use super::branch::Brancher;
use super::local::Local;
use crate::ablation::is_on;
use crate::convex::{Proof, Simplex, Vertex};
use crate::dc::local;
use crate::dc::witness::Watch;
use crate::model::{Affine, Interval};
use crate::random::Random;
use crate::search::{Decision, Expand, Fate, Node, Open, Region, Rule, Run, Worker};

/// Rounds of cuts go on until two in a row close less than this share of the gap.
const WORTH_A_ROUND: f64 = 0.1;
const MOST_ROUNDS: usize = 200;
/// A box is bounded again if no more than this share of its widths is left.
const WORTH_A_PASS: f64 = 0.6;
/// Probing pays if it leaves less than this share. If not, it waits for ever more nodes, up to the next number.
const WORTH_PROBING: f64 = 0.7;
const LONGEST_WAIT: u8 = 60;
/// With more columns than this, a cutoff is worth having before the first relaxation.
const MANY_COLUMNS: usize = 100;
/// A point is handed to the judge if it misses no constraint by more than this share of its terms.
const NEARLY_FEASIBLE: f64 = 1e-4;
/// Smaller boxes are solved more accurately, so this many cuts are tried where only rounding is in the way.
const PATIENCE: u8 = 8;

/// A range for every slot of the graph, of which the first are the variables.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Ranges {
    pub(super) bounds: Vec<Interval>,
    pub(super) variables: usize,
    pub(super) decision: Decision,
    #[serde(skip)]
    pub(super) heritage: Heritage,
}

/// What a node knows from its parent. It serves speed alone.
#[derive(Clone, Debug, Default)]
pub(super) struct Heritage {
    vertex: Option<Arc<Vertex>>,
    /// The cuts in a row whose relaxation was exact already.
    stalls: u8,
    /// The nodes to pass before the next probing, and how many that was last time.
    wait: (u8, u8),
}

impl Node for Ranges {
    fn decision(&self, _: usize) -> Decision {
        self.decision
    }

    fn region(&self, _: usize) -> Region {
        Region::of_ranges(
            self.bounds.iter().take(self.variables).map(|range| [range.low, range.high]),
        )
    }

    fn bytes(&self) -> usize {
        16 * self.bounds.len() + self.heritage.vertex.as_ref().map_or(0, |vertex| vertex.bytes())
    }
}

pub(super) struct Bounder<'a> {
    pub shared: &'a Shared<'a>,
    pub run: &'a Run,
    pub simplex: Simplex<'a>,
    local: Local<'a>,
    /// The vertex that `simplex` stands at.
    vertex: Option<Arc<Vertex>>,
    /// The work that `simplex` and `local` do not count.
    pub work: u64,
    /// Over the box at hand.
    watch: Watch<'a>,
}

/// A box while it is being bounded.
pub(super) struct Trial {
    pub bounds: Vec<Interval>,
    /// The bounds as they were last propagated.
    propagated: Option<Vec<Interval>>,
    pub bound: f64,
    /// A bound on the parts that were taken away for being no better than the cutoff.
    pub floor: f64,
}

impl<'a> Bounder<'a> {
    pub fn new(shared: &'a Shared<'a>, run: &'a Run) -> Self {
        let (simplex, local) = (Simplex::new(&shared.graph.slots), Local::new(shared.graph));
        Self { shared, run, simplex, local, vertex: None, work: 0, watch: Watch::default() }
    }

    fn offer(&mut self, point: &[f64]) -> bool {
        let (run, graph) = (self.run, self.shared.graph);
        let inside: Vec<f64> = point
            .iter()
            .zip(&graph.bounds[..graph.variables])
            .map(|(&at, range)| range.clamp(at))
            .collect();
        let (value, miss) = self.local.glance(&inside);
        if value >= run.wanted() || miss > NEARLY_FEASIBLE {
            return false;
        }
        self.work += 2000 + 300 * graph.terms.len() as u64;
        local::offer(self.shared.judge, &graph.bounds, &inside, run)
    }

    fn check(&self, step: &str, trial: &Trial) {
        let watch = self.watch.below(self.run.cutoff());
        watch.bound(step, trial.bound);
        watch.ranges(step, &trial.bounds);
    }

    fn descend(&mut self, start: &[f64]) {
        let (before, graph) = (self.local.work, self.shared.graph);
        if let Some(point) =
            self.local.descend(start, &graph.bounds, self.run.cutoff(), &self.run.stop)
        {
            self.offer(&point);
        }
        self.shared.local_work.fetch_add(self.local.work - before, Relaxed);
    }

    /// Looks for incumbents from the relaxation's point, and now and then from a random one in the box.
    fn search(&mut self, trial: &Trial, is_root: bool) {
        let (point, before) = (self.simplex.point.clone(), self.run.cutoff());
        let is_better =
            self.offer(&point) && self.run.cutoff() < before - 1e-4 * before.abs().min(f64::MAX);
        if !self.run.settings.heuristics || trial.bound >= self.run.cutoff() {
            return;
        }
        let (local, total) = (self.shared.local_work.load(Relaxed), self.shared.work.load(Relaxed));
        let is_due = local * if before.is_finite() { 10 } else { 2 } <= total;
        if is_root || is_better || is_due {
            let mut random = Random::new(self.run.settings.seed ^ local);
            let is_bounded = trial.bound.is_finite();
            if is_bounded && (is_root || is_better || random.below(4) > 0) {
                self.descend(&point);
            } else {
                let start: Vec<f64> =
                    trial.bounds.iter().map(|range| range.random(&mut random)).collect();
                self.descend(&start);
            }
        }
    }

    /// Propagates the bounds, and says whether anything in the box may still be below the cutoff.
    pub fn is_alive(&mut self, trial: &mut Trial) -> bool {
        let cutoff = self.run.cutoff();
        if trial.bound >= cutoff || self.run.is_stopped() {
            return false;
        }
        if is_on("propagation") || trial.propagated.is_none() {
            trial.floor = trial.floor.min(cutoff);
            if !self.shared.graph.propagate(
                &mut trial.bounds,
                cutoff,
                trial.propagated.as_deref(),
                &mut self.work,
            ) {
                trial.bound = f64::INFINITY;
            }
            self.check("propagation", trial);
            trial.propagated = Some(trial.bounds.clone());
        }
        trial.bound < cutoff
    }

    /// Minimises a function over the relaxation, adding cuts while they pay. `None` if it has no point.
    pub fn minimize(
        &mut self,
        objective: &Affine,
        bounds: &[Interval],
        cutoff: f64,
        rounds: usize,
    ) -> Option<Proof> {
        let Self { simplex, shared, run, watch, .. } = self;
        simplex.pose(objective, bounds);
        let (mut last, mut idle) = (f64::NEG_INFINITY, 0);
        for round in 0.. {
            // The vertex goes a little past the cutoff, since the proof gives some up for rounding.
            simplex.solve(cutoff + 1e-9 * cutoff.abs(), &run.stop).then_some(())?;
            let level = simplex.level();
            if level >= cutoff {
                let proof = simplex.proof();
                if proof.bound >= cutoff {
                    return Some(proof);
                }
                simplex.solve(f64::INFINITY, &run.stop).then_some(())?;
            }
            let gap = if cutoff.is_finite() { (cutoff - level).abs() } else { 1e-2 * level.abs() };
            idle = if level - last > WORTH_A_ROUND * gap { 0 } else { idle + 1 };
            if round >= rounds || idle >= 2 || run.is_stopped() {
                break;
            }
            last = level;
            if round % 4 == 3 {
                simplex.purge();
            }
            let (count, Simplex { cuts, point, .. }) = (simplex.cuts.len(), &mut *simplex);
            self.work +=
                shared.separator.separate(point, bounds, &mut |cut| cuts.push(Arc::new(cut)));
            if cuts.len() <= count + count / 20 && rounds == MOST_ROUNDS {
                self.work +=
                    shared.separator.triangles(point, bounds, &mut |cut| cuts.push(Arc::new(cut)));
            }
            for cut in &cuts[count..] {
                watch.below(run.cutoff()).function("a cutting plane", cut, Interval::NON_NEGATIVE);
            }
            if cuts.len() == count {
                break;
            }
        }
        Some(simplex.proof())
    }

    /// Bounds the box by its relaxation, and shrinks it by the multipliers.
    fn relax(&mut self, trial: &mut Trial) {
        let (graph, cutoff) = (self.shared.graph, self.run.cutoff());
        let plain = super::graph::Term::Sum(graph.objective.clone()).range(&trial.bounds).low;
        match self.minimize(&graph.objective, &trial.bounds, cutoff, MOST_ROUNDS) {
            None => trial.bound = f64::INFINITY,
            Some(proof) => {
                trial.bound = trial.bound.max(proof.bound).max(plain);
                if is_on("shrinking") {
                    trial.floor = trial.floor.min(cutoff);
                    proof.shrink(cutoff, &mut trial.bounds);
                }
            }
        }
    }

    /// How much of the widths of the terms' arguments is left: the mean share.
    pub fn kept(&self, before: &[Interval], after: &[Interval]) -> f64 {
        let share = |&slot: &usize| match (before[slot].is_finite(), after[slot].is_finite()) {
            (true, _) if before[slot].width() > 1e-9 * before[slot].magnitude() => {
                Some(after[slot].width() / before[slot].width())
            }
            (true, _) => None,
            (false, is_finite) => Some(f64::from(!is_finite)),
        };
        let (sum, count) = self
            .shared
            .arguments
            .iter()
            .filter_map(share)
            .fold((0.0, 0.0), |(sum, count), share| (sum + share, count + 1.0));
        if count > 0.0 { sum / count } else { 1.0 }
    }

    fn bound(&mut self, trial: &mut Trial, heritage: &mut Heritage, is_root: bool) {
        if !self.is_alive(trial) {
            return;
        }
        if is_root && self.run.settings.heuristics && self.shared.graph.columns() > MANY_COLUMNS {
            let centre: Vec<f64> = trial.bounds.iter().map(|range| range.inside()).collect();
            self.descend(&centre);
        }
        let is_there = heritage
            .vertex
            .as_ref()
            .zip(self.vertex.take())
            .is_some_and(|(a, b)| Arc::ptr_eq(a, &b));
        if is_there {
            self.simplex.purge();
        } else {
            self.simplex.start(heritage.vertex.as_deref().filter(|_| is_on("warm")), &trial.bounds);
        }
        let mut may_probe = heritage.wait.0 == 0 && is_on("probing");
        heritage.wait.0 = heritage.wait.0.saturating_sub(1);
        for pass in 0..30 {
            let (before, cutoff) = (trial.bounds.clone(), self.run.cutoff());
            self.relax(trial);
            self.check("the linear relaxation", trial);
            if trial.bound >= cutoff {
                return;
            }
            if is_root && !self.run.is_part() {
                self.run.prove(trial.bound.min(trial.floor));
            }
            self.search(trial, is_root && (pass == 0 || !cutoff.is_finite()));
            if !self.is_alive(trial) {
                return;
            }
            let is_closer = self.run.cutoff() - trial.bound < 0.5 * (cutoff - trial.bound);
            if self.kept(&before, &trial.bounds) < WORTH_A_PASS || is_closer {
                continue;
            }
            if !may_probe {
                return;
            }
            let before = trial.bounds.clone();
            self.probe(trial);
            self.check("probing a box", trial);
            if !self.is_alive(trial) {
                return;
            }
            may_probe = self.kept(&before, &trial.bounds) < WORTH_PROBING;
            let wait = if may_probe { 0 } else { (2 * heritage.wait.1 + 1).min(LONGEST_WAIT) };
            heritage.wait = (wait, wait);
        }
    }

    fn children(&mut self, trial: &Trial, mut heritage: Heritage) -> Option<[Ranges; 2]> {
        let (shared, point) = (self.shared, &self.simplex.point);
        let roots = shared.roots.get_or_init(|| trial.bounds.clone());
        let brancher = Brancher { graph: shared.graph, bounds: &trial.bounds, roots, point };
        let gap = Some(self.run.cutoff() - trial.bound)
            .filter(|gap| gap.is_finite())
            .unwrap_or(1.0 + self.simplex.level().abs());
        let errors = brancher.errors(&self.simplex.weights(), gap);
        let is_exact = errors.iter().sum::<f64>() < 1e-7 * gap;
        heritage.stalls = if is_exact { heritage.stalls + 1 } else { 0 };
        (heritage.stalls <= PATIENCE).then_some(())?;
        let mut cut = brancher.cut(&errors, &shared.gains)?;
        // The side that holds the point is explored first.
        let distance =
            |&(slot, range): &(usize, Interval)| (range.clamp(point[slot]) - point[slot]).abs();
        if distance(&cut[0]) < distance(&cut[1]) {
            cut.swap(0, 1);
        }
        self.work += 60 * trial.bounds.len() as u64;
        self.vertex = Some(Arc::new(self.simplex.vertex()));
        heritage.vertex.clone_from(&self.vertex);
        Some(cut.map(|(slot, range)| {
            let mut bounds = trial.bounds.clone();
            let decision = match range.low > bounds[slot].low {
                true => Decision::Above(slot as u32, range.low),
                false => Decision::Below(slot as u32, range.high),
            };
            bounds[slot] = bounds[slot].meet(range);
            Ranges {
                bounds,
                variables: shared.graph.variables,
                decision,
                heritage: heritage.clone(),
            }
        }))
    }
}

impl Expand for Bounder<'_> {
    type Node = Ranges;

    fn name(&self, slot: usize) -> Option<String> {
        let Shared { graph, judge, .. } = self.shared;
        (slot >= graph.variables).then(|| graph.name(slot, &judge.presolved.labels(), 0))
    }

    fn expand(
        &mut self,
        open: &Open<Ranges>,
        worker: &mut Worker<'_>,
        children: &mut Vec<Ranges>,
    ) -> Option<(Fate, f64)> {
        let (run, shared) = (self.run, self.shared);
        let Ranges { bounds, decision, mut heritage, .. } = open.node.clone();
        let bound = if shared.graph.is_empty { f64::INFINITY } else { open.bound };
        self.watch = Watch(shared.witness.as_ref()).within(&bounds);
        let mut trial = Trial { bounds, propagated: None, bound, floor: f64::INFINITY };
        self.bound(&mut trial, &mut heritage, open.depth == 0);
        let is_open = trial.bound < run.cutoff() && !run.is_stopped();
        let halves = is_open.then(|| self.children(&trial, heritage)).flatten();
        if let Decision::Below(slot, _) | Decision::Above(slot, _) = decision
            && (run.cutoff() - open.bound).is_finite()
            && open.node.heritage.vertex.is_some()
        {
            shared.gains.note(
                slot as usize,
                ((trial.bound - open.bound) / (run.cutoff() - open.bound)).clamp(0.0, 1.0),
            );
        }
        let work = 1500
            + std::mem::take(&mut self.work)
            + std::mem::take(&mut self.simplex.work)
            + std::mem::take(&mut self.local.work);
        worker.work += work;
        shared.work.fetch_add(work, Relaxed);
        (!run.is_stopped()).then_some(())?;
        let bound = trial.bound.min(trial.floor);
        worker.settle(trial.floor);
        let fate = match halves {
            Some(halves) => {
                self.watch.below(run.cutoff()).children(halves.iter().map(|half| &half.bounds[..]));
                children.extend(halves);
                Fate::Branched
            }
            None if bound == f64::INFINITY => Fate::Infeasible,
            None if trial.bound == f64::INFINITY => Fate::Pruned(Rule::Shrinking),
            None if trial.bound >= run.cutoff() => Fate::Pruned(Rule::Relaxation),
            None => {
                shared.give_up(bound, &trial.bounds, &self.simplex.point, run);
                Fate::Solved(Rule::Resolution)
            }
        };
        Some((fate, bound))
    }
}
