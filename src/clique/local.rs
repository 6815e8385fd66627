//! The local search for a graph, and its turns beside the tree.

use super::dense::Dense;
use super::swaps::Swaps;
use super::tabu::TabuSearch;
use super::value::Worth;
use crate::search::{Budget, Run};

/// Rounds of exploration double from about a millisecond to about a second, when a checkpoint may have to wait.
const FIRST_ROUND: u64 = 1_000_000;
const LONGEST_ROUND: u64 = 1_000_000_000;

enum Moves<'a> {
    Alike(Swaps<'a>),
    Weighted(TabuSearch<'a>),
}

pub(super) struct Local<'a> {
    graph: &'a Dense,
    moves: Moves<'a>,
    worth: Worth<'a>,
    run: &'a Run,
}

impl<'a> Local<'a> {
    /// It has a short turn at once.
    pub fn new(graph: &'a Dense, worth: Worth<'a>, run: &'a Run) -> Self {
        let moves = match graph.uniform() {
            Some(_) => {
                Moves::Alike(Swaps::new(&graph.matrix, graph.all(), true, run.settings.seed))
            }
            None => Moves::Weighted(TabuSearch::new(graph, run.settings.seed)),
        };
        let mut this = Self { graph, moves, worth, run };
        this.search(FIRST_ROUND / 10);
        this
    }

    fn search(&mut self, work: u64) {
        let Self { graph, moves, worth, run } = self;
        let cost = match moves {
            Moves::Alike(swaps) => swaps.step_cost(),
            Moves::Weighted(tabu) => tabu.step_cost(),
        };
        for _ in (0..work / cost + 8).take_while(|_| run.settings.heuristics && !run.is_over()) {
            let is_better = |weight: f64| worth.of(weight) < run.cutoff();
            match moves {
                Moves::Alike(swaps) => {
                    if is_better(swaps.step() as f64 * graph.weights[0]) {
                        worth.offer(run, swaps.members().map(|vertex| graph.names[vertex]));
                    }
                }
                Moves::Weighted(tabu) => {
                    let clique = tabu.step().iter().map(|&vertex| vertex as usize);
                    if is_better(clique.clone().map(|vertex| graph.weights[vertex]).sum()) {
                        worth.offer(run, clique.map(|vertex| graph.names[vertex]));
                    }
                }
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Rounds {
    pub count: u64,
    /// The work that the tree has been given.
    pub work: u64,
}

impl Rounds {
    /// Runs one round of exploration, with the local search beside it. That gets less as the search grows long.
    pub fn run(&mut self, local: &mut Local<'_>, explore: impl FnOnce(Budget) + Send) {
        let round = (self.work + FIRST_ROUND).min(LONGEST_ROUND);
        let share = (2 + round / (LONGEST_ROUND / 200)).min(40);
        let run = local.run;
        let tree = || run.timed("faces", || explore(Budget(round)));
        let mut beside = || run.timed("local search", || local.search(round / share));
        if run.threads == 1 {
            tree();
            beside();
        } else {
            rayon::join(tree, beside);
        }
        (self.count, self.work) = (self.count + 1, self.work + round);
    }
}
