//! What is to be optimised.

mod graph;
mod matrix;
mod quadratic;

pub use graph::Graph;
pub use matrix::Matrix;
pub(crate) use quadratic::{MAX_DIMENSION, Standard};
