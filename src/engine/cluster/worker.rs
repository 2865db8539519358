//! A worker's side of a round.

use super::wire::{self, Reply, Round};
use super::{arena_of, split};
use crate::engine::kernels::{Arena, Cells};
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
    width: Width,
}

impl Plan {
    /// The bytes must come from this version of the library, as they are trusted like its own plans.
    pub fn decode(bytes: &[u8]) -> Result<Plan, String> {
        let (program, tape) = wire::decode_plan(bytes)?;
        Ok(Plan { program, tape, width: Width::available().pop().unwrap_or(Width::Portable) })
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
        Some(Reply { lists, changes: Vec::new() })
    }

    fn chunks(
        &self,
        id: usize,
        counters: Vec<usize>,
        before: &[f64],
        chunks: Range<usize>,
        watch: &Watch,
    ) -> Option<Reply> {
        let (lanes, _) = split::loops(&self.tape.main.steps).into_iter().find(|(lanes, _)| lanes.id == id)?;
        let (mut shared, mut local) = (arena_of(before), Arena::new(lanes.local));
        let run = Run::new(&self.program, &self.tape, watch, self.width, shared.cells(), &FAULTS);
        let machine = Machine::new(&run, &self.tape.main, run.faults, run.faults, counters.into());
        let count = lanes.totals.last().map_or(0, |total| total.cells.end);
        let totals = |number| {
            let mut totals = machine.chunk(lanes, number, &mut local, count).ok()?;
            let cells = totals.cells();
            Some((0..count).map(|cell| cells.get(cell)).collect())
        };
        let lists = chunks.map(totals).collect::<Option<_>>()?;
        Some(Reply { lists, changes: changes(before, run.shared) })
    }
}

fn changes(before: &[f64], after: Cells) -> Vec<(usize, Vec<f64>)> {
    let mut runs: Vec<(usize, Vec<f64>)> = Vec::new();
    for cell in (0..before.len()).filter(|&cell| after.get(cell).to_bits() != before[cell].to_bits()) {
        match runs.last_mut() {
            Some((first, values)) if *first + values.len() == cell => values.push(after.get(cell)),
            _ => runs.push((cell, vec![after.get(cell)])),
        }
    }
    runs
}
