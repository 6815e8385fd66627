//! The public builder of models.

use std::sync::Arc;

use super::array::Array;
use super::axis::{Axis, Pairings};
use super::formulation::SLOT_BYTES;
use super::lower::Lowering;
use super::{
    Affine, Constraint, Expr, Formulation, Interval, Labels, Matrix, Operation, Origin, Output,
    Shape,
};
use crate::error::{Error, Result, quoted, refuse};
use crate::memory::require_memory;
use crate::status::Sense;

/// The most long sums that get a variable of their own.
const MOST_SUMS: usize = 16;

/// Where a variable lives.
#[derive(Clone, Debug)]
pub struct Domain {
    region: Region,
    lower: Bounds,
    upper: Bounds,
    labels: Option<Vec<String>>,
}

#[derive(Clone, Debug)]
struct Bounds {
    values: Vec<f64>,
    labels: Option<Labels>,
}

impl Bounds {
    fn new(values: impl Into<Vec<f64>>, labels: Option<&[String]>) -> Self {
        Self { values: values.into(), labels: labels.map(Labels::new) }
    }

    /// A bound for each of a variable's entries, in their order.
    fn arrange(
        &self,
        side: &str,
        size: usize,
        axis: &Axis,
        pairings: &mut Pairings,
    ) -> Result<Vec<f64>> {
        let (count, theirs) = (self.values.len(), Axis::of(self.labels.clone()));
        self.labels.iter().try_for_each(|labels| labels.check_count(count, side))?;
        let sides = ["the variable", &format!("the {side}")];
        if count == size {
            let (_, order) = pairings.meet(axis, &theirs, sides)?;
            return Ok(order.map_or_else(
                || self.values.clone(),
                |order| order.iter().map(|&k| self.values[k]).collect(),
            ));
        }
        axis.find_in(&theirs, sides)?;
        if count != 1 {
            refuse!("there are {count} {side} for {size} entries");
        }
        Ok(vec![self.values[0]; size])
    }
}

#[derive(Clone, Debug)]
enum Region {
    Free(Option<usize>),
    Simplex(usize),
    Ball(usize, f64),
    Hull(Matrix),
}

impl Domain {
    fn new(region: Region) -> Self {
        let [lower, upper] = [f64::NEG_INFINITY, f64::INFINITY].map(|end| Bounds::new([end], None));
        Self { region, lower, upper, labels: None }
    }

    /// Any real number.
    pub fn scalar() -> Self {
        Self::new(Region::Free(None))
    }

    /// Any vector of this size.
    pub fn vector(size: usize) -> Self {
        Self::new(Region::Free(Some(size)))
    }

    /// The unit simplex: entries that are not negative and sum to 1.
    pub fn simplex(size: usize) -> Self {
        Self::new(Region::Simplex(size))
    }

    /// The vectors whose 1-norm is at most the radius.
    pub fn l1_ball(size: usize, radius: f64) -> Self {
        Self::new(Region::Ball(size, radius))
    }

    /// The convex hull of the matrix's rows. The labels of its columns apply to the variable's entries.
    pub fn hull(points: Matrix) -> Self {
        Self::new(Region::Hull(points))
    }

    /// Lower bounds: one for all entries, or one for each.
    pub fn lower(self, bounds: impl Into<Vec<f64>>) -> Self {
        Self { lower: Bounds::new(bounds, None), ..self }
    }

    /// Upper bounds: one for all entries, or one for each.
    pub fn upper(self, bounds: impl Into<Vec<f64>>) -> Self {
        Self { upper: Bounds::new(bounds, None), ..self }
    }

    /// Lower bounds that are matched to the entries by label.
    pub fn labelled_lower(self, bounds: impl Into<Vec<f64>>, labels: Vec<String>) -> Self {
        Self { lower: Bounds::new(bounds, Some(&labels)), ..self }
    }

    /// Upper bounds that are matched to the entries by label.
    pub fn labelled_upper(self, bounds: impl Into<Vec<f64>>, labels: Vec<String>) -> Self {
        Self { upper: Bounds::new(bounds, Some(&labels)), ..self }
    }

    /// Names the entries in the solution. Data with the same labels is matched to them.
    pub fn labels(self, labels: Vec<String>) -> Self {
        Self { labels: Some(labels), ..self }
    }

    fn bounds(&self, size: usize, axis: &Axis, pairings: &mut Pairings) -> Result<Vec<Interval>> {
        let lower = self.lower.arrange("lower bounds", size, axis, pairings)?;
        let upper = self.upper.arrange("upper bounds", size, axis, pairings)?;
        let bounds: Vec<Interval> =
            lower.into_iter().zip(upper).map(|(low, high)| Interval::new(low, high)).collect();
        if let Some(bad) = bounds.iter().find(|range| range.is_empty() || range.width().is_nan()) {
            refuse!(
                "no number lies between the lower bound {} and the upper bound {}",
                bad.low,
                bad.high
            );
        }
        Ok(bounds)
    }

    /// Hulls and balls are lifted to their vertices, so their entries are functions of simplex weights.
    fn declare(&self, name: &str, lowering: &mut Lowering) -> Result<Array> {
        let Lowering { formulation: model, pairings, .. } = lowering;
        let size = match &self.region {
            Region::Free(size) => size.unwrap_or(1),
            Region::Simplex(size) | Region::Ball(size, _) => *size,
            Region::Hull(points) => points.shape().1,
        };
        if size == 0 {
            refuse!("the size must be at least 1");
        }
        Formulation::check_size(model.variables.saturating_add(size), "variables")?;
        let weights = if matches!(self.region, Region::Ball(..)) { 2 * size } else { size };
        require_memory(weights * SLOT_BYTES, format_args!("a vector of {size}"))?;
        let labels = self.labels.as_deref().map(Labels::new);
        labels.iter().try_for_each(|labels| labels.check_count(size, "entries"))?;
        let (mut axis, mut order) = (pairings.variable(name, labels), None);
        if let Region::Hull(points) = &self.region {
            let columns = Axis::of(points.labels().map(Labels::new));
            (axis, order) =
                pairings.meet(&axis, &columns, ["the variable", "the hull's points"])?;
        }
        let bounds = self.bounds(size, &axis, pairings)?;
        let entries: Vec<Affine> = match &self.region {
            Region::Free(_) => bounds.iter().map(|&range| model.add_variable(range)).collect(),
            Region::Simplex(_) => model.add_simplex(size),
            Region::Ball(_, radius) if !(0.0..f64::INFINITY).contains(radius) => {
                refuse!("the radius is {radius}; it must be finite and at least 0")
            }
            Region::Ball(_, radius) => model
                .add_simplex(2 * size)
                .chunks(2)
                .map(|ends| ends[0].plus(-1.0, &ends[1]).mapped(*radius, 0.0))
                .collect(),
            Region::Hull(points) => {
                let weights = model.add_simplex(points.shape().0);
                (0..size)
                    .map(|j| {
                        let j = order.as_ref().map_or(j, |order| order[j]);
                        Affine::combine(
                            points.entries()[j..].iter().step_by(size).copied().zip(&weights),
                        )
                    })
                    .collect()
            }
        };
        if !matches!(self.region, Region::Free(_)) {
            let bounded = entries.iter().zip(bounds).filter(|(_, range)| *range != Interval::ALL);
            model.constraints.extend(bounded.map(|(entry, range)| (entry.clone(), range)));
        }
        let is_scalar = matches!(self.region, Region::Free(None));
        let array =
            Array::from_fn(if is_scalar { Shape::Scalar } else { Shape::Vector(size) }, |i| {
                Ok(entries[i].clone())
            });
        model.outputs.push(Output {
            name: name.into(),
            entries,
            labels: self.labels.clone(),
            is_scalar,
        });
        Ok(array?.with_axes([Axis::default(), axis]))
    }
}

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
    variables: Vec<(String, Domain, Option<usize>)>,
    objective: Option<(Sense, Expr)>,
    constraints: Vec<Constraint>,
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
