//! The inputs of the lifelib models.

use super::*;

const SELECT: &str = "age; duration:number:across; q:number:cells";

#[test]
#[ignore = "reads ../shared"]
fn the_term_workbooks() {
    let file = |name: &str| shared(&format!("peers/basic_term/{name}.xlsx"));
    let policies = file("model_point_table").read("policy_id:key; sex:text; Sum Assured");
    assert_eq!((policies.rows, policies.texts(1)[2], policies.numbers(2)[1]), (10_000, "F", 752_000.0));
    let premiums = file("premium_table").read("age_at_entry; policy_term; premium_rate");
    assert_eq!((premiums.rows, premiums.at(&[20.0, 15.0])), (120, 5.201420694840453e-05));
    let mortality = file("mort_table").read(SELECT);
    assert_eq!((mortality.rows, mortality.at(&[19.0, 5.0])), (103 * 6, 0.0003789852335864315));
    says(&mortality.origin.place(11, 2), &["mort_table.xlsx, sheet \"Sheet1\", cell G3"]);
    assert_eq!(file("disc_rate_ann").read("year; zero_spot").at(&[1.0]), 0.00555);
}

#[test]
#[ignore = "reads ../shared"]
fn the_savings_workbooks() {
    let file = |name: &str| shared(&format!("peers/cash_value/{name}"));
    for folder in ["", "guarantee/"] {
        let products =
            file(&format!("{folder}product_spec_table.xlsx")).read("spec_id:key; is_wl:flag; surr_charge_id:text?");
        assert_eq!(products.numbers(1), [0.0, 0.0, 1.0, 1.0]);
        assert_eq!(products.texts(2)[..2], ["", "type_1"]);
        let charges =
            file(&format!("{folder}surr_charge_table.xlsx")).read("duration; kind:text:across; rate:number:cells");
        assert_eq!((charges.rows, charges.texts(1)[4], charges.numbers(2)[4]), (33, "type_2", 0.07));
    }
    assert_eq!(file("model_point_10000.xlsx").read("policy_id:key; spec_id:key; premium_pp").rows, 10_000);
    assert_eq!(file("guarantee/mort_table.xlsx").read(SELECT).rows, 121 * 6);
    assert_eq!(file("std_norm_rand.csv").read("scen_id; t; std_norm_rand").at(&[1.0, 0.0]), -0.44330390652468);
    let returns = file("guarantee/scenario_returns.csv").read("scen_id; t:number:across; r:number:cells");
    assert_eq!(returns.at(&[1.0, 2.0]), 0.00807793);
}
