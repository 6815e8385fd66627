//! Linear algebra: a square matrix type, vector kernels, factorisations and fixed-point acceleration.
//! Imports: no other folder.

mod anderson;
mod factor;
mod flat;
mod kernels;
mod least_squares;
mod partial;
mod products;
mod sparse;
mod square;
mod tridiagonal;

pub(crate) use anderson::Anderson;
pub(crate) use factor::{
    Eigen, cholesky, cholesky_solve, cholesky_until, is_definite, is_semidefinite, rotation,
};
pub(crate) use flat::{Flat, extend_basis};
pub(crate) use kernels::{
    axpy, dispatch, dot, gather, largest_magnitude, minimum, select, vectorized,
};
pub(crate) use least_squares::Equations;
pub(crate) use partial::rough_part;
pub(crate) use products::{add_gram, gram, product, sum_of_products};
pub(crate) use sparse::Sparse;
pub(crate) use square::Square;

/// From this order a factorisation or a product goes in steps, which are a little slower but can be stopped.
const LONG: usize = if cfg!(test) { 600 } else { 2000 };
/// Each step takes this many columns, which is enough for a product to run at full speed.
const PANEL: usize = 256;
