//! Finds the work that moves with time only through a whole number, such as the policy year of a monthly model.
//! It is done again only when that number changes in some lane. Rows sorted by their last step share their
//! anniversaries, so that is once a year.

use super::flow::Flow;
use crate::math::Func;
use crate::plan::graph::{DimKind, Op, Pure};
use crate::plan::schedule::{LoopKind, PlaceId};

/// About what it costs to see whether a key has changed, in additions.
const COST_OF_TEST: f64 = 5.0;

#[derive(Default)]
pub struct Steady {
    /// For each place that is steady, its key.
    pub keys: Vec<Option<PlaceId>>,
    pub is_key: Vec<bool>,
}

impl Steady {
    pub fn new(flow: &Flow) -> Steady {
        let (graph, schedule) = (flow.graph, flow.schedule);
        let count = schedule.places.len();
        let (mut keys, mut is_key, mut saved) = (vec![None; count], vec![false; count], vec![0.0; count]);
        for place in (0..count).filter(|&place| flow.is_vector(place) && !flow.is_pick(place)) {
            let (within, &Op::Pure(pure)) = (schedule.places[place].within, flow.op(place)) else { continue };
            let this = &schedule.loops[within];
            if !matches!(this.kind, LoopKind::Forward | LoopKind::Backward) || graph[this.dim].kind != DimKind::Time {
                continue;
            }
            let is_inside = |source: PlaceId| schedule.path(source).contains(&within);
            let sources = flow.sources(place).into_iter();
            let moving = sources.filter(|&(node, source)| graph.has(node, this.dim) || source.is_some_and(is_inside));
            let key_of = |source: PlaceId| if is_key[source] { Some(source) } else { keys[source] };
            let found: Vec<_> = moving
                .map(|source| source.1.filter(|&source| schedule.places[source].within == within).and_then(key_of))
                .collect();
            let key = found.first().copied().flatten().filter(|_| found.iter().all(|key| *key == found[0]));
            match key.filter(|_| flow.level(place) == this.path.len()) {
                Some(key) => (keys[place], saved[key]) = (Some(key), saved[key] + pure.cost()),
                None => is_key[place] = matches!(pure, Pure::Func(Func::Floor | Func::Ceil)),
            }
        }
        keys.iter_mut().for_each(|key| *key = key.filter(|&key| saved[key] > COST_OF_TEST));
        Steady { keys, is_key: saved.into_iter().map(|saved| saved > COST_OF_TEST).collect() }
    }
}
