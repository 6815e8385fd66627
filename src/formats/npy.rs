//! NumPy's `.npy` files.

use npyz::{DType, NpyFile, Order, TypeChar};

use crate::error::{Error, Result, refuse};
use crate::memory::require_memory;
use crate::model::Matrix;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

fn damaged(cause: std::io::Error) -> Error {
    Error::input(format!(
        "this is not a valid .npy file: {}",
        cause.to_string().lines().next().unwrap_or("")
    ))
}

/// The library trusts the header's length, nesting and numbers, so those are checked first.
fn check_header(bytes: &[u8]) -> Result<()> {
    let header = match bytes.get(MAGIC.len()..) {
        Some([1, _, low, high, rest @ ..] | [2 | 3, _, low, high, 0, 0, rest @ ..]) => {
            rest.get(..usize::from(u16::from_le_bytes([*low, *high])))
        }
        _ => None,
    };
    let Some(header) = header else {
        refuse!("this is not a valid .npy file: its header is damaged")
    };
    if header.iter().filter(|byte| b"([{".contains(byte)).count() > 2
        || header.iter().filter(|&&byte| byte == b',').count() > 5
    {
        refuse!("the array has named fields or more than two dimensions; save a plain matrix");
    }
    if header
        .split(|byte| !byte.is_ascii_alphanumeric())
        .any(|word| word.len() > 9 && word[0].is_ascii_digit())
    {
        refuse!("the matrix is too large: its header claims over a billion rows or columns");
    }
    Ok(())
}

pub(super) fn read(bytes: &[u8]) -> Result<Matrix> {
    let ((rows, columns), order, entries) = entries(bytes)?;
    Matrix::check_shape(rows, columns)?;
    if order == Order::Fortran {
        Matrix::from_columns(rows, columns, &entries)
    } else {
        Matrix::new(rows, columns, entries)
    }
}

/// The shape, in which a vector is one column, and the entries in their order.
pub(super) fn entries(bytes: &[u8]) -> Result<((usize, usize), Order, Vec<f64>)> {
    check_header(bytes)?;
    let file = NpyFile::new(bytes).map_err(damaged)?;
    let (rows, columns) = match *file.shape() {
        [] => (1, 1),
        [rows] => (rows as usize, 1),
        [rows, columns] => (rows as usize, columns as usize),
        _ => refuse!("the array has more than two dimensions; save a matrix"),
    };
    (columns != 1).then(|| Matrix::check_shape(rows, columns)).transpose()?;
    let (DType::Plain(kind), order) = (file.dtype(), file.order()) else {
        refuse!("the array has named fields; save a plain matrix")
    };
    if (rows * columns).saturating_mul(kind.size_field() as usize) > bytes.len() {
        refuse!("the file is cut off: it is too short for {rows} by {columns} entries");
    }
    let copies = if order == Order::Fortran || kind.size_field() != 8 { 2 } else { 1 };
    require_memory(8 * copies * rows * columns, format_args!("a matrix of {rows} by {columns}"))?;
    macro_rules! entries {
        ($type:ty) => {
            file.into_vec::<$type>()
                .map(|entries| entries.into_iter().map(|entry| entry as f64).collect())
        };
    }
    let entries = match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => file.into_vec(),
        (TypeChar::Float, 4) => entries!(f32),
        (TypeChar::Int, 8) => entries!(i64),
        (TypeChar::Int, 4) => entries!(i32),
        (TypeChar::Int, 2) => entries!(i16),
        (TypeChar::Int, 1) => entries!(i8),
        (TypeChar::Uint, 8) => entries!(u64),
        (TypeChar::Uint, 4) => entries!(u32),
        (TypeChar::Uint, 2) => entries!(u16),
        (TypeChar::Uint, 1) => entries!(u8),
        (TypeChar::Bool, _) => {
            file.into_vec::<bool>().map(|entries| entries.into_iter().map(f64::from).collect())
        }
        _ => refuse!(
            "the entries have the type `{kind}`; save them as real numbers, with astype(float)"
        ),
    }
    .map_err(damaged)?;
    Ok(((rows, columns), order, entries))
}
