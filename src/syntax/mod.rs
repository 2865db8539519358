//! Text to a tree with spans.
//!
//! `layout` finds where definitions end, the grammar matches them, and `items` and `expressions` build
//! the tree. Where the grammar stops, `mistakes` words the error, and the rest is read without that definition.

pub mod ast;
mod comments;
mod diagnostic;
mod expressions;
mod items;
mod layout;
mod mistakes;
mod operators;
mod source;
#[cfg(test)]
mod tests;
mod tree;

pub use diagnostic::{Diagnostic, Severity};
pub use source::{FileId, Sources, Span};

use layout::Layout;
use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};
use tree::{Grammar, Node, Rule};

/// How deep brackets, and `if`s before their `else`, may be nested.
const MAX_NESTING: usize = 200;
/// How deep a formula's tree may be: the terms of one sum, or the links of one `else if` chain.
const MAX_DEPTH: usize = 2000;
/// The reading of a text stops after this many mistakes.
const MAX_ERRORS: usize = 20;
/// Ample for the grammar's frames in an unoptimised build.
const STACK_PER_NESTING: usize = 128 << 10;

/// Parses a model file, reporting every definition that is wrong.
pub fn parse_file(sources: &Sources, file: FileId) -> Result<ast::File, Vec<Diagnostic>> {
    let source = sources.text(file);
    parse(source, Span { file, start: 0, end: source.len() as u32 }, Rule::file, |layout, nodes| {
        let comments = comments::Comments { source, places: &layout.comments };
        let description = comments.opening();
        let mut reader = items::Items { comments, errors: Vec::new() };
        let items = reader.read(nodes.into_iter());
        if reader.errors.is_empty() { Ok(ast::File { description, items }) } else { Err(reader.errors) }
    })
}

/// Parses the text under `span` as one expression.
pub fn parse_expression(sources: &Sources, span: Span) -> Result<ast::Expr, Vec<Diagnostic>> {
    parse(sources.slice(span), span, Rule::lone_expression, |_, nodes| {
        let node = nodes.into_iter().next().ok_or_else(Vec::new)?;
        expressions::expression(node).map_err(|error| vec![error])
    })
}

fn parse<T>(
    source: &str,
    origin: Span,
    rule: Rule,
    build: impl FnOnce(&Layout, Vec<Node>) -> Result<T, Vec<Diagnostic>>,
) -> Result<T, Vec<Diagnostic>> {
    let lone = rule == Rule::lone_expression;
    let mut layout = Layout::new(source, origin, lone);
    let mut errors = std::mem::take(&mut layout.errors);
    let stack = (layout.nesting + 2) * STACK_PER_NESTING;
    let built = stacker::maybe_grow(stack, 2 * stack, || {
        while errors.len() < if lone { 1 } else { MAX_ERRORS } {
            let stop = match Grammar::parse(rule, &layout.text) {
                Ok(pairs) => return build(&layout, pairs.map(|pair| Node::new(pair, origin)).collect()),
                Err(stop) => stop,
            };
            let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = stop.location;
            let expected = match &stop.variant {
                ErrorVariant::ParsingError { positives, .. } => &positives[..],
                ErrorVariant::CustomError { .. } => &[],
            };
            errors.push(mistakes::Stopped::new(&layout, source, at, expected).diagnostic());
            if !layout.discard(at) {
                break;
            }
        }
        Err(Vec::new())
    });
    match built {
        Ok(tree) if errors.is_empty() => return Ok(tree),
        Ok(_) => {}
        Err(more) => errors.extend(more),
    }
    errors.sort_by_key(|error| error.labels.first().map(|label| label.0));
    errors.truncate(MAX_ERRORS);
    Err(errors)
}
