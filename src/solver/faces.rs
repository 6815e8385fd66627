//! The face search at the cutoff, in spells, with the work that goes on beside it: local search,
//! the optimised split, and searches at lower levels that give a stopped run its bound.

use crate::Branching;
use crate::error::Result;
use crate::local::Multistart;
use crate::model::Standard;
use crate::relax::Split;
use crate::search::{Kind, Open, Pace, Run, Tree};
use crate::subdivide::{FaceDive, Faces, Level};

const FIRST_SPELL: u64 = 300_000;
const LONGEST_SPELL: u64 = 400_000_000;
/// Solves that need less work than this are not worth a bound for stopping early.
const LADDER_FROM: u64 = 10_000_000;

/// A face search at one level.
struct Attempt<'a> {
    run: &'a Run,
    level: Level<'a>,
    tree: Tree<'a, Faces>,
}

impl<'a> Attempt<'a> {
    fn new(
        program: &'a Standard,
        run: &'a Run,
        level: f64,
        plant: fn(&'a Run, Open<Faces>) -> Tree<'a, Faces>,
    ) -> Self {
        Self {
            run,
            level: Level::new(program, run, level),
            tree: plant(run, Open::root(run.bound(), Faces::default())),
        }
    }

    /// The search that a checkpoint holds, or else a new one at the cutoff.
    fn first(program: &'a Standard, run: &'a Run) -> Result<Self> {
        let Some((level, _)) = run.resumed_basis(Kind::Faces).and_then(|basis| basis.level) else {
            return Ok(Self::new(program, run, run.cutoff(), Tree::new));
        };
        Ok(Self { run, level: Level::new(program, run, level), tree: Tree::resumed(run, |_| ())? })
    }

    /// Explores for about this much work, proves the level if that finishes it, and returns the work done.
    fn advance(&mut self, work: u64) -> u64 {
        let done = self.tree.explore(Pace(work), || FaceDive::new(&self.level));
        if self.tree.is_finished() && !self.level.is_refuted() && !self.run.is_part() {
            self.run.prove(self.level.value);
        }
        done
    }
}

pub(super) fn search<'a>(
    program: &'a Standard,
    run: &'a Run,
    multistart: Multistart<'a>,
) -> Result<()> {
    let mut beside = Beside::new(program, run, multistart);
    let mut attempt = Attempt::first(program, run)?;
    let mut spell = FIRST_SPELL;
    // A resumed tree may be finished already.
    attempt.advance(0);
    loop {
        if attempt.level.is_refuted() && run.is_part() {
            attempt.tree.keep(|| attempt.level.basis());
            return Ok(());
        }
        if attempt.level.is_refuted() && !run.is_over() && !run.is_out_of_nodes() {
            // What the tree has pruned relied on there being no point below its level anywhere.
            attempt.tree.supersede();
            beside.multistart.polish();
            attempt = Attempt::new(program, run, run.cutoff(), Tree::new);
        }
        if !attempt.tree.rest(|| attempt.level.basis()) {
            break;
        }
        let (done, ()) = rayon::join(|| attempt.advance(spell), || beside.work(spell));
        spell = (spell + done.min(4 * spell) / 2).min(LONGEST_SPELL);
    }
    if run.is_out_of_nodes() && !run.is_part() {
        beside.climb(LADDER_FROM + 30 * program.matrix.entries().len() as u64);
    }
    Ok(())
}

struct Beside<'a> {
    program: &'a Standard,
    run: &'a Run,
    multistart: Multistart<'a>,
    split: Option<Split<'a>>,
    /// The split's work for each unit of the face search's, and what it has not yet used.
    split_share: f64,
    split_credit: u64,
    /// The split's steps and remaining gap when its progress was last judged.
    split_mark: (u64, f64),
    split_steps: u64,
    rung: Option<Attempt<'a>>,
    ladder_credit: i64,
    total: u64,
}

impl<'a> Beside<'a> {
    fn new(program: &'a Standard, run: &'a Run, multistart: Multistart<'a>) -> Self {
        // Faces are slow where supports are large, and that is where the split tends to close.
        let support =
            run.point().map_or(0, |point| point.iter().filter(|&&weight| weight > 0.0).count());
        let split_share = match run.settings.branching {
            Branching::Auto if support > 20 => 4.0,
            Branching::Auto => 0.125,
            _ => 0.0,
        };
        let (split_credit, split_mark, split_steps, ladder_credit, total) =
            (0, (0, f64::INFINITY), 0, 0, 0);
        Self {
            program,
            run,
            multistart,
            split: None,
            split_share,
            split_credit,
            split_mark,
            split_steps,
            rung: None,
            ladder_credit,
            total,
        }
    }

    fn work(&mut self, spell: u64) {
        // Parts of a search differ in their seeds, but would all repeat the same work on bounds.
        if self.run.is_part() {
            self.multistart.search(spell / 16);
            return;
        }
        self.total += spell;
        // Local search pays early, when a better point saves a restart.
        self.multistart.search(if self.total < 2 * LONGEST_SPELL { spell / 5 } else { spell / 16 });
        self.improve_split(spell);
        if self.total > LADDER_FROM {
            self.climb(spell / 8);
        }
    }

    fn improve_split(&mut self, spell: u64) {
        let cost = Split::step_cost(self.program.size());
        self.split_credit += (self.split_share * spell as f64) as u64;
        // Its first steps prove little, so it starts only when it can afford several.
        if self.split.is_none() && self.split_credit >= 8 * cost && !self.run.is_over() {
            self.split = Split::new(&self.program.matrix, self.run);
        }
        let Some(split) = &mut self.split else { return };
        while self.split_credit >= cost && !self.run.is_over() && split.step().is_some() {
            self.split_credit -= cost;
            self.split_steps += 1;
            if self.split_steps >= 20.max(2 * self.split_mark.0) {
                let gap = self.run.cutoff() - split.bound;
                let factor = if gap < 0.4 * self.split_mark.1 {
                    2.0
                } else if gap < 0.7 * self.split_mark.1 {
                    1.0
                } else {
                    0.25
                };
                self.split_share = (self.split_share * factor).clamp(1.0 / 32.0, 16.0);
                self.split_mark = (self.split_steps, gap);
            }
        }
    }

    /// Proves levels between the bound and the cutoff, each a step above the last.
    fn climb(&mut self, work: u64) {
        let run = self.run;
        self.ladder_credit += work as i64;
        while self.ladder_credit > 0 && !run.is_over() {
            self.rung.take_if(|rung| {
                rung.tree.is_finished()
                    || rung.level.is_refuted()
                    || rung.level.value <= run.bound()
            });
            let level = run.bound() + 0.3 * (run.cutoff() - run.bound());
            if level <= run.bound() {
                return;
            }
            let rung = self
                .rung
                .get_or_insert_with(|| Attempt::new(self.program, run, level, Tree::aside));
            self.ladder_credit -= 10_000 + rung.advance(self.ladder_credit as u64) as i64;
        }
    }
}
