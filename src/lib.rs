//! A global optimizer for non-convex problems over simplices.
//!
//! ```
//! use motzkin::{Matrix, Problem, Settings, Status};
//!
//! let q = Matrix::from_rows(&[[1.0, -2.0, 3.0], [-2.0, 1.0, 0.0], [3.0, 0.0, 0.0]])?;
//! let solution = motzkin::solve(&Problem::quadratic(q)?, &Settings::default())?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.objective.unwrap() + 0.5).abs() < 1e-9);
//! # Ok::<(), motzkin::Error>(())
//! ```
//!
//! Bad input is an [`Error`]; how a solve ended is a [`Status`]. The library prints nothing and
//! installs no signal handlers. It reports each node as a `tracing` event with the target `motzkin::tree`;
//! [`tree::Log`] writes those to a file.

mod ablation;
mod answer;
mod bitset;
mod convex;
mod entry;
mod error;
mod files;
mod formats;
pub mod generate;
mod linalg;
mod local;
mod model;
mod partition;
mod presolve;
mod problem;
mod program;
mod random;
mod relax;
mod search;
mod settings;
mod solver;
mod status;
mod subdivide;
pub mod tree;

pub use answer::{Bound, Clique, Copositivity, Solution, Value};
pub use entry::{
    bound, bound_with, clique, clique_with, copositive, copositive_with, solve, solve_with,
};
pub use error::{Error, ErrorKind};
pub use files::write_atomically;
pub use formats::{Decimal, Reader};
pub use model::{Constraint, Domain, Expr, Graph, Matrix, Model};
pub use problem::Problem;
pub use search::Checkpoint;
pub use settings::{Branching, Relaxation, Settings};
pub use status::{Progress, Sense, Status};
