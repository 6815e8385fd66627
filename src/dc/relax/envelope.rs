//! The O(n) RLT bound on the corner simplex {x ≥ lower bounds}: a concave term lies above the
//! interpolation of its values at the vertices.

use crate::convex::Bend;
use crate::dc::program::{Ceiling, ConcaveBlock, Program};
use crate::model::{Affine, Interval, Simplex};

/// A simplex below this share of the whole gets no envelope, whose slopes would be rounding.
const SMALLEST: f64 = 1e-7;

/// The function of a simplex's members that takes these values at its vertices.
fn interpolate(
    simplex: &Simplex,
    bounds: &[Interval],
    values: impl Iterator<Item = f64>,
) -> Option<Affine> {
    let spare = simplex.spare(bounds);
    let values: Vec<f64> = values.collect();
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    if !values.iter().all(|value| value.is_finite()) || spare < SMALLEST * simplex.total.abs() {
        return None;
    }
    let terms: Vec<(usize, f64)> = simplex
        .members
        .iter()
        .zip(&values)
        .map(|(&slot, value)| (slot, (value - least) / spare))
        .collect();
    let offset: f64 = terms.iter().map(|&(slot, slope)| slope * bounds[slot].low).sum();
    Some(Affine { terms, constant: least - offset - 4.0 * f64::EPSILON * offset.abs() })
}

/// The values of an affine function at the vertices.
fn at_vertices(affine: &Affine, simplex: &Simplex, bounds: &[Interval]) -> Vec<f64> {
    let corner =
        affine.terms.iter().fold(affine.constant, |sum, &(slot, a)| sum + a * bounds[slot].low);
    let (spare, mut terms) = (simplex.spare(bounds), affine.terms.iter().peekable());
    simplex
        .members
        .iter()
        .map(|&slot| {
            corner + terms.next_if(|term| term.0 == slot).map_or(0.0, |term| term.1 * spare)
        })
        .collect()
}

/// The envelope of a concave bend, if its argument is a form on one simplex and it is defined at every vertex.
pub(super) fn of_bend(bend: &Bend, program: &Program, bounds: &[Interval]) -> Option<Affine> {
    let form = program.form(bend.slot())?;
    let simplex = program.simplices.holding(form.terms.iter().map(|term| term.0))?;
    let rounding = 8.0
        * f64::EPSILON
        * bend.argument.range(&program.bounds).magnitude().max(bend.argument.shift.abs());
    let value = |at: f64| match bend.argument.at(at) {
        t if t >= bend.curve.domain().low => bend.curve.weighted_least(bend.weight, t, rounding),
        _ => f64::NAN,
    };
    interpolate(simplex, bounds, at_vertices(form, simplex, bounds).into_iter().map(value))
}

/// A function that is at most zero wherever the ceiling holds.
pub(crate) fn of_ceiling(
    ceiling: &Ceiling,
    program: &Program,
    bounds: &[Interval],
) -> Option<Affine> {
    let simplex = &program.simplices.list[ceiling.simplex];
    let parts: Vec<Vec<f64>> =
        ceiling.parts.iter().map(|part| at_vertices(part, simplex, bounds)).collect();
    let values = (0..simplex.members.len())
        .map(|vertex| -ceiling.fold.of(parts.iter().map(|part| part[vertex])));
    let mut row = interpolate(simplex, bounds, values)?;
    row.terms.push((ceiling.slot, 1.0));
    Some(row)
}

/// Adds the envelope of a concave block, raised by what the upper bounds allow.
///
/// With d = x − lower and s = Σd, d'Nd = s·Σ Nii·di − Σ di·dj·Dij over the edges, where Dij is the
/// curvature along an edge. The last sum is at least Σ share·di·(s − di), and di is at most its width.
pub(super) fn add_concave_block(
    concave: &ConcaveBlock,
    program: &Program,
    bounds: &[Interval],
    linear: &mut Affine,
) {
    let (block, spare) = (&concave.block, program.simplices.list[concave.simplex].spare(bounds));
    block.add_tangent(
        -1.0,
        &block.slots.iter().map(|&slot| bounds[slot].low).collect::<Vec<_>>(),
        linear,
    );
    for (i, &slot) in block.slots.iter().enumerate() {
        let slope = concave.shares[i] * (spare - bounds[slot].width()).max(0.0)
            - spare * block.matrix[(i, i)];
        linear.terms.push((slot, slope));
        // These terms cancel with the tangent's, so the certificate would not see their rounding.
        let corner = (bounds[slot].low - block.centre[i]).abs() + bounds[slot].low.abs();
        let rounding = 16.0 * f64::EPSILON * (spare + corner) * corner * block.matrix[(i, i)];
        linear.constant -= slope * bounds[slot].low + rounding;
    }
}

/// Adds each slot's part in the envelope's error at a point, times `weight`.
pub(super) fn blame_concave_block(
    concave: &ConcaveBlock,
    program: &Program,
    bounds: &[Interval],
    point: &[f64],
    weight: f64,
    errors: &mut [f64],
) {
    let (block, spare) = (&concave.block, program.simplices.list[concave.simplex].spare(bounds));
    let rises: Vec<f64> =
        block.slots.iter().map(|&slot| (point[slot] - bounds[slot].low).max(0.0)).collect();
    let mut image = vec![0.0; rises.len()];
    block.matrix.apply(&rises, &mut image);
    let mean: f64 =
        rises.iter().zip(block.matrix.diagonal()).map(|(rise, entry)| rise * entry).sum();
    for (i, &slot) in block.slots.iter().enumerate() {
        let edges = (spare * block.matrix[(i, i)] + mean) / 2.0 - image[i];
        let capped = concave.shares[i] * (spare - bounds[slot].width()).max(0.0);
        errors[slot] += weight * rises[i] * (edges - capped).max(0.0);
    }
}
