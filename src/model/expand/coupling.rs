//! Tells along which indices a solve is many separate problems, and along which one system.
//!
//! An index parts the problems if, at each of its positions, the equations read the unknowns at that
//! position only.

use crate::model::ir::{Expr, ExprKind, LineId, Program, SolveId, VarId};
use crate::model::with_stack;
use rustc_hash::FxHashMap;

/// Which positions of the unknowns a value reads.
#[derive(Clone, Copy, Default, PartialEq)]
enum Reads {
    #[default]
    None,
    /// Only the one where this index stands.
    At(VarId),
    Several,
}

impl Reads {
    fn and(self, other: Reads) -> Reads {
        match (self, other) {
            (Reads::None, one) | (one, Reads::None) => one,
            _ if self == other => self,
            _ => Reads::Several,
        }
    }

    /// As seen from outside an index that is set to a position, or that takes many.
    fn outside(self, var: VarId, position: Option<&Expr>) -> Reads {
        match position.map(|position| &position.kind) {
            _ if self != Reads::At(var) => self,
            Some(ExprKind::Position(other)) => Reads::At(*other),
            _ => Reads::Several,
        }
    }
}

/// For the solves from `first_solve` on: keeps in `independent` only the indices that are so, and takes these
/// out of the unknowns and equations.
pub fn classify(program: &mut Program, first_line: usize, first_solve: usize) {
    let mut solves: Vec<SolveId> = (first_solve..program.solves.len()).map(|id| SolveId(id as u32)).collect();
    let depth = |id: SolveId| program[id].independent.iter().filter(|&&var| program[var].axis.is_none()).count();
    solves.sort_by_key(|&id| std::cmp::Reverse(depth(id)));
    for &id in &solves {
        let attempt = program[id].attempt;
        let lines = (first_line..program.lines.len()).map(|line| LineId(line as u32));
        let lines: Vec<LineId> = lines.filter(|&line| program[line].implicit.contains(&attempt)).collect();
        let inner: Vec<SolveId> =
            solves.iter().copied().filter(|&inner| program[inner].independent.contains(&attempt)).collect();
        let parts = |&var: &VarId| {
            let mut search =
                Search { program, solve: id, var, lines: FxHashMap::default(), solves: FxHashMap::default() };
            program[var].axis.is_none()
                || (program[id].unknowns.iter().all(|unknown| unknown.coupled.contains(&var))
                    && search.parts(&lines, &inner))
        };
        let independent: Vec<VarId> = program[id].independent.iter().copied().filter(parts).collect();
        let solve = &mut program[id];
        solve.unknowns.iter_mut().for_each(|unknown| unknown.coupled.retain(|var| !independent.contains(var)));
        solve.equations.iter_mut().for_each(|equation| equation.over.retain(|var| !independent.contains(var)));
        solve.independent = independent;
    }
}

struct Search<'a> {
    program: &'a Program,
    solve: SolveId,
    var: VarId,
    lines: FxHashMap<LineId, Reads>,
    solves: FxHashMap<SolveId, Reads>,
}

impl Search<'_> {
    /// Given the lines and the other solves that read the trials.
    fn parts(&mut self, lines: &[LineId], solves: &[SolveId]) -> bool {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &line in lines {
                let until = self.program[line].until.and_then(|until| self.lines.get(&until).copied());
                let reads = self.of(&self.program[line].formula).and(until.unwrap_or_default());
                has_changed |= self.lines.insert(line, reads) != Some(reads);
            }
            for &solve in solves {
                let reads = match self.of_all(self.program[solve].exprs()) {
                    Reads::At(var) if !self.program[solve].independent.contains(&var) => Reads::Several,
                    reads => reads,
                };
                has_changed |= self.solves.insert(solve, reads) != Some(reads);
            }
        }
        self.of_all(self.program[self.solve].exprs()).and(Reads::At(self.var)) == Reads::At(self.var)
    }

    fn of_all<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Reads {
        exprs.into_iter().fold(Reads::None, |reads, expr| reads.and(with_stack(|| self.of(expr))))
    }

    fn of(&self, expr: &Expr) -> Reads {
        let program = self.program;
        match &expr.kind {
            ExprKind::Trial { solve, .. } if *solve == self.solve => Reads::At(self.var),
            ExprKind::Trial { solve, .. } | ExprKind::Solution { solve, .. } | ExprKind::Solved(solve) => {
                self.solves.get(solve).copied().unwrap_or_default()
            }
            ExprKind::Read { line, positions } => {
                let inside = self.lines.get(line).copied().unwrap_or_default();
                let bracket =
                    program[*line].brackets.iter().zip(positions).find(|bracket| inside == Reads::At(*bracket.0));
                bracket
                    .map_or(inside, |(&var, position)| inside.outside(var, Some(position)))
                    .and(self.of_all(positions))
            }
            ExprKind::At { var, position, body } => {
                self.of_all([&**body]).outside(*var, Some(position)).and(self.of_all([&**position]))
            }
            ExprKind::Lookup { table, keys, body } => {
                self.of_all([&**body]).outside(program[program[*table].axis].var, None).and(self.of_all(keys))
            }
            ExprKind::Reduce(reduce) => {
                reduce.over.iter().fold(self.of_all(expr.children()), |reads, binder| reads.outside(binder.var(), None))
            }
            _ => self.of_all(expr.children()),
        }
    }
}
