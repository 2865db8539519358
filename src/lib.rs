//! A model runner for life actuaries.

mod cli;
mod data;
mod engine;
mod math;
mod model;
mod plain;
mod plan;
mod report;
mod session;
mod syntax;

pub use cli::run_command_line;
