//! The recursion over principal submatrices: remove, part into components, and solve each by what suits it.
//! Every branch only removes indices, so a component that comes up again has the same value.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::piece::WIDTH;
use super::sweep::Sweep;
use super::value::Value;
use super::{conflict, local, proofs};
use crate::clique::Grid;
use crate::clique::stable::{Adjacency, StableSearch};
use crate::linalg::Sparse;
use crate::proof::{FormStep, Proof};
use crate::quadratic::Standard;
use crate::quadratic::proofs::{Removals, before_scaling};
use crate::search::{Held, Run, Settings};
use crate::status::{Sense, Status};

/// Up to this size, or from this share of entries, a component is left to the dense search.
const SMALL: usize = 12;
const DENSE_SHARE: f64 = 0.4;
/// Up to this size the dense search gets this many nodes before any branching.
const MODERATE: usize = 64;
const TRIAL_NODES: u64 = 20_000;
/// The work of one visit, for each index and entry.
const VISIT_WORK: i64 = 40;
/// A sparse factorisation is tried if this many times its worst case is within the work left.
const FACTORISATIONS: f64 = 0.2;
/// Branching copies the matrix, and goes no deeper than this many bytes in all copies. A level counts for the next.
const MOST_COPIED: usize = 200 << 20;
const LEVEL_BYTES: usize = 200 << 10;
/// The remembered values are forgotten once they take about this much.
const MOST_REMEMBERED: usize = 300 << 20;
/// The first pass of a search for stable sets takes this many times the memory of the matrix.
const STABLE_COPIES: usize = 3;
/// What a bound from a stable set gives up for the rounding of its weights.
const STABLE_ROUNDING: f64 = 1e-12;

/// The rules that a certificate has no step for.
const UNCERTIFIED: [&str; 2] = ["sweep", "conflict branching"];

pub(super) struct Solver<'a> {
    run: &'a Run,
    pub work_left: i64,
    /// The relative gap to which components are solved.
    pub accuracy: f64,
    /// The size of the whole matrix, if the dense search is at work on it already.
    whole: Option<usize>,
    /// Values that are final, each with its size, and sweeps that are under way or have given up, by their indices.
    known: HashMap<u128, (usize, Value)>,
    sweeps: HashMap<u128, Option<Sweep>>,
    remembered: Held<'a>,
    copied: usize,
    /// The rules that tests leave out.
    #[cfg(test)]
    pub without: &'static [&'static str],
}

/// What a checkpoint holds of it.
#[derive(Serialize, Deserialize)]
pub(super) struct Finished {
    accuracy: f64,
    solved: Vec<Solved>,
    sweeps: HashMap<u128, Option<Sweep>>,
}

/// A component's final value, as a checkpoint holds it.
#[derive(Serialize, Deserialize)]
struct Solved {
    key: u128,
    size: usize,
    lower: f64,
    upper: f64,
    weights: Vec<(u32, f64)>,
}

/// A connected principal submatrix, with its indices' numbers in the whole.
struct Component {
    matrix: Sparse,
    names: Vec<u32>,
    key: u128,
}

impl Component {
    fn value(&self, lower: f64, weights: &[f64], is_final: bool) -> Value {
        Value::new(lower, local::value(&self.matrix, weights), &self.names, weights, is_final)
    }
}

impl<'a> Solver<'a> {
    pub fn new(run: &'a Run, whole: Option<usize>) -> Self {
        let (known, sweeps) = Default::default();
        Self {
            run,
            work_left: 0,
            accuracy: 0.0,
            whole,
            known,
            sweeps,
            remembered: run.hold(0),
            copied: 0,
            #[cfg(test)]
            without: &[],
        }
    }

    /// Forgets the values that a finer accuracy would change.
    pub fn refine(&mut self, accuracy: f64) {
        if accuracy < self.accuracy / 2.0 {
            self.known
                .retain(|_, (_, value)| value.upper - value.lower <= accuracy * value.upper.abs());
        }
        self.accuracy = accuracy;
    }

    /// Its sweeps, and the final values of the largest components, up to this many indices in all.
    pub fn finished(&self, mut entries: usize) -> Finished {
        let mut known: Vec<_> = self.known.iter().collect();
        known.sort_unstable_by_key(|(key, (size, _))| (Reverse(*size), **key));
        let fits = |(_, (size, _)): &(_, &(usize, Value))| {
            entries.checked_sub(*size).inspect(|left| entries = *left).is_some()
        };
        let stored = |(&key, (size, value)): (&u128, &(usize, Value))| {
            let mut weights = Vec::new();
            value.point.visit(1.0, &mut |name, weight| weights.push((name, weight)));
            Solved { key, size: *size, lower: value.lower, upper: value.upper, weights }
        };
        let solved = known.into_iter().take_while(fits).map(stored).collect();
        Finished { accuracy: self.accuracy, solved, sweeps: self.sweeps.clone() }
    }

    /// Takes up what `finished` gave in an earlier run on a matrix of this order.
    pub fn learn(&mut self, Finished { accuracy, solved, sweeps }: Finished, order: usize) {
        (self.accuracy, self.sweeps) = (accuracy, sweeps);
        for Solved { key, size, lower, upper, weights } in solved {
            let (names, weights): (Vec<u32>, Vec<f64>) = weights.into_iter().unzip();
            if names.iter().all(|&name| (name as usize) < order) {
                self.remember(key, size, &Value::new(lower, upper, &names, &weights, true));
            }
        }
    }

    fn uses(&self, rule: &str) -> bool {
        #[cfg(test)]
        if self.without.contains(&rule) {
            return false;
        }
        crate::ablation::is_on(rule) && !(self.run.is_certified() && UNCERTIFIED.contains(&rule))
    }

    fn is_spent(&self) -> bool {
        self.work_left <= 0 || self.run.is_stopped()
    }

    /// The bound that needs no search.
    pub fn rough_bound(&self, matrix: &Sparse) -> (f64, Proof) {
        if self.run.is_certified() {
            proofs::diagonal(matrix)
        } else {
            (local::bound(matrix), Proof::default())
        }
    }

    /// The value of the whole matrix, where some point is worth `level`. If nothing is below a negative level, it has no point.
    pub fn solve(&mut self, matrix: &Sparse, level: f64) -> Value {
        let (names, none): (Vec<u32>, _) =
            ((0..matrix.size() as u32).collect(), Removals::none(matrix.size()));
        if level >= 0.0 {
            return self.solve_without(matrix, &names, none);
        }
        // A smallest set with a point below the level is connected by entries that are below it.
        let components = matrix.components(none.is_removed, |entry| entry < level);
        let case = |members: &Vec<usize>| {
            let (part, names) =
                (matrix.induced(members), Vec::from_iter(members.iter().map(|&i| i as u32)));
            match self.rough_bound(&part) {
                (bound, _) if bound < level => {
                    self.solve_without(&part, &names, Removals::none(names.len()))
                }
                rough => Value::new(level, f64::INFINITY, &[], &[], true).proved(rough),
            }
        };
        let cases = components.iter().map(case).collect();
        self.joined(&[], &components, cases, |cases| {
            let value = Value::least(cases);
            Value { lower: value.lower.min(level), ..value }
        })
    }

    /// The value that `join` makes from those of the components, with its proof.
    fn joined(
        &self,
        removed: &[[usize; 2]],
        components: &[Vec<usize>],
        values: Vec<Value>,
        join: impl FnOnce(Vec<Value>) -> Value,
    ) -> Value {
        if !self.run.is_certified() {
            return join(values);
        }
        let own: Vec<Proof> = values.iter().map(|value| value.proof.clone()).collect();
        let value = join(values);
        let proved = proofs::blocks(removed, components.iter().zip(&own), value.lower);
        value.proved(proved)
    }

    fn solve_without(&mut self, matrix: &Sparse, names: &[u32], removals: Removals) -> Value {
        self.work_left -= VISIT_WORK * (matrix.size() + matrix.couplings()) as i64 / 4;
        let mut components = matrix.components(removals.is_removed, |_| true);
        components.sort_by_key(Vec::len);
        let values = components.iter().map(|members| {
            let names: Vec<u32> = members.iter().map(|&i| names[i]).collect();
            if let [only] = members[..] {
                let own = matrix.diagonal[only];
                let proof = if self.run.is_certified() {
                    Proof::of(FormStep::Diagonal)
                } else {
                    Proof::default()
                };
                return Value::new(own, own, &names, &[1.0], true).proved((own, proof));
            }
            let key = xxh3_128(
                names.iter().map(|name| name.to_le_bytes()).collect::<Vec<_>>().as_flattened(),
            );
            self.known.get(&key).map(|(_, value)| value.clone()).unwrap_or_else(|| {
                let mut value = self.solve_connected(&Component {
                    matrix: matrix.induced(members),
                    names,
                    key,
                });
                self.run
                    .spool()
                    .filter(|_| value.is_final)
                    .into_iter()
                    .for_each(|spool| value.proof.store(spool));
                self.remember(key, members.len(), &value);
                value
            })
        });
        let values = values.collect();
        self.joined(&removals.pairs, &components, values, Value::of_blocks)
    }

    fn remember(&mut self, key: u128, size: usize, value: &Value) {
        let bytes = self.remembered.bytes();
        // A table holds two copies while it grows.
        if bytes > MOST_REMEMBERED || !self.run.has_room(bytes) {
            self.known = HashMap::new();
            self.remembered.set(0);
        }
        if value.is_final {
            self.remembered.set(self.remembered.bytes() + 200 + value.point.own_bytes());
            self.known.insert(key, (size, value.clone()));
        }
    }

    fn solve_connected(&mut self, component: &Component) -> Value {
        let Component { matrix, names, .. } = component;
        let (size, couplings) = (matrix.size(), matrix.couplings());
        self.work_left -= VISIT_WORK * (size + couplings) as i64;
        let rough = |this: &Self| {
            component
                .value(0.0, &local::start(matrix, &this.run.stop), false)
                .proved(this.rough_bound(matrix))
        };
        if self.is_spent() {
            return rough(self);
        }
        if let Some(value) =
            self.uses("stable sets").then(|| self.solve_stable(component)).flatten()
        {
            return value;
        }
        let dominated = conflict::dominated(matrix);
        if !dominated.pairs.is_empty() && self.uses("dominance") {
            return self
                .nested(matrix, |this| this.solve_without(matrix, names, dominated))
                .unwrap_or_else(|| rough(self));
        }
        let is_dense = size <= SMALL || couplings as f64 > DENSE_SHARE * (size * size) as f64;
        let is_positive = matrix.diagonal.iter().all(|&entry| entry > 0.0);
        let found = (is_positive && !(is_dense && self.uses("dense blocks"))).then(|| {
            let (order, width) = matrix.narrow_order();
            let found = self
                .solve_convex(component, &order, width)
                .or_else(|| self.solve_narrow(component, order, width));
            found.or_else(|| self.try_dense(component)).or_else(|| self.branch(component))
        });
        match found.flatten().or_else(|| self.solve_dense(component, u64::MAX)) {
            Some(value) if value.is_final => value,
            found => found.into_iter().fold(rough(self), Value::with),
        }
    }

    /// Runs a step of the recursion, if there is room for one more copy of the matrix.
    fn nested<T>(&mut self, matrix: &Sparse, step: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let bytes = 2 * matrix.bytes() + LEVEL_BYTES;
        (self.copied + bytes <= MOST_COPIED && self.run.has_room(bytes)).then(|| {
            let _held = self.run.hold(bytes);
            self.copied += bytes;
            let result = step(self);
            self.copied -= bytes;
            result
        })
    }

    /// If the form is concave along every coupled edge, some optimum lies on a stable set, and one whose
    /// weights 1/Mii sum to W is worth 1/W.
    fn solve_stable(&mut self, component: &Component) -> Option<Value> {
        let (matrix, diagonal) = (&component.matrix, &component.matrix.diagonal);
        let fits = |(i, j, entry): (usize, usize, f64)| {
            (1.0 / entry).is_normal() && entry > 0.0 && 2.0 * entry >= diagonal[i] + diagonal[j]
        };
        matrix.triplets().all(fits).then_some(())?;
        self.run.has_room(STABLE_COPIES * matrix.bytes()).then_some(())?;
        let neighbours =
            (0..matrix.size()).map(|i| matrix.row(i).map(|entry| entry.0).collect()).collect();
        let weights: Vec<f64> = diagonal.iter().map(|entry| 1.0 / entry).collect();
        let grid = self.run.is_certified().then(|| Grid::of_inverses(&weights));
        let searched = grid.as_ref().map_or(&weights, |grid| &grid.weights).clone();
        let mut search = StableSearch::new(self.run, self.work_left);
        let stable = search.solve(Adjacency { weights: searched, neighbours });
        self.work_left = search.work_left;
        let mut point = vec![0.0; weights.len()];
        stable.members.iter().for_each(|&i| point[i] = weights[i]);
        let is_final = stable.ceiling <= stable.weight * (1.0 + STABLE_ROUNDING);
        let mut value = component.value((1.0 - STABLE_ROUNDING) / stable.ceiling, &point, is_final);
        grid.iter()
            .for_each(|grid| _ = value.proof.append(&grid.stable_sets()).append(&stable.proof));
        Some(value)
    }

    fn is_accurate(&self, value: &Value) -> bool {
        value.upper - value.lower <= self.accuracy * value.upper.abs()
    }

    fn solve_convex(
        &mut self,
        component: &Component,
        order: &[usize],
        width: usize,
    ) -> Option<Value> {
        let matrix = &component.matrix;
        let is_convex_edge = |(i, j, entry): (usize, usize, f64)| {
            entry * entry <= matrix.diagonal[i] * matrix.diagonal[j]
        };
        // A good order fills in far less than this, but a factorisation cannot be cut short when the work runs out.
        let worst = matrix.size() as f64 * (width * width) as f64;
        let is_affordable = FACTORISATIONS * worst < self.work_left as f64
            && self.run.has_room(16 * matrix.size() * width);
        (is_affordable && matrix.triplets().all(is_convex_edge) && self.uses("convex components"))
            .then_some(())?;
        let cost = 5 * VISIT_WORK * (matrix.size() + matrix.couplings()) as i64
            + (FACTORISATIONS * worst) as i64;
        self.work_left -= cost;
        let own = matrix.clone();
        let (lower, weights, rounds) =
            self.run.stop.interruptible(matrix.size(), move || local::solve_convex(&own))??;
        self.work_left -= cost * rounds as i64;
        let mut value = component.value(lower, &weights, true);
        if self.run.is_certified() {
            value = value.proved(proofs::convex(matrix, order, &weights)?);
        }
        self.is_accurate(&value).then_some(value)
    }

    fn solve_narrow(
        &mut self,
        component: &Component,
        order: Vec<usize>,
        width: usize,
    ) -> Option<Value> {
        let Component { matrix, key, .. } = component;
        (width < WIDTH && matrix.values().all(|entry| entry >= 0.0) && self.uses("sweep"))
            .then_some(())?;
        let mut sweep = self.sweeps.remove(key).unwrap_or_else(|| Some(Sweep::new(matrix, order)));
        let is_done = sweep
            .as_mut()
            .and_then(|sweep| sweep.advance(matrix, &mut self.work_left, || self.run.is_stopped()));
        if is_done == Some(false) {
            self.sweeps.insert(*key, sweep);
            return Some(component.value(0.0, &local::start(matrix, &self.run.stop), false));
        }
        let value = sweep.filter(|_| is_done.is_some()).and_then(|sweep| {
            let (lower, support) = sweep.result(matrix);
            let weights =
                local::stationary(matrix, &support)?.iter().map(|weight| weight.max(0.0)).collect();
            Some(component.value(lower, &local::improve(matrix, weights, &self.run.stop), true))
        });
        let value = value.filter(|value| self.is_accurate(value));
        self.sweeps.extend(value.is_none().then_some((*key, None)));
        value
    }

    /// Branches where most components will meet again: near the index whose number has the most trailing zeros,
    /// which halves a chain, but first at the indices with most entries.
    fn branch(&mut self, component: &Component) -> Option<Value> {
        let Component { matrix, names, .. } = component;
        (self.uses("conflict branching") && !self.run.is_stopped()).then_some(())?;
        let mut anchors: Vec<usize> = (0..matrix.size()).collect();
        anchors.sort_by_key(|&i| Reverse((matrix.row(i).len(), (names[i] + 1).trailing_zeros())));
        let anchors = anchors.into_iter().take_while(|_| !self.run.is_stopped());
        let branches = conflict::branches(matrix, anchors, &mut self.work_left)?;
        let is_nonnegative = matrix.values().all(|entry| entry >= 0.0);
        let value = self.nested(matrix, |this| {
            let mut cases = Vec::new();
            for removed in &branches {
                let mut removals = Removals::none(names.len());
                removed.iter().for_each(|&i| removals.is_removed[i] = true);
                cases.push(this.solve_without(matrix, names, removals));
                if this.is_spent() && cases.len() < branches.len() {
                    return Value {
                        lower: f64::NEG_INFINITY,
                        is_final: false,
                        ..Value::least(cases)
                    };
                }
            }
            Value::least(cases)
        })?;
        // The branches prove nothing about a minimum that is not positive.
        match value {
            _ if value.lower > 0.0 || is_nonnegative => Some(value),
            _ if value.upper > 0.0 && !value.is_final => {
                Some(Value { lower: f64::NEG_INFINITY, ..value })
            }
            _ => {
                let value = Value { lower: f64::NEG_INFINITY, is_final: false, ..value };
                Some(self.solve_dense(component, u64::MAX).into_iter().fold(value, Value::with))
            }
        }
    }

    fn try_dense(&mut self, component: &Component) -> Option<Value> {
        (component.matrix.size() <= MODERATE && self.uses("dense blocks")).then_some(())?;
        self.solve_dense(component, TRIAL_NODES).filter(|value| value.is_final)
    }

    fn solve_dense(&mut self, component: &Component, most_nodes: u64) -> Option<Value> {
        let size = component.matrix.size();
        let node_work = 2000 + 2 * (size * size) as i64;
        let fits = self.run.has_room(32 * size * size) && 4 * node_work < self.work_left;
        (fits && !self.run.is_stopped() && self.whole != Some(size)).then_some(())?;
        let program =
            Standard::new(Arc::new(component.matrix.to_dense()), &[], 0.0, Sense::Minimize).ok()?;
        let settings = Settings {
            gap: self.accuracy,
            node_limit: Some(most_nodes.min((self.work_left / node_work) as u64)),
            heuristics: self.run.settings.heuristics,
            ..Settings::default()
        };
        let child = self.run.child(&settings, program.goal(&settings), program.matrix.bytes());
        crate::quadratic::search(&program, &child).ok()?;
        let outcome = child.outcome();
        self.work_left -= node_work * (10 + outcome.progress.nodes as i64);
        let is_final = matches!(outcome.status, Status::Optimal | Status::NumericalLimit);
        let value = component.value(outcome.progress.bound?, &outcome.point?, is_final);
        if child.is_certified() {
            Some(value.proved(before_scaling(&child, program.least_entry())?))
        } else {
            Some(value)
        }
    }
}
