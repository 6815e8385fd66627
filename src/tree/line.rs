//! One event as a line of JSON.

use std::fmt::Debug;

use tracing::field::{Field, Visit};

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Event {
    Start,
    #[default]
    Node,
    Incumbent,
    Bound,
    End,
}

/// The text lacks its closing brace.
#[derive(Default)]
pub(super) struct Line {
    pub text: Vec<u8>,
    pub event: Event,
    pub solve: u64,
    pub time: f64,
    pub bound: f64,
}

impl Line {
    /// Adds a field whose value is JSON.
    pub fn add(&mut self, name: &str, value: &str) {
        let opening: &[u8] = if self.text.is_empty() { b"{\"" } else { b",\"" };
        [opening, name.as_bytes(), b"\":", value.as_bytes()]
            .iter()
            .for_each(|part| self.text.extend_from_slice(part));
    }
}

impl Visit for Line {
    fn record_f64(&mut self, field: &Field, value: f64) {
        match field.name() {
            "time" => self.time = value,
            "bound" => self.bound = value,
            _ => {}
        }
        let mut digits = ryu::Buffer::new();
        self.add(
            field.name(),
            if value.is_finite() { digits.format_finite(value) } else { "null" },
        );
    }

    /// Only a root's parent is negative.
    fn record_i64(&mut self, field: &Field, value: i64) {
        let mut digits = itoa::Buffer::new();
        self.add(field.name(), if value < 0 { "null" } else { digits.format(value) });
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        match field.name() {
            "solve" => self.solve = value,
            name => self.add(name, itoa::Buffer::new().format(value)),
        }
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.add(field.name(), if value { "true" } else { "false" });
    }

    /// Apart from the fields that hold JSON, these are the solver's own words, and need no escapes.
    fn record_str(&mut self, field: &Field, value: &str) {
        match (field.name(), value) {
            (name @ ("problem" | "region" | "name" | "account"), _) => {
                return self.add(name, value);
            }
            ("event", "start") => self.event = Event::Start,
            ("event", "incumbent") => self.event = Event::Incumbent,
            ("event", "bound") => self.event = Event::Bound,
            ("event", "end") => self.event = Event::End,
            _ => {}
        }
        self.add(field.name(), "\"");
        self.text.extend_from_slice(value.as_bytes());
        self.text.push(b'"');
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}
