//! Scales a conic problem to its cell. Clarabel's tolerances are absolute, and its own scaling is limited.

use clarabel::solver::SupportedConeT::{NonnegativeConeT, ZeroConeT};

use super::cones::Conic;
use crate::model::{Affine, Interval};

/// The objective's largest coefficient is brought into this range.
const COST: Interval = Interval::new(1.0, 1e3);

pub(super) struct Scaling {
    /// Each slot is origin + unit · z.
    slots: Vec<(f64, f64)>,
    /// What turns each entry's multiplier into that of the problem as it was.
    pub duals: Vec<f64>,
}

impl Scaling {
    pub fn apply(conic: &mut Conic, bounds: &[Interval]) -> Self {
        let frame = |range: &Interval| match range.width() {
            width if width > 0.0 && width < 1.0 => (range.clamp(0.0), width),
            width if width.is_finite() => (range.clamp(0.0), 1.0),
            _ => (0.0, 1.0),
        };
        let slots: Vec<(f64, f64)> = bounds.iter().map(frame).collect();
        let frame = |slot: usize| slots.get(slot).copied().unwrap_or((0.0, 1.0));
        for (i, j, entry) in &mut conic.quadratic {
            conic.cost.terms.push((*i, *entry * frame(*j).0));
            conic.cost.terms.extend((i != j).then(|| (*j, *entry * frame(*i).0)));
            *entry *= frame(*i).1 * frame(*j).1;
        }
        conic.cost = Affine::new(std::mem::take(&mut conic.cost.terms), conic.cost.constant);
        for affine in conic.entries.iter_mut().chain([&mut conic.cost]) {
            for (slot, a) in &mut affine.terms {
                affine.constant += *a * frame(*slot).0;
                *a *= frame(*slot).1;
            }
        }
        let entries = conic.quadratic.iter().map(|entry| entry.2.abs());
        let largest = entries.fold(conic.cost.largest_coefficient(), f64::max);
        let unit = if largest > 0.0 { largest / COST.clamp(largest) } else { 1.0 };
        conic.cost = conic.cost.mapped(1.0 / unit, 0.0);
        conic.quadratic.iter_mut().for_each(|entry| entry.2 /= unit);

        let (mut duals, mut first) = (vec![unit; conic.entries.len()], 0);
        for (cone, &count) in conic.cones.iter().zip(&conic.counts) {
            for place in (first..first + count)
                .filter(|_| matches!(cone, ZeroConeT(_) | NonnegativeConeT(_)))
            {
                let largest = conic.entries[place].largest_coefficient();
                if largest.is_normal() {
                    conic.entries[place] = conic.entries[place].mapped(1.0 / largest, 0.0);
                    duals[place] /= largest;
                }
            }
            first += count;
        }
        Self { slots, duals }
    }

    pub fn point(&self, scaled: &[f64]) -> Vec<f64> {
        self.slots.iter().zip(scaled).map(|((origin, unit), z)| origin + unit * z).collect()
    }
}
