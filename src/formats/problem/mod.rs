//! The problem files of other solvers.

pub(super) mod lp;
mod lp_tokens;
pub(super) mod mps;
pub(super) mod nl;
pub(super) mod nl_binary;
pub(super) mod qplib;
mod sparse;

use crate::error::{Error, Result, quoted};

/// Bounds of this size stand for infinity.
const INFINITE: f64 = 1e20;

fn bound(value: f64) -> f64 {
    if value.abs() >= INFINITE { f64::INFINITY.copysign(value) } else { value }
}

fn integer_error(what: &str) -> Error {
    Error::input(format!(
        "{what}, and integer variables are not supported; declare them continuous to solve the relaxation"
    ))
}

/// A number that may be infinite, also with Fortran's exponent.
pub(super) fn extended(word: &str) -> Result<f64> {
    fast_float2::parse(word)
        .or_else(|_| fast_float2::parse(word.replace(['d', 'D'], "e")))
        .ok()
        .filter(|value: &f64| !value.is_nan())
        .ok_or_else(|| Error::input(format!("expected a number, but found {}", quoted(word))))
}

pub(super) fn finite(word: &str) -> Result<f64> {
    Some(extended(word)?).filter(|value| value.is_finite()).ok_or_else(|| {
        Error::input(format!("{} is infinite or too large; it must be finite", quoted(word)))
    })
}

pub(super) fn whole(word: &str) -> Result<usize> {
    word.parse().map_err(|_| {
        Error::input(format!("expected a whole number in range, but found {}", quoted(word)))
    })
}

/// The place from zero of an index that counts from one.
pub(super) fn ordinal(word: &str, count: usize) -> Result<usize> {
    whole(word)?
        .checked_sub(1)
        .filter(|&place| place < count)
        .ok_or_else(|| Error::input(format!("the index {word} is not between 1 and {count}")))
}

/// The lines that hold anything, each with its number.
#[derive(Clone)]
pub(super) struct Lines<'a> {
    lines: std::str::Lines<'a>,
    /// A line ends at any of these.
    comments: &'static [char],
    pub number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str, comments: &'static [char]) -> Self {
        Self { lines: text.lines(), comments, number: 0 }
    }

    /// The first words of the next line.
    pub fn words<const N: usize>(&mut self, what: &str) -> Result<[&'a str; N]> {
        let line =
            self.next().ok_or_else(|| Error::input(format!("the file ends before {what}")))?;
        let mut words = line.split_whitespace();
        let words = std::array::from_fn(|_| words.next().unwrap_or(""));
        if words.contains(&"") {
            return Err(Error::input(format!("expected {what}, but found {}", quoted(line))));
        }
        Ok(words)
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let (number, comments) = (&mut self.number, self.comments);
        self.lines
            .by_ref()
            .inspect(|_| *number += 1)
            .map(|line| line.split(comments).next().unwrap_or("").trim())
            .find(|line| !line.is_empty())
    }
}
