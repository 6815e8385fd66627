//! The dive for nodes that each describe their region in full.

use std::collections::VecDeque;

use super::{Decision, Dive, Fate, Node, Open, Pace, Rule, Visit, Worker};

/// Bounds one node and cuts it.
pub(crate) trait Expand {
    type Node: Node;

    /// Whether this tree is no longer worth exploring.
    fn is_void(&self) -> bool {
        false
    }

    /// What the log calls a slot that is no variable, or the simplex that has this vertex.
    fn name(&self, _slot: usize) -> Option<String> {
        None
    }

    /// Returns the node's fate and a true bound on it, or `None` if the run stopped first. The
    /// children cover all of the node that may be below the cutoff; the last is explored first.
    fn expand(
        &mut self,
        open: &Open<Self::Node>,
        worker: &mut Worker<'_>,
        children: &mut Vec<Self::Node>,
    ) -> Option<(Fate, f64)>;
}

pub(crate) struct Stack<E: Expand> {
    expander: E,
    waiting: VecDeque<Open<E::Node>>,
    children: Vec<E::Node>,
    hefts: Vec<f64>,
}

impl<E: Expand> Stack<E> {
    pub fn new(expander: E) -> Self {
        Self { expander, waiting: VecDeque::new(), children: Vec::new(), hefts: Vec::new() }
    }
}

impl<E: Expand> Dive for Stack<E> {
    type Node = E::Node;

    const LENGTH: u64 = 4;

    fn load(&mut self, open: Open<E::Node>) {
        self.waiting.push_back(open);
    }

    fn step(&mut self, worker: &mut Worker<'_>) {
        let Some(open) = self.waiting.pop_back() else { return };
        self.children.clear();
        let result = if open.bound >= worker.run.cutoff() {
            Some((Fate::Pruned(Rule::Inherited), open.bound))
        } else {
            self.expander.expand(&open, worker, &mut self.children)
        };
        let Some((fate, bound)) = result else { return self.waiting.push_back(open) };
        // `max` also discards the NaN of a failed solve.
        let bound = bound.max(open.bound);
        worker.describe(|| open.node.region(0));
        let parent =
            Some(worker.record(Visit { bound, ..open.visit(open.node.decision(0), fate) }));
        if E::Node::PACE == Pace::Gaps {
            worker.note_gaps([open.bound, bound], self.children.len());
        }
        if let Some(Decision::Below(..) | Decision::Above(..)) =
            self.children.first().map(|child| child.decision(0))
        {
            worker.run.note_cell(|| open.node.region(0));
        }
        for child in &self.children {
            worker.note_name(child.decision(0), |slot| self.expander.name(slot));
        }
        let children = &self.children;
        self.hefts.extend(children.iter().map(|child| child.heft(children)));
        let unit = open.weight() / self.hefts.iter().sum::<f64>();
        for (node, heft) in self.children.drain(..).zip(self.hefts.drain(..)) {
            let share = open.share.spread(unit * heft, 1);
            self.waiting.push_back(Open { parent, depth: open.depth + 1, bound, share, node });
        }
    }

    fn weight(&self) -> f64 {
        self.waiting.iter().map(Open::weight).sum()
    }

    fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    fn share(&mut self) -> Option<Open<E::Node>> {
        if self.waiting.len() > 1 { self.waiting.pop_front() } else { None }
    }

    fn unload(&mut self) -> Option<Open<E::Node>> {
        self.waiting.pop_front()
    }

    fn is_void(&self) -> bool {
        self.expander.is_void()
    }

    fn bytes(&self) -> usize {
        self.waiting.iter().map(|open| open.node.bytes()).sum()
    }
}
