//! Shows how a model hangs together: one value with its precedents, or all lines as a graph.

pub mod at;
mod explain;
mod graph;
mod numbers;

pub use explain::{Extent, explain};
pub use graph::{Notation, graph};
pub use numbers::turned;

use crate::syntax::{Sources, Span};

/// The text under `span` on one line, without comments.
pub fn source_text(sources: &Sources, span: Span) -> String {
    let code = sources.slice(span).lines().map(|line| {
        let is_outside_quotes = |&at: &usize| line[..at].matches('"').count().is_multiple_of(2);
        line[..line.match_indices('#').map(|found| found.0).find(is_outside_quotes).unwrap_or(line.len())].trim()
    });
    code.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
}

/// Such as `main.model:12`.
pub fn source_line(sources: &Sources, span: Span) -> String {
    let name = sources.name(span.file);
    format!("{}:{}", name.rsplit(['/', '\\']).next().unwrap_or(name), sources.line(span))
}
