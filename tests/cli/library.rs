//! Runs the tests of the standard library, which are written in the language.

use crate::support::{Folder, repository};
use std::path::PathBuf;

fn models(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(repository(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut models: Vec<_> = entries.filter(|path| path.extension().is_some_and(|ending| ending == "model")).collect();
    models.sort();
    assert!(!models.is_empty(), "no models in {folder}");
    models
}

#[test]
fn every_check_holds() {
    let mut failures = String::new();
    for model in models("tests/library") {
        let path = model.to_str().unwrap();
        assert!(std::fs::read_to_string(path).unwrap().contains("check "), "{path} checks nothing");
        let outcome = Folder::empty().viager(&["run", path, "-o", "out.json"]);
        if outcome.code != Some(0) || outcome.stderr.contains("one value at a time") {
            failures += &format!("{path}\n{}{}\n", outcome.stdout, outcome.stderr);
        }
    }
    assert!(failures.is_empty(), "{failures}");
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    for model in models("tests/library/bad") {
        let text = std::fs::read_to_string(&model).unwrap();
        let parts: Vec<&str> = text.lines().filter_map(|line| line.strip_prefix("# expect: ")).collect();
        assert!(!parts.is_empty(), "{} expects nothing", model.display());
        Folder::empty().viager(&["run", model.to_str().unwrap(), "-o", "out.json"]).refuses(&parts);
    }
}
