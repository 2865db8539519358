//! Runs plans: lanes, threads and reductions.

use crate::model::ir::Program;
pub use crate::plan::Request;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

/// The vector instructions that the kernels use. All give the same bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Portable,
    Avx2,
    Avx512,
}

impl Width {
    /// Those that this processor has, the widest last.
    pub fn available() -> Vec<Width> {
        vec![Width::Portable]
    }
}

/// Lets another thread follow a run and stop it.
#[derive(Debug, Default)]
pub struct Watch {
    pub stop: AtomicBool,
    /// Operations done and planned, as estimated.
    pub done: AtomicU64,
    pub planned: AtomicU64,
}

/// Threads are those of the rayon pool in which the engine is called.
#[derive(Clone, Debug)]
pub struct Options {
    pub width: Width,
    pub watch: Arc<Watch>,
    /// A plan that needs more bytes is refused.
    pub memory: u64,
    /// How the planner trades memory for work. Tests shrink it, to reach on small models what large ones do.
    pub tuning: crate::plan::Tuning,
}

#[derive(Clone, Debug)]
pub enum Stop {
    /// No loops compute these lines in order. Either a value depends on itself, or only the plain
    /// evaluator can follow their reads.
    Unordered(Vec<crate::model::ir::LineId>),
    Refused(crate::syntax::Diagnostic),
    Interrupted,
}

/// Plans and runs. Gives each request's values along its indices, the last fastest and rows in file order.
///
/// A finite value is right. One that is not is a fault, or else comes of reading ahead in a recursion at
/// a computed position; the plain evaluator tells which.
pub fn evaluate(_program: &Program, _requests: &[Request], _options: &Options) -> Result<Vec<Vec<f64>>, Stop> {
    todo!()
}
