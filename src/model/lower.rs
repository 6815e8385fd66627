//! Turns expressions into scalar operations, checking their shapes.

use std::collections::HashMap;
use std::sync::Arc;

use super::array::{Array, COLUMNS, ROWS};
use super::axis::{Axis, Pairings};
use super::expr::Node;
use super::{Affine, Expr, Fold, Formulation, Interval, Operation, Shape, Triplets, align};
use crate::error::{Result, quoted, refuse};

/// A sum that would be copied to more coefficients than this gets a variable of its own.
const MOST_COPIED: usize = 1 << 26;

pub(super) struct Lowering {
    pub formulation: Formulation,
    pub variables: HashMap<String, Array>,
    pub pairings: Pairings,
    /// The values of expressions that may be used again.
    shared: HashMap<*const Node, Array>,
    /// The variables that are set aside for long sums.
    pub unused: Vec<usize>,
    /// Whether one more of those was wanted.
    pub lacks_variable: bool,
}

impl Lowering {
    pub fn new() -> Self {
        Self {
            formulation: Formulation::new(),
            variables: HashMap::new(),
            pairings: Pairings::default(),
            shared: HashMap::new(),
            unused: Vec::new(),
            lacks_variable: false,
        }
    }

    /// The expression must outlive this value.
    pub fn lower(&mut self, expr: &Expr) -> Result<Array> {
        if let Some(array) = self.shared.get(&Arc::as_ptr(&expr.0)) {
            return Ok(array.clone());
        }
        let (matrix, operands) = sparse_factor(&expr.0);
        let operands =
            operands.iter().map(|operand| self.lower(operand)).collect::<Result<Vec<_>>>()?;
        if let Some(origin) = &expr.0.origin {
            self.formulation.origin = origin.clone();
        }
        let array = match matrix {
            Some((matrix, side)) => {
                self.sparse_product(&expr.0.operation, matrix, side, &operands[0])
            }
            None => self.align_and_apply(&expr.0.operation, operands),
        };
        let array = array.map_err(|error| self.formulation.origin.locate(error))?;
        if Arc::strong_count(&expr.0) > 1 {
            self.shared.insert(Arc::as_ptr(&expr.0), array.clone());
        }
        Ok(array)
    }

    fn sparse_product(
        &mut self,
        operation: &Operation,
        matrix: Arc<Triplets>,
        side: usize,
        other: &Array,
    ) -> Result<Array> {
        match (operation, side) {
            (Operation::QuadForm, _) if matches!(other.shape, Shape::Matrix(..)) => {
                refuse!("quad_form takes a vector, not {}", other.shape)
            }
            (Operation::QuadForm, _) => {
                matrix.times(other)?.matrix_product(other, &mut self.formulation)
            }
            (_, 0) => matrix.times(other),
            _ => matrix.transposed().times(&other.transposed()?)?.transposed(),
        }
    }

    fn align_and_apply(
        &mut self,
        operation: &Operation,
        mut operands: Vec<Array>,
    ) -> Result<Array> {
        let axes = align::align(operation, &mut operands, &mut self.pairings)?;
        if matches!(operation, Operation::Add | Operation::Multiply | Operation::Divide) {
            let copies = operands.iter().map(|operand| operand.shape.count()).max().unwrap_or(1);
            operands.iter_mut().try_for_each(|operand| self.share(operand, copies))?;
        }
        Ok(axes.into_iter().fold(self.apply(operation, operands)?, Array::with_axes))
    }

    /// Puts a variable and its equation in the place of a long sum that each of many entries would hold, such as a mean.
    fn share(&mut self, operand: &mut Array, copies: usize) -> Result<()> {
        if operand.shape.count() > 1 || copies == 1 {
            return Ok(());
        }
        let (sum, model) = (operand.entry(0).into_owned(), &mut self.formulation);
        let copied = sum.terms.len().saturating_mul(copies);
        let is_short =
            sum.terms.len() < 100 || (copied <= MOST_COPIED && crate::memory::fits(64 * copied));
        if is_short || !sum.is_within(model.variables) {
            return Ok(());
        }
        let Some(slot) = self.unused.pop() else {
            self.lacks_variable = true;
            refuse!(
                "too many long sums stand in long vectors; give each a variable of its own, and an equation"
            );
        };
        let range = model.range(&sum);
        let [low, high] = [range.low, range.high].map(|end| 1e-9 * end.abs());
        model.ranges[slot] = Interval::new(range.low - low, range.high + high);
        model.upper_ranges.get_mut(slot).into_iter().for_each(|upper| *upper = model.ranges[slot]);
        model.constrain(sum.plus(-1.0, &Affine::slot(slot)), Interval::point(0.0))?;
        model.sums.push((slot, sum));
        *operand = Array::scalar(Affine::slot(slot))?;
        Ok(())
    }

    fn apply(&mut self, operation: &Operation, operands: Vec<Array>) -> Result<Array> {
        let model = &mut self.formulation;
        let mut each = |apply: fn(&mut Formulation, &Affine) -> Result<Affine>| {
            Array::from_fn(operands[0].shape, |place| apply(model, &operands[0].entry(place)))
        };
        match operation {
            Operation::Variable(name) => match self.variables.get(name) {
                Some(array) => Ok(array.clone()),
                None => refuse!("the variable {} belongs to another model", quoted(name)),
            },
            Operation::Constant(shape, ..) if shape.count() == 0 => {
                refuse!("this constant is empty")
            }
            Operation::Constant(_, numbers, _) if numbers.iter().any(|number| number.is_nan()) => {
                refuse!("this constant holds NaN")
            }
            Operation::Constant(shape, numbers, labels) => {
                let array = Array::of_numbers(*shape, numbers.clone());
                let axes = labels
                    .as_ref()
                    .map(|labels| align::constant(&array, labels, &mut self.pairings));
                Ok(axes.into_iter().fold(array, Array::with_axes))
            }
            Operation::Sparse(matrix) => matrix.dense(),
            Operation::Faulty(_) | Operation::TooDeep => Err(operation.fault()),
            Operation::Negate => each(|_, entry| Ok(entry.mapped(-1.0, 0.0))),
            Operation::Abs => each(Formulation::abs),
            Operation::Log => each(Formulation::log),
            Operation::Log10 => each(Formulation::log10),
            Operation::Wave(wave) => elementwise(&operands, |parts| model.wave(*wave, parts[0])),
            Operation::Exp => each(Formulation::exp),
            Operation::Entropy => each(Formulation::entropy),
            Operation::Add => elementwise(&operands, |parts| Ok(sum(parts.iter().copied()))),
            Operation::Multiply => {
                elementwise(&operands, |parts| model.multiply(parts[0], parts[1]))
            }
            Operation::Divide => elementwise(&operands, |parts| model.divide(parts[0], parts[1])),
            Operation::Power => elementwise(&operands, |parts| model.raise(parts[0], parts[1])),
            Operation::MatrixProduct => operands[0].matrix_product(&operands[1], model),
            Operation::QuadForm => quad_form(&operands[0], &operands[1], model),
            Operation::Norm => Array::scalar(norm(&operands[0], &operands[1], model)?),
            Operation::Transpose => operands[0].transposed(),
            Operation::Reshape(lengths) => reshape(&operands[0], lengths),
            Operation::SumAlong(axis) => sum_along(&operands[0], *axis),
            Operation::Index(index) => select(&operands[0], Some(*index), None, false),
            Operation::Slice(start, end) => select(&operands[0], *start, *end, true),
            _ if operands.is_empty() => refuse!("this needs at least one entry"),
            Operation::Stack => stack(&operands),
            Operation::Sum => Array::scalar(sum(entries(operands)?.iter())),
            Operation::SumSquares => Array::scalar(model.sum_squares(entries(operands)?)?),
            Operation::LogSumExp => Array::scalar(model.fold(Fold::LogSumExp, entries(operands)?)?),
            Operation::Max => Array::scalar(model.fold(Fold::Max, entries(operands)?)?),
            Operation::Min => Array::scalar(model.min(&entries(operands)?)?),
        }
    }
}

/// A product's sparse factor with its side, and the operands without it.
fn sparse_factor(node: &Node) -> (Option<(Arc<Triplets>, usize)>, &[Expr]) {
    fn sparse(expr: &Expr) -> Option<Arc<Triplets>> {
        match &expr.0.operation {
            Operation::Sparse(matrix) => Some(matrix.clone()),
            Operation::Transpose => Some(Arc::new(sparse(&expr.0.operands[0])?.transposed())),
            _ => None,
        }
    }
    let sides: &[usize] = match node.operation {
        Operation::MatrixProduct => &[0, 1],
        Operation::QuadForm => &[1],
        _ => &[],
    };
    let found = sides.iter().find_map(|&side| Some((sparse(&node.operands[side])?, side)));
    let others =
        found.as_ref().map_or(&node.operands[..], |(_, side)| &node.operands[1 - side..][..1]);
    (found, others)
}

fn reshape(array: &Array, lengths: &[isize]) -> Result<Array> {
    let count = array.shape.count();
    let shape = match *lengths {
        [-1] => Some(Shape::Vector(count)),
        [size @ (1..)] => Some(Shape::Vector(size as usize)),
        [-1, columns @ (1..)] => Some(Shape::Matrix(count / columns as usize, columns as usize)),
        [rows @ (1..), -1] => Some(Shape::Matrix(rows as usize, count / rows as usize)),
        [rows @ (1..), columns @ (1..)] => Some(Shape::Matrix(rows as usize, columns as usize)),
        _ => None,
    };
    match shape.filter(|shape| shape.grid().0.checked_mul(shape.grid().1) == Some(count)) {
        Some(shape) => array.gather(shape, |place| place),
        None => refuse!("{} cannot take the shape {lengths:?}", array.shape),
    }
}

fn sum_along(array: &Array, axis: usize) -> Result<Array> {
    let (rows, side) = match (array.shape, axis) {
        (Shape::Vector(_), 0) => return Array::scalar(sum(entries(vec![array.clone()])?.iter())),
        (Shape::Matrix(..), 0) => (array.transposed()?, COLUMNS),
        (Shape::Matrix(..), 1) => (array.clone(), ROWS),
        (shape, _) => refuse!("{shape} has no axis {axis}"),
    };
    let ((count, width), all) = (rows.shape.grid(), entries(vec![rows])?);
    let sums =
        Array::from_fn(Shape::Vector(count), |row| Ok(sum(all[row * width..][..width].iter())))?;
    Ok(sums.with_axes([Axis::default(), array.axis(side)]))
}

fn sum<'a>(parts: impl Iterator<Item = &'a Affine> + Clone) -> Affine {
    Affine::combine(parts.map(|part| (1.0, part)))
}

fn entries(operands: Vec<Array>) -> Result<Vec<Affine>> {
    Formulation::check_size(
        operands.iter().map(|array| array.shape.count()).sum(),
        "entries in one expression",
    )?;
    Ok(operands.into_iter().flat_map(Array::into_functions).collect())
}

fn elementwise(
    operands: &[Array],
    mut apply: impl FnMut(&[&Affine]) -> Result<Affine>,
) -> Result<Array> {
    let shape =
        operands.iter().try_fold(Shape::Scalar, |shape, operand| shape.broadcast(operand.shape))?;
    Array::from_fn(shape, |place| {
        let parts: Vec<_> = operands
            .iter()
            .map(|operand| operand.entry(operand.shape.source(place, shape)))
            .collect();
        apply(&parts.iter().map(|part| &**part).collect::<Vec<_>>())
    })
}

fn quad_form(vector: &Array, matrix: &Array, model: &mut Formulation) -> Result<Array> {
    let size = vector.shape.count();
    if matrix.numbers().is_none() {
        refuse!("the second argument of quad_form must be a constant matrix");
    }
    if matches!(vector.shape, Shape::Matrix(..)) || matrix.shape.grid() != (size, size) {
        refuse!(
            "the shapes disagree: quad_form takes a vector and a square matrix of its size, not {} and {}",
            vector.shape,
            matrix.shape
        );
    }
    let (mut vector, mut matrix) = (vector.clone(), matrix.clone());
    (vector.shape, matrix.shape) = (Shape::Vector(size), Shape::Matrix(size, size));
    matrix.matrix_product(&vector, model)?.matrix_product(&vector, model)
}

fn norm(vector: &Array, order: &Array, model: &mut Formulation) -> Result<Affine> {
    let Some(&[p @ 1.0..=f64::INFINITY]) = order.numbers() else {
        refuse!("the second argument of norm must be 1, 2, inf or another constant above 1");
    };
    if matches!(vector.shape, Shape::Matrix(..)) && p != 2.0 {
        refuse!("this norm takes a vector, not {}", vector.shape);
    }
    let parts = entries(vec![vector.clone()])?;
    if p == 2.0 {
        return model.fold(Fold::Norm, parts);
    }
    if p == f64::INFINITY {
        return model.fold(
            Fold::Max,
            parts.into_iter().flat_map(|part| [part.mapped(-1.0, 0.0), part]).collect(),
        );
    }
    let powers = parts.iter().map(|part| model.abs(part).and_then(|size| model.power(&size, p)));
    let total = sum(powers.collect::<Result<Vec<_>>>()?.iter());
    model.power(&total, 1.0 / p)
}

/// An entry or row, or with `is_range` a range of them.
fn select(
    array: &Array,
    start: Option<isize>,
    end: Option<isize>,
    is_range: bool,
) -> Result<Array> {
    let (count, width) = match array.shape {
        Shape::Scalar => refuse!("a scalar has no entries to index"),
        Shape::Vector(size) => (size as isize, None),
        Shape::Matrix(rows, columns) => (rows as isize, Some(columns)),
    };
    let place = |index: isize| if index < 0 { index.saturating_add(count) } else { index };
    let first = start.map_or(0, place);
    if !(0..count).contains(&first) {
        refuse!(
            "the index {} is out of range for {}; indices run from 0 to {}",
            start.unwrap_or(0),
            array.shape,
            count - 1
        );
    }
    let taken = end.map_or(count, place).clamp(first, count) - first;
    let shape = match (is_range, width) {
        (true, _) if taken == 0 => refuse!("this range is empty"),
        (true, None) => Shape::Vector(taken as usize),
        (true, Some(columns)) => Shape::Matrix(taken as usize, columns),
        (false, width) => width.map_or(Shape::Scalar, Shape::Vector),
    };
    let part = |side| array.axis(side).slice(first as usize, taken as usize, count as usize);
    let axes = match (is_range, width) {
        (true, None) => [Axis::default(), part(COLUMNS)],
        (true, Some(_)) => [part(ROWS), array.axis(COLUMNS)],
        (false, _) => [Axis::default(), array.axis(COLUMNS)],
    };
    Ok(array.gather(shape, |k| first as usize * width.unwrap_or(1) + k)?.with_axes(axes))
}

fn stack(parts: &[Array]) -> Result<Array> {
    let first = parts[0].shape;
    if let Some(other) = parts.iter().find(|part| part.shape != first) {
        refuse!("the shapes in this list disagree: {first} and {}", other.shape);
    }
    let shape = match first {
        Shape::Scalar => Shape::Vector(parts.len()),
        Shape::Vector(size) => Shape::Matrix(parts.len(), size),
        Shape::Matrix(..) => refuse!("a list holds scalars or vectors, not matrices"),
    };
    super::Matrix::check_shape(parts.len(), first.count())?;
    Array::from_fn(shape, |place| {
        Ok(parts[place / first.count()].entry(place % first.count()).into_owned())
    })
}
