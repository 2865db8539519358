//! Any text is a model or a list of errors that can be shown.
#![no_main]

#[path = "../../src/syntax/mod.rs"]
mod syntax;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut sources = syntax::Sources::default();
    let file = sources.add("main.model", text).file;
    if let Err(errors) = syntax::parse_file(&sources, file) {
        assert!(!errors.is_empty());
        errors.iter().for_each(|error| assert!(!error.render(&sources).is_empty()));
    }
});
