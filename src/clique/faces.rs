//! The face search on a Motzkin–Straus matrix, where it needs only bitsets.
//!
//! Let Qii = c + 1/wi, Qij = c on the edges of a graph, and Qij ≥ (Qii + Qjj)/2 elsewhere. The
//! objective is concave along a non-edge, so some optimum lies on a clique, and a clique of weight
//! W is worth c + 1/W. A face fixes a clique and keeps the common neighbours as candidates.

use std::borrow::Cow;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::colouring::{Colouring, Ranked};
use super::dense::Dense;
use super::value::Worth;
use crate::bitset;
use crate::linalg::vectorized;
use crate::search::{Decision, Dive, Fate, Node, Open, Pace, Region, Rule, Share, Visit, Worker};

/// Sibling faces. Each adds one of `branches` to `clique`, and has for candidates those of
/// `candidates` that are not later branches. The default, with no branches, is the root.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct CliqueFaces {
    clique: Vec<u32>,
    candidates: Vec<u64>,
    branches: Vec<Ranked>,
}

impl CliqueFaces {
    /// The one face that holds the graph's last vertex.
    pub(super) fn of_last(graph: &Dense, ceiling: f64) -> Self {
        let branches = vec![Ranked { vertex: graph.vertices() as u32 - 1, ceiling }];
        Self { clique: Vec::new(), candidates: graph.all(), branches }
    }

    /// A stored set of candidates may have fewer words than a row.
    pub(super) fn fit(&mut self, words: usize) {
        self.candidates.resize(words, 0);
    }
}

impl Node for CliqueFaces {
    const PACE: Pace = Pace::Shares(4);

    fn count(&self) -> usize {
        self.branches.len().max(1)
    }

    fn keep(&mut self, siblings: Range<usize>) {
        for later in self.branches.drain(siblings.end.min(self.branches.len())..) {
            bitset::remove(&mut self.candidates, later.vertex as usize);
        }
        self.branches.drain(..siblings.start);
    }

    fn decision(&self, sibling: usize) -> Decision {
        self.branches.get(sibling).map_or(Decision::None, |branch| Decision::Fix(branch.vertex))
    }

    fn region(&self, sibling: usize) -> Region {
        if self.branches.is_empty() {
            return Region::Root;
        }
        let mut own = self.clone();
        own.keep(sibling..sibling + 1);
        Region::Face(
            own.clique
                .into_iter()
                .chain(bitset::members(&own.candidates).map(|vertex| vertex as u32))
                .collect(),
        )
    }

    fn bytes(&self) -> usize {
        4 * self.clique.capacity()
            + 8 * self.candidates.capacity()
            + size_of::<Ranked>() * self.branches.capacity()
    }
}

/// A branched face whose children are being explored.
#[derive(Default)]
struct Frame {
    candidates: Vec<u64>,
    branches: Vec<Ranked>,
    id: Option<u64>,
    size: usize,
    weight: f64,
    bound: f64,
    /// That of the branches.
    share: Share,
}

pub(super) struct CliqueDive<'a> {
    graph: Cow<'a, Dense>,
    worth: Worth<'a>,
    colouring: Colouring,
    /// The first `height` are in use, and each has branches left.
    frames: Vec<Frame>,
    height: usize,
    clique: Vec<u32>,
    root: Option<Open<CliqueFaces>>,
}

impl<'a> CliqueDive<'a> {
    pub fn new(graph: Cow<'a, Dense>, worth: Worth<'a>) -> Self {
        let (frames, mut colouring) = (vec![Frame::default()], Colouring::default());
        colouring.prepare(&graph);
        colouring.is_plain = worth.proof.is_some();
        Self { graph, worth, colouring, frames, height: 0, clique: Vec::new(), root: None }
    }

    pub fn graph(&self) -> &Dense {
        &self.graph
    }

    /// The dive must be empty.
    pub fn set_graph(&mut self, graph: Dense) {
        self.colouring.prepare(&graph);
        self.frames.iter_mut().for_each(|frame| frame.candidates.resize(graph.matrix.words, 0));
        self.graph = Cow::Owned(graph);
    }

    #[inline(always)]
    fn visit_child(&mut self, worker: &mut Worker<'_>) {
        if self.frames.len() == self.height {
            self.frames
                .push(Frame { candidates: vec![0; self.graph.matrix.words], ..Frame::default() });
        }
        let [parent, child, ..] = &mut self.frames[self.height - 1..] else { return };
        let Some(Ranked { vertex, ceiling }) = parent.branches.pop() else { return };
        let limit = self.worth.limit(worker.run.cutoff());
        let visit = Visit {
            parent: parent.id,
            depth: parent.size as u32 + 1,
            bound: self.worth.of(ceiling).max(parent.bound),
            decision: Decision::Fix(self.graph.names[vertex as usize]),
            fate: Fate::Pruned(Rule::Inherited),
        };
        // The ceiling holds for the earlier branches too, so this one node stands for them all.
        if ceiling <= limit {
            self.height -= 1;
            worker.describe(|| {
                face(&self.graph.names, &self.clique[..parent.size], &parent.candidates)
            });
            worker.record(visit);
            return;
        }
        worker.transcribe(|proof| {
            _ = proof.node(parent.size + 1, self.graph.names[vertex as usize] as usize)
        });
        bitset::remove(&mut parent.candidates, vertex as usize);
        let mut count = 0;
        for ((word, kept), joined) in child
            .candidates
            .iter_mut()
            .zip(&parent.candidates)
            .zip(self.graph.matrix.row(vertex as usize))
        {
            *word = kept & joined;
            count += word.count_ones();
        }
        worker.work += 20 + u64::from(count) * (4 + self.graph.matrix.words as u64 / 2);
        self.clique.truncate(parent.size);
        self.clique.push(vertex);
        child.weight = parent.weight + self.graph.weights[vertex as usize];
        if child.weight > limit && count == 0 {
            self.worth.offer(
                worker.run,
                self.clique.iter().map(|&vertex| self.graph.names[vertex as usize]),
            );
        }
        child.share = parent.share.after(parent.branches.len());
        if parent.branches.is_empty() {
            self.height -= 1;
            self.frames.swap(self.height, self.height + 1);
        }
        self.colour(worker, visit, limit);
    }

    /// Prunes the face in the spare frame, which comes with its own share, or makes it the deepest.
    #[inline(always)]
    fn colour(&mut self, worker: &mut Worker<'_>, visit: Visit, limit: f64) {
        let frame = &mut self.frames[self.height];
        let covered = self.colouring.rank(
            &self.graph,
            &frame.candidates,
            [frame.weight, limit],
            &mut frame.branches,
        );
        worker.work += self.colouring.take_work();
        frame.size = self.clique.len();
        worker.describe(|| face(&self.graph.names, &self.clique, &frame.candidates));
        if let Some(last) = frame.branches.last() {
            // A clique that weighs more than the limit and has candidates left is part of a heavier one.
            if covered <= limit {
                worker.settle(self.worth.of(covered));
            }
            frame.bound = self.worth.of(last.ceiling).max(visit.bound);
            frame.share = frame.share.children(frame.branches.len());
            frame.id =
                Some(worker.record(Visit { bound: frame.bound, fate: Fate::Branched, ..visit }));
            self.height += 1;
        } else {
            let bound = self.worth.of(covered).max(visit.bound);
            worker.record(Visit { bound, fate: Fate::Pruned(Rule::Colouring), ..visit });
        }
    }

    /// Takes the first `count` branches out of the shallowest frame.
    fn release(&mut self, count: usize) -> Open<CliqueFaces> {
        let frame = &mut self.frames[0];
        let branches: Vec<Ranked> = frame.branches.drain(..count).collect();
        let mut candidates = frame.candidates.clone();
        frame
            .branches
            .iter()
            .for_each(|later| bitset::remove(&mut candidates, later.vertex as usize));
        let bound = self.worth.of(branches[count - 1].ceiling).max(frame.bound);
        let node = CliqueFaces { clique: self.clique[..frame.size].to_vec(), candidates, branches };
        let open = Open {
            parent: frame.id,
            depth: frame.size as u32 + 1,
            bound,
            share: frame.share,
            node,
        };
        frame.share = frame.share.after(count);
        if frame.branches.is_empty() {
            self.frames[..self.height].rotate_left(1);
            self.height -= 1;
        }
        open
    }
}

fn face(names: &[u32], clique: &[u32], candidates: &[u64]) -> Region {
    let vertices = clique.iter().map(|&vertex| vertex as usize).chain(bitset::members(candidates));
    Region::Face(vertices.map(|vertex| names[vertex]).collect())
}

impl Dive for CliqueDive<'_> {
    type Node = CliqueFaces;

    const LENGTH: u64 = 1 << 18;

    fn load(&mut self, open: Open<CliqueFaces>) {
        if open.node.branches.is_empty() {
            self.root = Some(open);
            return;
        }
        let CliqueFaces { clique, candidates, branches } = open.node;
        let weight = clique.iter().map(|&vertex| self.graph.weights[vertex as usize]).sum();
        self.frames[0] = Frame {
            candidates,
            branches,
            id: open.parent,
            size: clique.len(),
            weight,
            bound: open.bound,
            share: open.share,
        };
        (self.clique, self.height) = (clique, 1);
    }

    #[inline]
    fn step(&mut self, worker: &mut Worker<'_>) {
        if self.height > 0 {
            vectorized!(self.visit_child(worker));
        } else if let Some(root) = self.root.take() {
            self.frames[0] =
                Frame { candidates: self.graph.all(), share: root.share, ..Frame::default() };
            self.clique.clear();
            self.colour(
                worker,
                root.visit(Decision::None, Fate::Open),
                self.worth.limit(worker.run.cutoff()),
            );
        }
    }

    fn is_empty(&self) -> bool {
        self.height == 0 && self.root.is_none()
    }

    fn share(&mut self) -> Option<Open<CliqueFaces>> {
        let count = self.frames[0].branches.len();
        (self.height > 1 || (self.height == 1 && count > 1))
            .then(|| self.release(count.div_ceil(2)))
    }

    fn unload(&mut self) -> Option<Open<CliqueFaces>> {
        self.root
            .take()
            .or_else(|| (self.height > 0).then(|| self.release(self.frames[0].branches.len())))
    }

    fn weight(&self) -> f64 {
        let frames =
            self.frames[..self.height].iter().map(|frame| frame.share.weight(frame.branches.len()));
        frames.chain(self.root.iter().map(Open::weight)).sum()
    }

    fn bytes(&self) -> usize {
        self.frames
            .iter()
            .map(|frame| {
                8 * frame.candidates.len() + size_of::<Ranked>() * frame.branches.capacity()
            })
            .sum()
    }
}
