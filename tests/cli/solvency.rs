//! The solvency modules against outside data, and the worked models that use them.

use crate::support::{Folder, assert_close, repository, shared, viager};

const STORED_SHOCKS: &str = r#"
input file = ""
input country = ""
input curve = "RFR_spot_no_VA"
input up_sheet = ""
input down_sheet = ""
axis maturity = 1..150
use std.eiopa(file = file, country = country, maturity = maturity) as basic
use std.eiopa(file = file, country = country, maturity = maturity, sheet = curve) as published
use std.eiopa(file = file, country = country, maturity = maturity, sheet = up_sheet) as stored_up
use std.eiopa(file = file, country = country, maturity = maturity, sheet = down_sheet) as stored_down

spot[maturity] = published.spot[maturity]
use std.solvency_rules(calibration = "2016") as rules
use std.interest_risk(rules = rules, maturity = maturity, spot = spot,
  adjustment[maturity] = published.spot[maturity] - basic.spot[maturity]) as rates

gap[maturity] = max(abs((spot[maturity] under rates.up) - stored_up.spot[maturity]),
  abs((spot[maturity] under rates.down) - stored_down.spot[maturity]))
"#;

#[test]
#[ignore = "needs EIOPA's workbook in ../shared"]
fn interest_shocks_are_those_that_eiopa_stored_in_2020() {
    let file = format!("file={}", shared("data/eiopa/EIOPA_RFR_20201231_Term_Structures.xlsx"));
    let folder = Folder::with_model(STORED_SHOCKS);
    // Euro rates are negative up to 20 years; Iceland's are high enough to rise by more than a point.
    for country in ["Euro", "Iceland"] {
        for (curve, shocked) in [("RFR_spot_no_VA", "Spot_NO_VA"), ("RFR_spot_with_VA", "Spot_WITH_VA")] {
            let settings = [
                file.clone(),
                format!("country={country}"),
                format!("curve={curve}"),
                format!("up_sheet={shocked}_shock_UP"),
                format!("down_sheet={shocked}_shock_DOWN"),
            ];
            let flags: Vec<&str> = settings.iter().flat_map(|setting| ["--set", setting]).collect();
            // The workbook rounds to five decimals.
            assert_close(folder.eval("max(gap[maturity] over maturity)", &flags).number(), 0.0, 0.5e-5 + 1e-12);
        }
    }
}

#[test]
fn the_sensitivities_of_the_term_assurance_are_those_of_an_independent_calculation() {
    let cases = [
        ("with_policies(1000)", 22.81),
        ("with_policies(100000)", 16.14),
        ("with_bond(1)", 18.07),
        ("with_bond(13)", 13.50),
        ("with_bond(20)", 14.59),
        ("with_deaths(0.05%)", 18.38),
        ("with_deaths(0.5%)", 10.94),
    ];
    for (shock, expected) in cases {
        let expression = format!("term.capital.standard.total under {shock}");
        assert_close(
            viager(&["eval", "models/capital/main.model", &expression, "--format", "csv"]).number(),
            expected,
            0.005,
        );
    }
}

/// Without profit sharing the euro contract's payments are fixed, so nested paths must give their discounted value.
#[test]
fn nested_paths_value_fixed_payments_as_the_curve_does() {
    let payments = "sum(mean(euro.savings.payment[t] over scenario) * economy.today(t) over t)";
    let discounted =
        format!("((euro.fund.market_value - {payments}) under economy.curve_moves + euro.capital.holdings_stay)");
    let gap = format!("max(abs(euro.revalued - {discounted}) over scenario)");
    let flags = ["--scenarios", "20", "--set", "inner_paths=20000", "--set", "euro.profit_share=0", "--format", "csv"];
    let gap = viager(&[&["eval", "models/capital/main.model", &gap], &flags[..]].concat()).number();
    // In EUR, of a premium of 10,000. Each mean has a standard error of 5, and the curves move it by 110.
    assert_close(gap, 0.0, 20.0);
}

fn of_the_euro_fund(expression: &str) -> Vec<f64> {
    viager(&["eval", "models/euro_fund/solvency.model", expression, "--scenarios", "16", "--format", "csv"]).numbers()
}

/// Gross of profit sharing a fall in prices is borne whole, whatever the projection makes of it.
#[test]
fn the_euro_fund_loses_what_its_assets_do_and_profit_sharing_absorbs_a_part() {
    let falls = [
        (
            "equity_type_1",
            "42% * sum(if company.share.listed then company.share.market_value else 0 over company.share)",
        ),
        (
            "equity_type_2",
            "52% * sum(if company.share.listed then 0 else company.share.market_value over company.share)",
        ),
        ("property", "25% * sum(company.building.market_value over company.building)"),
        ("spread", "sum(credit.fall * company.bond.market_value over company.bond)"),
    ];
    for (stress, fall) in falls {
        let shares = of_the_euro_fund(&format!(r#"scr.loss["{stress}", scr.basis] / ({fall})"#));
        assert_close(shares[0], 1.0, 1e-6);
        assert!(shares[1] > 0.1 && shares[1] < 0.9, "{stress}: {} of the loss is left", shares[1]);
    }
}

#[test]
fn a_life_shock_strikes_only_the_points_of_the_euro_fund_that_it_hurts() {
    let struck =
        |flag: &str, table: &str| of_the_euro_fund(&format!("mean(if {flag} then 1 else 0 over company.{table})"))[0];
    assert_eq!(struck("annuitants.loses_on_longevity", "annuity"), 1.0);
    assert_eq!(struck("annuitants.loses_on_mortality", "annuity"), 0.0);
}

#[test]
fn the_solvency_report_of_the_euro_fund_adds_up() {
    let (folder, model) = (Folder::empty(), repository("models/euro_fund/solvency.model"));
    // The run fails if a total of the report is not the model's own.
    folder.viager(&["run", model.to_str().unwrap(), "--scenarios", "32", "-o", "out.xlsx"]).success();
    assert_eq!(folder.files(), ["out.xlsx"]);
}
