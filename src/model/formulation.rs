//! A model as the user wrote it, entry by entry. Every incumbent is judged here.
//!
//! Slots are the variables and then the atoms, so every expression is an affine function of slots.

use std::path::PathBuf;
use std::sync::Arc;

use super::{Affine, Atom, Interval, Origin, Sign, Simplices};
use crate::error::{Error, Result, refuse};
use crate::{Sense, Value};

/// The most scalar variables, and the most scalar operations, in a model.
pub(crate) const MAX_SLOTS: usize = 5_000_000;

/// No constraint is violated by more than this, nor by more than `RELATIVE` of its terms' size.
const ABSOLUTE: f64 = 5e-7;
const RELATIVE: f64 = 1e-8;

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Formulation {
    pub variables: usize,
    /// The range of every slot, from the variables' declarations.
    pub ranges: Vec<Interval>,
    /// The declared unit simplices. Each also has its constraint.
    pub simplices: Simplices,
    pub atoms: Vec<(Atom, Arc<Origin>)>,
    pub objective: Affine,
    pub sense: Sense,
    pub constraints: Vec<(Affine, Interval)>,
    pub outputs: Vec<Output>,
    /// The place of the operations that are added next.
    pub origin: Arc<Origin>,
    #[serde(skip)]
    pub file: Option<PathBuf>,
}

/// One of the user's variables.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Output {
    pub name: String,
    pub entries: Vec<Affine>,
    pub labels: Option<Vec<String>>,
    pub is_scalar: bool,
}

impl Formulation {
    pub fn new() -> Self {
        Self {
            variables: 0,
            ranges: Vec::new(),
            simplices: Simplices::default(),
            atoms: Vec::new(),
            objective: Affine::default(),
            sense: Sense::Minimize,
            constraints: Vec::new(),
            outputs: Vec::new(),
            origin: Arc::new(Origin::named("the model", None)),
            file: None,
        }
    }

    /// Readers call this before they allocate.
    pub fn check_size(count: usize, what: &str) -> Result<()> {
        if count > MAX_SLOTS {
            refuse!("the model is too large: it has {count} {what}, and the limit is {MAX_SLOTS}");
        }
        Ok(())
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
        self.outputs.push(Output { name, entries, labels: None, is_scalar: true });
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

    pub fn range(&self, affine: &Affine) -> Interval {
        self.simplices.range(affine, &self.ranges)
    }

    /// An error about the atom in this slot.
    pub fn blame(&self, slot: usize, message: String) -> Error {
        let error = self.atoms[slot - self.variables].1.locate(Error::input(message));
        self.file.iter().fold(error, |error, file| error.in_file(file))
    }

    /// The user's name for each variable. The weights of a hull's or a ball's vertices are named after it.
    pub fn names(&self) -> Vec<String> {
        let mut names = vec![String::new(); self.variables];
        for Output { name, entries, labels, is_scalar } in &self.outputs {
            for (place, entry) in entries.iter().enumerate() {
                for &(slot, a) in &entry.terms {
                    names[slot] = match labels {
                        _ if entry.terms.len() > 1 || a != 1.0 => format!("a weight of {name}"),
                        _ if *is_scalar => name.clone(),
                        Some(labels) => format!("{name}[{}]", labels[place]),
                        None => format!("{name}[{place}]"),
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

    /// Whether every term is defined and every constraint holds, given the values of all slots.
    pub fn admits(&self, slots: &[f64]) -> bool {
        let holds = |body: &Affine, range: Interval, share: f64| {
            let value = body.value(slots);
            let size = body.magnitude(slots).max(body.largest_coefficient());
            (range.clamp(value) - value).abs() <= share * ABSOLUTE.min(RELATIVE * size)
        };
        let is_defined = |(atom, _): &(Atom, _)| match atom {
            Atom::Curve(_, argument, Sign::Required | Sign::Known) => {
                holds(argument, Interval::NON_NEGATIVE, 1e-6)
            }
            _ => true,
        };
        slots.iter().all(|value| value.is_finite())
            && self.constraints.iter().all(|(body, range)| holds(body, *range, 1.0))
            && self.atoms.iter().all(is_defined)
    }

    pub fn values(&self, point: &[f64]) -> Vec<Value> {
        let value = |output: &Output| Value {
            name: output.name.clone(),
            entries: output.entries.iter().map(|entry| entry.value(point) + 0.0).collect(),
            labels: output.labels.clone(),
            is_scalar: output.is_scalar,
        };
        self.outputs.iter().map(value).collect()
    }

    /// The size of the objective's data: its largest coefficient, with variables at most 1. It is 1 if that is zero or overflows.
    pub fn scale(&self) -> f64 {
        let mut sizes: Vec<f64> = self.ranges[..self.variables]
            .iter()
            .map(|range| if range.is_finite() { range.magnitude().min(1.0) } else { 1.0 })
            .collect();
        let size = |affine: &Affine, sizes: &[f64]| {
            affine.terms.iter().fold(0.0, |most: f64, &(slot, a)| most.max(a.abs() * sizes[slot]))
        };
        for (atom, _) in &self.atoms {
            let largest =
                || atom.arguments().into_iter().map(|part| size(part, &sizes)).fold(0.0, f64::max);
            sizes.push(match atom {
                Atom::Product(a, b) => size(a, &sizes) * size(b, &sizes),
                Atom::Curve(super::Curve::MinusLog, ..) => 1.0,
                _ => largest().min(1.0),
            });
        }
        Some(size(&self.objective, &sizes)).filter(|size| size.is_normal()).unwrap_or(1.0)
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
