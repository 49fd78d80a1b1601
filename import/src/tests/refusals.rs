//! What cannot be read, or decided, is refused with its place and a way out.

use super::*;

fn assert_refused(file: impl AsRef<[u8]>, code: &str, mentions: &[&str]) {
    let error = refused(file, &ReadOptions::default());
    assert_eq!(error.code(), code, "{error}");
    assert!(mentions.iter().all(|mention| error.to_string().contains(mention)), "{error}");
}

#[test]
fn an_undecidable_number_shows_both_readings() {
    let mentions = ["row 2, column 2 (cell B2)", "87.534 or 87534", "decimal=comma"];
    assert_refused("period,value\n2016-01,87.534\n2016-02,90.100\n", "ambiguous_number", &mentions);
    assert_refused("series,period,value\nbali,2016-01,87.530\n", "ambiguous_number", &["cell C2"]);
    assert_refused("date,value\n1/29/2016,87.534\n", "ambiguous_number", &["cell B2"]);
    assert_refused("period,value\n2016-01,\"87,534\"\n", "ambiguous_number", &["cell B2"]);
    assert_refused(r#"[["2016", 998.345], ["2017", "1.013.100"]]"#, "ambiguous_number", &["998.345", "1.013.100"]);
    let lost_zeros = "period;a;b\n2016;998.345;1\n2017;912.34;2\n2018;987.5;3\n2019;995.001;4\n2020;1.013.100;5\n";
    assert_refused(lost_zeros, "ambiguous_number", &["cell B3", "cell B6"]);
    assert_refused("period;value\n2016-01;1,5\n2016-02;2.5\n", "ambiguous_number", &["cell B2", "cell B3"]);
}

#[test]
fn an_undecidable_date_shows_both_readings() {
    assert_refused(
        "date,value\n01/02/2016,5\n",
        "ambiguous_date",
        &["cell A2", "2016-02-01", "2016-01-02", "date_order"],
    );
    assert_refused(
        "date,value\n01/01/2016,1\n01/02/2016,2\n01/03/2016,3\n01/04/2016,4\n",
        "ambiguous_date",
        &["cell A3"],
    );
}

#[test]
fn a_bad_cell_is_named_by_its_line_in_the_file() {
    assert_refused(
        "Title\r\n\r\nperiod,value\r\n2016-01,1\r\n\r\n2016-02,12x4\r\n",
        "unreadable_cell",
        &["\"12x4\" at row 6, column 2"],
    );
    assert_refused("period,value\n2016-01,abc\n", "unreadable_cell", &["cell B2"]);
    assert_refused("date,value\n2016-01-30,1\n2016-02-30,2\n", "unreadable_cell", &["cell A3"]);
    assert_refused("date,value\n13/01/2016,1\n14/01/2016,1\n01/15/2016,2\n", "unreadable_cell", &["cell A4"]);
    assert_refused("year,month,value\n2016,12,1\n2016,13,2\n", "unreadable_cell", &["cell B3"]);
    assert_refused("Gate,Jan 2016,Mrach 2016,Apr 2016\nBali,1,2,3\n", "unreadable_cell", &["cell C1"]);
}

#[test]
fn broken_csv_is_not_read_as_other_numbers() {
    assert_refused("period,value\n2016-01,1,5\n2016-02,2,5\n", "unreadable_cell", &["cell C2", "quotes"]);
    assert_refused("period,value\n2016-01,1\n2016-02,\"2\n2016-03,3\n", "unreadable_cell", &["row 3", "never closed"]);
}

#[test]
fn a_bps_answer_loses_no_value() {
    let answer = String::from_utf8(fixture("bps_api_years.json")).unwrap();
    assert_refused(answer.replace("5100722990", "5100723990"), "unreadable_file", &["5100723990", "codes"]);
    assert_refused(answer.replace("\"val\": 22", "\"val\": 21"), "unreadable_file", &["two places"]);
    let (dimensions, _) = answer.split_once("\"datacontent\"").unwrap();
    assert_refused(format!("{dimensions}\"datacontent\": []}}"), "no_table", &["no values"]);
}

#[test]
fn a_period_may_repeat_only_with_its_value() {
    assert_refused(
        "period,value\n2016-01,1\n2016-02,2\n2016-01,3\n",
        "duplicate_period",
        &["2016-01", "cell B2", "cell B4", "only="],
    );
    assert_eq!(accepted("period,a\n2016-01,1\n2016-01,1\n", &ReadOptions::default()), ["a monthly 2016-01=1"]);
}

#[test]
fn months_are_never_given_a_doubtful_year() {
    assert_refused("Gate,Jan,Feb\nBali,1,2\n", "missing_year", &["year=2016"]);
    assert_refused("Arrivals, 2008 - 2017\nGate,Jan,Feb\nBali,1,2\n", "missing_year", &["several years"]);
    assert_refused("Year,Nov,Dec,Jan,Feb\n2015,1,2,3,4\n", "ambiguous_date", &["calendar year"]);
    assert_refused("Year,Jan,Feb\n2015/16,1,2\n2016/17,3,4\n", "ambiguous_date", &["which of the two"]);
    assert_refused("Year,Q1,Q2\n2015/16,1,2\n2016/17,3,4\n", "ambiguous_date", &["which of the two"]);
    assert_refused("Downloaded 2020\nGate,Jan,Feb\nBali,1,2\n", "missing_year", &[]);
    assert_refused("Arrivals 2016\nGate,Dec,Jan\nBali,1,2\n", "missing_year", &["past the end"]);
}

#[test]
fn other_files_are_told_what_is_wanted() {
    assert_refused("", "no_table", &["empty"]);
    assert_refused("name,age\nAni,31\nBudi,45\n", "no_table", &["2016-01-29"]);
    assert_refused("%PDF-1.7", "unreadable_file", &["PDF", "xlsx"]);
    assert_refused(b"year,C\xc3\xb4te d\xe2\x80\x99Azur\n2016,1\xff", "unreadable_file", &["line 2", "encoding"]);
    assert_refused([0, 1, 2, 3, 200, 7], "unreadable_file", &[]);
    assert_refused("[{\"period\": \"2016\",", "unreadable_file", &["JSON", "line 1"]);
    assert_refused(&fixture("workbook.xlsx")[..900], "unreadable_file", &["again"]);
}

#[test]
fn people_in_thousands_or_on_average_may_have_fractions() {
    for heading in
        ["Visitors (thousands)", "Wisman (ribu orang)", "Arrivals ('000)", "Average guests", "Tourist receipts"]
    {
        assert_refused(format!("period,{heading}\n2016,87.534\n"), "ambiguous_number", &["cell B2"]);
    }
    assert_refused("period,visitors\n2016,87.534\nNote: in millions\n", "ambiguous_number", &["cell B2"]);
    assert_refused("Visitors\nUnit: thousand\nGate,2015,2016\nBali,1.234,2.345\n", "ambiguous_number", &["cell B4"]);
}
