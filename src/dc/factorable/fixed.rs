//! Fixed variables become constants of the graph, except where a constant would hide its own rounding.

use crate::model::{Affine, Formulation, Interval};
use crate::rounding::{DOUBT, Sum};

/// A constant that is this many times smaller than its terms has lost digits that no later margin knows of.
const CANCELLED: f64 = 8.0;

/// What each variable stands for: its value, or itself. A fixed one stays itself if it is in an argument whose
/// constant cancels, so that the argument's range carries the rounding.
pub(super) fn values(model: &Formulation, bounds: &[Interval]) -> Vec<Affine> {
    let mut is_fixed: Vec<bool> = bounds.iter().map(|range| range.width() == 0.0).collect();
    if is_fixed.contains(&true) {
        let slots = model.evaluate(&Vec::from_iter(bounds.iter().map(|range| range.inside())));
        let mut delicate = Affine::default();
        for (atom, _) in &model.atoms {
            let arguments = atom.arguments();
            for argument in &arguments {
                let fixed = argument.terms.iter().filter(|term| is_fixed[term.0]);
                let sum =
                    Sum::new(argument.constant, fixed.clone().map(|&(slot, a)| (a, slots[slot])));
                if sum.nominal != 0.0 && sum.error() > CANCELLED * DOUBT * sum.nominal.abs() {
                    delicate.terms.extend(fixed);
                }
            }
            let mut terms = arguments.iter().flat_map(|argument| &argument.terms);
            is_fixed.push(terms.all(|term| is_fixed[term.0]));
        }
        model.variables_under(&delicate).into_iter().for_each(|slot| is_fixed[slot] = false);
    }
    let value = |(slot, range): (usize, &Interval)| match is_fixed[slot] {
        true => Affine::constant(range.low),
        false => Affine::slot(slot),
    };
    bounds.iter().enumerate().map(value).collect()
}

/// The function with each slot replaced by its value. A coefficient that cancels to its own rounding is zero.
pub(super) fn substituted(function: &Affine, values: &[Affine]) -> Affine {
    let mut sum = function.substituted(values);
    let sizes = function.terms.iter().flat_map(|&(slot, a)| {
        values[slot].terms.iter().map(move |&(inner, b)| (inner, (a * b).abs()))
    });
    if sizes.clone().count() > sum.terms.len() {
        let sizes = Affine::new(sizes.collect(), 0.0);
        sum.terms.retain(|&(slot, a)| !a.is_finite() || a.abs() > DOUBT * sizes.coefficient(slot));
    }
    sum
}
