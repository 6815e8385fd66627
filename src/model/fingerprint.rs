//! Hashes that tie a checkpoint to its problem. They are part of its stored format.

use xxhash_rust::xxh3::Xxh3;

use super::{Affine, Atom, Curve, Fold, Formulation, Graph};

pub(crate) struct Fingerprint(Xxh3);

impl Fingerprint {
    pub fn new(kind: &str) -> Self {
        let mut hash = Xxh3::new();
        hash.update(kind.as_bytes());
        Self(hash)
    }

    fn words(&mut self, words: impl IntoIterator<Item = u64>) {
        let bytes: Vec<[u8; 8]> = words.into_iter().map(u64::to_le_bytes).collect();
        self.0.update(&(bytes.len() as u64).to_le_bytes());
        self.0.update(bytes.as_flattened());
    }

    pub fn numbers(&mut self, numbers: &[f64]) {
        self.words(numbers.iter().map(|number| (number + 0.0).to_bits()));
    }

    pub fn finish(self) -> u128 {
        self.0.digest128()
    }

    fn affine(&mut self, affine: &Affine) {
        let terms = affine.terms.iter().flat_map(|&(slot, a)| [slot as u64, a.to_bits()]);
        self.words(terms.chain([(affine.constant + 0.0).to_bits()]));
    }
}

impl Graph {
    /// `question` says what is wanted of it.
    pub(crate) fn fingerprint(&self, question: &str) -> u128 {
        let (mut print, size) = (Fingerprint::new(question), self.vertices());
        print.numbers(self.weights());
        for vertex in 0..size {
            match self.bits() {
                Some(bits) => print.words(bits.row(vertex)[..size.div_ceil(64)].iter().copied()),
                None if size > super::BitMatrix::MAX_VERTICES => {
                    print.words(self.neighbours(vertex).map(|other| other as u64))
                }
                None => {
                    let mut row = vec![0; size.div_ceil(64)];
                    self.neighbours(vertex)
                        .for_each(|other| crate::bitset::insert(&mut row, other));
                    print.words(row);
                }
            }
        }
        print.finish()
    }
}

impl Formulation {
    /// The model as the checkpoint format knows it, which is without its spare atoms.
    fn without_spare(&self) -> Self {
        let mut values: Vec<Affine> = (0..self.variables).map(Affine::slot).collect();
        let (mut atoms, mut spare) = (Vec::new(), self.spare.iter().peekable());
        for (atom, origin) in &self.atoms {
            let value = spare
                .next_if(|(slot, _)| *slot == values.len())
                .map(|(_, plain)| plain.substituted(&values));
            values.push(value.unwrap_or_else(|| {
                atoms.push((atom.mapped(|argument| argument.substituted(&values)), origin.clone()));
                Affine::slot(self.variables + atoms.len() - 1)
            }));
        }
        let constraints = self
            .constraints
            .iter()
            .map(|(body, range)| (body.substituted(&values), *range))
            .collect();
        Self {
            atoms,
            constraints,
            objective: self.objective.substituted(&values),
            spare: Vec::new(),
            ..self.clone()
        }
    }

    pub fn fingerprint(&self) -> u128 {
        if !self.spare.is_empty() {
            return self.without_spare().fingerprint();
        }
        let mut print = Fingerprint::new("model");
        print.numbers(&[self.sense.sign(), self.variables as f64, self.atoms.len() as f64]);
        let ranges = self.ranges[..self.variables]
            .iter()
            .chain(self.constraints.iter().map(|(_, range)| range));
        ranges.for_each(|range| print.numbers(&[range.low, range.high]));
        for (atom, _) in &self.atoms {
            let (code, parameter) = match *atom {
                Atom::Product(..) => (0, 0.0),
                Atom::Curve(Curve::MinusLog, ..) => (1, 0.0),
                Atom::Curve(Curve::MinusEntropy, ..) => (2, 0.0),
                Atom::Curve(Curve::Exp, ..) => (3, 0.0),
                Atom::Curve(Curve::Power(p), ..) => (4, p),
                Atom::Curve(Curve::Ramp(p), ..) => (5, p),
                Atom::Curve(Curve::MinusRoot(p), ..) => (6, p),
                Atom::Curve(Curve::Inverse(p), ..) => (7, p),
                Atom::Fold(Fold::Norm, _) => (8, 0.0),
                Atom::Fold(Fold::Max, _) => (9, 0.0),
                Atom::Fold(Fold::LogSumExp, _) => (10, 0.0),
                Atom::Wave(wave, _) => (11 + wave as u64, 0.0),
            };
            print.words([code, parameter.to_bits(), atom.arguments().len() as u64]);
        }
        self.parts().for_each(|part| print.affine(part));
        print.finish()
    }
}
