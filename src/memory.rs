//! The memory that the process may still take, so that a large allocation is refused before it is made.

mod group;

use std::cell::Cell;
use std::fmt::Display;

use crate::error::{Result, refuse};

/// Anything smaller is taken without asking the system, which costs about as much as a small solve.
pub(crate) const SMALL: usize = 32 << 20;

thread_local! {
    static ALLOWANCE: Cell<Allowance> = const { Cell::new(Allowance { limit: None, held: 0 }) };
}

/// The user's limit on what a thread does, and how much of that is taken already.
#[derive(Clone, Copy, Default)]
pub(crate) struct Allowance {
    pub limit: Option<usize>,
    held: usize,
}

impl Allowance {
    pub fn of_this_thread() -> Self {
        ALLOWANCE.get()
    }

    /// Makes it that of this thread, which works for another.
    pub fn adopt(self) {
        ALLOWANCE.set(self);
    }
}

/// Holds this thread to the user's limit until it is dropped. What was reserved meanwhile is then given back.
pub(crate) struct Limit(Allowance);

impl Limit {
    pub fn new(bytes: Option<usize>) -> Self {
        let outer = ALLOWANCE.get();
        ALLOWANCE.set(if bytes.is_some() { Allowance { limit: bytes, held: 0 } } else { outer });
        Self(outer)
    }
}

impl Drop for Limit {
    fn drop(&mut self) {
        ALLOWANCE.set(self.0);
    }
}

/// Holds a step that takes no settings, such as building a model, to a memory limit.
#[doc(hidden)]
pub fn with_memory_limit<T>(bytes: Option<usize>, step: impl FnOnce() -> T) -> T {
    let _limit = Limit::new(bytes);
    step()
}

/// What the machine and the process's control groups have left. Files in the cache count as free.
fn physical() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let machine = match system.total_memory() {
        0 => u64::MAX,
        _ => system.available_memory().saturating_add(system.free_swap()),
    };
    machine.min(group::left("/".as_ref()).unwrap_or(u64::MAX))
}

/// Memory that is reserved and never touched costs nothing, and fails under a cap such as `ulimit -v`.
fn can_reserve(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    probe.try_reserve_exact(bytes).is_ok() && std::hint::black_box(probe).capacity() >= bytes
}

/// As many of the wanted bytes as the process may really have.
pub(crate) fn available(wanted: usize) -> usize {
    let mut bytes = wanted.min(physical().try_into().unwrap_or(usize::MAX));
    while bytes > SMALL && !can_reserve(bytes) {
        bytes -= bytes / 16;
    }
    bytes
}

/// A size as people read it.
fn sized(bytes: usize) -> String {
    match bytes >> 30 {
        0 => format!("{} MB", bytes.div_ceil(1 << 20)),
        _ => format!("{:.1} GB", bytes as f64 / f64::from(1 << 30)),
    }
}

/// Refuses `what` unless there is room for it, and for the small things that come after it.
#[doc(hidden)]
pub fn require_memory(bytes: usize, what: impl Display) -> Result<()> {
    crate::stop::poll();
    if bytes <= SMALL { Ok(()) } else { check(bytes, what) }
}

/// Counts memory that is in use against the limit, for as long as the innermost `Limit` lasts.
pub(crate) fn hold(bytes: usize) {
    let allowance = ALLOWANCE.get();
    ALLOWANCE.set(Allowance { held: allowance.held.saturating_add(bytes), ..allowance });
}

/// As `require_memory`, for a step that takes `peak` bytes and keeps `kept` of them. Small steps add up.
pub(crate) fn reserve(peak: usize, kept: usize, what: impl Display) -> Result<()> {
    if peak > SMALL || ALLOWANCE.get().held % SMALL + kept >= SMALL {
        check(peak, what)?;
    }
    hold(kept);
    Ok(())
}

fn check(bytes: usize, what: impl Display) -> Result<()> {
    let (needed, Allowance { limit, held }) = (bytes.saturating_add(4 * SMALL), ALLOWANCE.get());
    let (cause, remedy) = match (limit, available(needed)) {
        (Some(limit), _) if bytes.saturating_add(held) > limit => {
            let taken = if bytes > limit {
                String::new()
            } else {
                format!(", of which {} is taken", sized(held))
            };
            (format!("the memory limit is {}{taken}", sized(limit)), "raise --memory-limit")
        }
        (_, left) if left < needed => (
            format!("this process has {} left", sized(left.saturating_sub(4 * SMALL))),
            "give it more memory",
        ),
        _ => return Ok(()),
    };
    refuse!(
        "{what} is too large for the memory: it takes about {}, and {cause}; {remedy}, or make the problem smaller",
        sized(bytes)
    )
}

pub(crate) fn fits(bytes: usize) -> bool {
    require_memory(bytes, "").is_ok()
}

/// Watches something that grows by small steps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Growth {
    bytes: usize,
    checked: usize,
}

impl Growth {
    /// There must always be room for it to be copied twice, as later steps do.
    #[inline]
    pub fn add(&mut self, bytes: usize, what: &str) -> Result<()> {
        crate::stop::poll();
        self.bytes = self.bytes.saturating_add(bytes);
        if self.bytes - self.checked < SMALL.max(self.checked / 4) {
            return Ok(());
        }
        self.checked = self.bytes;
        require_memory(self.bytes.saturating_mul(2), what)
    }
}
