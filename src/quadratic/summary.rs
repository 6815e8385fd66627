//! The structure of a standard quadratic program, for people to read.

use super::bounds::centred;
use super::{SparseProgram, Standard, Structure, portfolio};
use crate::linalg::{Eigen, largest_magnitude};

/// Up to this order the eigenvalues take no more than a second or two.
const LARGEST: usize = 1500;
/// A negative eigenvalue below this share of the largest is what rounding the entries to six digits leaves.
const SLIGHT: f64 = 1e-5;

fn summary(size: usize, findings: Vec<String>) -> String {
    let first = format!("a standard quadratic program on a simplex with {size} vertices");
    findings.iter().fold(first, |text, finding| format!("{text}\n  {finding}"))
}

impl Standard {
    pub fn summary(&self) -> String {
        let mut findings =
            Structure::find(&self.matrix).map_or_else(Vec::new, |found| found.summary());
        let dominated = portfolio::dominated(self, || false).pairs.len();
        findings.extend(
            (dominated > 0).then(|| format!("dominated or duplicate: {dominated} indices")),
        );
        if let Some(Eigen { values, .. }) =
            (self.size() <= LARGEST).then(|| Eigen::new(&centred(&self.matrix))).flatten()
        {
            let below = |share: f64| {
                values.partition_point(|&value| value < -share * largest_magnitude(&values))
            };
            findings.push(match (below(SLIGHT), below(self.size() as f64 * f64::EPSILON)) {
                (_, 0) => "curvature: convex".into(),
                (0, _) => format!(
                    "curvature: nearly convex, with a least eigenvalue of {:.1e}",
                    values[0]
                ),
                (count, _) => {
                    format!("curvature: concave in {count} of {} directions", self.size() - 1)
                }
            });
        }
        summary(self.size(), findings)
    }
}

impl SparseProgram {
    pub fn summary(&self) -> String {
        summary(self.size(), self.structure().summary())
    }
}
