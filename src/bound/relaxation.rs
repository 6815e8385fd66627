//! The relaxations by name.

use std::fmt;

/// Which relaxation [`bound`](crate::bound) solves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relaxation {
    /// The O(n) relaxation of Selvi, den Hertog and Wiesemann, as their paper states it.
    #[default]
    Proposed,
    /// The search's strongest bound before it branches. It is never weaker than `Proposed`.
    Tight,
    /// The classical O(n²) relaxation.
    Rlt,
    /// `Rlt` with X ⪰ xx'. It needs the cargo feature `sdp`.
    RltSdp,
}

impl fmt::Display for Relaxation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Proposed => "proposed",
            Self::Tight => "tight",
            Self::Rlt => "rlt",
            Self::RltSdp => "rlt-sdp",
        })
    }
}
