//! Which indices can be removed from a sparse matrix: dominated ones, and one of each set that no optimum holds whole.

use crate::linalg::{Sparse, Square, cholesky, cholesky_solve, dot};
use crate::quadratic::proofs::Removals;

/// A conflict is looked for among this many indices around one.
const NEIGHBOURHOOD: usize = 14;
/// A pivot or a weight below zero by this share is so beyond rounding.
const CLEARLY: f64 = 1e-9;

/// Marks indices that some optimum avoids. If Mii ≤ Mij ≤ Mjj and row i is nowhere above row j,
/// moving j's weight to i never raises the form.
pub(super) fn dominated(matrix: &Sparse) -> Removals {
    let mut removals = Removals::none(matrix.size());
    for i in 0..matrix.size() {
        for (j, entry) in matrix.row(i) {
            let is_removed = &removals.is_removed;
            let is_other = |k: usize| k != i && k != j && !is_removed[k];
            if !(is_removed[i] || is_removed[j])
                && matrix.diagonal[i] <= entry.min(matrix.diagonal[j])
                && matrix.row(i).all(|(k, value)| !is_other(k) || value <= matrix.get(j, k))
                && matrix.row(j).all(|(k, value)| !is_other(k) || value >= matrix.get(i, k))
            {
                removals.remove(j, i);
            }
        }
    }
    removals
}

/// Sets of indices, of which one can be removed without changing a positive minimum. If the minimum is
/// not positive, it stays so. The diagonal is positive.
///
/// Some optimum with a positive value has a positive definite support, so it avoids an index of each
/// set that is not. The same holds for a smallest set T that is not strictly copositive, unless the set
/// is T itself, which a stationary direction with both signs rules out.
pub(super) fn branches(
    matrix: &Sparse,
    anchors: impl Iterator<Item = usize>,
    work_left: &mut i64,
) -> Option<Vec<Vec<usize>>> {
    let mut is_marked = vec![false; matrix.size()];
    anchors.into_iter().find_map(|anchor| {
        let is_concave = |&(j, entry): &(usize, f64)| {
            entry >= matrix.diagonal[anchor].sqrt() * matrix.diagonal[j].sqrt()
        };
        let rivals: Vec<usize> =
            matrix.row(anchor).filter(is_concave).map(|entry| entry.0).collect();
        if !rivals.is_empty() {
            return Some(vec![vec![anchor], rivals]);
        }
        let mut near = matrix.reach(anchor, NEIGHBOURHOOD, &mut is_marked, |_| true);
        near.iter().for_each(|&i| is_marked[i] = false);
        near.truncate(NEIGHBOURHOOD);
        *work_left -= 100 * (near.len() * near.len()) as i64;
        let block = |set: &[usize]| Square::from_fn(set.len(), |a, b| matrix.get(set[a], set[b]));
        let is_definite = |set: &[usize]| cholesky(&mut block(set));
        (!is_definite(&near)).then_some(())?;
        // The farthest go first, so that what is left lies around the anchor.
        for place in (0..near.len()).rev() {
            let index = near.remove(place);
            if is_definite(&near) {
                near.insert(place, index);
            }
        }
        let (&last, others) = near.split_last()?;
        let (mut factor, column) =
            (block(others), others.iter().map(|&i| matrix.get(i, last)).collect::<Vec<_>>());
        let mut direction = column.clone();
        cholesky(&mut factor).then(|| cholesky_solve(&factor, &mut direction))?;
        let size =
            |(step, &i): (&f64, &usize)| step * (matrix.diagonal[i] / matrix.diagonal[last]).sqrt();
        let length: f64 = direction.iter().zip(others).map(size).map(|step| step * step).sum();
        let is_indefinite =
            dot(&direction, &column) > (1.0 + CLEARLY * (1.0 + length)) * matrix.diagonal[last];
        let is_mixed =
            direction.iter().zip(others).map(size).any(|step| step > CLEARLY * (1.0 + length));
        (is_indefinite && is_mixed).then(|| near.into_iter().map(|index| vec![index]).collect())
    })
}
