//! Convex relaxations of a DC program on a cell.

mod curvature;
pub(crate) mod envelope;
mod estimate;
mod products;

pub(super) use curvature::QuadraticPart;
pub(crate) use estimate::over_choice;
pub(super) use estimate::{Estimator, Over};
pub(super) use products::Products;
