//! Douglas–Rachford iteration for the least ⟨C, Y⟩, where Y stands for (1, s)(1, s)' with s in a cube.
//!
//! One side is the semidefinite cone. The other holds the diagonal and the triangle inequalities, and
//! is reached by sweeps over their multipliers. A triangle through index 0 is a McCormick inequality.

use std::collections::HashSet;

use crate::ablation::is_on;
use crate::linalg::{Eigen, Square, dot};

/// With these signs, Yij, Yik and Yjk sum to at least −1: that is linear in each entry of s, and holds at the vertices.
const SIGNS: [[f64; 3]; 4] =
    [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
/// A triangle is added if it is missed by this much.
const MISSED: f64 = 1e-4;
/// The most that are added at once, for each variable.
const NEW_TRIANGLES: usize = 20;
const SWEEPS: usize = 3;
const OVERRELAXATION: f64 = 1.6;
/// What an eigenvalue gives up for rounding, as a share of the matrix's norm.
const ROUNDING: f64 = 1e-14;

pub(super) fn step_work(size: usize) -> u64 {
    (3000 + size * size * (80 + size / 2)) as u64
}

#[derive(Clone, Copy, Debug)]
struct Triangle {
    corners: [u16; 3],
    signs: u8,
    multiplier: f64,
}

impl Triangle {
    fn entries(&self) -> impl Iterator<Item = ((usize, usize), f64)> + use<> {
        let [i, j, k] = self.corners.map(usize::from);
        [(i, j), (i, k), (j, k)].into_iter().zip(SIGNS[usize::from(self.signs)])
    }
}

/// Where the iteration stands. A smaller cube can start from it.
#[derive(Clone, Debug)]
pub(super) struct State {
    /// The semidefinite point, less its multiplier over the penalty.
    iterate: Square,
    triangles: Vec<Triangle>,
    penalty: f64,
}

impl State {
    pub fn bytes(&self) -> usize {
        self.iterate.bytes() + 16 * self.triangles.len()
    }

    /// The state on these of its indices, which are in order.
    pub fn restricted(&self, kept: &[usize]) -> Self {
        let moved = |triangle: &Triangle| {
            let [i, j, k] = triangle.corners.map(|corner| kept.binary_search(&corner.into()).ok());
            Some(Triangle { corners: [i?, j?, k?].map(|place| place as u16), ..*triangle })
        };
        let iterate = Square::from_fn(kept.len(), |i, j| self.iterate[(kept[i], kept[j])]);
        Self {
            iterate,
            triangles: self.triangles.iter().filter_map(moved).collect(),
            penalty: self.penalty,
        }
    }
}

pub(super) struct Relaxation {
    cost: Square,
    /// Whether each diagonal entry is 1, and not only at most 1.
    is_unit: Vec<bool>,
    pub state: State,
    /// The last point of the cone, and the rows whose outer products sum to it.
    pub point: Square,
    pub roots: Vec<f64>,
    /// The multipliers of the diagonal, and how far the two sides were apart.
    diagonal: Vec<f64>,
    distance: f64,
    motion: f64,
    pub work: u64,
}

impl Relaxation {
    pub fn new(cost: Square, is_unit: Vec<bool>, state: Option<State>) -> Self {
        let size = cost.size();
        let state = state.unwrap_or_else(|| State {
            iterate: Square::from_fn(size, |i, j| f64::from(i == j)),
            triangles: Vec::new(),
            penalty: norm(&cost.entries()[1..]).max(f64::MIN_POSITIVE) / size as f64,
        });
        Self {
            cost,
            is_unit,
            state,
            point: Square::zeros(size),
            roots: Vec::new(),
            diagonal: vec![0.0; size],
            distance: 0.0,
            motion: 0.0,
            work: 0,
        }
    }

    pub fn step(&mut self) -> Option<()> {
        let (size, State { iterate, triangles, penalty }) = (self.cost.size(), &mut self.state);
        self.roots = Eigen::new(iterate)?.roots(1.0);
        let point = crate::linalg::gram(&self.roots, &self.roots, size);
        let mut other = Square::from_fn(size, |i, j| {
            2.0 * point[(i, j)] - iterate[(i, j)] - self.cost[(i, j)] / *penalty
        });
        for triangle in triangles.iter() {
            triangle
                .entries()
                .for_each(|(place, sign)| other[place] += sign * triangle.multiplier / *penalty);
        }
        for _ in 0..SWEEPS {
            for triangle in triangles.iter_mut() {
                let value =
                    triangle.entries().fold(1.0, |sum, (place, sign)| sum + sign * other[place]);
                let change = (-value / 3.0).max(-triangle.multiplier / *penalty);
                triangle.entries().for_each(|(place, sign)| other[place] += sign * change);
                triangle.multiplier = (triangle.multiplier + *penalty * change).max(0.0);
            }
        }
        (self.distance, self.motion) = (0.0, 0.0);
        for i in 0..size {
            let entry = if self.is_unit[i] { 1.0 } else { other[(i, i)].min(1.0) };
            self.diagonal[i] = *penalty * (entry - std::mem::replace(&mut other[(i, i)], entry));
            for j in i..size {
                let miss = other[(i, j)] - point[(i, j)];
                iterate[(i, j)] += OVERRELAXATION * miss;
                iterate[(j, i)] = iterate[(i, j)];
                self.distance += miss * miss;
                self.motion += (point[(i, j)] - self.point[(i, j)]).powi(2);
            }
        }
        self.point = point;
        self.work += step_work(size) + (12 * (1 + SWEEPS) * triangles.len()) as u64;
        Some(())
    }

    /// A true bound from the multipliers as they are. What they leave of the cost is at least its least eigenvalue times the trace.
    pub fn bound(&mut self) -> Option<f64> {
        let (size, mut left) = (self.cost.size(), self.cost.clone());
        let (mut sum, mut magnitude) = (0.0, norm(self.cost.entries()));
        for triangle in &self.state.triangles {
            for ((i, j), sign) in triangle.entries() {
                left[(i, j)] -= sign * triangle.multiplier;
                left[(j, i)] = left[(i, j)];
            }
            (sum, magnitude) = (sum - 2.0 * triangle.multiplier, magnitude + triangle.multiplier);
        }
        for (i, &multiplier) in self.diagonal.iter().enumerate() {
            left[(i, i)] -= multiplier;
            (sum, magnitude) = (sum + multiplier, magnitude + multiplier.abs());
        }
        self.work += step_work(size);
        let least = Eigen::new(&left)?.values.into_iter().fold(0.0, f64::min);
        Some(sum + size as f64 * (least - ROUNDING * magnitude)).filter(|bound| bound.is_finite())
    }

    /// Moves the penalty towards where the point and the multiplier converge alike.
    pub fn balance(&mut self) {
        let factor = (self.distance / self.motion).powf(0.15).clamp(0.6, 1.6);
        if factor.is_finite() {
            self.state.penalty *= factor;
            for (entry, point) in
                self.state.iterate.entries_mut().iter_mut().zip(self.point.entries())
            {
                *entry = point + (*entry - point) / factor;
            }
        }
    }

    /// Drops the triangles that have no multiplier, and adds those that the point misses most.
    pub fn separate(&mut self) {
        let (size, triangles, mut found) =
            (self.cost.size(), &mut self.state.triangles, Vec::new());
        triangles.retain(|triangle| triangle.multiplier > 0.0);
        let known: HashSet<_> =
            triangles.iter().map(|triangle| (triangle.corners, triangle.signs)).collect();
        let (most, mut threshold) = (NEW_TRIANGLES * size, MISSED);
        let keep_worst = |found: &mut Vec<(f64, [u16; 3], u8)>| {
            let worst = found.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0)).1.0;
            found.truncate(most);
            worst
        };
        for i in 0..if is_on("triangles") { size } else { 1 } {
            for j in i + 1..size {
                for k in j + 1..size {
                    let entries = [self.point[(i, j)], self.point[(i, k)], self.point[(j, k)]];
                    for (code, signs) in (0..).zip(&SIGNS) {
                        let miss = -1.0
                            - signs[0] * entries[0]
                            - signs[1] * entries[1]
                            - signs[2] * entries[2];
                        let corners = [i, j, k].map(|index| index as u16);
                        if miss > threshold && !known.contains(&(corners, code)) {
                            found.push((miss, corners, code));
                        }
                    }
                }
                if found.len() > 2 * most {
                    threshold = keep_worst(&mut found);
                }
            }
        }
        if found.len() > most {
            keep_worst(&mut found);
        }
        triangles.extend(found.into_iter().map(|(_, corners, signs)| Triangle {
            corners,
            signs,
            multiplier: 0.0,
        }));
        self.work += (size * size * size) as u64;
    }

    /// For each index, how much of the cost its row of the point owes to not being of rank one.
    pub fn errors(&self) -> Vec<f64> {
        let (size, point) = (self.cost.size(), &self.point);
        let error = |i: usize, j: usize| {
            (self.cost[(i, j)] * (point[(i, j)] - point[(0, i)] * point[(0, j)])).abs()
        };
        (1..size).map(|i| (1..size).map(|j| error(i, j)).sum()).collect()
    }
}

fn norm(entries: &[f64]) -> f64 {
    dot(entries, entries).sqrt()
}
