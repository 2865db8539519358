//! Comparisons of the step with a row's dates, which the engine skips where a block's lanes all agree.

use super::compare;

/// `gap` is 0 in one row, so that a date divided by it is a fault there.
const TABLE: &str = "time 1..30 monthly
table policy from \"\"\"
term,since,gap,amount
12,3,1,1.5
14,-4,1,2.5
12,3,2,3.5
20,-6,0,4.5
13,1,1,5.5
21,-6,3,6.5
9,0,1,7.5
\"\"\" { term: number, since: number, gap: number, amount: number }
";

#[test]
fn a_comparison_with_a_date_falls_as_the_plain_evaluator_has_it() {
    let pairs = [
        ("t", "term"),
        ("t - 2", "term / 2"),
        ("since + t", "0"),
        ("since + t + 3", "term"),
        ("t + since", "term / gap"),
        ("floor((since + t) / 4)", "2"),
        ("floor((t + 1) / 3)", "gap + 2"),
        ("floor((since + t) / 6)", "term / 8"),
    ];
    for (clock, date) in pairs {
        for sign in ["==", "!=", "<", "<=", ">", ">="] {
            for until in ["", "until term + 5"] {
                let text = format!(
                    "{TABLE}liability cover for policy {until} {{
                       x1[1] = amount
                       x1[t] = x1[t-1] * 0.99 ^ (amount * ({clock})) + 3 * (if {clock} {sign} {date} then amount else 0)
                       x2[last] = 0
                       x2[t] = if {date} {sign} {clock} then 1 else x2[t+1] - amount
                       x3 = sum(if {clock} {sign} {date} + 1 then x1[t] * amount else 0 over t)
                     }}"
                );
                let values = compare(&text, &["cover.x1".into(), "cover.x2".into(), "cover.x3".into()]);
                let has_faults = values.unwrap_or_else(|why| panic!("{text}\n{why:?}")).iter().any(|x| x.is_nan());
                assert_eq!(has_faults, date.contains("/ gap"), "{text}");
            }
        }
    }
}
