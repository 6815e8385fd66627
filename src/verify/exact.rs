//! Integers of any size: what intervals cannot decide, and the face tree that proves x'Mx ≥ 0 with ties allowed.
//!
//! That tree supposes a smallest set T with a point x ≥ 0 and x'Mx < 0. Facts (1) and (2) of `faces.rs` hold for it too.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Float, One, Signed, ToPrimitive, Zero};

use super::faces::covered;
use super::input::{Checked, Input, TOO_LARGE, require};
use super::rounding::{Interval, down, up};

/// The finite doubles as whole multiples of one power of two, and its exponent.
pub(super) fn integers(doubles: impl Iterator<Item = f64>) -> (Vec<BigInt>, i32) {
    let parts: Vec<(u64, i16, i8)> = doubles.map(Float::integer_decode).collect();
    let lowest = parts.iter().filter(|part| part.0 > 0).map(|part| part.1).min().unwrap_or(0);
    let whole = |(digits, exponent, sign): (u64, i16, i8)| {
        (BigInt::from(digits) * sign) << (exponent - lowest).max(0)
    };
    (parts.into_iter().map(whole).collect(), lowest.into())
}

pub(super) fn power_of_two(exponent: i32) -> BigRational {
    BigRational::from(BigInt::from(2)).pow(exponent)
}

/// A symmetric matrix after elimination on indices where it is positive definite. All entries are times the determinant there.
struct Tableau {
    determinant: BigInt,
    /// The Schur complement on the other indices.
    form: Vec<Vec<BigInt>>,
    /// Each eliminated weight, as a linear function of the others.
    weights: Vec<Vec<BigInt>>,
}

impl Tableau {
    fn new(size: usize, entries: &[BigInt]) -> Self {
        let form = entries.chunks(size.max(1)).map(<[_]>::to_vec).collect();
        Self { determinant: BigInt::one(), form, weights: Vec::new() }
    }

    /// Eliminates a place with a positive pivot, and keeps these others. Each division is exact, as its result is a minor.
    fn fix(&self, place: usize, kept: &[usize], room: usize) -> Checked<Self> {
        let pivots = &self.form[place];
        let rows = || self.form.iter().chain(&self.weights);
        let longest = |row: &Vec<BigInt>| row.iter().map(BigInt::bits).max().unwrap_or(0);
        let bits = |row| (longest(row) + longest(pivots)).saturating_sub(self.determinant.bits());
        let bytes: u64 = rows().map(|row| kept.len() as u64 * (48 + bits(row) / 8)).sum();
        require(bytes <= room as u64 / 2, TOO_LARGE)?;
        let reduced = |row: &Vec<BigInt>| {
            kept.iter()
                .map(|&j| (&pivots[place] * &row[j] - &row[place] * &pivots[j]) / &self.determinant)
                .collect()
        };
        Ok(Self {
            determinant: pivots[place].clone(),
            form: kept.iter().map(|&i| reduced(&self.form[i])).collect(),
            weights: self
                .weights
                .iter()
                .map(reduced)
                .chain([kept.iter().map(|&j| -&pivots[j]).collect()])
                .collect(),
        })
    }

    fn fix_first(&self, room: usize) -> Checked<Self> {
        self.fix(0, &Vec::from_iter(1..self.form.len()), room)
    }

    fn has_negative_weight(&self, place: usize) -> bool {
        self.weights.iter().any(|weight| weight[place].is_negative())
    }
}

/// For a matrix that is positive definite without its last index: the last pivot if that is positive, and whether
/// the point that is stationary in the other indices has a negative weight.
pub(super) fn last_pivot(
    size: usize,
    entries: impl Iterator<Item = f64>,
    room: usize,
) -> Checked<(Option<Interval>, bool)> {
    let (entries, exponent) = integers(entries);
    let last =
        (1..size).try_fold(Tableau::new(size, &entries), |tableau, _| tableau.fix_first(room))?;
    let pivot = BigRational::new(last.form[0][0].clone(), last.determinant.clone())
        * power_of_two(exponent);
    let rounded = pivot.to_f64().filter(|_| pivot.is_positive());
    Ok((
        rounded.map(|pivot| Interval { low: down(pivot), high: up(pivot) }),
        last.has_negative_weight(0),
    ))
}

pub(super) fn check_copositive(size: usize, entries: &[BigInt], input: &mut Input) -> Checked<()> {
    input.within(entries.iter().map(bytes_of).sum(), |input| {
        close(&Tableau::new(size, entries), &Vec::from_iter(0..size), 0, size, input)
    })
}

fn bytes_of(entry: &BigInt) -> usize {
    48 + entry.bits() as usize / 8
}

/// Refutes a node, whose candidates are in increasing order.
fn close(
    tableau: &Tableau,
    candidates: &[usize],
    depth: usize,
    size: usize,
    input: &mut Input,
) -> Checked<()> {
    let Tableau { form, weights, .. } = tableau;
    // Without a positive pivot, the candidate's stationary point z has z'Mz ≤ 0. A negative weight rules it out by (2).
    // So does Mz ≥ 0, since x − tz is then no worse than x until a weight vanishes.
    let (mut left, others): (Vec<usize>, Vec<usize>) =
        (0..form.len()).partition(|&k| form[k][k].is_positive());
    let is_out =
        |&k: &usize| tableau.has_negative_weight(k) || !form[k].iter().any(Signed::is_negative);
    require(others.iter().all(is_out), "the matrix has a negative point")?;
    let order = input.indices(size)?;
    while let Some(index) = input.child(depth, size)? {
        let found = left.iter().position(|&k| candidates[k] == index);
        require(found.is_some(), "the tree branches on an index that is no candidate")?;
        let place = left.remove(found.unwrap_or_default());
        let (child, names) = (
            tableau.fix(place, &left, input.room)?,
            Vec::from_iter(left.iter().map(|&k| candidates[k])),
        );
        let bytes = child.form.iter().chain(&child.weights).flatten().map(bytes_of).sum();
        input.within(bytes, |input| close(&child, &names, depth + 1, size, input))?;
    }
    // What is left must leave some fixed weight no way to be positive, or have a copositive form.
    if weights.iter().any(|weight| left.iter().all(|&k| !weight[k].is_positive())) {
        return Ok(());
    }
    let order: Vec<usize> =
        order.iter().filter_map(|index| candidates.binary_search(index).ok()).collect();
    let scaled =
        |i: usize, j: usize| lowered(&form[i][j], form[i][i].bits() / 2 + form[j][j].bits() / 2);
    let is_covered = covered(form.len(), &order, scaled);
    let part = |is_whole: bool| {
        let entry = |i: usize, j: usize| {
            if is_whole || i == j {
                form[i][j].clone()
            } else {
                form[i][j].clone().min(BigInt::zero())
            }
        };
        Tableau::new(
            left.len(),
            &Vec::from_iter(left.iter().flat_map(|&i| left.iter().map(move |&j| entry(i, j)))),
        )
    };
    let holds = left.iter().all(|&k| is_covered[k])
        || is_semidefinite(part(false), input.room)?
        || is_semidefinite(part(true), input.room)?;
    require(holds, "the tree leaves a face open")
}

/// A double that is at most the entry over 2 to the power `shift`.
fn lowered(entry: &BigInt, shift: u64) -> f64 {
    let dropped = entry.bits().saturating_sub(53);
    let digits = (entry >> dropped).to_f64().unwrap_or(f64::NEG_INFINITY);
    match dropped as i64 - shift as i64 {
        ..-400 => -1e-100,
        300.. if digits < 0.0 => f64::NEG_INFINITY,
        exponent => digits * f64::from_bits(((1023 + exponent.min(300)) as u64) << 52),
    }
}

fn is_semidefinite(mut tableau: Tableau, room: usize) -> Checked<bool> {
    while let Some(first) = tableau.form.first() {
        if first[0].is_positive() {
            tableau = Tableau { weights: Vec::new(), ..tableau.fix_first(room)? };
        } else if first.iter().all(Zero::is_zero) {
            tableau.form.remove(0);
            tableau.form.iter_mut().for_each(|row| _ = row.remove(0));
        } else {
            return Ok(false);
        }
    }
    Ok(true)
}
