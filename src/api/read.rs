//! From files and builders to what the entry points take.

use std::path::Path;

use super::Problem;
use crate::error::Result;
use crate::formats::{Contents, Reader};
use crate::model::Model;
use crate::search::Checkpoint;

impl Reader {
    /// Reads a problem. A bare matrix Q means: minimise x'Qx over the unit simplex.
    pub fn problem(&mut self, path: impl AsRef<Path>) -> Result<Problem> {
        self.contents(path.as_ref(), |contents| match contents {
            Contents::Matrix(matrix, labels) => Ok(Problem::symmetric(matrix, labels)),
            Contents::Sparse(matrix) => Problem::of_sparse(matrix),
            Contents::Model(model) => Problem::general(*model),
        })
    }
}

impl Model {
    /// Checks the model and makes it ready to solve.
    pub fn build(&self) -> Result<Problem> {
        Problem::general(self.formulate()?)
    }
}

impl Checkpoint {
    /// Reads a file that [`write`](Self::write) wrote.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let bytes = crate::formats::read_bytes(path.as_ref());
        bytes
            .and_then(|bytes| Self::from_bytes(&bytes))
            .map_err(|error| error.in_file(path.as_ref()))
    }
}
