//! The model that the search works on, and the way back to the model as written.
//!
//! Variables that only stand for other terms are taken out, and those in odd units are rescaled.

mod eliminate;
mod fit;
mod judge;
mod obstacle;
mod repair;
mod sizes;
mod units;

use std::sync::Arc;

use eliminate::{Elimination, Removed};
pub(crate) use fit::Fit;
pub(crate) use judge::{Judge, Weighed};
use sizes::variations;
pub(crate) use sizes::{magnitudes, smallest_term};

use crate::model::{Affine, Formulation, Interval, Output};

#[derive(Debug)]
pub(crate) struct Presolved {
    pub written: Arc<Formulation>,
    pub model: Arc<Formulation>,
    /// For each variable of `model`, the written one and its unit, which is a power of two.
    kept: Vec<(usize, f64)>,
    /// In the order in which they were taken out.
    removed: Vec<Removed>,
    /// Those of the written variables.
    bounds: Vec<Interval>,
    /// The magnitudes that went into the constant of the objective.
    substituted: f64,
}

impl Presolved {
    pub fn new(written: &Arc<Formulation>) -> Self {
        Self::after(written, Elimination::new(written).finish())
    }

    /// With every variable kept, and only the units changed.
    pub fn rescaled(written: &Arc<Formulation>) -> Self {
        Self::after(written, Elimination::new(written))
    }

    pub fn unchanged(written: &Arc<Formulation>) -> Self {
        let kept = (0..written.variables).map(|slot| (slot, 1.0)).collect();
        let (model, bounds) = (written.clone(), written.own_bounds());
        Self {
            written: written.clone(),
            model,
            kept,
            removed: Vec::new(),
            bounds,
            substituted: 0.0,
        }
    }

    fn after(written: &Arc<Formulation>, elimination: Elimination<'_>) -> Self {
        let substituted = elimination.substituted;
        let (objective, constraints, removed) = elimination.into_parts();
        let mut this = Self { removed, substituted, ..Self::unchanged(written) };
        let mut is_kept = vec![true; written.variables];
        this.removed.iter().for_each(|removed| is_kept[removed.slot] = false);
        let mut bounds = this.bounds.clone();
        this.removed.iter().for_each(|removed| bounds[removed.slot] = Interval::point(0.0));
        let units = units::find(written, &bounds, &objective, &constraints);
        this.kept = units.into_iter().enumerate().filter(|(slot, _)| is_kept[*slot]).collect();
        if !this.removed.is_empty() || this.kept.iter().any(|&(_, unit)| unit != 1.0) {
            this.model = Arc::new(this.rebuild(&objective, &constraints));
        }
        this
    }

    fn rebuild(&self, objective: &Affine, constraints: &[(Affine, Interval)]) -> Formulation {
        let (written, mut model) = (&*self.written, Formulation::new());
        let mut places = vec![(0, 0.0); written.variables];
        let names = written.names();
        for (place, &(slot, unit)) in self.kept.iter().enumerate() {
            places[slot] = (place, unit);
            let Interval { low, high } = written.ranges[slot];
            let entries = vec![model.add_variable(Interval::new(low / unit, high / unit))];
            let name = names[slot].clone();
            model.outputs.push(Output { name, entries, is_scalar: true, ..Output::default() });
        }
        places.extend((0..written.atoms.len()).map(|k| (self.kept.len() + k, 1.0)));
        let carry = |affine: &Affine| Affine {
            terms: affine
                .terms
                .iter()
                .map(|&(slot, a)| (places[slot].0, a * places[slot].1))
                .collect(),
            constant: affine.constant,
        };
        for simplex in &written.simplices.list {
            model.simplices.add(simplex.members.iter().map(|&slot| places[slot].0).collect(), 1.0);
        }
        model.atoms =
            written.atoms.iter().map(|(atom, at)| (atom.mapped(carry), at.clone())).collect();
        model.ranges.extend(&written.ranges[written.variables..]);
        model.constraints = constraints.iter().map(|(body, range)| (carry(body), *range)).collect();
        Formulation {
            objective: carry(objective),
            sense: written.sense,
            file: written.file.clone(),
            ..model
        }
    }

    pub fn is_unchanged(&self) -> bool {
        Arc::ptr_eq(&self.written, &self.model)
    }

    /// The written model's slots at a point of the search, put within the variables' own bounds.
    pub fn restore(&self, point: &[f64]) -> Vec<f64> {
        let mut full = vec![0.0; self.written.variables];
        for (&(slot, unit), value) in self.kept.iter().zip(point) {
            full[slot] = self.bounds[slot].clamp(unit * value);
        }
        self.written.settle(&mut full);
        let mut slots = self.written.evaluate(&full);
        if !self.removed.is_empty() {
            let sizes = magnitudes(&self.written, &slots);
            self.removed
                .iter()
                .rev()
                .for_each(|removed| removed.restore(&self.bounds, &sizes, &mut slots));
        }
        for (slot, sum) in &self.written.sums {
            slots[*slot] = sum.value(&slots);
        }
        if self.written.sums.is_empty() { slots } else { self.written.evaluate(&slots) }
    }

    /// What each variable of the search is multiplied by to give the user's.
    pub fn units(&self) -> Vec<f64> {
        self.kept.iter().map(|kept| kept.1).collect()
    }

    /// Each variable of the search, as an expression in the user's.
    pub fn labels(&self) -> Vec<String> {
        let label = |(name, unit): (String, f64)| {
            if unit == 1.0 { name } else { format!("({name} / {unit})") }
        };
        self.model.names().into_iter().zip(self.units()).map(label).collect()
    }

    /// The point of the search for one of the written model.
    pub fn reduce(&self, point: &[f64]) -> Vec<f64> {
        self.kept.iter().map(|&(slot, unit)| point[slot] / unit).collect()
    }
}
