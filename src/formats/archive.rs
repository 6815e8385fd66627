//! Compressed files, and the members of zip archives.

use std::io::{self, Cursor, Read};

use super::source::read_all;
use crate::error::{Error, Result, refuse};

/// Each may follow the ending that names a file's format.
pub(super) const ENDINGS: [&str; 5] = [".gz", ".xz", ".bz2", ".zst", ".zip"];
/// The most memory that an xz stream may ask for, in KiB.
const MOST_DICTIONARY: u32 = 1 << 20;

/// The bytes, with one layer of compression taken off if they have one.
pub(super) fn decompressed(bytes: Vec<u8>) -> Result<Vec<u8>> {
    match bytes[..] {
        [0x1f, 0x8b, ..] => read_all(flate2::read::MultiGzDecoder::new(&bytes[..]), 0),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            read_all(lzma_rust2::XzReader::new_mem_limit(&bytes[..], true, MOST_DICTIONARY), 0)
        }
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] => {
            read_all(bzip2::read::MultiBzDecoder::new(&bytes[..]), 0)
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] => read_all(Frames { rest: &bytes, frame: None }, 0),
        _ => Ok(bytes),
    }
}

/// A zstd file may hold several frames, and the library reads one.
struct Frames<'a> {
    rest: &'a [u8],
    frame: Option<ruzstd::decoding::StreamingDecoder<&'a [u8], ruzstd::decoding::FrameDecoder>>,
}

impl Read for Frames<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(frame) = &mut self.frame {
                let count = frame.read(buffer)?;
                if count > 0 || buffer.is_empty() {
                    return Ok(count);
                }
                let (stored, found) = (
                    frame.decoder.get_checksum_from_data(),
                    frame.decoder.get_calculated_checksum(),
                );
                if stored.is_some() && stored != found {
                    return Err(io::Error::other("its checksum is wrong"));
                }
                (self.rest, self.frame) = (*frame.get_ref(), None);
            }
            if self.rest.is_empty() {
                return Ok(0);
            }
            self.frame =
                Some(ruzstd::decoding::StreamingDecoder::new(self.rest).map_err(io::Error::other)?);
        }
    }
}

pub(super) struct Zip<'a> {
    archive: zip::ZipArchive<Cursor<&'a [u8]>>,
    /// Its files, without folders and what macOS adds.
    pub names: Vec<String>,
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
        let mut names = archive
            .file_names()
            .map(|name| name.map(String::from).map_err(damaged))
            .collect::<Result<Vec<_>>>()?;
        names.retain(|name| {
            !(name.ends_with('/') || name.starts_with("__MACOSX/") || name.ends_with(".DS_Store"))
        });
        Ok(Some(Self { archive, names }))
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.iter().any(|own| own == name)
    }

    pub fn member(&mut self, name: &str) -> Result<Vec<u8>> {
        if !self.has(name) {
            refuse!("the archive lacks its member `{name}`");
        }
        read_all(self.archive.by_name(name).map_err(damaged)?, 0)
    }
}
