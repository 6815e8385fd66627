//! Anderson acceleration of a fixed-point iteration on symmetric matrices.

use std::collections::VecDeque;

use super::{Square, axpy, cholesky, cholesky_solve, dot, vectorized};

const MEMORY: usize = 10;

/// One step of the plain iteration, as lower triangles.
struct Step {
    image: Vec<f64>,
    residual: Vec<f64>,
    /// The residual's products with those of the steps up to this one, newest first.
    products: Vec<f64>,
}

pub(crate) struct Anderson {
    memory: usize,
    /// Newest first.
    history: VecDeque<Step>,
}

impl Default for Anderson {
    fn default() -> Self {
        Self::with_memory(MEMORY)
    }
}

impl Anderson {
    pub fn with_memory(memory: usize) -> Self {
        Self { memory, history: VecDeque::new() }
    }

    /// Its memory, in full matrices.
    pub const COPIES: usize = MEMORY + 2;

    pub fn reset(&mut self) {
        self.history.clear();
    }

    /// Moves `iterate` on, where the plain iteration would add `change` to it.
    pub fn advance(&mut self, iterate: &mut Square, change: &Square) {
        let (mut image, residual) = (triangle(iterate), triangle(change));
        axpy(&mut image, 1.0, &residual);
        let square = vectorized!(dot(&residual, &residual));
        // The plain iteration never lengthens the residual. If extrapolation did, it is taken back.
        if self.history.len() > 1 && square > 2.0 * self.history[0].products[0] {
            unpack(&self.history[0].image, iterate);
            return self.reset();
        }
        self.history.truncate(self.memory - 1);
        let mut products = vec![square];
        products
            .extend(self.history.iter().map(|step| vectorized!(dot(&residual, &step.residual))));
        self.history.push_front(Step { image, residual, products });

        let mut mixed = vec![0.0; self.history[0].image.len()];
        for (step, share) in self.history.iter().zip(self.shares()) {
            vectorized!(axpy(&mut mixed, share, &step.image));
        }
        unpack(&mixed, iterate);
    }

    /// The affine combination of the steps with the shortest residual.
    fn shares(&self) -> Vec<f64> {
        let count = self.history.len();
        let mut gram = Square::from_fn(count, |i, j| {
            self.history[i.min(j)].products[i.abs_diff(j)] * if i == j { 1.0 + 1e-8 } else { 1.0 }
        });
        if !cholesky(&mut gram) {
            return vec![1.0];
        }
        let mut shares = vec![1.0; count];
        cholesky_solve(&gram, &mut shares);
        let total: f64 = shares.iter().sum();
        shares.iter().map(|share| share / total).collect()
    }
}

/// The diagonal is scaled so that lengths are proportional to those of the full matrix.
fn triangle(matrix: &Square) -> Vec<f64> {
    let mut packed = Vec::with_capacity(matrix.size() * (matrix.size() + 1) / 2);
    for i in 0..matrix.size() {
        packed.extend_from_slice(&matrix.row(i)[..i]);
        packed.push(matrix[(i, i)] / std::f64::consts::SQRT_2);
    }
    packed
}

fn unpack(packed: &[f64], matrix: &mut Square) {
    for i in 0..matrix.size() {
        let row = &packed[i * (i + 1) / 2..];
        for j in 0..i {
            (matrix[(i, j)], matrix[(j, i)]) = (row[j], row[j]);
        }
        matrix[(i, i)] = row[i] * std::f64::consts::SQRT_2;
    }
}
