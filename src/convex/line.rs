//! A convex function of one slot: a slope and some bends.

use crate::model::Interval;
use crate::program::Bend;

#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub slope: f64,
    pub bends: &'a [Bend],
}

impl Line<'_> {
    #[inline]
    pub fn at(&self, t: f64) -> [f64; 3] {
        self.bends
            .iter()
            .map(|bend| bend.at(t))
            .fold([self.slope * t, self.slope, 0.0], |sum, part| {
                [sum[0] + part[0], sum[1] + part[1], sum[2] + part[2]]
            })
    }

    /// A point near the minimum on a finite interval, and a value that is not above the minimum.
    pub fn minimum(&self, over: Interval, start: f64, accuracy: f64) -> (f64, f64) {
        if self.bends.is_empty() {
            return (if self.slope > 0.0 { over.low } else { over.high }, over.least(self.slope));
        }
        // The bracket holds a minimiser, so each tangent's least value on it is a bound.
        let (mut bracket, mut t, mut best) = (over, over.clamp(start), f64::NEG_INFINITY);
        let mut has_tried = [false; 2];
        for _ in 0..60 {
            let [value, slope, bend] = self.at(t);
            if slope > 0.0 {
                (bracket.high, has_tried[1]) = (t, true);
            } else if slope < 0.0 {
                (bracket.low, has_tried[0]) = (t, true);
            }
            let far = if slope > 0.0 { bracket.low } else { bracket.high };
            let drop = if far == t { 0.0 } else { slope * (far - t) };
            best = best.max(value + drop);
            if -drop <= accuracy + 1e-15 * value.abs() && value.is_finite()
                || bracket.width() == 0.0
            {
                break;
            }
            // Overshooting a little brings in the far end of the bracket.
            let next = t - 1.000_001 * slope / bend;
            t = if next > bracket.low && next < bracket.high {
                next
            } else if !has_tried[usize::from(slope < 0.0)] {
                far
            } else if slope.is_finite() && next != t {
                far + 0.2 * (t - far)
            } else if next == t {
                t + 1e-9 * (far - t)
            } else {
                t + 0.01 * (far - t)
            };
        }
        (t, best)
    }

    /// A point between `inside` and `outside` from which on the function is at least `level`, or
    /// else `outside`. It must be below the level at `inside`.
    pub fn crossing(&self, mut inside: f64, mut outside: f64, level: f64) -> f64 {
        if self.bends.is_empty() {
            let crossing = level / self.slope;
            return if self.slope * (outside - inside) > 0.0 {
                Interval::between(inside, outside).clamp(crossing)
            } else {
                outside
            };
        }
        if !outside.is_finite() {
            return outside;
        }
        let (anchor, mut t) = (inside, outside);
        for _ in 0..12 {
            let [value, slope, _] = self.at(t);
            if value >= level {
                outside = t;
            } else if t == outside {
                break;
            } else {
                inside = t;
            }
            // A tangent lies below the function, so it reaches the level no sooner.
            let next = t + (level - value) / slope;
            if (next - inside) * (outside - next) > 0.0 {
                outside = next;
            }
            if (outside - inside).abs().min(if value.is_finite() && slope.is_finite() {
                (next - t).abs() * 30.0
            } else {
                f64::INFINITY
            }) < 0.05 * (outside - anchor).abs()
            {
                break;
            }
            t = (inside + outside) / 2.0;
        }
        outside
    }
}
