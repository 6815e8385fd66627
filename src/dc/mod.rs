//! DC programs: presolve, curvature analysis, relaxations, cells and local search.
//! Imports: `model`, `search`, `convex`, `linalg`.

mod cell;
mod local;
mod node;
pub(crate) mod presolve;
mod probe;
pub(crate) mod program;
pub(crate) mod relax;
mod root;
mod strengthen;
#[cfg(test)]
mod tests;
mod trend;

use std::cell::LazyCell;
use std::sync::Arc;

use cell::Cell;
use node::Bounder;
use presolve::{Judge, Presolved};
use program::{Program, Split};

use crate::error::Result;
use crate::model::Formulation;
use crate::search::{Basis, Budget, Checkpoint, Kind, Open, Run, Settings, Stack, Tree};

/// The presolve under which the cells of a checkpoint keep their meaning: this one, or none.
pub(crate) fn to_resume(presolved: &Arc<Presolved>, settings: &Settings) -> Arc<Presolved> {
    let stored = settings.resume.as_ref().and_then(Checkpoint::layout);
    let Some(stored) = stored.filter(|_| !presolved.is_unchanged()) else {
        return presolved.clone();
    };
    let agreeing = |model: &Arc<Formulation>| {
        let layout =
            Program::new(model).and_then(Split::new).map(|split| Cell::basis(&split).layout);
        let layout = layout.ok().filter(|layout| layout.len() == stored.len())?;
        Some(layout.iter().zip(stored).filter(|(a, b)| Basis::agree(**a, **b)).count())
    };
    match agreeing(&presolved.written) > agreeing(&presolved.model) {
        true => Arc::new(Presolved::unchanged(&presolved.written)),
        false => presolved.clone(),
    }
}

/// The analysed program, or `None` if the run stopped first.
fn analyse(model: &Arc<Formulation>, run: &Run) -> Result<Option<Split>> {
    let model = model.clone();
    run.stop.interruptible(model.variables, move || Split::new(Program::new(&model)?)).transpose()
}

pub(crate) fn search(judge: &Judge, run: &Run) -> Result<()> {
    let Some(mut split) = analyse(&judge.presolved.model, run)? else { return Ok(()) };
    if !split.program.is_empty {
        judge.learn(&split.program.bounds);
        run.prove(judge.plain_bound());
        run.gauge_at(&judge.presolved.restore(&split.program.centre(&split.program.bounds)));
    }
    let start = root::prepare(&mut split, judge, run)?;
    let (root, basis) = (Cell::root(&split), LazyCell::new(|| Cell::basis(&split)));
    let mut tree = match run.resumed_basis(Kind::Cells) {
        Some(stored) => Tree::resumed(run, |cell: &mut Cell| cell.adapt(&stored, &basis, &root))?,
        None => Tree::new(run, Open::root(run.bound(), root)),
    };
    // Cells made before the preparation has ended would lack its bounds.
    if run.is_stopped() {
        return Ok(());
    }
    while tree.pause(|| basis.clone()) {
        tree.explore(Budget::TO_THE_END, || Stack::new(Bounder::new(&split, judge, start)));
    }
    tree.prove(f64::INFINITY);
    Ok(())
}
