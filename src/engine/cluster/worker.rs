//! A worker's side of a round.

use super::wire::{self, Changes, Reply, Round};
use super::{arena_of, split};
use crate::engine::kernels::Arena;
use crate::engine::machine::{Machine, Run};
use crate::engine::{FAULTS, Options, Watch, Width};
use crate::model::ir::Program;
use crate::plan::{Tuning, tape::Tape};
use std::ops::Range;
use std::sync::Arc;

/// A plan as a worker holds it. Any number of threads may compute from it at once.
pub struct Plan {
    program: Program,
    tape: Tape,
    /// The shared cells at the first round.
    opening: Vec<f64>,
    width: Width,
}

impl Plan {
    /// The bytes must come from this version of the library, as they are trusted like its own plans.
    pub fn decode(bytes: &[u8]) -> Result<Plan, String> {
        let (program, tape, cells) = wire::decode_plan(bytes)?;
        let mut opening = vec![0.0; tape.shared];
        cells.apply(|cell, value| opening[cell] = value);
        Ok(Plan { program, tape, opening, width: Width::available().pop().unwrap_or(Width::Portable) })
    }

    /// Runs some chunks of a round on the calling thread. Fails if `watch` stops it.
    pub fn compute(&self, state: &[u8], chunks: Range<usize>, watch: &Arc<Watch>) -> Result<Vec<u8>, String> {
        let reply = match wire::decode(state)? {
            Round::Whole => self.whole(watch),
            Round::Loop { id, counters, shared } => self.chunks(id, counters, &shared, chunks, watch),
        };
        wire::encode(&reply.ok_or("a worker could not run its part of the plan")?)
    }

    fn whole(&self, watch: &Arc<Watch>) -> Option<Reply> {
        let options = Options { width: self.width, watch: watch.clone(), memory: u64::MAX, tuning: Tuning::USUAL };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().ok()?;
        let lists = pool.install(|| crate::engine::run(&self.program, &self.tape, &options)).ok()?;
        Some(Reply { lists, changes: Changes::default() })
    }

    fn chunks(
        &self,
        id: usize,
        counters: Vec<usize>,
        state: &Changes,
        chunks: Range<usize>,
        watch: &Watch,
    ) -> Option<Reply> {
        let (lanes, _) = split::loops(&self.tape.main.steps).into_iter().find(|(lanes, _)| lanes.id == id)?;
        let mut before = self.opening.clone();
        state.apply(|cell, value| before[cell] = value);
        let (mut shared, mut local) = (arena_of(&before), Arena::new(lanes.local));
        let shared = shared.cells();
        let run = Run::new(&self.program, &self.tape, watch, self.width, shared, &FAULTS);
        let machine = Machine::new(&run, &self.tape.main, run.faults, run.faults, counters);
        let count = lanes.totals.last().map_or(0, |total| total.cells.end);
        let totals = |number| {
            let mut totals = machine.chunk(lanes, number, &mut local, count).ok()?;
            let cells = totals.cells();
            Some((0..count).map(|cell| cells.get(cell)).collect())
        };
        let lists = chunks.map(totals).collect::<Option<_>>()?;
        Some(Reply { lists, changes: Changes::between(|cell| before[cell], shared, self.tape.shared) })
    }
}
