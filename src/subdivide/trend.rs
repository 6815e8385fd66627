//! How fast cutting alone raises the bound, which tells whether a dearer bound can pay.

/// How the plain bound has risen on the way down to a cell.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Trend {
    last: Option<f64>,
    /// A running mean of its rise with each cut.
    rise: Option<f64>,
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

    /// The further cuts that it would take at this pace to reach the cutoff.
    pub fn cuts_to(&self, cutoff: f64) -> f64 {
        self.last.zip(self.rise).map_or(f64::INFINITY, |(last, rise)| (cutoff - last) / rise)
    }
}
