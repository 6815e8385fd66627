//! Which nodes of a long log are kept, and which kept node each of the others belongs to.

use std::collections::HashMap;

/// An outline keeps so many first nodes, and then so many more at each of the shallowest depths.
const FIRST: usize = 200_000;
const PER_DEPTH: u32 = 2000;
const DEPTHS: usize = 100;
/// Between one and two times this many of the other branched nodes are remembered, for their children.
const GENERATION: usize = 450_000;

#[derive(Clone, Copy)]
pub(super) struct Known {
    /// Its own place among the kept nodes, or that of its nearest kept ancestor.
    pub place: Option<u32>,
    pub is_kept: bool,
    pub bound: f64,
}

impl Known {
    const FORGOTTEN: Self = Self { place: None, is_kept: false, bound: f64::NAN };
}

#[derive(Default)]
pub(super) struct Ancestry {
    pub keeps_all: bool,
    kept: HashMap<u64, Known>,
    young: HashMap<u64, Known>,
    old: HashMap<u64, Known>,
    has_skipped: bool,
    extra: Vec<u32>,
}

impl Ancestry {
    /// `None` if it has certainly not been in the log.
    pub fn parent(&mut self, id: u64) -> Option<Known> {
        if let Some(known) = self.young.get(&id).or_else(|| self.kept.get(&id)) {
            return Some(*known);
        }
        let known = self.old.get(&id).copied();
        known.into_iter().for_each(|known| self.remember(id, known));
        known.or(self.has_skipped.then_some(Known::FORGOTTEN))
    }

    /// Whether a node is to be kept. It needs its parent beside it.
    pub fn admits(&mut self, depth: u32, parent: Option<Known>) -> bool {
        if self.keeps_all || self.kept.len() < FIRST {
            return true;
        }
        self.has_skipped = true;
        self.extra.resize(DEPTHS, 0);
        let count = self.extra.get_mut(depth as usize);
        count
            .filter(|count| **count < PER_DEPTH && parent.is_none_or(|parent| parent.is_kept))
            .map(|count| *count += 1)
            .is_some()
    }

    /// False if it has been kept before.
    pub fn keep(&mut self, id: u64, bound: f64) -> bool {
        let place = Some(self.kept.len() as u32);
        self.kept.insert(id, Known { place, is_kept: true, bound }).is_none()
    }

    pub fn remember(&mut self, id: u64, known: Known) {
        if self.young.len() >= GENERATION {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
        }
        self.young.insert(id, known);
    }
}
