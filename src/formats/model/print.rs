//! Expressions as the text that the model file's parser reads, or shortened for people.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use crate::error::Error;
use crate::model::{Constraint, Expr, Interval, Labels, MAX_DEPTH, Node, Operation, Shape, Wave};

/// How tightly each kind of expression binds.
const SUM: u8 = 0;
const PRODUCT: u8 = 1;
const SIGNED: u8 = 2;
const ATOM: u8 = 3;
/// For people, a constant with more entries is shown by its shape, and an expression ends after this many parts.
const MOST_SHOWN: usize = 6;
const MOST_PARTS: usize = 200;

#[derive(Default)]
pub(super) struct Printer {
    /// If the text is for a file: what the names of its data and terms begin with.
    prefix: Option<String>,
    uses: HashMap<*const Node, usize>,
    /// The names of terms, by their nodes, and of data, by their numbers.
    names: HashMap<*const (), String>,
    parts: usize,
    pub variables: Vec<String>,
    pub data: Vec<(String, String)>,
    pub terms: Vec<(String, String)>,
    pub fault: Option<Error>,
}

pub(super) fn number(value: f64) -> String {
    match value.abs() {
        0.0 | 1e-5..1e15 => value.to_string(),
        _ => format!("{value:e}").to_lowercase(),
    }
}

pub(super) fn string(text: &str) -> String {
    toml::Value::from(text).to_string()
}

pub(super) fn list(parts: impl Iterator<Item = String>) -> String {
    format!("[{}]", parts.collect::<Vec<_>>().join(", "))
}

pub(super) fn strings(texts: &[String]) -> String {
    list(texts.iter().map(|text| string(text)))
}

/// Numbers as a model file's data, with the labels of their rows and their columns.
pub(super) fn datum(shape: Shape, entries: &[f64], labels: [Option<&[String]>; 2]) -> String {
    let row = |row: &[f64]| list(row.iter().copied().map(number));
    let values = match shape {
        Shape::Scalar => number(entries[0]),
        Shape::Vector(_) => row(entries),
        Shape::Matrix(_, columns) => list(entries.chunks(columns).map(row)),
    };
    let sides = ["row_labels", "labels"].into_iter().zip(labels);
    let sides: String =
        sides.filter_map(|(key, labels)| Some(format!(", {key} = {}", strings(labels?)))).collect();
    if sides.is_empty() { values } else { format!("{{ values = {values}{sides} }}") }
}

fn name(name: &str) -> String {
    let is_word = name.starts_with(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_word { name.into() } else { format!("`{}`", name.replace('`', "``")) }
}

impl Printer {
    /// A printer for a file that holds these expressions. What they use more than once becomes a term.
    pub fn for_file<'a>(roots: impl Iterator<Item = &'a Expr>, declared: &[&str]) -> Self {
        let mut this = Self::default();
        roots.for_each(|root| this.count(root));
        this.variables.sort_unstable();
        this.variables.dedup();
        let mut prefix = String::new();
        let names = || declared.iter().copied().chain(this.variables.iter().map(String::as_str));
        let is_ours = |rest: &str| {
            rest.strip_prefix(['a', 't']).is_some_and(|rest| rest.parse::<u64>().is_ok())
        };
        while names().any(|name| name.strip_prefix(&prefix).is_some_and(is_ours)) {
            prefix.push('m');
        }
        Self { prefix: Some(prefix), ..this }
    }

    fn count(&mut self, expr: &Expr) {
        let uses = self.uses.entry(Arc::as_ptr(&expr.0)).or_default();
        *uses += 1;
        if *uses == 1 {
            if let Operation::Variable(name) = &expr.0.operation {
                self.variables.push(name.clone());
            }
            expr.0.operands.iter().for_each(|operand| self.count(operand));
        }
    }

    pub fn expression(&mut self, expr: &Expr) -> String {
        self.within(expr, SUM)
    }

    pub fn constraint(&mut self, Constraint { difference, range }: &Constraint) -> String {
        let relation = match *range {
            Interval::NON_POSITIVE => "<=",
            Interval::NON_NEGATIVE => ">=",
            _ => "==",
        };
        let (left, right) = match (&difference.0.operation, difference.0.operands.split_last()) {
            (Operation::Add, Some((last, rest)))
                if matches!(last.0.operation, Operation::Negate) =>
            {
                (self.sum(rest), self.expression(&last.0.operands[0]))
            }
            _ => (self.expression(difference), "0".into()),
        };
        format!("{left} {relation} {right}")
    }

    fn is_term(&self, expr: &Expr) -> bool {
        // The parser nests deeper than the expression does, and a term starts it afresh.
        let is_deep = expr.0.depth.is_multiple_of(MAX_DEPTH / 4);
        let is_shared = |uses: &usize| *uses > 1 || is_deep;
        !expr.0.operands.is_empty() && self.uses.get(&Arc::as_ptr(&expr.0)).is_some_and(is_shared)
    }

    /// The expression where one that binds this tightly is needed.
    fn within(&mut self, expr: &Expr, level: u8) -> String {
        self.parts += 1;
        if self.prefix.is_none() && self.parts > MOST_PARTS {
            return "…".into();
        }
        if self.is_term(expr) {
            let key = Arc::as_ptr(&expr.0).cast();
            if !self.names.contains_key(&key) {
                let text = self.bare(expr).0;
                let name =
                    format!("{}t{}", self.prefix.as_deref().unwrap_or(""), self.terms.len() + 1);
                self.terms.push((name.clone(), string(&text)));
                self.names.insert(key, name);
            }
            return self.names[&key].clone();
        }
        let (text, binding) = self.bare(expr);
        if binding < level { format!("({text})") } else { text }
    }

    /// A constant's name in a file, or else its shape.
    fn constant(&mut self, key: *const (), shape: Shape, text: impl FnOnce() -> String) -> String {
        let Some(prefix) = &self.prefix else { return format!("<{shape}>") };
        let name = self.names.entry(key).or_insert_with(|| {
            let name = format!("{prefix}a{}", self.data.len() + 1);
            self.data.push((name.clone(), text()));
            name
        });
        name.clone()
    }

    fn sum(&mut self, terms: &[Expr]) -> String {
        let mut text = String::new();
        for (k, term) in terms.iter().enumerate() {
            text += &match term.0.operation {
                _ if k == 0 => self.within(term, PRODUCT),
                _ if self.prefix.is_none() && self.parts > MOST_PARTS => return text + " + …",
                Operation::Negate if !self.is_term(term) => {
                    format!(" - {}", self.within(&term.0.operands[0], PRODUCT))
                }
                _ => format!(" + {}", self.within(term, PRODUCT)),
            };
        }
        text
    }

    fn call(&mut self, function: &str, operands: &[Expr], more: &[isize]) -> String {
        let parts = operands.iter().map(|operand| self.expression(operand));
        let parts: Vec<String> = parts.chain(more.iter().map(isize::to_string)).collect();
        format!("{function}({})", parts.join(", "))
    }

    /// The text, and how tightly it binds.
    fn bare(&mut self, expr: &Expr) -> (String, u8) {
        let operands = &expr.0.operands[..];
        let mut infix = |symbol: &str, [left, right, own]: [u8; 3]| {
            (
                format!(
                    "{} {symbol} {}",
                    self.within(&operands[0], left),
                    self.within(&operands[1], right)
                ),
                own,
            )
        };
        let end = |end: &Option<isize>| {
            end.filter(|&end| end != isize::MAX).map_or(String::new(), |end| end.to_string())
        };
        let function = match &expr.0.operation {
            Operation::Multiply => return infix("*", [PRODUCT, SIGNED, PRODUCT]),
            Operation::Divide => return infix("/", [PRODUCT, SIGNED, PRODUCT]),
            Operation::MatrixProduct => return infix("@", [PRODUCT, SIGNED, PRODUCT]),
            Operation::Power => return infix("^", [ATOM, SIGNED, SIGNED]),
            Operation::Add => return (self.sum(operands), SUM),
            Operation::Negate => {
                return (format!("-{}", self.within(&operands[0], SIGNED)), SIGNED);
            }
            Operation::Variable(variable) => return (name(variable), ATOM),
            Operation::Constant(Shape::Scalar, entries, _)
                if entries[0].is_finite()
                    || (entries[0].is_infinite() && self.prefix.is_none()) =>
            {
                return (number(entries[0]), SIGNED + u8::from(entries[0].is_sign_positive()));
            }
            Operation::Constant(shape, entries, labels) => {
                if entries.is_empty() || entries.iter().any(|entry| entry.is_nan()) {
                    self.fault = Some(Error::input("a constant is empty or holds NaN"));
                    return ("nan".into(), ATOM);
                }
                if self.prefix.is_none() && entries.len() <= MOST_SHOWN {
                    return (datum(*shape, entries, [None; 2]), ATOM);
                }
                let sides = [0, 1].map(|side| {
                    labels.as_ref().and_then(|labels| labels[side].as_ref()).map(Labels::names)
                });
                return (
                    self.constant(Arc::as_ptr(entries).cast(), *shape, || {
                        datum(*shape, entries, sides)
                    }),
                    ATOM,
                );
            }
            Operation::Sparse(matrix) => {
                let (rows, columns) = matrix.shape;
                let entries = matrix
                    .entries
                    .iter()
                    .map(|&(i, j, value)| format!("[{i}, {j}, {}]", number(value)));
                let text =
                    || format!("{{ shape = [{rows}, {columns}], entries = {} }}", list(entries));
                return (
                    self.constant(Arc::as_ptr(matrix).cast(), Shape::Matrix(rows, columns), text),
                    ATOM,
                );
            }
            Operation::Faulty(_) | Operation::TooDeep => {
                self.fault = Some(expr.0.operation.fault());
                return ("<faulty>".into(), ATOM);
            }
            Operation::Transpose => return (self.within(&operands[0], ATOM) + ".T", ATOM),
            Operation::Index(index) => {
                return (format!("{}[{index}]", self.within(&operands[0], ATOM)), ATOM);
            }
            Operation::Slice(first, last) => {
                return (
                    format!("{}[{}:{}]", self.within(&operands[0], ATOM), end(first), end(last)),
                    ATOM,
                );
            }
            Operation::Stack => {
                return (list(operands.iter().map(|part| self.expression(part))), ATOM);
            }
            Operation::Reshape(lengths) => return (self.call("reshape", operands, lengths), ATOM),
            Operation::SumAlong(axis) => {
                return (self.call("sum", operands, &[*axis as isize]), ATOM);
            }
            Operation::Sum => "sum",
            Operation::SumSquares => "sum_squares",
            Operation::QuadForm => "quad_form",
            Operation::Norm => "norm",
            Operation::Abs => "abs",
            Operation::Log => "log",
            Operation::Log10 => "log10",
            Operation::Exp => "exp",
            Operation::Entropy => "entr",
            Operation::LogSumExp => "log_sum_exp",
            Operation::Min => "min",
            Operation::Max => "max",
            Operation::Wave(Wave::Sin) => "sin",
            Operation::Wave(Wave::Cos) => "cos",
            Operation::Wave(_) => "tanh",
        };
        (self.call(function, operands, &[]), ATOM)
    }
}

/// As in a model file, but with large constants by their shapes.
impl fmt::Display for Expr {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&Printer::default().expression(self))
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&Printer::default().constraint(self))
    }
}
