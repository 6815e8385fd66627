//! Random data, oracles that share nothing with the solver, and a way to run the command.

use std::path::{Path, PathBuf};
use std::process::Command;

use motzkin::{Matrix, Problem, Settings};
use nalgebra::{DMatrix, DVector};
use rand_xoshiro::Xoshiro256StarStar;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// The seeds of a property test. `MOTZKIN_EFFORT=100` runs a hundred times as many.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("MOTZKIN_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

pub struct Dice(Xoshiro256StarStar);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256StarStar::seed_from_u64(seed))
    }

    pub fn real(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.real(0.0, count as f64) as usize
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> DMatrix<f64> {
        DMatrix::from_fn(rows, columns, |_, _| self.real(-1.0, 1.0))
    }

    /// Real, integer, low-rank, convex, graph-like or duplicated data.
    pub fn symmetric(&mut self, n: usize) -> DMatrix<f64> {
        let kind = self.below(8);
        let mut q = match kind {
            0 => self.matrix(n, n),
            1 => self.matrix(n, n) + DMatrix::identity(n, n) * 1.5,
            2 => self.matrix(n, n).map(|v| (2.5 * v).round()),
            3 => self.matrix(n, n).map(|v| v.round()) + DMatrix::identity(n, n) * 2.0,
            4 => DMatrix::from_fn(n, n, |i, j| f64::from(i == j || self.below(3) == 0)),
            _ => {
                let rank = 1 + self.below(n);
                let f = self.matrix(n, rank).map(|v| if kind == 5 { v } else { (2.0 * v).round() });
                &f * f.transpose() + self.matrix(n, n).map(|v| f64::from(kind == 7 && v > 0.5))
            }
        };
        q.fill_upper_triangle_with_lower_triangle();
        let source: Vec<usize> =
            (0..n).map(|i| if self.below(8) == 0 { self.below(n) } else { i }).collect();
        DMatrix::from_fn(n, n, |i, j| q[(source[i], source[j])])
    }
}

/// min x'Qx on the simplex, by solving the stationarity conditions on every support.
pub fn enumerate(q: &DMatrix<f64>) -> f64 {
    let n = q.nrows();
    let on_support = |mask: u32| {
        let support: Vec<usize> = (0..n).filter(|i| mask >> i & 1 == 1).collect();
        let (block, k) = (q.select_rows(&support).select_columns(&support), support.len());
        let system = DMatrix::from_fn(k + 1, k + 1, |i, j| match (i < k, j < k) {
            (true, true) => block[(i, j)],
            (false, false) => 0.0,
            _ => 1.0,
        });
        let x = system.lu().solve(&DVector::from_fn(k + 1, |i, _| f64::from(i == k)))?;
        let x = x.rows(0, k).map(|v| v.max(0.0));
        let x = &x / x.sum();
        Some(x.dot(&(block * &x)))
    };
    (1..1 << n).filter_map(on_support).fold(f64::INFINITY, f64::min)
}

pub fn matrix(q: &DMatrix<f64>) -> Matrix {
    Matrix::new(q.nrows(), q.ncols(), q.transpose().as_slice().to_vec()).unwrap()
}

pub fn problem(q: &DMatrix<f64>) -> Problem {
    Problem::quadratic(matrix(q)).unwrap()
}

/// Settings with the heuristics off, so that no good incumbent hides a wrong rule.
pub fn bare(threads: usize) -> Settings {
    let mut settings = Settings::default();
    settings.heuristics = false;
    settings.threads = Some(threads);
    settings
}

/// With a witness planted at this feasible point of a model. A release build has no witness.
#[cfg_attr(not(debug_assertions), expect(unused))]
pub fn watching(mut settings: Settings, point: &[f64]) -> Settings {
    #[cfg(debug_assertions)]
    settings.plant_witness(vec![motzkin::Value::new("", point)]);
    settings
}

/// A model with this objective, in a box `x` of this size, a small box `y` and a random matrix `A`.
pub fn waves(n: usize, objective: &str) -> String {
    let mut dice = Dice::new(3);
    let rows: Vec<Vec<f64>> =
        (0..2 * n).map(|_| (0..n).map(|_| dice.real(-3.0, 3.0)).collect()).collect();
    let sides = "lower = -1, upper = 1";
    format!(
        "{objective}\n[variables]\nx = {{ size = {n}, {sides} }}\ny = {{ size = 2, {sides} }}\n[data]\nA = {rows:?}"
    )
}

pub fn shipped(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// Whether another program is installed. With `MOTZKIN_TOOLS` set, as in CI, it has to be.
pub fn has_tool(name: &str) -> bool {
    let is_there = Command::new(name).arg("--version").output().is_ok();
    assert!(is_there || std::env::var_os("MOTZKIN_TOOLS").is_none(), "{name} is not installed");
    is_there
}

/// A scratch folder in which the command runs.
pub struct Desk(tempfile::TempDir);

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_motzkin"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        let output = self.command(line).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let code = output.status.code().unwrap_or(-1);
        Ran { code, out: text(&output.stdout), err: text(&output.stderr) }
    }

    pub fn json(&self, line: &str) -> serde_json::Value {
        let ran = self.run(&format!("{line} --json"));
        serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{line}: {}", ran.err))
    }

    /// Asserts exit code 2 and a message with all of these words.
    #[track_caller]
    pub fn refuses(&self, line: &str, words: &[&str]) {
        let ran = self.run(line);
        assert_eq!(ran.code, 2, "{line}: {}{}", ran.out, ran.err);
        words.iter().for_each(|word| assert!(ran.err.contains(word), "no {word:?} in {}", ran.err));
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "found {found}, expected {expected}");
}
