//! Large sparse graphs: one small problem on bitsets for each vertex.
//!
//! In smallest-last order, a clique's last vertex has all the others among its neighbours before it,
//! and no vertex has more of those than the graph's degeneracy.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::colouring::Ranked;
use super::dense::Dense;
use super::faces::{CliqueDive, CliqueFaces};
use super::order::smallest_last;
use super::value::Worth;
use super::{ended, listing};
use crate::error::Result;
use crate::model::{Graph, Lists};
use crate::proof::GraphStep;
use crate::search::{
    Basis, Budget, Decision, Dive, Fate, Kind, Node, Open, Pace, Region, Rule, Run, Tree, Visit,
    Worker,
};

/// The local search works on this many vertices of the innermost core.
const CORE: usize = 1000;

/// The graph with its vertices in smallest-last order, and only the edges to earlier ones.
struct Cores {
    names: Vec<u32>,
    weights: Vec<f64>,
    earlier: Lists,
}

impl Cores {
    fn new(graph: &Graph, weights: &[f64], run: &Run) -> Option<Self> {
        let lists = graph.lists();
        let degrees = (0..graph.vertices()).map(|vertex| lists.of(vertex).len() as u32).collect();
        let names = smallest_last(
            degrees,
            |vertex, visit| lists.of(vertex).iter().for_each(|&other| visit(other as usize)),
            run,
        )?;
        let mut places = vec![0; names.len()];
        names.iter().zip(0..).for_each(|(&name, place)| places[name as usize] = place);
        let mut earlier =
            Lists { starts: vec![0], targets: Vec::with_capacity(lists.targets.len() / 2) };
        for (&name, place) in names.iter().zip(0..) {
            (!run.is_stopped()).then_some(())?;
            let start = earlier.targets.len();
            earlier.targets.extend(
                lists
                    .of(name as usize)
                    .iter()
                    .map(|&other| places[other as usize])
                    .filter(|&other: &u32| other < place),
            );
            earlier.targets[start..].sort_unstable();
            earlier.starts.push(earlier.targets.len());
        }
        Some(Self {
            weights: names.iter().map(|&name| weights[name as usize]).collect(),
            names,
            earlier,
        })
    }

    /// For each vertex, the most that a clique that ends with it can weigh, from one greedy colouring of the graph.
    fn ceilings(&self) -> impl Iterator<Item = Ranked> + '_ {
        let (mut colours, mut heaviest) =
            (Vec::<u32>::with_capacity(self.names.len()), Vec::<(usize, f64)>::new());
        (0..self.names.len()).map(move |vertex| {
            let mut ceiling = self.weights[vertex];
            for &other in self.earlier.of(vertex) {
                let (class, weight) =
                    (&mut heaviest[colours[other as usize] as usize], self.weights[other as usize]);
                let known = if class.0 == vertex { class.1 } else { 0.0 };
                (*class, ceiling) =
                    ((vertex, known.max(weight)), ceiling + (weight - known).max(0.0));
            }
            let colour =
                heaviest.iter().position(|class| class.0 != vertex).unwrap_or(heaviest.len());
            heaviest.resize(heaviest.len().max(colour + 1), (vertex, 0.0));
            colours.push(colour as u32);
            Ranked { vertex: vertex as u32, ceiling }
        })
    }

    /// The graph on these vertices, which are in order. `places` is zero for every vertex, before and after.
    fn induced(&self, vertices: &[u32], places: &mut [u32]) -> Dense {
        let (names, weights) = vertices
            .iter()
            .map(|&vertex| (self.names[vertex as usize], self.weights[vertex as usize]))
            .unzip();
        let mut dense = Dense::edgeless(names, weights);
        for (place, &vertex) in vertices.iter().enumerate() {
            for &other in self.earlier.of(vertex as usize) {
                if places[other as usize] > 0 {
                    dense.matrix.join(place, places[other as usize] as usize - 1);
                }
            }
            places[vertex as usize] = place as u32 + 1;
        }
        vertices.iter().for_each(|&vertex| places[vertex as usize] = 0);
        dense
    }
}

/// The order of the variants is part of the checkpoint format.
#[derive(Clone, Debug, Serialize, Deserialize)]
enum Neighbourhoods {
    Root,
    /// Siblings: the cliques that end with each of these vertices, in increasing order of their ceilings.
    Owners(Vec<Ranked>),
    /// Faces in the graph on these vertices, of which the last is their owner.
    Within(Vec<u32>, CliqueFaces),
}

impl Node for Neighbourhoods {
    const PACE: Pace = Pace::Shares(3);

    fn count(&self) -> usize {
        match self {
            Self::Root => 1,
            Self::Owners(owners) => owners.len(),
            Self::Within(_, faces) => faces.count(),
        }
    }

    fn keep(&mut self, siblings: Range<usize>) {
        match self {
            Self::Root => {}
            Self::Owners(owners) => *owners = owners[siblings].to_vec(),
            Self::Within(_, faces) => faces.keep(siblings),
        }
    }

    fn decision(&self, sibling: usize) -> Decision {
        match (self, sibling) {
            (Self::Root, _) => Decision::None,
            (Self::Owners(owners), _) => Decision::Fix(owners[sibling].vertex),
            (Self::Within(vertices, faces), _) => match faces.decision(sibling) {
                Decision::Fix(place) => Decision::Fix(vertices[place as usize]),
                other => other,
            },
        }
    }

    /// An owner that is still open does not know its neighbours, so its region is given as the whole.
    fn region(&self, sibling: usize) -> Region {
        let Self::Within(vertices, faces) = self else { return Region::Root };
        match faces.region(sibling) {
            Region::Face(places) => {
                Region::Face(places.iter().map(|&place| vertices[place as usize]).collect())
            }
            other => other,
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Root => 0,
            Self::Owners(owners) => size_of::<Ranked>() * owners.capacity(),
            Self::Within(vertices, faces) => 4 * vertices.capacity() + faces.bytes(),
        }
    }
}

struct NeighbourhoodDive<'a> {
    cores: &'a Cores,
    worth: Worth<'a>,
    /// The root, or the owners that are left.
    waiting: Option<Open<Neighbourhoods>>,
    /// The dive in one neighbourhood, and its vertices.
    inner: CliqueDive<'a>,
    vertices: Vec<u32>,
    places: Vec<u32>,
}

impl NeighbourhoodDive<'_> {
    fn enter(&mut self, vertices: Vec<u32>) {
        self.inner.set_graph(self.cores.induced(&vertices, &mut self.places));
        self.vertices = vertices;
    }

    fn wrapped(
        &self,
        Open { parent, depth, bound, share, node }: Open<CliqueFaces>,
    ) -> Open<Neighbourhoods> {
        Open {
            parent,
            depth,
            bound,
            share,
            node: Neighbourhoods::Within(self.vertices.clone(), node),
        }
    }

    fn visit_root(&mut self, open: &Open<Neighbourhoods>, worker: &mut Worker<'_>) {
        let (limit, mut covered) = (self.worth.limit(worker.run.cutoff()), 0f64);
        let mut owners = Vec::new();
        for owner in self.cores.ceilings() {
            covered = covered.max(if owner.ceiling > limit { 0.0 } else { owner.ceiling });
            owners.extend((owner.ceiling > limit).then_some(owner));
        }
        owners.sort_by(|a, b| a.ceiling.total_cmp(&b.ceiling));
        worker.work += 10 * self.cores.earlier.targets.len() as u64;
        worker.settle(self.worth.of(covered));
        worker.describe(|| Region::Root);
        let bound =
            self.worth.of(owners.last().map_or(covered, |last| last.ceiling)).max(open.bound);
        let fate = if owners.is_empty() { Fate::Pruned(Rule::Colouring) } else { Fate::Branched };
        let parent = Some(worker.record(Visit { bound, ..open.visit(Decision::None, fate) }));
        self.waiting = (!owners.is_empty()).then_some(Open {
            parent,
            depth: 1,
            bound,
            share: open.share.children(owners.len()),
            node: Neighbourhoods::Owners(owners),
        });
    }
}

impl Dive for NeighbourhoodDive<'_> {
    type Node = Neighbourhoods;

    const LENGTH: u64 = CliqueDive::LENGTH;

    fn load(&mut self, open: Open<Neighbourhoods>) {
        match open {
            Open { parent, depth, bound, share, node: Neighbourhoods::Within(vertices, node) } => {
                self.enter(vertices);
                self.inner.load(Open { parent, depth, bound, share, node });
            }
            _ => self.waiting = Some(open),
        }
    }

    #[inline]
    fn step(&mut self, worker: &mut Worker<'_>) {
        if !self.inner.is_empty() {
            return self.inner.step(worker);
        }
        let Some(mut open) = self.waiting.take() else { return };
        let Neighbourhoods::Owners(owners) = &mut open.node else {
            return self.visit_root(&open, worker);
        };
        let Some(Ranked { vertex, ceiling }) = owners.pop() else { return };
        // Once a ceiling is low enough, the inner dive closes its owner as one node, which stands for the rest too.
        let share = open.share.spread(open.share.after(owners.len()).weight(1), 1);
        let is_last = owners.is_empty() || ceiling <= self.worth.limit(worker.run.cutoff());
        self.enter([self.cores.earlier.of(vertex as usize), &[vertex]].concat());
        worker.work += 300 + 4 * self.vertices.len().pow(2) as u64;
        let node = CliqueFaces::of_last(self.inner.graph(), ceiling);
        self.inner.load(Open { parent: open.parent, depth: 1, bound: open.bound, share, node });
        self.inner.step(worker);
        self.waiting = (!is_last).then_some(open);
    }

    fn is_empty(&self) -> bool {
        self.waiting.is_none() && self.inner.is_empty()
    }

    fn share(&mut self) -> Option<Open<Neighbourhoods>> {
        match &mut self.waiting {
            // The owners with the highest ceilings take longest, so each side gets every other one.
            Some(Open { parent, depth, bound, share, node: Neighbourhoods::Owners(owners) })
                if owners.len() > 1 =>
            {
                let (half, given) = (
                    share.weight(owners.len()) / 2.0,
                    Vec::from_iter(owners.iter().copied().step_by(2)),
                );
                *owners = owners.iter().copied().skip(1).step_by(2).collect();
                *share = share.spread(half, owners.len());
                Some(Open {
                    parent: *parent,
                    depth: *depth,
                    bound: *bound,
                    share: share.spread(half, given.len()),
                    node: Neighbourhoods::Owners(given),
                })
            }
            Some(_) if !self.inner.is_empty() => self.unload(),
            _ => self.inner.share().map(|open| self.wrapped(open)),
        }
    }

    fn unload(&mut self) -> Option<Open<Neighbourhoods>> {
        let Some(mut open) = self.waiting.take() else {
            return self.inner.unload().map(|open| self.wrapped(open));
        };
        if let Neighbourhoods::Owners(owners) = &open.node {
            open.bound = owners
                .last()
                .map_or(open.bound, |last| self.worth.of(last.ceiling).max(open.bound));
        }
        Some(open)
    }

    fn weight(&self) -> f64 {
        self.inner.weight() + self.waiting.as_ref().map_or(0.0, Open::weight)
    }

    fn bytes(&self) -> usize {
        self.inner.bytes()
            + 8 * self.inner.graph().matrix.bits.len()
            + self.waiting.as_ref().map_or(0, |open| open.node.bytes())
    }
}

pub(super) fn search(graph: &Graph, weights: &[f64], worth: Worth<'_>, run: &Run) -> Result<()> {
    let new_tree = || Tree::new(run, Open::root(run.bound(), Neighbourhoods::Root));
    let Some(cores) = run
        .require_room(60 * graph.vertices() + 4 * graph.edge_count())
        .then(|| Cores::new(graph, weights, run))
        .flatten()
    else {
        // The log still gets its root.
        drop(new_tree());
        return Ok(());
    };
    let bytes: Vec<u8> = cores.names.iter().flat_map(|name| name.to_le_bytes()).collect();
    let basis =
        Basis::new(Kind::Neighbourhoods, vec![(xxhash_rust::xxh3::xxh3_64(&bytes) >> 12) as f64]);
    let mut tree = match run.resumed_basis(Kind::Neighbourhoods) {
        Some(stored) if stored.layout == basis.layout => Tree::resumed(run, |_| ())?,
        _ => new_tree(),
    };
    tree.names.clone_from(&cores.names);
    let begin_proof = |proof| listing(proof, GraphStep::Neighbourhoods, &cores.names);
    if run.is_certified() {
        let highest = cores.ceilings().map(|owner| owner.ceiling).fold(0.0, f64::max);
        worth.certify(run, worth.of(highest), |proof| ended(begin_proof(proof)));
    }
    let places = || vec![0; graph.vertices()];
    let core =
        cores.induced(&(0..graph.vertices().min(CORE) as u32).collect::<Vec<_>>(), &mut places());
    let mut local = super::Local::new(&core, worth, run);
    let new_dive = || {
        let inner = CliqueDive::new(Default::default(), worth);
        NeighbourhoodDive {
            cores: &cores,
            worth,
            waiting: None,
            inner,
            vertices: Vec::new(),
            places: places(),
        }
    };
    let mut rounds = super::Rounds::default();
    while tree.pause(|| basis.clone()) {
        rounds.run(&mut local, |budget: Budget| {
            tree.explore(budget, new_dive);
            worth.prove_tree(run, &tree, begin_proof);
        });
    }
    tree.prove(f64::INFINITY);
    Ok(())
}
