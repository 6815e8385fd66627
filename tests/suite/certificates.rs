//! Certificates of every structure are verified, and no changed certificate or problem passes with a false claim.

use std::path::{Path, PathBuf};

use motzkin::generate::{self, Family};
use motzkin::{
    Branching, Certificate, Graph, Problem, Sense, Settings, Status, Verdict, clique, copositive,
    copositive_exactly, independent_set, solve,
};
use nalgebra::{DMatrix, DVector};
use num_rational::BigRational;
use num_traits::Signed;

use crate::clique::{adjacency, complement, heaviest, weighted};
use crate::exact::{Rows, exact, least, whole};
use crate::support::{Desk, Dice, bare, enumerate, matrix, problem, seeds, shipped};

fn certifying(desk: &Desk, seed: u64) -> (Settings, PathBuf) {
    let mut settings = bare(1 + 2 * (seed as usize % 2));
    (settings.heuristics, settings.certificate) = (seed % 7 < 3, Some(desk.path("proof")));
    (settings, desk.path("proof"))
}

fn verdict(path: &Path, problem: &Problem) -> Verdict {
    Certificate::open(path).unwrap().verify(problem).unwrap()
}

#[track_caller]
fn range(verdict: Verdict, case: impl std::fmt::Debug) -> (f64, f64) {
    assert!(verdict.proved, "{case:?}: {}", verdict.statement);
    (verdict.bound.unwrap(), verdict.value.unwrap())
}

fn rational(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

fn rationals(q: &DMatrix<f64>) -> Rows {
    q.row_iter().map(|row| row.iter().copied().map(rational).collect()).collect()
}

#[test]
fn small_programs_are_certified_however_they_are_written() {
    let (desk, mut open) = (Desk::new(), 0);
    for seed in seeds(1200) {
        let (mut dice, (mut settings, path)) = (Dice::new(seed), certifying(&desk, seed));
        let (size, unit) = (1 + dice.below(9), [1.0, 1.0, 3e7, 1e-40, 7e90][dice.below(5)]);
        let (q, (sense, sign)) = (
            dice.symmetric(size),
            [(Sense::Minimize, 1.0), (Sense::Maximize, -1.0)][dice.below(2)],
        );
        let (c, constant) = if seed % 3 == 0 {
            (dice.matrix(size, 1), 2.0)
        } else {
            (DMatrix::zeros(size, 1), 0.0)
        };
        let mut given = problem(&(&q * (sign * unit))).with_sense(sense).unwrap();
        if seed % 3 == 0 {
            given = given
                .with_linear((&c * (sign * unit)).as_slice())
                .unwrap()
                .with_constant(sign * unit * constant)
                .unwrap();
        }
        settings.branching = [Branching::Auto, Branching::Face][usize::from(seed % 5 == 0)];
        let found = solve(&given, &settings).unwrap();
        let (bound, value) = range(verdict(&path, &given), seed);
        let (bound, value) = (sign * bound / unit, sign * value / unit);
        let optimum = constant
            + enumerate(&DMatrix::from_fn(size, size, |i, j| q[(i, j)] + (c[i] + c[j]) / 2.0));
        assert!(bound <= optimum + 1e-13 && value >= optimum - 1e-13, "seed {seed}");
        assert!(value - bound <= 1e-6 * optimum.abs() + 1e-9, "seed {seed}: {bound} to {value}");
        open += u64::from(found.status != Status::Optimal);
    }
    assert!(50 * open <= seeds(1200).end, "{open}");
}

const STRUCTURES: [(Family, usize); 13] = [
    (Family::Type1, 34),
    (Family::Type2, 50),
    (Family::Nowak(0.8), 60),
    (Family::Uniform, 40),
    (Family::Covariance, 150),
    (Family::Kernel, 100),
    (Family::Tilted(1), 150),
    (Family::Tilted(2), 120),
    (Family::Blocks(6), 90),
    (Family::Banded(1), 22),
    (Family::Path, 120),
    (Family::Stable(3), 150),
    (Family::Stable(12), 40),
];

#[test]
fn every_structure_is_certified_at_every_stop_and_a_better_point_fails_it() {
    let desk = Desk::new();
    for seed in seeds(52) {
        let ((family, size), (mut settings, path)) =
            (STRUCTURES[seed as usize % 13], certifying(&desk, seed));
        let (mut dice, shift) = (Dice::new(seed), [0.0, 0.0, -0.25, 0.125][seed as usize / 13 % 4]);
        let entries = generate::matrix(family, size, seed).unwrap();
        let q = DMatrix::from_row_slice(size, size, entries.entries()).add_scalar(shift);
        settings.heuristics |= matches!(family, Family::Covariance | Family::Kernel);
        let plain = solve(&problem(&q), &Settings::default()).unwrap();
        for limit in [Some(0), Some(1 + seed), None] {
            settings.node_limit = limit;
            let found = solve(&problem(&q), &settings).unwrap();
            let (bound, value) = range(verdict(&path, &problem(&q)), (seed, limit));
            assert!(
                bound <= plain.objective.unwrap() && bound >= found.bound.unwrap() - 1e-12,
                "seed {seed}"
            );
            assert!(
                limit.is_some()
                    || (found.status == Status::Optimal && value - bound <= 1e-6 * value.abs()),
                "seed {seed}"
            );
        }
        // The best point, or any other, is made just better than the bound by lowering one entry that it uses.
        let bound = verdict(&path, &problem(&q)).bound.unwrap();
        for trial in 0..6 {
            let mut x = DVector::from_column_slice(plain.value("x").unwrap());
            x *= [1.0, 0.9, 0.0][trial % 3];
            (0..trial % 3).for_each(|_| x[dice.below(size)] += 0.1);
            x /= x.sum();
            let support: Vec<usize> = (0..size).filter(|&i| x[i] > 1e-4).collect();
            let ([i, j], mut changed) =
                ([0; 2].map(|_| support[dice.below(support.len())]), q.clone());
            let step = (x.dot(&(&q * &x)) - bound + 1e-11) / (2.0 * x[i] * x[j]);
            changed[(i, j)] -= step;
            changed[(j, i)] -= step;
            assert!(!verdict(&path, &problem(&changed)).proved, "seed {seed}, trial {trial}");
        }
    }
}

#[test]
fn matrices_that_are_stored_by_their_entries_are_certified() {
    let desk = Desk::new();
    for (seed, family) in (0..).zip([Family::Blocks(4), Family::Path, Family::Stable(2)]) {
        let (settings, path) = certifying(&desk, seed);
        let given = Problem::sparse(4000, &generate::entries(family, 4000, seed).unwrap()).unwrap();
        assert_eq!(solve(&given, &settings).unwrap().status, Status::Optimal);
        let (bound, value) = range(verdict(&path, &given), family);
        assert!(bound <= value && value - bound <= 1e-6 * value, "{family:?}");
    }
}

fn graph_verdict(path: &Path, graph: &Graph) -> Verdict {
    Certificate::open(path).unwrap().verify_graph(graph).unwrap()
}

#[test]
fn graphs_are_certified_by_every_route_and_at_every_stop() {
    let desk = Desk::new();
    // Bitsets, neighbourhoods, and the reductions of a sparse complement with easy and with hard components.
    let shapes =
        [(1, 0.5), (14, 0.6), (60, 0.7), (280, 0.25), (600, 0.02), (120, 0.975), (135, 0.962)];
    for seed in seeds(84) {
        let ((size, density), (mut settings, path)) =
            (shapes[seed as usize % 7], certifying(&desk, seed));
        let (graph, weights) = weighted(size, density, seed);
        let optimum = clique(&graph, &Settings::default()).unwrap().weight;
        let is_stable = seed / 21 % 2 == 1 && density > 0.3;
        let given = if is_stable { complement(&graph, &weights) } else { graph };
        for limit in [Some(0), Some(seed), None] {
            settings.node_limit = limit;
            let found = if is_stable {
                independent_set(&given, &settings)
            } else {
                clique(&given, &settings)
            }
            .unwrap();
            let (bound, value) = range(graph_verdict(&path, &given), (seed, limit));
            assert!(
                bound >= optimum - 1e-12
                    && value <= optimum + 1e-12
                    && bound <= found.bound + 1e-12,
                "seed {seed}"
            );
            assert!(
                limit.is_some()
                    || (found.status == Status::Optimal && bound - value <= 1e-8 * optimum),
                "seed {seed}"
            );
        }
    }
}

/// Copies with one byte changed, removed or added, or cut short.
fn mutations(bytes: &[u8], dice: &mut Dice, count: usize) -> Vec<Vec<u8>> {
    let mutate = |_| {
        let (mut copy, place) = (bytes.to_vec(), 22 + dice.below(bytes.len() - 22));
        match dice.below(8) {
            0 => copy.truncate(place),
            1 => _ = copy.remove(place),
            2 => copy.insert(place, dice.below(8) as u8),
            3 => copy[place] = dice.below(8) as u8,
            _ => copy[place] ^= 1 << dice.below(8),
        }
        copy
    };
    (0..count).map(mutate).collect()
}

#[test]
fn a_changed_certificate_or_matrix_passes_only_with_a_true_claim() {
    let (desk, mut counts) = (Desk::new(), [0; 2]);
    for seed in seeds(60) {
        let (mut dice, (settings, path)) = (Dice::new(seed), certifying(&desk, seed));
        let q = dice.symmetric(3 + seed as usize % 3);
        solve(&problem(&q), &settings).unwrap();
        let bytes = std::fs::read(&path).unwrap();
        for reach in [0.0, 1e-12, 1e-6, 0.3] {
            let noise = dice
                .matrix(q.nrows(), q.nrows())
                .map(|entry| if entry.abs() > 0.6 { reach * entry } else { 0.0 });
            let changed = &q + (&noise + noise.transpose());
            let (given, lowest) = (problem(&changed), least(&rationals(&changed)));
            for copy in mutations(&bytes, &mut dice, 30).into_iter().chain([bytes.clone()]) {
                let checked = Certificate::open(desk.write("copy", copy))
                    .and_then(|copy| copy.verify(&given));
                let passed = checked.ok().filter(|verdict| verdict.proved);
                counts[usize::from(passed.is_some())] += 1;
                let Some(Verdict { statement, bound: Some(bound), value: Some(value), .. }) =
                    passed
                else {
                    continue;
                };
                let (low, optimum, high) = match statement.contains("minimum") {
                    true => (bound, lowest.clone(), value),
                    false => (value, -least(&rationals(&-&changed)), bound),
                };
                assert!(
                    rational(low) <= optimum && optimum <= rational(high),
                    "seed {seed}: {statement}"
                );
            }
        }
    }
    assert!(counts[0] > 3000 && counts[1] > 200, "{counts:?}");
}

#[test]
fn a_changed_certificate_or_graph_passes_only_with_a_true_claim() {
    let (desk, mut counts) = (Desk::new(), [0; 2]);
    for seed in seeds(60) {
        let (mut dice, (settings, path)) = (Dice::new(seed), certifying(&desk, seed));
        let (size, density) = [(16, 0.6), (14, 0.97), (260, 0.05)][seed as usize / 3 % 3];
        let (mut graph, weights) = weighted(size, density, seed);
        clique(&graph, &settings).unwrap();
        let bytes = std::fs::read(&path).unwrap();
        for _ in 0..3 {
            let (joined, all) = (adjacency(&graph), Vec::from_iter(0..size));
            let optimum = heaviest(&joined, &weights, &all);
            for copy in mutations(&bytes, &mut dice, 30).into_iter().chain([bytes.clone()]) {
                let checked = Certificate::open(desk.write("copy", copy))
                    .and_then(|copy| copy.verify_graph(&graph));
                let passed = checked
                    .ok()
                    .filter(|verdict| verdict.proved && verdict.statement.contains("clique"));
                counts[usize::from(passed.is_some())] += 1;
                let is_true = |verdict: Verdict| {
                    verdict.value.unwrap() <= optimum && optimum <= verdict.bound.unwrap()
                };
                assert!(passed.is_none_or(is_true), "seed {seed}");
            }
            (0..size / 2).for_each(|_| _ = graph.add_edge(dice.below(size), dice.below(size)));
        }
    }
    assert!(counts[0] > 2000 && counts[1] > 100, "{counts:?}");
}

#[test]
fn copositivity_is_certified_on_the_boundary_and_no_change_passes_falsely() {
    let desk = Desk::new();
    for seed in seeds(150) {
        let (mut dice, (settings, path)) = (Dice::new(seed), certifying(&desk, seed));
        let doubles = dice.symmetric(1 + seed as usize % 6).map(|entry| (8.0 * entry).round());
        let (q, hair) = (rationals(&doubles), BigRational::new(1.into(), 10i128.pow(30).into()));
        let lowest = least(&q);
        let shifted = |shift: &BigRational| -> Rows {
            q.iter().map(|row| row.iter().map(|entry| entry - shift).collect()).collect()
        };
        let sides = [
            (shifted(&lowest), true),
            (shifted(&(&lowest + &hair)), false),
            (shifted(&(&lowest - whole(1))), true),
        ];
        for (own, is_copositive) in &sides {
            assert_eq!(
                copositive_exactly(&exact(own), &settings).unwrap().copositive,
                Some(*is_copositive)
            );
            let (bytes, checked) = (
                std::fs::read(&path).unwrap(),
                Certificate::open(&path).unwrap().verify_exact(&exact(own)).unwrap(),
            );
            assert!(checked.proved, "seed {seed}: {}", checked.statement);
            for (other, is_copositive) in &sides[..2] {
                for copy in mutations(&bytes, &mut dice, 4).into_iter().chain([bytes.clone()]) {
                    let checked = Certificate::open(desk.write("copy", copy))
                        .and_then(|copy| copy.verify_exact(&exact(other)));
                    let passed = checked.ok().filter(|verdict| verdict.proved);
                    assert!(
                        passed.is_none_or(
                            |verdict| verdict.statement.contains("not") != *is_copositive
                        ),
                        "seed {seed}"
                    );
                }
            }
        }
        let doubles =
            doubles.add_scalar(-enumerate(&doubles) + [0.0, 0.5, -0.5][seed as usize % 3]);
        let (answer, lowest) =
            (copositive(&matrix(&doubles), &settings).unwrap(), least(&rationals(&doubles)));
        let checked = verdict(&path, &problem(&doubles));
        assert!(
            checked.proved && checked.bound.is_some() == answer.copositive.unwrap(),
            "seed {seed}: {checked:?}"
        );
        assert!(
            checked
                .bound
                .map_or(lowest.is_negative(), |bound| rational(bound) <= lowest && bound > -1e-9),
            "seed {seed}"
        );
    }
}

/// Claim 4 with a bound of zero, these scales and the diagonal step.
fn claim_of_copositivity(scales: &[f64]) -> Vec<u8> {
    let numbers = [0.0].iter().chain(scales).flat_map(|number: &f64| number.to_le_bytes());
    let head = b"motzkin certificate 1\n".iter().copied().chain([4, scales.len() as u8]);
    head.chain(numbers).chain([0]).collect()
}

#[test]
fn a_claim_of_copositivity_gains_nothing_from_overflow_or_other_terms() {
    let desk = Desk::new();
    let holds = |given: &Problem, scales: &[f64]| {
        verdict(&desk.write("claim", claim_of_copositivity(scales)), given).proved
    };
    let identity = problem(&DMatrix::identity(2, 2));
    assert!(holds(&identity, &[1.0, 3.0]));
    assert!(!holds(&identity.clone().with_linear(&[-5.0, 0.0]).unwrap(), &[1.0, 3.0]));
    assert!(!holds(&identity.with_constant(-5.0).unwrap(), &[1.0, 3.0]));
    let indefinite = problem(&DMatrix::from_row_slice(2, 2, &[1e140, -2e140, -2e140, 1e140]));
    let sizes = [1e-320, 1e-250, 1e-199, 1e-100, 1.0, 1e100, 1e199, 1e300];
    assert!(sizes.iter().all(|&a| sizes.iter().all(|&b| !holds(&indefinite, &[a, b]))));
}

#[test]
fn the_command_says_what_is_proved_and_its_exit_code_says_whether() {
    let desk = Desk::new();
    desk.write("q.txt", "1 -2 3\n-2 1 0\n3 0 0\n");
    desk.write("better.txt", "1 -2 3\n-2 1 0\n3 0 -0.51\n");
    desk.write("q.lp", "min\n [2 x^2 - 8 x*y + 2 y^2]/2 + z\nst\n x + y + z = 1\nend\n");
    desk.write("scaled.lp", "min\n [2 x^2 - 8 x*y + 2 y^2]/2\nst\n x + 3 y = 1\nend\n");
    assert_eq!(desk.run("solve q.lp --certificate proof").code, 0);
    assert!(desk.run("verify q.lp proof").out.contains("multiplied out"));
    assert_eq!(desk.run("solve q.txt --certificate proof --checkpoint saved").code, 0);
    let ran = desk.run("verify q.txt proof");
    assert!(
        ran.code == 0
            && ran.out.contains("minimum on the unit simplex is at least -0.500000")
            && ran.out.contains("double"),
        "{}",
        ran.out
    );
    assert_eq!(
        (desk.run("verify better.txt proof").code, desk.run("verify q.lp proof").code),
        (4, 4)
    );
    assert_eq!(desk.json("verify better.txt proof")["proved"], false);
    let bytes = std::fs::read(desk.path("proof")).unwrap();
    desk.write("short", &bytes[..bytes.len() - 1]);
    desk.write("later", "motzkin certificate 2\n");
    desk.refuses("verify q.txt short", &["short", "ends early"]);
    desk.refuses("verify q.txt later", &["later release"]);
    desk.refuses("verify q.txt q.txt", &["not a certificate"]);
    desk.refuses("verify q.txt missing", &["missing", "cannot read"]);
    desk.refuses("solve q.txt --certificate q.txt", &["input file"]);
    desk.refuses("solve q.txt --certificate saved --checkpoint saved", &["two purposes"]);
    desk.refuses("solve q.txt --certificate other --resume saved", &["from the start"]);
    desk.refuses("solve q.txt --certificate other --branching omega", &["auto or face"]);
    desk.refuses("solve scaled.lp --certificate other", &["unit simplex"]);
    desk.refuses(
        &format!("solve {} --certificate other", shipped("instances/mixture.toml").display()),
        &["standard quadratic"],
    );
    let ran = desk.run(&format!(
        "copositive {} --exact --node-limit 1 --certificate other",
        shipped("instances/horn.txt").display()
    ));
    assert!(
        ran.code == 3
            && ran.err.contains("no certificate is written")
            && !desk.path("other").exists(),
        "{}",
        ran.err
    );
    if Path::new("/dev/full").exists() {
        let ran = desk.run("solve q.txt --certificate /dev/full");
        assert!(
            ran.code == 1 && ran.out.contains("optimal") && ran.err.contains("cannot write"),
            "{}",
            ran.err
        );
    }
}

#[test]
fn certificates_of_format_1_are_verified() {
    let (desk, folder) = (Desk::new(), shipped("tests/fixtures/certificates-1"));
    let problems: Vec<PathBuf> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().unwrap() != "certificate")
        .collect();
    assert!(problems.len() >= 10);
    for path in problems {
        let ran = desk.run(&format!(
            "verify {} {}",
            path.display(),
            path.with_extension("certificate").display()
        ));
        assert_eq!(ran.code, 0, "{}: {}{}", path.display(), ran.out, ran.err);
    }
}
