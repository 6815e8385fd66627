//! Simplicial subdivision in the few directions in which a matrix is concave.
//!
//! With Q = P − RR' and P convex, −|R'x|² is the least of |c|² − 2c'R'x over all c. So the minimum is that
//! of |c|² + h(c), where h(c) = min x'Px − 2c'R'x is concave and costs one convex program. On a simplex of
//! c with vertex matrix V, the O(n) RLT bound replaces h by Σ λi·h(vi) and keeps |Vλ|².

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::Descent;
use super::bounds::centred;
use super::convexity::Convexity;
use super::proofs::factor_rounding;
use crate::linalg::{Eigen, Square, add_gram, axpy, dot, largest_magnitude, minimum};
use crate::proof::Proof;
use crate::search::{
    Basis, Decision, Expand, Fate, Kind, Node, Open, Region, Rule, Run, Tree, Worker,
};

/// Beyond this many directions the tree grows too fast.
pub(super) const MOST_DIRECTIONS: usize = 8;
/// A principal block has no more negative eigenvalues than the whole, so one of this order turns most matrices down.
pub(super) const SAMPLE: usize = 48;
/// R is this much longer than it needs to be, so that P is convex beyond the eigenvectors' error.
const LONGER: f64 = 1.0001;
/// The remembered vertices are forgotten once they are this many.
const MOST_VERTICES: usize = 100_000;

/// The rows √|λ|·v for the eigenvalues along the simplex that are below −`level`. `None` if they are too many.
pub(super) fn concave_roots(matrix: &Square, level: f64) -> Option<Vec<Vec<f64>>> {
    let eigen = Eigen::new(&centred(matrix))?;
    let noise = matrix.size() as f64 * f64::EPSILON * largest_magnitude(&eigen.values);
    let count = eigen.values.partition_point(|&value| value < -level.max(noise));
    let root = |k: usize| {
        eigen
            .vectors
            .row(k)
            .iter()
            .map(|entry| entry * LONGER * (-eigen.values[k]).sqrt())
            .collect()
    };
    (count <= MOST_DIRECTIONS).then(|| (0..count).map(root).collect())
}

#[derive(Default, Serialize, Deserialize)]
struct Vertex {
    centre: Vec<f64>,
    /// A bound on h there.
    height: f64,
    /// The convex program's point, from which those of nearby vertices start.
    weights: Vec<(u32, f64)>,
}

impl Vertex {
    fn transcribe(&self, proof: &mut Proof) {
        let weights = self.weights.iter();
        proof
            .indices(weights.clone().map(|entry| entry.0 as usize))
            .numbers(weights.map(|entry| entry.1));
    }
}

/// A simplex of c, and which end of its parent's edge it lacks. The first has no vertices yet.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Directions(Vec<Arc<Vertex>>, usize);

impl Node for Directions {
    fn decision(&self, _: usize) -> Decision {
        Decision::None
    }

    fn region(&self, _: usize) -> Region {
        Region::Root
    }

    fn bytes(&self) -> usize {
        8 * self.0.len() + self.0.last().map_or(0, |vertex| 16 * vertex.weights.len() + 100)
    }
}

/// What all threads share.
pub(super) struct LowRank {
    matrix: Arc<Square>,
    convex: Square,
    roots: Vec<Vec<f64>>,
    /// What P's want of convexity and the rounding may cost a bound.
    margin: f64,
    /// The corner and the side of a simplex that holds R'x for every x.
    first: (Vec<f64>, f64),
    /// What comes before the nodes in a certificate, and what the checker's rounding may cost.
    squares: Option<(Proof, f64)>,
    /// Neighbouring simplices cut a common edge at the same point.
    vertices: Mutex<HashMap<Vec<u64>, Arc<Vertex>>>,
}

impl LowRank {
    /// `None` if the concave directions are none or many, or the run stopped.
    pub fn new(matrix: &Arc<Square>, run: &Run) -> Option<Self> {
        let (size, shift, shared) =
            (matrix.size(), (run.incumbent() - run.cutoff()) / 16.0, matrix.clone());
        run.has_room(6 * matrix.bytes()).then_some(())?;
        let roots = run.stop.interruptible(size, move || concave_roots(&shared, shift / 2.0))??;
        let mut convex = Square::clone(matrix);
        (!roots.is_empty()).then(|| add_gram(&mut convex, &roots.concat(), &roots.concat()))?;
        convex.symmetrize();
        let test = Convexity::new(&convex, run, (0..size).collect());
        let shift = [0.0, shift].into_iter().find(|&shift| test.holds(|_| shift))?;
        let rounding =
            4.0 * (size as f64).sqrt() * f64::EPSILON * largest_magnitude(convex.entries());
        let corner: Vec<f64> = roots.iter().map(|root| minimum(root)).collect();
        let rise =
            |i: usize| roots.iter().zip(&corner).map(|(root, low)| root[i] - low).sum::<f64>();
        let side = LONGER * (0..size).map(rise).fold(0.0, f64::max);
        let squares =
            test.squares(&roots, |_| shift, &vec![0.0; size]).map(|(mut proof, margin)| {
                proof.numbers(corner.iter().copied()).numbers([side]);
                (
                    proof,
                    margin
                        + factor_rounding(0)
                            * roots.len() as f64
                            * (largest_magnitude(&corner) + side).powi(2),
                )
            });
        Some(Self {
            first: (corner, side),
            squares,
            matrix: matrix.clone(),
            convex,
            roots,
            margin: 2.0 * shift + rounding,
            vertices: Mutex::default(),
        })
    }

    pub fn rank(&self) -> usize {
        self.roots.len()
    }

    /// The heights of a tree's vertices hold for exactly these directions.
    pub fn basis(&self) -> Basis {
        Basis::new(Kind::Simplices, self.roots.concat())
    }

    pub fn prove(&self, tree: &Tree<'_, Directions>, run: &Run) {
        tree.prove(f64::INFINITY);
        if let Some((squares, margin)) = &self.squares {
            run.certify(tree.standing().bound() - margin, || Some(tree.proof(squares.clone())));
        }
    }
}

pub(super) struct DirectionCuts<'a> {
    shared: &'a LowRank,
    descent: Descent,
    small: Descent,
}

impl<'a> DirectionCuts<'a> {
    pub fn new(shared: &'a LowRank) -> Self {
        Self { shared, descent: Descent::default(), small: Descent::default() }
    }

    /// Solves the convex program at c, from the mean of these vertices' points.
    fn vertex(&mut self, centre: Vec<f64>, near: &[&Vertex], run: &Run) -> Arc<Vertex> {
        let LowRank { matrix, convex, roots, vertices, .. } = self.shared;
        let known = || vertices.lock().unwrap_or_else(PoisonError::into_inner);
        let key: Vec<u64> = centre.iter().map(|entry| entry.to_bits()).collect();
        if let Some(vertex) = known().get(&key) {
            return vertex.clone();
        }
        let mut point = vec![0.0; matrix.size()];
        for &(i, weight) in near.iter().flat_map(|vertex| &vertex.weights) {
            point[i as usize] += weight / near.len() as f64;
        }
        point[0] += f64::from(near.is_empty());
        self.descent.linear = vec![0.0; matrix.size()];
        roots
            .iter()
            .zip(&centre)
            .for_each(|(root, entry)| axpy(&mut self.descent.linear, -entry, root));
        let value = self.descent.minimize(convex, &mut point, &[], &|| run.is_stopped());
        // A convex function lies above its tangent, so the bound holds however inexact the point is.
        let height = 2.0 * minimum(&self.descent.gradient) - value;
        let weights = (0..)
            .zip(&point)
            .filter(|(_, weight)| **weight > 0.0)
            .map(|(i, &weight)| (i, weight))
            .collect();
        if run.offer(matrix.form(&point), || point.clone()) && run.settings.heuristics {
            run.offer(self.small.minimize(matrix, &mut point, &[], &|| run.is_over()), || point);
        }
        let (vertex, mut known) = (Arc::new(Vertex { centre, height, weights }), known());
        if known.len() > MOST_VERTICES {
            known.clear();
        }
        known.insert(key, vertex.clone());
        vertex
    }

    fn first_simplex(&mut self, run: &Run) -> Vec<Arc<Vertex>> {
        let (corner, side) = &self.shared.first;
        let moved = |vertex: usize| {
            corner.iter().enumerate().map(|(k, low)| low + side * f64::from(k == vertex)).collect()
        };
        (0..=corner.len()).map(|vertex| self.vertex(moved(vertex), &[], run)).collect()
    }

    /// The bound, and the shares of the vertices in the relaxation's point.
    fn bound(&mut self, vertices: &[Arc<Vertex>]) -> (f64, Vec<f64>) {
        let count = vertices.len();
        let form = Square::from_fn(count, |i, j| {
            dot(&vertices[i].centre, &vertices[j].centre)
                + (vertices[i].height + vertices[j].height) / 2.0
        });
        let mut shares = vec![1.0 / count as f64; count];
        let value = self.small.minimize(&form, &mut shares, &[], &|| false);
        let rounding = 16.0
            * f64::EPSILON
            * vertices
                .iter()
                .map(|vertex| vertex.height.abs() + dot(&vertex.centre, &vertex.centre))
                .fold(0.0, f64::max);
        (2.0 * minimum(&self.small.gradient) - value - rounding - self.shared.margin, shares)
    }
}

impl Expand for DirectionCuts<'_> {
    type Node = Directions;

    fn expand(
        &mut self,
        open: &Open<Directions>,
        worker: &mut Worker<'_>,
        children: &mut Vec<Directions>,
    ) -> Option<(Fate, f64)> {
        let run = worker.run;
        let vertices =
            if open.node.0.is_empty() { self.first_simplex(run) } else { open.node.0.clone() };
        let (bound, shares) = self.bound(&vertices);
        let length = |&(i, j): &(usize, usize)| {
            vertices[i]
                .centre
                .iter()
                .zip(&vertices[j].centre)
                .map(|(a, b)| (a - b) * (a - b))
                .sum::<f64>()
        };
        let edges = (0..vertices.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        let (i, j) = edges.max_by(|a, b| length(a).total_cmp(&length(b)))?;
        let fate = if bound >= run.cutoff() {
            Fate::Pruned(Rule::Relaxation)
        } else if length(&(i, j)) < self.shared.margin / 8.0 {
            // The error is at most the squared length, so a cut could gain less than the margin.
            Fate::Solved(Rule::Resolution)
        } else {
            let middle = vertices[i]
                .centre
                .iter()
                .zip(&vertices[j].centre)
                .map(|(a, b)| (a + b) / 2.0)
                .collect();
            let vertex = self.vertex(middle, &[&vertices[i], &vertices[j]], run);
            children.extend([0, 1].map(|half| {
                let kept =
                    (0..vertices.len()).filter(|&k| k != [i, j][half]).map(|k| vertices[k].clone());
                Directions(kept.chain([vertex.clone()]).collect(), half)
            }));
            Fate::Branched
        };
        worker.work +=
            2000 + std::mem::take(&mut self.descent.work) + std::mem::take(&mut self.small.work);
        (!run.is_stopped()).then_some(())?;
        worker.transcribe(|proof| {
            match open.depth {
                0 => vertices.iter().for_each(|vertex| vertex.transcribe(proof)),
                depth => _ = proof.node(depth as usize, open.node.1),
            }
            let mean = |k: usize| {
                vertices.iter().zip(&shares).map(|(vertex, share)| share * vertex.centre[k]).sum()
            };
            proof.numbers((0..self.shared.rank()).map(mean));
            match children.last().and_then(|child| child.0.last()) {
                Some(middle) => middle.transcribe(proof.indices([i, j].into_iter())),
                None => _ = proof.whole(0),
            }
        });
        Some((fate, bound))
    }
}
