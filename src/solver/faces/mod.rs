//! The face search at the cutoff, in spells. Where its tree is deep and the optimised split leaves
//! a gap at the root, a second tree with that split at every node gets most of the work.

mod attempt;
mod balance;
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
use crate::search::Run;
use crate::subdivide::{Faces, Half};

const FIRST_SPELL: u64 = 300_000;
/// A part comes from a search that is under way, and would spend short spells forming its faces again.
const FIRST_SPELL_OF_PART: u64 = 300_000_000;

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
    let mut spell = if run.is_part() { FIRST_SPELL_OF_PART } else { FIRST_SPELL };
    while let Some(faces) = faces.as_mut().filter(|_| halves.is_none()) {
        faces.renew(|| beside.multistart.polish());
        if !faces.rest() {
            break;
        }
        let done = faces.advance_beside(spell, || beside.work(spell));
        beside.favour = balance::favour(run, faces.level.mean_depth());
        spell = (spell + done.min(4 * spell) / 2).min(beside.longest_spell());
        if beside.has_stalled
            && beside.favour >= 1.0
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
            if let Some(faces) = &mut faces {
                faces.advance((spell as f64 / beside.favour.max(1.0)) as u64);
                beside.favour = balance::favour(run, faces.level.mean_depth());
            }
        });
    }
    if run.is_out_of_nodes() && !run.is_part() {
        beside.climb(LADDER_FROM + 30 * program.matrix.entries().len() as u64);
    }
    Ok(())
}
