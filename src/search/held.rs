//! Memory that counts against a run's limit for as long as it is held.

use super::Run;

pub(crate) struct Held<'a> {
    run: &'a Run,
    bytes: usize,
}

impl Run {
    pub fn hold(&self, bytes: usize) -> Held<'_> {
        let mut held = Held { run: self, bytes: 0 };
        held.set(bytes);
        held
    }
}

impl Held<'_> {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn set(&mut self, bytes: usize) {
        self.run.account(&mut self.bytes, bytes);
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.set(0);
    }
}
