//! What each definition may read, whichever replacements are in force.

use crate::model::book::{Book, ChangeId, DefId, DefKind, SCENARIO, SystemId};
use crate::model::ir::{Program, VarId};
use crate::model::term::{Op, Step, Term, Terms};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A flag for each definition.
pub type Set = Arc<[bool]>;

/// Something that definitions may depend on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Cause {
    Change(ChangeId),
    System(SystemId),
    /// Draws, and the number of the scenario.
    Chance,
    /// What later steps hold, on inner paths that have these shocks.
    Future(Vec<ChangeId>),
}

/// What some formulas name.
#[derive(Default)]
pub struct Use {
    pub reads: Vec<(DefId, Step)>,
    /// The indices that they bind.
    pub binds: Vec<VarId>,
    pub is_random: bool,
}

impl Use {
    pub fn of(roots: impl IntoIterator<Item = Term>, program: &Program, book: &Book, terms: &Terms) -> Use {
        let mut found = Use::default();
        for root in roots {
            terms.walk(root, |_, node| {
                match &node.op {
                    Op::Read(def, step) => found.reads.push((*def, *step)),
                    Op::Linked(link) => found.reads.push((book[*link].column, Step::Timeless)),
                    Op::At(var) | Op::Over(var) => found.binds.push(*var),
                    Op::Lookup(table) => found.binds.push(program[book.table(*table).axis].var),
                    Op::Label(var) | Op::Position(var) => found.is_random |= program[*var].axis == Some(SCENARIO),
                    Op::Draw(_) => found.is_random = true,
                    _ => {}
                }
                true
            });
        }
        found
    }

    pub fn defs(&self) -> impl Iterator<Item = DefId> {
        self.reads.iter().map(|read| read.0)
    }
}

#[derive(Default)]
pub struct Uses {
    pub of: Vec<Use>,
    readers: Vec<Vec<DefId>>,
    reached: FxHashMap<Cause, Set>,
}

impl Uses {
    pub fn new(program: &Program, book: &Book, terms: &Terms) -> Uses {
        let mut uses = Uses { readers: vec![Vec::new(); book.defs.len()], ..Uses::default() };
        for def in book.def_ids() {
            let formulas = book[def].replacements.iter().map(|replacement| replacement.1).chain([book[def].formula]);
            let mut found = Use::of(formulas, program, book, terms);
            found.reads.extend(book.until(def).map(|until| (until, Step::Timeless)));
            if let DefKind::Unknown(system) = book[def].kind {
                let inside = Use::of(book[system].terms(), program, book, terms);
                found.reads.extend(inside.defs().map(|def| (def, Step::Unknown)));
                found.reads.extend(book[system].unknowns.iter().map(|unknown| (unknown.def, Step::Same)));
                found.binds.extend(inside.binds.iter().chain(&book[system].over));
                found.is_random |= inside.is_random;
            }
            if matches!(terms[book[def].formula].op, Op::IsSolved(..)) {
                found.reads.push((DefId(def.0 - 1), Step::Same));
            }
            found.defs().for_each(|read| uses.readers[read.0].push(def));
            uses.of.push(found);
        }
        uses
    }

    /// The definitions that may depend on a cause.
    pub fn reached_by(&mut self, cause: Cause, book: &Book) -> Set {
        if let Some(known) = self.reached.get(&cause) {
            return known.clone();
        }
        let seeds: Vec<DefId> = match &cause {
            Cause::Change(change) => book[*change].targets().collect(),
            Cause::System(system) => book[*system].unknowns.iter().map(|unknown| unknown.def).collect(),
            Cause::Chance => book.def_ids().filter(|def| self.of[def.0].is_random).collect(),
            Cause::Future(shocks) => {
                let causes = shocks.iter().map(|&shock| Cause::Change(shock)).chain([Cause::Chance]);
                let varying: Vec<Set> = causes.map(|cause| self.reached_by(cause, book)).collect();
                let looks_ahead = |&(read, step): &(DefId, Step)| {
                    step == Step::Unknown && book[read].time.is_some() && varying.iter().any(|set| set[read.0])
                };
                book.def_ids().filter(|def| self.of[def.0].reads.iter().any(looks_ahead)).collect()
            }
        };
        let set = self.closure(seeds, |def| self.readers[def.0].clone());
        self.reached.insert(cause, set.clone());
        set
    }

    /// The definitions given, and all that they may read.
    pub fn read_by(&self, readers: Vec<DefId>) -> Set {
        self.closure(readers, |def| self.of[def.0].defs().collect())
    }

    fn closure(&self, mut pending: Vec<DefId>, next: impl Fn(DefId) -> Vec<DefId>) -> Set {
        let mut set = vec![false; self.of.len()];
        while let Some(def) = pending.pop() {
            if !std::mem::replace(&mut set[def.0], true) {
                pending.extend(next(def));
            }
        }
        set.into()
    }
}
