//! A small, plain, memoised evaluator of single values: the engine's oracle, its fallback and its fault tracer.
#![allow(unused_variables)]

use crate::engine::{Options, Watch};
use crate::model::ir::{Expr, Program, VarId};
use crate::plan::Request;
use crate::syntax::{Diagnostic, Sources};

#[derive(Clone, Debug)]
pub enum Stop {
    /// A value depends on itself, or the model is too large to evaluate one value at a time.
    Error(Diagnostic),
    Interrupted,
}

/// The request's values as the engine lays them out, with NaN for faults. The engine takes no part.
pub fn evaluate(program: &Program, sources: &Sources, request: &Request, watch: &Watch) -> Result<Vec<f64>, Stop> {
    todo!()
}

/// The first cause of the fault at one position, or None if the value is sound.
pub fn trace(
    program: &Program,
    sources: &Sources,
    expr: &Expr,
    fixed: &[(VarId, f64)],
    options: &Options,
) -> Result<Option<Diagnostic>, Stop> {
    todo!()
}
