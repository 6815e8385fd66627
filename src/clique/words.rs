//! The rows of an adjacency matrix, with their length known at compile time where it is small.

/// Rows of `W` words, or of any one length if `W` is 0.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a, const W: usize> {
    pub bits: &'a [u64],
    pub words: usize,
}

impl<'a, const W: usize> Rows<'a, W> {
    #[inline(always)]
    pub fn words(self) -> usize {
        if W > 0 { W } else { self.words }
    }

    #[inline(always)]
    pub fn row(self, vertex: usize) -> &'a [u64] {
        &self.bits[vertex * self.words()..][..self.words()]
    }
}

#[inline(always)]
pub(super) fn members(set: &[u64], mut visit: impl FnMut(usize)) {
    for (place, mut word) in set.iter().copied().enumerate() {
        while word != 0 {
            visit(64 * place + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}

// These are plain loops. An iterator's own would not be inlined, and so would miss the vector instructions.

#[inline(always)]
pub(super) fn is_empty(set: &[u64]) -> bool {
    !meet(set, set)
}

#[inline(always)]
pub(super) fn meet(a: &[u64], b: &[u64]) -> bool {
    let mut any = 0;
    for (a, b) in a.iter().zip(b) {
        any |= a & b;
    }
    any != 0
}

#[inline(always)]
pub(super) fn count(set: &[u64]) -> usize {
    count_both(set, set)
}

#[inline(always)]
pub(super) fn count_both(a: &[u64], b: &[u64]) -> usize {
    let mut count = 0;
    for (a, b) in a.iter().zip(b) {
        count += (a & b).count_ones() as usize;
    }
    count
}

/// The least member of both, if they meet.
#[inline(always)]
pub(super) fn first_of_both(a: &[u64], b: &[u64]) -> Option<usize> {
    for (place, (a, b)) in a.iter().zip(b).enumerate() {
        if a & b != 0 {
            return Some(64 * place + (a & b).trailing_zeros() as usize);
        }
    }
    None
}
