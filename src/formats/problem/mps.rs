//! MPS and QPS files, free or with fixed columns.

use std::collections::{HashMap, HashSet};

use super::sparse::{Function, Sparse};
use super::{bound, extended, finite, integer_error};
use crate::error::{Error, Result, quoted, refuse};
use crate::model::{Formulation, Interval};
use crate::status::Sense;

/// The fields of the fixed format, in which names may hold spaces.
const FIELDS: [(usize, usize); 6] = [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)];

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Start,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    /// The row, and what an entry on the diagonal and one off it count for.
    Quadratic(usize, f64, f64),
    Unsupported,
    End,
}

struct Row {
    kind: u8,
    function: Function,
    rhs: f64,
    range: Option<f64>,
}

struct Parser<'a> {
    problem: Sparse<'a>,
    section: Section,
    heading: &'a str,
    rows: Vec<Row>,
    places: HashMap<&'a str, usize>,
    objective_name: Option<&'a str>,
    /// The name of the set of right sides, ranges or bounds that is being read.
    set: Option<&'a str>,
    has_lower: HashSet<usize>,
    /// Where the present section's entries begin among its row's.
    first_entry: usize,
    /// Whether a marker has begun integer columns.
    is_integer: bool,
    warnings: Vec<String>,
}

pub(in crate::formats) fn read(text: &str, warnings: &mut Vec<String>) -> Result<Formulation> {
    // If no reading fits, the one that came furthest has the best explanation.
    let further =
        |first: Error, second: Error| if second.line() > first.line() { second } else { first };
    let mut parser = Parser::run(text, false, false);
    // A name may begin with `$` too, so that starts a comment only in a file that cannot be read otherwise.
    for (is_fixed, has_comments) in [(false, true), (true, false), (true, true)] {
        if !has_comments || text.contains('$') {
            parser = parser.or_else(|first| {
                Parser::run(text, is_fixed, has_comments).map_err(|second| further(first, second))
            });
        }
    }
    parser?.finish(warnings)
}

/// The line up to a field that begins with `$`.
fn without_comment(line: &str) -> &str {
    let starts_field =
        |&(place, _): &(usize, &str)| place == 0 || line[..place].ends_with([' ', '\t']);
    line.match_indices('$').find(starts_field).map_or(line, |(place, _)| &line[..place])
}

/// PuLP gives the sense only as a comment at the top.
fn commented_sense(text: &str) -> Sense {
    let mut comments = text
        .lines()
        .filter(|line| !line.trim().is_empty())
        .take_while(|line| !line.starts_with("ROWS"));
    let says_max =
        |line: &str| line.replace([' ', '\t'], "").to_ascii_uppercase().starts_with("*SENSE:MAX");
    if comments.any(says_max) { Sense::Maximize } else { Sense::Minimize }
}

fn fixed_fields(line: &str) -> Result<Vec<&str>> {
    let part =
        |from: usize, to: usize| line.get(from.min(line.len())..to.min(line.len())).map(str::trim);
    let ends = [0].into_iter().chain(FIELDS.map(|field| field.1));
    let is_aligned = ends
        .zip(FIELDS.map(|field| field.0).into_iter().chain([usize::MAX]))
        .all(|(from, to)| part(from, to) == Some(""));
    if !is_aligned {
        refuse!("this line fits neither the free format nor the fixed columns");
    }
    Ok(FIELDS
        .iter()
        .filter_map(|&(from, to)| part(from, to))
        .filter(|field| !field.is_empty())
        .collect())
}

impl<'a> Parser<'a> {
    fn run(text: &'a str, is_fixed: bool, has_comments: bool) -> Result<Self> {
        let (rows, places, has_lower, warnings) = Default::default();
        let mut parser = Self {
            problem: Sparse::new(),
            section: Section::Start,
            heading: "",
            rows,
            places,
            objective_name: None,
            set: None,
            has_lower,
            first_entry: 0,
            is_integer: false,
            warnings,
        };
        parser.problem.sense = commented_sense(text);
        let (mut words, mut last) = (Vec::new(), 1);
        for (number, line) in (1..)
            .zip(text.lines().map(|line| if has_comments { without_comment(line) } else { line }))
            .filter(|(_, line)| !line.starts_with('*') && !line.trim().is_empty())
        {
            words.clear();
            words.extend(line.split_whitespace().take(7));
            last = number;
            parser.line(line, &words, is_fixed).map_err(|error| error.at_line(number))?;
        }
        if parser.section != Section::End {
            return Err(
                Error::input("there is no `ENDATA` line; the file is incomplete").at_line(last)
            );
        }
        Ok(parser)
    }

    fn line(&mut self, line: &'a str, words: &[&'a str], is_fixed: bool) -> Result<()> {
        let is_indented =
            line.starts_with([' ', '\t']) && self.section != Section::Start && words.len() > 1;
        if !is_indented && let Some(section) = self.heading(line.trim(), words)? {
            self.check_triangles();
            (self.section, self.heading, self.set) = (section, words[0], None);
            if let Section::Quadratic(row, ..) = section {
                self.first_entry = self.rows[row].function.quadratic.len();
            }
            return if matches!(section, Section::Sense | Section::ObjectiveName) && words.len() > 1
            {
                self.data(&words[1..])
            } else {
                Ok(())
            };
        }
        if words.contains(&"'MARKER'") {
            self.is_integer = words.contains(&"'INTORG'");
            if !self.is_integer && !words.contains(&"'INTEND'") {
                refuse!("this marker is not supported");
            }
            return Ok(());
        }
        if is_fixed && self.section != Section::Sense {
            self.data(&fixed_fields(line)?)
        } else {
            self.data(words)
        }
    }

    fn heading(&self, line: &'a str, words: &[&'a str]) -> Result<Option<Section>> {
        let row = || {
            if words.len() > 1 { self.row(line[words[0].len()..].trim()) } else { self.objective() }
        };
        Ok(Some(match (&*words[0].to_ascii_uppercase(), words.len()) {
            ("NAME", _) if matches!(self.section, Section::Start | Section::Sense) => {
                Section::Start
            }
            ("OBJSENSE" | "OBJSENS", 1 | 2) => Section::Sense,
            ("OBJNAME", 1 | 2) => Section::ObjectiveName,
            ("ROWS" | "LAZYCONS" | "USERCUTS", 1) => Section::Rows,
            ("COLUMNS", 1) => Section::Columns,
            ("RHS", 1) => Section::Rhs,
            ("RANGES", 1) => Section::Ranges,
            ("BOUNDS", 1) => Section::Bounds,
            ("QUADOBJ" | "QSECTION", _) => Section::Quadratic(row()?, 0.5, 1.0),
            ("QMATRIX", _) => Section::Quadratic(row()?, 0.5, 0.5),
            ("QCMATRIX", 2..) => Section::Quadratic(row()?, 1.0, 1.0),
            ("SOS" | "SETS" | "INDICATORS" | "GENCONS" | "PWLOBJ", 1) | ("CSECTION", _) => {
                Section::Unsupported
            }
            ("ENDATA", 1) => Section::End,
            _ => return Ok(None),
        }))
    }

    fn row(&self, name: &str) -> Result<usize> {
        self.places
            .get(name)
            .copied()
            .ok_or_else(|| Error::input(format!("the row {} is not in ROWS", quoted(name))))
    }

    /// Writers leave a column out of COLUMNS if it has no linear term.
    fn column(&mut self, name: &'a str) -> Result<usize> {
        if self.problem.known(name).is_none() && self.warnings.len() < 10 {
            self.warnings.push(format!(
                "{} is in {} but not in COLUMNS; it is taken as a column with no linear term",
                quoted(name),
                self.heading
            ));
        }
        self.problem.variable(name)
    }

    fn objective(&self) -> Result<usize> {
        match self.objective_name {
            Some(name) => self.row(name),
            None => self
                .rows
                .iter()
                .position(|row| row.kind == b'N')
                .ok_or_else(|| Error::input("ROWS has no objective, which is a row of type N")),
        }
    }

    /// Whether an entry belongs to the section's first set. The others are alternatives to it.
    fn is_chosen(&mut self, set: &'a str) -> bool {
        let chosen = *self.set.get_or_insert(set);
        if chosen != set && self.warnings.len() < 10 {
            self.warnings.push(format!(
                "{} has several sets; {} is used, and an entry of {} is not",
                self.heading,
                quoted(chosen),
                quoted(set)
            ));
        }
        chosen == set
    }

    fn data(&mut self, words: &[&'a str]) -> Result<()> {
        match (self.section, words) {
            (Section::Sense, [word]) => {
                self.problem.sense = match &*word.to_ascii_uppercase() {
                    "MIN" | "MINIMIZE" => Sense::Minimize,
                    "MAX" | "MAXIMIZE" => Sense::Maximize,
                    _ => refuse!("expected MIN or MAX, but found {}", quoted(word)),
                }
            }
            (Section::ObjectiveName, [name]) => self.objective_name = Some(name),
            (Section::Rows, [kind, name]) => {
                let &[kind @ (b'N' | b'E' | b'L' | b'G')] = kind.to_ascii_uppercase().as_bytes()
                else {
                    refuse!("a row's type is N, E, L or G, not {}", quoted(kind))
                };
                Formulation::check_size(self.rows.len() + 1, "constraints")?;
                if self.places.insert(name, self.rows.len()).is_some() {
                    refuse!("two rows are named {}", quoted(name));
                }
                self.rows.push(Row { kind, function: Function::default(), rhs: 0.0, range: None });
            }
            (Section::Columns, [name, pairs @ ..]) if matches!(pairs.len(), 2 | 4) => {
                if self.is_integer {
                    return Err(integer_error(&format!(
                        "a marker declares {} integer",
                        quoted(name)
                    )));
                }
                let column = self.problem.variable(name)?;
                for pair in pairs.chunks(2) {
                    let row = self.row(pair[0])?;
                    self.rows[row].function.linear.push((column, finite(pair[1])?));
                }
            }
            (Section::Rhs | Section::Ranges, _) if (2..=5).contains(&words.len()) => {
                let (set, pairs) = words.split_at(words.len() % 2);
                for pair in pairs.chunks(2) {
                    let (row, value) = (self.row(pair[0])?, extended(pair[1])?);
                    match (self.is_chosen(set.first().unwrap_or(&"")), self.section) {
                        (false, _) => {}
                        (_, Section::Rhs) => self.rows[row].rhs = value,
                        _ => self.rows[row].range = Some(bound(value)),
                    }
                }
            }
            (Section::Bounds, [kind, rest @ ..]) => self.bound(&kind.to_ascii_uppercase(), rest)?,
            (Section::Quadratic(row, diagonal, other), [name, pairs @ ..])
                if matches!(pairs.len(), 2 | 4) =>
            {
                for pair in pairs.chunks(2) {
                    let (i, j) = (self.column(name)?, self.column(pair[0])?);
                    self.rows[row].function.quadratic.push((
                        i,
                        j,
                        finite(pair[1])? * if i == j { diagonal } else { other },
                    ));
                }
            }
            (Section::Unsupported, _) => refuse!("the section {} is not supported", self.heading),
            (Section::Start, _) => refuse!(
                "expected NAME or ROWS, which start an MPS file, but found {}",
                quoted(&words.join(" "))
            ),
            _ => refuse!(
                "{} is neither a section nor an entry of {}",
                quoted(&words.join(" ")),
                self.heading
            ),
        }
        Ok(())
    }

    fn bound(&mut self, kind: &str, words: &[&'a str]) -> Result<()> {
        let (set, name, value) = match (kind, words) {
            ("BV" | "LI" | "UI" | "SI", _) => {
                return Err(integer_error(&format!("a bound of type {kind} declares an integer")));
            }
            ("SC", _) => refuse!("semi-continuous variables are not supported"),
            ("UP" | "LO" | "FX", [name, value]) => ("", name, bound(extended(value)?)),
            ("UP" | "LO" | "FX" | "FR" | "MI" | "PL", [set, name, value]) => {
                (*set, name, bound(extended(value)?))
            }
            ("FR" | "MI" | "PL", [name]) => ("", name, 0.0),
            ("FR" | "MI" | "PL", [set, name]) => (*set, name, 0.0),
            _ => refuse!(
                "expected a bound such as `UP BND x 4`, but found {}",
                quoted(&format!("{kind} {}", words.join(" ")))
            ),
        };
        let column = self.column(name)?;
        if self.is_chosen(set) {
            let Interval { low, high } = self.problem.bounds[column];
            self.problem.bounds[column] = match kind {
                "UP" => Interval::new(low, value),
                "LO" => Interval::new(value, high),
                "FX" => Interval::point(value),
                "MI" => Interval::new(f64::NEG_INFINITY, high),
                "PL" => Interval::new(low, f64::INFINITY),
                _ => Interval::ALL,
            };
            self.has_lower.extend((!matches!(kind, "UP" | "PL")).then_some(column));
        }
        Ok(())
    }

    /// Warns if the section that ends lists two triangles where it should list one, or the reverse.
    fn check_triangles(&mut self) {
        let Section::Quadratic(row, diagonal, other) = self.section else { return };
        let entries = &self.rows[row].function.quadratic[self.first_entry..];
        let mut pairs: Vec<_> = entries
            .iter()
            .filter(|entry| entry.0 != entry.1)
            .map(|&(i, j, _)| (i.min(j), i.max(j), i < j))
            .collect();
        pairs.sort_unstable();
        let mut mirrored = pairs
            .chunk_by(|a, b| (a.0, a.1) == (b.0, b.1))
            .map(|same| same[0].2 != same[same.len() - 1].2);
        let is_full = diagonal == other;
        if mirrored.any(|is_mirrored| is_mirrored != is_full) {
            let cause = if is_full {
                "both triangles, but an entry has no mirror; it counts once"
            } else {
                "one triangle, but an entry has a mirror; the two are added"
            };
            self.warnings.push(format!("{} should list {cause}", self.heading));
        }
    }

    fn finish(mut self, warnings: &mut Vec<String>) -> Result<Formulation> {
        let objective = if self.objective_name.is_some() {
            Some(self.objective()?)
        } else {
            self.objective().ok()
        };
        let mut free = 0;
        for (place, Row { kind, function, rhs, range }) in self.rows.into_iter().enumerate() {
            if Some(place) == objective {
                self.problem.objective = Function { constant: -rhs, ..function };
                continue;
            }
            let (rhs, width) = (bound(rhs), range.map_or(f64::INFINITY, f64::abs));
            let reach =
                |sign: f64| if width.is_finite() { rhs + sign * width } else { sign * width };
            let range = match (kind, range) {
                (b'N', _) => {
                    free += 1;
                    continue;
                }
                (b'E', None) => Interval::point(rhs),
                (b'L', _) | (b'E', Some(..0.0)) => Interval::new(reach(-1.0), rhs),
                _ => Interval::new(rhs, reach(1.0)),
            };
            self.problem.rows.push((function, range));
        }
        warnings.append(&mut self.warnings);
        warnings
            .extend((free > 0).then(|| {
                format!("{free} more rows of type N constrain nothing, and are left out")
            }));
        let bounds = &mut self.problem.bounds;
        let lone: Vec<usize> = (0..bounds.len())
            .filter(|column| bounds[*column].high < 0.0 && !self.has_lower.contains(column))
            .collect();
        lone.iter().for_each(|&column| bounds[column].low = f64::NEG_INFINITY);
        warnings.extend(lone.first().map(|&column| {
            format!("{} has a negative upper bound and no lower one, on which solvers disagree; every such lower bound is taken as -infinity", quoted(&self.problem.names[column]))
        }));
        self.problem.formulate(warnings)
    }
}
