//! Compressed files, and the members of zip and tar archives.

use std::io::{self, Cursor, Read};

use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use super::source::{read_all, unreadable};
use crate::error::{Error, Result, quoted, refuse};

/// Each may follow the ending that names a file's format.
pub(super) const ENDINGS: [&str; 5] = [".gz", ".xz", ".bz2", ".zst", ".zip"];
/// The most memory that an xz stream may ask for, in KiB.
const MOST_DICTIONARY: u32 = 1 << 20;

/// The bytes, with one layer of compression taken off if they have one.
pub(super) fn decompressed(bytes: Vec<u8>) -> Result<Vec<u8>> {
    match bytes[..] {
        [0x1f, 0x8b, ..] => Streams::read_all(
            &bytes,
            |rest| Ok(flate2::bufread::GzDecoder::new(rest)),
            |stream| Ok(stream.into_inner()),
        ),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            read_all(lzma_rust2::XzReader::new_mem_limit(&bytes[..], true, MOST_DICTIONARY), 0)
        }
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] => Streams::read_all(
            &bytes,
            |rest| Ok(bzip2::bufread::BzDecoder::new(rest)),
            |stream| Ok(stream.into_inner()),
        ),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Streams::read_all(
            &bytes,
            |rest| StreamingDecoder::new(rest).map_err(io::Error::other),
            after_frame,
        ),
        _ => Ok(bytes),
    }
}

/// The zstd library leaves the checksum to its caller.
fn after_frame(frame: StreamingDecoder<&[u8], FrameDecoder>) -> io::Result<&[u8]> {
    let stored = frame.decoder.get_checksum_from_data();
    if stored.is_some() && stored != frame.decoder.get_calculated_checksum() {
        return Err(io::Error::other("its checksum is wrong"));
    }
    Ok(*frame.get_ref())
}

/// Compressed streams one after another, and then any zeros that fill up a block.
struct Streams<'a, Decoder> {
    current: Option<Decoder>,
    open: fn(&'a [u8]) -> io::Result<Decoder>,
    /// Gives the bytes after a stream that has ended.
    close: fn(Decoder) -> io::Result<&'a [u8]>,
}

impl<'a, Decoder: Read> Streams<'a, Decoder> {
    fn read_all(
        bytes: &'a [u8],
        open: fn(&'a [u8]) -> io::Result<Decoder>,
        close: fn(Decoder) -> io::Result<&'a [u8]>,
    ) -> Result<Vec<u8>> {
        read_all(Self { current: Some(open(bytes).map_err(unreadable)?), open, close }, 0)
    }
}

impl<Decoder: Read> Read for Streams<'_, Decoder> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut stream) = self.current.take() {
            let count = stream.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                self.current = Some(stream);
                return Ok(count);
            }
            let rest = (self.close)(stream)?;
            if let Some(start) = rest.iter().position(|&byte| byte != 0) {
                self.current = Some((self.open)(&rest[start..])?);
            }
        }
        Ok(0)
    }
}

/// Whether a member is a file of the user's, and no folder or addition of macOS.
fn is_own(name: &str) -> bool {
    let last = name.rsplit('/').next().unwrap_or("");
    !(last.is_empty()
        || last.starts_with("._")
        || last == ".DS_Store"
        || name.starts_with("__MACOSX/"))
}

pub(super) fn several_files(names: &[String]) -> Error {
    let shown: Vec<String> = names.iter().take(5).map(|name| quoted(name)).collect();
    Error::input(match names.len() {
        0 => "the archive holds no file".into(),
        count => format!(
            "this is an archive of several files ({}{}); unpack the one to read",
            shown.join(", "),
            if count > shown.len() { ", …" } else { "" }
        ),
    })
}

/// The name and the bytes of an archive's only file. Workbooks and NumPy's archives are zip files with several.
pub(super) fn only_member(bytes: &[u8]) -> Result<Option<(String, Vec<u8>)>> {
    if let Some(mut zip) = Zip::new(bytes)?
        && let [name] = &zip.names.clone()[..]
    {
        return Ok(Some((name.clone(), zip.member(name)?)));
    }
    if !matches!(bytes.get(257..265), Some(b"ustar\x0000" | b"ustar  \0")) {
        return Ok(None);
    }
    let (mut archive, mut names, mut first) = (tar::Archive::new(bytes), Vec::new(), None);
    for entry in archive.entries().map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        if entry.header().entry_type().is_file() && is_own(&name) {
            names.push(name);
            first.get_or_insert((entry.raw_file_position() as usize, entry.size() as usize));
        }
    }
    let (Some((start, length)), [name]) = (first, &names[..]) else {
        return Err(several_files(&names));
    };
    let member = bytes.get(start..).and_then(|rest| rest.get(..length));
    let member = member.ok_or_else(|| Error::input("the archive is cut off"))?;
    Ok(Some((name.clone(), read_all(member, length as u64)?)))
}

pub(super) struct Zip<'a> {
    archive: zip::ZipArchive<Cursor<&'a [u8]>>,
    /// The user's files, with `/` between folders.
    pub names: Vec<String>,
    /// The place of each in the archive.
    places: Vec<usize>,
}

fn damaged(cause: zip::result::ZipError) -> Error {
    Error::input(format!("cannot read the zip archive: {cause}"))
}

impl<'a> Zip<'a> {
    /// `None` if the bytes are no zip archive.
    pub fn new(bytes: &'a [u8]) -> Result<Option<Self>> {
        if !bytes.starts_with(b"PK\x03\x04") {
            return Ok(None);
        }
        let archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let (mut names, mut places) = (Vec::new(), Vec::new());
        for (place, name) in archive.file_names().enumerate() {
            // Some Windows programs write their own separator.
            let name = name.map_err(damaged)?.replace('\\', "/");
            if is_own(&name) {
                names.push(name);
                places.push(place);
            }
        }
        Ok(Some(Self { archive, names, places }))
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.iter().any(|own| own == name)
    }

    pub fn member(&mut self, name: &str) -> Result<Vec<u8>> {
        let Some(found) = self.names.iter().position(|own| own == name) else {
            refuse!("the archive lacks its member `{name}`")
        };
        read_all(self.archive.by_index(self.places[found]).map_err(damaged)?, 0)
    }
}
