//! Tests through the public interface and the command. They share one binary, which links once.

mod clique;
mod command;
mod copositive;
mod limits;
mod quadratic;
mod support;
