//! NumPy's `.npz` archives, and SciPy's sparse matrices in them.

use super::archive::Zip;
use super::listed::{Listed, Stored};
use super::{choose, npy};
use crate::error::{Result, quoted, refuse};

pub(super) fn is_one(zip: &Zip<'_>) -> bool {
    zip.names.len() > 1 && zip.names.iter().all(|name| name.ends_with(".npy"))
}

pub(super) fn read(
    zip: &mut Zip<'_>,
    name: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Stored> {
    if ["format.npy", "shape.npy", "data.npy"].iter().all(|name| zip.has(name)) {
        return sparse(zip).map(Stored::Listed);
    }
    let (mut arrays, mut others) = (Vec::new(), 0);
    for member in zip.names.clone() {
        let own = member.strip_suffix(".npy").unwrap_or(&member);
        if name.is_some_and(|name| name != own && zip.has(&format!("{name}.npy"))) {
            continue;
        }
        match npy::read(&zip.member(&member)?) {
            Ok(matrix) => arrays.push((own.into(), Stored::Dense(matrix))),
            Err(error) if name == Some(own) || error.to_string().contains("too large") => {
                return Err(error);
            }
            Err(_) => others += 1,
        }
    }
    choose(arrays, others, name, warnings)
}

fn sparse(zip: &mut Zip<'_>) -> Result<Listed> {
    let bytes = zip.member("format.npy")?;
    // The name is three letters, as bytes or as UTF-32, after the header's line.
    let format: String = bytes
        .rsplit(|&byte| byte == b'\n')
        .next()
        .unwrap_or_default()
        .iter()
        .filter(|&&byte| byte > 0)
        .map(|&byte| char::from(byte))
        .collect();
    let mut array = |name: &str| {
        Ok::<_, crate::error::Error>(npy::entries(&zip.member(&format!("{name}.npy"))?)?.2)
    };
    let (&[rows, columns], values) = (&array("shape")?[..], array("data")?) else {
        refuse!("the sparse array does not have two dimensions")
    };
    let shape = (rows as usize, columns as usize);
    match &*format {
        "csr" | "csc" => Listed::compressed(
            shape,
            &array("indptr")?,
            &array("indices")?,
            &values,
            format == "csr",
        ),
        "coo" => {
            let (rows, columns) = (array("row")?, array("col")?);
            if rows.len() != values.len() || columns.len() != values.len() {
                refuse!("the sparse matrix is damaged: its arrays differ in length");
            }
            Listed::of_triplets(
                shape,
                rows.into_iter().zip(columns).zip(values).map(|((i, j), value)| [i, j, value]),
            )
        }
        _ => refuse!("the sparse format is {}; save the matrix's tocsr()", quoted(&format)),
    }
}
