//! The names of entries, and how two lists of them correspond.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::error::{Result, quoted, refuse};

/// An error names at most this many labels of each side.
const SHOWN: usize = 4;

/// The labels along one side of a vector or a matrix, or a slice of them.
#[derive(Clone, Debug)]
pub(crate) struct Labels {
    all: Arc<[String]>,
    range: Range<usize>,
    /// Whether they count from 0 or 1, as those of a table that nobody labelled do.
    pub are_default: bool,
}

pub(crate) enum Match {
    Same,
    /// For each of our labels, its place among theirs.
    Reordered(Vec<usize>),
    /// The labels say nothing about each other, so entries pair by position.
    Unrelated,
}

/// Whether the values are 0, 1, 2, … or 1, 2, 3, …, as default labels are.
pub(crate) fn counts(mut values: impl Iterator<Item = f64>) -> bool {
    let Some(first) = values.next().filter(|&first| first == 0.0 || first == 1.0) else {
        return false;
    };
    let mut rest = values.zip(1..).peekable();
    rest.peek().is_some() && rest.all(|(value, step)| value == first + f64::from(step))
}

impl Labels {
    pub fn new(names: &[String]) -> Self {
        let are_default = counts(names.iter().map(|name| name.parse().unwrap_or(f64::NAN)));
        Self { all: names.into(), range: 0..names.len(), are_default }
    }

    /// The names for a square matrix's entries. Default numbers on one side leave the naming to the other.
    pub fn better(columns: Option<Vec<String>>, rows: Option<Vec<String>>) -> Option<Vec<String>> {
        let is_named = columns.as_deref().is_some_and(|names| !Self::new(names).are_default);
        if is_named { columns } else { rows.or(columns) }
    }

    /// For each of `count` places of ours, that of theirs with the same label. Without common labels it is the same place.
    pub fn order(
        ours: Option<&[String]>,
        theirs: Option<&[String]>,
        count: usize,
        sides: [&str; 2],
    ) -> Result<Vec<usize>> {
        let theirs = theirs.map(Self::new);
        theirs.iter().try_for_each(|theirs| theirs.check_count(count, "entries"))?;
        Ok(
            match ours
                .zip(theirs)
                .map(|(ours, theirs)| Self::new(ours).find_in(&theirs, sides))
                .transpose()?
            {
                Some(Match::Reordered(order)) => order,
                _ => (0..count).collect(),
            },
        )
    }

    pub fn names(&self) -> &[String] {
        &self.all[self.range.clone()]
    }

    pub fn count(&self) -> usize {
        self.range.len()
    }

    pub fn check_count(&self, count: usize, things: &str) -> Result<()> {
        if self.count() != count {
            refuse!("there are {} labels for {count} {things}", self.count());
        }
        Ok(())
    }

    pub fn slice(&self, start: usize, count: usize) -> Self {
        let start = self.range.start + start;
        Self { range: start..start + count, ..self.clone() }
    }

    /// Whether both are slices of one and the same list.
    pub fn shares_source(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.all, &other.all)
    }

    /// Whether they are different slices of equal lists.
    pub fn is_shift_of(&self, other: &Self) -> bool {
        self.range != other.range && (self.shares_source(other) || self.all == other.all)
    }

    /// A name as it is compared. A whole number is the same whether or not it was stored as a float,
    /// and so are a date with or without its midnight, and `é` as one character or two.
    pub fn key(name: &str) -> Cow<'_, str> {
        let name = name.strip_suffix(" 00:00:00").unwrap_or(name);
        match name.strip_suffix(".0").filter(|whole| whole.parse::<i64>().is_ok()) {
            Some(whole) => whole.into(),
            None if name.is_ascii() || is_nfc(name) => name.into(),
            None => String::from_iter(name.nfc()).into(),
        }
    }

    fn keys(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.names().iter().map(|name| Self::key(name))
    }

    /// Finds our labels among theirs. An error calls the two lists by the names in `sides`.
    pub fn find_in(&self, other: &Self, sides: [&str; 2]) -> Result<Match> {
        if (self.shares_source(other) && self.range == other.range) || self.keys().eq(other.keys())
        {
            return Ok(Match::Same);
        }
        let mut places: HashMap<_, usize> = other.keys().zip(0..).collect();
        if !self.keys().any(|key| !key.is_empty() && places.contains_key(&key)) {
            return Ok(self.find_in_any_case(other));
        }
        let order: Option<Vec<usize>> = self.keys().map(|key| places.remove(&key)).collect();
        match order.filter(|order| order.len() == other.count()) {
            Some(order) => Ok(Match::Reordered(order)),
            None if self.are_default || other.are_default => Ok(Match::Unrelated),
            None => refuse!("the labels disagree: {}", self.difference(other, sides)),
        }
    }

    /// A header in capitals still names the same things.
    fn find_in_any_case(&self, other: &Self) -> Match {
        let mut places: HashMap<String, usize> =
            other.keys().map(|key| key.to_lowercase()).zip(0..).collect();
        let order: Option<Vec<usize>> =
            self.keys().map(|key| places.remove(&key.to_lowercase())).collect();
        match order.filter(|order| order.len() == other.count()) {
            Some(order) if order.is_sorted() => Match::Same,
            Some(order) => Match::Reordered(order),
            None => Match::Unrelated,
        }
    }

    fn difference(&self, other: &Self, sides: [&str; 2]) -> String {
        let mut faults = Vec::new();
        for (ours, theirs, side) in [(self, other, sides[0]), (other, self, sides[1])] {
            let (known, mut seen): (HashSet<_>, _) = (theirs.keys().collect(), HashSet::new());
            let lone: Vec<_> = ours.keys().filter(|key| !known.contains(key)).collect();
            if !lone.is_empty() {
                let shown: Vec<String> = lone.iter().take(SHOWN).map(|key| quoted(key)).collect();
                let more = match lone.len() - shown.len() {
                    0 => String::new(),
                    rest => format!(" and {rest} more"),
                };
                faults.push(format!("{}{more} only in {side}", shown.join(", ")));
            } else if let Some(repeated) = ours.keys().find(|key| !seen.insert(key.clone())) {
                faults.push(format!("{} repeated in {side}", quoted(&repeated)));
            }
        }
        faults.join("; ")
    }
}
