//! How much the frontend accepts. `docs/limits.md` states the same figures.

/// Bytes in one file, and in all the modules of a program together.
pub(crate) const FILE_BYTES: usize = 64 << 20;

/// Tokens in one program. Memory follows this count, whatever the size of the text.
pub(crate) const TOKENS: usize = 16_000_000;

/// Constructs open at once.
pub(crate) const NESTING: usize = 4096;

/// Files in one program.
pub(crate) const MODULES: usize = 1000;

/// Characters in a number. The longest exact `f64` has fewer than 1,100.
pub(crate) const NUMBER_LENGTH: usize = 4096;

/// Parts of one inferred type, written out in full.
pub(crate) const TYPE_SIZE: usize = 20_000;

/// Copies of one polymorphic definition.
pub(crate) const SPECIALISATIONS: usize = 256;

/// Steps that a stage with no linear bound of its own may take on a program of so many tokens.
pub(crate) fn steps(tokens: usize) -> usize {
    (2_000_000 + 32 * tokens).min(50_000_000)
}

/// Errors shown for one program.
pub(crate) const ERRORS: usize = 20;

/// A tree that is nested no deeper than this fits in what [`with_stack`] leaves.
pub(crate) const SHALLOW_NESTING: usize = 16;

/// Runs one level of a recursion over a tree, on a new stack segment if this one is nearly used up.
/// Every such recursion starts here, so the size of the caller's stack does not matter.
#[inline]
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    const RESERVE: usize = 1 << 20;
    const SEGMENT: usize = 8 << 20;
    stacker::maybe_grow(RESERVE, SEGMENT, level)
}

/// [`with_stack`] for the further levels, which need no look at the stack unless the tree `is_deep`.
#[inline(always)]
pub(crate) fn with_stack_if<T>(is_deep: bool, level: impl FnOnce() -> T) -> T {
    #[cold]
    #[inline(never)]
    fn deep<T>(level: impl FnOnce() -> T) -> T {
        with_stack(level)
    }
    if is_deep { deep(level) } else { level() }
}
