//! Subdivision in the concave directions, if they are few. It looks for them once it can afford the eigenvalues.

use super::{Findings, Strategy};
use crate::linalg::Square;
use crate::model::Interval;
use crate::quadratic::Standard;
use crate::quadratic::concave::{
    DirectionCuts, Directions, LowRank, MOST_DIRECTIONS, SAMPLE, concave_roots,
};
use crate::quadratic::split::RootSplit;
use crate::search::{Budget, Frontier, Open, Run, Stack, Tree};

/// Until the directions are known, its share follows the depth of the face search within this range.
const SEEKING_SHARE: Interval = Interval::new(1.0 / 16.0, 16.0);
/// With one direction it gets this share, and with each further one the next share of that.
const SHARE: f64 = 32.0;
const PER_DIRECTION: f64 = 0.5;
const MEMOS: [&str; 2] = ["concave directions", "concave directions tree"];

enum State<'a> {
    /// With the order of the block whose eigenvalues come next.
    Seeking(usize),
    Cutting(Box<LowRank>, Box<Tree<'a, Directions>>),
    Done,
}

pub(super) struct ConcaveDirections<'a> {
    program: &'a Standard,
    run: &'a Run,
    state: State<'a>,
    credit: u64,
}

impl<'a> ConcaveDirections<'a> {
    pub fn new(program: &'a Standard, run: &'a Run) -> Self {
        let first = (Some(program.size().min(SAMPLE)), 0);
        let (order, credit): (Option<usize>, _) = run.recall(MEMOS[0]).unwrap_or(first);
        let order =
            order.filter(|order| super::is_free(run) && (1..=program.size()).contains(order));
        Self { program, run, state: order.map_or(State::Done, State::Seeking), credit }
    }

    /// The tree of the last run, if that had these directions.
    fn tree(&self, found: &LowRank) -> Tree<'a, Directions> {
        let stored = self.run.recall::<Frontier>(MEMOS[1]);
        let stored = stored.filter(|stored| stored.basis.layout == found.basis().layout);
        stored
            .and_then(|stored| Tree::resumed_aside(self.run, &stored).ok())
            .unwrap_or_else(|| {
                Tree::aside(self.run, Open::root(self.run.bound(), Directions::default()))
            })
            .with_forecast()
    }

    fn seek(&self, order: usize) -> State<'a> {
        let (matrix, run) = (&self.program.matrix, self.run);
        if order == matrix.size() {
            let cutting = |found: LowRank| {
                let tree = self.tree(&found);
                State::Cutting(Box::new(found), Box::new(tree))
            };
            return match LowRank::new(matrix, run) {
                Some(found) => cutting(found),
                None if run.is_stopped() => State::Seeking(order),
                None => State::Done,
            };
        }
        let block = Square::from_fn(order, |i, j| matrix[(i, j)]);
        match concave_roots(&block, run.incumbent() - run.cutoff()) {
            Some(_) => {
                State::Seeking(if 8 * order < matrix.size() { 4 * order } else { matrix.size() })
            }
            None => State::Done,
        }
    }
}

impl Strategy for ConcaveDirections<'_> {
    fn name(&self) -> &'static str {
        "concave directions"
    }

    fn share(&self, findings: &Findings) -> f64 {
        let expected = SEEKING_SHARE.clamp(findings.split_advantage);
        match &self.state {
            State::Seeking(_) => expected,
            State::Cutting(found, _) => {
                SHARE * PER_DIRECTION.powi(found.rank() as i32 - 1) * expected.min(1.0)
            }
            State::Done => 0.0,
        }
    }

    fn advance(&mut self, work: u64) -> u64 {
        self.credit += work;
        while let State::Seeking(order) = self.state {
            let Some(left) = self
                .credit
                .checked_sub(RootSplit::step_cost(order))
                .filter(|_| !self.run.is_over())
            else {
                return work;
            };
            (self.state, self.credit) = (self.seek(order), left);
        }
        if let State::Cutting(found, tree) = &mut self.state {
            tree.explore(Budget(std::mem::take(&mut self.credit)), || {
                Stack::new(DirectionCuts::new(found))
            });
            found.prove(tree, self.run);
            if tree.is_finished() {
                self.state = State::Done;
            }
        }
        work
    }

    fn report(&self, findings: &mut Findings) {
        findings.is_split_outdone |=
            matches!(&self.state, State::Cutting(found, _) if 2 * found.rank() <= MOST_DIRECTIONS);
    }

    fn keep(&self) {
        let size = self.program.size();
        self.run.note(MEMOS[0], || match self.state {
            State::Seeking(order) => (Some(order), self.credit),
            // The directions are found again, at once.
            State::Cutting(..) => (Some(size), RootSplit::step_cost(size)),
            State::Done => (None, 0),
        });
        if let State::Cutting(found, tree) = &self.state {
            self.run.note(MEMOS[1], || tree.frontier(found.basis()));
        }
    }
}
