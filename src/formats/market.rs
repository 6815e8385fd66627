//! Matrix Market files.

use super::listed::{Listed, Stored};
use super::problem::{Lines, finite, ordinal, whole};
use crate::error::{Error, Result, quoted, refuse};
use crate::model::Matrix;

pub(super) fn read(text: &str) -> Result<Stored> {
    let (listed, is_dense) = list(text)?;
    if is_dense {
        Stored::Listed(listed).dense().map(Stored::Dense)
    } else {
        Ok(Stored::Listed(listed))
    }
}

/// With whether the file is an array.
pub(super) fn list(text: &str) -> Result<(Listed, bool)> {
    let mut lines = Lines::new(text, &['%']);
    parse(text.trim_start().lines().next().unwrap_or(""), &mut lines)
        .map_err(|error| error.at_line(lines.number.max(1)))
}

fn parse(banner: &str, lines: &mut Lines<'_>) -> Result<(Listed, bool)> {
    let lowered = banner.to_ascii_lowercase();
    let [
        "%%matrixmarket" | "%matrixmarket",
        "matrix",
        layout @ ("array" | "coordinate"),
        field,
        symmetry,
    ] = lowered.split_whitespace().take(6).collect::<Vec<_>>()[..]
    else {
        refuse!(
            "expected a line such as `%%MatrixMarket matrix coordinate real symmetric`, but found {}",
            quoted(banner)
        )
    };
    let is_dense = layout == "array";
    if !(["real", "double", "integer", "unsigned-integer"].contains(&field)
        || (field == "pattern" && !is_dense))
    {
        refuse!("the entries are {}; they must be real or integer", quoted(field));
    }
    let mirror = match symmetry {
        "general" => 0.0,
        "symmetric" | "hermitian" => 1.0,
        "skew-symmetric" => -1.0,
        _ => refuse!("{} is not a kind of symmetry", quoted(symmetry)),
    };
    let size = lines.next().unwrap_or("");
    let (rows, columns, listed) = match (
        is_dense,
        &size.split_whitespace().take(4).map(whole).collect::<Result<Vec<_>>>()?[..],
    ) {
        (true, &[rows, columns]) => (rows, columns, 0),
        (false, &[rows, columns, listed]) => (rows, columns, listed),
        _ => refuse!("expected the matrix's size, but found {}", quoted(size)),
    };
    if is_dense { Matrix::check_shape(rows, columns) } else { Listed::check_shape(rows, columns) }?;
    if mirror != 0.0 && rows != columns {
        refuse!(
            "a {symmetry} matrix must be square, but this has {rows} rows and {columns} columns"
        );
    }

    // Nothing is allocated on the header's word alone.
    let mut given: Vec<(usize, f64)> = Vec::new();
    if is_dense {
        let first = |j: usize| if mirror == 0.0 { 0 } else { j + usize::from(mirror < 0.0) };
        let mut places = (0..columns).flat_map(|j| (first(j)..rows).map(move |i| i * columns + j));
        for word in lines.flat_map(str::split_whitespace) {
            given.push((
                places
                    .next()
                    .ok_or_else(|| Error::input("there are more entries than the size allows"))?,
                finite(word)?,
            ));
        }
        if places.next().is_some() {
            refuse!("the file ends after {} entries, which do not fill the matrix", given.len());
        }
    } else {
        for line in lines.by_ref() {
            let mut words = line.split_whitespace();
            let (i, j, value) = match (std::array::from_fn(|_| words.next()), field) {
                ([Some(i), Some(j), None, None], "pattern") => (i, j, 1.0),
                ([Some(i), Some(j), Some(value), None], _) => (i, j, finite(value)?),
                _ => refuse!("expected a row, a column and a value, but found {}", quoted(line)),
            };
            given.push((ordinal(i, rows)? * columns + ordinal(j, columns)?, value));
        }
        if given.len() != listed {
            refuse!("the header promises {listed} entries, but there are {}", given.len());
        }
    }
    let is_mirrored = |&&(place, value): &&(usize, f64)| {
        mirror != 0.0 && value != 0.0 && place / columns != place % columns
    };
    let across = |place: usize| place % columns * columns + place / columns;
    let mut mirrors: Vec<(usize, f64)> = given
        .iter()
        .filter(is_mirrored)
        .map(|&(place, value)| (across(place), mirror * value))
        .collect();
    mirrors.sort_by_key(|entry| entry.0);
    let is_twice =
        |(place, _): &&(usize, f64)| mirrors.binary_search_by_key(place, |entry| entry.0).is_ok();
    if let Some((place, _)) = given.iter().filter(is_mirrored).find(is_twice) {
        refuse!(
            "a {symmetry} file holds one triangle, but row {}, column {} is given with its mirror; declare it `general`",
            place / columns + 1,
            place % columns + 1
        );
    }
    given.append(&mut mirrors);
    Ok((Listed { shape: (rows, columns), given, is_symmetric: mirror == 1.0 }, is_dense))
}
