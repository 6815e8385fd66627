//! The algebra of fixing indices: a Cholesky factor of M along the fixed ones, and the form left on the candidates.
//!
//! T has a point x ≥ 0 with x'Mx < 0 and (Mx)i = 0 for every fixed i. So the weight of a fixed
//! index is a linear function of the later ones, and that function is not negative.

use super::Level;
use crate::linalg::{Square, gather, vectorized};
use crate::quadratic::clipped::Rows;

/// A pivot of the unit-diagonal M up to this counts as zero.
const ZERO_PIVOT: f64 = 1e-13;
/// What each substitution takes off the form's diagonal, as a share of the terms that went into it.
const FORM_ROUNDING: f64 = 1e-12;
/// A stationary point is outside the simplex once a weight is below zero by this share, which no rounding explains.
const NEGATIVE: f64 = 1e-3;

/// The candidates of one face.
#[derive(Default)]
pub(super) struct Candidates {
    pub indices: Vec<u32>,
    /// The diagonal of the Schur complement of M on the fixed indices.
    pivots: Vec<f64>,
    /// A form that is at most that Schur complement at T's point. An infinite entry marks a pair
    /// that T cannot hold.
    pub form: Square,
}

impl Candidates {
    /// Fills in the form for `indices`, with nothing fixed. False if the run stopped.
    pub fn start(&mut self, level: &Level<'_>) -> bool {
        let count = self.indices.len();
        self.pivots.clear();
        self.pivots.resize(count, 1.0);
        self.form.reshape(count);
        let (indices, form) = (&self.indices[..], &mut self.form);
        let scales: Vec<f64> = indices.iter().map(|&j| level.scales[j as usize]).collect();
        vectorized!(for (k, &i) in indices.iter().enumerate() {
            if level.run.is_stopped() {
                break;
            }
            let (row, value, scale) = (form.row_mut(k), level.value, scales[k]);
            gather(row, level.program.matrix.row(i as usize), indices);
            for (slot, other) in row.iter_mut().zip(&scales) {
                let entry = (*slot - value) * (scale * other);
                *slot = if entry >= 1.0 { f64::INFINITY } else { entry };
            }
            row[k] = 1.0;
        });
        !level.run.is_stopped()
    }
}

#[derive(Default)]
pub(super) struct Path {
    pub fixed: Vec<u32>,
    /// One column of the factor for each fixed index, by original index.
    columns: Vec<Vec<f64>>,
    /// The places in the parent of the candidates that the last fixing kept.
    kept: Vec<u32>,
    /// The last fixed weight is −slopes · x.
    slopes: Vec<f64>,
    partners: Vec<f64>,
    /// Those three for the candidates that a cover has not yet taken.
    left: (Vec<u32>, Vec<f64>, Vec<f64>),
    entries: Vec<f64>,
    weights: Vec<f64>,
}

impl Path {
    pub fn bytes(&self) -> usize {
        self.columns.iter().map(|column| 8 * column.len()).sum()
    }

    /// Fixes the parent's candidate at `place`, and keeps those of `others` that T can hold with it.
    /// False if T cannot hold it at all: its weight must be positive, which takes a negative slope.
    pub fn fix(
        &mut self,
        level: &Level<'_>,
        parent: &Candidates,
        place: usize,
        others: &[u32],
        child: &mut Candidates,
    ) -> bool {
        let (index, depth) = (parent.indices[place] as usize, self.fixed.len());
        let row = parent.form.row(place);
        self.kept.clear();
        self.kept.extend(others.iter().filter(|&&other| row[other as usize] != f64::INFINITY));
        child.indices.clear();
        child.indices.extend(self.kept.iter().map(|&other| parent.indices[other as usize]));
        self.entries.clear();
        self.entries.extend(child.indices.iter().map(|&j| level.entry(index, j as usize)));
        for column in &self.columns[..depth] {
            let factor = column[index];
            self.entries
                .iter_mut()
                .zip(&child.indices)
                .for_each(|(entry, &j)| *entry -= factor * column[j as usize]);
        }

        if self.columns.len() == depth {
            self.columns.push(vec![0.0; level.program.size()]);
        }
        let root = parent.pivots[place].sqrt();
        self.columns[depth][index] = root;
        self.fixed.push(index as u32);
        self.slopes.clear();
        child.pivots.clear();
        for k in 0..self.kept.len() {
            let (other, j, entry) = (self.kept[k], child.indices[k], self.entries[k] / root);
            self.columns[depth][j as usize] = entry;
            let pivot = parent.pivots[other as usize] - entry * entry;
            // Without a positive pivot, j and the fixed indices are no proper subset of T. They may be T.
            if pivot > ZERO_PIVOT {
                (self.kept[self.slopes.len()], child.indices[self.slopes.len()]) = (other, j);
                self.slopes.push(entry / root);
                child.pivots.push(pivot);
            } else if entry < 0.0 {
                self.propose(level, j as usize);
            }
        }
        self.kept.truncate(self.slopes.len());
        child.indices.truncate(self.slopes.len());
        self.slopes.iter().any(|&slope| slope < 0.0)
    }

    /// The form of the last `fix`'s child, by its rows. Most children are pruned without being stored.
    ///
    /// Substituting the fixed weight −m'x adds ma' + am' to the parent's form, for a known vector a.
    /// Since m'x ≤ 0 and x ≥ 0, raising any entry of a only lowers the value at T's point. Where m
    /// is positive, that raises the form's entries, which makes it far easier to prove copositive.
    pub fn rows<'a>(
        &'a mut self,
        level: &Level<'_>,
        parent: &'a Candidates,
        place: usize,
    ) -> ChildRows<'a> {
        let row = parent.form.row(place);
        let natural = level.multiplier(self.fixed.len()) * parent.pivots[place];
        self.partners.clear();
        self.partners.extend(self.kept.iter().zip(&self.slopes).map(|(&other, &slope)| {
            let exact = row[place] * slope / 2.0 - row[other as usize];
            if slope > 0.0 && crate::ablation::is_on("multipliers") {
                exact.max(natural * slope)
            } else {
                exact
            }
        }));
        self.left.0.clone_from(&self.kept);
        self.left.1.clone_from(&self.slopes);
        self.left.2.clone_from(&self.partners);
        ChildRows { path: self, parent: &parent.form, corner: row[place] }
    }

    /// Stores that form in the child. False if the run stopped.
    pub fn reduce(
        &mut self,
        level: &Level<'_>,
        parent: &Candidates,
        place: usize,
        child: &mut Candidates,
    ) -> bool {
        let rows = self.rows(level, parent, place);
        let Self { kept, slopes, partners, .. } = &*rows.path;
        child.form.reshape(kept.len());
        vectorized!(for k in 0..kept.len() {
            if level.run.is_stopped() {
                break;
            }
            rows.write(k, (kept, slopes, partners), child.form.row_mut(k));
            child.form[(k, k)] = rows.diagonal_entry(k);
        });
        !level.run.is_stopped()
    }

    /// Offers the point on the fixed indices and `last` that is stationary in the fixed ones, if it
    /// lies in the simplex. If these indices are T, it does, and it is below the level.
    fn propose(&mut self, level: &Level<'_>, last: usize) {
        let depth = self.fixed.len();
        self.weights.resize(depth, 0.0);
        let mut largest: f64 = 1.0;
        for (k, column) in self.columns[..depth].iter().enumerate().rev() {
            let later: f64 =
                (k + 1..depth).map(|l| column[self.fixed[l] as usize] * self.weights[l]).sum();
            self.weights[k] = -(later + column[last]) / column[self.fixed[k] as usize];
            largest = largest.max(self.weights[k]);
            if self.weights[k] < -NEGATIVE * largest {
                return;
            }
        }
        let mut point = vec![0.0; level.program.size()];
        point[last] = level.scales[last];
        for (&i, weight) in self.fixed.iter().zip(&self.weights) {
            point[i as usize] = weight.max(0.0) * level.scales[i as usize];
        }
        let total: f64 = point.iter().sum();
        point.iter_mut().for_each(|weight| *weight /= total);
        level.test(point);
    }
}

pub(super) struct ChildRows<'a> {
    path: &'a mut Path,
    parent: &'a Square,
    /// The parent's diagonal entry for the fixed index.
    corner: f64,
}

impl ChildRows<'_> {
    #[inline(always)]
    fn write(&self, k: usize, (kept, slopes, partners): (&[u32], &[f64], &[f64]), row: &mut [f64]) {
        gather(row, self.parent.row(self.path.kept[k] as usize), kept);
        let (slope, partner) = (self.path.slopes[k], self.path.partners[k]);
        for ((entry, other_slope), other_partner) in row.iter_mut().zip(slopes).zip(partners) {
            *entry += slope * other_partner + partner * other_slope;
        }
    }
}

impl Rows for ChildRows<'_> {
    fn size(&self) -> usize {
        self.path.kept.len()
    }

    #[inline(always)]
    fn diagonal_entry(&self, k: usize) -> f64 {
        let (from, slope) = (self.path.kept[k] as usize, self.path.slopes[k]);
        let (entry, added) = (self.parent[(from, from)], slope * self.path.partners[k]);
        // Rounding must not pass for a positive diagonal.
        entry + 2.0 * added
            - FORM_ROUNDING * (entry.abs() + added.abs() + self.corner.abs() * slope * slope)
    }

    #[inline(always)]
    fn take(&mut self, place: usize, index: usize, _: &[u32], row: &mut [f64]) {
        let (kept, slopes, partners) = &mut self.path.left;
        _ = (kept.swap_remove(place), slopes.swap_remove(place), partners.swap_remove(place));
        let (kept, slopes, partners) = &self.path.left;
        self.write(index, (kept, slopes, partners), row);
    }
}
