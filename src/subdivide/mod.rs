//! Sub-simplices: how they are cut, and the dives that walk through them.

mod cell;
mod clique;
mod cut;
mod face;
mod simplex;
mod trend;

pub(crate) use cell::Cell;
pub(crate) use clique::{CliqueDive, CliqueFaces, CliqueValue};
pub(crate) use face::{FaceDive, Faces, Half, Halving, Level};
pub(crate) use simplex::{QuadraticCuts, SubSimplex};
