//! The optimality conditions of variables that no constraint holds, where the objective is quadratic in them.
//!
//! At any optimum such a variable is at a bound or has no slope. Where the objective is concave along
//! it, some optimum has it at a bound, and has all such variables there at once.

use super::build::Builder;
use super::graph::Graph;
use crate::ablation::is_on;
use crate::model::{Affine, Interval};

/// The most products that an objective is taken apart into.
const MOST_ENTRIES: usize = 200_000;
/// Descent along the coordinates gives up after this many passes over them.
const MOST_SWEEPS: usize = 2000;

#[derive(Debug)]
pub(super) struct Coordinate {
    pub variable: usize,
    /// The slot of the objective's derivative.
    pub slope: usize,
    /// The variable's own bounds.
    pub own: Interval,
    pub is_concave: bool,
    /// How far rounding may have moved that derivative.
    doubt: f64,
}

impl Coordinate {
    /// The ranges that its conditions leave to the variable and to the slope.
    pub fn implied(&self, bounds: &[Interval]) -> [(usize, Interval); 2] {
        let (range, slope, own) = (bounds[self.variable], bounds[self.slope], self.own);
        let (is_off_low, is_off_high) = (range.low > own.low, range.high < own.high);
        let mut left = Interval::ALL;
        if slope.low > self.doubt || (self.is_concave && is_off_high) {
            left.high = own.low;
        }
        if slope.high < -self.doubt || (self.is_concave && is_off_low) {
            left.low = own.high;
        }
        let end = |is_off: bool| if is_off { self.doubt } else { f64::INFINITY };
        [(self.variable, left), (self.slope, Interval::new(-end(is_off_high), end(is_off_low)))]
    }
}

impl Graph {
    /// A point that meets the conditions and is no worse than this one, by descent along the coordinates.
    /// `None` if that does not converge.
    pub(in crate::dc) fn stationary(&self, start: &[f64]) -> Option<Vec<f64>> {
        let mut point = start.to_vec();
        for _ in 0..MOST_SWEEPS {
            let mut has_moved = false;
            for &Coordinate { variable, slope, own, is_concave, doubt } in &self.coordinates {
                let slope = self.expanded(slope);
                let (at, value, bend) =
                    (point[variable], slope.value(&self.lift(&point)), slope.coefficient(variable));
                point[variable] = match is_concave {
                    true if value + bend * (own.low.midpoint(own.high) - at) > 0.0 => own.low,
                    true => own.high,
                    false if value.abs() <= 0.01 * doubt => at,
                    false if bend > 0.0 => own.clamp(at - value / bend),
                    false => return None,
                };
                has_moved |= point[variable] != at;
            }
            if !has_moved {
                return Some(point);
            }
        }
        None
    }
}

impl Builder {
    pub fn find_coordinates(&mut self, own: &[Interval]) {
        let graph = &self.graph;
        let Some((entries, rest)) =
            graph.quadratic(&graph.objective, MOST_ENTRIES).filter(|_| is_on("conditions"))
        else {
            return;
        };
        let nested = entries
            .iter()
            .flat_map(|entry| [entry.0, entry.1])
            .chain(rest.terms.iter().map(|term| term.0));
        let nested = nested.filter(|&slot| slot >= graph.variables);
        let is_held = graph.under(graph.constraints.iter().map(|row| row.0).chain(nested));
        let mut slopes = vec![Vec::new(); graph.terms.len()];
        for (i, j, weight) in entries {
            slopes[i].push((j, weight));
            slopes[j].push((i, weight));
        }
        for (variable, terms) in slopes.into_iter().enumerate().take(own.len()) {
            let bounds = &self.graph.bounds;
            let is_boxed =
                own[variable].is_finite() && terms.iter().all(|term| bounds[term.0].is_finite());
            // A term's domain or a constraint may have narrowed it without being kept as a row.
            if is_held[variable] || !is_boxed || bounds[variable] != own[variable] {
                continue;
            }
            let size: f64 = terms.iter().map(|&(slot, a)| a.abs() * bounds[slot].magnitude()).sum();
            let constant = rest.coefficient(variable);
            let is_concave = terms.iter().all(|&(slot, a)| slot != variable || a <= 0.0);
            let slope = Affine::new(terms, constant);
            if !slope.terms.is_empty() {
                let (slope, doubt) = (self.slot(&slope), 1e-12 * (size + constant.abs()));
                self.graph.coordinates.push(Coordinate {
                    variable,
                    slope,
                    own: own[variable],
                    is_concave,
                    doubt,
                });
            }
        }
    }
}
