mod draws;
mod functions;
mod lists;
mod solve;

use super::ops;

#[track_caller]
fn assert_near(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "found {found:e}, expected {expected:e}");
}

/// Repeatable numbers spread over a range.
fn spread(stream: f64, count: u32, low: f64, high: f64) -> impl Iterator<Item = f64> {
    (0..count).map(move |index| low + (high - low) * ops::uniform(ops::absorb(ops::absorb(1.0, stream), index.into())))
}
