//! Writing to the terminal and to files.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::failure::{Failure, Result};

/// Text from a user's file cannot steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { '\u{fffd}' } else { c }).collect()
}

/// A line on standard error, which may well be closed.
pub fn note(text: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(text));
}

/// Writes to the file, or to standard output. A reader that stops listening is no failure.
pub fn write(
    path: Option<&Path>,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let Some(path) = path else {
        let mut out = BufWriter::new(io::stdout().lock());
        return match contents(&mut out).and_then(|()| out.flush()) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Failure::system(format!("cannot write the result: {cause}")))
            }
            _ => Ok(()),
        };
    };
    Ok(motzkin::write_atomically(path, contents)?)
}

/// Refuses, before any long work, a file that could not be written or would replace the input.
pub fn check_target(path: &Path, input: &Path) -> Result<()> {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let cause = if path.is_dir() {
        "it is a directory"
    } else if !folder.is_dir() {
        "its directory does not exist"
    } else if path
        .canonicalize()
        .is_ok_and(|path| input.canonicalize().is_ok_and(|input| input == path))
    {
        "it is the input file"
    } else {
        return Ok(());
    };
    Err(Failure::usage(format!("cannot write {}: {cause}; name another file", path.display())))
}
