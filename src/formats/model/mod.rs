//! The model file: TOML that holds expressions.

mod syntax;

use std::collections::HashMap;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Decimal, Reader};
use crate::error::{Error, Result, quoted, refuse};
use crate::model::{Domain, Expr, Formulation, Labels, Matrix, Model, Shape};
use syntax::{Parser, suggestion};

/// The version that a file without a `format` key has, and the newest that can be read.
const FORMAT: f64 = 1.0;

type Item<'a> = Spanned<DeValue<'a>>;

#[derive(Clone)]
struct Data {
    shape: Shape,
    entries: Vec<f64>,
    /// Those of a matrix's columns, or of a vector's entries.
    labels: Option<Vec<String>>,
    row_labels: Option<Vec<String>>,
}

impl Data {
    fn into_expr(self) -> Expr {
        let labels =
            [self.row_labels, self.labels].map(|labels| labels.as_deref().map(Labels::new));
        Expr::table(self.shape, self.entries, labels)
    }

    /// The labels that a variable takes from it. Where a square matrix's columns have none, its rows serve.
    fn into_labels(self) -> Option<Vec<String>> {
        let (rows, columns) = self.shape.grid();
        Labels::better(self.labels, self.row_labels.filter(|_| rows == columns))
    }
}

struct File<'a> {
    text: &'a str,
    line_ends: Vec<usize>,
    folder: &'a Path,
    reader: &'a mut Reader,
    data: HashMap<String, Data>,
}

pub(super) fn read(text: &str, folder: &Path, reader: &mut Reader) -> Result<Formulation> {
    let line_ends = memchr::memchr_iter(b'\n', text.as_bytes()).collect();
    let mut file = File { text, line_ends, folder, reader, data: HashMap::new() };
    let document = DeTable::parse(text).map_err(|cause| {
        let line = file.line(cause.span().map_or(0, |span| span.start));
        let is_curled =
            text.lines().nth(line - 1).is_some_and(|line| line.contains(['“', '”', '‘', '’']));
        let advice = if is_curled { "; use straight quotation marks" } else { "" };
        Error::input(format!("this is not valid TOML: {}{advice}", cause.message())).at_line(line)
    })?;
    file.model(document.get_ref())?.formulate()
}

impl File<'_> {
    fn line(&self, place: usize) -> usize {
        1 + self.line_ends.partition_point(|&end| end < place)
    }

    fn error(&self, item: &Item<'_>, message: String) -> Error {
        Error::input(message).at_line(self.line(item.span().start))
    }

    fn mistyped(&self, item: &Item<'_>, wanted: &str) -> Error {
        self.error(
            item,
            format!("expected {wanted}, but found {}", quoted(&self.text[item.span()])),
        )
    }

    fn check_keys(&self, table: &DeTable<'_>, known: &[&str]) -> Result<()> {
        let Some((key, item)) = table.iter().find(|(key, _)| !known.contains(&&**key.get_ref()))
        else {
            return Ok(());
        };
        let advice = suggestion(key.get_ref(), known.iter().copied())
            .unwrap_or_else(|| format!("the keys here are {}", known.join(", ")));
        Err(self.error(item, format!("unknown key {}; {advice}", quoted(key.get_ref()))))
    }

    /// The entries of `[name]`, in the file's order.
    fn section<'t, 'i>(
        &self,
        document: &'t DeTable<'i>,
        name: &str,
    ) -> Result<Vec<(&'t str, &'t Item<'i>)>> {
        let Some(item) = document.get(name) else { return Ok(Vec::new()) };
        let table = item
            .get_ref()
            .as_table()
            .ok_or_else(|| self.mistyped(item, &format!("a table, [{name}]")))?;
        let mut entries: Vec<_> =
            table.iter().map(|(key, item)| (&**key.get_ref(), item)).collect();
        entries.sort_by_key(|(_, item)| item.span().start);
        if let Some((key, item)) =
            entries.iter().find(|(key, _)| ["minimize", "maximize", "subject_to"].contains(key))
        {
            return Err(self.error(
                item,
                format!("`{key}` stands under [{name}]; move it to the top of the file"),
            ));
        }
        Ok(entries)
    }

    fn model(&mut self, document: &DeTable<'_>) -> Result<Model> {
        if let Some(item) = document.get("format").filter(|item| number(item) != Some(FORMAT)) {
            return Err(self
                .mistyped(item, &format!("format {FORMAT}, the newest that this release reads")));
        }
        self.check_keys(
            document,
            &["minimize", "maximize", "subject_to", "variables", "data", "format"],
        )?;
        for (name, item) in self.section(document, "data")? {
            let data = self.datum(item)?;
            self.data.insert(name.into(), data);
        }
        let (mut model, mut names) = (Model::new(), HashMap::new());
        for (name, item) in self.section(document, "variables")? {
            if self.data.contains_key(name) {
                return Err(
                    self.error(item, format!("{} names both a variable and data", quoted(name)))
                );
            }
            let line = self.line(item.span().start);
            let domain = self.domain(item).map_err(|error| error.at_line(line))?;
            names.insert(name.to_owned(), model.variable_at(name, domain, Some(line)));
        }
        names.extend(self.data.drain().map(|(name, data)| (name, data.into_expr())));
        let parser = |item: &Item<'_>| {
            let text = item
                .get_ref()
                .as_str()
                .ok_or_else(|| self.mistyped(item, "an expression in quotation marks"))?;
            // TOML drops a line break that follows the opening quotes.
            let is_below =
                self.text[item.span()].trim_start_matches(['"', '\'']).starts_with(['\n', '\r']);
            Ok::<_, Error>(Parser::new(
                text,
                self.line(item.span().start) + usize::from(is_below),
                &names,
            ))
        };
        match (document.get("minimize"), document.get("maximize")) {
            (Some(item), None) => model.minimize(parser(item)?.objective()?),
            (None, Some(item)) => model.maximize(parser(item)?.objective()?),
            (Some(_), Some(item)) => {
                return Err(self
                    .error(item, "the model has both `minimize` and `maximize`; keep one".into()));
            }
            (None, None) => {}
        }
        if let Some(list) = document.get("subject_to") {
            for item in
                list.get_ref().as_array().map_or(std::slice::from_ref(list), |items| &items[..])
            {
                parser(item)?
                    .constraints()?
                    .into_iter()
                    .for_each(|constraint| model.subject_to(constraint));
            }
        }
        Ok(model)
    }

    /// A number, a list, a list of rows, or a file.
    fn datum(&mut self, item: &Item<'_>) -> Result<Data> {
        let numbers = |items: &[Item<'_>]| -> Result<Vec<f64>> {
            items
                .iter()
                .map(|item| number(item).ok_or_else(|| self.mistyped(item, "a number")))
                .collect()
        };
        let (shape, entries) = match item.get_ref() {
            DeValue::String(path) => return self.load(item, path, &DeTable::new()),
            DeValue::Table(options) => {
                self.check_keys(
                    options,
                    &["file", "header", "row_labels", "decimal", "triangle", "variable", "sheet"],
                )?;
                let path = options.get("file").and_then(|file| file.get_ref().as_str());
                return self.load(
                    item,
                    path.ok_or_else(|| self.mistyped(item, "{ file = \"…\" }"))?,
                    options,
                );
            }
            DeValue::Array(items) if items.is_empty() => {
                return Err(self.error(item, "this list is empty".into()));
            }
            DeValue::Array(items) => match items[0].get_ref().as_array() {
                None => (Shape::Vector(items.len()), numbers(items)?),
                Some(first) => {
                    let mut entries = Vec::new();
                    for row in items.iter() {
                        let cells =
                            row.get_ref().as_array().filter(|cells| cells.len() == first.len());
                        entries.extend(numbers(cells.ok_or_else(|| {
                            self.mistyped(
                                row,
                                &format!("a row of {} numbers, like the first", first.len()),
                            )
                        })?)?);
                    }
                    (Shape::Matrix(items.len(), first.len()), entries)
                }
            },
            _ => (Shape::Scalar, numbers(std::slice::from_ref(item))?),
        };
        Ok(Data { shape, entries, labels: None, row_labels: None })
    }

    /// A file with one row or one column is a vector, as in NumPy.
    fn load(&mut self, item: &Item<'_>, path: &str, options: &DeTable<'_>) -> Result<Data> {
        let flag = |key: &str| {
            options
                .get(key)
                .map(|item| {
                    item.get_ref().as_bool().ok_or_else(|| self.mistyped(item, "true or false"))
                })
                .transpose()
        };
        let mut reader = Reader {
            header: flag("header")?,
            row_labels: flag("row_labels")?,
            decimal: self.reader.decimal,
            ..Reader::default()
        };
        reader.triangle = flag("triangle")?.unwrap_or(false);
        reader.variable =
            options.get("variable").and_then(|item| item.get_ref().as_str()).map(String::from);
        reader.sheet =
            options.get("sheet").and_then(|item| item.get_ref().as_str()).map(String::from);
        if let Some(item) = options.get("decimal") {
            reader.decimal = Some(match item.get_ref().as_str() {
                Some("point" | ".") => Decimal::Point,
                Some("comma" | ",") => Decimal::Comma,
                _ => return Err(self.mistyped(item, "\"point\" or \"comma\"")),
            });
        }
        let mut full = self.folder.join(path);
        if !full.exists() {
            full = self.folder.join(path.replace('\\', "/"));
        }
        if !full.is_file() {
            return Err(self.error(
                item,
                format!(
                    "there is no data file {}; its path is relative to the model",
                    quoted(path)
                ),
            ));
        }
        let matrix = reader
            .matrix(std::path::absolute(&full).ok().filter(|_| path == "-").unwrap_or(full))?;
        self.reader.warnings.append(&mut reader.warnings);
        if reader.triangle && !matrix.is_symmetric() {
            let message = format!(
                "{} is not one triangle of a square matrix; remove `triangle = true`",
                quoted(path)
            );
            return Err(self.error(item, message));
        }
        let [beside, above] =
            [matrix.row_labels(), matrix.labels()].map(|labels| labels.map(<[String]>::to_vec));
        let (shape, labels, row_labels) = match matrix.shape() {
            (1, 1) => (Shape::Scalar, above.or(beside), None),
            (1, size) => (Shape::Vector(size), above, None),
            (size, 1) => (Shape::Vector(size), beside, None),
            (rows, columns) => (Shape::Matrix(rows, columns), above, beside),
        };
        Ok(Data { shape, labels, row_labels, entries: matrix.into_entries() })
    }

    /// Data given in place, or by name.
    fn lookup(&mut self, item: &Item<'_>) -> Result<Data> {
        let Some(name) = item
            .get_ref()
            .as_str()
            .filter(|name| self.data.contains_key(*name) || !name.contains('.'))
        else {
            return self.datum(item);
        };
        self.data.get(name).cloned().ok_or_else(|| {
            let advice = suggestion(name, self.data.keys().map(String::as_str))
                .unwrap_or_else(|| "define it under [data]".into());
            self.error(item, format!("unknown name {}; {advice}", quoted(name)))
        })
    }

    fn size(&mut self, item: &Item<'_>) -> Result<usize> {
        match self.lookup(item)?.entries[..] {
            [size] if size >= 1.0 && size.fract() == 0.0 => Ok(size as usize),
            _ => Err(self.mistyped(item, "a whole number, at least 1")),
        }
    }

    fn domain(&mut self, item: &Item<'_>) -> Result<Domain> {
        let keys = item.get_ref().as_table().ok_or_else(|| {
            self.mistyped(item, "a domain such as { simplex = 3 } or { lower = 0, upper = 1 }")
        })?;
        if keys.contains_key("integer") || keys.contains_key("binary") {
            refuse!("integer variables are not supported");
        }
        self.check_keys(
            keys,
            &["simplex", "size", "l1_ball", "hull", "radius", "lower", "upper", "labels"],
        )?;
        let kinds: Vec<_> = ["simplex", "size", "l1_ball", "hull"]
            .into_iter()
            .filter_map(|kind| Some((kind, keys.get(kind)?)))
            .collect();
        if keys.contains_key("radius") && !keys.contains_key("l1_ball") {
            refuse!("`radius` goes with `l1_ball`");
        }
        let mut domain = match kinds[..] {
            [] => Domain::scalar(),
            [("simplex", size)] => Domain::simplex(self.size(size)?),
            [("size", size)] => Domain::vector(self.size(size)?),
            [("l1_ball", size)] => match keys
                .get("radius")
                .map(|radius| self.lookup(radius))
                .transpose()?
                .map_or(vec![1.0], |data| data.entries)[..]
            {
                [radius] => Domain::l1_ball(self.size(size)?, radius),
                _ => refuse!("the radius must be one number"),
            },
            [(_, points)] => {
                let Data { shape, entries, labels, .. } = self.lookup(points)?;
                Domain::hull(match shape {
                    Shape::Matrix(rows, columns) => labels
                        .into_iter()
                        .try_fold(Matrix::new(rows, columns, entries)?, Matrix::with_labels)?,
                    _ => Matrix::new(entries.len(), 1, entries)?,
                })
            }
            [(first, _), (second, _), ..] => {
                refuse!("a variable has either `{first}` or `{second}`, not both")
            }
        };
        if let Some(item) = keys.get("lower") {
            domain = match self.lookup(item)? {
                Data { entries, labels: Some(labels), .. } if labels.len() == entries.len() => {
                    domain.labelled_lower(entries, labels)
                }
                data => domain.lower(data.entries),
            };
        }
        if let Some(item) = keys.get("upper") {
            domain = match self.lookup(item)? {
                Data { entries, labels: Some(labels), .. } if labels.len() == entries.len() => {
                    domain.labelled_upper(entries, labels)
                }
                data => domain.upper(data.entries),
            };
        }
        if let Some(item) = keys.get("labels") {
            let labels = match item.get_ref().as_array() {
                Some(labels) => {
                    labels.iter().map(|label| label.get_ref().as_str().map(String::from)).collect()
                }
                None => self.lookup(item)?.into_labels(),
            };
            domain = domain.labels(labels.ok_or_else(|| {
                self.mistyped(item, "a list of labels, or the name of a table with a header or a vector with labels")
            })?);
        }
        Ok(domain)
    }
}

fn number(item: &Item<'_>) -> Option<f64> {
    match item.get_ref() {
        DeValue::Integer(whole) if whole.radix() != 10 => {
            i64::from_str_radix(whole.as_str(), whole.radix()).ok().map(|whole| whole as f64)
        }
        DeValue::Integer(whole) => whole.as_str().parse().ok(),
        DeValue::Float(real) => real.as_str().parse().ok().filter(|real: &f64| !real.is_nan()),
        _ => None,
    }
}
