//! The quadratic programs that are cliques in disguise.

use super::Standard;
use crate::clique::CliqueValue;
use crate::linalg::{largest_magnitude, minimum};
use crate::model::{BitMatrix, Graph};
use crate::search::Run;

/// How many times the best vertex's value the least entry of a Motzkin–Straus matrix may be below zero.
const LARGEST_FLOOR: f64 = 1e3;

/// The graph of a Motzkin–Straus matrix, if the program has that form.
pub(super) fn graph(program: &Standard, run: &Run) -> Option<(Graph, CliqueValue)> {
    let (matrix, size, floor) = (&program.matrix, program.size(), program.least_entry());
    let diagonal: Vec<f64> = matrix.diagonal().collect();
    // c + 1/W has the rounding of c, which must not dwarf the optimum.
    let (least, largest) = (minimum(&diagonal), largest_magnitude(&diagonal));
    (-floor <= LARGEST_FLOOR * least.abs() || 2.0 * largest <= -floor).then_some(())?;
    let fits = |i: usize, j: usize| {
        matrix[(i, j)] == floor || 2.0 * matrix[(i, j)] >= diagonal[i] + diagonal[j]
    };
    if !(0..size).all(|i| {
        !run.is_over() && (1.0 / (diagonal[i] - floor)).is_finite() && (0..i).all(|j| fits(i, j))
    }) {
        return None;
    }
    let mut bits = BitMatrix::new(size);
    for i in 0..size {
        (!run.is_over()).then_some(())?;
        (0..size)
            .filter(|&j| matrix[(i, j)] == floor)
            .for_each(|j| crate::bitset::insert(bits.row_mut(i), j));
    }
    let weights = diagonal.iter().map(|entry| 1.0 / (entry - floor)).collect();
    Some((Graph::of_bits(weights, bits), CliqueValue::Quadratic(floor)))
}
