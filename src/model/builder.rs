//! The public builder of models.

use std::sync::Arc;

use super::lower::Lowering;
use super::{Constraint, Domain, Expr, Formulation, Interval, Operation, Origin};
use crate::error::{Error, Result, quoted, refuse};
use crate::status::Sense;

/// The most long sums that get a variable of their own.
const MOST_SUMS: usize = 16;

/// A DC program under construction, with the vocabulary of the model file.
///
/// ```
/// use motzkin::{Domain, Model, Settings};
///
/// let mut model = Model::new();
/// let x = model.variable("x", Domain::simplex(3));
/// model.maximize((&x - [0.2, 0.3, 0.5]).sum_squares() + x.log().sum() / 10.0);
/// model.subject_to(x.at_most(0.8));
/// let solution = motzkin::solve(&model.build()?, &Settings::default())?;
/// assert!((solution.value("x").unwrap()[0] - 0.8).abs() < 1e-6);
/// # Ok::<(), motzkin::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub(crate) variables: Vec<(String, Domain, Option<usize>)>,
    pub(crate) objective: Option<(Sense, Expr)>,
    pub(crate) constraints: Vec<Constraint>,
}

impl Model {
    /// A model without variables.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a variable.
    pub fn variable(&mut self, name: &str, domain: Domain) -> Expr {
        self.variable_at(name, domain, None)
    }

    pub(crate) fn variable_at(&mut self, name: &str, domain: Domain, line: Option<usize>) -> Expr {
        self.variables.push((name.into(), domain, line));
        Expr::new(Operation::Variable(name.into()), Vec::new())
    }

    /// The variable with this name, as of a model that was read from a file.
    pub fn get(&self, name: &str) -> Option<Expr> {
        let is_declared = self.variables.iter().any(|variable| variable.0 == name);
        is_declared.then(|| Expr::new(Operation::Variable(name.into()), Vec::new()))
    }

    /// How many entries or rows a variable has. `None` for a scalar.
    #[doc(hidden)]
    pub fn length(&self, name: &str) -> Option<usize> {
        let domain = &self.variables.iter().find(|variable| variable.0 == name)?.1;
        domain.rows.or(domain.size())
    }

    /// Sets the objective, to be made small.
    pub fn minimize(&mut self, objective: impl Into<Expr>) {
        self.objective = Some((Sense::Minimize, objective.into()));
    }

    /// Sets the objective, to be made large.
    pub fn maximize(&mut self, objective: impl Into<Expr>) {
        self.objective = Some((Sense::Maximize, objective.into()));
    }

    /// Adds a constraint.
    pub fn subject_to(&mut self, constraint: Constraint) {
        self.constraints.push(constraint);
    }

    pub(crate) fn formulate(&self) -> Result<Formulation> {
        // Variables come before all operations, so each long sum that wants one costs a fresh start.
        let mut sums = 0;
        loop {
            let mut lowering = Lowering::new();
            match self.lower(&mut lowering, sums) {
                Err(_) if lowering.lacks_variable && sums < MOST_SUMS => sums += 1,
                result => return result.map(|()| lowering.formulation),
            }
        }
    }

    fn lower(&self, lowering: &mut Lowering, sums: usize) -> Result<()> {
        for (name, domain, line) in &self.variables {
            let origin = Origin::named(&format!("the variable {}", quoted(name)), *line);
            let array = domain.declare(name, lowering).map_err(|error| origin.locate(error))?;
            if lowering.variables.insert(name.clone(), array).is_some() {
                refuse!("two variables are named {}", quoted(name));
            }
        }
        for _ in 0..sums {
            lowering.unused.push(lowering.formulation.variables);
            lowering.formulation.add_variable(Interval::point(0.0));
        }
        let Some((sense, objective)) = &self.objective else {
            refuse!("the model has no objective; set `minimize` or `maximize`")
        };
        if self.variables.is_empty() {
            refuse!("the model has no variables");
        }
        lowering.formulation.origin = Arc::new(Origin::named("the objective", None));
        let (array, model) = (lowering.lower(objective)?, &mut lowering.formulation);
        match array.shape.count() {
            1 => model.set_objective(*sense, array.entry(0).into_owned()),
            _ => Err(Error::input(format!(
                "the objective is {}, not a scalar; `sum` adds up its entries",
                array.shape
            ))),
        }
        .map_err(|error| model.origin.locate(error))?;
        for (k, constraint) in self.constraints.iter().enumerate() {
            lowering.formulation.origin =
                Arc::new(Origin::named(&format!("constraint {}", k + 1), None));
            let (array, model) =
                (lowering.lower(&constraint.difference)?, &mut lowering.formulation);
            for body in array.into_functions() {
                model
                    .constrain(body, constraint.range)
                    .map_err(|error| model.origin.locate(error))?;
            }
        }
        Ok(())
    }
}
