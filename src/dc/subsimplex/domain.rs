//! The product of simplices that holds the non-convex variables, and the vertex matrices of its parts.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::model::{Affine, Formulation, Interval};

/// One simplex of the product. A bounded variable by itself is one with two vertices.
pub(super) struct Factor {
    pub members: Vec<usize>,
    /// Its places among the vertices of all factors.
    pub span: Range<usize>,
    /// The constraint that holds throughout it.
    pub row: Option<usize>,
    corners: Vec<Vec<Entry>>,
}

/// A value, and the size of the numbers that went into it. Its rounding is a share of that size.
pub(super) type Entry = [f64; 2];

/// A column of a vertex matrix. Children share all but one with their parent.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Vertex {
    /// Its factor's members.
    pub point: Vec<Entry>,
    /// Their part of each form.
    #[serde(skip)]
    pub forms: Vec<Entry>,
}

impl Vertex {
    pub fn mean(vertices: &[Arc<Self>], shares: &[(usize, f64)]) -> Self {
        let mean = |part: fn(&Self) -> &Vec<Entry>| {
            let mut sums = vec![[0.0; 2]; part(&vertices[shares[0].0]).len()];
            for &(vertex, share) in shares {
                crate::linalg::axpy(
                    sums.as_flattened_mut(),
                    share,
                    part(&vertices[vertex]).as_flattened(),
                );
            }
            sums
        };
        Self { point: mean(|vertex| &vertex.point), forms: mean(|vertex| &vertex.forms) }
    }
}

pub(super) struct Domain {
    pub factors: Vec<Factor>,
    /// The factor of each vertex.
    pub owners: Vec<usize>,
    /// For each variable, its factor and its place among the members.
    pub places: Vec<Option<(usize, usize)>>,
}

impl Domain {
    /// It covers the wanted variables. The error is one of them that no simplex can hold.
    pub fn new(
        model: &Formulation,
        bounds: &[Interval],
        is_wanted: &[bool],
    ) -> Result<Self, usize> {
        let mut this =
            Self { factors: Vec::new(), owners: Vec::new(), places: vec![None; bounds.len()] };
        let mut rows: Vec<usize> = (0..model.constraints.len()).collect();
        rows.sort_by_key(|&row| {
            (
                model.constraints[row].1.width() > 0.0,
                usize::MAX - model.constraints[row].0.terms.len(),
            )
        });
        for row in rows {
            let (body, range) = &model.constraints[row];
            let is_free = |term: &(usize, f64)| {
                this.places[term.0].is_none() && bounds[term.0].low.is_finite()
            };
            if body.terms.len() > 1
                && body.is_within(bounds.len())
                && body.terms.iter().any(|term| is_wanted[term.0])
                && body.terms.iter().all(is_free)
            {
                let sign = body.terms[0].1.signum();
                this.add_row(&body.mapped(sign, 0.0), range.image(sign, 0.0), bounds, row);
            }
        }
        for (variable, range) in bounds.iter().enumerate() {
            if is_wanted[variable] && this.places[variable].is_none() {
                range.is_finite().then_some(()).ok_or(variable)?;
                let ends =
                    [range.low, range.high].into_iter().take(1 + usize::from(range.width() > 0.0));
                this.add(vec![variable], ends.map(|end| vec![[end, end.abs()]]).collect(), None);
            }
        }
        Ok(this)
    }

    /// A row with positive coefficients cuts a simplex off the corner of the lower bounds.
    fn add_row(&mut self, body: &Affine, range: Interval, bounds: &[Interval], row: usize) {
        let lows = || body.terms.iter().map(|&(variable, a)| a * bounds[variable].low);
        let spare = range.high - body.constant - lows().sum::<f64>();
        let size = range.high.abs() + body.constant.abs() + lows().map(f64::abs).sum::<f64>();
        let room: f64 = body.terms.iter().map(|&(variable, a)| a * bounds[variable].width()).sum();
        let is_equation = range.width() == 0.0;
        // A loose budget would give a simplex far larger than the box.
        let is_snug = spare.is_finite() && spare <= room * if is_equation { 1.0 } else { 0.5 };
        if !(is_snug && spare > 0.0 && body.terms.iter().all(|term| term.1 > 0.0)) {
            return;
        }
        let corner: Vec<Entry> =
            body.terms.iter().map(|term| bounds[term.0].low).map(|low| [low, low.abs()]).collect();
        let mut corners = Vec::new();
        for (k, &(_, a)) in
            body.terms.iter().enumerate().filter(|(_, term)| bounds[term.0].width() > 0.0)
        {
            let mut point = corner.clone();
            point[k] = [point[k][0] + spare / a, point[k][1] + size / a];
            corners.push(point);
        }
        corners.extend((!is_equation).then_some(corner));
        let is_whole = is_equation || range.low == f64::NEG_INFINITY;
        self.add(body.terms.iter().map(|term| term.0).collect(), corners, is_whole.then_some(row));
    }

    fn add(&mut self, members: Vec<usize>, corners: Vec<Vec<Entry>>, row: Option<usize>) {
        let (factor, first) = (self.factors.len(), self.owners.len());
        members
            .iter()
            .enumerate()
            .for_each(|(place, &member)| self.places[member] = Some((factor, place)));
        self.owners.resize(first + corners.len(), factor);
        self.factors.push(Factor { members, span: first..self.owners.len(), row, corners });
    }

    /// The members whose upper bound cuts off a vertex.
    pub fn capped(&self, bounds: &[Interval]) -> Vec<usize> {
        let is_capped = |factor: &Factor, place: usize| {
            factor
                .corners
                .iter()
                .any(|corner| corner[place][0] > bounds[factor.members[place]].high)
        };
        (0..bounds.len())
            .filter(|&variable| {
                self.places[variable]
                    .is_some_and(|(factor, place)| is_capped(&self.factors[factor], place))
            })
            .collect()
    }

    /// The number of vertices.
    pub fn size(&self) -> usize {
        self.owners.len()
    }

    pub fn spans(&self) -> impl Iterator<Item = Range<usize>> + Clone + '_ {
        self.factors.iter().map(|factor| factor.span.clone())
    }

    /// The points of the whole domain's vertices.
    pub fn corners(&self) -> impl Iterator<Item = &Vec<Entry>> {
        self.factors.iter().flat_map(|factor| &factor.corners)
    }

    /// The vertex at this point, in the place `index`.
    pub fn vertex(&self, index: usize, point: Vec<Entry>, forms: &[Affine]) -> Arc<Vertex> {
        let part = |form: &Affine| {
            let members =
                form.terms.iter().filter_map(|&(variable, a)| Some((self.places[variable]?, a)));
            let own = members.filter(|((factor, _), _)| *factor == self.owners[index]);
            own.fold([0.0; 2], |[sum, size], ((_, place), a)| {
                [sum + a * point[place][0], size + a.abs() * point[place][1]]
            })
        };
        Arc::new(Vertex { forms: forms.iter().map(part).collect(), point })
    }

    /// The range of the function that has these values at the vertices.
    pub fn range(&self, values: &[f64]) -> Interval {
        self.spans()
            .fold(Interval::point(0.0), |sum, span| sum.plus(Interval::around(&values[span])))
    }

    /// The weights of the centre.
    pub fn centre(&self) -> Vec<f64> {
        self.owners.iter().map(|&factor| 1.0 / self.factors[factor].span.len() as f64).collect()
    }
}

/// A product of sub-simplices.
#[derive(Clone, Copy)]
pub(super) struct Matrix<'a> {
    pub domain: &'a Domain,
    pub vertices: &'a [Arc<Vertex>],
    /// Each entry is within this share of its size of that of the exact vertex. The exact sub-simplices tile the domain.
    pub rounding: f64,
}

impl Matrix<'_> {
    pub fn values(&self, form: usize) -> Vec<f64> {
        self.vertices.iter().map(|vertex| vertex.forms[form][0]).collect()
    }

    /// The most that a form's values are off by, at any point.
    pub fn error(&self, form: usize) -> f64 {
        let largest = |span: Range<usize>| {
            self.vertices[span]
                .iter()
                .fold(0.0, |most: f64, vertex| most.max(vertex.forms[form][1]))
        };
        self.rounding * self.domain.spans().map(largest).sum::<f64>()
    }

    /// The range of a form plus a constant at one vertex, where that vertex's factor holds the whole form.
    pub fn at(&self, vertex: usize, form: usize, constant: f64) -> Interval {
        let [value, size] = self.vertices[vertex].forms[form];
        Interval::point(value + constant).grown(self.rounding * (size + constant.abs()))
    }

    /// A form as a constant and values at the vertices whose mean is zero in each factor.
    pub fn centred(&self, form: usize) -> (f64, Vec<f64>) {
        let (mut values, mut constant) = (self.values(form), 0.0);
        for span in self.domain.spans() {
            let mean = values[span.clone()].iter().sum::<f64>() / span.len() as f64;
            values[span].iter_mut().for_each(|value| *value -= mean);
            constant += mean;
        }
        (constant, values)
    }

    /// How far a point of the model is outside it, as a share of the size of its entries. It may overestimate that.
    pub fn distance(&self, point: &[f64]) -> f64 {
        let of_factor = |Factor { members, span, .. }: &Factor| {
            let vertices = &self.vertices[span.clone()];
            let edges = DMatrix::from_fn(members.len(), vertices.len() - 1, |i, k| {
                vertices[k + 1].point[i][0] - vertices[0].point[i][0]
            });
            let offset =
                DVector::from_fn(members.len(), |i, _| point[members[i]] - vertices[0].point[i][0]);
            let (q, r) = edges.clone().qr().unpack();
            let Some(mut weights) = r.solve_upper_triangular(&q.tr_mul(&offset)) else {
                return f64::INFINITY;
            };
            weights.apply(|weight| *weight = weight.max(0.0));
            weights /= weights.sum().max(1.0);
            let entries = vertices.iter().flat_map(|vertex| &vertex.point);
            let size = entries.fold(f64::MIN_POSITIVE, |most, entry| most.max(entry[1]));
            (edges * weights - offset).amax() / size
        };
        self.domain.factors.iter().map(of_factor).fold(0.0, f64::max)
    }

    /// Sets the members of a point of the model from the weights of the vertices.
    pub fn place(&self, weights: &[f64], point: &mut [f64]) {
        for factor in &self.domain.factors {
            for (place, &member) in factor.members.iter().enumerate() {
                point[member] = factor
                    .span
                    .clone()
                    .map(|k| weights[k] * self.vertices[k].point[place][0])
                    .sum();
            }
        }
    }
}
