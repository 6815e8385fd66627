//! The log's file. It only ever grows by whole lines, and with gzip by whole members.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

const BUFFER_BYTES: usize = 1 << 17;
/// A line waits for no more than this many seconds, if another follows it.
const PATIENCE: f64 = 0.25;

pub(super) struct Sink {
    file: File,
    is_compressed: bool,
    buffer: Vec<u8>,
    written_at: f64,
    /// After the first failure, nothing more is written.
    pub failure: Option<io::Error>,
}

impl Sink {
    pub fn new(file: File, is_compressed: bool) -> Self {
        Self { file, is_compressed, buffer: Vec::new(), written_at: 0.0, failure: None }
    }

    /// Adds an object that lacks its closing brace.
    pub fn push(&mut self, text: &[u8], time: f64) {
        self.buffer.extend_from_slice(text);
        self.buffer.extend_from_slice(b"}\n");
        self.tick(time);
    }

    pub fn tick(&mut self, time: f64) {
        if self.buffer.len() >= BUFFER_BYTES || time > self.written_at + PATIENCE {
            self.flush();
            self.written_at = time;
        }
    }

    pub fn flush(&mut self) {
        if self.failure.is_none() && !self.buffer.is_empty() {
            self.failure = self.write().err();
        }
        self.buffer.clear();
    }

    /// Whether the path still leads to this file. Writing to one that has been removed does not fail.
    pub fn is_at(&self, path: &Path) -> bool {
        let Some(own) = self.file.metadata().ok().filter(|own| own.is_file()) else { return true };
        path.metadata().is_ok_and(|there| identity(&there) == identity(&own))
    }

    fn write(&mut self) -> io::Result<()> {
        if !self.is_compressed {
            return self.file.write_all(&self.buffer);
        }
        let mut member = GzEncoder::new(Vec::new(), Compression::fast());
        member.write_all(&self.buffer)?;
        self.file.write_all(&member.finish()?)
    }
}

#[cfg(unix)]
fn identity(file: &Metadata) -> impl PartialEq {
    use std::os::unix::fs::MetadataExt;
    (file.dev(), file.ino())
}

#[cfg(not(unix))]
fn identity(file: &Metadata) -> impl PartialEq {
    file.created().ok()
}

impl Drop for Sink {
    fn drop(&mut self) {
        self.flush();
    }
}
