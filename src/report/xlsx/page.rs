//! Print set-up: A4, one page wide where that can be read, and breaks between blocks.

use rust_xlsxwriter::{Worksheet, XlsxError};

/// The printable part of an A4 page, in pixels.
pub const SHORT_SIDE: u32 = 690;
const LONG_SIDE: u32 = 1020;
/// What the footer takes from the page's height, with a margin for error.
const FOOTER: u32 = 60;
/// A sheet that would print smaller than this, in per cent, takes several pages across.
const SMALLEST_SCALE: u32 = 55;
/// A sheet is shrunk this far, in per cent, if that keeps it on one page.
const ONE_PAGE_SCALE: u32 = 62;
const A4: u8 = 9;
/// Excel's limit.
const MOST_BREAKS: usize = 1023;

pub struct Pages {
    /// Of the sheet's part that one page holds.
    height: u32,
    used: u32,
    /// What is left of one page at [`ONE_PAGE_SCALE`]; None if the sheet does not fit on it.
    room: Option<u32>,
    breaks: Vec<u32>,
}

impl Pages {
    /// Sets up the printing of a sheet that is `width` pixels wide.
    pub fn set_up(sheet: &mut Worksheet, width: u32) -> Result<Pages, XlsxError> {
        let landscape = width > LONG_SIDE + 100;
        let (across, down) = if landscape { (LONG_SIDE, SHORT_SIDE) } else { (SHORT_SIDE, LONG_SIDE) };
        let scale = (100 * across / width.max(1)).min(100);
        if landscape {
            sheet.set_landscape();
        }
        if scale >= SMALLEST_SCALE {
            sheet.set_print_fit_to_pages(1, 0);
        } else {
            sheet.set_print_scale(SMALLEST_SCALE as u16).set_repeat_columns(0, 0)?;
        }
        sheet.set_paper_size(A4).set_margins(0.5, 0.5, 0.5, 0.7, 0.3, 0.3).set_footer("&L&8&A&R&8&P / &N");
        Ok(Pages {
            height: (down - FOOTER) * 100 / scale.max(SMALLEST_SCALE),
            used: 0,
            room: (scale >= ONE_PAGE_SCALE).then_some((down - FOOTER) * 100 / ONE_PAGE_SCALE),
            breaks: Vec::new(),
        })
    }

    /// Takes note of a block that begins at `row`, and starts a page there if that keeps the block whole.
    pub fn place(&mut self, row: u32, height: u32) {
        self.room = self.room.and_then(|room| room.checked_sub(height));
        let below_title = self.used < self.height / 6;
        if self.used + height > self.height && !below_title {
            self.breaks.push(row);
            self.used = 0;
        }
        // After a block that is longer than a page, the printer's own breaks are not known: start afresh.
        self.used += height;
    }

    pub fn finish(mut self, sheet: &mut Worksheet) -> Result<(), XlsxError> {
        if self.room.is_some() && !self.breaks.is_empty() {
            sheet.set_print_fit_to_pages(1, 1);
            return Ok(());
        }
        self.breaks.truncate(MOST_BREAKS);
        sheet.set_page_breaks(&self.breaks).map(drop)
    }
}
