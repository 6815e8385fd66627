//! The convex relaxation of a DC program on a cell, and where its error lies.

use std::borrow::Cow;

use super::envelope;
use crate::convex::{Bend, Estimate, Row, Subproblem};
use crate::dc::program::{Choice, Piece, Split};
use crate::model::{Affine, Interval};

/// The share of its constant that a non-convex row gives up.
const CANCELLED: f64 = 1e-13;

/// What a concave bend of a form is estimated over.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Over {
    /// The form's own interval.
    Interval,
    /// The simplex that holds its variables, where there is one.
    Simplex,
}

/// The pieces of each choice that may still be the largest.
pub(crate) type Options = [std::ops::Range<usize>];

#[derive(Clone, Copy)]
enum Source {
    Piece(usize),
    Choice(usize),
    Other,
}

pub(crate) struct Estimator<'a> {
    pub problem: Subproblem<'a>,
    /// False if a concave term of the objective has no estimate, so that the subproblem bounds nothing.
    pub is_bounding: bool,
    split: &'a Split,
    sources: Vec<Source>,
}

impl<'a> Estimator<'a> {
    pub fn new(split: &'a Split, bounds: &'a [Interval], options: &Options, over: Over) -> Self {
        let program = &split.program;
        let mut rows: Vec<(Source, Cow<'a, Row>)> = Vec::new();
        for (k, piece) in split.pieces.iter().enumerate() {
            rows.extend(
                under(piece, split, bounds, Over::Interval).map(|row| (Source::Piece(k), row)),
            );
            if piece.concave_bends().any(|bend| is_on_simplex(bend, split)) {
                rows.extend(
                    under(piece, split, bounds, Over::Simplex).map(|row| (Source::Piece(k), row)),
                );
            }
        }
        for (source, row) in &mut rows {
            // A secant's constant can cancel the row's own, and a certificate would then not see their rounding.
            if let (Source::Piece(k), Cow::Owned(row)) = (source, row) {
                row.linear.constant -= CANCELLED * split.pieces[*k].row.linear.constant.abs();
            }
        }
        let linear = |affine: Affine| Cow::Owned(Row::at_most_zero(affine));
        for (k, (choice, options)) in program.choices.iter().zip(options).enumerate() {
            rows.extend(
                over_choice(choice, options.clone(), bounds)
                    .map(|row| (Source::Choice(k), linear(row))),
            );
        }
        let ceilings = program
            .ceilings
            .iter()
            .filter_map(|ceiling| envelope::of_ceiling(ceiling, program, bounds));
        rows.extend(ceilings.map(|row| (Source::Other, linear(row))));
        let objective = under(&split.objective, split, bounds, over);
        let (sources, rows) = rows.into_iter().unzip();
        let is_bounding = objective.is_some();
        let problem = Subproblem {
            bounds,
            forms: &program.forms,
            objective: objective.unwrap_or_default(),
            rows,
            semidefinite: &[],
        };
        Self { problem, is_bounding, split, sources }
    }

    /// Whether the objective has another estimate over simplices than over intervals.
    pub fn has_envelope(split: &Split) -> bool {
        split.objective.concave_bends().any(|bend| is_on_simplex(bend, split))
    }

    /// What cutting each slot, and then each choice, could gain at the solver's point.
    pub fn errors(&self, estimate: &Estimate, with_objective: bool, gap: f64) -> Vec<f64> {
        let (split, point, bounds) = (self.split, &estimate.point, self.problem.bounds);
        let mut errors = vec![0.0; bounds.len() + split.program.choices.len()];
        let mut duals = vec![0.0; split.pieces.len()];
        let mut choice_duals = vec![0.0; split.program.choices.len()];
        for (source, dual) in self.sources.iter().zip(&estimate.rows) {
            match source {
                Source::Piece(k) => duals[*k] += dual.max(0.0),
                Source::Choice(k) => choice_duals[*k] = dual.max(0.0),
                Source::Other => {}
            }
        }
        if with_objective {
            self.blame(&split.objective, point, 1.0, &mut errors);
        }
        // A violated row counts for a part of the gap even if its relaxation is slack.
        let weight = |dual: f64, violation: f64, size: f64| {
            if violation > 1e-10 * size {
                dual.max(0.1 * gap / (violation + 1e-2 * size))
            } else {
                1e-3 * dual
            }
        };
        for (piece, dual) in split.pieces.iter().zip(duals).filter(|(piece, _)| !piece.is_convex())
        {
            let size = piece.row.linear.magnitude(point)
                + piece
                    .row
                    .bends
                    .iter()
                    .map(|bend| bend.at(point[bend.slot()])[0].abs())
                    .sum::<f64>();
            self.blame(piece, point, weight(dual, piece.value(point), size), &mut errors);
        }
        for (k, choice) in split.program.choices.iter().enumerate() {
            let largest = choice
                .pieces
                .iter()
                .map(|piece| piece.at(point[piece.slot]))
                .fold(f64::NEG_INFINITY, f64::max);
            let excess = (point[choice.slot] - largest).max(0.0);
            errors[bounds.len() + k] =
                excess * weight(choice_duals[k], excess, largest.abs() + point[choice.slot].abs());
        }
        errors
    }

    fn blame(&self, piece: &Piece, point: &[f64], weight: f64, errors: &mut [f64]) {
        let bounds = self.problem.bounds;
        for bend in piece.concave_bends().chain(&piece.rounding) {
            let at = point[bend.slot()];
            let error = bend
                .secant(bounds[bend.slot()])
                .map_or(1e100, |(slope, constant)| bend.at(at)[0] - slope * at - constant);
            errors[bend.slot()] += weight * error.max(0.0);
        }
        piece.concave_blocks.iter().for_each(|concave| {
            envelope::blame_concave_block(
                concave,
                &self.split.program,
                bounds,
                point,
                weight,
                errors,
            )
        });
    }
}

fn is_on_simplex(bend: &Bend, split: &Split) -> bool {
    let program = &split.program;
    program.form(bend.slot()).is_some_and(|form| {
        program.simplices.holding(form.terms.iter().map(|term| term.0)).is_some()
    })
}

/// Adds the secant of a concave bend. `None` if it has none.
pub(super) fn add_secant(bend: &Bend, bounds: &[Interval], linear: &mut Affine) -> Option<()> {
    let (slope, constant) = bend.secant(bounds[bend.slot()])?;
    linear.terms.push((bend.slot(), slope));
    linear.constant += constant;
    Some(())
}

/// A convex row that is nowhere above the piece within the bounds.
fn under<'a>(
    piece: &'a Piece,
    split: &Split,
    bounds: &[Interval],
    over: Over,
) -> Option<Cow<'a, Row>> {
    if piece.is_convex() && piece.rounding.is_empty() {
        return Some(Cow::Borrowed(&piece.row));
    }
    let mut row = piece.row.clone();
    row.bends.retain(|bend| bend.weight > 0.0);
    for bend in piece.concave_bends() {
        if let Some(envelope) = (over == Over::Simplex)
            .then(|| envelope::of_bend(bend, &split.program, bounds))
            .flatten()
        {
            row.linear.terms.extend(envelope.terms);
            row.linear.constant += envelope.constant;
        } else {
            add_secant(bend, bounds, &mut row.linear)?;
        }
    }
    piece.rounding.iter().try_for_each(|bend| add_secant(bend, bounds, &mut row.linear))?;
    piece.concave_blocks.iter().for_each(|concave| {
        envelope::add_concave_block(concave, &split.program, bounds, &mut row.linear)
    });
    row.linear = Affine::new(row.linear.terms, row.linear.constant);
    Some(Cow::Owned(row))
}

/// A function that is at most zero wherever the slot is at most the largest of these pieces.
///
/// With L the highest lower bound, the largest is at most L + Σ max(piece − L, 0), and each of those
/// terms is below its secant.
pub(crate) fn over_choice(
    choice: &Choice,
    options: std::ops::Range<usize>,
    bounds: &[Interval],
) -> Option<Affine> {
    let pieces = &choice.pieces[options];
    if let [only] = pieces {
        return Some(Affine::slot(choice.slot).plus(-1.0, &only.affine()));
    }
    let floor =
        pieces.iter().map(|piece| piece.range(bounds).low).fold(f64::NEG_INFINITY, f64::max);
    let (mut terms, mut constant) = (vec![(choice.slot, 1.0)], -floor);
    for piece in pieces.iter().filter(|piece| piece.range(bounds).high > floor) {
        let range = piece.range(bounds);
        let slope = (range.high - floor) / range.width();
        terms.push((piece.slot, -slope * piece.scale));
        constant -= slope * (piece.shift - range.low);
    }
    Some(Affine::new(terms, constant)).filter(Affine::is_finite)
}
