//! Which lines cost the time and the memory.

use crate::engine::{Watch, in_units};
use crate::model::ir::{LineId, Program};
use crate::plan::tape::Tape;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

const BETWEEN_SAMPLES: Duration = Duration::from_micros(100);
const MOST_SHOWN: usize = 15;

#[derive(Default)]
pub struct Profile {
    samples: FxHashMap<LineId, u64>,
    /// Each line's largest buffer, in bytes over all threads, and its shape.
    memory: FxHashMap<LineId, (f64, String)>,
}

impl Profile {
    /// Runs a tape while another thread notes which lines the threads are at.
    pub fn sample<T>(&mut self, tape: &Tape, watch: &Watch, run: impl FnOnce() -> T) -> T {
        for (line, buffer) in tape.memory.iter().filter_map(|buffer| Some((buffer.line?, buffer))) {
            let bytes = buffer.bytes * if buffer.local { rayon::current_num_threads() as f64 } else { 1.0 };
            if self.memory.get(&line).is_none_or(|largest| largest.0 < bytes) {
                self.memory.insert(line, (bytes, buffer.shape.clone()));
            }
        }
        let running = AtomicBool::new(true);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while running.load(Relaxed) {
                    watch.lines().for_each(|line| *self.samples.entry(line).or_default() += 1);
                    std::thread::sleep(BETWEEN_SAMPLES);
                }
            });
            let result = run();
            running.store(false, Relaxed);
            result
        })
    }

    /// Two short tables. A line's copies under shocks count with it.
    pub fn render(&self, program: &Program) -> String {
        let mut by_name: BTreeMap<&str, u64> = BTreeMap::new();
        self.samples.iter().for_each(|(&line, count)| *by_name.entry(&program[line].name).or_default() += count);
        let mut time: Vec<_> = by_name.into_iter().collect();
        time.sort_by_key(|line| std::cmp::Reverse(line.1));
        let total: u64 = self.samples.values().sum();
        let mut text = match total {
            0 => "Time: too short to measure\n".into(),
            _ => format!("Time, from {total} samples\n"),
        };
        for (name, count) in time.into_iter().take(MOST_SHOWN) {
            _ = writeln!(text, "{:>10.1}%  {name}", 100.0 * count as f64 / total as f64);
        }

        let mut memory: Vec<_> =
            self.memory.iter().map(|(&line, (bytes, shape))| (*bytes, &program[line].name, shape)).collect();
        memory.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(b.1)));
        memory.dedup_by_key(|line| line.1);
        text.push_str("\nMemory, the largest history of each line\n");
        for (bytes, name, shape) in memory.into_iter().take(MOST_SHOWN) {
            _ = writeln!(text, "{:>11}  {name}, along {shape}", in_units(bytes));
        }
        text
    }
}
