//! Matrices with structure: nearly convex, of low concave rank, and sparse.

use motzkin::generate::{self, Family};
use motzkin::{Problem, Sense, Status, solve};
use nalgebra::DMatrix;

use crate::support::{Desk, assert_close, bare, enumerate, problem, seeds, shipped};

const FAMILIES: [Family; 7] = [
    Family::Covariance,
    Family::Kernel,
    Family::Tilted(2),
    Family::Blocks(4),
    Family::Banded(2),
    Family::Path,
    Family::Stable(3),
];

fn dense(family: Family, size: usize, seed: u64) -> DMatrix<f64> {
    DMatrix::from_row_slice(size, size, generate::matrix(family, size, seed).unwrap().entries())
}

#[test]
fn every_family_agrees_with_enumeration() {
    for (seed, family) in seeds(42).zip(FAMILIES.into_iter().cycle()) {
        let q = dense(family, 10, seed);
        let (optimum, solution) = (enumerate(&q), solve(&problem(&q), &bare(1)).unwrap());
        assert_eq!(q, q.transpose());
        assert_eq!(solution.status, Status::Optimal, "{family:?}, seed {seed}");
        assert!(solution.bound.unwrap() <= optimum + 1e-12, "{family:?}, seed {seed}");
        assert_close(solution.objective.unwrap(), optimum, 2e-6 * optimum.abs() + 1e-8);
    }
}

#[test]
fn order_units_and_a_shift_change_no_answer() {
    for (seed, family) in seeds(14).zip(FAMILIES.into_iter().cycle()) {
        let size = if family == Family::Covariance { 300 } else { 120 };
        let q = dense(family, size, seed);
        let rewritten =
            DMatrix::from_fn(size, size, |i, j| 1e4 * q[(i * 37 % size, j * 37 % size)] - 1.0);
        let mut settings = motzkin::Settings::default();
        settings.threads = Some(1);
        let [plain, other] = [q, rewritten].map(|q| solve(&problem(&q), &settings).unwrap());
        assert_eq!([plain.status, other.status], [Status::Optimal; 2], "{family:?}");
        let (value, back) =
            (plain.objective.unwrap(), |value: Option<f64>| (value.unwrap() + 1.0) / 1e4);
        assert!(
            back(other.bound) <= value + 1e-13
                && plain.bound.unwrap() <= back(other.objective) + 1e-13,
            "{family:?}"
        );
    }
}

#[test]
fn blocks_too_large_to_store_densely_combine_exactly() {
    let (size, order) = (40_000, 4);
    let entries = generate::entries(Family::Blocks(order), size, 1).unwrap();
    let mut blocks = vec![DMatrix::zeros(order, order); size / order];
    entries.iter().for_each(|&(i, j, entry)| blocks[i / order][(i % order, j % order)] = entry);
    let least = 1.0 / blocks.iter().map(|block| 1.0 / enumerate(block)).sum::<f64>();
    let most = blocks.iter().map(|block| -enumerate(&-block)).fold(0.0, f64::max);
    for (sense, sign, optimum) in [(Sense::Minimize, 1.0, least), (Sense::Maximize, -1.0, most)] {
        let problem = Problem::sparse(size, &entries).unwrap().with_sense(sense).unwrap();
        let solution = solve(&problem, &bare(1)).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert!(sign * (solution.bound.unwrap() - optimum) <= 1e-12 * optimum);
        assert_close(solution.objective.unwrap(), optimum, 2e-6 * optimum);
    }
}

#[test]
fn a_large_band_reads_alike_from_matrix_market_and_lp() {
    let (desk, size) = (Desk::new(), 32_000);
    desk.run(&format!("generate banded -n {size} -k 1 -o q.mtx"));
    let entries = generate::entries(Family::Banded(1), size, 1).unwrap();
    let terms: String =
        entries.iter().map(|(i, j, entry)| format!(" + {} x{i} * x{j}\n", 2.0 * entry)).collect();
    let sum: String = (0..size).map(|i| format!(" + x{i}\n")).collect();
    desk.write(
        "q.lp",
        format!("Minimize\n obj: [{terms}] / 2\nSubject To\n one: {sum} = 1\nEnd\n"),
    );
    let [market, lp] =
        ["q.mtx", "q.lp"].map(|name| desk.json(&format!("solve {name} --memory-limit 500M")));
    assert_eq!([&market["status"], &lp["status"]], ["optimal"; 2]);
    let value = market["objective"].as_f64().unwrap();
    assert_close(lp["objective"].as_f64().unwrap(), value, 2e-6 * value);
    assert!(
        desk.run("solve q.mtx -v").err.contains("components: 1, the largest with 32000 indices")
    );
}

#[test]
fn bad_sparse_input_is_refused() {
    for (size, entry, words) in [
        (3, (3, 0, 1.0), "below 3"),
        (3, (0, 1, f64::NAN), "finite"),
        (1_000_000, (0, 0, 1.0), "too large"),
    ] {
        assert!(Problem::sparse(size, &[entry]).unwrap_err().to_string().contains(words));
    }
}

#[test]
fn a_sparse_checkpoint_of_format_1_resumes() {
    let desk = Desk::new();
    let pairs: String = (1..=3001).map(|i| format!("{i} {i} {}\n", 1 + i % 2)).collect();
    desk.write(
        "q.mtx",
        format!("%%MatrixMarket matrix coordinate real symmetric\n3001 3001 3001\n{pairs}"),
    );
    std::fs::copy(shipped("tests/fixtures/sparse-1.checkpoint"), desk.path("c")).unwrap();
    let result = desk.json("solve q.mtx --resume c");
    assert_eq!(result["status"], "optimal");
    assert_close(result["objective"].as_f64().unwrap(), 1.0 / (1500.0 + 1501.0 / 2.0), 1e-12);
}
