//! `viager graph`

use super::{console, explain::limit, flags::Flags};
use crate::inspect::{Notation, graph};
use crate::session::Error;
use clap::Args;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
pub struct Arguments {
    /// The model file
    model: PathBuf,
    /// Draw only these lines and what they read [default: every line]
    #[arg(value_name = "LINE")]
    lines: Vec<String>,
    /// The notation: dot for Graphviz, mermaid for Markdown
    #[arg(long, value_enum, default_value = "dot")]
    format: Notation,
    /// How many levels of precedents to draw, or `all`
    #[arg(long, value_name = "N", default_value = "all", value_parser = limit)]
    depth: usize,
    #[command(flatten)]
    flags: Flags,
}

pub fn run(arguments: Arguments) -> Result<u8, Error> {
    let mut loaded = arguments.flags.load(&arguments.model)?;
    let queries = arguments.lines.iter().map(|line| loaded.prepare(line)).collect::<Result<Vec<_>, _>>()?;
    let text = loaded.compute(|session| {
        session.inspect(&queries, |model, targets| Ok(graph(model.program, targets, arguments.depth, arguments.format)))
    })?;
    console::print(|out| out.write_all(text.as_bytes()))?;
    loaded.finish(Duration::ZERO);
    Ok(0)
}
