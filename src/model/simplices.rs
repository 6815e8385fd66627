//! Disjoint sets of slots with a fixed sum, and the ranges of affine functions over them.

use super::{Affine, Interval};
use crate::rounding::Sum;

/// A simplex is long if it has this many members for each that a function holds.
const LONG: usize = 1000;

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Simplex {
    /// In increasing order. Each has a finite lower bound.
    pub members: Vec<usize>,
    pub total: f64,
}

impl Simplex {
    /// What the members have left to share above their lower bounds.
    pub fn spare(&self, bounds: &[Interval]) -> f64 {
        (self.total - self.members.iter().map(|&slot| bounds[slot].low).sum::<f64>()).max(0.0)
    }
}

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Simplices {
    pub list: Vec<Simplex>,
    owners: Vec<Option<usize>>,
}

impl Simplices {
    /// Adds the simplex, unless it meets another.
    pub fn add(&mut self, members: Vec<usize>, total: f64) {
        if members.iter().all(|&slot| self.owner(slot).is_none()) {
            self.owners
                .resize(self.owners.len().max(members.last().map_or(0, |last| last + 1)), None);
            members.iter().for_each(|&slot| self.owners[slot] = Some(self.list.len()));
            self.list.push(Simplex { members, total });
        }
    }

    pub fn owner(&self, slot: usize) -> Option<usize> {
        self.owners.get(slot).copied().flatten()
    }

    /// The simplex that holds all these slots, if one does.
    pub fn holding(&self, mut slots: impl Iterator<Item = usize>) -> Option<&Simplex> {
        let owner = self.owner(slots.next()?)?;
        slots.all(|slot| self.owner(slot) == Some(owner)).then(|| &self.list[owner])
    }

    /// The range over the bounds and the simplices.
    pub fn range(&self, affine: &Affine, bounds: &[Interval]) -> Interval {
        Interval::ALL.meet(Interval::from_least(|sign| self.least(affine, sign, bounds).low()))
    }

    /// The same in plain arithmetic. It chooses among ways to write a model, which checkpoints depend on, and proves nothing.
    pub fn nominal_range(&self, affine: &Affine, bounds: &[Interval]) -> Interval {
        Interval::ALL.meet(Interval::from_least(|sign| self.least(affine, sign, bounds).nominal))
    }

    fn least(&self, affine: &Affine, sign: f64, bounds: &[Interval]) -> Sum {
        let mut sum = Sum::new(sign * affine.constant, []);
        let mut offers: Vec<(usize, f64, f64)> = Vec::new();
        for &(slot, a) in &affine.terms {
            match self.owner(slot).filter(|_| affine.terms.len() > 1) {
                None => sum.add(sign * a, bounds[slot].end_against(sign * a)),
                Some(owner) => {
                    sum.add(sign * a, bounds[slot].low);
                    offers.push((owner, sign * a, bounds[slot].width()));
                }
            }
        }
        offers.sort_by_key(|offer| offer.0);
        for offers in offers.chunk_by_mut(|a, b| a.0 == b.0) {
            let simplex = &self.list[offers[0].0];
            // Summing a long simplex for each of its entries would take quadratic time. One member can take no more than its width.
            let savings = offers.iter().filter(|offer| offer.1 < 0.0);
            if simplex.members.len() > LONG * offers.len()
                && savings.clone().count() <= 1
                && savings.clone().all(|offer| offer.2 <= simplex.total)
            {
                savings.for_each(|offer| sum.add(offer.1, offer.2));
                continue;
            }
            let spare = simplex.spare(bounds);
            // For any price p, the cost is at least p · spare less what the cheaper members can save.
            let price = marginal_price(offers, spare, offers.len() == simplex.members.len());
            // Far lower bounds cancel in the spare weight, and their rounding stays behind.
            let corner: f64 = simplex.members.iter().map(|&slot| bounds[slot].low.abs()).sum();
            let steepest = offers.iter().fold(0.0, |most: f64, offer| most.max(offer.1.abs()));
            match corner {
                0.0 => sum.add(price, spare),
                _ => sum.add(1.0, price * spare - 8.0 * f64::EPSILON * steepest * corner),
            }
            let cheaper = offers.iter().filter(|offer| offer.1 < price);
            sum.add(1.0, cheaper.map(|offer| (offer.1 - price) * offer.2).sum());
        }
        sum
    }
}

/// The price at which the cheapest offers just cover the spare weight. Members without an offer cost nothing.
fn marginal_price(offers: &mut [(usize, f64, f64)], mut spare: f64, is_whole: bool) -> f64 {
    let ceiling = if is_whole { f64::INFINITY } else { 0.0 };
    if let Some(cheapest) =
        offers.iter().min_by(|a, b| a.1.total_cmp(&b.1)).filter(|offer| offer.2 >= spare)
    {
        return cheapest.1.min(ceiling);
    }
    offers.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
    let covering = offers.iter().find(|offer| {
        spare -= offer.2;
        spare <= 0.0
    });
    covering.map_or(if is_whole { offers[offers.len() - 1].1 } else { 0.0 }, |offer| {
        offer.1.min(ceiling)
    })
}
