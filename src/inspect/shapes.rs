//! What the commands that follow formulas ask of lines and expressions.

use crate::math::Func;
use crate::model::ir::{Expr, ExprKind, Line, Solve};

impl Line {
    /// Whether it only holds part of another line's formula.
    pub fn is_hidden(&self) -> bool {
        self.name.is_empty()
    }
}

impl Expr {
    /// Whether it is a constant written as such, perhaps with a sign.
    pub fn is_literal(&self) -> bool {
        match &self.kind {
            ExprKind::Const(_) => true,
            ExprKind::Marked { body, .. } => body.is_literal(),
            ExprKind::Apply(Func::Negate, arguments) => matches!(arguments[0].kind, ExprKind::Const(_)),
            _ => false,
        }
    }
}

impl Solve {
    /// The sides of its equations, and the bounds and starts of its unknowns.
    pub fn formulas(&self) -> impl Iterator<Item = &Expr> {
        let sides = self.equations.iter().flat_map(|equation| [&equation.left, &equation.right]);
        let bounds = self.unknowns.iter().flat_map(|unknown| &unknown.bounds).flat_map(|(low, high)| [low, high]);
        sides.chain(bounds).chain(self.unknowns.iter().flat_map(|unknown| &unknown.start))
    }
}
