//! Small linear programs with free variables, often degenerate, against exact Fourier–Motzkin elimination.

use motzkin::{Domain, Model, Relaxation, Status, bound, solve};

use crate::support::{Dice, bare, seeds, watching};

/// The least t, where each row is (coefficients of x, of t, right-hand side) and says "at most".
/// Infinite for an infeasible or unbounded program.
fn least(mut rows: Vec<Vec<i128>>, size: usize) -> f64 {
    for k in 0..size {
        let mut next: Vec<Vec<i128>> = rows.iter().filter(|row| row[k] == 0).cloned().collect();
        for above in rows.iter().filter(|row| row[k] > 0) {
            for below in rows.iter().filter(|row| row[k] < 0) {
                next.push(
                    above.iter().zip(below).map(|(a, b)| above[k] * b - below[k] * a).collect(),
                );
            }
        }
        rows = next;
    }
    let limit = |row: &Vec<i128>| match (row[size], row[size + 1]) {
        (0, ..0) => f64::INFINITY,
        (0, _) => f64::NEG_INFINITY,
        (t, right) => right as f64 / t as f64,
    };
    rows.iter().map(limit).fold(f64::NEG_INFINITY, f64::max)
}

/// The best feasible point among the whole numbers from −6 to 6.
fn best_whole_point(rows: &[Vec<i128>], cost: &[i128]) -> Option<Vec<i128>> {
    let size = cost.len() as u32;
    let dot =
        |row: &[i128], point: &[i128]| row.iter().zip(point).map(|(a, b)| a * b).sum::<i128>();
    (0..13i128.pow(size))
        .map(|code| Vec::from_iter((0..size).map(|k| code / 13i128.pow(k) % 13 - 6)))
        .filter(|point| rows.iter().all(|row| dot(row, point) <= row[row.len() - 1]))
        .min_by_key(|point| dot(cost, point))
}

#[test]
fn linear_programs_with_free_variables_get_their_exact_status_and_optimum() {
    let (mut unfinished, mut watched) = (Vec::new(), 0);
    for seed in seeds(2000) {
        let (mut dice, size) = (Dice::new(seed), 2 + seed as usize % 2);
        let mut whole = |count: usize, most: f64| -> Vec<i128> {
            (0..count).map(|_| dice.real(-most, most).round() as i128).collect()
        };
        let mut rows: Vec<Vec<i128>> = (0..1 + seed % 5)
            .map(|_| [whole(size, 5.0), vec![0], whole(1, 20.0)].concat())
            .collect();
        if seed % 3 == 0 {
            // An equation as two inequalities, or a thin gap between them.
            let mut opposite: Vec<i128> = rows[0].iter().map(|entry| -2 * entry).collect();
            opposite[size + 1] += i128::from(seed % 9 == 0) * whole(1, 1.4)[0];
            rows.push(opposite);
        }
        let cost = if seed % 7 == 0 {
            rows[0][..size].iter().map(|a| -a).collect()
        } else {
            whole(size, 4.0)
        };
        let real = |row: &[i128]| row[..size].iter().map(|&entry| entry as f64).collect::<Vec<_>>();
        let mut model = Model::new();
        let x = model.variable("x", Domain::vector(size));
        model.minimize(x.matmul(&real(&cost)[..]));
        rows.iter().for_each(|row| {
            model.subject_to(x.matmul(&real(row)[..]).at_most(row[size + 1] as f64))
        });
        let witness = best_whole_point(&rows, &cost);
        rows.push([cost, vec![-1, 0]].concat());
        let (optimum, problem, mut settings) = (least(rows, size), model.build().unwrap(), bare(1));
        settings.heuristics = seed % 2 == 0;
        if let Some(point) = witness {
            (settings, watched) = (watching(settings, &real(&point)), watched + 1);
        }

        let solution = solve(&problem, &settings).unwrap();
        let relaxed = bound(&problem, Relaxation::Proposed, &settings).unwrap();
        let is_true = |bound: Option<f64>| bound.is_none_or(|bound| bound <= optimum + 1e-9);
        let is_right = match solution.status {
            Status::Optimal => {
                (solution.objective.unwrap() - optimum).abs()
                    <= 2e-6 * solution.objective.unwrap().abs() + 1e-6
            }
            Status::Infeasible => optimum == f64::INFINITY,
            Status::Unbounded => optimum == f64::NEG_INFINITY,
            _ => {
                unfinished.push((seed, optimum, solution.objective, solution.bound));
                solution.objective.is_none_or(|objective| objective >= optimum - 1e-6)
            }
        };
        assert!(is_right && is_true(solution.bound), "seed {seed}: {solution:?}, not {optimum}");
        let is_empty = relaxed.status == Status::Infeasible;
        assert!(
            is_true(relaxed.bound) && (!is_empty || optimum == f64::INFINITY),
            "seed {seed}: {relaxed:?}"
        );
    }
    assert!(5 * watched > 3 * seeds(2000).count(), "{watched}");
    assert!(500 * unfinished.len() <= seeds(2000).count(), "{unfinished:?}");
}
