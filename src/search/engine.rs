//! The main loop: rayon tasks take a node from the pool, dive from it, and expose siblings to idle threads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::run::lock;
use super::{Node, Open, Run, Tree, Worker};

/// One thread's depth-first walk below a node of the pool.
pub(crate) trait Dive {
    type Node: Node;

    /// How many nodes it processes before it returns to the best bound, while memory allows.
    const LENGTH: u64;

    /// Starts from this node. The dive is empty when this is called.
    fn load(&mut self, open: Open<Self::Node>);

    /// Processes at most one node. A stop may leave that node in the dive.
    fn step(&mut self, worker: &mut Worker<'_>);

    fn is_empty(&self) -> bool;

    /// Gives up some of its shallowest nodes, if it can and still have work. Here and in `unload` they are those
    /// that it would have come to last, which keeps a certificate's nodes in depth-first order.
    fn share(&mut self) -> Option<Open<Self::Node>>;

    /// Gives up its shallowest nodes; `None` once it is empty.
    fn unload(&mut self) -> Option<Open<Self::Node>>;

    /// What the nodes that it holds are worth, by their shares.
    fn weight(&self) -> f64;

    /// The heap memory that it holds.
    fn bytes(&self) -> usize;

    /// Whether this tree is no longer worth exploring.
    fn is_void(&self) -> bool {
        false
    }
}

/// How long one round of exploration lasts, in units of work.
#[derive(Clone, Copy)]
pub(crate) struct Budget(pub u64);

impl Budget {
    pub const TO_THE_END: Self = Self(u64::MAX);
}

/// A worker looks at shared state after this much work.
const CHECK_EVERY: u64 = 30_000;
/// The estimate of what is left is renewed after this much work, and this much more for each node that it has to look at.
const FORETELL_EVERY: u64 = 2_000_000;
const FORETELL_PER_NODE: u64 = 3000;

struct Round<'s, 'a, D: Dive> {
    run: &'a Run,
    counted: bool,
    pool: Mutex<Pool<'s, 'a, D::Node>>,
    new_dive: &'s (dyn Fn() -> D + Sync),
    /// Tasks that are running or spawned. It changes under the pool's lock.
    tasks: AtomicUsize,
    work: AtomicU64,
    budget: u64,
}

struct Pool<'s, 'a, N: Node> {
    tree: &'s mut Tree<'a, N>,
    /// The bound of the node that each dive began from, which holds for all that it has found since.
    diving: Vec<f64>,
    /// What the dives' nodes were worth when each last said so.
    worth: f64,
    /// The round's work from which the estimate is due again.
    due: u64,
}

/// One task's state between two exchanges.
#[derive(Default)]
struct Held {
    /// The bound of the node that its dive began from.
    from: Option<f64>,
    bytes: usize,
    /// Its part of the pool's `worth`, and its steps and work since it gave that.
    worth: f64,
    steps: u64,
    work: u64,
}

impl<N: Node> Tree<'_, N> {
    /// Explores until the tree is finished or void, the run ends, a checkpoint is due, or the budget's work is done.
    /// Every unprocessed node is then back in the pool. Returns the work done.
    pub fn explore<D: Dive<Node = N>>(
        &mut self,
        budget: Budget,
        new_dive: impl Fn() -> D + Sync,
    ) -> u64 {
        let round = Round {
            run: self.run,
            counted: self.counted,
            pool: Mutex::new(Pool {
                tree: self,
                diving: Vec::new(),
                worth: 0.0,
                due: FORETELL_EVERY,
            }),
            new_dive: &new_dive,
            tasks: AtomicUsize::new(1),
            work: AtomicU64::new(0),
            budget: budget.0,
        };
        // One thread needs no pool, and a brief run has none.
        match round.run.threads {
            1 => round.task(None),
            _ => rayon::scope(|scope| round.task(Some(scope))),
        }
        let work = round.work.into_inner();
        // A stop is the last chance, and a short round may not have had one.
        if work >= FORETELL_PER_NODE * self.len() as u64
            || self.run.is_stopped()
            || self.run.is_out_of_nodes()
        {
            self.foretell(&[], 0.0);
        }
        work
    }
}

impl<D: Dive> Round<'_, '_, D> {
    fn task<'t>(&'t self, scope: Option<&rayon::Scope<'t>>) {
        let mut dive = (self.new_dive)();
        let (mut worker, mut held) =
            (Worker::new::<D::Node>(self.run, self.counted), Held::default());
        while let Some(open) = self.exchange(scope, &mut dive, &mut worker, &mut held) {
            dive.load(open);
            self.descend(scope, &mut dive, &mut worker, &mut held);
        }
        self.run.account(&mut held.bytes, 0);
    }

    /// Says what a task's nodes are worth now, and renews the estimate if that is due.
    fn appraise(&self, pool: &mut Pool<'_, '_, D::Node>, held: &mut Held, worth: f64) {
        pool.worth += worth - std::mem::replace(&mut held.worth, worth);
        pool.tree.visits += std::mem::take(&mut held.steps);
        let work = self.work.load(Relaxed);
        held.work = work;
        if work >= pool.due && !pool.diving.is_empty() {
            pool.tree.foretell(&pool.diving, pool.worth);
            pool.due = work + FORETELL_EVERY + FORETELL_PER_NODE * pool.tree.len() as u64;
        }
    }

    fn is_over(&self, dive: &D) -> bool {
        self.run.is_over()
            || (self.counted && (self.run.is_out_of_nodes() || self.run.is_save_due()))
            || dive.is_void()
            || self.work.load(Relaxed) >= self.budget
    }

    /// Hands back what is left of the last dive, and takes the best node of the pool.
    fn exchange<'t>(
        &'t self,
        scope: Option<&rayon::Scope<'t>>,
        dive: &mut D,
        worker: &mut Worker<'_>,
        held: &mut Held,
    ) -> Option<Open<D::Node>> {
        self.collect(worker);
        let mut pool = lock(&self.pool);
        pool.tree.transcribe(worker);
        pool.tree.learn(worker);
        while let Some(open) = dive.unload() {
            pool.tree.push_after(open, Some(worker.stretch));
        }
        pool.tree.settled = pool.tree.settled.min(worker.settled);
        if let Some(slot) = pool.diving.iter().position(|&bound| Some(bound) == held.from) {
            pool.diving.swap_remove(slot);
        }
        let Some((stretch, open)) = (!self.is_over(dive)).then(|| pool.tree.pop()).flatten() else {
            self.appraise(&mut pool, held, 0.0);
            self.tasks.fetch_sub(1, Relaxed);
            return None;
        };
        worker.stretch = stretch;
        held.from = Some(open.bound);
        pool.diving.push(open.bound);
        self.appraise(&mut pool, held, open.weight());
        pool.tree.prove(pool.diving.iter().copied().fold(f64::INFINITY, f64::min));
        self.recruit(scope, &pool);
        Some(open)
    }

    fn descend<'t>(
        &'t self,
        scope: Option<&rayon::Scope<'t>>,
        dive: &mut D,
        worker: &mut Worker<'_>,
        held: &mut Held,
    ) {
        let mut length = 0;
        while !dive.is_empty() && !self.is_over(dive) && worker.claim() {
            dive.step(worker);
            (length, held.steps) = (length + 1, held.steps + 1);
            // Near the memory limit a dive runs to its end, which closes nodes and opens none.
            if length >= D::LENGTH && !self.run.is_memory_tight() {
                break;
            }
            if worker.work < CHECK_EVERY {
                continue;
            }
            self.collect(worker);
            self.run.account(&mut held.bytes, dive.bytes());
            self.run.require_room(0);
            if self.tasks.load(Relaxed) < self.run.threads {
                let mut pool = lock(&self.pool);
                if pool.tree.is_finished()
                    && let Some(open) = dive.share()
                {
                    pool.tree.push_after(open, Some(worker.stretch));
                    self.appraise(&mut pool, held, dive.weight());
                }
                self.recruit(scope, &pool);
            }
            if self.work.load(Relaxed) >= held.work + FORETELL_EVERY {
                let mut pool = lock(&self.pool);
                pool.tree.learn(worker);
                self.appraise(&mut pool, held, dive.weight());
            }
        }
    }

    fn collect(&self, worker: &mut Worker<'_>) {
        worker.publish_count();
        self.run.forecasts.work.fetch_add(worker.work, Relaxed);
        self.work.fetch_add(std::mem::take(&mut worker.work), Relaxed);
    }

    /// Spawns a task for an idle thread to steal, if the pool has a node for it.
    fn recruit<'t>(&'t self, scope: Option<&rayon::Scope<'t>>, pool: &Pool<'_, '_, D::Node>) {
        if let Some(scope) = scope
            && pool.tree.len() > 0
            && self.tasks.load(Relaxed) < self.run.threads
        {
            self.tasks.fetch_add(1, Relaxed);
            scope.spawn(|scope| self.task(Some(scope)));
        }
    }
}
