//! The lines of a search log.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use serde::Deserialize;

use crate::error::{Error, Result, refuse};
use crate::search::Region;
use crate::search::events::{Account, Subject};

const MAX_LINE: u64 = 64 << 20;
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
pub(super) struct Record<'a> {
    #[serde(borrow)]
    pub event: Cow<'a, str>,
    pub format: u64,
    pub title: Option<String>,
    pub sense: Option<String>,
    pub problem: Option<Box<Subject>>,
    pub resumed: bool,
    pub threads: u16,
    pub id: Option<u64>,
    pub parent: Option<u64>,
    pub depth: u32,
    pub bound: Option<f64>,
    pub fate: Option<Fate>,
    #[serde(borrow)]
    pub rule: Cow<'a, str>,
    #[serde(borrow)]
    pub branch: Cow<'a, str>,
    pub index: u32,
    pub at: Option<f64>,
    #[serde(borrow)]
    pub name: Cow<'a, str>,
    pub since: Option<f64>,
    pub time: f64,
    pub thread: u16,
    pub global_bound: Option<f64>,
    pub progress: Option<f64>,
    pub region: Option<Region>,
    pub objective: Option<f64>,
    pub status: Option<String>,
    pub bounds: Vec<(f64, f64)>,
    pub account: Option<Box<Account>>,
}

/// Goes through a log, compressed or not. A last line that was cut off is left out.
pub(super) fn for_each(path: &Path, mut take: impl FnMut(Record<'_>) -> Result<()>) -> Result<()> {
    let (mut source, mut bytes) = (open(path).map_err(unreadable)?, Vec::new());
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
        let text = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes).trim_ascii();
        let is_last = !bytes.ends_with(b"\n");
        match serde_json::from_slice(text) {
            Ok(record) => take(record).map_err(|error| error.at_line(number))?,
            Err(cause) if text.is_empty() || (is_last && cause.is_eof()) => {}
            Err(cause) => {
                let cause = cause.to_string().replace(" at line 1 column", " at column");
                return Err(Error::input(format!("this is not a line of a search log: {cause}"))
                    .at_line(number));
            }
        }
        if is_last {
            break;
        }
    }
    Ok(())
}

fn open(path: &Path) -> io::Result<Box<dyn BufRead>> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    Ok(if file.fill_buf()?.starts_with(&[0x1f, 0x8b]) {
        Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(file)))
    } else {
        Box::new(file)
    })
}

fn unreadable(cause: io::Error) -> Error {
    Error::input(format!("cannot read the file: {cause}"))
}
