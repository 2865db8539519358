//! The shipped models and templates are compiled in, so a change to them must rebuild the crate.

fn main() {
    println!("cargo::rerun-if-changed=models");
    println!("cargo::rerun-if-changed=templates");
}
