//! MATLAB's `.mat` files, of versions 5 to 7.

use std::io::Read;

use matfile::{Array, MatFile, NumericData};

use super::choose;
use super::listed::{Listed, Stored};
use crate::error::{Error, Result, refuse};
use crate::memory::require_memory;
use crate::model::Matrix;

pub(super) const MAGIC: &[u8] = b"MATLAB ";
const HEADER: usize = 128;
/// The codes of the format for a variable and for a compressed one.
const VARIABLE: u32 = 14;
const COMPRESSED: u32 = 15;
/// The class of a sparse matrix, and the flags of a logical and a complex one.
const SPARSE: u32 = 5;
const LOGICAL: u32 = 0x200;
const COMPLEX: u32 = 0x800;

type Word = fn([u8; 4]) -> u32;
/// A variable's name and its matrix, which may be of a kind that is refused once it is chosen.
type Variable = (String, Result<Stored>);

fn damaged() -> Error {
    Error::input("this is not a valid .mat file of version 5 to 7; save it again with -v7")
}

/// Checks the start of a variable, and says whether it is dense and numeric. The library
/// allocates on the word of these fields, and passes over other variables in silence.
fn is_dense(start: &[u8], length: usize, word: Word) -> Result<bool> {
    let words: Vec<usize> =
        start.as_chunks().0.iter().take(8).map(|&bytes| word(bytes) as usize).collect();
    match words[..] {
        [6, 8, flags, _, 5, 8, rows, columns] if (6..=15).contains(&(flags & 0xff)) => {
            Matrix::check_shape(rows, columns)?;
            // The library's array, ours by columns, and ours by rows.
            require_memory(
                length + 24 * rows * columns,
                format_args!("a matrix of {rows} by {columns}"),
            )?;
            if rows * columns > length { Err(damaged()) } else { Ok(rows * columns > 0) }
        }
        [6, 8, ..] => Ok(false),
        _ => Err(damaged()),
    }
}

fn is_sparse(start: &[u8], word: Word) -> bool {
    start.get(8..).and_then(<[u8]>::first_chunk).is_some_and(|&flags| word(flags) & 0xff == SPARSE)
}

/// The library passes over sparse matrices. One has its flags, shape, name, rows, columns' starts and values, each a tagged array.
fn sparse(mut rest: &[u8], word: Word) -> Option<Variable> {
    let is_little = word([1, 0, 0, 0]) == 1;
    // `truths` is the number of logical values that are due. MATLAB tags their bytes as doubles.
    let mut element = |truths: usize| {
        let [first, second] = [0, 4].map(|place| {
            rest.get(place..).and_then(<[u8]>::first_chunk).map(|&bytes| word(bytes) as usize)
        });
        // An array of up to four bytes shares eight with its tag.
        let (kind, start, length) = if first? >> 16 > 0 {
            (first? & 0xffff, 4, first? >> 16)
        } else {
            (first?, 8, second?)
        };
        let kind = if kind == 9 && length / 8 < truths { 2 } else { kind };
        let data = rest.get(start..start + length)?;
        rest = rest.get((start + length).next_multiple_of(8)..).unwrap_or_default();
        macro_rules! numbers {
            ($($code:literal $type:ty),*) => {
                match kind {
                    $($code => data.as_chunks().0.iter().map(|&bytes| if is_little { <$type>::from_le_bytes(bytes) } else { <$type>::from_be_bytes(bytes) } as f64).collect::<Vec<f64>>(),)*
                    _ => return None,
                }
            };
        }
        Some(numbers!(1 i8, 2 u8, 3 i16, 4 u16, 5 i32, 6 u32, 7 f32, 9 f64, 12 i64, 13 u64))
    };
    let [flags, shape, name, rows, starts] =
        [element(0)?, element(0)?, element(0)?, element(0)?, element(0)?];
    let flags = *flags.first()? as u32;
    let values = element(if flags & LOGICAL == 0 { 0 } else { *starts.last()? as usize })?;
    let (name, shape) = (
        name.into_iter().map(|code| char::from(code as u8)).collect(),
        (*shape.first()? as usize, *shape.get(1)? as usize),
    );
    Some(match flags & COMPLEX {
        0 => (name, Listed::compressed(shape, &starts, &rows, &values, false).map(Stored::Listed)),
        _ => (name, Err(complex())),
    })
}

fn complex() -> Error {
    Error::input("the matrix is complex; it must be real")
}

fn dense(array: &Array) -> Result<Stored> {
    macro_rules! entries {
        ($($kind:ident)*) => {
            match array.data() {
                NumericData::Double { real, imag: None } => real.clone(),
                $(NumericData::$kind { real, imag: None } => real.iter().map(|&entry| entry as f64).collect(),)*
                _ => return Err(complex()),
            }
        };
    }
    let entries = entries!(Single Int8 UInt8 Int16 UInt16 Int32 UInt32 Int64 UInt64);
    Matrix::from_columns(array.size()[0], array.size()[1], &entries).map(Stored::Dense)
}

/// The numeric matrices, each with whether it has several rows and columns, and how many other variables there are.
fn variables(bytes: &[u8]) -> Result<(Vec<(Variable, bool)>, usize)> {
    let (header, mut rest) = bytes.split_at_checked(HEADER).ok_or_else(damaged)?;
    let word = if header.ends_with(b"IM") { u32::from_le_bytes } else { u32::from_be_bytes };
    let tag = |bytes: &[u8]| {
        bytes
            .first_chunk::<8>()
            .map(|tag| tag.as_chunks().0)
            .map(|halves| (word(halves[0]), word(halves[1]) as usize))
            .ok_or_else(damaged)
    };
    let (mut arrays, mut others) = (Vec::new(), 0);
    while !rest.is_empty() {
        let (kind, length) = tag(rest)?;
        let (element, mut inflated) =
            (rest.split_off(..8 + length).ok_or_else(damaged)?, header.to_vec());
        if kind == COMPRESSED {
            let mut stream = flate2::read::ZlibDecoder::new(&element[8..]);
            stream.by_ref().take(40).read_to_end(&mut inflated).map_err(|_| damaged())?;
            let length = tag(&inflated[HEADER..])?.1;
            if is_dense(&inflated[HEADER + 8..], length, word)?
                || is_sparse(&inflated[HEADER + 8..], word)
            {
                require_memory(2 * length, "a variable")?;
                stream.take(length as u64).read_to_end(&mut inflated).map_err(|_| damaged())?;
            }
        } else {
            inflated.extend_from_slice(element);
        }
        let (kind, length) = tag(&inflated[HEADER..])?;
        if kind == VARIABLE && is_sparse(&inflated[HEADER + 8..], word) {
            require_memory(8 * inflated.len(), "a sparse matrix")?;
            arrays.push((sparse(&inflated[HEADER + 8..], word).ok_or_else(damaged)?, true));
            continue;
        }
        if kind != VARIABLE || !is_dense(&inflated[HEADER + 8..], length, word)? {
            others += 1;
            continue;
        }
        // The library refuses the class int32, but converts its entries if they are called double.
        let class = HEADER + if header.ends_with(b"IM") { 16 } else { 19 };
        if inflated[class] == 12 {
            inflated[class] = 6;
        }
        let file = std::panic::catch_unwind(|| MatFile::parse(&inflated[..]).ok()).ok().flatten();
        let array = file.as_ref().and_then(|file| file.arrays().first()).ok_or_else(damaged)?;
        arrays.push((
            (array.name().into(), dense(array)),
            array.size().iter().all(|&length| length > 1),
        ));
    }
    Ok((arrays, others))
}

pub(super) fn read(bytes: &[u8], name: Option<&str>, warnings: &mut Vec<String>) -> Result<Stored> {
    if bytes.starts_with(b"MATLAB 7.3") {
        refuse!("this is a .mat file of version 7.3; save it again with -v7");
    }
    let (variables, mut others) = variables(bytes)?;
    let (is_alone, mut arrays) = (variables.len() == 1, Vec::new());
    for ((own, matrix), is_matrix) in variables {
        match matrix {
            Ok(matrix) => arrays.push((own, matrix)),
            // A matrix that could be the one that is meant is not passed over.
            Err(error) if name.map_or(is_matrix || is_alone, |name| name == own) => {
                refuse!("in the variable {}, {error}", crate::error::quoted(&own))
            }
            Err(_) => others += 1,
        }
    }
    choose(arrays, others, name, warnings)
}
