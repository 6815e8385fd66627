//! MATLAB's `.mat` files, of versions 5 to 7.

use std::io::Read;

use matfile::{Array, MatFile, NumericData};

use crate::error::{Error, Result, quoted, refuse};
use crate::model::Matrix;

pub(super) const MAGIC: &[u8] = b"MATLAB ";
const HEADER: usize = 128;
/// The codes of the format for a variable and for a compressed one.
const VARIABLE: u32 = 14;
const COMPRESSED: u32 = 15;

fn damaged() -> Error {
    Error::input("this is not a valid .mat file of version 5 to 7; save it again with -v7")
}

/// Checks the start of a variable, and says whether it is dense and numeric. The library
/// allocates on the word of these fields, and passes over other variables in silence.
fn is_dense(start: &[u8], length: usize, word: fn([u8; 4]) -> u32) -> Result<bool> {
    let words: Vec<usize> =
        start.as_chunks().0.iter().take(8).map(|&bytes| word(bytes) as usize).collect();
    match words[..] {
        [6, 8, flags, _, 5, 8, rows, columns] if (6..=15).contains(&(flags & 0xff)) => {
            Matrix::check_shape(rows, columns)?;
            if rows * columns > length { Err(damaged()) } else { Ok(rows * columns > 0) }
        }
        [6, 8, ..] => Ok(false),
        _ => Err(damaged()),
    }
}

/// The dense numeric matrices, and how many other variables there are.
fn variables(bytes: &[u8]) -> Result<(Vec<Array>, usize)> {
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
            if is_dense(&inflated[HEADER + 8..], length, word)? {
                stream.take(length as u64).read_to_end(&mut inflated).map_err(|_| damaged())?;
            }
        } else {
            inflated.extend_from_slice(element);
        }
        let (kind, length) = tag(&inflated[HEADER..])?;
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
        arrays.push(file.and_then(|file| file.arrays().first().cloned()).ok_or_else(damaged)?);
    }
    Ok((arrays, others))
}

pub(super) fn read(bytes: &[u8], name: Option<&str>, warnings: &mut Vec<String>) -> Result<Matrix> {
    if bytes.starts_with(b"MATLAB 7.3") {
        refuse!("this is a .mat file of version 7.3; save it again with -v7");
    }
    let (arrays, others) = variables(bytes)?;
    let names =
        arrays.iter().take(20).map(|array| quoted(array.name())).collect::<Vec<_>>().join(", ");
    let is_wanted = |array: &&Array| {
        name.map_or(arrays.len() == 1 || array.size().iter().all(|&length| length > 1), |name| {
            array.name() == name
        })
    };
    let array = match (&arrays.iter().filter(is_wanted).collect::<Vec<_>>()[..], name) {
        ([array], _) => *array,
        _ if arrays.is_empty() => refuse!(
            "the file has no dense numeric matrix; save a sparse one as full(Q), and a table or a struct by its fields"
        ),
        (_, Some(name)) => {
            refuse!("there is no dense numeric matrix named {}; the file has {names}", quoted(name))
        }
        _ => refuse!("the file has several variables ({names}); pass --variable NAME"),
    };
    if name.is_none() && arrays.len() + others > 1 {
        warnings.push(format!(
            "of the file's {} variables, only {} is read",
            arrays.len() + others,
            quoted(array.name())
        ));
    }
    macro_rules! entries {
        ($($kind:ident)*) => {
            match array.data() {
                NumericData::Double { real, imag: None } => real.clone(),
                $(NumericData::$kind { real, imag: None } => real.iter().map(|&entry| entry as f64).collect(),)*
                _ => refuse!("{} is complex; it must be real", quoted(array.name())),
            }
        };
    }
    Matrix::from_columns(
        array.size()[0],
        array.size()[1],
        &entries!(Single Int8 UInt8 Int16 UInt16 Int32 UInt32 Int64 UInt64),
    )
}
