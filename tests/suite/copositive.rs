//! Copositivity against enumeration, and on its boundary.

use motzkin::{Status, copositive};
use nalgebra::{DMatrix, DVector};

use crate::support::{Dice, bare, enumerate, matrix, seeds};

fn decide(q: &DMatrix<f64>) -> bool {
    let answer = copositive(&matrix(q), &bare(2)).unwrap();
    assert_eq!(answer.status, Status::Optimal, "{q}");
    assert_eq!(answer.witness.is_some(), answer.copositive == Some(false));
    if let Some(x) = answer.witness.map(DVector::from_vec) {
        assert!(x.min() >= 0.0 && x.dot(&(q * &x)) < 0.0);
    }
    answer.copositive.unwrap()
}

#[test]
fn the_horn_matrix_is_copositive_and_no_more() {
    let horn =
        DMatrix::from_fn(5, 5, |i, j| if [1, 4].contains(&i.abs_diff(j)) { -1.0 } else { 1.0 });
    let scales = DMatrix::from_diagonal(&DVector::from_vec(vec![1e-4, 1.0, 1e5, 3.0, 1e-2]));
    assert!(decide(&horn) && decide(&(&scales * &horn * &scales)));
    assert!(!decide(&horn.add_scalar(-1e-6)));
    assert!(!decide(&(&scales * horn.add_scalar(-1e-6) * &scales)));
}

#[test]
fn matrices_on_either_side_of_the_boundary_are_told_apart() {
    for seed in seeds(300) {
        let q = Dice::new(seed).symmetric(1 + seed as usize % 8);
        let least = enumerate(&q);
        assert!(decide(&q.add_scalar(1e-6 - least)), "seed {seed}");
        assert!(!decide(&q.add_scalar(-1e-6 - least)), "seed {seed}");
    }
}
