//! A float that threads share.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub(super) struct AtomicFloat(AtomicU64);

impl AtomicFloat {
    pub fn new(value: f64) -> Self {
        Self(AtomicU64::new(value.to_bits()))
    }

    #[inline]
    pub fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    pub fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }

    /// Takes the value if it is larger, and says whether it was.
    pub fn raise(&self, value: f64) -> bool {
        self.0
            .fetch_update(Relaxed, Relaxed, |old| {
                (value > f64::from_bits(old)).then_some(value.to_bits())
            })
            .is_ok()
    }
}
