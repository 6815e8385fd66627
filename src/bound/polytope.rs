//! The vertices of a bounded polytope, by the double description method.

use crate::bitset;
use crate::model::{Affine, Interval};

const MAX_DIMENSION: usize = 300;
const MAX_VERTICES: usize = 5000;
/// The most comparisons of two vertices' active sets.
const MAX_WORK: usize = 100_000_000;
/// A vertex this near a plane, as a share of the terms' size, lies on it.
const ON_PLANE: f64 = 1e-11;
/// Beyond this, in presolved units, that share of a far bound would hide the near vertices.
const FARTHEST: f64 = 1e4;

struct Vertex {
    point: Vec<f64>,
    /// The constraints that hold with equality.
    active: Vec<u64>,
}

/// The vertices within the bounds where each row is at most zero, or zero if it is marked so.
/// `None` if they are too many, or too far apart.
pub(super) fn vertices(bounds: &[Interval], rows: &[(Affine, bool)]) -> Option<Vec<Vec<f64>>> {
    let size = bounds.len();
    (size <= MAX_DIMENSION && bounds.iter().all(|range| range.magnitude() <= FARTHEST))
        .then_some(())?;
    let mut rows = rows.to_vec();
    rows.sort_by_key(|(_, is_equality)| !is_equality);
    rows.extend((0..size).map(|i| (Affine::slot(i).mapped(1.0, -bounds[i].high), false)));
    // It starts from a simplex in the lower corner that holds the whole box.
    let corner = |vertex: usize| {
        let mut point: Vec<f64> = bounds.iter().map(|range| range.low).collect();
        if let Some(range) = bounds.get(vertex) {
            point[vertex] +=
                (size + 1) as f64 * if range.width() > 0.0 { range.width() } else { 1.0 };
        }
        let mut active = vec![0; (size + 1 + rows.len()).div_ceil(64)];
        (0..=size)
            .filter(|&facet| facet != vertex)
            .for_each(|facet| bitset::insert(&mut active, facet));
        Vertex { point, active }
    };
    let mut vertices: Vec<Vertex> = (0..=size).map(corner).collect();
    let (reach, mut work): (Vec<f64>, _) =
        (bounds.iter().map(|range| range.magnitude()).collect(), 0);
    for (place, (row, is_equality)) in (size + 1..).zip(&rows) {
        let near = ON_PLANE * row.magnitude(&reach);
        let heights: Vec<f64> = vertices.iter().map(|vertex| row.value(&vertex.point)).collect();
        let side = |sign: f64| {
            (0..heights.len()).filter(|&k| sign * heights[k] > near).collect::<Vec<_>>()
        };
        let (inside, mut next) = (side(-1.0), Vec::new());
        for a in side(1.0) {
            crate::stop::poll();
            for &b in &inside {
                if let Some(active) = edge(&vertices, a, b, &mut work) {
                    let share = heights[a] / (heights[a] - heights[b]);
                    let ends = vertices[a].point.iter().zip(&vertices[b].point);
                    next.push(Vertex {
                        point: ends.map(|(from, to)| from + share * (to - from)).collect(),
                        active,
                    });
                }
            }
            (work <= MAX_WORK && next.len() <= MAX_VERTICES).then_some(())?;
        }
        next.iter_mut().for_each(|vertex| bitset::insert(&mut vertex.active, place));
        for (mut vertex, height) in vertices.into_iter().zip(heights) {
            if height.abs() <= near {
                bitset::insert(&mut vertex.active, place);
            } else if height > 0.0 || *is_equality {
                continue;
            }
            next.push(vertex);
        }
        vertices = next;
    }
    Some(vertices.into_iter().map(|vertex| vertex.point).collect())
}

/// What two vertices have active in common, if they span an edge: then no third one has all of that.
fn edge(vertices: &[Vertex], a: usize, b: usize, work: &mut usize) -> Option<Vec<u64>> {
    let common = || vertices[a].active.iter().zip(&vertices[b].active).map(|(a, b)| a & b);
    *work += 1;
    (common().map(u64::count_ones).sum::<u32>() as usize + 1 >= vertices[a].point.len())
        .then_some(())?;
    *work += vertices.len();
    let common: Vec<u64> = common().collect();
    let holds = |vertex: &&Vertex| {
        vertex.active.iter().zip(&common).all(|(own, common)| own & common == *common)
    };
    (vertices.iter().filter(holds).take(3).count() == 2).then_some(common)
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::random::Random;

    #[test]
    fn every_feasible_basis_is_found_also_in_degenerate_polytopes() {
        for seed in 0..300 {
            let (mut random, size) = (Random::new(seed), 2 + seed as usize % 3);
            let mut whole = || random.between(-2.5, 2.5).round();
            let mut row = |k: u64| {
                (
                    Affine::new((0..size).map(|i| (i, whole())).collect(), -whole().abs()),
                    k + seed % 4 == 0,
                )
            };
            let mut rows: Vec<(Affine, bool)> = (0..4).map(&mut row).collect();
            let found = vertices(&vec![Interval::new(-1.0, 1.0); size], &rows).unwrap();
            rows.extend(
                (0..2 * size)
                    .map(|k| (Affine::slot(k / 2).mapped([1.0, -1.0][k % 2], -1.0), false)),
            );
            let holds = |x: &[f64]| {
                rows.iter()
                    .all(|(row, is_zero)| row.value(x) < 1e-9 && (!is_zero || row.value(x) > -1e-9))
            };
            assert!(found.iter().all(|vertex| holds(vertex)));
            for mask in (0..1u32 << rows.len()).filter(|mask| mask.count_ones() as usize == size) {
                let chosen: Vec<&Affine> =
                    (0..rows.len()).filter(|k| mask >> k & 1 == 1).map(|k| &rows[k].0).collect();
                let matrix = DMatrix::from_fn(size, size, |i, j| {
                    chosen[i].terms.iter().find(|term| term.0 == j).map_or(0.0, |term| term.1)
                });
                let is_regular = matrix.determinant().abs() > 0.5;
                let point = matrix.lu().solve(&DVector::from_fn(size, |i, _| -chosen[i].constant));
                if let Some(point) = point.filter(|point| is_regular && holds(point.as_slice())) {
                    assert!(
                        found
                            .iter()
                            .any(|vertex| (DVector::from_column_slice(vertex) - &point).amax()
                                < 1e-9),
                        "seed {seed}"
                    );
                }
            }
        }
    }
}
