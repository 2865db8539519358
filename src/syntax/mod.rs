//! Text to a tree with spans.

pub mod ast;
mod diagnostic;
mod source;

pub use diagnostic::{Diagnostic, Severity};
pub use source::{FileId, Sources, Span};

/// Parses a model file, reporting every definition that is wrong.
pub fn parse_file(_sources: &Sources, _file: FileId) -> Result<ast::File, Vec<Diagnostic>> {
    todo!()
}

/// Parses the text under `span` as one expression.
pub fn parse_expression(_sources: &Sources, _span: Span) -> Result<ast::Expr, Vec<Diagnostic>> {
    todo!()
}
