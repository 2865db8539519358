//! Results to workbooks, terminal tables, CSV and JSON.
//!
//! A [`Report`] is all that a run will show, checked but not computed. Running it gives [`Results`],
//! which each format writes in its own way.

pub mod csv;
pub mod display;
mod document;
pub mod file;
mod format;
pub mod json;
mod language;
pub mod positions;
mod summary;
pub mod terminal;
pub mod xlsx;

pub use format::Format;
pub use language::Language;

use crate::session::{CheckResult, Error, InputFile, Query, Sampling, Session, Settings, Values};
use crate::syntax::{Diagnostic, Sources, Span, ast::CheckKind};
use document::Sheet;
use language::Wording;
use std::path::{Path, PathBuf};

pub struct Report {
    model: PathBuf,
    wording: Wording,
    outputs: Vec<(String, Query)>,
    /// Those with a single value.
    inputs: Vec<(String, Query)>,
}

pub struct Results {
    title: String,
    notes: Vec<String>,
    wording: Wording,
    pub outputs: Vec<Output>,
    pub checks: Vec<CheckResult>,
    /// Those of the templates.
    sheets: Vec<Sheet>,
    record: Record,
}

pub struct Output {
    pub name: String,
    description: String,
    pub values: Values,
}

/// What went into a run.
struct Record {
    model: String,
    settings: Settings,
    sampling: Sampling,
    inputs: Vec<Output>,
    files: Vec<InputFile>,
}

impl Report {
    /// The model's outputs and checks, without its templates.
    pub fn outputs_alone(session: &mut Session, model: &Path) -> Result<Report, Error> {
        let wording = Wording { language: Language::English, labels: Default::default() };
        Ok(Report { model: model.to_owned(), wording, outputs: session.outputs()?, inputs: Vec::new() })
    }

    /// All that the workbook shows. Finds every mistake in the templates that needs no computing.
    pub fn prepare(session: &mut Session, model: &Path, language: Language) -> Result<Report, Error> {
        let mut report = Report::outputs_alone(session, model)?;
        report.wording.language = language;
        report.inputs = session.inputs()?.into_iter().filter(|(_, query)| query.axes.is_empty()).collect();
        Ok(report)
    }

    /// Refuses an output that is too large for a sheet.
    pub fn fitting_a_workbook(self) -> Result<Report, Error> {
        match self.outputs.iter().find(|(_, query)| !xlsx::fits(&query.axes)) {
            None => Ok(self),
            Some((name, query)) => Err(refusal(
                format!("`{name}` is too large for a workbook: it runs along {}", positions::shape(&query.axes)),
                "write CSV instead, with `-o FILE.csv` or `viager eval --format csv`, or output a sum of it",
            )),
        }
    }

    /// Computes everything in one plan.
    pub fn run(self, session: &mut Session, settings: &Settings) -> Result<Results, Error> {
        let queries: Vec<_> = self.outputs.iter().chain(&self.inputs).map(|(_, query)| query.clone()).collect();
        let (values, checks) = session.run(&queries)?;
        let mut values = values.into_iter();
        let mut take = |named: Vec<(String, Query)>| -> Vec<Output> {
            let pairs = named.into_iter().zip(&mut values);
            pairs.map(|((name, query), values)| Output { name, description: query.description, values }).collect()
        };
        let (outputs, inputs) = (take(self.outputs), take(self.inputs));
        let record = Record {
            model: self.model.display().to_string(),
            settings: settings.clone(),
            sampling: session.sampling(),
            inputs,
            files: session.files(),
        };
        let notes = Some(session.description().to_owned()).into_iter().filter(|text| !text.is_empty()).collect();
        let title = default_title(&self.model);
        Ok(Results { title, notes, wording: self.wording, outputs, checks, sheets: Vec::new(), record })
    }
}

impl Results {
    /// Warnings aside.
    pub fn failed_checks(&self) -> usize {
        self.checks.iter().filter(|check| check.failures > 0 && check.kind != CheckKind::Warn).count()
    }
}

impl Output {
    fn caption<'a>(&'a self, wording: &'a Wording) -> &'a str {
        wording.label(&self.name).unwrap_or(&self.description)
    }
}

/// The model's name, or its folder's if it is `main.model`.
fn default_title(model: &Path) -> String {
    let path = model.canonicalize().unwrap_or_else(|_| model.to_owned());
    let name = path.file_stem().filter(|stem| *stem != "main").or_else(|| path.parent()?.file_name());
    name.unwrap_or_default().to_string_lossy().into_owned()
}

/// An error that has no place in any source.
pub fn refusal(message: impl Into<String>, help: impl AsRef<str>) -> Error {
    Error::Invalid(Diagnostic::error(message).help(help).render(&Sources::default()))
}

/// Reads `text`, which lies at `whole`, and words a mistake at its place.
pub fn read_toml<T: serde::de::DeserializeOwned>(text: &str, whole: Span) -> Result<T, Diagnostic> {
    toml::from_str(text).map_err(|error| {
        let range = error.span().unwrap_or(0..0);
        let span = Span { start: range.start as u32, end: range.end as u32, ..whole };
        let message =
            error.message().replace("unknown field", "unknown key").replace("unknown variant", "unknown choice");
        // Serde lists the choices, as in "unknown key `a`, expected one of `b`, `c`".
        let Some((fault, choices)) = message.split_once(", expected ").filter(|_| message.starts_with("unknown"))
        else {
            return Diagnostic::error(message).at(span);
        };
        let help = match nearest(fault.split('`').nth(1).unwrap_or(""), choices.split('`').skip(1).step_by(2)) {
            Some(name) => format!("did you mean `{name}`?"),
            None => format!("write {choices}"),
        };
        Diagnostic::error(fault).at(span).help(help)
    })
}

/// The known name that `name` may be a slip for.
fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let distances = known.map(|known| (strsim::damerau_levenshtein(name, known), known));
    distances.filter(|(distance, _)| *distance <= name.len().div_ceil(3)).min().map(|(_, known)| known)
}
