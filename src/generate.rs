//! Seeded instances. The same arguments give the same random numbers on every platform.

use crate::error::{Result, refuse};
use crate::linalg::{Square, rotation};
use crate::model::{Graph, Matrix};
use crate::random::Random;

/// A family of square matrices. All but the last are symmetric, for min x'Qx.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Family {
    /// Random eigenvectors, and eigenvalues uniform in [−2.5, 7.5]: type 1 of the paper, negated.
    Type1,
    /// Random eigenvectors, and eigenvalues uniform in [−5, 5]: type 2 of the paper.
    Type2,
    /// Nowak's construction, where each edge of the simplex is convex with this probability.
    Nowak(f64),
    /// Entries uniform in [−10, 10].
    Uniform,
    /// A random rotation with its rows scaled by numbers uniform in [0, 10]: the matrix DQ of the paper's DC programs.
    ScaledRotation,
}

const MAX_SIZE: usize = 10_000;

fn check(size: usize, density: f64) -> Result<()> {
    if !(1..=MAX_SIZE).contains(&size) {
        refuse!("the size is {size}; it must be between 1 and {MAX_SIZE}");
    }
    if !(0.0..=1.0).contains(&density) {
        refuse!("the density is {density}; it must be between 0 and 1");
    }
    Ok(())
}

/// A matrix of the family.
pub fn matrix(family: Family, size: usize, seed: u64) -> Result<Matrix> {
    check(size, if let Family::Nowak(density) = family { density } else { 0.0 })?;
    let mut random = Random::new(seed);
    let square = match family {
        Family::Type1 => with_spectrum(&mut random, size, -2.5, 7.5),
        Family::Type2 => with_spectrum(&mut random, size, -5.0, 5.0),
        Family::ScaledRotation => scaled_rotation(&mut random, size, 0.0, 10.0).0,
        Family::Uniform => symmetric(size, |_, _| random.between(-10.0, 10.0)),
        Family::Nowak(density) => {
            let diagonal: Vec<f64> = (0..size).map(|_| random.between(0.0, 2.0)).collect();
            symmetric(size, |i, j| {
                let sign = if random.unit() < density { 1.0 } else { -1.0 };
                let bend = if i == j { 0.0 } else { sign * random.between(0.0, 10.0) };
                (diagonal[i] + diagonal[j]) / 2.0 - bend
            })
        }
    };
    Ok(Matrix::from_square(square, None))
}

/// A graph that has each edge with probability `density`.
pub fn graph(size: usize, density: f64, seed: u64) -> Result<Graph> {
    check(size, density)?;
    let (mut random, mut graph) = (Random::new(seed), Graph::new(size)?);
    for a in 0..size {
        for b in (0..a).filter(|_| random.unit() < density) {
            graph.add_edge(a, b)?;
        }
    }
    Ok(graph)
}

fn symmetric(size: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Square {
    let mut matrix = Square::zeros(size);
    for i in 0..size {
        for j in 0..=i {
            matrix[(i, j)] = entry(i, j);
            matrix[(j, i)] = matrix[(i, j)];
        }
    }
    matrix
}

/// DR, for a diagonal D uniform in [low, high] and a uniformly random rotation R, and R itself.
fn scaled_rotation(random: &mut Random, size: usize, low: f64, high: f64) -> (Square, Square) {
    let rotation = rotation(&Square::from_fn(size, |_, _| random.normal()));
    let scales: Vec<f64> = (0..size).map(|_| random.between(low, high)).collect();
    (Square::from_fn(size, |i, j| scales[i] * rotation[(i, j)]), rotation)
}

fn with_spectrum(random: &mut Random, size: usize, low: f64, high: f64) -> Square {
    let (scaled, rotation) = scaled_rotation(random, size, low, high);
    let mut matrix = crate::linalg::gram(rotation.entries(), scaled.entries(), size);
    matrix.symmetrize();
    matrix
}
