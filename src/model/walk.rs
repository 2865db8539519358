//! Walks over expressions.

use super::ir::{Binder, Expr, ExprKind, Program, Reduction, Solve, VarId};

impl Binder {
    pub fn var(&self) -> VarId {
        match self {
            Binder::Axis { var, .. } | Binder::Range { var, .. } => *var,
        }
    }
}

impl Expr {
    /// The expressions directly inside this one.
    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Locate { label: inner, .. }
            | ExprKind::Take { position: inner, .. }
            | ExprKind::Marked { body: inner, .. } => vec![inner],
            ExprKind::Read { positions: all, .. } | ExprKind::Apply(_, all) | ExprKind::Has { keys: all, .. } => {
                all.iter().collect()
            }
            ExprKind::At { position, body, .. } => vec![position, body],
            ExprKind::If { condition, then, otherwise } => vec![condition, then, otherwise],
            ExprKind::Lookup { keys, body, .. } => keys.iter().chain([&**body]).collect(),
            ExprKind::Reduce(reduce) => {
                let bounds = reduce.over.iter().flat_map(|binder| match binder {
                    Binder::Range { first, last, .. } => vec![first, last],
                    Binder::Axis { .. } => vec![],
                });
                let group = reduce.group.iter().map(|group| &group.1);
                bounds.chain(group).chain(&reduce.operands).chain(&reduce.parameter).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Solve {
    /// The sides of its equations, its bounds and its starts.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let sides = self.equations.iter().flat_map(|equation| [&equation.left, &equation.right]);
        let bounds = self.unknowns.iter().flat_map(|unknown| &unknown.bounds).flat_map(|(low, high)| [low, high]);
        sides.chain(bounds).chain(self.unknowns.iter().flat_map(|unknown| &unknown.start))
    }
}

impl Program {
    /// The indices that an expression takes from its environment, sorted.
    pub fn free_vars(&self, expr: &Expr) -> Vec<VarId> {
        let mut free = Vec::new();
        self.collect_free(expr, &mut Vec::new(), &mut free);
        free.sort_unstable();
        free
    }

    fn collect_free(&self, expr: &Expr, bound: &mut Vec<VarId>, free: &mut Vec<VarId>) {
        fn note(vars: &[VarId], bound: &[VarId], free: &mut Vec<VarId>) {
            for var in vars {
                if !bound.contains(var) && !free.contains(var) {
                    free.push(*var);
                }
            }
        }
        let depth = bound.len();
        super::with_stack(|| match &expr.kind {
            ExprKind::Position(var) | ExprKind::Label(var) => note(&[*var], bound, free),
            ExprKind::Cell { table, .. } => note(&[self[self[*table].axis].var], bound, free),
            ExprKind::Read { line, positions } => {
                note(&self[*line].implicit, bound, free);
                positions.iter().for_each(|position| self.collect_free(position, bound, free));
            }
            ExprKind::At { var, position, body } => {
                self.collect_free(position, bound, free);
                bound.push(*var);
                self.collect_free(body, bound, free);
            }
            ExprKind::Lookup { table, keys, body } => {
                keys.iter().for_each(|key| self.collect_free(key, bound, free));
                bound.push(self[self[*table].axis].var);
                self.collect_free(body, bound, free);
            }
            ExprKind::Reduce(reduce) => {
                reduce.parameter.iter().for_each(|parameter| self.collect_free(parameter, bound, free));
                reduce.group.iter().for_each(|group| note(&[group.0], bound, free));
                for binder in &reduce.over {
                    match binder {
                        Binder::Axis { until: Some(line), .. } => note(&self[*line].implicit, bound, free),
                        Binder::Axis { .. } => {}
                        Binder::Range { first, last, .. } => {
                            self.collect_free(first, bound, free);
                            self.collect_free(last, bound, free);
                        }
                    }
                    if matches!(reduce.how, Reduction::Whole(whole) if whole.keeps_positions()) {
                        note(&[binder.var()], bound, free);
                    }
                    bound.push(binder.var());
                }
                let inside = reduce.operands.iter().chain(reduce.group.iter().map(|group| &group.1));
                inside.for_each(|operand| self.collect_free(operand, bound, free));
            }
            ExprKind::Trial { solve, unknown } | ExprKind::Solution { solve, unknown } => {
                if matches!(expr.kind, ExprKind::Trial { .. }) {
                    note(&[self[*solve].attempt], bound, free);
                }
                note(&self[*solve].independent, bound, free);
                note(&self[*solve].unknowns[*unknown].coupled, bound, free);
            }
            ExprKind::Solved(solve) => note(&self[*solve].independent, bound, free),
            _ => expr.children().into_iter().for_each(|child| self.collect_free(child, bound, free)),
        });
        bound.truncate(depth);
    }
}
