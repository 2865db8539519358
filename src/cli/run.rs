//! `viager run`

use super::console;
use super::flags::{Flags, Loaded, model_file};
use crate::report::{Format, Language, file, terminal};
use crate::session::Error;
use clap::Args;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// Follows the model's name in that of the workbook, unless another is given.
pub const RESULTS_SUFFIX: &str = "-results.xlsx";

#[derive(Args)]
pub struct Arguments {
    /// The model file
    model: PathBuf,
    /// The file to write: .xlsx, .csv or .json [default: MODEL-results.xlsx, beside the model]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The language of the workbook's labels [default: en]
    #[arg(long, value_name = "en|fr")]
    lang: Option<Language>,
    /// Print where the computing time went, on standard error
    #[arg(long)]
    profile: bool,
    #[command(flatten)]
    flags: Flags,
}

pub fn run(arguments: Arguments) -> Result<u8, Error> {
    let config = arguments.flags.config()?;
    let model = model_file(&arguments.model);
    let target = arguments.output.or(config.output.clone()).unwrap_or_else(|| {
        model.with_file_name(format!("{}{RESULTS_SUFFIX}", model.file_stem().unwrap_or_default().to_string_lossy()))
    });
    let format = Format::of(&target)?;
    let language = arguments.lang.or(config.language).unwrap_or(Language::English);

    let mut loaded = Loaded::new(&model, &config)?;
    let results = loaded.compute(|session| {
        if arguments.profile {
            session.start_profile();
        }
        let report = format.prepare(session, &model, language)?;
        let read = report.files(session);
        file::check_target(&target, read.iter().map(|input| Path::new(&input.file)).chain(arguments.flags.run_file()))?;
        report.run(session, &config.settings)
    })?;

    let start = Instant::now();
    let printed = console::print(|out| terminal::headlines(out, &results));
    format.write(&target, &results)?;
    console::tell(&format!("wrote {}", target.display()));
    if arguments.profile {
        console::tell(&loaded.session.profile());
    }
    loaded.finish(start.elapsed());
    printed.map(|()| if results.failed_checks() > 0 { super::CHECK_FAILED } else { 0 })
}
