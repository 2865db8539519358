//! `viager explain`

use super::console;
use super::flags::{Flags, assignment};
use crate::inspect::{Extent, explain};
use crate::session::Error;
use clap::Args;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
pub struct Arguments {
    /// The model file
    model: PathBuf,
    /// A line's name, or any formula
    #[arg(value_name = "LINE", allow_hyphen_values = true)]
    expression: String,
    /// Choose a position, such as t=3 or policy=17 (may be repeated) [default: the first]
    #[arg(long, value_name = "AXIS=LABEL", value_parser = assignment)]
    at: Vec<(String, String)>,
    /// How many levels of precedents to show, or `all`
    #[arg(long, value_name = "N", default_value = "2", value_parser = limit)]
    depth: usize,
    /// How many terms of a sum to show, or `all`
    #[arg(long, value_name = "N", default_value = "5", value_parser = limit)]
    terms: usize,
    #[command(flatten)]
    flags: Flags,
}

pub fn limit(text: &str) -> Result<usize, &'static str> {
    if text == "all" { Ok(usize::MAX) } else { text.parse().map_err(|_| "give a whole number, or `all`") }
}

pub fn run(arguments: Arguments) -> Result<u8, Error> {
    let mut loaded = arguments.flags.load(&arguments.model)?;
    let query = loaded.prepare(&arguments.expression)?;
    let extent = Extent { depth: arguments.depth, terms: arguments.terms };
    let (tree, unchosen) = loaded.compute(|session| {
        session.inspect(&[query], |evaluator, targets| explain(evaluator, &targets[0], &arguments.at, extent))
    })?;
    tell_unchosen(&unchosen);
    console::print(|out| out.write_all(tree.as_bytes()))?;
    loaded.finish(Duration::ZERO);
    Ok(0)
}

pub fn tell_unchosen(axes: &[String]) {
    for axis in axes {
        console::tell(&format!("note: this is the first `{axis}`; choose another with --at {axis}=LABEL"));
    }
}
