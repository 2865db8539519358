//! Finds the nodes whose values count only up to some step, so that their loop can stop there.

use crate::plan::graph::{DimId, Graph, NodeId, Op};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Demand {
    Unread,
    Until(DimId, NodeId),
    Always,
}

/// For each node, a dimension of time and the node of the last position that counts along it.
pub fn horizons(graph: &Graph, roots: &[NodeId]) -> Vec<Option<(DimId, NodeId)>> {
    let mut demands = vec![Demand::Unread; graph.nodes.len()];
    let mut pending: Vec<(NodeId, Demand)> = roots.iter().map(|&root| (root, Demand::Always)).collect();
    while let Some((id, more)) = pending.pop() {
        let before = demands[id.0 as usize];
        let demand = own(graph, id, if before == Demand::Unread || before == more { more } else { Demand::Always });
        if demand != before {
            demands[id.0 as usize] = demand;
            pending.extend(graph[id].args.iter().enumerate().map(|(i, &arg)| (arg, of_arg(graph, id, i, demand))));
        }
    }
    let horizon = |demand| if let Demand::Until(dim, horizon) = demand { Some((dim, horizon)) } else { None };
    demands.into_iter().map(horizon).collect()
}

/// The demand on an operation, which for a total is not that on its result.
fn own(graph: &Graph, id: NodeId, demand: Demand) -> Demand {
    let Op::Accumulate { fold, over, .. } = graph[id].op else { return demand };
    let closes = |dim: DimId, horizon: NodeId| over == dim || graph.has(horizon, over);
    let masked = graph.as_masked(graph[id].args[0]).filter(|masked| masked.2 == fold.identity());
    match (masked.and_then(|masked| graph.as_horizon(masked.0)), demand) {
        (Some((dim, horizon)), _) if closes(dim, horizon) => Demand::Until(dim, horizon),
        (_, Demand::Until(dim, horizon)) if !closes(dim, horizon) => demand,
        _ => Demand::Always,
    }
}

fn of_arg(graph: &Graph, id: NodeId, arg: usize, demand: Demand) -> Demand {
    match &graph[id].op {
        Op::Gather(gather) if arg == 0 => {
            let looks_back =
                |dim| gather.computed.is_empty() && gather.shifts.iter().all(|shift| shift.0 == dim && shift.1 < 0);
            match (gather.horizon, demand) {
                (Some((dim, horizon)), _) => Demand::Until(dim, horizon),
                (_, Demand::Until(dim, _)) if looks_back(dim) => demand,
                _ => Demand::Always,
            }
        }
        Op::Pure(_) if arg == 1 => match graph.as_masked(id).and_then(|masked| graph.as_horizon(masked.0)) {
            Some((dim, horizon)) => Demand::Until(dim, horizon),
            None => demand,
        },
        Op::Whole { .. } | Op::Tell(_) | Op::Solve(_) => Demand::Always,
        _ => demand,
    }
}
