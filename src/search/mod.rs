//! The one branch-and-bound engine: pool, incumbent, limits and checkpoints. It minimises, and knows no objective.

mod atomic;
mod checkpoint;
mod engine;
mod node;
mod pool;
mod resume;
mod run;
mod stack;
mod supervise;
mod units;
mod worker;

pub use checkpoint::Checkpoint;
pub(crate) use checkpoint::{Basis, Kind};
pub(crate) use engine::{Dive, Pace};
pub(crate) use node::{Decision, Fate, Node, Open, Region, Rule, Visit};
pub(crate) use pool::Tree;
pub(crate) use run::{Outcome, Run};
pub(crate) use stack::{Expand, Stack};
pub(crate) use supervise::{Hook, supervise};
pub(crate) use units::{Goal, Units};
pub(crate) use worker::Worker;
