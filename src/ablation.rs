//! Lets the benchmarks measure what a rule contributes.

/// Always true, unless the feature `ablation` is on and `MOTZKIN_WITHOUT` names the rule.
#[inline(always)]
pub(crate) fn is_on(rule: &str) -> bool {
    static WITHOUT: std::sync::LazyLock<String> =
        std::sync::LazyLock::new(|| std::env::var("MOTZKIN_WITHOUT").unwrap_or_default());
    !cfg!(feature = "ablation") || *WITHOUT != rule
}
