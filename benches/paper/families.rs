//! The instances of the paper's experiments.

use motzkin::generate::{Family, matrix};
use motzkin::{Domain, Expr, Model, Problem};

fn scaled_rotation(size: usize, seed: u64) -> Expr {
    matrix(Family::ScaledRotation, size, seed).unwrap().into()
}

fn cube(model: &mut Model, size: usize) -> (Expr, Expr) {
    let y = model.variable("y", Domain::vector(size).lower([-1.0]).upper([1.0]));
    let barrier = (1.0 - y.pow(2.0)).log().sum();
    (y, barrier)
}

/// The offset from the simplex's centre, and the barrier.
fn simplex(model: &mut Model, size: usize) -> (Expr, Expr) {
    let x = model.variable("x", Domain::simplex(size));
    (&x - 1.0 / size as f64, x.log().sum() / size as f64)
}

fn on_one(domain: fn(&mut Model, usize) -> (Expr, Expr), size: usize, seed: u64) -> Problem {
    let mut model = Model::new();
    let (x, barrier) = domain(&mut model, size);
    model.maximize(scaled_rotation(size, seed).matmul(x).sum_squares() + barrier);
    model.build().unwrap()
}

pub fn barrier(size: usize, seed: u64) -> Problem {
    on_one(simplex, size, seed)
}

pub fn hypercube(size: usize, seed: u64) -> Problem {
    on_one(cube, size, seed)
}

pub fn simplex_times_cube(size: usize, seed: u64) -> Problem {
    let mut model = Model::new();
    let ((x, first), (y, second)) = (simplex(&mut model, size - 3), cube(&mut model, 3));
    let (columns, end) = (scaled_rotation(size, seed).transpose(), size as isize);
    let image = x.matmul(columns.slice(0..end - 3)) + y.matmul(columns.slice(end - 3..end));
    model.maximize(image.sum_squares() + first + second);
    model.build().unwrap()
}

pub fn type1(size: usize, seed: u64) -> Problem {
    Problem::quadratic(matrix(Family::Type1, size, seed).unwrap()).unwrap()
}

pub fn type2(size: usize, seed: u64) -> Problem {
    Problem::quadratic(matrix(Family::Type2, size, seed).unwrap()).unwrap()
}
