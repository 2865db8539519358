//! Finding a table among titles, notes, totals and other tables, in a workbook and in a CSV file alike.

use super::*;

const POLICIES: &str = "id | age | capital\nP1 | 30 | 100\nP2 | 40 | 250\n";
const ASKED: &str = "id:key; age; capital";

fn both(drawing: &str) -> [Fixture; 2] {
    [xlsx(drawing), csv(&drawing.replace('|', ";"))]
}

/// Checks that the two policies are read, and gives the warnings.
#[track_caller]
fn finds_policies(drawing: &str) -> String {
    let mut warnings = String::new();
    for file in both(drawing) {
        assert_eq!(file.read("capital").numbers(0), [100.0, 250.0], "with one column asked for");
        let table = file.read(ASKED);
        assert_eq!((table.texts(0), table.numbers(1)), (vec!["P1", "P2"], &[30.0, 40.0][..]));
        warnings = all(&table.warnings);
    }
    warnings
}

#[track_caller]
fn refuses(drawing: &str, list: &str, parts: &[&str]) {
    both(drawing).iter().for_each(|file| says(&file.errors(list), parts));
}

#[test]
fn a_table_is_found_under_titles_and_away_from_the_corner() {
    assert_eq!(
        finds_policies("Portfolio\nAge | as of 2026\n\n|| ID | Âge | CAPITAL\n|| P1 | 30 | 100\n\n|| P2 | 40 | 250"),
        ""
    );
    assert_eq!(finds_policies(&format!("year | rate\n{}\n{POLICIES}", "1 | 2\n".repeat(1_500))), "");
}

#[test]
fn a_longer_table_beside_it_adds_no_rows() {
    assert_eq!(
        finds_policies("age | q || id | age | capital\n1 | 2 || P1 | 30 | 100\n2 | 2 || P2 | 40 | 250\n3 | 2"),
        ""
    );
}

#[test]
fn a_totals_row_is_never_a_policy() {
    for totals in [
        "Total | 70 | 350",
        "TOTAL GÉNÉRAL | 35 | 350",
        "Total portfolio || 350",
        "|| 350",
        "\nTotal: || 350",
        "| Sum | 350",
        "Total || 999",
        "Total || 350\nAverage | 35 | 175",
    ] {
        says(&finds_policies(&format!("{POLICIES}{totals}")), &["left out as a totals row"]);
    }
    let table = xlsx(&format!("{POLICIES}All | 35 | =SUM(C2:C3) -> 350")).read(ASKED);
    assert_eq!(table.rows, 2);
}

#[test]
fn subtotals_are_left_out_too() {
    for file in both(&format!("{POLICIES}Subtotal || 350\nP3 | 50 | 5\nP4 | 50 | 6\nSubtotal || 11\nTotal || 361")) {
        assert_eq!(file.read(ASKED).numbers(2), [100.0, 250.0, 5.0, 6.0]);
    }
}

#[test]
fn a_row_is_not_dropped_for_its_name_or_its_amount() {
    for rows in ["Total | 7 | 10\nP4 | 8 | 20", "P3 | 70 | 350\nTotal Energies | 8 | 20"] {
        both(&format!("{POLICIES}{rows}")).iter().for_each(|file| assert_eq!(file.read(ASKED).rows, 4));
    }
    let doubtful = format!("{POLICIES}Total | 7 | 10");
    refuses(
        &doubtful,
        ASKED,
        &["may be a totals row", "`range \"A1:C3\"` to leave it out", "`range \"A1:C4\"` to read it"],
    );
    assert_eq!(xlsx(&doubtful).range("A1:C4").read(ASKED).rows, 3);
}

#[test]
fn notes_units_and_other_tables_are_left_out_aloud() {
    says(
        &finds_policies(&format!("{POLICIES}\nSource: our own books\nProvisional")),
        &["left out as a note", "range \"A1:C3\""],
    );
    says(&finds_policies(&POLICIES.replace("capital\n", "capital\n| years | (EUR)\n")), &["a row of units"]);
    says(&finds_policies(&format!("{POLICIES}\nLapses\nyear | rate | floor\n1 | 2 | 3")), &["another table"]);
}

#[test]
fn an_unfinished_row_is_an_error_not_a_note() {
    refuses(&format!("{POLICIES}P3"), ASKED, &["cell B4", "is empty"]);
    refuses(&format!("{POLICIES}\nP3"), ASKED, &["cell B5", "is empty"]);
    refuses(&format!("{POLICIES}P3 | 50"), "capital", &["cell C4", "is empty"]);
    refuses(&format!("{POLICIES}P3 | n/a | n/a"), ASKED, &["cell B4", "cell C4"]);
    refuses("name | rate\nterm | high\nlife | 2", "name:text; rate", &["cell B2", "\"high\""]);
}

#[test]
fn what_is_ambiguous_shows_the_clause_that_settles_it() {
    refuses(&format!("{POLICIES}\n{POLICIES}"), ASKED, &["a second table", "range \"A1:C3\"", "range \"A5:C\""]);
    refuses(&format!("{POLICIES}\nClosed to new business\nP3 | 1 | 2"), ASKED, &["stands alone", "range \"A1:C3\""]);
    let twins = "age | q || age | q\n1 | 2 || 1 | 3";
    refuses(twins, "age; q", &["side by side", "range \"A1:B\"", "range \"D1:E\""]);
    assert_eq!(xlsx(twins).range("D1:E").read("age; q").numbers(1), [3.0]);
    let repeated = "age | q | q\n1 | 2 | 3";
    refuses(repeated, "age; q", &["in both B1 and C1", "from \"column C\""]);
    assert_eq!(xlsx(repeated).read("age; column C").numbers(1), [3.0]);
    let preamble = "term | Euro\nname | EUR_1\nUFR | 3.3\n1 | 0.02\n2 | 0.03";
    refuses(preamble, "term; euro", &["range \"A4:B\" header 1"]);
    assert_eq!(xlsx(preamble).range("A4:B").header(1).read("term; euro").numbers(1), [0.02, 0.03]);
}

#[test]
fn a_column_may_hold_the_number_of_each_row() {
    assert_eq!(xlsx("Title\nq\n7\n\n8").read("row number; q").numbers(0), [3.0, 5.0]);
    assert_eq!(xlsx("| 7\n| 8").read("row number; column B").at(&[2.0]), 8.0);
}

#[test]
fn a_missing_header_suggests_the_nearest() {
    refuses(
        &format!("Title\n{POLICIES}"),
        "age; capitol; sex:text",
        &["no column is headed \"capitol\"", "from \"capital\"", "no column is headed \"sex\""],
    );
}

#[test]
fn the_case_of_a_header_counts_only_between_twins() {
    let table = xlsx("x | dx | Dx\n1 | 2 | 3").read("X; Dx; dx");
    assert_eq!((table.numbers(1), table.numbers(2)), (&[3.0][..], &[2.0][..]));
}

#[test]
fn a_two_way_table_gives_a_row_for_each_cell() {
    let asked = "age; duration:number:across; q:number:cells";
    for corner in ["Age", "", "Age / Duration"] {
        for file in both(&format!("Select rates\n{corner} | 0 | Year 1 | 5+\n40 | 1 | 2 | 3\n41 | 4 | 5 | 6")) {
            let table = file.read(asked);
            assert_eq!(table.numbers(0), [40.0, 40.0, 40.0, 41.0, 41.0, 41.0]);
            assert_eq!(table.numbers(1), [0.0, 1.0, 5.0, 0.0, 1.0, 5.0]);
            assert_eq!(table.numbers(2), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
            says(&[0, 1, 2].map(|column| table.origin.place(4, column)).join(" "), &["A4", "C2", "C4"]);
        }
    }
    refuses("age | 0 | 1-4\n40 | 1 | 2", asked, &["cell C1", "\"1-4\" is not one value"]);
    refuses("age | 0 | 1\n40 | 1 |", asked, &["cell C2", "is empty"]);
    refuses("x | a | b\n| 1 | 2\n41 | 4 | 5", asked, &["no column is headed \"age\""]);
    let table = xlsx("age | 0 | 1 | Total\n40 | 1 | 2 | 3\n41 | 1 | 2 | 3\n| 2 | 4 | 6").read(asked);
    assert_eq!(table.rows, 4);
    says(&all(&table.warnings), &["column \"Total\" is left out", "row 4: left out as a totals row"]);
}
