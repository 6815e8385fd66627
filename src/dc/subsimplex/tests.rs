//! Each bound at sampled points of random nodes, and whole solves against grids, with the heuristics off.

use super::bernstein::{Lattices, Polynomial};
use super::cut::{Shares, rounded};
use super::enclose::Encloser;
use super::node::Part;
use super::plan::Plan;
use super::relax::Relaxation;
use super::terms::Sum;
use crate::convex::{Interior, Target};
use crate::dc::tests::samples::{Family, Plain, Sample};
use crate::dc::tests::{Checks, bare, seeds};
use crate::linalg::dot;
use crate::model::{Affine, Interval};
use crate::random::Random;
use crate::stop::Stop;
use crate::{Branching, Settings, Subdivision};

fn family(seed: u64) -> Family {
    use Family::*;
    let families = [
        Polynomial, Polynomial, Polynomial, Ratios, Ratios, Ratios, Nested, Nested, Factorable,
        Factorable, Squares,
    ];
    families[seed as usize % families.len()]
}

fn sample(seed: u64) -> Sample {
    Sample::written(seed, family(seed), &mut Plain)
}

fn plan(sample: &Sample) -> Option<Plan> {
    let model = sample.model.formulate().ok()?;
    model.own_bounds().iter().all(|range| !range.is_empty()).then_some(())?;
    Some(Plan::new(&model, &model.own_bounds()).unwrap()).filter(|plan| plan.vertices() > 0)
}

/// An edge's or a radial cut.
fn random_cut(plan: &Plan, random: &mut Random) -> Shares {
    let span = plan.domain.factors[random.below(plan.domain.factors.len())].span.clone();
    let mut shares: Shares = span.map(|k| (k, random.between(0.2, 1.0))).collect();
    while shares.len() > 2 && random.below(4) > 0 {
        shares.remove(random.below(shares.len()));
    }
    rounded(shares)
}

/// Weights that are often on the boundary, and the point of the model that has them.
fn random_point(plan: &Plan, node: &Part, random: &mut Random) -> (Vec<f64>, Vec<f64>) {
    let mut weights: Vec<f64> =
        (0..plan.vertices()).map(|_| random.exponential().powi(3) + 1e-12).collect();
    for span in plan.domain.spans() {
        let total: f64 = weights[span.clone()].iter().sum();
        weights[span].iter_mut().for_each(|weight| *weight /= total);
    }
    let mut point: Vec<f64> = plan.bounds.iter().map(|range| range.random(random)).collect();
    node.matrix(plan).place(&weights, &mut point);
    (weights, point)
}

/// Goes down a random path, and shows `visit` some of its nodes, each with the cut that made it.
fn descend(
    plan: &Plan,
    random: &mut Random,
    depth: usize,
    mut visit: impl FnMut(&Part, Option<(usize, &Shares)>, &mut Random),
) {
    let mut node = Part::root(plan);
    visit(&node, None, random);
    for _ in 0..depth {
        let shares = random_cut(plan, random);
        let child = random.below(shares.len());
        node = node.children(&shares).swap_remove(child);
        visit(&node, Some((shares[child].0, &shares)), random);
    }
}

fn values(plan: &Plan, point: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let forms: Vec<f64> = plan.terms.forms.iter().map(|form| form.value(point)).collect();
    (plan.terms.values(&forms), forms)
}

#[test]
fn children_cover_their_parent_and_do_not_overlap() {
    let mut checked = 0;
    for seed in seeds(100) {
        let Some(plan) = plan(&sample(seed)) else { continue };
        checked += 1;
        descend(&plan, &mut Random::new(seed), 6, |node, _, random| {
            let (shares, point) = (random_cut(&plan, random), random_point(&plan, node, random).1);
            let factor = &plan.domain.factors[plan.domain.owners[shares[0].0]];
            // The least weight that the point has in a child, from that child's vertex matrix alone.
            let least = |child: &Part| {
                let entry = |i: usize, j: usize| {
                    child.vertices[factor.span.start + j].point.get(i).map_or(1.0, |entry| entry[0])
                };
                let matrix =
                    nalgebra::DMatrix::from_fn(factor.span.len(), factor.span.len(), entry);
                let right = nalgebra::DVector::from_fn(factor.span.len(), |i, _| {
                    factor.members.get(i).map_or(1.0, |&member| point[member])
                });
                matrix.lu().solve(&right).unwrap().min()
            };
            let leasts: Vec<f64> = node.children(&shares).iter().map(least).collect();
            assert!(leasts.iter().any(|&least| least > -1e-9), "seed {seed}");
            assert!(leasts.iter().filter(|&&least| least > 1e-9).count() <= 1, "seed {seed}");
        });
    }
    assert!(5 * checked >= 4 * seeds(100).count(), "{checked}");
}

#[test]
fn every_term_lies_in_its_enclosure_and_the_terms_give_the_objective() {
    let mut checked = 0;
    for seed in seeds(600) {
        let sample = sample(seed);
        let Some(plan) = plan(&sample) else { continue };
        descend(&plan, &mut Random::new(seed), 30, |node, _, random| {
            let mut encloser = Encloser::new(&plan, node.matrix(&plan));
            let (weights, point) = random_point(&plan, node, random);
            let (Some(objective), (values, forms)) =
                (sample.value(&point, f64::INFINITY), values(&plan, &point))
            else {
                return;
            };
            let own = &plan.terms.objective;
            let is_defined = plan.terms.rows.iter().all(|(body, range, place)| {
                let value = forms[body.form] + body.terms.value(&values);
                place.is_some() || range.clamp(value) == value
            });
            assert!(
                (forms[own.form] + own.terms.value(&values) - objective).abs()
                    < 1e-8 * (1.0 + objective.abs()),
                "seed {seed}"
            );
            for (term, &value) in
                values.iter().enumerate().filter(|&(term, _)| is_defined && !plan.has_side[term])
            {
                let enclosure =
                    encloser.sum(&Sum { form: 0, terms: Affine::slot(term), range: Interval::ALL });
                let linear = |part: &[f64]| dot(part, &weights[..part.len()]);
                let middle = enclosure.value
                    + linear(&enclosure.slopes)
                    + enclosure.matrix.form(&weights[..enclosure.matrix.size()]);
                let sides = Interval::new(linear(&enclosure.low), linear(&enclosure.high))
                    .plus(enclosure.rest)
                    .image(1.0, middle);
                let holds = sides.meet(enclosure.range).grown(1e-11 * (1.0 + value * value));
                assert!(
                    holds.low <= value && value <= holds.high,
                    "seed {seed}: {:?} is {value}, not in {holds:?}",
                    plan.terms.list[term]
                );
                checked += 1;
            }
        });
    }
    assert!(checked > 30_000, "{checked}");
}

#[test]
fn coefficients_bound_their_polynomials_and_averaging_stays_within_its_margin() {
    let mut checked = 0;
    for seed in seeds(400) {
        let Some(plan) = plan(&sample(seed)).filter(|plan| !plan.polynomials.is_empty()) else {
            continue;
        };
        let (mut lattices, mut carried) = (Lattices::default(), Vec::<Polynomial>::new());
        descend(&plan, &mut Random::new(seed), 40, |node, cut, random| {
            let Some(fresh) = Polynomial::all(&plan, node.matrix(&plan), &mut lattices, &mut 0)
            else {
                return;
            };
            match cut.filter(|_| !plan.has_ratios) {
                Some((vertex, shares)) => {
                    carried.iter_mut().for_each(|each| each.replace(vertex, shares))
                }
                None => carried.clone_from(&fresh),
            }
            let plane: Vec<f64> = (0..plan.vertices()).map(|_| 0.1 * random.normal()).collect();
            let (weights, point) = random_point(&plan, node, random);
            let (values, forms) = values(&plan, &point);
            for ((sum, fresh), carried) in plan.polynomials.iter().zip(&fresh).zip(&carried) {
                let value = forms[sum.form] + sum.terms.value(&values) + dot(&plane, &weights);
                assert!(carried.least(&plane, &plan.domain).0 <= value + 1e-14, "seed {seed}");
                // Both are within their margins of the exact coefficients, so their difference may be zero.
                let zero = vec![0.0; plane.len()];
                let ends = [1.0, -1.0]
                    .map(|sign| fresh.combined(sign, -sign, carried).least(&zero, &plan.domain).0);
                assert!(
                    ends.iter().all(|end| (-1e-8..=0.0).contains(end)),
                    "seed {seed}: {ends:?}"
                );
                checked += 1;
            }
        });
    }
    assert!(checked > 5000, "{checked}");
}

#[test]
fn a_relaxation_and_its_plane_are_below_the_objective_at_feasible_points() {
    let mut checked = 0;
    for seed in seeds(400) {
        let sample = sample(seed);
        let Some(plan) = plan(&sample) else { continue };
        // Random side variables would not lie on their own simplices.
        if plan.terms.rows.iter().any(|row| row.1.width() == 0.0) {
            continue;
        }
        descend(&plan, &mut Random::new(seed), 10, |node, _, random| {
            let mut relaxation = Relaxation::new(&plan, node.matrix(&plan));
            let mut draft = relaxation.draft();
            relaxation.add(&mut draft, 1.0, &plan.terms.objective);
            let (mut bound, mut plane) = (f64::INFINITY, None);
            if !relaxation.is_empty {
                let Some(objective) = relaxation.finish(draft.clone(), true) else { return };
                let target = Target {
                    cutoff: f64::INFINITY,
                    absolute: 1e-9,
                    relative: 1e-8,
                    slack: 0.0,
                    is_local: false,
                };
                let solved = relaxation.problem(&objective).solve(
                    &relaxation.start(),
                    &target,
                    &mut Interior::default(),
                    &Stop::default(),
                );
                bound = relaxation.bound(&objective, &solved);
                plane = relaxation.plane(draft, &objective, &solved.estimate, 1e-9);
            }
            for (weights, point) in (0..30).map(|_| random_point(&plan, node, random)) {
                let Some(value) = sample.value(&point, 0.0) else { continue };
                let least = plane.as_ref().map_or(bound, |plane| bound.max(dot(plane, &weights)));
                assert!(
                    least <= value + 1e-11 * (1.0 + value.abs()),
                    "seed {seed}: {bound} {least} {value}"
                );
                checked += 1;
            }
        });
    }
    assert!(checked > 30_000, "{checked}");
}

#[test]
fn solves_on_sub_simplices_agree_with_dense_grids_under_every_rule() {
    let mut unfinished = Vec::new();
    let mut checks = Checks::default();
    for seed in seeds(660) {
        let sample = sample(seed);
        let branching = [
            Branching::Auto,
            Branching::Edge,
            Branching::Auto,
            Branching::Omega,
            Branching::Auto,
            Branching::LongestEdge,
        ][seed as usize % 6];
        let (settings, grid) = (
            Settings {
                branching,
                subdivision: Subdivision::Simplex,
                node_limit: Some(5000),
                ..bare(seed)
            },
            sample.grid_of(5000.0),
        );
        checks.check(
            &sample,
            &grid,
            &Settings { node_limit: Some(seed % 5), ..settings.clone() },
            seed,
        );
        let status = checks.check(&sample, &grid, &settings, seed);
        // A pole inside the domain is cut at zero by the graph alone.
        let is_due = family(seed) != Family::Factorable;
        unfinished.extend(
            status.filter(|status| is_due && !status.is_finished()).map(|status| (seed, status)),
        );
    }
    assert!(100 * unfinished.len() <= seeds(660).count(), "{unfinished:?}");
    checks.assert_enough(seeds(660), 2);
}
