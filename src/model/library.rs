//! The models and templates that are compiled in.

use include_dir::{Dir, include_dir};

pub static MODELS: Dir = include_dir!("$CARGO_MANIFEST_DIR/models");
pub static TEMPLATES: Dir = include_dir!("$CARGO_MANIFEST_DIR/templates");

/// The text of `std.NAME`.
pub fn module(name: &str) -> Option<String> {
    text(&MODELS, "models", &format!("std/{name}.model"))
}

/// The text of a built-in template, by its file name.
pub fn template(file: &str) -> Option<String> {
    text(&TEMPLATES, "templates", file)
}

/// `VIAGER_LIBRARY` names a checkout whose files stand in for the compiled ones, so that work on the
/// library needs no rebuild.
fn text(compiled: &Dir, folder: &str, file: &str) -> Option<String> {
    match std::env::var_os("VIAGER_LIBRARY") {
        Some(root) => std::fs::read_to_string(std::path::Path::new(&root).join(folder).join(file)).ok(),
        None => compiled.get_file(file)?.contents_utf8().map(str::to_owned),
    }
}
