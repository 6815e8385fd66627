//! Affine subspaces, and orthonormal bases.

use super::{Square, axpy, dot, vectorized};

/// A vector with less than this share outside the basis would give a direction that is mostly rounding.
const INDEPENDENT: f64 = 1e-4;

/// Adds the vector's new direction to an orthonormal basis. Only the first `length` entries count
/// towards angles; the others are carried along.
pub(crate) fn extend_basis(basis: &mut Vec<Vec<f64>>, mut vector: Vec<f64>, length: usize) {
    let norm = |vector: &[f64]| dot(&vector[..length], &vector[..length]).sqrt();
    let before = norm(&vector);
    crate::stop::poll();
    // A second pass removes what rounding left of the first.
    for known in basis.iter().chain(basis.iter()) {
        let overlap = dot(&known[..length], &vector[..length]);
        axpy(&mut vector, -overlap, known);
    }
    let after = norm(&vector);
    if after > INDEPENDENT * before {
        basis.push(vector.iter().map(|entry| entry / after).collect());
    }
}

/// The solutions of linear equations. An equation that nearly repeats others is left out, which only enlarges it.
pub(crate) struct Flat {
    size: usize,
    /// Orthonormal normals, each followed by its constant.
    normals: Vec<Vec<f64>>,
}

impl Flat {
    /// Each equation a·t + b = 0 is a followed by b.
    pub fn new(size: usize, equations: impl Iterator<Item = Vec<f64>>) -> Self {
        let mut normals = Vec::new();
        equations.for_each(|equation| extend_basis(&mut normals, equation, size));
        Self { size, normals }
    }

    pub fn dimension(&self) -> usize {
        self.size - self.normals.len()
    }

    /// Its point nearest to zero.
    pub fn origin(&self) -> Vec<f64> {
        let mut origin = vec![0.0; self.size];
        self.normals.iter().for_each(|normal| axpy(&mut origin, -normal[self.size], normal));
        origin
    }

    pub fn project(&self, vector: &mut [f64]) {
        self.normals.iter().for_each(|normal| axpy(vector, -dot(vector, normal), normal));
    }

    /// Keeps a symmetric form along the flat, and gives it the eigenvalue `across` in the other directions.
    pub fn restrict(&self, matrix: &mut Square, across: f64) {
        let mut image = vec![0.0; self.size];
        vectorized!(for normal in self.normals.iter().map(|normal| &normal[..self.size]) {
            crate::stop::poll();
            matrix.apply(normal, &mut image);
            let diagonal = dot(normal, &image);
            axpy(&mut image, -(diagonal + across) / 2.0, normal);
            for i in 0..self.size {
                axpy(matrix.row_mut(i), -normal[i], &image);
                axpy(matrix.row_mut(i), -image[i], normal);
            }
        })
    }
}
