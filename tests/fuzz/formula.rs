//! Any text is an Excel formula or a reason why it is not read.
#![no_main]

#[path = "../../src/data/address.rs"]
pub mod address;
mod data {
    pub use super::address;
}
#[path = "../../src/import/formula.rs"]
mod formula;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(tree) = formula::parse(text) {
        tree.walk(&mut |part| {
            if let formula::Expr::Cells(cells) = part {
                assert!(cells.area.top <= cells.area.bottom && cells.area.left <= cells.area.right);
            }
        });
    }
});
