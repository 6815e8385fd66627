//! Lower bounds on x'Qx over the unit simplex: the steps that rewrite Q, and the choice among all steps.

use std::sync::Arc;

use super::graph::{self, Graph};
use super::input::{Checked, Input, damaged, require};
use super::rounding::{down, exactly, least, up};
use super::{faces, squares};

/// No dense matrix is of a larger order, and a pass over all entries of one would take too long.
const MOST_DENSE: usize = 30_000;

/// Gives entry (i, j) from the one that is stored there.
type Rule = Arc<dyn Fn(usize, usize, f64) -> f64 + Send + Sync>;

/// A symmetric matrix of finite doubles.
#[derive(Clone)]
pub(crate) struct Form {
    /// Each row has its entries that are not zero, by increasing column.
    rows: Arc<Vec<Vec<(u32, f64)>>>,
    /// A step that changes every entry is kept as a rule, since a few bytes of it would fill a sparse matrix.
    rule: Option<Rule>,
}

impl Form {
    /// The rows are those of a symmetric matrix, each by increasing column.
    pub fn new<R: Iterator<Item = (usize, f64)>>(rows: impl Iterator<Item = R>) -> Self {
        let kept = |(j, entry): (usize, f64)| (entry != 0.0).then_some((j as u32, entry));
        let stored = |row: R| row.filter_map(kept).collect::<Box<[_]>>().into_vec();
        Self { rows: Arc::new(rows.map(stored).collect()), rule: None }
    }

    pub(super) fn size(&self) -> usize {
        self.rows.len()
    }

    /// A rule holds a few vectors, and shares its rows with the form that it came from.
    pub(super) fn bytes(&self) -> usize {
        let stored = |row: &Vec<_>| if self.rule.is_some() { 0 } else { row.len() };
        self.rows.iter().map(|row| 24 + 16 * stored(row)).sum()
    }

    /// The entries that are not zero. With a rule, every column has to be asked.
    pub(super) fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let (stored, columns) =
            if self.rule.is_some() { (&[][..], 0..self.size()) } else { (&self.rows[i][..], 0..0) };
        let ruled = columns.map(move |j| (j, self.get(i, j))).filter(|entry| entry.1 != 0.0);
        stored.iter().map(|&(j, entry)| (j as usize, entry)).chain(ruled)
    }

    #[inline]
    pub(super) fn get(&self, i: usize, j: usize) -> f64 {
        let row = &self.rows[i];
        let stored = if row.len() == self.size() {
            row[j].1
        } else {
            row.binary_search_by_key(&(j as u32), |entry| entry.0).map_or(0.0, |place| row[place].1)
        };
        self.rule.as_ref().map_or(stored, |rule| rule(i, j, stored))
    }

    fn entries(&self) -> impl Iterator<Item = f64> + '_ {
        (0..self.size()).flat_map(|i| self.row(i)).map(|entry| entry.1)
    }

    /// Changes the entries that are not zero. The change must be the same for (i, j) and (j, i).
    pub(super) fn map(
        mut self,
        change: impl Fn(usize, usize, f64) -> f64 + Send + Sync + 'static,
    ) -> Checked<Self> {
        let Some(rows) = Arc::get_mut(&mut self.rows).filter(|_| self.rule.is_none()) else {
            return self
                .map_all(move |i, j, entry| if entry == 0.0 { 0.0 } else { change(i, j, entry) });
        };
        for (i, row) in rows.iter_mut().enumerate() {
            row.iter_mut().for_each(|(j, entry)| *entry = change(i, *j as usize, *entry));
        }
        self.finite()
    }

    /// As `map`, for all entries.
    pub(super) fn map_all(
        self,
        change: impl Fn(usize, usize, f64) -> f64 + Send + Sync + 'static,
    ) -> Checked<Self> {
        require(
            self.size() <= MOST_DENSE,
            "it treats a matrix as dense that is too large for that",
        )?;
        let rule: Rule = match self.rule {
            Some(first) => Arc::new(move |i, j, stored| change(i, j, first(i, j, stored))),
            None => Arc::new(change),
        };
        Self { rows: self.rows, rule: Some(rule) }.finite()
    }

    pub(super) fn is_finite(&self) -> bool {
        self.entries().all(f64::is_finite)
    }

    fn finite(self) -> Checked<Self> {
        require(self.is_finite(), "an entry overflows").map(|()| self)
    }
}

/// Reads one step, with those within it, and returns the bound that it proves. The form is not empty.
pub(super) fn bound(form: Form, input: &mut Input) -> Checked<f64> {
    input.within(form.bytes(), |input| match input.whole()? {
        0 => Ok(by_diagonal(&form)),
        1 => {
            let shift = input.number()?;
            input.expect_more()?;
            let shifted = form.map_all(move |_, _, entry| entry - shift)?;
            Ok(down(shift + bound_before_rounding(shifted, input)?))
        }
        2 => {
            let unit = input.number()?;
            require(unit > 0.0, "a unit is not positive")?;
            Ok(down(
                unit * bound_before_rounding(form.map(move |_, _, entry| entry / unit)?, input)?,
            ))
        }
        3 => by_blocks(&form, input),
        4 => by_stable_sets(form, input),
        5 => squares::bound(&form, input),
        6 => by_cuts(&form, input),
        7 => faces::bound(&form, input),
        _ => Err(damaged("a step is unknown")),
    })
}

/// A bound for every matrix whose entries are within 2ε of the form's, or are off by an underflow.
/// With s the most negative entry, x'|Q|x ≤ x'Qx + 2|s|.
pub(super) fn bound_before_rounding(form: Form, input: &mut Input) -> Checked<f64> {
    let lowest = least(form.entries()).min(0.0);
    let bound = bound(form, input)?;
    Ok(down(bound - up(2.0 * f64::EPSILON * up(bound.abs() - 2.0 * lowest))))
}

/// For blocks with these bounds, and no entry between them below `across`. With shares t of the weight, the
/// form is at least across + Σ t²(bound − across).
pub(super) fn combined(across: f64, blocks: &[f64]) -> f64 {
    let lowest = least(blocks.iter().copied());
    if lowest <= across || blocks.len() == 1 {
        return lowest;
    }
    let sum =
        blocks.iter().fold(0.0, |sum, block| up(sum + up(1.0 / down(block - across).max(0.0))));
    down(across + down(1.0 / sum)).max(across)
}

/// Each index is a block. The negative entries may first move to the diagonal, as 2xᵢxⱼ ≤ xᵢ² + xⱼ².
fn by_diagonal(form: &Form) -> f64 {
    let (mut across, mut diagonal, mut lowered) = (f64::INFINITY, Vec::new(), Vec::new());
    for i in 0..form.size() {
        let others = || form.row(i).filter(|entry| entry.0 != i).map(|entry| entry.1);
        across =
            across.min(least(others().chain((others().count() + 1 < form.size()).then_some(0.0))));
        diagonal.push(form.get(i, i));
        lowered.push(
            others().filter(|&entry| entry < 0.0).fold(diagonal[i], |sum, entry| down(sum + entry)),
        );
    }
    combined(across, &diagonal).max(combined(0.0, &lowered))
}

/// Reads pairs (j, i), and moves all of j's weight to i. That raises the form by at most the most that Qᵢᵢ is above
/// Qⱼⱼ, or Qᵢₖ above Qⱼₖ for any other k that is left. Returns the indices that are gone, and the sum of those losses.
pub(super) fn dominated(form: &Form, input: &mut Input) -> Checked<(Vec<bool>, f64)> {
    let (mut is_gone, mut loss) = (vec![false; form.size()], 0.0);
    for _ in 0..input.index(form.size())? {
        let (j, i) = (input.index(form.size())?, input.index(form.size())?);
        require(i != j && !is_gone[i] && !is_gone[j], "it uses an index that it has removed")?;
        is_gone[j] = true;
        let columns = form.row(i).chain(form.row(j)).map(|entry| entry.0).filter(|&k| !is_gone[k]);
        let pairs = columns
            .map(|k| (form.get(i, k), form.get(j, k)))
            .chain([(form.get(i, i), form.get(j, j))]);
        let excess = pairs.filter(|(own, other)| own > other).map(|(own, other)| up(own - other));
        loss = excess.reduce(f64::max).map_or(loss, |excess| up(loss + excess));
    }
    Ok((is_gone, loss))
}

fn by_blocks(form: &Form, input: &mut Input) -> Checked<f64> {
    let (is_gone, loss) = dominated(form, input)?;
    let (mut is_taken, mut across, mut blocks) = (is_gone.clone(), 0f64, Vec::new());
    for _ in 0..input.index(form.size() + 1)? {
        let members = input.fresh_indices(&mut is_taken)?;
        require(members.is_sorted() && !members.is_empty(), "a block is empty or out of order")?;
        let place = |(j, entry): (usize, f64)| Some((members.binary_search(&j).ok()?, entry));
        let outside = |entry: &(usize, f64)| !is_gone[entry.0] && place(*entry).is_none();
        across = across.min(least(
            members.iter().flat_map(|&i| form.row(i)).filter(outside).map(|entry| entry.1),
        ));
        let entries = members.iter().flat_map(|&i| form.row(i)).filter_map(place).count();
        input.allow(16 * entries)?;
        blocks
            .push(bound(Form::new(members.iter().map(|&i| form.row(i).filter_map(place))), input)?);
    }
    require(!is_taken.contains(&false), "an index is in no block")?;
    Ok(down(combined(across, &blocks) - loss))
}

/// Let Bᵢᵢ = 1/wᵢ, Bᵢⱼ = (Bᵢᵢ + Bⱼⱼ)/2 where i and j clash, and 0 elsewhere. x'Bx is linear along a clash, so some
/// minimiser lies on a stable set, and one that weighs W is worth 1/W. Positive entries clash, and Q ≥ B − loss.
fn by_stable_sets(form: Form, input: &mut Input) -> Checked<f64> {
    let unit = input.number()?;
    let weights = (0..form.size()).map(|_| input.long()).collect::<Checked<Vec<u64>>>()?;
    let inverse = |weight: u64| exactly(1.0) / (graph::enclosed(weight) * exactly(unit));
    let halves: Vec<f64> = weights.iter().map(|&weight| up(inverse(weight).high / 2.0)).collect();
    input.allow(8 * form.entries().count())?;
    let (mut loss, mut clashes) = (0f64, Vec::new());
    for i in 0..form.size() {
        for (j, entry) in form.row(i).chain([(i, form.get(i, i))]) {
            let wanted = if i == j || entry > 0.0 { up(halves[i] + halves[j]) } else { 0.0 };
            loss = loss.max(up(wanted - entry));
        }
        clashes.push(
            form.row(i)
                .filter(|&(j, entry)| j != i && entry > 0.0)
                .map(|entry| entry.0 as u32)
                .collect(),
        );
    }
    let heaviest = graph::ceiling(Graph::new(weights, clashes, true)?, input)?;
    Ok(down(inverse(heaviest).low - loss))
}

/// A bound b on x'Qx − g'x shows that g'x ≤ γ = u − b wherever x'Qx ≤ u. There (λ'x)(g'x − γ) ≤ 0 for any λ ≥ 0, so
/// that product may be added to the form of the next round. The last round bounds x'Qx itself.
fn by_cuts(form: &Form, input: &mut Input) -> Checked<f64> {
    let (costs, level, mut rounds) = (input.numbers(form.size())?, input.number()?, input.whole()?);
    let mut limit = -least(costs.iter().map(|cost| -cost));
    loop {
        let multipliers = input.numbers(form.size())?;
        require(
            multipliers.iter().all(|&multiplier| multiplier >= 0.0),
            "a multiplier is negative",
        )?;
        let (costs, is_last) = (costs.clone(), rounds == 0);
        let half = move |i: usize, j: usize| {
            let product = down(multipliers[i] * down(costs[j] - limit));
            down(down(product - if is_last { 0.0 } else { costs[i] }) / 2.0)
        };
        let cut =
            form.clone().map_all(move |i, j, entry| down(entry + down(half(i, j) + half(j, i))))?;
        let bound = bound(cut, input)?;
        if rounds == 0 {
            return Ok(bound.min(level));
        }
        (limit, rounds) = (limit.min(up(level - bound)), rounds - 1);
    }
}
