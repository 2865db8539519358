//! Sheets drawn as text.

use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook, Worksheet};

/// Adds a sheet whose cells are parted by `|`. `=SUM(A1:A2) -> 3` is a formula with its stored result, `@2026-12-31`
/// a date, and `'12` a text.
pub fn sheet<'a>(book: &'a mut Workbook, name: &str, drawing: &str) -> &'a mut Worksheet {
    let sheet = book.add_worksheet().set_name(name).unwrap();
    for (row, line) in (0..).zip(drawing.lines()) {
        for (column, text) in (0..).zip(line.split('|').map(str::trim)).filter(|(_, text)| !text.is_empty()) {
            if text.starts_with('=') {
                let (formula, result) = text.split_once(" -> ").unwrap_or((text, "0"));
                sheet.write(row, column, Formula::new(formula).set_result(result))
            } else if let Some(date) = text.strip_prefix('@') {
                let format = Format::new().set_num_format("dd/mm/yyyy");
                sheet.write_with_format(row, column, ExcelDateTime::parse_from_str(date).unwrap(), &format)
            } else if let Ok(number) = text.parse::<f64>() {
                sheet.write(row, column, number)
            } else {
                sheet.write(row, column, text.trim_start_matches('\''))
            }
            .unwrap();
        }
    }
    sheet
}
