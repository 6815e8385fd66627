//! A temporary file for the pieces of a proof, which threads finish in any order. A proof may be far larger than the memory.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

const BUFFER_BYTES: usize = 4 << 20;

pub(crate) struct Spool(Mutex<State>);

struct State {
    /// The first failure takes the file's place, and shows when the certificate is written.
    file: io::Result<File>,
    /// What comes after the `written` bytes of the file.
    buffer: Vec<u8>,
    written: u64,
}

impl Spool {
    /// The file has no name. It is on the certificate's disk, unless the certificate goes to a device or a pipe.
    pub fn beside(target: &Path) -> io::Result<Self> {
        let file = match std::path::absolute(target)?.parent() {
            Some(folder) if target.metadata().is_err() || target.is_file() => {
                tempfile::tempfile_in(folder)?
            }
            _ => tempfile::tempfile()?,
        };
        Ok(Self(Mutex::new(State { file: Ok(file), buffer: Vec::new(), written: 0 })))
    }

    pub(super) fn add(&self, bytes: &[u8]) -> Range<u64> {
        let State { file, buffer, written } =
            &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let start = *written + buffer.len() as u64;
        buffer.extend(bytes);
        if buffer.len() >= BUFFER_BYTES {
            if let Ok(Err(cause)) = file.as_mut().map(|file| file.write_all(buffer)) {
                *file = Err(cause);
            }
            *written += buffer.len() as u64;
            buffer.clear();
        }
        start..start + bytes.len() as u64
    }

    /// Nothing may be added after this.
    pub(super) fn copy(&self, range: Range<u64>, out: &mut dyn Write) -> io::Result<()> {
        let State { file, buffer, written } =
            &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if range.start < *written {
            let file =
                file.as_mut().map_err(|cause| io::Error::new(cause.kind(), cause.to_string()))?;
            file.seek(SeekFrom::Start(range.start))?;
            io::copy(&mut file.take(range.end.min(*written) - range.start), out)?;
        }
        let place = |end: u64| end.saturating_sub(*written) as usize;
        out.write_all(&buffer[place(range.start)..place(range.end)])
    }
}
