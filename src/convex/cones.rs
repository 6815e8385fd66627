//! A subproblem in conic form: each curve's cone, in one place.

use clarabel::solver::SupportedConeT::{self, *};

use super::{Bend, Block, Row, Subproblem};
use crate::linalg::Eigen;
use crate::model::{Affine, Curve};

/// Minimise x'Px / 2 + cost, with the entries lying in the cones, in order.
#[derive(Default)]
pub(super) struct Conic {
    pub variables: usize,
    pub cost: Affine,
    /// The upper triangle of P.
    pub quadratic: Vec<(usize, usize, f64)>,
    pub entries: Vec<Affine>,
    pub cones: Vec<SupportedConeT<f64>>,
    /// How many entries each cone has.
    pub counts: Vec<usize>,
    /// The entry of each row and form, and the entries of each norm and of the matrix.
    pub rows: Vec<usize>,
    pub forms: Vec<usize>,
    pub norms: Vec<std::ops::Range<usize>>,
    pub matrix: (usize, usize),
}

impl Conic {
    /// `None` if a term is convex only together with others.
    pub fn new(problem: &Subproblem<'_>) -> Option<Self> {
        let mut conic = Self { variables: problem.bounds.len(), ..Self::default() };
        let mut objective = Row { blocks: Vec::new(), ..(*problem.objective).clone() };
        for block in &problem.objective.blocks {
            block.add_tangent(1.0, &vec![0.0; block.slots.len()], &mut objective.linear);
            for (j, &column) in block.slots.iter().enumerate() {
                let entries = block.slots[..=j]
                    .iter()
                    .zip(block.matrix.row(j))
                    .filter(|(_, entry)| **entry != 0.0);
                conic.quadratic.extend(entries.map(|(&row, entry)| (row, column, 2.0 * entry)));
            }
        }
        for Bend { weight, argument, .. } in
            objective.bends.extract_if(.., |bend| bend.curve == Curve::SQUARE && bend.weight > 0.0)
        {
            conic.quadratic.push((
                argument.slot,
                argument.slot,
                2.0 * weight * argument.scale.powi(2),
            ));
            objective
                .linear
                .terms
                .push((argument.slot, 2.0 * weight * argument.scale * argument.shift));
        }
        conic.cost = conic.linearise(&objective)?;
        for row in &problem.rows {
            let entry = conic.linearise(row)?.mapped(-1.0, 0.0);
            let place = conic
                .add(if row.is_equality { ZeroConeT(1) } else { NonnegativeConeT(1) }, [entry]);
            conic.rows.push(place);
        }
        for form in problem.forms {
            let place = conic.add(ZeroConeT(1), [Affine::slot(form.slot).plus(-1.0, &form.affine)]);
            conic.forms.push(place);
        }
        for (slot, range) in problem.bounds.iter().enumerate() {
            let sides = [(1.0, -range.low), (-1.0, range.high)]
                .into_iter()
                .filter(|side| side.1.is_finite());
            let is_fixed = range.width() == 0.0;
            for (sign, shift) in sides.take(2 - usize::from(is_fixed)) {
                conic.add(
                    if is_fixed { ZeroConeT(1) } else { NonnegativeConeT(1) },
                    [Affine::slot(slot).mapped(sign, shift)],
                );
            }
        }
        #[cfg(feature = "sdp")]
        if !problem.semidefinite.is_empty() {
            let order = (2 * problem.semidefinite.len()).isqrt();
            let scales = (0..order).flat_map(|j| {
                (0..=j).map(move |i| if i == j { 1.0 } else { std::f64::consts::SQRT_2 })
            });
            let entries = problem
                .semidefinite
                .iter()
                .zip(scales)
                .map(|(entry, scale)| entry.mapped(scale, 0.0));
            conic.matrix = (conic.add(PSDTriangleConeT(order), entries), order);
        }
        Some(conic)
    }

    fn add(
        &mut self,
        cone: SupportedConeT<f64>,
        entries: impl IntoIterator<Item = Affine>,
    ) -> usize {
        let first = self.entries.len();
        self.entries.extend(entries);
        match (self.cones.last_mut(), cone) {
            (Some(ZeroConeT(count)), ZeroConeT(more))
            | (Some(NonnegativeConeT(count)), NonnegativeConeT(more)) => *count += more,
            (_, cone) => self.cones.push(cone),
        }
        self.counts.resize(self.cones.len(), 0);
        self.counts[self.cones.len() - 1] += self.entries.len() - first;
        first
    }

    fn variable(&mut self) -> Affine {
        self.variables += 1;
        Affine::slot(self.variables - 1)
    }

    /// The row with a new variable in the place of each curved term, and a cone that holds it above that term.
    fn linearise(&mut self, row: &Row) -> Option<Affine> {
        let mut terms = row.linear.terms.clone();
        let mut above = |conic: &mut Self, weight: f64| {
            terms.push((conic.variables, weight));
            conic.variable()
        };
        for bend in &row.bends {
            (bend.weight >= 0.0).then_some(())?;
            let top = above(self, bend.weight);
            self.add_curve(bend.curve, bend.argument.affine(), top);
        }
        for block in &row.blocks {
            let top = above(self, 1.0);
            self.add_squares(roots(block)?, &top);
        }
        for norm in &row.norms {
            let top = above(self, norm.weight);
            let first = self.add(
                SecondOrderConeT(1 + norm.parts.len()),
                [top].into_iter().chain(norm.parts.iter().cloned()),
            );
            self.norms.push(first..self.entries.len());
        }
        Some(Affine::new(terms, row.linear.constant))
    }

    fn add_squares(&mut self, parts: Vec<Affine>, top: &Affine) {
        self.add(
            SecondOrderConeT(2 + parts.len()),
            [top.mapped(0.5, 0.5), top.mapped(0.5, -0.5)].into_iter().chain(parts),
        );
    }

    fn add_curve(&mut self, curve: Curve, t: Affine, top: Affine) {
        if curve == Curve::SQUARE {
            return self.add_squares(vec![t], &top);
        }
        let (one, minus) = (Affine::constant(1.0), top.mapped(-1.0, 0.0));
        match curve {
            Curve::MinusLog => self.add(ExponentialConeT(), [minus, one, t]),
            Curve::MinusEntropy => self.add(ExponentialConeT(), [minus, t, one]),
            Curve::Exp => self.add(ExponentialConeT(), [t, one, top]),
            Curve::Power(p) => self.add(PowerConeT(1.0 / p), [top, one, t]),
            Curve::MinusRoot(p) => self.add(PowerConeT(p), [t, one, minus]),
            Curve::Inverse(p) => self.add(PowerConeT(1.0 / (1.0 - p)), [top, t, one]),
            Curve::Ramp(p) => {
                let raised = self.variable();
                self.add(NonnegativeConeT(1), [raised.plus(-1.0, &t)]);
                self.add(PowerConeT(1.0 / p), [top, one, raised])
            }
        };
    }
}

/// The functions whose squares sum to a convex block.
fn roots(block: &Block) -> Option<Vec<Affine>> {
    let eigen = Eigen::new(&block.matrix)?;
    let largest = *eigen.values.last()?;
    let root = |(k, value): (usize, &f64)| {
        let terms = block
            .slots
            .iter()
            .zip(eigen.vectors.row(k))
            .map(|(&slot, entry)| (slot, entry * value.sqrt()));
        Affine::new(
            terms.collect(),
            -value.sqrt() * crate::linalg::dot(eigen.vectors.row(k), &block.centre),
        )
    };
    Some(
        eigen
            .values
            .iter()
            .enumerate()
            .filter(|(_, value)| **value > 1e-14 * largest)
            .map(root)
            .collect(),
    )
}
