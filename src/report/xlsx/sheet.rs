//! Places a sheet's tables and charts, one under the other.

use super::chart;
use super::chart_data::ChartData;
use super::page::{Pages, SHORT_SIDE};
use super::pen::{self, Pen, ROW_HEIGHT};
use super::table::{self, Placed};
use crate::report::document::{Block, Chart, Sheet};
use rust_xlsxwriter::{Worksheet, XlsxError};

const CHART_WIDTH: u32 = 520;
const CHART_ROWS: u32 = 16;
const CHART_GAP: u32 = 12;
/// The width of a column that no table uses.
const SPARE_COLUMN: u32 = 64;
/// A first column wider than this would fill a small screen if it were frozen.
const WIDEST_FROZEN: u32 = 400;

/// A sheet being written from the top down.
pub struct Page<'a> {
    pub pen: Pen<'a>,
    pub widths: Vec<u32>,
    pub pages: Pages,
    /// The first row not yet used.
    pub row: u32,
    /// The height of the rows used since the last block began.
    pub height: u32,
}

impl<'a> Page<'a> {
    /// Adds empty columns to `widths` until the sheet is at least `least` wide.
    pub fn new(mut pen: Pen<'a>, mut widths: Vec<u32>, least: u32) -> Result<Page<'a>, XlsxError> {
        let mut total: u32 = widths.iter().sum();
        while total < least.max(SHORT_SIDE - SPARE_COLUMN) {
            widths.push(SPARE_COLUMN);
            total += SPARE_COLUMN;
        }
        for (&width, column) in widths.iter().zip(0..) {
            pen.sheet.set_column_width_pixels(column, width)?;
        }
        let pages = Pages::set_up(&mut pen.sheet, total)?;
        Ok(Page { pen, widths, pages, row: 0, height: 0 })
    }

    pub fn title(&mut self, text: &str) -> Result<(), XlsxError> {
        self.pen.spanning(self.row, (0, 0), text, &pen::title())?;
        self.pen.sheet.set_row_height_pixels(self.row, 32)?;
        (self.row, self.height) = (self.row + 1, self.height + 32);
        Ok(())
    }

    /// Wraps a remark to the width of a page or so.
    pub fn note(&mut self, text: &str) -> Result<(), XlsxError> {
        let (mut columns, mut width) = (0, 0);
        for column in &self.widths {
            if width < 2 * CHART_WIDTH - 2 * SPARE_COLUMN {
                (columns, width) = (columns + 1, width + column);
            }
        }
        self.pen.spanning(self.row, (0, columns - 1), text, &pen::note())?;
        // Notes are in smaller type.
        self.end_row(pen::lines(text, width + width / 10))
    }

    pub fn end_row(&mut self, lines: u32) -> Result<(), XlsxError> {
        self.height += self.pen.fit_row(self.row, lines)?;
        self.row += 1;
        Ok(())
    }

    /// Leaves a gap under the block that began at `first_row`.
    fn end_block(&mut self, first_row: u32) -> Result<(), XlsxError> {
        self.end_row(1)?;
        self.pages.place(first_row, std::mem::take(&mut self.height));
        Ok(())
    }

    /// Draws charts side by side.
    fn charts(&mut self, charts: &[(&Chart, Option<&Placed>)], data: &mut ChartData) -> Result<(), XlsxError> {
        for (&(chart, table), index) in charts.iter().zip(0..) {
            let mut drawn = chart::draw(chart, table, data)?;
            let width = if chart.wide { 2 * CHART_WIDTH + CHART_GAP } else { CHART_WIDTH };
            drawn.set_width(width).set_height(CHART_ROWS * ROW_HEIGHT - 4);
            self.pen.sheet.insert_chart_with_offset(self.row, 0, &drawn, 2 + index * (CHART_WIDTH + CHART_GAP), 2)?;
        }
        (0..CHART_ROWS).try_for_each(|_| self.end_row(1))?;
        charts.iter().flat_map(|(chart, _)| &chart.notes).try_for_each(|note| self.note(note))
    }
}

pub fn write(pen: Pen, sheet: &Sheet, data: &mut ChartData) -> Result<Worksheet, XlsxError> {
    let narrow = |block: &Block| matches!(block, Block::Chart(chart) if !chart.wide);
    let bands = sheet.blocks.chunk_by(|a, b| narrow(a) && narrow(b)).flat_map(|run| run.chunks(2));
    let bands: Vec<&[Block]> = bands.collect();
    let is_wide = |band: &&[Block]| band.len() == 2 || matches!(band, [Block::Chart(chart)] if chart.wide);
    let least = if bands.iter().any(is_wide) { 2 * CHART_WIDTH + CHART_GAP + 4 } else { 0 };
    let tables: Vec<_> = sheet.blocks.iter().filter_map(Block::table).collect();

    let mut page = Page::new(pen, table::widths(&tables), least)?;
    page.title(&sheet.title)?;
    sheet.notes.iter().try_for_each(|note| page.note(note))?;
    page.end_block(0)?;
    let mut above = None;
    let mut frozen_rows = 1;
    for band in bands {
        let first_row = page.row;
        if let [Block::Table(table)] = band {
            let placed = table::write(&mut page, table)?;
            if tables.len() == 1 && placed.first_row < 10 {
                frozen_rows = placed.first_row;
                if sheet.blocks.len() == 1 {
                    page.pen.sheet.set_repeat_rows(placed.header_row, placed.first_row - 1)?;
                }
            }
            above = Some(placed);
        } else {
            let charts: Vec<_> = band.iter().filter_map(Block::chart).map(|chart| (chart, above.as_ref())).collect();
            page.charts(&charts, data)?;
        }
        page.end_block(first_row)?;
    }
    let scrolls_across = page.widths.iter().sum::<u32>() > 1200 && page.widths[0] <= WIDEST_FROZEN;
    let mut worksheet = page.pen.sheet;
    worksheet.set_freeze_panes(frozen_rows, u16::from(scrolls_across))?;
    page.pages.finish(&mut worksheet)?;
    Ok(worksheet)
}
