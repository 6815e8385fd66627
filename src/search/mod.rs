//! The one branch-and-bound engine: pool, incumbent, limits, events and checkpoints. It knows no objective.
//! Imports: `proof`, and `model` for the type of a first point.

mod account;
mod atomic;
mod certify;
mod checkpoint;
mod engine;
pub(crate) mod events;
mod forecast;
mod found;
mod goal;
mod held;
mod last_look;
mod node;
mod outcome;
mod pace;
mod pool;
mod resume;
mod run;
mod settings;
mod stack;
mod supervise;
mod threads;
mod units;
mod worker;

pub(crate) use account::Evidence;
pub use checkpoint::Checkpoint;
pub(crate) use checkpoint::{Basis, Frontier, Kind};
pub(crate) use engine::{Budget, Dive};
pub(crate) use events::Subject;
pub(crate) use forecast::Forecast;
pub(crate) use goal::{Gauge, Goal, Sizes};
pub(crate) use held::Held;
pub(crate) use node::{Decision, Fate, Node, Open, Region, Rule, Visit};
pub(crate) use outcome::Outcome;
pub(crate) use pace::{Pace, Share};
pub(crate) use pool::{Standing, Tree};
pub(crate) use run::Run;
pub use settings::{Branching, Settings, Subdivision};
pub(crate) use stack::{Expand, Stack};
pub(crate) use supervise::{Hook, supervise};
pub(crate) use units::Units;
pub(crate) use worker::Worker;
