//! Where to cut a simplex.
//!
//! A cut is a point of the simplex, given by its weights. Each child has that point in the place of
//! one vertex with positive weight, and together they cover the parent.

use crate::search::Branching;

/// An edge whose squared length is below this is not cut.
const SHORTEST: f64 = 1e-20;

/// A simplex after its relaxation was solved.
pub(crate) struct Relaxed<'a> {
    /// The relaxation's point.
    pub weights: &'a [f64],
    /// The squared length of an edge.
    pub length: &'a dyn Fn(usize, usize) -> f64,
    /// How much the interpolated part of the objective bends along an edge.
    pub curvature: &'a dyn Fn(usize, usize) -> f64,
}

impl Relaxed<'_> {
    /// The cutting point's positive weights, or `None` if the simplex is too small to cut.
    pub fn cut(&self, rule: Branching) -> Option<Vec<(usize, f64)>> {
        match rule {
            Branching::LongestEdge => None,
            Branching::Omega => self.omega().or_else(|| self.worst_edge()),
            _ => self.worst_edge(),
        }
        .or_else(|| self.longest_edge())
    }

    fn longest_edge(&self) -> Option<Vec<(usize, f64)>> {
        let all: Vec<usize> = (0..self.weights.len()).collect();
        let (i, j) = best_pair(&all, |i, j| (self.length)(i, j) - SHORTEST)?;
        Some(vec![(i, 0.5), (j, 0.5)])
    }

    /// For a quadratic, the relaxation's error is the sum of λi λj · curvature over the edges.
    fn worst_edge(&self) -> Option<Vec<(usize, f64)>> {
        let weights = self.weights;
        let (i, j) =
            best_pair(&self.support(0.0), |i, j| weights[i] * weights[j] * (self.curvature)(i, j))?;
        let share = (weights[i] / (weights[i] + weights[j])).clamp(0.2, 0.8);
        ((self.length)(i, j) > SHORTEST).then(|| vec![(i, share), (j, 1.0 - share)])
    }

    /// `None` if the point is so near a vertex that one child would be almost the parent.
    fn omega(&self) -> Option<Vec<(usize, f64)>> {
        let support = self.support(1e-3);
        let total: f64 = support.iter().map(|&i| self.weights[i]).sum();
        best_pair(&support, |i, j| (self.length)(i, j) - SHORTEST)?;
        let point: Vec<_> = support.iter().map(|&i| (i, self.weights[i] / total)).collect();
        point.iter().all(|(_, weight)| *weight < 0.95).then_some(point)
    }

    fn support(&self, least: f64) -> Vec<usize> {
        (0..self.weights.len()).filter(|&i| self.weights[i] > least).collect()
    }
}

/// The pair with the largest score, if that is positive.
fn best_pair(indices: &[usize], score: impl Fn(usize, usize) -> f64) -> Option<(usize, usize)> {
    let mut best = (0.0, None);
    for (k, &i) in indices.iter().enumerate() {
        for &j in &indices[..k] {
            let score = score(i, j);
            if score > best.0 {
                best = (score, Some((j, i)));
            }
        }
    }
    best.1
}
