//! One support of the indices behind a sweep: its value as a quadratic in the weights z ahead, and where it can be optimal.

use serde::{Deserialize, Serialize};

/// The most weights ahead, with the one that is being eliminated.
pub(super) const WIDTH: usize = 6;
/// Values within this share of a vertex's own are tied.
pub(super) const TIE: f64 = 1e-13;
/// A condition counts as violated only beyond this. A point that is optimal but for a tie meets them to its root.
const SLACK: f64 = 1e-6;
/// A pivot below this is singular, and some optimum has a smaller support. One below the next leaves too few digits.
const SINGULAR: f64 = 1e-13;
const ILL: f64 = 1e-6;

type Vector = [f64; WIDTH];

/// constant + slopes · z ≥ 0
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Condition {
    constant: f64,
    slopes: Vector,
    /// If it says that a weight of the support is not negative: its index, and the sum of its row.
    weight: Option<(u32, f64)>,
}

impl Condition {
    fn least(&self, low: &Vector, high: &Vector) -> f64 {
        (0..WIDTH).fold(self.constant, |sum, k| {
            sum + (self.slopes[k] * low[k]).min(self.slopes[k] * high[k])
        })
    }

    fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.constant += factor * other.constant;
        (0..WIDTH).for_each(|k| self.slopes[k] += factor * other.slopes[k]);
        self
    }
}

const ZERO: Condition = Condition { constant: 0.0, slopes: [0.0; WIDTH], weight: None };

/// Its value is constant + 2·linear·z + z'·matrix·z.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Piece {
    pub constant: f64,
    linear: Vector,
    matrix: [Vector; WIDTH],
    /// A box around the z that meet the conditions.
    low: Vector,
    high: Vector,
    conditions: Vec<Condition>,
    /// Which of the last indices are in the support, the latest in the lowest bit.
    pub pattern: u32,
    /// The support, as the sweep knows it.
    pub choice: u32,
}

impl Piece {
    pub fn open(&mut self, slot: usize, limit: f64) {
        (self.low[slot], self.high[slot]) = (0.0, limit);
    }

    pub fn value(&self, z: &Vector) -> f64 {
        let term = |i: usize| {
            z[i] * (0..WIDTH).fold(2.0 * self.linear[i], |sum, j| sum + self.matrix[i][j] * z[j])
        };
        self.constant + (0..WIDTH).map(term).sum::<f64>()
    }

    /// Adds the terms of the weight in this slot, and gives the pieces in which it is zero and stationary.
    /// `None` if its pivot is too near zero to tell.
    pub fn eliminate(
        mut self,
        slot: usize,
        row: &Vector,
        scale: f64,
        weight: (u32, f64),
    ) -> Option<[Option<Self>; 2]> {
        let slopes: Vector =
            std::array::from_fn(|k| if k == slot { 0.0 } else { self.matrix[slot][k] + row[k] });
        // Half the derivative by this weight, where it is zero.
        let slope = Condition { constant: self.linear[slot] - scale, slopes, weight: None };
        let (pivot, low, high) =
            (self.matrix[slot][slot] + row[slot], self.low[slot], self.high[slot]);
        (!(SINGULAR..ILL).contains(&pivot)).then_some(())?;
        (self.linear[slot], self.matrix[slot], self.pattern) =
            (0.0, [0.0; WIDTH], self.pattern << 1);
        self.matrix.iter_mut().for_each(|row| row[slot] = 0.0);
        self.open(slot, 0.0);

        let stationary = (pivot >= ILL).then(|| {
            let (mut piece, value) = (self.clone(), ZERO.plus(-1.0 / pivot, &slope));
            piece.constant += slope.constant * value.constant;
            for i in 0..WIDTH {
                piece.linear[i] += slopes[i] * value.constant;
                (0..WIDTH).for_each(|j| piece.matrix[i][j] += slopes[i] * value.slopes[j]);
            }
            for condition in &mut piece.conditions {
                let factor = std::mem::take(&mut condition.slopes[slot]);
                *condition = condition.plus(factor, &value);
            }
            piece.conditions.push(Condition { weight: Some(weight), ..value });
            piece.conditions.push(Condition { constant: high, ..ZERO }.plus(-1.0, &value));
            piece.conditions.extend(
                (low > 0.0).then(|| Condition { constant: -low, ..ZERO }.plus(1.0, &value)),
            );
            piece.pattern |= 1;
            piece
        });
        self.conditions.iter_mut().for_each(|condition| condition.slopes[slot] = 0.0);
        self.conditions.push(slope);
        Some([(low <= 0.0).then_some(self), stationary])
    }

    /// With its box shrunk to its conditions, and without those that cannot bind. `None` if no z meets them.
    pub fn narrowed(mut self, limits: &Vector) -> Option<Self> {
        for condition in self.conditions.iter().chain(&self.conditions) {
            let room = SLACK - ZERO.plus(-1.0, condition).least(&self.low, &self.high);
            (room >= 0.0).then_some(())?;
            for (k, &slope) in condition.slopes.iter().enumerate() {
                if slope > 0.0 {
                    self.low[k] = self.low[k].max(self.high[k] - room / slope);
                } else if slope < 0.0 {
                    self.high[k] = self.high[k].min(self.low[k] - room / slope);
                }
            }
        }
        // Another piece may lean on this one anywhere, so its weights are watched on the whole range.
        let (low, high) = (self.low, self.high);
        self.conditions.retain(|condition| match condition.weight {
            Some(_) => condition.least(&[0.0; WIDTH], limits) < 0.0,
            None => condition.least(&low, &high) < -SLACK / 2.0,
        });
        Some(self)
    }

    /// Whether this support is at least as good wherever the other meets its conditions. Where one of
    /// its weights is negative, that is raised to zero, which costs at most its row's sum times its square.
    pub fn dominates(&self, other: &Self, tie: f64) -> bool {
        let middle: Vector = std::array::from_fn(|k| (other.low[k] + other.high[k]) / 2.0);
        let radius: Vector = std::array::from_fn(|k| other.high[k] - middle[k]);
        let mut excess = self.value(&middle) - other.value(&middle);
        for i in (0..WIDTH).filter(|&i| radius[i] > 0.0) {
            if excess > tie {
                return false;
            }
            let (mut slope, mut bend) = (self.linear[i] - other.linear[i], 0.0);
            for j in 0..WIDTH {
                let entry = self.matrix[i][j] - other.matrix[i][j];
                slope += entry * middle[j];
                bend += radius[j] * if i == j { entry.max(0.0) } else { entry.abs() };
            }
            excess += radius[i] * (2.0 * slope.abs() + bend);
        }
        for condition in &self.conditions {
            let Some((_, spread)) = condition.weight.filter(|_| excess <= tie) else { continue };
            // The other's weight for the same index is not negative there.
            let twin = other.conditions.iter().find(|twin| twin.weight == condition.weight);
            let beside = twin.map(|twin| condition.plus(-1.0, twin).least(&other.low, &other.high));
            let least =
                condition.least(&other.low, &other.high).max(beside.unwrap_or(f64::NEG_INFINITY));
            excess += 2.0 * spread * least.min(0.0).powi(2);
        }
        excess <= tie
    }
}
