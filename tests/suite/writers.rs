//! Writers of outside formats, for round trips.

use std::fmt::Write;

use nalgebra::DMatrix;

use crate::support::Dice;

/// min or max x'Qx + c'x + 1.5 with -1 ≤ x ≤ 2, -1 ≤ a'x ≤ 1 and x'Px ≤ 2, for symmetric Q and P.
pub struct Program {
    q: DMatrix<f64>,
    p: DMatrix<f64>,
    c: Vec<f64>,
    a: Vec<f64>,
    sense: &'static str,
}

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

impl Program {
    pub fn new(dice: &mut Dice) -> Self {
        let n = 2 + dice.below(2);
        let mut symmetric = || {
            let half = dice.matrix(n, n);
            &half + half.transpose()
        };
        let (q, p) = (symmetric(), symmetric());
        Self {
            q,
            p,
            c: dice.matrix(n, 1).data.into(),
            a: dice.matrix(n, 1).data.into(),
            sense: ["minimize", "maximize"][dice.below(2)],
        }
    }

    fn pairs(&self, is_full: bool, text: impl Fn(usize, usize) -> String) -> String {
        let n = self.c.len();
        each(n, |i| each(if is_full { n } else { i + 1 }, |j| text(i, j)))
    }

    /// The file in each format, with its name.
    pub fn files(&self) -> Vec<(&'static str, String)> {
        vec![
            ("p.toml", self.model()),
            ("p.lp", self.lp()),
            ("p.mps", self.mps("QUADOBJ", "x")),
            ("p.QPS", self.mps("QMATRIX", "x")),
            ("fixed.mps", self.mps("QSECTION      obj", "x ")),
            ("p.qplib", self.qplib()),
            ("p.nl", self.nl()),
        ]
    }

    fn model(&self) -> String {
        let Self { q, p, c, a, sense } = self;
        let rows =
            |m: &DMatrix<f64>| format!("{:?}", m.as_slice().chunks(c.len()).collect::<Vec<_>>());
        format!(
            "{sense} = 'quad_form(x, Q) + c @ x + 1.5'\nsubject_to = ['-1 <= a @ x <= 1', 'quad_form(x, P) <= 2']\n\
             [variables]\nx = {{ size = {}, lower = -1, upper = 2 }}\n[data]\nQ = {}\nP = {}\nc = {c:?}\na = {a:?}\n",
            c.len(),
            rows(q),
            rows(p)
        )
    }

    fn lp(&self) -> String {
        let n = self.c.len();
        let linear = |v: &[f64]| each(n, |i| format!(" {:+} x[{i}]", v[i]));
        let quadratic = |m: &DMatrix<f64>, scale: f64| {
            self.pairs(false, |i, j| {
                if i == j {
                    format!(" {:+} x[{i}] ^2\n", scale * m[(i, i)])
                } else {
                    format!(" {:+} x[{i}]*x[{j}]", 2.0 * scale * m[(i, j)])
                }
            })
        };
        format!(
            "\\ a comment\n{}\n obj:{} + 1.5 + [{}]/2\nSubject To\n r: -1 <={} <= 1\n q: [{}] <= 2\nBounds\n{}Generals\nEnd\n",
            self.sense,
            linear(&self.c),
            quadratic(&self.q, 2.0),
            linear(&self.a),
            quadratic(&self.p, 1.0),
            each(n, |i| format!(" -1 <= x[{i}] <= 2\n"))
        )
    }

    fn mps(&self, section: &str, stem: &str) -> String {
        let n = self.c.len();
        let entry = |i: usize, other: &str, value: f64| {
            format!("    {:<8}  {other:<8}  {value:>12.9}\n", format!("{stem}{i}"))
        };
        format!(
            "NAME p\nOBJSENSE\n    {}\nROWS\n N  obj\n L  r\n L  q\nCOLUMNS\n{}RHS\n    rhs       obj       -1.5\n    rhs       r         1\n    rhs       q         2\n\
             RANGES\n    rng       r         2\nBOUNDS\n{}{section}\n{}QCMATRIX      q\n{}ENDATA\n",
            self.sense[..3].to_uppercase(),
            each(n, |i| entry(i, "obj", self.c[i]) + &entry(i, "r", self.a[i])),
            each(n, |i| format!(
                " LO bnd       {0:<8}  -1\n UP bnd       {0:<8}  2\n",
                format!("{stem}{i}")
            )),
            self.pairs(section == "QMATRIX", |i, j| entry(
                i,
                &format!("{stem}{j}"),
                2.0 * self.q[(i, j)]
            )),
            self.pairs(true, |i, j| entry(i, &format!("{stem}{j}"), self.p[(i, j)])),
        )
    }

    fn qplib(&self) -> String {
        let n = self.c.len();
        let entries = |m: &DMatrix<f64>, row: &str| {
            let entry = |i: usize, j: usize| {
                format!("{row}{} {} {}\n", i + 1, j + 1, m[(i, j)] * if i == j { 2.0 } else { 4.0 })
            };
            format!("{} # number of quadratic terms\n{}", n * (n + 1) / 2, self.pairs(false, entry))
        };
        let linear = |v: &[f64], row: &str| {
            format!("{n}\n{}", each(n, |i| format!("{row}{} {}\n", i + 1, v[i])))
        };
        format!(
            "p\nQCQ\n{}\n{n} variables\n\n2\n{}0\n{}1.5\n{}{}1e30\n-1e30\n1\n1 -1\n1\n1\n2 2\n-1\n0\n2\n0\n0\n0\n0\n0\n0\n0\n0\n0\n",
            self.sense,
            entries(&self.q, ""),
            linear(&self.c, ""),
            entries(&self.p, "2 "),
            linear(&self.a, "1 ")
        )
    }

    fn nl(&self) -> String {
        let n = self.c.len();
        let quadratic = |m: &DMatrix<f64>| {
            format!(
                "o54\n{}\n{}",
                n * n,
                self.pairs(true, |i, j| format!("o2\no2\nn{}\nv{i}\nv{j}\n", m[(i, j)]))
            )
        };
        let linear = |v: &[f64]| each(n, |i| format!("{i} {}\n", v[i]));
        let mut text = nl_header(n, 2, 2 * n);
        write!(
            text,
            "V{n} 0 0\n{}C0\nv{n}\nC1\nn0\nO0 {}\no0\nn1.5\n{}",
            quadratic(&self.p),
            u8::from(self.sense == "maximize"),
            quadratic(&self.q)
        )
        .unwrap();
        text + &format!(
            "x1\n0 0.5\nr\n1 2\n0 -1 1\nb\n{}J1 {n}\n{}G0 {n}\n{}",
            "0 -1 2\n".repeat(n),
            linear(&self.a),
            linear(&self.c)
        )
    }
}

pub fn nl_header(variables: usize, constraints: usize, entries: usize) -> String {
    format!(
        "g3 1 1 0\n {variables} {constraints} 1 0 0 # sizes\n 0 1\n 0 0\n 0 0 0\n 0 0 0 1\n 0 0 0 0 0\n {entries} 0\n 0 0\n 0 0 0 0 0\n"
    )
}

pub fn npy(header: &str, entries: impl IntoIterator<Item = f64>) -> Vec<u8> {
    let mut bytes = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes()].concat();
    bytes.extend(entries.into_iter().flat_map(f64::to_le_bytes));
    bytes
}

pub fn mat(variables: &[(char, &DMatrix<f64>)], is_compressed: bool) -> Vec<u8> {
    let words = |words: &[usize]| {
        words.iter().flat_map(|&word| (word as u32).to_le_bytes()).collect::<Vec<u8>>()
    };
    let mut bytes = format!("{:<116}\0\0\0\0\0\0\0\0\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes();
    for (name, m) in variables {
        let mut element = words(&[
            14,
            48 + 8 * m.len(),
            6,
            8,
            6,
            0,
            5,
            8,
            m.nrows(),
            m.ncols(),
            0x10001,
            *name as usize,
            9,
            8 * m.len(),
        ]);
        element.extend(m.iter().flat_map(|entry| entry.to_le_bytes()));
        if is_compressed {
            let mut packed = Vec::new();
            std::io::copy(
                &mut flate2::read::ZlibEncoder::new(&element[..], Default::default()),
                &mut packed,
            )
            .unwrap();
            element = [words(&[15, packed.len()]), packed].concat();
        }
        bytes.extend(element);
    }
    bytes
}

/// The matrix in each format, with its name.
pub fn matrix_files(m: &DMatrix<f64>) -> Vec<(&'static str, Vec<u8>)> {
    let (rows, columns) = m.shape();
    let table = |separator: &str| {
        each(rows, |i| {
            (0..columns).map(|j| format!("{:e}", m[(i, j)])).collect::<Vec<_>>().join(separator)
                + "\r\n"
        })
    };
    let header = |order: &str| {
        format!("{{'descr': '<f8', 'fortran_order': {order}, 'shape': ({rows}, {columns}), }}")
    };
    let mut zipped = Vec::new();
    std::io::copy(
        &mut flate2::read::GzEncoder::new(table(" ").as_bytes(), Default::default()),
        &mut zipped,
    )
    .unwrap();
    let listed = each(m.len(), |k| format!("{} {} {}\n", k % rows + 1, k / rows + 1, m[k]));
    vec![
        ("m.CSV", table(",").into()),
        ("m.txt.gz", zipped),
        (
            "wide.txt",
            format!("\u{feff}{}", table("\t")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        ("comma.csv", table(";").replace('.', ",").replace('-', "\u{2212}").into()),
        ("m.npy", npy(&header("False"), m.transpose().iter().copied())),
        ("fortran.npy", npy(&header("True"), m.iter().copied())),
        ("m.mat", mat(&[('Q', m)], false)),
        ("packed.mat", mat(&[('Q', m)], true)),
        (
            "m.mtx",
            format!(
                "%%MatrixMarket matrix array real general\n% note\n{rows} {columns}\n{}",
                each(m.len(), |k| format!("{}\n", m[k]))
            )
            .into(),
        ),
        (
            "listed.mtx",
            format!(
                "%%MatrixMarket matrix coordinate real general\n{rows} {columns} {}\n{listed}",
                m.len()
            )
            .into(),
        ),
    ]
}
