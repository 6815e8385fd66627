//! The value of an expression: a shape, and a number or an affine function for each entry.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::axis::Axis;
use super::{Affine, Formulation};
use crate::error::{Result, refuse};
use crate::memory::Growth;

/// The two sides of an array. A vector's entries are its columns.
pub(super) const ROWS: usize = 0;
pub(super) const COLUMNS: usize = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Scalar,
    Vector(usize),
    Matrix(usize, usize),
}

impl Shape {
    /// Rows and columns, with a vector as a row.
    pub fn grid(self) -> (usize, usize) {
        match self {
            Self::Scalar => (1, 1),
            Self::Vector(size) => (1, size),
            Self::Matrix(rows, columns) => (rows, columns),
        }
    }

    pub fn count(self) -> usize {
        self.grid().0 * self.grid().1
    }

    /// The shape of an elementwise operation, by NumPy's rule.
    pub fn broadcast(self, other: Self) -> Result<Self> {
        let join = |a: usize, b: usize| (a == b || a == 1 || b == 1).then_some(a.max(b));
        let (Some(rows), Some(columns)) =
            (join(self.grid().0, other.grid().0), join(self.grid().1, other.grid().1))
        else {
            refuse!("the shapes disagree: {self} and {other}");
        };
        if rows * columns > self.count().max(other.count()) {
            Formulation::check_size(rows * columns, "entries in one expression")?;
        }
        Ok(match (self, other) {
            (Self::Scalar, Self::Scalar) => Self::Scalar,
            (Self::Matrix(..), _) | (_, Self::Matrix(..)) => Self::Matrix(rows, columns),
            _ => Self::Vector(columns),
        })
    }

    /// The entry that broadcasting puts at this place of the larger shape.
    pub fn source(self, place: usize, larger: Self) -> usize {
        let ((rows, columns), width) = (self.grid(), larger.grid().1);
        (place / width % rows) * columns + place % width % columns
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar => write!(out, "a scalar"),
            Self::Vector(size) => write!(out, "a vector of {size}"),
            Self::Matrix(rows, columns) => write!(out, "a {rows} by {columns} matrix"),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Array {
    pub shape: Shape,
    entries: Entries,
    axes: Option<Arc<[Axis; 2]>>,
}

#[derive(Clone)]
enum Entries {
    Numbers(Arc<Vec<f64>>),
    Functions(Arc<Vec<Affine>>),
}

impl Array {
    pub fn of_numbers(shape: Shape, numbers: Arc<Vec<f64>>) -> Self {
        Self { shape, entries: Entries::Numbers(numbers), axes: None }
    }

    /// Builds each entry in turn. Numbers stay numbers, at 8 bytes each.
    pub fn from_fn(shape: Shape, mut entry: impl FnMut(usize) -> Result<Affine>) -> Result<Self> {
        let mut numbers = Vec::new();
        for place in 0..shape.count() {
            let first = entry(place)?;
            let Some(number) = first.as_constant() else {
                Formulation::check_size(shape.count(), "entries in one expression")?;
                let known = numbers.into_iter().map(Affine::constant).chain([first]).map(Ok);
                let mut growth = Growth::default();
                let counted = |place| {
                    let function = entry(place)?;
                    growth.add(64 + 16 * function.terms.len(), "this expression").map(|()| function)
                };
                let functions =
                    known.chain((place + 1..shape.count()).map(counted)).collect::<Result<_>>()?;
                let entries = Entries::Functions(Arc::new(functions));
                return Ok(Self { shape, entries, axes: None });
            };
            if place == 0 {
                super::Matrix::make_room(shape.grid().0, shape.grid().1)?;
            }
            numbers.push(number);
        }
        Ok(Self::of_numbers(shape, Arc::new(numbers)))
    }

    pub fn scalar(value: Affine) -> Result<Self> {
        Self::from_fn(Shape::Scalar, |_| Ok(value.clone()))
    }

    pub fn with_axes(self, axes: [Axis; 2]) -> Self {
        Self { axes: (self.shape != Shape::Scalar).then(|| Arc::new(axes)), ..self }
    }

    pub fn has_axes(&self) -> bool {
        self.axes.is_some()
    }

    pub fn axis(&self, side: usize) -> Axis {
        self.axes.as_ref().map_or_else(Axis::default, |axes| axes[side].clone())
    }

    pub fn length(&self, side: usize) -> usize {
        <[usize; 2]>::from(self.shape.grid())[side]
    }

    /// Takes the rows or the columns in this order. That side's axis is then out of date.
    pub fn reorder(&mut self, side: usize, order: &[usize]) -> Result<()> {
        let width = self.length(COLUMNS);
        let moved = self.gather(self.shape, |k| match side {
            ROWS => order[k / width] * width + k % width,
            _ => k - k % width + order[k % width],
        })?;
        self.entries = moved.entries;
        Ok(())
    }

    pub fn numbers(&self) -> Option<&[f64]> {
        if let Entries::Numbers(numbers) = &self.entries { Some(numbers) } else { None }
    }

    pub fn entry(&self, place: usize) -> Cow<'_, Affine> {
        match &self.entries {
            Entries::Numbers(numbers) => Cow::Owned(Affine::constant(numbers[place])),
            Entries::Functions(functions) => Cow::Borrowed(&functions[place]),
        }
    }

    pub fn into_functions(self) -> Vec<Affine> {
        match self.entries {
            Entries::Numbers(numbers) => numbers.iter().copied().map(Affine::constant).collect(),
            Entries::Functions(functions) => Arc::unwrap_or_clone(functions),
        }
    }

    /// A rearrangement: entry k is this array's entry `source(k)`.
    pub fn gather(&self, shape: Shape, source: impl Fn(usize) -> usize) -> Result<Self> {
        Self::from_fn(shape, |place| Ok(self.entry(source(place)).into_owned()))
    }

    /// Anything but a matrix is unchanged.
    pub fn transposed(&self) -> Result<Self> {
        let Shape::Matrix(rows, columns) = self.shape else { return Ok(self.clone()) };
        self.gather(Shape::Matrix(columns, rows), |k| k % rows * columns + k / rows)
    }

    pub fn matrix_product(&self, other: &Self, formulation: &mut Formulation) -> Result<Self> {
        let (rows, inner) = self.shape.grid();
        let (shape, depth, columns) = match (self.shape, other.shape) {
            (Shape::Scalar, _) | (_, Shape::Scalar) => {
                refuse!("`@` takes vectors and matrices; multiply by a scalar with `*`")
            }
            (Shape::Vector(_), Shape::Vector(size)) => (Shape::Scalar, size, 1),
            (Shape::Vector(_), Shape::Matrix(depth, columns)) => {
                (Shape::Vector(columns), depth, columns)
            }
            (Shape::Matrix(..), Shape::Vector(size)) => (Shape::Vector(rows), size, 1),
            (Shape::Matrix(..), Shape::Matrix(depth, columns)) => {
                (Shape::Matrix(rows, columns), depth, columns)
            }
        };
        if inner != depth {
            refuse!("the shapes disagree: {} cannot multiply {}", self.shape, other.shape);
        }
        super::Matrix::check_shape(rows, columns)?;
        if let (Some(a), Some(b)) = (self.numbers(), other.numbers()) {
            super::Matrix::make_room(rows, columns)?;
            return Ok(Self::of_numbers(shape, Arc::new(crate::linalg::product(a, b, inner))));
        }
        Self::from_fn(shape, |place| {
            let pairs =
                (0..inner).map(|k| (place / columns * inner + k, k * columns + place % columns));
            Ok(match (&self.entries, &other.entries) {
                (Entries::Numbers(a), Entries::Functions(b)) => {
                    Affine::combine(pairs.map(|(i, j)| (a[i], &b[j])))
                }
                (Entries::Functions(a), Entries::Numbers(b)) => {
                    Affine::combine(pairs.map(|(i, j)| (b[j], &a[i])))
                }
                _ => {
                    let products =
                        pairs.map(|(i, j)| formulation.multiply(&self.entry(i), &other.entry(j)));
                    Affine::combine(
                        products.collect::<Result<Vec<_>>>()?.iter().map(|product| (1.0, product)),
                    )
                }
            })
        })
    }
}
