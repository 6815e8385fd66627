//! A model as the user wrote it, entry by entry. Every incumbent is judged here.
//!
//! Slots are the variables and then the atoms, so every expression is an affine function of slots.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::{Affine, Atom, Interval, Origin, Simplices, Value};
use crate::error::{Error, Result, quoted, refuse};
use crate::memory::{Growth, require_memory};
use crate::status::Sense;

/// The most scalar variables, and the most scalar operations, in a model.
pub(crate) const MAX_SLOTS: usize = 5_000_000;
/// What each takes by the time that the model is presolved.
pub(super) const SLOT_BYTES: usize = 400;
/// Two ranges must miss each other by this share of their terms before a region counts as empty.
pub(crate) const MISS: f64 = 1e-11;

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Formulation {
    pub variables: usize,
    /// The range of every slot, from the variables' declarations.
    pub ranges: Vec<Interval>,
    /// The same where all denominators are positive. It is empty as long as there is no difference.
    pub upper_ranges: Vec<Interval>,
    /// The atoms that only negative denominators need, each with what it equals without them.
    pub spare: Vec<(usize, Affine)>,
    /// The declared unit simplices. Each also has its constraint.
    pub simplices: Simplices,
    pub atoms: Vec<(Atom, Arc<Origin>)>,
    pub objective: Affine,
    pub sense: Sense,
    pub constraints: Vec<(Affine, Interval)>,
    pub outputs: Vec<Output>,
    /// The variables that each stand for a long sum. Each also has its equation.
    pub sums: Vec<(usize, Affine)>,
    /// The place of the operations that are added next.
    pub origin: Arc<Origin>,
    #[serde(skip)]
    pub file: Option<PathBuf>,
    #[serde(skip)]
    pub growth: Growth,
}

/// One of the user's variables.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Output {
    pub name: String,
    pub entries: Vec<Affine>,
    pub labels: Option<Vec<String>>,
    pub is_scalar: bool,
    pub rows: Option<usize>,
    pub row_labels: Option<Vec<String>>,
}

impl Output {
    pub fn value(&self, entry: impl Fn(&Affine) -> f64) -> Value {
        let Self { name, entries, labels, is_scalar, rows, row_labels } = self;
        let (labels, row_labels) = (labels.clone(), row_labels.clone());
        Value {
            labels,
            row_labels,
            is_scalar: *is_scalar,
            rows: *rows,
            ..Value::new(name, Vec::from_iter(entries.iter().map(entry)))
        }
    }
}

impl Formulation {
    pub fn new() -> Self {
        Self {
            variables: 0,
            ranges: Vec::new(),
            upper_ranges: Vec::new(),
            spare: Vec::new(),
            simplices: Simplices::default(),
            atoms: Vec::new(),
            objective: Affine::default(),
            sense: Sense::Minimize,
            constraints: Vec::new(),
            outputs: Vec::new(),
            origin: Arc::new(Origin::named("the model", None)),
            file: None,
            sums: Vec::new(),
            growth: Growth::default(),
        }
    }

    /// Readers call this before they allocate.
    pub fn check_size(count: usize, what: &str) -> Result<()> {
        if count > MAX_SLOTS {
            refuse!("the model is too large: it has {count} {what}, and the limit is {MAX_SLOTS}");
        }
        Ok(())
    }

    /// As `check_size`, for so many at once.
    pub fn make_room(count: usize, what: &str) -> Result<()> {
        Self::check_size(count, what)?;
        require_memory(count * SLOT_BYTES, format_args!("a model of {count} {what}"))
    }

    /// All variables are added before any atom.
    pub fn add_variable(&mut self, bounds: Interval) -> Affine {
        debug_assert!(self.atoms.is_empty());
        self.ranges.push(bounds);
        self.variables += 1;
        Affine::slot(self.variables - 1)
    }

    pub fn add_scalar(&mut self, name: String, bounds: Interval) {
        let entries = vec![self.add_variable(bounds)];
        self.outputs.push(Output { name, entries, is_scalar: true, ..Output::default() });
    }

    pub fn add_simplex(&mut self, size: usize) -> Vec<Affine> {
        let members: Vec<usize> = (self.variables..self.variables + size).collect();
        self.constraints.push((
            Affine::new(members.iter().map(|&slot| (slot, 1.0)).collect(), 0.0),
            Interval::point(1.0),
        ));
        self.simplices.add(members, 1.0);
        (0..size).map(|_| self.add_variable(Interval::new(0.0, 1.0))).collect()
    }

    pub fn atom(&self, slot: usize) -> Option<&Atom> {
        self.atoms.get(slot.checked_sub(self.variables)?).map(|(atom, _)| atom)
    }

    /// In plain arithmetic.
    pub fn range(&self, affine: &Affine) -> Interval {
        self.simplices.nominal_range(affine, &self.ranges)
    }

    /// Its range where all denominators are positive.
    pub(super) fn upper_range(&self, affine: &Affine) -> Interval {
        self.simplices.nominal_range(
            affine,
            if self.upper_ranges.is_empty() { &self.ranges } else { &self.upper_ranges },
        )
    }

    /// An error about the atom in this slot.
    pub fn blame(&self, slot: usize, message: String) -> Error {
        let error = self.atoms[slot - self.variables].1.locate(Error::input(message));
        self.file.iter().fold(error, |error, file| error.in_file(file))
    }

    /// A slot as the user knows it.
    pub fn describe(&self, slot: usize) -> String {
        match slot.checked_sub(self.variables) {
            None => format!("the term in {}", quoted(&self.names()[slot])),
            Some(place) => self.atoms[place].1.term().unwrap_or_else(|| {
                let names = self.names();
                let inner = self.variables_under(&Affine::slot(slot));
                let shown: Vec<String> = inner.iter().take(3).map(|&i| quoted(&names[i])).collect();
                format!("a non-linear term in {}", shown.join(", "))
            }),
        }
    }

    /// The variables that a function of slots depends on.
    pub fn variables_under(&self, function: &Affine) -> Vec<usize> {
        let mut is_used = vec![false; self.ranges.len()];
        function.terms.iter().for_each(|term| is_used[term.0] = true);
        for slot in (0..is_used.len()).rev() {
            let arguments = self
                .atom(slot)
                .filter(|_| is_used[slot])
                .map_or(Vec::new(), |atom| atom.arguments());
            arguments.iter().flat_map(|part| &part.terms).for_each(|term| is_used[term.0] = true);
        }
        (0..self.variables).filter(|&slot| is_used[slot]).collect()
    }

    /// The user's name for each variable. The weights of a hull's or a ball's vertices are named after it.
    pub fn names(&self) -> Vec<String> {
        let mut names = vec![String::new(); self.variables];
        self.sums.iter().for_each(|sum| names[sum.0] = "a long sum".into());
        for output in &self.outputs {
            let value = output.value(|_| 0.0);
            for (place, entry) in output.entries.iter().enumerate() {
                for &(slot, a) in &entry.terms {
                    let is_weight = entry.terms.len() > 1 || a != 1.0;
                    names[slot] = if is_weight {
                        format!("a weight of {}", value.name)
                    } else {
                        value.entry_name(place)
                    };
                }
            }
        }
        names
    }

    /// The values of all slots at a point.
    pub fn evaluate(&self, point: &[f64]) -> Vec<f64> {
        let mut slots = point[..self.variables].to_vec();
        for (atom, _) in &self.atoms {
            slots.push(atom.value(&slots));
        }
        slots
    }

    /// Puts a point within the bounds and on the declared simplices.
    pub fn settle(&self, point: &mut [f64]) {
        point.iter_mut().zip(&self.ranges).for_each(|(entry, range)| *entry = range.clamp(*entry));
        for simplex in &self.simplices.list {
            let total: f64 = simplex.members.iter().map(|&slot| point[slot]).sum();
            simplex.members.iter().for_each(|&slot| point[slot] /= total);
        }
    }

    /// The gradient of a function of slots by the variables, given the values of all slots.
    pub fn gradient(&self, function: &Affine, slots: &[f64]) -> Vec<(usize, f64)> {
        if function.is_within(self.variables) {
            return function.terms.clone();
        }
        let mut pending: BTreeMap<usize, f64> = function.terms.iter().copied().collect();
        while let Some(last) = pending.last_entry().filter(|last| *last.key() >= self.variables) {
            let (slot, weight) = last.remove_entry();
            for (partial, argument) in self.atoms[slot - self.variables].0.partials(slots) {
                for &(inner, a) in argument.terms.iter().filter(|_| partial != 0.0) {
                    *pending.entry(inner).or_default() += weight * partial * a;
                }
            }
        }
        pending.into_iter().collect()
    }

    /// The variables' bounds, with those that are written as constraints. Some may be empty.
    pub fn own_bounds(&self) -> Vec<Interval> {
        let mut bounds = self.ranges[..self.variables].to_vec();
        for (body, range) in self.constraints.iter().filter(|(_, range)| !range.is_empty()) {
            if let [(slot, a)] = body.terms[..]
                && slot < self.variables
            {
                bounds[slot] = bounds[slot].meet(range.nominal_preimage(a, body.constant));
            }
        }
        // Bounds that cross by rounding fix the variable, at its declared bound if that is one of them.
        for (range, declared) in bounds.iter_mut().zip(&self.ranges) {
            if range.is_empty() && range.is_finite() && -range.width() <= MISS * range.magnitude() {
                *range = Interval::point(declared.clamp(range.low));
            }
        }
        bounds
    }

    /// The ranges of all slots, where the variables have these bounds and lie on these simplices.
    pub fn ranges_within(&self, bounds: &[Interval], simplices: &Simplices) -> Vec<Interval> {
        let mut ranges = bounds[..self.variables].to_vec();
        for (atom, _) in &self.atoms {
            ranges.push(atom.range(|affine| simplices.range(affine, &ranges)).doubted());
        }
        ranges
    }

    /// The same where all denominators are positive.
    pub fn upper_ranges_within(&self, bounds: &[Interval], simplices: &Simplices) -> Vec<Interval> {
        let mut ranges = bounds[..self.variables].to_vec();
        for (atom, _) in &self.atoms {
            ranges.push(atom.upper_range(|affine| simplices.range(affine, &ranges)).doubted());
        }
        ranges
    }

    pub fn values(&self, point: &[f64]) -> Vec<Value> {
        self.outputs.iter().map(|output| output.value(|entry| entry.value(point) + 0.0)).collect()
    }

    /// Every affine function in it.
    pub fn parts(&self) -> impl Iterator<Item = &Affine> {
        let atoms = self.atoms.iter().flat_map(|(atom, _)| atom.arguments());
        atoms.chain(self.constraints.iter().map(|(body, _)| body)).chain([&self.objective])
    }

    pub fn bytes(&self) -> usize {
        self.parts().map(|part| 8 * part.terms.len() + 64).sum()
    }
}
