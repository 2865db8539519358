//! A model in use: loads it with its data, sizes its axes, and evaluates what is asked.

use crate::engine::Watch;
use crate::model::ir::{Role, Type};
pub use crate::model::{InputFile, Sampling, Settings};
use crate::syntax::{Diagnostic, Sources, Span, ast::CheckKind};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

#[derive(Clone, Debug)]
pub enum Error {
    /// The call, the model or the data is wrong. The messages, as the user reads them.
    Invalid(String),
    /// A fault reached a result. Its first cause, as the user reads it.
    Fault(String),
    Interrupted,
}

/// One value as the user sees it.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(f64),
    Flag(bool),
    Text(String),
    /// Days from 30 December 1899.
    Date(f64),
}

/// An axis of a result.
#[derive(Clone, Debug, PartialEq)]
pub struct Dimension {
    pub name: String,
    pub role: Role,
    pub labels: Arc<[Value]>,
}

/// An expression that has been checked, and whose shape is known.
#[derive(Clone, Debug)]
pub struct Query {
    pub kind: Type,
    /// Tables and groups, then `scenario`, declared axes and `t`.
    pub axes: Vec<Dimension>,
    /// That of the line, where the expression only names one.
    pub description: String,
}

/// A result, with the last axis running fastest. It holds no fault.
#[derive(Clone, Debug)]
pub struct Values {
    pub kind: Type,
    pub axes: Vec<Dimension>,
    /// For text, positions in `texts`.
    pub numbers: Vec<f64>,
    pub texts: Vec<String>,
}

impl Values {
    pub fn get(&self, index: usize) -> Value {
        let number = self.numbers[index];
        match self.kind {
            Type::Number => Value::Number(number),
            Type::Flag => Value::Flag(number != 0.0),
            Type::Text => Value::Text(self.texts[number as usize].clone()),
            Type::Date => Value::Date(number),
        }
    }
}

#[derive(Clone, Debug)]
pub struct CheckResult {
    pub kind: CheckKind,
    pub name: String,
    pub description: String,
    pub message: Option<String>,
    pub positions: u64,
    pub failures: u64,
    /// The first few positions that fail, such as `policy 17, t 3`.
    pub first_failures: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Timings {
    pub read: Duration,
    pub plan: Duration,
    pub compute: Duration,
}

pub struct Session {}

#[allow(unused_variables)]
impl Session {
    /// Reads a model and its data, and holds them to every `require`.
    pub fn load(path: &Path, settings: &Settings, watch: Arc<Watch>) -> Result<Session, Error> {
        todo!()
    }
    /// Finds what else is wrong without running, and warns of what nothing uses, not even an expression prepared so far.
    pub fn check(&mut self) -> Result<(), Error> {
        todo!()
    }
    pub fn sources(&self) -> &Sources {
        todo!()
    }
    pub fn add_source(&mut self, name: &str, text: &str) -> Span {
        todo!()
    }
    /// Words diagnostics for the user.
    pub fn invalid(&self, diagnostics: &[Diagnostic]) -> Error {
        todo!()
    }
    /// Checks the expression under `span`, without computing it. A line's bare name stands for all its positions.
    pub fn prepare(&mut self, span: Span) -> Result<Query, Vec<Diagnostic>> {
        todo!()
    }
    /// Computes all in one plan, so that they share their work.
    pub fn evaluate(&mut self, queries: &[Query]) -> Result<Vec<Values>, Error> {
        todo!()
    }
    /// The same, with every `check` and `warn` of the model.
    pub fn run(&mut self, queries: &[Query]) -> Result<(Vec<Values>, Vec<CheckResult>), Error> {
        todo!()
    }
    /// The model's `output`s, by name.
    pub fn outputs(&mut self) -> Result<Vec<(String, Query)>, Error> {
        todo!()
    }
    /// The main file's inputs, by name.
    pub fn inputs(&mut self) -> Result<Vec<(String, Query)>, Error> {
        todo!()
    }
    /// The templates that the main file names with `report`.
    pub fn reports(&self) -> Vec<(String, Span)> {
        todo!()
    }
    /// The comment that opens the main file.
    pub fn description(&self) -> &str {
        todo!()
    }
    pub fn files(&self) -> Vec<InputFile> {
        todo!()
    }
    pub fn sampling(&self) -> Sampling {
        todo!()
    }
    pub fn timings(&self) -> Timings {
        todo!()
    }
    /// Where the computing time went, as the user reads it.
    pub fn profile(&self) -> String {
        todo!()
    }
    /// The warnings not yet taken, as the user reads them.
    pub fn take_warnings(&mut self) -> Vec<String> {
        todo!()
    }
}
