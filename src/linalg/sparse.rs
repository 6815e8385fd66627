//! A sparse symmetric matrix, and its graph.

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettingsBuilder};
use serde::{Deserialize, Serialize};

use super::Square;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sparse {
    pub diagonal: Vec<f64>,
    /// Where each row ends in `entries`.
    ends: Vec<usize>,
    /// The entries off the diagonal that are not zero, by row and then by column.
    entries: Vec<(u32, f64)>,
}

impl Sparse {
    /// The symmetric part of the matrix with these rows, columns and values. Repeated entries add up.
    pub fn from_entries(size: usize, given: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let (mut diagonal, mut halves) = (vec![0.0; size], Vec::new());
        for (i, j, value) in given {
            match i == j {
                true => diagonal[i] += value,
                false => halves.push((i.min(j) as u32, i.max(j) as u32, value / 2.0)),
            }
        }
        halves.sort_by_key(|entry| (entry.0, entry.1));
        let sums = halves.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let sums =
            sums.map(|same| (same[0].0, same[0].1, same.iter().map(|entry| entry.2).sum::<f64>()));
        let mut both: Vec<_> =
            sums.flat_map(|(i, j, value)| [(i, j, value), (j, i, value)]).collect();
        both.sort_by_key(|entry| (entry.0, entry.1));
        let (mut matrix, mut rest) = (Self::default(), &both[..]);
        for (i, own) in diagonal.into_iter().enumerate() {
            let row;
            (row, rest) = rest.split_at(rest.partition_point(|entry| entry.0 as usize == i));
            matrix.push_row(own, row.iter().map(|entry| (entry.1 as usize, entry.2)));
        }
        matrix
    }

    /// Appends a row, with its entries off the diagonal in order. The caller keeps the matrix symmetric.
    pub fn push_row(&mut self, diagonal: f64, entries: impl Iterator<Item = (usize, f64)>) {
        self.diagonal.push(diagonal);
        self.entries
            .extend(entries.filter(|entry| entry.1 != 0.0).map(|(j, value)| (j as u32, value)));
        self.ends.push(self.entries.len());
    }

    pub fn size(&self) -> usize {
        self.diagonal.len()
    }

    /// The number of entries off the diagonal.
    pub fn couplings(&self) -> usize {
        self.entries.len()
    }

    pub fn bytes(&self) -> usize {
        16 * (self.entries.len() + self.size())
    }

    fn slice(&self, i: usize) -> &[(u32, f64)] {
        &self.entries[i.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[i]]
    }

    /// The entries of a row that are off the diagonal.
    pub fn row(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        self.slice(i).iter().map(|&(j, value)| (j as usize, value))
    }

    pub fn get(&self, i: usize, j: usize) -> f64 {
        let row = self.slice(i);
        match row.binary_search_by_key(&(j as u32), |entry| entry.0) {
            _ if i == j => self.diagonal[i],
            place => place.map_or(0.0, |place| row[place].1),
        }
    }

    /// The values off the diagonal.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.entries.iter().map(|entry| entry.1)
    }

    /// The least entry, or zero if that is less.
    pub fn least_entry(&self) -> f64 {
        self.values().chain(self.diagonal.iter().copied()).fold(0.0, f64::min)
    }

    /// Every stored entry, the diagonal ones too, with its row and column.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.size()).flat_map(|i| {
            self.row(i).chain([(i, self.diagonal[i])]).map(move |(j, value)| (i, j, value))
        })
    }

    pub fn scale(&mut self, factor: f64) {
        let values = self.entries.iter_mut().map(|entry| &mut entry.1);
        values.chain(&mut self.diagonal).for_each(|value| *value *= factor);
    }

    /// Entry i of Ax.
    #[inline]
    pub fn image(&self, i: usize, x: &[f64]) -> f64 {
        self.row(i).fold(self.diagonal[i] * x[i], |sum, (j, value)| sum + value * x[j])
    }

    /// `x'Ax`
    pub fn form(&self, x: &[f64]) -> f64 {
        (0..self.size()).filter(|&i| x[i] != 0.0).map(|i| x[i] * self.image(i, x)).sum()
    }

    /// The principal submatrix on these indices, which are in increasing order.
    pub fn induced(&self, members: &[usize]) -> Self {
        // A table of places pays unless the members are few.
        let mut places =
            vec![u32::MAX; if 16 * members.len() > self.size() { self.size() } else { 0 }];
        (0..)
            .zip(members)
            .filter(|_| 16 * members.len() > self.size())
            .for_each(|(place, &i)| places[i] = place);
        let place = |j: usize| match places.get(j) {
            Some(&place) => (place != u32::MAX).then_some(place as usize),
            None => members.binary_search(&j).ok(),
        };
        let mut matrix = Self::default();
        for &i in members {
            matrix.push_row(
                self.diagonal[i],
                self.row(i).filter_map(|(j, value)| Some((place(j)?, value))),
            );
        }
        matrix
    }

    pub fn to_dense(&self) -> Square {
        let mut dense = Square::zeros(self.size());
        self.triplets().for_each(|(i, j, value)| dense[(i, j)] = value);
        dense
    }

    /// The indices that the entries which pass the test lead to from `start`, nearest first, up to
    /// about `most`. They are marked, and those already marked are passed over.
    pub fn reach(
        &self,
        start: usize,
        most: usize,
        is_marked: &mut [bool],
        joins: impl Fn(f64) -> bool,
    ) -> Vec<usize> {
        let (mut found, mut next) = (vec![start], 0);
        is_marked[start] = true;
        while next < found.len() && found.len() < most {
            let fresh = self
                .row(found[next])
                .filter(|&(j, value)| joins(value) && !std::mem::replace(&mut is_marked[j], true));
            found.extend(fresh.map(|entry| entry.0));
            next += 1;
        }
        found
    }

    /// The connected sets of the indices that are not removed, each in increasing order.
    pub fn components(
        &self,
        mut is_removed: Vec<bool>,
        joins: impl Fn(f64) -> bool,
    ) -> Vec<Vec<usize>> {
        let mut components = Vec::new();
        for start in 0..self.size() {
            if !is_removed[start] {
                let mut members = self.reach(start, usize::MAX, &mut is_removed, &joins);
                members.sort_unstable();
                components.push(members);
            }
        }
        components
    }

    /// An order that keeps neighbours close: the given one, or breadth first from a far end (Cuthill and McKee).
    /// With it, the most indices that are ever ahead of a prefix and joined to it.
    pub fn narrow_order(&self) -> (Vec<usize>, usize) {
        let size = self.size();
        let (mut is_seen, mut is_taken, mut order) =
            (vec![false; size], vec![false; size], Vec::new());
        for start in 0..size {
            if !is_seen[start] {
                let far =
                    self.reach(start, usize::MAX, &mut is_seen, |_| true).pop().unwrap_or(start);
                order.extend(self.reach(far, usize::MAX, &mut is_taken, |_| true));
            }
        }
        let width = |order: &[usize]| {
            let (mut is_met, mut ahead, mut most) = (vec![false; size], 0, 0);
            for &i in order {
                let met = self.row(i).map(|entry| entry.0).chain([i]);
                ahead += met.filter(|&j| !std::mem::replace(&mut is_met[j], true)).count();
                ahead -= 1;
                most = most.max(ahead);
            }
            most
        };
        let given: Vec<usize> = (0..size).collect();
        let (ours, theirs) = (width(&order), width(&given));
        if theirs <= ours { (given, theirs) } else { (order, ours) }
    }

    /// Solves (A + share · diag A)x = right, if that matrix is positive definite.
    pub fn solve_definite(&self, share: f64, mut right: Vec<f64>) -> Option<Vec<f64>> {
        if self.couplings() == 0 {
            let solve =
                |(entry, own): (&f64, &f64)| (*own > 0.0).then(|| entry / own / (1.0 + share));
            return right.iter().zip(&self.diagonal).map(solve).collect();
        }
        let (mut ends, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
        for j in 0..self.size() {
            let column = self
                .row(j)
                .take_while(|entry| entry.0 < j)
                .chain([(j, self.diagonal[j] * (1.0 + share))]);
            column.for_each(|(i, value)| (rows.push(i), values.push(value)).0);
            ends.push(rows.len());
        }
        let upper = CscMatrix::new(self.size(), self.size(), ends, rows, values);
        let settings = QDLDLSettingsBuilder::default().regularize_enable(false).build().ok()?;
        let mut factors = QDLDLFactorisation::new(&upper, Some(settings)).ok()?;
        (factors.positive_inertia() == self.size()).then(|| factors.solve(&mut right))?;
        Some(right)
    }
}
