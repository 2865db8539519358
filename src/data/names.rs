//! Comparing and quoting the names that people give to sheets and columns.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// A name without its case, accents, spacing, underscores, hyphens, dots and apostrophes.
pub fn fold(name: &str) -> String {
    let kept = |c: &char| !(c.is_whitespace() || is_combining_mark(*c) || "_-.'’\u{ad}\u{200b}\u{feff}".contains(*c));
    name.nfkd().filter(kept).flat_map(char::to_lowercase).collect::<String>().replace('œ', "oe")
}

/// The candidate that was probably meant.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = fold(name);
    let score = |candidate: &str| {
        let candidate: String = fold(candidate).chars().take(100).collect();
        let extends = name.len() >= 3 && candidate.starts_with(&name);
        strsim::normalized_damerau_levenshtein(&name, &candidate).max(if extends { 0.7 } else { 0.0 })
    };
    let scored = candidates.into_iter().map(|candidate| (score(candidate), candidate));
    scored.filter(|(score, _)| *score >= 0.6).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, candidate)| candidate)
}

/// In quotes, on one line, and cut short if it is long.
pub fn quote(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("\"{shown}{}\"", if text.chars().nth(LONGEST).is_some() { "…" } else { "" })
}

pub fn quote_all<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    const MOST: usize = 20;
    let mut texts = texts.into_iter();
    let list = texts.by_ref().take(MOST).map(quote).collect::<Vec<_>>().join(", ");
    match texts.count() {
        0 => list,
        more => format!("{list} and {more} more"),
    }
}
