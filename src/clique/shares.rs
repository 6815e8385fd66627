//! Unit propagation over colour classes with weights.
//!
//! If taking a vertex forces choices that leave some class empty, no clique has the vertex and meets
//! all those classes. So a share of each one's weight also covers that much of the vertex's.

use super::words::{Rows, count, count_both, first_of_both, members};
use crate::bitset;

/// It pays if the vertices that are left over are fewer than the square of the classes over this.
const CLASSES_SQUARED: usize = 60;
/// It gives up after this many vertices that it cannot cover.
const FAILURES: usize = 2;

#[derive(Default)]
pub(super) struct Shares {
    /// One bitset after another, and the weight that each has left.
    classes: Vec<u64>,
    weights: Vec<f64>,
    alive: Vec<u64>,
    /// The classes that have been neither met nor used up, and the choices so far with their classes.
    open: Vec<usize>,
    choices: Vec<(usize, usize)>,
    blamed: Vec<usize>,
    left: Vec<usize>,
    pub work: u64,
}

impl Shares {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.classes.clear();
        self.weights.clear();
    }

    /// Returns the words that all classes now take.
    #[inline(always)]
    pub fn add(&mut self, class: &[u64], weight: f64) -> usize {
        self.classes.extend_from_slice(class);
        self.weights.push(weight);
        self.classes.len()
    }

    /// Covers what it can of the uncovered vertices' amounts, at no cost to the bound.
    #[inline(always)]
    pub fn absorb<const W: usize>(
        &mut self,
        rows: Rows<'_, W>,
        uncovered: &mut [u64],
        amounts: &mut [f64],
    ) {
        if CLASSES_SQUARED * count(uncovered) > self.weights.len().pow(2) {
            return;
        }
        self.left.clear();
        members(uncovered, |vertex| self.left.push(vertex));
        let mut failures = 0;
        for place in 0..self.left.len() {
            let vertex = self.left[place];
            while amounts[vertex] > 0.0 && self.finds_conflict(rows, vertex) {
                let share = self
                    .blamed
                    .iter()
                    .fold(amounts[vertex], |least, &class| least.min(self.weights[class]));
                self.blamed.iter().for_each(|&class| self.weights[class] -= share);
                amounts[vertex] -= share;
            }
            match amounts[vertex] <= 0.0 {
                true => bitset::remove(uncovered, vertex),
                false if failures + 1 == FAILURES => break,
                false => failures += 1,
            }
        }
    }

    #[inline(always)]
    fn finds_conflict<const W: usize>(&mut self, rows: Rows<'_, W>, vertex: usize) -> bool {
        let Self { classes, weights, alive, open, choices, blamed, .. } = self;
        let words = rows.words();
        let class = |class: usize| &classes[class * words..][..words];
        alive.clear();
        alive.extend_from_slice(rows.row(vertex));
        let alive = &mut alive[..words];
        open.clear();
        // A class that holds the vertex is met by it, and has nothing to spare for it.
        open.extend((0..weights.len()).filter(|&other| {
            weights[other] > 0.0 && class(other)[vertex / 64] >> (vertex % 64) & 1 == 0
        }));
        choices.clear();
        let (mut place, mut idle) = (0, 0);
        let empty = loop {
            if idle >= open.len() {
                return false;
            }
            place = if place == 0 { open.len() } else { place } - 1;
            let own = class(open[place]);
            let size = count_both(own, alive);
            (self.work, idle) = (self.work + 2 + words as u64, idle + 1);
            match size {
                0 => break open[place],
                1 => {
                    let chosen = first_of_both(own, alive).unwrap_or(0);
                    alive
                        .iter_mut()
                        .zip(rows.row(chosen))
                        .for_each(|(word, joined)| *word &= joined);
                    // It stays alive, since other classes may hold it too.
                    bitset::insert(alive, chosen);
                    choices.push((open.swap_remove(place), chosen));
                    idle = 0;
                }
                _ => {}
            }
        };
        // Going back through the choices, `alive` holds the vertices whose absence is yet to be explained.
        let needed = |alive: &mut [u64], of: usize| {
            (0..words).for_each(|k| alive[k] |= class(of)[k] & rows.row(vertex)[k])
        };
        alive.fill(0);
        needed(alive, empty);
        blamed.clear();
        blamed.push(empty);
        for &(own, chosen) in choices.iter().rev() {
            if alive.iter().zip(rows.row(chosen)).any(|(word, joined)| word & !joined != 0) {
                alive.iter_mut().zip(rows.row(chosen)).for_each(|(word, joined)| *word &= joined);
                needed(alive, own);
                bitset::remove(alive, chosen);
                blamed.push(own);
            }
        }
        true
    }
}
