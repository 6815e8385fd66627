//! The checker of certificates. It has no tolerance, and docs/certificates.md gives the format.
//! Imports: no other folder.
//!
//! Each step *computes* a true bound from whatever the certificate says, or fails. The claim is compared with it at the end.
//! Read `rounding.rs` and `claims.rs` first, then `form.rs` for matrices and `graph.rs` for graphs.

mod claims;
mod colouring;
mod exact;
mod faces;
mod form;
mod graph;
mod input;
mod rounding;
mod squares;

use std::io::Read;

use num_bigint::BigInt;

pub(crate) use form::Form;
pub(crate) use input::Fault;
use input::{Checked, Input, LEVEL_BYTES, damaged, require};

/// The steps may take this much memory, and a few copies of the problem, if the process has it.
const ROOM: usize = 2 << 30;
const COPIES: usize = 6;
/// Each step within another has this much stack.
const LEVEL_STACK: usize = 4096;

/// What a certificate is about. The order is that of the stored numbers.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Question {
    Minimum,
    Maximum,
    Clique,
    IndependentSet,
    NearlyCopositive,
    NotCopositive,
    ExactlyCopositive,
    ExactlyNotCopositive,
}

/// x'Qx + c'x + constant, where `linear` may be empty.
pub(crate) struct Quadratic {
    pub form: Form,
    pub linear: Vec<f64>,
    pub constant: f64,
}

impl Quadratic {
    fn is_finite(&self) -> bool {
        self.form.is_finite()
            && self.linear.iter().chain([&self.constant]).all(|number| number.is_finite())
    }

    fn is_bare(&self) -> bool {
        self.linear.iter().chain([&self.constant]).all(|&number| number == 0.0)
    }
}

pub(crate) enum Given<'a> {
    Quadratic(Quadratic),
    /// Finite weights that are not negative, and each vertex's neighbours in increasing order.
    Graph(&'a [f64], Vec<Vec<u32>>),
    /// The order of a symmetric matrix, and its entries by rows.
    Exact(usize, &'a [BigInt]),
}

pub(crate) struct Proved {
    pub statement: String,
    /// No point is better than this.
    pub bound: Option<f64>,
    /// Some point is at least as good as this.
    pub value: Option<f64>,
}

pub(crate) struct Certificate {
    pub question: Question,
    input: Input,
}

impl Certificate {
    pub fn open(stream: Box<dyn Read + Send>) -> Checked<Self> {
        use Question::*;
        let all = [
            Minimum,
            Maximum,
            Clique,
            IndependentSet,
            NearlyCopositive,
            NotCopositive,
            ExactlyCopositive,
            ExactlyNotCopositive,
        ];
        let mut input = Input::new(stream)?;
        let question =
            *all.get(input.whole()?).ok_or_else(|| damaged("its question is unknown"))?;
        Ok(Self { question, input })
    }

    /// `available` says how many of the wanted bytes the process may have.
    pub fn check(
        self,
        given: Given<'_>,
        available: impl FnOnce(usize) -> usize,
    ) -> Checked<Proved> {
        let Self { question, mut input } = self;
        let (size, bytes) = match &given {
            Given::Quadratic(problem) => (problem.form.size(), problem.form.bytes()),
            Given::Graph(weights, lists) => {
                (weights.len(), lists.iter().map(|list| 32 + 4 * list.len()).sum())
            }
            Given::Exact(size, entries) => (*size, 64 * entries.len()),
        };
        require(input.whole()? == size, "it is about a problem of another size")?;
        let wanted = ROOM.saturating_add(COPIES.saturating_mul(bytes));
        // A third is left for the stack, and for what the steps do not count.
        input.room = wanted.min(available(wanted.saturating_add(wanted / 2)) / 3 * 2);
        let thread = std::thread::Builder::new().stack_size(input.room / LEVEL_BYTES * LEVEL_STACK);
        std::thread::scope(|scope| {
            let check = || {
                claim(question, given, &mut input).and_then(|proved| input.end().map(|()| proved))
            };
            let running = thread
                .spawn_scoped(scope, check)
                .map_err(|cause| Fault::Unreadable(format!("cannot start a thread: {cause}")))?;
            running.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

fn claim(question: Question, given: Given<'_>, input: &mut Input) -> Checked<Proved> {
    match (question, given) {
        (_, Given::Quadratic(problem)) if !problem.is_finite() => {
            Err(Fault::Unproved("a number of the problem is not finite".into()))
        }
        (Question::NearlyCopositive | Question::NotCopositive, Given::Quadratic(problem))
            if !problem.is_bare() =>
        {
            Err(Fault::Unproved(
                "it is about a matrix alone, but the objective has other terms".into(),
            ))
        }
        (Question::Minimum, Given::Quadratic(problem)) => claims::optimum(problem, 1.0, input),
        (Question::Maximum, Given::Quadratic(problem)) => claims::optimum(problem, -1.0, input),
        (Question::Clique, Given::Graph(weights, lists)) => {
            claims::heaviest(weights, lists, true, input)
        }
        (Question::IndependentSet, Given::Graph(weights, lists)) => {
            claims::heaviest(weights, lists, false, input)
        }
        (Question::NearlyCopositive, Given::Quadratic(problem)) => {
            claims::nearly_copositive(problem.form, input)
        }
        (Question::NotCopositive, Given::Quadratic(problem)) => {
            claims::not_copositive(&problem, input)
        }
        (Question::ExactlyCopositive, Given::Exact(size, entries)) => {
            claims::exactly_copositive(size, entries, input)
        }
        (Question::ExactlyNotCopositive, Given::Exact(size, entries)) => {
            claims::exactly_not_copositive(size, entries, input)
        }
        _ => Err(Fault::Unproved("it is about another kind of problem".into())),
    }
}
