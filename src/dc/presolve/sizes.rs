//! How large a model's terms are at one point, and how much they vary near it.

use std::sync::Arc;

use super::units::ORDINARY;
use crate::model::{Affine, Atom, Curve, Formulation, Interval};

/// For each slot, the sum of the magnitudes that its value came from. Its rounding follows that.
pub(crate) fn magnitudes(model: &Formulation, slots: &[f64]) -> Vec<f64> {
    carried(model, slots, slots.iter().map(|value| value.abs()).collect())
}

/// Raises the size of each atom to what its slopes make of its arguments' sizes.
pub(super) fn carried(model: &Formulation, slots: &[f64], mut sizes: Vec<f64>) -> Vec<f64> {
    for (slot, (atom, _)) in (model.variables..).zip(&model.atoms) {
        let carried = |(partial, argument): (f64, &Affine)| {
            let size = argument.magnitude(&sizes);
            match atom {
                // A root's slope has no limit, but what it makes of its argument has.
                Atom::Curve(curve @ (Curve::MinusRoot(_) | Curve::MinusEntropy), ..) => {
                    (partial.abs() * size).min(curve.at(size)[0].abs() + size)
                }
                Atom::Wave(..) => (partial.abs() * size).min(1.0 + size),
                _ => partial.abs() * size,
            }
        };
        sizes[slot] = sizes[slot].max(atom.partials(slots).into_iter().map(carried).sum());
    }
    sizes
}

/// For each slot, how much the smallest of its parts varies when the variables move by their own size,
/// from 1 to `most`, within the bounds. No large coefficient and no loose bound can raise that. It is 0 for a constant.
pub(super) fn variations(
    model: &Formulation,
    slots: &[f64],
    bounds: &[Interval],
    most: f64,
) -> Vec<f64> {
    let own = |(value, range): (&f64, &Interval)| {
        value.abs().clamp(1.0, most).min(range.width()).max(0.0)
    };
    let mut sizes: Vec<f64> = slots[..model.variables].iter().zip(bounds).map(own).collect();
    for (atom, _) in &model.atoms {
        let least = |affine: &Affine| parts(affine, &sizes).reduce(f64::min).unwrap_or(0.0);
        let size = match atom {
            // Squares sum many terms, some of which are small by chance.
            Atom::Product(a, b) if Arc::ptr_eq(a, b) => {
                let mut parts: Vec<f64> = parts(a, &sizes).collect();
                let middle = parts.len().saturating_sub(1) / 2;
                parts.push(f64::INFINITY);
                parts.select_nth_unstable_by(middle, f64::total_cmp).1.powi(2)
            }
            Atom::Product(a, b) => {
                let factor = |part: &Affine| Some(least(part)).filter(|&size| size > 0.0);
                [a, b].map(|part| factor(part).unwrap_or(part.value(slots).abs())).iter().product()
            }
            Atom::Curve(curve, argument, _) => {
                let (at, step) = match curve {
                    Curve::Exp => (argument.value(slots), least(argument).min(1.0)),
                    _ => (argument.value(slots).max(0.0), least(argument)),
                };
                let value = |share: f64| curve.at(at + share * step)[0];
                (value(0.5) - value(0.0)).abs().max((value(1.0) - value(0.0)).abs())
            }
            Atom::Wave(_, argument) => least(argument).min(1.0),
            Atom::Fold(_, list) => {
                list.iter().map(least).filter(|&size| size > 0.0).reduce(f64::min).unwrap_or(0.0)
            }
        };
        sizes.push(if size.is_finite() { size } else { 0.0 });
    }
    sizes
}

/// The variations of a sum's terms, without those that are constant.
pub(super) fn parts(affine: &Affine, variations: &[f64]) -> impl Iterator<Item = f64> {
    affine.terms.iter().map(|&(slot, a)| a.abs() * variations[slot]).filter(|&size| size > 0.0)
}

/// The least variation of the objective's terms. One that is below the others' rounding does not count.
pub(crate) fn smallest_term(
    model: &Formulation,
    slots: &[f64],
    bounds: &[Interval],
) -> Option<f64> {
    let terms = Some(model.objective.magnitude(slots)).filter(|terms| terms.is_finite());
    let (terms, variations) =
        (terms.unwrap_or(0.0), variations(model, slots, bounds, ORDINARY.high));
    let felt = parts(&model.objective, &variations).filter(|&size| size > f64::EPSILON * terms);
    felt.reduce(f64::min)
}
