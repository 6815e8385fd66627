//! Sparse affine functions of numbered slots.

use crate::digits::significant;

#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Affine {
    /// Slots with their coefficients. Every constructor sorts them and leaves no repeats or zeros.
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Affine {
    pub fn new(mut terms: Vec<(usize, f64)>, constant: f64) -> Self {
        // Reading, presolving and analysing a model all come through here often.
        crate::stop::poll();
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|next, kept| {
            let is_repeat = next.0 == kept.0;
            kept.1 += if is_repeat { next.1 } else { 0.0 };
            is_repeat
        });
        terms.retain(|term| term.1 != 0.0);
        Self { terms, constant }
    }

    pub fn constant(constant: f64) -> Self {
        Self { terms: Vec::new(), constant }
    }

    pub fn slot(slot: usize) -> Self {
        Self { terms: vec![(slot, 1.0)], constant: 0.0 }
    }

    /// The weighted sum, in time and memory that follow the result where the parts overlap.
    pub fn combine<'a>(parts: impl Iterator<Item = (f64, &'a Self)> + Clone) -> Self {
        let parts = parts.filter(|part| part.0 != 0.0);
        let (mut first, mut last, mut count, mut constant) = (usize::MAX, 0, 0, 0.0);
        for (weight, part) in parts.clone() {
            if let (Some(a), Some(b)) = (part.terms.first(), part.terms.last()) {
                (first, last) = (first.min(a.0), last.max(b.0));
            }
            count += part.terms.len();
            constant += weight * part.constant;
        }
        let terms = parts
            .flat_map(|(weight, part)| part.terms.iter().map(move |&(slot, a)| (slot, weight * a)));
        if count < 16 || last - first > count {
            return Self::new(terms.collect(), constant);
        }
        let mut dense: Vec<(usize, f64)> = (first..=last).map(|slot| (slot, 0.0)).collect();
        terms.for_each(|(slot, a)| dense[slot - first].1 += a);
        dense.retain(|term| term.1 != 0.0);
        Self { terms: dense, constant }
    }

    /// With each slot replaced by its function among these.
    pub fn substituted(&self, values: &[Self]) -> Self {
        Self::combine(self.terms.iter().map(|&(slot, a)| (a, &values[slot])))
            .mapped(1.0, self.constant)
    }

    /// self + weight · other
    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        Self::combine([(1.0, self), (weight, other)].into_iter())
    }

    /// scale · self + shift
    pub fn mapped(&self, scale: f64, shift: f64) -> Self {
        let terms =
            self.terms.iter().map(|&(slot, a)| (slot, scale * a)).filter(|term| term.1 != 0.0);
        Self { terms: terms.collect(), constant: scale * self.constant + shift }
    }

    /// Its first few terms, for people to read.
    pub fn text(&self, name: impl Fn(usize) -> String) -> String {
        const SHOWN: usize = 3;
        let term = |&(slot, a): &(usize, f64)| match a {
            1.0 => name(slot),
            -1.0 => format!("-{}", name(slot)),
            _ => format!("{} {}", significant(a, 3), name(slot)),
        };
        let rest = if self.terms.len() > SHOWN {
            Some("…".into())
        } else {
            (self.constant != 0.0).then(|| significant(self.constant, 3).to_string())
        };
        self.terms
            .iter()
            .take(SHOWN)
            .map(term)
            .chain(rest)
            .collect::<Vec<_>>()
            .join(" + ")
            .replace("+ -", "- ")
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// Whether it uses only the first `count` slots.
    pub fn is_within(&self, count: usize) -> bool {
        self.terms.last().is_none_or(|term| term.0 < count)
    }

    pub fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.terms.iter().all(|term| term.1.is_finite())
    }

    /// The factor that gives `self` from `other`, if there is one.
    pub fn ratio_to(&self, other: &Self) -> Option<f64> {
        let ratio = self.terms.first()?.1 / other.terms.first()?.1;
        let agree = |a: f64, b: f64| (a - ratio * b).abs() <= 4.0 * f64::EPSILON * a.abs();
        (self.terms.len() == other.terms.len()
            && agree(self.constant, other.constant)
            && self.terms.iter().zip(&other.terms).all(|(a, b)| a.0 == b.0 && agree(a.1, b.1)))
        .then_some(ratio)
    }

    #[inline]
    pub fn value(&self, point: &[f64]) -> f64 {
        self.terms.iter().fold(self.constant, |sum, &(slot, a)| sum + a * point[slot])
    }

    /// The sum of the magnitudes that make up the value, which is what its rounding follows.
    pub fn magnitude(&self, point: &[f64]) -> f64 {
        self.terms.iter().fold(self.constant.abs(), |sum, &(slot, a)| sum + (a * point[slot]).abs())
    }

    pub fn coefficient(&self, slot: usize) -> f64 {
        self.terms
            .binary_search_by_key(&slot, |term| term.0)
            .map_or(0.0, |place| self.terms[place].1)
    }

    pub fn largest_coefficient(&self) -> f64 {
        self.terms.iter().fold(0.0, |most, term| most.max(term.1.abs()))
    }

    /// Adds `factor` times the coefficients to a dense vector.
    #[inline]
    pub fn scatter(&self, factor: f64, dense: &mut [f64]) {
        self.terms.iter().for_each(|&(slot, a)| dense[slot] += factor * a);
    }

    /// The terms as bits, to find equal functions by.
    pub fn key(&self) -> Vec<(usize, u64)> {
        self.terms.iter().map(|&(slot, a)| (slot, a.to_bits())).collect()
    }
}
