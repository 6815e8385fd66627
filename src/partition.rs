//! Disjoint sets of indices.

pub(crate) struct Partition(Vec<usize>);

impl Partition {
    pub fn new(size: usize) -> Self {
        Self((0..size).collect())
    }

    /// The index that stands for this one's set.
    #[inline]
    pub fn root(&mut self, mut index: usize) -> usize {
        while self.0[index] != index {
            self.0[index] = self.0[self.0[index]];
            index = self.0[index];
        }
        index
    }

    pub fn join(&mut self, mut indices: impl Iterator<Item = usize>) {
        let Some(first) = indices.next().map(|first| self.root(first)) else { return };
        for index in indices {
            let top = self.root(index);
            self.0[top] = first;
        }
    }
}
