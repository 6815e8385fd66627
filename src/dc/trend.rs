//! How fast cutting alone raises the bound, which tells whether a dearer bound can pay.

/// Smaller cells are solved more accurately, so this many cuts are tried where only rounding is in the way.
const PATIENCE: u8 = 6;

/// How the plain bound has risen on the way down to a cell.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Trend {
    last: Option<f64>,
    /// A running mean of its rise with each cut.
    rise: Option<f64>,
    /// The cuts in a row whose relaxation was exact already.
    stalls: u8,
}

impl Trend {
    pub fn note(&mut self, bound: f64) {
        if let Some(rise) =
            self.last.map(|last| (bound - last).max(0.0)).filter(|rise| rise.is_finite())
        {
            self.rise = Some(self.rise.map_or(rise, |mean| 0.6 * mean + 0.4 * rise));
        }
        self.last = Some(bound);
    }

    pub fn note_stall(&mut self, is_exact: bool) {
        self.stalls = if is_exact { self.stalls.saturating_add(1) } else { 0 };
    }

    pub fn has_stalled(&self) -> bool {
        self.stalls > PATIENCE
    }

    /// The further cuts that it would take at this pace to reach the cutoff.
    pub fn cuts_to(&self, cutoff: f64) -> f64 {
        self.last.zip(self.rise).map_or(f64::INFINITY, |(last, rise)| (cutoff - last) / rise)
    }
}
