//! The witness: a feasible point that a test plants, as SCIP does its debug solution.
//!
//! Every step that narrows a range, adds a cutting plane or gives a bound must keep the point, unless the point
//! is not below the cutoff. The first step that loses it panics with its own name.

use super::factorable::Graph;
use super::presolve::Presolved;
use crate::model::{Affine, Formulation, Interval};
use crate::random::Random;

/// The planted point is feasible only to rounding, so it stands for all points within this share of each entry.
const BLUR: f64 = 1e-13;
/// An entry at zero is blurred as if it had this size, in the unit that presolve gave it.
const LEAST_ENTRY: f64 = 1e-2;
/// The blur is carried to the other slots by this many trial points.
const TRIALS: usize = 6;
/// A step has lost the point once it misses it by this many times the blur.
const LOST: f64 = 1e3;

/// The planted point, in the slots of one method.
#[derive(Clone)]
pub(crate) struct Witness {
    pub slots: Vec<f64>,
    /// How far each slot may be off.
    blur: Vec<f64>,
    /// The objective, to be minimised, and how far that may be off.
    value: f64,
    value_blur: f64,
    variables: usize,
}

impl Witness {
    /// The witness in the presolved variables, for a feasible point of the model as written.
    pub fn new(presolved: &Presolved, point: &[f64]) -> Self {
        let written = Self::of_model(&presolved.written, point.to_vec());
        let this = Self::of_model(&presolved.model, presolved.reduce(point));
        this.assert_no_worse("presolve", &written, &presolved.model);
        this
    }

    fn of_model(model: &Formulation, point: Vec<f64>) -> Self {
        let variables = model.variables;
        let bare = Self { slots: point, blur: Vec::new(), value: 0.0, value_blur: 0.0, variables };
        let mut this = bare.lifted(|point| model.evaluate(point));
        this.value = model.sense.sign() * model.objective.value(&this.slots);
        this.value_blur = this.blur_of(&model.objective);
        this
    }

    fn assert_no_worse(&self, step: &str, before: &Self, model: &Formulation) {
        let room = LOST * (self.value_blur + before.value_blur);
        let (old, new) = (before.value, self.value);
        assert!(new <= old + room, "{step} loses the witness: it is worth {new}, not {old}");
        for (body, range) in &model.constraints {
            Watch(Some(self)).function(step, body, *range);
        }
    }

    /// The graph's optimality conditions keep some optimum, but not every point. This moves the witness
    /// to one that they must keep. `None` if that does not converge.
    pub fn stationary(&self, model: &Formulation, graph: &Graph) -> Option<Self> {
        let moved = Self::of_model(model, graph.stationary(&self.slots[..self.variables])?);
        moved.assert_no_worse("the choice of unconstrained variables", self, model);
        Some(moved)
    }

    /// The same point in the slots that `lift` makes of the model's variables.
    pub fn lifted(&self, lift: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        let (point, mut random) = (&self.slots[..self.variables], Random::new(0));
        let slots = lift(point);
        let mut blur: Vec<f64> = slots.iter().map(|value| BLUR * value.abs()).collect();
        for _ in 0..TRIALS {
            let step = |at: &f64| BLUR * at.abs().max(LEAST_ENTRY) * random.between(-2.0, 2.0);
            let steps: Vec<f64> = point.iter().map(step).collect();
            for sign in [-1.0, 1.0] {
                let trial = point.iter().zip(&steps).map(|(at, step)| at + sign * step);
                for (slot, value) in lift(&Vec::from_iter(trial)).into_iter().enumerate() {
                    blur[slot] = blur[slot].max((value - slots[slot]).abs());
                }
            }
        }
        Self { slots, blur, ..*self }
    }

    /// Whether its blur leaves each slot some digits. Within rounding of a pole it does not, and no node can be said to hold it.
    fn is_sharp(&self) -> bool {
        self.slots.iter().zip(&self.blur).all(|(at, blur)| LOST * blur < 1.0 + at.abs())
    }

    fn blur_of(&self, function: &Affine) -> f64 {
        let terms = function.terms.iter().map(|&(slot, a)| a.abs() * self.blur[slot]);
        BLUR * function.constant.abs() + terms.sum::<f64>()
    }

    /// The first slot that lies outside its range by more than this many times its blur.
    fn outside(&self, bounds: &[Interval], times: f64) -> Option<usize> {
        (0..bounds.len().min(self.slots.len())).find(|&slot| {
            let (at, room) = (self.slots[slot], times * self.blur[slot]);
            at + room < bounds[slot].low || at - room > bounds[slot].high
        })
    }
}

/// The witness, if there is one and it lies in the region at hand. Each check does nothing otherwise.
#[derive(Clone, Copy, Default)]
pub(crate) struct Watch<'a>(pub Option<&'a Witness>);

impl Watch<'_> {
    /// The watch over a node with these ranges.
    pub fn within(self, bounds: &[Interval]) -> Self {
        self.only_if(|witness| witness.is_sharp() && witness.outside(bounds, 1.0).is_none())
    }

    pub fn only_if(self, holds: impl FnOnce(&Witness) -> bool) -> Self {
        Self(self.0.filter(|witness| holds(witness)))
    }

    /// The watch over steps that may drop whatever is not below the cutoff.
    pub fn below(self, cutoff: f64) -> Self {
        self.only_if(|witness| witness.value + LOST * witness.value_blur < cutoff)
    }

    /// Checks the ranges that a step has left.
    pub fn ranges(self, step: &str, bounds: &[Interval]) {
        if let Some(witness) = self.0
            && let Some(slot) = witness.outside(bounds, LOST)
        {
            let (at, range) = (witness.slots[slot], bounds[slot]);
            panic!("{step} loses the witness: slot {slot} is {at}, outside {range:?}");
        }
    }

    /// Checks a step's bound on the objective.
    pub fn bound(self, step: &str, bound: f64) {
        if let Some(Witness { value, .. }) = self.below(bound).0 {
            panic!("{step} loses the witness: it is worth {value}, below the bound {bound}");
        }
    }

    /// Checks a step that says whether any point is left.
    pub fn is_left(self, step: &str, is_left: bool) {
        assert!(is_left || self.0.is_none(), "{step} loses the witness: it leaves no point");
    }

    /// Checks that a function of the slots, such as a cutting plane, lies in a range.
    pub fn function(self, step: &str, function: &Affine, range: Interval) {
        let Some(witness) = self.0 else { return };
        let (value, room) = (function.value(&witness.slots), LOST * witness.blur_of(function));
        let is_lost = value + room < range.low || value - room > range.high;
        assert!(!is_lost, "{step} loses the witness: {function:?} is {value}, outside {range:?}");
    }

    /// Checks that some child of a node holds the witness.
    pub fn children<'c>(self, mut children: impl Iterator<Item = &'c [Interval]>) {
        let holds =
            |witness: &Witness| children.any(|child| witness.outside(child, LOST).is_none());
        self.is_left("branching", self.0.is_none_or(holds));
    }
}
