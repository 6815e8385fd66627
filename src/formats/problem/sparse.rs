//! A quadratically constrained quadratic program, as LP, MPS and QPLIB files list one.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::error::{Result, quoted, refuse};
use crate::model::{Affine, Formulation, Interval, Origin};
use crate::status::Sense;

#[derive(Clone, Default)]
pub(super) struct Function {
    pub linear: Vec<(usize, f64)>,
    /// Each is value · xi · xj.
    pub quadratic: Vec<(usize, usize, f64)>,
    pub constant: f64,
    /// The line on which it starts, if it has one.
    pub line: Option<usize>,
}

impl Function {
    fn lower(self, part: &str, model: &mut Formulation) -> Result<Affine> {
        if !self.quadratic.is_empty() {
            model.origin = Arc::new(Origin::named(part, self.line));
        }
        let quadratic =
            model.quadratic(self.quadratic).map_err(|error| model.origin.locate(error))?;
        Ok(Affine::new(self.linear, self.constant).plus(1.0, &quadratic))
    }
}

pub(super) struct Sparse<'a> {
    pub sense: Sense,
    pub names: Vec<String>,
    pub bounds: Vec<Interval>,
    pub objective: Function,
    pub rows: Vec<(Function, Interval)>,
    places: HashMap<&'a str, usize>,
}

impl<'a> Sparse<'a> {
    pub fn new() -> Self {
        let (names, bounds, objective, rows, places) = Default::default();
        Self { sense: Sense::Minimize, names, bounds, objective, rows, places }
    }

    /// The variable with this name. A new one lies in [0, ∞).
    pub fn variable(&mut self, name: &'a str) -> Result<usize> {
        let place = *self.places.entry(name).or_insert(self.names.len());
        if place == self.names.len() {
            Formulation::check_size(place + 1, "variables")?;
            self.names.push(name.into());
            self.bounds.push(Interval::NON_NEGATIVE);
        }
        Ok(place)
    }

    pub fn known(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    pub fn formulate(self, warnings: &mut Vec<String>) -> Result<Formulation> {
        let mut model = declare(self.names, self.bounds, warnings)?;
        let at = |line: Option<usize>| {
            move |error| line.into_iter().fold(error, crate::error::Error::at_line)
        };
        let line = self.objective.line;
        let objective = self.objective.lower("the objective", &mut model)?;
        model.set_objective(self.sense, objective).map_err(at(line))?;
        for (function, range) in self.rows {
            let line = function.line;
            let body = function.lower("a constraint", &mut model)?;
            constrain(&mut model, body, range).map_err(at(line))?;
        }
        Ok(model)
    }
}

fn is_empty(range: Interval) -> bool {
    range.is_empty() || range.low == f64::INFINITY || range.high == f64::NEG_INFINITY
}

pub(super) fn constrain(model: &mut Formulation, body: Affine, range: Interval) -> Result<()> {
    if is_empty(range) {
        model.constrain(Affine::constant(1.0), Interval::NON_POSITIVE)
    } else {
        model.constrain(body, range)
    }
}

/// A model with these scalar variables. Bounds that cross make it infeasible.
pub(super) fn declare(
    names: Vec<String>,
    bounds: Vec<Interval>,
    warnings: &mut Vec<String>,
) -> Result<Formulation> {
    let (mut model, mut seen) = (Formulation::new(), HashSet::new());
    if let Some(name) = names.iter().find(|&name| !seen.insert(name)) {
        refuse!("two variables are named {}", quoted(name));
    }
    if let Some((name, range)) = names.iter().zip(&bounds).find(|(_, range)| is_empty(**range)) {
        warnings.push(format!(
            "no value lies between the bounds {} and {} of {}",
            range.low,
            range.high,
            quoted(name)
        ));
        constrain(&mut model, Affine::default(), *range)?;
    }
    for (name, range) in names.into_iter().zip(bounds) {
        model.add_scalar(name, if is_empty(range) { Interval::point(0.0) } else { range });
    }
    Ok(model)
}
