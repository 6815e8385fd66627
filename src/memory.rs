//! The memory that the process may still take, so that a large allocation is refused before it is made.

use std::cell::Cell;

use crate::error::{Result, refuse};

/// Anything smaller is taken without asking the system, which costs about as much as a small solve.
pub(crate) const SMALL: usize = 32 << 20;

thread_local! {
    /// The user's limit on what this thread is reading or preparing.
    static LIMIT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Holds this thread to the user's limit until it is dropped.
pub(crate) struct Limit(Option<usize>);

impl Limit {
    pub fn new(bytes: Option<usize>) -> Self {
        Self(LIMIT.replace(bytes.or(LIMIT.get())))
    }
}

impl Drop for Limit {
    fn drop(&mut self) {
        LIMIT.set(self.0);
    }
}

/// What the machine and the process's control group have left. Files in the cache count as free.
fn physical() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    if system.total_memory() == 0 {
        return u64::MAX;
    }
    let group = system.cgroup_limits().map_or(u64::MAX, |group| {
        group.total_memory.saturating_sub(group.rss).saturating_add(group.free_swap)
    });
    group.min(system.available_memory().saturating_add(system.free_swap()))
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
pub fn require_memory(bytes: usize, what: impl std::fmt::Display) -> Result<()> {
    if bytes <= SMALL {
        return Ok(());
    }
    let needed = bytes.saturating_add(4 * SMALL);
    let (cause, remedy) = match (LIMIT.get(), available(needed)) {
        (Some(limit), _) if bytes > limit => {
            (format!("the memory limit is {}", sized(limit)), "raise --memory-limit")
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
        self.bytes = self.bytes.saturating_add(bytes);
        if self.bytes - self.checked < SMALL.max(self.checked / 4) {
            return Ok(());
        }
        self.checked = self.bytes;
        require_memory(self.bytes.saturating_mul(2), what)
    }
}
