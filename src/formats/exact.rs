//! Matrices with their entries as they are written, for exact arithmetic.
//!
//! Each entry that a double may not hold is replaced by a token, its number in a list plus ¼. The
//! ordinary readers then find the matrix among titles and labels, and the tokens lead back.

use num_rational::BigRational;

use super::detect::Format;
use super::{Input, Reader, market, table};
use crate::error::{Error, Result, refuse};
use crate::model::{ExactMatrix, Matrix, rational};

/// It follows the token of a fraction until the table has been split into cells, which takes it for a number.
const HIDDEN: &str = "e+0999999";

/// A token, its key and its fraction, twice.
const BYTES_PER_WORD: usize = 300;

#[derive(Default)]
pub(super) struct Tokens {
    values: Vec<BigRational>,
    known: foldhash::HashMap<String, usize>,
}

impl Tokens {
    /// What stands in for a number. Short integers stay, since they may be labels or indices.
    pub fn token(&mut self, word: &str) -> Result<String> {
        if let Some(token) = word.parse::<i32>().map_or(word.strip_suffix(HIDDEN), |_| Some(word)) {
            return Ok(token.into());
        }
        let place = *self.known.entry(word.into()).or_insert(self.values.len());
        if place == self.values.len() {
            self.values.push(rational(word)?);
        }
        Ok(format!("{place}.25"))
    }

    fn hide_fractions(&mut self, text: &str) -> Result<String> {
        let is_fraction = |word: &str| {
            word.matches('/').count() == 1
                && word.bytes().all(|byte| b"0123456789+-/".contains(&byte))
        };
        replace(text, &[' ', '\t', '\r', '\n', ',', ';', '|', '"', '[', ']'], |word| match word {
            _ if is_fraction(word) => Ok(self.token(word)? + HIDDEN),
            _ if word.ends_with(HIDDEN) => rational(word).map(|_| word.into()),
            _ => Ok(word.into()),
        })
    }

    fn value(&self, token: f64) -> Result<BigRational> {
        let value = match token.fract() {
            0.0 => BigRational::from_float(token),
            share if share.abs() != 0.25 => None,
            _ => self
                .values
                .get(token.abs() as usize)
                .map(|value| if token < 0.0 { -value } else { value.clone() }),
        };
        value.ok_or_else(|| {
            Error::input(
                "an entry cannot be read exactly; write it as an integer, a decimal or p/q",
            )
        })
    }
}

/// The text with each word outside comments mapped. Words end at the separators.
fn replace(
    text: &str,
    separators: &[char],
    mut map: impl FnMut(&str) -> Result<String>,
) -> Result<String> {
    let mut replaced = String::with_capacity(text.len());
    for (number, line) in (1..).zip(text.split_inclusive('\n')) {
        for piece in line.split_inclusive(separators) {
            let (word, end) = piece.split_at(piece.trim_end_matches(separators).len());
            match word.is_empty() || line.trim_start().starts_with(['%', '#']) {
                true => replaced += piece,
                false => replaced += &(map(word).map_err(|error| error.at_line(number))? + end),
            }
        }
    }
    Ok(replaced)
}

pub(super) fn read(input: Input, reader: &mut Reader) -> Result<ExactMatrix> {
    let (mut tokens, spaces) = (Tokens::default(), [' ', '\t', '\r', '\n']);
    let listed = |matrix: Matrix| -> Result<(usize, Vec<(usize, f64)>)> {
        let (matrix, _) = matrix.into_square()?;
        ExactMatrix::check_size(matrix.size())?;
        Ok((matrix.size(), matrix.entries().iter().copied().enumerate().collect()))
    };
    if let Input::Text(_, text) = &input {
        super::source::require_room(text.as_bytes(), BYTES_PER_WORD)?;
    }
    let has_tokens = matches!(input, Input::Text(..));
    let (size, entries) = match input {
        Input::Text(Format::Market, text) => {
            let listed = market::list(&replace(&text, &spaces, |word| tokens.token(word))?)?.0;
            (listed.square()?, listed.given)
        }
        Input::Text(Format::Table, text) => {
            listed(table::read_tokens(&tokens.hide_fractions(&text)?, reader, &mut tokens)?)?
        }
        Input::Text(..) => refuse!("this is a model or a graph, but a matrix is needed here"),
        binary => listed(reader.dense(binary, table::Expected::Square)?)?,
    };
    ExactMatrix::check_size(size)?;
    let value = |entry: f64| {
        if has_tokens {
            tokens.value(entry)
        } else {
            Ok(BigRational::from_float(entry).unwrap_or_default())
        }
    };
    ExactMatrix::of_entries(
        size,
        entries.into_iter().map(|(place, entry)| Ok((place, value(entry)?))),
        reader.triangle,
    )
}
