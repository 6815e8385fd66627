//! What a clique of the searched graph is worth, and the point that it stands for.

use super::stable::Lift;
use crate::search::Run;

/// What the search minimises for a clique of a given weight.
#[derive(Clone, Copy)]
pub(crate) enum CliqueValue {
    MinusWeight,
    /// c + 1/W, for this c.
    Quadratic(f64),
}

#[derive(Clone, Copy)]
pub(super) struct Worth<'a> {
    pub value: CliqueValue,
    /// Those of the user's graph.
    pub weights: &'a [f64],
    /// The way back to that graph, if it was reduced, and the weight that is gained on the way.
    pub lift: Option<&'a Lift>,
    pub offset: f64,
}

impl Worth<'_> {
    #[inline(always)]
    pub fn of(&self, weight: f64) -> f64 {
        match self.value {
            CliqueValue::MinusWeight => -(weight + self.offset),
            CliqueValue::Quadratic(floor) => floor + 1.0 / (weight + self.offset),
        }
    }

    /// The greatest weight whose value reaches the cutoff.
    #[inline(always)]
    pub fn limit(&self, cutoff: f64) -> f64 {
        match self.value {
            CliqueValue::MinusWeight => -cutoff - self.offset,
            CliqueValue::Quadratic(floor) => 1.0 / (cutoff - floor).max(0.0) - self.offset,
        }
    }

    /// Offers a clique, by the user's numbers, as the point of the simplex with shares in proportion to the weights.
    pub fn offer(&self, run: &Run, clique: impl Iterator<Item = u32>) {
        let clique: Vec<usize> = clique.map(|vertex| vertex as usize).collect();
        let clique = self.lift.map(|lift| lift.apply(&clique)).unwrap_or(clique);
        let weight: f64 = clique.iter().map(|&vertex| self.weights[vertex]).sum();
        run.offer(Self { offset: 0.0, ..*self }.of(weight), || {
            let mut point = vec![0.0; self.weights.len()];
            for vertex in clique {
                point[vertex] = if weight > 0.0 { self.weights[vertex] / weight } else { 1.0 };
            }
            point
        });
    }
}
