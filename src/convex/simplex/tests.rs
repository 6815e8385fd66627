//! Linear programs against the enumeration of their vertices.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::{Simplex, Slots};
use crate::model::{Affine, Interval};
use crate::random::Random;
use crate::stop::Stop;

/// All points at which as many of these functions as there are columns are zero, and none is negative.
fn vertices(rows: &[Affine], size: usize) -> Vec<Vec<f64>> {
    let vertex = |mask: u32| {
        let active: Vec<&Affine> =
            (0..rows.len()).filter(|k| mask >> k & 1 == 1).map(|k| &rows[k]).collect();
        let matrix = DMatrix::from_fn(size, size, |i, j| active[i].coefficient(j));
        (matrix.determinant().abs() > 1e-6).then_some(())?;
        let point = matrix.lu().solve(&DVector::from_fn(size, |i, _| -active[i].constant))?;
        rows.iter()
            .all(|row| row.value(point.as_slice()) > -1e-9)
            .then(|| point.as_slice().to_vec())
    };
    (0..1u32 << rows.len())
        .filter(|mask| mask.count_ones() as usize == size)
        .filter_map(vertex)
        .collect()
}

#[test]
fn cold_warm_and_primal_solves_prove_the_value_of_the_best_vertex() {
    let mut empty = 0;
    for seed in 0..400 {
        let (mut random, size) = (Random::new(seed), 2 + seed as usize % 3);
        // Whole numbers make many vertices degenerate.
        let function = |random: &mut Random| {
            let terms = (0..size).map(|j| (j, (1.5 * random.normal()).round())).collect();
            Affine::new(terms, (1.0 + 2.0 * random.normal()).round())
        };
        let (mut slots, sum) = (Slots::default(), function(&mut random));
        (0..size).for_each(|_| slots.push(None));
        slots.push(Some(&sum));
        let mut bounds = vec![Interval::new(-2.0, 3.0); size + 1];
        let cuts: Vec<Affine> = (0..3).map(|_| function(&mut random)).collect();
        let (mut simplex, mut vertex) = (Simplex::new(&slots), None);
        for round in 0..4 {
            let sides = (0..size).map(Affine::slot).chain([sum.clone()]).zip(&bounds);
            let sides = sides.flat_map(|(row, range)| {
                [row.mapped(1.0, -range.low), row.mapped(-1.0, range.high)]
            });
            let vertices = vertices(&sides.chain(cuts.clone()).collect::<Vec<_>>(), size);
            let objective = function(&mut random);
            if round % 2 == 0 {
                simplex.start(vertex.as_ref(), &bounds);
                simplex.cuts.extend(cuts.iter().cloned().map(Arc::new));
            } else {
                simplex.aim(&objective);
            }
            simplex.pose(&objective, &bounds);
            assert_eq!(
                simplex.solve(f64::INFINITY, &Stop::default()),
                !vertices.is_empty(),
                "seed {seed}"
            );
            let Some(least) = vertices.iter().map(|at| objective.value(at)).reduce(f64::min) else {
                empty += 1;
                break;
            };
            let (proof, mut left) = (simplex.proof(), bounds.clone());
            assert!(proof.bound <= least + 1e-13 && proof.bound > least - 1e-9, "seed {seed}");
            proof.shrink(least + 1.0, &mut left);
            for at in vertices.iter().filter(|at| objective.value(at) < least + 1.0) {
                let values = at.iter().copied().chain([sum.value(at)]);
                assert!(
                    values.zip(&left).all(|(at, range)| (range.clamp(at) - at).abs() < 1e-9),
                    "seed {seed}"
                );
            }
            vertex = Some(simplex.vertex());
            bounds[random.below(size + 1)].high -= 1.0;
        }
    }
    assert!((20..200).contains(&empty));
}
