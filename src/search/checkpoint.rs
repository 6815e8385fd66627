//! A search as data: its incumbent, its bound and its open nodes. It can be divided and merged.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128_with_seed};

use super::pace::Tally;
use super::{Share, Units, forecast};
use crate::error::{Error, Result, refuse};

/// A file is this line, a version, the fields below in postcard's encoding, perhaps a `Tail` and then `Memos`, and a checksum of all that.
const MAGIC: &[u8] = b"motzkin checkpoint\n";
const FORMAT: u32 = 1;
/// The tags of a search's parts are pseudo-random, and sum to this.
pub(super) const WHOLE: u128 = 1;
/// Siblings are dealt out in about this many runs to each part, since their sizes differ widely.
const RUNS: usize = 8;
/// Different processors agree on a layout to this share.
const SAME: f64 = 1e-12;

/// The state of a search, from which it can go on.
///
/// [`Settings::save_checkpoints`](crate::Settings::save_checkpoints) receives them, and
/// [`Settings::resume`](crate::Settings::resume) takes one. A search resumed from a part of a
/// checkpoint ends as [`Status::NodeLimit`](crate::Status::NodeLimit) when that part is done.
#[derive(Clone, Serialize, Deserialize)]
pub struct Checkpoint {
    pub(super) fingerprint: u128,
    pub(super) units: Units,
    /// The relative and the absolute gap at which nodes were pruned.
    pub(super) gaps: (f64, f64),
    pub(super) branching: u8,
    pub(super) incumbent: f64,
    pub(super) point: Option<Vec<f64>>,
    /// True for the whole problem, also in a part.
    pub(super) bound: f64,
    pub(super) tag: u128,
    /// `None` if the tree starts from its root.
    pub(super) frontier: Option<Frontier>,
    /// If a run from it adds to the log that its nodes came from: the number of that run's first node.
    #[serde(skip)]
    pub(super) first_id: Option<u64>,
    /// The nodes of all runs so far.
    #[serde(skip)]
    pub(super) nodes: u64,
    #[serde(skip)]
    pub(super) memos: Memos,
}

/// What the strategies beside the tree have reached, each under its own name. One that is missing, or cannot be read,
/// only costs work. So a strategy that changes what it stores takes a new name.
pub(super) type Memos = BTreeMap<String, Arc<Vec<u8>>>;

/// What the estimate of progress goes on from: the nodes so far, the tree's tally and each entry's share. A file may lack it.
type Tail = (u64, Option<Tally>, Vec<Share>);

/// The kinds of node. Their order is part of the stored format.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Kind {
    Faces,
    Cliques,
    Simplices,
    Cells,
    BinaryFaces,
    Ranges,
    Cubes,
    Vertices,
    Neighbourhoods,
    Attempts,
    ExactFaces,
}

/// What the nodes of a tree mean.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Basis {
    pub kind: Kind,
    /// Numbers that identify the coordinates of the nodes.
    pub layout: Vec<f64>,
    /// The level that a face search proves when it ends, and the incumbent below which its tree is void.
    pub level: Option<(f64, f64)>,
}

impl Basis {
    pub fn new(kind: Kind, layout: Vec<f64>) -> Self {
        Self { kind, layout, level: None }
    }

    /// Whether two entries of layouts agree, up to the rounding of different processors.
    pub fn agree(a: f64, b: f64) -> bool {
        a.to_bits() == b.to_bits() || (a - b).abs() < SAME * a.abs().min(b.abs())
    }

    fn matches(&self, other: &Self) -> bool {
        (self.kind, self.level, self.layout.len()) == (other.kind, other.level, other.layout.len())
            && self.layout.iter().zip(&other.layout).all(|(&a, &b)| Self::agree(a, b))
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Frontier {
    pub basis: Basis,
    /// The least bound of the closed nodes.
    pub(super) settled: f64,
    pub(super) entries: Vec<Entry>,
    #[serde(skip)]
    pub(super) tally: Option<Tally>,
}

impl Frontier {
    /// The level that a face search must start again from, if rounding has kept it from proving its own.
    pub(super) fn conceded(&self) -> Option<f64> {
        self.basis.level.is_some_and(|(level, _)| self.settled < level).then_some(self.settled)
    }
}

/// Some of the siblings in one entry of the pool.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Entry {
    pub depth: u32,
    pub bound: f64,
    pub siblings: Range<usize>,
    pub node: Vec<u8>,
    #[serde(skip)]
    pub parent: Option<u64>,
    /// That of all its siblings, from the first.
    #[serde(skip)]
    pub share: Share,
}

impl Checkpoint {
    /// Writes a file atomically.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        crate::files::write_atomically(path.as_ref(), |out| out.write_all(&self.to_bytes()))
    }

    /// The contents of its file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let tally = self.frontier.as_ref().and_then(|frontier| frontier.tally);
        let tail: Tail = (self.nodes, tally, self.entries().map(|entry| entry.share).collect());
        let mut bytes = encode(&(self, tail, &self.memos), [MAGIC, &FORMAT.to_le_bytes()].concat());
        bytes.extend(xxh3_64(&bytes).to_le_bytes());
        bytes
    }

    /// The inverse of [`to_bytes`](Self::to_bytes). Damaged bytes are refused.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        if !bytes.starts_with(MAGIC) {
            refuse!("this is not a checkpoint; name a file that --checkpoint wrote");
        }
        let (body, _) = bytes
            .split_last_chunk()
            .filter(|(body, sum)| xxh3_64(body) == u64::from_le_bytes(**sum))
            .ok_or_else(damaged)?;
        let (format, fields) =
            body.get(MAGIC.len()..).and_then(<[u8]>::split_first_chunk).ok_or_else(damaged)?;
        match u32::from_le_bytes(*format) {
            FORMAT => Self::decode(fields).map_err(|_| damaged()),
            other => refuse!(
                "the checkpoint has format {other}, and this release reads up to {FORMAT}; use a newer release"
            ),
        }
    }

    fn decode(fields: &[u8]) -> postcard::Result<Self> {
        let (mut this, tail): (Self, _) = postcard::take_from_bytes(fields)?;
        let ((nodes, tally, shares), rest): (Tail, _) = if tail.is_empty() {
            (Tail::default(), tail)
        } else {
            postcard::take_from_bytes(tail)?
        };
        let memos = if rest.is_empty() { Memos::new() } else { postcard::from_bytes(rest)? };
        if let Some(frontier) = &mut this.frontier {
            frontier.tally = tally;
            frontier.entries.iter_mut().zip(shares).for_each(|(entry, share)| entry.share = share);
        }
        Ok(Self { nodes, memos, ..this })
    }

    /// The estimated share of the whole search that is done. `None` for a part, and where it would be a guess.
    pub fn progress(&self) -> Option<f64> {
        let tally = self.frontier.as_ref().filter(|_| self.is_whole())?.tally?;
        let worth = self
            .entries()
            .map(|entry| entry.share.after(entry.siblings.start).weight(entry.siblings.len()))
            .sum();
        forecast::overall(self.nodes, tally.span, tally.done(self.open(), worth)?)
    }

    /// Bytes that carry it to another process of the same release, with its nodes' places in a log.
    #[doc(hidden)]
    pub fn pack(&self) -> Vec<u8> {
        let parents: Vec<Option<u64>> = self.entries().map(|entry| entry.parent).collect();
        [encode(&(self.first_id, parents), Vec::new()), self.to_bytes()].concat()
    }

    #[doc(hidden)]
    pub fn unpack(bytes: &[u8]) -> Result<Self> {
        let ((first_id, parents), rest): ((_, Vec<Option<u64>>), _) =
            postcard::take_from_bytes(bytes).map_err(|_| damaged())?;
        let mut this = Self { first_id, ..Self::from_bytes(rest)? };
        let entries = this.frontier.iter_mut().flat_map(|frontier| &mut frontier.entries);
        entries.zip(parents).for_each(|(entry, parent)| entry.parent = parent);
        Ok(this)
    }

    /// A run from the result logs its nodes under their parents, and numbers them from here.
    #[doc(hidden)]
    pub fn numbered_from(self, first_id: u64) -> Self {
        Self { first_id: Some(first_id), ..self }
    }

    fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.frontier.iter().flat_map(|frontier| &frontier.entries)
    }

    /// What identifies the coordinates of its nodes, if it has a tree of this kind.
    pub(crate) fn layout(&self, kind: Kind) -> Option<&[f64]> {
        let basis = &self.frontier.as_ref()?.basis;
        (basis.kind == kind).then_some(&basis.layout[..])
    }

    /// Whether it is from the problem with this fingerprint.
    pub(crate) fn is_of(&self, fingerprint: u128) -> bool {
        self.fingerprint == fingerprint
    }

    /// The value of the best point.
    pub fn objective(&self) -> Option<f64> {
        self.units.finite(self.incumbent)
    }

    /// No point of the whole problem is better than this.
    pub fn bound(&self) -> Option<f64> {
        self.units.finite(self.bound.min(self.incumbent))
    }

    /// The nodes that wait to be processed.
    pub fn open(&self) -> usize {
        self.frontier
            .as_ref()
            .map_or(1, |frontier| frontier.entries.iter().map(|entry| entry.siblings.len()).sum())
    }

    /// Whether it holds all of a search, and not only a part.
    pub fn is_whole(&self) -> bool {
        self.tag == WHOLE
    }

    /// Whether it has no tree, so that a search from it begins at the root. A merge gives such a
    /// checkpoint when a better point has made a face search void. All its other parts are then obsolete.
    pub fn is_at_root(&self) -> bool {
        self.frontier.is_none()
    }

    /// If the rule is `auto`: the kind of its tree, the depth of the deepest open node, and the incumbent's point.
    pub(crate) fn automatic_search(&self) -> Option<(Kind, u32, &[f64])> {
        let frontier = self.frontier.as_ref().filter(|_| self.branching == 0)?;
        let depth = frontier.entries.iter().map(|entry| entry.depth).max()?;
        Some((frontier.basis.kind, depth, self.point.as_deref()?))
    }

    /// Deals the open nodes into at most this many parts, which can be searched independently.
    pub fn divide(&self, parts: usize) -> Vec<Self> {
        let count = parts.min(self.open());
        let Some(frontier) = self.frontier.as_ref().filter(|_| count > 1) else {
            return vec![self.clone()];
        };
        let emptied = Frontier { basis: frontier.basis.clone(), entries: Vec::new(), ..*frontier };
        let mut frontiers = vec![emptied; count];
        // What has been done counts once, with the first part.
        frontiers[1..]
            .iter_mut()
            .flat_map(|part| &mut part.tally)
            .for_each(|tally| (tally.nodes, tally.span) = (0, 0));
        let mut entries: Vec<&Entry> = frontier.entries.iter().collect();
        entries.sort_by(|a, b| a.bound.total_cmp(&b.bound).then(a.depth.cmp(&b.depth)));
        let runs = entries.into_iter().flat_map(|entry| {
            let length = entry.siblings.len().div_ceil(RUNS * count).max(1);
            entry.siblings.clone().step_by(length).map(move |start| Entry {
                siblings: start..entry.siblings.end.min(start + length),
                ..entry.clone()
            })
        });
        runs.enumerate().for_each(|(k, run)| frontiers[k % count].entries.push(run));
        let seed = [xxh3_64(&self.to_bytes()), count as u64].map(u64::to_le_bytes).concat();
        let mut tags: Vec<u128> = (1..count as u64).map(|k| xxh3_128_with_seed(&seed, k)).collect();
        tags.push(tags.iter().fold(self.tag, |left, &tag| left.wrapping_sub(tag)));
        let part = |(frontier, tag)| Self {
            tag,
            frontier: Some(frontier),
            point: self.point.clone(),
            // A part works on its tree alone.
            memos: Memos::new(),
            ..*self
        };
        let mut parts: Vec<Self> = frontiers.into_iter().zip(tags).map(part).collect();
        parts[1..].iter_mut().for_each(|part| part.nodes = 0);
        parts
    }

    /// Takes over the other's point, if that is better.
    pub fn share_incumbent(&mut self, other: &Self) -> Result<()> {
        if self.fingerprint != other.fingerprint {
            refuse!("the checkpoints are from different problems");
        }
        if other.incumbent < self.incumbent {
            (self.incumbent, self.point) = (other.incumbent, other.point.clone());
        }
        Ok(())
    }

    /// Joins parts, as they were divided or after any search. The result is whole once it has each
    /// part exactly once; only then does its bound take in what they have proved.
    pub fn merge(parts: impl IntoIterator<Item = Self>) -> Result<Self> {
        let mut parts = parts.into_iter();
        let Some(mut merged) = parts.next() else { refuse!("there are no checkpoints to merge") };
        for part in parts {
            merged.share_incumbent(&part)?;
            let (Some(ours), Some(theirs)) = (&mut merged.frontier, part.frontier) else {
                refuse!("a checkpoint without a tree cannot be merged")
            };
            if !ours.basis.matches(&theirs.basis) {
                refuse!("the checkpoints are not parts of one search");
            }
            ours.entries.extend(theirs.entries);
            ours.tally = ours.tally.zip(theirs.tally).map(|(a, b)| Tally {
                nodes: a.nodes.saturating_add(b.nodes),
                span: a.span.saturating_add(b.span),
                ..a
            });
            merged.nodes = merged.nodes.saturating_add(part.nodes);
            ours.settled = ours.settled.min(theirs.settled);
            merged.gaps = (merged.gaps.0.max(part.gaps.0), merged.gaps.1.max(part.gaps.1));
            (merged.bound, merged.tag) =
                (merged.bound.max(part.bound), merged.tag.wrapping_add(part.tag));
        }
        let Some(frontier) = &mut merged.frontier else { return Ok(merged) };
        let proved = match frontier.basis.level {
            // What any part has pruned relied on there being no point below the level in any other.
            Some((_, void)) if merged.incumbent < void => {
                return Ok(Self { tag: WHOLE, frontier: None, ..merged });
            }
            Some(_) if frontier.conceded().is_some() => {
                frontier.entries.clear();
                return Ok(Self { tag: WHOLE, ..merged });
            }
            Some((level, _)) if frontier.entries.is_empty() => level,
            Some(_) => merged.bound,
            None => frontier
                .entries
                .iter()
                .fold(frontier.settled, |least, entry| least.min(entry.bound)),
        };
        if merged.tag == WHOLE {
            merged.bound = merged.bound.max(proved.min(merged.incumbent));
        }
        Ok(merged)
    }
}

pub(super) fn encode(value: &impl Serialize, bytes: Vec<u8>) -> Vec<u8> {
    postcard::to_extend(value, bytes).expect("plain data can be written to memory")
}

pub(super) fn damaged() -> Error {
    Error::input("the checkpoint is damaged; use another copy, or start without --resume")
}

impl fmt::Debug for Checkpoint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Checkpoint")
            .field("objective", &self.objective())
            .field("bound", &self.bound())
            .field("open", &self.open())
            .finish_non_exhaustive()
    }
}
