//! What a log says about why its search took so long, the likeliest reason first.

use super::SearchTree;
use super::words::{percent, seconds};

/// The best point is late if this share of the nodes and of the time came before it.
const LATE: f64 = 0.5;
/// A smaller tree was not slow for want of a point.
const MANY_NODES: u64 = 100;
/// Idle time, and the branchings on one thing, are worth a sentence from these shares on.
const MANY_CHILDREN: f64 = 0.1;
const MUCH_IDLE: f64 = 0.25;

fn sentence(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}

impl SearchTree {
    /// A few sentences on where the time went and what to change. The summary and the report begin with them.
    pub fn findings(&self) -> Vec<String> {
        let obstacle = self.end.as_ref().and_then(|end| end.account.obstacle.clone());
        // A search that was stopped may not have met its best point at all.
        let reasons = if self.is_proven() && self.is_late() {
            [self.timing(), obstacle]
        } else {
            [obstacle, self.timing()]
        };
        let others = [self.outlook(), self.dearest(), self.busiest(), self.idleness()];
        reasons.into_iter().chain(others).flatten().map(|text| sentence(&text)).collect()
    }

    fn is_late(&self) -> bool {
        self.found.is_some_and(|found| {
            found.nodes >= MANY_NODES
                && found.nodes as f64 >= LATE * self.nodes() as f64
                && found.time >= LATE * self.seconds
        })
    }

    fn timing(&self) -> Option<String> {
        let found = self.found?;
        let when = format!(
            "at {} ({} of the time)",
            seconds(found.time),
            percent(found.time, self.seconds)
        );
        Some(match (self.is_late(), self.is_proven()) {
            (true, _) if self.subject.kind == "clique" => {
                format!("the best clique came late, {when}; until then less could be pruned")
            }
            (true, _) => format!(
                "the best point came late, {when}; until then less could be pruned, so give a good first point with --start"
            ),
            (false, true) => {
                format!("the best point was found {when}, and proved at {}", seconds(self.seconds))
            }
            (false, false) => format!("the best point was found {when}, and is not proved"),
        })
    }

    fn outlook(&self) -> Option<String> {
        let done = self
            .end
            .as_ref()
            .map_or(self.estimates.last().map(|last| last.1), |end| end.progress)?;
        (!self.is_proven() && done < 1.0).then(|| {
            format!("by its own estimate, {} of the search was done", percent(done.min(0.99), 1.0))
        })
    }

    fn dearest(&self) -> Option<String> {
        let (strategies, outcomes) = (self.strategies(), self.outcomes());
        let strategy = strategies.first().map(|(name, time)| {
            format!(
                "the strategy “{name}” did {} of the work",
                percent(*time, strategies.iter().map(|own| own.1).sum())
            )
        });
        let outcome = outcomes.first().map(|(name, cost)| {
            format!(
                "nodes that ended as “{name}” took {} of the tree's time",
                percent(cost.seconds, outcomes.iter().map(|own| own.1.seconds).sum())
            )
        });
        strategy.into_iter().chain(outcome).reduce(|first, second| format!("{first}, and {second}"))
    }

    fn busiest(&self) -> Option<String> {
        let targets = self.targets();
        let all: f64 = targets.iter().map(|(_, own)| own.children as f64).sum();
        let (target, own) = targets
            .first()
            .filter(|(_, own)| targets.len() > 1 && own.children as f64 >= MANY_CHILDREN * all)?;
        Some(format!(
            "the search branched most on {}, for {} of the nodes",
            self.name(*target),
            percent(own.children as f64, all)
        ))
    }

    fn idleness(&self) -> Option<String> {
        let count = self.totals.threads.len();
        let (idle, all) = (
            (0..count).map(|thread| self.idle(thread)).sum::<Option<f64>>()?,
            count as f64 * self.seconds,
        );
        (count > 1 && idle >= MUCH_IDLE * all).then(|| {
            format!(
                "the threads were idle for {} of the time, so more of them would gain little",
                percent(idle, all)
            )
        })
    }
}
