//! Copositivity of an integer matrix, with no tolerance: the face search, in exact arithmetic.

mod cover;
mod tableau;

use std::sync::{Arc, OnceLock};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, Signed, Zero};
use serde::{Deserialize, Serialize};

use super::Standard;
use crate::error::Result;
use crate::model::ExactMatrix;
use crate::proof::{Claim, Proof};
use crate::search::{
    Basis, Budget, Decision, Expand, Fate, Kind, Node, Open, Pace, Region, Rule, Run, Settings,
    Stack, Tree, Worker,
};
use crate::status::Status;
use tableau::{End, Tableau, is_witness};

/// The search in doubles gets this many nodes to find a witness.
const GUIDE_NODES: u64 = 20_000;

/// The smallest sets that are not copositive, hold all of `fixed` and more, and lie within it and `candidates`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Face {
    fixed: Vec<u32>,
    /// In increasing order.
    candidates: Vec<u32>,
    /// With its size in bytes, shared out among the siblings.
    #[serde(skip)]
    parent: Option<(Arc<Tableau>, usize)>,
}

impl Node for Face {
    const PACE: Pace = Pace::Shares(1);

    /// The siblings' candidates rise or fall one by one.
    fn heft(&self, siblings: &[Self]) -> f64 {
        let fewest =
            siblings[0].candidates.len().min(siblings[siblings.len() - 1].candidates.len());
        ((self.candidates.len() - fewest + 1) as f64).powi(2)
    }

    fn decision(&self, _: usize) -> Decision {
        self.fixed.last().map_or(Decision::None, |&index| Decision::Fix(index))
    }

    fn region(&self, _: usize) -> Region {
        Region::Face([&self.fixed[..], &self.candidates].concat())
    }

    fn bytes(&self) -> usize {
        4 * (self.fixed.len() + self.candidates.len())
            + self.parent.as_ref().map_or(0, |parent| parent.1)
    }
}

pub(crate) struct ExactSearch<'a> {
    matrix: &'a ExactMatrix,
    /// The matrix in doubles with a unit diagonal. A weight there is one here times its scale, over 2 to the power of its shift.
    pub rounded: Standard,
    scales: Vec<f64>,
    shifts: Vec<u64>,
    witness: OnceLock<Vec<BigInt>>,
}

impl<'a> ExactSearch<'a> {
    pub fn new(matrix: &'a ExactMatrix) -> Result<Self> {
        let (scaled, shifts) = cover::scaled(matrix.entries(), matrix.size());
        let (rounded, scales) = super::copositive::balance(&scaled)?;
        Ok(Self { matrix, rounded, scales, shifts, witness: OnceLock::new() })
    }

    /// A point of whole numbers with no common divisor, and the same on the unit simplex in doubles.
    pub fn witness(&self) -> Option<(Vec<String>, Vec<f64>)> {
        let point = self.witness.get()?;
        let (divisor, total) = (
            point.iter().fold(BigInt::zero(), |divisor, weight| divisor.gcd(weight)),
            point.iter().sum::<BigInt>(),
        );
        let share = |weight: &BigInt| {
            num_traits::ToPrimitive::to_f64(&num_rational::BigRational::new_raw(
                weight.clone(),
                total.clone(),
            ))
            .unwrap_or(0.0)
        };
        Some(point.iter().map(|weight| ((weight / &divisor).to_string(), share(weight))).unzip())
    }

    /// Every witness is checked again on the matrix itself.
    fn offer(&self, point: Vec<BigInt>, run: &Run) -> bool {
        let refutes = is_witness(self.matrix, &point);
        if refutes {
            _ = self.witness.set(point);
            run.stop(Status::Optimal);
        }
        refutes
    }

    /// Offers the best point of a short search in doubles, with as few digits as keep it a witness.
    fn guide(&self, run: &Run) -> Result<()> {
        let settings = Settings {
            gap: 0.5,
            abs_gap: Some(1e-9),
            node_limit: Some(GUIDE_NODES),
            seed: run.settings.seed,
            ..Settings::default()
        };
        let mut child = run.child(&settings, self.rounded.goal(&settings), 0);
        child.ledger = None;
        super::search(&self.rounded, &child)?;
        let (Some(point), Some(highest)) =
            (child.point().filter(|_| child.incumbent() < 0.0), self.shifts.iter().max())
        else {
            return Ok(());
        };
        for bits in [8, 20, 52] {
            let whole = |((weight, scale), shift): ((&f64, &f64), &u64)| {
                BigInt::from_f64((weight * scale * 2f64.powi(bits)).round()).unwrap_or_default()
                    << (highest - shift)
            };
            if self
                .offer(point.iter().zip(&self.scales).zip(&self.shifts).map(whole).collect(), run)
            {
                break;
            }
        }
        Ok(())
    }

    /// It proves the bound 0, or finds a witness, unless it is stopped.
    pub fn search(&self, run: &Run) -> Result<()> {
        let root = Face {
            fixed: Vec::new(),
            candidates: (0..self.matrix.size() as u32).collect(),
            parent: None,
        };
        let mut tree = match run.resumed_basis(Kind::ExactFaces) {
            Some(_) => Tree::resumed(run, |_| ())?,
            None => Tree::new(run, Open::root(f64::NEG_INFINITY, root)),
        };
        if run.settings.heuristics && !run.is_part() {
            self.guide(run)?;
        }
        while tree.pause(|| Basis::new(Kind::ExactFaces, Vec::new())) {
            tree.explore(Budget::TO_THE_END, || Stack::new(self));
        }
        tree.prove(0.0);
        if tree.standing().bound() >= 0.0 {
            run.certify(0.0, || {
                Some(tree.proof(Proof::claiming(Claim::ExactlyCopositive, self.matrix.size())))
            });
        }
        Ok(())
    }

    pub fn certificate(&self, run: &Run) -> Option<Proof> {
        let Some(point) = self.witness.get() else { return run.certified().map(|best| best.1) };
        let mut proof = Proof::claiming(Claim::ExactlyNotCopositive, point.len());
        point.iter().for_each(|weight| _ = proof.bytes(&weight.to_bytes_le().1));
        Some(proof)
    }

    fn tableau(&self, face: &Face, run: &Run) -> std::result::Result<Tableau, End> {
        if let (Some((parent, _)), Some(&last)) = (&face.parent, face.fixed.last()) {
            return parent.fix(self.matrix, last, &face.candidates, &run.stop);
        }
        let mut left = [&face.fixed[..], &face.candidates].concat();
        left.sort_unstable();
        face.fixed.iter().try_fold(
            Tableau::root(self.matrix, &left, &run.stop)?,
            |tableau, &index| {
                left.retain(|&other| other != index);
                tableau.fix(self.matrix, index, &left, &run.stop)
            },
        )
    }
}

impl Expand for &ExactSearch<'_> {
    type Node = Face;

    fn expand(
        &mut self,
        open: &Open<Face>,
        worker: &mut Worker<'_>,
        children: &mut Vec<Face>,
    ) -> Option<(Fate, f64)> {
        let run = worker.run;
        let tableau = match self.tableau(&open.node, run) {
            Ok(tableau) => tableau,
            Err(End::Stopped) => return None,
            // The face stays open, so that a resumed search finds the witness again.
            Err(End::Witness(point)) => {
                return (!self.offer(point, run))
                    .then_some((Fate::Solved(Rule::Resolution), f64::NEG_INFINITY));
            }
        };
        let (size, bytes) = (tableau.candidates.len(), tableau.bytes());
        worker.work += (1000 + 10 * bytes) as u64;
        // Every fixed weight is positive, so one of the candidates that raise it is in the set.
        let raising = |fixed: usize| {
            (0..size).filter(|&k| tableau.weights[k][fixed].is_positive()).collect::<Vec<_>>()
        };
        let fewest = (0..tableau.fixed.len()).map(raising).min_by_key(Vec::len);
        let (lacks_sign, mut pivots) = (fewest.as_ref().is_some_and(Vec::is_empty), Vec::new());
        let uncovered = if lacks_sign {
            Vec::new()
        } else {
            cover::uncovered(&tableau.form, size, &mut pivots, &run.stop)
        };
        (uncovered.is_empty() || run.require_room(2 * bytes)).then_some(())?;
        worker.transcribe(|proof| {
            open.node
                .fixed
                .last()
                .into_iter()
                .for_each(|&last| _ = proof.node(open.node.fixed.len(), last as usize));
            proof.indices(pivots.iter().map(|&place| tableau.candidates[place] as usize));
        });
        if uncovered.is_empty() {
            return Some((Fate::Pruned(if lacks_sign { Rule::Sign } else { Rule::Cholesky }), 0.0));
        }
        let branches = fewest.filter(|fewest| fewest.len() < uncovered.len()).unwrap_or(uncovered);
        let (mut candidates, tableau) = (tableau.candidates.clone(), Arc::new(tableau));
        for &branch in &branches {
            let index = tableau.candidates[branch];
            candidates.retain(|&other| other != index);
            let parent = Some((tableau.clone(), bytes / branches.len()));
            children.push(Face {
                fixed: [&tableau.fixed[..], &[index]].concat(),
                candidates: candidates.clone(),
                parent,
            });
        }
        // A certificate lists a child before those that lack its index.
        if run.is_certified() {
            children.reverse();
        }
        Some((Fate::Branched, f64::NEG_INFINITY))
    }
}
