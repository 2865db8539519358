//! `viager check`

use super::console;
use super::flags::{Flags, model_file};
use crate::report::{Language, Report};
use crate::session::Error;
use clap::Args;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
pub struct Arguments {
    /// The model file
    model: PathBuf,
    #[command(flatten)]
    flags: Flags,
}

pub fn run(arguments: Arguments) -> Result<u8, Error> {
    let model = model_file(&arguments.model);
    let mut loaded = arguments.flags.load(&model)?;
    loaded.compute(|session| {
        Report::prepare(session, &model, Language::English)?;
        session.check()
    })?;
    console::print(|out| writeln!(out, "{}: no errors found", model.display()))?;
    loaded.finish(Duration::ZERO);
    Ok(0)
}
