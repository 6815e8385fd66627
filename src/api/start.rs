//! A first point, from the user's variables to those of a search.

use super::Problem;
use super::problem::Kind;
use super::route::Class;
use crate::dc::Witness;
use crate::error::{Result, quoted, refuse};
use crate::linalg::gram;
use crate::model::{Affine, Formulation, Labels, Matrix, Output, Value};
use crate::quadratic::Descent;

/// A point that is moved further than this onto the simplex gets a warning.
const NOTICEABLE: f64 = 1e-6;

/// The entries in the order of the labels of a variable's rows and columns.
fn arranged(given: &Value, like: &Value) -> Result<Vec<f64>> {
    let (count, name) = (like.entries.len(), quoted(&like.name));
    if given.entries.len() != count {
        refuse!(
            "the first point has {} entries for {name}, which has {count}",
            given.entries.len()
        );
    }
    if let Some(entry) = given.entries.iter().find(|entry| !entry.is_finite()) {
        refuse!("the first point has the entry {entry} for {name}; entries must be finite");
    }
    let (rows, columns) = (like.rows.unwrap_or(1), count / like.rows.unwrap_or(1));
    let sides = ["the problem", "the first point"];
    let across = Labels::order(like.labels.as_deref(), given.labels.as_deref(), columns, sides)?;
    let down = Labels::order(like.row_labels.as_deref(), given.row_labels.as_deref(), rows, sides)?;
    Ok(down
        .iter()
        .flat_map(|i| across.iter().map(move |j| given.entries[i * columns + j]))
        .collect())
}

/// The entries of each variable that the point has.
fn by_variable(start: &[Value], variables: &[Value]) -> Result<Vec<Option<Vec<f64>>>> {
    if let [whole] = start
        && whole.name.is_empty()
    {
        let names = || {
            variables
                .iter()
                .flat_map(|own| (0..own.entries.len()).map(|k| own.entry_name(k)))
                .collect::<Vec<_>>()
        };
        let entries = match variables {
            [only] if only.rows.is_none() => arranged(whole, only)?,
            _ => arranged(
                whole,
                &Value {
                    labels: Some(names()),
                    ..Value::new("all variables", vec![0.0; names().len()])
                },
            )?,
        };
        let mut rest = entries.into_iter();
        return Ok(variables
            .iter()
            .map(|own| Some(rest.by_ref().take(own.entries.len()).collect()))
            .collect());
    }
    let places: foldhash::HashMap<&str, usize> =
        variables.iter().map(|own| &*own.name).zip(0..).collect();
    let mut found = vec![None; variables.len()];
    for given in start {
        let Some(&place) = places.get(&*given.name) else {
            refuse!(
                "the first point has {}, which is no variable of this problem",
                quoted(&given.name)
            )
        };
        found[place] = Some(arranged(given, &variables[place])?);
    }
    Ok(found)
}

/// Sets the weights of a hull's or a ball's vertices so that they give these entries, or come near them.
fn weigh(
    functions: &[Affine],
    entries: &[f64],
    members: &[usize],
    point: &mut [f64],
) -> Result<()> {
    let size = members.len();
    let is_pair = |function: &Affine| matches!(function.terms[..], [(_, a), (_, b)] if a == -b);
    if size == 2 * entries.len()
        && functions.iter().enumerate().all(|(k, own)| {
            is_pair(own) && own.terms[0].0 == members[2 * k] && own.terms[1].0 == members[2 * k + 1]
        })
    {
        let shares: Vec<f64> =
            functions.iter().zip(entries).map(|(own, entry)| entry / own.terms[0].1).collect();
        let spare =
            (1.0 - shares.iter().map(|share| share.abs()).sum::<f64>()).max(0.0) / size as f64;
        for (pair, share) in members.chunks(2).zip(shares) {
            (point[pair[0]], point[pair[1]]) = (spare + share.max(0.0), spare + (-share).max(0.0));
        }
        return Ok(());
    }
    Matrix::check_shape(size, size).and_then(|()| Matrix::make_room(size, size))?;
    let offsets = functions
        .iter()
        .zip(entries)
        .flat_map(|(own, entry)| members.iter().map(move |&slot| own.coefficient(slot) - entry));
    let (offsets, mut weights) = (Vec::from_iter(offsets), vec![1.0 / size as f64; size]);
    Descent::default().minimize(&gram(&offsets, &offsets, size), &mut weights, &[], &|| false);
    members.iter().zip(weights).for_each(|(&slot, weight)| point[slot] = weight);
    Ok(())
}

/// The model's own variables. Those that the point lacks start within their bounds.
fn written(model: &Formulation, start: &[Value]) -> Result<Vec<f64>> {
    let mut point: Vec<f64> = model.own_bounds().iter().map(|range| range.inside()).collect();
    let given = by_variable(start, &model.values(&point))?;
    for (Output { entries: functions, rows, .. }, entries) in model.outputs.iter().zip(given) {
        let width = functions.len() / rows.unwrap_or(1);
        for (functions, entries) in
            functions.chunks(width).zip(entries.iter().flat_map(|entries| entries.chunks(width)))
        {
            let slots = || functions.iter().flat_map(|own| &own.terms).map(|term| term.0);
            let is_plain = functions.iter().all(|own| matches!(own.terms[..], [(_, 1.0)]));
            match model.simplices.holding(slots()) {
                Some(simplex) if !is_plain || simplex.members.len() != width => {
                    weigh(functions, entries, &simplex.members, &mut point)?
                }
                _ => slots().zip(entries).for_each(|(slot, entry)| point[slot] = *entry),
            }
        }
    }
    model.sums.iter().for_each(|(slot, sum)| point[*slot] = sum.value(&point));
    Ok(point)
}

impl Problem {
    /// The witness in the presolved variables, if one is planted. Only models are watched.
    pub(super) fn witness(&self, class: &Class, planted: &[Value]) -> Result<Option<Witness>> {
        let presolved = match (class, &self.kind) {
            _ if planted.is_empty() => return Ok(None),
            (Class::General(judge), _) => &judge.presolved,
            (_, Kind::Model(presolved, _)) => presolved,
            (_, Kind::Matrix(_)) => return Ok(None),
        };
        Ok(Some(Witness::new(presolved, &written(&presolved.written, planted)?)))
    }
    /// The first point in the search's variables, and a warning if it had to be moved onto the simplex.
    pub(super) fn start(
        &self,
        class: &Class,
        start: &[Value],
    ) -> Result<(Vec<f64>, Option<String>)> {
        let given = match (&self.kind, class) {
            (Kind::Model(..), Class::General(judge)) => {
                return Ok((
                    judge.presolved.reduce(&written(&judge.presolved.written, start)?),
                    None,
                ));
            }
            (Kind::Model(presolved, _), _) => {
                let point = written(&presolved.written, start)?;
                class.recognised().map(|recognised| recognised.weights(&point)).unwrap_or_default()
            }
            (Kind::Matrix(_), _) => {
                by_variable(start, &self.values(class, vec![0.0; class.size()]))?
                    .remove(0)
                    .unwrap_or_default()
            }
        };
        let largest = given.iter().fold(0.0, |most: f64, &weight| most.max(weight));
        let mut weights: Vec<f64> = given
            .iter()
            .map(|weight| if largest > 0.0 { weight.max(0.0) / largest } else { 1.0 })
            .collect();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let is_moved =
            given.iter().zip(&weights).any(|(before, after)| (before - after).abs() > NOTICEABLE);
        Ok((
            weights,
            is_moved
                .then(|| "the first point is not on the simplex, and was scaled onto it".into()),
        ))
    }
}
