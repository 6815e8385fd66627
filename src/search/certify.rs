//! A run's side of certificates: the proof of its best bound, and the file.

use std::sync::Arc;

use super::{Branching, Run};
use crate::error::{Error, Result, refuse};
use crate::files::write_atomically;
use crate::proof::{Ledger, Proof, Spool};

impl Run {
    /// Prepares for the certificate that the settings ask for.
    pub fn with_certificate(mut self) -> Result<Self> {
        let Some(path) = &self.settings.certificate else { return Ok(self) };
        if self.settings.resume.is_some() {
            refuse!(
                "a checkpoint holds no proof of what was pruned, so a certificate needs a search from the start"
            );
        }
        if !matches!(self.settings.branching, Branching::Auto | Branching::Face) {
            refuse!(
                "cuts across edges or from a point have no certificate; use auto or face branching"
            );
        }
        let spool = Spool::beside(path).map_err(|cause| {
            Error::system(format!("cannot write the file: {cause}")).in_file(path)
        })?;
        self.ledger = Some(Ledger::new(Arc::new(spool)));
        Ok(self)
    }

    #[inline]
    pub fn is_certified(&self) -> bool {
        self.ledger.is_some()
    }

    pub fn spool(&self) -> Option<&Spool> {
        self.ledger.as_ref().map(|ledger| &*ledger.spool)
    }

    /// In a certified run, records a bound that the checker will get from the proof in spite of its own rounding.
    pub fn certify(&self, bound: f64, proof: impl FnOnce() -> Option<Proof>) {
        if self.ledger.as_ref().and_then(|ledger| ledger.offer(bound, proof)).is_some() {
            self.raise(bound);
        }
    }

    /// The best bound that has a proof, and that proof.
    pub fn certified(&self) -> Option<(f64, Proof)> {
        self.ledger.as_ref().map(Ledger::best).filter(|best| best.0.is_finite())
    }

    /// Writes the certificate if one is wanted, and returns why that failed.
    pub fn write_certificate(&self, whole: impl FnOnce() -> Option<Proof>) -> Option<Error> {
        let (path, spool) = (self.settings.certificate.as_ref()?, self.spool()?);
        match whole() {
            Some(proof) => write_atomically(path, |out| proof.write(spool, out)).err(),
            None => Some(
                Error::input(
                    "no certificate is written, as the search ended before it had proved anything",
                )
                .in_file(path),
            ),
        }
    }
}
