//! Names, modules, types, axes, actions and shocks: from a tree of text to lines of equations.

pub mod ir;
pub mod keys;
pub mod labels;
pub mod library;
mod walk;

/// Runs one level of a recursion whose depth the user's model decides, on a new stack if need be.
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 16 << 20, work)
}
