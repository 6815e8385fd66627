//! The cuts that a point of the linear relaxation violates: McCormick planes, envelopes, tangents and triangles.

use super::envelope::Stretch;
use super::function::Function;
use super::graph::{Graph, Term};
use crate::ablation::is_on;
use crate::model::{Affine, Interval};

/// The share of its terms that a plane gives up for rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A cut must be missed by this share of its terms.
const MISSED: f64 = 1e-11;
/// A bound beyond this would make a plane's numbers drown all others.
const FARTHEST: f64 = 1e13;
/// A product beyond this is probably held by nothing but the linear program's artificial bound.
const FAR_OUT: f64 = 1e6;
/// A triangle must be missed by this much on the unit cube.
const TRIANGLE_MISSED: f64 = 1e-3;

pub(super) struct Separator<'a> {
    graph: &'a Graph,
    /// For each variable, the later ones that it has a product with, and that product's slot.
    partners: Vec<Vec<(usize, usize)>>,
    /// The variables that have both a square and a product: the slots of x, y, x², y² and xy.
    squares: Vec<[usize; 5]>,
}

impl<'a> Separator<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let (mut partners, mut square) =
            (vec![Vec::new(); graph.variables], vec![None; graph.terms.len()]);
        for (slot, term) in graph.terms.iter().enumerate() {
            match *term {
                Term::Product(a, b) if a < b && b < graph.variables => partners[a].push((b, slot)),
                Term::Unary(Function::SQUARE, a) => square[a] = Some(slot),
                _ => {}
            }
        }
        partners.iter_mut().for_each(|list| list.sort_unstable());
        let with_squares = |(slot, term): (usize, &Term)| match *term {
            Term::Product(a, b) => Some([a, b, square[a]?, square[b]?, slot]),
            _ => None,
        };
        Self {
            graph,
            partners,
            squares: graph.terms.iter().enumerate().filter_map(with_squares).collect(),
        }
    }

    /// Hands `add` functions that are not negative within the bounds, but are at the point. Returns the work done.
    pub fn separate(
        &self,
        point: &[f64],
        bounds: &[Interval],
        add: &mut impl FnMut(Affine),
    ) -> u64 {
        let (graph, mut work) = (self.graph, 0);
        let mut offer = |body: Affine| {
            work += 150;
            if body.value(point) < -MISSED * body.magnitude(point) {
                add(body);
            }
        };
        for (slot, term) in graph.terms.iter().enumerate().skip(graph.variables) {
            match *term {
                Term::Product(a, b) => mccormick([slot, a, b], point, bounds, &mut offer),
                Term::Quotient(a, b) => mccormick([a, slot, b], point, bounds, &mut offer),
                Term::Unary(function, a) => {
                    envelope(function, [slot, a], point, bounds).into_iter().for_each(&mut offer)
                }
                Term::Max(a, b) => larger([slot, a, b], bounds, &mut offer),
                _ => {}
            }
        }
        graph.products.iter().for_each(|product| mccormick(*product, point, bounds, &mut offer));
        graph.shapes.iter().filter_map(|shape| shape.cut(point, bounds)).for_each(&mut offer);
        self.squares
            .iter()
            .filter_map(|slots| square_of_sum(*slots, point, bounds))
            .for_each(&mut offer);
        work + 25 * (graph.terms.len() + graph.products.len() + self.squares.len()) as u64
    }

    /// With three variables on the unit cube, x + y + z − xy − xz − yz ≤ 1 and xy + xz − yz ≤ x: each is
    /// linear in every variable, and holds at the vertices. It hands over the most violated.
    pub fn triangles(
        &self,
        point: &[f64],
        bounds: &[Interval],
        add: &mut impl FnMut(Affine),
    ) -> u64 {
        let is_open =
            |i: usize| bounds[i].is_finite() && bounds[i].width() > 1e-4 * bounds[i].magnitude();
        let share = |i: usize| (point[i] - bounds[i].low) / bounds[i].width();
        let joint = |i: usize, j: usize, slot: usize| {
            let (a, b) = (bounds[i], bounds[j]);
            (point[slot] - a.low * point[j] - b.low * point[i] + a.low * b.low)
                / (a.width() * b.width())
        };
        let is_inside =
            |i: usize| is_open(i) && (TRIANGLE_MISSED..1.0 - TRIANGLE_MISSED).contains(&share(i));
        let (mut found, mut work) = (Vec::new(), 0);
        for (i, list) in
            self.partners.iter().enumerate().filter(|&(i, _)| is_on("triangles") && is_inside(i))
        {
            for (place, &(j, ij)) in list.iter().enumerate().filter(|(_, pair)| is_inside(pair.0)) {
                for &(k, ik) in list[place + 1..].iter().filter(|pair| is_inside(pair.0)) {
                    work += 30;
                    let Ok(at) = self.partners[j].binary_search_by_key(&k, |pair| pair.0) else {
                        continue;
                    };
                    let jk = self.partners[j][at].1;
                    let values = [
                        share(i),
                        share(j),
                        share(k),
                        joint(i, j, ij),
                        joint(i, k, ik),
                        joint(j, k, jk),
                        1.0,
                    ];
                    for signs in &TRIANGLES {
                        let value = crate::linalg::dot(signs, &values);
                        found.extend((value < -TRIANGLE_MISSED).then_some((
                            value,
                            signs,
                            [i, j, k, ij, ik, jk],
                        )));
                    }
                }
            }
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, signs, [i, j, k, ij, ik, jk]) in found.into_iter().take(10 * self.graph.variables) {
            let (mut terms, mut constant, mut size) = (Vec::new(), signs[6], 1.0);
            for (slot, sign) in [i, j, k].into_iter().zip(signs) {
                terms.push((slot, sign / bounds[slot].width()));
                constant -= sign * bounds[slot].low / bounds[slot].width();
            }
            for ((i, j, slot), sign) in
                [(i, j, ij), (i, k, ik), (j, k, jk)].into_iter().zip(&signs[3..])
            {
                let (a, b) = (bounds[i], bounds[j]);
                let weight = sign / (a.width() * b.width());
                terms.extend([(slot, weight), (j, -weight * a.low), (i, -weight * b.low)]);
                constant += weight * a.low * b.low;
                size += 4.0 * weight.abs() * a.magnitude() * b.magnitude();
            }
            add(Affine::new(terms, constant + 4.0 * ROUNDING * size));
        }
        work
    }
}

/// The coefficients of x, y, z, xy, xz, yz and 1.
const TRIANGLES: [[f64; 7]; 4] = [
    [-1.0, -1.0, -1.0, 1.0, 1.0, 1.0, 1.0],
    [1.0, 0.0, 0.0, -1.0, -1.0, 1.0, 0.0],
    [0.0, 1.0, 0.0, -1.0, 1.0, -1.0, 0.0],
    [0.0, 0.0, 1.0, 1.0, -1.0, -1.0, 0.0],
];

/// The distances of two factors from their bounds have a product of known sign.
fn mccormick(
    [product, a, b]: [usize; 3],
    point: &[f64],
    bounds: &[Interval],
    offer: &mut impl FnMut(Affine),
) {
    let excess = point[product] - point[a] * point[b];
    let sign = -excess.signum();
    let (ends_a, ends_b) = ([bounds[a].low, bounds[a].high], [bounds[b].low, bounds[b].high]);
    let corners = if sign > 0.0 { [(0, 0), (1, 1)] } else { [(0, 1), (1, 0)] };
    for (p, q) in corners.map(|(i, j)| (ends_a[i], ends_b[j])) {
        let value = sign * (excess + (point[a] - p) * (point[b] - q));
        if value < 0.0 && p.abs().max(q.abs()) < FARTHEST {
            let constant = sign * p * q + ROUNDING * (p * q).abs();
            offer(Affine {
                terms: vec![(product, sign), (a, -sign * q), (b, -sign * p)],
                constant,
            });
        }
    }
}

/// The larger of two is at least each, and is one of them once their ranges part. Its identity says the
/// same, but only to the rounding of both, which may drown the smaller.
fn larger([slot, a, b]: [usize; 3], bounds: &[Interval], offer: &mut impl FnMut(Affine)) {
    for (own, other) in [(a, b), (b, a)] {
        let excess = Affine { terms: vec![(own, -1.0), (slot, 1.0)], constant: 0.0 };
        if bounds[own].low >= bounds[other].high {
            offer(excess.mapped(-1.0, 0.0));
        }
        offer(excess);
    }
}

fn envelope(
    function: Function,
    [slot, a]: [usize; 2],
    point: &[f64],
    bounds: &[Interval],
) -> Option<Affine> {
    let over = function.within(bounds[a]);
    let at = if point[a] <= over.low {
        over.low
    } else if point[a] >= over.high {
        over.high
    } else {
        point[a]
    };
    let shortfall = function.at(at)[0] - point[slot];
    (shortfall.abs() > MISSED * point[slot].abs()).then_some(())?;
    let sign = shortfall.signum();
    let (slope, constant) = Stretch { function, sign, over }.below(at, sign * point[slot])?;
    Some(Affine { terms: vec![(slot, sign), (a, -slope)], constant: -constant })
}

/// (px + qy + r)² is not negative. It takes the p, q and r for which the point says that it is most.
fn square_of_sum(
    [x, y, xx, yy, xy]: [usize; 5],
    point: &[f64],
    bounds: &[Interval],
) -> Option<Affine> {
    let (a, b, c) = (
        point[xx] - point[x].powi(2),
        point[yy] - point[y].powi(2),
        point[xy] - point[x] * point[y],
    );
    (is_on("squares") && c * c > 1.2 * a.max(0.0) * b.max(0.0) && c.abs() > 1e-7 * point[xy].abs())
        .then_some(())?;
    // Far out on an infinite range, only the planes through the origin have numbers of any use.
    if point[xx].max(point[yy]).max(point[xy].abs()) > FAR_OUT && !bounds[xy].is_finite() {
        let q = [1.0, 0.25, 4.0].map(|q: f64| -q.copysign(point[xy]));
        let cuts =
            q.map(|q| Affine { terms: vec![(xx, 1.0), (yy, q * q), (xy, 2.0 * q)], constant: 0.0 });
        if let Some(cut) =
            cuts.into_iter().find(|cut| cut.value(point) < -1e-6 * cut.magnitude(point))
        {
            return Some(cut);
        }
    }
    let floor = |slot: usize| {
        1e-3 * c.abs() * bounds[slot].width().min(1.0 + point[slot].abs())
            / bounds[x + y - slot].width().min(1.0 + point[x + y - slot].abs())
    };
    let ratio = (a.max(floor(x)) / b.max(floor(y))).sqrt();
    let q = -ratio.copysign(c);
    let r = -(point[x] + q * point[y]);
    let reach = |slot: usize| {
        bounds[slot].magnitude().min(1e3 * (1.0 + point[slot].abs())).max(point[slot].abs())
    };
    let size = (reach(x) + q.abs() * reach(y) + r.abs()).powi(2);
    let terms = vec![
        (xx, 1.0),
        (yy, q * q * (1.0 + ROUNDING)),
        (xy, 2.0 * q),
        (x, 2.0 * r),
        (y, 2.0 * q * r),
    ];
    Some(Affine { terms, constant: r * r + ROUNDING * size })
        .filter(|body| body.is_finite() && size < FARTHEST)
}
