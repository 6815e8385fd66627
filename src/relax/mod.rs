//! The oracle: splits of the objective, and the bounds that they give.

mod anderson;
mod clipped;
mod colouring;
mod quadratic;
mod split;

pub(crate) use clipped::ClippedCholesky;
pub(crate) use colouring::{Colouring, Ranked};
pub(crate) use quadratic::{QuadraticOracle, concave_part, diagonal_bound, prove_convex};
pub(crate) use split::Split;
