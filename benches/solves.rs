//! Whole solves on one thread, and workloads that each spend their time in one kernel.

use divan::Bencher;
use motzkin::generate::{self, Family};
use motzkin::{Branching, Problem, Reader, Relaxation, Settings};

fn main() {
    divan::main();
}

fn settings(branching: Branching, node_limit: Option<u64>) -> Settings {
    let mut settings = Settings::default();
    (settings.threads, settings.branching, settings.node_limit) = (Some(1), branching, node_limit);
    settings
}

fn problem(family: Family, size: usize) -> Problem {
    Problem::quadratic(generate::matrix(family, size, 1).unwrap()).unwrap()
}

fn solve(bencher: Bencher, problem: &Problem, settings: &Settings) {
    bencher.bench(|| motzkin::solve(problem, settings).unwrap());
}

#[divan::bench_group(max_time = 2)]
mod whole {
    use super::*;

    #[divan::bench(args = [(Family::Nowak(0.5), 100), (Family::Nowak(0.75), 200), (Family::Type1, 50), (Family::Type2, 200), (Family::Uniform, 1000)])]
    fn quadratic(bencher: Bencher, (family, size): (Family, usize)) {
        solve(bencher, &problem(family, size), &settings(Branching::Auto, None));
    }

    #[divan::bench(args = ["barrier", "two-simplices", "large-capped-weights", "large-low-rank"])]
    fn dc(bencher: Bencher, name: &str) {
        let path = format!("{}/instances/dc/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        solve(bencher, &Reader::default().problem(path).unwrap(), &settings(Branching::Auto, None));
    }
}

#[divan::bench_group(max_time = 2)]
mod kernels {
    use super::*;

    #[divan::bench]
    fn schur_complement_and_clipped_cholesky(bencher: Bencher) {
        solve(bencher, &problem(Family::Nowak(0.75), 400), &settings(Branching::Face, Some(5000)));
    }

    #[divan::bench]
    fn simplex_qp_oracle(bencher: Bencher) {
        solve(bencher, &problem(Family::Type1, 30), &settings(Branching::Edge, Some(1000)));
    }

    #[divan::bench]
    fn optimised_split(bencher: Bencher) {
        let problem = problem(Family::Type1, 80);
        bencher.bench(|| {
            motzkin::bound(&problem, Relaxation::Tight, &settings(Branching::Auto, None)).unwrap()
        });
    }

    #[divan::bench]
    fn colouring(bencher: Bencher) {
        let graph = generate::graph(200, 0.7, 1).unwrap();
        bencher.bench(|| motzkin::clique(&graph, &settings(Branching::Auto, None)).unwrap());
    }

    #[divan::bench]
    fn reading(bencher: Bencher) {
        let (file, matrix) = (
            tempfile::NamedTempFile::new().unwrap(),
            generate::matrix(Family::Uniform, 500, 1).unwrap(),
        );
        let rows = matrix
            .entries()
            .chunks(500)
            .map(|row| row.iter().map(|entry| format!("{entry:.9} ")).collect::<String>() + "\n");
        std::fs::write(&file, rows.collect::<String>()).unwrap();
        bencher.bench(|| Reader::default().matrix(&file).unwrap());
    }
}
