//! The public interface: a thin layer over the session and the reports, which keeps their types private.

pub mod host;
mod results;
mod settings;

pub use results::{Axis, Check, Results, Value, Values};
pub use settings::Settings;

use crate::report::{Format, Language, Report, file};
use crate::session::{self, Session};
use std::fmt;
use std::path::{Path, PathBuf};

/// Why there is no result. It displays as the message that the `viager` command would print.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The call, the model or its data is wrong.
    Invalid(String),
    /// A value that a result needs could not be computed. The message names its first cause.
    Fault(String),
    /// The report could not be written. Any file of that name is as it was.
    Write(String),
    /// The run was stopped from outside.
    Interrupted,
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::Invalid(message) | Error::Fault(message) | Error::Write(message) => {
                out.write_str(message.trim_end())
            }
            Error::Interrupted => out.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Error {}

impl Error {
    fn of(error: session::Error) -> Error {
        match error {
            session::Error::Invalid(message) => Error::Invalid(message),
            session::Error::Fault(message) => Error::Fault(message),
            session::Error::Interrupted => Error::Interrupted,
        }
    }

    fn of_writing(error: session::Error) -> Error {
        Error::Write(Error::of(error).to_string())
    }
}

/// A model with its data read, ready to be asked for results.
pub struct Model {
    session: Session,
    path: PathBuf,
    settings: session::Settings,
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Model").field("path", &self.path).finish_non_exhaustive()
    }
}

impl Model {
    /// Reads a model and its data, and holds them to every `require`. A folder stands for its `main.model`.
    ///
    /// ```
    /// # use viager::{Error, Model, Settings};
    /// let error = Model::load("models/basic_term", &Settings::new().set("inflatoin", "2%")).unwrap_err();
    /// assert!(matches!(error, Error::Invalid(message) if message.contains("`inflation`")));
    /// ```
    pub fn load(path: impl AsRef<Path>, settings: &Settings) -> Result<Model, Error> {
        Model::load_under(path.as_ref(), settings, &host::Control::default())
    }

    /// Computes a line or any formula, and only what that reads. A free `t` or axis ranges over all its values.
    ///
    /// ```
    /// # use viager::{Model, Settings, Value};
    /// let mut model = Model::load("models/basic_term", &Settings::new())?;
    /// let lives = model.evaluate("term.pols_if")?;
    /// let names: Vec<_> = lives.axes().iter().map(|axis| axis.name()).collect();
    /// assert_eq!(names, ["policy", "t"]);
    /// assert_eq!(lives.get(0), Some(Value::Number(100.0)));
    /// # Ok::<(), viager::Error>(())
    /// ```
    pub fn evaluate(&mut self, expression: &str) -> Result<Values, Error> {
        let span = self.session.add_source("expression", expression);
        let query = self.session.prepare(span).map_err(|diagnostics| Error::of(self.session.invalid(&diagnostics)))?;
        Ok(Values::new(self.session.evaluate(&[query]).map_err(Error::of)?.remove(0)))
    }

    /// Computes the model's outputs and checks. A check that fails is no error: see [`Results::passed`].
    pub fn run(&mut self) -> Result<Results, Error> {
        let report = Report::without_templates(&mut self.session, &self.path).map_err(Error::of)?;
        report.run(&mut self.session, &self.settings).map(Results::new).map_err(Error::of)
    }

    /// As [`Model::run`], and writes the report: a workbook, CSV or JSON, as the name ends in .xlsx, .csv or .json.
    ///
    /// ```
    /// # use viager::{Model, Settings};
    /// # let folder = tempfile::tempdir()?;
    /// # let workbook = folder.path().join("results.xlsx");
    /// let results = Model::load("models/basic_term", &Settings::new())?.report(&workbook)?;
    /// assert!(results.passed() && results.output("pv_net_cf").is_some() && workbook.exists());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn report(&mut self, path: impl AsRef<Path>) -> Result<Results, Error> {
        let target = path.as_ref();
        let format = Format::of(target).map_err(Error::of_writing)?;
        let report = format.prepare(&mut self.session, &self.path, Language::English).map_err(Error::of)?;
        let inputs = self.session.files();
        file::check_target(target, inputs.iter().map(|input| Path::new(&input.file))).map_err(Error::of_writing)?;
        let results = report.run(&mut self.session, &self.settings).map_err(Error::of)?;
        format.write(target, &results).map_err(Error::of_writing)?;
        Ok(Results::new(results))
    }

    /// The warnings since the last call, such as of rows left out of a table. Show them to the user.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.session.take_warnings()
    }
}
