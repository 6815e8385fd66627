//! The relaxations of the paper, as written there: one convex program for the whole domain.

use std::borrow::Cow;

use super::Relaxation;
use super::classical::Classical;
use super::domain::is_liftable;
use super::perspective::Perspective;
use super::terms::Terms;
use super::vertices::Vertices;
use crate::convex::{Bend, Product, Row, Subproblem};
use crate::dc::program::Program;
use crate::dc::relax::{envelope, over_choice};
use crate::error::{Error, Result};
use crate::model::{Affine, Fold, Interval};

/// Linear stand-ins for non-convex terms.
pub(super) trait Lifting {
    fn takes(&self, argument: &Affine) -> bool;

    /// The stand-in for a sum of products.
    fn lift(&mut self, products: &[Product], bounds: &[Interval]) -> Affine;

    /// A function below a concave function of the argument, if the lifting has one.
    fn interpolate(
        &mut self,
        argument: &Affine,
        function: &dyn Fn(f64) -> f64,
        bounds: &[Interval],
    ) -> Option<Affine>;
}

pub(super) struct Lifted {
    /// Convex throughout. Its bounds hold at every point of the problem.
    pub program: Program,
    /// The bounds that belong to the relaxation. The others are implied, or are not in the paper.
    stated: Vec<Interval>,
    semidefinite: Vec<Affine>,
    perspectives: Vec<Perspective>,
    /// Whether a polytope had too many vertices, so that a looser lifting took its place.
    pub is_enclosed: bool,
}

impl Lifted {
    pub fn new(mut program: Program, relaxation: Relaxation) -> Result<Self> {
        let is_classical = matches!(relaxation, Relaxation::Rlt | Relaxation::RltSdp);
        let rows: Vec<Row> = [std::mem::take(&mut program.objective)]
            .into_iter()
            .chain(program.rows.iter().flat_map(Row::sides))
            .collect();
        let rows = rows
            .into_iter()
            .map(|row| Terms::new(row, !is_classical, &mut program))
            .collect::<Result<Vec<_>>>()?;
        let arguments: Vec<&Affine> = rows
            .iter()
            .flat_map(Terms::arguments)
            .filter(|argument| is_liftable(argument, &program))
            .collect();
        let (mut added, mut stated, mut semidefinite, mut is_enclosed) =
            (beyond_the_paper(&program), Vec::new(), Vec::new(), false);
        let auxiliary = program.model.variables..program.bounds.len();
        let mut lifting: Box<dyn Lifting> = if is_classical {
            let classical = Classical::new(&arguments, &mut program, &mut added, &mut stated)?;
            if relaxation == Relaxation::RltSdp {
                semidefinite = classical.semidefinite()?;
            }
            Box::new(classical)
        } else {
            let vertices = Vertices::new(&arguments, &mut program, &mut added);
            is_enclosed = vertices.is_enclosed;
            Box::new(vertices)
        };
        let mut this = Self {
            program,
            stated: Vec::new(),
            semidefinite,
            perspectives: Vec::new(),
            is_enclosed,
        };
        let mut rows = rows
            .into_iter()
            .map(|terms| this.relax(terms, &mut *lifting, &mut added))
            .collect::<Result<Vec<_>>>()?;
        this.program.objective = rows.remove(0);
        rows.append(&mut added);
        this.program.rows = rows;
        this.widen(auxiliary);
        this.stated.clone_from(&this.program.bounds);
        stated.into_iter().for_each(|(slot, range)| this.stated[slot] = range);
        Ok(this)
    }

    fn relax(
        &mut self,
        terms: Terms,
        lifting: &mut dyn Lifting,
        added: &mut Vec<Row>,
    ) -> Result<Row> {
        let (mut row, program) = (terms.convex, &mut self.program);
        let takes = |argument: &Affine, program: &Program, lifting: &dyn Lifting| {
            is_liftable(argument, program) && lifting.takes(argument)
        };
        let (taken, left): (Vec<_>, Vec<_>) =
            terms.products.into_iter().partition(|term| takes(&term.a, program, lifting));
        let mut parts = vec![
            row.linear,
            if taken.is_empty() {
                Affine::default()
            } else {
                lifting.lift(&taken, &program.bounds)
            },
        ];
        for square in left {
            let bend = Bend::square(square.weight, program.argument(&square.a));
            parts.push(secant(&bend, program)?);
        }
        for (bend, argument) in terms.bends {
            let (is_taken, range) =
                (takes(&argument, program, lifting), bend.argument.range(&program.bounds));
            if is_taken && Perspective::suits(bend.curve) && range.high > 0.0 {
                let square =
                    lifting.lift(&[Product::square(1.0, argument.clone())], &program.bounds);
                let perspective =
                    Perspective { slot: program.bounds.len(), curve: bend.curve, argument, square };
                program.bounds.push(widened(bend.curve.range(range)));
                parts.push(Affine::slot(perspective.slot).mapped(bend.weight, 0.0));
                added.push(perspective.tangent(range.high));
                self.perspectives.push(perspective);
                continue;
            }
            let value = |at: f64| {
                if at >= bend.curve.domain().low {
                    bend.curve.weighted_least(
                        bend.weight,
                        at,
                        64.0 * f64::EPSILON * range.magnitude(),
                    )
                } else {
                    f64::NAN
                }
            };
            let envelope =
                is_taken.then(|| lifting.interpolate(&argument, &value, &program.bounds)).flatten();
            parts.push(envelope.map_or_else(|| secant(&bend, program), Ok)?);
        }
        row.linear = Affine::combine(parts.iter().map(|part| (1.0, part)));
        Ok(row)
    }

    /// The paper has no bounds on inner terms, so those are moved out of the way, as far as the domains allow.
    fn widen(&mut self, slots: std::ops::Range<usize>) {
        let Program { bounds, rows, objective, .. } = &mut self.program;
        let mut wide: Vec<Interval> =
            bounds[slots.clone()].iter().map(|&range| widened(range)).collect();
        for Bend { curve, argument, .. } in
            rows.iter().chain([&*objective]).flat_map(|row| &row.bends)
        {
            if slots.contains(&argument.slot) {
                let range = &mut wide[argument.slot - slots.start];
                *range = range.meet(curve.domain().preimage(argument.scale, argument.shift));
            }
        }
        bounds[slots].copy_from_slice(&wide);
    }

    /// The program to solve, or with `implied` the one to certify, which has more bounds.
    pub fn problem(&self, implied: bool) -> Subproblem<'_> {
        Subproblem {
            bounds: if implied { &self.program.bounds } else { &self.stated },
            forms: &self.program.forms,
            objective: Cow::Borrowed(&self.program.objective),
            rows: self.program.rows.iter().map(Cow::Borrowed).collect(),
            semidefinite: &self.semidefinite,
        }
    }

    /// Adds the tangents that cut this point off. False if there are none.
    pub fn refine(&mut self, point: &[f64]) -> bool {
        let before = self.program.rows.len();
        self.program
            .rows
            .extend(self.perspectives.iter().filter_map(|term| term.separate(point, 1e-8)));
        self.program.rows.len() > before
    }
}

fn widened(range: Interval) -> Interval {
    let room = 2.0 * range.width();
    if room.is_finite() { Interval::new(range.low - room, range.high + room) } else { range }
}

fn secant(bend: &Bend, program: &Program) -> Result<Affine> {
    let (slope, constant) = bend.secant(program.bounds[bend.slot()]).ok_or_else(|| {
        Error::input("a non-convex term has an argument with no finite bound, so this relaxation does not exist; bound its variables, or use `tight`")
    })?;
    Ok(Affine::slot(bend.slot()).mapped(slope, constant))
}

/// The rows for maxima and log-sum-exps on the wrong side, for which the paper has no lifting.
fn beyond_the_paper(program: &Program) -> Vec<Row> {
    let choices = program
        .choices
        .iter()
        .filter_map(|choice| over_choice(choice, 0..choice.pieces.len(), &program.bounds));
    let ceilings = program.ceilings.iter().filter(|ceiling| ceiling.fold != Fold::Norm);
    choices
        .chain(
            ceilings.filter_map(|ceiling| envelope::of_ceiling(ceiling, program, &program.bounds)),
        )
        .map(Row::at_most_zero)
        .collect()
}
