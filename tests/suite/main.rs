//! Tests through the public interface and the command. They share one binary, which links once.

mod bounds;
mod checkpoints;
mod clique;
mod formats;
mod writers;
mod command;
mod copositive;
mod limits;
mod models;
mod quadratic;
mod support;
mod trees;
