//! Names, modules, types, axes, actions and shocks: from a tree of text to lines of equations.

pub mod ir;
pub mod keys;
pub mod labels;
pub mod library;
mod settings;
mod walk;

pub use settings::{InputFile, Sampling, Settings};

use crate::syntax::{Diagnostic, Sources, Span, ast::CheckKind};
use ir::{Expr, Program, VarId};
use std::path::Path;

/// A model with its data.
pub struct Model {
    pub program: Program,
    pub sources: Sources,
    /// The warnings not yet taken.
    pub warnings: Vec<Diagnostic>,
    /// The templates that the main file names with `report`.
    pub reports: Vec<(String, Span)>,
    /// The comment that opens the main file.
    pub description: String,
    /// Its number of scenarios is set by `prepare_axes`.
    pub sampling: Sampling,
}

/// Something to evaluate.
#[derive(Clone, Debug)]
pub struct Target {
    pub expr: Expr,
    /// Its free indices, in the order of a result's columns.
    pub along: Vec<VarId>,
    /// That of the line, where the expression only names one.
    pub description: String,
}

#[derive(Clone, Debug)]
pub struct Check {
    pub kind: CheckKind,
    pub name: String,
    pub description: String,
    pub message: Option<String>,
    pub span: Span,
    pub target: Target,
}

/// Gives an expression's values along its sorted free indices, or a fault as the user reads it.
pub type Evaluate<'a> = dyn FnMut(&Program, &Sources, &Expr) -> Result<Vec<f64>, String> + 'a;

impl Model {
    pub fn load(_path: &Path, _settings: &Settings) -> Result<Model, String> {
        todo!()
    }
    pub fn prepare_axes(&mut self, _evaluate: &mut Evaluate) -> Result<(), String> {
        todo!()
    }
    pub fn expand(&mut self, _span: Span) -> Result<Target, Vec<Diagnostic>> {
        todo!()
    }
    pub fn outputs(&mut self) -> Result<Vec<(String, Target)>, Vec<Diagnostic>> {
        todo!()
    }
    pub fn inputs(&mut self) -> Result<Vec<(String, Target)>, Vec<Diagnostic>> {
        todo!()
    }
    pub fn checks(&mut self) -> Result<Vec<Check>, Vec<Diagnostic>> {
        todo!()
    }
    pub fn everything(&mut self) -> Result<Vec<Target>, Vec<Diagnostic>> {
        todo!()
    }
    pub fn unused(&self) -> Vec<Diagnostic> {
        todo!()
    }
    pub fn files(&self) -> Vec<InputFile> {
        todo!()
    }
}

/// Runs one level of a recursion whose depth the user's model decides, on a new stack if need be.
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 16 << 20, work)
}
