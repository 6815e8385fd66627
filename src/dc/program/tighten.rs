//! Narrows bounds by what the linear rows and the forms imply.

use super::Program;
use crate::convex::{Certificate, Estimate, Row, Subproblem};
use crate::model::{Affine, Interval, MISS};

/// A range this many times wider than its distance from zero is loose.
const FAR: f64 = 1e3;

/// Each curved row costs a pass over all slots, and this many slots are passed over at most.
const MOST_WORK: usize = 20_000_000;

impl Program {
    /// The range of a form, wider by its rounding, and the size of its terms.
    pub(super) fn implied_range(&self, form: &Affine, bounds: &[Interval]) -> (Interval, f64) {
        let Interval { low, high } = self.simplices.range(form, bounds);
        let size: f64 =
            form.terms.iter().map(|&(slot, a)| a.abs() * bounds[slot].magnitude()).sum();
        // An end that only zeros make up is exact.
        let is_exact =
            |sign: f64| form.terms.iter().all(|&(slot, a)| bounds[slot].least(sign * a) == 0.0);
        let rounding = |sign: f64| if is_exact(sign) { 0.0 } else { 4.0 * f64::EPSILON * size };
        (Interval::new(low - rounding(1.0), high + rounding(-1.0)), size)
    }

    /// Gives far bounds the ends that the curved rows imply.
    pub(super) fn bound_by_curved_rows(&mut self) {
        let is_far = |range: &Interval| range.width() > FAR * (1.0 + range.clamp(0.0).abs());
        for _ in 0..4 {
            if self.is_empty || !self.bounds.iter().any(is_far) {
                return;
            }
            let mut bounds = self.bounds.clone();
            let rows =
                self.rows.iter().filter(|row| !row.bends.is_empty() && row.blocks.is_empty());
            let rows =
                rows.filter(|row| row.bends.iter().any(|bend| is_far(&self.bounds[bend.slot()])));
            for row in rows.take(MOST_WORK / bounds.len()).flat_map(Row::sides) {
                limit_bends(row, &mut bounds);
            }
            let mut has_gained = false;
            for (range, new) in
                self.bounds.iter_mut().zip(bounds).filter(|(range, _)| is_far(range))
            {
                has_gained |= std::mem::replace(range, new) != new;
            }
            if !has_gained {
                return;
            }
            let mut bounds = self.bounds.clone();
            self.tighten_definitions(&mut bounds);
            self.is_empty |= !self.tighten(&mut bounds, 20);
            self.bounds = bounds;
        }
    }

    /// False if no point is left.
    pub fn tighten(&self, bounds: &mut [Interval], passes: usize) -> bool {
        for range in bounds.iter_mut().filter(|range| range.is_empty()) {
            if !range.is_finite() || -range.width() > MISS * range.magnitude() {
                return false;
            }
            *range = Interval::between(range.low, range.high);
        }
        for _ in 0..passes {
            let mut has_gained = false;
            let mut impose =
                |terms: &[(usize, f64)], sign: f64, constant: f64, bounds: &mut [Interval]| {
                    impose(terms, sign, constant, bounds).map(|gain| has_gained |= gain).is_some()
                };
            for row in self.rows.iter().filter(|row| row.is_linear()) {
                let (terms, constant) = (&row.linear.terms, row.linear.constant);
                if !impose(terms, 1.0, constant, bounds)
                    || (row.is_equality && !impose(terms, -1.0, -constant, bounds))
                {
                    return false;
                }
            }
            self.rows
                .iter()
                .filter(|row| !row.norms.is_empty())
                .for_each(|row| limit_norms(row, bounds));
            for form in &self.forms {
                let (range, (implied, size)) =
                    (bounds[form.slot], self.implied_range(&form.affine, bounds));
                if range.meet(implied).width() < -MISS * size
                    || (range.high < implied.high
                        && !impose(&form.affine.terms, 1.0, -range.high, bounds))
                    || (range.low > implied.low
                        && !impose(&form.affine.terms, -1.0, range.low, bounds))
                {
                    return false;
                }
                bounds[form.slot] = range.narrowed(implied);
            }
            if !has_gained {
                break;
            }
        }
        true
    }
}

/// Imposes sign · terms + constant ≤ 0. `None` if that is impossible; else whether a bound moved much.
fn impose(
    terms: &[(usize, f64)],
    sign: f64,
    constant: f64,
    bounds: &mut [Interval],
) -> Option<bool> {
    let (mut least, mut size, mut unbounded) = (constant, constant.abs(), 0);
    for part in terms.iter().map(|&(slot, a)| bounds[slot].least(sign * a)) {
        if part.is_finite() {
            (least, size) = (least + part, size + part.abs());
        } else {
            unbounded += 1;
        }
    }
    if unbounded == 0 && least > MISS * size {
        return None;
    }
    let least = least - (terms.len() as f64).sqrt() * 2.0 * f64::EPSILON * size;
    let mut has_gained = false;
    for &(slot, a) in terms.iter().filter(|_| unbounded <= 1) {
        let (range, own) = (bounds[slot], bounds[slot].least(sign * a));
        if own.is_finite() && unbounded > 0 {
            continue;
        }
        let others = if own.is_finite() { least - own } else { least };
        bounds[slot] = range.narrowed(Interval::NON_POSITIVE.preimage(sign * a, others));
        has_gained |= bounds[slot] != range
            && (!range.is_finite() || bounds[slot].width() < 0.9 * range.width());
    }
    Some(has_gained)
}

/// In a row of only linear terms and norms, no part of a norm can exceed what the rest leaves.
fn limit_norms(row: &Row, bounds: &mut [Interval]) {
    if !(row.bends.is_empty() && row.products.is_empty() && row.blocks.is_empty()) {
        return;
    }
    let room = -row
        .linear
        .terms
        .iter()
        .fold(row.linear.constant, |sum, &(slot, a)| sum + bounds[slot].least(a));
    for norm in &row.norms {
        for part in norm.parts.iter().filter(|part| part.terms.len() == 1 && room > 0.0) {
            let (slot, a) = part.terms[0];
            bounds[slot] = bounds[slot].narrowed(
                Interval::new(-room, room)
                    .image(1.001 / norm.weight, 0.0)
                    .preimage(a, part.constant),
            );
        }
    }
}

/// No slot can make its own terms of a row larger than the least of the others leaves room for.
fn limit_bends(mut row: Row, bounds: &mut [Interval]) {
    row.norms.clear();
    for bend in row.bends.extract_if(.., |bend| bend.weight < 0.0) {
        row.linear.constant += bend.curve.range(bend.argument.range(bounds)).least(bend.weight);
    }
    let objective = std::borrow::Cow::Owned(row);
    let problem = Subproblem { bounds, forms: &[], objective, rows: Vec::new(), semidefinite: &[] };
    let estimate = Estimate {
        point: bounds.iter().map(|range| range.inside()).collect(),
        ..Estimate::default()
    };
    Certificate::new(&problem, &estimate, 1.0, 0.0).shrink(0.0, bounds);
}
