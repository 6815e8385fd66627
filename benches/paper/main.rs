//! Reruns the experiments of Selvi, den Hertog and Wiesemann. docs/paper.md has the results.
//!
//!     cargo bench --features sdp --bench paper -- [quick | full | ratios] [FOLDER]

mod families;
mod plot;

use std::error::Error;
use std::fmt::Write;
use std::path::PathBuf;
use std::time::Duration;

use motzkin::{Bound, Problem, Relaxation, Sense, Settings, Status};

const RELAXATIONS: [Relaxation; 3] = [Relaxation::Proposed, Relaxation::Rlt, Relaxation::RltSdp];
const INSTANCES: u64 = 25;

struct Experiment {
    name: &'static str,
    title: &'static str,
    instance: fn(usize, u64) -> Problem,
    /// The quick mode leaves out the last two.
    sizes: &'static [usize],
    /// The relaxation that gaps are measured from.
    reference: Relaxation,
}

const EXPERIMENTS: [Experiment; 5] = [
    Experiment {
        name: "simplex",
        title: "Section 3: the simplex",
        instance: families::barrier,
        sizes: &[10, 20, 30, 40, 60, 100, 200, 300, 1000],
        reference: Relaxation::Proposed,
    },
    Experiment {
        name: "cube",
        title: "B.1: the cube",
        instance: families::hypercube,
        sizes: &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12],
        reference: Relaxation::Proposed,
    },
    Experiment {
        name: "simplex-cube",
        title: "B.1: a simplex times a cube",
        instance: families::simplex_times_cube,
        sizes: &[10, 20, 30, 40, 60, 100, 150],
        reference: Relaxation::Proposed,
    },
    Experiment {
        name: "type1",
        title: "B.2: type 1",
        instance: families::type1,
        sizes: &[10, 20, 30, 40, 60, 100, 200],
        reference: Relaxation::RltSdp,
    },
    Experiment {
        name: "type2",
        title: "B.2: type 2",
        instance: families::type2,
        sizes: &[10, 20, 30, 40, 60, 100, 200],
        reference: Relaxation::RltSdp,
    },
];

struct Measured {
    size: usize,
    relaxation: Relaxation,
    seconds: f64,
    gap: Option<f64>,
}

/// `None` if the relaxation is not solved within the cap, is too large, or is not in this build.
fn bound(problem: &Problem, relaxation: Relaxation, cap: f64) -> Option<Bound> {
    let mut settings = Settings::default();
    (settings.threads, settings.time_limit) = (Some(1), Some(Duration::from_secs_f64(cap)));
    motzkin::bound(problem, relaxation, &settings)
        .ok()
        .filter(|bound| matches!(bound.status, Status::Optimal | Status::NumericalLimit))
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// A relaxation leaves the experiment at the first instance that it does not solve within the cap.
fn measure(experiment: &Experiment, sizes: &[usize], cap: f64) -> Vec<Measured> {
    let (mut rows, mut running) =
        (Vec::new(), RELAXATIONS.map(|relaxation| (relaxation, Vec::new())).to_vec());
    for &size in sizes {
        running.iter_mut().for_each(|(_, bounds)| bounds.clear());
        for problem in (1..=INSTANCES).map(|seed| (experiment.instance)(size, seed)) {
            running.retain_mut(|(relaxation, bounds)| {
                bound(&problem, *relaxation, cap).map(|bound| bounds.push(bound)).is_some()
            });
        }
        let reference = running.iter().find(|(relaxation, _)| *relaxation == experiment.reference);
        for (relaxation, bounds) in &running {
            let gap = |(own, reference): (&Bound, &Bound)| {
                let sign = if own.sense == Sense::Maximize { 100.0 } else { -100.0 };
                Some(sign * (own.bound? - reference.bound?) / reference.bound?.abs().max(1.0))
            };
            rows.push(Measured {
                size,
                relaxation: *relaxation,
                seconds: median(bounds.iter().map(|bound| bound.elapsed.as_secs_f64()))
                    .unwrap_or(cap),
                gap: reference.and_then(|(_, references)| {
                    median(bounds.iter().zip(references).filter_map(gap))
                }),
            });
        }
        eprintln!("{} n = {size}", experiment.name);
    }
    rows
}

fn ratios() {
    let seconds = |problem: &Problem, relaxation: Relaxation, runs: usize| {
        median(
            (0..runs)
                .filter_map(|_| bound(problem, relaxation, 600.0))
                .map(|bound| bound.elapsed.as_secs_f64()),
        )
        .unwrap_or(f64::NAN)
    };
    for (size, baseline) in [(60, Relaxation::RltSdp), (300, Relaxation::Rlt)] {
        let problem = families::barrier(size, 1);
        let (ours, theirs) =
            (seconds(&problem, Relaxation::Proposed, 9), seconds(&problem, baseline, 1));
        println!(
            "n = {size}: proposed {ours:.5} s, {baseline} {theirs:.3} s, ratio {:.0}",
            theirs / ours
        );
    }
    println!(
        "n = 5000: proposed {:.3} s",
        seconds(&families::barrier(5000, 1), Relaxation::Proposed, 1)
    );
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    if !cfg!(feature = "sdp") {
        eprintln!("rlt-sdp is left out: pass --features sdp");
    }
    let (left_out, cap) = match arguments.next().as_deref() {
        None | Some("quick") => (2, 0.5),
        Some("full") => (0, 5.0),
        Some("ratios") => {
            ratios();
            return Ok(());
        }
        Some(_) => return Err("the mode is quick, full or ratios".into()),
    };
    let folder = PathBuf::from(arguments.next().unwrap_or_else(|| "target/paper".into()));
    std::fs::create_dir_all(&folder)?;
    let mut table = String::from("experiment,n,relaxation,seconds,gap_percent\n");
    for experiment in &EXPERIMENTS {
        let rows = measure(experiment, &experiment.sizes[..experiment.sizes.len() - left_out], cap);
        for Measured { size, relaxation, seconds, gap } in &rows {
            let gap = gap.map_or_else(String::new, |gap| format!("{gap:.4}"));
            writeln!(table, "{},{size},{relaxation},{seconds:.6},{gap}", experiment.name)?;
        }
        plot::draw(&folder.join(format!("{}.svg", experiment.name)), experiment, &rows)?;
    }
    motzkin::write_atomically(&folder.join("medians.csv"), |out| out.write_all(table.as_bytes()))?;
    println!("wrote {}; each solve was capped at {cap} s", folder.display());
    Ok(())
}
