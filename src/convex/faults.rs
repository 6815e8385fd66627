//! Makes the subsolvers of one test lie and panic.

use super::{Ending, Estimate};
use crate::random::Random;
use crate::stop::Stop;

pub(super) fn corrupt(
    (mut estimate, ending): (Estimate, Ending),
    stop: &Stop,
) -> (Estimate, Ending) {
    if !stop.is_faulty {
        return (estimate, ending);
    }
    let mut random = Random::new(estimate.point.iter().sum::<f64>().to_bits());
    for entry in estimate.rows.iter_mut().chain(&mut estimate.forms).chain(&mut estimate.point) {
        *entry *= [-1.0, 0.0, 1e9, 1.01, f64::NAN].get(random.below(40)).unwrap_or(&1.0);
    }
    (estimate, [ending, Ending::Infeasible, Ending::Solved, Ending::Unbounded][random.below(4)])
}

pub(super) fn panic_sometimes(is_faulty: bool, cost: f64) {
    if is_faulty && cost.to_bits().is_multiple_of(3) {
        std::panic::resume_unwind(Box::new("a fault in the cone code"));
    }
}
