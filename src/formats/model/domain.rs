//! The variables of a model file.

use super::data::Data;
use super::{File, Item};
use crate::error::{Result, refuse};
use crate::model::{Domain, Matrix, Shape};

impl File<'_> {
    fn size(&mut self, item: &Item<'_>) -> Result<usize> {
        match self.lookup(item)?.entries[..] {
            [size] if size >= 1.0 && size.fract() == 0.0 => Ok(size as usize),
            _ => Err(self.mistyped(item, "a whole number, at least 1")),
        }
    }

    pub(super) fn domain(&mut self, item: &Item<'_>) -> Result<Domain> {
        let keys = item.get_ref().as_table().ok_or_else(|| {
            self.mistyped(item, "a domain such as { simplex = 3 } or { lower = 0, upper = 1 }")
        })?;
        if keys.contains_key("integer") || keys.contains_key("binary") {
            refuse!("integer variables are not supported");
        }
        self.check_keys(
            keys,
            &[
                "simplex",
                "size",
                "l1_ball",
                "hull",
                "radius",
                "lower",
                "upper",
                "labels",
                "rows",
                "row_labels",
            ],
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
        for (key, is_lower) in [("lower", true), ("upper", false)] {
            let Some(item) = keys.get(key) else { continue };
            let Data { entries, labels, .. } = self.lookup(item)?;
            domain = match labels {
                Some(labels) if labels.len() == entries.len() && is_lower => {
                    domain.labelled_lower(entries, labels)
                }
                Some(labels) if labels.len() == entries.len() => {
                    domain.labelled_upper(entries, labels)
                }
                Some(_) if keys.contains_key("rows") => refuse!(
                    "a labelled matrix cannot be `{key}`; write it as a constraint, which matches its labels"
                ),
                _ if is_lower => domain.lower(entries),
                _ => domain.upper(entries),
            };
        }
        if let Some(item) = keys.get("labels") {
            domain = domain.labels(self.labels(item)?);
        }
        if let Some(item) = keys.get("rows") {
            domain = domain.rows(self.size(item)?);
        }
        if let Some(item) = keys.get("row_labels") {
            domain = domain.row_labels(self.labels(item)?);
        }
        Ok(domain)
    }
}
