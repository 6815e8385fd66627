//! The data of a model file: numbers in place, and files.

use toml::de::{DeTable, DeValue};

use super::syntax::suggestion;
use super::{File, Item, number};
use crate::error::{Result, quoted};
use crate::formats::{Decimal, Reader};
use crate::model::{Expr, Labels, Shape};

#[derive(Clone)]
pub(super) struct Data {
    pub shape: Shape,
    pub entries: Vec<f64>,
    /// Those of a matrix's columns, or of a vector's entries.
    pub labels: Option<Vec<String>>,
    row_labels: Option<Vec<String>>,
}

impl Data {
    pub fn into_expr(self) -> Expr {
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

impl File<'_> {
    pub(super) fn sparse(&mut self, item: &Item<'_>, keys: &DeTable<'_>) -> Result<Expr> {
        self.check_keys(keys, &["shape", "entries"])?;
        let mut numbers = |key: &str| match keys.get(key) {
            Some(list) if list.get_ref().as_array().is_none_or(|list| !list.is_empty()) => {
                self.datum(list).map(|data| (data.shape.grid().1, data.entries))
            }
            _ => Ok((3, Vec::new())),
        };
        let ((_, shape), (width, entries)) = (numbers("shape")?, numbers("entries")?);
        let entries = entries.as_chunks::<3>().0;
        let mut indices = shape.iter().chain(entries.iter().flat_map(|entry| &entry[..2]));
        if shape.len() != 2
            || width != 3
            || !indices.all(|index| *index >= 0.0 && index.fract() == 0.0)
        {
            return Err(self.mistyped(
                item,
                "{ shape = [rows, columns], entries = [[row, column, value], …] }",
            ));
        }
        let entries =
            Vec::from_iter(entries.iter().map(|&[i, j, value]| (i as usize, j as usize, value)));
        Ok(Expr::sparse(shape[0] as usize, shape[1] as usize, entries))
    }

    /// A list of them, or the name of data that has them.
    pub(super) fn labels(&mut self, item: &Item<'_>) -> Result<Vec<String>> {
        let labels = match item.get_ref().as_array() {
            Some(labels) => {
                labels.iter().map(|label| label.get_ref().as_str().map(String::from)).collect()
            }
            None => self.lookup(item)?.into_labels(),
        };
        labels.ok_or_else(|| {
            self.mistyped(
                item,
                "a list of labels, or the name of a table with a header or a vector with labels",
            )
        })
    }

    /// Numbers that are given in place with their labels.
    fn labelled(&mut self, values: &Item<'_>, keys: &DeTable<'_>) -> Result<Data> {
        self.check_keys(keys, &["values", "labels", "row_labels"])?;
        let mut data = self.datum(values)?;
        let (rows, columns) = data.shape.grid();
        for (key, side, count) in
            [("labels", &mut data.labels, columns), ("row_labels", &mut data.row_labels, rows)]
        {
            let Some(item) = keys.get(key) else { continue };
            let labels = side.insert(self.labels(item)?);
            if labels.len() != count {
                return Err(self.mistyped(item, &format!("{count} labels")));
            }
        }
        Ok(data)
    }

    /// A number, a list, a list of rows, or a file.
    pub(super) fn datum(&mut self, item: &Item<'_>) -> Result<Data> {
        let numbers = |items: &[Item<'_>]| -> Result<Vec<f64>> {
            items
                .iter()
                .map(|item| number(item).ok_or_else(|| self.mistyped(item, "a number")))
                .collect()
        };
        let (shape, entries) = match item.get_ref() {
            DeValue::String(path) => return self.load(item, path, &DeTable::new()),
            DeValue::Table(options) => {
                if let Some(values) = options.get("values") {
                    return self.labelled(values, options);
                }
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
    pub(super) fn lookup(&mut self, item: &Item<'_>) -> Result<Data> {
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
}
