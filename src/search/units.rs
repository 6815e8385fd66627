//! The search's own units.

use serde::{Deserialize, Serialize};

use crate::rounding::sum_down;
use crate::status::Sense;

/// The user's objective is `factor * value + offset`, where the search minimises `value`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Units {
    pub factor: f64,
    pub offset: f64,
}

impl Units {
    pub fn plain(sense: Sense) -> Self {
        Self { factor: sense.sign(), offset: 0.0 }
    }

    pub fn sense(self) -> Sense {
        if self.factor > 0.0 { Sense::Minimize } else { Sense::Maximize }
    }

    /// The value in the user's units, if it is finite.
    pub fn finite(self, value: f64) -> Option<f64> {
        Some(self.to_user(value)).filter(|value| value.is_finite())
    }

    /// The same for a lower bound, rounded so that it stays one.
    pub fn bound(self, bound: f64) -> Option<f64> {
        let sign = self.factor.signum();
        let moved = sum_down(self.factor.abs() * bound, sign * self.offset);
        Some(sign * moved + 0.0).filter(|bound| bound.is_finite())
    }

    pub fn to_search(self, value: f64) -> f64 {
        (value - self.offset) / self.factor
    }

    pub fn to_user(self, value: f64) -> f64 {
        self.factor * value + self.offset
    }
}
