//! Reads workbooks with calamine and does nothing else: the floor under a whole run.

use calamine::{Reader, Xlsx, XlsxError, open_workbook};

fn main() -> Result<(), XlsxError> {
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let mut workbook: Xlsx<_> = open_workbook(&path)?;
        for sheet in workbook.sheet_names() {
            println!("{path}: {} rows", workbook.worksheet_range(&sheet)?.height());
        }
    }
    Ok(())
}
