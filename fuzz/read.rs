//! Feeds one parser, chosen by the file ending in `FORMAT`. docs/development.md has the command.

#![no_main]

use std::io::{Cursor, Write, sink};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use motzkin::tree::SearchTree;
use motzkin::{About, Certificate, Error, ExactMatrix, Graph, Model, Problem, Reader};
use zip::write::SimpleFileOptions;

static FILE: LazyLock<(String, PathBuf)> = LazyLock::new(|| {
    let format = std::env::var("FORMAT").expect("FORMAT names a file ending, such as lp");
    let path = tempfile::tempdir().unwrap().keep().join(format!("input.{format}"));
    (format, path)
});

/// The members of an `.xlsx` file with one sheet, but for that sheet. Style 1 is a date.
const EXCEL: [(&str, &str); 4] = [
    (
        "_rels/.rels",
        r#"<Relationships><Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>"#,
    ),
    (
        "xl/workbook.xml",
        r#"<workbook><sheets><sheet name="Q" r:id="a"/></sheets><calcPr fullCalcOnLoad="1"/></workbook>"#,
    ),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<Relationships><Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/q.xml"/></Relationships>"#,
    ),
    (
        "xl/styles.xml",
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="46"/></cellXfs></styleSheet>"#,
    ),
];

/// Checksums would stop nearly every mutation of a workbook, so an input that is no zip archive is put in one as its sheet.
fn wrapped(format: &str, bytes: &[u8]) -> Vec<u8> {
    let (others, sheet) = match format {
        "xlsx" if !bytes.starts_with(b"PK") => (&EXCEL[..], "xl/worksheets/q.xml"),
        "ods" if !bytes.starts_with(b"PK") => (&[("mimetype", "")][..], "content.xml"),
        _ => return bytes.into(),
    };
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in
        others.iter().map(|(name, text)| (*name, text.as_bytes())).chain([(sheet, bytes)])
    {
        zip.start_file(name, stored).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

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
    std::fs::write(path, wrapped(format, bytes)).unwrap();
    let result = match &**format {
        "certificate" => verify(path),
        "exact" => reader.exact_matrix(path).map(drop),
        "clq" | "graph" | "g6" | "gml" | "graphml" => reader.graph(path).map(drop),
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
        "csv" => reader.matrix(path).and(reader.point(path)).and(reader.problem(path)).map(drop),
        "nl" => {
            reader.point(path).and(reader.problem(path)).map(|problem| drop(problem.describe()))
        }
        "mtx" | "npy" | "mat" | "xlsx" | "ods" | "tar" => reader.matrix(path).map(drop),
        _ => reader.problem(path).map(|problem| drop(problem.describe())),
    };
    assert!(result.err().is_none_or(|error| !error.to_string().is_empty()));
});
