//! Imports between the folders of `src/` run one way, and only as each `mod.rs` says.

use std::fs::{read_dir, read_to_string};
use std::path::{Path, PathBuf};

use crate::support::shipped;

/// A folder may import only those before it.
const ORDER: [&str; 13] = [
    "verify",
    "proof",
    "linalg",
    "model",
    "formats",
    "convex",
    "search",
    "tree",
    "clique",
    "quadratic",
    "dc",
    "bound",
    "api",
];
/// The files that any folder may import. They import no folder.
const COMMON: [&str; 11] = [
    "ablation",
    "bitset",
    "digits",
    "error",
    "files",
    "memory",
    "partition",
    "random",
    "rounding",
    "status",
    "stop",
];

/// The source files below a path, without those of tests.
fn sources(path: &Path) -> Vec<PathBuf> {
    match read_dir(path) {
        _ if path.file_stem() == Some("tests".as_ref()) => Vec::new(),
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter((path.extension() == Some("rs".as_ref())).then(|| path.into())),
    }
}

/// The first names of the paths that start at the crate's root, outside comments and tests.
fn imports(source: &str, depth: usize) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines: Vec<&str> =
        code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = lines.join("\n").replace(&"super::".repeat(depth), "crate::");
    let first =
        |path: &str| path.trim().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect();
    let names = |rest: &str| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap().split(',').map(first).collect(),
        None => vec![first(rest)],
    };
    code.split("crate::").skip(1).flat_map(names).filter(|name: &String| !name.is_empty()).collect()
}

fn assert_imports(path: &Path, allowed: &[&str]) {
    for file in sources(path) {
        let depth = file.strip_prefix(shipped("src")).unwrap().iter().count()
            - usize::from(file.ends_with("mod.rs"));
        for name in imports(&read_to_string(&file).unwrap(), depth) {
            let is_allowed = allowed.iter().chain(&COMMON).any(|known| *known == name);
            assert!(
                is_allowed,
                "{} imports `{name}`, but may import only {allowed:?}",
                file.display()
            );
        }
    }
}

#[test]
fn each_folder_imports_only_what_it_declares_and_only_from_below() {
    for (place, folder) in ORDER.into_iter().enumerate() {
        let header = read_to_string(shipped(&format!("src/{folder}/mod.rs"))).unwrap();
        let declared = header.lines().nth(1).unwrap().split_once("Imports: ").expect(folder).1;
        let mut allowed: Vec<&str> = declared.split('`').skip(1).step_by(2).collect();
        assert!(
            allowed.iter().all(|other| ORDER[..place].contains(other)),
            "{folder} declares {allowed:?}"
        );
        allowed.push(folder);
        assert_imports(&shipped(&format!("src/{folder}")), &allowed);
    }
    COMMON.iter().for_each(|file| assert_imports(&shipped(&format!("src/{file}.rs")), &[]));
    for entry in read_dir(shipped("src")).unwrap().map(|entry| entry.unwrap().path()) {
        let name = entry.file_stem().unwrap().to_str().unwrap();
        let mut known = ORDER.iter().chain(&COMMON).chain(&["cli", "generate", "lib", "main"]);
        assert!(known.any(|known| *known == name), "`{name}` has no place in the order");
    }
}

#[test]
fn an_import_is_found_however_it_is_written() {
    let source =
        "use crate::{dc, tree::Log};\n// crate::api\nlet run = super::super::search::Run::new();";
    assert_eq!(imports(source, 2), ["dc", "tree", "search"]);
}
