//! DC programs, polynomials and ratios on true sub-simplices, each bounded through its vertex matrix.

mod bernstein;
mod cut;
mod domain;
mod enclose;
mod enclosure;
mod node;
mod plan;
mod relax;
mod terms;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use node::{Bounder, Part};
pub(super) use plan::Plan;

use super::factorable::{Graph, LazyGraph};
use super::presolve::Judge;
use super::schedule::Method;
use super::witness::{Watch, Witness};
use crate::error::Result;
use crate::search::{Basis, Budget, Kind, Open, Run, Stack, Standing, Tree};

/// Local search gets one part in this many of the work.
const SEARCH_SHARE: u64 = 12;
/// The root has lost a witness that is this far outside it, and a node holds one that is no further than the next.
const OFF_THE_ROOT: f64 = 1e-9;
const ON_A_NODE: f64 = 1e-13;

/// What all threads of the search share.
struct Shared<'a> {
    plan: &'a Plan,
    judge: &'a Judge,
    /// For local search.
    graph: Option<&'a Graph>,
    /// Whether the polynomials have proved too large for their coefficients.
    is_past_limits: AtomicBool,
    work: AtomicU64,
    search_work: AtomicU64,
    witness: Watch<'a>,
}

impl Shared<'_> {
    fn note_work(&self, work: u64) {
        self.work.fetch_add(work, Relaxed);
    }

    fn note_search(&self, work: u64) {
        self.search_work.fetch_add(work, Relaxed);
    }

    fn is_search_due(&self) -> bool {
        SEARCH_SHARE * self.search_work.load(Relaxed) <= self.work.load(Relaxed)
    }

    /// The members and the corners of the simplices.
    fn basis(&self) -> Basis {
        let (print, domain) = (self.judge.presolved.model.fingerprint(), &self.plan.domain);
        let model = (0..4).map(|k| f64::from((print >> (32 * k)) as u32));
        let members =
            domain.factors.iter().flat_map(|factor| &factor.members).map(|&member| member as f64);
        Basis::new(
            Kind::Vertices,
            model.chain(members).chain(domain.corners().flatten().map(|entry| entry[0])).collect(),
        )
    }

    /// The tree of a checkpoint, or a new one. If the stored nodes lie in another domain, the whole of this one stands in for each.
    fn tree<'r>(&self, run: &'r Run, bound: f64) -> Result<Tree<'r, Part>> {
        let (plan, root) = (self.plan, Part::root(self.plan));
        let Some(stored) = run.resumed_basis(Kind::Vertices) else {
            return Ok(Tree::new(run, Open::root(bound, root)));
        };
        let is_same = stored.layout == self.basis().layout;
        Tree::resumed(run, |part: &mut Part| {
            if is_same
                && part
                    .vertices
                    .iter()
                    .map(|vertex| vertex.point.len())
                    .eq(root.vertices.iter().map(|vertex| vertex.point.len()))
            {
                for (k, vertex) in part.vertices.iter_mut().enumerate() {
                    *vertex = plan.domain.vertex(k, vertex.point.clone(), &plan.terms.forms);
                }
            } else {
                part.clone_from(&root);
            }
        })
    }
}

/// The search on sub-simplices, as one of the schedule's methods.
pub(super) struct SubSimplices<'a> {
    plan: &'a Plan,
    graph: &'a LazyGraph<'a>,
    judge: &'a Judge,
    run: &'a Run,
    started: Option<(Shared<'a>, Tree<'a, Part>)>,
    witness: Watch<'a>,
}

impl<'a> SubSimplices<'a> {
    pub fn new(
        plan: &'a Plan,
        graph: &'a LazyGraph<'a>,
        judge: &'a Judge,
        run: &'a Run,
        witness: Option<&'a Witness>,
    ) -> Self {
        let (step, watch, root) = ("finding the simplices", Watch(witness), Part::root(plan));
        watch.ranges(step, &plan.bounds);
        watch.is_left(
            step,
            witness.is_none_or(|own| root.matrix(plan).distance(&own.slots) < OFF_THE_ROOT),
        );
        Self { plan, graph, judge, run, started: None, witness: watch }
    }
}

impl Method for SubSimplices<'_> {
    fn kind(&self) -> Kind {
        Kind::Vertices
    }

    fn price(&mut self, _: u64) -> u64 {
        let (vertices, terms) = (self.plan.vertices() as u64, self.plan.terms.list.len() as u64);
        20 * vertices * vertices * (vertices + terms)
    }

    fn start(&mut self, bound: f64) -> Result<bool> {
        let (plan, judge, run) = (self.plan, self.judge, self.run);
        let graph = (run.settings.heuristics && !plan.is_convex_ratio())
            .then(|| self.graph.get())
            .flatten();
        let shared = Shared {
            plan,
            judge,
            graph,
            is_past_limits: false.into(),
            work: 0.into(),
            search_work: 0.into(),
            witness: self.witness,
        };
        let tree = shared.tree(run, bound)?;
        self.started = Some((shared, tree));
        Ok(true)
    }

    fn explore(&mut self, budget: Budget) -> u64 {
        let Some((shared, tree)) = &mut self.started else { return 0 };
        let (shared, run) = (&*shared, self.run);
        tree.explore(budget, || Stack::new(Bounder::new(shared, run)))
    }

    fn standing(&self) -> Option<Standing> {
        self.started.as_ref().map(|(_, tree)| tree.standing())
    }

    fn keep(&self) {
        self.started.iter().for_each(|(shared, tree)| tree.keep(|| shared.basis()));
    }
}
