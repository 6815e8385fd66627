//! Local methods, which find incumbents and prove nothing.

mod clique;
mod descent;
mod multistart;
pub(crate) mod nonlinear;

pub(crate) use clique::CliqueWalk;
pub(crate) use descent::Descent;
pub(crate) use multistart::Multistart;
