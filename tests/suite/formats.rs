//! Outside formats: round trips, files as people save them, and bad files.

use motzkin::{Matrix, Reader, solve};
use serde_json::json;

use crate::support::{Desk, Dice, assert_close, bare, matrix, seeds};
use crate::writers::{Program, mat, matrix_files, nl_header, npy};

#[test]
fn a_matrix_comes_back_exactly_from_every_format() {
    let desk = Desk::new();
    for seed in seeds(20) {
        let mut dice = Dice::new(seed);
        let (rows, columns) = (1 + dice.below(5), 2 + dice.below(4));
        let m = dice.matrix(rows, columns) * 10f64.powi(seed as i32 % 20 - 10);
        for (name, bytes) in matrix_files(&m) {
            assert_eq!(
                Reader::default().matrix(desk.write(name, bytes)).unwrap(),
                matrix(&m),
                "{name}"
            );
        }
    }
}

#[test]
fn a_program_has_one_optimum_in_every_format_with_or_without_its_ending() {
    let desk = Desk::new();
    for seed in seeds(12) {
        let mut optima = Vec::new();
        for (name, text) in Program::new(&mut Dice::new(seed)).files() {
            let mut reader = Reader::default();
            let problem = reader
                .problem(desk.write(if seed % 2 == 0 { name } else { "file" }, text))
                .unwrap();
            assert_eq!(reader.warnings, [""; 0]);
            optima.push(solve(&problem, &bare(1)).unwrap().objective.unwrap());
        }
        optima
            .iter()
            .for_each(|&optimum| assert_close(optimum, optima[0], 3e-6 * (1.0 + optimum.abs())));
    }
}

#[test]
fn mutated_files_are_read_or_refused() {
    let (desk, mut dice) = (Desk::new(), Dice::new(7));
    let mut files = matrix_files(&dice.matrix(3, 3));
    files.extend(
        Program::new(&mut dice).files().into_iter().map(|(name, text)| (name, text.into())),
    );
    files.push(("g.clq", b"c graph\np edge 3 2\nn 1 4\ne 1 2\ne 2 3\n".into()));
    files.extend(crate::graph_files::SAMPLES.map(|(name, text, _)| (name, text.into())));
    let (mut settings, mut outcomes) = (bare(1), [0; 2]);
    settings.node_limit = Some(3);
    for (name, clean) in seeds(150).flat_map(|_| &files) {
        let mut bytes = clean.clone();
        for _ in 0..1 + dice.below(2) {
            let (from, noise) = (
                dice.below(bytes.len()),
                ["", "\n", " ", "-", "9", "1e308", "99999999999", "nan", "é", "\0", "[", "\""],
            );
            let to = bytes.len().min(from + dice.below(4).pow(3));
            bytes.splice(from..to, noise[dice.below(noise.len())].bytes());
        }
        let (path, mut reader) = (desk.write(name, bytes), Reader::default());
        let is_read = if name.starts_with("g.") {
            reader.graph(path).is_ok()
        } else {
            reader.problem(path).and_then(|problem| solve(&problem, &settings)).is_ok()
        };
        outcomes[usize::from(is_read)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}

#[test]
fn tables_as_people_save_them_give_the_clean_result_with_their_labels() {
    let desk = Desk::new();
    for (bytes, labels) in [
        (&b"\xef\xbb\xbfa,b\n1,-0.5\n-0.5,2\n"[..], json!(["a", "b"])),
        (
            b"Covariance 2024\n\n;Caf\xe9;Th\xe9\nCaf\xe9;1;-0,5\nTh\xe9;-0,5;2\n;;\n",
            json!(["Café", "Thé"]),
        ),
        (b",0,1\n0,1.0,-0.5\n1,-0.5,2.0\n", json!(["0", "1"])),
        (
            b"\"\",\"a, inc\",\"b\"\n\"a, inc\",\"1\",\"-0.5\"\n\"b\",\"-0.5\",\"2\"\n",
            json!(["a, inc", "b"]),
        ),
        (b",a,b\nb,-0.5,2\na,1,-0.5\n", json!(["a", "b"])),
        (b",a,b\n-,-,-\na,1,-0.5\nb,-0.5,2\n", json!(["a", "b"])),
        (b"1\n-0.5 2\n", json!(null)),
        (b"1,-0.5\r,2\r", json!(null)),
        (b"%%MatrixMarket matrix array real symmetric\n2 2\n1\n-0.5\n2\n", json!(null)),
        (
            b"%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 1\n2 1 -0.5\n2 2 2\n",
            json!(null),
        ),
    ] {
        desk.write("q.csv", bytes);
        let result = desk.json("solve q.csv");
        assert_close(result["objective"].as_f64().unwrap(), 0.4375, 1e-9);
        assert_close(result["solution"]["x"][0].as_f64().unwrap(), 0.625, 1e-6);
        assert_eq!(result["labels"]["x"], labels);
    }
    for corner in ["", "about 1"] {
        desk.write("q.csv", format!("{corner},-0.5,3\n-0.5,2,0\n3,0,1\n"));
        desk.refuses("solve q.csv", &["line 1", "column 1", "--header yes"]);
        desk.write("q.csv", format!("{corner},7,3\n7,2,0\n3,0,1\n"));
        assert!(desk.run("solve q.csv").err.contains("taken as labels"));
    }
    desk.write("q.csv", "1,000;2,000\n2,000;3,000\n");
    desk.refuses("solve q.csv", &["line 1", "--decimal"]);
    assert_eq!(desk.json("solve q.csv --decimal point")["objective"], 1000.0);
    let piped = desk
        .command("solve - --decimal comma")
        .stdin(std::fs::File::open(desk.path("q.csv")).unwrap())
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&piped.stdout).contains("objective  1 "));
}

#[test]
fn a_matlab_file_with_several_matrices_asks_which() {
    let (desk, m) = (Desk::new(), nalgebra::DMatrix::identity(2, 2));
    desk.write("m.mat", mat(&[('A', &m), ('B', &(&m * 4.0))], true));
    desk.refuses("solve m.mat", &["`A`, `B`", "--variable"]);
    assert_close(desk.json("solve m.mat --variable B")["objective"].as_f64().unwrap(), 2.0, 1e-9);
}

#[test]
fn a_simplex_is_recognised_however_it_is_written() {
    let desk = Desk::new();
    for (constraints, optimum) in [
        ("a + b = 1", -0.25),
        ("3 a + 3 b = 6\nBounds\na <= 7", -1.0),
        ("a + b <= 1", -0.25),
        ("a + b + slack = 1\n a + b <= 5", -0.25),
        ("a + b + one = 2\nBounds\none = 1", -0.25),
        ("a + b >= 1\n -2 a - 2 b >= -2", -0.25),
    ] {
        desk.write("p.lp", format!("Minimize\n [ -2 a * b ] / 2\nSubject To\n{constraints}\nEnd"));
        assert!(desk.run("solve p.lp -v").err.contains("standard quadratic"), "{constraints}");
        let result = desk.json("solve p.lp");
        assert_close(result["objective"].as_f64().unwrap(), optimum, 1e-9);
        assert_close(result["solution"]["b"].as_f64().unwrap(), f64::sqrt(-optimum), 1e-6);
    }
}

#[test]
fn mps_ranges_and_a_lone_negative_bound_follow_the_conventions() {
    let desk = Desk::new();
    for (kind, range, optimum) in
        [("E", "2", 3.0), ("E", "-2", 1.0), ("G", "-2", 3.0), ("L", "2", 1.0)]
    {
        let rows = format!(
            "NAME\nROWS\n N o\n {kind} r\nCOLUMNS\n x o 1 r 1\n y o -1\nRHS\n r 3\nRANGES\n r {range}\n"
        );
        desk.write("p.mps", rows + "BOUNDS\n UP b y -1\nENDATA\n");
        assert!(desk.run("solve p.mps").err.contains("negative upper bound"));
        assert_close(desk.json("solve p.mps")["objective"].as_f64().unwrap(), optimum + 1.0, 1e-5);
    }
}

#[test]
fn the_dialects_of_problem_files_are_read_as_their_writers_mean_them() {
    let desk = Desk::new();
    let mps = |top: &str, columns: &str, rest: &str| {
        format!(
            "{top}NAME\nROWS\n N o\n G c\nCOLUMNS\n{columns}\nRHS\n r c 1\nBOUNDS\n UP b x 3\n{rest}ENDATA\n"
        )
    };
    // With H = [2 −1; −1 2] it is least at (1, 1).
    let qplib = |comment: &str| {
        format!(
            "p\nQCB\nminimize\n2\n3 {comment}\n1 1 2\n2 1 -1\n2 2 2\n-1\n0\n0\n1e20\n0\n0\n2\n0\n0\n0\n0\n0\n0\n0\n"
        )
    };
    for (name, text, optimum, warning) in [
        ("p.mps", mps("*SENSE:Maximize\n", " x o 1 c 1", ""), 3.0, ""),
        ("p.mps", mps("*SENSE:Maximize\nOBJSENSE\n MIN\n", " x o 1 c 1", ""), 1.0, ""),
        ("p.mps", mps("", " x o 1 $ c 7\n x c 2 $note", ""), 0.5, ""),
        ("p.mps", mps("", " x o 1 c 1\n $y o 1 c 4", ""), 0.25, ""),
        ("p.mps", mps("", " M 'MARKER' 'INTORG'\n M 'MARKER' 'INTEND'\n x o 1 c 1", ""), 1.0, ""),
        ("p.mps", mps("", " x o 1 c 1", " UP b y 2\nQUADOBJ\n y y -2\n"), -3.0, "not in COLUMNS"),
        ("p.lp", "Minimize\n x + y\nst - x - y <= -1\nEnd".into(), 1.0, ""),
        ("p.lp", "Minimize\n t/h\nst\n t/h >= 2\nEnd".into(), 2.0, "name of a variable"),
        ("p.qplib", qplib("# nonzeros in lower triangle of H"), -1.0, ""),
        ("p.qplib", qplib("# number of quadratic terms in objective"), -2.0 / 3.0, ""),
        ("p.qplib", qplib(""), -2.0 / 3.0, "--triangle"),
        ("p.qplib --triangle", qplib(""), -1.0, ""),
    ] {
        desk.write(name.split(' ').next().unwrap(), &text);
        let line = format!("solve {name}");
        assert_close(desk.json(&line)["objective"].as_f64().unwrap(), optimum, 1e-5);
        let warnings = desk.run(&line).err;
        assert!(
            warnings.contains(warning) && warnings.contains("warning") != warning.is_empty(),
            "{text}: {warnings}"
        );
    }
}

#[test]
fn printed_matrices_titles_with_numbers_and_labels_like_comments_are_read() {
    let desk = Desk::new();
    for text in [
        "[[ 4.  1. -2.]\n [ 1.  3.  0.]\n [-2.  0.  5.]]",
        "array([[ 4,  1,\n  -2],\n  [ 1,  3,  0],\n  [-2,  0,  5]], dtype=int32)",
        "[[4,1,-2],[1,3,0],[-2,0,5]]\n",
        "Q = [4 1 -2; 1 3 0; -2 0 5];",
        "% risk\nQ = [4, 1, ... and\n -2\n1, 3, 0 % middle\n-2, 0, 5]\n",
        ",#1,#2,#3\n#1,4,1,-2\n#2,1,3,0\n#3,-2,0,5\n",
        "#1,4,1,-2\n#2,1,3,0\n#3,-2,0,5\n",
        "4,1,-2\n#9,9,9\n1,3,0\n-2,0,5\n",
        "Risk, 2024\n\n,a,b,c\na,4,1,-2\nb,1,3,0\nc,-2,0,5\n",
        "Risk, 2024\na,4,1,-2\nb,1,3,0\nc,-2,0,5\n",
        "a,4\nb,1,3\nc,-2,0,5\n",
        "%%MatrixMarket matrix array unsigned-integer general\n1 1\n1\n",
    ] {
        desk.write("q.txt", text);
        let optimum = if text.contains("unsigned") { 1.0 } else { 1.075 };
        assert_close(desk.json("solve q.txt")["objective"].as_f64().unwrap(), optimum, 1e-6);
    }
}

#[test]
fn nothing_in_a_file_is_skipped_in_silence() {
    let desk = Desk::new();
    let lp = |body: &str| format!("Minimize\n x + y\nSubject To\n{body}\nEnd\n").into_bytes();
    let mps =
        |body: &str| format!("NAME\nROWS\n N o\nCOLUMNS\n x o 1\n{body}\nENDATA\n").into_bytes();
    let nl = |body: String| format!("{}O0 0\n{body}\nb\n0 0 1\n", nl_header(1, 0, 0)).into_bytes();
    for (name, bytes, words) in [
        ("p.lp", lp("x >= 1\nGeneral\n x"), &["line 6", "integer"][..]),
        ("p.lp", lp("x >= 1\nSemi-Continuous\n x"), &["semi-continuous"]),
        ("p.lp", lp("x >= 2 y"), &["line 4", "`y`"]),
        ("p.lp", lp("x >= 0,5"), &["line 4", "point"]),
        ("p.lp", lp("x y >= 1"), &["line 4", "`y`"]),
        ("p.lp", lp("x ^ 2 >= 1"), &["square brackets"]),
        ("p.lp", b"Minimize\n [ x ^ 2 ]\nEnd".into(), &["/ 2"]),
        ("p.mps", mps(" M 'MARKER' 'INTORG'\n y o 1"), &["line 7", "`y`", "integer"]),
        ("p.mps", mps("BOUNDS\n BV b x"), &["integer"]),
        ("p.mps", mps("RHS\n b z 1"), &["line 7", "`z`"]),
        ("p.lp", lp("c: x/2 >= 1"), &["line 4", "`x/2`", "arithmetic"]),
        ("p.lp", lp("c: 2 (x + y) >= 1"), &["line 4", "`(x`", "arithmetic"]),
        ("m.txt", b"[[1 2 ... 3]\n [4 5 ... 6]]".into(), &["line 1", "`...`", "savetxt"]),
        ("p.mps", mps("SOS\n S1 SOS s1 1"), &["SOS"]),
        ("p.mps", b"NAME\nROWS\n N o\n".into(), &["ENDATA"]),
        ("p.qplib", b"p\nQML\nminimize\n".into(), &["integer"]),
        ("p.qplib", b"p\nQCB\nminimize\n900000000\n".into(), &["too large"]),
        ("p.nl", nl("o48\nv0\nn1".into()), &["line 12", "atan2"]),
        ("p.nl", nl("o16\n".repeat(200_000) + "v0"), &["nested too deeply"]),
        ("p.nl", nl_header(1, 900_000_000, 0).into(), &["too large"]),
        (
            "p.toml",
            format!("minimize = '{}x'\n[variables]\nx = {{}}", "(".repeat(200_000)).into(),
            &["nested"],
        ),
        (
            "m.mtx",
            b"%%MatrixMarket matrix coordinate real general\n900000000 900000000 0\n".into(),
            &["line 2", "too large"],
        ),
        (
            "m.mtx",
            b"%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n".into(),
            &["one triangle"],
        ),
        ("m.mtx", b"%%MatrixMarket matrix array complex general\n1 1\n1 1\n".into(), &["complex"]),
        (
            "m.npy",
            npy("{'descr': '<f8', 'fortran_order': False, 'shape': (900000000, 2), }", []),
            &["too large"],
        ),
        ("g.clq", b"p edge 900000000 0\n".into(), &["clique"]),
    ] {
        desk.write(name, bytes);
        desk.refuses(&format!("solve {name}"), words);
    }
    desk.refuses("clique g.clq", &["line 1", "900000000"]);
}

#[test]
fn a_binary_graph_is_read() {
    let desk = Desk::new();
    desk.write("g.clq.b", b"11\np edge 4 4\n\x00\x80\x40\x60");
    assert_eq!(desk.json("clique g.clq.b")["clique"], json!([2, 3, 4]));
}

#[test]
fn each_operator_of_one_argument_in_an_nl_file_is_its_function() {
    let desk = Desk::new();
    type Function = fn(f64) -> f64;
    let functions: [(u8, Function); 13] = [
        (37, f64::tanh),
        (38, f64::tan),
        (40, f64::sinh),
        (41, f64::sin),
        (42, f64::log10),
        (45, f64::cosh),
        (46, f64::cos),
        (47, f64::atanh),
        (49, f64::atan),
        (50, f64::asinh),
        (51, f64::asin),
        (52, f64::acosh),
        (53, f64::acos),
    ];
    for ((code, function), sense) in functions.into_iter().flat_map(|pair| [(pair, 0), (pair, 1)]) {
        // The objective f(x) − 0.8x is best inside the range for some, and at an end for the others.
        let low = if code == 52 { 1.1 } else { 0.1 };
        let body = format!("O0 {sense}\no1\no{code}\nv0\no2\nn0.8\nv0\nb\n0 {low} {}\n", low + 0.8);
        desk.write("p.nl", nl_header(1, 0, 0) + &body);
        let values = (0..=8000).map(|k| low + f64::from(k) / 1e4).map(|x| function(x) - 0.8 * x);
        let best = values.reduce(if sense == 0 { f64::min } else { f64::max }).unwrap();
        let result = desk.json("solve p.nl --no-heuristics");
        assert_eq!(result["status"], "optimal", "o{code}");
        assert!((result["objective"].as_f64().unwrap() - best).abs() < 3e-6, "o{code}: {result}");
    }
}

#[test]
fn a_printed_matrix_is_scaled_by_its_common_factor_and_joined_from_its_blocks() {
    let desk = Desk::new();
    let blocks = |first: &str, second: &str| {
        format!(
            ">> Q\n\nQ =\n\n   1.0e+03 *\n\n  {first}\n\n 0.0040 0.0010\n 0.0010 0.0030\n-0.0020 0\n\n  {second}\n\n-0.0020\n 0\n 0.0050\n\n>>"
        )
    };
    let expected =
        Matrix::from_rows(&[[4.0, 1.0, -2.0], [1.0, 3.0, 0.0], [-2.0, 0.0, 5.0]]).unwrap();
    for text in [
        "ans =\r\n\r\n   1.0e-01 *\r\n\r\n 40.0000 10.0000 -20.0000\r\n 10.0000 30.0000 0\r\n -20.0000 0 50.0000\r\n".into(),
        blocks("Columns 1 through 2", "Column 3"),
        blocks("Columns 1 and 2:", "Column 3:"),
    ] {
        let mut reader = Reader::default();
        assert_eq!(reader.matrix(desk.write("q.txt", &text)).unwrap(), expected, "{text}");
        assert!(reader.warnings[0].contains("common factor"));
        assert_eq!(desk.json("copositive q.txt --exact")["copositive"], true);
    }
    // A spreadsheet's copy must not pass for a table with a title.
    desk.write("q.txt", "1000,*\n4.0,1.0\n1.0,3.0\n");
    desk.refuses("solve q.txt", &["line 2", "common factor"]);
    desk.write("q.txt", blocks("Columns 1 through 2", "Column 4"));
    desk.refuses("solve q.txt", &["line 13", "blocks of columns"]);
    desk.write("q.txt", blocks("Columns 1 through 2", "Column 3").replace(" 0.0050", ""));
    desk.refuses("solve q.txt", &["line 11", "incomplete"]);
}

#[test]
fn columns_of_text_beside_a_table_are_its_labels_or_are_left_out() {
    let desk = Desk::new();
    for (text, labels) in [
        ("4,1,-2,a\n1,3,0,b\n-2,0,5,c\n", json!(["a", "b", "c"])),
        ("a,b,c,name\n-2,0,5,c\n4,1,-2,a\n1,3,0,b\n", json!(["a", "b", "c"])),
        (",a,b,c,sector\na,4,1,-2,oil\nb,1,3,0,oil\nc,-2,0,5,gas\n", json!(["a", "b", "c"])),
        ("a;4;1;-2;;to be checked\nb;1;3;0\nc;-2;0;5\n", json!(["a", "b", "c"])),
        ("name,ticker,a,b,c\nCee,c,-2,0,5\nAy,a,4,1,-2\nBee,b,1,3,0\n", json!(["a", "b", "c"])),
        (",ticker,a,b,c\n0,a,4,1,-2\n1,b,1,3,0\n2,c,-2,0,5\n", json!(["a", "b", "c"])),
        ("a,oil,UK,4,1,-2,old\nb,oil,UK,1,3,0,new\nc,gas,UK,-2,0,5,new\n", json!(["a", "b", "c"])),
        ("4 1 -2\n1 3 0 # the middle\n-2 0 5\n", json!(null)),
    ] {
        desk.write("q.csv", text);
        let result = desk.json("solve q.csv");
        assert_close(result["objective"].as_f64().unwrap(), 1.075, 1e-6);
        assert_eq!(result["labels"]["x"], labels, "{text}");
        assert!(desk.run("solve q.csv").err.contains("warning"), "{text}");
    }
    desk.write("q.csv", "Risks of 3 assets, by month\n4 1 -2\n1 3 0\n-2 0 5\n");
    assert_eq!(desk.run("solve q.csv").err, "");
    desk.write("q.csv", "4,1,two\n1,3,none at all\n-2,0,five\n");
    desk.refuses("solve q.csv", &["not square", "`two`"]);
    desk.write("q.csv", "4,1,-2\n1,3,o\n-2,0,5\n");
    desk.refuses("solve q.csv", &["line 2", "`o`"]);
}

#[test]
fn a_variable_with_the_name_of_a_heading_stays_a_variable() {
    let desk = Desk::new();
    for name in ["gen", "bin", "st", "int", "bounds", "max", "semi", "sos", "end", "General"] {
        let lp = |rest: &str| {
            let text = format!(
                "Maximize\n o: 2 {name} + y\nSubject To\n {name}\n <= 2.5\nBounds\n y <= 1\n{rest}End\n"
            );
            desk.write("p.lp", text);
        };
        lp("");
        assert_close(desk.json("solve p.lp")["objective"].as_f64().unwrap(), 6.0, 1e-6);
        for heading in ["general\n  ", "Binaries\n", "Generals "] {
            lp(&format!("{heading}{name}\n"));
            desk.refuses("solve p.lp", &[&format!("`{name}` is declared integer")]);
        }
        lp(&format!("Semi-Continuous\n {name}\n"));
        desk.refuses("solve p.lp", &["semi-continuous"]);
    }
    desk.write("p.lp", "min\n obj:\n gen\nst\n c: gen >= 1\nend\n");
    desk.refuses("solve p.lp", &["line 3", "`gen`", "rename"]);
    desk.write("p.lp", "min\n obj: x\nst\n c: x >= 1\nbin\ngen\nsemi\nend\n");
    assert_close(desk.json("solve p.lp")["objective"].as_f64().unwrap(), 1.0, 1e-6);
}

#[test]
fn an_objective_that_is_not_used_restricts_nothing() {
    let desk = Desk::new();
    let header = nl_header(1, 0, 0).replace(" 1 0 1 ", " 1 0 2 ");
    // The first is (x + 1)², through two shared expressions. The third shared one is √x.
    let first = "V1 1 0\n0 1\nn1\nV2 0 0\no5\nv1\nn2\nV3 0 0\no39\nv0\nO0 0\nv2\n";
    for second in
        ["o39\nv0", "v3", "o43\no0\nv0\nn-9", "o48\nv0\nv1", "o54\n3\nv3\nv0\no51\no2\nn2\nv0"]
    {
        desk.write("p.nl", format!("{header}{first}O1 1\n{second}\nb\n0 -2 2\n"));
        let result = desk.json("solve p.nl");
        assert_close(result["objective"].as_f64().unwrap(), 0.0, 1e-7);
        assert_close(result["solution"]["v0"].as_f64().unwrap(), -1.0, 1e-3);
    }
}
