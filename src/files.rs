//! Writing a file so that a failure leaves the old one whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// Writes beside `path` and then renames, so that the file is always either the old one or the new one.
/// A device or a pipe is written directly.
pub fn write_atomically(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace(path, contents)
        .map_err(|cause| Error::system(format!("cannot write the file: {cause}")).in_file(path))
}

fn replace(path: &Path, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        contents(&mut out)?;
        out.flush()
    };
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return fill(&File::create(path)?);
    }
    // Following links keeps them, and keeps the rename within one file system.
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let partial = tempfile::Builder::new()
        .prefix(".motzkin-")
        .make_in(path.parent().unwrap_or(&path), |name| File::create_new(name))?;
    if let Some(metadata) = existing {
        partial.as_file().set_permissions(metadata.permissions())?;
    }
    fill(partial.as_file())?;
    partial.as_file().sync_all()?;
    partial.persist(&path)?;
    Ok(())
}
