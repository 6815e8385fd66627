//! A file's bytes, and the one text decoder.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::archive::{Zip, decompressed, only_member, several_files};
use crate::error::{Error, Result, refuse};
use crate::memory::require_memory;

/// The largest file, after decompression.
const MAX_BYTES: u64 = 16 << 30;
/// The first part of a stream is checked before the rest is read.
const HEAD_BYTES: u64 = 1 << 16;

pub(super) struct Source {
    pub bytes: Vec<u8>,
    /// The path, or the name that the file has in its archive.
    pub name: PathBuf,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let bytes = if path == Path::new("-") {
            read_all(io::stdin().lock(), 0)?
        } else {
            let file = File::open(path).map_err(unreadable)?;
            let metadata = file.metadata().map_err(unreadable)?;
            if metadata.is_dir() {
                refuse!("this is a directory; name a file");
            }
            read_all(file, metadata.len())?
        };
        let bytes = decompressed(bytes)?;
        Ok(match only_member(&bytes)? {
            Some((name, member)) => Self { bytes: decompressed(member)?, name: name.into() },
            None => Self { bytes, name: path.into() },
        })
    }

    /// The text, in whichever encoding it was saved, with plain spaces and minus signs and no lone carriage returns.
    pub fn text(self) -> Result<String> {
        let mut bytes = self.bytes;
        if let Some(zip) = Zip::new(&bytes)? {
            return Err(several_files(&zip.names));
        }
        if bytes.starts_with(&[0xd0, 0xcf, 0x11, 0xe0]) {
            refuse!("this is an old or an encrypted workbook; save the sheet as .xlsx or CSV");
        }
        // Editors of the DOS era end a file with Ctrl-Z.
        if bytes.ends_with(b"\n\x1a") {
            bytes.pop();
        }
        // Decoding and cleaning make copies.
        if !bytes.is_ascii() || memchr::memchr(0, &bytes).is_some() {
            require_memory(2 * bytes.len(), "the decoded text")?;
        }
        let mut text = decode(bytes);
        if let Some(place) = memchr::memchr(0, text.as_bytes()) {
            return Err(Error::input("this is not a text file: it holds a NUL character")
                .at_line(line_at(&text, place)));
        }
        if !text.is_ascii() {
            text = plain(&text);
        }
        if memchr::memchr_iter(b'\r', text.as_bytes())
            .any(|place| text.as_bytes().get(place + 1) != Some(&b'\n'))
        {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        Ok(text)
    }
}

/// The text with plain spaces and minus signs.
pub(super) fn plain(text: &str) -> String {
    text.replace('\u{2212}', "-")
        .replace(['\u{a0}', '\u{202f}', '\u{2009}'], " ")
        .replace(['\u{feff}', '\u{200b}'], "")
}

/// The line, counted from 1, that holds this byte.
pub(super) fn line_at(text: &str, place: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', &text.as_bytes()[..place.min(text.len())]).count()
}

pub(super) fn unreadable(cause: io::Error) -> Error {
    Error::input(format!("cannot read the file: {cause}"))
}

pub(super) fn read_all(mut stream: impl Read, expected: u64) -> Result<Vec<u8>> {
    let too_large =
        || Error::input(format!("the file is too large; the limit is {} GiB", MAX_BYTES >> 30));
    if expected > MAX_BYTES {
        return Err(too_large());
    }
    require_memory(expected as usize, "the file")?;
    let mut bytes = Vec::with_capacity(expected as usize + 1);
    stream.by_ref().take(HEAD_BYTES).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 == HEAD_BYTES && bytes.iter().all(|&byte| byte == 0) {
        refuse!("the file begins with nothing but NUL characters");
    }
    loop {
        // The size of a stream is not known, so room is found for each half as much again.
        let room = (bytes.capacity() - bytes.len()) as u64;
        if (stream.by_ref().take(room).read_to_end(&mut bytes).map_err(unreadable)? as u64) < room {
            return Ok(bytes);
        }
        if bytes.len() as u64 > MAX_BYTES {
            return Err(too_large());
        }
        let more = bytes.len() / 2 + HEAD_BYTES as usize;
        require_memory(bytes.len() + more, "the file's content")?;
        bytes.reserve_exact(more);
    }
}

/// Refuses a text whose reader would run out of memory, at this many bytes for each word or empty cell.
pub(super) fn require_room(text: &[u8], bytes_per_word: usize) -> Result<()> {
    if text.len().saturating_mul(bytes_per_word) <= crate::memory::SMALL {
        return Ok(());
    }
    let is_mark =
        |byte: u8| matches!(byte, b',' | b';' | b'\t' | b'\n' | b'*' | b'[' | b'(' | b'|');
    let ends_word = |(&before, &byte): (&u8, &u8)| {
        is_mark(byte)
            | (byte == b' ') & (before != b' ') & !is_mark(before)
            | matches!(byte, b'+' | b'-')
                & (before > b' ')
                & (before | 32 != b'e')
                & !is_mark(before)
    };
    let words = text.iter().zip(&text[1..]).filter(|&pair| ends_word(pair)).count();
    require_memory(words.saturating_mul(bytes_per_word), format_args!("a text of {words} words"))
}

fn decode(bytes: Vec<u8>) -> String {
    let wide = |read: fn([u8; 4]) -> u32| {
        bytes[4..]
            .as_chunks()
            .0
            .iter()
            .map(|&unit| char::from_u32(read(unit)).unwrap_or('\u{fffd}'))
            .collect()
    };
    let marked = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => return wide(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => return wide(u32::from_be_bytes),
        [1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => Encoding::for_bom(&bytes).map(|(encoding, _)| encoding),
    };
    if let Some(encoding) = marked {
        return encoding.decode(&bytes).0.into_owned();
    }
    // Numbers are the same in every code page, so a wrong guess can only misspell a label.
    String::from_utf8(bytes).unwrap_or_else(|error| {
        let bytes = error.as_bytes();
        let mut detector = chardetng::EncodingDetector::new();
        detector.feed(&bytes[..bytes.len().min(1 << 20)], bytes.len() <= 1 << 20);
        detector.guess(None, false).decode(bytes).0.into_owned()
    })
}
