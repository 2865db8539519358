//! The headers and the title of a block.

use super::blocks::{Block, Blocks};
use super::grid::{Cell, Grid};
use rustc_hash::FxHashSet;

/// How far before a block its headers may stand.
const REACH: u32 = 12;
const MOST_HEADER_ROWS: u32 = 3;

pub struct Headings<'a> {
    grid: &'a Grid,
    blocks: &'a Blocks,
    block: Block,
    /// How far above the block each row of headers lies, the nearest first.
    rises: Vec<u32>,
}

impl<'a> Headings<'a> {
    pub fn above(grid: &'a Grid, blocks: &'a Blocks, block: Block) -> Headings<'a> {
        let mut headings = Headings { grid, blocks, block, rises: Vec::new() };
        if !block.plane.across {
            headings.rises = headings.find_rows();
        }
        headings
    }

    fn find_rows(&self) -> Vec<u32> {
        let width = self.block.lanes().count();
        let count = |rise| self.typed(rise).count();
        let words = |rise| self.typed(rise).filter(|cell| cell.label().is_some()).count();
        let nearest = if count(1) == 0 { 2 } else { 1 };
        // Rows of parameters, each with its label, may lie between the headers and the values.
        let distinct = self.typed(nearest).map(Cell::shown).collect::<FxHashSet<_>>().len();
        if words(nearest) < count(nearest).max(2) && distinct < width.saturating_sub(1) {
            let names = (nearest + 1..=REACH).rfind(|&rise| words(rise) > 1 && words(rise) + 1 >= width);
            if let Some(rise) = names.filter(|&rise| (nearest + 1..rise).all(|between| count(between) > 0)) {
                return vec![rise];
            }
        }
        // A lone text over several lanes is their title.
        let is_headers = |&rise: &u32| {
            let is_merged = self.block.lanes().filter_map(|lane| self.cell(lane, rise)).any(|cell| cell.is_merged);
            let is_worded = rise == nearest || is_merged || words(rise) == count(rise);
            is_worded && count(rise) > usize::from(width > 1 || rise > 1)
        };
        (nearest..nearest + MOST_HEADER_ROWS).take_while(is_headers).collect()
    }

    fn cell(&self, lane: u32, rise: u32) -> Option<&'a Cell> {
        let place = self.block.plane.place(lane, self.block.first.checked_sub(rise)?);
        let is_alongside = |block: usize| self.blocks.all[block].plane == self.block.plane;
        self.grid.get(place).filter(|_| !self.blocks.holding(place).is_some_and(is_alongside))
    }

    fn typed(&self, rise: u32) -> impl Iterator<Item = &'a Cell> {
        self.block.lanes().filter_map(move |lane| self.cell(lane, rise)).filter(|cell| !cell.is_merged)
    }

    /// A lane's headers, the nearest first. A row has the label that starts it.
    pub fn of(&self, lane: u32) -> Vec<String> {
        if self.block.plane.across {
            let label = (1..=REACH).rev().find_map(|rise| self.cell(lane, rise)?.label());
            return label.map(String::from).into_iter().collect();
        }
        let mut headers: Vec<String> =
            self.rises.iter().filter_map(|&rise| self.cell(lane, rise).map(Cell::shown)).collect();
        headers.dedup();
        headers
    }

    pub fn row(&self) -> Option<u32> {
        self.rises.first().map(|rise| self.block.first - rise)
    }

    pub fn title(&self) -> Option<&'a str> {
        let top = self.rises.last().copied().unwrap_or(0);
        let rise = (top + 1..=top + 3).find(|&rise| self.typed(rise).next().is_some() && !self.block.plane.across)?;
        self.typed(rise).next()?.label().filter(|_| self.typed(rise).count() == 1)
    }
}
