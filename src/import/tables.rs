//! The tables of a model: a block's typed cells, under each set of keys by which a formula reads them.

use super::blocks::Block;
use super::code::Code;
use super::grid::Cell;
use super::layout::Layout;
use super::names::Names;
use crate::data::Kind;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// The column that holds each row's number in its sheet.
pub const ROW: &str = "row";
/// The key that runs across a two-way table, and its cells.
pub const ACROSS: &str = "column";
pub const CELLS: &str = "value";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Keys {
    /// With none, rows are known by their numbers.
    pub lanes: Vec<u32>,
    pub steps: (u32, u32),
    pub is_stepped: bool,
}

pub struct View {
    pub name: String,
    pub block: usize,
    pub keys: Keys,
    /// The lanes that a formula reads.
    pub read: BTreeSet<u32>,
    pub is_two_way: bool,
}

pub struct Tables<'a> {
    layout: &'a Layout<'a>,
    pub names: Names,
    pub views: Vec<View>,
    /// Whether some keys are distinct, and whether they rise.
    surveyed: FxHashMap<(usize, Keys), [bool; 2]>,
}

impl<'a> Tables<'a> {
    pub fn new(layout: &'a Layout<'a>, names: Names) -> Self {
        Tables { layout, names, views: Vec::new(), surveyed: FxHashMap::default() }
    }

    fn view(&mut self, block: usize, keys: &Keys, may_be_two_way: bool) -> &mut View {
        let frame = &self.layout.frames[block];
        let is_two_way = may_be_two_way && keys.lanes == [frame.block.first_lane] && frame.keys_across.is_some();
        let is_same = |view: &View| view.block == block && view.keys == *keys && view.is_two_way == is_two_way;
        let at = self.views.iter().position(is_same).unwrap_or_else(|| {
            let key = keys.lanes.first().map_or(ROW, |lane| &frame.lanes[lane].column);
            let title = &frame.title;
            let other = match self.views.iter().find(|view| view.block == block) {
                Some(first) => format!("{} by {key}", first.name),
                None => format!("{title} {}", frame.lanes.values().next_back().map_or("", |lane| &lane.column)),
            };
            let name = self.names.give(&[title.clone(), other]);
            self.views.push(View { name, block, keys: keys.clone(), read: BTreeSet::new(), is_two_way });
            self.views.len() - 1
        });
        &mut self.views[at]
    }

    /// Reads a lane at the label of one of its steps.
    pub fn at_label(&mut self, block: usize, lane: u32, label: Code) -> Code {
        let frame = &self.layout.frames[block];
        let keys = Keys { lanes: frame.counter.into_iter().collect(), steps: ends(&frame.block), is_stepped: false };
        let shift = i64::from(frame.block.first) + 1 - frame.first_label;
        if frame.counter.is_some() {
            return self.at_key(block, lane, &keys, label);
        }
        // One row of a table of names is best called by its name.
        let first = frame.lanes.iter().next().filter(|(at, first)| **at != lane && first.line.is_none());
        if let (Some(label), Some((&at, _))) = (label.constant, first) {
            let named = Keys { lanes: vec![at], ..keys.clone() };
            let cell = self.layout.grid.get(frame.block.plane.place(at, (label as i64 + shift - 1) as u32));
            if let Some(name) = cell.and_then(|cell| cell.label()).filter(|_| self.are_distinct(block, &named)) {
                return self.at_key(block, lane, &named, Code::words(name));
            }
        }
        let row = label.plus(shift);
        let value = self.at_key(block, lane, &keys, row.clone());
        if frame.holes.is_empty() || row.constant.is_some_and(|row| !frame.holes.contains(&(row as u32 - 1))) {
            return value;
        }
        self.has(block, &keys, row).choose(value, Code::nothing(frame.lanes[&lane].kind))
    }

    pub fn at_key(&mut self, block: usize, lane: u32, keys: &Keys, key: Code) -> Code {
        let frame = &self.layout.frames[block];
        let view = self.view(block, keys, true);
        if let (true, Some(across)) = (view.is_two_way, &frame.keys_across) {
            let across = across[(lane - frame.block.first_lane).saturating_sub(1) as usize];
            return self.in_two_ways(block, keys, key, Code::number(across));
        }
        view.read.insert(lane);
        Code::read(&format!("{}.{}", view.name, frame.lanes[&lane].column), &[key], frame.lanes[&lane].kind)
    }

    pub fn in_two_ways(&mut self, block: usize, keys: &Keys, key: Code, across: Code) -> Code {
        Code::read(&format!("{}.{CELLS}", self.view(block, keys, true).name), &[key, across], Kind::Number)
    }

    /// The key across of a lane, if the `count` lanes that end there are those of a two-way table and count by one.
    pub fn last_key_across(&self, block: usize, lane: u32, keys: &Keys, count: u32) -> Option<i64> {
        let frame = &self.layout.frames[block];
        let across = frame.keys_across.as_ref().filter(|_| keys.lanes == [frame.block.first_lane])?;
        let is_whole = lane == frame.block.last_lane && count as usize >= across.len();
        let last = *across.last().filter(|last| last.fract() == 0.0)?;
        (is_whole && across.windows(2).all(|pair| pair[1] == pair[0] + 1.0)).then_some(last as i64)
    }

    /// The number in its sheet of the row that has a key.
    pub fn row(&mut self, block: usize, keys: &Keys, key: Code) -> Code {
        Code::read(&format!("{}.{ROW}", self.view(block, keys, false).name), &[key], Kind::Number)
    }

    pub fn has(&mut self, block: usize, keys: &Keys, key: Code) -> Code {
        Code::call("has", &[Code::read(&self.view(block, keys, false).name, &[key], Kind::Number)], Kind::Flag)
    }

    pub fn are_distinct(&mut self, block: usize, keys: &Keys) -> bool {
        self.survey(block, keys)[0]
    }

    pub fn rises(&mut self, block: usize, keys: &Keys) -> bool {
        self.survey(block, keys)[1]
    }

    fn survey(&mut self, block: usize, keys: &Keys) -> [bool; 2] {
        let (grid, frame) = (self.layout.grid, &self.layout.frames[block]);
        *self.surveyed.entry((block, keys.clone())).or_insert_with(|| {
            let key = |step: u32| {
                let cell = |lane: &u32| grid.get(frame.block.plane.place(*lane, step));
                let part = |lane: &u32| {
                    cell(lane).filter(|cell| {
                        cell.kind == Some(frame.lanes[lane].kind) || frame.lanes[lane].kind == Kind::Text
                    })
                };
                keys.lanes.iter().map(|lane| Some(part(lane)?.shown().to_lowercase())).collect::<Option<Vec<_>>>()
            };
            let mut seen = FxHashSet::default();
            let distinct = frame.rows(keys.steps).all(|step| key(step).is_some_and(|key| seen.insert(key)));
            let block = Block { first: keys.steps.0, last: keys.steps.1, ..frame.block }.lane(keys.lanes[0]);
            let numbers = block.cells(grid).map(|(_, cell)| cell.as_number());
            [distinct, frame.lanes[&keys.lanes[0]].kind != Kind::Text && numbers.flatten().is_sorted()]
        })
    }

    /// Adds a table for a block that no formula reads, keyed by its first columns if they tell its rows apart.
    pub fn add_whole(&mut self, block: usize) -> String {
        let (grid, frame) = (self.layout.grid, &self.layout.frames[block]);
        let mut keys = Keys { lanes: Vec::new(), steps: ends(&frame.block), is_stepped: false };
        let (steps, mut combinations) = (keys.steps, 1);
        for (&at, lane) in frame.lanes.iter().take(3.min(frame.lanes.len().saturating_sub(1))) {
            let cells = || frame.rows(steps).filter_map(|step| grid.get(frame.block.plane.place(at, step)));
            let is_fraction = |cell: &Cell| cell.number().map_or(lane.kind == Kind::Number, |x| x.fract() != 0.0);
            combinations *= cells().map(|cell| cell.shown()).collect::<FxHashSet<_>>().len();
            keys.lanes.push(at);
            // Columns that are distinct together only by chance are no key.
            if lane.kind == Kind::Flag
                || lane.line.is_some()
                || cells().any(is_fraction)
                || combinations > 2 * frame.block.length() as usize
            {
                break;
            } else if self.are_distinct(block, &keys) {
                return self.view(block, &keys, true).name.clone();
            }
        }
        keys.lanes.clear();
        self.view(block, &keys, false).name.clone()
    }
}

fn ends(block: &Block) -> (u32, u32) {
    (block.first, block.last)
}
