//! Results as an Excel workbook.

mod chart;
mod chart_data;
mod output;
mod page;
pub mod pen;
mod sheet;
mod table;

pub use output::fits;

use super::document::{Block, Sheet};
use super::{Results, summary};
use chart_data::ChartData;
use pen::Pen;
use rust_xlsxwriter::{DocProperties, Workbook, XlsxError};
use std::io::{self, Write};

/// Excel's limit, in UTF-16 units.
const LONGEST_SHEET_NAME: usize = 31;

pub fn write(out: impl Write + Send, results: &Results) -> io::Result<()> {
    workbook(results).and_then(|mut workbook| workbook.save_to_writer(out)).map_err(|error| match error {
        XlsxError::IoError(error) => error,
        other => io::Error::other(other.to_string()),
    })
}

/// In order: the contents if there are templates, the summary, the templates' sheets, the outputs that
/// have axes, the record of the run, and the charts' data.
fn workbook(results: &Results) -> Result<Workbook, XlsxError> {
    let say = |text| results.wording.language.pick(text);
    let first = usize::from(!results.sheets.is_empty());
    let outputs: Vec<_> = results.outputs.iter().filter(|output| !output.values.axes.is_empty()).collect();
    let summary = summary::summary(results, first + 1 + results.sheets.len());
    let record = summary::record(results);
    let front: Vec<&Sheet> = [&summary].into_iter().chain(&results.sheets).collect();

    let mut listed: Vec<(&str, &str)> = front.iter().map(|sheet| (&*sheet.name, &*sheet.title)).collect();
    listed.extend(outputs.iter().map(|output| (&*output.name, output.caption(&results.wording))));
    listed.push((&record.name, &record.title));
    let wanted = [say("Contents | Sommaire")].into_iter().take(first).chain(listed.iter().map(|(name, _)| *name));
    let mut names = legal_names(wanted.chain([say("Chart data | Données des graphiques")]));
    let mut data = ChartData::new(
        names.pop().unwrap_or_default(),
        say("The charts' numbers (not printed) | Les nombres des graphiques (non imprimés)"),
    )?;
    let entries = listed.iter().zip(first..).map(|((_, title), index)| (index, &*names[index], *title));
    let contents = summary::contents(results, &entries.collect::<Vec<_>>());

    let mut workbook = Workbook::new();
    workbook.set_properties(&DocProperties::new().set_title(&results.title));
    let mut pens = (0..names.len()).map(|index| Pen::new(&names, index));
    for (sheet, pen) in [&contents].into_iter().take(first).chain(front).zip(&mut pens) {
        let mut worksheet = sheet::write(pen?, sheet, &mut data)?;
        if shows_failure(sheet) {
            worksheet.set_tab_color(pen::RED);
        }
        workbook.push_worksheet(worksheet);
    }
    for (output, pen) in outputs.into_iter().zip(&mut pens) {
        workbook.push_worksheet(output::write(pen?, output, &results.wording)?);
    }
    for pen in pens {
        workbook.push_worksheet(sheet::write(pen?, &record, &mut data)?);
    }
    if let Some(worksheet) = data.finish()? {
        workbook.push_worksheet(worksheet);
    }
    Ok(workbook)
}

fn shows_failure(sheet: &Sheet) -> bool {
    let failed = |row: &super::document::Heading| row.label.tone == super::document::Tone::Bad;
    sheet.blocks.iter().any(|block| matches!(block, Block::Table(table) if table.rows.iter().any(failed)))
}

/// Names that Excel accepts, all different whatever their case.
pub fn legal_names<'a>(wanted: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut taken = rustc_hash::FxHashSet::from_iter(["history".to_owned()]);
    let legal = |name: &str| {
        let name = name.replace(|c: char| c.is_control() || "[]:*?/\\".contains(c), " ");
        let name = name.split_whitespace().collect::<Vec<_>>().join(" ");
        let mut candidates = (1_usize..).map(|number| {
            let suffix = if number == 1 { String::new() } else { format!(" ({number})") };
            let mut units = suffix.len();
            let fitting = name.chars().take_while(|c| {
                units += c.len_utf16();
                units <= LONGEST_SHEET_NAME
            });
            match fitting.collect::<String>().trim_matches(['\'', ' ']) {
                "" => format!("Sheet{suffix}"),
                stem => format!("{stem}{suffix}"),
            }
        });
        candidates.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default()
    };
    wanted.map(legal).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn sheet_names_become_legal_and_distinct() {
        let long = "é".repeat(40);
        let names = super::legal_names(["Run", "run", "'P/L: [net]'", "History", "?", &long, &long].into_iter());
        let cut = ["é".repeat(31), "é".repeat(27) + " (2)"];
        assert_eq!(names, ["Run", "run (2)", "P L net", "History (2)", "Sheet", &cut[0], &cut[1]]);
    }
}
