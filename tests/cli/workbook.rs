//! Reads back the workbooks that the program writes.
#![allow(dead_code)]

use crate::support::Folder;
use calamine::{Data, DataType, Range, Reader, Xlsx, open_workbook};
use std::io::Read;
use std::path::{Path, PathBuf};

pub struct Book(PathBuf);

impl Book {
    pub fn at(path: impl AsRef<Path>) -> Book {
        Book(path.as_ref().to_owned())
    }

    /// Runs the folder's `main.model` to `out.xlsx`.
    #[track_caller]
    pub fn of(folder: &Folder, flags: &[&str]) -> Book {
        folder.viager(&[&["run", "main.model", "-o", "out.xlsx"], flags].concat()).success();
        Book::at(folder.path("out.xlsx"))
    }

    fn open(&self) -> Xlsx<std::io::BufReader<std::fs::File>> {
        open_workbook(&self.0).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        self.open().sheet_names()
    }

    #[track_caller]
    pub fn sheet(&self, name: &str) -> Sheet {
        let mut book = self.open();
        Sheet { cells: book.worksheet_range(name).unwrap(), formulas: book.worksheet_formula(name).unwrap() }
    }

    /// The XML parts whose names begin with `prefix`, in order.
    pub fn parts(&self, prefix: &str) -> Vec<String> {
        let mut archive = zip::ZipArchive::new(std::fs::File::open(&self.0).unwrap()).unwrap();
        let mut parts = Vec::new();
        for index in 0..archive.len() {
            let (mut part, mut text) = (archive.by_index(index).unwrap(), String::new());
            if part.name().unwrap().starts_with(prefix) {
                part.read_to_string(&mut text).unwrap();
                parts.push(text);
            }
        }
        parts
    }
}

pub struct Sheet {
    pub cells: Range<Data>,
    pub formulas: Range<String>,
}

impl Sheet {
    /// The first row that begins with `label`.
    #[track_caller]
    fn find(&self, label: &str) -> usize {
        let row = self.cells.rows().position(|row| row[0].as_string().is_some_and(|text| text == label));
        row.unwrap_or_else(|| panic!("no row `{label}` among {:?}", self.labels()))
    }

    /// The first column, without its gaps.
    pub fn labels(&self) -> Vec<String> {
        self.cells.rows().map(|row| row[0].to_string()).filter(|label| !label.is_empty()).collect()
    }

    /// The cells after `label` as text, up to the last that is filled.
    #[track_caller]
    pub fn texts(&self, label: &str) -> Vec<String> {
        self.row(self.find(label))[1..].to_vec()
    }

    /// A whole row as text, up to the last cell that is filled.
    pub fn row(&self, row: usize) -> Vec<String> {
        let cells = &self.cells[row];
        let filled = cells.iter().rposition(|cell| *cell != Data::Empty).map_or(1, |last| last + 1);
        cells[..filled].iter().map(Data::to_string).collect()
    }

    /// The cells after `label` that hold numbers.
    #[track_caller]
    pub fn numbers(&self, label: &str) -> Vec<f64> {
        let number = |cell: &Data| if let Data::Float(number) = cell { Some(*number) } else { None };
        self.cells[self.find(label)][1..].iter().filter_map(number).collect()
    }

    /// The formula in the row of `label`, `column` cells to its right. Empty if there is none.
    #[track_caller]
    pub fn formula(&self, label: &str, column: u32) -> String {
        let row = self.cells.start().unwrap().0 + self.find(label) as u32;
        self.formulas.get_value((row, column)).cloned().unwrap_or_default()
    }

    pub fn has_text(&self, part: &str) -> bool {
        self.cells.used_cells().any(|(.., cell)| matches!(cell, Data::String(text) if text.contains(part)))
    }
}
