//! Copositivity with no tolerance, against enumeration in rationals.

use motzkin::{Checkpoint, ExactMatrix, Status, copositive_exactly};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use crate::support::{Desk, Dice, bare, seeds};

pub type Rows = Vec<Vec<BigRational>>;

pub fn whole(value: i64) -> BigRational {
    BigInt::from(value).into()
}

/// The least value on the simplex. Some least point is the only stationary one of its face.
pub fn least(q: &Rows) -> BigRational {
    let stationary = |mask: usize| {
        let support: Vec<usize> = (0..q.len()).filter(|i| mask >> i & 1 == 1).collect();
        let mut rows: Rows = support
            .iter()
            .map(|&i| {
                support.iter().map(|&j| q[i][j].clone()).chain([whole(-1), whole(0)]).collect()
            })
            .collect();
        rows.push(support.iter().map(|_| whole(1)).chain([whole(0), whole(1)]).collect());
        for k in 0..rows.len() {
            let found = (k..rows.len()).find(|&i| !rows[i][k].is_zero())?;
            rows.swap(k, found);
            let pivot: Vec<BigRational> = rows[k].iter().map(|entry| entry / &rows[k][k]).collect();
            for row in &mut rows {
                let lead = row[k].clone();
                row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= &lead * pivot);
            }
            rows[k] = pivot;
        }
        let mut solution: Vec<BigRational> =
            rows.into_iter().filter_map(|mut row| row.pop()).collect();
        solution.pop().filter(|_| !solution.iter().any(Signed::is_negative))
    };
    (1..1 << q.len()).filter_map(stationary).min().unwrap()
}

pub fn exact(q: &Rows) -> ExactMatrix {
    ExactMatrix::parse(q.len(), &q.concat().iter().map(ToString::to_string).collect::<Vec<_>>())
        .unwrap()
}

fn decide(q: &Rows, seed: u64) -> bool {
    let mut settings = bare(1 + seed as usize % 2);
    settings.heuristics = seed % 5 == 4;
    let answer = copositive_exactly(&exact(q), &settings).unwrap();
    assert_eq!(
        (answer.status, answer.exact_witness.is_some()),
        (Status::Optimal, answer.copositive == Some(false)),
        "seed {seed}"
    );
    if let Some(witness) = answer.exact_witness {
        let x: Vec<BigRational> = witness.iter().map(|weight| weight.parse().unwrap()).collect();
        let value: BigRational = q
            .iter()
            .zip(&x)
            .flat_map(|(row, a)| row.iter().zip(&x).map(move |(entry, b)| entry * a * b))
            .sum();
        assert!(value.is_negative() && !x.iter().any(Signed::is_negative), "seed {seed}");
    }
    answer.copositive.unwrap()
}

#[test]
fn the_boundary_of_the_cone_is_decided_to_the_last_digit() {
    let hair = BigRational::new(BigInt::one(), BigInt::from(10).pow(40));
    for seed in seeds(400) {
        // Small entries and low rank give ties, zeros on the diagonal and singular faces.
        let (mut dice, size, reach) =
            (Dice::new(seed), 1 + seed as usize % 7, [1, 1, 2, 40][seed as usize % 4]);
        let mut draw = |count: usize| {
            (0..count).map(|_| dice.below(2 * reach + 1) as i64 - reach as i64).collect::<Vec<_>>()
        };
        let (entries, a, b) = (draw(size * size), draw(size), draw(size));
        let entry = |i: usize, j: usize| match (seed % 3, entries[i.min(j) * size + i.max(j)]) {
            (0, own) => own,
            (1, own) => {
                if i == j {
                    1 + own.abs()
                } else {
                    own
                }
            }
            (_, own) => a[i] * a[j] + b[i] * b[j] + own.max(0) * i64::from(i != j),
        };
        let shifted = |shift: &BigRational| -> Rows {
            (0..size).map(|i| (0..size).map(|j| whole(entry(i, j)) - shift).collect()).collect()
        };
        let least = least(&shifted(&whole(0)));
        assert_eq!(decide(&shifted(&whole(0)), seed), !least.is_negative(), "seed {seed}");
        assert!(
            decide(&shifted(&least), seed) && !decide(&shifted(&(&least + &hair)), seed),
            "seed {seed}"
        );
    }
}

/// It is copositive exactly if `level` is at least the cycle's stability number.
fn cycle(size: usize, level: i64) -> Rows {
    let entry = |i: usize, j: usize| {
        whole(level * i64::from([0, 1, size - 1].contains(&i.abs_diff(j))) - 1)
    };
    (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
}

#[test]
fn an_exact_search_resumes_and_divides_to_the_same_answer() {
    for (level, expected) in [(6, true), (5, false)] {
        let matrix = exact(&cycle(13, level));
        let advance = |from: Option<Checkpoint>| {
            let (mut settings, (sender, receiver)) = (bare(1), std::sync::mpsc::channel());
            (settings.resume, settings.node_limit) = (from, Some(3));
            settings.save_checkpoints(std::time::Duration::MAX, move |saved| {
                sender.send(saved.to_bytes()).unwrap()
            });
            let answer = copositive_exactly(&matrix, &settings).unwrap().copositive;
            assert_ne!(answer, Some(!expected));
            (answer, Checkpoint::from_bytes(&receiver.recv().unwrap()).unwrap())
        };
        let mut state = None;
        let is_decided = (0..1000).any(|_| {
            let (answer, whole) = advance(state.take());
            state =
                Checkpoint::merge(whole.divide(2).into_iter().map(|part| advance(Some(part)).1))
                    .ok();
            answer.is_some()
        });
        assert!(is_decided);
    }
}

#[test]
fn exact_entries_are_read_from_tables_and_matrix_market_files() {
    let desk = Desk::new();
    let market = "%%MatrixMarket matrix coordinate real symmetric\n2 2 4\n1 1 0.005\n1 1 5e-3\n2 1 -3/100\n2 2 ";
    for (text, last, lower) in [
        ("0.01 -0.03\n-0.03 ", "0.09", "0.08999999999999999999999999999"),
        (
            "Title\n,a,b\nb,-1/3,1\na,",
            "1/9,-1/3",
            "99999999999999999999/900000000000000000000,-1/3",
        ),
        ("0,01;-0,03\n-0,03;", "0,09", "0,0899999999999999999999"),
        ("1e400\n-1e200 ", "1", "0.99999999999999999999"),
        (market, "9/100", "899999999999999999999e-22"),
    ] {
        for (ending, expected) in [(last, true), (lower, false)] {
            desk.write("q.txt", format!("{text}{ending}\n"));
            let result = desk.json("copositive q.txt --exact");
            assert!(
                result["copositive"] == expected && result["exact_witness"].is_array() != expected,
                "{text}{ending}"
            );
        }
    }
    desk.write("q.txt", "1 -1\n-1 1\n");
    assert!(desk.run("copositive q.txt").out.contains("--exact"));
    for (text, words) in [
        ("1 1/0\n1 1", ["line 1", "1/0"]),
        ("1 0\n0 nan", ["line 2", "nan"]),
        ("1 0\n0 1e999999999", ["line 2", "digits"]),
    ] {
        desk.write("q.txt", text);
        desk.refuses("copositive q.txt --exact", &words);
    }
}
