//! Names for a model, made from headers and labels.

use rustc_hash::FxHashSet;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const RESERVED: &str = "if then else and or not true false under without within at over by given in t last dt \
                        scenario base std";
/// A name stops at the first word that ends past this many characters.
const LONGEST: usize = 30;

/// `Capital assuré (€)` and `SumAssured` give `capital_assure` and `sum_assured`. It may be empty, or a number.
pub fn slug(text: &str) -> String {
    let (mut spaced, mut previous) = (String::new(), [' '; 2]);
    for c in text.replace('%', " pct ").nfkd().filter(|&c| !is_combining_mark(c)) {
        if c.is_uppercase() && previous.iter().all(|c| c.is_alphabetic()) && previous[1].is_lowercase() {
            spaced.push(' ');
        }
        // Circled and squared letters count as alphabetic, but no name may hold them.
        let is_kept = c.is_ascii_alphanumeric() || c.is_alphabetic() && c < '\u{1f000}';
        if is_kept {
            spaced.extend(c.to_lowercase())
        } else {
            spaced.push(' ')
        }
        previous = [previous[1], c];
    }
    let mut name = String::new();
    for word in spaced.split_whitespace() {
        if name.chars().count() < LONGEST {
            name.extend((!name.is_empty()).then_some('_').into_iter().chain(word.chars().take(LONGEST)));
        }
    }
    name
}

/// The names given out in one scope.
pub struct Names(FxHashSet<String>);

impl Names {
    pub fn new<'a>(taken: impl IntoIterator<Item = &'a str>) -> Names {
        Names(RESERVED.split_whitespace().chain(taken).map(String::from).collect())
    }

    /// The first choice that is a free name; failing that, the first that is a name, with a number.
    pub fn give(&mut self, choices: &[String]) -> String {
        let mut names: Vec<String> = choices.iter().map(|choice| slug(choice)).collect();
        names.retain(|name| name.starts_with(char::is_alphabetic));
        names.extend(names.is_empty().then(|| "value".into()));
        let stem = &names[0];
        let mut all = names.iter().cloned().chain((2..).map(|number| format!("{stem}_{number}")));
        let name = all.find(|name| !self.0.contains(name)).unwrap_or_default();
        self.0.insert(name.clone());
        name
    }
}

/// The names in a piece of a model, but those after a dot.
pub fn mentioned(code: &str) -> impl Iterator<Item = &str> {
    let paths =
        code.split('"').step_by(2).flat_map(|code| code.split(|c: char| !(c.is_alphanumeric() || "_.".contains(c))));
    paths.flat_map(|path| path.split("..")).filter_map(|path| path.split('.').next()).filter(|name| !name.is_empty())
}

/// A text fit for a comment.
pub fn one_line(text: &str) -> String {
    text.split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_become_plain_names() {
        let headers = ["Capital assuré (€) :", "SumAssured", "% Prem", "kVx_pp", "Âge de l'assuré", "5+"];
        let names = ["capital_assure", "sum_assured", "pct_prem", "kvx_pp", "age_de_l_assure", "5"];
        assert_eq!(headers.map(slug), names);
    }

    #[test]
    fn no_name_is_reserved_or_given_twice() {
        let mut names = Names::new([]);
        let given = ["Lx", "lx", "If", "2020"].map(|header| names.give(&[header.into()]));
        assert_eq!(given, ["lx", "lx_2", "if_2", "value"]);
    }
}
