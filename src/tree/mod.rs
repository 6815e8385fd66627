//! Search events.

pub(crate) mod events;
