//! What a certificate may claim, and how each claim follows from a bound or a point.

use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::exact::{check_copositive, integers, power_of_two};
use super::form::{self, Form};
use super::graph::{self, Graph};
use super::input::{Checked, Fault, Input, require};
use super::rounding::{Interval, down, exactly, least, up};
use super::{Proved, Quadratic};

/// A decimal that is at most the double.
fn below(value: f64) -> String {
    match value.abs() {
        ..1e15 if value.fract() == 0.0 => format!("{}", value + 0.0),
        1e-4..1e15 => format!("{}", value.next_down()),
        _ => format!("{:e}", value.next_down()),
    }
}

fn above(value: f64) -> String {
    let opposite = below(-value);
    opposite.strip_prefix('-').map_or_else(
        || if value == 0.0 { "0".into() } else { format!("-{opposite}") },
        String::from,
    )
}

fn require_bound(proved: f64, claimed: f64, sign: f64) -> Checked<()> {
    if proved >= claimed {
        return Ok(());
    }
    Err(Fault::Unproved(format!(
        "it claims the bound {:e}, but its steps give only {:e}",
        sign * claimed,
        sign * proved
    )))
}

/// Reads weights, and says whether the objective is at most `level` at the point of the simplex with these proportions.
fn reaches(
    Quadratic { form, linear, constant }: &Quadratic,
    level: f64,
    input: &mut Input,
) -> Checked<bool> {
    let point = input.entries(form.size())?;
    let is_point = point.iter().all(|entry| entry.1 > 0.0) && point.is_sorted_by(|a, b| a.0 < b.0);
    require(is_point && !point.is_empty(), "its point is not on the simplex")?;
    let place = |(j, entry): (usize, f64)| {
        Some((point.binary_search_by_key(&j, |entry| entry.0).ok()?, entry))
    };
    let (row, cost) = (
        |i: usize| form.row(i).filter_map(place),
        |i: usize| linear.get(i).copied().unwrap_or(0.0),
    );
    let total = point.iter().fold(exactly(0.0), |sum, entry| sum + exactly(entry.1));
    let term = |&(i, weight): &(usize, f64)| -> Interval {
        let own = (exactly(cost(i)) + exactly(*constant) - exactly(level)) * total;
        exactly(weight)
            * row(i).fold(own, |sum, (k, entry)| sum + exactly(entry) * exactly(point[k].1))
    };
    if point.iter().map(term).fold(exactly(0.0), |sum, term| sum + term).high <= 0.0 {
        return Ok(true);
    }
    let weights = integers(point.iter().map(|entry| entry.1)).0;
    let total: BigInt = weights.iter().sum();
    let term = |(&(i, _), weight): (&(usize, f64), &BigInt)| {
        let (entries, exponent) =
            integers([cost(i), *constant, -level].into_iter().chain(row(i).map(|entry| entry.1)));
        let factors = [&total; 3].into_iter().chain(row(i).map(|entry| &weights[entry.0]));
        power_of_two(exponent)
            * (weight * entries.iter().zip(factors).map(|(a, b)| a * b).sum::<BigInt>())
    };
    Ok(!point.iter().zip(&weights).map(term).sum::<BigRational>().is_positive())
}

/// With the sign −1 it is a maximum, which is the minimum of the opposite.
pub(super) fn optimum(given: Quadratic, sign: f64, input: &mut Input) -> Checked<Proved> {
    let (form, linear) = (
        given.form.map(move |_, _, entry| sign * entry)?,
        given.linear.iter().map(|cost| sign * cost).collect(),
    );
    let problem = Quadratic { form, linear, constant: sign * given.constant };
    let (bound, value) = (sign * input.number()?, sign * input.number()?);
    require(reaches(&problem, value, input)?, "its point is worse than it claims")?;
    let Quadratic { form, linear, constant } = problem;
    // On the simplex c'x is at least its least entry, and it equals x'(c1' + 1c')x / 2.
    let proved = match input.index(2)? {
        _ if linear.is_empty() => form::bound(form, input)?,
        0 => down(form::bound(form, input)? + least(linear)),
        _ => {
            let rounding = up(f64::EPSILON * -least(linear.iter().map(|cost| -cost.abs())));
            let joined =
                form.map_all(move |i, j, entry| entry + (linear[i] / 2.0 + linear[j] / 2.0))?;
            down(form::bound_before_rounding(joined, input)? - rounding)
        }
    };
    require_bound(if constant == 0.0 { proved } else { down(proved + constant) }, bound, sign)?;
    let (name, low, high) =
        if sign > 0.0 { ("minimum", bound, value) } else { ("maximum", -value, -bound) };
    let statement = format!(
        "the {name} on the unit simplex is at least {} and at most {}",
        below(low),
        above(high)
    );
    Ok(Proved { statement, bound: Some(sign * bound), value: Some(sign * value) })
}

/// Every weight is rounded up to a whole multiple of a unit, which is a power of two.
pub(super) fn heaviest(
    weights: &[f64],
    lists: Vec<Vec<u32>>,
    is_clique: bool,
    input: &mut Input,
) -> Checked<Proved> {
    let (bound, members, unit) =
        (input.number()?, input.fresh_indices(&mut vec![false; weights.len()])?, input.number()?);
    let (mut is_member, name) =
        (vec![false; weights.len()], if is_clique { "clique" } else { "independent set" });
    members.iter().for_each(|&member| is_member[member] = true);
    let joined =
        |&member: &usize| lists[member].iter().filter(|&&other| is_member[other as usize]).count();
    let fits = members
        .iter()
        .map(joined)
        .all(|count| count == if is_clique { members.len() - 1 } else { 0 });
    require(fits, &format!("its vertices are no {name}"))?;
    require(
        unit.is_normal() && unit > 0.0 && unit.to_bits() << 12 == 0,
        "its unit is no power of two",
    )?;
    let multiple = |&weight: &f64| ((weight / unit).ceil() as u64).max((weight > 0.0).into());
    let ceiling = graph::ceiling(
        Graph::new(weights.iter().map(multiple).collect(), lists, !is_clique)?,
        input,
    )?;
    require_bound(
        -unit * if ceiling < 1 << 53 { ceiling as f64 } else { graph::enclosed(ceiling).high },
        -bound,
        -1.0,
    )?;
    let is_whole = weights.iter().all(|weight| weight.fract() == 0.0);
    let add = |sum: f64, &member: &usize| {
        Some(sum + weights[member]).map(|sum| if is_whole && sum < 1e15 { sum } else { down(sum) })
    };
    let value = members.iter().try_fold(0.0, add).unwrap_or(0.0).max(0.0);
    let statement = match value == bound {
        true => format!("the heaviest {name} weighs {bound}"),
        false => format!(
            "the heaviest {name} weighs at least {} and at most {}",
            below(value),
            above(bound)
        ),
    };
    Ok(Proved { statement, bound: Some(bound), value: Some(value) })
}

/// A bound b for DQD, where D is diagonal and positive, gives x'Qx ≥ b·(Σ xᵢ/Dᵢ)² for all x ≥ 0.
pub(super) fn nearly_copositive(form: Form, input: &mut Input) -> Checked<Proved> {
    let (bound, scales) = (input.number()?, input.numbers(form.size())?);
    require(
        scales.iter().all(|&scale| scale > 1e-200 && scale < 1e200),
        "a scale is out of range",
    )?;
    // An underflow in the first product is multiplied by the second scale. After an overflow the true entry is above 1e25.
    let smallest = exactly(least(scales.iter().copied()));
    let balanced =
        form.map(move |i, j, entry| (entry * scales[i.min(j)] * scales[i.max(j)]).min(1e25))?;
    require_bound(down(form::bound_before_rounding(balanced, input)? - 1e-100), bound, 1.0)?;
    if bound >= 0.0 {
        return Ok(Proved {
            statement: "the matrix is copositive".into(),
            bound: Some(0.0),
            value: None,
        });
    }
    let floor = (exactly(bound) / smallest / smallest).low;
    let statement = format!(
        "x'Qx >= {} on the unit simplex, and x'Qx >= {} on it once the matrix is scaled as the certificate says",
        below(floor),
        below(bound)
    );
    Ok(Proved { statement, bound: Some(floor), value: None })
}

pub(super) fn not_copositive(problem: &Quadratic, input: &mut Input) -> Checked<Proved> {
    require(reaches(problem, 0f64.next_down(), input)?, "its witness is not negative")?;
    Ok(Proved { statement: "the matrix is not copositive".into(), bound: None, value: None })
}

pub(super) fn exactly_copositive(
    size: usize,
    entries: &[BigInt],
    input: &mut Input,
) -> Checked<Proved> {
    check_copositive(size, entries, input)?;
    Ok(Proved { statement: "the matrix is copositive".into(), bound: Some(0.0), value: None })
}

/// Each weight is a count of bytes and those bytes, the lowest first.
pub(super) fn exactly_not_copositive(
    size: usize,
    entries: &[BigInt],
    input: &mut Input,
) -> Checked<Proved> {
    let mut weight = || {
        let bytes = (0..input.whole()?).map(|_| input.bytes::<1>()).collect::<Checked<Vec<_>>>()?;
        Ok(BigInt::from_bytes_le(Sign::Plus, bytes.as_flattened()))
    };
    let point = (0..size).map(|_| weight()).collect::<Checked<Vec<_>>>()?;
    let slope = |row: &[BigInt]| {
        row.iter().zip(&point).filter(|pair| !pair.1.is_zero()).map(|(a, b)| a * b).sum::<BigInt>()
    };
    let value: BigInt =
        entries.chunks(size).zip(&point).map(|(row, weight)| slope(row) * weight).sum();
    require(value.is_negative(), "its witness is not negative")?;
    Ok(Proved { statement: "the matrix is not copositive".into(), bound: None, value: None })
}
