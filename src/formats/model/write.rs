//! A model as a model file, or shortened for people.

use std::fmt;
use std::path::Path;

use super::print::{Printer, datum, number, string, strings};
use crate::error::{Result, quoted, refuse};
use crate::formats::Reader;
use crate::model::{Bounds, Domain, Expr, Labels, Model, Region, Shape};

/// For people, a model shows this many variables and constraints, and a domain's parts are cut to this length.
const MOST_LINES: usize = 20;
const MOST_CHARACTERS: usize = 60;

/// The keys and values of a variable's declaration.
fn keys(domain: &Domain) -> Vec<String> {
    let mut keys = match &domain.region {
        Region::Free(size) => Vec::from_iter(size.map(|size| format!("size = {size}"))),
        Region::Simplex(size) => vec![format!("simplex = {size}")],
        Region::Ball(size, radius) => {
            vec![format!("l1_ball = {size}"), format!("radius = {}", number(*radius))]
        }
        Region::Hull(points) => {
            let shape = Shape::Matrix(points.shape().0, points.shape().1);
            vec![format!("hull = {}", datum(shape, points.entries(), [None, points.labels()]))]
        }
    };
    keys.extend(domain.rows.map(|rows| format!("rows = {rows}")));
    for (key, Bounds { values, labels }, none) in
        [("lower", &domain.lower, f64::NEG_INFINITY), ("upper", &domain.upper, f64::INFINITY)]
    {
        let shape = if values.len() == 1 && labels.is_none() {
            Shape::Scalar
        } else {
            Shape::Vector(values.len())
        };
        let text = || {
            format!("{key} = {}", datum(shape, values, [None, labels.as_ref().map(Labels::names)]))
        };
        keys.extend((values[..] != [none]).then(text));
    }
    for (key, labels) in [("labels", &domain.labels), ("row_labels", &domain.row_labels)] {
        keys.extend(labels.as_ref().map(|labels| format!("{key} = {}", strings(labels))));
    }
    keys
}

fn section(name: &str, entries: &[(String, String)]) -> String {
    let line = |(key, value): &(String, String)| {
        let is_bare = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        // A string of TOML may span lines, but a key may not. One of JSON serves.
        format!(
            "{} = {value}\n",
            if is_bare { key.clone() } else { serde_json::Value::from(&**key).to_string() }
        )
    };
    if entries.is_empty() {
        String::new()
    } else {
        format!("\n[{name}]\n") + &entries.iter().map(line).collect::<String>()
    }
}

impl Model {
    fn printer(&self) -> Printer {
        let objective = self.objective.iter().map(|(_, objective)| objective);
        let roots =
            objective.chain(self.constraints.iter().map(|constraint| &constraint.difference));
        Printer::for_file(
            roots,
            &Vec::from_iter(self.variables.iter().map(|variable| &*variable.0)),
        )
    }

    /// The text of a model file that holds all its data, with no rounding.
    pub fn to_toml(&self) -> Result<String> {
        let (mut printer, mut text) = (self.printer(), format!("format = {}\n", super::FORMAT));
        let mut declared: Vec<&String> =
            self.variables.iter().map(|variable| &variable.0).collect();
        declared.sort_unstable();
        if let Some([name, _]) = declared.windows(2).find(|pair| pair[0] == pair[1]) {
            refuse!("two variables are named {}", quoted(name));
        }
        if let Some(name) =
            printer.variables.iter().find(|name| declared.binary_search(name).is_err())
        {
            refuse!("the variable {} belongs to another model", quoted(name));
        }
        if let Some((sense, objective)) = &self.objective {
            text += &format!("{sense} = {}\n", string(&printer.expression(objective)));
        }
        let rows: String = self
            .constraints
            .iter()
            .map(|row| format!("  {},\n", string(&printer.constraint(row))))
            .collect();
        if !rows.is_empty() {
            text += &format!("subject_to = [\n{rows}]\n");
        }
        let variables = self
            .variables
            .iter()
            .map(|(name, domain, _)| (name.clone(), format!("{{ {} }}", keys(domain).join(", "))));
        text += &section("variables", &Vec::from_iter(variables));
        text += &(section("terms", &printer.terms) + &section("data", &printer.data));
        printer.fault.map_or(Ok(text), Err)
    }

    /// The inverse of [`to_toml`](Self::to_toml). The paths of any data files are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self> {
        super::read(text, Path::new(""), &mut Reader::default())
    }

    /// Writes a model file atomically. [`Reader::model`] reads it.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let text = self.to_toml()?;
        crate::files::write_atomically(path.as_ref(), |out| out.write_all(text.as_bytes()))
    }
}

impl Expr {
    /// Text that carries the expression to another process.
    #[doc(hidden)]
    pub fn pack(&self) -> Result<String> {
        let mut model = Model::new();
        model.minimize(self);
        model
            .printer()
            .variables
            .iter()
            .for_each(|name| _ = model.variable(name, Domain::scalar()));
        model.to_toml()
    }

    #[doc(hidden)]
    pub fn unpack(text: &str) -> Result<Self> {
        let Some((_, expr)) = Model::from_toml(text)?.objective else {
            refuse!("this is no packed expression")
        };
        Ok(expr)
    }
}

/// As in a model file, but with long parts cut short.
impl fmt::Display for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.objective {
            Some((sense, objective)) => write!(out, "{sense} {objective}"),
            None => write!(out, "no objective"),
        }?;
        let cut = |key: &String| match key.char_indices().nth(MOST_CHARACTERS) {
            Some((end, _)) => format!("{}…", &key[..end]),
            None => key.clone(),
        };
        let declaration = |(name, domain, _): &(String, Domain, _)| {
            let keys: Vec<String> = keys(domain).iter().map(cut).collect();
            format!(
                "{name}: {}",
                if keys.is_empty() { "any number".into() } else { keys.join(", ") }
            )
        };
        let mut part = |title: &str, count: usize, lines: &mut dyn Iterator<Item = String>| {
            let title = (count > 0).then(|| format!("\n{title}"));
            let more = (count > MOST_LINES).then(|| format!("and {} more", count - MOST_LINES));
            let lines = lines.take(MOST_LINES).chain(more).map(|line| format!("\n  {line}"));
            title.into_iter().chain(lines).try_for_each(|line| out.write_str(&line))
        };
        part(
            "subject to",
            self.constraints.len(),
            &mut self.constraints.iter().map(ToString::to_string),
        )?;
        part("over", self.variables.len(), &mut self.variables.iter().map(declaration))
    }
}
