//! The face tree, which proves x'Mx > 0 on the simplex for M = Q − uE.
//!
//! Otherwise some smallest index set T has a point x ≥ 0 with x'Mx ≤ 0, and every such point is positive on all of T.
//!
//! 1. If M is positive definite on a proper part F of T, one such x has (Mx)ᵢ = 0 on F: minimise over F's weights.
//! 2. T holds no z with z'Mz ≤ 0 and entries of both signs. The form is concave along z, so one way it stays at most 0
//!    until a weight vanishes.
//!
//! A node supposes that T holds its fixed indices F, and at least one of its candidates and nothing else.

use super::exact;
use super::form::{Form, dominated};
use super::input::{Checked, Fault, Input, require};
use super::rounding::{Interval, down, exactly, up};

/// M is scaled to a diagonal of 1/(1 − this), which is then lowered to 1. Exact ties thus fall on the side that prunes.
const DEFLATION: f64 = 2.5e-13;
/// The entry of a pair that T cannot hold. It is multiplied by zero, so any value would be true.
const EXCLUDED: f64 = 1e30;
/// Rounding may leave the checker a candidate that the solver dropped. It may search this many such nodes by
/// itself, and one more for each that is listed.
const UNLISTED_NODES: usize = 1000;

struct Tree {
    size: usize,
    /// By rows, with a diagonal of at most 1. It is at most Q − uE, scaled, and from here on it is M.
    matrix: Vec<f64>,
    /// By depth: how far above the least `a` of [`Tree::fix`] to go, as a multiple of the pivot times the slope. Any is true.
    multipliers: Vec<f64>,
    fixed: Vec<usize>,
    /// For each fixed index and each of its candidates: the entry of the Schur complement, and that over the pivot.
    steps: Vec<Vec<(Interval, Interval)>>,
    unlisted: usize,
}

struct Face {
    /// In increasing order.
    candidates: Vec<usize>,
    /// The diagonal of the Schur complement of M on F. It is positive.
    pivots: Vec<Interval>,
    /// A symmetric W by rows, with x'Wx ≤ x'Mx at every x ≥ 0 on T that is stationary in F.
    form: Vec<f64>,
}

pub(super) fn bound(form: &Form, input: &mut Input) -> Checked<f64> {
    let ((is_gone, loss), level, size) = (dominated(form, input)?, input.number()?, form.size());
    let count = input.whole()?;
    let multipliers = input.numbers(count)?;
    let scales: Vec<f64> =
        (0..size).map(|i| 1.0 / ((form.get(i, i) - level) * (1.0 - DEFLATION)).sqrt()).collect();
    require(
        scales.iter().all(|scale| scale.is_normal()),
        "a vertex of the simplex is not above the level",
    )?;
    let entry = |i: usize, j: usize| {
        let given = form.get(i, j);
        let scaled =
            ((exactly(given) - exactly(level)) * (exactly(scales[i]) * exactly(scales[j]))).low;
        scaled.min(if i == j { 1.0 } else { EXCLUDED }).max(if given >= level {
            0.0
        } else {
            f64::NEG_INFINITY
        })
    };
    input.expect_more()?;
    input.within(size.saturating_mul(24 * size), |input| {
        let matrix: Vec<f64> =
            (0..size * size).map(|place| entry(place / size, place % size)).collect();
        let is_sound = matrix.iter().all(|entry| entry.is_finite())
            && (0..size).all(|i| matrix[i * size + i] > 0.0);
        require(is_sound, "an entry overflows")?;
        // An index without a negative entry could leave T.
        let is_candidate =
            |&i: &usize| !is_gone[i] && matrix[i * size..][..size].iter().any(|&entry| entry < 0.0);
        let candidates: Vec<usize> = (0..size).filter(is_candidate).collect();
        let pivots = candidates.iter().map(|&i| exactly(matrix[i * size + i])).collect();
        // An entry of 1 or more excludes its pair, by (2) with z = eᵢ − eⱼ.
        let shown =
            |i: usize, j: usize| Some(matrix[i * size + j]).filter(|&entry| i == j || entry < 1.0);
        let form = candidates
            .iter()
            .flat_map(|&i| candidates.iter().map(move |&j| shown(i, j).unwrap_or(EXCLUDED)));
        let root = Face { form: form.collect(), candidates, pivots };
        let mut tree = Tree {
            size,
            matrix,
            multipliers,
            fixed: Vec::new(),
            steps: Vec::new(),
            unlisted: UNLISTED_NODES,
        };
        tree.close(&root, true, input)
    })?;
    Ok(if loss > 0.0 { down(level - loss) } else { level })
}

/// Marks places of `order`, which may repeat, on which the form is strictly copositive. For a positive pivot p with the negative part w
/// of its row, x'Wx ≥ (p·x₁ + w'x)²/p + x'(W − ww'/p)x, which leaves the same question about the other places.
pub(super) fn covered(
    size: usize,
    order: &[usize],
    entry: impl Fn(usize, usize) -> f64,
) -> Vec<bool> {
    let (count, mut is_covered) = (order.len(), vec![false; size]);
    let mut left = vec![0.0; count * count];
    for (a, &i) in order.iter().enumerate() {
        left[a * count..][a..count]
            .iter_mut()
            .zip(&order[a..])
            .for_each(|(slot, &j)| *slot = entry(i, j));
    }
    for (a, &place) in order.iter().enumerate() {
        let (row, below) = left[a * count..].split_at_mut(count);
        let pivot = row[a];
        is_covered[place] |= pivot > 0.0;
        row.iter_mut().for_each(|entry| *entry = if pivot > 0.0 { entry.min(0.0) } else { 0.0 });
        for (b, later) in
            (a + 1..).zip(below.chunks_exact_mut(count)).filter(|(b, _)| row[*b] < 0.0)
        {
            let factor = down(row[b] / pivot);
            later[b..]
                .iter_mut()
                .zip(&row[b..])
                .for_each(|(entry, other)| *entry = down(*entry - up(factor * other)));
        }
    }
    is_covered
}

impl Tree {
    /// Refutes the node. Each branch refutes one candidate, and the others must be covered.
    fn close(&mut self, face: &Face, is_listed: bool, input: &mut Input) -> Checked<()> {
        let (count, depth) = (face.candidates.len(), self.fixed.len());
        let place = |index: &usize| face.candidates.binary_search(index).ok();
        let order: Vec<usize> = match is_listed {
            true => input.indices(self.size)?.iter().filter_map(place).collect(),
            false => (0..count).collect(),
        };
        let is_covered = covered(count, &order, |i, j| face.form[i * count + j]);
        let mut is_left = vec![true; count];
        while is_listed && let Some(index) = input.child(depth, self.size)? {
            self.unlisted += 1;
            match place(&index).filter(|&place| is_left[place]) {
                Some(place) => self.branch(face, place, &mut is_left, true, input)?,
                None => skip(depth + 1, self.size, input)?,
            }
        }
        for place in (0..count).filter(|&place| !is_covered[place]) {
            if is_left[place] {
                require(self.unlisted > 0, "the tree leaves a face open")?;
                self.unlisted -= 1;
                self.branch(face, place, &mut is_left, false, input)?;
            }
        }
        Ok(())
    }

    fn branch(
        &mut self,
        face: &Face,
        place: usize,
        is_left: &mut [bool],
        is_listed: bool,
        input: &mut Input,
    ) -> Checked<()> {
        is_left[place] = false;
        input.allow(8 * face.form.len())?;
        let child = self.fix(face, place, is_left, input.room)?;
        let bytes = 32 * self.size + child.as_ref().map_or(0, |child| 16 * child.form.len());
        match child {
            Some(child) => input.within(bytes, |input| self.close(&child, is_listed, input))?,
            None if is_listed => skip(self.fixed.len(), self.size, input)?,
            None => {}
        }
        self.fixed.pop();
        Ok(())
    }

    /// Fixes one more index. By (1) its weight is −m'x, where m holds the slopes. `None` if that cannot be positive.
    fn fix(
        &mut self,
        face: &Face,
        place: usize,
        is_left: &[bool],
        room: usize,
    ) -> Checked<Option<Face>> {
        let (index, depth, count) =
            (face.candidates[place], self.fixed.len(), face.candidates.len());
        self.fixed.push(index);
        if self.steps.len() == depth {
            self.steps.push(vec![Default::default(); self.size]);
        }
        let (mut kept, mut pivots, mut slopes) = (Vec::new(), Vec::new(), Vec::new());
        for (other, &j) in face.candidates.iter().enumerate() {
            let given = self.matrix[index * self.size + j];
            if is_left[other] && given < 1.0 {
                let entry = self.steps[..depth]
                    .iter()
                    .fold(exactly(given), |sum, step| sum - step[index].1 * step[j].0);
                let slope = entry / face.pivots[place];
                self.steps[depth][j] = (entry, slope);
                if let Some(pivot) = self.sifted(j, face.pivots[other] - slope * entry, room)? {
                    _ = (kept.push(other), pivots.push(pivot), slopes.push(slope));
                }
            }
        }
        if slopes.iter().all(|slope| slope.low >= 0.0) {
            return Ok(None);
        }
        // Substituting the weight adds 2(m'x)(a'x), where a = Wᵢᵢm/2 − Wᵢ. As m'x ≤ 0, any larger a lowers that.
        let row = &face.form[place * count..][..count];
        let natural = self.multipliers.get(depth).or(self.multipliers.last()).unwrap_or(&0.0)
            * face.pivots[place].high;
        let partner = |(&other, &slope): (&usize, &Interval)| {
            let needed = (exactly(row[place]) * exactly(0.5) * slope - exactly(row[other])).high;
            if slope.low > 0.0 { needed.max(natural * slope.high) } else { needed }
        };
        let partners: Vec<f64> = kept.iter().zip(&slopes).map(partner).collect();
        let is_finite =
            |(slope, partner): (&Interval, &f64)| (slope.high - slope.low + partner).is_finite();
        require(
            slopes.iter().zip(&partners).all(is_finite),
            "double precision cannot follow a face",
        )?;
        let lowest = |slope: &Interval, partner: f64| {
            down(partner * if partner < 0.0 { slope.high } else { slope.low })
        };
        let mut form = Vec::with_capacity(kept.len() * kept.len());
        for ((&i, own_slope), &own_partner) in kept.iter().zip(&slopes).zip(&partners) {
            let row = &face.form[i * count..][..count];
            form.extend(kept.iter().zip(&slopes).zip(&partners).map(|((&j, slope), &partner)| {
                down(row[j] + down(lowest(own_slope, partner) + lowest(slope, own_partner)))
            }));
        }
        Ok(Some(Face {
            candidates: kept.iter().map(|&other| face.candidates[other]).collect(),
            pivots,
            form,
        }))
    }

    /// The candidate's pivot, if that is positive. Otherwise the point z on F and the candidate that is stationary in F
    /// has z'Mz ≤ 0, so by (2) a negative weight rules the candidate out. Integers decide what intervals cannot.
    fn sifted(&self, candidate: usize, pivot: Interval, room: usize) -> Checked<Option<Interval>> {
        if pivot.low > 0.0 {
            return Ok(Some(pivot));
        }
        let mut weights: Vec<(usize, Interval)> = Vec::new();
        for (&index, step) in
            self.fixed.iter().zip(&self.steps).rev().take_while(|_| pivot.high <= 0.0)
        {
            let weight = weights
                .iter()
                .fold(-step[candidate].1, |sum, &(later, weight)| sum - step[later].1 * weight);
            if weight.high < 0.0 {
                return Ok(None);
            }
            weights.push((index, weight));
        }
        let indices = [&self.fixed[..], &[candidate]].concat();
        let entries = indices
            .iter()
            .flat_map(|&i| indices.iter().map(move |&j| self.matrix[i * self.size + j]));
        match exact::last_pivot(indices.len(), entries, room)? {
            (Some(pivot), _) => Ok(Some(pivot)),
            (None, true) => Ok(None),
            _ => Err(Fault::Unproved(format!(
                "a point with {} positive entries is not above the level",
                indices.len()
            ))),
        }
    }
}

/// Passes over a node that is not needed, and all below it.
fn skip(depth: usize, size: usize, input: &mut Input) -> Checked<()> {
    input.indices(size)?;
    while input.child(depth, size)?.is_some() {
        input.within(0, |input| skip(depth + 1, size, input))?;
    }
    Ok(())
}
