//! The face search with the optimised split at every node. A node costs thousands of times more
//! than in the plain search, so it is cut in two: one index is either in T or not.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Level;
use super::path::{Candidates, Path};
use super::split::FaceSplit;
use crate::linalg::{Square, minimum};
use crate::quadratic::Standard;
use crate::quadratic::clipped::ClippedCholesky;
use crate::quadratic::split::RootSplit;
use crate::search::{Decision, Expand, Fate, Node, Open, Pace, Region, Rule, Worker};

/// The split's progress is judged after each run of this many steps.
const ROUND: usize = 3;
/// For the estimate of progress: the share of the child that lacks an index, in a face that does not hold the incumbent.
const HEFT_WITHOUT: f64 = 0.55;
const ROUGH_STEPS: usize = 60;
const MAX_STEPS: usize = 102;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct BinaryFace {
    fixed: Vec<u32>,
    candidates: Vec<u32>,
    decision: Decision,
    /// The parent's iterate, from which this node's starts.
    #[serde(skip)]
    warm: Option<Arc<Warm>>,
    /// Its expected share of its parent's subtree.
    #[serde(skip)]
    heft: f64,
}

struct Warm {
    indices: Vec<u32>,
    iterate: Square,
}

impl BinaryFace {
    pub fn root(program: &Standard) -> Self {
        Self {
            fixed: Vec::new(),
            candidates: (0..program.size() as u32)
                .filter(|&i| program.is_candidate(i as usize))
                .collect(),
            decision: Decision::None,
            warm: None,
            heft: 1.0,
        }
    }

    /// The heft of the child that lacks this index. A face that holds the incumbent stays open until all its support is
    /// fixed, and the subtrees beside that path get ever smaller.
    fn heft_without(&self, index: u32, incumbent: &[f64]) -> f64 {
        let is_used =
            |index: &&u32| incumbent.get(**index as usize).is_some_and(|&weight| weight > 0.0);
        let left = self.candidates.iter().filter(is_used).count();
        let holds = self.fixed.iter().all(|index| is_used(&index))
            && self.fixed.len() + left == incumbent.iter().filter(|&&weight| weight > 0.0).count();
        let beside = (3.0 / (left as f64 + 2.0)).min(0.5);
        match (holds, is_used(&&index)) {
            (false, _) => HEFT_WITHOUT,
            (true, true) => beside,
            (true, false) => 1.0 - beside,
        }
    }
}

impl Node for BinaryFace {
    const PACE: Pace = Pace::Shares(1);

    fn heft(&self, _: &[Self]) -> f64 {
        self.heft
    }

    fn decision(&self, _: usize) -> Decision {
        self.decision
    }

    fn region(&self, _: usize) -> Region {
        Region::Face([&self.fixed[..], &self.candidates].concat())
    }

    fn bytes(&self) -> usize {
        4 * (self.fixed.len() + self.candidates.len())
            + self.warm.as_ref().map_or(0, |warm| warm.iterate.bytes())
    }
}

pub(crate) struct BinaryCuts<'a> {
    level: &'a Level<'a>,
    path: Path,
    cholesky: ClippedCholesky,
}

impl<'a> BinaryCuts<'a> {
    pub fn new(level: &'a Level<'a>) -> Self {
        Self { level, path: Path::default(), cholesky: ClippedCholesky::default() }
    }

    /// The candidates that T can hold with the fixed indices, or the rule that leaves none. `None` on a stop.
    fn candidates(&mut self, node: &BinaryFace) -> Option<Result<Vec<u32>, Rule>> {
        let (mut face, mut next) = (Candidates::default(), Candidates::default());
        face.indices.extend(node.candidates.iter().chain(node.fixed.iter().rev()));
        let mut order: Vec<u32> = (0..face.indices.len() as u32).collect();
        self.path.fixed.clear();
        face.start(self.level).then_some(())?;
        for index in &node.fixed {
            let place = face.indices.len().saturating_sub(1);
            if face.indices.last() != Some(index)
                || !self.path.fix(self.level, &face, place, &order[..place], &mut next)
            {
                return Some(Err(Rule::Sign));
            }
            self.path.reduce(self.level, &face, place, &mut next).then_some(())?;
            std::mem::swap(&mut face, &mut next);
        }
        let covered = self.cholesky.cover(&face.form, &mut order, || self.level.run.is_over());
        Some(if covered == order.len() { Err(Rule::Cholesky) } else { Ok(face.indices) })
    }

    fn split(&self, node: &BinaryFace, indices: &[u32]) -> FaceSplit {
        let size = indices.len();
        let matrix = Square::from_fn(size, |i, j| {
            self.level.entry(indices[i] as usize, indices[j] as usize)
        });
        let iterate = node.warm.as_ref().map_or_else(
            || Square::zeros(size),
            |warm| {
                let mut places = vec![0; self.level.program.size()];
                warm.indices
                    .iter()
                    .enumerate()
                    .for_each(|(place, &index)| places[index as usize] = place);
                Square::from_fn(size, |i, j| {
                    warm.iterate[(places[indices[i] as usize], places[indices[j] as usize])]
                })
            },
        );
        FaceSplit::new(matrix, node.fixed.len(), iterate, self.level.program.size())
    }
}

impl Expand for BinaryCuts<'_> {
    type Node = BinaryFace;

    fn is_void(&self) -> bool {
        self.level.is_refuted()
    }

    fn expand(
        &mut self,
        open: &Open<BinaryFace>,
        worker: &mut Worker<'_>,
        children: &mut Vec<BinaryFace>,
    ) -> Option<(Fate, f64)> {
        let (run, node) = (worker.run, &open.node);
        let found = self.candidates(node).filter(|_| !self.is_void())?;
        worker.work += (1000 + node.candidates.len().pow(2) * (4 + node.fixed.len())) as u64;
        let mut candidates = match found {
            Ok(candidates) => candidates,
            Err(rule) => return Some((Fate::Pruned(rule), self.level.value)),
        };
        let indices = [&node.fixed[..], &candidates].concat();
        let (mut split, mut values) = (self.split(node, &indices), Vec::new());
        let least = if node.warm.is_some() { 9 } else { 60 };
        for steps in 1..=MAX_STEPS {
            (!run.is_over() && !self.is_void()).then_some(())?;
            let value;
            (value, split) = run
                .stop
                .interruptible(split.size(), move || (split.step(steps <= ROUGH_STEPS), split))?;
            values.push(value.unwrap_or(f64::NEG_INFINITY));
            worker.work += RootSplit::step_cost(split.size());
            if steps % ROUND > 0 {
                continue;
            }
            // It goes on while the estimates, by their spread, may yet end above zero.
            let recent = &values[steps.saturating_sub(5)..];
            let (low, high) =
                (minimum(recent), recent.iter().copied().fold(f64::NEG_INFINITY, f64::max));
            let is_near = high + 2.0 * (high - low) >= 0.0;
            if is_near && split.proves() {
                return Some((Fate::Pruned(Rule::Split), self.level.value));
            }
            if !is_near && steps >= least {
                break;
            }
        }
        let scores = &split.scores()[node.fixed.len()..];
        let index = candidates.remove(
            (0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0),
        );
        let warm = run
            .has_room(8 * split.iterate.bytes())
            .then(|| Arc::new(Warm { indices, iterate: split.iterate }));
        let without = BinaryFace {
            fixed: node.fixed.clone(),
            candidates,
            decision: Decision::Drop(index),
            warm,
            heft: node.heft_without(index, &run.point().unwrap_or_default()),
        };
        children.extend([
            BinaryFace {
                fixed: [&node.fixed[..], &[index]].concat(),
                decision: Decision::Fix(index),
                heft: 1.0 - without.heft,
                ..without.clone()
            },
            without,
        ]);
        Some((Fate::Branched, open.bound))
    }
}
