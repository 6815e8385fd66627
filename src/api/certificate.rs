//! Hands a problem and a certificate to the checker.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::Problem;
use super::problem::Kind;
use crate::error::{Error, Result};
use crate::memory::require_memory;
use crate::model::{ExactMatrix, Graph};
use crate::quadratic::Storage;
use crate::verify::{self, Fault, Form, Given, Question};

const DOUBLES: &str =
    "each number as the nearest double, and an unsymmetric matrix as its symmetric part in doubles";
const EXPANDED: &str = "the model's objective, multiplied out to a matrix and a vector of doubles";
const WEIGHTS: &str = "the graph's edges, and each weight as the nearest double";
const EXACT: &str = "each number exactly as it is written";

/// A file that [`Settings::certificate`](crate::Settings::certificate) named. Nothing in it is trusted.
///
/// ```
/// use motzkin::{Certificate, Matrix, Problem, Settings};
///
/// let problem = Problem::quadratic(Matrix::from_rows(&[[1.0, -2.0], [-2.0, 1.0]])?)?;
/// let (mut settings, folder) = (Settings::default(), tempfile::tempdir().unwrap());
/// settings.certificate = Some(folder.path().join("proof"));
/// motzkin::solve(&problem, &settings)?;
/// let verdict = Certificate::open(folder.path().join("proof"))?.verify(&problem)?;
/// assert!(verdict.proved && verdict.bound.unwrap() > -0.500_001);
/// # Ok::<(), motzkin::Error>(())
/// ```
pub struct Certificate {
    path: PathBuf,
    opened: verify::Certificate,
}

/// What a [`Certificate`] has to be checked against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum About {
    /// For an optimum, and for copositivity in doubles: [`Certificate::verify`].
    Problem,
    /// [`Certificate::verify_graph`]
    Graph,
    /// [`Certificate::verify_exact`]
    ExactMatrix,
}

/// What a [`Certificate`] proves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether the proof holds.
    pub proved: bool,
    /// What is proved, or else why the proof fails.
    pub statement: String,
    /// The numbers that the statement is about.
    pub numbers: &'static str,
    /// No point is better than this.
    pub bound: Option<f64>,
    /// Some point is at least as good as this.
    pub value: Option<f64>,
}

impl Verdict {
    fn unproved(statement: String, numbers: &'static str) -> Self {
        Self { proved: false, statement, numbers, bound: None, value: None }
    }
}

impl Certificate {
    /// Reads the file's beginning. The rest is read as it is checked.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let file = File::open(&path)
            .map_err(|cause| Fault::Unreadable(format!("cannot read the file: {cause}")));
        match file.and_then(|file| verify::Certificate::open(Box::new(file))) {
            Ok(opened) => Ok(Self { path: path.as_ref().into(), opened }),
            Err(Fault::Unreadable(cause) | Fault::Unproved(cause)) => {
                Err(Error::input(cause).in_file(path.as_ref()))
            }
        }
    }

    /// The kind of problem that it is about.
    pub fn about(&self) -> About {
        match self.opened.question {
            Question::Minimum
            | Question::Maximum
            | Question::NearlyCopositive
            | Question::NotCopositive => About::Problem,
            Question::Clique | Question::IndependentSet => About::Graph,
            Question::ExactlyCopositive | Question::ExactlyNotCopositive => About::ExactMatrix,
        }
    }

    /// Checks it with no tolerance. The sense is the certificate's, and the statement names it. A damaged file may be an error.
    pub fn verify(self, problem: &Problem) -> Result<Verdict> {
        let numbers = if matches!(problem.kind, Kind::Matrix(_)) { DOUBLES } else { EXPANDED };
        let quadratic = match problem.certifiable() {
            Ok(quadratic) => quadratic,
            Err(cause) => return Ok(Verdict::unproved(cause.to_string(), numbers)),
        };
        let rows = 0..quadratic.matrix.size();
        let entries = quadratic.matrix.triplets().filter(|entry| entry.2 != 0.0).count();
        require_memory(16 * entries + 48 * rows.len(), "the checker's copy of the matrix")?;
        let form = match &quadratic.matrix {
            Storage::Dense(matrix) => {
                Form::new(rows.map(|i| matrix.row(i).iter().copied().enumerate()))
            }
            Storage::Sparse(matrix) => Form::new(rows.map(|i| {
                let (before, after) = (
                    matrix.row(i).filter(move |entry| entry.0 < i),
                    matrix.row(i).filter(move |entry| entry.0 > i),
                );
                before.chain([(i, matrix.diagonal[i])]).chain(after)
            })),
        };
        let (linear, constant) = (quadratic.linear.clone(), quadratic.constant);
        self.check(Given::Quadratic(verify::Quadratic { form, linear, constant }), numbers)
    }

    /// As [`verify`](Self::verify), for a clique or an independent set.
    pub fn verify_graph(self, graph: &Graph) -> Result<Verdict> {
        let bytes = 48 * graph.vertices() + 16 * graph.edge_count();
        require_memory(bytes, "the checker's copy of the graph")?;
        let lists = (0..graph.vertices())
            .map(|vertex| graph.neighbours(vertex).map(|other| other as u32).collect());
        self.check(Given::Graph(graph.weights(), lists.collect()), WEIGHTS)
    }

    /// As [`verify`](Self::verify), for exact copositivity.
    pub fn verify_exact(self, matrix: &ExactMatrix) -> Result<Verdict> {
        self.check(Given::Exact(matrix.size(), matrix.entries()), EXACT)
    }

    fn check(self, given: Given<'_>, numbers: &'static str) -> Result<Verdict> {
        match self.opened.check(given, crate::memory::available) {
            Ok(verify::Proved { statement, bound, value }) => {
                Ok(Verdict { proved: true, statement, numbers, bound, value })
            }
            Err(Fault::Unproved(cause)) => Ok(Verdict::unproved(cause, numbers)),
            Err(Fault::Unreadable(cause)) => Err(Error::input(cause).in_file(&self.path)),
        }
    }
}
