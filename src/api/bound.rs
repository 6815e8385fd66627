//! One relaxation of the whole problem.

use super::route::Class;
use super::{Bound, Problem};
use crate::bound::{Relaxation, Relaxed, relax};
use crate::dc::Watch;
use crate::dc::presolve::Presolved;
use crate::error::{Result, refuse};
use crate::quadratic;
use crate::search::{Hook, Run, Settings, Units, supervise};
use crate::status::Status;

pub(super) fn bound(
    problem: &Problem,
    relaxation: Relaxation,
    settings: &Settings,
    hook: Hook<'_>,
) -> Result<Bound> {
    if relaxation == Relaxation::RltSdp && !cfg!(feature = "sdp") {
        refuse!(
            "`rlt-sdp` is not in this build: install OpenBLAS (on Debian, `apt-get install libopenblas-dev gfortran pkg-config`) and build with `--features sdp`, or use `tight`"
        );
    }
    let settings = Settings {
        node_limit: Some(1),
        time_limit: settings.time_limit,
        threads: settings.threads,
        heuristics: settings.heuristics,
        witness: settings.witness.clone(),
        ..Settings::default()
    };
    let (is_tight, mut relaxed) = (relaxation == Relaxation::Tight, Relaxed::NOTHING);
    let started = std::time::Instant::now();
    let class = problem.class(&settings)?;
    let mut goal = class.goal(&settings);
    if !is_tight {
        (goal.units, goal.margin) = (Units::plain(problem.sense()), 0.0);
    }
    let units = goal.units;
    let run = Run::new(&settings, goal, 0).since(started);
    let witness = problem.witness(&class, &settings.witness)?;
    let outcome = supervise(
        &run,
        || problem.subject(&class),
        hook,
        || {
            if is_tight && !matches!(class, Class::Standard(..)) {
                class.search(&run, witness.as_ref())?;
            }
            if run.is_over() {
                return Ok(());
            }
            let lifting = if is_tight { Relaxation::Proposed } else { relaxation };
            match problem
                .formulation()
                .and_then(|model| relax(&Presolved::rescaled(&model), lifting, &run))
            {
                Ok(found) => relaxed = found,
                // The search takes problems for which the paper has no relaxation.
                Err(_) if is_tight => {}
                Err(error) => return Err(error),
            }
            Watch(witness.as_ref()).bound("the lifted relaxation", relaxed.bound);
            run.prove(units.to_search(problem.sense().sign() * relaxed.bound));
            if let (true, Class::Standard(program, _)) = (is_tight, &class) {
                quadratic::root(program, &run);
            }
            Ok(())
        },
    )?;
    let is_done = if is_tight { outcome.progress.bound.is_some() } else { relaxed.is_solved };
    let status = match outcome.status {
        Status::NodeLimit | Status::NumericalLimit if is_done => Status::Optimal,
        Status::NodeLimit => Status::NumericalLimit,
        status => status,
    };
    let unsolved = || {
        "the relaxation could not be solved accurately: rescale the problem, or bound its variables more tightly".into()
    };
    Ok(Bound {
        status,
        message: (status == Status::NumericalLimit)
            .then(|| outcome.message.unwrap_or_else(unsolved)),
        sense: problem.sense(),
        relaxation,
        bound: outcome.progress.bound,
        is_enclosed: relaxed.is_enclosed && !is_tight,
        elapsed: outcome.progress.elapsed,
    })
}
