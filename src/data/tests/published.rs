//! Files that others publish, against values read from them with openpyxl and xlrd.

use super::*;

/// Compares to the last digit given.
#[track_caller]
fn close(found: f64, expected: &str) {
    let decimals = expected.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    assert_eq!(format!("{found:.decimals$}"), expected);
}

/// The whole-life annuity-due at 65 and 2%, from survivors by age.
fn annuity(survivors: impl Iterator<Item = (f64, f64)>) -> f64 {
    let old: Vec<(f64, f64)> = survivors.filter(|(age, alive)| *age >= 65.0 && !alive.is_nan()).collect();
    old.iter().map(|(age, alive)| alive / old[0].1 / 1.02f64.powf(age - 65.0)).sum()
}

fn by_age(table: &Table) -> impl Iterator<Item = (f64, f64)> {
    table.numbers(0).iter().copied().zip(table.numbers(1).iter().copied())
}

fn euro(file: &From, sheet: &str) -> Table {
    file.sheet(sheet).range("B11:C160").read("column B; column C")
}

#[test]
#[ignore = "reads ../shared"]
fn eiopa_curves() {
    let years = [
        (
            "2020",
            53,
            ["3.75", "7", "0.136588", "0.136091"],
            [-0.00623, -0.00367, -0.00093, 0.02131, 0.03099],
            "2.91656",
        ),
        ("2025", 41, ["3.30", "14", "0.073632", "0.087300"], [0.02076, 0.02863, 0.03209, 0.03311, 0.03305], "4.85450"),
    ];
    for (year, count, [ufr, adjustment, alpha, alpha_adjusted], spots, sum) in years {
        let file = shared(&format!("data/eiopa/EIOPA_RFR_{year}1231_Term_Structures.xlsx"));
        let (plain, adjusted) = (file.sheet("RFR_spot_no_VA"), file.sheet("RFR_spot_with_VA"));
        says(&plain.errors("Main menu; Euro"), &["range \"B11:", "header 2"]);
        let curve = plain.range("11:160").header(2).read("Main menu; Euro; France");
        assert_eq!([1.0, 10.0, 20.0, 60.0, 150.0].map(|maturity| curve.at(&[maturity])), spots);
        close(curve.sum(1), sum);
        let countries = plain.range("11:160").header(2).read("Main menu; country:text:across; spot:number:cells?");
        assert_eq!(countries.rows, 150 * count);
        assert_eq!(["C5", "C6", "C9"].map(|cell| plain.cell(cell)), [20.0, 40.0, 10.0]);
        close(plain.cell("C7"), ufr);
        close(plain.cell("C8"), alpha);
        close(adjusted.cell("C8"), alpha_adjusted);
        close(adjusted.cell("C10"), adjustment);
        assert_eq!(file.sheet("Shocks").range("B11:E160").read("column B; column D; column E").at(&[1.0, 0.75]), 0.7);

        // The published calibration vector gives back every published rate, to its rounding of 0.05 bp.
        let vectors = shared(&format!("data/eiopa/EIOPA_RFR_{year}1231_Qb_SW.xlsx"));
        for (sheet, parameters, spots) in
            [("SW_Qb_no_VA", &plain, "RFR_spot_no_VA"), ("SW_Qb_with_VA", &adjusted, "RFR_spot_with_VA")]
        {
            let vector = vectors.sheet(sheet).range("C10:D").read("column C; EUR");
            let (omega, alpha) = ((parameters.cell("C7") / 100.0).ln_1p(), parameters.cell("C8"));
            for (t, spot) in by_age(&euro(&file, spots)) {
                let heart = |u: f64| alpha * t.min(u) - (-alpha * t.max(u)).exp() * (alpha * t.min(u)).sinh();
                let price = (-omega * t).exp() * (1.0 + by_age(&vector).map(|(u, q)| heart(u) * q).sum::<f64>());
                assert!((price.powf(-1.0 / t) - 1.0 - spot).abs() < 0.0505e-4, "{year} {sheet} at {t}");
            }
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn eiopa_shocks_and_swaps() {
    let old = shared("data/eiopa/EIOPA_RFR_20201231_Term_Structures.xlsx");
    for (sheet, rates) in
        [("UP", [0.00377, 0.00633, 0.00907, 0.04099]), ("DOWN", [-0.00623, -0.00367, -0.00093, 0.02479])]
    {
        let curve = euro(&old, &format!("Spot_NO_VA_shock_{sheet}"));
        assert_eq!([1.0, 10.0, 20.0, 150.0].map(|maturity| curve.at(&[maturity])), rates);
    }
    let stale = shared("data/eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx");
    assert_eq!(euro(&stale, "Spot_NO_VA_shock_UP").numbers(1), [0.01; 150]);
    says(&stale.sheet("VA").range("C11:C160").errors("column C"), &["cell C11", "#N/A"]);
    assert_eq!(shared("data/eiopa/euro_swap_inputs.csv").read("date:date; maturity; par_rate_after_cra").rows, 16 + 15);
    let example = shared("data/eiopa/extrapolation_2027_example.csv").read("maturity; spot_annual; llfr_weight?");
    assert_eq!(example.at(&[1.0]), 0.02076);
}

#[test]
#[ignore = "reads ../shared"]
fn french_period_tables() {
    let file = |name: &str| shared(&format!("data/mortality/france/{name}"));
    let both = file("TH-TF-00-02.xls");
    says(&both.errors("age; TH 00-02 décès Lx?"), &["cell A117"]);
    for (sex, l60, l65, sum, a65) in
        [("TH", 85538.0, 79926.0, "7600752", "14.363604"), ("TF", 93329.0, 90797.0, "8348837", "17.498181")]
    {
        let alone = file(&format!("{sex}00-02_D.xls")).read("age; lx?");
        assert_eq!(alone.rows, 121);
        for table in [alone, both.range("A2:I115").read(&format!("age; {sex} 00-02 décès Lx?"))] {
            assert_eq!([table.at(&[60.0]), table.at(&[65.0])], [l60, l65]);
            close(table.sum(1), sum);
            close(annuity(by_age(&table)), a65);
        }
    }
    says(&file("TH00-02_D.xls").errors("age; lx"), &["sheet \"Table\", cell B113", "is empty"]);
    close(both.cell("H68"), "88305.4537");
    let old = file("TD-TV-88-90_Hypotheses.xlsx");
    for (name, l65, a65) in [("TV", 88978.0, "16.411906"), ("TD", 74720.0, "13.296672")] {
        let table = old.read(&format!("age; {name} 88-90"));
        assert_eq!((table.rows, table.at(&[65.0])), (111, l65));
        close(annuity(by_age(&table)), a65);
    }
    assert_eq!(old.read("age; TD 88-90").at(&[56.0]), 96241.0);
    let survivors = old.read("age; TV 88-90");
    for (age, q) in by_age(&shared("data/mortality/xtbml/t954.xml").read("age; q")).filter(|(age, _)| *age < 110.0) {
        assert!((1.0 - survivors.at(&[age + 1.0]) / survivors.at(&[age]) - q).abs() <= 5e-7, "at {age}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn french_generation_tables() {
    for (sheet, l65, a65, sum) in
        [("TGF05", 95488.0, "22.052571", "529349390"), ("TGH05", 94702.0, "19.972910", "494956152")]
    {
        let table = shared("data/mortality/france/TGF05-TGH05.xls")
            .sheet(sheet)
            .read("age; born:number:across; lx:number:cells");
        assert_eq!((table.rows, table.at(&[65.0, 1960.0])), (122 * 106, l65));
        close(table.sum(2), sum);
        close(annuity((65..=121).map(f64::from).map(|age| (age, table.at(&[age, 1960.0])))), a65);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn xtbml_tables() {
    let checks: [(u32, &str, &[f64], &str, &str); 10] = [
        (2585, "age; q", &[65.0], "0.008106", "11.242462"),
        (1137, "age; duration; q", &[45.0, 1.0], "0.00101", "255.26036"),
        (1137, "age; q", &[65.0], "0.01547", "17.44914"),
        (2360, "age; duration; q", &[45.0, 1.0], "0.001201", "2.597841"),
        (2360, "age; q", &[65.0], "0.014243", "17.013917"),
        (3610, "age; year; rate", &[65.0, 2020.0], "-0.0025", "47.8375"),
        (1578, "age; year; alive", &[65.0, 1960.0], "0.94702", "4949.56152"),
        (32003, "age; q", &[55.0], "0.0106005851", ""),
        (32003, "age; q", &[65.0], "0.0220155246", ""),
        (954, "age; q", &[65.0], "0.008452", ""),
    ];
    for (id, list, keys, value, sum) in checks {
        let table = shared(&format!("data/mortality/xtbml/t{id}.xml")).read(list);
        close(table.at(keys), value);
        if !sum.is_empty() {
            close(table.sum(keys.len()), sum);
        }
    }
    assert_eq!(shared("data/mortality/xtbml/t1137.xml").read("age; duration; q").rows, 2_500 - 142);
}

#[test]
#[ignore = "reads ../shared"]
fn simbel_canton() {
    let file = |name: &str| shared(&format!("data/portfolios/simbel-canton/{name}.csv"));
    let books = "val_marche; val_nc";
    let totals: [(&str, &str, usize, &[&str]); 13] = [
        ("epargne_euro", "pm; ind_chgt_enc_pos:flag", 100, &["14199883.24"]),
        ("rentes", "pm; rente", 100, &["1484003.32", "159067.97"]),
        ("obligations", books, 10, &["14792430.03", "16573023.13"]),
        ("actions", books, 10, &["40038357.70", "37112380.98"]),
        ("immobilier", books, 10, &["63352098.51", "62561316.89"]),
        ("tresorerie", books, 1, &["15909764.82"]),
        ("mortalite_TM1", "age; lx; qx", 114, &[]),
        ("mortalite_TM2", "age; lx; qx", 121, &[]),
        ("rachat_total_TRT1", "age; taux_rachat", 113, &[]),
        ("rachat_partiel_TRP1", "age; taux_rachat", 113, &[]),
        ("rachat_dynamique", "alpha; rcmax", 1, &["-0.05", "0.2"]),
        ("frais", "nom_prod:key; frais_var_prime", 2, &[]),
        ("taux_pb", "nom_prod:key; taux_pb", 2, &[]),
    ];
    for (name, list, rows, sums) in totals {
        let table = file(name).read(list);
        assert_eq!((table.rows, all(&table.warnings)), (rows, String::new()), "{name}");
        sums.iter().enumerate().for_each(|(column, sum)| close(table.sum(column), sum));
    }
    let parameters = file("parametres").read("name:text; value:text");
    let total = |wanted: &str| -> f64 {
        let rows = parameters.texts(0).into_iter().zip(parameters.texts(1));
        rows.filter(|(name, _)| *name == wanted).map(|(_, value)| value.parse::<f64>().unwrap()).sum()
    };
    assert_eq!(["hist_ppb", "taux_pb_fi", "taux_pb_tech"].map(total), [166_650.0, 0.85, 0.9]);
}

#[test]
#[ignore = "reads ../shared"]
fn simbel_input() {
    let file = |name: &str| shared(&format!("data/portfolios/simbel-input/{name}"));
    let savings = file("donnees/passif/ep_euro1.csv").read("num_mp:key; pm; ind_chgt_enc_pos:flag");
    assert_eq!([savings.numbers(0), savings.numbers(1), savings.numbers(2)], [[1.0; 2], [116.96; 2], [1.0; 2]]);
    assert_eq!(file("donnees/passif/ret_euro_rest1.csv").read("rente").rows, 6);
    for (name, rows) in [("obligation", 4), ("action", 3), ("immobilier", 2)] {
        assert_eq!(
            file(&format!("donnees/actif/Portefeuille_{name}.csv")).read("val_marche; presence:flag").rows,
            rows
        );
    }
    assert_eq!(file("parametres/tables/param_comport.csv").read("mat_oblig; ind_ref_immo").at(&[5.0]), 1.0);
    let reserve = file("parametres/ppb/param_ppb.csv").read("hist_ppb; seuil_rep?");
    assert_eq!((reserve.rows, reserve.sum(1)), (8, 0.5));
    for entry in std::fs::read_dir(file("parametres/esg/ESG/Simulation_CourbeDesTaux").path).unwrap() {
        let path = entry.unwrap().path();
        let filled = std::fs::read_to_string(&path).unwrap().lines().filter(|line| line.contains(',')).count();
        assert_eq!(from(&path).read("maturity:number:across; rate:number:cells").origin.rows.len(), filled - 1);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn hand_made_workbooks() {
    // The file, the sheet, a range if the table needs one, a column, its rows and its sum.
    let columns = [
        ("basic_term_sample.xlsx", "prot_model", "", "net_cf", 755, "948.466321601"),
        ("annuallife_input.xlsx", "", "", "SumAssured; IssueAge; Channel:text?", 300, "300000000"),
        ("annuallife_input.xlsx", "", "PolicyData", "IssueAge", 300, "14850"),
        ("annuallife_input.xlsx", "", "MortalityTables", "1 M", 131, "29.42457"),
        ("annuallife_input.xlsx", "Scenarios", "", "IntRate", 1510, "36.225"),
        ("pricing_model.xlsx", "Projection", "S3:S1204", "Contribution BOP", 1200, "225000"),
        ("Smith&Wilson_example.xlsx", "main", "B9:B28", "column B", 20, "0.692132307236"),
        ("Smith&Wilson_example.xlsx", "main", "", "Calculated spot rates", 65, "2.7685448787"),
        ("POC_Example.xlsx", "Liabilities", "", "Liability_Size", 306, "14820"),
        ("CIMA H Corrigé.xlsx", "", "", "Lx (CIMA H); Age; Px?", 111, "74002116.827"),
        ("Prime_Solvabilite.xlsm", "Table_Mortalite", "", "lx; age", 105, "8345400"),
        ("Prime_Solvabilite.xlsm", "Provisions_Techniques", "", "Best Estimate (€)", 21, "3281024.26218"),
        ("Tariff_Calculator.xlsm", "", "", "Surrender value", 51, "1776698.25214"),
        ("Tariff_Calculator.xlsm", "", "", "DAV1994_T_M; x/y", 124, "30.439142"),
        ("USA_Annuities.xls", "1971 IAM", "", "males; age", 111, "15.348701"),
        ("USA_Annuities.xls", "1983a - GAM", "", "1983 Table a (indiv.) Males; age", 111, "12.22334"),
        ("USA_Annuities.xls", "", "", "qx1994; age", 120, "13.762726"),
        ("USA_Annuities.xls", "Annuity 2000", "", "Annuity 2000 Basic Table Male; age (ANB)", 111, "11.537317"),
        ("USA_Annuities.xls", "2012 IAR", "", "Basic Table (unloaded) qx(2012); ANB", 121, "11.117493"),
    ];
    let file = |name: &str| shared(&format!("data/workbooks/{name}"));
    for (name, sheet, range, list, rows, sum) in columns {
        let given = |clause: &str| Some(clause.to_string()).filter(|clause| !clause.is_empty());
        let table = From { sheet: given(sheet), range: given(range), ..file(name) }.read(list);
        assert_eq!(table.rows, rows, "{name}: {list}");
        close(table.sum(0), sum);
    }
    let cells = [
        ("basic_term_sample.xlsx", "prot_model!B11", "910.920660934"),
        ("basic_term_sample.xlsx", "prot_model!C11", "8252.08585552"),
        ("pricing_model.xlsx", "Metrics!E5", "41672.6133419"),
        ("pricing_model.xlsx", "Metrics!N9", "6649.58664198"),
        ("Smith&Wilson_example.xlsx", "main!E73", "0.0451835414157"),
        ("POC_Example.xlsx", "Model!I3", "2.84453612956"),
        ("CIMA H Corrigé.xlsx", "'CIMA_H (décès)'!I2", "26565815.9789"),
        ("CIMA H Corrigé.xlsx", "'CIMA_H (décès)'!M14", "888788.179005"),
        ("CIMA H Corrigé.xlsx", "'Calcul de primes'!B10", "4162646.5685"),
        ("Prime_Solvabilite.xlsm", "Table_Mortalité!H3", "82.954"),
        ("Prime_Solvabilite.xlsm", "Provisions_Techniques!C18", "135473.363451"),
        ("Tariff_Calculator.xlsm", "GrossAnnualPrem", "4226.00102937"),
        ("Tariff_Calculator.xlsm", "Calculation!K7", "371.875090070"),
        ("Tariff_Calculator.xlsm", "x", "40"),
        ("USA_Annuities.xls", "'2012 IAR'!I70", "0.00249363323879"),
    ];
    cells.iter().for_each(|(name, cell, value)| close(file(name).cell(cell), value));

    let select = file("basic_term_sample.xlsx").sheet("mortality").read("age; duration:number:across; q:number:cells");
    assert_eq!((select.rows, &select.numbers(1)[..6]), (103 * 6, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0][..]));
    assert_eq!(file("pricing_model.xlsx").sheet("Tables").read("age; male rates").rows, 99);
    let dated = file("POC_Example.xlsx");
    for (cell, day) in [("Model!J12", "2025-04-29"), ("Bonds!E2", "2026-12-12"), ("Liabilities!A22", "2025-05-13")] {
        assert_eq!(date::show(expect_table(read_cell(&dated.range(cell).source(), Kind::Date)).numbers(0)[0]), day);
    }
    says(&all(&dated.read("Liability_Date:date").warnings), &["cell A22", "swapped"]);
    let equals_sign = read_cell(&file("CIMA H Corrigé.xlsx").range("'Calcul de primes'!D10").source(), Kind::Text);
    assert_eq!(expect_table(equals_sign).texts(0), ["="]);
}
