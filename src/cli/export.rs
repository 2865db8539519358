//! `viager export`

use super::console;
use super::flags::{Flags, assignment, model_file};
use crate::export::export;
use crate::report::{file, refusal};
use crate::session::Error;
use clap::Args;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(Args)]
pub struct Arguments {
    /// The model file
    model: PathBuf,
    /// Export only these lines and what they read [default: every line of the row or scenario]
    #[arg(value_name = "LINE")]
    lines: Vec<String>,
    /// The workbook to write
    #[arg(short, long, value_name = "FILE.xlsx")]
    output: PathBuf,
    /// Choose a row or a scenario, such as policy=17 or scenario=1 (may be repeated)
    #[arg(long, value_name = "AXIS=LABEL", value_parser = assignment)]
    at: Vec<(String, String)>,
    #[command(flatten)]
    flags: Flags,
}

pub fn run(arguments: Arguments) -> Result<u8, Error> {
    let target = &arguments.output;
    if !target.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xlsx")) {
        return Err(refusal(
            format!("an export is a workbook, and {} is not", target.display()),
            "end its name with .xlsx",
        ));
    }
    let mut loaded = arguments.flags.load(&arguments.model)?;
    let queries = arguments.lines.iter().map(|line| loaded.prepare(line)).collect::<Result<Vec<_>, _>>()?;
    let title = model_file(&arguments.model).file_name().unwrap_or_default().to_string_lossy().into_owned();
    let exported = loaded.compute(|session| {
        file::check_target(target, session.files().iter().map(|input| Path::new(&input.file)))?;
        session.inspect(&queries, |evaluator, targets| {
            export(evaluator, targets, !queries.is_empty(), &arguments.at, &title)
        })
    })?;

    let start = Instant::now();
    file::replace(target, |out| out.write_all(&exported.workbook))?;
    super::explain::tell_unchosen(&exported.unchosen);
    console::tell(&format!(
        "wrote {}: {} formulas, {} values from outside",
        target.display(),
        exported.formulas,
        exported.outside
    ));
    if !exported.partly_live.is_empty() {
        let names = exported.partly_live.join(", ");
        console::tell(&format!("warning: the values from outside will not follow a change to: {names}"));
    }
    loaded.finish(start.elapsed());
    Ok(0)
}
