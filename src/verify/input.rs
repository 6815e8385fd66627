//! The certificate as a stream of numbers. Nothing in it is trusted: each is checked as it is read, and memory follows what was read.

use std::io::{BufRead, BufReader, ErrorKind, Read};

const SIGNATURE: &[u8] = b"motzkin certificate ";
/// A step within another counts for this many bytes besides its data, which bounds the stack.
pub(super) const LEVEL_BYTES: usize = 1 << 16;

pub(super) const TOO_LARGE: &str = "checking it would take too much memory: more than the process has left, or than any proof is allowed";

pub(crate) enum Fault {
    Unreadable(String),
    /// The certificate can be read, but does not prove its claim about this problem.
    Unproved(String),
}

pub(super) type Checked<T> = Result<T, Fault>;

pub(super) fn require(holds: bool, otherwise: &str) -> Checked<()> {
    if holds { Ok(()) } else { Err(Fault::Unproved(otherwise.into())) }
}

pub(super) fn damaged(cause: &str) -> Fault {
    Fault::Unreadable(format!("the certificate is damaged: {cause}"))
}

pub(crate) struct Input {
    stream: BufReader<Box<dyn Read + Send>>,
    /// The depth of the next node of a tree, if it has been read already.
    next_depth: Option<usize>,
    /// The bytes that steps may still take.
    pub(super) room: usize,
}

impl Input {
    pub(super) fn new(stream: Box<dyn Read + Send>) -> Checked<Self> {
        let mut input = Self { stream: BufReader::new(stream), next_depth: None, room: 0 };
        if !SIGNATURE.iter().all(|&expected| input.bytes().ok() == Some([expected])) {
            return Err(Fault::Unreadable(
                "this is not a certificate; --certificate writes one".into(),
            ));
        }
        match &input.bytes()? {
            b"1\n" => Ok(input),
            _ => Err(Fault::Unreadable(
                "the certificate has a later format than 1; use a later release".into(),
            )),
        }
    }

    #[inline(always)]
    pub(super) fn bytes<const N: usize>(&mut self) -> Checked<[u8; N]> {
        let mut bytes = [0; N];
        self.stream.read_exact(&mut bytes).map_err(|cause| match cause.kind() {
            ErrorKind::UnexpectedEof => damaged("it ends early"),
            _ => Fault::Unreadable(format!("cannot read the file: {cause}")),
        })?;
        Ok(bytes)
    }

    pub(super) fn end(&mut self) -> Checked<()> {
        self.bytes::<1>().map_or(Ok(()), |_| Err(damaged("it goes on after its proof")))
    }

    /// Seven bits a byte, the lowest first. The eighth says that more follow.
    #[inline]
    pub(super) fn long(&mut self) -> Checked<u64> {
        let mut value = 0;
        for shift in (0..63).step_by(7) {
            let [byte] = self.bytes()?;
            value |= u64::from(byte & 127) << shift;
            if byte < 128 {
                return Ok(value);
            }
        }
        Err(damaged("a whole number is too long"))
    }

    pub(super) fn whole(&mut self) -> Checked<usize> {
        Ok(self.long()?.try_into().unwrap_or(usize::MAX))
    }

    pub(super) fn index(&mut self, size: usize) -> Checked<usize> {
        let index = self.whole()?;
        require(index < size, "it names an index that the problem does not have").map(|()| index)
    }

    /// A count of at most `size`, and that many indices.
    pub(super) fn indices(&mut self, size: usize) -> Checked<Vec<usize>> {
        (0..self.index(size + 1)?).map(|_| self.index(size)).collect()
    }

    /// As `indices`, where none may be marked yet. They are marked.
    pub(super) fn fresh_indices(&mut self, is_marked: &mut [bool]) -> Checked<Vec<usize>> {
        let indices = self.indices(is_marked.len())?;
        let is_fresh = indices.iter().all(|&i| !std::mem::replace(&mut is_marked[i], true));
        require(is_fresh, "it uses an index twice").map(|()| indices)
    }

    /// Every index once.
    pub(super) fn order(&mut self, size: usize) -> Checked<Vec<usize>> {
        let order = self.fresh_indices(&mut vec![false; size])?;
        require(order.len() == size, "an order leaves out an index").map(|()| order)
    }

    pub(super) fn number(&mut self) -> Checked<f64> {
        Some(f64::from_le_bytes(self.bytes()?))
            .filter(|number| number.is_finite())
            .ok_or_else(|| damaged("a number is not finite"))
    }

    pub(super) fn numbers(&mut self, count: usize) -> Checked<Vec<f64>> {
        (0..count).map(|_| self.number()).collect()
    }

    /// A vector by its entries: their indices, and then their values.
    pub(super) fn entries(&mut self, size: usize) -> Checked<Vec<(usize, f64)>> {
        self.indices(size)?.into_iter().map(|index| Ok((index, self.number()?))).collect()
    }

    /// The index of the next child of the node at this depth, if it has one more. Nodes are in
    /// depth-first order, each after its depth and its index. The depth 0 ends the tree.
    pub(super) fn child(&mut self, depth: usize, size: usize) -> Checked<Option<usize>> {
        let next = self.next_depth.take().map_or_else(|| self.whole(), Ok)?;
        if next > depth + 1 {
            return Err(damaged("a node has no parent"));
        }
        self.next_depth = (next <= depth && depth > 0).then_some(next);
        (next > depth).then(|| self.index(size)).transpose()
    }

    /// Fails if the file ends here. A step asks this before work or memory that is out of proportion to its bytes.
    pub(super) fn expect_more(&mut self) -> Checked<()> {
        match self.stream.fill_buf() {
            Ok([]) => Err(damaged("it ends early")),
            _ => Ok(()),
        }
    }

    /// Fails unless there is room for this much.
    pub(super) fn allow(&self, bytes: usize) -> Checked<()> {
        require(bytes.saturating_add(LEVEL_BYTES) <= self.room, TOO_LARGE)
    }

    /// Takes this much for good.
    pub(super) fn take(&mut self, bytes: usize) -> Checked<()> {
        self.allow(bytes).map(|()| self.room -= bytes)
    }

    /// Runs a step that takes about this much memory.
    pub(super) fn within<T>(
        &mut self,
        bytes: usize,
        step: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let room = self.room;
        self.allow(bytes)?;
        self.room -= bytes + LEVEL_BYTES;
        step(self).inspect(|_| self.room = room)
    }
}
