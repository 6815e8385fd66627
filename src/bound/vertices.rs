//! The paper's O(n) lifting: a point is a mixture of the domain's vertices, and a lifted term is
//! the same mixture of its values there.
//!
//! On one simplex the weights are the variables themselves (Theorem 1). On two, the weights of the
//! pairs of vertices are the matrix Z of Theorem 2. Any other polytope gets a weight for each vertex (A.2).

use super::domain::{Component, components, own_bounds, spares};
use super::{Lifting, polytope};
use crate::convex::{Product, Row};
use crate::dc::program::Program;
use crate::model::{Affine, Interval};
use crate::partition::Partition;

/// The most vertices of a product of several factors.
const MAX_PRODUCT: f64 = 100_000.0;

/// A polytope whose vertices are the lower corner of the bounds plus a step.
struct Factor {
    slots: Vec<usize>,
    steps: Steps,
}

enum Steps {
    /// Each vertex moves one slot by this much.
    Simplex(f64),
    Listed(Vec<Vec<f64>>),
}

impl Factor {
    fn count(&self) -> usize {
        match &self.steps {
            Steps::Simplex(_) => self.slots.len(),
            Steps::Listed(steps) => steps.len(),
        }
    }

    fn interval(slot: usize, program: &Program) -> Self {
        Self {
            slots: vec![slot],
            steps: Steps::Listed(vec![vec![0.0], vec![program.bounds[slot].width()]]),
        }
    }

    /// `None` if the component has too many vertices.
    fn exact(component: &Component, program: &Program, spares: &[f64]) -> Option<Self> {
        let slots = component.slots.clone();
        if let Some(owner) = program.simplices.owner(slots[0])
            && component.rows.len() == 1
            && spares[owner] > 0.0
            && slots.iter().all(|&slot| !own_bounds(slot, program, spares).is_finite())
        {
            return Some(Self { slots, steps: Steps::Simplex(spares[owner]) });
        }
        let bounds: Vec<Interval> = slots.iter().map(|&slot| program.bounds[slot]).collect();
        let local = |(row, is_equality): &(Affine, bool)| {
            let terms = row
                .terms
                .iter()
                .map(|&(slot, a)| (slots.partition_point(|&other| other < slot), a));
            (Affine { terms: terms.collect(), constant: row.constant }, *is_equality)
        };
        let mut steps =
            polytope::vertices(&bounds, &component.rows.iter().map(local).collect::<Vec<_>>())?;
        for step in &mut steps {
            step.iter_mut()
                .zip(&bounds)
                .for_each(|(entry, range)| *entry = range.clamp(*entry) - range.low);
        }
        // That a polytope is empty is left for the multipliers to prove.
        (!steps.is_empty()).then_some(Self { slots, steps: Steps::Listed(steps) })
    }

    /// The simplices and intervals around a component.
    fn enclosing(component: &Component, program: &Program, spares: &[f64]) -> Vec<Self> {
        let around = |&slot: &usize| match program
            .simplices
            .owner(slot)
            .filter(|&owner| spares[owner] > 0.0)
        {
            None => Some(Self::interval(slot, program)),
            Some(owner) => {
                let members = &program.simplices.list[owner].members;
                (members[0] == slot)
                    .then(|| Self { slots: members.clone(), steps: Steps::Simplex(spares[owner]) })
            }
        };
        component.slots.iter().filter_map(around).collect()
    }
}

/// Factors that lifted terms join. Its vertices are their combinations, the last factor's changing fastest.
struct Group {
    factors: Vec<Factor>,
    weights: Vec<Affine>,
}

impl Group {
    fn new(factors: Vec<Factor>, program: &mut Program, added: &mut Vec<Row>) -> Self {
        let rise = |slot: usize, program: &Program| {
            Affine::slot(slot).mapped(1.0, -program.bounds[slot].low)
        };
        if let [Factor { slots, steps: Steps::Simplex(spare) }] = &factors[..] {
            let weights =
                slots.iter().map(|&slot| rise(slot, program).mapped(1.0 / spare, 0.0)).collect();
            return Self { factors, weights };
        }
        let (first, count) =
            (program.bounds.len(), factors.iter().map(Factor::count).product::<usize>());
        program.bounds.resize(first + count, Interval::new(0.0, 1.0));
        let members: Vec<usize> = (first..first + count).collect();
        let mut stride = count;
        for factor in &factors {
            stride /= factor.count();
            let mut rows: Vec<Affine> =
                factor.slots.iter().map(|&slot| rise(slot, program)).collect();
            for k in 0..count {
                let vertex = k / stride % factor.count();
                match &factor.steps {
                    Steps::Simplex(spare) => rows[vertex].terms.push((first + k, -spare)),
                    Steps::Listed(steps) => {
                        let moved =
                            rows.iter_mut().zip(&steps[vertex]).filter(|(_, step)| **step != 0.0);
                        moved.for_each(|(row, step)| row.terms.push((first + k, -step)));
                    }
                }
            }
            added.extend(rows.into_iter().map(Row::zero));
        }
        added.push(Row::zero(Affine::new(members.iter().map(|&slot| (slot, 1.0)).collect(), -1.0)));
        let weights = members.iter().map(|&slot| Affine::slot(slot)).collect();
        program.simplices.add(members, 1.0);
        Self { factors, weights }
    }

    /// The function's values at the vertices. `dense` is zero before and after.
    fn values(&self, affine: &Affine, bounds: &[Interval], dense: &mut [f64]) -> Vec<f64> {
        affine.scatter(1.0, dense);
        let mut values = vec![
            affine.terms.iter().fold(affine.constant, |sum, &(slot, a)| sum + a * bounds[slot].low),
        ];
        for Factor { slots, steps } in &self.factors {
            let rises: Vec<f64> = match steps {
                Steps::Simplex(spare) => slots.iter().map(|&slot| dense[slot] * spare).collect(),
                Steps::Listed(steps) => steps
                    .iter()
                    .map(|step| {
                        slots.iter().zip(step).map(|(&slot, step)| dense[slot] * step).sum()
                    })
                    .collect(),
            };
            let mut next = Vec::with_capacity(values.len() * rises.len());
            values.iter().for_each(|value| next.extend(rises.iter().map(|rise| value + rise)));
            values = next;
        }
        affine.terms.iter().for_each(|term| dense[term.0] = 0.0);
        values
    }

    fn mixture(&self, values: &[f64]) -> Affine {
        Affine::combine(values.iter().copied().zip(&self.weights))
    }
}

pub(super) struct Vertices {
    groups: Vec<Group>,
    /// Each variable's group, unless that would have too many vertices.
    owners: Vec<Option<usize>>,
    dense: Vec<f64>,
    /// Whether some polytope had too many vertices to list.
    pub is_enclosed: bool,
}

impl Vertices {
    /// A lifting for terms with these arguments. Its own constraints go to `added`.
    pub fn new(arguments: &[&Affine], program: &mut Program, added: &mut Vec<Row>) -> Self {
        let (variables, spares) = (program.model.variables, spares(program));
        let (mut is_wanted, mut partition) = (vec![false; variables], Partition::new(variables));
        for argument in arguments {
            partition.join(
                argument.terms.iter().map(|term| term.0).inspect(|&slot| is_wanted[slot] = true),
            );
        }
        let mut this = Self {
            groups: Vec::new(),
            owners: vec![None; variables],
            dense: vec![0.0; variables],
            is_enclosed: false,
        };
        let mut factors = Vec::new();
        for component in components(program, &is_wanted) {
            let exact = Factor::exact(&component, program, &spares);
            this.is_enclosed |= exact.is_none();
            factors.extend(exact.map_or_else(
                || Factor::enclosing(&component, program, &spares),
                |factor| vec![factor],
            ));
        }
        factors.retain(|factor| factor.slots.iter().any(|&slot| is_wanted[slot]));
        factors.iter().for_each(|factor| partition.join(factor.slots.iter().copied()));
        let mut joined: Vec<Vec<Factor>> = (0..variables).map(|_| Vec::new()).collect();
        factors.into_iter().for_each(|factor| joined[partition.root(factor.slots[0])].push(factor));
        for factors in joined.into_iter().filter(|factors| !factors.is_empty()) {
            if factors.len() > 1
                && factors.iter().map(|factor| factor.count() as f64).product::<f64>() > MAX_PRODUCT
            {
                this.is_enclosed = true;
                continue;
            }
            factors
                .iter()
                .flat_map(|factor| &factor.slots)
                .for_each(|&slot| this.owners[slot] = Some(this.groups.len()));
            this.groups.push(Group::new(factors, program, added));
        }
        this
    }

    fn owner(&self, affine: &Affine) -> Option<usize> {
        self.owners[affine.terms.first()?.0]
    }
}

impl Lifting for Vertices {
    fn takes(&self, argument: &Affine) -> bool {
        self.owner(argument).is_some()
    }

    fn lift(&mut self, squares: &[Product], bounds: &[Interval]) -> Affine {
        let mut sums: Vec<Vec<f64>> = vec![Vec::new(); self.groups.len()];
        for square in squares {
            let Some(owner) = self.owner(&square.a) else { continue };
            let values = self.groups[owner].values(&square.a, bounds, &mut self.dense);
            sums[owner].resize(values.len(), 0.0);
            sums[owner]
                .iter_mut()
                .zip(values)
                .for_each(|(sum, value)| *sum += square.weight * value * value);
        }
        let parts: Vec<Affine> =
            self.groups.iter().zip(&sums).map(|(group, sums)| group.mixture(sums)).collect();
        Affine::combine(parts.iter().map(|part| (1.0, part)))
    }

    fn interpolate(
        &mut self,
        argument: &Affine,
        function: &dyn Fn(f64) -> f64,
        bounds: &[Interval],
    ) -> Option<Affine> {
        let group = &self.groups[self.owner(argument)?];
        let values: Vec<f64> =
            group.values(argument, bounds, &mut self.dense).into_iter().map(function).collect();
        values.iter().all(|value| value.is_finite()).then(|| group.mixture(&values))
    }
}
