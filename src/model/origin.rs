//! Where a term was written, so that an error can point at it.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, quoted};

/// It is not sent to other processes, since every term would repeat the whole text.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Origin {
    /// An expression, or without a span the name of a part of the model.
    #[serde(skip)]
    text: Arc<str>,
    #[serde(skip)]
    span: Option<Range<usize>>,
    /// The line on which the text starts.
    #[serde(skip)]
    line: Option<usize>,
}

/// An excerpt shows this many characters on either side.
const CONTEXT: usize = 40;

impl Origin {
    pub fn named(part: &str, line: Option<usize>) -> Self {
        Self { text: part.into(), span: None, line }
    }

    pub fn within(text: &Arc<str>, span: Range<usize>, line: usize) -> Self {
        Self { text: text.clone(), span: Some(span), line: Some(line) }
    }

    pub fn is_term(&self) -> bool {
        self.span.is_some()
    }

    /// The term as it was written, with its line, if its text is known.
    pub fn term(&self) -> Option<String> {
        let span = self.span.clone()?;
        let line = self.line? + self.text[..span.start].matches('\n').count();
        Some(format!("the term {} on line {line}", quoted(self.text.get(span)?)))
    }

    /// Adds the place to an error.
    pub fn locate(&self, error: Error) -> Error {
        let Some(span) = &self.span else {
            let error = error.with_excerpt(format!(" (in {})", self.text));
            return self.line.into_iter().fold(error, Error::at_line);
        };
        let (before, after) = self.text.split_at(span.start);
        let first = before.rsplit('\n').next().unwrap_or("");
        let skipped = first.chars().count().saturating_sub(CONTEXT);
        let left: String =
            "…".chars().filter(|_| skipped > 0).chain(first.chars().skip(skipped)).collect();
        let right = after.lines().next().unwrap_or("");
        let marked = right[..span.len().min(right.len())].chars().count().clamp(1, 2 * CONTEXT);
        let shown: String = right.chars().take(marked + CONTEXT).collect();
        let more = if shown.len() < right.len() { "…" } else { "" };
        let (indent, marks) = (" ".repeat(left.chars().count()), "^".repeat(marked));
        let excerpt = format!("\n    {left}{shown}{more}\n    {indent}{marks}").replace('\t', " ");
        error.with_excerpt(excerpt).at_line(self.line.unwrap_or(1) + before.matches('\n').count())
    }
}
