//! `motzkin solve`, `bound`,  `clique` and `copositive`: read, search, report.

use std::process::ExitCode;
use std::time::Instant;

use motzkin::{ErrorKind, Problem, Reader, Sense, Settings, Solution, Subdivision};

use super::args::{Bound, Clique, Common, Copositive, Search, SenseFlags, Solve};
use super::failure::Result;
use super::output::{self, note};
use super::progress::Monitor;
use super::records::Records;
use super::report::{Named, Report};

pub fn solve(arguments: &Solve) -> Result<ExitCode> {
    let (solution, records) = solution(arguments)?;
    report(&arguments.common, &solution, records)
}

pub fn solution(arguments: &Solve) -> Result<(Solution, Records)> {
    let job = Job::new(&arguments.common)?;
    let problem = job.problem(arguments.table.reader(), &arguments.sense)?;
    let (solution, records) =
        job.search(arguments.settings(), Some(&arguments.search), |settings, monitor| {
            motzkin::solve_with(&problem, settings, |progress| monitor.update(progress))
        })?;
    match solution.subdivision.filter(|_| arguments.common.verbose) {
        Some(Subdivision::Simplex) => {
            note("subdivision: simplex, with a vertex matrix at each node")
        }
        Some(_) => note("subdivision: cell, with an interval for each variable and inner term"),
        None => {}
    }
    Ok((solution, records))
}

pub fn bound(arguments: &Bound) -> Result<ExitCode> {
    let job = Job::new(&arguments.common)?;
    let problem = job.problem(arguments.table.reader(), &arguments.sense)?;
    job.run(Settings::default(), None, |settings, monitor| {
        let bound = motzkin::bound_with(&problem, arguments.relaxation.into(), settings, |progress| monitor.update(progress))?;
        if bound.is_enclosed && !arguments.common.quiet {
            note("warning: the domain has too many vertices to lift, so the bound is looser than the paper's; try --relaxation tight");
        }
        Ok(bound)
    })
}

pub fn clique(arguments: &Clique) -> Result<ExitCode> {
    let job = Job::new(&arguments.common)?;
    let graph =
        job.read(arguments.graph.reader(), |reader| reader.graph(&arguments.common.file))?;
    let settings = arguments.search.settings();
    job.run(settings, Some(&arguments.search), |settings, monitor| {
        let hook = |progress: &_| monitor.update(progress);
        let found = match arguments.complement {
            true => motzkin::independent_set_with(&graph, settings, hook),
            false => motzkin::clique_with(&graph, settings, hook),
        };
        Ok(Named(found?, &graph))
    })
}

pub fn copositive(arguments: &Copositive) -> Result<ExitCode> {
    let job = Job::new(&arguments.common)?;
    if arguments.exact {
        let matrix = job
            .read(arguments.table.reader(), |reader| reader.exact_matrix(&arguments.common.file))?;
        return job.run(
            arguments.search.settings(),
            Some(&arguments.search),
            |settings, monitor| {
                motzkin::copositive_exactly_with(&matrix, settings, |progress| {
                    monitor.update(progress)
                })
            },
        );
    }
    let matrix = job
        .read(arguments.table.reader(), |reader| reader.symmetric_matrix(&arguments.common.file))?;
    let settings = arguments.search.settings();
    job.run(settings, Some(&arguments.search), |settings, monitor| {
        motzkin::copositive_with(&matrix, settings, |progress| monitor.update(progress))
    })
}

/// The steps that these commands share.
struct Job<'a> {
    common: &'a Common,
    started: Instant,
}

impl<'a> Job<'a> {
    fn new(common: &'a Common) -> Result<Self> {
        common.output.iter().try_for_each(|path| output::check_target(path, &common.file))?;
        Ok(Self { common, started: Instant::now() })
    }

    fn read<T>(
        &self,
        mut reader: Reader,
        read: impl FnOnce(&mut Reader) -> std::result::Result<T, motzkin::Error>,
    ) -> Result<T> {
        let input = read(&mut reader)?;
        if !self.common.quiet {
            reader.warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
        }
        Ok(input)
    }

    fn problem(&self, reader: Reader, flags: &SenseFlags) -> Result<Problem> {
        let mut problem = self.read(reader, |reader| reader.problem(&self.common.file))?;
        if flags.maximize || flags.minimize {
            problem = problem.with_sense(if flags.maximize {
                Sense::Maximize
            } else {
                Sense::Minimize
            })?;
        }
        if self.common.verbose {
            note(&problem.describe());
        }
        Ok(problem)
    }

    fn search<R>(
        &self,
        mut settings: Settings,
        options: Option<&Search>,
        search: impl FnOnce(&Settings, &mut Monitor) -> std::result::Result<R, motzkin::Error>,
    ) -> Result<(R, Records)> {
        let common = self.common;
        settings.threads = common.threads;
        let records = options
            .map(|options| Records::new(options, common, &mut settings))
            .transpose()?
            .unwrap_or_default();
        settings.time_limit =
            common.time_limit.map(|limit| limit.saturating_sub(self.started.elapsed()));
        Ok((records.record(|| search(&settings, &mut Monitor::new(common.quiet)))?, records))
    }

    fn run<R: Report>(
        &self,
        settings: Settings,
        options: Option<&Search>,
        search: impl FnOnce(&Settings, &mut Monitor) -> std::result::Result<R, motzkin::Error>,
    ) -> Result<ExitCode> {
        let (result, records) = self.search(settings, options, search)?;
        report(self.common, &result, records)
    }
}

fn report(common: &Common, result: &impl Report, records: Records) -> Result<ExitCode> {
    let json = || {
        let mut json = result.json();
        result.message().into_iter().for_each(|message| json["message"] = message.into());
        json
    };
    result.message().into_iter().for_each(note);
    // Either copy of the result is written even if the other cannot be.
    let printed = output::write(None, |out| {
        if common.json {
            writeln!(out, "{}", json())
        } else {
            write!(out, "{}", result.text(common.verbose))
        }
    });
    common
        .output
        .iter()
        .try_for_each(|path| output::write(Some(path), |out| writeln!(out, "{}", json())))?;
    printed?;
    records.finish()?;
    match result.uncertified() {
        Some(error) if error.kind() == ErrorKind::Input => note(&format!("warning: {error}")),
        Some(error) => return Err(error.clone().into()),
        None => {}
    }
    Ok(ExitCode::from(if result.status().is_finished() { 0 } else { 3 }))
}
