//! What a clique of the searched graph is worth, and the point that it stands for.

use super::Grid;
use super::stable::Lift;
use crate::proof::{FormStep, Proof};
use crate::search::{Node, Run, Tree};

/// The share of its terms that c + 1/W gives up as a bound. The weights are rounded inverses, and so is their sum.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// What the search minimises for a clique of a given weight.
#[derive(Clone, Copy)]
pub(crate) enum CliqueValue {
    MinusWeight,
    /// c + 1/W, for this c.
    Quadratic(f64),
}

impl CliqueValue {
    /// The value of a clique of this weight. A quadratic one is lowered by this share of its terms.
    #[inline(always)]
    fn of(self, weight: f64, share: f64) -> f64 {
        match self {
            Self::MinusWeight => -weight,
            Self::Quadratic(floor) => (floor - share * floor.abs()) + (1.0 - share) / weight,
        }
    }
    /// The weights for a certified search, and the steps of its proof up to the graph.
    pub(super) fn begin_proof(self, weights: &[f64]) -> (Grid, Proof) {
        let Self::Quadratic(floor) = self else {
            let (grid, mut proof) = (Grid::new(weights), Proof::default());
            proof.numbers([grid.unit]);
            return (grid, proof);
        };
        let (grid, mut proof) = (Grid::of_inverses(weights), Proof::of(FormStep::Shift));
        proof.numbers([floor]).append(&grid.stable_sets());
        (grid, proof)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Worth<'a> {
    pub value: CliqueValue,
    /// Those of the user's graph.
    pub weights: &'a [f64],
    /// The way back to that graph, if it was reduced, and the weight that is gained on the way.
    pub lift: Option<&'a Lift>,
    pub offset: f64,
    /// In a certified run, the steps that lead to the searched graph.
    pub proof: Option<&'a Proof>,
}

impl Worth<'_> {
    /// A bound on the value of cliques up to this weight.
    #[inline(always)]
    pub fn of(&self, weight: f64) -> f64 {
        self.value.of(weight + self.offset, ROUNDING)
    }

    /// The greatest weight whose value reaches the cutoff.
    #[inline(always)]
    pub fn limit(&self, cutoff: f64) -> f64 {
        match self.value {
            CliqueValue::MinusWeight => -cutoff - self.offset,
            CliqueValue::Quadratic(floor) => 1.0 / (cutoff - floor).max(0.0) - self.offset,
        }
    }

    /// Takes a bound that these steps prove on the searched graph.
    pub fn certify(&self, run: &Run, bound: f64, steps: impl FnOnce(Proof) -> Proof) {
        let margin = match self.value {
            CliqueValue::MinusWeight => 0.0,
            CliqueValue::Quadratic(floor) => ROUNDING * (floor.abs() + bound.abs()) + 1e-250,
        };
        run.certify(bound - margin, || self.proof.cloned().map(steps));
    }

    /// The checker does not hand a node's ceiling down to its children, so it reaches the cutoff and no more.
    pub fn prove_tree<N: Node>(
        &self,
        run: &Run,
        tree: &Tree<'_, N>,
        begin: impl FnOnce(Proof) -> Proof,
    ) {
        tree.prove(f64::INFINITY);
        if tree.is_finished() {
            self.certify(run, tree.standing().settled.min(run.cutoff()), |proof| {
                tree.proof(begin(proof))
            });
        }
    }

    /// Offers a clique, by the user's numbers, as the point of the simplex with shares in proportion to the weights.
    pub fn offer(&self, run: &Run, clique: impl Iterator<Item = u32>) {
        let clique: Vec<usize> = clique.map(|vertex| vertex as usize).collect();
        let clique = self.lift.map(|lift| lift.apply(&clique)).unwrap_or(clique);
        let weight: f64 = clique.iter().map(|&vertex| self.weights[vertex]).sum();
        run.offer(self.value.of(weight, 0.0), || {
            let mut point = vec![0.0; self.weights.len()];
            for vertex in clique {
                point[vertex] = if weight > 0.0 { self.weights[vertex] / weight } else { 1.0 };
            }
            point
        });
    }
}
