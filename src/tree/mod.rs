//! Search trees: [`Log`] writes one while it grows, and [`SearchTree`] reads it to show it.
//! <!-- Imports: `search`. -->
//!
//! ```
//! use motzkin::tree::{Log, SearchTree};
//! use motzkin::{Problem, Settings, generate};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("tree.jsonl");
//! let problem = Problem::quadratic(generate::matrix(generate::Family::Nowak(0.5), 40, 1)?)?;
//! let log = Log::create(&path)?;
//! let solution = log.record(|| motzkin::solve(&problem, &Settings::default()))?;
//! log.finish()?;
//! assert_eq!(SearchTree::read(&path)?.nodes(), solution.nodes);
//! # Ok::<(), motzkin::Error>(())
//! ```

mod ancestry;
mod compare;
mod dot;
mod findings;
mod fold;
mod html;
mod line;
mod log;
mod read;
mod record;
mod sink;
mod summary;
mod tables;
mod totals;
mod vbc;
mod words;

pub use compare::Comparison;
pub use log::Log;
pub use read::SearchTree;

/// The version of the log's format.
const FORMAT: u64 = 1;
