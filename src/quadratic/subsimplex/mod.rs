//! General sub-simplices of a standard quadratic program, each given by its vertex matrix.

mod cut;

use std::sync::Arc;

use nalgebra::{DMatrix, DMatrixView, DVector};
use serde::{Deserialize, Serialize};

use crate::linalg::{Square, largest_magnitude, minimum};
use crate::quadratic::Descent;
use crate::quadratic::bounds::{QuadraticOracle, diagonal_bound};
use crate::quadratic::clipped::ClippedCholesky;
use crate::search::{Decision, Expand, Fate, Node, Open, Region, Rule, Worker};
use cut::Relaxed;

/// A simplex and the point at which it was cut. Siblings share it.
#[derive(Debug, Serialize, Deserialize)]
struct Cut {
    vertices: DMatrix<f64>,
    point: DVector<f64>,
    /// The relaxation's weights, from which the children's solves start.
    weights: Vec<f64>,
    children: usize,
}

/// The parent's cut and the vertex that it replaces. The default is the unit simplex.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SubSimplex(Option<(Arc<Cut>, u32)>);

impl SubSimplex {
    fn vertices(&self, size: usize) -> DMatrix<f64> {
        let Some((cut, replaced)) = &self.0 else { return DMatrix::identity(size, size) };
        let mut vertices = cut.vertices.clone();
        vertices.set_column(*replaced as usize, &cut.point);
        vertices
    }
}

impl Node for SubSimplex {
    fn decision(&self, _: usize) -> Decision {
        self.0.as_ref().map_or(Decision::None, |(_, replaced)| Decision::Replace(*replaced))
    }

    fn region(&self, _: usize) -> Region {
        self.0
            .as_ref()
            .map_or(Region::Root, |(cut, _)| Region::Vertex(cut.point.as_slice().to_vec()))
    }

    /// A node may be the last of its siblings, so it answers for all that they share.
    fn bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |(cut, _)| {
            (8 * (cut.vertices.len() + 2 * cut.point.len()) + 160) * 2 / cut.children
        })
    }
}

pub(crate) struct QuadraticCuts {
    matrix: Arc<Square>,
    /// The N of the split Q = (Q + N) − N.
    concave: Arc<Square>,
    /// The largest magnitude of an entry of Q.
    scale: f64,
    oracle: QuadraticOracle,
    descent: Descent,
    cholesky: ClippedCholesky,
    order: Vec<u32>,
}

impl QuadraticCuts {
    pub fn new(matrix: &Arc<Square>, concave: &Arc<Square>) -> Self {
        let (oracle, descent, cholesky, order) = Default::default();
        let scale = largest_magnitude(matrix.entries());
        Self {
            matrix: matrix.clone(),
            concave: concave.clone(),
            scale,
            oracle,
            descent,
            cholesky,
            order,
        }
    }

    fn offer(&mut self, mut point: Vec<f64>, polish: bool, worker: &Worker<'_>) {
        let total: f64 = point.iter().sum();
        point.iter_mut().for_each(|weight| *weight /= total);
        let run = worker.run;
        if (run.offer(self.matrix.form(&point), || point.clone()) || polish)
            && run.settings.heuristics
        {
            run.offer(
                self.descent.minimize(&self.matrix, &mut point, &[], &|| run.is_over()),
                || point,
            );
        }
    }

    /// Whether a clipped Cholesky factor shows that V'QV − uE is copositive at the cutoff u.
    fn is_above(&mut self, gram: &Square, cutoff: f64, worker: &Worker<'_>) -> bool {
        let largest =
            gram.diagonal().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry - cutoff));
        let form = Square::from_fn(gram.size(), |i, j| (gram[(i, j)] - cutoff) / largest);
        self.cholesky.cover(&form, &mut self.order, || worker.run.is_over()) == gram.size()
    }
}

/// V'AV
fn congruent(matrix: &Square, vertices: &DMatrix<f64>) -> Square {
    let size = matrix.size();
    let product =
        vertices.transpose() * (DMatrixView::from_slice(matrix.entries(), size, size) * vertices);
    Square::new(size, product.data.into())
}

impl Expand for QuadraticCuts {
    type Node = SubSimplex;

    fn expand(
        &mut self,
        open: &Open<SubSimplex>,
        worker: &mut Worker<'_>,
        children: &mut Vec<SubSimplex>,
    ) -> Option<(Fate, f64)> {
        let (run, size) = (worker.run, self.matrix.size());
        run.require_room(8 * self.matrix.bytes()).then_some(())?;
        worker.work += (2000 + size * size * (20 + size / 4)) as u64;
        let (node, matrix, concave) =
            (open.node.clone(), self.matrix.clone(), self.concave.clone());
        let (gram, concave, inner, vertices) = run.stop.interruptible(size, move || {
            let vertices = node.vertices(size);
            (
                congruent(&matrix, &vertices),
                congruent(&concave, &vertices),
                vertices.transpose() * &vertices,
                vertices,
            )
        })?;
        let mut weights = open
            .node
            .0
            .as_ref()
            .map_or_else(|| vec![1.0 / size as f64; size], |(cut, _)| cut.weights.clone());
        let relaxed = self.oracle.bound(&gram, &concave, &mut weights, &|| run.is_stopped());
        let bound = relaxed.max(diagonal_bound(gram.diagonal(), minimum(gram.entries())));
        // The products with the vertex matrix mix all entries, so their rounding follows the largest.
        let rounding = 4.0 * size as f64 * f64::EPSILON * self.scale;
        self.offer(
            (&vertices * DVector::from_column_slice(&weights)).data.into(),
            open.depth.is_multiple_of(16),
            worker,
        );

        let cutoff = run.cutoff();
        if bound - rounding >= cutoff {
            return Some((Fate::Pruned(Rule::Relaxation), bound - rounding));
        }
        if self.is_above(&gram, cutoff + rounding, worker) {
            return Some((Fate::Pruned(Rule::Cholesky), cutoff));
        }
        let is_resolved = bound + rounding >= run.incumbent();
        let bound = bound - rounding;
        let length = |i: usize, j: usize| inner[(i, i)] + inner[(j, j)] - 2.0 * inner[(i, j)];
        let curvature =
            |i: usize, j: usize| concave[(i, i)] + concave[(j, j)] - 2.0 * concave[(i, j)];
        let Some(shares) = Relaxed { weights: &weights, length: &length, curvature: &curvature }
            .cut(run.settings.branching)
            .filter(|_| !is_resolved)
        else {
            run.obstruct_at(bound, &vec![1.0; size]);
            return Some((Fate::Solved(Rule::Resolution), bound));
        };
        let point = shares
            .iter()
            .fold(DVector::zeros(size), |sum, &(i, share)| sum + vertices.column(i) * share);
        self.offer(point.as_slice().to_vec(), false, worker);
        let cut = Arc::new(Cut { vertices, point, weights, children: shares.len() });
        children.extend(shares.iter().map(|&(i, _)| SubSimplex(Some((cut.clone(), i as u32)))));
        Some((Fate::Branched, bound))
    }
}
