//! Expressions, as the Rust builder and the model file's parser both make them.

use std::ops::{Add, Div, Mul, Neg, Range, Sub};
use std::sync::Arc;

use super::{Interval, Labels, Matrix, Origin, Shape, Triplets, Wave};
use crate::error::Error;

/// The deepest nesting of an expression. A sum of any length is one level.
pub(crate) const MAX_DEPTH: usize = 200;

/// A scalar, vector or matrix expression in the variables of a [`Model`](crate::Model).
///
/// `+ - * /` act elementwise and broadcast as in NumPy. Numbers, slices and matrices convert into
/// constants. Operands that have the same labels are matched by them. Mistakes, such as shapes or
/// labels that disagree, are reported when the model is built.
#[derive(Clone, Debug)]
pub struct Expr(pub(crate) Arc<Node>);

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub operation: Operation,
    pub operands: Vec<Expr>,
    pub origin: Option<Arc<Origin>>,
    pub depth: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Operation {
    Variable(String),
    /// With the labels of its rows and of its columns, if it has any.
    Constant(Shape, Arc<Vec<f64>>, Option<Arc<[Option<Labels>; 2]>>),
    Sparse(Arc<Triplets>),
    /// Stands for a constant that is at fault.
    Faulty(Error),
    /// Stands for an expression past `MAX_DEPTH`, which is dropped.
    TooDeep,
    Add,
    Negate,
    Multiply,
    Divide,
    Power,
    MatrixProduct,
    Transpose,
    Index(isize),
    /// Negative ends count from the back.
    Slice(Option<isize>, Option<isize>),
    /// One or two lengths, of which one may be −1.
    Reshape(Vec<isize>),
    Stack,
    Sum,
    SumAlong(usize),
    SumSquares,
    QuadForm,
    Norm,
    Abs,
    Log,
    Log10,
    Wave(Wave),
    Exp,
    Entropy,
    LogSumExp,
    Min,
    Max,
}

impl Operation {
    /// The error of an operation that stands for one.
    pub fn fault(&self) -> Error {
        match self {
            Self::Faulty(error) => error.clone(),
            _ => Error::input(format!(
                "the expression is nested too deeply; the limit is {MAX_DEPTH} levels"
            )),
        }
    }
}

/// A relation between two expressions, entry by entry.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub(crate) difference: Expr,
    pub(crate) range: Interval,
}

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident => $operation:ident $(($which:expr))?,)*) => {$(
        $(#[$doc])*
        pub fn $name(&self) -> Self {
            Self::new(Operation::$operation $(($which))?, vec![self.clone()])
        }
    )*};
}

impl Expr {
    pub(crate) fn new(operation: Operation, operands: Vec<Self>) -> Self {
        let depth = 1 + operands.iter().map(|operand| operand.0.depth).max().unwrap_or(0);
        if depth > MAX_DEPTH {
            return Self::new(Operation::TooDeep, Vec::new());
        }
        Self(Arc::new(Node { operation, operands, origin: None, depth }))
    }

    pub(crate) fn constant(shape: Shape, entries: Vec<f64>) -> Self {
        Self::table(shape, entries, [None, None])
    }

    /// A constant with labels for its rows and its columns. A vector's entries are its columns.
    pub(crate) fn table(shape: Shape, entries: Vec<f64>, labels: [Option<Labels>; 2]) -> Self {
        let labels = labels.iter().any(Option::is_some).then(|| Arc::new(labels));
        Self::new(Operation::Constant(shape, Arc::new(entries), labels), Vec::new())
    }

    /// A constant vector with a label for each entry.
    pub fn labelled(entries: impl Into<Vec<f64>>, labels: Vec<String>) -> Self {
        let (entries, labels) = (entries.into(), Labels::new(&labels));
        if let Err(error) = labels.check_count(entries.len(), "entries") {
            return Self::new(Operation::Faulty(error), Vec::new());
        }
        Self::table(Shape::Vector(entries.len()), entries, [None, Some(labels)])
    }

    /// A constant matrix by the row, column and value of its entries. Repeated entries add up. It stays
    /// sparse in [`matmul`](Self::matmul) and [`quad_form`](Self::quad_form).
    pub fn sparse(
        rows: usize,
        columns: usize,
        entries: impl Into<Vec<(usize, usize, f64)>>,
    ) -> Self {
        let matrix = Triplets::new((rows, columns), entries.into());
        Self::new(
            matrix.map_or_else(Operation::Faulty, |matrix| Operation::Sparse(Arc::new(matrix))),
            Vec::new(),
        )
    }

    pub(crate) fn with_origin(mut self, origin: Origin) -> Self {
        Arc::make_mut(&mut self.0).origin = Some(Arc::new(origin));
        self
    }

    functions! {
        /// The transpose of a matrix; anything else is unchanged.
        transpose => Transpose,
        /// The sum of all entries.
        sum => Sum,
        /// The sum of the squares of all entries.
        sum_squares => SumSquares,
        /// The magnitude of each entry.
        abs => Abs,
        /// The natural logarithm of each entry.
        log => Log,
        /// The logarithm to base ten of each entry.
        log10 => Log10,
        /// The sine of each entry, in radians.
        sin => Wave(Wave::Sin),
        /// The cosine of each entry, in radians.
        cos => Wave(Wave::Cos),
        /// The hyperbolic tangent of each entry.
        tanh => Wave(Wave::Tanh),
        /// The exponential of each entry.
        exp => Exp,
        /// −v ln v for each entry v.
        entr => Entropy,
        /// The logarithm of the sum of the entries' exponentials.
        log_sum_exp => LogSumExp,
    }

    /// The square root of each entry.
    pub fn sqrt(&self) -> Self {
        self.pow(0.5)
    }

    /// Each entry to a power. If the exponent is not constant, the base must be positive.
    pub fn pow(&self, exponent: impl Into<Self>) -> Self {
        Self::new(Operation::Power, vec![self.clone(), exponent.into()])
    }

    /// The matrix product, `self @ other`. Two vectors give their inner product.
    pub fn matmul(&self, other: impl Into<Self>) -> Self {
        Self::new(Operation::MatrixProduct, vec![self.clone(), other.into()])
    }

    /// x'Qx for this vector x and a constant matrix Q.
    pub fn quad_form(&self, matrix: impl Into<Self>) -> Self {
        Self::new(Operation::QuadForm, vec![self.clone(), matrix.into()])
    }

    /// The p-norm of a vector, for p ≥ 1 or infinity.
    pub fn norm(&self, p: f64) -> Self {
        Self::new(Operation::Norm, vec![self.clone(), p.into()])
    }

    /// A vector's entry or a matrix's row, from zero. A negative index counts from the back.
    pub fn at(&self, index: isize) -> Self {
        Self::new(Operation::Index(index), vec![self.clone()])
    }

    /// A range of entries or rows. Negative ends count from the back.
    pub fn slice(&self, range: Range<isize>) -> Self {
        Self::new(Operation::Slice(Some(range.start), Some(range.end)), vec![self.clone()])
    }

    /// The same entries, row after row, as a vector or a matrix. One length may be −1, for what is left.
    pub fn reshape(&self, lengths: &[isize]) -> Self {
        Self::new(Operation::Reshape(lengths.into()), vec![self.clone()])
    }

    /// A matrix's sums down its columns, for axis 0, or along its rows, for axis 1.
    pub fn sum_along(&self, axis: usize) -> Self {
        Self::new(Operation::SumAlong(axis), vec![self.clone()])
    }

    /// A vector of scalars, or a matrix of rows.
    pub fn stack(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::new(Operation::Stack, parts.into_iter().collect())
    }

    /// The least of all entries of all parts.
    pub fn min(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::new(Operation::Min, parts.into_iter().collect())
    }

    /// The greatest of all entries of all parts.
    pub fn max(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::new(Operation::Max, parts.into_iter().collect())
    }

    /// The constraint `self <= other`.
    pub fn at_most(&self, other: impl Into<Self>) -> Constraint {
        Constraint { difference: self - other, range: Interval::NON_POSITIVE }
    }

    /// The constraint `self >= other`.
    pub fn at_least(&self, other: impl Into<Self>) -> Constraint {
        Constraint { difference: self - other, range: Interval::NON_NEGATIVE }
    }

    /// The constraint `self == other`.
    pub fn equals(&self, other: impl Into<Self>) -> Constraint {
        Constraint { difference: self - other, range: Interval::point(0.0) }
    }

    /// A sum is extended, so that a loop of additions does not nest.
    fn plus(mut self, other: Self) -> Self {
        if !matches!(self.0.operation, Operation::Add) || other.0.depth >= MAX_DEPTH {
            return Self::new(Operation::Add, vec![self, other]);
        }
        let node = Arc::make_mut(&mut self.0);
        node.depth = node.depth.max(other.0.depth + 1);
        node.operands.push(other);
        self
    }
}

impl From<&Self> for Expr {
    fn from(expr: &Self) -> Self {
        expr.clone()
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::constant(Shape::Scalar, vec![value])
    }
}

impl From<&[f64]> for Expr {
    fn from(entries: &[f64]) -> Self {
        Self::constant(Shape::Vector(entries.len()), entries.to_vec())
    }
}

impl<const N: usize> From<[f64; N]> for Expr {
    fn from(entries: [f64; N]) -> Self {
        entries[..].into()
    }
}

impl From<Matrix> for Expr {
    fn from(matrix: Matrix) -> Self {
        let (rows, columns) = matrix.shape();
        match matrix.matched() {
            Ok(matrix) => {
                let labels = matrix.sides();
                Self::table(Shape::Matrix(rows, columns), matrix.into_entries(), labels)
            }
            Err(error) => Self::new(Operation::Faulty(error), Vec::new()),
        }
    }
}

impl Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(Operation::Negate, vec![self])
    }
}

impl Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        -self.clone()
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $make:expr) => {
        impl<T: Into<Expr>> $trait<T> for Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                $make(self, other.into())
            }
        }

        impl<T: Into<Expr>> $trait<T> for &Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                self.clone().$method(other)
            }
        }

        impl $trait<Expr> for f64 {
            type Output = Expr;

            fn $method(self, other: Expr) -> Expr {
                Expr::from(self).$method(other)
            }
        }

        impl $trait<&Expr> for f64 {
            type Output = Expr;

            fn $method(self, other: &Expr) -> Expr {
                Expr::from(self).$method(other)
            }
        }
    };
}

operator!(Add, add, Expr::plus);
operator!(Sub, sub, |a: Expr, b: Expr| a.plus(b.neg()));
operator!(Mul, mul, |a, b| Expr::new(Operation::Multiply, vec![a, b]));
operator!(Div, div, |a, b| Expr::new(Operation::Divide, vec![a, b]));
