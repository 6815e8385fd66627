//! What the search on sub-simplices knows about a model before it starts.

use std::sync::Arc;

use super::bernstein::MOST_DEGREE;
use super::domain::{Domain, Matrix, Vertex};
use super::terms::{Sum, Term, Terms};
use crate::error::{Result, quoted, refuse};
use crate::model::{Affine, Atom, Curve, Formulation, Interval};

/// Each enclosure holds a matrix whose order is the number of vertices. These limits keep a node's below 200 MB.
pub(super) const MOST_VERTICES: usize = 500;
const MOST_ENTRIES: usize = 20_000_000;
const MOST_DEPTH: usize = 200;
const HAIR: f64 = 1e-3;
/// With more vertices than this, sub-simplices must earn their share of the work.
const FEW_VERTICES: usize = 12;
/// For a sum of ratios of affine functions, cells cut only the few denominators, and overtake them sooner.
const FEW_FOR_RATIOS: usize = 8;

/// An objective weight · top / bottom + constant.
pub(super) struct Ratio {
    pub weight: f64,
    pub top: Sum,
    pub bottom: Sum,
    pub constant: f64,
}

pub(crate) struct Plan {
    pub(super) terms: Terms,
    pub(super) domain: Domain,
    pub(super) root: Vec<Arc<Vertex>>,
    /// Those of the variables.
    pub(super) bounds: Vec<Interval>,
    /// The variables that no simplex holds. In a subproblem they follow the weights of the vertices.
    pub(super) sides: Vec<usize>,
    /// For each form, the factors that it depends on, and its part in the side variables' slots.
    pub(super) factors: Vec<Vec<usize>>,
    pub(super) side_parts: Vec<Affine>,
    /// Whether each term depends on a side variable.
    pub(super) has_side: Vec<bool>,
    pub(super) ratio: Option<Ratio>,
    /// The objective, or the two parts of its ratio, as polynomials and the rest. Both are empty if none has a product.
    pub(super) polynomials: Vec<Sum>,
    pub(super) others: Vec<Sum>,
    /// Whether the polynomial stands in for ratios of affine functions, and so differs from node to node.
    pub(super) has_ratios: bool,
    /// Whether any constraint cuts into the simplices.
    pub(super) is_constrained: bool,
    /// The forms that the length of an edge is measured in, each with one over its width at the root.
    pub(super) metric: Vec<(usize, f64)>,
}

impl Plan {
    /// The model's own bounds must not cross. The implied ones hold at some optimum. They replace those of the model where they gain more than a hair.
    pub(in crate::dc) fn new(model: &Formulation, implied: &[Interval]) -> Result<Self> {
        let narrower = |(own, implied): (Interval, &Interval)| {
            let end = |own: f64, end: f64| {
                if (own - end).abs() > HAIR * implied.width().min(1.0 + end.abs()) {
                    end
                } else {
                    own
                }
            };
            own.narrowed(Interval::new(end(own.low, implied.low), end(own.high, implied.high)))
        };
        let bounds: Vec<Interval> =
            model.own_bounds().into_iter().zip(implied).map(narrower).collect();
        let mut terms = Terms::new(model, &bounds);
        let (curved, mut is_wanted) = (terms.non_convex_forms([]), vec![false; model.variables]);
        for (form, _) in terms.forms.iter().zip(&curved).filter(|pair| *pair.1) {
            form.terms.iter().for_each(|term| is_wanted[term.0] = true);
        }
        let count = is_wanted.iter().filter(|&&is| is).count();
        let domain = match (count <= MOST_VERTICES).then(|| Domain::new(model, &bounds, &is_wanted))
        {
            Some(Ok(domain)) if domain.size() <= MOST_VERTICES => domain,
            Some(Err(variable)) => refuse!(
                "no simplex holds {}, which is in a non-convex term; give it a lower and an upper bound, or use another subdivision",
                quoted(&model.names()[variable])
            ),
            _ => refuse!(
                "sub-simplices are limited to {MOST_VERTICES} vertices in all; use another subdivision"
            ),
        };
        terms.rows.retain(|row| {
            row.2.is_none() || domain.factors.iter().all(|factor| factor.row != row.2)
        });
        for member in domain.capped(&bounds) {
            let body = terms.linear(Affine::slot(member));
            terms.rows.push((body, Interval::new(f64::NEG_INFINITY, bounds[member].high), None));
        }
        check_size(&terms, domain.size())?;
        let sides: Vec<usize> =
            (0..model.variables).filter(|&variable| domain.places[variable].is_none()).collect();
        let side_part = |form: &Affine| {
            let terms = form.terms.iter().filter_map(|&(variable, a)| {
                Some((domain.size() + sides.binary_search(&variable).ok()?, a))
            });
            Affine { terms: terms.collect(), constant: 0.0 }
        };
        let factors = |form: &Affine| {
            let mut factors: Vec<usize> =
                form.terms.iter().filter_map(|term| Some(domain.places[term.0]?.0)).collect();
            factors.sort_unstable();
            factors.dedup();
            factors
        };
        let (side_parts, factors): (Vec<Affine>, _) =
            terms.forms.iter().map(|form| (side_part(form), factors(form))).unzip();
        let has_side = terms.upwards(|term, known| {
            term.arguments().iter().any(|sum| {
                !side_parts[sum.form].terms.is_empty()
                    || sum.terms.terms.iter().any(|inner| known[inner.0])
            })
        });
        let root: Vec<_> = domain
            .corners()
            .enumerate()
            .map(|(k, point)| domain.vertex(k, point.clone(), &terms.forms))
            .collect();
        let (ratio, polynomials, others) = (ratio(&terms), Vec::new(), Vec::new());
        let mut plan = Self {
            has_ratios: false,
            is_constrained: !terms.rows.is_empty(),
            terms,
            domain,
            root,
            bounds,
            sides,
            factors,
            side_parts,
            has_side,
            ratio,
            polynomials,
            others,
            metric: Vec::new(),
        };
        plan.find_polynomials();
        plan.find_metric();
        Ok(plan)
    }

    /// A polynomial's convex terms are enclosed with the rest of it, and only its squares exactly.
    fn find_metric(&mut self) {
        let terms = self.polynomials.iter().flat_map(|sum| &sum.terms.terms).map(|term| term.0);
        let is_inexact = |&term: &usize| !matches!(&self.terms.list[term], Term::Curve(Curve::SQUARE, base) if base.is_affine());
        let curved = self.terms.non_convex_forms(terms.filter(is_inexact));
        let matrix = Matrix { domain: &self.domain, vertices: &self.root, rounding: 0.0 };
        let scale = |form: usize| (form, 1.0 / self.domain.range(&matrix.values(form)).width());
        self.metric = (0..curved.len())
            .filter(|&form| curved[form])
            .map(scale)
            .filter(|pair| pair.1.is_normal())
            .collect();
    }

    fn find_polynomials(&mut self) {
        let degrees = self.terms.upwards(|term, known: &[Option<usize>]| {
            let of = |sum: &Sum| {
                sum.terms.terms.iter().try_fold(usize::from(sum.form > 0), |most, inner| {
                    Some(most.max(known[inner.0]?))
                })
            };
            match (term, term.exponent()) {
                (Term::Product(a, b), _) => Some(of(a)? + of(b)?),
                (Term::Curve(_, base), Some(exponent)) => Some(of(base)? * exponent),
                _ => None,
            }
            .filter(|&degree| degree <= MOST_DEGREE)
        });
        // Their quadratics are made again at each node, which would be too dear for anything of a higher degree.
        let takes_ratios = self.ratio.is_none()
            && self.terms.objective.terms.terms.iter().all(|term| degrees[term.0] <= Some(2));
        let is_ratio = |term: usize| matches!(&self.terms.list[term], Term::Quotient(a, b) if takes_ratios && self.factor_of([a, b]).is_some());
        let has_ratios = self.terms.objective.terms.terms.iter().any(|term| is_ratio(term.0));
        let degree = |term: usize| {
            if is_ratio(term) { Some(2) } else { degrees[term] }.filter(|_| !self.has_side[term])
        };
        let goals = self
            .ratio
            .as_ref()
            .map_or(vec![&self.terms.objective], |ratio| vec![&ratio.top, &ratio.bottom]);
        let has_any =
            goals.iter().flat_map(|goal| &goal.terms.terms).any(|term| degree(term.0).is_some());
        let parted = |goal: &Sum| {
            let (own, rest) = goal.terms.terms.iter().partition(|term| degree(term.0).is_some());
            let form = if self.side_parts[goal.form].terms.is_empty() { goal.form } else { 0 };
            let part = |form: usize, terms, constant| Sum {
                form,
                terms: Affine { terms, constant },
                range: Interval::ALL,
            };
            (part(form, own, goal.terms.constant), part(goal.form - form, rest, 0.0))
        };
        let parts = goals.into_iter().filter(|_| has_any).map(parted).unzip();
        ((self.polynomials, self.others), self.has_ratios) = (parts, has_ratios);
    }

    /// The one factor that these sums depend on, if they are affine.
    pub(super) fn factor_of<'s>(&self, sums: impl IntoIterator<Item = &'s Sum>) -> Option<usize> {
        let mut factor = None;
        for sum in sums {
            sum.is_affine().then_some(())?;
            for &own in &self.factors[sum.form] {
                (*factor.get_or_insert(own) == own).then_some(())?;
            }
        }
        factor
    }

    pub(super) fn depends_on_sides(&self, sum: &Sum) -> bool {
        !self.side_parts[sum.form].terms.is_empty()
            || sum.terms.terms.iter().any(|term| self.has_side[term.0])
    }

    /// Whether the objective is made of its polynomials alone.
    pub(super) fn is_polynomial(&self) -> bool {
        self.others.iter().all(|other| other.form == 0 && other.is_affine())
    }

    pub(in crate::dc) fn vertices(&self) -> usize {
        self.domain.size()
    }

    /// Whether it is a linear function over a norm, which one convex problem for each better point solves.
    pub(in crate::dc) fn is_convex_ratio(&self) -> bool {
        let is_convex = |sum: &Sum| {
            sum.terms
                .terms
                .iter()
                .all(|&(term, weight)| self.terms.list[term].trend(weight) == Some(0.0))
        };
        let has_linear_rows = self.terms.rows.iter().all(|row| row.0.is_affine());
        self.ratio.as_ref().is_some_and(|ratio| {
            ratio.top.is_affine() && is_convex(&ratio.bottom) && has_linear_rows
        })
    }

    /// A quick test that every model passes whose plan `suits`.
    pub(in crate::dc) fn may_suit(model: &Formulation) -> bool {
        let is_nested = |atom: &Atom| {
            matches!(atom, Atom::Curve(Curve::Ramp(_) | Curve::Power(_), ..))
                || matches!(atom, Atom::Product(a, b) if !a.is_within(model.variables) || !b.is_within(model.variables))
        };
        model.variables <= 2 * MOST_VERTICES && model.atoms.iter().any(|(atom, _)| is_nested(atom))
    }

    /// Whether it lies on simplices, and its objective has a quotient or a product of three, which cells must take apart.
    pub(in crate::dc) fn suits(&self) -> bool {
        let is_nested = |&(term, _): &(usize, f64)| match &self.terms.list[term] {
            Term::Product(a, b) => !a.is_affine() || !b.is_affine(),
            term => {
                matches!(term, Term::Quotient(..))
                    || term.exponent().is_some_and(|exponent| exponent > 2)
            }
        };
        let intervals =
            self.domain.factors.iter().filter(|factor| factor.members.len() == 1).count();
        let is_on_simplices = intervals < self.domain.factors.len() && intervals <= 1;
        self.is_convex_ratio()
            || (is_on_simplices && self.terms.objective.terms.terms.iter().any(is_nested))
    }

    pub(in crate::dc) fn is_favourite(&self) -> bool {
        self.is_convex_ratio()
            || self.vertices() <= if self.has_ratios { FEW_FOR_RATIOS } else { FEW_VERTICES }
    }
}

fn ratio(terms: &Terms) -> Option<Ratio> {
    let Sum { form: 0, terms: Affine { terms: list, constant }, .. } = &terms.objective else {
        return None;
    };
    let &[(term, weight)] = &list[..] else { return None };
    let Term::Quotient(top, bottom) = &terms.list[term] else { return None };
    Some(Ratio { weight, top: top.clone(), bottom: bottom.clone(), constant: *constant })
}

fn check_size(terms: &Terms, vertices: usize) -> Result<()> {
    let depths = terms.upwards(|term, known: &[usize]| {
        1 + term
            .arguments()
            .iter()
            .flat_map(|sum| &sum.terms.terms)
            .map(|inner| known[inner.0])
            .max()
            .unwrap_or(0)
    });
    // A product of affine functions goes straight into the sum that holds it.
    let is_held = |(term, depth): &(&Term, &usize)| {
        **depth > 1 || !matches!(term, Term::Product(..) | Term::Curve(Curve::SQUARE, _))
    };
    let held = terms.list.iter().zip(&depths).filter(is_held).count();
    if depths.iter().any(|&depth| depth > MOST_DEPTH) {
        refuse!(
            "sub-simplices are limited to {MOST_DEPTH} levels of nesting; use another subdivision"
        );
    }
    if (held * vertices + 2 * terms.forms.len()) * vertices > MOST_ENTRIES {
        refuse!(
            "{} terms are too many for sub-simplices with {vertices} vertices; use another subdivision",
            terms.list.len()
        );
    }
    Ok(())
}
