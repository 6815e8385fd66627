//! Matrix Market files.

use super::Reader;
use super::problem::{Lines, finite, ordinal, whole};
use crate::error::{Error, Result, quoted, refuse};
use crate::linalg::Sparse;
use crate::model::{Formulation, Matrix};

/// A square coordinate file above this order is kept by its entries.
const LARGE: usize = 3000;

/// The entries as the file lists them, each with its place in the matrix by rows.
struct Listed {
    shape: (usize, usize),
    given: Vec<(usize, f64)>,
    /// What an entry's mirror is, as a multiple of it; 0 if the file lists those too.
    mirror: f64,
}

pub(super) fn read(text: &str) -> Result<Matrix> {
    let Listed { shape: (rows, columns), given, .. } =
        list(text, false)?.expect("any shape is taken");
    let mut entries = Matrix::zeroed(rows, columns)?;
    given.iter().for_each(|&(place, value)| entries[place] += value);
    Matrix::new(rows, columns, entries)
}

/// The symmetric part, if the file is a large square matrix in coordinates.
pub(super) fn read_large(text: &str, reader: &mut Reader) -> Result<Option<Sparse>> {
    let Some(Listed { shape: (size, _), given, mirror }) = list(text, true)? else {
        return Ok(None);
    };
    let entries = || given.iter().map(|&(place, value)| (place / size, place % size, value));
    let is_one_sided = |is_below: bool| {
        entries().all(|(i, j, value)| i == j || value == 0.0 || (i > j) == is_below)
    };
    let is_triangular = is_one_sided(true) || is_one_sided(false);
    let copies = if reader.triangle && is_triangular { 2.0 } else { 1.0 };
    let matrix = Sparse::from_entries(
        size,
        entries().map(|(i, j, value)| (i, j, if i == j { value } else { copies * value })),
    );
    if !matrix.triplets().all(|entry| entry.2.is_finite()) {
        refuse!("repeated entries add up to more than double precision holds");
    }
    if mirror != 1.0 && copies == 1.0 {
        let skew = Sparse::from_entries(
            size,
            entries().map(|(i, j, value)| (i, j, 2.0 * value * (j as f64 - i as f64).signum())),
        );
        let worst = skew
            .triplets()
            .filter(|entry| entry.0 < entry.1)
            .max_by(|a, b| a.2.abs().total_cmp(&b.2.abs()));
        let largest = entries().fold(0.0, |most: f64, entry| most.max(entry.2.abs()));
        worst.into_iter().for_each(|(i, j, difference)| {
            reader.warn_of_asymmetry((i, j, difference.abs()), largest, is_triangular)
        });
    }
    Ok(Some(matrix))
}

/// The order of a square matrix, and its entries with their places by rows. Repeated ones are not added up.
pub(super) fn listed(text: &str) -> Result<(usize, Vec<(usize, f64)>)> {
    let listed = list(text, true)?.map_or_else(|| list(text, false), |listed| Ok(Some(listed)))?;
    let Listed { shape: (rows, columns), given, .. } = listed.expect("any shape is taken");
    if rows != columns {
        refuse!("the matrix is not square: it has {rows} rows and {columns} columns");
    }
    Ok((rows, given))
}

/// With `only_large`, `None` for a file that `read_large` does not take.
fn list(text: &str, only_large: bool) -> Result<Option<Listed>> {
    let mut lines = Lines::new(text, &['%']);
    parse(text.trim_start().lines().next().unwrap_or(""), &mut lines, only_large)
        .map_err(|error| error.at_line(lines.number.max(1)))
}

fn parse(banner: &str, lines: &mut Lines<'_>, only_large: bool) -> Result<Option<Listed>> {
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
    match only_large {
        true if is_dense || rows != columns || rows <= LARGE => return Ok(None),
        true => Formulation::check_size(rows, "variables")?,
        false => Matrix::check_shape(rows, columns)?,
    }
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
    Ok(Some(Listed { shape: (rows, columns), given, mirror }))
}
