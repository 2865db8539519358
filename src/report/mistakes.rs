//! Words the mistakes in calls, run files and templates.

use crate::session::Error;
use crate::syntax::{Diagnostic, Sources, Span};

/// An error that has no place in any source.
pub fn refusal(message: impl Into<String>, help: impl AsRef<str>) -> Error {
    Error::Invalid(Diagnostic::error(message).help(help).render(&Sources::default()))
}

/// The TOML reader's error, at its own place if it has one, or else at `around`.
pub fn toml_mistake(error: &toml::de::Error, around: Span) -> Diagnostic {
    let span = error.span().map_or(around, |range| Span { start: range.start as u32, end: range.end as u32, ..around });
    let message = error.message();
    // As in "unknown field `a`, expected one of `b`, `c`".
    let mut quoted = message.split('`').skip(1).step_by(2);
    match (message.split(" `").next(), quoted.next()) {
        (Some("unknown field"), Some(name)) => unknown("key", name, span, quoted),
        (Some("unknown variant"), Some(name)) => unknown("choice", name, span, quoted),
        _ => {
            let plain = [
                ("a nonzero usize", "a whole number, 1 or more"),
                ("u64", "a whole number"),
                ("u8", "a small whole number"),
                ("f64", "a number"),
            ];
            Diagnostic::error(plain.iter().fold(message.to_owned(), |text, (ours, theirs)| text.replace(ours, theirs)))
                .at(span)
        }
    }
}

/// Says that there is no `what` called `name`, and what there is.
pub fn unknown<'a>(what: &str, name: &str, span: Span, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    let mut seen = rustc_hash::FxHashSet::default();
    let known: Vec<_> = known.filter(|name| seen.insert(*name)).take(1000).collect();
    let error = Diagnostic::error(format!("unknown {what} `{name}`")).at(span);
    match nearest(name, known.iter().copied()) {
        Some(nearest) => error.help(format!("did you mean `{nearest}`?")),
        None if known.is_empty() => error.note(format!("no {what} is defined here")),
        None => error.help(format!("choose from {}", known[..known.len().min(40)].join(", "))),
    }
}

/// The known name that `name` may be a slip for.
pub fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let distances = known.map(|known| (strsim::damerau_levenshtein(name, known), known));
    distances.filter(|(distance, _)| *distance <= name.len().div_ceil(3)).min().map(|(_, known)| known)
}
