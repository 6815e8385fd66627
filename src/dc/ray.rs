//! Proves an objective unbounded: from a feasible point, along a ray on which the model is a polynomial.
//!
//! The search suggests the direction, by the far points that it meets. Any quadratic program qualifies, convex or not.

use super::presolve::{Fit, Judge};
use crate::linalg::{Equations, largest_magnitude};
use crate::model::{Affine, Atom, Curve, Formulation, Interval, Sign};
use crate::search::Run;
use crate::status::Status;

/// A coefficient is zero if it is within the rounding of the terms that sum to it.
pub(super) const LEVEL: f64 = 8.0 * f64::EPSILON;
/// A direction is straightened until the slopes below this share of their terms are zero.
const NEARLY: f64 = 1e-6;
/// A leading coefficient counts from this share of its terms. A direction whose curvature is zero only to
/// rounding is off by the root of that, and so is a start on a row that only touches.
const CLEAR: f64 = 1e-5;
/// A point suggests a direction once it is this many units out.
const FAR: f64 = 1e3;
const HIGHEST_DEGREE: usize = 16;

/// Stops the run as unbounded if the objective falls without end from the incumbent, in the direction of this point.
pub(super) fn look_towards(judge: &Judge, point: &[f64], run: &Run) {
    let (model, bounds) = (&*judge.presolved.model, judge.bounds());
    let point = &point[..model.variables];
    if run.bound().is_finite() || largest_magnitude(point) < FAR {
        return;
    }
    let Some(start) = run.point().map(|start| judge.presolved.reduce(&start)) else { return };
    let is_ray = candidates(point, bounds).any(|mut ray| {
        let linear = model.parts().filter(|part| part.is_within(model.variables));
        let slopes: Vec<_> = linear.map(|part| part.terms.clone()).collect();
        straighten(&mut ray, &slopes);
        let is_inside = ray.iter().zip(bounds).all(|(&step, &range)| is_open(range, step));
        is_inside && falls_without_end(model, &start, &ray) == Some(true)
    });
    if is_ray && judge.weigh(&start).fit == Fit::Exact {
        run.stop(Status::Unbounded);
    }
}

/// Whether a range has no end in the direction of a step.
pub(super) fn is_open(range: Interval, step: f64) -> bool {
    step == 0.0 || if step > 0.0 { range.high } else { range.low }.is_infinite()
}

/// The direction, without the entries that a bound would stop. It is inexact, so it is tried without its small entries too.
pub(super) fn candidates(direction: &[f64], bounds: &[Interval]) -> impl Iterator<Item = Vec<f64>> {
    let free = |(&step, &range): (&f64, &Interval)| if is_open(range, step) { step } else { 0.0 };
    let direction: Vec<f64> = direction.iter().zip(bounds).map(free).collect();
    let length = largest_magnitude(&direction);
    [1e-10, 1e-7, 1e-4].into_iter().filter(move |_| length > 0.0).map(move |small| {
        let clean = |step: &f64| if step.abs() > small * length { step / length } else { 0.0 };
        direction.iter().map(clean).collect()
    })
}

/// Scales the entries a little, so that the linear forms that are nearly level along the ray become so.
pub(super) fn straighten(ray: &mut [f64], forms: &[Vec<(usize, f64)>]) {
    for _ in 0..2 {
        let mut equations = Equations::default();
        for form in forms {
            let parts = form.iter().map(|&(slot, a)| (slot, a * ray[slot]));
            let sum: f64 = parts.clone().map(|part| part.1).sum();
            if sum.abs() < NEARLY * parts.clone().map(|part| part.1.abs()).sum::<f64>() {
                equations.push(parts, -sum);
            }
        }
        let steps = equations.shortest(ray.len());
        ray.iter_mut().zip(steps).for_each(|(entry, step)| *entry += step * *entry);
    }
}

#[derive(Clone, Copy, Default)]
struct Coefficient {
    value: f64,
    /// The sum of its terms' magnitudes, which its rounding follows.
    size: f64,
    /// The same if the entries of the start and the direction were at least 1. It must be clear of this to count.
    scale: f64,
}

impl Coefficient {
    fn new(value: f64, least_scale: f64) -> Self {
        Self { value, size: value.abs(), scale: value.abs().max(least_scale) }
    }

    /// The value of a function that is no polynomial. Nothing is known of its error, so what it multiplies neither vanishes nor is clear.
    fn opaque(value: f64) -> Self {
        Self { value, size: f64::NAN, scale: f64::NAN }
    }

    fn add_product(&mut self, a: Self, b: Self) {
        self.value += a.value * b.value;
        self.size += a.size * b.size;
        self.scale += a.scale * b.scale;
    }
}

/// A function of the distance along the ray, from the lowest power up.
#[derive(Clone)]
struct Polynomial(Vec<Coefficient>);

impl Polynomial {
    fn of(affine: &Affine, slots: &[Self]) -> Self {
        let mut sum = vec![Coefficient::new(affine.constant, 0.0)];
        for &(slot, a) in &affine.terms {
            sum.resize(sum.len().max(slots[slot].0.len()), Coefficient::default());
            for (sum, &part) in sum.iter_mut().zip(&slots[slot].0) {
                sum.add_product(Coefficient::new(a, 0.0), part);
            }
        }
        // Above the second degree, terms that cancel leave too much of the direction in doubt.
        while let [_, .., last] = sum[..]
            && (last.size == 0.0 || (sum.len() <= 3 && last.value.abs() <= LEVEL * last.size))
        {
            sum.pop();
        }
        Self(sum)
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let mut product = vec![Coefficient::default(); self.0.len() + other.0.len() - 1];
        for (i, &a) in self.0.iter().enumerate() {
            for (j, &b) in other.0.iter().enumerate() {
                product[i + j].add_product(a, b);
            }
        }
        (product.len() <= HIGHEST_DEGREE + 1).then_some(Self(product))
    }

    /// 1 if it rises without end, −1 if it falls so, and 0 if it is level. `None` if that is in doubt.
    fn trend(&self) -> Option<f64> {
        match self.0[..] {
            [_, .., last] => (last.value.abs() > CLEAR * last.scale).then(|| last.value.signum()),
            _ => Some(0.0),
        }
    }
}

/// Whether, far enough along the ray, every row holds and the objective falls. `None` if that cannot be told.
fn falls_without_end(model: &Formulation, start: &[f64], ray: &[f64]) -> Option<bool> {
    let values = model.evaluate(start);
    let line = |(&at, &step): (&f64, &f64)| {
        Polynomial(vec![Coefficient::new(at, 1.0), Coefficient::new(step, f64::from(step != 0.0))])
    };
    let mut slots: Vec<Polynomial> = start.iter().zip(ray).map(line).collect();
    for (atom, _) in &model.atoms {
        let parts: Vec<_> =
            atom.arguments().iter().map(|part| Polynomial::of(part, &slots)).collect();
        slots.push(match *atom {
            Atom::Product(..) => parts[0].times(&parts[1])?,
            _ if parts.iter().all(|part| part.0.len() == 1) => {
                Polynomial(vec![Coefficient::opaque(values[slots.len()])])
            }
            Atom::Curve(Curve::Ramp(_), ..) if parts[0].trend()? < 0.0 => {
                Polynomial(vec![Coefficient::default()])
            }
            Atom::Curve(Curve::Power(p) | Curve::Ramp(p), _, Sign::Any) if p.fract() == 0.0 => {
                (1..p as usize).try_fold(parts[0].clone(), |power, _| power.times(&parts[0]))?
            }
            _ => return None,
        });
    }
    let trend = |function: &Affine| Polynomial::of(function, &slots).trend();
    for (body, range) in &model.constraints {
        is_open(*range, trend(body)?).then_some(())?;
    }
    Some(model.sense.sign() * trend(&model.objective)? < 0.0)
}
