//! The nodes of one tree in depth-first order, whichever threads process them.
//!
//! A dive only ever gives up the nodes that it would have come to last. So what it writes is one stretch of that
//! order, and the stretch of a node that it gives up comes directly after its own.

use std::collections::HashMap;

use super::Proof;

/// Each stretch has the number of the node that began it, and knows the next.
#[derive(Default)]
pub(crate) struct Transcript {
    stretches: HashMap<u64, (Proof, Option<u64>)>,
    first: Option<u64>,
}

impl Transcript {
    /// Only the root comes after none.
    pub fn begin(&mut self, stretch: u64, after: Option<u64>) {
        let before = after.and_then(|after| self.stretches.get_mut(&after));
        let next = before.map_or(&mut self.first, |before| &mut before.1).replace(stretch);
        self.stretches.insert(stretch, (Proof::default(), next));
    }

    pub fn extend(&mut self, stretch: u64, nodes: &Proof) {
        self.stretches.entry(stretch).and_modify(|(own, _)| _ = own.append(nodes));
    }

    /// Adds the whole tree, and the mark that ends it.
    pub fn add_to(&self, proof: &mut Proof) {
        let mut next = self.first;
        while let Some((nodes, after)) = next.and_then(|stretch| self.stretches.get(&stretch)) {
            proof.append(nodes);
            next = *after;
        }
        proof.whole(0);
    }
}
