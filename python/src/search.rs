//! Runs the solver without the GIL, and hears Ctrl-C while it does.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use motzkin::tree::Log;
use motzkin::{Branching, Progress, Relaxation, Settings, Subdivision, Value};
use pyo3::exceptions::{PyKeyboardInterrupt, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::checkpoint::Checkpoint;
use crate::problem::{ExactMatrix, Graph, Matrix, Problem};
use crate::{Given, InputError, raise};

type Hook<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

/// The latest checkpoint, and why it could not be written.
type Saved = (Option<motzkin::Checkpoint>, Option<motzkin::Error>);

/// One solve's settings and records.
#[pyclass(module = "motzkin._native")]
#[derive(Default)]
pub struct Search {
    settings: Settings,
    callback: Option<Py<PyAny>>,
    log: Option<Log>,
    saved: Arc<Mutex<Saved>>,
}

macro_rules! record {
    ($py:expr, $($name:ident: $value:expr),* $(,)?) => {{
        let record = PyDict::new($py);
        $(record.set_item(pyo3::intern!($py, stringify!($name)), $value)?;)*
        Ok::<_, PyErr>(record)
    }};
}

fn amount(name: &str, value: &Bound<'_, PyAny>) -> PyResult<f64> {
    value
        .extract()
        .ok()
        .filter(|amount: &f64| *amount >= 0.0)
        .ok_or_else(|| InputError::new_err(format!("{name} must be a number, at least 0")))
}

fn text(error: Option<motzkin::Error>) -> Option<String> {
    error.map(|error| error.to_string())
}

fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX)
}

#[pymethods]
impl Search {
    #[new]
    fn new(options: &Bound<'_, PyDict>, callback: Option<Py<PyAny>>) -> PyResult<Self> {
        let mut settings = Settings::default();
        for (name, value) in options.iter().filter(|(_, value)| !value.is_none()) {
            let name: String = name.extract()?;
            let amount = || amount(&name, &value);
            match &*name {
                "gap" => settings.gap = amount()?,
                "abs_gap" => settings.abs_gap = Some(amount()?),
                "time_limit" => settings.time_limit = Some(duration(amount()?)),
                "node_limit" => settings.node_limit = Some(amount()? as u64),
                "memory_limit" => settings.memory_limit = Some(amount()? as usize),
                "threads" => settings.threads = Some(amount()? as usize),
                "solutions" => settings.solutions = amount()? as usize,
                "seed" => settings.seed = amount()? as u64,
                "heuristics" => settings.heuristics = value.is_truthy()?,
                "branching" => {
                    settings.branching = match &*value.extract::<String>()? {
                        "auto" => Branching::Auto,
                        "face" => Branching::Face,
                        "edge" => Branching::Edge,
                        "longest-edge" => Branching::LongestEdge,
                        "omega" => Branching::Omega,
                        _ => {
                            return Err(InputError::new_err(
                                "branching must be auto, face, edge, longest-edge or omega",
                            ));
                        }
                    }
                }
                "subdivision" => {
                    settings.subdivision = match &*value.extract::<String>()? {
                        "auto" => Subdivision::Auto,
                        "simplex" => Subdivision::Simplex,
                        "cell" => Subdivision::Cell,
                        _ => {
                            return Err(InputError::new_err(
                                "subdivision must be auto, simplex or cell",
                            ));
                        }
                    }
                }
                _ => return Err(PyTypeError::new_err(format!("unknown option '{name}'"))),
            }
        }
        Ok(Self { settings, callback, ..Self::default() })
    }

    /// Takes what came before the search off its time limit.
    fn spend(&mut self, seconds: f64) {
        self.settings
            .time_limit
            .iter_mut()
            .for_each(|limit| *limit = limit.saturating_sub(duration(seconds)));
    }

    fn start(&mut self, point: Vec<Given>) {
        let value = |(name, entries, labels, row_labels): Given| {
            let mut value = Value::new(&name, entries);
            (value.labels, value.row_labels) = (labels, row_labels);
            value
        };
        self.settings.start = point.into_iter().map(value).collect();
    }

    fn resume(&mut self, from: &Checkpoint) {
        self.settings.resume = Some(from.0.clone());
    }

    /// Keeps checkpoints, and with a path also writes them.
    fn save(&mut self, path: Option<PathBuf>, seconds: f64) {
        let saved = self.saved.clone();
        self.settings.save_checkpoints(duration(seconds), move |checkpoint| {
            let failure = path.as_ref().and_then(|path| checkpoint.write(path).err());
            *saved.lock().unwrap_or_else(PoisonError::into_inner) = (Some(checkpoint), failure);
        });
    }

    fn certify(&mut self, path: PathBuf) {
        self.settings.certificate = Some(path);
    }

    fn log(&mut self, path: PathBuf, vertices: bool) -> PyResult<()> {
        self.log = Some(Log::create(path).map_err(raise)?.with_vertices(vertices));
        Ok(())
    }

    /// The last checkpoint, and what could not be written.
    fn finish(&mut self) -> (Option<Checkpoint>, Vec<String>) {
        let (checkpoint, failure) =
            std::mem::take(&mut *self.saved.lock().unwrap_or_else(PoisonError::into_inner));
        let failures =
            failure.into_iter().chain(self.log.take().and_then(|log| log.finish().err()));
        (checkpoint.map(Checkpoint), failures.map(|failure| failure.to_string()).collect())
    }

    fn solve<'py>(&self, py: Python<'py>, problem: &Problem) -> PyResult<Bound<'py, PyDict>> {
        let found =
            self.run(py, |settings, hook| motzkin::solve_with(&problem.0, settings, hook))?;
        let plain = |values: Vec<Value>| -> Vec<_> {
            values
                .into_iter()
                .map(|value| {
                    (
                        value.name,
                        value.entries,
                        value.labels,
                        value.is_scalar,
                        value.rows,
                        value.row_labels,
                    )
                })
                .collect()
        };
        let solutions: Vec<_> =
            found.found.into_iter().map(|found| (found.objective, plain(found.values))).collect();
        record!(py, status: found.status.to_string(), sense: found.sense.to_string(), objective: found.objective, bound: found.bound, gap: found.gap,
            abs_gap: found.abs_gap, message: found.message, values: plain(found.values), solutions: solutions, warnings: found.warnings, uncertified: text(found.uncertified), nodes: found.nodes, progress: found.progress, advice: found.advice, seconds: found.elapsed.as_secs_f64())
    }

    fn bound<'py>(
        &self,
        py: Python<'py>,
        problem: &Problem,
        name: &str,
    ) -> PyResult<Bound<'py, PyDict>> {
        let all = [Relaxation::Proposed, Relaxation::Tight, Relaxation::Rlt, Relaxation::RltSdp];
        let relaxation = all.into_iter().find(|relaxation| relaxation.to_string() == name);
        let relaxation = relaxation.ok_or_else(|| {
            InputError::new_err("relaxation must be proposed, tight, rlt or rlt-sdp")
        })?;
        let found = self.run(py, |settings, hook| {
            motzkin::bound_with(&problem.0, relaxation, settings, hook)
        })?;
        record!(py, status: found.status.to_string(), sense: found.sense.to_string(), relaxation: name, bound: found.bound,
            is_enclosed: found.is_enclosed, message: found.message, seconds: found.elapsed.as_secs_f64())
    }

    fn clique<'py>(
        &self,
        py: Python<'py>,
        graph: &Graph,
        complement: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let found = self.run(py, |settings, hook| {
            if complement {
                motzkin::independent_set_with(&graph.0, settings, hook)
            } else {
                motzkin::clique_with(&graph.0, settings, hook)
            }
        })?;
        record!(py, status: found.status.to_string(), clique: found.vertices, weight: found.weight, bound: found.bound,
            abs_gap: found.abs_gap, uncertified: text(found.uncertified), nodes: found.nodes, progress: found.progress, advice: found.advice, seconds: found.elapsed.as_secs_f64())
    }

    fn copositive<'py>(
        &self,
        py: Python<'py>,
        matrix: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let found = if let Ok(exact) = matrix.cast::<ExactMatrix>() {
            let matrix = &exact.get().0;
            self.run(py, |settings, hook| motzkin::copositive_exactly_with(matrix, settings, hook))?
        } else {
            let matrix = &matrix.cast::<Matrix>()?.get().0;
            self.run(py, |settings, hook| motzkin::copositive_with(matrix, settings, hook))?
        };
        record!(py, status: found.status.to_string(), copositive: found.copositive, witness: found.witness, tolerance: found.tolerance,
            exact_witness: found.exact_witness, uncertified: text(found.uncertified), message: found.message, nodes: found.nodes, progress: found.progress, advice: found.advice, seconds: found.elapsed.as_secs_f64())
    }
}

impl Search {
    /// Ctrl-C ends the solve with its result. Any other exception ends it and is raised.
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        solve: impl FnOnce(&Settings, Hook<'_>) -> Result<T, motzkin::Error> + Send,
    ) -> PyResult<T> {
        let (mut raised, mut is_stopped) = (None, false);
        let result = py.detach(|| {
            let mut hook = |progress: &Progress| {
                is_stopped = is_stopped
                    || Python::attach(|py| self.report(py, progress))
                        .map_err(|error| raised = Some(error))
                        .unwrap_or(true);
                if is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            match &self.log {
                Some(log) => log.record(|| solve(&self.settings, &mut hook)),
                None => solve(&self.settings, &mut hook),
            }
        });
        raised
            .filter(|error| !error.is_instance_of::<PyKeyboardInterrupt>(py))
            .map_or_else(|| result.map_err(raise), Err)
    }

    /// Whether the callback asks to stop.
    fn report(&self, py: Python<'_>, progress: &Progress) -> PyResult<bool> {
        py.check_signals()?;
        let Some(callback) = &self.callback else { return Ok(false) };
        let record = record!(py, objective: progress.objective, bound: progress.bound, nodes: progress.nodes, open: progress.open,
            progress: progress.progress, remaining: progress.remaining.map(|left| left.as_secs_f64()), seconds: progress.elapsed.as_secs_f64())?;
        callback.bind(py).call1((record,))?.is_truthy()
    }
}
