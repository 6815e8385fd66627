//! `motzkin solve`, `bound`,  `clique` and `copositive`: read, search, report.

use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::time::Instant;

use motzkin::{ErrorKind, Problem, Reader, Settings, Solution, Subdivision};
use serde_json::json;

use super::args::{Bound, Clique, Common, Copositive, Search, SenseFlags, Solve};
use super::failure::Result;
use super::output::{self, note};
use super::progress::Monitor;
use super::records::Records;
use super::report::{Named, Nothing, Report};
use super::vectors;
use super::watchdog::{Farewell, Watchdog};

pub fn solve(arguments: &Solve) -> Result<u8> {
    let fields = json!({"sense": arguments.sense.given().map(|sense| sense.to_string()), "objective": null, "bound": null, "gap": null, "abs_gap": null, "solution": null, "nodes": 0, "progress": null});
    let (solution, records) = solution(arguments, nothing(&arguments.common, fields))?;
    report(&arguments.common, &solution, records)
}

pub fn solution(arguments: &Solve, farewell: Farewell) -> Result<(Solution, Records)> {
    let job = Job::new(&arguments.common, Some(&arguments.search), farewell)?;
    let problem = job.problem(arguments.table.reader(), &arguments.sense)?;
    let mut settings = arguments.settings();
    if let Some(path) = &arguments.start {
        // A result may take the place of the earlier one that it started from.
        job.written()
            .filter(|&written| Some(written) != arguments.common.output.as_ref())
            .try_for_each(|written| output::check_target(written, path))?;
        settings.start =
            job.read(arguments.table.reader(), |reader| vectors::point(path, reader))?.to_vec();
    }
    #[cfg(debug_assertions)]
    if let Some(path) = std::env::var_os("MOTZKIN_WITNESS") {
        settings.plant_witness(motzkin::Reader::default().point(path)?);
    }
    let (solution, records) = job.search(settings, |settings, monitor| {
        motzkin::solve_with(&problem, settings, |progress| monitor.update(progress))
    })?;
    if !arguments.common.quiet {
        solution.warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
    }
    match solution.subdivision.filter(|_| arguments.common.verbose) {
        Some(Subdivision::Simplex) => {
            note("subdivision: simplex, with a vertex matrix at each node")
        }
        Some(_) => note("subdivision: cell, with an interval for each variable and inner term"),
        None => {}
    }
    Ok((solution, records))
}

pub fn bound(arguments: &Bound) -> Result<u8> {
    let relaxation = motzkin::Relaxation::from(arguments.relaxation);
    let fields = json!({"sense": arguments.sense.given().map(|sense| sense.to_string()), "relaxation": relaxation.to_string(), "bound": null});
    let job = Job::new(&arguments.common, None, nothing(&arguments.common, fields))?;
    let problem = job.problem(arguments.table.reader(), &arguments.sense)?;
    job.run(Settings::default(), |settings, monitor| {
        let bound = motzkin::bound_with(&problem, relaxation, settings, |progress| monitor.update(progress))?;
        if bound.is_enclosed && !arguments.common.quiet {
            note("warning: the domain has too many vertices to lift, so the bound is looser than the paper's; try --relaxation tight");
        }
        Ok(bound)
    })
}

pub fn clique(arguments: &Clique) -> Result<u8> {
    let fields = json!({"clique": [], "weight": 0, "bound": null, "abs_gap": null, "nodes": 0, "progress": null});
    let job =
        Job::new(&arguments.common, Some(&arguments.search), nothing(&arguments.common, fields))?;
    let graph =
        job.read(arguments.graph.reader(), |reader| Ok(reader.graph(&arguments.common.file)?))?;
    let settings = arguments.search.settings();
    job.run(settings, |settings, monitor| {
        let hook = |progress: &_| monitor.update(progress);
        let found = match arguments.complement {
            true => motzkin::independent_set_with(&graph, settings, hook),
            false => motzkin::clique_with(&graph, settings, hook),
        };
        Ok(Named(found?, &graph))
    })
}

pub fn copositive(arguments: &Copositive) -> Result<u8> {
    let fields = json!({"copositive": null, "witness": null, "exact_witness": null, "tolerance": null, "nodes": 0, "progress": null});
    let job =
        Job::new(&arguments.common, Some(&arguments.search), nothing(&arguments.common, fields))?;
    if arguments.exact {
        let matrix = job.read(arguments.table.reader(), |reader| {
            Ok(reader.exact_matrix(&arguments.common.file)?)
        })?;
        return job.run(arguments.search.settings(), |settings, monitor| {
            motzkin::copositive_exactly_with(&matrix, settings, |progress| monitor.update(progress))
        });
    }
    let matrix = job.read(arguments.table.reader(), |reader| {
        Ok(reader.symmetric_matrix(&arguments.common.file)?)
    })?;
    let settings = arguments.search.settings();
    job.run(settings, |settings, monitor| {
        motzkin::copositive_with(&matrix, settings, |progress| monitor.update(progress))
    })
}

/// Reports a stop that came before the search, with these other fields.
fn nothing(common: &Common, fields: serde_json::Value) -> Farewell {
    let (common, started) = (common.clone(), Instant::now());
    Box::new(move |status, message| {
        let result = Nothing { status, message, fields, elapsed: started.elapsed() };
        report(&common, &result, Records::default()).unwrap_or_else(|failure| failure.report())
    })
}

/// The steps that these commands share.
struct Job<'a> {
    common: &'a Common,
    options: Option<&'a Search>,
    watchdog: Watchdog,
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        self.watchdog.stand_down();
    }
}

impl<'a> Job<'a> {
    fn new(common: &'a Common, options: Option<&'a Search>, farewell: Farewell) -> Result<Self> {
        common.output.iter().try_for_each(|path| output::check_target(path, &common.file))?;
        Ok(Self { common, options, watchdog: Watchdog::new(common.time_limit, farewell) })
    }

    /// The files that it is to write.
    fn written(&self) -> impl Iterator<Item = &PathBuf> {
        let records = self
            .options
            .into_iter()
            .flat_map(|options| [&options.tree, &options.certificate, &options.checkpoint]);
        records.chain([&self.common.output]).flatten()
    }

    fn read<T>(
        &self,
        mut reader: Reader,
        read: impl FnOnce(&mut Reader) -> Result<T>,
    ) -> Result<ManuallyDrop<T>> {
        reader.memory_limit = self.options.and_then(|options| options.memory_limit);
        // Freeing a large model takes seconds, and the process is about to end by then.
        let input = ManuallyDrop::new(read(&mut reader)?);
        if !self.common.quiet {
            reader.warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
        }
        Ok(input)
    }

    fn problem(&self, reader: Reader, flags: &SenseFlags) -> Result<ManuallyDrop<Problem>> {
        let problem = self.read(reader, |reader| {
            let problem = flags
                .given()
                .into_iter()
                .try_fold(reader.problem(&self.common.file)?, Problem::with_sense)?;
            if let Some(path) = &flags.linear {
                self.written().try_for_each(|written| output::check_target(written, path))?;
            }
            vectors::with_linear(problem, flags.linear.as_deref(), reader)
        })?;
        if self.common.verbose {
            let limit = self.options.and_then(|options| options.memory_limit);
            note(&motzkin::with_memory_limit(limit, || problem.describe()));
        }
        Ok(problem)
    }

    fn search<R>(
        &self,
        mut settings: Settings,
        search: impl FnOnce(&Settings, &mut Monitor) -> std::result::Result<R, motzkin::Error>,
    ) -> Result<(R, Records)> {
        let common = self.common;
        settings.threads = common.threads;
        let records = self
            .options
            .map(|options| Records::new(options, common, &mut settings))
            .transpose()?
            .unwrap_or_default();
        settings.time_limit =
            common.time_limit.map(|limit| limit.saturating_sub(self.watchdog.started.elapsed()));
        // A file that is being written is not abandoned.
        if self
            .options
            .is_some_and(|options| options.checkpoint.is_some() || options.certificate.is_some())
        {
            self.watchdog.stand_down();
        }
        let result = records
            .record(|| search(&settings, &mut Monitor::new(common.quiet, self.watchdog.clone())));
        self.watchdog.stand_down();
        Ok((result?, records))
    }

    fn run<R: Report>(
        &self,
        settings: Settings,
        search: impl FnOnce(&Settings, &mut Monitor) -> std::result::Result<R, motzkin::Error>,
    ) -> Result<u8> {
        let (result, records) = self.search(settings, search)?;
        report(self.common, &result, records)
    }
}

fn report(common: &Common, result: &impl Report, records: Records) -> Result<u8> {
    let json = || {
        let mut json = result.json();
        result.message().into_iter().for_each(|message| json["message"] = message.into());
        if let Some((progress, advice)) = result.outlook() {
            json["progress"] = progress.into();
            if !advice.is_empty() {
                json["advice"] = advice.into();
            }
        }
        json
    };
    let advice = result.outlook().into_iter().flat_map(|(_, advice)| advice);
    let advice: String = advice.map(|line| format!("\n{}", output::printable(line))).collect();
    result.message().into_iter().for_each(note);
    // Either copy of the result is written even if the other cannot be.
    let printed = output::write(None, |out| {
        if common.json {
            writeln!(out, "{}", json())
        } else {
            write!(
                out,
                "{}{advice}{}",
                result.text(common.verbose),
                if advice.is_empty() { "" } else { "\n" }
            )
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
    Ok(if result.status().is_finished() { 0 } else { 3 })
}
