//! The oracle: splits of the objective, and the bounds that they give.

mod anderson;
mod bowl;
mod clipped;
mod colouring;
mod envelope;
mod estimate;
mod face_split;
mod lifted;
mod products;
mod quadratic;
mod split;

pub(crate) use bowl::Bowl;
pub(crate) use clipped::ClippedCholesky;
pub(crate) use colouring::{Colouring, Ranked};
pub(crate) use estimate::{Estimator, Over, over_choice};
pub(crate) use face_split::FaceSplit;
pub(crate) use lifted::Lifted;
pub(crate) use products::Products;
pub(crate) use quadratic::{QuadraticOracle, concave_part, diagonal_bound, prove_convex};
pub(crate) use split::Split;
