//! Text files: dialects, encodings and faults.

use super::*;

const CLEAN: &str = "id,Capital assuré,produit\n1,1500.5,Décès\n2,20,\"Vie, mixte\"\n";

#[track_caller]
fn reads_as_clean(bytes: impl AsRef<[u8]>) {
    let table = file("data.csv", bytes).read("id:key; CAPITAL_ASSURE; produit:text");
    assert_eq!((table.numbers(0), table.numbers(1)), (&[1.0, 2.0][..], &[1500.5, 20.0][..]));
    assert_eq!(table.texts(2), ["Décès", "Vie, mixte"]);
}

#[test]
fn every_encoding_gives_the_same_table() {
    reads_as_clean(format!("\u{feff}{CLEAN}"));
    reads_as_clean(encoding_rs::WINDOWS_1252.encode(CLEAN).0);
    for text in [CLEAN.to_string(), format!("\u{feff}{CLEAN}")] {
        reads_as_clean(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
        reads_as_clean(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<u8>>());
    }
}

#[test]
fn every_dialect_gives_the_same_table() {
    reads_as_clean(CLEAN.replace('\n', "\r\n"));
    reads_as_clean(CLEAN.replace('\n', "\r"));
    reads_as_clean(CLEAN.replace('\n', ",,\n\n,,,\n"));
    reads_as_clean(CLEAN.trim_end());
    let french = "id;Capital assuré;produit\n1;1 500,50 €;Décès\n2;20;Vie, mixte\n";
    for separator in [";", "\t", "|", " ; "] {
        reads_as_clean(french.replace(';', separator));
    }
    reads_as_clean(format!("sep=;\n{french}"));
    reads_as_clean(format!("Portefeuille, fin 2026\nExtrait, brut\nPar Paris, Lyon\nA, B\n\n{french}"));
    reads_as_clean(
        "\"id\", \"Capital\nassuré\", \"produit\"\n\"1\", \"1500.5\", \"Décès\"\n=\"2\", 20, \"Vie, mixte\"\n",
    );
}

#[test]
fn one_column_may_have_decimal_commas() {
    assert_eq!(csv("rate\n0,5\n0,25\n").read("rate").numbers(0), [0.5, 0.25]);
}

#[test]
fn faults_come_several_at_once_each_with_its_cell() {
    let errors = csv("id,age,x\n1,forty,a\n\n2,,a\n3,#N/A,a\n4,40,5,a\n").errors("id:key; age");
    says(
        &errors,
        &[
            "data.csv, line 2, cell B2: column \"age\" holds the text \"forty\", which is not a number",
            "line 4, cell B4: column \"age\" is empty",
            "cell B5: column \"age\" holds the error #N/A",
            "line 6: the line has 4 fields, but there are 3 headers",
        ],
    );
}

#[test]
fn many_faults_are_counted_not_listed() {
    says(&csv(&format!("id,age\n{}", "1,x\n".repeat(50))).errors("id; age"), &["30 more cells"]);
}

#[test]
fn an_open_quote_swallows_no_rows() {
    says(&csv("age,name\n1,\"a\n2,b\n3,c\n").errors("age"), &["line 2", "not closed"]);
    says(&csv("age,name\n1,\"a\n2,b\n3,\"c\"\n").errors("age"), &["line 2", "not closed"]);
    assert_eq!(
        csv("age,name\n1,5\" disk\n2,\"say \"\"a\"\"\"\n").read("name:text").texts(0),
        ["5\" disk", "say \"a\""]
    );
}

#[test]
fn inline_text_counts_the_lines_of_its_model() {
    let source =
        Source::Text { name: "main.model".into(), first_line: 10, text: "\n  a, b\n  1, 2\n  3, x\n  ".into() };
    says(&all(&read_table(&source, &columns("a; b")).unwrap_err()), &["main.model, line 13, column 2"]);
}

#[test]
fn files_that_are_no_tables_say_so() {
    says(&csv("").errors("a"), &["is empty"]);
    says(&file("a.csv", [0u8, 1, 2, 0, 0, 0, 255]).errors("a"), &["is not a workbook", "zero bytes"]);
    says(&file("a.xlsx", b"PK\x03\x04 cut short").errors("a"), &["is damaged"]);
    says(&file("a.xls", b"\xd0\xcf\x11\xe0 cut short").errors("a"), &["is damaged"]);
    let beside = csv("a\n1\n");
    says(&from(&beside.path.with_file_name("Data.csv ")).errors("a"), &["cannot find", "did you mean \"data.csv\""]);
    says(&from(beside.path.parent().unwrap()).errors("a"), &["is a folder"]);
    says(&csv(&format!("a{}\n1\n", ",".repeat(20_000))).errors("a"), &["limit of 16384 columns"]);
}

#[test]
fn notepad_files_are_read_as_text() {
    let utf16: Vec<u8> = "\u{feff}# é\r\nx = 1\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [&utf16[..], b"# \xe9\r\nx = 1\r\n", "\u{feff}# é\nx = 1\n".as_bytes()] {
        assert_eq!(read_text(&file("a.model", bytes).path).unwrap(), "# é\nx = 1\n");
    }
}

const XTBML: &str = "\u{feff}<?xml version='1.0'?><XTbML>
    <Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef><AxisDef><AxisName>Duration</AxisName></AxisDef></MetaData>
      <Values><Axis t='40'><Axis><Y t='1'>0.001</Y><Y t='2'/></Axis></Axis>
              <Axis t='41'><Axis><Y t='1'>0.002</Y><Y t='2'>0.003</Y></Axis></Axis></Values></Table>
    <Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef><AxisDef><AxisName>Duration</AxisName></AxisDef></MetaData>
      <Values><Axis><Y t='42'>0.004</Y></Axis></Values></Table></XTbML>";

#[test]
fn an_xtbml_table_is_chosen_by_its_axes() {
    let tables = file("t.xml", XTBML);
    for list in ["age; duration; q", "age; year:number:across; q:number:cells"] {
        let select = tables.read(list);
        assert_eq!((select.rows, select.at(&[41.0, 2.0])), (3, 0.003));
    }
    assert_eq!(tables.read("age; qx").at(&[42.0]), 0.004);
    says(&tables.sheet("select").errors("age; qx"), &["runs along \"Age\", \"Duration\""]);
    says(&file("t.xml", XTBML.replace("0.003", "n/a")).errors("age; qx"), &["line 4", "\"n/a\" is not a number"]);
    says(&file("t.xml", XTBML.replace("</XTbML>", "")).errors("age; qx"), &["cut short"]);
    says(&file("t.xml", format!("<XTbML>{}", "<Axis>".repeat(100_000))).errors("age; qx"), &["deeper than the limit"]);
}

#[test]
fn another_code_page_gets_a_warning() {
    let warnings =
        |text, page: &'static encoding_rs::Encoding| all(&file("a.csv", page.encode(text).0).read("n").warnings);
    says(&warnings("n,name\n1,Иванов\n", encoding_rs::WINDOWS_1251), &["line 2", "another alphabet", "CSV UTF-8"]);
    assert_eq!(warnings("n,name\n1,créée à Noël\n", encoding_rs::WINDOWS_1252), "");
    assert_eq!(warnings("n,name\n1,Иванов\n", encoding_rs::UTF_8), "");
}

#[test]
fn accents_typed_apart_match_in_models_and_file_names() {
    let apart = file("de\u{301}ce\u{300}s.csv", "e\u{301}\n1\n");
    assert_eq!(read_text(&apart.path).unwrap(), "é\n1\n");
    assert_eq!(from(&apart.path.with_file_name("décès.csv")).read("e").numbers(0), [1.0]);
}

#[test]
fn dashes_under_the_headers_are_no_row_and_no_rows_get_a_warning() {
    let table = csv("id,a,b\n,-,-\n").read("id:key; a; b");
    assert_eq!(table.rows, 0);
    says(&all(&table.warnings), &["line 2: left out as a row of units", "the table has no rows"]);
}

#[test]
fn a_column_with_no_header_is_empty_in_every_row() {
    assert_eq!(csv("a\n1\n2\n").read(":text?; a").texts(0), ["", ""]);
    says(&csv("a\n1\n").errors(":text; a"), &["needs a default"]);
}

#[test]
fn sizes_past_the_limits_are_refused() {
    says(&csv(&format!("a\n{}\n", "1".repeat(17 << 20))).errors("a"), &["line 2", "limit of 16 MB"]);
    let deep = format!("<XTbML>{}", "<Axis>".repeat(100_000));
    says(&file("a.xml", deep).errors("age; q"), &["32"]);
    let large = file("main.model", "");
    std::fs::File::options().write(true).open(&large.path).unwrap().set_len(65 << 20).unwrap();
    says(&read_text(&large.path).unwrap_err().message, &["takes 65 MB, and the limit is 64 MB"]);
}
