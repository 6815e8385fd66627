//! The linear part of a program's domain, as a product of polytopes.

use crate::dc::program::Program;
use crate::model::{Affine, Interval};
use crate::partition::Partition;

/// Variables that linear constraints join.
#[derive(Clone, Default)]
pub(super) struct Component {
    /// In increasing order.
    pub slots: Vec<usize>,
    /// Each is at most zero, or zero if it is marked so.
    pub rows: Vec<(Affine, bool)>,
}

/// Whether a lifting can take this function: it has only bounded variables of the model.
pub(super) fn is_liftable(affine: &Affine, program: &Program) -> bool {
    affine.is_within(program.model.variables)
        && affine.terms.iter().all(|term| program.bounds[term.0].is_finite())
}

/// The components that hold a wanted variable. Constraints on unbounded variables take no part.
pub(super) fn components(program: &Program, is_wanted: &[bool]) -> Vec<Component> {
    let rows = program.rows.iter().filter(|row| {
        row.is_linear() && !row.linear.terms.is_empty() && is_liftable(&row.linear, program)
    });
    let mut partition = Partition::new(is_wanted.len());
    rows.clone().for_each(|row| partition.join(row.linear.terms.iter().map(|term| term.0)));
    let mut components = vec![Component::default(); is_wanted.len()];
    (0..is_wanted.len()).for_each(|slot| components[partition.root(slot)].slots.push(slot));
    for row in rows {
        components[partition.root(row.linear.terms[0].0)]
            .rows
            .push((row.linear.clone(), row.is_equality));
    }
    components.retain(|component| component.slots.iter().any(|&slot| is_wanted[slot]));
    components
}

/// The variable's bounds, without an upper one that its simplex implies.
pub(super) fn own_bounds(slot: usize, program: &Program, spares: &[f64]) -> Interval {
    let range = program.bounds[slot];
    let is_implied =
        program.simplices.owner(slot).is_some_and(|owner| range.width() >= spares[owner]);
    if is_implied { Interval::new(range.low, f64::INFINITY) } else { range }
}

/// What each simplex has to share above its members' lower bounds.
pub(super) fn spares(program: &Program) -> Vec<f64> {
    program.simplices.list.iter().map(|simplex| simplex.spare(&program.bounds)).collect()
}
