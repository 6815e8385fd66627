//! Unit propagation over colour classes, which shows that more vertices add nothing to a colouring's bound.
//!
//! A clique that reaches the bound has a vertex in every class. Give a further vertex a class of its
//! own. If taking it forces choices that leave some class empty, those classes cannot all be met, so
//! the bound has not grown. Each of them then gets an *excuse*, of which only one may be used, and so can
//! take part in later conflicts.

use super::words::{Rows, members};

/// Each conflict has one bit.
const MOST_CONFLICTS: usize = 64;
/// The count of a class that has been met.
const MET: u16 = u16::MAX;

/// What the choices so far have left.
#[derive(Default)]
struct State {
    alive: Vec<u64>,
    /// The conflicts whose excuse is used.
    spent: u64,
    /// The vertices and excuses that each class has left.
    counts: Vec<u16>,
}

impl State {
    #[inline(always)]
    fn copy(&mut self, from: &Self) {
        self.alive.clone_from(&from.alive);
        self.counts.clone_from(&from.counts);
        self.spent = from.spent;
    }
}

#[derive(Default)]
pub(super) struct Conflicts {
    /// One bitset after another.
    pub classes: Vec<u64>,
    class_of: Vec<u16>,
    /// For each class, the conflicts that it is in; and the classes of each conflict, one after another.
    excuses: Vec<u64>,
    parties: Vec<u16>,
    starts: Vec<usize>,
    whole: State,
    state: State,
    saved: State,
    /// The class whose choice took each vertex and each excuse away.
    takers: Vec<u16>,
    spenders: Vec<u16>,
    forced: Vec<u16>,
    /// The classes that the present conflict rests on.
    blamed: Vec<u16>,
    seen: Vec<u32>,
    stamp: u32,
    pub work: u64,
}

impl Conflicts {
    /// Takes up `classes`.
    #[inline(always)]
    pub fn begin<const W: usize>(&mut self, rows: Rows<'_, W>) {
        let words = rows.words();
        self.class_of.resize(64 * words, 0);
        self.takers.resize(64 * words, 0);
        self.spenders.resize(MOST_CONFLICTS, 0);
        self.whole.alive.clear();
        self.whole.alive.resize(words, 0);
        self.whole.counts.clear();
        for (place, class) in self.classes.chunks_exact(words).enumerate() {
            let mut count = 0;
            members(class, |vertex| (self.class_of[vertex], count) = (place as u16, count + 1));
            self.whole.counts.push(count);
            self.whole.alive.iter_mut().zip(class).for_each(|(alive, word)| *alive |= word);
        }
        self.excuses.clear();
        self.excuses.resize(self.whole.counts.len(), 0);
        self.parties.clear();
        self.starts.clear();
        self.starts.push(0);
        self.seen.clear();
        self.seen.resize(self.excuses.len() + MOST_CONFLICTS + 1, 0);
        self.stamp = 0;
    }

    /// Adds the vertex if a conflict shows that the bound stays. If propagation alone finds none, it
    /// tries both choices in up to `trials` classes that have two left.
    #[inline(always)]
    pub fn absorb<const W: usize>(
        &mut self,
        rows: Rows<'_, W>,
        vertex: usize,
        trials: usize,
    ) -> bool {
        let (words, own, conflict) = (rows.words(), self.excuses.len(), self.starts.len() - 1);
        if conflict == MOST_CONFLICTS {
            return false;
        }
        self.classes.resize((own + 1) * words, 0);
        self.classes[own * words + vertex / 64] = 1 << (vertex % 64);
        self.whole.alive[vertex / 64] |= 1 << (vertex % 64);
        self.class_of[vertex] = own as u16;
        self.whole.counts.push(1);
        self.excuses.push(0);
        self.state.copy(&self.whole);
        self.blamed.clear();
        if !self.fails(rows, own, 0) && !self.fails_both_ways(rows, trials) {
            self.classes.truncate(own * words);
            self.whole.alive[vertex / 64] ^= 1 << (vertex % 64);
            self.whole.counts.pop();
            self.excuses.pop();
            return false;
        }
        for &class in &self.blamed {
            if self.excuses[usize::from(class)] >> conflict & 1 == 0 {
                self.excuses[usize::from(class)] |= 1 << conflict;
                self.whole.counts[usize::from(class)] += 1;
                self.parties.push(class);
            }
        }
        self.starts.push(self.parties.len());
        true
    }

    #[inline(always)]
    fn fails_both_ways<const W: usize>(&mut self, rows: Rows<'_, W>, mut trials: usize) -> bool {
        if trials == 0 {
            return false;
        }
        self.saved.copy(&self.state);
        for class in (0..self.excuses.len()).rev() {
            if self.saved.counts[class] != 2 {
                continue;
            }
            self.blamed.clear();
            let mut choice = 0;
            while choice < 2 {
                let has_failed = self.fails(rows, class, 1 - choice);
                self.state.copy(&self.saved);
                choice += if has_failed { 1 } else { 3 };
            }
            trials -= 1;
            if choice == 2 || trials == 0 {
                return choice == 2;
            }
        }
        false
    }

    /// Makes this choice in a class, and all that it forces. If that empties a class, it blames those that led there.
    #[inline(always)]
    fn fails<const W: usize>(
        &mut self,
        rows: Rows<'_, W>,
        first: usize,
        mut choice: usize,
    ) -> bool {
        let Self {
            classes,
            class_of,
            excuses,
            parties,
            starts,
            state,
            takers,
            spenders,
            forced,
            ..
        } = self;
        let words = rows.words();
        let (alive, counts) = (&mut state.alive[..words], &mut state.counts[..]);
        forced.resize(counts.len() + 2, 0);
        forced[0] = first as u16;
        let (mut next, mut end, mut empty) = (0, 1, usize::MAX);
        if counts[first] == 1 {
            for (class, &count) in counts[..first].iter().enumerate().rev() {
                forced[end] = class as u16;
                end += usize::from(count == 1);
            }
        }
        while next < end && empty == usize::MAX {
            let class = usize::from(forced[next]);
            (next, counts[class]) = (next + 1, MET);
            let mut take = |other: u16| {
                let count = &mut counts[usize::from(other)];
                *count -= 1;
                forced[end] = other;
                end += usize::from(*count == 1);
                empty = if *count == 0 { usize::from(other) } else { empty };
            };
            let mut vertex = usize::MAX;
            for (place, (&word, &left)) in
                classes[class * words..][..words].iter().zip(&*alive).enumerate()
            {
                let mut word = word & left;
                while word != 0 && choice > 0 {
                    (word, choice) = (word & (word - 1), choice - 1);
                }
                if word != 0 {
                    vertex = 64 * place + word.trailing_zeros() as usize;
                    break;
                }
            }
            if vertex == usize::MAX {
                let left = excuses[class] & !state.spent;
                let conflict =
                    if choice > 0 { left & (left - 1) } else { left }.trailing_zeros() as usize;
                (choice, spenders[conflict]) = (0, class as u16);
                state.spent |= 1 << conflict;
                parties[starts[conflict]..starts[conflict + 1]]
                    .iter()
                    .for_each(|&other| take(other));
                continue;
            }
            for (place, (left, &joined)) in alive.iter_mut().zip(rows.row(vertex)).enumerate() {
                let mut gone = *left & !joined;
                *left &= joined;
                while gone != 0 {
                    let other = 64 * place + gone.trailing_zeros() as usize;
                    takers[other] = class as u16;
                    take(class_of[other]);
                    gone &= gone - 1;
                }
            }
        }
        self.work += (40 + counts.len() + next * (50 + 4 * words)) as u64;
        if empty != usize::MAX {
            self.blame(words, empty);
        }
        empty != usize::MAX
    }

    #[inline(always)]
    fn blame(&mut self, words: usize, empty: usize) {
        let Self { classes, excuses, state, takers, spenders, blamed, seen, stamp, .. } = self;
        let mut next = blamed.len();
        *stamp += 1;
        seen[empty] = *stamp;
        blamed.push(empty as u16);
        while let Some(class) = blamed.get(next).map(|&class| usize::from(class)) {
            next += 1;
            let mut add = |cause: u16| {
                if std::mem::replace(&mut seen[usize::from(cause)], *stamp) != *stamp {
                    blamed.push(cause);
                }
            };
            for (place, (&word, &left)) in
                classes[class * words..][..words].iter().zip(&state.alive).enumerate()
            {
                members(&[word & !left], |bit| add(takers[64 * place + bit]));
            }
            members(&[excuses[class] & state.spent], |conflict| add(spenders[conflict]));
        }
    }
}
