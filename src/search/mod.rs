//! The one branch-and-bound engine: pool, incumbent and limits. It minimises, and knows no objective.

mod atomic;
mod engine;
mod node;
mod pool;
mod run;
mod stack;
mod supervise;
mod units;
mod worker;

pub(crate) use engine::{Dive, Pace};
pub(crate) use node::{Decision, Fate, Node, Open, Rule, Visit};
pub(crate) use pool::Tree;
pub(crate) use run::{Outcome, Run};
pub(crate) use stack::{Expand, Stack};
pub(crate) use supervise::{Hook, supervise};
pub(crate) use units::{Goal, Units};
pub(crate) use worker::Worker;
