//! Early stops.

use std::ops::ControlFlow;
use std::time::Duration;

use motzkin::generate::{self, Family};
use motzkin::{Branching, Problem, Settings, Status, solve, solve_with};

use crate::support::{assert_close, bare};

fn instance(family: Family, size: usize) -> Problem {
    Problem::quadratic(generate::matrix(family, size, 1).unwrap()).unwrap()
}

#[test]
fn a_time_limit_leaves_a_point_and_a_bound() {
    let problem = instance(Family::Type1, 400);
    for milliseconds in [0, 100] {
        let mut settings = Settings::default();
        settings.time_limit = Some(Duration::from_millis(milliseconds));
        let solution = solve(&problem, &settings).unwrap();
        assert_eq!(solution.status, Status::TimeLimit);
        assert!(solution.bound.unwrap() < solution.objective.unwrap());
    }
}

#[test]
fn the_hook_sees_progress_and_can_stop_the_solve() {
    let mut seen = Vec::new();
    let solution = solve_with(&instance(Family::Type1, 400), &Settings::default(), |progress| {
        seen.extend(progress.bound);
        if seen.len() < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    assert_eq!(solution.unwrap().status, Status::Interrupted);
    assert!(seen.is_sorted());
}

#[test]
fn little_memory_makes_the_search_dive_and_too_little_stops_it() {
    let problem = instance(Family::Nowak(0.8), 150);
    let optimum = solve(&problem, &Settings::default()).unwrap().objective.unwrap();
    for (bytes, status) in [(1_100_000, Status::Optimal), (1000, Status::MemoryLimit)] {
        let mut settings = bare(1);
        (settings.branching, settings.memory_limit) = (Branching::Face, Some(bytes));
        let solution = solve(&problem, &settings).unwrap();
        assert_eq!(solution.status, status);
        assert!(solution.bound.unwrap() <= optimum);
        if status == Status::Optimal {
            assert_close(solution.objective.unwrap(), optimum, 1e-5);
        }
    }
}
