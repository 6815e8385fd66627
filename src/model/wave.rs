//! The functions of one variable that are neither convex nor concave.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::Interval;

/// Their order is part of the checkpoint format.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Wave {
    Sin,
    Cos,
    Tanh,
    Atan,
    Asin,
    Asinh,
}

impl Wave {
    /// The value and the first two derivatives. A point that rounding has put outside the domain counts as its edge.
    pub fn at(self, t: f64) -> [f64; 3] {
        match self {
            Self::Sin => [t.sin(), t.cos(), -t.sin()],
            Self::Cos => [t.cos(), -t.sin(), -t.cos()],
            Self::Tanh => {
                let slope = t.cosh().powi(-2);
                [t.tanh(), slope, -2.0 * t.tanh() * slope]
            }
            Self::Atan => {
                let slope = 1.0 / (1.0 + t * t);
                [t.atan(), slope, -2.0 * t * slope * slope]
            }
            Self::Asin => {
                let t = t.clamp(-1.0, 1.0);
                let slope = 1.0 / ((1.0 - t) * (1.0 + t)).sqrt();
                [t.asin(), slope, t * slope.powi(3)]
            }
            Self::Asinh => {
                let slope = 1.0 / t.hypot(1.0);
                [t.asinh(), slope, -t * slope.powi(3)]
            }
        }
    }

    pub fn range(self, over: Interval) -> Interval {
        let ends = Interval::between(self.at(over.low)[0], self.at(over.high)[0]);
        let crest = match self {
            Self::Sin => FRAC_PI_2,
            Self::Cos => 0.0,
            _ => return ends,
        };
        // A turning point that rounding leaves in doubt counts as inside.
        let doubt = 8.0 * f64::EPSILON * (1.0 + over.magnitude());
        let holds = |turn: f64| {
            !over.is_finite()
                || ((over.low - doubt - turn) / TAU).ceil() * TAU + turn <= over.high + doubt
        };
        Interval::new(
            if holds(crest + PI) { -1.0 } else { ends.low },
            if holds(crest) { 1.0 } else { ends.high },
        )
    }
}
