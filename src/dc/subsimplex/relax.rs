//! The convex relaxation on a node, in the weights of its vertices and the side variables.
//!
//! Convex terms stay whole. The others are enclosed, and the concave part of their quadratic is
//! replaced by its values at the vertices.

use std::borrow::Cow;
use std::sync::Arc;

use super::domain::Matrix;
use super::enclose::{Encloser, SURE};
use super::enclosure::Enclosure;
use super::plan::Plan;
use super::terms::{Sum, Term};
use crate::ablation::is_on;
use crate::convex::{
    Argument, Bend, Block, Certificate, Estimate, Form, Norm, Row, Solved, Subproblem,
};
use crate::linalg::{Eigen, Square, axpy, largest_magnitude};
use crate::model::{Affine, Curve, Fold, Interval, MISS};

/// What a decomposition may round, for each vertex, as a share of the largest entry.
const EIGEN_MARGIN: f64 = 16.0 * f64::EPSILON;

/// A row while its terms are added.
#[derive(Clone)]
pub(super) struct Draft {
    row: Row,
    /// Its linear part in the weights.
    slopes: Vec<f64>,
    /// The terms that are not kept whole.
    terms: Vec<(usize, f64)>,
    /// The curvature that each bend is sure to have, and the place of its form.
    loans: Vec<(f64, usize)>,
}

/// How a row fell short of its terms.
pub(super) struct Shortfall {
    /// `None` for the objective.
    pub row: Option<usize>,
    pub terms: Vec<(usize, f64)>,
    pub enclosure: Enclosure,
    /// The form that was replaced by its values at the vertices.
    pub concave: Square,
}

pub(super) struct Relaxation<'a> {
    plan: &'a Plan,
    matrix: Matrix<'a>,
    pub encloser: Encloser<'a>,
    bounds: Vec<Interval>,
    forms: Vec<Form>,
    epigraphs: foldhash::HashMap<usize, usize>,
    pub rows: Vec<Row>,
    /// How far each form and each equation may be off.
    form_errors: Vec<f64>,
    row_errors: Vec<f64>,
    pub shortfalls: Vec<Shortfall>,
    pub is_empty: bool,
}

impl<'a> Relaxation<'a> {
    /// It has the constraints, and no objective yet.
    pub fn new(plan: &'a Plan, matrix: Matrix<'a>) -> Self {
        let mut bounds = vec![Interval::new(0.0, 1.0); plan.domain.size()];
        bounds.extend(plan.sides.iter().map(|&variable| plan.bounds[variable]));
        let (forms, epigraphs, rows, form_errors, row_errors, shortfalls) = Default::default();
        let (encloser, is_empty) = (Encloser::new(plan, matrix), false);
        let mut this = Self {
            plan,
            matrix,
            encloser,
            bounds,
            forms,
            epigraphs,
            rows,
            form_errors,
            row_errors,
            shortfalls,
            is_empty,
        };
        for span in plan.domain.spans() {
            this.push(
                Row::zero(Affine { terms: span.map(|k| (k, 1.0)).collect(), constant: -1.0 }),
                0.0,
            );
        }
        for (body, range, _) in &plan.terms.rows {
            this.constrain(body, *range);
        }
        this
    }

    fn push(&mut self, row: Row, error: f64) {
        self.rows.push(row);
        self.row_errors.push(error);
    }

    fn constrain(&mut self, body: &Sum, range: Interval) {
        let reach = if self.plan.depends_on_sides(body) {
            Interval::ALL
        } else {
            self.encloser.sum(body).range
        };
        let size = body.terms.constant.abs()
            + range.magnitude()
            + self.matrix.error(body.form) / self.matrix.rounding;
        self.is_empty |= range.is_empty() || range.grown(MISS * size).meet(reach).is_empty();
        let holds = range.grown(4.0 * self.matrix.rounding * size);
        if self.is_empty || holds.meet(reach) == reach {
            return;
        }
        if range.width() == 0.0 && body.is_affine() {
            let (affine, error) = self.affine(body);
            return self.push(
                Row::zero(affine.mapped(1.0, -range.low)),
                error + f64::EPSILON * range.magnitude(),
            );
        }
        for (sign, end, is_needed) in
            [(1.0, range.high, reach.high > holds.high), (-1.0, range.low, reach.low < holds.low)]
        {
            if is_needed {
                self.at_most(sign, body, Affine::constant(sign * end));
            }
        }
    }

    /// Adds the row sign · body ≤ limit.
    fn at_most(&mut self, sign: f64, body: &Sum, limit: Affine) {
        let mut draft = self.draft();
        draft.row.linear = limit.mapped(-1.0, -f64::EPSILON * limit.constant.abs());
        self.add(&mut draft, sign, body);
        let shortfalls = self.shortfalls.len();
        // A row that has no estimate holds nothing back, but its terms still call for a cut.
        let row =
            self.finish(draft, true).unwrap_or_else(|| Row::at_most_zero(Affine::constant(-1.0)));
        self.shortfalls[shortfalls..]
            .iter_mut()
            .for_each(|shortfall| shortfall.row = Some(self.rows.len()));
        self.push(row, 0.0);
    }

    /// An affine sum in the subproblem's slots, and how far it may be off.
    fn affine(&self, sum: &Sum) -> (Affine, f64) {
        let ((constant, slopes), own) = (self.matrix.centred(sum.form), sum.terms.constant);
        let terms = slopes
            .into_iter()
            .enumerate()
            .filter(|term| term.1 != 0.0)
            .chain(self.plan.side_parts[sum.form].terms.iter().copied());
        (
            Affine { terms: terms.collect(), constant: constant + own },
            self.matrix.error(sum.form) + f64::EPSILON * own.abs(),
        )
    }

    fn slot(&mut self, range: Interval) -> usize {
        self.bounds.push(range);
        self.bounds.len() - 1
    }

    /// The slot that all uses of a term share, and whether this is the first.
    fn epigraph(&mut self, term: usize, range: Interval) -> (usize, bool) {
        let slot = *self.epigraphs.entry(term).or_insert(self.bounds.len());
        (slot, slot == self.bounds.len() && self.slot(range) == slot)
    }

    /// The curve of a new slot that equals an affine function.
    fn bend(&mut self, weight: f64, curve: Curve, (affine, error): (Affine, f64)) -> Bend {
        let (own, side) = affine
            .terms
            .split_at(affine.terms.partition_point(|term| term.0 < self.plan.domain.size()));
        let mut slopes = vec![0.0; self.plan.domain.size()];
        own.iter().for_each(|&(k, slope)| slopes[k] = slope);
        let start = self.plan.domain.range(&slopes).image(1.0, affine.constant).grown(2.0 * error);
        let reach = side
            .iter()
            .fold(start, |sum, &(slot, a)| sum.plus(self.bounds[slot].image(a, 0.0).padded()));
        self.is_empty |= reach.high < curve.domain().low
            || (reach.high == 0.0 && curve.at(0.0)[0].is_infinite());
        let slot = self.slot(curve.domain().narrowed(reach));
        self.forms.push(Form { slot, affine });
        self.form_errors.push(error);
        Bend { weight, curve, argument: Argument::offset(slot, 0.0) }
    }

    pub fn draft(&self) -> Draft {
        Draft {
            row: Row::default(),
            slopes: vec![0.0; self.plan.domain.size()],
            terms: Vec::new(),
            loans: Vec::new(),
        }
    }

    /// Adds a multiple of a sum that holds no side variable, with none of its terms kept whole.
    pub fn enclose(&self, draft: &mut Draft, weight: f64, sum: &Sum) {
        self.add_affine_part(draft, weight, sum);
        draft.terms.extend(sum.terms.mapped(weight, 0.0).terms);
    }

    fn add_affine_part(&self, draft: &mut Draft, weight: f64, sum: &Sum) {
        let (plan, rounding) = (self.plan, self.matrix.rounding);
        for (slope, vertex) in draft.slopes.iter_mut().zip(self.matrix.vertices) {
            let [value, size] = vertex.forms[sum.form];
            *slope += weight * value - rounding * weight.abs() * size;
        }
        draft.row.linear.terms.extend(plan.side_parts[sum.form].mapped(weight, 0.0).terms);
        draft.row.linear.constant +=
            weight * sum.terms.constant - 4.0 * f64::EPSILON * (weight * sum.terms.constant).abs();
    }

    pub fn add(&mut self, draft: &mut Draft, weight: f64, sum: &Sum) {
        let plan = self.plan;
        self.add_affine_part(draft, weight, sum);
        for (place, weight) in sum
            .terms
            .terms
            .iter()
            .map(|&(place, a)| (place, weight * a))
            .filter(|term| term.1 != 0.0)
        {
            let term = &plan.terms.list[place];
            // The square of an affine function is enclosed exactly, and can offset concave terms there.
            let is_square = matches!(term, Term::Curve(Curve::SQUARE, base) if base.is_affine())
                && !plan.has_side[place];
            match term.trend(weight).filter(|_| !is_square) {
                Some(trend) => self.keep(draft, place, weight, trend),
                None => draft.terms.push((place, weight)),
            }
        }
    }

    fn keep(&mut self, draft: &mut Draft, place: usize, weight: f64, trend: f64) {
        let plan = self.plan;
        match &plan.terms.list[place] {
            Term::Curve(curve, argument) if trend == 0.0 => {
                let bend = self.bend(weight, *curve, self.affine(argument));
                let range = self.bounds[bend.slot()];
                let sure = SURE * weight * curve.least_bend(range);
                if sure.is_normal()
                    && range.width() > 1e-9 * range.magnitude()
                    && !plan.has_side[place]
                {
                    draft.loans.push((sure, self.forms.len() - 1));
                }
                draft.row.bends.push(bend);
            }
            Term::Curve(curve, argument) => {
                let (slot, is_new) =
                    self.epigraph(place, curve.domain().narrowed(argument.range.padded()));
                if is_new {
                    self.at_most(trend, argument, Affine::slot(slot).mapped(trend, 0.0));
                }
                draft.row.bends.push(Bend {
                    weight,
                    curve: *curve,
                    argument: Argument::offset(slot, 0.0),
                });
            }
            Term::MinusRoot(_, parts) | Term::Fold(Fold::Norm, parts) => {
                let (parts, errors): (_, Vec<f64>) =
                    parts.iter().map(|part| self.affine(part)).unzip();
                draft.row.norms.push(Norm { weight: weight.abs(), parts: Arc::new(parts) });
                draft.row.linear.constant -=
                    weight.abs() * crate::linalg::dot(&errors, &errors).sqrt();
            }
            Term::Fold(fold, parts) => {
                let (slot, is_new) = self.epigraph(place, plan.terms.ranges[place].padded());
                let top = Affine::slot(slot);
                if is_new && *fold == Fold::Max {
                    parts.iter().for_each(|part| self.at_most(1.0, part, top.clone()));
                } else if is_new {
                    let share = |part: &Sum| {
                        let (part, error) = self.affine(part);
                        let bend = self.bend(1.0, Curve::Exp, (part.plus(-1.0, &top), error));
                        self.bounds[bend.slot()] = self.bounds[bend.slot()]
                            .narrowed(Interval::new(f64::NEG_INFINITY, 1.0));
                        bend
                    };
                    let bends = parts.iter().map(share).collect();
                    self.push(Row { bends, ..Row::at_most_zero(Affine::constant(-1.0)) }, 0.0);
                }
                draft.row.linear.terms.extend(top.mapped(weight, 0.0).terms);
            }
            _ => unreachable!("no other term has a trend"),
        }
    }

    /// A convex row that is nowhere above the draft. Its bends may lend their curvature to its quadratic.
    pub fn finish(&mut self, draft: Draft, may_borrow: bool) -> Option<Row> {
        let (Draft { mut row, mut slopes, terms, loans }, domain) = (draft, &self.plan.domain);
        let mut constant = 0.0;
        if !terms.is_empty() {
            let mut enclosure = Enclosure::constant(0.0);
            self.encloser.add_terms(&mut enclosure, &terms);
            enclosure = enclosure.settled(domain);
            if -enclosure.rest.low >= enclosure.range.width()
                && enclosure.range.low > enclosure.least_at(&domain.centre())
            {
                enclosure = Enclosure::within(enclosure.range);
            }
            let mut lent = enclosure.clone();
            for (sure, form) in loans
                .into_iter()
                .filter(|_| may_borrow && enclosure.matrix.size() > 0 && is_on("loans"))
            {
                let (Form { slot, affine }, mut direction) =
                    (&self.forms[form], vec![0.0; slopes.len()]);
                affine.scatter(1.0, &mut direction);
                lent.add_outer(sure, &direction, &direction, domain);
                row.bends.push(Bend::square(-sure, Argument::offset(*slot, affine.constant)));
            }
            let concave = self.convexify(std::mem::take(&mut lent.matrix), &mut row, &mut slopes);
            for part in [&lent.slopes, &lent.low] {
                axpy(&mut slopes[..part.len()], 1.0, part);
            }
            constant =
                if concave.is_some() { lent.value + lent.rest.low } else { f64::NEG_INFINITY };
            self.shortfalls.push(Shortfall {
                row: None,
                terms,
                enclosure,
                concave: concave.unwrap_or_default(),
            });
        }
        // On a small node the slopes are nearly equal, and only their differences matter.
        let mut size = constant.abs() + row.linear.constant.abs();
        for span in domain.spans() {
            let least = Interval::around(&slopes[span.clone()]).low;
            slopes[span].iter_mut().for_each(|slope| *slope -= least);
            (constant, size) = (constant + least, size + least.abs());
        }
        constant += row.linear.constant - (3 + domain.factors.len()) as f64 * f64::EPSILON * size;
        row.linear =
            Affine::new(slopes.into_iter().enumerate().chain(row.linear.terms).collect(), constant);
        row.linear.is_finite().then_some(row)
    }

    /// Adds λ'Hλ to a row as λ'(H + N)λ − Σ λᵢNᵢᵢ, for a semidefinite N that makes the first convex, and returns N.
    fn convexify(
        &mut self,
        mut matrix: Square,
        row: &mut Row,
        slopes: &mut [f64],
    ) -> Option<Square> {
        let (domain, size) = (&self.plan.domain, matrix.size());
        let margin = EIGEN_MARGIN * size as f64 * largest_magnitude(matrix.entries());
        if margin == 0.0 {
            return Some(Square::default());
        }
        self.encloser.work += (3000 + size * size * (100 + size)) as u64;
        let whole = Eigen::new(&matrix)?.part(-1.0);
        // A square of a sum is at most the sum of the squares, each over its share. So no product joins two factors.
        let roots: Vec<f64> =
            domain.spans().map(|span| span.map(|k| whole[(k, k)]).sum::<f64>().sqrt()).collect();
        let total: f64 = roots.iter().sum();
        let concave = Square::from_fn(size, |i, j| {
            match (domain.owners[i] == domain.owners[j], roots[domain.owners[i]]) {
                (true, root) if root > 0.0 => whole[(i, j)] * (total / root),
                _ => 0.0,
            }
        });
        axpy(matrix.entries_mut(), 1.0, concave.entries());
        let margin = margin * domain.factors.len() as f64;
        let is_flat = largest_magnitude(matrix.entries()) < margin;
        for (k, slope) in slopes.iter_mut().enumerate() {
            matrix[(k, k)] += margin;
            *slope -= concave[(k, k)] + 2.0 * margin * domain.factors.len() as f64;
        }
        if !is_flat {
            row.blocks.push(Arc::new(Block {
                slots: (0..size).collect(),
                centre: vec![0.0; size],
                matrix,
            }));
        }
        Some(concave)
    }

    pub fn problem<'s>(&'s self, objective: &'s Row) -> Subproblem<'s> {
        let rows = self.rows.iter().map(Cow::Borrowed).collect();
        Subproblem {
            bounds: &self.bounds,
            forms: &self.forms,
            objective: Cow::Borrowed(objective),
            rows,
            semidefinite: &[],
        }
    }

    pub fn start(&self) -> Vec<f64> {
        let mut start = self.plan.domain.centre();
        start.extend(self.bounds[start.len()..].iter().map(|range| range.inside()));
        self.forms.iter().for_each(|form| {
            start[form.slot] = self.bounds[form.slot].clamp(form.affine.value(&start))
        });
        start
    }

    /// What the rounding of the forms and the equations costs a bound with these multipliers.
    fn doubt(&self, estimate: &Estimate) -> f64 {
        let pairs = estimate
            .forms
            .iter()
            .zip(&self.form_errors)
            .chain(estimate.rows.iter().zip(&self.row_errors));
        2.0 * pairs
            .filter(|pair| *pair.1 > 0.0)
            .map(|(multiplier, error)| multiplier.abs() * error)
            .sum::<f64>()
    }

    pub fn bound(&self, objective: &Row, solved: &Solved) -> f64 {
        let doubt = self.doubt(&solved.estimate);
        if solved.bound() < f64::INFINITY {
            return f64::NEG_INFINITY.max(solved.bound() - doubt);
        }
        let near = Estimate { point: self.start(), ..solved.estimate.clone() };
        let is_empty = |estimate: &Estimate| {
            Certificate::new(&self.problem(objective), estimate, 0.0, 0.0).bound > doubt
        };
        if is_empty(&solved.estimate) || is_empty(&near) {
            f64::INFINITY
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The values at the vertices of an affine function that is below the draft at every feasible point.
    /// Its slopes come from the solution of a problem with this other objective, which may have borrowed.
    pub fn plane(
        &mut self,
        draft: Draft,
        solved: &Row,
        estimate: &Estimate,
        accuracy: f64,
    ) -> Option<Vec<f64>> {
        let (shortfalls, mut estimate) = (self.shortfalls.len(), estimate.clone());
        let objective = self.finish(draft, false);
        self.shortfalls.truncate(shortfalls);
        for loan in solved.bends.iter().filter(|bend| bend.weight < 0.0) {
            let form = self.forms.partition_point(|form| form.slot < loan.slot());
            estimate.forms[form] -= loan.at(estimate.point[loan.slot()])[1];
        }
        let (constant, mut values) =
            Certificate::new(&self.problem(&objective?), &estimate, 1.0, accuracy)
                .plane(self.plan.domain.size());
        let constant = constant - self.doubt(&estimate);
        values[self.plan.domain.spans().next()?].iter_mut().for_each(|value| {
            *value += constant - 2.0 * f64::EPSILON * (constant.abs() + value.abs())
        });
        values.iter().all(|value| value.is_finite()).then_some(values)
    }
}
