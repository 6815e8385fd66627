//! Puts the operands of an operation in one order, and finds the labels of its result.

use super::array::{Array, COLUMNS, ROWS};
use super::axis::{Axis, Pairings};
use super::labels::{Labels, Match};
use super::matrix::{SIDES, is_symmetric};
use super::{Operation, Shape};
use crate::error::Result;

const OPERANDS: [&str; 2] = ["the left operand", "the right operand"];

/// The sides of the result, unless the operation finds them itself. Shapes that disagree are left to it.
pub(super) fn align(
    operation: &Operation,
    operands: &mut [Array],
    pairings: &mut Pairings,
) -> Result<Option<[Axis; 2]>> {
    if !operands.iter().any(Array::has_axes) {
        return Ok(None);
    }
    Ok(Some(match (operation, operands) {
        (
            Operation::Negate
            | Operation::Abs
            | Operation::Log
            | Operation::Log10
            | Operation::Wave(_)
            | Operation::Exp
            | Operation::Entropy,
            [only],
        ) => [only.axis(ROWS), only.axis(COLUMNS)],
        (Operation::Add | Operation::Multiply | Operation::Divide | Operation::Power, parts) => {
            [unite(parts, ROWS, pairings)?, unite(parts, COLUMNS, pairings)?]
        }
        (Operation::Stack, parts) => [Axis::default(), unite(parts, COLUMNS, pairings)?],
        (Operation::Transpose, [only]) if matches!(only.shape, Shape::Matrix(..)) => {
            [only.axis(COLUMNS), only.axis(ROWS)]
        }
        (Operation::MatrixProduct, [left, right]) => product(left, right, pairings)?,
        (Operation::QuadForm, [vector, matrix]) => {
            quad_form(vector, matrix, pairings)?;
            return Ok(None);
        }
        _ => return Ok(None),
    }))
}

/// The sides of a constant. A symmetric matrix that is labelled on one side is so on both.
pub(super) fn constant(
    array: &Array,
    labels: &[Option<Labels>; 2],
    pairings: &mut Pairings,
) -> [Axis; 2] {
    let mut axes = labels.clone().map(Axis::of);
    let (size, columns) = array.shape.grid();
    let are_matched = || matches!(axes[ROWS].find_in(&axes[COLUMNS], SIDES), Ok(Match::Same));
    if size != columns || size == 1 || are_matched() {
        return axes;
    }
    for (side, other, name) in [(ROWS, COLUMNS, "rows"), (COLUMNS, ROWS, "columns")] {
        let Some(names) = labels[other].as_ref().filter(|names| !names.are_default) else {
            continue;
        };
        let is_lent = !axes[side].is_named()
            && array.numbers().is_some_and(|numbers| is_symmetric(numbers, size));
        axes[side] = if is_lent {
            Axis::of(Some(names.clone()))
        } else {
            pairings.presume(labels[side].clone(), names, name)
        };
    }
    axes
}

/// Of two operands, that of the higher rank keeps its order, so that a result is in its variable's order.
fn rank(array: &Array, side: usize) -> (bool, bool) {
    (array.axis(side).is_declared, array.numbers().is_none())
}

/// Joins one side of all parts, from left to right.
fn unite(parts: &mut [Array], side: usize, pairings: &mut Pairings) -> Result<Axis> {
    let (mut axis, mut size, mut highest) = (Axis::default(), 1, (false, false));
    for k in 0..parts.len() {
        let (next, next_rank) = (parts[k].axis(side), rank(&parts[k], side));
        if parts[k].length(side) != size || size == 1 {
            axis.find_in(&next, OPERANDS)?;
            if parts[k].length(side) > size || (size == 1 && axis.labels.is_none()) {
                (axis, size, highest) = (next, parts[k].length(side), next_rank);
            }
            continue;
        }
        let (joined, order, moved) = if next_rank > highest {
            let (joined, order) = pairings.meet(&next, &axis, [OPERANDS[1], OPERANDS[0]])?;
            (joined, order, 0..k)
        } else {
            let (joined, order) = pairings.meet(&axis, &next, OPERANDS)?;
            (joined, order, k..k + 1)
        };
        if let Some(order) = order {
            for part in parts[moved].iter_mut().filter(|part| part.length(side) == size) {
                part.reorder(side, &order)?;
            }
        }
        (axis, highest) = (joined, highest.max(next_rank));
    }
    Ok(axis)
}

fn product(left: &mut Array, right: &mut Array, pairings: &mut Pairings) -> Result<[Axis; 2]> {
    let is_matrix = matches!(right.shape, Shape::Matrix(..));
    let inner = if is_matrix { ROWS } else { COLUMNS };
    let (rows, columns) = (left.axis(ROWS), right.axis(COLUMNS));
    let (ours, theirs) = (left.axis(COLUMNS), right.axis(inner));
    if left.length(COLUMNS) != right.length(inner) {
        ours.find_in(&theirs, OPERANDS)?;
    } else if rank(right, inner) > rank(left, COLUMNS) {
        if let (_, Some(order)) = pairings.meet(&theirs, &ours, [OPERANDS[1], OPERANDS[0]])? {
            left.reorder(COLUMNS, &order)?;
        }
    } else if let (_, Some(order)) = pairings.meet(&ours, &theirs, OPERANDS)? {
        right.reorder(inner, &order)?;
    }
    Ok(if is_matrix { [rows, columns] } else { [Axis::default(), rows] })
}

/// The matrix's rows stand for the same entries as its columns, so both move together.
fn quad_form(vector: &Array, matrix: &mut Array, pairings: &mut Pairings) -> Result<()> {
    let sides = ["the vector", "the matrix"];
    let (entries, size) = (vector.axis(COLUMNS), vector.length(COLUMNS));
    let [mut rows, columns] = [ROWS, COLUMNS].map(|side| matrix.axis(side));
    if matrix.shape.grid() != (size, size) {
        return entries.find_in(&columns, sides).map(drop);
    }
    if let Match::Reordered(order) = columns.find_in(&rows, [SIDES[COLUMNS], SIDES[ROWS]])? {
        matrix.reorder(ROWS, &order)?;
        rows = columns.clone();
    }
    for axis in [&columns, &rows] {
        match entries.find_in(axis, sides)? {
            Match::Same => return Ok(()),
            Match::Reordered(order) => {
                return matrix.reorder(ROWS, &order).and_then(|()| matrix.reorder(COLUMNS, &order));
            }
            Match::Unrelated => {}
        }
    }
    [columns, rows].iter().try_for_each(|axis| pairings.meet(&entries, axis, sides).map(drop))
}
