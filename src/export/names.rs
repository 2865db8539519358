//! Defined names that Excel accepts.

use rustc_hash::FxHashSet;

const LONGEST: usize = 60;

#[derive(Default)]
pub struct Names(FxHashSet<String>);

impl Names {
    /// As near to `title` as may be, and different from the others whatever their case.
    pub fn give(&mut self, title: &str) -> String {
        let words: Vec<&str> = title
            .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
            .filter(|word| !word.is_empty())
            .collect();
        let mut stem: String = words.join("_").chars().take(LONGEST).collect();
        if !stem.starts_with(|first: char| first.is_alphabetic() || first == '_') || is_reserved(&stem.to_uppercase()) {
            stem.insert(0, '_');
        }
        let mut candidates = (1..).map(|number| if number == 1 { stem.clone() } else { format!("{stem}_{number}") });
        candidates.find(|name| self.0.insert(name.to_lowercase())).unwrap_or_default()
    }
}

/// Whether it reads as a flag or starts as a cell does, in either of Excel's notations.
fn is_reserved(name: &str) -> bool {
    let letters = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let is_a1 =
        letters.len() < name.len() && letters.len() <= 3 && letters.chars().all(|letter| letter.is_ascii_alphabetic());
    let after = name.strip_prefix("RC").or(name.strip_prefix(['R', 'C']));
    let is_r1c1 = after.is_some_and(|after| after.chars().next().is_none_or(|next| next.is_ascii_digit()));
    is_a1 || is_r1c1 || matches!(name, "TRUE" | "FALSE")
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_are_legal_and_distinct() {
        let mut names = super::Names::default();
        let given =
            ["rate", "Rate", "cover.q under up(2)", "tax2020", "r", "r1_x", "True", "é"].map(|title| names.give(title));
        assert_eq!(given, ["rate", "Rate_2", "cover_q_under_up_2", "_tax2020", "_r", "_r1_x", "_True", "é"]);
    }
}
