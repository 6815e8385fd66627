//! A convex function of one slot: a slope and some bends.

use super::Bend;
use crate::model::Interval;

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

    /// As `minimum`, on an interval that may be infinite.
    pub fn infimum(&self, over: Interval, start: f64, accuracy: f64) -> (f64, f64) {
        if self.bends.is_empty() {
            let end = if self.slope > 0.0 { over.low } else { over.high };
            let is_reached = self.slope != 0.0 && end.is_finite();
            return (if is_reached { end } else { start }, over.least(self.slope));
        }
        // The search for each end stops where the function has stopped falling.
        let turning = |end: f64, sign: f64| {
            let reach = |k: i32| start + sign * (1.0 + start.abs()) * 8f64.powi(k);
            let within = (0..24).map(reach).take_while(|t| sign * (end - t) > 0.0);
            let is_near = (end - start).abs() < 1e3 * (1.0 + start.abs());
            within.take_while(|_| !is_near).find(|&t| sign * self.at(t)[1] >= 0.0).unwrap_or(end)
        };
        let bracket = Interval::new(turning(over.low, -1.0), turning(over.high, 1.0));
        if bracket.is_finite() {
            return self.minimum(bracket, start, accuracy);
        }
        // It falls for ever, though perhaps towards a limit, so each term is taken at its least.
        let least = |bend: &Bend| {
            let range = bracket.image(bend.argument.scale, bend.argument.shift);
            bend.curve.range(range).least(bend.weight)
        };
        (start, bracket.least(self.slope) + self.bends.iter().map(least).sum::<f64>())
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
        // A far end is first brought in by orders of magnitude.
        let step = (1.0 + inside.abs()).copysign(outside - inside);
        if (outside - inside).abs() > 64.0 * step.abs() {
            let mut within = (0..12)
                .map(|k| inside + step * 8f64.powi(k))
                .take_while(|t| (outside - t) * step > 0.0);
            outside = within.find(|&t| self.at(t)[0] >= level).unwrap_or(outside);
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
