//! `viager eval`

use super::{console, flags::Flags};
use crate::report::{csv, json, terminal};
use crate::session::Error;
use clap::{Args, ValueEnum};
use std::path::PathBuf;
use std::time::Instant;

#[derive(Args)]
pub struct Arguments {
    /// The model file
    model: PathBuf,
    /// A line's name, or any formula; a free `t` or axis ranges over all its values
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    expression: String,
    /// How to print the values; csv and json keep every digit
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Table,
    Csv,
    Json,
}

pub fn run(arguments: Arguments) -> Result<u8, Error> {
    let mut loaded = arguments.flags.load(&arguments.model)?;
    let query = loaded.prepare(&arguments.expression)?;
    let results = loaded.compute(|session| session.evaluate(&[query]))?;
    let start = Instant::now();
    for values in &results {
        console::print(|out| match arguments.format {
            Format::Table => terminal::values(out, values),
            Format::Csv => csv::values(out, values),
            Format::Json => json::values(out, values),
        })?;
    }
    loaded.finish(start.elapsed());
    Ok(0)
}
