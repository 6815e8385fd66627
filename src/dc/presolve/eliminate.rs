//! Takes out variables that occur only linearly and that one row decides, such as an epigraph variable.
//!
//! If moving a variable one way never worsens the objective, and only one row stops it, then some
//! optimum has that row tight, and the row defines the variable. If nothing stops it, it goes to its bound.

use super::fit::clearance;
use crate::model::{Affine, Formulation, Interval};

/// A sum that is below this share of its terms is zero but for rounding.
const CANCELLED: f64 = 4.0 * f64::EPSILON;
/// A term this many times larger than the one that it joins would round it away.
const PENALTY: f64 = 1e5;
/// Substitution may write this many times the model's terms, and `SPARE_WORK` more.
const GROWTH: usize = 4;
const SPARE_WORK: usize = 100_000;

type Row = (Affine, Interval);

/// A variable that was taken out, with the rows that decide it.
#[derive(Debug)]
pub(super) struct Removed {
    pub slot: usize,
    rows: Vec<Row>,
    /// It takes the value nearest to this that the rows allow.
    wish: f64,
    /// Whether no other row holds it. Only then can it move to give these their clearance.
    is_alone: bool,
}

impl Removed {
    /// `sizes` are the magnitudes that went into the slots, with those of the removed variables at zero.
    pub fn restore(&self, bounds: &[Interval], sizes: &[f64], slots: &mut [f64]) {
        slots[self.slot] = 0.0;
        let allowed = self.rows.iter().fold(Interval::ALL, |allowed, (body, range)| {
            // The variable's own term is about as large as the rest.
            let inside = if self.is_alone {
                2.0 * clearance(2.0 * body.magnitude(sizes), *range)
            } else {
                0.0
            };
            let range = Interval::new(range.low + inside, range.high - inside);
            allowed.meet(range.nominal_preimage(body.coefficient(self.slot), body.value(slots)))
        });
        slots[self.slot] = bounds[self.slot].clamp(allowed.clamp(self.wish));
    }
}

pub(super) struct Elimination<'a> {
    model: &'a Formulation,
    /// By slot, with the magnitudes that were summed for each coefficient.
    objective: Vec<(f64, f64)>,
    constant: f64,
    /// The magnitudes that substitution has summed into the constant.
    pub substituted: f64,
    rows: Vec<Option<Row>>,
    /// The ranges of all slots. Empty if the bounds contradict each other.
    ranges: Vec<Interval>,
    /// For each variable that may yet be taken out, the rows that have held it.
    columns: Vec<Option<Vec<usize>>>,
    removed: Vec<Removed>,
    work_left: usize,
}

impl<'a> Elimination<'a> {
    pub fn new(model: &'a Formulation) -> Self {
        let mut objective = vec![(0.0, 0.0); model.ranges.len()];
        model.objective.terms.iter().for_each(|&(slot, a)| objective[slot] = (a, a.abs()));
        let rows = model.constraints.iter().cloned().map(Some).collect();
        let terms: usize = model.constraints.iter().map(|(body, _)| body.terms.len()).sum();
        let (constant, work_left) = (model.objective.constant, GROWTH * terms + SPARE_WORK);
        let (ranges, columns, removed) = Default::default();
        Self {
            model,
            objective,
            constant,
            substituted: 0.0,
            rows,
            ranges,
            columns,
            removed,
            work_left,
        }
    }

    pub fn into_parts(self) -> (Affine, Vec<Row>, Vec<Removed>) {
        let kept = |(slot, (a, size)): (usize, (f64, f64))| {
            (a.abs() > CANCELLED * size).then_some((slot, a))
        };
        let terms = self.objective.into_iter().enumerate().filter_map(kept).collect();
        let rows = self.rows.into_iter().flatten().collect();
        (Affine { terms, constant: self.constant }, rows, self.removed)
    }

    pub fn finish(mut self) -> Self {
        let (model, bounds) = (self.model, self.model.own_bounds());
        let is_linear = |slot: usize| model.simplices.owner(slot).is_none().then(Vec::new);
        self.columns = (0..model.variables).map(is_linear).collect();
        for argument in model.atoms.iter().flat_map(|(atom, _)| atom.arguments()) {
            let variables = argument.terms.iter().take_while(|term| term.0 < model.variables);
            variables.for_each(|term| self.columns[term.0] = None);
        }
        let ranges = bounds.iter().chain(model.constraints.iter().map(|(_, range)| range));
        if self.columns.iter().all(Option::is_none) || ranges.clone().any(|range| range.is_empty())
        {
            return self;
        }
        self.ranges.clone_from(&bounds);
        for (atom, _) in &model.atoms {
            self.ranges.push(atom.range(|affine| self.range(affine)));
        }
        (0..self.rows.len()).for_each(|k| self.enter(k));
        // Where a row could define several variables, the one with fewer bounds takes it.
        let mut order: Vec<usize> = (0..model.variables).collect();
        order.sort_by_key(|&slot| {
            [bounds[slot].low, bounds[slot].high]
                .map(|end| u8::from(end.is_finite()))
                .iter()
                .sum::<u8>()
        });
        loop {
            let before = self.removed.len();
            for &slot in &order {
                if self.removed.len() + 1 < model.variables {
                    self.try_remove(slot);
                }
            }
            self.work_left = self.work_left.saturating_sub(model.variables);
            if self.removed.len() == before || self.work_left == 0 {
                return self;
            }
        }
    }

    fn enter(&mut self, k: usize) {
        for term in self.rows[k].iter().flat_map(|(body, _)| &body.terms) {
            if let Some(Some(column)) = self.columns.get_mut(term.0) {
                column.push(k);
            }
        }
    }

    fn row(&self, k: usize) -> &Row {
        self.rows[k].as_ref().expect("columns are cleared of rows that are gone")
    }

    fn try_remove(&mut self, slot: usize) {
        let Some(mut column) = self.columns[slot].take() else { return };
        column.sort_unstable();
        column.dedup();
        column.retain(|&k| self.rows[k].as_ref().is_some_and(|row| row.0.coefficient(slot) != 0.0));
        // The rows that were written as bounds are in the variable's range.
        let (own, others): (Vec<usize>, Vec<usize>) = column.iter().partition(|&&k| {
            self.model.constraints.get(k).is_some_and(|(body, _)| body.terms.len() == 1)
        });
        let (a, size) = self.objective[slot];
        let cost = if a.abs() > CANCELLED * size { self.model.sense.sign() * a } else { 0.0 };
        let removed = self.by_equation(slot, &others).or_else(|| {
            let mut ways = [1.0, -1.0].into_iter().filter(|way| way * cost <= 0.0);
            ways.find_map(|way| self.by_pushing(slot, way, cost, &others))
        });
        match removed {
            Some(removed) => {
                own.into_iter().for_each(|k| self.rows[k] = None);
                self.removed.push(removed);
            }
            None => self.columns[slot] = Some(column),
        }
    }

    /// A bounded variable goes only with a non-linear equation that is its one row. A linear one may be a simplex.
    fn by_equation(&mut self, slot: usize, rows: &[usize]) -> Option<Removed> {
        let is_free = self.ranges[slot] == Interval::ALL;
        let defines = |k: &usize| {
            let (body, range) = self.row(*k);
            range.width() == 0.0
                && (is_free || (rows.len() == 1 && !body.is_within(self.model.variables)))
        };
        let k = rows.iter().copied().filter(defines).min_by_key(|&k| self.row(k).0.terms.len())?;
        self.define(slot, k, self.row(k).1.low, rows, 0.0)
    }

    fn by_pushing(&mut self, slot: usize, way: f64, cost: f64, rows: &[usize]) -> Option<Removed> {
        let end = |range: Interval, way: f64| if way > 0.0 { range.high } else { range.low };
        let limit = |k: usize| end(self.row(k).1, way * self.row(k).0.coefficient(slot));
        let stops: Vec<usize> = rows.iter().copied().filter(|&k| limit(k).is_finite()).collect();
        let bound = end(self.ranges[slot], way);
        match stops[..] {
            [] if bound.is_finite() && cost != 0.0 => {
                self.substitute(slot, &Affine::constant(bound), rows.iter().copied())?;
                Some(Removed { slot, rows: Vec::new(), wish: bound, is_alone: false })
            }
            // It can satisfy its rows whatever the others do.
            [] if bound.is_infinite() && cost == 0.0 => {
                self.objective[slot] = (0.0, 0.0);
                let rows = rows.iter().filter_map(|&k| self.rows[k].take()).collect();
                Some(Removed { slot, rows, wish: 0.0, is_alone: true })
            }
            [k] if cost != 0.0 || !self.row(k).0.is_within(self.model.variables) => {
                let (level, range) = (limit(k), self.range(&self.definition(slot, k, limit(k))));
                (way * end(range, way) <= way * bound).then_some(())?;
                self.define(slot, k, level, rows, way * f64::INFINITY)
            }
            _ => None,
        }
    }

    /// It decides whether a variable's bound can bind, and a point is put back within that bound, so rounding does no harm.
    fn range(&self, affine: &Affine) -> Interval {
        self.model.simplices.nominal_range(affine, &self.ranges)
    }

    /// The variable's value where row k is at this level.
    fn definition(&self, slot: usize, k: usize, level: f64) -> Affine {
        let body = &self.row(k).0;
        let a = body.coefficient(slot);
        let terms =
            body.terms.iter().filter(|term| term.0 != slot).map(|&(other, b)| (other, -b / a));
        Affine::new(terms.collect(), (level - body.constant) / a)
    }

    /// Holds row k at a level. The variable's bounds become a row, unless they cannot bind.
    fn define(
        &mut self,
        slot: usize,
        k: usize,
        level: f64,
        rows: &[usize],
        wish: f64,
    ) -> Option<Removed> {
        let definition = self.definition(slot, k, level);
        self.substitute(slot, &definition, rows.iter().copied().filter(|&other| other != k))?;
        let (range, bounds) = (self.range(&definition), self.ranges[slot]);
        let low = if range.low >= bounds.low { f64::NEG_INFINITY } else { bounds.low };
        let high = if range.high <= bounds.high { f64::INFINITY } else { bounds.high };
        let left =
            Some((definition, Interval::new(low, high))).filter(|row| row.1 != Interval::ALL);
        let row = std::mem::replace(&mut self.rows[k], left)?;
        Some(Removed { slot, rows: vec![row], wish, is_alone: rows.len() == 1 })
    }

    /// `None`, with nothing changed, if that would be too much work, overflow, or spread a penalty over other terms.
    fn substitute(
        &mut self,
        slot: usize,
        definition: &Affine,
        rows: impl Iterator<Item = usize> + Clone,
    ) -> Option<()> {
        let lengths = rows.clone().map(|k| self.row(k).0.terms.len() + definition.terms.len());
        self.work_left = self.work_left.checked_sub(lengths.sum())?;
        let rewritten = |k: usize| {
            let (body, range) = self.row(k);
            let mut sum = body.plus(body.coefficient(slot), definition);
            sum.terms.retain(|&(other, a)| {
                other != slot && a.abs() > CANCELLED * body.coefficient(other).abs()
            });
            sum.is_finite().then_some((k, (sum, *range)))
        };
        let rows = rows.map(rewritten).collect::<Option<Vec<_>>>()?;
        let added = definition.mapped(self.objective[slot].0, 0.0);
        let drowns = |&(other, a): &(usize, f64)| {
            self.objective[other].1 > 0.0 && a.abs() > PENALTY * self.objective[other].1
        };
        let is_penalty = self.ranges[slot] != Interval::ALL && added.terms.iter().any(drowns);
        (added.is_finite() && definition.is_finite() && !is_penalty).then_some(())?;
        for (k, row) in rows {
            self.rows[k] = Some(row);
            self.enter(k);
        }
        self.objective[slot] = (0.0, 0.0);
        self.constant += added.constant;
        self.substituted += added.constant.abs();
        for (other, a) in added.terms {
            self.objective[other] =
                (self.objective[other].0 + a, self.objective[other].1 + a.abs());
        }
        Some(())
    }
}
