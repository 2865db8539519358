//! Workbooks of every format, through calamine.

use super::address::{Area, LAST_COLUMN, LAST_ROW};
use super::number::Reading;
use super::package::{DefinedName, Package};
use super::row::{Entry, Merges, Row, Value, Visitor};
use super::{Problem, date, limits};
use calamine::{Data, DataRef, Dimensions, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, Xlsb, Xlsx};
use calamine::{ExcelDateTime, XlsxFormulaMetadata};
use rustc_hash::FxHashMap;
use std::error::Error;
use std::fs::File;
use std::io::BufReader;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

type Failure = Box<dyn Error>;

pub struct Workbook {
    name: String,
    sheets: Sheets<BufReader<File>>,
    package: Option<Package>,
    merged: FxHashMap<String, Vec<Area>>,
    pub names: Vec<DefinedName>,
    pub from_1904: bool,
}

/// A formula as its file stores it, in Excel's English notation.
pub struct StoredFormula {
    /// One cell, or all those that an array formula fills.
    pub area: Area,
    pub is_array: bool,
    pub text: String,
}

/// Runs a reader of another's making, which a damaged file may cause to panic.
fn guarded<T>(file: &str, read: impl FnOnce() -> Result<T, Failure>) -> Result<T, Problem> {
    let cause = match catch_unwind(AssertUnwindSafe(read)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(failure)) => match failure.downcast::<Problem>() {
            Ok(problem) => return Err(*problem),
            Err(failure) => failure.to_string(),
        },
        Err(_) => "its contents are inconsistent".to_string(),
    };
    Err(if cause.to_lowercase().contains("password") {
        Problem::new(format!("{file} is protected by a password")).help("save a copy without the password")
    } else {
        Problem::new(format!("{file} is damaged, or is not a workbook: {cause}"))
            .help("open it in Excel and save it again as xlsx")
    })
}

impl Workbook {
    /// The format is told from the contents, whatever the file's extension.
    pub fn open(path: &Path, name: &str, zipped: bool) -> Result<Self, Problem> {
        guarded(name, || {
            let reader = || File::open(path).map(BufReader::new);
            let mut merged: FxHashMap<String, Vec<Area>> = FxHashMap::default();
            let mut package = if zipped { Some(Package::open(File::open(path)?)?) } else { None };
            package.as_mut().map(|package| package.check_sizes(name)).transpose()?;
            let sheets = match &mut package {
                None => match (Xls::new(reader()?), Xlsx::new(reader()?)) {
                    (Ok(book), _) => Sheets::Xls(book),
                    (_, Err(locked @ calamine::XlsxError::Password)) => return Err(locked.into()),
                    (Err(error), _) => return Err(error.into()),
                },
                Some(package) if package.has("xl/workbook.bin") => Sheets::Xlsb(Xlsb::new(reader()?)?),
                Some(package) if package.has("content.xml") => {
                    let (areas, cells) = package.survey_open_document()?;
                    limits::check_open_document(name, cells)?;
                    areas.into_iter().for_each(|(sheet, area)| merged.entry(sheet).or_default().push(area));
                    Sheets::Ods(Ods::new(reader()?)?)
                }
                Some(package) => {
                    package.read_index()?;
                    Sheets::Xlsx(Xlsx::new(reader()?)?)
                }
            };
            let from_1904 = match &sheets {
                Sheets::Xls(book) => book.has_1904_epoch(),
                Sheets::Xlsx(book) => book.has_1904_epoch(),
                Sheets::Xlsb(book) => book.has_1904_epoch(),
                Sheets::Ods(_) => false,
            };
            let names = match (&sheets, &package) {
                (Sheets::Xlsx(_), Some(package)) => package.names.clone(),
                _ => sheets.defined_names().iter().map(|(name, formula)| unscoped(&sheets, name, formula)).collect(),
            };
            Ok(Workbook { name: name.to_string(), sheets, package, merged, names, from_1904 })
        })
    }

    /// The sheets that have cells, and whether each is visible.
    pub fn sheets(&self) -> Vec<(String, bool)> {
        let sheets = self.sheets.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    pub fn awaits_calculation(&self) -> bool {
        self.package.as_ref().is_some_and(|package| package.awaits_calculation)
    }

    fn merged_areas(&mut self, sheet: &str) -> Result<Vec<Area>, Failure> {
        if let Some(known) = self.merged.get(sheet) {
            return Ok(known.clone());
        }
        let area = |d: Dimensions| Area { top: d.start.0, left: d.start.1, bottom: d.end.0, right: d.end.1 };
        let areas = match (&mut self.sheets, &mut self.package) {
            (Sheets::Xlsx(_), Some(package)) => package.merged_areas(sheet)?,
            (Sheets::Xls(book), _) => book.merge_cells_by_sheet_name(sheet)?.into_iter().map(area).collect(),
            (Sheets::Xlsb(book), _) => book.merge_cells_by_sheet_name(sheet)?.into_iter().map(area).collect(),
            _ => Vec::new(),
        };
        self.merged.insert(sheet.to_string(), areas.clone());
        Ok(areas)
    }

    pub fn formulas(&mut self, sheet: &str) -> Result<Vec<StoredFormula>, Problem> {
        guarded(&self.name.clone(), || {
            let mut formulas = Vec::new();
            let single = |row, column, text| StoredFormula { area: Area::cell(row, column), is_array: false, text };
            if let (Sheets::Xlsx(book), Some(package)) = (&mut self.sheets, &mut self.package) {
                let mut cells = book.worksheet_cells_reader(sheet)?;
                while let Some(cell) = cells.next_formula()? {
                    let ((row, column), text) = (cell.get_position(), cell.get_value());
                    formulas.extend((!text.is_empty()).then(|| single(row, column, text.clone())));
                }
                formulas.extend(package.array_formulas(sheet)?);
                return Ok(formulas);
            }
            let is_open_document = matches!(self.sheets, Sheets::Ods(_));
            let range = self.sheets.worksheet_formula(sheet)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, text) in range.used_cells() {
                let text = if is_open_document { from_open_formula(text) } else { text.clone() };
                formulas.push(single(top + row as u32, left + column as u32, text));
            }
            Ok(formulas)
        })
    }

    pub fn scan(&mut self, sheet: &str, visit: Visitor) -> Result<(), Problem> {
        guarded(&self.name.clone(), || {
            let merges = Merges::new(self.merged_areas(sheet)?);
            let mut rows = Rows { row: Row::default(), merges, from_1904: self.from_1904, visit };
            match &mut self.sheets {
                Sheets::Xlsx(book) => {
                    let mut cells = book.worksheet_cells_reader(sheet)?;
                    let mut shared_sums = Vec::new();
                    while let Some(cell) = cells.next_cell_with_formula_metadata()? {
                        if rows.add(cell.pos, &cell.value, cell.formula.is_some())?.is_break() {
                            return Ok(());
                        }
                        if cell.formula.is_some_and(|formula| is_sum(&formula, cell.pos, &mut shared_sums)) {
                            rows.row.sums.push(cell.pos.1);
                        }
                    }
                }
                Sheets::Xlsb(book) => {
                    let mut cells = book.worksheet_cells_reader(sheet)?;
                    while let Some(cell) = cells.next_cell()? {
                        if rows.add(cell.get_position(), cell.get_value(), false)?.is_break() {
                            return Ok(());
                        }
                    }
                }
                whole => {
                    let range = whole.worksheet_range(sheet)?;
                    let (top, left) = range.start().unwrap_or_default();
                    for (row, column, value) in range.used_cells() {
                        if rows.add((top + row as u32, left + column as u32), &borrowed(value), false)?.is_break() {
                            return Ok(());
                        }
                    }
                }
            }
            let _ = rows.flush();
            Ok(())
        })
    }
}

fn unscoped(sheets: &Sheets<BufReader<File>>, name: &str, formula: &str) -> DefinedName {
    let formula = match (sheets, formula.split_once(':').unwrap_or((formula, ""))) {
        // OpenDocument writes `$Sheet.$B$7:.$O$307`.
        (Sheets::Ods(_), (first, second)) if first.contains(".$") => {
            let (sheet, start) = first.trim_start_matches('$').rsplit_once('.').unwrap_or_default();
            format!("{sheet}!{start}:{}", second.rsplit_once('.').map_or(start, |(_, end)| end))
        }
        _ => formula.to_string(),
    };
    DefinedName { name: name.to_string(), scope: None, formula, is_table: false }
}

/// Excel's notation for OpenDocument's, which writes `of:=SUM([$Sheet.B7:.B9];1)`.
fn from_open_formula(text: &str) -> String {
    let corner = |corner: &str| match corner.rsplit_once('.') {
        Some(("", cell)) => cell.to_string(),
        Some((sheet, _)) if sheet.contains("'#") => "[1]".to_string(),
        Some((sheet, cell)) => format!("{}!{cell}", sheet.trim_start_matches('$')),
        None => corner.to_string(),
    };
    let outside_quotes = |code: &str| {
        let piece = |piece: &str| match piece.split_once(']') {
            Some((cells, rest)) => cells.split(':').map(corner).collect::<Vec<_>>().join(":") + &rest.replace(';', ","),
            None => piece.replace(';', ","),
        };
        code.split('[').map(piece).collect::<String>().replace("COM.MICROSOFT.", "")
    };
    let pieces = text.strip_prefix("of:").unwrap_or(text).split('"').enumerate();
    let pieces = pieces.map(|(at, piece)| if at % 2 == 0 { outside_quotes(piece) } else { piece.to_string() });
    pieces.collect::<Vec<_>>().join("\"")
}

/// Whether a formula totals or averages the cells above it. `shared` lists the shared formulas that do.
fn is_sum(formula: &XlsxFormulaMetadata, (row, column): (u32, u32), shared: &mut Vec<usize>) -> bool {
    let (XlsxFormulaMetadata::Normal { formula: text } | XlsxFormulaMetadata::Shared { formula: text, .. }) = formula
    else {
        return formula.shared_index().is_some_and(|index| shared.contains(&index));
    };
    let argument =
        ["SUM(", "SUBTOTAL(", "AVERAGE("].iter().find_map(|start| text.strip_prefix(start)?.strip_suffix(')'));
    let area = argument.and_then(|argument| Area::parse(argument.rsplit(',').next()?));
    let sums = area.is_some_and(|area| area.left == column && area.right == column && area.bottom < row);
    if sums {
        shared.extend(formula.shared_index());
    }
    sums
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::String(text) | Data::DurationIso(text) => DataRef::SharedString(text),
        Data::Bool(flag) => DataRef::Bool(*flag),
        Data::DateTime(moment) => DataRef::DateTime(*moment),
        Data::DateTimeIso(text) => DataRef::DateTimeIso(text.clone()),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::Empty => DataRef::Empty,
    }
}

/// Gathers cells into rows.
struct Rows<'a> {
    row: Row,
    merges: Merges,
    from_1904: bool,
    visit: Visitor<'a>,
}

impl Rows<'_> {
    fn add(&mut self, (row, column): (u32, u32), value: &DataRef, formula: bool) -> Result<ControlFlow<()>, Failure> {
        if row < self.row.number || row > LAST_ROW || column > LAST_COLUMN {
            return Err("its cells are out of order, or outside the sheet".into());
        }
        if row > self.row.number {
            if self.flush().is_break() {
                return Ok(ControlFlow::Break(()));
            }
            self.row.start(row);
        }
        let error;
        let value = match value {
            DataRef::Int(number) => Value::Number(*number as f64),
            DataRef::Float(number) if number.is_finite() => Value::Number(*number),
            DataRef::Float(_) => Value::Error("#NUM!"),
            DataRef::String(text) | DataRef::DurationIso(text) => Value::Text(text.as_str()),
            DataRef::SharedString(text) => Value::Text(*text),
            DataRef::Bool(flag) => Value::Flag(*flag),
            DataRef::DateTime(moment) => self.moment(moment),
            DataRef::DateTimeIso(text) => match date::read_date(text) {
                Ok(Reading::Sure(day, _)) => Value::Date(day),
                _ => Value::Text(text.as_str()),
            },
            DataRef::Error(kind) => {
                error = kind.to_string();
                Value::Error(error.as_str())
            }
            DataRef::Empty if formula => Value::Uncalculated,
            DataRef::Empty => Value::Empty,
        };
        self.row.set(column, value, if formula { Entry::Formula } else { Entry::Typed });
        Ok(ControlFlow::Continue(()))
    }

    fn moment(&self, moment: &ExcelDateTime) -> Value<&'static str> {
        let day = date::from_serial(moment.as_f64(), self.from_1904).filter(|_| moment.is_datetime());
        day.map_or(Value::Number(moment.as_f64()), Value::Date)
    }

    fn flush(&mut self) -> ControlFlow<()> {
        if self.row.is_empty() {
            return ControlFlow::Continue(());
        }
        self.merges.fill(&mut self.row);
        (self.visit)(&self.row)
    }
}
