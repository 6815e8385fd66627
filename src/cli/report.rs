//! Results, as JSON and for people.

use std::time::Duration;

use motzkin::{Bound, Clique, Copositivity, Error, Graph, Solution, Status, Value};
use serde_json::{Map, Value as Json, json};

use super::output::printable;

/// Without `-v`, a vector shows this many entries.
const SHOWN: usize = 50;

pub trait Report {
    fn status(&self) -> Status;
    fn message(&self) -> Option<&str> {
        None
    }
    fn uncertified(&self) -> Option<&Error> {
        None
    }
    /// Whether it comes from a search, and then how far that is and what it advises.
    fn outlook(&self) -> Option<(Option<f64>, &[String])> {
        None
    }
    fn json(&self) -> Json;
    fn text(&self, in_full: bool) -> String;
}

/// Ten significant digits, with no trailing zeros.
pub fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

pub fn percent(share: f64) -> String {
    if share == 0.0 || (1e-4..1e3).contains(&share) {
        format!("{:.2}%", 100.0 * share)
    } else {
        format!("{share:.1e}")
    }
}

pub fn optional(value: Option<f64>, format: fn(f64) -> String) -> String {
    value.map_or_else(|| "none".into(), format)
}

pub fn fields(rows: &[(&str, String)]) -> String {
    rows.iter().map(|(name, value)| format!("{name:<11}{value}\n")).collect()
}

pub fn time(elapsed: Duration) -> (&'static str, String) {
    ("time", format!("{:.3} s", elapsed.as_secs_f64()))
}

/// The entries that are not zero; if they are many, the largest.
fn support(name: &str, entries: &[f64], label: impl Fn(usize) -> String, in_full: bool) -> String {
    let mut shown: Vec<usize> = (0..entries.len()).filter(|&i| entries[i] != 0.0).collect();
    let mut text = format!("\n{name}: {} of {} entries are not zero\n", shown.len(), entries.len());
    let hidden = if in_full { 0 } else { shown.len().saturating_sub(SHOWN) };
    shown.sort_by(|&a, &b| entries[b].abs().total_cmp(&entries[a].abs()));
    shown.truncate(shown.len() - hidden);
    shown.sort_unstable();
    let names: Vec<String> = shown.iter().map(|&i| label(i).replace('\n', " ")).collect();
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0).min(40);
    for (name, &i) in names.iter().zip(&shown) {
        text += &format!("  {name:<width$}  {}\n", number(entries[i]));
    }
    if hidden > 0 {
        text += &format!("  and {hidden} smaller ones; -v or --json lists them\n");
    }
    text
}

fn by_name(values: &[Value]) -> Map<String, Json> {
    let entries = |value: &Value| match value.rows {
        Some(rows) => value.entries.chunks(value.entries.len() / rows).collect(),
        None if value.is_scalar => json!(value.entries[0]),
        None => json!(value.entries),
    };
    values.iter().map(|value| (value.name.clone(), entries(value))).collect()
}

fn point(values: &[Value], in_full: bool) -> String {
    let (scalars, others): (Vec<&Value>, Vec<&Value>) =
        values.iter().partition(|value| value.is_scalar);
    let mut text = String::new();
    for value in others {
        let name = |i: usize| {
            value
                .labels
                .as_ref()
                .filter(|_| value.rows.is_none())
                .map_or_else(|| value.entry_name(i), |labels| labels[i].clone())
        };
        text += &support(&value.name, &value.entries, name, in_full);
    }
    if !scalars.is_empty() {
        let entries: Vec<f64> = scalars.iter().map(|value| value.entries[0]).collect();
        text += &support("scalars", &entries, |i| scalars[i].name.clone(), in_full);
    }
    text
}

impl Report for Solution {
    fn outlook(&self) -> Option<(Option<f64>, &[String])> {
        Some((self.progress, &self.advice))
    }

    fn uncertified(&self) -> Option<&Error> {
        self.uncertified.as_ref()
    }

    fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    fn status(&self) -> Status {
        self.status
    }

    fn json(&self) -> Json {
        let mut result = json!({
            "status": self.status.to_string(),
            "sense": self.sense.to_string(),
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "abs_gap": self.abs_gap,
            "solution": (!self.values.is_empty()).then(|| by_name(&self.values)),
            "nodes": self.nodes,
            "seconds": self.elapsed.as_secs_f64(),
        });
        for (key, is_of_rows) in [("labels", false), ("row_labels", true)] {
            let side = |value: &Value| {
                Some((
                    value.name.clone(),
                    json!(if is_of_rows { &value.row_labels } else { &value.labels }.as_ref()?),
                ))
            };
            let labels: Map<_, _> = self.values.iter().filter_map(side).collect();
            if !labels.is_empty() {
                result[key] = labels.into();
            }
        }
        if !self.found.is_empty() {
            let found = self.found.iter().map(
                |found| json!({"objective": found.objective, "solution": by_name(&found.values)}),
            );
            result["solutions"] = found.collect();
        }
        result
    }

    fn text(&self, in_full: bool) -> String {
        let mut text = fields(&[
            ("status", self.status.to_string()),
            ("objective", format!("{} ({})", optional(self.objective, number), self.sense)),
            ("bound", optional(self.bound, number)),
            ("gap", optional(self.gap, percent)),
            ("nodes", self.nodes.to_string()),
            time(self.elapsed),
        ]);
        text += &point(&self.values, in_full);
        if !self.found.is_empty() {
            text += &format!(
                "\nDistinct good points that the search met: {}. There may be others.\n",
                self.found.len()
            );
        }
        for (k, found) in self.found.iter().enumerate().skip(1) {
            text += &format!(
                "\npoint {}: objective {}\n{}",
                k + 1,
                number(found.objective),
                point(&found.values, in_full)
            );
        }
        printable(&text)
    }
}

impl Report for Bound {
    fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    fn status(&self) -> Status {
        self.status
    }

    fn json(&self) -> Json {
        json!({
            "status": self.status.to_string(),
            "sense": self.sense.to_string(),
            "relaxation": self.relaxation.to_string(),
            "bound": self.bound,
            "seconds": self.elapsed.as_secs_f64(),
        })
    }

    fn text(&self, _: bool) -> String {
        fields(&[
            ("status", self.status.to_string()),
            ("relaxation", self.relaxation.to_string()),
            ("bound", format!("{} ({})", optional(self.bound, number), self.sense)),
            time(self.elapsed),
        ])
    }
}

/// A whole weight reads best, and compares best, as an integer.
fn weight(value: f64) -> Json {
    if value.fract() == 0.0 && value < 1e15 { json!(value as u64) } else { json!(value) }
}

/// A clique, with the graph that names its vertices.
pub struct Named<'a>(pub Clique, pub &'a Graph);

impl Report for Named<'_> {
    fn outlook(&self) -> Option<(Option<f64>, &[String])> {
        Some((self.0.progress, &self.0.advice))
    }

    fn uncertified(&self) -> Option<&Error> {
        self.0.uncertified.as_ref()
    }

    fn status(&self) -> Status {
        self.0.status
    }

    fn json(&self) -> Json {
        json!({
            "status": self.0.status.to_string(),
            "clique": self.0.vertices.iter().map(|&vertex| self.1.number(vertex).map_or_else(|| self.1.name(vertex).into(), Json::from)).collect::<Vec<_>>(),
            "weight": weight(self.0.weight),
            "bound": weight(self.0.bound),
            "abs_gap": self.0.abs_gap,
            "nodes": self.0.nodes,
            "seconds": self.0.elapsed.as_secs_f64(),
        })
    }

    fn text(&self, _: bool) -> String {
        fields(&[
            ("status", self.0.status.to_string()),
            ("size", self.0.vertices.len().to_string()),
            ("weight", weight(self.0.weight).to_string()),
            ("bound", weight(self.0.bound).to_string()),
            ("nodes", self.0.nodes.to_string()),
            time(self.0.elapsed),
            (
                "clique",
                self.0
                    .vertices
                    .iter()
                    .map(|&vertex| printable(&self.1.name(vertex)))
                    .collect::<Vec<_>>()
                    .join(" "),
            ),
        ])
    }
}

impl Report for Copositivity {
    fn outlook(&self) -> Option<(Option<f64>, &[String])> {
        Some((self.progress, &self.advice))
    }

    fn uncertified(&self) -> Option<&Error> {
        self.uncertified.as_ref()
    }

    fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    fn status(&self) -> Status {
        self.status
    }

    fn json(&self) -> Json {
        json!({
            "status": self.status.to_string(),
            "copositive": self.copositive,
            "witness": self.witness,
            "exact_witness": self.exact_witness,
            "tolerance": self.tolerance,
            "nodes": self.nodes,
            "seconds": self.elapsed.as_secs_f64(),
        })
    }

    fn text(&self, in_full: bool) -> String {
        let answer = match self.copositive {
            Some(true) if self.tolerance == 0.0 => "yes".into(),
            Some(true) => format!(
                "yes, within a tolerance: x'Qx >= -{:.1e} on the unit simplex; --exact decides without one",
                self.tolerance
            ),
            Some(false) => "no: the witness has x'Qx < 0".into(),
            None => "not decided".into(),
        };
        let text = fields(&[
            ("status", self.status.to_string()),
            ("copositive", answer),
            ("nodes", self.nodes.to_string()),
            time(self.elapsed),
        ]);
        if let Some(witness) = &self.exact_witness {
            return text + &fields(&[("witness", witness.join(" "))]);
        }
        text + &self.witness.as_ref().map_or_else(String::new, |witness| {
            support("witness", witness, |i| format!("witness[{i}]"), in_full)
        })
    }
}

/// The result of a command that was stopped before its search began.
pub struct Nothing<'a> {
    pub status: Status,
    pub message: &'a str,
    /// The fields that the command's result always has.
    pub fields: Json,
    pub elapsed: Duration,
}

impl Report for Nothing<'_> {
    fn status(&self) -> Status {
        self.status
    }

    fn message(&self) -> Option<&str> {
        Some(self.message)
    }

    fn json(&self) -> Json {
        let mut result = json!({"status": self.status.to_string()});
        self.fields
            .as_object()
            .into_iter()
            .flatten()
            .for_each(|(key, value)| result[key] = value.clone());
        result["seconds"] = self.elapsed.as_secs_f64().into();
        result
    }

    fn text(&self, _: bool) -> String {
        fields(&[("status", self.status.to_string()), time(self.elapsed)])
    }
}
