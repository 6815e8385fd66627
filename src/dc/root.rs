//! Before the search: finite bounds for what will be cut, and the test for an unbounded objective.

use super::cell::Cell;
use super::node::{Bounder, Start};
use super::presolve::Judge;
use super::program::{Piece, Split};
use super::relax::{Estimator, Over};
use crate::convex::Row;
use crate::error::{Error, Result};
use crate::model::Atom;
use crate::search::Run;

/// Whether something that will be cut has no finite range.
pub(super) fn is_open(split: &Split) -> bool {
    split.concave.iter().any(|&slot| !split.program.bounds[slot].is_finite())
}

pub(super) fn prepare(split: &mut Split, judge: &Judge, run: &Run) -> Result<Start> {
    let mut start = Start::default();
    // The constraints may imply the missing bounds, and failing that, an incumbent may.
    for round in 0..6 {
        if split.program.is_empty || run.is_stopped() || !is_open(split) {
            break;
        }
        let (mut cell, mut bounder) = (Cell::root(split), Bounder::new(split, judge, start));
        if round == 3 {
            bounder.multistart(8, run);
        }
        start.floor = run.cutoff();
        let open: Vec<usize> = (0..cell.bounds.len())
            .filter(|&slot| {
                !cell.bounds[slot].is_finite() && (split.concave.contains(&slot) || round % 3 > 0)
            })
            .collect();
        let is_left = bounder.probe(&mut cell, &open, run);
        (split.program.bounds, split.program.is_empty) = (cell.bounds, !is_left);
    }
    if split.program.is_empty || run.is_stopped() {
        return Ok(start);
    }
    check_estimates(split)?;
    if split.program.bounds.iter().any(|range| !range.is_finite())
        && Bounder::new(split, judge, start).finds_ray(run)
    {
        // Any feasible point now proves the objective unbounded, so the search looks for no more than that.
        (split.objective, split.program.objective) = (Piece::default(), Row::default());
        start.has_ray = true;
    }
    Ok(start)
}

/// Refuses a program whose relaxation no cutting could make tight.
fn check_estimates(split: &Split) -> Result<()> {
    let (program, model) = (&split.program, &split.program.model);
    let is_open = |slot: &usize| !program.bounds[*slot].is_finite();
    if let Some(&slot) = split.concave.iter().find(|slot| is_open(slot)) {
        let inner = program
            .form(slot)
            .and_then(|form| form.terms.iter().map(|term| term.0).find(is_open))
            .unwrap_or(slot);
        let variable = program.variables_under(inner).into_iter().find(is_open);
        let message = match variable {
            Some(variable) => format!(
                "the variable `{}` is in a non-convex term but has no finite bound, and the constraints imply none; give it a lower and an upper bound",
                model.names()[variable]
            ),
            None => "a non-convex term has an argument with no finite bound; keep the arguments of log and of negative powers away from zero".into(),
        };
        let uses = |atom: &Atom| {
            atom.arguments()
                .iter()
                .any(|part| part.terms.iter().any(|term| Some(term.0) == variable))
        };
        return Err(blame(split, uses, message));
    }
    let options = Cell::root(split).options;
    if !Estimator::new(split, &program.bounds, &options, Over::Interval).is_bounding {
        let curve = split
            .objective
            .concave_bends()
            .find(|bend| bend.secant(program.bounds[bend.slot()]).is_none())
            .map(|bend| bend.curve);
        let message = "this term improves without end towards the edge of its argument's range; bound the argument away from that edge";
        return Err(blame(
            split,
            |atom| matches!(atom, Atom::Curve(other, ..) if Some(*other) == curve),
            message.into(),
        ));
    }
    Ok(())
}

/// An error that points at the first atom with this property.
fn blame(split: &Split, is_culprit: impl Fn(&Atom) -> bool, message: String) -> Error {
    let model = &split.program.model;
    match model.atoms.iter().position(|(atom, _)| is_culprit(atom)) {
        Some(place) => model.blame(model.variables + place, message),
        None => Error::input(message),
    }
}
