//! Long and deep models, faults and memory at scale, reproducible bits, and draws.

use crate::support::{Folder, assert_close, number, numbers};

/// A fund and its policies that feed each other at every step, with a backward line and every law.
const FUND: &str = include_str!("engine/fund.model");

fn fund(rows: usize) -> Folder {
    let row = |row: usize| format!("{},{}\n", 1 + row * 7 % 12, 100.0 + (row * 37 % 101) as f64 / 7.0);
    Folder::with_model(FUND).with("policy.csv", format!("term,premium\n{}", (0..rows).map(row).collect::<String>()))
}

#[test]
fn recursions_run_over_1200_steps_both_ways() {
    let model = "time 0..1200 monthly\nx[0] = 1\nx[t] = x[t-1] * 1.001\nv[last] = 0\nv[t] = (1 + v[t+1]) / 1.001";
    assert_close(number(model, "x[last]"), 1.001f64.powi(1200), 1e-11);
    assert_close(number(model, "v[0]"), (1.0 - 1.001f64.powi(-1200)) / 0.001, 1e-9);
}

#[test]
fn a_fault_is_traced_back_through_1200_steps() {
    let model = "time 0..1200 monthly\nx[0] = 1\nx[t] = x[t-1] + 1 / (t - 2)";
    Folder::with_model(model).eval("x[last]", &[]).refuses(&["division by zero", "`x`", "t 2"]);
}

#[test]
fn a_chain_of_5000_lines_runs_and_is_traced() {
    let chain: String = (1..=5000).rev().map(|n| format!("x{n}[t] = x{}[t] + t\n", n - 1)).collect();
    let folder = Folder::with_model(&format!("time 0..2 yearly\ninput divisor = 1\n{chain}x0[t] = 7 / divisor"));
    assert_eq!(folder.eval("x5000", &[]).numbers(), [7.0, 5007.0, 10007.0]);
    folder.eval("x5000", &["--set", "divisor=0"]).refuses(&["division by zero", "`x0`", "x5000"]);
    let tree = folder.viager(&["explain", "main.model", "x5000", "--at", "t=1"]).success();
    assert!(tree.starts_with("x5000[1] = 5007"), "{tree}");
}

#[test]
fn a_cycle_of_5000_lines_is_reported_briefly() {
    let chain: String = (0..5000).map(|n| format!("x{n} = x{} + 1\n", (n + 1) % 5000)).collect();
    let message = Folder::with_model(&chain).eval("x0", &[]).error();
    assert!(message.contains("depends on itself") && message.lines().count() < 100, "{message}");
}

#[test]
fn ten_thousand_nested_brackets_overflow_no_stack() {
    for (open, close) in [("(", ")"), ("(1 + ", ")"), ("abs(", ")"), ("y[", "]")] {
        let model = format!("time 0..1 yearly\ny[t] = t\nx = {}1{}", open.repeat(10_000), close.repeat(10_000));
        Folder::with_model(&model).eval("x", &[]).refuses(&["main.model:3", "nest"]);
    }
}

#[test]
fn a_long_sum_written_out_runs_or_is_refused() {
    let model = |terms: usize| format!("time 0..1 yearly\nx[t] = t{}", " + t".repeat(terms - 1));
    assert_eq!(numbers(&model(2000), "x"), [0.0, 2000.0]);
    Folder::with_model(&model(10_000)).eval("x", &[]).refuses(&["more than 2000 operations"]);
}

#[test]
fn a_fault_in_one_scenario_of_a_million_names_it() {
    let model = "time 0..3 yearly\nscenarios 1_000_000\nx[0] = 0\n\
                 x[t] = x[t-1] + normal() / (abs(scenario - 765_432) + abs(t - 2))";
    let outcome = Folder::with_model(model).eval("mean(x[last] over scenario)", &[]);
    outcome.refuses(&["division by zero", "`x`", "scenario 765432, t 2"]);
}

#[test]
fn a_run_too_large_for_memory_is_refused_with_its_size_and_line() {
    let model = "time 1..1000 monthly\nscenarios 1_000_000\naxis band = 1..10_000\ngrid[t, band] = normal()";
    let folder = Folder::with_model(model);
    folder.eval("grid", &[]).refuses(&["TB of memory", "`grid` takes 80.0 TB", "main.model:4"]);
    // A median needs all its terms at once, though the result is one number.
    folder.eval("median(grid[t, band] over scenario, t, band)", &[]).refuses(&["TB of memory", "`grid`"]);
}

#[test]
fn threads_change_no_bit() {
    for (rows, scenarios) in [(3000, "4"), (20, "1500")] {
        let folder = fund(rows);
        let on = |threads| folder.eval("summary", &["--scenarios", scenarios, "--threads", threads]).exits(0);
        let one = on("1");
        assert_eq!(one.stderr, "");
        assert_eq!([on("2").stdout, on("7").stdout], [one.stdout.as_str(); 2]);
    }
}

#[test]
fn a_new_draw_changes_no_other_number() {
    let folder = fund(5);
    let before = folder.eval("cover.value", &[]).success();
    let folder = folder.with("main.model", format!("added[t] = normal() + uniform()\n{FUND}"));
    assert_eq!(folder.eval("cover.value[t] + 0 * added[t]", &[]).success(), before);
    assert_ne!(folder.eval("cover.value", &["--seed", "2"]).success(), before);
}

#[test]
fn more_scenarios_or_steps_leave_the_first_draws_alone() {
    let model = |steps, scenarios| format!("time 0..{steps} yearly\nscenarios {scenarios}\nz[t] = normal()");
    assert_eq!(numbers(&model(3, 10), "z[2]"), numbers(&model(30, 1000), "z[2]")[..10]);
}

const COUNT: f64 = 200_000.0;

/// Holds the mean of `term` to 4.5 standard errors, which a sound generator passes but for one case in 150,000.
#[track_caller]
fn assert_mean(lines: &str, term: &str, mean: f64, variance: f64) {
    let found = number(&format!("scenarios {COUNT}\n{lines}"), &format!("mean({term} over scenario)"));
    let errors = (found - mean) / (variance / COUNT).sqrt();
    assert!(errors.abs() < 4.5, "the mean of {term} is {found}, {errors} standard errors from {mean}");
}

#[test]
fn each_law_has_its_mean_and_variance() {
    let laws = [
        ("normal()", 0.0, 1.0, 0.0),
        ("uniform()", 0.5, 1.0 / 12.0, -1.2),
        ("poisson(3)", 3.0, 3.0, 1.0 / 3.0),
        ("binomial(20, 0.25)", 5.0, 3.75, (1.0 - 6.0 * 0.1875) / 3.75),
        ("gamma(2.5)", 2.5, 2.5, 2.4),
    ];
    for (law, mean, variance, excess_kurtosis) in laws {
        let line = format!("x = {law}");
        assert_mean(&line, "x", mean, variance);
        assert_mean(&line, &format!("(x - {mean}) ^ 2"), variance, variance * variance * (2.0 + excess_kurtosis));
    }
}

#[test]
fn normal_draws_have_their_tails() {
    for (test, p) in [("z < -2.5758293", 0.005), ("z > 2.5758293", 0.005), ("abs(z) > 3.2905267", 0.001)] {
        assert_mean("z = normal()", &format!("if {test} then 1 else 0"), p, p * (1.0 - p));
    }
    assert_mean("z = normal()", "z ^ 4", 3.0, 96.0);
}

#[test]
fn draws_are_independent_across_lines_calls_steps_rows_and_axes() {
    let lines = "time 0..2 yearly\naxis k = 1..2\ntable policy from \"\"\"\nage\n40\n40\n\"\"\" { age: number }\n\
                 a[t] = normal()\nb[t] = normal()\nc[t, k] = normal()\nboth = normal() * normal()\n\
                 liability cover for policy { z[t] = normal() }";
    let pairs = [
        ("a[1]", "b[1]"),
        ("a[1]", "a[2]"),
        ("c[1, 2]", "c[2, 1]"),
        ("c[1, 1]", "c[1, 2]"),
        ("(cover.z[1] at policy = 1)", "(cover.z[1] at policy = 2)"),
        ("(cover.z[2] at policy = 1)", "(cover.z[1] at policy = 2)"),
    ];
    for (x, y) in pairs {
        assert_mean(lines, &format!("{x} * {y}"), 0.0, 1.0);
        assert_mean(lines, &format!("({x} ^ 2 - 1) * ({y} ^ 2 - 1)"), 0.0, 4.0);
    }
    assert_mean(lines, "both", 0.0, 1.0);
}

#[test]
fn the_standard_error_of_antithetic_scenarios_is_that_of_their_pairs() {
    let folder = Folder::with_model("scenarios 1000\nz = normal()\nx = exp(z)");
    let error = |values: &[f64]| {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt()
    };
    let asked = "standard_error(x over scenario)";
    assert_close(folder.eval(asked, &[]).number(), error(&folder.eval("x", &[]).numbers()), 1e-14);

    let paired = |expression| folder.eval(expression, &["--antithetic"]);
    assert!(paired("z").numbers().chunks(2).all(|pair| pair[0] == -pair[1] && pair[0] != 0.0));
    let means: Vec<f64> = paired("x").numbers().chunks(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect();
    assert_close(paired(asked).number(), error(&means), 1e-14);
    assert_close(paired("standard_error(z over scenario)").number(), 0.0, 1e-15);
}

#[test]
fn matched_draws_have_exactly_the_first_two_moments() {
    let folder = Folder::with_model("time 0..1 yearly\nscenarios 50\nz[t] = normal()");
    for (term, moment) in [("z[t]", 0.0), ("z[t] ^ 2", 1.0)] {
        let found = folder.eval(&format!("mean({term} over scenario)"), &["--matched"]).numbers();
        found.into_iter().for_each(|found| assert_close(found, moment, 1e-14));
    }
}
