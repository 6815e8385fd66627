//! A bound from a sum of squares. For any vector ℓ and matrices L and R, a point of the simplex has
//!
//! x'Qx = x'Nx + 2ℓ'x + |L'x|² − |R'x|², where Nᵢⱼ = (Q − LL' + RR')ᵢⱼ − ℓᵢ − ℓⱼ.
//!
//! N is bounded through its entries. |L'x|² lies above its tangents, and −|R'x|² = |c|² − 2c'R'x at c = R'x. So the
//! rest is at least |c|² + h(c), where h(c) = min 2ℓ'x + |L'x|² − 2c'R'x is concave. A tree bisects a simplex of c.

use std::collections::HashMap;

use super::form::{Form, combined};
use super::input::{Checked, Input, require};
use super::rounding::{Interval, down, exactly, least, length, product, up};

const MOST_DIRECTIONS: usize = 64;
const MOST_DEPTH: usize = 2000;
/// The remembered heights are forgotten once their keys take this many words.
const MOST_WORDS: usize = 1 << 25;
/// A word counts for this much of the room, as a table holds two copies while it grows.
const WORD_BYTES: usize = 24;

/// A row of L. Its entries are in the columns that end with its own place.
struct Row {
    index: usize,
    start: usize,
    entries: Vec<f64>,
    length: f64,
}

struct Squares {
    /// The columns of R.
    roots: Vec<Vec<f64>>,
    linear: Vec<f64>,
    rows: Vec<Row>,
    /// For each index, the place of its row.
    places: Vec<usize>,
    /// Neighbouring simplices share vertices.
    heights: HashMap<Vec<u64>, f64>,
    words: usize,
}

/// A value of c, and a lower bound on h there.
type Vertex = (Vec<f64>, f64);

pub(super) fn bound(form: &Form, input: &mut Input) -> Checked<f64> {
    let size = form.size();
    let roots = (0..input.index(MOST_DIRECTIONS + 1)?)
        .map(|_| input.take(16 * size).and_then(|()| input.numbers(size)))
        .collect::<Checked<_>>()?;
    let mut linear = vec![0.0; size];
    input.entries(size)?.into_iter().for_each(|(i, entry)| linear[i] = entry);
    let (mut rows, mut places) = (Vec::new(), vec![0; size]);
    for (place, index) in input.order(size)?.into_iter().enumerate() {
        let start = input.index(place + 1)?;
        input.take(8 * (place + 1 - start))?;
        let mut entries = input.numbers(place + 1 - start)?;
        entries.shrink_to_fit();
        rows.push(Row { index, start, length: length(&entries), entries });
        places[index] = place;
    }
    let mut squares = Squares { roots, linear, rows, places, heights: HashMap::new(), words: 0 };
    Ok(down(squares.remainder(form)? + squares.tree(input)?))
}

fn dot(a: impl Iterator<Item = f64>, b: impl Iterator<Item = f64>) -> Interval {
    a.zip(b).fold(exactly(0.0), |sum, (a, b)| sum + exactly(a) * exactly(b))
}

impl Squares {
    fn root_row(&self, i: usize) -> impl Iterator<Item = f64> + '_ {
        self.roots.iter().map(move |root| root[i])
    }

    /// A bound on x'Nx. Before a row's start, LL' is zero.
    fn remainder(&self, form: &Form) -> Checked<f64> {
        let is_plain = self.roots.is_empty() && self.linear.iter().all(|&entry| entry == 0.0);
        let (mut across, mut diagonal) = (f64::INFINITY, Vec::new());
        for (place, row) in self.rows.iter().enumerate() {
            let i = row.index;
            if row.start > 0 {
                require(is_plain, "a factor is sparse, but what goes with it is not")?;
                let before = form.row(i).filter(|entry| self.places[entry.0] < row.start);
                across = across.min(least(before.map(|entry| entry.1))).min(0.0);
            }
            for (end, other) in (row.start..).zip(&self.rows[row.start..=place]) {
                let (j, start) = (other.index, row.start.max(other.start));
                let shared = (
                    &row.entries[start - row.start..=end - row.start],
                    &other.entries[start - other.start..],
                );
                let square = product(shared.0, shared.1, up(row.length * other.length)).high;
                let given = down(form.get(i, j) + dot(self.root_row(i), self.root_row(j)).low);
                let entry = down(down(given - square) - up(self.linear[i] + self.linear[j]));
                if i == j { diagonal.push(entry) } else { across = across.min(entry) }
            }
        }
        Ok(combined(across, &diagonal))
    }

    /// Reads a point p. For b near L'p, and for any other b, |L'x|² ≥ 2x'Lb − |b|².
    fn vertex(&mut self, centre: Vec<f64>, input: &mut Input) -> Checked<Vertex> {
        let point = input.entries(self.rows.len())?;
        let bits = point.iter().flat_map(|&(i, weight)| [i as u64, weight.to_bits()]);
        let key: Vec<u64> = centre.iter().map(|entry| entry.to_bits()).chain(bits).collect();
        if let Some(&height) = self.heights.get(&key) {
            return Ok((centre, height));
        }
        let mut image = vec![0.0; self.rows.len()];
        for (row, weight) in point.iter().map(|&(i, weight)| (&self.rows[self.places[i]], weight)) {
            image[row.start..]
                .iter_mut()
                .zip(&row.entries)
                .for_each(|(sum, entry)| *sum += weight * entry);
        }
        let reach = length(&image);
        let slope = |row: &Row| {
            let tangent = product(
                &row.entries,
                &image[row.start..][..row.entries.len()],
                up(row.length * reach),
            );
            (tangent + exactly(self.linear[row.index])
                - dot(self.root_row(row.index), centre.iter().copied()))
            .low
        };
        let height = down(
            down(2.0 * least(self.rows.iter().map(slope)))
                - product(&image, &image, up(reach * reach)).high,
        );
        self.words += key.len() + 8;
        if self.words > MOST_WORDS.min(input.room / WORD_BYTES) {
            (self.heights, self.words) = (HashMap::new(), 0);
        }
        self.heights.insert(key, height);
        Ok((centre, height))
    }

    /// The first simplex is a corner and one step along each axis. It holds every row of R, and so every R'x.
    fn tree(&mut self, input: &mut Input) -> Checked<f64> {
        let rank = self.roots.len();
        let (corner, side) = (input.numbers(rank)?, input.number()?);
        let holds = |i: usize| {
            let rise = self
                .root_row(i)
                .zip(&corner)
                .fold(0.0, |sum, (entry, low)| up(sum + up(entry - low)));
            rise <= side && self.root_row(i).zip(&corner).all(|(entry, &low)| entry >= low)
        };
        require((0..self.rows.len()).all(holds), "the first simplex is too small")?;
        let moved = |axis: usize| {
            (0..rank).map(|k| corner[k] + if k == axis { side } else { 0.0 }).collect()
        };
        let vertices =
            (0..=rank).map(|axis| self.vertex(moved(axis), input)).collect::<Checked<Vec<_>>>()?;
        // Vertices are rounded, so the nearest c of a leaf may miss R'x by this in each entry. That costs |c − R'x|².
        let largest = up(side - least(corner.iter().map(|low| -low.abs())).min(0.0));
        require(largest < 1e150, "the first simplex is too large")?;
        let miss = up(MOST_DEPTH as f64 * f64::EPSILON * largest);
        Ok(down(self.simplex(&vertices, 0, input)? - up(rank as f64 * up(miss * miss))))
    }

    /// For any z, |c|² ≥ 2z'c − |z|². With that, the function is concave and is least at a vertex.
    fn simplex(&mut self, vertices: &[Vertex], depth: usize, input: &mut Input) -> Checked<f64> {
        require(depth < MOST_DEPTH, "a tree is too deep")?;
        let tangent = input.numbers(self.roots.len())?;
        let along = |vector: &[f64]| dot(tangent.iter().copied(), vector.iter().copied());
        let at = |(centre, height): &Vertex| {
            (along(centre) * exactly(2.0) - along(&tangent) + exactly(*height)).low
        };
        let own = least(vertices.iter().map(at));
        let edge = input.indices(vertices.len())?;
        let middle = match edge[..] {
            [i, j] => {
                let ends = vertices[i].0.iter().zip(&vertices[j].0);
                Some(self.vertex(ends.map(|(a, b)| (a + b) / 2.0).collect(), input)?)
            }
            _ => None,
        };
        // Each half has the middle in the place of one end. A half that is not listed keeps this bound.
        let mut halves = [own; 2];
        while let Some(half) = input.child(depth, if middle.is_some() { 2 } else { 0 })? {
            let kept =
                (0..vertices.len()).filter(|&k| k != edge[half]).map(|k| vertices[k].clone());
            let child: Vec<Vertex> = kept.chain(middle.clone()).collect();
            halves[half] = own.max(self.simplex(&child, depth + 1, input)?);
        }
        Ok(least(halves))
    }
}
