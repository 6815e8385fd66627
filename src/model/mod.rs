//! What is to be optimised: matrices, graphs, and models as the user wrote them. It knows no search.
//! Imports: `linalg`.

mod adjacency;
mod affine;
mod algebra;
mod align;
mod array;
mod atom;
mod axis;
mod builder;
mod curve;
mod exact;
mod expr;
mod fingerprint;
mod formulation;
mod graph;
mod interval;
mod labels;
mod lower;
mod matrix;
mod origin;
mod simplices;
mod value;
mod wave;

pub(crate) use adjacency::{BitMatrix, Lists};
pub(crate) use affine::Affine;
pub(crate) use array::Shape;
pub(crate) use atom::{Atom, Fold, Sign};
pub use builder::{Domain, Model};
pub(crate) use curve::Curve;
pub use exact::ExactMatrix;
pub(crate) use exact::rational;
pub use expr::{Constraint, Expr};
pub(crate) use expr::{MAX_DEPTH, Operation};
pub(crate) use fingerprint::Fingerprint;
pub(crate) use formulation::{Formulation, Output};
pub use graph::Graph;
pub(crate) use graph::Names;
pub(crate) use interval::Interval;
pub(crate) use labels::{Labels, counts};
pub(crate) use matrix::MAX_DIMENSION;
pub use matrix::Matrix;
pub(crate) use origin::Origin;
pub(crate) use simplices::{Simplex, Simplices};
pub use value::Value;
pub(crate) use wave::Wave;
