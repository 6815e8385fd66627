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

pub(crate) use anderson::Anderson;
pub(crate) use factor::{Eigen, cholesky, cholesky_solve, is_definite, is_semidefinite, rotation};
pub(crate) use flat::{Flat, extend_basis};
pub(crate) use kernels::{
    axpy, dispatch, dot, gather, largest_magnitude, minimum, select, vectorized,
};
pub(crate) use least_squares::Equations;
pub(crate) use partial::rough_part;
pub(crate) use products::{add_gram, gram, product, sum_of_products};
pub(crate) use sparse::Sparse;
pub(crate) use square::Square;
