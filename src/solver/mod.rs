//! For each class of problem, the bounds, subdivisions and local methods that make up its search.

pub(crate) mod bound;
pub(crate) mod clique;
pub(crate) mod copositive;
pub(crate) mod dc;
mod faces;
pub(crate) mod gauge;
pub(crate) mod quadratic;
pub(crate) mod route;
