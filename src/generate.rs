//! Seeded instances. The same arguments give the same random numbers on every platform.

use crate::digits::significant;
use crate::error::{Result, refuse};
use crate::linalg::{Square, dot, rotation};
use crate::model::{Graph, Matrix};
use crate::random::Random;

/// A family of square matrices. All but `ScaledRotation` are symmetric, for min x'Qx.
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
    /// The sample covariance of n/4 draws from a factor model. It is singular, and indefinite once rounded to six digits.
    Covariance,
    /// A Gaussian kernel on points in the plane, rounded to six decimals.
    Kernel,
    /// The covariance of a factor model, less this many squares.
    Tilted(usize),
    /// Diagonal blocks of this order, with entries uniform in [0, 1] and 0.2 more on the diagonal.
    Blocks(usize),
    /// This many diagonals on each side, with entries uniform in [0, 1] and 0.5 more on the main one.
    Banded(usize),
    /// The Laplacian of a path, with up to 0.001 more on the diagonal.
    Path,
    /// I + A for a random graph of this mean degree. The minimum is the reciprocal of its stability number.
    Stable(usize),
}

const MAX_SIZE: usize = 10_000;
const MAX_ENTRIES: usize = 50_000_000;
const FACTORS: usize = 5;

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
        Family::Covariance => sample_covariance(&mut random, size),
        Family::Kernel => {
            let points = normals(&mut random, size, 2, 1.0);
            symmetric(size, |i, j| {
                let distance = (points[i][0] - points[j][0]).hypot(points[i][1] - points[j][1]);
                (1e6 * (-distance * distance / 2.0).exp()).round() / 1e6
            })
        }
        Family::Tilted(squares) => {
            let (loadings, own) = factor_model(&mut random, size);
            let tilts = normals(&mut random, size, squares.min(size), 0.02);
            symmetric(size, |i, j| {
                dot(&loadings[i], &loadings[j]) - dot(&tilts[i], &tilts[j])
                    + own[i] * f64::from(i == j)
            })
        }
        Family::Blocks(_) | Family::Banded(_) | Family::Path | Family::Stable(_) => {
            let mut square = Square::zeros(size);
            entries(family, size, seed)?
                .into_iter()
                .for_each(|(i, j, entry)| square[(i, j)] = entry);
            square
        }
    };
    Ok(Matrix::from_square(square, None))
}

/// The same matrix as its non-zero entries, each with its row and column. A sparse family may then be far larger.
pub fn entries(family: Family, size: usize, seed: u64) -> Result<Vec<(usize, usize, f64)>> {
    let width = match family {
        Family::Blocks(width) | Family::Banded(width) | Family::Stable(width) => width.min(size),
        Family::Path => 1,
        _ => {
            let matrix = matrix(family, size, seed)?;
            let all =
                matrix.entries().iter().enumerate().map(|(k, &entry)| (k / size, k % size, entry));
            return Ok(all.filter(|entry| entry.2 != 0.0).collect());
        }
    };
    if size == 0 || size.saturating_mul(width.saturating_add(1)) > MAX_ENTRIES {
        refuse!(
            "the size is {size}; it must be at least 1, and give at most {MAX_ENTRIES} entries"
        );
    }
    let (mut random, mut lower) = (Random::new(seed), Vec::new());
    for i in 0..size {
        let mut band = |first: usize, shift: f64| {
            lower.extend((first..=i).map(|j| (i, j, random.unit() + shift * f64::from(i == j))));
        };
        match family {
            Family::Blocks(_) => band(i - i % width.max(1), 0.2),
            Family::Banded(_) => band(i.saturating_sub(width), 0.5),
            Family::Path => {
                let degree = f64::from(i > 0) + f64::from(i + 1 < size);
                lower.extend((i > 0).then(|| (i, i - 1, -1.0)));
                lower.push((i, i, degree + 1e-3 * random.unit()));
            }
            _ => {
                // The gaps between the edges of a row are geometric.
                let (chance, mut next) = (width as f64 / size as f64, -1.0);
                while width > 0 && next < i as f64 {
                    next += 1.0 + ((1.0 - random.unit()).ln() / (1.0 - chance).ln()).floor();
                    lower.extend((next < i as f64).then_some((i, next as usize, 1.0)));
                }
                lower.push((i, i, 1.0));
            }
        }
    }
    let upper: Vec<_> =
        lower.iter().filter(|(i, j, _)| i != j).map(|&(i, j, entry)| (j, i, entry)).collect();
    Ok([lower, upper].concat())
}

fn normals(random: &mut Random, rows: usize, columns: usize, scale: f64) -> Vec<Vec<f64>> {
    (0..rows).map(|_| (0..columns).map(|_| scale * random.normal()).collect()).collect()
}

/// Each asset's loadings, of which the first is on the market, and its own variance.
fn factor_model(random: &mut Random, size: usize) -> (Vec<Vec<f64>>, Vec<f64>) {
    let mut loadings = normals(random, size, FACTORS, 0.1);
    loadings.iter_mut().for_each(|row| row[0] = 0.15 + 0.45 * row[0]);
    (loadings, (0..size).map(|_| random.between(0.01, 0.1)).collect())
}

fn sample_covariance(random: &mut Random, size: usize) -> Square {
    let (draws, (loadings, own)) = ((size / 4).max(2), factor_model(random, size));
    let (factors, mut returns) =
        (normals(random, draws, FACTORS, 1.0), normals(random, size, draws, 1.0));
    for (i, row) in returns.iter_mut().enumerate() {
        for (entry, factor) in row.iter_mut().zip(&factors) {
            *entry = *entry * own[i].sqrt() + dot(&loadings[i], factor);
        }
        let mean = row.iter().sum::<f64>() / draws as f64;
        row.iter_mut().for_each(|entry| *entry -= mean);
    }
    symmetric(size, |i, j| {
        let exact = dot(&returns[i], &returns[j]) / (draws - 1) as f64;
        significant(exact, 6)
    })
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
