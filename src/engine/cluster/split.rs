//! Which loops are worth sending to a cluster.

use crate::plan::tape::{Lanes, Step, Tape};

/// Operations that take about as long as a round trip to the workers.
const ROUND_TRIP: f64 = 2e8;
/// A smaller loop is still sent if it is this share of the run, which bounds the number of such rounds.
const LARGE_SHARE: f64 = 0.02;

fn work(lanes: &Lanes) -> f64 {
    lanes.work * lanes.extent as f64
}

pub fn is_worth_a_round(tape: &Tape, lanes: &Lanes) -> bool {
    lanes.extent > lanes.chunk && work(lanes) >= ROUND_TRIP.min(LARGE_SHARE * tape.work)
}

/// Every outermost loop of lanes, with how many times the loops around it go round.
pub fn loops(steps: &[Step]) -> Vec<(&Lanes, f64)> {
    fn within(step: &Step) -> Vec<(&Lanes, f64)> {
        match step {
            Step::Lanes(lanes) => vec![(lanes, 1.0)],
            Step::Loop(outer) => {
                loops(&outer.steps).into_iter().map(|(lanes, times)| (lanes, times * outer.extent as f64)).collect()
            }
            Step::When { steps, .. } => loops(steps),
            Step::Solve(solve) => loops(&solve.steps),
            _ => Vec::new(),
        }
    }
    steps.iter().flat_map(within).collect()
}

/// Why most of the work cannot be spread, as a clause that the user reads.
pub fn obstacle(tape: &Tape) -> Option<String> {
    let total = |&(lanes, times): &(&Lanes, f64)| work(lanes) * times;
    let (sent, kept): (Vec<_>, Vec<_>) =
        loops(&tape.main.steps).into_iter().partition(|(lanes, _)| is_worth_a_round(tape, lanes));
    if !sent.is_empty() && sent.iter().map(total).sum::<f64>() >= 0.5 * tape.work {
        return None;
    }
    Some(match kept.iter().max_by(|a, b| total(a).total_cmp(&total(b))) {
        None => "its work does not lie along rows or scenarios".into(),
        Some((lanes, _)) if lanes.extent <= lanes.chunk => {
            format!("its largest loop has only {} rows or scenarios, too few to split", lanes.extent)
        }
        Some((_, times)) if *times > 1.0 => {
            "its rows or scenarios feed each other at every step, and one step is too short to send out".into()
        }
        Some(_) => "it is made of many loops, each too short to send out".into(),
    })
}
