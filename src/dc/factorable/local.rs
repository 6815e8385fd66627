//! A local method for any smooth model: Newton steps within the bounds on an augmented Lagrangian.
//!
//! Dependent equations and complementarity do it no harm, and it ends exactly on the bounds that it reaches.

use super::graph::{Graph, Term};
use crate::linalg::{Square, axpy, cholesky, cholesky_solve, dot, largest_magnitude};
use crate::model::Interval;
use crate::stop::Stop;

/// The Hessian is dense, so larger models are left to the relaxations' points.
const MOST_VARIABLES: usize = 400;
const MOST_STEPS: usize = 120;
const FIRST_PENALTY: f64 = 100.0;
const LAST_PENALTY: f64 = 1e11;
/// It ends when the scaled constraints hold to this.
const FEASIBLE: f64 = 1e-12;

pub(crate) struct Local<'a> {
    graph: &'a Graph,
    /// The terms that the objective and the constraints need.
    needed: Vec<usize>,
    values: Vec<f64>,
    /// A row for each slot, by the variables in their `units`.
    gradients: Vec<f64>,
    units: Vec<f64>,
    objective_scale: f64,
    /// For each constraint, its scale and its multiplier.
    rows: Vec<(f64, f64)>,
    penalty: f64,
    hessian: Square,
    pub work: u64,
}

impl<'a> Local<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let in_model = graph.in_model();
        Self {
            graph,
            needed: (graph.variables..graph.terms.len()).filter(|&slot| in_model[slot]).collect(),
            values: vec![0.0; graph.terms.len()],
            gradients: Vec::new(),
            units: Vec::new(),
            objective_scale: 1.0,
            rows: Vec::new(),
            penalty: FIRST_PENALTY,
            hessian: Square::default(),
            work: 0,
        }
    }

    /// The objective at a point, and the most that a constraint is missed by, as a share of its terms.
    pub fn glance(&mut self, point: &[f64]) -> (f64, f64) {
        self.evaluate(point);
        let (graph, values) = (self.graph, &self.values);
        let miss = |&(slot, range): &(usize, Interval)| {
            let size = match &graph.terms[slot] {
                Term::Sum(sum) => sum.magnitude(values),
                _ => values[slot].abs(),
            };
            (values[slot] - range.clamp(values[slot])).abs() / (size + 1e-3)
        };
        (graph.objective.value(values), graph.constraints.iter().map(miss).fold(0.0, f64::max))
    }

    fn evaluate(&mut self, point: &[f64]) {
        let count = self.graph.variables;
        self.values[..count].copy_from_slice(&point[..count]);
        for &slot in &self.needed {
            self.values[slot] = self.graph.terms[slot].value(&self.values);
        }
        self.work += 15 * self.needed.len() as u64 + 50;
    }

    /// How far each constraint, shifted by its multiplier, is from its range, in its own scale.
    fn excesses(&self) -> impl Iterator<Item = f64> {
        self.graph.constraints.iter().zip(&self.rows).map(
            |(&(slot, range), &(scale, multiplier))| {
                let (value, shift) = (self.values[slot], multiplier / self.penalty);
                let (above, below) =
                    (scale * (value - range.high) + shift, scale * (value - range.low) + shift);
                if above > 0.0 {
                    above
                } else if below < 0.0 || below.is_nan() {
                    below
                } else {
                    0.0
                }
            },
        )
    }

    fn merit(&self) -> f64 {
        let squares: f64 = self.excesses().map(|excess| excess * excess).sum();
        self.objective_scale * self.graph.objective.value(&self.values)
            + 0.5 * self.penalty * squares
    }

    /// The first derivatives of a term by its two arguments, and the second ones by aa, ab and bb.
    fn partials(&self, term: &Term) -> ([(usize, f64); 2], [f64; 3]) {
        let values = &self.values;
        match *term {
            Term::Product(a, b) => ([(a, values[b]), (b, values[a])], [0.0, 1.0, 0.0]),
            Term::Quotient(a, b) => {
                let (inverse, value) = (1.0 / values[b], values[a] / values[b]);
                (
                    [(a, inverse), (b, -value * inverse)],
                    [0.0, -inverse * inverse, 2.0 * value * inverse * inverse],
                )
            }
            Term::Unary(function, a) => {
                // At the edge of its domain a root has no slope, so that of a point just inside stands in.
                let domain = function.domain();
                let [_, slope, bend] = function.at(Interval::new(
                    domain.low + 1e-14,
                    domain.high - 1e-14,
                )
                .clamp(values[a]));
                ([(a, slope), (a, 0.0)], [bend, 0.0, 0.0])
            }
            Term::Max(a, b) => {
                ([(if values[a] > values[b] { a } else { b }, 1.0), (a, 0.0)], [0.0; 3])
            }
            Term::Variable | Term::Sum(_) => ([(0, 0.0); 2], [0.0; 3]),
        }
    }

    fn differentiate(&mut self) {
        let (graph, count) = (self.graph, self.graph.variables);
        let mut gradients = std::mem::take(&mut self.gradients);
        gradients.resize(graph.terms.len() * count, 0.0);
        (0..count).for_each(|i| gradients[i * count + i] = self.units[i]);
        for &slot in &self.needed {
            let (earlier, own) = gradients.split_at_mut(slot * count);
            let (own, partials) = (&mut own[..count], self.partials(&graph.terms[slot]).0);
            own.fill(0.0);
            let parts =
                if let Term::Sum(sum) = &graph.terms[slot] { &sum.terms[..] } else { &partials };
            for &(inner, partial) in parts.iter().filter(|part| part.1 != 0.0) {
                match inner < count {
                    true => own[inner] += partial * self.units[inner],
                    false => axpy(own, partial, &earlier[inner * count..][..count]),
                }
            }
        }
        self.gradients = gradients;
        self.work += (self.needed.len() * (40 + count)) as u64;
    }

    fn gradient(&self, slot: usize) -> &[f64] {
        &self.gradients[slot * self.graph.variables..][..self.graph.variables]
    }

    /// Adds weight · (gradient of a)(gradient of b)'.
    fn add_outer(&mut self, weight: f64, a: usize, b: usize) {
        let count = self.graph.variables;
        for i in (0..count).filter(|_| weight != 0.0) {
            let entry = self.gradients[a * count + i];
            if entry != 0.0 {
                axpy(
                    self.hessian.row_mut(i),
                    weight * entry,
                    &self.gradients[b * count..][..count],
                );
                self.work += 5 + count as u64 / 2;
            }
        }
    }

    /// Sets the Hessian of the merit function, and returns its gradient.
    fn model(&mut self) -> Vec<f64> {
        let (graph, count) = (self.graph, self.graph.variables);
        self.differentiate();
        self.hessian.reshape(count);
        self.hessian.entries_mut().fill(0.0);
        let mut weights = vec![0.0; graph.terms.len()];
        graph.objective.scatter(self.objective_scale, &mut weights);
        for (k, excess) in self.excesses().collect::<Vec<_>>().into_iter().enumerate() {
            let ((slot, range), scale) = (graph.constraints[k], self.rows[k].0);
            weights[slot] += self.penalty * excess * scale;
            if excess != 0.0 || range.width() <= 1e-12 * range.magnitude() {
                self.add_outer(self.penalty * scale * scale, slot, slot);
            }
        }
        for place in (0..self.needed.len()).rev() {
            let slot = self.needed[place];
            let (term, weight) = (&graph.terms[slot], weights[slot]);
            if let Term::Sum(sum) = term {
                sum.scatter(weight, &mut weights);
            } else if weight != 0.0 {
                let ([(a, by_a), (b, by_b)], [aa, ab, bb]) = self.partials(term);
                weights[a] += weight * by_a;
                weights[b] += weight * by_b;
                for (second, a, b) in [(aa, a, a), (ab, a, b), (ab, b, a), (bb, b, b)] {
                    self.add_outer(weight * second, a, b);
                }
            }
        }
        weights.iter().zip(&self.units).map(|(weight, unit)| weight * unit).collect()
    }

    /// A step within the limits that lowers the damped model, by fixing in turn the entries that reach a limit.
    fn step(&mut self, gradient: &[f64], limits: &[Interval], damping: f64) -> Option<Vec<f64>> {
        let count = gradient.len();
        let is_pressed =
            |i: usize| if gradient[i] > 0.0 { limits[i].low >= 0.0 } else { limits[i].high <= 0.0 };
        let mut free: Vec<usize> = (0..count).filter(|&i| !is_pressed(i)).collect();
        let mut step = vec![0.0; count];
        for _ in 0..8 {
            let mut factor = Square::from_fn(free.len(), |i, j| self.hessian[(free[i], free[j])]);
            (0..free.len()).for_each(|i| factor[(i, i)] += damping + 1e-14 * factor[(i, i)].abs());
            self.work += (200 + free.len().pow(2) * (4 + free.len() / 12)) as u64;
            cholesky(&mut factor).then_some(())?;
            let slope =
                |&i: &usize| -(gradient[i] + dot(self.hessian.row(i), &step) + damping * step[i]);
            let mut change: Vec<f64> = free.iter().map(slope).collect();
            cholesky_solve(&factor, &mut change);
            let room = |i: usize, change: f64| match change {
                0.0 => 1.0,
                _ => ((if change > 0.0 { limits[i].high } else { limits[i].low } - step[i])
                    / change)
                    .max(0.0),
            };
            let rooms: Vec<f64> =
                free.iter().zip(&change).map(|(&i, &change)| room(i, change)).collect();
            let length = rooms.iter().copied().fold(1.0, f64::min);
            for ((&i, change), room) in free.iter().zip(change).zip(&rooms) {
                let is_stopped = *room <= length && length < 1.0;
                step[i] = limits[i].clamp(if is_stopped {
                    f64::INFINITY.copysign(change)
                } else {
                    step[i] + length * change
                });
            }
            if length >= 1.0 {
                break;
            }
            let mut rooms = rooms.into_iter();
            free.retain(|_| rooms.next().is_some_and(|room| room > length));
        }
        Some(step)
    }

    fn set_scales(&mut self, point: &[f64], bounds: &[Interval]) {
        let graph = self.graph;
        let unit = |(at, range): (&f64, &Interval)| range.width().clamp(1e-100, 1.0 + at.abs());
        self.units = point.iter().zip(bounds).map(unit).collect();
        self.differentiate();
        let inverse = |size: f64| if size.is_normal() { 1.0 / size } else { 1.0 };
        let mut slopes = vec![0.0; graph.variables];
        graph
            .objective
            .terms
            .iter()
            .for_each(|&(slot, a)| axpy(&mut slopes, a, self.gradient(slot)));
        self.objective_scale =
            inverse(largest_magnitude(&slopes).max(1e-3 * graph.objective.largest_coefficient()));
        let row = |&(slot, _): &(usize, Interval)| {
            let floor = 1e-3 * bounds[slot].width().min(1.0);
            (inverse(largest_magnitude(self.gradient(slot)).max(floor)), 0.0)
        };
        self.rows = graph.constraints.iter().map(row).collect();
    }

    /// A local minimum near the start, or a point near one. `None` if it is clearly no better than `wanted`.
    pub fn descend(
        &mut self,
        start: &[f64],
        bounds: &[Interval],
        wanted: f64,
        stop: &Stop,
    ) -> Option<Vec<f64>> {
        let (graph, count) = (self.graph, self.graph.variables);
        (count <= MOST_VARIABLES).then_some(())?;
        let inside = |share: f64| -> Vec<f64> {
            let moved = |(&at, range): (&f64, &Interval)| {
                range.clamp(at) + share * (range.inside() - range.clamp(at))
            };
            start[..count].iter().zip(bounds).map(moved).collect()
        };
        let mut point = [1e-4, 0.05].map(inside).into_iter().find(|point| {
            self.evaluate(point);
            self.needed.iter().all(|&slot| self.values[slot].is_finite())
        })?;
        self.set_scales(&point, bounds);
        self.penalty = FIRST_PENALTY;
        let (mut damping, mut last_miss, mut inner) = (1e-4, f64::INFINITY, 0);
        for _ in (0..MOST_STEPS).take_while(|_| !stop.is_set()) {
            let (merit, gradient) = (self.merit(), self.model());
            let limits: Vec<Interval> =
                (0..count).map(|i| bounds[i].nominal_preimage(self.units[i], point[i])).collect();
            let noise = 1e-15 * self.objective_scale * graph.objective.magnitude(&self.values);
            let gain = self.improve(&mut point, &gradient, &limits, &mut damping, (merit, noise));
            let changes = self
                .excesses()
                .zip(&self.rows)
                .map(|(excess, row)| (excess - row.1 / self.penalty).abs());
            let miss = changes.fold(0.0, f64::max);
            inner += 1;
            if gain > (0.03 * self.penalty * miss * miss).max(noise).max(1e-22) && inner < 25 {
                continue;
            }
            let value = graph.objective.value(&self.values);
            let pull: f64 = self.excesses().map(|excess| self.penalty * excess.abs()).sum();
            let doubt = 10.0 * (miss * pull + gain) / self.objective_scale;
            if miss < 1e-3 && inner < 25 && value - doubt > wanted {
                return None;
            }
            if (miss < FEASIBLE && inner < 25) || self.penalty > LAST_PENALTY {
                break;
            }
            let multipliers: Vec<f64> =
                self.excesses().map(|excess| self.penalty * excess).collect();
            self.rows.iter_mut().zip(multipliers).for_each(|(row, multiplier)| row.1 = multiplier);
            self.penalty *= if miss > 0.1 * last_miss { 20.0 } else { 4.0 };
            (last_miss, inner) = (miss, 0);
        }
        Some(point.iter().zip(bounds).map(|(&at, range)| range.clamp(at)).collect())
    }

    /// Takes one step that lowers the merit function, with more damping until it finds one. Returns the gain.
    fn improve(
        &mut self,
        point: &mut Vec<f64>,
        gradient: &[f64],
        limits: &[Interval],
        damping: &mut f64,
        (merit, noise): (f64, f64),
    ) -> f64 {
        for _ in 0..24 {
            if let Some(step) = self.step(gradient, limits, *damping) {
                let promise = -dot(gradient, &step);
                if promise.is_nan() {
                    break;
                }
                for length in [1.0, 0.4, 0.15] {
                    let moved = |i: usize| {
                        self.graph.bounds[i].clamp(point[i] + length * step[i] * self.units[i])
                    };
                    let trial: Vec<f64> = (0..point.len()).map(moved).collect();
                    self.evaluate(&trial);
                    let gain = merit - self.merit();
                    if gain.is_finite() && gain >= 1e-2 * length * promise - noise {
                        *damping = (*damping * if length == 1.0 { 0.1 } else { 3.0 }).max(1e-12);
                        *point = trial;
                        return gain.max(0.0);
                    }
                }
                if promise <= 10.0 * noise {
                    break;
                }
            }
            *damping = (*damping * 10.0).max(1e-6);
        }
        self.evaluate(point);
        *damping = damping.min(1.0);
        0.0
    }
}
