//! Lines below a function of one slot, from its convex envelope on an interval.

use super::function::Function;
use crate::convex::NARROWEST;
use crate::model::Interval;

/// The share of its terms that a line gives up for rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A tangent this many times steeper than one well inside would spoil the linear program.
const STEEP: f64 = 1e3;

/// The graph of sign · f over an interval in its domain.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub function: Function,
    pub sign: f64,
    pub over: Interval,
}

impl Stretch {
    fn at(&self, t: f64) -> [f64; 2] {
        let [value, slope, _] = self.function.at(t);
        [self.sign * value, self.sign * slope]
    }

    fn line(&self, t: f64, value: f64, slope: f64) -> Option<(f64, f64)> {
        let reach = t.abs().max(self.over.magnitude().min(STEEP * (1.0 + t.abs())));
        let constant = value - slope * t - ROUNDING * (value.abs() + slope.abs() * reach);
        (constant.abs() < 1e60 && slope.abs() < 1e60).then_some((slope, constant))
    }

    fn secant(&self) -> Option<(f64, f64)> {
        let Interval { low, high } = self.over;
        (self.over.is_finite() && self.over.width() > NARROWEST * self.over.magnitude())
            .then_some(())?;
        let ([left, _], [right, _]) = (self.at(low), self.at(high));
        let slope = (right - left) / self.over.width();
        // The slope's rounding counts over the whole interval.
        let (t, value) = if left.abs() < right.abs() { (low, left) } else { (high, right) };
        let slope = slope
            + (ROUNDING * (left.abs() + right.abs()) / self.over.width())
                .copysign(t - low.midpoint(high));
        self.line(t, value, slope)
    }

    /// The slope and constant of a line that is nowhere above the stretch. It is high at `t`, and if it can, above `level` there.
    pub fn below(&self, t: f64, level: f64) -> Option<(f64, f64)> {
        let convex = self.function.convex_part(self.sign, self.over)?;
        if convex.is_empty() {
            return self.secant();
        }
        // A tangent of the convex part is below a concave part if it is below that part's far end.
        let mut touching = convex;
        for (end, near, far) in
            [(self.over.low, convex.low, convex.high), (self.over.high, convex.high, convex.low)]
        {
            if end == near {
                continue;
            }
            end.is_finite().then_some(())?;
            let top = self.at(end)[0];
            let holds = |at: f64| {
                let [value, slope] = self.at(at);
                value + slope * (end - at) <= top
            };
            let far = if far.is_finite() { far } else { near + (near - end) * 4.0 };
            if !holds(far) {
                // With one inflection the secant is then the envelope.
                let is_plain = far == self.over.low || far == self.over.high;
                return is_plain.then(|| self.secant()).flatten();
            }
            let (mut good, mut bad) = (far, convex.clamp(t));
            if holds(bad) {
                good = bad;
            } else {
                for _ in 0..24 {
                    let middle = good.midpoint(bad);
                    *if holds(middle) { &mut good } else { &mut bad } = middle;
                }
            }
            touching = touching.meet(match end < near {
                true => Interval::new(good, f64::INFINITY),
                false => Interval::new(f64::NEG_INFINITY, good),
            });
        }
        (!touching.is_empty()).then(|| self.tangent(touching, t, level)).flatten()
    }

    /// The tangent at the point of `touching` nearest to t, or a milder one that still passes the level.
    fn tangent(&self, touching: Interval, t: f64, level: f64) -> Option<(f64, f64)> {
        let (goal, mut at) = (touching.clamp(t), touching.inside());
        let [value, slope] = self.at(goal);
        let is_mild = |slope: f64| slope.abs() <= STEEP * (1.0 + self.at(at)[1].abs());
        if value.is_finite() && (slope.abs() < STEEP || is_mild(slope)) {
            return self.line(goal, value, slope);
        }
        let wanted = level + (0.3 * (value - level)).min(1.0 + level.abs());
        for _ in 0..60 {
            let [value, slope] = self.at(at);
            if value + slope * (t - at) > wanted {
                return self.line(at, value, slope);
            }
            let stride = if self.function == Function::Exp { 3.0 } else { 3.0 * (1.0 + at.abs()) };
            at += (0.75 * (goal - at)).clamp(-stride, stride);
        }
        self.line(goal, value, slope)
    }
}
