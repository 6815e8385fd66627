//! Where a variable lives, and its declaration in a model.

use super::array::Array;
use super::axis::{Axis, Pairings};
use super::formulation::SLOT_BYTES;
use super::lower::Lowering;
use super::{Affine, Formulation, Interval, Labels, Matrix, Output, Shape};
use crate::error::{Result, refuse};
use crate::memory::require_memory;

/// Where a variable lives.
#[derive(Clone, Debug)]
pub struct Domain {
    pub(crate) region: Region,
    pub(crate) lower: Bounds,
    pub(crate) upper: Bounds,
    pub(crate) labels: Option<Vec<String>>,
    pub(crate) rows: Option<usize>,
    pub(crate) row_labels: Option<Vec<String>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Bounds {
    pub values: Vec<f64>,
    pub labels: Option<Labels>,
}

impl Bounds {
    fn new(values: impl Into<Vec<f64>>, labels: Option<&[String]>) -> Self {
        Self { values: values.into(), labels: labels.map(Labels::new) }
    }

    /// A bound for each entry of one of a variable's rows, in their order.
    fn arrange(
        &self,
        side: &str,
        [row, rows, size]: [usize; 3],
        axis: &Axis,
        pairings: &mut Pairings,
    ) -> Result<Vec<f64>> {
        if rows > 1 && self.values.len() == rows * size && self.labels.is_none() {
            return Ok(self.values[row * size..][..size].to_vec());
        }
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
pub(crate) enum Region {
    Free(Option<usize>),
    Simplex(usize),
    Ball(usize, f64),
    Hull(Matrix),
}

impl Domain {
    fn new(region: Region) -> Self {
        let [lower, upper] = [f64::NEG_INFINITY, f64::INFINITY].map(|end| Bounds::new([end], None));
        Self { region, lower, upper, labels: None, rows: None, row_labels: None }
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

    /// Makes the variable a matrix, each of whose rows lies in this domain. Bounds are then one for all entries,
    /// one for each column, or one for each entry, row after row.
    pub fn rows(self, count: usize) -> Self {
        Self { rows: Some(count), ..self }
    }

    /// Names a matrix's rows, as [`labels`](Self::labels) does its columns.
    pub fn row_labels(self, labels: Vec<String>) -> Self {
        Self { row_labels: Some(labels), ..self }
    }

    fn bounds(
        &self,
        place: [usize; 3],
        axis: &Axis,
        pairings: &mut Pairings,
    ) -> Result<Vec<Interval>> {
        let lower = self.lower.arrange("lower bounds", place, axis, pairings)?;
        let upper = self.upper.arrange("upper bounds", place, axis, pairings)?;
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

    /// The entries of a row. `None` for a scalar.
    pub(super) fn size(&self) -> Option<usize> {
        match &self.region {
            Region::Free(size) => *size,
            Region::Simplex(size) | Region::Ball(size, _) => Some(*size),
            Region::Hull(points) => Some(points.shape().1),
        }
    }

    /// Hulls and balls are lifted to their vertices, so their entries are functions of simplex weights.
    pub(super) fn declare(&self, name: &str, lowering: &mut Lowering) -> Result<Array> {
        let Lowering { formulation: model, pairings, .. } = lowering;
        let size = self.size().unwrap_or(1);
        let rows = self.rows.unwrap_or(1);
        let count = rows.saturating_mul(size);
        if count == 0 {
            refuse!("the size must be at least 1");
        }
        Formulation::check_size(model.variables.saturating_add(count), "variables")?;
        let bytes = match &self.region {
            Region::Ball(..) => 2 * count * SLOT_BYTES,
            Region::Hull(points) => points.shape().0 * (rows * SLOT_BYTES + 48 * count),
            _ => count * SLOT_BYTES,
        };
        require_memory(bytes, format_args!("a variable of {count} entries"))?;
        let labels = self.labels.as_deref().map(Labels::new);
        labels.iter().try_for_each(|labels| labels.check_count(size, "entries"))?;
        let (mut axis, mut order) = (pairings.variable(name, labels), None);
        if let Region::Hull(points) = &self.region {
            let columns = Axis::of(points.labels().map(Labels::new));
            (axis, order) =
                pairings.meet(&axis, &columns, ["the variable", "the hull's points"])?;
        }
        let mut entries = Vec::new();
        for row in 0..rows {
            let bounds = self.bounds([row, rows, size], &axis, pairings)?;
            entries.append(&mut self.declare_row(bounds, order.as_deref(), model)?);
        }
        let shape = match (self.rows, &self.region) {
            (Some(rows), _) => Shape::Matrix(rows, size),
            (None, Region::Free(None)) => Shape::Scalar,
            (None, _) => Shape::Vector(size),
        };
        let row_labels = self.row_labels.as_deref().map(Labels::new);
        row_labels
            .iter()
            .try_for_each(|labels| labels.check_count(self.rows.unwrap_or(0), "rows"))?;
        let row_axis =
            self.rows.map_or_else(Axis::default, |_| pairings.variable(name, row_labels));
        let array = Array::from_fn(shape, |i| Ok(entries[i].clone()))?;
        let Self { labels, rows, row_labels, .. } = self;
        model.outputs.push(Output {
            name: name.into(),
            entries,
            labels: labels.clone(),
            is_scalar: shape == Shape::Scalar,
            rows: *rows,
            row_labels: row_labels.clone(),
        });
        Ok(array.with_axes([row_axis, axis]))
    }

    /// `order` gives each entry its column of a hull's points.
    fn declare_row(
        &self,
        bounds: Vec<Interval>,
        order: Option<&[usize]>,
        model: &mut Formulation,
    ) -> Result<Vec<Affine>> {
        let size = bounds.len();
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
                        let j = order.map_or(j, |order| order[j]);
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
        Ok(entries)
    }
}
