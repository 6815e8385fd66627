//! Feeds one parser, chosen by the file ending in `FORMAT`. docs/development.md has the command.

#![no_main]

use std::io::sink;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use motzkin::tree::SearchTree;
use motzkin::{About, Certificate, Error, ExactMatrix, Graph, Model, Problem, Reader};

static FILE: LazyLock<(String, PathBuf)> = LazyLock::new(|| {
    let format = std::env::var("FORMAT").expect("FORMAT names a file ending, such as lp");
    let path = tempfile::tempdir().unwrap().keep().join(format!("input.{format}"));
    (format, path)
});

/// Checks the certificate against each problem of the fixtures that has its kind.
fn verify(path: &Path) -> Result<(), Error> {
    fn all<T>(read: impl Fn(&mut Reader, &Path) -> Result<T, Error>) -> Vec<T> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/certificates-1");
        let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
        paths.filter_map(|path| read(&mut Reader::default(), &path).ok()).collect()
    }
    static PROBLEMS: LazyLock<Vec<Problem>> =
        LazyLock::new(|| all(|reader, path| reader.problem(path)));
    static GRAPHS: LazyLock<Vec<Graph>> = LazyLock::new(|| all(|reader, path| reader.graph(path)));
    static EXACT: LazyLock<Vec<ExactMatrix>> =
        LazyLock::new(|| all(|reader, path| reader.exact_matrix(path)));
    let open = || Certificate::open(path);
    match open()?.about() {
        About::Graph => GRAPHS.iter().try_for_each(|graph| open()?.verify_graph(graph).map(drop)),
        About::ExactMatrix => {
            EXACT.iter().try_for_each(|matrix| open()?.verify_exact(matrix).map(drop))
        }
        _ => PROBLEMS.iter().try_for_each(|problem| open()?.verify(problem).map(drop)),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let ((format, path), mut reader) = (&*FILE, Reader::default());
    reader.memory_limit = Some(200 << 20);
    std::fs::write(path, bytes).unwrap();
    let result = match &**format {
        "certificate" => verify(path),
        "exact" => reader.exact_matrix(path).map(drop),
        "clq" | "graph" => reader.graph(path).map(drop),
        "jsonl" => SearchTree::outline(path).map(|tree| {
            let _ = (
                tree.to_string(),
                tree.compare(&tree).to_string(),
                tree.write_html(&mut sink()),
                tree.write_dot(&mut sink()),
                tree.write_vbc(&mut sink()),
            );
        }),
        "json" => reader.point(path).map(drop),
        "toml" => reader.model(path).and_then(|model| {
            let problem = model.build()?;
            let again = Model::from_toml(&model.to_toml().unwrap()).and_then(|again| again.build());
            assert!(
                again.err().is_none_or(|error| error.to_string().contains("nested too deeply"))
            );
            drop((model.to_string(), problem.describe()));
            Ok(())
        }),
        "csv" => reader.matrix(path).and(reader.problem(path)).map(drop),
        "mtx" | "npy" | "mat" => reader.matrix(path).map(drop),
        _ => reader.problem(path).map(|problem| drop(problem.describe())),
    };
    assert!(result.err().is_none_or(|error| !error.to_string().is_empty()));
});
