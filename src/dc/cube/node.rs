//! One box of the search: narrow it, bound it, and cut it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::BoxProgram;
use super::relaxation::{Relaxation, State};
use crate::ablation::is_on;
use crate::dc::local;
use crate::dc::presolve::Judge;
use crate::dc::witness::Watch;
use crate::linalg::axpy;
use crate::model::Interval;
use crate::random::Random;
use crate::search::{Decision, Expand, Fate, Node, Open, Region, Rule, Run, Worker};

/// The steps between two bounds.
const STEPS: usize = 15;
/// The iteration goes on while this many bounds leave less than the next share of the gap.
const WINDOW: usize = 4;
const WORTH_IT: f64 = 0.8;
/// A range is not cut below this share of its own size. The objective's rounding is then larger than its gap.
const NARROWEST: f64 = 1e-9;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Cube {
    pub bounds: Vec<Interval>,
    decision: Decision,
    /// The parent's free variables and its iteration. They serve speed alone.
    #[serde(skip)]
    heritage: Option<Arc<(Vec<usize>, State)>>,
}

impl Cube {
    pub fn root(program: &BoxProgram) -> Self {
        Self { bounds: program.bounds.clone(), decision: Decision::None, heritage: None }
    }
}

impl Node for Cube {
    fn decision(&self, _: usize) -> Decision {
        self.decision
    }

    fn region(&self, _: usize) -> Region {
        Region::of_ranges(self.bounds.iter().map(|range| [range.low, range.high]))
    }

    fn bytes(&self) -> usize {
        16 * self.bounds.len() + self.heritage.as_ref().map_or(0, |heritage| heritage.1.bytes())
    }
}

pub(super) struct Bounder<'a> {
    pub program: &'a BoxProgram,
    pub judge: &'a Judge,
    pub run: &'a Run,
    pub witness: Watch<'a>,
}

impl Bounder<'_> {
    /// Offers the point of the box whose free variables are at these places in the cube.
    fn offer(&self, bounds: &[Interval], free: &[usize], places: &[f64]) {
        let (program, run) = (self.program, self.run);
        let mut point: Vec<f64> = bounds.iter().map(|range| range.low).collect();
        for (&i, place) in free.iter().zip(places) {
            point[i] = bounds[i].clamp(bounds[i].low + bounds[i].width() * (1.0 + place) / 2.0);
        }
        if run.settings.heuristics {
            program.descend(&mut point);
        }
        if program.value(&point) < run.wanted() {
            local::offer(self.judge, &program.bounds, &point, run);
        }
    }

    /// Offers the relaxation's own point, and some that random hyperplanes round it to.
    fn round(
        &self,
        bounds: &[Interval],
        free: &[usize],
        relaxation: &Relaxation,
        random: &mut Random,
    ) {
        self.offer(bounds, free, &relaxation.point.row(0)[1..]);
        for _ in (0..3).filter(|_| self.run.settings.heuristics) {
            let mut sides = vec![0.0; free.len() + 1];
            relaxation
                .roots
                .chunks_exact(free.len() + 1)
                .for_each(|root| axpy(&mut sides, random.normal(), root));
            let places: Vec<f64> =
                sides[1..].iter().map(|side| (side * sides[0]).signum()).collect();
            self.offer(bounds, free, &places);
        }
    }
}

impl Expand for Bounder<'_> {
    type Node = Cube;

    fn expand(
        &mut self,
        open: &Open<Cube>,
        worker: &mut Worker<'_>,
        children: &mut Vec<Cube>,
    ) -> Option<(Fate, f64)> {
        let (program, run, mut bounds) = (self.program, self.run, open.node.bounds.clone());
        if is_on("conditions") {
            program.narrow(&mut bounds);
        }
        let free: Vec<usize> = (0..bounds.len()).filter(|&i| bounds[i].width() > 0.0).collect();
        let state = open.node.heritage.as_deref().map(|(before, state)| {
            let places = free.iter().map(|i| 1 + before.partition_point(|other| other < i));
            state.restricted(&[0].into_iter().chain(places).collect::<Vec<_>>())
        });
        let is_unit =
            [true].into_iter().chain(free.iter().map(|&i| program.is_concave(i))).collect();
        let mut cost = program.on_cube(&bounds, &free);
        let constant = std::mem::take(&mut cost[(0, 0)]) - program.rounding(&bounds);
        let plain = constant - cost.entries().iter().map(|entry| entry.abs()).sum::<f64>();
        let mut relaxation = Relaxation::new(cost, is_unit, state);
        let (mut random, mut history) =
            (Random::new(run.settings.seed ^ open.bound.to_bits()), Vec::new());
        let mut bound = f64::NEG_INFINITY;
        while bound.max(plain) < run.cutoff() && !run.is_over() {
            let is_sound = (0..STEPS).all(|_| !run.is_stopped() && relaxation.step().is_some());
            let Some(own) = relaxation.bound().filter(|_| is_sound) else { break };
            bound = bound.max(constant + own);
            self.round(&bounds, &free, &relaxation, &mut random);
            if open.depth == 0 && !run.is_part() {
                run.prove(bound);
            }
            history.push(bound);
            let earlier = history.iter().rev().nth(WINDOW);
            if earlier
                .is_some_and(|earlier| run.cutoff() - bound >= WORTH_IT * (run.cutoff() - earlier))
            {
                break;
            }
            relaxation.balance();
            relaxation.separate();
        }
        worker.work += relaxation.work + (20 * (1 + history.len()) * bounds.len().pow(2)) as u64;
        (!run.is_stopped()).then_some(())?;
        // Narrowing may drop the witness, but keeps a point that is as good.
        self.witness.within(&open.node.bounds).bound("the box program's bound", bound.max(plain));
        let bound = bound.max(plain).max(open.bound);
        if bound >= run.cutoff() {
            return Some((Fate::Pruned(Rule::Products), bound));
        }
        let errors = relaxation.errors();
        let score = |k: &usize| {
            // Cutting a concave variable fixes it, which gains about twice as much. Widths break ties.
            let worth = if program.is_concave(free[*k]) { 1.0 } else { 0.5 };
            worth * errors[*k] + 1e-12 * bounds[free[*k]].width() / program.bounds[free[*k]].width()
        };
        let is_wide = |k: &usize| {
            bounds[free[*k]].width()
                > NARROWEST
                    * program.bounds[free[*k]].width().min(1.0 + bounds[free[*k]].magnitude())
        };
        let is_drowned = run.cutoff() - bound < 2.0 * program.rounding(&bounds) && open.depth > 0;
        let Some(place) = (0..free.len())
            .filter(is_wide)
            .filter(|_| !is_drowned)
            .max_by(|a, b| score(a).total_cmp(&score(b)))
        else {
            run.obstruct(bound, || {
                self.judge
                    .largest_term_at(&bounds.iter().map(|range| range.low).collect::<Vec<_>>())
            });
            return Some((Fate::Solved(Rule::Resolution), bound));
        };
        let (variable, at) = (free[place], relaxation.point[(0, place + 1)].clamp(-1.0, 1.0));
        let Interval { low, high } = bounds[variable];
        let middle = low + (high - low) * (0.5 + 0.25 * at);
        let (below, above) =
            if program.is_concave(variable) { (low, high) } else { (middle, middle) };
        let mut sides = [
            (Interval::new(low, below), Decision::Below(variable as u32, below)),
            (Interval::new(above, high), Decision::Above(variable as u32, above)),
        ];
        sides.swap(0, usize::from(at < 0.0));
        let heritage = (!run.is_memory_tight()).then(|| Arc::new((free, relaxation.state)));
        children.extend(sides.map(|(range, decision)| {
            bounds[variable] = range;
            Cube { bounds: bounds.clone(), decision, heritage: heritage.clone() }
        }));
        Some((Fate::Branched, bound))
    }
}
