//! Bad input, with its cause and its place.

use std::fmt;
use std::path::{Path, PathBuf};

/// Why a problem could not be read, built or started. How a solve ended is a [`Status`](crate::Status).
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    line: Option<usize>,
    excerpt: Option<String>,
}

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The data, a file or a setting is wrong.
    Input,
    /// The machine refused something, such as a thread or disk space.
    System,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details { kind, message, path: None, line: None, excerpt: None }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message.into())
    }

    pub(crate) fn system(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::System, message.into())
    }

    /// Names the line, unless a more precise place is known.
    pub(crate) fn at_line(mut self, line: usize) -> Self {
        if self.0.path.is_none() {
            self.0.line.get_or_insert(line);
        }
        self
    }

    /// Names the file, unless the error came from a file that this one refers to.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.path.get_or_insert_with(|| path.to_owned());
        self
    }

    /// Adds the text that shows the place, unless an inner term has done so.
    pub(crate) fn with_excerpt(mut self, excerpt: String) -> Self {
        self.0.excerpt.get_or_insert(excerpt);
        self
    }

    /// Adds the message of a second cause.
    pub(crate) fn and(mut self, other: Self) -> Self {
        self.0.message = format!("{}; {}", self.0.message, other.0.message);
        self
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The line of the file where the fault is, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.0.path, self.0.line) {
            (Some(path), Some(line)) => write!(out, "{}, line {line}: ", path.display())?,
            (Some(path), None) => write!(out, "{}: ", path.display())?,
            (None, Some(line)) => write!(out, "line {line}: ")?,
            (None, None) => {}
        }
        write!(out, "{}{}", self.0.message, self.0.excerpt.as_deref().unwrap_or(""))
    }
}

impl std::error::Error for Error {}

/// Returns an input error with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::error::Error::input(format!($($message)*))) };
}
pub(crate) use refuse;

/// A user's text as it may stand in a message: short, quoted and free of control characters.
pub(crate) fn quoted(text: &str) -> String {
    let mut shown: String =
        text.chars().take(40).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    if text.chars().nth(40).is_some() {
        shown.push('…');
    }
    format!("`{shown}`")
}
