//! A workbook with a sheet for each year, read whole.

use super::*;

fn book(sheets: &[(&str, &str)]) -> Vec<u8> {
    pack(&sheets.iter().map(|(name, text)| (format!("{name}.csv"), text.as_bytes().to_vec())).collect::<Vec<_>>())
}

fn all() -> ReadOptions {
    ReadOptions { sheet: Some("*".into()), ..ReadOptions::default() }
}

#[test]
fn the_sheets_of_each_year_build_one_series() {
    let file = book(&[
        ("2016", "Gate,Jan,Feb\nBALI,3,4\nBatam,7,8\n"),
        ("2015", "Gate,Nov,Dec\nBali,1,2\n"),
        ("notes", "None"),
    ]);
    let bali = "bali monthly 2015-11=1 2015-12=2 2016-01=3 2016-02=4";
    let batam = "batam monthly 2016-01=7 2016-02=8";
    assert_eq!(accepted(&file, &all()), [bali, batam]);
    assert_eq!(accepted(&file, &ReadOptions { only: vec!["Batam".into()], ..all() }), [batam]);
    assert_eq!(refused(&file, &ReadOptions { only: vec!["Fiji".into()], ..all() }).code(), "invalid_option");
    assert!(warning(&file, "other_sheets").unwrap().contains("sheet=*"));
}

#[test]
fn a_later_sheet_revises_an_earlier_one_and_two_subjects_are_refused() {
    let table =
        read(&book(&[("b", "Gate,2016,2017\nBali,3,4\n"), ("a", "Gate,2015,2016\nBali,1,2\n")]), &all()).unwrap();
    assert_eq!(
        (lines(&table), &*table.warnings[0].code),
        (vec!["bali yearly 2015=1 2016=3 2017=4".into()], "sheets_differ")
    );
    let subjects = book(&[("guests", "Gate,2015,2016\nBali,1,2\n"), ("nights", "Gate,2015,2016\nBali,5,9\n")]);
    assert!(refused(subjects, &all()).to_string().contains("nights"));
}
