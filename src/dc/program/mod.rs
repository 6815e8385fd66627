//! A model in the form that the search works on: minimise a row, with other rows at most zero.
//!
//! Every term of a row is plainly convex, concave or quadratic in its slots. The slots are the
//! model's variables, then auxiliary variables for nested terms and named affine forms.

mod flatten;
mod gather;
mod ray;
mod split;
mod summary;
mod tighten;

use std::collections::HashMap;
use std::sync::Arc;

use crate::convex::{Argument, Form, Row};
use crate::error::quoted;
use crate::linalg::Flat;
use crate::model::{Affine, Fold, Formulation, Interval, Simplices};
pub(crate) use split::{ConcaveBlock, Piece, Split, WIDEST};

/// A slot that is at most the largest of the pieces. The search branches on which that is.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub slot: usize,
    pub pieces: Vec<Argument>,
}

/// A slot that is at most a convex function of one simplex's members, and so at most its envelope.
#[derive(Clone, Debug)]
pub(crate) struct Ceiling {
    pub slot: usize,
    pub fold: Fold,
    pub parts: Vec<Affine>,
    pub simplex: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub model: Arc<Formulation>,
    pub bounds: Vec<Interval>,
    /// In the order of their slots.
    pub forms: Vec<Form>,
    pub objective: Row,
    pub rows: Vec<Row>,
    pub choices: Vec<Choice>,
    pub ceilings: Vec<Ceiling>,
    pub simplices: Simplices,
    /// Whether the linear constraints already leave no point.
    pub is_empty: bool,
    /// Each auxiliary variable, in terms of the model's slots.
    definitions: Vec<(usize, Affine)>,
    known_forms: HashMap<Vec<(usize, u64)>, usize>,
}

impl Program {
    pub fn form(&self, slot: usize) -> Option<&Affine> {
        self.forms
            .binary_search_by_key(&slot, |form| form.slot)
            .ok()
            .map(|place| &self.forms[place].affine)
    }

    /// The function as a multiple of one slot, which is a new form if need be.
    pub fn argument(&mut self, affine: &Affine) -> Argument {
        let shift = affine.constant;
        let scale = match affine.terms[..] {
            [] => return Argument { slot: 0, scale: 0.0, shift },
            [(slot, scale)] => return Argument { slot, scale, shift },
            [(_, first), ..] => affine.largest_coefficient().copysign(first),
        };
        let affine =
            Affine::new(affine.terms.iter().map(|&(slot, a)| (slot, a / scale)).collect(), 0.0);
        let slot = *self.known_forms.entry(affine.key()).or_insert(self.bounds.len());
        if slot == self.bounds.len() {
            self.bounds.push(self.implied_range(&affine, &self.bounds).0);
            self.forms.push(Form { slot, affine });
        }
        Argument { slot, scale, shift }
    }

    /// The values of all slots at a point of the model.
    pub fn lift(&self, point: &[f64]) -> Vec<f64> {
        let mut lifted = point[..self.model.variables].to_vec();
        lifted.resize(self.bounds.len(), 0.0);
        if !self.definitions.is_empty() {
            let slots = self.model.evaluate(point);
            self.definitions
                .iter()
                .for_each(|(slot, definition)| lifted[*slot] = definition.value(&slots));
        }
        self.forms.iter().for_each(|form| lifted[form.slot] = form.affine.value(&lifted));
        lifted
    }

    /// The model's variables that a variable or an auxiliary variable depends on.
    pub fn variables_under(&self, slot: usize) -> Vec<usize> {
        match self.definitions.iter().find(|known| known.0 == slot) {
            Some((_, definition)) => self.model.variables_under(definition),
            None => vec![slot],
        }
    }

    /// A slot as the user knows it, where the variables have these names.
    pub fn name(&self, slot: usize, names: &[String]) -> String {
        let definition = self
            .definitions
            .iter()
            .find(|known| known.0 == slot)
            .and_then(|known| known.1.terms.last());
        match (self.form(slot), definition) {
            (Some(form), _) => form.text(|slot| self.name(slot, names)),
            (_, Some(last)) => self.model.describe(last.0),
            _ => names.get(slot).cloned().unwrap_or_else(|| format!("term {slot}")),
        }
    }

    /// A slot's range, as the user knows it.
    pub fn describe(&self, slot: usize) -> String {
        let inner = self
            .form(slot)
            .map_or(vec![slot], |form| form.terms.iter().map(|term| term.0).collect());
        let variables = inner.into_iter().flat_map(|slot| self.variables_under(slot));
        let widest =
            variables.max_by(|&a, &b| self.bounds[a].width().total_cmp(&self.bounds[b].width()));
        format!("the wide range of {}", quoted(&self.model.names()[widest.unwrap_or(0)]))
    }

    /// The linear equations among these slots, in the coordinates t of x = centre + scale · t.
    pub fn flat(&self, slots: &[usize], centre: &[f64], scales: &[f64]) -> Flat {
        let equation = |row: &Row| {
            let places = row
                .linear
                .terms
                .iter()
                .map(|term| slots.binary_search(&term.0).ok())
                .collect::<Option<Vec<_>>>()?;
            let mut equation = vec![0.0; slots.len() + 1];
            equation[slots.len()] = row.linear.constant;
            for (place, &(_, a)) in places.into_iter().zip(&row.linear.terms) {
                equation[place] += a * scales[place];
                equation[slots.len()] += a * centre[place];
            }
            Some(equation)
        };
        Flat::new(
            slots.len(),
            self.rows.iter().filter(|row| row.is_equality && row.is_linear()).filter_map(equation),
        )
    }

    /// A point well inside the bounds and, where they allow, on the simplices.
    pub fn centre(&self, bounds: &[Interval]) -> Vec<f64> {
        let mut centre: Vec<f64> = bounds.iter().map(|range| range.inside()).collect();
        for simplex in &self.simplices.list {
            let spare = simplex.spare(bounds);
            let reach = |slot: &usize| bounds[*slot].width().min(spare);
            let share = (spare / simplex.members.iter().map(reach).sum::<f64>()).min(1.0);
            simplex
                .members
                .iter()
                .for_each(|slot| centre[*slot] = bounds[*slot].low + share * reach(slot));
        }
        centre
    }
}
