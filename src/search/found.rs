//! The distinct good points that a search meets. Two are distinct if a ridge, or an infeasible point, lies between them.

use super::Gauge;

/// The way from the worse point to the better is tried at these shares.
const TRIED: [f64; 4] = [0.01, 0.1, 0.5, 0.9];
/// A ridge rises by more than this share of the objective's terms, there or at the worse point.
const RISE: f64 = 1e-9;

type Point = (f64, Vec<f64>);

/// The best first.
#[derive(Default)]
pub(super) struct Found(pub Vec<Point>);

fn are_alike(gauge: &dyn Gauge, (_, better): &Point, (value, worse): &Point) -> bool {
    let terms = gauge.sizes(*value, worse).terms;
    let is_low = |share: &f64| {
        let between: Vec<f64> =
            worse.iter().zip(better).map(|(from, to)| from + share * (to - from)).collect();
        gauge.value_at(&between).is_some_and(|height| {
            height <= value + RISE * terms.max(gauge.sizes(height, &between).terms)
        })
    };
    gauge.are_near(better, worse) || TRIED.iter().all(is_low)
}

impl Found {
    /// Keeps the point if it is among the best `wanted`, and returns the value that the next must be below.
    pub fn add(&mut self, point: Point, wanted: usize, gauge: &dyn Gauge) -> f64 {
        let place = self.0.partition_point(|kept| kept.0 <= point.0);
        if !self.0[..place].iter().rev().any(|better| are_alike(gauge, better, &point)) {
            let mut worse = self.0.split_off(place);
            worse.retain(|worse| !are_alike(gauge, &point, worse));
            self.0.extend([point].into_iter().chain(worse));
            self.0.truncate(wanted);
        }
        self.0.get(wanted - 1).map_or(f64::INFINITY, |last| last.0)
    }
}
