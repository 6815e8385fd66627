use std::ops::ControlFlow;
use std::sync::Arc;

use super::BinaryFace;
use super::LevelSearch;
use crate::linalg::Square;
use crate::quadratic::Standard;
use crate::random::Random;
use crate::search::{Outcome, Run, supervise};
use crate::{Checkpoint, Problem, Sense, Settings, Status, solve};

/// The least value at the stationary point of any support.
fn enumerate(q: &Square) -> f64 {
    let on_support = |mask: u32| {
        let support: Vec<usize> = (0..q.size()).filter(|i| mask >> i & 1 == 1).collect();
        let k = support.len();
        let entry = |i: usize, j: usize| {
            if i.max(j) < k { q[(support[i], support[j])] } else { f64::from(i != j) }
        };
        let x = nalgebra::DMatrix::from_fn(k + 1, k + 1, entry)
            .lu()
            .solve(&nalgebra::DVector::from_fn(k + 1, |i, _| f64::from(i == k)))?;
        let mut point = vec![0.0; q.size()];
        support.iter().zip(&x).for_each(|(&i, weight)| point[i] = weight.max(0.0));
        Some(q.form(&point) / point.iter().sum::<f64>().powi(2))
    };
    (1..1 << q.size()).filter_map(on_support).fold(f64::INFINITY, f64::min)
}

/// With no local search, the incumbent improves only when this tree finds a T.
fn alone(program: &Standard, settings: &Settings) -> Outcome {
    let run = Run::new(settings, program.goal(settings), 0)
        .with_checkpoints(|| program.fingerprint("quadratic"))
        .unwrap();
    let job = || {
        crate::quadratic::begin(program, &run);
        let mut search = LevelSearch::<BinaryFace>::new(program, &run);
        while search.pause()
            || (search.level.is_refuted() && !run.is_over() && !run.is_out_of_nodes())
        {
            search.renew();
            search.advance(u64::MAX);
        }
        Ok(())
    };
    supervise(&run, Default::default, &mut |_| ControlFlow::Continue(()), job).unwrap()
}

#[test]
fn the_tree_with_a_split_at_every_node_agrees_with_enumeration() {
    for seed in 0..72 {
        let (mut random, size) = (Random::new(seed), 6 + seed as usize % 6);
        let mut q = Square::from_fn(size, |i, j| {
            let entry = random.between(-1.0, 1.0) + if i == j { (seed % 4) as f64 } else { 0.0 };
            if seed % 5 == 0 { (2.0 * entry).round() } else { entry }
        });
        q.symmetrize();
        let optimum = enumerate(&q);
        let program = Standard::new(Arc::new(q), &[], 0.0, Sense::Minimize).unwrap();
        let settings = Settings {
            heuristics: false,
            threads: Some(1 + seed as usize % 2 * 3),
            ..Settings::default()
        };
        let outcome = alone(&program, &settings);
        assert!(
            outcome.status == Status::Optimal && outcome.progress.bound.unwrap() <= optimum + 1e-12,
            "seed {seed}"
        );

        // The same tree, stopped early and finished in parts.
        let problem = Problem::symmetric(Square::clone(&program.matrix), None);
        let ((sender, receiver), mut saving) = (std::sync::mpsc::channel(), settings.clone());
        saving.save_checkpoints(std::time::Duration::MAX, move |checkpoint| {
            sender.send(checkpoint).unwrap()
        });
        alone(&program, &Settings { node_limit: Some(1 + seed % 9), ..saving.clone() });
        let finish = |part: Checkpoint| {
            solve(&problem, &Settings { resume: Some(part), ..saving.clone() }).unwrap();
            receiver.recv().unwrap()
        };
        let merged =
            Checkpoint::merge(receiver.recv().unwrap().divide(2).into_iter().map(finish)).unwrap();
        let last = finish(merged);
        assert!(
            last.bound().unwrap() <= optimum + 1e-12 && last.objective().unwrap() < optimum + 1e-5,
            "seed {seed}"
        );
    }
}
