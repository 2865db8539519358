//! Lines to loops of instructions.

use crate::model::ir::{Expr, VarId};

/// An expression to evaluate. Each of its free indices is either fixed or listed in `along`.
#[derive(Clone, Debug)]
pub struct Request<'a> {
    pub expr: &'a Expr,
    /// Indices with their positions; for the index of a range, its value.
    pub fixed: Vec<(VarId, f64)>,
    /// Indices of axes. The value is repeated along any that the expression lacks.
    pub along: Vec<VarId>,
}

#[derive(Clone, Copy, Debug)]
pub struct Tuning {}

impl Tuning {
    pub const USUAL: Tuning = Tuning {};
    /// Narrow blocks, and replays and tables wherever they are possible.
    pub const SMALL: Tuning = Tuning {};
}
