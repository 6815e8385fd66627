//! The depth-first walk through faces. Its buffers are reused, so a node allocates nothing.

use std::sync::atomic::Ordering::Relaxed;

use super::path::{Candidates, Path};
use super::{Faces, Level};
use crate::quadratic::clipped::ClippedCholesky;
use crate::search::{Decision, Dive, Fate, Open, Region, Rule, Share, Visit, Worker};

/// Beyond this much in forms, the shallowest are dropped and later formed again.
const FORMS_BYTES: usize = 192 << 20;

/// A branched face whose children are being explored.
#[derive(Default)]
struct Frame {
    candidates: Candidates,
    /// Places in `candidates`. The children are those from `first` on, and the last goes first.
    order: Vec<u32>,
    first: usize,
    id: Option<u64>,
    fixed: usize,
    /// That of the children.
    share: Share,
}

impl Frame {
    /// T cannot lie within the candidates on which the form is copositive, so only the others are
    /// branched on. False if the run stopped: a cover that is cut short would leave the resumed search far more to do.
    fn cover(&mut self, cholesky: &mut ClippedCholesky, level: &Level<'_>) -> bool {
        self.first =
            cholesky.cover(&self.candidates.form, &mut self.order, || level.run.is_stopped());
        !level.run.is_stopped()
    }

    /// The covered indices, in the order of their pivots.
    fn covered(&self) -> impl ExactSizeIterator<Item = usize> {
        self.order[..self.first]
            .iter()
            .map(|&place| self.candidates.indices[place as usize] as usize)
    }
}

pub(crate) struct FaceDive<'a> {
    level: &'a Level<'a>,
    /// The first `height` are in use, and each has children left.
    frames: Vec<Frame>,
    height: usize,
    /// Faces whose forms are not in memory, shallowest first.
    parked: Vec<Open<Faces>>,
    /// The bound of the whole search when this tree began. No node has a better one of its own.
    bound: f64,
    path: Path,
    cholesky: ClippedCholesky,
    /// The memory of the frames, as the run last heard of it.
    forms_bytes: usize,
    /// The faces processed, and the sum of their depths.
    faces: u64,
    depths: u64,
}

impl<'a> FaceDive<'a> {
    pub fn new(level: &'a Level<'a>) -> Self {
        let (path, cholesky) = Default::default();
        Self {
            level,
            frames: Vec::new(),
            height: 0,
            parked: Vec::new(),
            bound: f64::NEG_INFINITY,
            path,
            cholesky,
            forms_bytes: 0,
            faces: 0,
            depths: 0,
        }
    }

    /// Makes sure of a spare frame, with room for this many candidates.
    fn make_room(&mut self, count: usize) -> bool {
        if self.frames.len() < self.height + 2 {
            self.frames.resize_with(self.height + 2, Frame::default);
        }
        let need = 8 * count * count;
        if need <= self.frames[self.height].candidates.form.bytes() {
            return true;
        }
        let run = self.level.run;
        self.account();
        if self.forms_bytes + need > FORMS_BYTES || !run.has_room(2 * need) {
            while self.height > 1 {
                let faces = self.release_shallowest();
                self.parked.push(faces);
            }
            self.frames.truncate(self.height + 1);
            self.frames.resize_with(self.height + 2, Frame::default);
            self.account();
        }
        need <= self.frames[self.height].candidates.form.bytes() || run.require_room(need)
    }

    fn account(&mut self) {
        let now = self.frames.iter().map(|frame| frame.candidates.form.bytes()).sum();
        self.level.run.account(&mut self.forms_bytes, now);
    }

    /// Processes the root, where an index needs a negative entry in its row of M.
    fn visit_root(&mut self, share: Share, worker: &mut Worker<'_>) -> bool {
        let level = self.level;
        let indices: Vec<u32> = (0..)
            .zip(&level.program.row_least)
            .filter(|&(i, least)| *least < level.value && level.program.is_candidate(i as usize))
            .map(|(i, _)| i)
            .collect();
        if !self.make_room(indices.len()) {
            return false;
        }
        self.path.fixed.clear();
        self.frames[0].candidates.indices = indices;
        let root = &mut self.frames[0];
        let is_formed = root.candidates.start(level) && root.cover(&mut self.cholesky, level);
        if is_formed {
            worker.describe(|| Region::Root);
            worker.transcribe(|proof| _ = proof.indices(root.covered()));
            self.settle(worker, None, Decision::None, share);
        }
        is_formed
    }

    /// Forms the parent of these faces again, as the only frame.
    fn restore(&mut self, open: &Open<Faces>, worker: &mut Worker<'_>) -> bool {
        let faces = &open.node;
        let count = faces.candidates.len() + faces.fixed.len();
        if !self.make_room(count) {
            return false;
        }
        let [frame, spare, ..] = &mut self.frames[..] else { return false };
        frame.candidates.indices.clear();
        frame.candidates.indices.extend(faces.candidates.iter().chain(faces.fixed.iter().rev()));
        frame.order.clear();
        frame.order.extend(0..count as u32);
        self.path.fixed.clear();
        if !frame.candidates.start(self.level) {
            return false;
        }
        // The arithmetic is that of the first time, so every candidate is kept again. Only a
        // checkpoint from another release can hold one that the rules now exclude.
        for &index in &faces.fixed {
            let place = frame.candidates.indices.len().saturating_sub(1);
            if frame.candidates.indices.last() != Some(&index) {
                return true;
            }
            self.path.fix(
                self.level,
                &frame.candidates,
                place,
                &frame.order[..place],
                &mut spare.candidates,
            );
            if !self.path.reduce(self.level, &frame.candidates, place, &mut spare.candidates) {
                return false;
            }
            std::mem::swap(&mut frame.candidates, &mut spare.candidates);
        }
        worker.work += (count * count * (1 + faces.fixed.len())) as u64;
        let mut kept = frame.candidates.indices.iter().peekable();
        let first = faces.candidates[..faces.first]
            .iter()
            .filter(|index| kept.next_if_eq(index).is_some())
            .count();
        frame.order.truncate(frame.candidates.indices.len());
        (frame.first, frame.id, frame.fixed) = (first, open.parent, faces.fixed.len());
        frame.share = open.share;
        self.height = usize::from(first < frame.order.len());
        true
    }

    /// Processes the next child of the deepest frame.
    fn visit_child(&mut self, worker: &mut Worker<'_>) {
        let count = self.frames[self.height - 1].order.len() - 1;
        if !self.make_room(count) {
            return;
        }
        let [parent, child, ..] = &mut self.frames[self.height - 1..] else { return };
        let place = parent.order[count] as usize;
        let (id, decision) = (parent.id, Decision::Fix(parent.candidates.indices[place]));
        self.path.fixed.truncate(parent.fixed);
        let is_possible = self.path.fix(
            self.level,
            &parent.candidates,
            place,
            &parent.order[..count],
            &mut child.candidates,
        );
        worker.work += (100 + count * (5 + parent.fixed)) as u64;
        if self.level.is_refuted() {
            return;
        }
        if is_possible {
            let (level, is_stopped) = (self.level, || self.level.run.is_stopped());
            let rows = self.path.rows(level, &parent.candidates, place);
            child.first = self.cholesky.grow(rows, &mut child.order, &is_stopped);
            if child.first < child.candidates.indices.len()
                && self.path.reduce(level, &parent.candidates, place, &mut child.candidates)
            {
                self.cholesky.rank(&child.candidates.form, &mut child.order, is_stopped);
            }
            if is_stopped() {
                return;
            }
        }
        worker
            .describe(|| Region::Face([&self.path.fixed[..], &child.candidates.indices].concat()));
        worker.transcribe(|proof| {
            proof.node(parent.fixed + 1, parent.candidates.indices[place] as usize);
            _ = if is_possible { proof.indices(child.covered()) } else { proof.whole(0) };
        });
        (self.faces, self.depths) = (self.faces + 1, self.depths + self.path.fixed.len() as u64);
        parent.order.pop();
        let share = parent.share.after(parent.order.len() - parent.first);
        if parent.order.len() == parent.first {
            self.height -= 1;
            self.frames.swap(self.height, self.height + 1);
        }
        if is_possible {
            self.settle(worker, id, decision, share);
        } else {
            worker.record(self.visit(id, decision, Fate::Pruned(Rule::Sign)));
        }
    }

    /// Prunes the face in the spare frame, or makes it the deepest.
    fn settle(
        &mut self,
        worker: &mut Worker<'_>,
        parent: Option<u64>,
        decision: Decision,
        share: Share,
    ) {
        let frame = &mut self.frames[self.height];
        frame.fixed = self.path.fixed.len();
        worker.work += std::mem::take(&mut self.cholesky.work) + frame.order.len().pow(2) as u64;
        if frame.first == frame.order.len() {
            worker.record(self.visit(parent, decision, Fate::Pruned(Rule::Cholesky)));
        } else {
            frame.share = share.children(frame.order.len() - frame.first);
            self.frames[self.height].id =
                Some(worker.record(self.visit(parent, decision, Fate::Branched)));
            self.height += 1;
        }
    }

    fn visit(&self, parent: Option<u64>, decision: Decision, fate: Fate) -> Visit {
        let bound = if fate == Fate::Branched { self.bound } else { self.level.value };
        Visit { parent, depth: self.path.fixed.len() as u32, bound, decision, fate }
    }

    /// The children of the shallowest frame that come before `end`.
    fn shallowest(&self, end: usize) -> Open<Faces> {
        let frame = &self.frames[0];
        let candidates = frame.order[..end]
            .iter()
            .map(|&place| frame.candidates.indices[place as usize])
            .collect();
        let node = Faces {
            fixed: self.path.fixed[..frame.fixed].to_vec(),
            candidates,
            first: frame.first,
        };
        Open {
            parent: frame.id,
            depth: frame.fixed as u32 + 1,
            bound: self.bound,
            share: frame.share,
            node,
        }
    }

    fn release_shallowest(&mut self) -> Open<Faces> {
        let faces = self.shallowest(self.frames[0].order.len());
        self.frames[..self.height].rotate_left(1);
        self.height -= 1;
        faces
    }
}

impl Dive for FaceDive<'_> {
    type Node = Faces;

    const LENGTH: u64 = u64::MAX;

    fn load(&mut self, open: Open<Faces>) {
        self.bound = open.bound;
        self.parked.push(open);
    }

    fn step(&mut self, worker: &mut Worker<'_>) {
        if self.height > 0 {
            return self.visit_child(worker);
        }
        let Some(open) = self.parked.pop() else { return };
        let is_taken_up = if open.node.candidates.is_empty() {
            self.visit_root(open.share, worker)
        } else {
            self.restore(&open, worker)
        };
        if !is_taken_up {
            self.parked.push(open);
        }
    }

    fn is_empty(&self) -> bool {
        self.height == 0 && self.parked.is_empty()
    }

    fn share(&mut self) -> Option<Open<Faces>> {
        if self.height == 0 {
            return None;
        }
        let (first, end) = (self.frames[0].first, self.frames[0].order.len());
        if !self.parked.is_empty() || end - first == 1 {
            return (self.height + self.parked.len() > 1).then(|| self.unload()).flatten();
        }
        // Later children have more candidates, and so more work.
        let middle = first + (end - first) * 2 / 3;
        let faces = self.shallowest(middle);
        (self.frames[0].first, self.frames[0].share) = (middle, faces.share.after(middle - first));
        Some(faces)
    }

    fn unload(&mut self) -> Option<Open<Faces>> {
        if self.parked.is_empty() {
            (self.height > 0).then(|| self.release_shallowest())
        } else {
            Some(self.parked.remove(0))
        }
    }

    fn weight(&self) -> f64 {
        let frames = self.frames[..self.height]
            .iter()
            .map(|frame| frame.share.weight(frame.order.len() - frame.first));
        frames.chain(self.parked.iter().map(Open::weight)).sum()
    }

    fn bytes(&self) -> usize {
        self.cholesky.bytes() + self.path.bytes()
    }

    fn is_void(&self) -> bool {
        self.level.is_refuted()
    }
}

impl Drop for FaceDive<'_> {
    fn drop(&mut self) {
        self.level.run.account(&mut self.forms_bytes, 0);
        self.level.faces.fetch_add(self.faces, Relaxed);
        self.level.depths.fetch_add(self.depths, Relaxed);
    }
}
