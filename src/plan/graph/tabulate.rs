//! Replaces costly functions of small whole numbers by tables, filled as the plan is made.
//!
//! A monthly death rate is a function of age and duration alone, however many rows and steps read it.

use super::{Args, Graph, NodeId, Op, Pure};
use crate::math::Func;
use crate::model::with_stack;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

const MOST_ENTRIES: f64 = 65_536.0;
/// A table up to this size is taken to stay in the first-level cache.
const CACHED_ENTRIES: f64 = 4_096.0;
const MOST_KEYS: usize = 4;

/// What a node is a pure function of.
#[derive(Clone, Default)]
struct Cut {
    /// Whole numbers, never faults, of few values.
    keys: Args,
    /// Of getting from the keys to the node in the cheapest way.
    cost: f64,
}

impl Graph<'_> {
    /// A table must be read `reuse` times an entry to be worth filling.
    pub fn tabulate(&mut self, roots: &[NodeId], reuse: f64) {
        let mut cuts: FxHashMap<NodeId, Cut> = FxHashMap::default();
        let mut chosen: FxHashMap<NodeId, Args> = FxHashMap::default();
        for id in self.reachable(roots) {
            let mut cut = self.cut_through(id, &cuts);
            let entries = cut.as_ref().map_or(f64::INFINITY, |cut| self.entries(&cut.keys));
            if let Some(cut) = &mut cut {
                let lookup = if entries <= CACHED_ENTRIES { 4.0 } else { 8.0 } + cut.keys.len() as f64;
                if lookup < cut.cost && entries * reuse <= self.size(&self[id].dims) {
                    cut.cost = lookup;
                    chosen.insert(id, cut.keys.clone());
                }
            }
            // A whole number of far fewer values than its keys is the better key for what follows.
            let (range, values) = (self[id].range, self.entries(&[id]));
            let is_key = range.sure && range.is_exact() && values <= MOST_ENTRIES;
            let is_period = self.as_func(id, Func::Floor).is_some() && values * 2.0 <= entries;
            let is_coarser = is_period || (entries > 256.0 && values > 2.0 && values * 8.0 <= entries);
            if is_key && (cut.is_none() || is_coarser) {
                cut = Some(Cut { keys: smallvec::smallvec![id], cost: 0.0 });
            }
            cuts.extend(cut.map(|cut| (id, cut)));
        }

        // From the results down, so that no table is filled for the inside of another. Keys may get
        // tables of their own afterwards, which keeps their values.
        let (mut pending, mut seen) = (roots.to_vec(), FxHashSet::default());
        let mut filled = Vec::new();
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                match chosen.remove(&id) {
                    Some(mut keys) => {
                        keys.sort_by_key(|&key| self[key].dims.len());
                        pending.extend(&keys);
                        filled.push((id, self.fill(id, &keys), keys));
                    }
                    None => pending.extend(&self[id].args),
                }
            }
        }
        for (id, values, keys) in filled {
            self.line = self[id].line;
            let (array, position) = (self.array(&values), self.entry(&keys));
            let node = &mut self.nodes[id.0 as usize];
            (node.op, node.args) = (Op::Pure(Pure::Take(array)), smallvec::smallvec![position]);
        }
    }

    fn cut_through(&self, id: NodeId, cuts: &FxHashMap<NodeId, Cut>) -> Option<Cut> {
        let pure = match self[id].op {
            Op::Const(_) => return Some(Cut::default()),
            Op::Pure(pure) => pure,
            _ => return None,
        };
        let mut cut = Cut { keys: Args::new(), cost: pure.cost() };
        for arg in &self[id].args {
            let part = cuts.get(arg)?;
            cut.keys.extend(part.keys.iter().copied());
            // An argument with fewer dimensions is computed outside the loop.
            if self[*arg].dims == self[id].dims {
                cut.cost += part.cost;
            }
        }
        cut.keys.sort_unstable();
        cut.keys.dedup();
        (cut.keys.len() <= MOST_KEYS && self.entries(&cut.keys) <= MOST_ENTRIES).then_some(cut)
    }

    fn entries(&self, keys: &[NodeId]) -> f64 {
        keys.iter().map(|&key| self[key].range.high - self[key].range.low + 1.0).product()
    }

    /// The position in a table, the last key fastest, summed so that what varies least comes first.
    fn entry(&mut self, keys: &[NodeId]) -> NodeId {
        let stride = |graph: &Self, i: usize| graph.entries(&keys[i + 1..]);
        let start: f64 = (0..keys.len()).map(|i| -self[keys[i]].range.low * stride(self, i)).sum();
        let mut position = self.constant(start);
        for (i, &key) in keys.iter().enumerate() {
            let stride = self.constant(stride(self, i));
            let term = self.apply(Func::Multiply, &[key, stride]);
            position = self.apply(Func::Add, &[position, term]);
        }
        position
    }

    fn fill(&self, id: NodeId, keys: &[NodeId]) -> Arc<[f64]> {
        let count = self.entries(keys) as usize;
        let mut known = FxHashMap::default();
        for (i, &key) in keys.iter().enumerate() {
            let (stride, values) = (self.entries(&keys[i + 1..]) as usize, self.entries(&[key]) as usize);
            known.insert(key, (0..count).map(|entry| self[key].range.low + (entry / stride % values) as f64).collect());
        }
        self.values(id, count, &mut known)
    }

    /// The values of a pure node, from those of the nodes under it that are `known`.
    fn values(&self, id: NodeId, count: usize, known: &mut FxHashMap<NodeId, Arc<[f64]>>) -> Arc<[f64]> {
        if let Some(values) = known.get(&id) {
            return values.clone();
        }
        let values: Arc<[f64]> = match self[id].op {
            Op::Pure(pure) => {
                let args: Vec<_> =
                    self[id].args.iter().map(|&arg| with_stack(|| self.values(arg, count, known))).collect();
                self.apply_to_all(pure, &args, count)
            }
            _ => vec![self.as_constant(id).unwrap_or(f64::NAN); count].into(),
        };
        known.insert(id, values.clone());
        values
    }

    fn apply_to_all(&self, pure: Pure, args: &[Arc<[f64]>], count: usize) -> Arc<[f64]> {
        let mut numbers = [0.0; 3];
        let value = |i: usize| {
            numbers.iter_mut().zip(args).for_each(|(number, arg)| *number = arg[i]);
            pure.apply(self.program, &self.arrays, &numbers)
        };
        (0..count).map(value).collect()
    }

    /// A pure function of one short dimension, computed now.
    pub fn as_column(&mut self, id: NodeId) -> Option<NodeId> {
        let &[dim] = &self[id].dims[..] else { return None };
        let count = self[dim].extent;
        if matches!(self[id].op, Op::Column(array, _) if self.arrays[array.0 as usize].len() == count) {
            return Some(id);
        }
        if count as f64 > MOST_ENTRIES {
            return None;
        }
        if let Some(&known) = self.columns.get(&id) {
            return known;
        }
        let values: Option<Arc<[f64]>> = match self[id].op {
            Op::Index(_) => Some((0..count).map(|position| position as f64).collect()),
            Op::Column(array, _) => Some(self.arrays[array.0 as usize][..count].into()),
            Op::Pure(pure) => {
                let args = self[id].args.clone();
                let of = |arg: NodeId| match self.as_constant(arg) {
                    Some(constant) => Some(vec![constant; count].into()),
                    None => with_stack(|| self.as_column(arg)).and_then(|column| match self[column].op {
                        Op::Column(array, _) => Some(self.arrays[array.0 as usize].clone()),
                        _ => None,
                    }),
                };
                let args: Option<Vec<Arc<[f64]>>> = args.into_iter().map(of).collect();
                args.map(|args| self.apply_to_all(pure, &args, count))
            }
            _ => None,
        };
        let column = values.map(|values| {
            let array = self.array(&values);
            self.node(Op::Column(array, dim), &[])
        });
        self.columns.insert(id, column);
        column
    }
}
