//! Cells and ranges in Excel's A1 notation. Rows and columns count from 0.

use std::fmt;

/// Excel's last column, XFD.
pub const LAST_COLUMN: u32 = 16_383;
/// Excel's last row.
pub const LAST_ROW: u32 = 1_048_575;
/// The bottom or right edge of an area that has none.
pub const OPEN: u32 = u32::MAX;

/// A rectangle of cells, edges included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Area {
    pub top: u32,
    pub left: u32,
    pub bottom: u32,
    pub right: u32,
}

impl Area {
    pub const ALL: Area = Area { top: 0, left: 0, bottom: OPEN, right: OPEN };

    pub fn cell(row: u32, column: u32) -> Area {
        Area { top: row, left: column, bottom: row, right: column }
    }

    /// Reads `B7`, `$B$7:$O$307`, `B7:O`, `B:O` or `7:307`.
    pub fn parse(text: &str) -> Option<Area> {
        let Some((first, second)) = text.split_once(':') else {
            let (row, column) = corner(text)?;
            return Some(Area::cell(row?, column?));
        };
        let ((top, left), (bottom, right)) = (corner(first)?, corner(second)?);
        let (top, bottom) = (top.unwrap_or(0), bottom.unwrap_or(OPEN));
        let (left, right) = (left.unwrap_or(0), right.unwrap_or(OPEN));
        Some(Area { top: top.min(bottom), left: left.min(right), bottom: top.max(bottom), right: left.max(right) })
    }

    pub fn is_cell(&self) -> bool {
        self.top == self.bottom && self.left == self.right
    }

    pub fn height(&self) -> u32 {
        (self.bottom - self.top).saturating_add(1)
    }

    pub fn width(&self) -> u32 {
        (self.right - self.left).saturating_add(1)
    }
}

impl fmt::Display for Area {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", cell_name(self.top, self.left))?;
        let right = self.right.min(LAST_COLUMN.max(self.left));
        match self.bottom {
            _ if self.is_cell() => Ok(()),
            OPEN => write!(f, ":{}", column_name(right)),
            bottom => write!(f, ":{}", cell_name(bottom, right)),
        }
    }
}

/// The row and column of `B7`, `B` or `7`.
fn corner(text: &str) -> Option<(Option<u32>, Option<u32>)> {
    let text = text.trim().replace('$', "");
    let (letters, digits) = text.split_at(text.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let column = if letters.is_empty() { None } else { Some(column_number(letters)?) };
    let row = if digits.is_empty() { None } else { Some(digits.parse::<u32>().ok()?.checked_sub(1)?) };
    (row.is_some() || column.is_some()).then_some((row, column))
}

pub fn column_number(letters: &str) -> Option<u32> {
    if !(1..=3).contains(&letters.len()) || !letters.bytes().all(|b| b.is_ascii_alphabetic()) {
        return None;
    }
    let number = letters.bytes().fold(0, |n, b| n * 26 + u32::from(b.to_ascii_uppercase() - b'A') + 1) - 1;
    (number <= LAST_COLUMN).then_some(number)
}

pub fn column_name(column: u32) -> String {
    let letter = char::from(b'A' + (column % 26) as u8);
    if column < 26 { letter.to_string() } else { format!("{}{letter}", column_name(column / 26 - 1)) }
}

pub fn cell_name(row: u32, column: u32) -> String {
    format!("{}{}", column_name(column), u64::from(row) + 1)
}

/// Parts `'My sheet'!B7` into the sheet's name and the rest.
pub fn split_sheet(reference: &str) -> (Option<String>, &str) {
    match reference.rsplit_once('!') {
        Some((sheet, rest)) => {
            let bare = sheet.strip_prefix('\'').and_then(|s| s.strip_suffix('\'')).unwrap_or(sheet);
            (Some(bare.replace("''", "'")), rest)
        }
        None => (None, reference),
    }
}
