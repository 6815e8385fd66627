//! AMPL's `.nl` files, in their text form.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use super::sparse::{constrain, declare};
use super::{Lines, bound, extended, finite, integer_error, whole};
use crate::error::{Error, Result, quoted, refuse};
use crate::formats::source::Source;
use crate::model::{Affine, Fold, Formulation, Interval, Origin, Value, Wave};
use crate::status::Sense;

const MAX_DEPTH: usize = 10_000;
/// The letters that start a segment. No line within one starts with any of them.
const SEGMENTS: [char; 13] = ['F', 'S', 'V', 'C', 'L', 'O', 'd', 'x', 'r', 'b', 'k', 'J', 'G'];

struct Parser<'a> {
    lines: Lines<'a>,
    model: Formulation,
    /// The shared subexpressions, which are numbered after the variables.
    defined: HashMap<usize, Affine>,
    /// Those that the constraints and the first objective need.
    used: HashSet<usize>,
    /// The constraints, and then the objectives.
    bodies: Vec<Affine>,
    /// Whether each has had its segment.
    is_listed: Vec<bool>,
    ranges: Vec<Interval>,
    height: usize,
    /// The entries of J and of G segments that the header promises and that are still to come.
    entries: [usize; 2],
}

pub(in crate::formats) fn read(
    text: &str,
    path: &Path,
    warnings: &mut Vec<String>,
) -> Result<Formulation> {
    let mut lines = Lines::new(text, &['#']);
    let ([size, height, objectives], entries) =
        header(&mut lines, text.len()).map_err(|error| error.at_line(lines.number))?;
    let is_scip = Lines::new(text, &['#'])
        .find(|line| line.starts_with(['C', 'O']) || *line == "b")
        == Some("b");
    // The bounds come late in the file, but decide how some terms are rewritten.
    let mut ahead = Lines::new(text, &['#']);
    if !ahead.any(|line| line == "b") && size > 0 {
        refuse!("there is no `b` segment with the variables' bounds; the file is incomplete");
    }
    let bounds = ranges(&mut ahead, size).map_err(|error| error.at_line(ahead.number))?;
    let model = declare(names(path, size), bounds, warnings)?;
    let (bodies, is_listed) =
        (vec![Affine::default(); height + objectives], vec![false; height + objectives]);
    let mut parser = Parser {
        used: used_expressions(lines.clone(), size),
        lines,
        model,
        defined: HashMap::new(),
        bodies,
        is_listed,
        ranges: Vec::new(),
        height,
        entries,
    };
    while let Some(line) = parser.lines.next() {
        parser.segment(line).map_err(|error| error.at_line(parser.lines.number))?;
    }
    // SCIP, which puts the bounds first, counts entries for the non-linear terms too, and then leaves them out.
    let is_whole =
        |k: usize| parser.entries[k] == 0 || (parser.entries[k] <= entries[k] && k == 0 && is_scip);
    // Some headers give the right total, but divide it otherwise between constraints and objectives.
    let has_total = parser.entries[0].wrapping_add(parser.entries[1]) == 0;
    if parser.ranges.len() != height
        || !(has_total || (is_whole(0) && is_whole(1)))
        || parser.is_listed.contains(&false)
    {
        refuse!("the segments do not hold all that the header promises; the file is incomplete");
    }
    warnings.extend(
        (objectives > 1).then(|| format!("there are {objectives} objectives; the first is used")),
    );
    let (mut model, mut bodies) = (parser.model, parser.bodies.into_iter());
    for (range, body) in parser.ranges.into_iter().zip(&mut bodies) {
        constrain(&mut model, body, range)?;
    }
    model.set_objective(model.sense, bodies.next().unwrap_or_default())?;
    Ok(model)
}

/// The variables' names, from the `.col` file beside the model if there is one.
fn names(path: &Path, size: usize) -> Vec<String> {
    let text = Source::open(&path.with_extension("col")).and_then(Source::text).ok();
    text.map(|text| text.lines().map(String::from).collect::<Vec<_>>())
        .filter(|names| names.len() == size)
        .unwrap_or_else(|| (0..size).map(|index| format!("v{index}")).collect())
}

/// The variables that the `x` segment gives a finite value.
pub(in crate::formats) fn first_point(text: &str, path: &Path) -> Result<Vec<Value>> {
    let mut lines = Lines::new(text, &['#']);
    let mut read = || {
        let ([size, ..], _) = header(&mut lines, text.len())?;
        let count = lines
            .find_map(|line| line.strip_prefix('x'))
            .map_or(Ok(0), |count| whole(count.trim()))?;
        let (names, mut point) = (names(path, size), Vec::new());
        for _ in 0..count {
            let [index, value] = lines.words("a variable and its first value")?;
            let Some(name) = names.get(whole(index)?) else {
                refuse!("there is no variable {index}")
            };
            point.extend(finite(value).map(|value| Value::new(name, [value])));
        }
        Ok(point)
    };
    read().map_err(|error| error.at_line(lines.number))
}

/// The shared subexpressions that the constraints and the first objective lead to. Any other would restrict the domain for nothing.
fn used_expressions(lines: Lines<'_>, variables: usize) -> HashSet<usize> {
    let index = |text: &str| text.split_whitespace().next()?.parse::<usize>().ok();
    let (mut segment, mut pending) = (("", None), Vec::new());
    let mut needs: HashMap<usize, Vec<usize>> = HashMap::new();
    for line in lines {
        if line.starts_with(SEGMENTS) {
            segment = (&line[..1], index(&line[1..]));
            continue;
        }
        let users = match segment {
            ("C" | "J", _) | ("O" | "G", Some(0)) => &mut pending,
            ("V", Some(own)) => needs.entry(own).or_default(),
            _ => continue,
        };
        users.extend(index(line.strip_prefix('v').unwrap_or(line)).filter(|&k| k >= variables));
    }
    let mut used = HashSet::new();
    while let Some(next) = pending.pop() {
        used.insert(next);
        pending.extend(needs.remove(&next).into_iter().flatten());
    }
    used
}

/// The numbers of variables, constraints, objectives and linear entries.
fn header(lines: &mut Lines<'_>, bytes: usize) -> Result<([usize; 3], [usize; 2])> {
    let [first] = lines.words("the header")?;
    if !first.starts_with('g') {
        refuse!("expected `g`, which starts a text .nl file, but found {}", quoted(first));
    }
    let mut counts = || {
        lines.next().unwrap_or("").split_whitespace().take(8).map(whole).collect::<Result<Vec<_>>>()
    };
    let [size, height, objectives, ..] = counts()?[..] else {
        refuse!("expected the numbers of variables, constraints and objectives")
    };
    Formulation::make_room(size, "variables")?;
    Formulation::check_size(height.saturating_add(objectives), "constraints")?;
    if size + height + objectives > bytes {
        refuse!("the header promises more than the file can hold; the file is incomplete");
    }
    (0..4).try_for_each(|_| counts().map(drop))?;
    if counts()?.iter().any(|&count| count > 0) {
        return Err(integer_error("the header counts integer variables"));
    }
    let [jacobian, gradients, ..] = counts()?[..] else {
        refuse!("expected the numbers of linear entries")
    };
    (0..2).try_for_each(|_| counts().map(drop))?;
    Ok(([size, height, objectives], [jacobian, gradients]))
}

fn ranges(lines: &mut Lines<'_>, count: usize) -> Result<Vec<Interval>> {
    let mut range = || {
        let (line, end) = (lines.next().unwrap_or(""), |word: &str| extended(word).map(bound));
        Ok(match line.split_whitespace().take(4).collect::<Vec<_>>()[..] {
            ["0", low, high] => Interval::new(end(low)?, end(high)?),
            ["1", high] => Interval::new(f64::NEG_INFINITY, end(high)?),
            ["2", low] => Interval::new(end(low)?, f64::INFINITY),
            ["3"] => Interval::ALL,
            ["4", value] => Interval::point(end(value)?),
            ["5", ..] => refuse!("complementarity constraints are not supported"),
            _ => refuse!("expected a range, but found {}", quoted(line)),
        })
    };
    (0..count).map(|_| range()).collect()
}

impl Parser<'_> {
    fn segment(&mut self, line: &str) -> Result<()> {
        let (kind, rest) = line.split_at(line.ceil_char_boundary(1));
        let words: Vec<&str> = rest.split_whitespace().take(4).collect();
        let number = |place: usize| whole(words.get(place).unwrap_or(&""));
        let (first, count) = if matches!(kind, "O" | "G") {
            (self.height, self.bodies.len() - self.height)
        } else {
            (0, self.height)
        };
        let body = || {
            number(0).and_then(|index| {
                (index < count)
                    .then(|| first + index)
                    .ok_or_else(|| Error::input(format!("the header has only {count} of these")))
            })
        };
        match kind {
            "C" | "O" => {
                let (place, part) =
                    (body()?, if kind == "C" { "a constraint" } else { "the objective" });
                if place == self.height && number(1)? != 0 {
                    self.model.sense = Sense::Maximize;
                }
                if std::mem::replace(&mut self.is_listed[place], true) {
                    refuse!("this segment appears twice");
                }
                if place > self.height {
                    self.skip_segment();
                } else {
                    let value = self.expression(part)?;
                    self.bodies[place] = self.bodies[place].plus(1.0, &value);
                }
            }
            "J" | "G" => {
                let (place, linear) = (body()?, self.linear(number(1)?)?);
                let left = &mut self.entries[usize::from(kind == "G")];
                *left = left.wrapping_sub(number(1)?);
                self.bodies[place] = self.bodies[place].plus(1.0, &linear);
            }
            "V" if !self.used.contains(&number(0)?) => self.skip_segment(),
            "V" => {
                let value =
                    self.linear(number(1)?)?.plus(1.0, &self.expression("a shared expression")?);
                self.defined.insert(number(0)?, value);
            }
            "r" => self.ranges = ranges(&mut self.lines, self.height)?,
            "b" => self.skip(self.model.variables)?,
            "S" if words.get(2).is_some_and(|name| name.starts_with("sos")) => {
                refuse!("special ordered sets are not supported")
            }
            // Suffixes, first points and column counts change nothing about the problem.
            "S" => self.skip(number(1)?)?,
            "x" | "d" | "k" => self.skip(number(0)?)?,
            "F" => refuse!("imported functions are not supported"),
            "L" => refuse!("logical constraints are not supported"),
            _ => refuse!("expected the start of a segment, but found {}", quoted(line)),
        }
        Ok(())
    }

    fn skip(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.lines.words::<1>("the end of a segment").map(drop))
    }

    fn skip_segment(&mut self) {
        while self.lines.clone().next().is_some_and(|line| !line.starts_with(SEGMENTS)) {
            self.lines.next();
        }
    }

    fn variable(&self, word: &str) -> Result<Affine> {
        match whole(word)? {
            index if index < self.model.variables => Ok(Affine::slot(index)),
            index => self
                .defined
                .get(&index)
                .cloned()
                .ok_or_else(|| Error::input(format!("there is no variable {index}"))),
        }
    }

    fn linear(&mut self, count: usize) -> Result<Affine> {
        let mut parts = Vec::new();
        for _ in 0..count {
            let [index, value] = self.lines.words("a variable and its coefficient")?;
            parts.push((finite(value)?, self.variable(index)?));
        }
        Ok(Affine::combine(parts.iter().map(|(weight, part)| (*weight, part))))
    }

    /// Reads an expression in prefix form, with a stack of the operators that wait for operands.
    fn expression(&mut self, part: &str) -> Result<Affine> {
        self.model.origin = Arc::new(Origin::named(part, Some(self.lines.number)));
        let mut waiting: Vec<(usize, usize, Vec<Affine>)> = Vec::new();
        loop {
            let line = self.lines.next().unwrap_or("");
            let mut value = match line.split_at(line.ceil_char_boundary(1)) {
                ("n" | "l" | "s", number) => Affine::constant(finite(number.trim())?),
                ("v", index) => self.variable(index.trim())?,
                ("o", _) if waiting.len() == MAX_DEPTH => {
                    refuse!("the expression is nested too deeply; the limit is {MAX_DEPTH} levels")
                }
                ("o", code) => {
                    let code = whole(code.trim())?;
                    waiting.push((code, self.operands(code)?, Vec::new()));
                    continue;
                }
                _ => refuse!(
                    "expected an operator, a number or a variable, but found {}",
                    quoted(line)
                ),
            };
            loop {
                let Some((_, count, operands)) = waiting.last_mut() else { return Ok(value) };
                operands.push(value);
                let is_complete = operands.len() == *count;
                let Some((code, _, operands)) = waiting.pop_if(|_| is_complete) else { break };
                value = apply(code, operands, &mut self.model)?;
            }
        }
    }

    fn operands(&mut self, code: usize) -> Result<usize> {
        let name = match code {
            15 | 16 | 37..=47 | 49..=53 | 77 => return Ok(1),
            0..=3 | 5 | 6 | 76 | 78 => return Ok(2),
            11 | 12 | 54 => match whole(self.lines.words::<1>("the number of operands")?[0])? {
                0 => refuse!("this operator has no operands"),
                count => return Ok(count),
            },
            13 | 14 | 55..=58 => "rounding",
            20..=35 => "a condition",
            4 => "a remainder",
            48 => "atan2",
            _ => "this operator",
        };
        refuse!(
            "{name} (o{code}) is outside the supported class, which has + - * / ^, abs, sqrt, exp, logarithms, min, max, and the circular and hyperbolic functions with their inverses"
        )
    }
}

fn apply(code: usize, operands: Vec<Affine>, model: &mut Formulation) -> Result<Affine> {
    let (a, b) = (&operands[0], &operands[operands.len() - 1]);
    match code {
        0 | 54 => Ok(Affine::combine(operands.iter().map(|operand| (1.0, operand)))),
        1 => Ok(a.plus(-1.0, b)),
        2 => model.multiply(a, b),
        3 => model.divide(a, b),
        6 => model.fold(Fold::Max, vec![a.plus(-1.0, b), Affine::default()]),
        11 => model.min(&operands),
        12 => model.fold(Fold::Max, operands),
        15 => model.abs(a),
        16 => Ok(a.mapped(-1.0, 0.0)),
        39 => model.power(a, 0.5),
        40 | 45 => Ok(model
            .exp(a)?
            .plus(if code == 40 { -1.0 } else { 1.0 }, &model.exp(&a.mapped(-1.0, 0.0))?)
            .mapped(0.5, 0.0)),
        37 => model.wave(Wave::Tanh, a),
        38 => {
            let (sine, cosine) = (model.wave(Wave::Sin, a)?, model.wave(Wave::Cos, a)?);
            model.divide(&sine, &cosine)
        }
        41 => model.wave(Wave::Sin, a),
        46 => model.wave(Wave::Cos, a),
        // atanh
        47 => Ok(model
            .log(&a.mapped(1.0, 1.0))?
            .plus(-1.0, &model.log(&a.mapped(-1.0, 1.0))?)
            .mapped(0.5, 0.0)),
        49 => model.wave(Wave::Atan, a),
        50 => model.wave(Wave::Asinh, a),
        51 => model.wave(Wave::Asin, a),
        // acosh a = 2 asinh √((a − 1) / 2)
        52 => {
            let root = model.power(&a.mapped(0.5, -0.5), 0.5)?;
            Ok(model.wave(Wave::Asinh, &root)?.mapped(2.0, 0.0))
        }
        53 => Ok(model.wave(Wave::Asin, a)?.mapped(-1.0, std::f64::consts::FRAC_PI_2)),
        42 => model.log10(a),
        43 => model.log(a),
        44 => model.exp(a),
        77 => model.power(a, 2.0),
        _ => model.raise(a, b),
    }
}
