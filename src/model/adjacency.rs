//! The two ways in which edges are held: a matrix of bits, and lists of neighbours.

use crate::bitset;

/// One bitset for each vertex.
#[derive(Clone, Debug, Default)]
pub(crate) struct BitMatrix {
    /// The length of a row. Up to eight it is a power of two, for which the searches have loops of their own.
    pub words: usize,
    pub bits: Vec<u64>,
}

impl BitMatrix {
    /// The most vertices that it is used for. They take 313 MB.
    pub const MAX_VERTICES: usize = 50_000;

    pub fn new(vertices: usize) -> Self {
        let words = vertices.div_ceil(64);
        let words = if words <= 8 { words.next_power_of_two() } else { words };
        Self { words, bits: vec![0; vertices * words] }
    }

    #[inline(always)]
    pub fn row(&self, vertex: usize) -> &[u64] {
        &self.bits[vertex * self.words..][..self.words]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, vertex: usize) -> &mut [u64] {
        &mut self.bits[vertex * self.words..][..self.words]
    }

    #[inline(always)]
    pub fn joins(&self, a: usize, b: usize) -> bool {
        self.bits[a * self.words + b / 64] >> (b % 64) & 1 == 1
    }

    #[inline]
    pub fn join(&mut self, a: usize, b: usize) {
        bitset::insert(self.row_mut(a), b);
        bitset::insert(self.row_mut(b), a);
    }
}

/// Each vertex's neighbours, in increasing order, one list after another.
#[derive(Clone, Debug)]
pub(crate) struct Lists {
    pub starts: Vec<usize>,
    pub targets: Vec<u32>,
}

impl Lists {
    /// Repeated pairs count once.
    pub fn of_pairs(vertices: usize, pairs: &[[u32; 2]]) -> Self {
        let (mut starts, mut targets) = (vec![0; vertices + 1], vec![0; 2 * pairs.len()]);
        pairs.as_flattened().iter().for_each(|&end| starts[end as usize] += 1);
        (1..=vertices).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        for (from, to) in pairs.iter().rev().flat_map(|&[a, b]| [(a, b), (b, a)]) {
            starts[from as usize] -= 1;
            targets[starts[from as usize]] = to;
        }
        let mut kept = 0;
        for vertex in 0..vertices {
            let own = std::mem::replace(&mut starts[vertex], kept)..starts[vertex + 1];
            targets[own.clone()].sort_unstable();
            for place in own {
                targets[kept] = targets[place];
                kept += usize::from(kept == starts[vertex] || targets[kept - 1] != targets[place]);
            }
        }
        starts[vertices] = kept;
        targets.truncate(kept);
        Self { starts, targets }
    }

    #[inline]
    pub fn of(&self, vertex: usize) -> &[u32] {
        &self.targets[self.starts[vertex]..self.starts[vertex + 1]]
    }
}
