//! What moved between two runs of one model. Positions are matched by their labels, not by their order.

use super::{Results, display, positions, terminal};
use crate::model::ir::Role;
use crate::session::{Dimension, InputFile, Value, Values};
use rustc_hash::FxHashMap;
use std::io::{self, Write};

/// How one output differs.
#[derive(Default)]
struct Movement {
    /// The positions that both runs have, and how many of them moved.
    shared: usize,
    moved: usize,
    only_before: usize,
    only_after: usize,
    /// The size of the largest move, and its index in each run.
    largest: Option<(f64, usize, usize)>,
    first_step: Option<f64>,
}

impl Movement {
    /// A number has moved if it differs by more than `tolerance` times the larger of its two sizes.
    fn between(before: &Values, after: &Values, tolerance: f64) -> Movement {
        let mut movement = Movement::default();
        let maps: Vec<_> = before.axes.iter().zip(&after.axes).map(|(from, to)| matching(from, to)).collect();
        let mut is_shared = vec![false; after.numbers.len()];
        for index in 0..before.numbers.len() {
            let mut places = positions::of(&before.axes, index).into_iter().zip(&maps).zip(&after.axes);
            let other = places.try_fold(0, |other, ((at, map), axis)| Some(other * axis.labels.len() + map[at]?));
            let Some(other) = other else {
                movement.only_before += 1;
                movement.parts_at(before, index);
                continue;
            };
            is_shared[other] = true;
            movement.shared += 1;
            let size = match (before.get(index), after.get(other)) {
                (Value::Number(a), Value::Number(b)) if (b - a).abs() <= tolerance * a.abs().max(b.abs()) => continue,
                (Value::Number(a), Value::Number(b)) => (b - a).abs(),
                (a, b) if a == b => continue,
                _ => 0.0,
            };
            movement.moved += 1;
            movement.parts_at(before, index);
            if movement.largest.is_none_or(|(largest, ..)| size > largest) {
                movement.largest = Some((size, index, other));
            }
        }
        for index in (0..after.numbers.len()).filter(|&index| !is_shared[index]) {
            movement.only_after += 1;
            movement.parts_at(after, index);
        }
        movement
    }

    fn parts_at(&mut self, values: &Values, index: usize) {
        // Time is the last axis, which runs fastest.
        if let Some(time) = values.axes.last().filter(|axis| axis.role == Role::Time)
            && let Value::Number(step) = time.labels[index % time.labels.len()]
        {
            self.first_step = Some(self.first_step.map_or(step, |first| first.min(step)));
        }
    }

    fn is_still(&self) -> bool {
        self.moved + self.only_before + self.only_after == 0
    }

    /// Such as `3 of 12 moved, 2 new`.
    fn extent(&self) -> String {
        let counts = [
            (self.moved, format!("of {} moved", self.shared)),
            (self.only_before, "gone".into()),
            (self.only_after, "new".into()),
        ];
        let parts = counts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}"));
        parts.collect::<Vec<_>>().join(", ")
    }

    fn row(&self, name: &str, before: &Values, after: &Values) -> Vec<String> {
        let mut row = vec![String::new(); HEADERS.len()];
        row[0] = name.to_owned();
        if let Some((_, index, other)) = self.largest {
            let (old, new) = (before.get(index), after.get(other));
            (row[1], row[2]) = (terminal::amount(&old), terminal::amount(&new));
            if let (Value::Number(old), Value::Number(new)) = (old, new) {
                row[3] = terminal::amount(&Value::Number(new - old));
                row[4] = Some((new - old) / old.abs()).filter(|share| share.is_finite()).map_or(String::new(), percent);
            }
            row[5] = terminal::position(before, index);
        }
        if !before.axes.is_empty() {
            row[6] = self.first_step.map_or(String::new(), |step| step.to_string());
            row[7] = self.extent();
        }
        row
    }
}

const HEADERS: [(&str, bool); 8] = [
    ("output", false),
    ("before", true),
    ("after", true),
    ("change", true),
    ("%", true),
    ("largest at", false),
    ("from step", true),
    ("values", false),
];

fn percent(share: f64) -> String {
    if (1e-4..1e4).contains(&share.abs()) {
        format!("{:+.2}", 100.0 * share)
    } else {
        format!("{:+.1e}", 100.0 * share)
    }
}

/// For each position of `from`, that of `to` which has the same label.
fn matching(from: &Dimension, to: &Dimension) -> Vec<Option<usize>> {
    let places: FxHashMap<String, usize> = to.labels.iter().map(display::exact).zip(0..).collect();
    from.labels.iter().map(|label| places.get(&display::exact(label)).copied()).collect()
}

/// The settings, inputs and files that differ.
fn causes(before: &Results, after: &Results) -> Vec<String> {
    let (old, new) = (&before.record, &after.record);
    let mut causes = Vec::new();
    let mut note = |what: &str, old: String, new: String| {
        if old != new {
            causes.push(format!("{what}: {old} → {new}"));
        }
    };
    for (old, new) in old.inputs.iter().zip(&new.inputs) {
        let [old_value, new_value] = [old, new].map(|input| display::exact(&input.values.get(0)));
        note(&old.name, old_value, new_value);
    }
    let mut set: Vec<&str> = old.settings.inputs.iter().chain(&new.settings.inputs).map(|(name, _)| &**name).collect();
    set.sort_unstable();
    set.dedup();
    for name in set.into_iter().filter(|name| old.inputs.iter().all(|input| input.name != *name)) {
        let [old, new] = [old, new].map(|record| {
            let typed = record.settings.inputs.iter().rfind(|(known, _)| known == name);
            typed.map_or("the model's".to_owned(), |(_, value)| value.clone())
        });
        note(name, old, new);
    }
    let (from, to) = (old.sampling, new.sampling);
    note("scenarios", from.scenarios.unwrap_or(0).to_string(), to.scenarios.unwrap_or(0).to_string());
    note("seed", from.seed.to_string(), to.seed.to_string());
    note("antithetic", from.antithetic.to_string(), to.antithetic.to_string());
    note("matched", from.matched.to_string(), to.matched.to_string());
    let file = |file: &InputFile| file.rows.map_or(file.file.clone(), |rows| format!("{} ({rows} rows)", file.file));
    for old in old.files.iter().filter(|file| !file.name.is_empty()) {
        if let Some(new) = new.files.iter().find(|new| new.name == old.name).filter(|new| new.sha256 != old.sha256) {
            note(&old.name, file(old), file(new));
        }
    }
    causes
}

/// What differs in the runs' inputs, a row for each output that moved, and the checks whose outcome changed.
pub fn write(out: &mut dyn Write, before: &Results, after: &Results, tolerance: f64) -> io::Result<()> {
    let causes = causes(before, after);
    causes.iter().try_for_each(|cause| writeln!(out, "{}", terminal::printable(cause)))?;
    if !causes.is_empty() {
        writeln!(out)?;
    }
    let (mut rows, mut first_step) = (Vec::new(), None::<f64>);
    for (old, new) in before.outputs.iter().zip(&after.outputs) {
        let movement = Movement::between(&old.values, &new.values, tolerance);
        if !movement.is_still() {
            rows.push(movement.row(&old.name, &old.values, &new.values));
            first_step = first_step.into_iter().chain(movement.first_step).reduce(f64::min);
        }
    }
    if !rows.is_empty() {
        let used: Vec<_> =
            (0..HEADERS.len()).filter(|&column| rows.iter().any(|row| !row[column].is_empty())).collect();
        let headers: Vec<_> = used.iter().map(|&column| HEADERS[column]).collect();
        let cells = rows.iter().map(|row| used.iter().map(|&column| row[column].clone()).collect());
        terminal::table(out, &headers, &cells.collect::<Vec<_>>())?;
        writeln!(out)?;
    }
    for (old, new) in
        before.checks.iter().zip(&after.checks).filter(|(old, new)| (old.failures == 0) != (new.failures == 0))
    {
        writeln!(out, "`{}` {}.", old.name, if new.failures == 0 { "now holds" } else { "no longer holds" })?;
    }
    let parting = first_step.map_or(String::new(), |step| format!(" The runs part at step {step}."));
    writeln!(out, "{} of {} outputs moved.{parting}", rows.len(), before.outputs.len())
}
