//! The expressions of a model file. They read as in Python, with `^` for `**`.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, Result, quoted};
use crate::model::{Constraint, Expr, Interval, MAX_DEPTH, Operation, Origin};

const FUNCTIONS: [&str; 17] = [
    "sum",
    "sum_squares",
    "quad_form",
    "norm",
    "abs",
    "sqrt",
    "log",
    "log10",
    "exp",
    "sin",
    "cos",
    "tanh",
    "entr",
    "log_sum_exp",
    "min",
    "max",
    "reshape",
];

pub(super) struct Parser<'a> {
    text: Arc<str>,
    line: usize,
    names: &'a HashMap<String, Expr>,
    /// The end of what has been read.
    place: usize,
    depth: usize,
}

/// "; did you mean …?", if one of the known words is close.
pub(super) fn suggestion<'a>(
    word: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let lowered: String = word.to_lowercase().chars().take(64).collect();
    let distances = known
        .into_iter()
        .filter(|other| other.len() < 256)
        .map(|other| (strsim::osa_distance(&lowered, &other.to_lowercase()), other));
    let (distance, best) = distances.min()?;
    (distance <= lowered.len().div_ceil(3).min(lowered.len().saturating_sub(1)))
        .then(|| format!("did you mean `{best}`?"))
}

impl<'a> Parser<'a> {
    pub fn new(text: &str, line: usize, names: &'a HashMap<String, Expr>) -> Self {
        Self { text: text.into(), line, names, place: 0, depth: 0 }
    }

    pub fn objective(mut self) -> Result<Expr> {
        let expr = self.sum()?;
        self.finish("an operator")?;
        Ok(expr)
    }

    /// A chain such as `0 <= x <= 1` gives one constraint for each link.
    pub fn constraints(mut self) -> Result<Vec<Constraint>> {
        let (mut start, mut constraints) = (self.next(), Vec::new());
        let mut left = self.sum()?;
        let relations = [
            ("<=", Interval::NON_POSITIVE),
            ("≤", Interval::NON_POSITIVE),
            (">=", Interval::NON_NEGATIVE),
            ("≥", Interval::NON_NEGATIVE),
            ("==", Interval::point(0.0)),
        ];
        while let Some((_, range)) = relations.into_iter().find(|(symbol, _)| self.take(symbol)) {
            let middle = self.next();
            let right = self.sum()?;
            constraints.push(Constraint { difference: self.mark(start, &left - &right), range });
            (start, left) = (middle, right);
        }
        if constraints.is_empty() {
            return Err(self.expected("`<=`, `>=` or `==`"));
        }
        self.finish("an operator, `<=`, `>=` or `==`")?;
        Ok(constraints)
    }

    /// Where the next token starts.
    fn next(&self) -> usize {
        self.text.len() - self.text[self.place..].trim_start().len()
    }

    fn rest(&self) -> &str {
        &self.text[self.next()..]
    }

    fn take(&mut self, symbol: &str) -> bool {
        let is_next = self.rest().starts_with(symbol);
        if is_next {
            self.place = self.next() + symbol.len();
        }
        is_next
    }

    fn require(&mut self, symbol: &str) -> Result<()> {
        if self.take(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn finish(&self, wanted: &str) -> Result<()> {
        if self.rest().is_empty() { Ok(()) } else { Err(self.expected(wanted)) }
    }

    fn error(&self, span: Range<usize>, message: String) -> Error {
        Origin::within(&self.text, span, self.line).locate(Error::input(message))
    }

    fn expected(&self, wanted: &str) -> Error {
        let length = self.word().len().max(self.rest().chars().next().map_or(0, char::len_utf8));
        let found = if length == 0 { "the end".into() } else { quoted(&self.rest()[..length]) };
        self.error(
            self.next()..self.next() + length,
            format!("expected {wanted}, but found {found}"),
        )
    }

    fn word(&self) -> &str {
        self.rest().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or("")
    }

    fn mark(&self, start: usize, expr: Expr) -> Expr {
        expr.with_origin(Origin::within(&self.text, start..self.place, self.line))
    }

    fn sum(&mut self) -> Result<Expr> {
        let start = self.next();
        let mut terms = vec![self.product()?];
        loop {
            if self.take("+") {
                terms.push(self.product()?);
            } else if self.take("-") {
                terms.push(-self.product()?);
            } else if terms.len() == 1 {
                return Ok(terms.remove(0));
            } else {
                return Ok(self.mark(start, Expr::new(Operation::Add, terms)));
            }
        }
    }

    fn product(&mut self) -> Result<Expr> {
        let start = self.next();
        let mut left = self.signed()?;
        let operators =
            [("*", Operation::Multiply), ("/", Operation::Divide), ("@", Operation::MatrixProduct)];
        while let Some((_, operation)) = operators.iter().find(|(symbol, _)| self.take(symbol)) {
            let right = self.signed()?;
            left = self.mark(start, Expr::new(operation.clone(), vec![left, right]));
        }
        Ok(left)
    }

    /// Every recursion passes through here.
    fn signed(&mut self) -> Result<Expr> {
        let start = self.next();
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.error(
                start..start,
                format!("the expression is nested too deeply; the limit is {MAX_DEPTH} levels"),
            ));
        }
        let expr = if self.take("-") {
            -self.signed()?
        } else if self.take("+") {
            self.signed()?
        } else {
            let base = self.indexed()?;
            if self.take("^") || self.take("**") {
                let exponent = self.signed()?;
                self.mark(start, base.pow(exponent))
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(expr)
    }

    fn indexed(&mut self) -> Result<Expr> {
        let start = self.next();
        let mut expr = self.primary()?;
        loop {
            if self.take(".T") {
                expr = expr.transpose();
            } else if self.take("[") {
                let rows = self.subscript()?;
                expr = Expr::new(rows, vec![expr]);
                if self.take(",") {
                    let columns = self.subscript()?;
                    expr = Expr::new(columns, vec![self.mark(start, expr).transpose()]);
                    expr = self.mark(start, expr).transpose();
                }
                self.require("]")?;
                expr = self.mark(start, expr);
            } else {
                return Ok(expr);
            }
        }
    }

    fn subscript(&mut self) -> Result<Operation> {
        let first = self.whole()?;
        match (first, self.take(":")) {
            (_, true) => Ok(Operation::Slice(first, self.whole()?)),
            (Some(index), false) => Ok(Operation::Index(index)),
            (None, false) => Err(self.expected("a whole number as the index")),
        }
    }

    fn whole(&mut self) -> Result<Option<isize>> {
        let is_negative = self.take("-");
        match self.word().parse::<isize>() {
            Ok(number) => {
                self.place = self.next() + self.word().len();
                Ok(Some(if is_negative { -number } else { number }))
            }
            Err(_) if !is_negative && self.word().is_empty() => Ok(None),
            Err(_) => Err(self.expected("a whole number as the index")),
        }
    }

    fn list(&mut self, closing: &str) -> Result<Vec<Expr>> {
        let mut parts = Vec::new();
        while !self.take(closing) {
            parts.push(self.sum()?);
            if !self.rest().starts_with(closing) && !self.take(",") {
                return Err(self.expected(&format!("`,` or `{closing}`")));
            }
        }
        Ok(parts)
    }

    fn primary(&mut self) -> Result<Expr> {
        let start = self.next();
        if self.take("(") {
            let inner = self.sum()?;
            return self.require(")").map(|()| inner);
        }
        if self.take("[") {
            let parts = self.list("]")?;
            return Ok(self.mark(start, Expr::stack(parts)));
        }
        if self.rest().starts_with(|c: char| c.is_ascii_digit() || c == '.')
            && let Ok((value, length)) = fast_float2::parse_partial::<f64, _>(self.rest())
        {
            self.place = start + length;
            return Ok(value.into());
        }
        let name = self.name()?;
        if self.take("(") {
            return self.call(start, &name);
        }
        match self.names.get(&name) {
            // A term stays one expression, however often it is used.
            Some(term) if !term.0.operands.is_empty() => Ok(term.clone()),
            Some(expr) => Ok(self.mark(start, expr.clone())),
            None if name == "inf" => Ok(f64::INFINITY.into()),
            None => {
                let advice = suggestion(&name, self.names.keys().map(String::as_str))
                    .unwrap_or_else(|| "declare it under [variables] or [data]".into());
                Err(self
                    .error(start..self.place, format!("unknown name {}; {advice}", quoted(&name))))
            }
        }
    }

    /// A word, or any text between backticks, in which two of them stand for one.
    fn name(&mut self) -> Result<String> {
        let mut name = self.word().to_owned();
        if name.is_empty() && !self.rest().starts_with('`') {
            return Err(self.expected("a number, a name or `(`"));
        }
        self.place = self.next() + name.len();
        let mut pieces = Vec::new();
        while let Some(rest) = self.text[self.place..].strip_prefix('`').filter(|_| name.is_empty())
        {
            let Some((piece, _)) = rest.split_once('`') else {
                return Err(
                    self.error(self.place..self.place + 1, "this backtick is not closed".into())
                );
            };
            pieces.push(piece);
            self.place += piece.len() + 2;
        }
        name += &pieces.join("`");
        Ok(name)
    }

    /// The whole numbers that follow the first argument of `reshape` or `sum`.
    fn lengths(&mut self) -> Result<Vec<isize>> {
        let mut lengths = Vec::new();
        while self.take(",") && !self.rest().starts_with(')') {
            _ = self.take("axis") && self.take("=");
            lengths.push(self.whole()?.ok_or_else(|| self.expected("a whole number"))?);
        }
        self.require(")").map(|()| lengths)
    }

    fn call(&mut self, start: usize, name: &str) -> Result<Expr> {
        if !FUNCTIONS.contains(&name) {
            let advice = suggestion(if name == "ln" { "log" } else { name }, FUNCTIONS)
                .unwrap_or_else(|| format!("the functions are {}", FUNCTIONS.join(", ")));
            return Err(self.error(
                start..start + name.len(),
                format!("unknown function {}; {advice}", quoted(name)),
            ));
        }
        if matches!(name, "sum" | "reshape") && !self.rest().starts_with(')') {
            let first = self.sum()?;
            let expr = match (name, &self.lengths()?[..]) {
                ("sum", []) => first.sum(),
                ("sum", &[axis @ (0..)]) => first.sum_along(axis as usize),
                ("sum", _) => {
                    return Err(self.error(
                        start..self.place,
                        "sum takes one argument, and perhaps an axis".into(),
                    ));
                }
                (_, lengths) => first.reshape(lengths),
            };
            return Ok(self.mark(start, expr));
        }
        let parts = self.list(")")?;
        let expr = match (name, &parts[..]) {
            ("min", [_, ..]) => Expr::min(parts),
            ("max", [_, ..]) => Expr::max(parts),
            ("norm", [_, _]) => Expr::new(Operation::Norm, parts),
            ("quad_form", [vector, matrix]) => vector.quad_form(matrix),
            ("norm", [only]) => only.norm(2.0),
            ("sum_squares", [only]) => only.sum_squares(),
            ("abs", [only]) => only.abs(),
            ("sqrt", [only]) => only.sqrt(),
            ("log", [only]) => only.log(),
            ("log10", [only]) => only.log10(),
            ("sin", [only]) => only.sin(),
            ("cos", [only]) => only.cos(),
            ("tanh", [only]) => only.tanh(),
            ("exp", [only]) => only.exp(),
            ("entr", [only]) => only.entr(),
            ("log_sum_exp", [only]) => only.log_sum_exp(),
            _ => {
                let wanted = match name {
                    "min" | "max" => "at least one argument",
                    "norm" => "one or two arguments",
                    "quad_form" => "two arguments",
                    _ => "one argument",
                };
                return Err(self.error(
                    start..self.place,
                    format!("{name} takes {wanted}, not {}", parts.len()),
                ));
            }
        };
        Ok(self.mark(start, expr))
    }
}
