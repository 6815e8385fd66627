//! Local search for a large clique: add a vertex, or swap in the one that has been out longest.

use super::words::members;
use crate::bitset;
use crate::model::BitMatrix;
use crate::random::Random;

const RESTART_EVERY: u64 = 4000;
/// One swap in this many gives way to a larger move.
const KICK_EVERY: usize = 100;
/// A vertex that has left stays out for at least this many steps.
const TENURE: u64 = 3;
/// A vertex's number, and a count of members, has this many bits.
const BITS: usize = 16;

pub(super) struct Swaps<'a> {
    matrix: &'a BitMatrix,
    /// All ones in a search for cliques, and zero in one for independent sets: a row xor this gives the clashes.
    flip: u64,
    random: Random,
    /// The members, and the other vertices that may be used.
    inside: Vec<u64>,
    outside: Vec<u64>,
    size: usize,
    record: usize,
    /// For 64 vertices at a time, how many members each clashes with, one bit of the count in each word.
    counts: Vec<[u64; BITS]>,
    /// The step from which each vertex may enter.
    free_from: Vec<u64>,
    steps: u64,
}

impl<'a> Swaps<'a> {
    /// It looks among the `allowed` vertices for a clique, or else for an independent set.
    pub fn new(matrix: &'a BitMatrix, allowed: Vec<u64>, is_clique: bool, seed: u64) -> Self {
        let (mut random, counts) = (Random::new(seed), vec![[0; BITS]; matrix.words]);
        let free_from =
            (0..64 * matrix.words).map(|_| random.below(RESTART_EVERY as usize) as u64).collect();
        let (flip, inside) = (if is_clique { u64::MAX } else { 0 }, vec![0; matrix.words]);
        Self {
            matrix,
            flip,
            random,
            inside,
            outside: allowed,
            size: 0,
            record: 0,
            counts,
            free_from,
            steps: RESTART_EVERY,
        }
    }

    /// The estimated work of one step.
    pub fn step_cost(&self) -> u64 {
        150 + 25 * self.matrix.words as u64
    }

    /// In increasing order.
    pub fn members(&self) -> impl Iterator<Item = usize> + '_ {
        bitset::members(&self.inside)
    }

    /// The bits that a count can have.
    fn bits(&self) -> usize {
        (usize::BITS - self.size.leading_zeros()).max(2) as usize
    }

    /// Among the free vertices with this many clashes, up to two: the one that has been out longest, and their number.
    #[inline(always)]
    fn oldest(&self, clashes: usize) -> Option<(usize, usize)> {
        let (mut best, mut count, used) = (u64::MAX, 0, self.bits());
        // A vertex that makes the largest set so far is always free.
        let is_record = clashes == 0 && self.size == self.record;
        for (place, (bits, outside)) in self.counts.iter().zip(&self.outside).enumerate() {
            let low = |k: usize| if clashes >> k & 1 == 1 { bits[k] } else { !bits[k] };
            let word =
                bits[2..used].iter().fold(outside & low(0) & low(1), |word, high| word & !high);
            members(&[word], |bit| {
                let (vertex, from) = (64 * place + bit, self.free_from[64 * place + bit]);
                best = best.min(from << BITS | vertex as u64);
                count += usize::from(from <= self.steps || is_record);
            });
        }
        (count > 0).then_some((best as usize % (1 << BITS), count))
    }

    /// Moves to a neighbouring set and returns its size.
    pub fn step(&mut self) -> usize {
        self.steps += 1;
        let (is_restart, kick) =
            (self.steps.is_multiple_of(RESTART_EVERY), self.random.below(2 * KICK_EVERY));
        let chosen = self.oldest(0).or_else(|| self.oldest(1).filter(|_| kick > 1));
        let double = || Some((self.oldest(2).filter(|_| kick.is_multiple_of(2))?.0, 0));
        let Some((vertex, rivals)) = chosen.or_else(double).filter(|_| !is_restart).or_else(|| {
            let place = self.random.below(super::words::count(&self.outside).max(1));
            bitset::members(&self.outside).nth(place).map(|vertex| (vertex, 0))
        }) else {
            return self.size;
        };
        for (place, word) in self.matrix.row(vertex).iter().enumerate() {
            let leaving = self.inside[place] & if is_restart { u64::MAX } else { word ^ self.flip };
            members(&[leaving], |bit| {
                self.free_from[64 * place + bit] =
                    self.steps + TENURE + self.random.below(rivals + 1) as u64;
                self.turn(64 * place + bit, u64::MAX);
                self.size -= 1;
            });
        }
        self.size += 1;
        self.record = self.record.max(self.size);
        self.turn(vertex, 0);
        self.size
    }

    /// Takes a vertex in, and adds one to the count of each that it clashes with. With all ones for `borrow`, it does the opposite.
    #[inline(always)]
    fn turn(&mut self, vertex: usize, borrow: u64) {
        let used = self.bits();
        self.inside[vertex / 64] ^= 1 << (vertex % 64);
        self.outside[vertex / 64] ^= 1 << (vertex % 64);
        for (bits, word) in self.counts.iter_mut().zip(self.matrix.row(vertex)) {
            let mut carry = word ^ self.flip;
            for bit in &mut bits[..used] {
                (*bit, carry) = (*bit ^ carry, (*bit ^ borrow) & carry);
            }
        }
    }
}
