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
mod api;
mod bitset;
mod bound;
mod clique;
mod convex;
mod dc;
mod digits;
mod error;
mod files;
mod formats;
pub mod generate;
mod linalg;
mod memory;
mod model;
mod partition;
mod proof;
mod quadratic;
mod random;
mod rounding;
mod search;
mod status;
mod stop;
pub mod tree;
mod verify;

pub use api::{About, Bound, Certificate, Clique, Copositivity, Found, Problem, Solution, Verdict};
pub use api::{
    bound, bound_with, clique, clique_with, copositive, copositive_exactly,
    copositive_exactly_with, copositive_with, independent_set, independent_set_with, solve,
    solve_with,
};
pub use bound::Relaxation;
pub use error::{Error, ErrorKind};
pub use files::write_atomically;
pub use formats::{Decimal, GraphFormat, Reader};
#[doc(hidden)]
pub use memory::{require_memory, with_memory_limit};
pub use model::{Constraint, Domain, ExactMatrix, Expr, Graph, Matrix, Model, Value};
pub use search::{Branching, Checkpoint, Settings, Subdivision};
pub use status::{Progress, Sense, Status};
#[doc(hidden)]
pub use stop::Errand;
