//! Builds a tree from the lines of its log.

use std::collections::HashMap;
use std::path::Path;

use super::FORMAT;
use super::ancestry::{Ancestry, Known};
use super::record::{self, Fate, Record};
use super::totals::{Series, Totals};
use crate::error::{Error, Result, refuse};
use crate::search::Region;
use crate::search::events::{Account, Subject};

const MAX_THREADS: u16 = 1024;
const MAX_DEPTH: u32 = 10_000_000;
/// Regions are kept until they have this many numbers, and the names of terms until they have this many bytes.
const REGION_NUMBERS: usize = 2_000_000;
const TERM_BYTES: usize = 4 << 20;
/// A later point that is better by no more than this share is the same point.
const SAME_POINT: f64 = 1e-6;

pub(super) struct Node {
    pub id: u64,
    /// Its parent's place, which is before its own.
    pub parent: Option<u32>,
    pub depth: u32,
    /// NaN stands for none.
    pub bound: f64,
    pub at: f64,
    pub time: f64,
    pub index: u32,
    /// A place in `terms`.
    pub term: Option<u32>,
    /// Its descendants that were not kept, nor lie below another that was.
    pub skipped: u64,
    pub thread: u16,
    pub fate: Fate,
    /// Places in `words`.
    pub rule: u8,
    pub branch: u8,
}

/// What a branching was on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Target {
    Slot(u32),
    Term(u32),
    Maximum(u32),
    Vertex,
}

pub(super) struct End {
    pub status: String,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub progress: Option<f64>,
    pub account: Account,
}

/// When the best point first came.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub time: f64,
    pub nodes: u64,
    value: f64,
}

/// A search log that has been read. One that was cut off gives the nodes that it has.
#[derive(Default)]
pub struct SearchTree {
    pub(super) title: String,
    pub(super) sense: String,
    pub(super) subject: Subject,
    pub(super) is_resumed: bool,
    /// Those that were kept.
    pub(super) nodes: Vec<Node>,
    pub(super) totals: Totals,
    pub(super) words: Vec<String>,
    pub(super) terms: Vec<String>,
    /// By the node's place.
    pub(super) regions: HashMap<u32, Region>,
    pub(super) incumbents: Series,
    pub(super) bounds: Series,
    /// The estimates of the share that is done.
    pub(super) estimates: Series,
    pub(super) found: Option<Found>,
    pub(super) seconds: f64,
    pub(super) end: Option<End>,
}

impl SearchTree {
    /// Reads a log, compressed or not, and keeps every node.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Builder::read(path.as_ref(), true)
    }

    /// Reads a log of any length in bounded memory. The summary and the charts count all nodes, but only the
    /// first 200,000 and the shallowest of the others are kept to be drawn.
    pub fn outline(path: impl AsRef<Path>) -> Result<Self> {
        Builder::read(path.as_ref(), false)
    }

    /// The nodes that were processed, which is all but the open ones.
    pub fn nodes(&self) -> u64 {
        self.totals.processed()
    }

    /// 1 for a minimum, and −1 for a maximum.
    pub(super) fn sign(&self) -> f64 {
        if self.sense == "maximize" { -1.0 } else { 1.0 }
    }
}

#[derive(Default)]
struct Builder {
    tree: SearchTree,
    ancestry: Ancestry,
    terms: HashMap<String, u32>,
    term_bytes: usize,
    region_numbers: usize,
}

impl Builder {
    fn read(path: &Path, keeps_all: bool) -> Result<SearchTree> {
        let mut this = Self::default();
        (this.ancestry.keeps_all, this.tree.incumbents.keeps_all, this.tree.bounds.keeps_all) =
            (keeps_all, keeps_all, keeps_all);
        record::for_each(path, |record| this.add(record))
            .and_then(|()| this.finish())
            .map_err(|error| error.in_file(path))
    }

    fn finish(self) -> Result<SearchTree> {
        let mut tree = self.tree;
        if tree.totals.threads.is_empty() {
            refuse!("the log is empty; name a file that --tree wrote");
        }
        // Threads read the global bound at slightly different moments; only its improvements count.
        let (sign, bounds) = (tree.sign(), &mut tree.bounds.points);
        bounds.sort_by(|a, b| a.0.total_cmp(&b.0));
        bounds.dedup_by(|next, kept| sign * next.1 <= sign * kept.1);
        Ok(tree)
    }

    fn add(&mut self, mut record: Record<'_>) -> Result<()> {
        let tree = &mut self.tree;
        if (record.event == "start") != tree.totals.threads.is_empty() {
            refuse!("a search log has one `start` event, on its first line");
        }
        record.time = record.time.max(0.0);
        tree.seconds = tree.seconds.max(record.time);
        record.global_bound.into_iter().for_each(|bound| tree.bounds.push(record.time, bound));
        record.progress.into_iter().for_each(|done| tree.estimates.push(record.time, done));
        match (&*record.event, record.objective) {
            ("start", _) if !(1..=FORMAT).contains(&record.format) => {
                refuse!(
                    "the log has format {}, and this release reads up to {FORMAT}",
                    record.format
                )
            }
            ("start", _) => {
                tree.title = record.title.unwrap_or_else(|| "Search tree".into());
                (tree.sense, tree.is_resumed) = (record.sense.unwrap_or_default(), record.resumed);
                tree.subject = *record.problem.unwrap_or_default();
                tree.totals.have_threads(record.threads.clamp(1, MAX_THREADS).into());
            }
            ("node", _) => self.add_node(record)?,
            ("incumbent", Some(value)) => {
                tree.incumbents.push(record.time, value);
                if tree
                    .found
                    .is_none_or(|found| (found.value - value).abs() > SAME_POINT * value.abs())
                {
                    tree.found = Some(Found { time: record.time, nodes: tree.nodes(), value });
                }
            }
            ("end", objective) => {
                tree.bounds.points.extend(record.bounds);
                let (status, account) =
                    (record.status.unwrap_or_default(), *record.account.unwrap_or_default());
                tree.end = Some(End {
                    status,
                    objective,
                    bound: record.bound,
                    progress: record.progress,
                    account,
                });
            }
            _ => {}
        }
        Ok(())
    }

    fn add_node(&mut self, record: Record<'_>) -> Result<()> {
        let (Some(id), Some(fate)) = (record.id, record.fate) else {
            refuse!("a node needs an `id` and a `fate`")
        };
        let Record { depth, time, index, thread, .. } = record;
        if thread >= MAX_THREADS || depth > MAX_DEPTH {
            refuse!(
                "a node's thread must be below {MAX_THREADS}, and its depth at most {MAX_DEPTH}"
            );
        }
        let early = |parent| Error::input(format!("node {id} comes before its parent {parent}"));
        let parent = record
            .parent
            .map(|parent| self.ancestry.parent(parent).ok_or_else(|| early(parent)))
            .transpose()?;
        let (bound, at, place) = (
            record.bound.unwrap_or(f64::NAN),
            record.at.unwrap_or(f64::NAN),
            parent.and_then(|parent| parent.place),
        );
        let (rule, branch, term) =
            (self.word(&record.rule)?, self.word(&record.branch)?, self.term(&record.name));
        let node = Node {
            id,
            parent: place,
            depth,
            bound,
            at,
            time,
            index,
            term,
            skipped: 0,
            thread,
            fate,
            rule,
            branch,
        };

        let tree = &mut self.tree;
        // What a bound gains beyond the best point is of no use.
        let (sign, best) = (tree.sign(), tree.incumbents.last().map_or(f64::NAN, |best| best.1));
        let reached = if sign * bound > sign * best { best } else { bound };
        let gain = parent.map_or(f64::NAN, |parent| sign * (reached - parent.bound));
        // These rules close a node unseen, whatever its branching was worth.
        let target =
            tree.target(&node).filter(|_| !matches!(&*record.rule, "superseded" | "global"));
        tree.totals.add(&node, record.since, target, gain);

        if !self.ancestry.admits(depth, parent) {
            place.into_iter().for_each(|place| tree.nodes[place as usize].skipped += 1);
            if fate == Fate::Branched {
                self.ancestry.remember(id, Known { place, is_kept: false, bound });
            }
            return Ok(());
        }
        if !self.ancestry.keep(id, bound) {
            refuse!("node {id} appears twice");
        }
        if let Some(region) = record.region.filter(|_| self.region_numbers < REGION_NUMBERS) {
            self.region_numbers += 4 + region.size();
            tree.regions.insert(tree.nodes.len() as u32, region);
        }
        tree.nodes.push(node);
        Ok(())
    }

    fn word(&mut self, word: &str) -> Result<u8> {
        let words = &mut self.tree.words;
        let place = words.iter().position(|known| known == word).unwrap_or(words.len());
        words.extend((place == words.len()).then(|| word.into()));
        u8::try_from(place).map_err(|_| Error::input("the log names more than 255 rules"))
    }

    fn term(&mut self, name: &str) -> Option<u32> {
        if name.is_empty() {
            return None;
        }
        if self.term_bytes < TERM_BYTES && !self.terms.contains_key(name) {
            self.terms.insert(name.into(), self.tree.terms.len() as u32);
            self.tree.terms.push(name.into());
            self.term_bytes += 32 + name.len();
        }
        self.terms.get(name).copied()
    }
}
