use std::ops::ControlFlow;
use std::sync::Arc;

use super::BinaryFace;
use super::LevelSearch;
use crate::linalg::Square;
use crate::quadratic::Standard;
use crate::quadratic::tests::enumerate;
use crate::random::Random;
use crate::search::{Outcome, Run, supervise};
use crate::{Checkpoint, Problem, Sense, Settings, Status, solve};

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
