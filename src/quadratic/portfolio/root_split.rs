//! The optimised split at the root. It gets more work while it closes the gap, and the deeper the face search goes.

use serde::{Deserialize, Serialize};

use super::{Findings, Strategy};
use crate::model::Interval;
use crate::quadratic::Standard;
use crate::quadratic::split::RootSplit;
use crate::search::{Forecast, Run};

/// The depth of the face search alone moves its share within this range, and its own progress within the wider one.
const EXPECTED_SHARE: Interval = Interval::new(1.0 / 16.0, 4.0);
const SHARE: Interval = Interval::new(1.0 / 32.0, 16.0);
const MERIT: Interval = Interval::new(1.0 / 128.0, 128.0);
/// From this advantage the face search is no rival, however slow the split is.
const HOPELESS: f64 = 40.0;
/// Its first steps prove little, so it starts only when it can afford this many.
const FIRST_STEPS: u64 = 8;
/// Its progress is judged after this many steps, and again whenever they have doubled.
const FIRST_REVIEW: u64 = 20;
/// If doubling the steps leaves less than this share of the gap, it is converging; if more than the next, stalling.
const CONVERGING: f64 = 0.4;
const STALLING: f64 = 0.7;
/// It counts as stalled after this many steps if it is stalling, and after the next even if it is not.
const PATIENCE: u64 = 160;
const MOST_PATIENCE: u64 = 1280;

/// Its iterate is noted apart, so that a run which ends before it has taken that up passes it on.
const MEMOS: [&str; 2] = ["split course", "split iterate"];

pub(super) struct SplitAtRoot<'a> {
    program: &'a Standard,
    run: &'a Run,
    split: Option<RootSplit<'a>>,
    course: Course,
    forecast: Forecast<'a>,
}

/// How it has fared, in this run and in those before it.
#[derive(Serialize, Deserialize)]
struct Course {
    /// What its own progress has made of its share.
    merit: f64,
    /// The work that it has not yet used.
    credit: u64,
    steps: u64,
    /// The steps and the remaining gap at the last review.
    reviewed: (u64, f64),
    has_stalled: bool,
    /// The gap at the first review.
    first_gap: Option<f64>,
}

impl Default for Course {
    fn default() -> Self {
        let reviewed = (0, f64::INFINITY);
        Self { merit: 1.0, credit: 0, steps: 0, reviewed, has_stalled: false, first_gap: None }
    }
}

impl Course {
    fn review(&mut self, gap: f64) {
        let factor = match gap / self.reviewed.1 {
            ..CONVERGING => 2.0,
            CONVERGING..STALLING => 1.0,
            _ => 0.25,
        };
        self.has_stalled = self.steps >= if factor < 1.0 { PATIENCE } else { MOST_PATIENCE };
        self.merit = MERIT.clamp(self.merit * factor);
        self.reviewed = (self.steps, gap);
        self.first_gap.get_or_insert(gap);
    }
}

impl<'a> SplitAtRoot<'a> {
    pub fn new(program: &'a Standard, run: &'a Run) -> Self {
        let course = run.recall(MEMOS[0]).unwrap_or_default();
        Self { program, run, split: None, course, forecast: Forecast::new(run) }
    }

    /// While it converges, the gap falls by about the same factor at each step.
    fn done(&self) -> Option<f64> {
        let (first, bound) = (
            self.course.first_gap.filter(|_| !self.course.has_stalled)?,
            self.split.as_ref()?.bound,
        );
        let digits =
            |gap: f64| (1.0 + gap.max(0.0) / (self.run.incumbent() - self.run.cutoff())).ln();
        let gained = digits(first) - digits(self.run.cutoff() - bound);
        let left = (self.course.steps - FIRST_REVIEW) as f64 * (digits(first) - gained) / gained;
        (gained > 0.0 && left.is_finite())
            .then(|| self.course.steps as f64 / (self.course.steps as f64 + left))
    }
}

impl Strategy for SplitAtRoot<'_> {
    fn name(&self) -> &'static str {
        "split"
    }

    fn share(&self, findings: &Findings) -> f64 {
        if findings.is_binary_leading || !super::is_free(self.run) {
            return 0.0;
        }
        let advantage = if findings.is_split_outdone { 0.0 } else { findings.split_advantage };
        if advantage >= HOPELESS && !self.course.has_stalled {
            return advantage;
        }
        SHARE.clamp(EXPECTED_SHARE.clamp(advantage) * self.course.merit)
    }

    fn advance(&mut self, work: u64) -> u64 {
        let (cost, first) = (RootSplit::step_cost(self.program.size()), self.course.steps);
        self.course.credit += work;
        let price = if first == 0 { FIRST_STEPS * cost } else { cost };
        if self.split.is_none() && self.course.credit >= price && !self.run.is_over() {
            self.split = RootSplit::new(&self.program.matrix, self.run);
            if let Some(split) = &mut self.split {
                self.run.recall(MEMOS[1]).into_iter().for_each(|stored| split.go_on_from(stored));
            }
        }
        while self.course.credit >= cost && !self.run.is_over() {
            let Some(bound) =
                self.split.as_mut().and_then(|split| split.step().map(|()| split.bound))
            else {
                break;
            };
            (self.course.credit, self.course.steps) =
                (self.course.credit - cost, self.course.steps + 1);
            if self.course.steps >= FIRST_REVIEW.max(2 * self.course.reviewed.0) {
                self.course.review(self.run.cutoff() - bound);
            }
        }
        self.forecast.spend((self.course.steps - first) * cost);
        self.forecast.set(self.done());
        (self.course.steps - first) * cost
    }

    fn report(&self, findings: &mut Findings) {
        findings.has_split_stalled = self.course.has_stalled;
    }

    fn keep(&self) {
        self.run.note(MEMOS[0], || &self.course);
        self.split.iter().for_each(|split| self.run.note(MEMOS[1], || split.state()));
    }
}
