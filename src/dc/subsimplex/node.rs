//! One product of sub-simplices: bound it by its coefficients and its relaxation, and cut it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use super::bernstein::{Lattices, Polynomial};
use super::cut::{Cutter, Errors, Shares};
use super::domain::{Matrix, Vertex};
use super::enclose::Encloser;
use super::plan::Plan;
use super::relax::Relaxation;
use super::terms::Sum;
use super::{ON_A_NODE, Shared};
use crate::ablation::is_on;
use crate::convex::{Interior, Target};
use crate::dc::factorable::Local;
use crate::dc::local;
use crate::linalg::dot;
use crate::search::{Branching, Decision, Expand, Fate, Node, Open, Region, Rule, Run, Worker};

/// Where the coefficients gave the better bound, this many nodes go without a relaxation.
const WAIT: u8 = 6;
/// A relaxation whose error explains less than this share of its gap is solved again, accurately.
const UNEXPLAINED: f64 = 0.05;
/// Smaller nodes are solved more accurately, so this many cuts are tried where only rounding is in the way.
const PATIENCE: u8 = 8;
/// Where other errors may be at work, no edge is cut whose squared length is below this share of the longest's.
const SHORT: f64 = 0.01;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Part {
    pub vertices: Vec<Arc<Vertex>>,
    replaced: Option<u32>,
    /// The roundings that lie between the root's vertices and these.
    steps: u32,
    #[serde(skip)]
    heritage: Heritage,
}

/// What a node knows from its parent. It serves speed alone.
#[derive(Clone, Debug, Default)]
struct Heritage {
    /// The parent's polynomials, and its cut.
    polynomials: Option<Arc<(Vec<Polynomial>, Shares)>>,
    /// The values at the vertices of a function that is below the rest of the objective at every feasible point.
    plane: Option<Vec<f64>>,
    wait: u8,
    /// The cuts in a row whose relaxation was exact already.
    stalls: u8,
}

impl Part {
    pub fn root(plan: &Plan) -> Self {
        Self {
            vertices: plan.root.clone(),
            replaced: None,
            steps: 0,
            heritage: Heritage::default(),
        }
    }

    pub fn matrix<'a>(&'a self, plan: &'a Plan) -> Matrix<'a> {
        let members =
            plan.domain.factors.iter().map(|factor| factor.members.len()).max().unwrap_or(0);
        let steps = 8 + members + plan.domain.factors.len() + self.steps as usize;
        Matrix {
            domain: &plan.domain,
            vertices: &self.vertices,
            rounding: steps as f64 * f64::EPSILON,
        }
    }

    /// One child for each vertex with a share, which together cover it.
    pub fn children(&self, shares: &[(usize, f64)]) -> Vec<Self> {
        let point = Arc::new(Vertex::mean(&self.vertices, shares));
        let child = |&(replaced, _): &(usize, f64)| {
            let mut vertices = self.vertices.clone();
            vertices[replaced] = point.clone();
            Self {
                vertices,
                replaced: Some(replaced as u32),
                steps: self.steps.saturating_add(shares.len() as u32),
                heritage: Heritage::default(),
            }
        };
        shares.iter().map(child).collect()
    }
}

impl Node for Part {
    fn decision(&self, _: usize) -> Decision {
        self.replaced.map_or(Decision::None, Decision::Replace)
    }

    fn region(&self, _: usize) -> Region {
        if let Some(vertex) =
            self.replaced.and_then(|replaced| self.vertices.get(replaced as usize))
        {
            return Region::Vertex(vertex.point.iter().map(|entry| entry[0]).collect());
        }
        let count = self.vertices.len();
        let is_single = self.vertices.iter().all(|vertex| vertex.point.len() == count);
        let low = |k: usize| self.vertices[(k + 1) % count].point[k][0];
        match is_single && (0..count).any(|k| low(k) != 0.0) {
            true => Region::of_ranges((0..count).map(|k| [low(k), f64::INFINITY])),
            false => Region::Root,
        }
    }

    /// An open node keeps about two vertices of its own alive.
    fn bytes(&self) -> usize {
        let polynomials =
            self.heritage.polynomials.iter().flat_map(|parent| &parent.0).map(Polynomial::bytes);
        let vertex = self
            .vertices
            .first()
            .map_or(0, |vertex| 64 + 16 * (vertex.point.len() + vertex.forms.len()));
        16 * self.vertices.len() + 2 * vertex + polynomials.sum::<usize>()
    }
}

/// What is minimised on a node: the objective, or for a ratio p/q and a level u the function p − uq.
struct Aim<'a> {
    parts: Vec<(f64, &'a Sum)>,
    level: Option<f64>,
    /// The value that closes the node, and the objective's unit.
    enough: f64,
    unit: f64,
}

/// What is known of a node while it is being bounded. Values are those of its aim.
struct Trial {
    heritage: Heritage,
    polynomials: Vec<Polynomial>,
    /// Whether its aim was p − uq.
    has_level: bool,
    /// The least coefficient, and its vertices.
    least: (f64, Vec<usize>),
    /// The relaxation's bound, point and errors.
    relaxed: f64,
    weights: Vec<f64>,
    errors: Errors,
}

pub(super) struct Bounder<'a> {
    shared: &'a Shared<'a>,
    run: &'a Run,
    interior: Interior,
    lattices: Lattices,
    local: Option<Local<'a>>,
    work: u64,
}

impl<'a> Bounder<'a> {
    pub fn new(shared: &'a Shared<'a>, run: &'a Run) -> Self {
        Self {
            shared,
            run,
            interior: Interior::default(),
            lattices: Lattices::default(),
            local: shared.graph.map(Local::new),
            work: 0,
        }
    }

    /// The point of the model that has these weights and side variables, and the values of its forms.
    fn point(&self, matrix: Matrix<'_>, slots: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let plan = self.shared.plan;
        let mut point: Vec<f64> = plan.bounds.iter().map(|range| range.inside()).collect();
        matrix.place(slots, &mut point);
        plan.sides
            .iter()
            .zip(&slots[plan.domain.size()..])
            .for_each(|(&side, &value)| point[side] = value);
        let forms = plan.terms.forms.iter().map(|form| form.value(&point)).collect();
        (point, forms)
    }

    fn offer(&mut self, point: &[f64]) -> bool {
        let (Shared { judge, plan, .. }, run) = (self.shared, self.run);
        self.work += 2000 + 3 * judge.presolved.model.bytes() as u64;
        local::offer(judge, &plan.bounds, point, run)
    }

    /// Offers a relaxation's point, at which the objective has this value, and now and then a local minimum near it.
    fn search(&mut self, point: &[f64], value: f64) {
        let (run, before) = (self.run, self.run.cutoff());
        let is_better = value < run.wanted() && self.offer(point) && run.incumbent() < before;
        if let Some((local, graph)) = self
            .local
            .as_mut()
            .zip(self.shared.graph)
            .filter(|_| is_better || self.shared.is_search_due())
        {
            let found = local.descend(point, graph.ranges(), run.cutoff(), &run.stop);
            let work = std::mem::take(&mut local.work);
            self.shared.note_search(work);
            self.work += work;
            found.iter().for_each(|found| _ = self.offer(found));
        }
    }

    fn aim(&self, matrix: Matrix<'_>) -> Aim<'a> {
        let (plan, cutoff) = (self.shared.plan, self.run.cutoff());
        let plain = Aim {
            parts: vec![(1.0, &plan.terms.objective)],
            level: None,
            enough: cutoff,
            unit: 1.0,
        };
        let Some(ratio) = &plan.ratio else { return plain };
        let forms = self.point(matrix, &plan.domain.centre()).1;
        let values = plan.terms.values(&forms);
        let at = |sum: &Sum| forms[sum.form] + sum.terms.value(&values);
        let (level, unit) = (
            if cutoff.is_finite() { cutoff } else { at(&plan.terms.objective) },
            at(&ratio.bottom),
        );
        let is_positive = || {
            ratio.bottom.range.low >= 0.0
                || Encloser::new(plan, matrix).sum(&ratio.bottom).range.low > 0.0
        };
        if !(level.is_finite() && unit > 0.0 && is_positive()) {
            return plain;
        }
        let raised =
            level - ratio.constant + 4.0 * f64::EPSILON * (level.abs() + ratio.constant.abs());
        Aim {
            parts: vec![(ratio.weight, &ratio.top), (-raised, &ratio.bottom)],
            level: Some(level),
            enough: 0.0,
            unit,
        }
    }

    /// The bound on the objective that follows from one on the aim.
    fn restate(&self, value: f64, aim: &Aim<'_>, matrix: Matrix<'_>) -> f64 {
        let (plan, Some(level)) = (self.shared.plan, aim.level) else { return value };
        if value >= 0.0 {
            return if value == f64::INFINITY { value } else { level };
        }
        let mut encloser = Encloser::new(plan, matrix);
        let bound = level
            + value / encloser.sum(aim.parts[1].1).range.low.max(0.0).abs() * (1.0 + 1e-12)
            - f64::EPSILON * level.abs();
        encloser.sum(&plan.terms.objective).range.low.max(bound)
    }

    fn polynomials(&mut self, node: &Part) -> Vec<Polynomial> {
        let plan = self.shared.plan;
        match (node.heritage.polynomials.as_deref(), node.replaced) {
            (Some((parent, shares)), Some(replaced)) => {
                let mut polynomials = parent.clone();
                polynomials
                    .iter_mut()
                    .for_each(|polynomial| polynomial.replace(replaced as usize, shares));
                self.work +=
                    shares.len() as u64 * polynomials.iter().map(Polynomial::work).sum::<u64>();
                polynomials
            }
            _ if self.shared.is_past_limits.load(Relaxed) || !is_on("coefficients") => Vec::new(),
            _ => Polynomial::all(plan, node.matrix(plan), &mut self.lattices, &mut self.work)
                .unwrap_or_else(|| {
                    // A ratio's denominator may yet become positive on a smaller node.
                    self.shared.is_past_limits.fetch_or(self.lattices.is_past_limits, Relaxed);
                    Vec::new()
                }),
        }
    }

    /// Bounds the aim's polynomial plus a plane below its rest.
    fn try_coefficients(&self, trial: &mut Trial, aim: &Aim<'_>, plane: &[f64]) {
        let domain = &self.shared.plan.domain;
        let least = match (&trial.polynomials[..], &aim.parts[..]) {
            ([only], [_]) => only.least(plane, domain),
            ([top, bottom], [(p, _), (q, _)]) => top.combined(*p, *q, bottom).least(plane, domain),
            _ => return,
        };
        if least.0 > trial.least.0 {
            trial.least = least;
        }
    }

    fn relax(&mut self, trial: &mut Trial, aim: &Aim<'_>, matrix: Matrix<'_>, slack: f64) {
        let (plan, run) = (self.shared.plan, self.run);
        let mut relaxation = Relaxation::new(plan, matrix);
        let mut draft = relaxation.draft();
        let is_parted = trial.polynomials.len() == aim.parts.len();
        for (k, &(weight, whole)) in aim.parts.iter().enumerate() {
            relaxation.add(&mut draft, weight, if is_parted { &plan.others[k] } else { whole });
        }
        let others = is_parted.then(|| draft.clone());
        for (&(weight, _), polynomial) in
            aim.parts.iter().zip(&plan.polynomials).filter(|_| is_parted)
        {
            relaxation.enclose(&mut draft, weight, polynomial);
        }
        if relaxation.is_empty {
            trial.relaxed = f64::INFINITY;
            return;
        }
        // Without an estimate of the objective, the rows may still leave no point.
        let objective = relaxation.finish(draft, true);
        let (is_bounding, objective) = (objective.is_some(), objective.unwrap_or_default());
        let (mut absolute, mut relative) = run.accuracy();
        if let Some(level) = aim.level {
            (absolute, relative) = (aim.unit * absolute.max(relative * level.abs()), 0.0);
        }
        let target = Target {
            cutoff: if is_bounding { aim.enough } else { f64::INFINITY },
            absolute,
            relative,
            slack,
            is_local: false,
        };
        let solved = relaxation.problem(&objective).solve(
            &relaxation.start(),
            &target,
            &mut self.interior,
            &run.stop,
        );
        let bound = relaxation.bound(&objective, &solved);
        trial.relaxed = trial.relaxed.max(if is_bounding || bound == f64::INFINITY {
            bound
        } else {
            f64::NEG_INFINITY
        });
        if trial.relaxed < aim.enough && solved.estimate.point.iter().all(|entry| entry.is_finite())
        {
            if let Some(plane) = others
                .and_then(|others| relaxation.plane(others, &objective, &solved.estimate, absolute))
            {
                self.try_coefficients(trial, aim, &plane);
                trial.heritage.plane = aim.level.is_none().then_some(plane);
            }
            let (point, forms) = self.point(matrix, &solved.estimate.point);
            let (values, whole) = (plan.terms.values(&forms), &plan.terms.objective);
            let gap = Some(aim.enough - trial.relaxed).filter(|gap| gap.is_finite()).unwrap_or(1.0);
            trial.errors =
                Cutter { plan, matrix }.errors(&relaxation, &solved.estimate, &values, gap);
            trial.weights = solved.estimate.point;
            self.search(&point, forms[whole.form] + whole.terms.value(&values));
        }
        self.work += relaxation.encloser.work;
    }

    /// Returns a bound on the objective.
    fn bound(&mut self, trial: &mut Trial, matrix: Matrix<'_>) -> f64 {
        let (plan, run, mut bound) = (self.shared.plan, self.run, f64::NEG_INFINITY);
        // For a ratio this is Dinkelbach's method: each better point gives a lower level.
        for _ in 0..50 {
            let (aim, cutoff) = (self.aim(matrix), run.cutoff());
            trial.has_level = aim.level.is_some();
            (trial.least.0, trial.relaxed) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
            let level_plane = plan.is_polynomial().then(|| vec![0.0; plan.domain.size()]);
            for plane in [trial.heritage.plane.clone(), level_plane].into_iter().flatten() {
                self.try_coefficients(trial, &aim, &plane);
            }
            let is_corner = || Cutter { plan, matrix }.longest(&trial.least.1).is_none();
            if trial.least.0 < aim.enough
                && (trial.heritage.wait == 0
                    || run.settings.branching != Branching::Auto
                    || is_corner())
            {
                self.relax(trial, &aim, matrix, 0.03);
                let gap = if aim.level.is_some() { 0.0 } else { run.cutoff() }
                    - trial.relaxed.max(trial.least.0);
                if gap.is_finite() && trial.errors.total() < UNEXPLAINED * gap && !run.is_stopped()
                {
                    let enough = if aim.level.is_some() { 0.0 } else { run.cutoff() };
                    self.relax(
                        trial,
                        &Aim { enough, parts: aim.parts.clone(), ..aim },
                        matrix,
                        0.0,
                    );
                }
                trial.heritage.wait = if trial.least.0 >= trial.relaxed { 1 + WAIT } else { 0 };
            }
            let value = trial.relaxed.max(trial.least.0);
            if aim.level.is_none() || run.cutoff() == cutoff || value >= 0.0 || run.is_stopped() {
                bound = self.restate(value, &aim, matrix);
                break;
            }
        }
        bound
    }

    fn cut(&self, trial: &mut Trial, matrix: Matrix<'_>) -> Option<Shares> {
        let (plan, rule) = (self.shared.plan, self.run.settings.branching);
        let cutter = Cutter { plan, matrix };
        if trial.least.0 >= trial.relaxed
            && rule == Branching::Auto
            && let Some((length, shares)) = cutter.longest(&trial.least.1)
            && (plan.is_polynomial() && !plan.is_constrained
                || cutter.longest_of_all().is_some_and(|longest| length >= SHORT * longest.0))
        {
            return Some(shares);
        }
        let gap = if trial.has_level { 0.0 } else { self.run.cutoff() } - trial.relaxed;
        let is_exact =
            !trial.weights.is_empty() && gap.is_finite() && trial.errors.total() < 0.01 * gap;
        trial.heritage.stalls = if is_exact { trial.heritage.stalls + 1 } else { 0 };
        (trial.heritage.stalls <= PATIENCE)
            .then(|| cutter.cut(&trial.errors, &trial.weights, rule))?
    }
}

impl Expand for Bounder<'_> {
    type Node = Part;

    fn name(&self, vertex: usize) -> Option<String> {
        let (domain, names) = (&self.shared.plan.domain, self.shared.judge.presolved.labels());
        let name = |member: &usize| names.get(*member).map_or("a term", String::as_str);
        Some(match &domain.factors[domain.owners[vertex]].members[..] {
            [only] => name(only).into(),
            [first, .., last] if domain.factors[domain.owners[vertex]].members.len() > 4 => {
                format!("({}, …, {})", name(first), name(last))
            }
            all => format!("({})", all.iter().map(name).collect::<Vec<_>>().join(", ")),
        })
    }

    fn expand(
        &mut self,
        open: &Open<Part>,
        worker: &mut Worker<'_>,
        children: &mut Vec<Part>,
    ) -> Option<(Fate, f64)> {
        let (plan, run, node) = (self.shared.plan, self.run, &open.node);
        let (matrix, polynomials) = (node.matrix(plan), self.polynomials(node));
        let (least, errors, weights) = Default::default();
        let mut trial = Trial {
            has_level: false,
            heritage: node.heritage.clone(),
            polynomials,
            least,
            relaxed: 0.0,
            weights,
            errors,
        };
        let bound = self.bound(&mut trial, matrix);
        let step = match trial.least.0 > trial.relaxed {
            true => "a sub-simplex's Bernstein bound",
            false => "a sub-simplex's relaxation",
        };
        let watch = self.shared.witness.below(bound);
        watch.only_if(|witness| matrix.distance(&witness.slots) <= ON_A_NODE).bound(step, bound);
        let bound = bound.max(open.bound);
        let shares = (bound < run.cutoff()).then(|| self.cut(&mut trial, matrix)).flatten();
        let work = 1000 + std::mem::take(&mut self.work) + std::mem::take(&mut self.interior.work);
        worker.work += work;
        self.shared.note_work(work);
        (!run.is_stopped()).then_some(())?;
        let Some(shares) = shares else {
            let fate = match bound {
                f64::INFINITY => Fate::Infeasible,
                _ if bound >= run.cutoff() => Fate::Pruned(if trial.least.0 > trial.relaxed {
                    Rule::Coefficients
                } else {
                    Rule::Relaxation
                }),
                _ => {
                    run.obstruct(bound, || {
                        self.shared
                            .judge
                            .largest_term_at(&self.point(matrix, &plan.domain.centre()).0)
                    });
                    Fate::Solved(Rule::Resolution)
                }
            };
            return Some((fate, bound));
        };
        let Trial { heritage, polynomials, weights, .. } = trial;
        let is_kept = !polynomials.is_empty() && !plan.has_ratios && !run.is_memory_tight();
        let polynomials = is_kept.then(|| Arc::new((polynomials, shares.clone())));
        let mut family: Vec<(f64, Part)> = Vec::new();
        for (mut child, &(replaced, share)) in node.children(&shares).into_iter().zip(&shares) {
            let mut plane = heritage.plane.clone();
            if let Some(plane) = &mut plane {
                let (own, parts): (Vec<f64>, Vec<f64>) =
                    shares.iter().map(|&(k, share)| (plane[k], share)).unzip();
                plane[replaced] = dot(&own, &parts)
                    - shares.len() as f64 * f64::EPSILON * crate::linalg::largest_magnitude(&own);
            }
            child.heritage = Heritage {
                polynomials: polynomials.clone(),
                plane,
                wait: heritage.wait.saturating_sub(1),
                ..heritage
            };
            family.push((weights.get(replaced).map_or(0.0, |weight| weight / share), child));
        }
        // The child that holds the relaxation's point comes last, and is explored first.
        family.sort_by(|a, b| b.0.total_cmp(&a.0));
        children.extend(family.into_iter().map(|(_, child)| child));
        Some((Fate::Branched, bound))
    }
}
