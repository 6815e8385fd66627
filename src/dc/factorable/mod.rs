//! Any model as a graph of elementary terms: bounds propagated through it, and a linear relaxation of each term.

mod branch;
mod build;
mod envelope;
mod fixed;
mod folds;
mod function;
mod graph;
mod identities;
mod local;
mod node;
mod probe;
mod propagate;
mod separate;
mod shapes;
#[cfg(test)]
mod tests;
mod unconstrained;

use std::cell::OnceCell;
use std::collections::HashMap;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;

use branch::Gains;
use function::Function;
pub(super) use graph::Graph;
use graph::Term;
pub(super) use local::Local;
use node::Bounder;
use node::Ranges;
use separate::Separator;

use super::presolve::Judge;
use super::schedule::Method;
use super::witness::{Watch, Witness};
use crate::error::{Result, quoted, refuse};
use crate::model::{Formulation, Interval};
use crate::search::{Basis, Budget, Decision, Kind, Open, Run, Stack, Standing, Tree};

/// The inverse of the linear relaxation is dense: this many columns take 130 MB.
pub(super) const MOST_COLUMNS: usize = 4000;
/// The work of building the graph, for each byte of the model, and that of a small root for each pair of columns.
const BUILDING: u64 = 100;
const ROOT: u64 = 300;

impl Graph {
    /// `None` if the model is too large.
    pub(super) fn of(model: &Formulation) -> Option<Self> {
        (model.variables <= MOST_COLUMNS && model.bytes() < 4 << 20)
            .then(|| Self::new(model, MOST_COLUMNS))?
    }

    pub(super) fn columns(&self) -> usize {
        self.slots.columns()
    }

    /// What it holds, for people to read.
    pub(super) fn summary(&self) -> String {
        format!(
            "a graph of {} non-linear terms in {} variables, with {} convex forms, {} products of inequalities and {} optimality conditions",
            self.columns() - self.variables,
            self.variables,
            self.shapes.len(),
            self.products.len(),
            self.coordinates.len()
        )
    }

    /// A slot as an expression in variables with these names. What lies deep within it is left out.
    fn name(&self, slot: usize, names: &[String], depth: usize) -> String {
        let bare = |inner: usize| self.name(inner, names, depth + 1);
        let held = |inner: usize| {
            if inner < self.variables { bare(inner) } else { format!("({})", bare(inner)) }
        };
        match self.terms[slot] {
            Term::Variable => names[slot].clone(),
            _ if depth > 2 => "…".into(),
            Term::Sum(ref sum) => sum.text(bare),
            Term::Product(a, b) => format!("{} * {}", held(a), held(b)),
            Term::Quotient(a, b) => format!("{} / {}", held(a), held(b)),
            Term::Max(a, b) => format!("max({}, {})", bare(a), bare(b)),
            Term::Unary(Function::Power(p), a) => format!("{}^{p}", held(a)),
            Term::Unary(Function::Entropy, a) => format!("-entr({})", bare(a)),
            Term::Unary(Function::Wave(wave), a) => {
                format!("{}({})", format!("{wave:?}").to_lowercase(), bare(a))
            }
            Term::Unary(function, a) => {
                format!("{}({})", format!("{function:?}").to_lowercase(), bare(a))
            }
        }
    }

    /// The values of all slots at a point of the model.
    fn lift(&self, point: &[f64]) -> Vec<f64> {
        let mut slots = point[..self.variables].to_vec();
        self.terms[self.variables..].iter().for_each(|term| slots.push(term.value(&slots)));
        slots
    }

    /// Checks that the graph's ranges and identities keep the witness.
    pub(super) fn check(&self, witness: &Witness) {
        let (step, lifted) = ("building the graph", witness.lifted(|point| self.lift(point)));
        let watch = Watch(Some(&lifted));
        watch.is_left(step, !self.is_empty);
        watch.ranges(step, &self.bounds);
    }

    /// Those of all slots.
    pub(super) fn ranges(&self) -> &[Interval] {
        &self.bounds
    }

    /// The bounds of the variables that the constraints imply, unless they leave no point.
    pub(super) fn variable_bounds(&self) -> Option<&[Interval]> {
        (!self.is_empty).then(|| &self.bounds[..self.variables])
    }
}

/// What all threads of the search share.
pub(super) struct Shared<'a> {
    graph: &'a Graph,
    judge: &'a Judge,
    separator: Separator<'a>,
    /// The slots that are arguments of non-linear terms, and the variables under them.
    arguments: Vec<usize>,
    probed: Vec<usize>,
    /// The bounds that the root was left with.
    roots: OnceLock<Vec<Interval>>,
    gains: Gains,
    work: AtomicU64,
    local_work: AtomicU64,
    /// In the graph's slots.
    witness: Option<Witness>,
}

impl<'a> Shared<'a> {
    pub fn new(graph: &'a Graph, judge: &'a Judge, witness: Option<&Witness>) -> Self {
        let inner = |slot: usize| match &graph.terms[slot] {
            Term::Sum(sum) if sum.terms.len() == 1 => sum.terms[0].0,
            _ => slot,
        };
        let in_model = graph.in_model();
        let curved =
            graph.terms.iter().zip(in_model).filter(|(term, is_in)| *is_in && !term.is_linear());
        let mut arguments: Vec<usize> =
            curved.flat_map(|(term, _)| term.arguments()).map(inner).collect();
        arguments.sort_unstable();
        arguments.dedup();
        let is_under = graph.under(arguments.iter().copied());
        Self {
            graph,
            judge,
            separator: Separator::new(graph),
            probed: (0..graph.variables).filter(|&slot| is_under[slot]).collect(),
            arguments,
            roots: OnceLock::new(),
            gains: Gains::new(graph.terms.len()),
            work: AtomicU64::new(0),
            local_work: AtomicU64::new(0),
            witness: witness.map(|witness| witness.lifted(|point| graph.lift(point))),
        }
    }

    /// Notes a box that can be neither closed nor cut, and what is in the way.
    fn give_up(&self, bound: f64, bounds: &[Interval], point: &[f64], run: &Run) {
        run.obstruct(bound, || {
            let open = (0..self.graph.variables).filter(|&slot| !bounds[slot].is_finite());
            let farthest = open.max_by(|&a, &b| point[a].abs().total_cmp(&point[b].abs()));
            match farthest.filter(|_| bound == f64::NEG_INFINITY) {
                Some(slot) => format!(
                    "the infinite range of {}, along which the problem may be unbounded",
                    quoted(&self.judge.presolved.model.names()[slot])
                ),
                None if bound == f64::NEG_INFINITY => {
                    "a term that is infinite at the edge of its domain".into()
                }
                None => self.judge.largest_term_at(point),
            }
        });
    }

    pub fn basis(&self) -> Basis {
        Basis::new(Kind::Ranges, self.graph.layout(self.judge.presolved.model.fingerprint()))
    }

    /// The tree of a checkpoint, or a new one. A stored range whose slot this graph lacks is dropped, which only enlarges its box.
    fn tree<'r>(&self, run: &'r Run, bound: f64) -> Result<Tree<'r, Ranges>> {
        let root = Ranges {
            bounds: self.graph.bounds.clone(),
            variables: self.graph.variables,
            decision: Decision::None,
            heritage: Default::default(),
        };
        let Some(stored) = run.resumed_basis(Kind::Ranges) else {
            return Ok(Tree::new(run, Open::root(bound, root)));
        };
        let slots: HashMap<u64, usize> =
            self.basis().layout.iter().map(|hash| hash.to_bits()).zip(0..).collect();
        Tree::resumed(run, |node: &mut Ranges| {
            let ranges = std::mem::replace(&mut node.bounds, root.bounds.clone());
            for (range, hash) in ranges.into_iter().zip(&stored.layout) {
                slots.get(&hash.to_bits()).into_iter().for_each(|&slot| node.bounds[slot] = range);
            }
        })
    }
}

/// The search on the graph, as one of the schedule's methods. The graph is built when it is first needed.
pub(super) struct Boxes<'a> {
    graph: &'a LazyGraph<'a>,
    judge: &'a Judge,
    run: &'a Run,
    started: Option<(Shared<'a>, Tree<'a, Ranges>)>,
    is_built: bool,
    witness: Option<&'a Witness>,
}

pub(super) struct LazyGraph<'a>(&'a Formulation, OnceCell<Option<Graph>>);

impl<'a> LazyGraph<'a> {
    pub fn new(model: &'a Formulation) -> Self {
        Self(model, OnceCell::new())
    }

    pub fn get(&self) -> Option<&Graph> {
        self.1.get_or_init(|| Graph::of(self.0)).as_ref()
    }
}

impl<'a> Boxes<'a> {
    pub fn new(
        graph: &'a LazyGraph<'a>,
        judge: &'a Judge,
        run: &'a Run,
        witness: Option<&'a Witness>,
    ) -> Self {
        Self { graph, judge, run, started: None, is_built: false, witness }
    }
}

impl Method for Boxes<'_> {
    fn kind(&self) -> Kind {
        Kind::Ranges
    }

    fn price(&mut self, affordable: u64) -> u64 {
        let building = BUILDING * self.judge.presolved.model.bytes() as u64;
        self.is_built |= building <= affordable;
        let columns =
            self.is_built.then(|| self.graph.get()).flatten().map_or(0, Graph::columns) as u64;
        building + columns * columns * (ROOT + columns)
    }

    fn start(&mut self, bound: f64) -> Result<bool> {
        let Some(graph) = self.graph.get() else {
            refuse!(
                "the search that takes any term is limited to {MOST_COLUMNS} variables and non-linear terms together, with finite coefficients"
            )
        };
        let shared = Shared::new(graph, self.judge, self.witness);
        let tree = shared.tree(self.run, bound)?;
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
