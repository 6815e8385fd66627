//! DC programs: the root's work, and the search over cells.

mod curvature;
mod node;
mod probe;
mod root;
#[cfg(test)]
pub(crate) mod samples;
#[cfg(test)]
mod tests;

use std::cell::LazyCell;
use std::sync::Arc;

use node::Bounder;

use crate::Settings;
use crate::error::Result;
use crate::model::Formulation;
use crate::program::{Program, Split};
use crate::search::{Goal, Kind, Open, Pace, Run, Stack, Tree, Units};
use crate::subdivide::Cell;

pub(crate) fn goal(model: &Formulation, settings: &Settings) -> Goal {
    let scale = model.scale();
    Goal::new(settings, Units::plain(model.sense), scale, 1e-11 * scale)
}

/// The analysed program, or `None` if the run stopped first.
pub(crate) fn analyse(model: &Arc<Formulation>, run: &Run) -> Result<Option<Split>> {
    let model = model.clone();
    run.interruptible(model.variables, move || Split::new(Program::new(&model)?)).transpose()
}

pub(crate) fn search(model: &Arc<Formulation>, run: &Run) -> Result<()> {
    let Some(mut split) = analyse(model, run)? else { return Ok(()) };
    let start = root::prepare(&mut split, run)?;
    let (root, basis) = (Cell::root(&split), LazyCell::new(|| Cell::basis(&split)));
    let mut tree = match run.resumed_basis(Kind::Cells) {
        Some(stored) => Tree::resumed(run, |cell: &mut Cell| cell.adapt(&stored, &basis, &root))?,
        None => Tree::new(run, Open::root(run.bound(), root)),
    };
    // Cells made before the preparation has ended would lack its bounds.
    if run.is_stopped() {
        return Ok(());
    }
    while tree.rest(|| basis.clone()) {
        tree.explore(Pace::TO_THE_END, || Stack::new(Bounder::new(&split, start)));
    }
    tree.prove(f64::INFINITY);
    Ok(())
}
