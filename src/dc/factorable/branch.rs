//! Where a box is cut: the errors of the terms are traced to the slots that cause them, and weighed by what cuts have gained.

use std::sync::Mutex;

use super::function::Function;
use super::graph::{Graph, Term};
use crate::ablation::is_on;
use crate::convex::NARROWEST;
use crate::model::Interval;

/// No range is cut this far from zero. What lies beyond keeps its bound.
pub(super) const FARTHEST: f64 = 1e15;
/// A range is not cut below this, which ends the cutting towards zero.
const SMALLEST: f64 = 1e-40;
/// An end this many times farther from zero than the other is taken for a loose bound.
const LOOSE: f64 = 1e4;
/// A term that the objective does not lean on counts for this share of the gap, if it is as wrong as it can be.
const IDLE: f64 = 0.1;
/// A cut of a term's value helps fewer other terms than one of a variable, and counts for this much.
const INNER: f64 = 0.7;
/// A cut lies this far from the middle towards the relaxation's point.
const PULL: f64 = 0.4;

/// For each slot, the sum of the shares of their gaps that its cuts have closed, and their number.
pub(super) struct Gains(Mutex<Vec<(f64, f64)>>);

impl Gains {
    pub fn new(slots: usize) -> Self {
        Self(Mutex::new(vec![(0.0, 0.0); slots + 1]))
    }

    pub fn note(&self, slot: usize, share: f64) {
        if let Ok(mut gains) = self.0.lock() {
            let last = gains.len() - 1;
            for place in [slot, last] {
                gains[place] = (gains[place].0 + share, gains[place].1 + 1.0);
            }
        }
    }

    /// Multiplies each score by how its slot has done beside the others.
    fn weigh(&self, scores: &mut [f64]) {
        let Ok(gains) = self.0.lock() else { return };
        let (sum, count) = gains[gains.len() - 1];
        let mean = (sum + 0.1) / (count + 1.0);
        for (score, (sum, count)) in
            scores.iter_mut().zip(gains.iter()).filter(|pair| *pair.0 > 0.0)
        {
            *score *= (sum + 2.0 * mean) / (count + 2.0) / mean + 0.02;
        }
    }
}

/// Two boxes that cover all of one that matters: a slot and its range in each.
pub(super) type Cut = [(usize, Interval); 2];

pub(super) struct Brancher<'a> {
    pub graph: &'a Graph,
    pub bounds: &'a [Interval],
    /// The bounds that widths are compared with.
    pub roots: &'a [Interval],
    pub point: &'a [f64],
}

impl Brancher<'_> {
    fn can_cut(&self, slot: usize) -> bool {
        let range = self.bounds[slot];
        range.width() > (NARROWEST * range.magnitude()).max(SMALLEST)
            && range.clamp(0.0).abs() < FARTHEST
    }

    /// A slot's width as a share of that at the root. An infinite one counts for more than any other.
    fn share(&self, slot: usize) -> f64 {
        let range = self.bounds[slot];
        match range.is_finite() {
            _ if !self.can_cut(slot) => 0.0,
            true => {
                range.width()
                    / self.roots[slot]
                        .width()
                        .min(LOOSE * (1.0 + range.clamp(0.0).abs()))
                        .max(range.width())
            }
            false => 10.0,
        }
    }

    /// What each term's error at the point may cost the bound, given how much the objective leans on each slot.
    pub fn errors(&self, weights: &[f64], gap: f64) -> Vec<f64> {
        let error = |(slot, term): (usize, &Term)| {
            if term.is_linear() || matches!(term, Term::Max(..)) {
                return 0.0;
            }
            let (at, range) = (self.point[slot], self.bounds[slot]);
            let error = (term.value(self.point) - at).abs();
            let span = range.width().min(1e3 * (1.0 + at.abs()));
            let error = if error.is_nan() { span } else { error.min(span) };
            if error <= 1e-12 * at.abs() || span == 0.0 {
                0.0
            } else {
                error * (weights[slot] + IDLE * gap / span)
            }
        };
        self.graph.terms.iter().enumerate().map(error).collect()
    }

    /// A term's error goes to its arguments, and from them down to the variables, each by its part in the width.
    fn scores(&self, errors: &[f64]) -> Vec<f64> {
        let graph = self.graph;
        let (mut direct, mut passed) = (vec![0.0; errors.len()], vec![0.0; errors.len()]);
        for (slot, term) in graph.terms.iter().enumerate().skip(graph.variables).rev() {
            let carried = direct[slot] + passed[slot];
            if errors[slot] + carried == 0.0 {
                continue;
            }
            if let Term::Sum(sum) = term {
                let part =
                    |&(inner, a): &(usize, f64)| a.abs() * self.bounds[inner].width().min(1e30);
                let total: f64 = sum.terms.iter().map(part).sum::<f64>() + f64::MIN_POSITIVE;
                let target =
                    if sum.terms.len() == 1 { std::mem::take(&mut direct[slot]) } else { 0.0 };
                for term in &sum.terms {
                    direct[term.0] += target;
                    passed[term.0] += (carried - target) * part(term) / total;
                }
                continue;
            }
            let most =
                term.arguments().map(|inner| self.share(inner)).fold(f64::MIN_POSITIVE, f64::max);
            let total =
                term.arguments().map(|inner| self.share(inner)).sum::<f64>() + f64::MIN_POSITIVE;
            for inner in term.arguments() {
                direct[inner] += errors[slot] * (self.share(inner) / most).sqrt();
                passed[inner] += carried * self.share(inner) / total;
            }
        }
        let score = |slot: usize| match slot < graph.variables {
            _ if !self.can_cut(slot) => 0.0,
            true => direct[slot] + passed[slot],
            false => INNER * direct[slot],
        };
        (0..errors.len()).map(score).collect()
    }

    /// The most promising cut. Without errors to go by, that is of the widest argument.
    pub fn cut(&self, errors: &[f64], gains: &Gains) -> Option<Cut> {
        let worst = (0..errors.len()).filter(|&slot| errors[slot] > 0.0);
        let special = worst.filter_map(|slot| Some((errors[slot], self.exact_cut(slot)?)));
        let largest = errors.iter().copied().fold(0.0, f64::max);
        if let Some((_, cut)) =
            special.filter(|(error, _)| *error >= 0.1 * largest).max_by(|a, b| a.0.total_cmp(&b.0))
        {
            return Some(cut);
        }
        let mut scores = self.scores(errors);
        if is_on("gains") {
            gains.weigh(&mut scores);
        }
        if !scores.iter().any(|&score| score > 0.0) {
            let curved =
                self.graph.terms.iter().filter(|term| !term.is_linear()).flat_map(Term::arguments);
            let is_under = self.graph.under(curved);
            (0..self.graph.variables)
                .filter(|&slot| is_under[slot])
                .for_each(|slot| scores[slot] = self.share(slot));
        }
        let slots = (0..scores.len()).rev().filter(|&slot| scores[slot] > 0.0);
        slots.max_by(|&a, &b| scores[a].total_cmp(&scores[b])).map(|slot| self.cut_at(slot))
    }

    /// A cut that takes away all of a term's error, or its pole.
    fn exact_cut(&self, slot: usize) -> Option<Cut> {
        let is_across = |a: usize| self.bounds[a].low < 0.0 && self.bounds[a].high > 0.0;
        let at_zero =
            |a: usize| [Interval::NON_POSITIVE, Interval::NON_NEGATIVE].map(|side| (a, side));
        match self.graph.terms[slot] {
            Term::Unary(Function::Abs, a) => is_across(a).then(|| at_zero(a)),
            // One of two factors is zero if their product is.
            Term::Product(a, b) if self.bounds[slot] == Interval::point(0.0) => {
                let is_open =
                    |a: usize| self.bounds[a].clamp(0.0) == 0.0 && self.bounds[a].width() > 0.0;
                (is_open(a) && is_open(b)).then(|| [a, b].map(|a| (a, Interval::point(0.0))))
            }
            _ => self.graph.pole(slot).filter(|&a| is_across(a)).map(at_zero),
        }
    }

    fn cut_at(&self, slot: usize) -> Cut {
        let (range, coordinates) = (self.bounds[slot], &self.graph.coordinates);
        if coordinates
            .iter()
            .any(|each| each.variable == slot && each.is_concave && each.own == range)
        {
            return [range.low, range.high].map(|end| (slot, Interval::point(end)));
        }
        let (near, far) =
            (range.clamp(0.0), if range.high > -range.low { range.high } else { range.low });
        let (unit, reach) = (1.0 + near.abs(), (far - near).abs());
        let at = if reach <= LOOSE * unit {
            let share = ((self.point[slot] - range.low) / range.width()).clamp(0.0, 1.0);
            range.low
                + range.width() * (0.5 + PULL * if share.is_nan() { 0.0 } else { share - 0.5 })
        } else if range.low < -LOOSE && range.high > LOOSE {
            0.0
        } else {
            // A loose or infinite range is cut by orders of magnitude, since the optimum is seldom out there.
            let step =
                if reach.is_finite() { (unit * reach).sqrt() } else { unit * unit.clamp(8.0, 1e3) };
            near + step.copysign(far)
        };
        [Interval::new(f64::NEG_INFINITY, at), Interval::new(at, f64::INFINITY)]
            .map(|side| (slot, side))
    }
}
