//! Moves a point onto the edges of roots' domains. A root is so steep there that the last 1e-14,
//! which an interior method leaves, still costs 1e-7 of the objective.

use crate::linalg::{Flat, axpy};
use crate::model::{Affine, Atom, Curve, Formulation};

/// The derivatives are differences, which take an evaluation for each variable.
const MAX_VARIABLES: usize = 200;
const STEP: f64 = 1e-7;

/// A nearby point where the roots' arguments that were almost zero are zero, if there are any.
pub(super) fn onto_edges(model: &Formulation, start: &[f64]) -> Option<Vec<f64>> {
    let mut roots = model
        .atoms
        .iter()
        .filter_map(|(atom, _)| match atom {
            Atom::Curve(Curve::MinusRoot(_), argument, _) => Some(argument),
            _ => None,
        })
        .peekable();
    (model.variables <= MAX_VARIABLES).then_some(roots.peek()?)?;
    let mut point = start[..model.variables].to_vec();
    let slots = model.evaluate(&point);
    let is_near = |body: &Affine, level: f64| {
        (body.value(&slots) - level).abs() < 1e-6 * body.magnitude(&slots)
    };
    let mut targets: Vec<(&Affine, f64)> =
        roots.filter(|argument| is_near(argument, 0.0)).map(|argument| (argument, 0.0)).collect();
    targets.first()?;
    for (body, range) in &model.constraints {
        targets.extend(
            [range.low, range.high]
                .into_iter()
                .find(|&end| is_near(body, end))
                .map(|end| (body, end)),
        );
    }
    let is_free = |&slot: &usize| {
        (point[slot] - model.ranges[slot].low).min(model.ranges[slot].high - point[slot]) > STEP
    };
    let free: Vec<usize> = (0..point.len()).filter(is_free).collect();
    let mut equations = vec![vec![0.0; free.len() + 1]; targets.len()];
    for (place, &slot) in free.iter().enumerate() {
        let mut moved = point.clone();
        moved[slot] += STEP;
        let moved = model.evaluate(&moved);
        for (equation, (body, _)) in equations.iter_mut().zip(&targets) {
            equation[place] = (body.value(&moved) - body.value(&slots)) / STEP;
        }
    }
    let mut entries: Vec<f64> = free.iter().map(|&slot| point[slot]).collect();
    for _ in 0..3 {
        let slots = model.evaluate(&point);
        for (equation, (body, level)) in equations.iter_mut().zip(&targets) {
            equation[free.len()] = body.value(&slots) - level;
        }
        axpy(&mut entries, 1.0, &Flat::new(free.len(), equations.iter().cloned()).origin());
        free.iter().zip(&entries).for_each(|(&slot, &entry)| point[slot] = entry);
    }
    Some(point)
}
