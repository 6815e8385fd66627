//! `motzkin tree`

use std::io::{self, Write};

use motzkin::tree::SearchTree;

use super::args::Tree;
use super::failure::{Failure, Result};
use super::output::{self, printable};

type Writer = fn(&SearchTree, &mut dyn Write) -> io::Result<()>;

pub fn tree(arguments: &Tree) -> Result<u8> {
    let path = arguments.output.as_deref();
    let ending =
        path.map(|path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase());
    let write: Writer = match ending.as_deref() {
        None => |tree, out| write!(out, "{}", printable(&tree.to_string())),
        Some("html" | "htm") => SearchTree::write_html,
        _ if arguments.other.is_some() => {
            return Err(Failure::usage("a comparison's name must end in .html"));
        }
        Some("dot" | "gv") => SearchTree::write_dot,
        Some("vbc") => SearchTree::write_vbc,
        Some(_) => return Err(Failure::usage("the output's name must end in .html, .dot or .vbc")),
    };
    for log in [&arguments.log].into_iter().chain(&arguments.other) {
        path.iter().try_for_each(|path| output::check_target(path, log))?;
    }
    let read =
        if ending.as_deref() == Some("vbc") { SearchTree::read } else { SearchTree::outline };
    let (tree, other) = (read(&arguments.log)?, arguments.other.as_ref().map(read).transpose()?);
    output::write(path, |out| match other.as_ref().map(|other| tree.compare(other)) {
        Some(both) if path.is_some() => both.write_html(out),
        Some(both) => write!(out, "{}", printable(&both.to_string())),
        None => write(&tree, out),
    })?;
    Ok(0)
}
