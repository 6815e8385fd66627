//! The face search at the cutoff, in spells. Where supports are large and the optimised split leaves
//! a gap at the root, a second tree with that split at every node gets most of the work.

mod attempt;
mod beside;
#[cfg(test)]
mod tests;

use attempt::Attempt;
use beside::{Beside, LADDER_FROM};

use crate::ablation::is_on;
use crate::error::Result;
use crate::local::Multistart;
use crate::model::Standard;
use crate::relax::Split;
use crate::search::{Checkpoint, Kind, Run};
use crate::subdivide::{Faces, Half};

/// Above this, the plain face search is slow, and the split tends to be strong.
const LARGE_SUPPORT: usize = 20;
const FIRST_SPELL: u64 = 300_000;

fn is_large(point: &[f64]) -> bool {
    point.iter().filter(|&&weight| weight > 0.0).count() > LARGE_SUPPORT
}

fn has_large_support(run: &Run) -> bool {
    run.point().is_some_and(|point| is_large(&point))
}

impl Checkpoint {
    /// Whether [dividing](Self::divide) it is the fastest way on. It is not while there is no tree yet, or while
    /// the bound at the root, which parts do not work on, promises more than the tree.
    pub fn is_worth_dividing(&self) -> bool {
        self.open() > 1
            && !matches!(self.automatic_search(), Some((Kind::Faces, point)) if is_large(point))
    }
}

pub(super) fn search<'a>(
    program: &'a Standard,
    run: &'a Run,
    multistart: Multistart<'a>,
) -> Result<()> {
    let mut beside = Beside::new(program, run, multistart);
    let (mut halves, faces) =
        (Attempt::<Half>::resumed(program, run)?, Attempt::<Faces>::resumed(program, run)?);
    let mut faces =
        faces.or_else(|| (halves.is_none() || !run.is_part()).then(|| Attempt::new(program, run)));
    let mut spell = FIRST_SPELL;
    while let Some(faces) = faces.as_mut().filter(|_| halves.is_none()) {
        faces.renew(|| beside.multistart.polish());
        if !faces.rest() {
            break;
        }
        let done = faces.advance_beside(spell, || beside.work(spell));
        spell = (spell + done.min(4 * spell) / 2).min(beside.longest_spell());
        if beside.has_stalled
            && has_large_support(run)
            && is_on("halves")
            && !run.is_over()
            && run.has_room(run.threads * 40 * program.matrix.bytes())
        {
            halves = Some(Attempt::new(program, run));
        }
    }
    let mut steps = 400;
    while let Some(halves) = &mut halves {
        halves.renew(|| beside.multistart.polish());
        faces.iter_mut().for_each(|faces| faces.renew(|| ()));
        if !halves.rest() {
            break;
        }
        spell = steps * run.threads as u64 * Split::step_cost(program.size());
        steps = (2 * steps).min(3200);
        halves.advance_beside(spell, || {
            beside.multistart.search(spell / 100);
            faces.iter_mut().for_each(|faces| _ = faces.advance(spell / 40));
        });
    }
    if run.is_out_of_nodes() && !run.is_part() {
        beside.climb(LADDER_FROM + 30 * program.matrix.entries().len() as u64);
    }
    Ok(())
}
