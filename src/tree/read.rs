//! Reads a search log into a tree.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::FORMAT;
use crate::error::{Error, Result, refuse};
use crate::search::Region;
use crate::search::events::Subject;

const MAX_LINE: u64 = 64 << 20;
const MAX_THREADS: u16 = 1024;
const MAX_DEPTH: u32 = 10_000_000;
pub(super) const FATES: [&str; 5] = ["branched", "pruned", "infeasible", "solved", "open"];

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Fate {
    Branched,
    Pruned,
    Infeasible,
    Solved,
    Open,
}

/// Any line. Fields that a later release adds are ignored.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Record<'a> {
    #[serde(borrow)]
    event: Cow<'a, str>,
    format: u64,
    title: Option<String>,
    sense: Option<String>,
    problem: Option<Subject>,
    resumed: bool,
    threads: u16,
    id: Option<u64>,
    parent: Option<u64>,
    depth: u32,
    bound: Option<f64>,
    fate: Option<Fate>,
    #[serde(borrow)]
    rule: Cow<'a, str>,
    #[serde(borrow)]
    branch: Cow<'a, str>,
    index: u32,
    at: Option<f64>,
    time: f64,
    thread: u16,
    global_bound: Option<f64>,
    region: Option<Region>,
    objective: Option<f64>,
    status: Option<String>,
    bounds: Vec<(f64, f64)>,
}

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
    pub thread: u16,
    pub fate: Fate,
    /// Places in `words`.
    pub rule: u8,
    pub branch: u8,
}

#[derive(Serialize)]
pub(super) struct End {
    pub status: String,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
}

/// A search log, read whole. One that was cut off gives the nodes that it has.
#[derive(Default)]
pub struct SearchTree {
    pub(super) title: String,
    pub(super) sense: String,
    pub(super) subject: Subject,
    pub(super) is_resumed: bool,
    pub(super) threads: u16,
    pub(super) nodes: Vec<Node>,
    pub(super) words: Vec<String>,
    /// Each node's region, on a triangle.
    pub(super) regions: Vec<Option<Region>>,
    /// Times and values.
    pub(super) incumbents: Vec<(f64, f64)>,
    pub(super) bounds: Vec<(f64, f64)>,
    pub(super) seconds: f64,
    pub(super) end: Option<End>,
}

impl SearchTree {
    /// Reads a log, compressed or not.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let open = || -> io::Result<Box<dyn BufRead>> {
            let mut file = BufReader::with_capacity(1 << 16, File::open(&path)?);
            let is_compressed = file.fill_buf()?.starts_with(&[0x1f, 0x8b]);
            Ok(if is_compressed {
                Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(file)))
            } else {
                Box::new(file)
            })
        };
        open()
            .map_err(unreadable)
            .and_then(Self::parse)
            .map_err(|error| error.in_file(path.as_ref()))
    }

    /// The nodes that were processed, which is all but the open ones.
    pub fn nodes(&self) -> u64 {
        self.nodes.iter().filter(|node| node.fate != Fate::Open).count() as u64
    }

    fn parse(mut source: Box<dyn BufRead>) -> Result<Self> {
        let (mut tree, mut places, mut bytes) = (Self::default(), HashMap::new(), Vec::new());
        for number in 1.. {
            bytes.clear();
            match source.by_ref().take(MAX_LINE).read_until(b'\n', &mut bytes) {
                Err(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => {
                    return Err(unreadable(cause));
                }
                Ok(length) if length as u64 == MAX_LINE => {
                    refuse!("line {number} is longer than {} MiB", MAX_LINE >> 20)
                }
                _ => {}
            }
            let (text, is_last) = (
                bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes).trim_ascii(),
                !bytes.ends_with(b"\n"),
            );
            match serde_json::from_slice(text) {
                Ok(record) => {
                    tree.add(record, &mut places).map_err(|error| error.at_line(number))?
                }
                Err(cause) if text.is_empty() || (is_last && cause.is_eof()) => {}
                Err(cause) => {
                    let cause = cause.to_string().replace(" at line 1 column", " at column");
                    return Err(Error::input(format!(
                        "this is not a line of a search log: {cause}"
                    ))
                    .at_line(number));
                }
            }
            if is_last {
                break;
            }
        }
        if tree.threads == 0 {
            refuse!("the log is empty; name a file that --tree wrote");
        }
        // Threads read the global bound at slightly different moments; only its improvements count.
        let sign = if tree.sense == "maximize" { -1.0 } else { 1.0 };
        tree.bounds.sort_by(|a, b| a.0.total_cmp(&b.0));
        tree.bounds.dedup_by(|next, kept| sign * next.1 <= sign * kept.1);
        Ok(tree)
    }

    fn add(&mut self, record: Record<'_>, places: &mut HashMap<u64, u32>) -> Result<()> {
        if (record.event == "start") != (self.threads == 0) {
            refuse!("a search log has one `start` event, on its first line");
        }
        self.seconds = self.seconds.max(record.time);
        self.bounds.extend(
            record
                .global_bound
                .filter(|&bound| self.bounds.last().is_none_or(|last| last.1 != bound))
                .map(|bound| (record.time, bound)),
        );
        match &*record.event {
            "start" if !(1..=FORMAT).contains(&record.format) => refuse!(
                "the log has format {}, and this release reads up to {FORMAT}",
                record.format
            ),
            "start" => {
                (self.title, self.sense) = (
                    record.title.unwrap_or_else(|| "Search tree".into()),
                    record.sense.unwrap_or_default(),
                );
                (self.subject, self.is_resumed) =
                    (record.problem.unwrap_or_default(), record.resumed);
                self.threads = record.threads.clamp(1, MAX_THREADS);
            }
            "node" => self.add_node(record, places)?,
            "incumbent" => {
                self.incumbents.extend(record.objective.map(|value| (record.time, value)))
            }
            "end" => {
                self.bounds.extend(record.bounds);
                self.end = Some(End {
                    status: record.status.unwrap_or_default(),
                    objective: record.objective,
                    bound: record.bound,
                });
            }
            _ => {}
        }
        Ok(())
    }

    fn add_node(&mut self, record: Record<'_>, places: &mut HashMap<u64, u32>) -> Result<()> {
        let (Some(id), Some(fate)) = (record.id, record.fate) else {
            refuse!("a node needs an `id` and a `fate`")
        };
        if record.thread >= MAX_THREADS || record.depth > MAX_DEPTH {
            refuse!(
                "a node's thread must be below {MAX_THREADS}, and its depth at most {MAX_DEPTH}"
            );
        }
        let parent = record
            .parent
            .map(|parent| {
                places.get(&parent).copied().ok_or_else(|| {
                    Error::input(format!("node {id} comes before its parent {parent}"))
                })
            })
            .transpose()?;
        if places.insert(id, self.nodes.len() as u32).is_some() {
            refuse!("node {id} appears twice");
        }
        let (rule, branch) = (self.word(&record.rule)?, self.word(&record.branch)?);
        let (bound, at) = (record.bound.unwrap_or(f64::NAN), record.at.unwrap_or(f64::NAN));
        let Record { depth, time, index, thread, .. } = record;
        self.threads = self.threads.max(thread + 1);
        self.nodes.push(Node {
            id,
            parent,
            depth,
            bound,
            at,
            time: time.max(0.0),
            index,
            thread,
            fate,
            rule,
            branch,
        });
        self.regions.extend(self.subject.triangle.then_some(record.region));
        Ok(())
    }

    fn word(&mut self, word: &str) -> Result<u8> {
        let place = self.words.iter().position(|known| known == word).unwrap_or(self.words.len());
        self.words.extend((place == self.words.len()).then(|| word.into()));
        u8::try_from(place).map_err(|_| Error::input("the log names more than 255 rules"))
    }

    pub(super) fn rule(&self, node: &Node) -> &str {
        &self.words[usize::from(node.rule)]
    }

    /// How the node came from its parent, in words.
    pub(super) fn decision(&self, node: &Node) -> String {
        let index = node.index as usize;
        let name = self.subject.names.get(index).cloned().unwrap_or_else(|| {
            if self.subject.kind == "dc" { format!("term {index}") } else { format!("x[{index}]") }
        });
        match &*self.words[usize::from(node.branch)] {
            "" => "root".into(),
            "fix" => format!("{name} in the support"),
            "drop" => format!("{name} not in the support"),
            "below" => format!("{name} ≤ {:.6}", node.at),
            "above" => format!("{name} ≥ {:.6}", node.at),
            "replace" => format!("vertex {index} replaced"),
            "choose" => format!("half the pieces of maximum {index}"),
            other => format!("{other} {name}"),
        }
    }
}

fn unreadable(cause: io::Error) -> Error {
    Error::input(format!("cannot read the file: {cause}"))
}
