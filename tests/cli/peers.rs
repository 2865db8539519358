//! The models that follow lifelib's: on their own data by hand, and on lifelib's data against its results.

use crate::support::{Csv, Folder, Outcome, assert_close, repository, shared, viager};

const TERM_FLOWS: [&str; 5] = ["premiums", "claims", "expenses", "commissions", "net_cf"];
const SAVINGS_FLOWS: [&str; 9] =
    ["premiums", "death", "surrender", "maturity", "expenses", "commissions", "inv_income", "av_change", "net_cf"];
const COUNTS: [&str; 5] = ["pols_if", "pols_maturity", "pols_new_biz", "pols_death", "pols_lapse"];
const SAVINGS_HEADER: &str =
    "point_id,spec_id,age_at_entry,policy_term,policy_count,sum_assured,duration_mth,premium_pp,av_pp_init";

fn eval(model: &str, expression: &str, flags: &[&str]) -> Outcome {
    viager(&[&["eval", &format!("models/{model}/main.model"), expression, "--format", "csv"], flags].concat())
}

/// Evaluates with `rows` in place of the shipped model points.
fn eval_points(model: &str, header: &str, rows: &str, expression: &str, flags: &[&str]) -> Outcome {
    let folder = Folder::empty().with("points.csv", format!("{header}\n{rows}\n"));
    eval(model, expression, &[&["--table", &format!("policy={}", folder.path("points.csv").display())], flags].concat())
}

fn monthly(yearly_rate: f64) -> f64 {
    1.0 - (1.0 - yearly_rate).powf(1.0 / 12.0)
}

#[test]
fn a_term_policy_with_two_months_left_matches_a_hand_calculation() {
    // Point 1: 100 policies of 200,000 at age 49, in their tenth year. The first spot rate is 2%.
    let (deaths, lapses) = (monthly(0.002434), monthly(0.02));
    let second_month = (1.0 - deaths) * (1.0 - lapses) / 1.02f64.powf(1.0 / 12.0);
    let first = |line: &str| eval("basic_term", &format!("term.{line} at policy = 1"), &[]).number();
    assert_close(first("pv_claims"), 100.0 * 200_000.0 * deaths * (1.0 + second_month), 1e-8);
    assert_close(first("pv_expenses"), 100.0 * 5.0 * (1.0 + second_month * 1.01f64.powf(1.0 / 12.0)), 1e-9);
    assert_eq!(first("pv_commissions"), 0.0);
}

#[test]
fn a_savings_policy_with_one_month_left_matches_a_hand_calculation() {
    // Point 1: 100 policies of 300,000 at age 59, each with an account of 280,000.
    let deaths = monthly(0.005836);
    let invested = 280_000.0 * (1.0 - 0.01 / 12.0) - 1.1 * deaths * 20_000.0;
    let survivors = 100.0 * (1.0 - deaths) * (1.0 - monthly(0.02));
    let first =
        |line: &str| eval("cash_value", &format!("savings.{line} at policy = 1"), &["--set", "volatility=0"]).number();
    assert_close(first("pv_death"), 100.0 * deaths * 300_000.0, 1e-7);
    assert_close(first("pv_maturity"), survivors * invested * (0.02f64.exp() / 1.02).powf(1.0 / 12.0), 1e-5);
}

#[test]
fn a_guarantee_without_decrements_is_a_put() {
    let returns = Csv::read(repository("models/guarantee/scenario_returns.csv"));
    let growth =
        |row: &Vec<String>| row[1..=120].iter().map(|cell| 1.0 + cell.parse::<f64>().unwrap()).product::<f64>();
    let put = |growth: f64| 100.0 * (-0.2f64).exp() * (200_000.0 - 140_000.0 * growth).max(0.0);
    let cost = returns.rows.iter().map(growth).map(put).sum::<f64>() / returns.rows.len() as f64;
    let fourth = |line: &str| eval("guarantee", &format!("{line} at policy = 4"), &["--set", "run=1"]).number();
    assert_close(fourth("cost"), cost, 1e-5);
    assert_close(fourth("tvog"), cost - put(0.2f64.exp()), 1e-5);
}

#[test]
fn policies_past_their_term_are_refused() {
    let header = "policy_id,age_at_entry,policy_term,policy_count,sum_assured,duration_mth";
    eval_points("basic_term", header, "1,40,10,1,1000,0\n77,40,10,1,1000,121", "pv_net_cf", &[])
        .refuses(&["past the policy's term", "77"]);
    eval_points(
        "cash_value",
        SAVINGS_HEADER,
        "1,A,40,10,1,1000,0,1000,0\n77,A,40,10,1,1000,121,1000,0",
        "pv_net_cf",
        &[],
    )
    .refuses(&["past the policy's term", "77"]);
}

#[test]
fn a_savings_policy_has_no_flows_before_its_issue() {
    let flows = eval_points(
        "cash_value",
        SAVINGS_HEADER,
        "1,B,18,1,10,9000,-3,1000,0",
        "savings.premiums + savings.coi_pp",
        &[],
    )
    .numbers();
    assert_eq!((flows.len(), &flows[..3]), (16, &[0.0; 3][..]));
    assert!(flows[3] > 10_000.0);
}

/// Holds each column to 1e-9 of the largest figure among `columns` in its row, as net figures can be near zero.
#[track_caller]
fn assert_matches(expected: &Csv, columns: &[impl AsRef<str>], found: impl Fn(&str) -> Vec<f64>) {
    let wanted: Vec<Vec<f64>> = columns.iter().map(|column| expected.numbers(column.as_ref())).collect();
    for (column, values) in columns.iter().map(AsRef::as_ref).zip(&wanted) {
        let found = found(column);
        assert_eq!(found.len(), values.len(), "{column}");
        for (row, (found, value)) in found.iter().zip(values).enumerate() {
            let scale = wanted.iter().map(|values| values[row].abs()).fold(0.0, f64::max);
            assert!((found - value).abs() <= 1e-9 * scale, "{column}, row {row}: {found} against {value}");
        }
    }
}

/// Compares every present value and every monthly total.
fn assert_projection(block: &str, flows: &[&str], values: &Csv, months: &Csv, eval: impl Fn(String) -> Vec<f64>) {
    let present_values: Vec<String> = flows.iter().map(|flow| format!("pv_{flow}")).collect();
    assert_matches(values, &present_values, |line| eval(format!("{block}.{line}")));
    for columns in [flows, &COUNTS] {
        assert_matches(months, columns, |line| eval(format!("sum({block}.{line}[t] over policy)")));
    }
}

#[test]
#[ignore = "needs lifelib's data and results in ../shared"]
fn the_term_and_savings_models_match_lifelib() {
    for (model, block, flows) in [("basic_term", "term", &TERM_FLOWS[..]), ("cash_value", "savings", &SAVINGS_FLOWS)] {
        let data = shared(&format!("peers/{model}"));
        let [values, months] = ["pv", "cf"].map(|name| Csv::read(format!("{data}/expected_{name}.csv")));
        assert_projection(block, flows, &values, &months, |text| eval(model, &text, &["--data", &data]).numbers());
    }
    let data = shared("peers/cash_value");
    let flags = ["--data", &data, "--table", &format!("policy={data}/model_point_samples.xlsx")];
    let samples = Csv::read(format!("{data}/expected_pv_samples.csv"));
    assert_matches(&samples, &samples.header[1..], |line| {
        eval("cash_value", &format!("savings.{line}"), &flags).numbers()
    });
}

#[test]
#[ignore = "needs lifelib's data and results in ../shared"]
fn all_five_guarantee_runs_match_lifelib() {
    let data = shared("peers/cash_value/guarantee");
    for run in ["1", "2", "3", "4", "5"] {
        let eval = |text: &str| eval("guarantee", text, &["--data", &data, "--set", &format!("run={run}")]).numbers();
        let [values, months, costs] = ["pv", "cf", "tvog"].map(|name| {
            let mut table = Csv::read(format!("{data}/expected_{name}.csv"));
            table.rows.retain(|row| row[0] == run);
            table
        });
        assert_projection("savings", &SAVINGS_FLOWS, &values, &months, |text| {
            eval(&format!("mean({text} over scenario)"))
        });
        for columns in [&["cost", "intrinsic", "tvog", "gmdb", "gmab"][..], &["fees"], &["cost_std_error"]] {
            assert_matches(&costs, columns, eval);
        }
    }
    let scenarios = Csv::read(format!("{data}/expected_sim5_point3_by_scenario.csv"));
    assert_matches(&scenarios, &["gmdb", "gmab", "fees"], |line| {
        eval("guarantee", &format!("savings.{line} at policy = 3"), &["--data", &data]).numbers()
    });
}

#[test]
#[ignore = "needs lifelib's data in ../shared"]
fn threads_change_no_bit() {
    for (model, folder, expressions) in [
        ("basic_term", "basic_term", ["term.pv_net_cf", "net_cf"]),
        ("cash_value", "cash_value", ["pv_net_cf", "net_cf"]),
        ("guarantee", "cash_value/guarantee", ["tvog", "cost_std_error"]),
    ] {
        let data = shared(&format!("peers/{folder}"));
        for expression in expressions {
            let [one, two, seven] = ["1", "2", "7"]
                .map(|threads| eval(model, expression, &["--data", &data, "--threads", threads]).success());
            assert!(one == two && one == seven, "{model}: {expression}");
        }
    }
}
