//! The model file: TOML that holds expressions.

mod data;
mod domain;
mod print;
mod syntax;
mod write;

use std::collections::HashMap;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Reader;
use crate::error::{Error, Result, quoted};
use crate::model::{Expr, Model};
use data::Data;
use syntax::{Parser, suggestion};

/// The version that a file without a `format` key has, and the newest that can be read.
const FORMAT: f64 = 1.0;

type Item<'a> = Spanned<DeValue<'a>>;

struct File<'a> {
    text: &'a str,
    line_ends: Vec<usize>,
    folder: &'a Path,
    reader: &'a mut Reader,
    data: HashMap<String, Data>,
}

pub(super) fn read(text: &str, folder: &Path, reader: &mut Reader) -> Result<Model> {
    let line_ends = memchr::memchr_iter(b'\n', text.as_bytes()).collect();
    let mut file = File { text, line_ends, folder, reader, data: HashMap::new() };
    let document = DeTable::parse(text).map_err(|cause| {
        let line = file.line(cause.span().map_or(0, |span| span.start));
        let is_curled =
            text.lines().nth(line - 1).is_some_and(|line| line.contains(['“', '”', '‘', '’']));
        let advice = if is_curled { "; use straight quotation marks" } else { "" };
        Error::input(format!("this is not valid TOML: {}{advice}", cause.message())).at_line(line)
    })?;
    file.model(document.get_ref())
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
        if let Some((key, item)) = entries.iter().find(|(key, item)| {
            ["minimize", "maximize", "subject_to"].contains(key) && !item.get_ref().is_table()
        }) {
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
            &["minimize", "maximize", "subject_to", "variables", "data", "terms", "format"],
        )?;
        let (mut model, mut names) = (Model::new(), HashMap::new());
        for (name, item) in self.section(document, "data")? {
            if let Some(keys) =
                item.get_ref().as_table().filter(|keys| keys.contains_key("entries"))
            {
                names.insert(name.to_owned(), self.sparse(item, keys)?);
            } else {
                let data = self.datum(item)?;
                self.data.insert(name.into(), data);
            }
        }
        for (name, item) in self.section(document, "variables")? {
            if self.data.contains_key(name) || names.contains_key(name) {
                return Err(
                    self.error(item, format!("{} names both a variable and data", quoted(name)))
                );
            }
            let line = self.line(item.span().start);
            let domain = self.domain(item).map_err(|error| error.at_line(line))?;
            names.insert(name.to_owned(), model.variable_at(name, domain, Some(line)));
        }
        names.extend(self.data.drain().map(|(name, data)| (name, data.into_expr())));
        for (name, item) in self.section(document, "terms")? {
            let term = self.parser(item, &names)?.objective()?;
            if names.insert(name.into(), term).is_some() {
                return Err(self.error(
                    item,
                    format!("the term {} has the name of a variable or of data", quoted(name)),
                ));
            }
        }
        let parser = |item: &Item<'_>| self.parser(item, &names);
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

    fn parser<'n>(&self, item: &Item<'_>, names: &'n HashMap<String, Expr>) -> Result<Parser<'n>> {
        let text = item
            .get_ref()
            .as_str()
            .ok_or_else(|| self.mistyped(item, "an expression in quotation marks"))?;
        // TOML drops a line break that follows the opening quotes.
        let is_below =
            self.text[item.span()].trim_start_matches(['"', '\'']).starts_with(['\n', '\r']);
        Ok(Parser::new(text, self.line(item.span().start) + usize::from(is_below), names))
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
