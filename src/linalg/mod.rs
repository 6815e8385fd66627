//! Dense linear algebra: a square matrix type, vector kernels and factorisations.

mod factor;
mod kernels;
mod square;

pub(crate) use factor::{Eigen, cholesky, cholesky_solve, gram, rotation};
pub(crate) use kernels::{axpy, dot, largest_magnitude, minimum, vectorized};
pub(crate) use square::Square;
