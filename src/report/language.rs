//! The language of a report, and texts that are written in both.

use serde::Deserialize;
use std::collections::BTreeMap;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum Language {
    #[serde(rename = "en")]
    English,
    #[serde(rename = "fr")]
    French,
}

impl FromStr for Language {
    type Err = &'static str;

    fn from_str(code: &str) -> Result<Language, Self::Err> {
        match code {
            "en" => Ok(Language::English),
            "fr" => Ok(Language::French),
            _ => Err("choose en or fr"),
        }
    }
}

impl Language {
    /// This language's side of `English | French`, or all of a text that has one side.
    pub fn pick(self, text: &str) -> &str {
        match (text.split_once(" | "), self) {
            (Some((english, _)), Language::English) => english,
            (Some((_, french)), Language::French) => french,
            (None, _) => text,
        }
    }
}

/// A language, and what the templates call the model's own names and texts in it.
#[derive(Clone, Debug)]
pub struct Wording {
    pub language: Language,
    pub labels: BTreeMap<String, String>,
}

impl Wording {
    pub fn label(&self, text: &str) -> Option<&str> {
        self.labels.get(text).map(|label| self.language.pick(label)).filter(|label| !label.is_empty())
    }

    pub fn rename<'a>(&'a self, text: &'a str) -> &'a str {
        self.label(text).unwrap_or(text)
    }
}
