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
        Some("dot" | "gv") => SearchTree::write_dot,
        Some("vbc") => SearchTree::write_vbc,
        Some(_) => return Err(Failure::usage("the output's name must end in .html, .dot or .vbc")),
    };
    path.iter().try_for_each(|path| output::check_target(path, &arguments.log))?;
    let tree = SearchTree::read(&arguments.log)?;
    output::write(path, |out| write(&tree, out))?;
    Ok(0)
}
