//! The one branch-and-bound engine: pool, incumbent, limits and checkpoints. It minimises, and knows no objective.

mod atomic;
mod checkpoint;
mod engine;
mod goal;
mod node;
mod outcome;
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
pub(crate) use goal::{Gauge, Goal, Sizes};
pub(crate) use node::{Decision, Fate, Node, Open, Region, Rule, Visit};
pub(crate) use outcome::Outcome;
pub(crate) use pool::Tree;
pub(crate) use run::Run;
pub(crate) use stack::{Expand, Stack};
pub(crate) use supervise::{Hook, supervise};
pub(crate) use units::Units;
pub(crate) use worker::Worker;
