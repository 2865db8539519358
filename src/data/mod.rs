//! Excel, CSV and XTbML files to typed columns. Nothing here knows of models.

use std::path::{Path, PathBuf};

/// Where a table or a cell is to be found.
#[derive(Clone, Debug)]
pub enum Source {
    File {
        path: PathBuf,
        sheet: Option<String>,
        range: Option<String>,
        header_row: Option<u32>,
    },
    /// CSV held in memory. Messages call it `name`, and its first line `first_line`.
    Text {
        name: String,
        first_line: u32,
        text: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Number,
    Flag,
    Text,
    Date,
    /// A key: numbers if every cell is one that reads back as written, else text.
    Label,
}

#[derive(Clone, Debug)]
pub struct ColumnRequest {
    /// The headers that it may have. Not used for a key that runs across, nor for that table's cells.
    pub headers: Vec<String>,
    pub kind: Kind,
    pub may_be_empty: bool,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Plain,
    /// The key that runs across the headers of a two-way table, which is read as one row for each cell.
    Across,
    /// The cells of a two-way table.
    Cells,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    /// Also flags, as 0 and 1, and dates, as days from 30 December 1899. An empty cell is NaN.
    Numbers(Vec<f64>),
    /// Each code is a position in `texts`, or `EMPTY`.
    Texts { codes: Vec<u32>, texts: Vec<String> },
}

/// The code of an empty cell in a column of text.
pub const EMPTY: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub struct Table {
    pub rows: usize,
    /// In the order asked for.
    pub columns: Vec<Column>,
    pub origin: Origin,
    pub warnings: Vec<Problem>,
}

/// Where a table came from, cell by cell.
#[derive(Clone, Debug)]
pub struct Origin {
    pub file: String,
    pub sheet: Option<String>,
    /// Of the file's bytes, in hexadecimal.
    pub sha256: String,
}

impl Origin {
    /// A cell as messages name it: `portfolio.xlsx, sheet "Policies", cell C17`.
    pub fn place(&self, _row: usize, _column: usize) -> String {
        todo!()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// Names the file, sheet and cell, then the cause.
    pub message: String,
    pub help: Option<String>,
    /// The column asked for that it concerns, if one does.
    pub column: Option<usize>,
}

/// Reads the columns asked for, or says what is wrong, several things at once.
pub fn read_table(_source: &Source, _columns: &[ColumnRequest]) -> Result<Table, Vec<Problem>> {
    todo!()
}

/// Reads the one cell that the source's range names, as a table of one row and one column.
pub fn read_cell(_source: &Source, _kind: Kind) -> Result<Table, Vec<Problem>> {
    todo!()
}

/// Reads a model, template or run file as editors save it: UTF-8 with or without a mark, UTF-16 or Windows-1252.
pub fn read_text(_path: &Path) -> Result<String, Problem> {
    todo!()
}
