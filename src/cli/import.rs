//! `viager import`

use super::config::Config;
use super::console;
use super::flags::Loaded;
use crate::import::{Summary, import};
use crate::report::{file, refusal};
use crate::session::Error;
use clap::Args;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// How many untranslated ranges, and how many differences, are printed.
const MOST_LISTED: usize = 40;

#[derive(Args)]
pub struct Arguments {
    /// The workbook or CSV file
    file: PathBuf,
    /// The model to write [default: beside FILE, ending in .model]
    #[arg(short, long, value_name = "MODEL")]
    output: Option<PathBuf>,
    /// Replace the model, and any changes made to it, if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(arguments: Arguments) -> Result<u8, Error> {
    let model = arguments.output.unwrap_or_else(|| arguments.file.with_extension("model"));
    file::check_target(&model, [arguments.file.as_path()])?;
    let mut is_written = false;
    let summary = import(&arguments.file, &seen_from(&model, &arguments.file), |text| {
        let is_other =
            model.exists() && std::fs::read(&model).ok().is_none_or(|old| !old.is_empty() && old != text.as_bytes());
        if is_other && !arguments.force {
            let help = "choose another name with -o, or add --force to replace it";
            return Err(refusal(format!("{} already exists", model.display()), help));
        }
        file::replace(&model, |out| out.write_all(text.as_bytes()))?;
        is_written = true;
        Ok(Loaded::new(&model, &Config::default())?.session)
    });
    let printed = summary.and_then(|summary| console::print(|out| tell(out, &summary)));
    if is_written {
        console::tell(&format!("wrote {}", model.display()));
    }
    printed.map(|()| 0)
}

/// The path of a file from the folder of a model, so that both can be moved together. If they share no folder but the
/// root, it is absolute.
fn seen_from(model: &Path, file: &Path) -> String {
    let folder = |path: &Path| Path::new(".").join(path).parent().and_then(|folder| folder.canonicalize().ok());
    let (from, to) = (folder(model).unwrap_or_default(), folder(file).unwrap_or_default());
    let shared = from.ancestors().find(|ancestor| to.starts_with(ancestor)).filter(|shared| shared.parent().is_some());
    let path = match shared.map(|shared| shared.components().count()) {
        Some(depth) => from.iter().skip(depth).map(|_| "..".as_ref()).chain(to.iter().skip(depth)).collect(),
        None => to,
    };
    let path = path.join(file.file_name().unwrap_or_default());
    let text = path.to_string_lossy();
    if path.is_relative() { text.replace(std::path::MAIN_SEPARATOR, "/") } else { text.into_owned() }
}

fn tell(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    let Summary { tables, formulas, kept, reasons, comparison } = summary;
    writeln!(out, "tables declared: {tables}")?;
    if *formulas == 0 {
        return Ok(());
    }
    let translated = formulas - kept;
    // Rounded down, so that 100% means all.
    let share = (translated * 1000 / formulas) as f64 / 10.0;
    writeln!(out, "formula cells translated: {translated} of {formulas} ({share}%)")?;
    let compared = comparison.agree + comparison.differ;
    writeln!(out, "cells that agree with their stored values: {} of {compared}", comparison.agree)?;
    if comparison.not_compared > 0 {
        writeln!(out, "cells not compared, which store an error or no result: {}", comparison.not_compared)?;
    }
    let lists = [("not translated, and kept as stored values", reasons), ("different", &comparison.differences)];
    for (heading, list) in lists.into_iter().filter(|(_, list)| !list.is_empty()) {
        writeln!(out, "\n{heading}:")?;
        list.iter().take(MOST_LISTED).try_for_each(|line| writeln!(out, "  {line}"))?;
        if list.len() > MOST_LISTED {
            let rest = if std::ptr::eq(list, reasons) { ", each marked NOT TRANSLATED in the model" } else { "" };
            writeln!(out, "  and {} more{rest}", list.len() - MOST_LISTED)?;
        }
    }
    Ok(())
}
