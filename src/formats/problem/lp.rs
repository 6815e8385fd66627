//! The LP format of CPLEX, as Gurobi, HiGHS, SCIP and Pyomo also write it.

use std::cmp::Ordering;

use super::lp_tokens::{Kind, Token, Tokens};
use super::sparse::{Function, Sparse};
use super::{bound, integer_error};
use crate::error::{Error, Result, quoted, refuse};
use crate::model::{Formulation, Interval};
use crate::status::Sense;

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Objective(Sense),
    Constraints,
    Bounds,
    Integers,
    Unsupported(&'static str),
    End,
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    problem: Sparse<'a>,
    /// The latest heading's section.
    current: Option<Section>,
    /// Whether the objective has just ended, so that a heading must follow.
    is_heading_due: bool,
    /// A heading with nothing under it, where the objective could also have a variable.
    doubtful: Option<Token<'a>>,
    /// The line on which each variable first stands.
    first_lines: Vec<usize>,
}

pub(in crate::formats) fn read(text: &str, warnings: &mut Vec<String>) -> Result<Formulation> {
    let mut parser = Parser {
        tokens: Tokens::new(text),
        problem: Sparse::new(),
        current: None,
        is_heading_due: false,
        doubtful: None,
        first_lines: Vec::new(),
    };
    parser.file(warnings).map_err(|error| error.at_line(parser.tokens.next.line))?;
    parser.check_names(warnings)?;
    parser.problem.formulate(warnings)
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> Error {
        let next = self.tokens.next;
        let found =
            if next.kind == Kind::End { "the end of the file".into() } else { quoted(next.text) };
        let advice = if next.text == "," { "; decimals are written with a point" } else { "" };
        Error::input(format!("expected {what}, but found {found}{advice}"))
    }

    /// The format allows `/` and brackets in names, so arithmetic that it does not have would pass for a variable.
    fn check_names(&self, warnings: &mut Vec<String>) -> Result<()> {
        if let Some(word) = self.doubtful.filter(|word| self.problem.known(word.text).is_some()) {
            let message = format!(
                "{} could be a heading or the objective's last variable; rename the variable",
                quoted(word.text)
            );
            return Err(Error::input(message).at_line(word.line));
        }
        let mut doubtful = None;
        for name in &self.problem.names {
            let stem = name.split_once(['/', '²', '³', '·', '×', '÷']).map(|parts| parts.0);
            let is_open = name.matches('(').count() != name.matches(')').count();
            if is_open || stem.is_some_and(|stem| self.problem.known(stem).is_some()) {
                let message = format!(
                    "{} looks like arithmetic, but in an LP file it is a name; write a coefficient before each variable, as in `0.5 x` for `x/2`",
                    quoted(name)
                );
                return Err(Error::input(message)
                    .at_line(self.problem.known(name).map_or(1, |place| self.first_lines[place])));
            }
            doubtful = doubtful.or(stem.map(|_| name));
        }
        warnings.extend(doubtful.map(|name| {
            format!("{} is read as the name of a variable, and not as arithmetic", quoted(name))
        }));
        Ok(())
    }

    /// The section that the next words begin, and their number.
    fn section(&self) -> Option<(Section, usize)> {
        let first = self.tokens.next;
        (first.starts_line && first.kind == Kind::Name && first.text.len() < 16).then_some(())?;
        let (word, second) = (first.text.to_ascii_lowercase(), self.tokens.second());
        let is_followed = |by: &str| second.text.eq_ignore_ascii_case(by);
        let section = match &*word {
            "subject" if is_followed("to") => return Some((Section::Constraints, 2)),
            "such" if is_followed("that") => return Some((Section::Constraints, 2)),
            "lazy" if is_followed("constraints") => return Some((Section::Constraints, 2)),
            "user" if is_followed("cuts") => return Some((Section::Constraints, 2)),
            "general" if is_followed("constraints") => {
                return Some((Section::Unsupported("general constraints"), 2));
            }
            "semi" if is_followed("-") => {
                return Some((Section::Unsupported("semi-continuous variables"), 3));
            }
            "min" | "minimize" | "minimise" | "minimum" => Section::Objective(Sense::Minimize),
            "max" | "maximize" | "maximise" | "maximum" => Section::Objective(Sense::Maximize),
            "st" | "st." | "s.t." | "s.t" => Section::Constraints,
            "bound" | "bounds" => Section::Bounds,
            "gen" | "general" | "generals" | "bin" | "binary" | "binaries" | "int" | "integer"
            | "integers" => Section::Integers,
            "semi" | "semis" => Section::Unsupported("semi-continuous variables"),
            "sos" => Section::Unsupported("special ordered sets"),
            "pwlobj" => Section::Unsupported("piecewise-linear objectives"),
            "end" => Section::End,
            _ => return None,
        };
        // With more on its line, the word is a variable or a label.
        let is_name = !second.starts_line
            && (is_followed("free") || matches!(second.kind, Kind::Sign(_) | Kind::Relation(_)));
        if self.current.is_none() || self.is_heading_due {
            return Some((section, 1));
        }
        // Writers let a variable have a heading's name. It is the variable in a list of variables, and where no heading would make sense.
        let is_variable = self.problem.known(first.text).is_some()
            && !(section == Section::End && second.kind == Kind::End)
            && (matches!(self.current, Some(Section::Integers | Section::Unsupported(_)))
                || self.current == Some(section)
                || matches!(second.kind, Kind::Relation(_)));
        (!is_variable && (!is_name || word.contains('.'))).then_some((section, 1))
    }

    fn is_at_heading(&self) -> bool {
        self.tokens.next.kind == Kind::End || self.section().is_some()
    }

    fn file(&mut self, warnings: &mut Vec<String>) -> Result<()> {
        if !matches!(self.section(), Some((Section::Objective(_), _))) {
            return Err(self.expected("`Minimize` or `Maximize`, which starts an LP file"));
        }
        while let Some((section, words)) = self.section() {
            let (heading, is_first) = (self.tokens.next, self.current.replace(section).is_none());
            let follows_objective = std::mem::take(&mut self.is_heading_due);
            (0..words).for_each(|_| _ = self.tokens.take());
            self.tokens.skip(b':');
            let Function { linear, quadratic, constant, .. } = &self.problem.objective;
            let may_go_on = *constant != 0.0 || (linear.is_empty() && quadratic.is_empty());
            if follows_objective && may_go_on && self.is_at_heading() {
                self.doubtful = Some(heading);
            }
            match section {
                Section::Objective(sense) if is_first => {
                    self.label();
                    (self.problem.sense, self.problem.objective) = (sense, self.function(true)?);
                    self.is_heading_due = true;
                    if !self.is_at_heading() {
                        return Err(self.expected("`+`, `-` or a heading such as `Subject To`"));
                    }
                }
                Section::Objective(_) => refuse!("this is a second objective; keep one"),
                Section::End => {
                    warnings.extend((self.tokens.next.kind != Kind::End).then(|| {
                        format!("the text after `End` on line {} is not read", heading.line)
                    }));
                    return Ok(());
                }
                _ => {}
            }
            while !self.is_at_heading() {
                match section {
                    Section::Constraints => self.constraint()?,
                    Section::Bounds => self.bound()?,
                    Section::Unsupported(what) => refuse!("{what} are not supported"),
                    _ => {
                        return Err(integer_error(&format!(
                            "{} is declared integer",
                            quoted(self.tokens.next.text)
                        )));
                    }
                }
            }
        }
        warnings.push("there is no `End` line; the file may be incomplete".into());
        Ok(())
    }

    fn is_at_label(&self) -> bool {
        matches!(self.tokens.next.kind, Kind::Name | Kind::Number(_))
            && self.tokens.second().kind == Kind::Sign(b':')
    }

    fn label(&mut self) {
        if self.is_at_label() {
            self.tokens.take();
            self.tokens.take();
        }
    }

    /// The product of a run of signs, if there is any.
    fn signs(&mut self) -> Option<f64> {
        let mut product = None;
        while let Kind::Sign(sign @ (b'+' | b'-')) = self.tokens.next.kind {
            product = Some(product.unwrap_or(1.0) * if sign == b'-' { -1.0 } else { 1.0 });
            self.tokens.take();
        }
        product
    }

    fn coefficient(&mut self) -> Result<Option<f64>> {
        let Kind::Number(value) = self.tokens.next.kind else { return Ok(None) };
        if value.is_infinite() {
            return Err(self.expected("a finite number"));
        }
        self.tokens.take();
        Ok(Some(value))
    }

    fn variable(&mut self) -> Result<usize> {
        let name = self.tokens.next.text;
        if self.tokens.next.kind != Kind::Name
            || self.is_at_heading()
            || ["nan", "inf", "infinity"].iter().any(|word| name.eq_ignore_ascii_case(word))
        {
            return Err(self.expected("a variable"));
        }
        let token = self.tokens.take();
        let place = self.problem.variable(token.text)?;
        self.first_lines.resize(self.problem.names.len(), token.line);
        Ok(place)
    }

    fn function(&mut self, is_objective: bool) -> Result<Function> {
        let mut function = Function { line: Some(self.tokens.next.line), ..Function::default() };
        let is_empty = self.is_at_heading() || matches!(self.tokens.next.kind, Kind::Relation(_));
        let mut sign = self.signs().or((!is_empty).then_some(1.0));
        while let Some(factor) = sign {
            let coefficient = self.coefficient()?;
            let (weight, is_product) = (
                factor * coefficient.unwrap_or(1.0),
                coefficient.is_some() && self.tokens.skip(b'*'),
            );
            if self.tokens.skip(b'[') {
                self.bracket(weight, is_objective, &mut function)?;
            } else if coefficient.is_some()
                && !is_product
                && (self.tokens.next.kind != Kind::Name || self.is_at_heading())
            {
                function.constant += weight;
            } else {
                function.linear.push((self.variable()?, weight));
            }
            if matches!(self.tokens.next.kind, Kind::Sign(b'*' | b'^')) {
                refuse!("quadratic terms go in square brackets, as in `[ x ^ 2 + 4 x * y ]`");
            }
            sign = self.signs();
        }
        Ok(function)
    }

    fn bracket(&mut self, weight: f64, is_objective: bool, function: &mut Function) -> Result<()> {
        let first = function.quadratic.len();
        while !self.tokens.skip(b']') {
            let is_first = function.quadratic.len() == first;
            let sign = self
                .signs()
                .or(is_first.then_some(1.0))
                .ok_or_else(|| self.expected("`+`, `-` or `]`"))?;
            let coefficient =
                self.coefficient()?.inspect(|_| _ = self.tokens.skip(b'*')).unwrap_or(1.0);
            let left = self.variable()?;
            let right = if self.tokens.skip(b'*') {
                self.variable()?
            } else if self.tokens.skip(b'^') && self.tokens.next.kind == Kind::Number(2.0) {
                self.tokens.take();
                left
            } else {
                return Err(self.expected("`^ 2`, or `*` and a variable"));
            };
            function.quadratic.push((left, right, weight * sign * coefficient));
        }
        if self.tokens.skip(b'/') {
            let divisor = self
                .coefficient()?
                .filter(|&divisor| divisor != 0.0)
                .ok_or_else(|| Error::input("expected 2 after `] /`"))?;
            function.quadratic[first..].iter_mut().for_each(|entry| entry.2 /= divisor);
        } else if is_objective {
            refuse!(
                "the objective's `[ ... ]` lacks its `/ 2`, and solvers disagree on whether it is then halved; write `[ ... ] / 2`"
            );
        }
        Ok(())
    }

    /// A signed number or infinity. If there is none, nothing is taken.
    fn limit(&mut self) -> Option<f64> {
        let before = self.tokens.clone();
        let (sign, token) = (self.signs().unwrap_or(1.0), self.tokens.take());
        match token.kind {
            Kind::Number(value) => return Some(bound(sign * value)),
            _ if ["inf", "infinity"].iter().any(|word| token.text.eq_ignore_ascii_case(word)) => {
                return Some(sign * f64::INFINITY);
            }
            _ => self.tokens = before,
        }
        None
    }

    fn relation(&mut self) -> Option<Ordering> {
        let Kind::Relation(relation) = self.tokens.next.kind else { return None };
        self.tokens.take();
        Some(relation)
    }

    /// `limit relation` before a function, as the function's relation to the limit.
    fn left_side(&mut self) -> Option<(Ordering, f64)> {
        let before = self.tokens.clone();
        let side = self.limit().and_then(|limit| Some((self.relation()?.reverse(), limit)));
        // In `0 >= -1`, the first number is the function.
        let after = self.tokens.clone();
        let is_function = side.is_some() && self.limit().is_some() && self.tokens.next.starts_line;
        self.tokens = if side.is_some() && !is_function { after } else { before };
        side.filter(|_| !is_function)
    }

    /// Applies the sides of a statement to a range, and checks that the statement ends its line.
    fn sides(&mut self, left: Option<(Ordering, f64)>, mut range: Interval) -> Result<Interval> {
        let relation = self.relation();
        let right = relation
            .map(|relation| {
                Ok((
                    relation,
                    self.limit()
                        .ok_or_else(|| self.expected("a number; variables go on the left side"))?,
                ))
            })
            .transpose()?;
        match (left, right) {
            (None, None) => return Err(self.expected("`+`, `-`, `<=`, `>=` or `=`")),
            (Some((a, _)), Some((b, _))) if a != b.reverse() || a.is_eq() => {
                refuse!("the two relations of a range must both be `<=` or both `>=`")
            }
            _ => {}
        }
        for (relation, limit) in left.into_iter().chain(right) {
            range = Interval::new(
                if relation.is_ge() { limit } else { range.low },
                if relation.is_le() { limit } else { range.high },
            );
        }
        if self.tokens.next.text == "-" && self.tokens.second().text == ">" {
            return Err(integer_error("this is an indicator constraint"));
        }
        if !self.tokens.next.starts_line && !self.is_at_label() {
            return Err(self.expected("the end of the line, since the right side is one number"));
        }
        Ok(range)
    }

    fn constraint(&mut self) -> Result<()> {
        self.label();
        let (left, function) = (self.left_side(), self.function(false)?);
        let range = self.sides(left, Interval::ALL)?;
        self.problem.rows.push((function, range));
        Ok(())
    }

    fn bound(&mut self) -> Result<()> {
        let (left, variable) = (self.left_side(), self.variable()?);
        self.problem.bounds[variable] =
            if left.is_none() && self.tokens.next.text.eq_ignore_ascii_case("free") {
                self.tokens.take();
                Interval::ALL
            } else {
                self.sides(left, self.problem.bounds[variable])?
            };
        Ok(())
    }
}
