//! Collects the proof of a bound while a search runs, and writes it as a certificate. It knows no objective.
//! Imports: no other folder.
//!
//! docs/certificates.md gives the format. The checker in `verify/` shares no code with this.

mod spool;
mod transcript;

use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use spool::Spool;
pub(crate) use transcript::Transcript;

const HEADER: &[u8] = b"motzkin certificate 1\n";

/// What a certificate claims.
pub(crate) enum Claim {
    Minimum = 0,
    Maximum = 1,
    Clique = 2,
    IndependentSet = 3,
    NearlyCopositive = 4,
    NotCopositive = 5,
    ExactlyCopositive = 6,
    ExactlyNotCopositive = 7,
}

/// The steps that bound a quadratic form.
pub(crate) enum FormStep {
    Diagonal = 0,
    Shift = 1,
    Scale = 2,
    Blocks = 3,
    StableSets = 4,
    Squares = 5,
    Cuts = 6,
    Faces = 7,
}

/// The steps that bound the sets of a graph.
pub(crate) enum GraphStep {
    Sum = 0,
    Tree = 1,
    Neighbourhoods = 2,
    ListClashes = 3,
    Take = 4,
    Cover = 5,
    Fold = 6,
    Drop = 7,
    Part = 8,
    Branch = 9,
}

#[derive(Clone)]
enum Piece {
    Held(Arc<[u8]>),
    Spooled(Range<u64>),
}

/// A run of a certificate's bytes.
#[derive(Clone, Default)]
pub(crate) struct Proof {
    pieces: Vec<Piece>,
    tail: Vec<u8>,
}

impl Proof {
    pub fn of(step: FormStep) -> Self {
        Self { pieces: Vec::new(), tail: vec![step as u8] }
    }

    pub fn claiming(claim: Claim, size: usize) -> Self {
        let mut proof = Self { pieces: Vec::new(), tail: HEADER.into() };
        proof.whole(claim as usize).whole(size);
        proof
    }

    pub fn step(&mut self, step: GraphStep) -> &mut Self {
        self.whole(step as usize)
    }

    #[inline]
    pub fn long(&mut self, mut value: u64) -> &mut Self {
        while value >= 128 {
            self.tail.push(value as u8 | 128);
            value >>= 7;
        }
        self.tail.push(value as u8);
        self
    }

    #[inline]
    pub fn whole(&mut self, value: usize) -> &mut Self {
        self.long(value as u64)
    }

    /// Their count, and the indices.
    #[inline]
    pub fn indices(&mut self, indices: impl ExactSizeIterator<Item = usize>) -> &mut Self {
        self.whole(indices.len());
        indices.for_each(|index| _ = self.whole(index));
        self
    }

    pub fn numbers(&mut self, numbers: impl IntoIterator<Item = f64>) -> &mut Self {
        numbers.into_iter().for_each(|number| self.tail.extend(number.to_le_bytes()));
        self
    }

    /// A vector by its entries that are not zero.
    pub fn entries(&mut self, vector: &[f64]) -> &mut Self {
        let support: Vec<usize> = (0..vector.len()).filter(|&i| vector[i] != 0.0).collect();
        self.indices(support.iter().copied()).numbers(support.iter().map(|&i| vector[i]))
    }

    /// Their count, and the bytes.
    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.whole(bytes.len()).tail.extend(bytes);
        self
    }

    /// Begins a node of a tree. The root has no such beginning.
    #[inline]
    pub fn node(&mut self, depth: usize, index: usize) -> &mut Self {
        self.whole(depth).whole(index)
    }

    pub fn append(&mut self, other: &Self) -> &mut Self {
        if !other.pieces.is_empty() {
            self.seal();
        }
        other.pieces.iter().for_each(|piece| self.push(piece.clone()));
        self.tail.extend(&other.tail);
        self
    }

    /// Makes its copies cheap.
    pub fn seal(&mut self) -> &mut Self {
        if !self.tail.is_empty() {
            self.pieces.push(Piece::Held(std::mem::take(&mut self.tail).into()));
        }
        self
    }

    fn push(&mut self, piece: Piece) {
        match (self.pieces.last_mut(), piece) {
            (Some(Piece::Spooled(last)), Piece::Spooled(next)) if last.end == next.start => {
                last.end = next.end
            }
            (_, piece) => self.pieces.push(piece),
        }
    }

    /// Moves all that it holds in memory to the spool.
    pub fn store(&mut self, spool: &Spool) {
        self.seal();
        for piece in std::mem::take(&mut self.pieces) {
            self.push(match piece {
                Piece::Held(bytes) => Piece::Spooled(spool.add(&bytes)),
                spooled => spooled,
            });
        }
    }

    /// As `store`, once enough has been added to be worth it.
    #[inline]
    pub fn spill(&mut self, spool: &Spool) {
        if self.tail.len() >= 1 << 16 {
            self.store(spool);
        }
    }

    pub fn write(&self, spool: &Spool, out: &mut dyn Write) -> io::Result<()> {
        for piece in &self.pieces {
            match piece {
                Piece::Held(bytes) => out.write_all(bytes)?,
                Piece::Spooled(range) => spool.copy(range.clone(), out)?,
            }
        }
        out.write_all(&self.tail)
    }
}

/// The best bound that a run can certify, with its proof.
pub(crate) struct Ledger {
    pub spool: Arc<Spool>,
    best: Mutex<(f64, Proof)>,
}

impl Ledger {
    pub fn new(spool: Arc<Spool>) -> Self {
        Self { spool, best: Mutex::new((f64::NEG_INFINITY, Proof::default())) }
    }

    /// The proof is made only if its bound is the best.
    pub fn offer(&self, bound: f64, proof: impl FnOnce() -> Option<Proof>) -> Option<()> {
        let mut best = self.best.lock().unwrap_or_else(PoisonError::into_inner);
        (bound > best.0).then_some(())?;
        let mut proof = proof()?;
        proof.seal();
        *best = (bound, proof);
        Some(())
    }

    pub fn best(&self) -> (f64, Proof) {
        self.best.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
