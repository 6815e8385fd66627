//! Feeds one parser, chosen by the file ending in `FORMAT`. docs/development.md has the command.

#![no_main]

use std::io::sink;
use std::path::PathBuf;
use std::sync::LazyLock;

use motzkin::Reader;
use motzkin::tree::SearchTree;

static FILE: LazyLock<(String, PathBuf)> = LazyLock::new(|| {
    let format = std::env::var("FORMAT").expect("FORMAT names a file ending, such as lp");
    let path = tempfile::tempdir().unwrap().keep().join(format!("input.{format}"));
    (format, path)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let ((format, path), mut reader) = (&*FILE, Reader::default());
    std::fs::write(path, bytes).unwrap();
    let result = match &**format {
        "exact" => reader.exact_matrix(path).map(drop),
        "clq" | "graph" => reader.graph(path).map(drop),
        "jsonl" => SearchTree::read(path).map(|tree| {
            let _ = (
                tree.to_string(),
                tree.write_html(&mut sink()),
                tree.write_dot(&mut sink()),
                tree.write_vbc(&mut sink()),
            );
        }),
        "csv" => reader.matrix(path).and(reader.problem(path)).map(drop),
        "mtx" | "npy" | "mat" => reader.matrix(path).map(drop),
        _ => reader.problem(path).map(|problem| drop(problem.describe())),
    };
    assert!(result.err().is_none_or(|error| !error.to_string().is_empty()));
});
