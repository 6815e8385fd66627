//! Tests through the public interface and the command. They share one binary, which links once.

mod bounds;
mod certificates;
mod checkpoints;
mod clique;
mod command;
mod copositive;
mod exact;
mod findings;
mod formats;
mod honest;
mod labels;
mod layout;
mod limits;
mod linear;
mod memory;
mod models;
mod points;
mod progress;
mod quadratic;
mod rewrites;
mod saved;
mod structure;
mod subdivision;
mod support;
mod trees;
mod writers;
