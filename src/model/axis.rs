//! What is known of the entries along one side of an array, and what follows when two sides meet.
//!
//! Sides with the same labels are matched by them. Others pair by position, and that is remembered: a
//! variable without labels must not stand for one order in one term and for another in the next.

use super::labels::{Labels, Match};
use crate::error::{Result, quoted, refuse};

#[derive(Clone, Default)]
pub(crate) struct Axis {
    pub labels: Option<Labels>,
    /// Whether the labels are a variable's own.
    pub is_declared: bool,
    place: Option<Place>,
}

/// A stretch of a group's positions.
#[derive(Clone, Copy)]
struct Place {
    group: usize,
    start: usize,
    is_whole: bool,
}

/// Sides that have been paired by position, with all the labels that they met so.
struct Group {
    /// The group that has absorbed this one, or itself.
    parent: usize,
    /// What the user can label to settle a conflict.
    holder: Option<String>,
    meetings: Vec<Meeting>,
}

struct Meeting {
    start: usize,
    labels: Labels,
    /// The labels are those of a square matrix's other side, and need not apply to this one.
    is_presumed: bool,
}

#[derive(Default)]
pub(super) struct Pairings {
    groups: Vec<Group>,
}

impl Axis {
    pub fn of(labels: Option<Labels>) -> Self {
        Self { labels, ..Self::default() }
    }

    pub fn is_named(&self) -> bool {
        self.labels.as_ref().is_some_and(|labels| !labels.are_default)
    }

    /// `count` entries from `start`, out of `size`.
    pub fn slice(&self, start: usize, count: usize, size: usize) -> Self {
        Self {
            labels: self.labels.as_ref().map(|labels| labels.slice(start, count)),
            is_declared: self.is_declared,
            place: self.place.map(|place| Place {
                start: place.start + start,
                is_whole: place.is_whole && count == size,
                ..place
            }),
        }
    }

    /// How the labels correspond. Shifted slices, as in `x[1:] - x[:-1]`, are meant to pair by position.
    pub fn find_in(&self, other: &Self, sides: [&str; 2]) -> Result<Match> {
        let (Some(ours), Some(theirs)) = (&self.labels, &other.labels) else {
            return Ok(Match::Unrelated);
        };
        let are_akin = ours.shares_source(theirs) || (self.is_declared && other.is_declared);
        if are_akin && ours.is_shift_of(theirs) {
            return Ok(Match::Same);
        }
        Ok(match ours.find_in(theirs, sides)? {
            Match::Same if ours.are_default => Match::Unrelated,
            found => found,
        })
    }
}

impl Pairings {
    /// The side of a new variable.
    pub fn variable(&mut self, name: &str, labels: Option<Labels>) -> Axis {
        let place = self.open(Some(format!("the variable {}", quoted(name))));
        Axis { is_declared: labels.is_some(), labels, place: Some(place) }
    }

    /// A side of a square matrix that may or may not list the things that its other side names.
    pub fn presume(&mut self, own: Option<Labels>, other: &Labels, side: &str) -> Axis {
        let place = self.open(Some(format!("the {side} of the square matrix")));
        let meeting = Meeting { start: 0, labels: other.clone(), is_presumed: true };
        self.groups[place.group].meetings.push(meeting);
        Axis { place: Some(place), ..Axis::of(own) }
    }

    /// Joins two sides of one length. The result is in our order, and comes with the order in which to take theirs.
    pub fn meet(
        &mut self,
        ours: &Axis,
        theirs: &Axis,
        sides: [&str; 2],
    ) -> Result<(Axis, Option<Vec<usize>>)> {
        match ours.find_in(theirs, sides)? {
            Match::Same => Ok((ours.clone(), None)),
            Match::Reordered(order) => Ok((ours.clone(), Some(order))),
            Match::Unrelated => {
                let is_ours = ours.is_named() || theirs.labels.is_none();
                let named = if is_ours { ours } else { theirs };
                Ok((Axis { place: self.pair(ours, theirs)?, ..named.clone() }, None))
            }
        }
    }

    fn open(&mut self, holder: Option<String>) -> Place {
        let group = self.groups.len();
        self.groups.push(Group { parent: group, holder, meetings: Vec::new() });
        Place { group, start: 0, is_whole: true }
    }

    fn root(&mut self, mut group: usize) -> usize {
        while self.groups[group].parent != group {
            self.groups[group].parent = self.groups[self.groups[group].parent].parent;
            group = self.groups[group].parent;
        }
        group
    }

    fn pair(&mut self, ours: &Axis, theirs: &Axis) -> Result<Option<Place>> {
        let mut places = [ours.place, theirs.place];
        match places {
            [Some(a), Some(b)] if a.is_whole && b.is_whole => {
                let (kept, absorbed) = (self.root(a.group), self.root(b.group));
                if kept != absorbed {
                    self.groups[absorbed].parent = kept;
                    for meeting in std::mem::take(&mut self.groups[absorbed].meetings) {
                        self.record(kept, meeting)?;
                    }
                }
            }
            [None, None] if ours.labels.is_some() && theirs.labels.is_some() => {
                places[0] = Some(self.open(None));
            }
            _ => {}
        }
        for Place { group, start, .. } in places.into_iter().flatten() {
            for labels in ours.labels.iter().chain(&theirs.labels) {
                self.record(group, Meeting { start, labels: labels.clone(), is_presumed: false })?;
            }
        }
        Ok(places[0].or(places[1]))
    }

    fn record(&mut self, group: usize, new: Meeting) -> Result<()> {
        let root = self.root(group);
        let mut holder = self.groups[group].holder.as_deref().unwrap_or("the data between them");
        for old in &self.groups[root].meetings {
            let Some((start, before, now)) = old.common(&new) else { continue };
            let presumptions = usize::from(old.is_presumed) + usize::from(new.is_presumed);
            match before.find_in(&now, ["the earlier data", "this data"]) {
                Ok(Match::Same)
                    if presumptions != 1 && old.labels.count() == new.labels.count() =>
                {
                    return Ok(());
                }
                Ok(Match::Reordered(order)) if presumptions < 2 => {
                    if presumptions == 1 {
                        holder = "both sides of the square matrix";
                    }
                    let place = (0..order.len()).find(|&k| order[k] != k).unwrap_or(0);
                    refuse!(
                        "the labels come in two orders, so entry {} would be both {} and {}; \
                         give these labels to {holder}",
                        start + place,
                        quoted(&before.names()[place]),
                        quoted(&now.names()[place])
                    );
                }
                Err(error) if presumptions == 0 => refuse!("{error}; both meet {holder}"),
                _ => {}
            }
        }
        self.groups[root].meetings.push(new);
        Ok(())
    }
}

impl Meeting {
    /// If one stretch lies within the other: its start, and the labels that each has there.
    fn common(&self, other: &Self) -> Option<(usize, Labels, Labels)> {
        let start = self.start.max(other.start);
        let count = self.labels.count().min(other.labels.count());
        let part = |whole: &Self| {
            (start + count <= whole.start + whole.labels.count())
                .then(|| whole.labels.slice(start - whole.start, count))
        };
        Some((start, part(self)?, part(other)?))
    }
}
