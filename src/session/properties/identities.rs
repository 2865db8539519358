//! Both evaluators take shocks and inner paths from one expansion. These tests hold that to what it must equal.

use super::{Failure, agree, hold_equal, load, many_seeds, run, scale};
use crate::plan::{Request, Tuning};

/// The expressions' values, each with the name and length of its axes.
type Grid = (Vec<(String, usize)>, Vec<f64>);

fn grids(text: &str, expressions: &[String]) -> Result<Vec<Grid>, Failure> {
    let (model, targets) = load(text, expressions).map_err(Failure::Invalid)?;
    let program = &model.program;
    let requests = targets.iter().map(|(_, target)| Request {
        expr: &target.expr,
        fixed: Vec::new(),
        along: target.along.clone(),
    });
    let requests: Vec<Request> = requests.collect();
    let axes =
        |request: &Request| request.along.iter().map(|&var| (program[var].name.clone(), program.length(var))).collect();
    Ok(requests.iter().map(axes).zip(run(program, &requests, Tuning::USUAL, false)?).collect())
}

/// `grid` repeated along the axes that it lacks.
fn spread((own, values): &Grid, axes: &[(String, usize)]) -> Vec<f64> {
    let value = |mut index: usize| {
        let mut offset = 0;
        for axis in axes.iter().rev() {
            let stride =
                own.iter().position(|own| own == axis).map(|at| own[at + 1..].iter().map(|axis| axis.1).product());
            offset += index % axis.1 * stride.unwrap_or(0);
            index /= axis.1;
        }
        values[offset]
    };
    (0..axes.iter().map(|axis| axis.1).product()).map(value).collect()
}

/// Holds `rerun` of each of the last lines equal to the same line in the `other` model.
fn same(text: &str, other: &str, names: &[String], rerun: impl Fn(&str) -> String) -> Result<Vec<f64>, Failure> {
    let mut all = Vec::new();
    for name in names.iter().rev().take(3) {
        let Some(expected) = grids(other, std::slice::from_ref(name))?.pop() else { continue };
        let written: Vec<&str> =
            expected.0.iter().map(|axis| &*axis.0).filter(|axis| ["m", "t"].contains(axis)).rev().collect();
        let read = if written.is_empty() { name.clone() } else { format!("{name}[{}]", written.join(", ")) };
        // The shock must reach something.
        let rerun = rerun(&format!("({read} + 0 * dial)"));
        let found = grids(text, std::slice::from_ref(&rerun))?.remove(0);
        let mut axes = found.0.clone();
        axes.extend(expected.0.iter().filter(|axis| !found.0.contains(axis)).cloned());
        let values = [spread(&found, &axes), spread(&expected, &axes)];
        agree(&rerun, &values[0], &values[1], scale(&values))?;
        all.extend(expected.1);
    }
    Ok(all)
}

fn identities(text: &str, names: &[String]) -> Result<Vec<f64>, Failure> {
    let edited = text.replace("input dial = 0.3", "input dial = 0.5");
    let values = same(text, &edited, names, |read| format!("{read} under turn(0.5)"))?;
    let swept = |read: &str| format!("sum(if level == 0.5 then ({read} under turn(level)) else 0 over level)");
    same(text, &edited, names, swept)?;
    // Paths that share every draw are the scenario itself.
    if text.contains("scenarios") && !text.contains("expected(") {
        same(text, text, names, |read| format!("expected({read} given last, paths = 2)"))?;
    }
    Ok(values)
}

#[test]
fn a_shock_equals_the_edited_model_and_a_known_future_its_expectation() {
    hold_equal(identities, 0..50);
}

#[test]
#[ignore = "takes minutes"]
fn the_identities_hold_on_many_models() {
    hold_equal(identities, many_seeds());
}
