//! Numbers, dates, flags and keys as people type them.

use super::*;

fn column(kind: &str, cells: &[&str]) -> (Fixture, String) {
    (
        csv(&format!("id\tx\n{}", cells.iter().map(|cell| format!("a\t{cell}\n")).collect::<String>())),
        format!("x:{kind}"),
    )
}

fn read(kind: &str, cells: &[&str]) -> Vec<f64> {
    let (file, request) = column(kind, cells);
    file.read(&request).numbers(0).to_vec()
}

fn errors(kind: &str, cells: &[&str]) -> String {
    let (file, request) = column(kind, cells);
    file.errors(&request)
}

#[test]
fn numbers_are_read_however_they_are_dressed() {
    for text in [
        "1234.5",
        "1234,5",
        "1 234,5",
        "1\u{a0}234,50 €",
        "1\u{202f}234,5",
        "$1,234.50",
        "1.234,5",
        "1'234.5",
        "+1234.5",
        "1,2345E+03",
        "EUR 1234.5",
        "'1234.5",
    ] {
        assert_eq!(read("number", &[text]), [1234.5], "{text}");
    }
    for text in ["-12.5", "−12,5", "(12.5)", "12,5-", "-€12.50", "€ -12,50", "($12.50)", "-1250%"] {
        assert_eq!(read("number", &[text]), [-12.5], "{text}");
    }
    assert_eq!(
        read("number", &["2.9%", "2,9 %", "1.250%", "3‰", ",5", "-   €", "1,234,567"]),
        [0.029, 0.029, 0.0125, 0.003, 0.5, 0.0, 1234567.0]
    );
}

#[test]
fn what_is_no_number_is_refused() {
    for text in [
        "NaN", "inf", "1e999", "12 34", "1,23,4", "--1", "1.2.3", "12k", "-", "%", "1-2", "0x10", "TRUE", "e5", ".",
        "(EUR)",
    ] {
        says(&errors("number", &[text]), &["cell B2", "is not a number"]);
    }
}

#[test]
fn the_column_settles_a_doubtful_separator() {
    assert_eq!(read("number", &["1,234", "5.5"]), [1234.0, 5.5]);
    assert_eq!(read("number", &["1,234", "5,5"]), [1.234, 5.5]);
    assert_eq!(read("number", &["622.000", "1.622.000"]), [622_000.0, 1_622_000.0]);
    assert_eq!(read("number", &["1.234", "0.125"]), [1.234, 0.125]);
    says(&errors("number", &["1.234", "12"]), &["cell B2", "may be 1.234 or 1234"]);
    says(&errors("number", &["1,234", "1.5", "1,5"]), &["may be 1234 or 1.234"]);
}

#[test]
fn else_the_table_or_the_format_does() {
    assert_eq!(csv("x;rate\n622.000;0,5\n").read("x").numbers(0), [622_000.0]);
    assert_eq!(csv("x,y\n1.234,2\n").read("x").numbers(0), [1.234]);
    says(&csv("x,y\n\"1,234\",2\n").errors("x"), &["may be 1234 or 1.234"]);
    let table = csv("x;y\n1,234;2\n").read("x");
    assert_eq!(table.numbers(0), [1.234]);
    says(&all(&table.warnings), &["is read as 1.234"]);
}

#[test]
fn dates_are_read_in_any_clear_form() {
    let forms = [
        "2026-12-31",
        "2026/12/31",
        "31/12/2026",
        "12/31/2026",
        "31.12.2026",
        "31-Dec-2026",
        "31 décembre 2026",
        "December 31st, 2026",
        "2026-12-31T10:30:00Z",
        "31/12/2026 00:00",
        "20261231",
        "46387",
    ];
    for text in forms {
        assert_eq!(read("date", &[text]), [46_387.0], "{text}");
    }
    assert_eq!(read("date", &["1900-03-01", "1899-12-30", "01/01/2000"]), [61.0, 0.0, 36_526.0]);
}

#[test]
fn day_and_month_are_never_guessed() {
    assert_eq!(read("date", &["01/02/2024", "13/02/2024"]), [45_323.0, 45_335.0]);
    assert_eq!(read("date", &["02/01/2024", "02/13/2024"]), [45_323.0, 45_335.0]);
    says(&errors("date", &["01/02/2024", "2024-02-13"]), &["cell B2", "may be 2024-02-01 or 2024-01-02"]);
    says(&errors("date", &["01/02/2024", "13/02/2024", "02/13/2024"]), &["does not settle"]);
    says(
        &errors("date", &["31/12/26", "2026", "29/02/2023"]),
        &["century", "looks like a year", "\"29/02/2023\", which is not a date"],
    );
}

#[test]
fn flags_are_read_in_three_languages() {
    assert_eq!(
        read("flag", &["VRAI", "faux", "True", "F", "oui", "No", "1", "0", "WAHR"]),
        [1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0]
    );
    says(&errors("flag", &["2"]), &["neither true nor false"]);
}

#[test]
fn keys_are_numbers_only_if_all_read_back() {
    assert_eq!(read("key", &["17", "0", "2.5"]), [17.0, 0.0, 2.5]);
    for cells in [["17", "007"], ["17", "1e3"], ["17", "12345678901234567891"], ["17", "P1"]] {
        let (file, request) = column("key", &cells);
        assert_eq!(file.read(&request).texts(0), cells);
    }
}

#[test]
fn a_text_is_the_same_however_it_is_padded_or_composed() {
    let table = csv("x,y\n Décès\u{a0},1\nDe\u{301}ce\u{300}s,2\n").read("x:text");
    assert_eq!(table.columns[0], Column::Texts { codes: vec![0, 0], texts: vec!["Décès".into()] });
}

#[test]
fn columns_in_memory_are_read_like_a_file() {
    let names = Column::Texts { codes: vec![0, 1, EMPTY], texts: vec!["a".into(), "Total".into()] };
    let frame = vec![("Name".into(), names), ("Sum Assured".into(), Column::Numbers(vec![1.0, 1.0, f64::NAN]))];
    let source = Source::Columns { name: "frame".into(), columns: frame };
    assert_eq!(expect_table(read_table(&source, &columns("name:text?; sum_assured?"))).texts(0), ["a", "Total", ""]);
    says(&all(&read_table(&source, &columns("sum_assured")).unwrap_err()), &["frame, row 3", "is empty"]);
}
